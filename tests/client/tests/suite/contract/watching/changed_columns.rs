//! A watch follows the columns of an adopted table through a change of their type.

use gt_tests::TestDb;

use super::{make_tables, watch};

fn watched_stock() -> TestDb {
    let db = TestDb::new();
    make_tables(
        &db,
        "CREATE TABLE part (id int PRIMARY KEY, stock int); INSERT INTO part VALUES (1, -3)",
    );
    watch(
        &db,
        "node Part from table public.part
         pattern Short { match (p:Part) where p.stock < 0 return p, p.stock }",
    );
    db
}

fn alter(db: &TestDb, change: &str) {
    db.run(&format!("DROP VIEW short; ALTER TABLE part {change}; SELECT gt_define(gt_source())"));
}

#[test]
fn it_holds_what_the_view_shows() {
    for (change, write, expected) in [
        ("ALTER stock TYPE numeric", "UPDATE part SET stock = -0.25", "1|-0.25"),
        ("ALTER stock TYPE bigint", "UPDATE part SET stock = -5000000000", "1|-5000000000"),
        ("ALTER id TYPE bigint", "UPDATE part SET id = 5000000000", "5000000000|-3"),
        ("ALTER id TYPE text", "UPDATE part SET id = 'bolt'", "bolt|-3"),
        ("ALTER stock TYPE int USING stock * 2", "SELECT", "1|-6"),
    ] {
        let db = watched_stock();
        alter(&db, change);
        db.connect().run(write);
        assert_eq!(db.rows("TABLE short_matches"), [expected], "{change}");
    }
}

#[test]
fn the_users_trigger_stays() {
    let db = watched_stock();
    db.run(
        "CREATE TABLE public.wanted (amount numeric);
         CREATE FUNCTION reorder() RETURNS trigger LANGUAGE plpgsql
           AS 'BEGIN INSERT INTO public.wanted VALUES (-NEW.stock); RETURN NULL; END';
         CREATE TRIGGER reorder AFTER INSERT ON short_matches FOR EACH ROW EXECUTE FUNCTION reorder()",
    );
    alter(&db, "ALTER stock TYPE numeric");
    db.run("INSERT INTO part VALUES (2, -1.5)");
    assert_eq!(db.rows("TABLE wanted"), ["1.5"]);
}
