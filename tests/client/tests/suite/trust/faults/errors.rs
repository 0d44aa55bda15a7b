//! A store that fails or is rolled back leaves nothing, in the tables or in the connection.

use gt_tests::{Connection, on_both_engines};

use super::gates::{self, GATES};
use super::shop::{self, DAY, assert_whole, assert_working, contents};

const CAUGHT_DAY: &str = "DO $$ BEGIN
    PERFORM gt_run('Day');
    RAISE 'the day did not fail';
EXCEPTION WHEN division_by_zero THEN END $$";

/// Each survives a day that fails. The last two leave their transaction open.
const RECOVERIES: [fn(&Connection); 3] = [
    |db| assert_eq!(db.sqlstate(DAY), "22012"),
    |db| {
        db.run("BEGIN; SAVEPOINT morning");
        assert_eq!(db.sqlstate(DAY), "22012");
        db.run("ROLLBACK TO morning");
    },
    |db| db.run(&format!("BEGIN; {CAUGHT_DAY}")),
];

#[test]
fn an_error_in_mid_store_is_undone_by_an_abort_a_savepoint_or_an_exception_block() {
    on_both_engines(|db| {
        shop::load(db, shop::LARGE);
        gates::install(db);
        for recover in RECOVERIES {
            let before = contents(db);
            for (table, ..) in GATES {
                db.run(&format!("SET gate.failing = {table}"));
                recover(db);
                db.run("RESET gate.failing");
            }
            assert_eq!(contents(db), before);
            assert_working(db);
            db.run("COMMIT");
        }
        assert_whole(db);
    });
}

#[test]
fn a_savepoint_takes_back_a_finished_store_and_its_definitions() {
    on_both_engines(|db| {
        shop::load(db, shop::SMALL);
        db.run("BEGIN; SELECT gt_run('Hire; Hold')");
        let before = (contents(db), shop::objects(db));
        db.run("SAVEPOINT morning; SELECT gt_unwatch('Ledger')");
        db.define("node Crate { colour text default 'red' } rule Hire { create (:Room) }");
        db.run(DAY);
        db.run("ROLLBACK TO morning");
        assert_eq!((contents(db), shop::objects(db)), before);
        assert_working(db);
        db.run("COMMIT");
        assert_eq!(db.count("clerk"), 3);
        assert_whole(db);
    });
}

#[test]
fn leaves_that_vacuum_has_emptied_of_a_rolled_back_store_are_filled_again() {
    on_both_engines(|db| {
        shop::load(db, shop::LARGE);
        db.run(&format!("BEGIN; {DAY}; ROLLBACK"));
        db.run("VACUUM (INDEX_CLEANUP ON) item, parcel_own, crate, holds");
        assert_working(db);
        assert_whole(db);
    });
}

#[test]
fn a_duplicate_among_thousands_of_index_entries_undoes_the_store() {
    on_both_engines(|db| {
        shop::load(db, shop::SMALL);
        db.run("INSERT INTO article (n) SELECT generate_series((SELECT max(n) FROM article) + 1, 2500)");
        db.define(
            "node Ticket { serial bigint not null unique }
             rule Issue(base bigint, twin int) {
               match (a:Article) create (:Ticket {serial: base + a.n - (a.n = twin)::int})
             }",
        );
        let issue = |base, twin| format!("SELECT gt_run('all Issue(base: {base}, twin: {twin})')");
        db.run(&issue(0, 0));
        assert_eq!(db.sqlstate(&issue(2500, 1501)), "23505", "among the new rows");
        assert_eq!(db.sqlstate(&issue(2499, 0)), "23505", "with the last stored row");
        db.run(&issue(2500, 0));
        assert_eq!(db.rows("SELECT count(*), max(serial) FROM ticket"), ["5000|5000"]);
        assert_whole(db);
    });
}

/// The other tests rest on these checks.
#[test]
fn the_audit_finds_a_dangling_edge_a_stale_watch_and_a_missing_index_entry() {
    let db = gt_tests::TestDb::new();
    shop::load(&db, shop::SMALL);
    let ready = |is_ready| {
        format!("UPDATE pg_index SET indisready = {is_ready} WHERE indrelid = 'article'::regclass")
    };
    let unindexed =
        format!("{}; INSERT INTO article (n) VALUES (0); {}", ready(false), ready(true));
    for (damage, complaint) in [
        ("SET session_replication_role = replica; DELETE FROM crate", "keys of holds break"),
        ("DELETE FROM hold_matches", "the watch of Hold is stale"),
        (&unindexed, "lacks matching index tuple"),
    ] {
        db.run(&format!("BEGIN; {damage}"));
        let error = db.error("CALL audit.check_whole()");
        assert!(error.message().contains(complaint), "{error}");
        db.run("ROLLBACK");
    }
}
