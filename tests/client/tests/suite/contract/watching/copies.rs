//! Equal rows in the table of a watch that writers refresh side by side.

use gt_tests::TestDb;

use super::{assert_current, watch};

fn equal_rows(count: u32) -> TestDb {
    let db = TestDb::new();
    watch(&db, "node Item { v int } pattern Sizes { match (i:Item) return i.v }");
    db.run(&format!("INSERT INTO item SELECT generate_series(1, {count}), 7"));
    db.run("SET lock_timeout = '20s'");
    db
}

#[test]
fn writers_take_different_copies_without_waiting() {
    let db = equal_rows(100);
    let other = db.connect();
    other.run("BEGIN; DELETE FROM item WHERE id <= 97");
    db.run("BEGIN ISOLATION LEVEL REPEATABLE READ; DELETE FROM item WHERE id = 98");
    other.run("COMMIT");
    db.run("DELETE FROM item WHERE id = 99; COMMIT");
    assert_eq!(assert_current(&db, "both commits"), ["(7)"]);
}

#[test]
fn a_writer_takes_its_own_copy_and_leaves_the_committed_one() {
    let db = equal_rows(1);
    let other = db.connect();
    other.run("BEGIN; SAVEPOINT s; INSERT INTO item VALUES (2, 7); RELEASE s");
    other.run("DELETE FROM item WHERE id = 2");
    db.run("DELETE FROM item WHERE id = 1");
    other.run("COMMIT");
    assert_eq!(assert_current(&db, "both commits"), [""]);
}

#[test]
fn a_writer_waits_for_a_copy_that_a_reader_has_locked() {
    let db = equal_rows(1);
    let reader = db.connect();
    reader.run("BEGIN; SELECT FROM Sizes_matches FOR SHARE");
    db.run("SET lock_timeout = '10ms'");
    let error = db.try_rows("DELETE FROM item").unwrap_err();
    assert_eq!(error.code().code(), "55P03");
    reader.run("COMMIT");
    db.run("DELETE FROM item");
    assert_eq!(assert_current(&db, "the second try"), [""]);
}
