//! Keys, names and kinds of table.

use gt_tests::{literal, on_both_engines};
use serde_json::json;

use super::{adopt, declare, found, in_shop, rewrite, rows};
use crate::contract::fixtures::run;

#[test]
fn keys_of_any_type_are_shown_bound_and_written() {
    let uuid = |digit: &str| format!("{}-0000-0000-0000-000000000000", digit.repeat(8));
    for (ty, a, b) in [
        ("smallint", json!(-1), json!(0)),
        ("bigint", json!(9_007_199_254_740_993_i64), json!(2)),
        ("text", json!("it's"), json!("")),
        ("uuid", json!(uuid("a")), json!(uuid("b"))),
        ("date", json!("2020-02-29"), json!("1999-12-31")),
        ("numeric", json!(1.5), json!(2)),
    ] {
        let [x, y] = [&a, &b].map(|key| literal(key.to_string().trim_matches('"')));
        on_both_engines(|db| {
            adopt(
                db,
                &format!(
                    "CREATE TABLE item (k {ty} PRIMARY KEY, next_id {ty} REFERENCES item);
                     INSERT INTO item VALUES ({x}, {y}), ({y}, NULL)"
                ),
            );
            db.define(
                "rule Turn { match (a:item)-[e:next]->(b) delete e create (b)-[:next]->(a) }",
            );
            assert_eq!(db.json("SELECT gt_match('Turn')"), json!({"a": a, "e": a, "b": b}), "{ty}");
            let args = literal(&json!({"a": a}).to_string());
            assert_eq!(db.json(&format!("SELECT gt_apply('Turn', {args})"))["b"], b, "{ty}");
            assert_eq!(db.count(&format!("gt_match('Turn', {args})")), 0, "{ty}");
            assert_eq!(run(db, "Turn{2}")["steps"], 2, "{ty}");
            assert_eq!(db.count(&format!("Turn WHERE a = {y} AND b = {x}")), 1, "{ty}");
        });
    }
}

#[test]
fn a_key_of_several_columns_is_an_array() {
    on_both_engines(|db| {
        adopt(
            db,
            "CREATE TABLE shelf (site text, n int, PRIMARY KEY (site, n));
             CREATE TABLE box (site text, n int, shelf_id int, PRIMARY KEY (site, n),
                               FOREIGN KEY (shelf_id, site) REFERENCES shelf (n, site));
             INSERT INTO shelf VALUES ('a', 1), ('a', 2), ('b', 1);
             INSERT INTO box VALUES ('a', 7, 1), ('b', 7, 1)",
        );
        db.define("pattern Stored { match (b:box)-[:shelf]->(s) }");
        let bound = db.json(r#"SELECT gt_match('Stored', '{"b": ["b", 7]}')"#);
        assert_eq!(bound, json!({"b": ["b", 7], "s": ["b", 1]}));
        assert_eq!(db.count("gt_query('match (x:shelf), (y:shelf)')"), 6);
        rewrite(
            db,
            "match (b:box {site: 'a'})-[e:shelf]->(), (s:shelf {n: 2}) delete e create (b)-[:shelf]->(s)",
        );
        rewrite(db, "match (s:shelf {site: 'b'}) delete s");
        assert_eq!(rows(db, "TABLE box"), "a|7|2 b|7|");
    });
}

#[test]
fn quoted_names_work_across_schemas() {
    on_both_engines(|db| {
        db.run(
            r#"CREATE SCHEMA "H R"; CREATE TABLE "H R"."Per""son" ("Id" int PRIMARY KEY, "Full Name" text);
               INSERT INTO "H R"."Per""son" VALUES (1, 'Ada');
               SELECT gt_adopt('"H R"', graph => 'g')"#,
        );
        adopt(
            db,
            r#"CREATE TABLE "order" ("select" serial PRIMARY KEY, "Buyer_id" int REFERENCES "H R"."Per""son")"#,
        );
        rewrite(
            db,
            r#"match (p:"Per""son") set p."Full Name" = 'Eve' create (:order)-[:"Buyer"]->(p)"#,
        );
        assert_eq!(found(db, r#"match (:order)-[:"Buyer"]->(p) return p."Full Name" as v"#), "Eve");
        assert_eq!(rows(db, r#"TABLE "order""#), "1|1");
    });
}

#[test]
fn a_partitioned_table_is_one_type() {
    on_both_engines(|db| {
        let source = adopt(
            db,
            "CREATE TABLE event (id int PRIMARY KEY, v int) PARTITION BY RANGE (id);
             CREATE TABLE early PARTITION OF event FOR VALUES FROM (0) TO (10);
             CREATE TABLE late PARTITION OF event DEFAULT;
             CREATE TABLE alarm (id int PRIMARY KEY, event_id int REFERENCES event);
             INSERT INTO event VALUES (1, 0), (11, 0); INSERT INTO alarm VALUES (1, 11)",
        );
        assert_eq!(source.lines().count(), 3, "{source}");
        rewrite(db, "match (:alarm)-[:event]->(e) set e.v = 1 create (:event {id: 12, v: 2})");
        assert_eq!([rows(db, "TABLE early"), rows(db, "TABLE late")], ["1|0", "11|1 12|2"]);
    });
}

#[test]
fn a_view_is_read_by_both_engines_and_written_in_sql() {
    on_both_engines(|db| {
        declare(
            db,
            "CREATE TABLE stock (id int PRIMARY KEY, n int); INSERT INTO stock VALUES (1, 0), (2, 5);
             CREATE VIEW low AS SELECT * FROM stock WHERE n < 3",
            "node Scarce from table public.low key (id)
             rule Refill { match (s:Scarce) set s.n = s.n + 1 }",
        );
        assert_eq!(found(db, "match (s:Scarce) return s as v"), "1");
        db.run("SET gt.engine = memory");
        assert_eq!(db.sqlstate("SELECT gt_run('Refill*')"), "0A000");
        db.run("SET gt.engine = auto");
        assert_eq!(run(db, "Refill*")["steps"], 3);
        assert_eq!(rows(db, "TABLE stock"), "1|3 2|5");
    });
}

#[test]
fn a_filter_hides_rows_and_their_edges_and_deletes_nothing() {
    on_both_engines(|db| {
        declare(
            db,
            "CREATE TABLE people (id int PRIMARY KEY, active boolean, boss int REFERENCES people);
             INSERT INTO people VALUES (1, NULL, NULL), (2, true, 1), (3, true, 2), (4, false, 3)",
            "node Person from table public.people where active
             edge under: Person -> one Person from column (boss)
             rule Retire { match (:Person)-[:under]->(b) set b.active = false }",
        );
        assert_eq!(found(db, "match (p:Person) forbid (p)-[:under]->() return p as v"), "2");
        assert_eq!(run(db, "Retire*")["steps"], 1);
        assert_eq!(found(db, "match (p:Person) return p as v"), "3");
        assert_eq!(rows(db, "SELECT id, boss FROM people"), "1| 2|1 3|2 4|3");
    });
}

#[test]
fn self_references_make_walks_and_loops() {
    in_shop(|db| {
        assert_eq!(found(db, "match (:staff {id: 3})-[:boss*]->(b) return b as v"), "1 2");
        rewrite(db, "match (s:staff {id: 1}) create (s)-[:boss]->(s)");
        assert_eq!(found(db, "match (s:staff)-[:boss]->(b) return s as v"), "2 3");
        assert_eq!(found(db, "match (s:staff)-[:boss]->(s) return s as v"), "1");
    });
}

#[test]
fn two_keys_between_two_tables_and_one_label_on_two() {
    on_both_engines(|db| {
        adopt(
            db,
            "CREATE TABLE port (code text PRIMARY KEY, n int UNIQUE);
             CREATE TABLE trip (id int PRIMARY KEY, origin_id text REFERENCES port, goal_id text REFERENCES port);
             CREATE TABLE ship (id int PRIMARY KEY, origin_id int REFERENCES port (n));
             INSERT INTO port VALUES ('a', 1), ('b', 2);
             INSERT INTO trip VALUES (1, 'a', 'b'), (2, 'a', 'a'); INSERT INTO ship VALUES (9, 2)",
        );
        rewrite(
            db,
            "match (a)<-[o:origin]-(t:trip)-[g:goal]->(b)
             delete o, g create (b)<-[:origin]-(t)-[:goal]->(a)",
        );
        assert_eq!(rows(db, "TABLE trip"), "1|b|a 2|a|a");
        assert_eq!(
            found(db, "match (:ship)-[:origin]->(p)<-[:origin]-(t:trip) return t as v"),
            "1"
        );
        rewrite(db, "match (p:port {code: 'a'}) create (:ship {id: 8})-[:origin]->(p)");
        assert_eq!(rows(db, "TABLE ship"), "8|1 9|2");
    });
}

#[test]
fn own_and_adopted_types_mix_in_one_rule() {
    in_shop(|db| {
        db.define("node Note { text text } edge about: Note -> tag edge wrote: staff -> Note");
        rewrite(
            db,
            "match (s)<-[:rep]-(c:customer)-[:tagged]->(t)
             set c.credit = 0 create (s)-[:wrote]->(:Note {text: c.name})-[:about]->(t)",
        );
        let notes = "match (s)-[:wrote]->(n)-[:about]->(t) return s.name || n.text || t.code as v";
        assert_eq!(found(db, notes), "NoorAdavip OmarBennew");
        rewrite(db, "match (t:tag {code: 'new'}) delete t");
        assert_eq!(rows(db, "SELECT trg FROM about"), "vip");
        db.run("DELETE FROM tagged; DELETE FROM tag");
        assert_eq!(found(db, "match (n:Note)-[:about]->() return n as v"), "");
    });
}
