//! Four invariants, each with its tables, a harmless write and one that breaks it.

use anyhow::{Result, bail, ensure};
use postgres::error::SqlState;

use crate::database::Database;

pub struct Invariant {
    pub name: &'static str,
    /// Creates the tables, and fills all but the large one. `$last` is the large one's last id.
    tables: &'static str,
    pub large_table: &'static str,
    /// The row of the large table with the id `n`.
    row: &'static str,
    pub indexes: &'static str,
    foreign_key: &'static str,
    types: &'static str,
    /// Of a constraint or trigger named `Kept`.
    definition: &'static str,
    /// For pgbench: a write at the row `:id`, or near it, which needs a check and passes.
    pub write: &'static str,
    pub breach: &'static str,
    /// For a trigger, which mends a breach where a constraint refuses it: the rows that are wrong.
    wrong_rows: Option<&'static str>,
}

/// Trees of a thousand employees, five levels deep. A manager has a smaller id than the employee.
pub const CYCLE: Invariant = Invariant {
    name: "cycle",
    tables: "CREATE TABLE employee (id int NOT NULL, manager_id int)",
    large_table: "employee",
    row: "n, nullif(n - n % 1000 + n % 1000 / 4, n)",
    indexes: "ALTER TABLE employee ADD PRIMARY KEY (id); CREATE INDEX ON employee (manager_id)",
    foreign_key: "ALTER TABLE employee ADD FOREIGN KEY (manager_id) REFERENCES employee",
    types: "node Employee from table public.employee
        edge manager: Employee -> one Employee from column (manager_id)",
    definition: "constraint Kept { forbid (e:Employee)-[:manager*]->(e) message 'reporting cycle at ' || e.id }",
    write: "\\set place :id % 1000
        \\set manager :id - :place + random(:place / 8, :place / 4)
        UPDATE employee SET manager_id = nullif(:manager, id) WHERE id = :id",
    breach: "UPDATE employee SET manager_id = 999 WHERE id = 0",
    wrong_rows: None,
};

/// Departments of twenty.
pub const BUDGET: Invariant = Invariant {
    name: "budget",
    tables: "CREATE TABLE dept (dept_id int PRIMARY KEY, budget int NOT NULL);
        INSERT INTO dept SELECT generate_series(0, $last / 20), 100000;
        CREATE TABLE employee (id int NOT NULL, dept_id int NOT NULL, salary int NOT NULL CHECK (salary >= 0))",
    large_table: "employee",
    row: "n, n / 20, 1000",
    indexes: "ALTER TABLE employee ADD PRIMARY KEY (id); CREATE INDEX ON employee (dept_id)",
    foreign_key: "ALTER TABLE employee ADD FOREIGN KEY (dept_id) REFERENCES dept",
    types: "node Dept from table public.dept
        node Employee from table public.employee
        edge in_dept: Employee -> one Dept from column (dept_id)",
    definition: "constraint Kept {
          match (d:Dept) check sum { (d)<-[:in_dept]-(e) return e.salary } <= d.budget
          message 'department ' || d.dept_id || ' is over its budget'
        }",
    write: "UPDATE employee SET salary = salary + 1 WHERE id = :id",
    breach: "UPDATE employee SET salary = 90000 WHERE id = 0",
    wrong_rows: None,
};

/// Projects of ten members. Those with odd ids move, and the others stay.
pub const REQUIRE: Invariant = Invariant {
    name: "require",
    tables: "CREATE TABLE project (id int PRIMARY KEY, is_active boolean NOT NULL);
        INSERT INTO project SELECT generate_series(0, $last / 10), true;
        CREATE TABLE member (id int NOT NULL, project_id int NOT NULL)",
    large_table: "member",
    row: "n, n / 10",
    indexes: "ALTER TABLE member ADD PRIMARY KEY (id); CREATE INDEX ON member (project_id)",
    foreign_key: "ALTER TABLE member ADD FOREIGN KEY (project_id) REFERENCES project",
    types: "node Project from table public.project
        node Member from table public.member
        edge works_on: Member -> one Project from column (project_id)",
    definition: "constraint Kept { match (p:Project) where p.is_active require (p)<-[:works_on]-() }",
    write: "\\set project random(0, 999)
        UPDATE member SET project_id = :project WHERE id = :id | 1",
    breach: "DELETE FROM member WHERE project_id = 0",
    wrong_rows: None,
};

/// Projects of ten tasks. All but the first are done, so each change to that one takes one step.
pub const STATUS: Invariant = Invariant {
    name: "trigger",
    tables: "CREATE TABLE project (id int PRIMARY KEY, is_done boolean NOT NULL);
        INSERT INTO project SELECT generate_series(0, $last / 10), false;
        CREATE TABLE task (id int NOT NULL, project_id int NOT NULL, is_done boolean NOT NULL)",
    large_table: "task",
    row: "n, n / 10, n % 10 > 0",
    indexes: "ALTER TABLE task ADD PRIMARY KEY (id); CREATE INDEX ON task (project_id)",
    foreign_key: "ALTER TABLE task ADD FOREIGN KEY (project_id) REFERENCES project",
    types: "node Project from table public.project
        node Task from table public.task
        edge part_of: Task -> one Project from column (project_id)",
    definition: "trigger Kept { Finish | Reopen }
        rule Finish {
          match (p:Project) where not p.is_done forbid (p)<-[:part_of]-(t) where not t.is_done
          set p.is_done = true
        }
        rule Reopen {
          match (p:Project)<-[:part_of]-(t) where p.is_done and not t.is_done
          set p.is_done = false
        }",
    write: "UPDATE task SET is_done = NOT is_done WHERE id = :id / 10 * 10",
    breach: "UPDATE project SET is_done = NOT is_done WHERE id = 0",
    wrong_rows: Some(
        "project p WHERE is_done = (id IN (SELECT project_id FROM task WHERE NOT is_done))",
    ),
};

/// What keeps an invariant.
#[derive(Clone)]
pub enum Check {
    None,
    /// The SQL that creates a trigger.
    ByHand(String),
    AtCommit,
    Immediate,
}

impl Invariant {
    /// The large table is empty, and has no index yet.
    pub fn tables(&self, rows: u64) -> Result<Database> {
        let mut database = Database::empty()?;
        database.client.batch_execute(&self.tables.replace("$last", &(rows - 1).to_string()))?;
        Ok(database)
    }

    /// A query for the rows of the large table.
    pub fn rows(&self, rows: u64) -> String {
        format!("SELECT {} FROM generate_series(0, {rows} - 1) n", self.row)
    }

    /// Full tables, under a check that has been seen to work.
    pub fn database(&self, rows: u64, check: &Check) -> Result<Database> {
        let Self { large_table, indexes, foreign_key, .. } = self;
        let mut database = self.tables(rows)?;
        let load =
            format!("INSERT INTO {large_table} {}; {indexes}; {foreign_key}", self.rows(rows));
        database.client.batch_execute(&load)?;
        database.client.batch_execute("VACUUM ANALYZE")?;
        self.install(&mut database, check)?;
        self.verify(&mut database, check)?;
        Ok(database)
    }

    pub fn install(&self, database: &mut Database, check: &Check) -> Result<()> {
        let timing = match check {
            Check::None => return Ok(()),
            Check::ByHand(sql) => return Ok(database.client.batch_execute(sql)?),
            Check::AtCommit => "",
            Check::Immediate => "immediate",
        };
        let source = format!("{}\n{timing} {}", self.types, self.definition);
        database.client.batch_execute("CREATE EXTENSION gt")?;
        database.client.execute("SELECT gt_define($1::text)", &[&source])?;
        Ok(())
    }

    /// Fails unless the check refuses a breach, or mends it and has left nothing else wrong.
    pub fn verify(&self, database: &mut Database, check: &Check) -> Result<()> {
        if matches!(check, Check::None) {
            return Ok(());
        }
        let Some(wrong_rows) = self.wrong_rows else {
            return expect_refusal(database.client.batch_execute(self.breach));
        };
        database.expect_rows(wrong_rows, 0)?;
        ensure!(database.client.execute(self.breach, &[])? > 0, "the breach changed nothing");
        database.expect_rows(wrong_rows, 0)
    }
}

pub fn expect_refusal(outcome: Result<(), postgres::Error>) -> Result<()> {
    match outcome {
        Ok(()) => bail!("a violation was committed"),
        Err(error) if error.code() == Some(&SqlState::CHECK_VIOLATION) => Ok(()),
        Err(error) => Err(error.into()),
    }
}
