//! Renamed tables, columns and schemas.

use gt_tests::{TestDb, on_both_engines};

use super::*;
use crate::contract::fixtures::{columns, run};

#[test]
fn everything_goes_on_after_a_column_is_renamed_also_in_a_restored_dump() {
    in_store(|db| {
        let rows = "SELECT tableoid, xmin, ctid FROM short_matches UNION ALL SELECT tableoid, xmin, ctid FROM gt_watch_short";
        let stored = db.rows(rows);
        db.connect().run("ALTER TABLE app.product RENAME stock TO \"On Hand\"");
        assert_eq!(db.rows(rows), stored, "the watch was rebuilt");
        assert_eq!(
            source(db, "Short"),
            "-- More is sold than the stock has.\n    pattern Short { match (s:Sale)-[:of]->(p) \
             where s.amount > p.\"On Hand\" return s, p.\"On Hand\" as stock, s.state }"
        );
        for db in [&restored(db), db] {
            db.run("UPDATE app.sale SET amount = 9 WHERE id = 2");
            assert_eq!(short(db), "1|0 2|5");
            assert_eq!(run(db, "Fill")["steps"], 1);
            assert_eq!(short(db), "2|5");
            assert_eq!(db.rows("SELECT gt_define(gt_source())"), [""; 0]);
            assert_well(db);
        }
    });
}

#[test]
fn each_kind_of_rename_is_followed_under_each_timing() {
    for timing in ["statement", "commit", "manual"] {
        let db = store();
        db.run(&format!("SELECT gt_watch('Short', timing => '{timing}'); CREATE SCHEMA other"));
        for (number, (rename, sale)) in (10..).zip([
            ("ALTER TABLE app.product RENAME id TO number", "app.sale"),
            ("ALTER TABLE app.sale RENAME product_id TO \"select\"", "app.sale"),
            ("ALTER TABLE app.sale RENAME amount TO count", "app.sale"),
            ("ALTER TABLE app.sale RENAME TO source", "app.source"),
            ("ALTER TABLE app.source SET SCHEMA g", "g.source"),
            ("ALTER TABLE source SET SCHEMA other", "other.source"),
            ("ALTER INDEX other.source RENAME TO sale", "other.sale"),
            ("ALTER SCHEMA app RENAME TO \"An App\"", "other.sale"),
            (
                "SET session_replication_role = replica; ALTER SCHEMA other RENAME TO app",
                "app.sale",
            ),
        ]) {
            db.run(&format!("{rename}; RESET session_replication_role"));
            db.run(&format!("INSERT INTO {sale} VALUES ({number}, 1, 1)"));
            db.run("SELECT gt_refresh()");
            assert!(short(&db).ends_with(&format!(" {number}|0")), "{timing}: {rename}");
            assert_well(&db);
        }
        assert_eq!(source(&db, "Sale"), "node Sale from table app.sale where count > 0");
        assert_eq!(db.take_notices().len(), 0);
    }
}

#[test]
fn renames_and_writes_mix_in_one_transaction_and_are_undone_with_it() {
    for timing in ["statement", "commit"] {
        let db = store();
        db.run(&format!("SELECT gt_watch('Short', timing => '{timing}')"));
        let before = db.rows("SELECT gt_source()");
        let work = "BEGIN; UPDATE app.product SET stock = -1;
            ALTER TABLE app.product RENAME stock TO left_over; ALTER TABLE app.sale RENAME TO sold;
            UPDATE app.product SET left_over = left_over - 1 WHERE id = 1";
        db.run(&format!("{work}; ROLLBACK"));
        assert_eq!(db.sqlstate("ALTER TABLE app.product RENAME stock TO name"), "42701");
        assert_eq!((db.rows("SELECT gt_source()"), short(&db)), (before.clone(), "1|0".into()));
        db.run(&format!("{work}; COMMIT"));
        assert_eq!(short(&db), "1|-2 2|-1");
        db.run("ALTER TABLE app.product RENAME left_over TO stock; ALTER TABLE app.sold RENAME TO sale");
        assert_eq!(db.rows("SELECT gt_source()"), before);
    }
}

#[test]
fn swapped_names_keep_their_meaning_in_every_graph() {
    let db = store();
    db.run(
        r#"SELECT gt_define('{"nodes": [{"name": "Item"}]}', 'h'),
             gt_define('node Thing from table app.product', 'h'),
             gt_define('{"name": "Gone", "kind": "pattern", "lhs": {"nodes": {"t": "Thing"}, "where": "t.stock = 0"}}', 'h');
           ALTER TABLE app.product RENAME stock TO spare; ALTER TABLE app.product RENAME name TO stock;
           ALTER TABLE app.product RENAME spare TO name;
           ALTER TABLE app.product RENAME TO spare; ALTER TABLE app.sale RENAME TO product;
           ALTER TABLE app.spare RENAME TO sale;
           UPDATE app.sale SET name = 0"#,
    );
    assert_eq!(short(&db), "1|0 2|0");
    assert_eq!(db.rows("SELECT gt_match('Named') ->> 'name' ORDER BY 1"), ["nail", "saw"]);
    assert_eq!(db.count("gt_match('Gone', graph => 'h')"), 2);
}

#[test]
fn all_kinds_of_relation_are_followed() {
    on_both_engines(|db| {
        db.run(
            "CREATE TABLE whole (id int PRIMARY KEY, v int) PARTITION BY RANGE (id);
             CREATE TABLE part PARTITION OF whole FOR VALUES FROM (0) TO (9); INSERT INTO whole VALUES (1, 7);
             CREATE TABLE parent (id int, v int); CREATE TABLE child () INHERITS (parent); INSERT INTO child VALUES (1, 7);
             CREATE TYPE shape AS (id int, v int); CREATE TABLE typed OF shape; INSERT INTO typed VALUES (1, 7);
             CREATE VIEW shown AS SELECT 1 AS id, 7 AS v; CREATE MATERIALIZED VIEW kept AS TABLE shown;
             CREATE EXTENSION file_fdw; CREATE SERVER files FOREIGN DATA WRAPPER file_fdw;
             CREATE FOREIGN TABLE far (id int, v int) SERVER files OPTIONS (program 'echo 1,7', format 'csv');
             CREATE SCHEMA g; SET search_path = g, public",
        );
        let tables = ["whole", "part", "child", "typed", "shown", "kept", "far"];
        for table in tables {
            db.define(&format!(
                "node T{table} from table {table} key (id) pattern P{table} {{ match (t:T{table}) return t.v }}"
            ));
        }
        db.run("ALTER TYPE shape RENAME ATTRIBUTE v TO w CASCADE");
        for relation in [
            "TABLE whole",
            "TABLE parent",
            "VIEW shown",
            "MATERIALIZED VIEW kept",
            "FOREIGN TABLE far",
        ] {
            db.run(&format!(
                "ALTER {relation} RENAME v TO w; ALTER {relation} RENAME TO new_{}",
                relation.len()
            ));
            db.run(&format!("ALTER TABLE public.new_{} RENAME TO \"{relation}\"", relation.len()));
        }
        for table in tables {
            assert_eq!(
                db.rows(&format!("SELECT gt_match('P{table}')")),
                [r#"{"v": 7}"#],
                "{table}"
            );
        }
    });
}

#[test]
fn fixed_times_paths_and_properties_keep_their_values() {
    in_store(|db| {
        db.run("ALTER TABLE app.sale ADD at timestamptz DEFAULT '2024-01-02 11:00+00'; SET TimeZone = 'UTC'");
        db.define(
            "pattern Early { match (s:Sale) where s.at < '2024-01-02 12:00' return s.at, properties(s) }
             node Depot  edge route: Depot -> Product
             edge ships: Product -> Product from table app.sale source (product_id) target (id)
             pattern Way { match w = shortest (a:Product)-[e:ships* where e.amount > 0 cost e.amount]->(b) return a, b, cost(w) }",
        );
        db.run(
            "INSERT INTO app.product VALUES (3, 'axe', 1); INSERT INTO app.sale VALUES (3, 1, 4)",
        );
        db.run("SELECT gt_watch('Early'); SET TimeZone = 'Asia/Tokyo'");
        let all = || {
            ["early m", "early_matches m", "gt_match('Early') m", "way m", "gt_match('Way') m"]
                .map(|from| db.rows(&format!("SELECT to_jsonb(m) FROM {from} ORDER BY 1")))
        };
        let before = all();
        assert!(before.iter().all(|rows| !rows.is_empty()));
        db.run("ALTER TABLE app.sale RENAME at TO since; ALTER TABLE app.sale RENAME amount TO n");
        assert_eq!(all(), before);
    });
}

#[test]
fn own_edges_follow_a_part_of_an_adopted_key() {
    on_both_engines(|db| {
        db.run("CREATE TABLE seat (line int, number int, PRIMARY KEY (line, number)); INSERT INTO seat VALUES (1, 2), (3, 4)");
        db.run("CREATE SCHEMA g; SET search_path = g, public");
        db.define(
            "node Seat from table seat  node Guest  node Star extends Guest
             edge likes: Guest -> Seat  edge sits: Guest -> one Seat as column
             rule Sit { match (g:Guest)-[:likes]->(s) forbid (g)-[:sits]->() create (g)-[:sits]->(s) }",
        );
        db.run("INSERT INTO star (id) VALUES (1), (2); INSERT INTO likes (src, trg_line, trg_number) VALUES (1, 1, 2)");
        db.run("SELECT gt_watch('Sit'); ALTER TABLE seat RENAME line TO tier");
        assert_eq!(columns(db, "likes"), ["id", "src", "trg_tier", "trg_number"]);
        assert_eq!(run(db, "Sit*")["steps"], 1);
        db.run("INSERT INTO sits (src, trg_tier, trg_number) VALUES (2, 3, 4)");
        assert_eq!(db.rows("SELECT sits_tier FROM star ORDER BY id"), ["1", "3"]);
        assert_well(db);
    });
}

#[test]
fn what_cannot_follow_stops_with_a_warning_until_the_other_column_is_renamed_too() {
    let db = store();
    db.run("CREATE TABLE a (x int, y int, w int, PRIMARY KEY (x, y)); CREATE TABLE b (LIKE a INCLUDING ALL)");
    db.run("ALTER TABLE a SET SCHEMA app; ALTER TABLE b SET SCHEMA app; INSERT INTO app.a VALUES (1, 2, 0)");
    db.define(
        "edge a: Product -> Product from table app.a source (x) target (y)
         edge b: Product -> Product from table app.b source (x) target (y)
         rule Weigh { match ()-[e:a|b]->() set e.w = 5 }
         pattern Weight { match ()-[e:a|b]->() return e.w }",
    );
    db.run("ALTER TABLE app.a RENAME w TO weight");
    assert!(
        db.take_notices()[0].message().starts_with("rule \"Weigh\" of graph \"g\" cannot follow")
    );
    assert_eq!(
        (problems(&db), db.rows("SELECT gt_match('Weight')")),
        (vec!["Weigh".into()], vec![r#"{"w": 0}"#.into()])
    );
    db.run("ALTER TABLE app.b RENAME w TO weight; SELECT gt_apply('Weigh')");
    assert_eq!(db.rows("SELECT gt_match('Weight')"), [r#"{"w": 5}"#]);
}

#[test]
fn the_extensions_owner_can_move_and_drop_it_with_its_event_trigger() {
    let db = TestDb::without_extension();
    let owner = role(&db, "owner");
    db.run(&format!(
        "ALTER DATABASE {} OWNER TO {owner}; SET ROLE {owner}; CREATE EXTENSION gt",
        db.name()
    ));
    load(&db);
    db.run("CREATE SCHEMA tools; RESET ROLE; ALTER EXTENSION gt SET SCHEMA tools; SET search_path = g, tools");
    db.run(&format!("SET ROLE {owner}; ALTER TABLE app.product RENAME stock TO n"));
    assert_eq!(short(&db), "1|0");
    db.run("DROP EXTENSION gt CASCADE; ALTER TABLE app.product RENAME n TO stock; RESET ROLE");
    assert_eq!(db.count("pg_event_trigger"), 0);
}

#[test]
fn gt_adopt_knows_what_it_adopted_under_another_name() {
    let db = TestDb::new();
    db.run(
        "CREATE TABLE t (id int PRIMARY KEY, up_id int REFERENCES t);
         CREATE TABLE link (a int REFERENCES t, b int REFERENCES t, PRIMARY KEY (a, b));
         CREATE SCHEMA g; SET search_path = g, public; SELECT gt_adopt('public');
         ALTER TABLE t RENAME TO u; ALTER TABLE u RENAME up_id TO above_id;
         ALTER TABLE link RENAME TO tie; ALTER TABLE tie RENAME a TO c",
    );
    let before = db.rows("SELECT gt_source()");
    db.run("SELECT gt_adopt('public')");
    assert_eq!(db.rows("SELECT gt_source()"), before);

    db.run("CREATE TABLE public.t (id int PRIMARY KEY); ALTER TABLE u ADD up_id int REFERENCES u");
    db.run("SELECT gt_adopt('public')");
    let names = db.rows("SELECT name FROM gt_catalog ORDER BY name COLLATE \"C\"");
    assert_eq!(names, ["link", "public_t", "t", "up", "up_id"]);
}
