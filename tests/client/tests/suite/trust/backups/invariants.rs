//! Constraints and triggers through a dump and restore.

use std::process::Command;

use gt_tests::{TestDb, output_of};
use tempfile::NamedTempFile;

use crate::contract::invariants::{OK, assert_verdicts};

const DEPOT: &str = include_str!("../../../../../shop/depot.sql");
const CHECK: &str = "CALL stock.check_depot()";

fn depot() -> TestDb {
    let db = TestDb::new();
    db.run(DEPOT);
    db
}

/// A new database, after one `pg_restore` for each list of options.
fn restored(original: &TestDb, passes: &[&[&str]]) -> TestDb {
    let (dump, copy) = (NamedTempFile::new().unwrap(), TestDb::without_extension());
    output_of(
        Command::new("pg_dump")
            .args(["-Fc", "-Z0", "--no-sync", original.name(), "-f"])
            .arg(dump.path()),
    );
    for options in passes {
        output_of(
            Command::new("pg_restore")
                .args(["--exit-on-error", "-d", copy.name()])
                .args(*options)
                .arg(dump.path()),
        );
    }
    copy
}

#[test]
fn they_hold_after_each_kind_of_restore() {
    let original = depot();
    let kinds: [&[&[&str]]; 5] = [
        &[&[]],
        &[&["--single-transaction"]],
        &[&["-j", "2"]],
        &[&[], &["--clean"]],
        &[&["--schema-only"], &["--data-only", "--disable-triggers"]],
    ];
    for passes in kinds {
        println!("with {passes:?}");
        restored(&original, passes).run(CHECK);
    }
    original.run(CHECK);
}

#[test]
fn a_restore_neither_checks_nor_runs_them_nor_tolerates_more() {
    let original = depot();
    original.run("SET session_replication_role = replica; UPDATE depot.box SET size = 20");
    let copy = restored(&original, &[&["--single-transaction"]]);
    assert_eq!((copy.count("depot.fits"), copy.count("depot.markfull")), (2, 1));
    let grow = |id: u32| format!("UPDATE depot.box SET size = 21 WHERE id = {id}");
    assert_verdicts(&copy, &[(&grow(1), OK), (&grow(2), "Fits")]);
}

#[test]
fn a_rename_is_followed_before_and_after_a_restore() {
    let original = depot();
    original
        .run("ALTER TABLE stock.bin RENAME room TO space; ALTER TABLE stock.bin RENAME TO slot");
    let copy = restored(&original, &[&[]]);
    copy.run("ALTER TABLE stock.slot RENAME aisle TO lane; ALTER TABLE stock.slot RENAME TO bin");
    copy.run(CHECK);
}

#[test]
fn a_suspended_graph_is_restored_with_what_it_tolerates() {
    let original = depot();
    original.run("SELECT gt_suspend('depot')");
    let copy = restored(&original, &[&[]]);
    let resume = "SELECT gt_resume('depot')";
    assert_verdicts(
        &copy,
        &[(&format!("UPDATE depot.box SET size = 20; {resume}"), "Fits"), (resume, OK)],
    );
    copy.run(CHECK);
}

#[test]
fn partitions_are_restored_with_their_checks() {
    let original = TestDb::new();
    original.run("CREATE TABLE line (id int PRIMARY KEY, amount int) PARTITION BY RANGE (id)");
    original.run(
        "SELECT gt_define('node Line from table public.line
           constraint Paired { match (l:Line) require (:Line {amount: -l.amount}) }', 'ledger');
         CREATE TABLE early PARTITION OF line FOR VALUES FROM (0) TO (10);
         CREATE TABLE late PARTITION OF line DEFAULT;
         INSERT INTO line VALUES (1, 5), (11, -5)",
    );
    // A parallel restore may load a partition at any time, even after the triggers are made.
    let (schema, rows) = (["--schema-only"], ["--data-only", "-t", "early", "-t", "late"]);
    let [graph, catalog] = ["gt_graph", "gt_catalog"].map(|table| ["--data-only", "-t", table]);
    let orders: [&[&[&str]]; 5] = [
        &[&["-j", "2"]],
        &[&schema, &rows, &graph, &catalog],
        &[&schema, &graph, &rows, &catalog],
        &[&schema, &catalog, &rows, &graph],
        &[&schema, &graph, &catalog, &rows],
    ];
    for passes in orders {
        println!("with {passes:?}");
        assert_verdicts(
            &restored(&original, passes),
            &[("TRUNCATE early", "Paired"), ("DELETE FROM late", "Paired"), ("TRUNCATE line", OK)],
        );
    }
}
