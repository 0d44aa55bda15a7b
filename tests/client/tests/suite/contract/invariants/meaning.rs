//! What counts as a violation.

use super::*;

/// For each body, a write that it allows and then one that it refuses, under both timings.
#[track_caller]
fn assert_meanings(others: &str, cases: &[[&str; 3]]) {
    let db = firm();
    db.define(others);
    for timing in TIMINGS {
        for [body, harmless, harmful] in cases {
            let source = format!("{timing} constraint C {{ {body} }}");
            println!("{source}");
            db.define(&source);
            assert_verdicts(&db, &[(harmless, OK), (harmful, "C")]);
            db.run(
                "SELECT gt_drop('C'); DELETE FROM employee; DELETE FROM dept; DELETE FROM project",
            );
            db.run(FIRM_ROWS);
        }
    }
}

#[test]
fn the_three_kinds_hold_together() {
    in_guarded_firm(|db| {
        assert_firm_is_guarded(db);
        assert_verdicts(
            db,
            &[
                ("UPDATE employee SET manager_id = id WHERE id = 4", "NoCycle"),
                ("UPDATE employee SET manager_id = 4 WHERE id = 1", OK),
                ("UPDATE employee SET manager_id = 3 WHERE id = 4", "NoCycle"),
                ("UPDATE project SET active = true", "Staffed"),
                ("UPDATE project SET active = NULL", OK),
                (UNSTAFF, OK),
                ("UPDATE employee SET salary = 60 WHERE id = 1", OK),
                ("UPDATE dept SET budget = 99", "Budget"),
                ("UPDATE employee SET dept_id = 1 WHERE id = 4", "Budget"),
            ],
        );
        assert_eq!(
            db.rows("SELECT * FROM employee WHERE id IN (1, 4) ORDER BY id"),
            ["1|e1|60|1|4", "4|e4|30|2|"]
        );
    });
}

#[test]
fn a_check_fails_only_when_it_is_false() {
    assert_meanings(
        "",
        &[
            [
                "match (e:Employee) check e.salary > 0",
                "UPDATE employee SET salary = NULL",
                "UPDATE employee SET salary = 0",
            ],
            [
                "match (e:Employee) check not e.salary <= 0",
                "UPDATE employee SET salary = NULL",
                "UPDATE employee SET salary = 0",
            ],
            [
                "match (e:Employee) check e.salary > 0 and e.name <> ''",
                "UPDATE employee SET salary = NULL",
                "UPDATE employee SET name = ''",
            ],
            [
                "match (e:Employee) check e.salary > 0 check e.name <> ''",
                "UPDATE employee SET salary = NULL",
                "UPDATE employee SET name = ''",
            ],
            [
                "match (e:Employee) check e.salary is not null",
                "UPDATE employee SET salary = 0",
                "UPDATE employee SET salary = NULL",
            ],
            [
                "match (d:Dept) check sum { (d)<-[:in_dept]-(e) return e.salary } > 0",
                "INSERT INTO dept VALUES (3)",
                "INSERT INTO employee VALUES (5, 'e5', 0, 3)",
            ],
            [
                "match (d:Dept) check count { (d)<-[:in_dept]-() } > 0",
                "DELETE FROM employee WHERE id = 1",
                "INSERT INTO dept VALUES (3)",
            ],
        ],
    );
}

#[test]
fn a_condition_that_is_null_meets_no_require_and_breaks_no_forbid() {
    assert_meanings(
        "",
        &[
            [
                "match (e:Employee) require (e)-[:in_dept]->(d) where d.budget > e.salary",
                "UPDATE dept SET budget = 41",
                "UPDATE dept SET budget = NULL WHERE id = 2",
            ],
            [
                "match (e:Employee) forbid (e)-[:manager]->(boss) where boss.salary < e.salary",
                "UPDATE employee SET salary = NULL WHERE id = 1",
                "UPDATE employee SET salary = 29 WHERE id = 2",
            ],
        ],
    );
}

#[test]
fn any_one_of_several_clauses_makes_a_violation() {
    let body = "match (e:Employee)
                check e.salary < 50
                require (e)-[:in_dept]->()
                forbid (e)-[:works_on]->(:Project {active: false})
                require (d:Dept) where d.budget >= e.salary
                forbid (e)-[:manager]->(e)
                check e.name <> ''";
    let harmless = "UPDATE employee SET salary = 49";
    let cases = [
        "UPDATE employee SET salary = 50 WHERE id = 4",
        "DELETE FROM dept WHERE id = 2",
        "INSERT INTO assignment VALUES (1, 2)",
        "UPDATE dept SET budget = 48",
        "UPDATE employee SET manager_id = 4 WHERE id = 4",
        "UPDATE employee SET name = '' WHERE id = 4",
    ];
    assert_meanings("", &cases.map(|harmful| [body, harmless, harmful]));
}

#[test]
fn patterns_mean_what_they_mean_in_a_rule() {
    assert_meanings(
        "",
        &[
            [
                "forbid (a:Employee), (b:Employee) where lower(a.name) = lower(b.name)",
                "INSERT INTO employee VALUES (5, 'E5')",
                "INSERT INTO employee VALUES (6, 'E1')",
            ],
            [
                "forbid homomorphic (a:Employee), (b:Employee) where a.salary + b.salary > 100",
                "UPDATE employee SET salary = 50 WHERE id = 1",
                "UPDATE employee SET salary = 51 WHERE id = 1",
            ],
            [
                "forbid (:Employee)-[:manager*3..]->()",
                "UPDATE employee SET manager_id = 2 WHERE id = 4",
                "UPDATE employee SET manager_id = 3 WHERE id = 4",
            ],
            [
                "match (p:Project) check not p.active or exists { (p)<-[:works_on]-()-[:manager*]->(:Employee {name: 'e1'}) }",
                "UPDATE employee SET manager_id = 1 WHERE id = 3",
                "UPDATE employee SET name = 'other' WHERE id = 1",
            ],
            [
                "match (p:Project) check count { (e:Employee) } <= 5",
                "INSERT INTO employee VALUES (5)",
                "INSERT INTO employee VALUES (6)",
            ],
            [
                "forbid (x:_) where properties(x) ->> 'name' = 'bad'",
                "UPDATE dept SET name = 'good'",
                "UPDATE project SET name = 'bad' WHERE id = 2",
            ],
        ],
    );
}

#[test]
fn a_constraint_may_call_patterns_and_use_derived_edges() {
    assert_meanings(
        "pattern Above { match (b:Employee)-[:manager]->(a) return a, b
                         union match Above(a, m), Above(m, b) return a, b }
         pattern Earns(least int default 0) { match (e:Employee) where e.salary >= least return e, e.salary }
         pattern Best { match (e:Employee) return e order by e.salary desc limit 1 }
         edge above: Employee -> Employee from pattern Above",
        &[
            ["match (e:Employee) forbid Above(e, e)", "UPDATE employee SET manager_id = 4 WHERE id = 1", CLOSE_CYCLE],
            ["match Earns(40, e, pay) check pay % 10 = 0", "UPDATE employee SET salary = 39 WHERE id = 1", OVERSPEND],
            [
                "match (p:Project {active: true})<-[:works_on]-(e) require Earns(30, e)",
                "UPDATE employee SET salary = 0 WHERE id = 4",
                "UPDATE employee SET salary = 29 WHERE id = 3",
            ],
            [
                "forbid (boss)-[:above]->(e) where e.salary > boss.salary",
                "UPDATE employee SET salary = 99 WHERE id = 4",
                "UPDATE employee SET manager_id = 3 WHERE id = 4",
            ],
            [
                "match Best(e) forbid (e)-[:manager]->()",
                "UPDATE employee SET salary = 35 WHERE id = 3",
                "UPDATE employee SET salary = 1 WHERE id = 1",
            ],
            [
                "match p = shortest (a:Employee)-[:manager*]->(b) check length(p) <= 2",
                "UPDATE employee SET manager_id = 2 WHERE id = 4",
                "UPDATE employee SET manager_id = 3 WHERE id = 4",
            ],
        ],
    );
}

#[test]
fn a_row_that_leaves_or_enters_its_type_counts_as_deleted_or_inserted() {
    assert_meanings(
        "node Employee from table app.employee where name is not null",
        &[
            [
                "match (p:Project) where p.active require (p)<-[:works_on]-()",
                "UPDATE employee SET name = NULL WHERE id = 4",
                "UPDATE employee SET name = NULL WHERE id = 3",
            ],
            [
                "forbid (e:Employee)-[:manager*]->(e)",
                "UPDATE employee SET name = NULL, manager_id = 3 WHERE id = 1",
                "UPDATE employee SET name = 'back' WHERE id = 1",
            ],
        ],
    );
}

#[test]
fn the_writers_settings_change_no_meaning() {
    under_both_timings(|db, timing| {
        db.define(&format!(
            "node Event {{ day date }}
             {timing} constraint Early {{ match (e:Event) check concat(e.day) not like '2030-%' }}"
        ));
        db.run("SET DateStyle = German");
        assert_verdicts(db, &[("INSERT INTO event VALUES (1, '2030-01-01')", "Early")]);
    });
}
