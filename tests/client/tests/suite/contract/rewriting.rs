use gt_tests::on_both_engines;
use serde_json::{Value, json};

use super::fixtures::{call, dump, load_counter, load_school, run};

#[test]
fn release_turns_the_papers_first_model_into_its_second() {
    on_both_engines(|db| {
        db.run("SELECT gt_example('mutex')");
        let applied = db.json("SELECT gt_apply('ReleaseR')");
        assert_eq!([&applied["r"], &applied["hb"], &applied["p"]], [3, 4, 1]);
        assert_eq!(db.rows("SELECT src, trg FROM release"), ["3|1"]);
        assert_eq!(db.rows("SELECT * FROM request"), ["5|2|3"]);
        assert_eq!(db.count("held_by"), 0);
        assert!(db.one::<bool>("SELECT gt_apply('ReleaseR') IS NULL"));
        assert_eq!(db.one::<i64>("SELECT gt_apply_all('ReleaseR')"), 0);
    });
}

#[test]
fn apply_returns_the_match_with_the_named_new_elements() {
    on_both_engines(|db| {
        load_school(db);
        let applied = db.json(r#"SELECT gt_apply('Enrol', '{"s": 2, "grade": 5}')"#);
        let id: i64 = db.one("SELECT id FROM takes WHERE (src, trg, grade) = (2, 6, 5)");
        assert_eq!(applied, json!({"s": 2, "c": 6, "t": id}));
        assert_eq!(db.json(r#"SELECT gt_apply('Enrol', '{"s": 2, "grade": 5}')"#), Value::Null);
    });
}

#[test]
fn apply_all_finds_its_matches_first() {
    on_both_engines(|db| {
        load_counter(db);
        db.run(r#"SELECT gt_execute('create (:Item {v: x}), (:Item {v: x + 1})', '{"x": 7}')"#);
        assert_eq!(db.one::<i64>("SELECT gt_apply_all('Split')"), 2);
        assert_eq!(db.rows("SELECT v FROM item ORDER BY v"), ["7", "7", "8", "8"]);
    });
}

#[test]
fn deleting_a_node_deletes_its_edges_and_deletion_wins() {
    on_both_engines(|db| {
        load_school(db);
        let body = "match homomorphic (m:Member {fee: 10}), (s:Student {name: 'Ann'}), (c:Course)
                    where m = s delete m set s.name = 'Gone' create (s)-[:takes]->(c)";
        assert_eq!(db.one::<i64>(&call("gt_execute", body)), 2);
        assert_eq!(db.rows("SELECT name FROM person ORDER BY id"), ["Bob", "Cy", "Di"]);
        assert_eq!((db.count("takes"), db.count("follows"), db.count("advisor")), (1, 0, 0));
    });
}

#[test]
fn a_rewrite_reads_the_old_graph_and_deletes_before_it_creates() {
    on_both_engines(|db| {
        load_school(db);
        let body = "match (s)-[a:advisor]->(old), (other:Professor)
                    create (s)-[:advisor]->(other) delete a
                    set old.name = other.name, other.name = old.name";
        db.run(&call("gt_execute", body));
        assert_eq!(db.rows("SELECT src, trg FROM advisor"), ["1|4"]);
        assert_eq!(db.rows("SELECT name FROM professor ORDER BY id"), ["Di", "Cy"]);
    });
}

#[test]
fn a_rewrite_that_breaks_a_constraint_changes_nothing() {
    on_both_engines(|db| {
        load_school(db);
        let before = dump(db, "public");
        for (body, code) in [
            ("match (s:Student) set s.name = s.email", "23502"),
            ("match (p:Professor) create (:Student {name: p.email})", "23502"),
            ("match (p:Professor {name: 'Cy'}) set p.email = 'a@x'", "23505"),
            ("match (a)-[:follows]->(b) create (a)-[:follows]->(b)", "23505"),
            ("match (s)-[:advisor]->(), (p:Professor) create (s)-[:advisor]->(p)", "23505"),
            ("match ()-[:teaches]->(c), (p:Professor) create (p)-[:teaches]->(c)", "23505"),
            ("match (s)-[:takes]->(c) set c.title = s.name", "21000"),
            ("match ()-[t:takes]->() set t.grade = 8 / (t.grade - 4)", "22012"),
            ("match ()-[t:takes]->() set t.grade = t.grade + 2147483644", "22003"),
        ] {
            assert_eq!(db.sqlstate(&call("gt_execute", body)), code, "{body}");
            assert_eq!(dump(db, "public"), before, "{body}");
        }
    });
}

#[test]
fn constraints_hold_after_every_step_of_a_program() {
    on_both_engines(|db| {
        load_school(db);
        db.define(
            "rule Second { match (s)-[:advisor]->(), (p:Professor) create (s)-[:advisor]->(p) }
             rule Dismiss { match ()-[a:advisor]->() delete a }",
        );
        assert_eq!(db.sqlstate("SELECT gt_run('Second; Dismiss')"), "23505");
        assert_eq!(db.rows("SELECT * FROM advisor"), ["10|1|3"]);
    });
}

#[test]
fn a_unique_value_can_pass_from_one_element_to_another() {
    on_both_engines(|db| {
        load_school(db);
        db.define("rule Mail(who text, address text) { match (p:Person {name: who}) set p.email = address }");
        run(
            db,
            "Mail(who: 'Bob', address: 'b@x'); Mail(who: 'Ann', address: 'spare');
             Mail(who: 'Bob', address: 'a@x'); Mail(who: 'Ann', address: 'b@x')",
        );
        assert_eq!(db.rows("SELECT email FROM student ORDER BY id"), ["b@x", "a@x"]);
    });
}

#[test]
fn ids_given_by_insert_never_break_a_rule() {
    on_both_engines(|db| {
        load_counter(db);
        let mut items = 0;
        for sql in
            ["SELECT gt_apply('Make')", "SELECT gt_run('Make{50}')", "SELECT gt_apply_all('Make')"]
        {
            // Each time just ahead of the ids handed out so far.
            db.run(
                "INSERT INTO item (id)
                 SELECT (SELECT coalesce(max(id), 0) FROM item) + i FROM generate_series(1, 100) i",
            );
            db.run(sql);
            items += 100 + if sql.contains("gt_run") { 50 } else { 1 };
            assert_eq!(db.count("item"), items, "{sql}");
        }
    });
}

#[test]
fn values_of_any_type_survive_a_rewrite() {
    on_both_engines(|db| {
        db.define(
            "node Cell { a numeric(4,2), b text[], c date, d jsonb, e double precision, f bytea }
             rule Clone { match (x:Cell) create (:Cell {a: x.a, b: x.b, c: x.c, d: x.d, e: x.e, f: x.f}) }",
        );
        db.run(
            r#"INSERT INTO cell (a, b, c, d, e, f)
               VALUES (1.5, '{x,NULL,"a,b"}', '2004-02-29', '{"k": [1]}', 'NaN', '\x00ff')"#,
        );
        run(db, "Clone; all Clone");
        assert_eq!(db.rows("SELECT count(*) FROM cell GROUP BY a, b, c, d, e, f"), ["4"]);
    });
}
