//! The extension is dropped, made again and moved.

use gt_tests::on_both_engines;

use crate::trust::faults::shop::{self, assert_whole, assert_working, contents, objects};

#[test]
fn tables_views_and_constraints_outlive_the_extension() {
    on_both_engines(|db| {
        shop::load(db, shop::SMALL);
        assert_eq!(db.sqlstate("DROP EXTENSION gt"), "2BP01", "the watches need it");
        db.run("SELECT gt_unwatch('Hold'), gt_unwatch('Ledger')");
        let before = (objects(db), contents(db));
        db.run("DROP EXTENSION gt");
        assert_eq!((objects(db), contents(db)), before);

        // This one has never loaded the library.
        let plain = db.connect();
        plain.run("SET search_path = shop; INSERT INTO clerk (name) VALUES ('Bo')");
        assert_eq!((plain.count("person"), plain.count("member")), (2, 2));
        plain.run("DELETE FROM parcel WHERE n = 50");
        assert_eq!((plain.count("holds"), plain.count("discard")), (99, 1));
        for (write, sqlstate) in [
            ("INSERT INTO item (n) VALUES (1)", "23514"),
            ("UPDATE purchase SET stage = 'LOST'", "23514"),
            ("INSERT INTO part (src, trg) SELECT trg, src FROM part", "23514"),
            ("INSERT INTO holds (src, trg) VALUES (-1, -1)", "23503"),
        ] {
            assert_eq!(plain.sqlstate(write), sqlstate, "{write}");
        }

        db.run("CREATE EXTENSION gt SCHEMA public; SELECT gt_watch('Hold'), gt_watch('Ledger')");
        assert_working(db);
        assert_whole(db);
    });
}

#[test]
fn watches_whose_triggers_went_with_the_extension_mislead_no_rule_and_can_be_renewed() {
    on_both_engines(|db| {
        shop::load(db, shop::SMALL);
        let before = objects(db);
        db.run("DROP EXTENSION gt CASCADE");
        db.run("UPDATE purchase SET total = CASE total WHEN 1 THEN 1000 ELSE -total END");
        db.run("CREATE EXTENSION gt SCHEMA public");
        assert_eq!(db.json("SELECT gt_run('Hold*')")["steps"], 1);
        assert_eq!(db.rows("SELECT total FROM purchase WHERE stage = 'HELD'"), ["1000"]);

        db.run("UPDATE purchase SET total = abs(total)");
        db.run("SELECT gt_watch('Hold'), gt_watch('Ledger')");
        assert_eq!(objects(db), before);
        assert_working(db);
    });
}

#[test]
fn the_extension_moves_to_another_schema() {
    on_both_engines(|db| {
        shop::load(db, shop::SMALL);
        db.run("CREATE SCHEMA tools; ALTER EXTENSION gt SET SCHEMA tools");
        db.run("ALTER SCHEMA tools RENAME TO \"Graph Tools\"");
        db.run("SET search_path = shop, \"Graph Tools\"");
        db.run("SELECT gt_unwatch('Hold'), gt_watch('Hold')");
        assert_working(db);
        assert_eq!(db.count("gt_graphs"), 1);
    });
}
