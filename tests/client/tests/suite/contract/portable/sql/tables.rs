//! The tables have PostgreSQL's names, and keep the invariants that the manual lists.

use gt_tests::TestDb;

use super::{Copy, Target};

const TYPES: &str = "
    enum Level { LOW, HIGH }
    node Person { name text not null default 'it''s', email text unique, level Level, city text indexed }
    node Member { fee numeric(4, 1) default 2.5, since timestamptz default now() }
    node Student extends Person, Member { active boolean default true }
    node Course
    unique edge takes: Student -> Course
    edge likes: Person -> Course
    edge loves extends likes: Student -> Course
    edge leads: Person -> one Course
    edge major: Person -> one Course as column
    relation Exam (candidate: Student, course: Course)";

const ROWS: &str = "
    INSERT INTO course (id) VALUES (1), (2);
    INSERT INTO student (id, email, major, since) VALUES (3, 'a', 1, NULL);
    INSERT INTO person (id, email) VALUES (4, 'A'), (5, 'a ');
    INSERT INTO takes VALUES (6, 3, 1); INSERT INTO loves VALUES (7, 3, 1);
    INSERT INTO leads VALUES (8, 4, 1); INSERT INTO exam VALUES (9, 3, 1)";

const RELATIONS: &str = "person member student course takes likes loves leads major exam";

const VIOLATIONS: &[&str] = &[
    "INSERT INTO course (id) VALUES (1)",
    "INSERT INTO person (id, name) VALUES (20, NULL)",
    "INSERT INTO person (id, email) VALUES (20, 'a')",
    "INSERT INTO person (id, level) VALUES (20, 'low')",
    "INSERT INTO takes VALUES (20, 3, 1)",
    "INSERT INTO takes VALUES (20, 4, 2)",
    "INSERT INTO leads VALUES (20, 4, 2)",
    "INSERT INTO loves_own VALUES (20, 3, 2)",
    "INSERT INTO exam (id, candidate) VALUES (20, 3)",
    "UPDATE person SET major = 99",
];

#[test]
fn tables_and_views_keep_their_names_and_constraints() {
    let targets = Target::both();
    let db = TestDb::new();
    db.define(TYPES);
    db.run(ROWS);
    let copies = targets.each_ref().map(|target| Copy::of(&db, "public", target));
    let compare = || {
        let pair = |name| (format!("public.{name}"), format!("SELECT * FROM {name}"));
        copies.each_ref().map(|copy| copy.compare_queries(RELATIONS.split(' ').map(pair).collect()))
    };
    assert_eq!(compare(), [[3, 1, 1, 2, 1, 1, 1, 1, 1, 1]; 2]);
    let change = "INSERT INTO person (id) VALUES (10); DELETE FROM course WHERE id = 1;";
    for target in &targets {
        target.run("INSERT INTO gt_root_member VALUES (10, 'person'), (20, 'person');");
        for violation in VIOLATIONS {
            assert!(db.sqlstate(violation).starts_with("23"), "{violation}");
            let error = target.try_run(&format!("{violation};")).expect_err(violation);
            let is_violation = ["constraint failed", "(23000)", "doesn't have a default"];
            assert!(is_violation.iter().any(|it| error.contains(it)), "{violation}: {error}");
        }
        target.run(change);
    }
    db.run(change);
    assert_eq!(compare(), [[4, 1, 1, 1, 0, 0, 0, 0, 0, 0]; 2]);
}
