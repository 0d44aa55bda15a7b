//! Renames by other roles, and while other transactions use the graph.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::thread;

use super::*;

#[test]
fn the_tables_owner_needs_no_right_in_the_graph_and_runs_none_of_its_code() {
    let db = store();
    let [keeper, migrator] = ["keeper", "migrator"].map(|name| role(&db, name));
    db.run(&format!(
        "GRANT CREATE ON DATABASE {} TO {keeper}; GRANT ALL ON SCHEMA app TO {keeper}, {migrator};
         ALTER TABLE app.product OWNER TO {migrator};
         SET ROLE {keeper};
         SELECT gt_define('node Item from table app.product where stock > 0', 'h');
         CREATE FUNCTION h.note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
           RAISE NOTICE '%', current_user; PERFORM set_config('search_path', 'h', false); RETURN NULL; END $$;
         CREATE TRIGGER note AFTER INSERT ON h.gt_catalog EXECUTE FUNCTION h.note();
         SET ROLE {migrator};
         CREATE TEMP TABLE gt_catalog (source text); CREATE TEMP TABLE pg_class (oid oid);
         SET search_path = pg_temp, app;
         ALTER TABLE product RENAME stock TO on_hand",
        db.name()
    ));
    assert_eq!(Vec::from_iter(db.take_notices().iter().map(|it| it.message())), [&keeper]);
    assert_eq!(db.rows("SHOW search_path"), ["pg_temp, app"]);
    assert_eq!(db.sqlstate("ALTER TABLE sale RENAME amount TO n"), "42501");
    db.run("DISCARD TEMP; RESET ROLE; SET search_path = g, public");
    assert_eq!(
        db.rows("SELECT gt_source(graph => 'h')"),
        ["node Item from table app.product where on_hand > 0"]
    );
    assert_eq!(short(&db), "1|0");
}

#[test]
fn a_damaged_graph_refuses_no_rename_and_an_unconcerned_one_is_not_locked() {
    let db = store();
    db.run("SELECT gt_define('node Item from table app.product', 'h'); UPDATE h.gt_graph SET checksum = 0");
    db.run("BEGIN; ALTER TABLE app.sale RENAME amount TO n");
    assert_eq!(
        db.count("pg_locks WHERE relation IN ('h.gt_graph'::regclass, 'h.gt_catalog'::regclass)"),
        0
    );
    db.run("ALTER TABLE app.product RENAME stock TO n; COMMIT");
    assert!(db.take_notices()[0].message().starts_with("graph \"h\" cannot follow"));
    assert_eq!(short(&db), "1|0");
}

#[test]
fn older_snapshots_read_write_and_rename() {
    let (db, begin) = (store(), "BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1");
    let old = db.connect();
    old.run("SET search_path = g, public; SELECT gt_match('Short')");
    old.run(begin);
    db.run(
        "ALTER TABLE app.product RENAME stock TO x; ALTER TABLE app.product RENAME name TO stock",
    );
    assert_eq!(old.rows("SELECT gt_match('Named') ->> 'name' ORDER BY 1"), ["nail", "saw"]);
    old.run("UPDATE app.sale SET amount = 9; SELECT gt_apply('Restock'); COMMIT");
    assert_eq!(short(&db), "2|5");

    old.run(begin);
    db.run("UPDATE app.product SET x = 1; ALTER TABLE app.product RENAME x TO y");
    old.run(
        "ALTER TABLE app.product RENAME y TO z; ALTER TABLE app.product RENAME TO item; COMMIT",
    );
    assert_eq!(short(&db), "1|1 2|1");
}

#[test]
fn lock_timeout_ends_a_rename_that_waits_for_the_graph() {
    let db = store();
    let writer = db.connect();
    writer.run("BEGIN; SELECT gt_define('node Note', 'g')");
    assert_eq!(
        db.sqlstate("SET lock_timeout = 100; ALTER TABLE app.product RENAME stock TO n"),
        "55P03"
    );
}

#[test]
fn no_call_fails_while_names_keep_changing() {
    ["statement", "commit", "manual"].into_iter().for_each(rename_beside_users);
}

fn rename_beside_users(timing: &str) {
    let db = store();
    db.run(&format!("SELECT gt_watch('Short', timing => '{timing}')"));
    let (is_done, calls) = (AtomicBool::new(false), AtomicU32::new(0));
    let work = [
        "INSERT INTO app.product VALUES (nextval('app.ids'), 'new', 0)",
        "INSERT INTO app.sale VALUES (nextval('app.ids'), 2, 7)",
        "SELECT gt_apply('Restock', graph => 'g')",
        "SELECT gt_run('Restock', graph => 'g')",
        "SELECT gt_match('Short', '{\"s\": 1}', 'g')",
    ];
    db.run("CREATE SEQUENCE app.ids START 10");
    thread::scope(|scope| {
        let users = work.map(|sql| {
            let (user, is_done, calls) = (db.connect(), &is_done, &calls);
            scope.spawn(move || {
                while !is_done.load(Relaxed) {
                    user.run(sql);
                    calls.fetch_add(1, Relaxed);
                }
                assert_eq!(user.take_notices(), []);
            })
        });
        let mut outcome = Ok(Vec::new());
        for [old, new] in [["stock", "n"], ["n", "stock"]].repeat(10) {
            let seen = calls.load(Relaxed);
            while calls.load(Relaxed) < seen + 10 && !users.iter().any(|it| it.is_finished()) {
                thread::yield_now();
            }
            outcome = outcome.and_then(|_| {
                db.try_rows(&format!("ALTER TABLE app.product RENAME {old} TO {new}"))
            });
        }
        is_done.store(true, Relaxed);
        outcome.unwrap();
    });
    assert_well(&db);
    db.run("SELECT gt_refresh()");
    assert!(short(&db).contains("|5"));
}
