//! The work follows the change. It is counted in rows and in locks.

use super::*;

/// The rows of `app` that the statement and its check read. It is the least of three tries, since
/// planning takes a sample of each table.
fn rows_read(db: &Connection, statement: &str) -> i64 {
    let so_far = "SELECT sum(pg_stat_get_xact_tuples_returned(oid))::int8 FROM pg_class
                  WHERE relnamespace = 'app'::regnamespace";
    let read = |_| {
        db.run("BEGIN");
        let before: i64 = db.one(so_far);
        db.run(&format!("{statement}; SELECT gt_refresh()"));
        let after: i64 = db.one(so_far);
        db.run("ROLLBACK");
        after - before
    };
    (0..3).map(read).min().unwrap()
}

#[test]
fn a_check_and_a_run_read_little_of_a_large_table() {
    for timing in ["", "immediate", "not valid"] {
        let db = firm();
        db.run(
            "INSERT INTO dept SELECT n, 'd', 1000 FROM generate_series(3, 1000) n;
             INSERT INTO employee SELECT n, 'e', 20, n / 5, CASE WHEN n % 5 > 0 THEN n - 1 END FROM generate_series(15, 5000) n;
             INSERT INTO project SELECT n, 'p', true FROM generate_series(15, 3000) n;
             INSERT INTO assignment SELECT n, n FROM generate_series(15, 3000) n; ANALYZE dept, employee, project, assignment",
        );
        guard_firm(&db, timing);
        db.define("rule Floor { match (e:Employee)-[:manager]->(m) where m.salary < e.salary set m.salary = e.salary }  trigger Floors { Floor }");
        for statement in [
            "UPDATE employee SET salary = 25 WHERE id = 104",
            "UPDATE employee SET manager_id = 204, dept_id = 7 WHERE id = 100",
            "UPDATE assignment SET employee_id = 1 WHERE project_id = 100",
            "DELETE FROM employee WHERE id = 4002",
        ] {
            let read = rows_read(&db, statement);
            assert!(read < 300, "{timing} {statement} read {read} rows");
        }
    }
}

#[test]
fn until_its_commit_a_writer_holds_nothing_that_another_needs() {
    let db = guarded_firm("");
    db.run(&format!("BEGIN; {UNSTAFF}; UPDATE dept SET budget = 90 WHERE id = 1"));
    db.connect().run("SET lock_timeout = '10s'; INSERT INTO app.assignment VALUES (1, 1)");
    db.run("COMMIT");
}
