//! Dumps, renames and copies of a graph that has watches.

use std::process::Command;

use gt_tests::TestDb;

use super::adopted::{PARTITIONED, READINGS};
use super::{
    CHECKS, assert_current, assert_follows, load_watched_network, tables_with_triggers, watch,
    watched_network, watched_store,
};
use crate::contract::fixtures::exists;

fn restore(from: &TestDb, options: &[&str], to: &TestDb) {
    let dump = Command::new("pg_dump").args(options).arg(from.name()).output().expect("pg_dump");
    assert!(dump.status.success(), "{}", String::from_utf8_lossy(&dump.stderr));
    to.psql(&String::from_utf8(dump.stdout).expect("a dump in UTF-8"));
}

#[test]
fn a_restored_database_goes_on_watching() {
    let db = watched_store();
    db.run("SET search_path = public");
    db.run(PARTITIONED);
    db.run("SET search_path = g, public");
    load_watched_network(&db);
    watch(&db, READINGS);
    db.run("INSERT INTO reading VALUES (1, 9, NULL), (11, 5, 1)");
    let in_parts: &[&[&str]] = &[&["--schema-only"], &["--data-only", "--disable-triggers"]];
    for parts in [&[&[][..]], in_parts] {
        let copy = TestDb::without_extension();
        parts.iter().for_each(|options| restore(&db, options, &copy));
        copy.run("SET search_path = g, public");
        assert_eq!(assert_current(&copy, "a restore"), assert_current(&db, "a dump"));
        assert_follows(
            &copy,
            &[
                "DELETE FROM host WHERE id = 2",
                "SELECT gt_apply('Unlinked')",
                "DELETE FROM customer WHERE id = 2",
                "UPDATE teens SET v = 10",
                "TRUNCATE teens",
            ],
        );
        copy.run("SELECT gt_drop_graph('g')");
        assert_eq!(tables_with_triggers(&copy), [""; 0]);
    }
}

#[test]
fn a_graph_dumped_alone_goes_on_watching() {
    let db = TestDb::new();
    db.run("CREATE SCHEMA g; SET search_path = g, public");
    load_watched_network(&db);
    let copy = TestDb::new();
    restore(&db, &["--schema", "g"], &copy);
    copy.run("SET search_path = g, public");
    assert_follows(&copy, &["DELETE FROM host WHERE id = 2"]);
}

#[test]
fn a_renamed_graph_goes_on_watching() {
    let db = watched_store();
    load_watched_network(&db);
    let other = db.connect();
    other.run("UPDATE sale SET net = 11 WHERE id = 1");
    db.run("ALTER SCHEMA g RENAME TO h; SET search_path = h, public");
    other.run("UPDATE sale SET net = 12");
    assert_eq!(db.count("Large_matches"), 3);
    assert_follows(&db, &["DELETE FROM customer WHERE id = 2", "SELECT gt_apply('Unlinked')"]);
    db.run("SELECT gt_unwatch('Large'), gt_unwatch('Idle')");
    assert_eq!(tables_with_triggers(&db), ["host", "link", "router", "server"]);
}

#[test]
fn a_copy_of_the_graph_has_no_watches() {
    let db = watched_network();
    let before = assert_current(&db, "the setup");
    db.run("SELECT gt_copy_graph('public', 'copy'); DELETE FROM copy.host WHERE id = 1");
    assert!(exists(&db, "copy.low") && !exists(&db, "copy.low_matches"));
    db.run("SET search_path = copy, public");
    watch(&db, CHECKS);
    assert_follows(&db, &["DELETE FROM host"]);
    db.run("RESET search_path");
    assert_eq!(assert_current(&db, "changes to the copy"), before);
}
