//! Effects and programs on adopted tables.

use gt_tests::on_both_engines;

use super::{adopt, in_shop, rewrite, rows, shop, snapshot, step};
use crate::contract::fixtures::{call, refused, run};

#[test]
fn a_new_row_gets_its_foreign_keys_defaults_identity_and_generated_columns() {
    in_shop(|db| {
        db.define(
            "rule Open {
               match  (t:tag {code: 'vip'})
               create (s:sale {net: 7})-[:customer]->(c:customer {name: 'Di'})-[:tagged]->(t)
             }",
        );
        let made = db.json("SELECT gt_apply('Open')");
        let (sale, customer) = (&made["s"], &made["c"]);
        let stored = "SELECT s.id, c.id, gross, credit, weight
                      FROM sale s JOIN customer c ON c.id = customer_id JOIN tagged USING (customer_id)
                      WHERE name = 'Di'";
        assert_eq!(rows(db, stored), format!("{sale}|{customer}|14|10|1"));
        db.run(
            "INSERT INTO customer (name) VALUES ('Ed'); INSERT INTO sale (customer_id) VALUES (1)",
        );
        assert_eq!(db.sqlstate(step(db, "create (:sale)")), "23502");
        refused(db, &call("gt_execute", "match (s:sale) set s.gross = 1"), "gross");
    });
}

#[test]
fn later_steps_read_what_the_table_filled_in() {
    let db = shop();
    db.define(
        "rule Sell { match (c:customer {id: 3}) create (s:sale {net: 4})-[:customer]->(c) }
         rule Reward { match (s:sale {gross: 8})-[:customer]->(c) set c.credit = s.gross }",
    );
    assert_eq!(run(&db, "let m = Sell; Reward(s: m.s)")["ok"], true);
    assert_eq!(rows(&db, "SELECT credit FROM customer WHERE id = 3"), "8");
}

#[test]
fn replacing_a_column_edge_is_one_update() {
    let rule = "match (s:sale {id: 1})-[e:customer]->(), (c:customer {id: 3})
                delete e create (s)-[:customer]->(c)";
    in_shop(|db| {
        rewrite(db, rule);
        assert_eq!(rows(db, "SELECT id, customer_id FROM sale"), "1|3 2|2 3|2");
    });
    let db = shop();
    db.run(
        "CREATE TABLE public.audit (line text);
         CREATE FUNCTION public.note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
           INSERT INTO public.audit VALUES (concat(TG_OP, ':', OLD.customer_id, '>', NEW.customer_id));
           RETURN NULL;
         END $$;
         CREATE TRIGGER note AFTER INSERT OR UPDATE OR DELETE ON sale
           FOR EACH ROW EXECUTE FUNCTION note()",
    );
    rewrite(&db, rule);
    rewrite(&db, "match (c:customer {id: 1}) create (:sale)-[:customer]->(c)");
    assert_eq!(rows(&db, "TABLE audit"), "INSERT:>1 UPDATE:1>3");
}

#[test]
fn edges_are_deleted_set_and_never_doubled() {
    in_shop(|db| {
        rewrite(
            db,
            "match (:customer {id: 2})-[e:rep]->(), (:customer {id: 1})-[t:tagged]->() delete e, t",
        );
        rewrite(db, "match (c)-[t:tagged]->() set t.weight = c.id");
        assert_eq!(rows(db, "SELECT id, rep_id FROM customer"), "1|2 2| 3|");
        assert_eq!(rows(db, "TABLE tagged"), "2|new|2 3|new|3");
        for (rule, code) in [
            ("match (:sale)-[e:customer]->() delete e", "23502"),
            ("match (c:customer {id: 1}), (s:staff {id: 1}) create (c)-[:rep]->(s)", "23505"),
            ("match (c)-[:tagged]->(t) create (c)-[:tagged]->(t)", "23505"),
        ] {
            assert_eq!(db.sqlstate(step(db, rule)), code, "{rule}");
        }
    });
}

#[test]
fn deleting_a_node_follows_each_foreign_key_action() {
    on_both_engines(|db| {
        let has_own_code: bool =
            db.one("SELECT current_setting('server_version_num')::int >= 180000");
        let restricted = if has_own_code { "23001" } else { "23503" };
        for (column, outcome) in [
            ("", Ok("7| 8|2")),
            ("REFERENCES parent", Ok("7| 8|2")),
            ("REFERENCES parent ON DELETE SET NULL", Ok("7| 8|2")),
            ("DEFAULT 2 REFERENCES parent ON DELETE SET DEFAULT", Ok("7|2 8|2")),
            ("NOT NULL REFERENCES parent ON DELETE CASCADE", Ok("8|2")),
            ("REFERENCES parent ON DELETE RESTRICT", Err(restricted)),
            ("NOT NULL REFERENCES parent", Err("23502")),
        ] {
            adopt(
                db,
                &format!(
                    "CREATE TABLE parent (id int PRIMARY KEY);
                     CREATE TABLE child (id int PRIMARY KEY, parent_id int {column});
                     INSERT INTO parent VALUES (1), (2); INSERT INTO child VALUES (7, 1), (8, 2)"
                ),
            );
            db.define("edge parent: child -> one parent from column (parent_id)");
            let mut result = db.try_rows(step(db, "match (p:parent {id: 1}) delete p"));
            let refuses_memory = result.as_ref().is_err_and(|error| error.code().code() == "0A000");
            // Only the table knows where SET DEFAULT leads.
            if refuses_memory && column.contains("SET DEFAULT") {
                result = db.try_rows("SET LOCAL gt.engine = auto; SELECT gt_run('all Step')");
            }
            let children = rows(db, "TABLE child");
            match outcome {
                Ok(left) => assert_eq!((result.err(), &*children), (None, left), "{column}"),
                Err(code) => {
                    assert_eq!(result.unwrap_err().code().code(), code, "{column}");
                    assert_eq!((db.count("parent"), &*children), (2, "7|1 8|2"), "{column}");
                }
            }
            db.run("SELECT gt_drop_graph('g'); RESET search_path; DROP TABLE child, parent");
        }
    });
}

#[test]
fn a_node_goes_with_its_edge_rows_and_the_dependants_that_the_rule_names() {
    in_shop(|db| {
        rewrite(
            db,
            "match (c:customer {id: 2}) delete c foreach { match (s:sale)-[:customer]->(c) delete s }",
        );
        assert_eq!(rows(db, "SELECT id FROM sale"), "1");
        assert_eq!(rows(db, "TABLE tagged"), "1|vip|1 3|new|1");
        assert_eq!((db.count("tag"), db.count("staff")), (2, 3));
    });
}

#[test]
fn merge_repoints_every_reference() {
    in_shop(|db| {
        db.define("node Note edge about: Note -> customer");
        rewrite(db, "match (c:customer {id: 2}) create (:Note)-[:about]->(c)");
        rewrite(db, "match (x:customer {id: 2}), (y:customer {id: 1}) merge x into y");
        assert_eq!(rows(db, "SELECT id, name, rep_id FROM customer"), "1|Ada|2 3|Cy|");
        assert_eq!(rows(db, "SELECT id, customer_id FROM sale"), "1|1 2|1 3|1");
        assert_eq!(rows(db, "TABLE tagged"), "1|new|1 1|vip|1 3|new|1");
        assert_eq!(rows(db, "SELECT trg FROM about"), "1");

        let merge = "match (x:customer {id: 1}), (y:customer {id: 3}) merge x into y";
        assert_eq!(db.sqlstate(step(db, merge)), "23505");
        rewrite(
            db,
            &format!("{merge} foreach {{ match (x)-[e:tagged]->()<-[:tagged]-(y) delete e }}"),
        );
        assert_eq!(rows(db, "SELECT id, name, rep_id FROM customer"), "3|Cy|2");
    });
}

#[test]
fn merge_repoints_rows_that_are_outside_the_graph() {
    let db = shop();
    db.run(
        "CREATE TABLE public.visit (who int REFERENCES customer ON DELETE CASCADE);
         INSERT INTO visit VALUES (2), (3)",
    );
    db.define("node sale from table public.sale where id < 3");
    rewrite(&db, "match (x:customer {id: 2}), (y:customer {id: 1}) merge x into y");
    assert_eq!(rows(&db, "TABLE visit"), "1 3");
    assert_eq!(rows(&db, "SELECT id, customer_id FROM sale"), "1|1 2|1 3|1");
}

#[test]
fn programs_repeat_and_undo() {
    in_shop(|db| {
        db.define(
            "rule Lift { match (s:staff)-[e:boss]->()-[:boss]->(top) delete e create (s)-[:boss]->(top) }
             rule Fire { match (s:staff) delete s }",
        );
        let before = snapshot(db);
        assert_eq!(run(db, "Lift; Fire*; fail")["ok"], false);
        assert_eq!(snapshot(db), before);
        assert_eq!(run(db, "if Fire then Lift* end")["steps"], 1);
        assert_eq!(rows(db, "SELECT id, boss_id FROM staff"), "1| 2|1 3|1");
    });
}

#[test]
fn a_row_that_is_repointed_escapes_the_cascade() {
    on_both_engines(|db| {
        adopt(
            db,
            "CREATE TABLE parent (id int PRIMARY KEY);
             CREATE TABLE child (
               id int PRIMARY KEY, parent_id int NOT NULL REFERENCES parent ON DELETE CASCADE);
             INSERT INTO parent VALUES (1), (2); INSERT INTO child VALUES (7, 1), (8, 1)",
        );
        db.run(
            "SELECT gt_execute('match (c:child {id: 7})-[:parent]->(p), (q:parent)
                                delete p create (c)-[:parent]->(q)')",
        );
        assert_eq!(rows(db, "TABLE child"), "7|2");
    });
}
