//! Constraints and triggers, on one connection.

mod bounds;
mod cost;
mod definitions;
mod meaning;
mod migrations;
mod names;
mod partitions;
mod random;
mod refusals;
mod reports;
mod step_limit;
mod timing;
mod tolerated;
mod tools;
mod triggers;
mod triggers_beside_others;
mod whole_data;
mod writers;

use gt_tests::{Connection, DbError, SqlState, TestDb, describe};

use super::fixtures::call;

const FIRM_TABLES: &str = "
    CREATE SCHEMA app; CREATE SCHEMA g; SET search_path = g, app, public;
    CREATE TABLE app.dept (id int PRIMARY KEY, name text, budget int);
    CREATE TABLE app.employee (
      id int PRIMARY KEY, name text, salary int,
      dept_id int REFERENCES dept ON DELETE SET NULL ON UPDATE CASCADE,
      manager_id int REFERENCES employee ON DELETE SET NULL ON UPDATE CASCADE);
    CREATE TABLE app.project (id int PRIMARY KEY, name text, active bool);
    CREATE TABLE app.assignment (
      employee_id int REFERENCES employee ON DELETE CASCADE ON UPDATE CASCADE,
      project_id int REFERENCES project ON DELETE CASCADE ON UPDATE CASCADE,
      PRIMARY KEY (employee_id, project_id));
    CREATE INDEX ON employee (dept_id);
    CREATE INDEX ON employee (manager_id);
    CREATE INDEX ON assignment (project_id)";

/// Employee 3 reports to 2, who reports to 1. Only 3 works on a project, the active one.
const FIRM_ROWS: &str = "
    INSERT INTO dept VALUES (1, 'd1', 100), (2, 'd2', 100);
    INSERT INTO employee VALUES
      (1, 'e1', 40, 1, NULL), (2, 'e2', 40, 1, 1), (3, 'e3', 30, 2, 2), (4, 'e4', 30, 2, NULL);
    INSERT INTO project VALUES (1, 'p1', true), (2, 'p2', false);
    INSERT INTO assignment VALUES (3, 1)";

const FIRM_TYPES: &str = "
    node Dept from table app.dept
    node Employee from table app.employee
    node Project from table app.project
    edge in_dept: Employee -> one Dept from column (dept_id)
    edge manager: Employee -> one Employee from column (manager_id)
    edge works_on: Employee -> Project from table app.assignment source (employee_id) target (project_id)";

pub const NO_CYCLE: &str = "constraint NoCycle { forbid (e:Employee)-[:manager*]->(e) message 'reporting cycle at ' || e.name }";
pub const STAFFED: &str =
    "constraint Staffed { match (p:Project) where p.active require (p)<-[:works_on]-() }";
pub const BUDGET: &str = "constraint Budget { match (d:Dept) check sum { (d)<-[:in_dept]-(e) return e.salary } <= d.budget }";

pub const FLOORS: &str = "
    rule Floor { match (e:Employee) where e.salary < 10 set e.salary = 10 }
    trigger Floors { Floor }";

/// A write that breaks each of those three.
pub const CLOSE_CYCLE: &str = "UPDATE employee SET manager_id = 3 WHERE id = 1";
pub const UNSTAFF: &str = "DELETE FROM assignment";
pub const OVERSPEND: &str = "UPDATE employee SET salary = 61 WHERE id = 1";

/// What may stand before `constraint` to say when it is checked.
pub const TIMINGS: [&str; 2] = ["", "immediate"];

/// Tables in `app`, and their types in the graph `g`.
pub fn load_firm(db: &Connection) {
    db.run(FIRM_TABLES);
    db.run(FIRM_ROWS);
    db.define(FIRM_TYPES);
}

pub fn guard_firm(db: &Connection, timing: &str) {
    db.define(&format!("{timing} {NO_CYCLE} {timing} {STAFFED} {timing} {BUDGET}"));
}

fn firm() -> TestDb {
    let db = TestDb::new();
    load_firm(&db);
    db
}

fn guarded_firm(timing: &str) -> TestDb {
    let db = firm();
    guard_firm(&db, timing);
    db
}

fn under_both_timings(test: impl Fn(&TestDb, &str)) {
    for timing in TIMINGS {
        println!("with the timing {timing:?}");
        test(&TestDb::new(), timing);
    }
}

fn in_guarded_firm(test: impl Fn(&TestDb)) {
    under_both_timings(|db, timing| {
        load_firm(db);
        guard_firm(db, timing);
        test(db);
    });
}

const TASKS: &str = "
    node Task { done boolean not null default false, blocked boolean not null default false, note text }
    edge needs: Task -> Task
    rule MarkBlocked {
      match (t:Task) where not t.blocked and exists { (t)-[:needs]->(other) where not other.done }
      set t.blocked = true
    }
    rule ClearBlocked {
      match (t:Task) where t.blocked forbid (t)-[:needs]->(other) where not other.done
      set t.blocked = false
    }";

const UPKEEP: &str = "trigger Upkeep { MarkBlocked | ClearBlocked }";

/// Tasks 1 to 4, of which 2 needs 1. There is no trigger yet, so none is marked.
fn load_tasks(db: &Connection) {
    db.define(TASKS);
    db.run("INSERT INTO task (id) VALUES (1), (2), (3), (4); INSERT INTO needs VALUES (101, 2, 1)");
}

fn kept_tasks() -> TestDb {
    let db = TestDb::new();
    load_tasks(&db);
    db.define(UPKEEP);
    db
}

fn blocked(db: &Connection) -> String {
    super::fixtures::ids(db, "task WHERE blocked")
}

fn define(source: &str) -> String {
    call("gt_define", source)
}

pub const OK: &str = "committed";

/// The constraint that an error names, or else all of the error.
fn blame(error: &DbError) -> String {
    match error.constraint() {
        Some(name) if error.code() == &SqlState::CHECK_VIOLATION => name.to_owned(),
        _ => describe(error),
    }
}

/// Runs the statements as one transaction, and gives `OK` or what refused it.
pub fn verdict(db: &Connection, sql: &str) -> String {
    if let Err(error) = db.try_rows(&format!("BEGIN; {sql}")) {
        db.run("ROLLBACK");
        return blame(&error);
    }
    db.try_rows("COMMIT").map_or_else(|error| blame(&error), |_| OK.to_owned())
}

/// Runs each transaction in turn. It must give `OK`, a constraint's name, or an SQLSTATE.
#[track_caller]
pub fn assert_verdicts(db: &Connection, steps: &[(&str, &str)]) {
    let difference = |&(sql, expected): &(&str, &str)| {
        let got = verdict(db, sql);
        let is_same = got == expected || got.starts_with(&format!("{expected} ERROR"));
        (!is_same).then(|| format!("{sql}\n  expected {expected}\n  got      {got}\n"))
    };
    let differences: String = steps.iter().filter_map(difference).collect();
    assert!(differences.is_empty(), "{differences}");
}

#[track_caller]
pub fn assert_firm_is_guarded(db: &Connection) {
    assert_verdicts(db, &[(CLOSE_CYCLE, "NoCycle"), (UNSTAFF, "Staffed"), (OVERSPEND, "Budget")]);
}

/// Commits the statements without checks and triggers, as replication does.
fn smuggle(db: &Connection, sql: &str) {
    db.run("SET session_replication_role = replica");
    db.run(sql);
    db.run("RESET session_replication_role");
}

/// The triggers that gt has put on the tables in `app`.
fn triggers_on_app(db: &Connection) -> i64 {
    db.count(
        "pg_trigger JOIN pg_class ON pg_class.oid = tgrelid
         WHERE NOT tgisinternal AND relnamespace = 'app'::regnamespace",
    )
}

#[track_caller]
fn assert_mentions(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(text.contains(phrase), "no \"{phrase}\" in:\n{text}");
    }
}
