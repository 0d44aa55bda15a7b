use gt_tests::{TestDb, on_both_engines};

use super::{load_example, refused_at_commit, run};

const MANAGERS: &str = "SELECT id, manager_id FROM employee ORDER BY id";

#[test]
fn sql_may_pass_through_a_cycle_but_not_commit_one() {
    let db = TestDb::new();
    load_example(&db, "hierarchy");
    refused_at_commit(&db, "UPDATE employee SET manager_id = 5 WHERE id = 1", "NoCycle");
    refused_at_commit(&db, "INSERT INTO employee VALUES (7, 'a', 8), (8, 'b', 7)", "NoCycle");
    let message =
        refused_at_commit(&db, "UPDATE employee SET manager_id = 6 WHERE id = 6", "NoCycle");
    assert_eq!(message, "the tester would be their own superior");

    db.run("BEGIN; UPDATE employee SET manager_id = 5 WHERE id = 4");
    db.run("UPDATE employee SET manager_id = 3 WHERE id = 5; COMMIT");
    assert_eq!(db.rows(MANAGERS), ["1|", "2|1", "3|1", "4|5", "5|3", "6|4"]);
}

#[test]
fn a_rule_cannot_move_a_manager_below_their_own_team() {
    on_both_engines(|db| {
        load_example(db, "hierarchy");
        assert_eq!(run(db, "Move(e: 4, boss: 2)"), 1);
        refused_at_commit(db, "SELECT gt_run('Move(e: 2, boss: 5)')", "NoCycle");
        assert_eq!(db.rows(MANAGERS), ["1|", "2|1", "3|1", "4|2", "5|4", "6|4"]);
    });
}
