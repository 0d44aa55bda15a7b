//! Constraints and triggers hold against any writer, and tell it nothing that it may not read.

use gt_tests::{Connection, DbError, TestDb};

use super::{DENIED, Role, assert_steps};
use crate::contract::invariants::{
    BUDGET, CLOSE_CYCLE, FLOORS, OK, TIMINGS, UNSTAFF, assert_firm_is_guarded, assert_verdicts,
    guard_firm, load_firm,
};

struct Firm<'a> {
    owner: Connection,
    /// May use the schema `app`, and nothing else yet.
    clerk: Connection,
    clerk_role: Role<'a>,
    owner_role: Role<'a>,
}

impl<'a> Firm<'a> {
    fn new(db: &'a TestDb, timing: &str) -> Self {
        let [owner_role, clerk_role] = ["owner", "clerk"].map(|job| Role::new(db, job));
        db.run(&format!("GRANT CREATE ON DATABASE {} TO {owner_role}", db.name()));
        let [owner, clerk] = [&owner_role, &clerk_role].map(Role::connect);
        load_firm(&owner);
        guard_firm(&owner, timing);
        clerk.run("SET search_path = app, public");
        let firm = Self { owner, clerk, clerk_role, owner_role };
        firm.grant("USAGE ON SCHEMA app");
        firm
    }

    fn grant(&self, rights: &str) {
        self.owner.run(&format!("GRANT {rights} TO {}", self.clerk_role));
    }
}

fn in_firm(test: impl Fn(&Firm)) {
    for timing in TIMINGS {
        println!("with the timing {timing:?}");
        test(&Firm::new(&TestDb::new(), timing));
    }
}

const LOOP: &str = "INSERT INTO employee (id, name, manager_id) VALUES (9, 'e9', 9)";

#[track_caller]
fn assert_only_named(error: &DbError, name: &str) {
    let text = format!("constraint \"{name}\" is violated");
    assert_eq!(
        (error.code().code(), error.constraint(), error.message(), error.detail()),
        ("23514", Some(name), &*text, None)
    );
}

#[test]
fn a_writer_who_may_read_nothing_is_checked_and_learns_only_the_name() {
    in_firm(|firm| {
        firm.grant("INSERT, DELETE, TRUNCATE ON employee, assignment");
        assert_only_named(&firm.clerk.error(LOOP), "NoCycle");
        assert_only_named(&firm.clerk.error(UNSTAFF), "Staffed");
        assert_only_named(&firm.clerk.error("TRUNCATE assignment"), "Staffed");
        assert_only_named(
            &firm.clerk.error("INSERT INTO employee VALUES (9, 'e9', 21, 1)"),
            "Budget",
        );
        assert_verdicts(&firm.clerk, &[("INSERT INTO employee VALUES (9, 'e9', 20, 1)", OK)]);
    });
}

#[test]
fn a_writer_who_may_read_the_tables_needs_no_right_on_the_graph_to_learn_all() {
    in_firm(|firm| {
        firm.grant("SELECT, INSERT ON employee");
        let error = firm.clerk.error(LOOP);
        assert_eq!(error.message(), "reporting cycle at e9");
        assert!(error.detail().unwrap().contains("e = 9"));
        assert_only_named(
            &firm.clerk.error("INSERT INTO employee VALUES (9, 'e9', 21, 1)"),
            "Budget",
        );
    });
}

#[test]
fn rights_on_columns_must_cover_what_the_message_reads() {
    in_firm(|firm| {
        firm.grant("SELECT (id, manager_id), UPDATE (manager_id) ON employee");
        assert_only_named(&firm.clerk.error(CLOSE_CYCLE), "NoCycle");
        firm.grant("SELECT (name) ON employee");
        assert!(firm.clerk.error(CLOSE_CYCLE).message().starts_with("reporting cycle at e"));
    });
}

#[test]
fn a_message_that_reads_another_table_is_for_those_who_may_read_that_too() {
    let db = TestDb::new();
    let firm = Firm::new(&db, "");
    firm.owner.define(
        "pattern Pay { match (e:Employee) return e, e.salary }
         constraint Funded { match (d:Dept) check d.budget < 500 message max { Pay(e, pay) return pay } }",
    );
    firm.grant("SELECT, UPDATE ON dept");
    assert_only_named(&firm.clerk.error("UPDATE dept SET budget = 500"), "Funded");
}

#[test]
fn rows_that_row_security_hides_count_and_are_not_shown() {
    in_firm(|firm| {
        firm.grant("ALL ON ALL TABLES IN SCHEMA app");
        firm.owner.run(
            "ALTER TABLE employee ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON employee USING (id = 1);
             ALTER TABLE project ENABLE ROW LEVEL SECURITY",
        );
        assert_firm_is_guarded(&firm.clerk);
        assert_only_named(&firm.clerk.error(CLOSE_CYCLE), "NoCycle");
        assert_only_named(&firm.clerk.error(UNSTAFF), "Staffed");
        assert_verdicts(&firm.clerk, &[("UPDATE assignment SET employee_id = 4", OK)]);
    });
}

#[test]
fn row_security_that_binds_the_owner_lets_nothing_through() {
    in_firm(|firm| {
        firm.owner.run(
            "ALTER TABLE employee ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;
             CREATE POLICY own ON employee USING (id = 1)",
        );
        assert_verdicts(&firm.owner, &[(CLOSE_CYCLE, "42501")]);
    });
}

#[test]
fn a_constraint_whose_owner_may_no_longer_read_refuses_writes() {
    let db = TestDb::new();
    let firm = Firm::new(&db, "");
    db.run(&format!("ALTER TABLE app.assignment OWNER TO {}", firm.clerk_role));
    assert_verdicts(&firm.clerk, &[(UNSTAFF, "55000")]);
    firm.clerk.run(&format!("GRANT SELECT ON assignment TO {}", firm.owner_role));
    assert_verdicts(&firm.clerk, &[(UNSTAFF, "Staffed")]);
}

#[test]
fn the_lists_of_violations_are_read_with_the_readers_rights() {
    let db = TestDb::new();
    let firm = Firm::new(&db, "");
    firm.owner.run("SELECT gt_drop('Budget'); UPDATE dept SET budget = 0");
    firm.owner.define(&format!("not valid {BUDGET}"));
    firm.grant("USAGE ON SCHEMA g");
    firm.grant("SELECT ON gt_catalog, gt_graph");
    firm.grant("INSERT ON employee");
    assert_steps(
        &firm.clerk,
        &[
            ("TABLE g.budget", DENIED),
            ("TABLE g.gt_tolerated_budget", DENIED),
            ("SELECT gt_validate('g')", DENIED),
            ("SELECT gt_match('Budget', graph => 'g')", DENIED),
            ("SELECT gt_why_not('Budget', graph => 'g')", DENIED),
            ("SELECT gt_drop('Budget', graph => 'g')", DENIED),
        ],
    );
    assert_only_named(&firm.clerk.error(&format!("{LOOP}; SELECT gt_refresh('g')")), "NoCycle");

    // Mending a violation needs no right on the table of those that are tolerated.
    firm.grant("UPDATE (budget) ON dept");
    firm.clerk.run("UPDATE dept SET budget = 100");
    assert_eq!(firm.owner.count("gt_tolerated_budget"), 0);
}

#[test]
fn only_the_owner_of_a_table_puts_a_constraint_or_a_trigger_on_it() {
    let db = TestDb::new();
    let firm = Firm::new(&db, "");
    firm.grant("ALL ON ALL TABLES IN SCHEMA app");
    db.run(&format!("CREATE SCHEMA mine AUTHORIZATION {}", firm.clerk_role));
    let define = |source: &str| {
        format!("SELECT gt_define('node Employee from table app.employee {source}', 'mine')")
    };
    assert_verdicts(
        &firm.clerk,
        &[
            (&define(""), OK),
            (&define("constraint Paid { forbid (e:Employee {salary: 0}) }"), "42501"),
            (&define(FLOORS), "42501"),
        ],
    );
}

#[test]
fn a_trigger_runs_as_the_owner_on_all_rows_and_without_the_writers_settings() {
    let db = TestDb::new();
    let firm = Firm::new(&db, "");
    firm.owner.run(
        "CREATE TABLE app.log (who text DEFAULT current_user);
         CREATE FUNCTION app.log() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN INSERT INTO log DEFAULT VALUES; RETURN NULL; END';
         CREATE TRIGGER log AFTER UPDATE ON employee FOR EACH ROW EXECUTE FUNCTION log();
         ALTER TABLE employee ENABLE ROW LEVEL SECURITY",
    );
    firm.owner.define(
        "rule Close { match (e:Employee)-[:in_dept]->(d {name: 'closed'}) where e.salary > 0
                      set e.salary = 0, e.name = concat(date '2030-02-03' + e.id) }
         trigger Closing { Close }",
    );
    firm.grant("SELECT (id), UPDATE (name) ON dept");
    firm.clerk.run(
        "SET DateStyle = German; SET search_path = ''; CREATE TEMP TABLE log (who text);
         UPDATE app.dept SET name = 'closed' WHERE id = 1",
    );
    assert_eq!(
        firm.owner.rows("SELECT name FROM employee WHERE salary = 0 ORDER BY id"),
        ["2030-02-04", "2030-02-05"]
    );
    assert_eq!(firm.owner.rows("SELECT DISTINCT who FROM log"), [firm.owner_role.to_string()]);
    assert_eq!(
        firm.clerk.rows("SELECT current_user, date '2030-02-03', count(*) FROM pg_temp.log"),
        [format!("{}|03.02.2030|0", firm.clerk_role)]
    );
}

#[test]
fn a_violation_that_a_trigger_makes_is_shown_by_the_writers_rights() {
    in_firm(|firm| {
        firm.owner.define(FLOORS);
        firm.owner.run("UPDATE dept SET budget = 85");
        firm.grant("INSERT ON employee");
        assert_only_named(
            &firm.clerk.error("INSERT INTO employee VALUES (9, 'e9', 0, 1)"),
            "Budget",
        );
    });
}

#[test]
fn an_error_in_a_trigger_shows_the_writer_no_row_that_it_may_not_read() {
    let db = TestDb::new();
    let firm = Firm::new(&db, "");
    firm.owner
        .run("UPDATE employee SET name = 'secret'; ALTER TABLE employee ADD CHECK (salary > 0)");
    firm.owner.define(
        "rule Close { match (e:Employee)-[:in_dept]->(:Dept {name: 'closed'}) where e.salary > 0 set e.salary = 0 }
         trigger Closing { Close }",
    );
    firm.grant("UPDATE (name) ON dept");
    let close = "UPDATE dept SET name = 'closed'";
    let error = firm.clerk.error(close);
    assert_eq!(error.constraint(), Some("employee_salary_check"));
    assert!(!format!("{error:?}").contains("secret"), "{error:?}");
    assert!(firm.owner.error(close).detail().unwrap().contains("secret"));
}

#[test]
fn an_error_in_a_check_shows_the_writer_no_value_that_it_may_not_read() {
    let db = TestDb::new();
    let firm = Firm::new(&db, "");
    firm.owner.run("UPDATE employee SET name = 'secret'");
    firm.owner.define(
        "constraint Numbered { match (e:Employee)-[:in_dept]->(d) check case when d.name = 'closed' then e.name::int > 0 end }",
    );
    firm.grant("UPDATE (name) ON dept");
    let close = "UPDATE dept SET name = 'closed'";
    let error = firm.clerk.error(close);
    assert_eq!(error.code().code(), "22P02");
    assert!(!format!("{error:?}").contains("secret"), "{error:?}");
    let error = firm.owner.error(close);
    assert!(error.message().contains("secret"), "{error:?}");
    assert!(error.where_().unwrap().contains("checking constraint \"Numbered\""), "{error:?}");
}
