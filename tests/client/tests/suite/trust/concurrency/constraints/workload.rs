//! The graph of the stress test, and its random transactions.
//!
//! The clients' own locks cannot deadlock. Each client writes only rows that are its own, though
//! their edges lead anywhere. The one shared row, the account, is written last. A rule comes first,
//! since it takes the graph's lock and, in memory, a table's.

use fastrand::Rng;
use gt_tests::ENGINES;

use super::super::LEVELS;

pub const CLIENTS: u32 = 8;
const EMPLOYEES: u32 = 2 * CLIENTS;
const DEPTS: u32 = 4;
const JOBS: u32 = 4;

pub const OWN: &str = "SELECT gt_define('
    node Dept { budget int }
    node Employee { on_call boolean, salary int }
    edge in_dept: Employee -> one Dept as column
    edge manager: Employee -> one Employee as column
    node Job { done boolean, flips int }
    node Part { done boolean }
    edge part_of: Part -> one Job as column
    node Account { total int, bumps int }
    node Entry { amount int, posted boolean default false }
    edge booked_to: Entry -> one Account as column')";

pub const ADOPTED: &str = "
    CREATE TABLE dept (id int PRIMARY KEY, budget int);
    CREATE TABLE employee (id int PRIMARY KEY, on_call boolean, salary int,
      in_dept int REFERENCES dept, manager int REFERENCES employee);
    CREATE TABLE job (id int PRIMARY KEY, done boolean, flips int);
    CREATE TABLE part (id int PRIMARY KEY, done boolean, part_of int REFERENCES job);
    CREATE TABLE account (id int PRIMARY KEY, total int, bumps int);
    CREATE TABLE entry (id serial PRIMARY KEY, amount int, posted boolean DEFAULT false,
      booked_to int REFERENCES account);
    SELECT gt_define('
      node Dept from table dept  node Employee from table employee
      node Job from table job  node Part from table part
      node Account from table account  node Entry from table entry
      edge in_dept: Employee -> one Dept from column (in_dept)
      edge manager: Employee -> one Employee from column (manager)
      edge part_of: Part -> one Job from column (part_of)
      edge booked_to: Entry -> one Account from column (booked_to)')";

/// The constraints that the clients can break.
pub const CONSTRAINTS: [&str; 3] = ["NoCycle", "OnCall", "Budget"];

/// `kind` is `constraint` or `immediate constraint`. `Posted` holds only once the triggers have run.
pub fn source(kind: &str) -> String {
    format!(
        "{kind} NoCycle {{ forbid (e:Employee)-[:manager*]->(e) }}
         {kind} OnCall {{ match (d:Dept) require (d)<-[:in_dept]-(e) where e.on_call }}
         {kind} Budget {{
           match (d:Dept) check sum {{ (d)<-[:in_dept]-(e) return e.salary }} <= d.budget
         }}
         constraint Posted {{ match (x:Entry) check x.posted }}

         rule Finish {{
           match (j:Job) where not j.done forbid (j)<-[:part_of]-(p) where not p.done
           set j.done = true, j.flips = j.flips + 1
         }}
         rule Reopen {{
           match (j:Job)<-[:part_of]-(p) where j.done and not p.done
           set j.done = false, j.flips = j.flips + 1
         }}
         rule Post {{
           match (x:Entry)-[:booked_to]->(a) where not x.posted
           set a.total = a.total + x.amount, x.posted = true
         }}
         trigger Posting {{ Post }}
         trigger Upkeep {{ Finish | Reopen }}

         rule Pay(e Employee, amount int) {{ set e.salary = amount }}
         rule Call(e Employee, is_on boolean) {{ set e.on_call = is_on }}"
    )
}

pub fn first_rows() -> String {
    format!(
        "INSERT INTO dept (id, budget) SELECT n, 100 FROM generate_series(1, {DEPTS}) n;
         INSERT INTO employee (id, on_call, salary, in_dept)
           SELECT n, true, 20, 1 + (n - 1) % {DEPTS} FROM generate_series(1, {EMPLOYEES}) n;
         INSERT INTO job (id, done, flips) SELECT n, true, 0 FROM generate_series(1, {JOBS}) n;
         INSERT INTO account (id, total, bumps) VALUES (1, 0, 0)"
    )
}

pub struct Transaction {
    pub level: &'static str,
    /// A call of a rule, and its engine.
    pub rule: Option<(String, &'static str)>,
    pub statements: Vec<String>,
    pub commits: bool,
    /// No statement breaks a constraint, whatever the others do.
    pub is_always_harmless: bool,
    /// What is left at its end breaks none.
    pub is_harmless: bool,
}

pub struct Client {
    pub random: Rng,
    pub number: u32,
}

impl Client {
    pub fn transaction(&mut self) -> Transaction {
        let level = self.random.choice(LEVELS).unwrap();
        let is_careful = self.random.u32(..10) < 3;
        let rule = (self.random.u32(..8) == 0)
            .then(|| (self.rule(is_careful), self.random.choice(ENGINES).unwrap()));
        let mut is_harmless = is_careful || rule.is_none();
        let (mut is_always_harmless, mut at_savepoint) = (is_harmless, is_harmless);
        let mut statements = vec!["SAVEPOINT s".to_owned()];
        for _ in 0..self.random.u32(1..5) {
            statements.push(match self.random.u32(..16) {
                0 => {
                    at_savepoint = is_harmless;
                    "SAVEPOINT s".to_owned()
                }
                1 => {
                    is_harmless = at_savepoint;
                    "ROLLBACK TO s".to_owned()
                }
                2 => {
                    is_always_harmless = false;
                    let own = self.own();
                    format!("{}; {}", set(own, "manager = id"), set(own, "manager = NULL"))
                }
                3..=9 if !is_careful => {
                    (is_harmless, is_always_harmless) = (false, false);
                    self.risky_change()
                }
                _ => self.harmless_change(),
            });
        }
        // At REPEATABLE READ, PostgreSQL itself would fail this on a row that others write.
        if level != "REPEATABLE READ" && self.random.u32(..4) == 0 {
            statements.push("UPDATE account SET total = total + 1, bumps = bumps + 1".to_owned());
        }
        let commits = self.random.u32(..10) > 0;
        Transaction { level, rule, statements, commits, is_always_harmless, is_harmless }
    }

    /// The id of one of this client's employees or parts.
    fn own(&mut self) -> u32 {
        2 * self.number + self.random.u32(1..=2)
    }

    fn rule(&mut self, is_careful: bool) -> String {
        let (name, argument) = match (self.random.bool(), is_careful) {
            (true, true) => ("Pay", "'amount', 0"),
            (true, false) => ("Pay", "'amount', 50"),
            (false, true) => ("Call", "'is_on', true"),
            (false, false) => ("Call", "'is_on', false"),
        };
        format!("SELECT gt_apply('{name}', jsonb_build_object('e', {}, {argument}))", self.own())
    }

    fn risky_change(&mut self) -> String {
        let assignment = match self.random.u32(..12) {
            0..=4 => format!("manager = {}", self.random.u32(1..=EMPLOYEES)),
            5..=8 => "on_call = false".to_owned(),
            9 | 10 => format!("salary = salary + {}", self.random.u32(10..40)),
            _ => format!("in_dept = {}", self.random.u32(1..=DEPTS)),
        };
        set(self.own(), &assignment)
    }

    fn harmless_change(&mut self) -> String {
        let (own, job) = (self.own(), self.random.u32(1..=JOBS));
        match self.random.u32(..12) {
            0 => set(own, "manager = NULL"),
            1 => set(own, "on_call = true"),
            2 | 3 => set(own, "salary = salary / 2"),
            4..=6 => format!(
                "INSERT INTO entry (amount, booked_to) VALUES ({}, 1)",
                self.random.u32(1..100)
            ),
            7 | 8 => format!(
                "INSERT INTO part (id, done, part_of) VALUES ({own}, false, {job})
                 ON CONFLICT (id) DO UPDATE SET done = false, part_of = {job}"
            ),
            9 => format!("DELETE FROM part WHERE id = {own}"),
            _ => format!("UPDATE part SET done = true WHERE (id - 1) / 2 = {}", self.number),
        }
    }
}

fn set(employee: u32, assignment: &str) -> String {
    format!("UPDATE employee SET {assignment} WHERE id = {employee}")
}
