use gt_tests::{TestDb, on_both_engines};

use super::{load_example, refused_at_commit, run};

/// Of the release, and of its part, the build.
fn statuses(db: &TestDb) -> Vec<String> {
    db.rows("SELECT status, finished_at IS NOT NULL FROM task WHERE id <= 2 ORDER BY id")
}

#[test]
fn a_status_follows_its_parts_at_any_depth() {
    let db = TestDb::new();
    load_example(&db, "status");
    assert_eq!(statuses(&db), ["started|f", "started|f"]);
    for (write, expected) in [
        ("UPDATE task SET status = 'done' WHERE id = 4", ["started|f", "done|t"]),
        ("UPDATE task SET status = 'done' WHERE id = 5", ["done|t", "done|t"]),
        ("INSERT INTO task VALUES (6, 2, 'review')", ["started|f", "started|f"]),
        ("UPDATE task SET status = 'done' WHERE id = 1", ["started|f", "started|f"]),
        ("UPDATE task SET parent_id = 1 WHERE id = 6", ["started|f", "done|t"]),
        ("DELETE FROM task WHERE id = 6", ["done|t", "done|t"]),
        ("UPDATE task SET status = 'open' WHERE id > 2", ["open|f", "open|f"]),
    ] {
        db.run(write);
        assert_eq!(statuses(&db), expected, "{write}");
    }
    refused_at_commit(&db, "UPDATE task SET parent_id = 3 WHERE id = 1", "NoCycle");
}

#[test]
fn the_rules_run_by_hand_leave_what_the_trigger_would() {
    on_both_engines(|db| {
        load_example(db, "status");
        db.run("BEGIN; UPDATE task SET status = 'done' WHERE id IN (4, 5)");
        assert_eq!(statuses(db), ["started|f", "started|f"]);
        assert_eq!(run(db, "FollowParts"), 2);
        assert_eq!(statuses(db), ["done|t", "done|t"]);
        db.run("COMMIT");
        assert_eq!(statuses(db), ["done|t", "done|t"]);
    });
}
