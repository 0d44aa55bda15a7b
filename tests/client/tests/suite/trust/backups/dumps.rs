//! pg_dump and pg_restore.

use std::process::Command;

use gt_tests::{TestDb, on_both_engines, output_of};
use tempfile::NamedTempFile;

use crate::trust::faults::shop::{self, AUDIT, DAY, assert_working, contents, objects};

fn dump(db: &TestDb, options: &[&str]) -> NamedTempFile {
    let file = NamedTempFile::new().unwrap();
    let mut command = Command::new("pg_dump");
    output_of(command.args(options).args(["-Z0", "--no-sync", db.name(), "-f"]).arg(file.path()));
    file
}

fn pg_restore(db: &TestDb, dump: &NamedTempFile, options: &[&str]) -> Command {
    let mut command = Command::new("pg_restore");
    command.args(["--exit-on-error", "-d", db.name()]).args(options).arg(dump.path());
    command
}

fn restore(db: &TestDb, dump: &NamedTempFile, options: &[&str]) {
    output_of(&mut pg_restore(db, dump, options));
}

fn run_script(db: &TestDb, dump: &NamedTempFile) {
    db.psql(&format!("\\i '{}'", dump.path().display()));
}

/// An empty database, used as `original` is.
fn database_like(original: &TestDb) -> TestDb {
    let db = TestDb::without_extension();
    db.use_engine(&original.one::<String>("SHOW gt.engine"));
    db.run("SET search_path = shop, public");
    db
}

#[track_caller]
fn assert_usable(db: &TestDb) {
    assert_working(db);
    db.run("CALL audit.check_definable()");
}

/// `transfer` takes the shop from the first database to the second, which is empty.
fn arrives(articles: u32, transfer: impl Fn(&TestDb, &TestDb)) {
    on_both_engines(|original| {
        shop::load(original, articles);
        let copy = database_like(original);
        transfer(original, &copy);
        assert_eq!(objects(&copy), objects(original));
        assert_eq!(contents(&copy), contents(original));
        assert_usable(&copy);
    });
}

#[test]
fn a_plain_dump_restores() {
    arrives(shop::SMALL, |original, copy| run_script(copy, &dump(original, &[])));
}

#[test]
fn a_custom_dump_restores_in_parallel() {
    arrives(shop::LARGE, |original, copy| restore(copy, &dump(original, &["-Fc"]), &["-j", "4"]));
}

#[test]
fn the_data_restores_after_the_schema_with_triggers_disabled() {
    arrives(shop::SMALL, |original, copy| {
        let dump = dump(original, &["-Fc"]);
        restore(copy, &dump, &["--schema-only"]);
        restore(copy, &dump, &["--data-only", "--disable-triggers", "--single-transaction"]);
        // ENABLE TRIGGER ALL has made them fire only where session_replication_role is origin.
        copy.run("SELECT gt_watch('Hold')");
    });
}

#[test]
fn one_graph_restores_with_its_adopted_tables_and_without_its_neighbour() {
    arrives(shop::SMALL, |original, copy| {
        original.run("SELECT gt_define('node Van', graph => 'fleet')");
        copy.run("CREATE EXTENSION gt SCHEMA public");
        copy.run(AUDIT);
        run_script(copy, &dump(original, &["-n", "shop", "-n", "crm"]));
        assert_eq!(copy.count("gt_graphs"), 1);
    });
}

#[test]
fn one_graph_restores_beside_adopted_tables_that_are_there_already() {
    arrives(shop::SMALL, |original, copy| {
        copy.run("CREATE EXTENSION gt SCHEMA public");
        copy.run(AUDIT);
        // The watch's triggers on these tables name the graph, which is not there yet.
        let adopted = dump(original, &["-Fc", "-n", "crm"]);
        restore(copy, &adopted, &["--section=pre-data", "--section=data"]);
        copy.run("ALTER TABLE crm.customer ADD PRIMARY KEY (customer_no)");
        restore(copy, &dump(original, &["-Fc", "-n", "shop"]), &[]);

        // Without them the watch is stale, and a rule must not trust it.
        copy.run("BEGIN; UPDATE crm.customer SET credit = 1000");
        assert_eq!(copy.rows("SELECT gt_apply('Hold')"), [""]);
        copy.run("ROLLBACK; SELECT gt_watch('Hold')");
    });
}

#[test]
fn a_clean_restore_takes_a_live_connection_back() {
    on_both_engines(|db| {
        shop::load(db, shop::SMALL);
        let (dump, dumped) = (dump(db, &["-Fc"]), (objects(db), contents(db)));
        db.define("rule Pack { create (:Crate) }");
        db.run(DAY);
        restore(db, &dump, &["--clean", "-j", "2"]);
        assert_eq!((objects(db), contents(db)), dumped);
        assert_usable(db);
    });
}

#[test]
fn a_clean_restore_of_one_graph_leaves_its_neighbour() {
    on_both_engines(|db| {
        shop::load(db, shop::SMALL);
        let dump = dump(db, &["-Fc", "-n", "shop"]);
        let dumped = (objects(db), contents(db));
        db.run("SELECT gt_define('node Van rule Buy { create (:Van) }', graph => 'fleet')");
        db.run("SELECT gt_apply('Buy', graph => 'fleet'), gt_apply('Hold'), gt_unwatch('Ledger')");

        // The watch's triggers on the adopted table are not in the dump, so it cannot drop them.
        let options = ["--clean", "--if-exists", "--single-transaction"];
        let refused = pg_restore(db, &dump, &options).output().unwrap();
        assert!(String::from_utf8_lossy(&refused.stderr).contains("on table crm.customer depends"));
        db.run("SELECT gt_unwatch('Hold')");
        restore(db, &dump, &options);
        db.run("SELECT gt_watch('Hold')");
        assert_eq!((objects(db), contents(db)), dumped);
        assert_usable(db);
        db.run("SELECT gt_apply('Buy', graph => 'fleet')");
        assert_eq!(db.count("fleet.van"), 2);
    });
}

#[test]
fn a_graph_without_watches_restores_where_gt_is_not_installed() {
    on_both_engines(|original| {
        shop::load(original, shop::SMALL);
        original.run("SELECT gt_unwatch('Hold'), gt_unwatch('Ledger')");
        let copy = database_like(original);
        run_script(&copy, &dump(original, &["-n", "shop", "-n", "crm"]));
        copy.run(AUDIT);
        assert_eq!(contents(&copy), contents(original));
        assert_eq!(copy.count("hold"), original.count("gt_match('Hold')"));
        copy.run("CREATE EXTENSION gt SCHEMA public; SELECT gt_watch('Hold'), gt_watch('Ledger')");
        assert_usable(&copy);
    });
}
