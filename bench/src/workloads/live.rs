//! Watches and rules beside an application: pgbench with 8 clients, which pause in each transaction
//! as an application does between its statements. A step is a transaction, and none may fail.

use anyhow::Result;

use crate::benchmark::Benchmark;
use crate::database::Database;
use crate::measurement::{Measurement, Target};
use crate::pgbench::Pgbench;

const REPEATS: usize = 3;
const TRANSACTIONS: u64 = 4000;
const CLIENTS: u64 = 8;

const TABLES: &str = "
    CREATE TABLE account (id int PRIMARY KEY, parent_id int REFERENCES account, frozen boolean NOT NULL, seen timestamptz);
    INSERT INTO account SELECT n, CASE WHEN n > 20000 THEN n % 20000 + 1 END, n % 10 = 0 FROM generate_series(1, 100000) n;
    CREATE INDEX ON account (parent_id);
    CREATE TABLE job (id int PRIMARY KEY, priority int NOT NULL, done boolean NOT NULL);
    INSERT INTO job SELECT n, hashint4(n), false FROM generate_series(1, 100000) n;
    CREATE INDEX ON job (priority, id) WHERE NOT done";

const SOURCE: &str = "
    node Account from table public.account
    node Job from table public.job
    edge parent: Account -> one Account from column (parent_id)
    pattern UnderFrozen { match (a:Account)-[:parent]->(p) where p.frozen and not a.frozen }
    rule Toggle { match (a:Account) set a.frozen = not a.frozen }
    rule Work { match (j:Job) where not j.done set j.done = true }
    rule WorkInOrder { match (j:Job) where not j.done order by j.priority set j.done = true }";

const TOUCH: &str = "UPDATE account SET seen = now() WHERE id = :id";
const TOGGLE: &str = "UPDATE account SET frozen = NOT frozen WHERE id = :id";

#[derive(Clone)]
struct Load {
    statement: String,
    level: &'static str,
    /// Of a watch on `UnderFrozen`.
    timing: Option<&'static str>,
    locking: &'static str,
}

impl Load {
    fn of(statement: &str) -> Self {
        Self {
            statement: statement.to_owned(),
            level: "READ COMMITTED",
            timing: None,
            locking: "graph",
        }
    }

    fn enter(self, benchmark: &mut Benchmark, label: &str) {
        benchmark.add(label, REPEATS, move || self.measure().map(Some));
    }

    fn measure(&self) -> Result<Measurement> {
        let mut database = Database::empty()?;
        database.client.batch_execute(&format!("CREATE EXTENSION gt; {TABLES}"))?;
        database.client.execute("SELECT gt_define($1::text)", &[&SOURCE])?;
        if let Some(timing) = self.timing {
            database.client.execute("SELECT gt_watch('UnderFrozen', timing => $1)", &[&timing])?;
        }
        database.set("gt.locking", self.locking)?;
        database.client.batch_execute("VACUUM ANALYZE")?;
        database.client.batch_execute("CHECKPOINT")?;
        let measurement = self.run_pgbench(database.name())?;
        if self.statement.contains("job") || self.statement.contains("Work") {
            database.expect_rows("job WHERE done", TRANSACTIONS)?;
        }
        if self.timing.is_some() {
            database.client.batch_execute("SELECT gt_refresh()")?;
            database.expect_same_rows("TABLE UnderFrozen_matches", "TABLE UnderFrozen")?;
        }
        Ok(measurement)
    }

    /// Each client has parents of its own, so the application itself has no conflict.
    fn run_pgbench(&self, database: &str) -> Result<Measurement> {
        let Self { statement, level, .. } = self;
        let script = format!(
            "\\set id random(0, 20000 / {CLIENTS} - 1) * {CLIENTS} + :client_id + 1
             BEGIN ISOLATION LEVEL {level};\n{statement};\n\\sleep 5 ms\nCOMMIT;"
        );
        Pgbench { database, script: &script, clients: CLIENTS, seed: 1 }.run(TRANSACTIONS)
    }
}

pub fn benchmarks() -> Vec<Benchmark> {
    let mut all = Vec::new();
    for (name, level) in [("committed", "READ COMMITTED"), ("repeatable", "REPEATABLE READ")] {
        let unread = [("statement", 0.9), ("commit", 0.9), ("manual", 0.9)];
        all.push(watched(
            &format!("live/unread/{name}"),
            Load { level, ..Load::of(TOUCH) },
            &unread,
        ));
        let read = [("commit", 0.6), ("manual", 0.85)];
        all.push(watched(&format!("live/read/{name}"), Load { level, ..Load::of(TOGGLE) }, &read));
    }
    let take = |order: &str| {
        format!(
            "UPDATE job SET done = true WHERE id = (SELECT id FROM job WHERE NOT done {order} LIMIT 1 FOR UPDATE SKIP LOCKED)"
        )
    };
    let toggle = "SELECT gt_apply('Toggle', jsonb_build_object('a', :id::int))";
    all.push(applied("live/apply", toggle, "match", TOGGLE));
    all.push(applied("live/queue", "SELECT gt_apply('Work')", "skip_locked", &take("")));
    let in_order = take("ORDER BY priority, id");
    all.push(applied(
        "live/ordered-queue",
        "SELECT gt_apply('WorkInOrder')",
        "skip_locked",
        &in_order,
    ));
    all
}

/// Each timing comes with the share of the plain rate that it must reach.
fn watched(name: &str, load: Load, timings: &[(&'static str, f64)]) -> Benchmark {
    let mut benchmark = Benchmark::new(name);
    load.clone().enter(&mut benchmark, "plain");
    for &(timing, share) in timings {
        Load { timing: Some(timing), ..load.clone() }.enter(&mut benchmark, timing);
        benchmark.compare(timing, &["plain"], Target::TimesFaster(share));
    }
    benchmark
}

fn applied(name: &str, call: &str, locking: &'static str, by_hand: &str) -> Benchmark {
    let mut benchmark = Benchmark::new(name);
    Load::of(by_hand).enter(&mut benchmark, "by-hand");
    Load { locking, ..Load::of(call) }.enter(&mut benchmark, locking);
    benchmark.compare(locking, &["by-hand"], Target::TimesFaster(0.7));
    benchmark
}
