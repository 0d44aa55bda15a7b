//! Random transactions, judged by the views of constraints and rules, which are evaluated in full.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::*;

const MORE: [&str; 3] = [
    "constraint Junior { match (e:Employee)-[:manager*]->(m) check e.salary <= m.salary + 15 }",
    "constraint Local { match (e:Employee)-[:works_on]->(p {active: true}) forbid (p)<-[:works_on]-(o)-[:in_dept]->(d)<-[:in_dept]-(e) }",
    "constraint Led { match (d:Dept)<-[:in_dept]-(e) where e.salary < 10 require (e)-[:manager*]->()-[:in_dept]->(d) }",
];

/// `#` stands for an id, and `$` for an amount.
const WRITES: [&str; 14] = [
    "INSERT INTO employee SELECT #, 'e', $, (SELECT id FROM dept WHERE id = #) ON CONFLICT DO NOTHING",
    "INSERT INTO employee VALUES (#, 'e', $) ON CONFLICT (id) DO UPDATE SET salary = excluded.salary",
    "INSERT INTO dept VALUES (#, 'd', 2 * $) ON CONFLICT (id) DO UPDATE SET budget = excluded.budget",
    "INSERT INTO project VALUES (#, 'p', # > 3) ON CONFLICT (id) DO UPDATE SET active = excluded.active",
    "INSERT INTO assignment SELECT e.id, p.id FROM employee e, project p WHERE e.id = # AND p.id <= # ON CONFLICT DO NOTHING",
    "UPDATE employee SET manager_id = (SELECT id FROM employee WHERE id = #) WHERE id = #",
    "UPDATE employee SET manager_id = (SELECT id FROM employee WHERE id = #) WHERE id IN (#, #)",
    "UPDATE employee SET dept_id = (SELECT id FROM dept WHERE id = #) WHERE id IN (#, #)",
    "UPDATE employee SET salary = nullif($, 0) WHERE id >= #",
    "UPDATE employee SET id = 7 - id WHERE id = # AND 7 - id NOT IN (SELECT id FROM employee)",
    "DELETE FROM assignment WHERE employee_id = # OR project_id = #",
    "DELETE FROM employee WHERE id = #",
    "DELETE FROM project WHERE id = #",
    "DELETE FROM dept WHERE id = #",
];

/// The foreign keys go on working, which they would not on a replica.
const UNCHECKED: &str = "
    ALTER TABLE dept DISABLE TRIGGER USER; ALTER TABLE employee DISABLE TRIGGER USER;
    ALTER TABLE project DISABLE TRIGGER USER; ALTER TABLE assignment DISABLE TRIGGER USER";

fn write(rng: &mut Rng) -> String {
    let template = WRITES[rng.usize(..WRITES.len())];
    let fill = |it| match it {
        '#' => rng.u32(1..=6).to_string(),
        '$' => rng.u32(0..60).to_string(),
        other => String::from(other),
    };
    template.chars().map(fill).collect()
}

fn violations(db: &Connection) -> BTreeSet<String> {
    db.rows("SELECT type, id FROM gt_validate()").into_iter().collect()
}

#[test]
fn a_transaction_commits_just_if_it_brings_no_new_violation() {
    for (seed, timing) in (0..).zip(["", "immediate", "not valid", "not valid immediate"]) {
        let rng = &mut Rng::with_seed(seed);
        let db = firm();
        if timing.starts_with("not valid") {
            db.run(&format!("{CLOSE_CYCLE}; UPDATE employee SET salary = 25 * id; UPDATE project SET active = true"));
        }
        guard_firm(&db, timing);
        db.define(&MORE.map(|it| format!("{timing} {it}")).concat());
        let mut refusals = 0;
        for _ in 0..100 {
            let count = if timing.ends_with("immediate") { 1 } else { rng.u32(1..4) };
            let sql = Vec::from_iter((0..count).map(|_| write(rng))).join("; ");
            let before = violations(&db);
            db.run(&format!("BEGIN; {UNCHECKED}; {sql}"));
            let new = Vec::from_iter(&violations(&db) - &before);
            db.run("ROLLBACK");
            let got = verdict(&db, &sql);
            let is_right = new.iter().any(|it| it.starts_with(&format!("{got}|")))
                || new.is_empty() && got == OK;
            assert!(is_right, "{timing}: {sql}\ngave {got}, with the new violations {new:?}");
            refusals += u32::from(got != OK);
        }
        assert!((10..90).contains(&refusals), "{refusals} were refused");
    }
}

/// Each rule makes matches for others, and together they always come to an end.
const REPAIRS: &str = "
    rule Uncycle { match (e:Employee)-[old:manager]->() where exists { (e)-[:manager*]->(e) } delete old }
    rule Cap { match (e:Employee)-[:manager*]->(m) where e.salary > m.salary set e.salary = m.salary }
    rule Fund {
      match (d:Dept) where d.budget is distinct from sum { (d)<-[:in_dept]-(e) return e.salary }
      set d.budget = sum { (d)<-[:in_dept]-(e) return e.salary }
    }
    rule Place { match (e:Employee)-[:manager]->()-[:in_dept]->(d) forbid (e)-[:in_dept]->() create (e)-[:in_dept]->(d) }
    rule Release { match (e:Employee)-[w:works_on]->() forbid (e)-[:in_dept]->(d) where d.budget > 20 delete w }
    rule Close { match (p:Project {active: true}) forbid (p)<-[:works_on]-() set p.active = false }
    trigger A { Close | Fund | Release }
    trigger B { Place | Cap | Uncycle }";

#[test]
fn no_commit_leaves_a_match_of_a_triggers_rule() {
    let (db, rng) = (firm(), &mut Rng::with_seed(0));
    db.define(REPAIRS);
    let matches = "gt_definitions() it, gt_match(it.name) WHERE it.kind = 'rule'";
    let mut runs = 0;
    for _ in 0..150 {
        let sql = Vec::from_iter((0..rng.u32(1..5)).map(|_| write(rng))).join("; ");
        db.run(&format!("BEGIN; {sql}"));
        runs += u32::from(db.count(matches) > 0);
        db.run("COMMIT");
        assert_eq!(db.count(matches), 0, "{sql}");
    }
    assert!(runs > 30, "only {runs} transactions made a match");
}
