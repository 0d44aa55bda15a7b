//! Relations, containment, the further kinds of edge, and the generic view of a graph.

mod containment;
mod edge_kinds;
mod generic;
mod relations;

use gt_tests::{Connection, TestDb, on_both_engines};

use super::fixtures::call;

const CAMPUS: &str = "
    node Person { name text }
    node Student extends Person
    node Professor extends Person
    node Course
    node Topic
    node Box

    edge takes: Student -> Course opposite taken_by { grade int }
    edge witnessed: Person -> takes
    edge doubts: Person -> witnessed
    edge teaches: [1..2] Professor -> [1..*] Course
    edge knows: Person <-> Person { since int }
    edge mentors extends knows: Professor <-> Student { hours int }
    unique edge near: Topic <-> Topic
    edge twin: Topic <-> one Topic
    abstract unique edge cites: Topic -> Topic
    edge quotes extends cites: Topic -> Topic
    edge refutes extends cites: Topic -> Topic
    ordered edge agenda: Course -> Topic
    edge likes: Person -> Topic
    edge likes: Course -> Topic
    containment edge holds: Box -> Box
    containment edge hides: Box -> Box
    containment edge seats: Box -> Student
    containment edge files: Box -> takes
    relation Exam (candidate: Student, examiners: [1..*] ordered Professor, course: Course) { mark int }
    relation Appeal (about: takes)";

/// Students 1 and 2, professors 3 and 4, course 5, topics 6 to 8 and boxes 11 to 14. The students
/// take the course, by edges 21 and 22.
fn on_campus(test: impl Fn(&TestDb)) {
    on_both_engines(|db| {
        db.define(CAMPUS);
        db.run(
            "INSERT INTO student (id, name) VALUES (1, 'Ann'), (2, 'Bob');
             INSERT INTO professor (id, name) VALUES (3, 'Cy'), (4, 'Di');
             INSERT INTO course VALUES (5); INSERT INTO topic VALUES (6), (7), (8);
             INSERT INTO box VALUES (11), (12), (13), (14);
             INSERT INTO takes VALUES (21, 1, 5, 2), (22, 2, 5, NULL);
             SELECT setval('gt_ids', 1000)",
        );
        test(db);
    });
}

/// The statement that applies an unnamed rule to all its matches.
fn rule(body: &str) -> String {
    call("gt_execute", body)
}

/// Each statement must fail with `sqlstate`.
#[track_caller]
fn all_fail(db: &Connection, sqlstate: &str, statements: &[&str]) {
    for sql in statements {
        assert_eq!(db.sqlstate(sql), sqlstate, "{sql}");
    }
}

/// Runs each statement on the same graph, and `check` after it.
fn after_each(db: &Connection, statements: &[&str], check: impl Fn()) {
    for sql in statements {
        println!("after {sql}");
        db.run("BEGIN");
        db.run(sql);
        check();
        db.run("ROLLBACK");
    }
}

/// The number of matches, on which `gt_query` and the chosen engine must agree.
#[track_caller]
fn matches(db: &Connection, pattern: &str) -> i64 {
    let body = format!("match {pattern}");
    let queried = db.rows(&call("gt_query", &body)).len() as i64;
    assert_eq!(db.one::<i64>(&rule(&body)), queried, "{pattern}");
    queried
}
