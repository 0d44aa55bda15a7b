//! One-row transactions under pgbench, in rounds of a second. A step is a transaction.

use std::cell::Cell;

use super::invariant::{BUDGET, CYCLE, Check, Invariant, REQUIRE, STATUS};
use crate::benchmark::Benchmark;
use crate::fixture::Fixture;
use crate::measurement::Target;
use crate::pgbench::Pgbench;

const REPEATS: usize = 3;
const ROWS: u64 = 100_000;
/// Writes stay among these first rows, so that the size of a table does not decide what is cached.
const WRITTEN_ROWS: u64 = 10_000;

const ACYCLIC_BY_HAND: &str = include_str!("../../../plpgsql/acyclic.sql");
const BUDGET_BY_HAND: &str = include_str!("../../../plpgsql/budget.sql");

#[derive(Clone, Copy)]
enum Clients {
    One,
    /// Each pauses for 5 ms between its write and its commit, as an application does.
    Eight,
}

impl Clients {
    fn count(self) -> u64 {
        match self {
            Self::One => 1,
            Self::Eight => 8,
        }
    }

    /// Each client has rows of its own, so the application itself has no conflict.
    fn script(self, write: &str) -> String {
        let count = self.count();
        let id = format!("\\set id random(0, {WRITTEN_ROWS} / {count} - 1) * {count} + :client_id");
        match self {
            Self::One => format!("{id}\n{write};"),
            Self::Eight => format!("{id}\nBEGIN;\n{write};\n\\sleep 5 ms\nCOMMIT;"),
        }
    }
}

pub fn benchmarks() -> Vec<Benchmark> {
    let mut all = Vec::new();
    for (name, clients, factor) in
        [("one-client", Clients::One, 1.0), ("eight-clients", Clients::Eight, 3.0)]
    {
        let beside = |invariant: &'static Invariant, by_hand: Check| {
            let mut benchmark = Benchmark::new(&format!("constraints/{name}/{}", invariant.name));
            for (label, check) in [
                ("unchecked", Check::None),
                ("by-hand", by_hand),
                ("at-commit", Check::AtCommit),
                ("immediate", Check::Immediate),
            ] {
                enter(&mut benchmark, label, invariant, ROWS, check, clients);
            }
            benchmark.compare("at-commit", &["by-hand"], Target::TimesFaster(factor));
            benchmark
        };
        all.push(beside(&CYCLE, Check::ByHand(ACYCLIC_BY_HAND.into())));
        let mut budget = beside(&BUDGET, budget_by_hand("0"));
        // These writers seldom wait, but two that each write several departments can deadlock.
        enter(&mut budget, "lock-per-dept", &BUDGET, ROWS, budget_by_hand("dept_id"), clients);
        all.push(budget);
    }
    all.extend([&CYCLE, &REQUIRE, &BUDGET, &STATUS].map(growth));
    all
}

fn budget_by_hand(lock: &str) -> Check {
    Check::ByHand(format!(
        "CREATE FUNCTION lock_of(dept_id int) RETURNS int LANGUAGE sql RETURN {lock}; {BUDGET_BY_HAND}"
    ))
}

fn growth(invariant: &'static Invariant) -> Benchmark {
    let mut benchmark = Benchmark::new(&format!("constraints/growth/{}", invariant.name));
    for (label, rows) in [("small", WRITTEN_ROWS), ("large", 1_000_000)] {
        enter(&mut benchmark, label, invariant, rows, Check::AtCommit, Clients::One);
    }
    benchmark.compare("large", &["small"], Target::TimesAsLong(1.25));
    benchmark
}

fn enter(
    benchmark: &mut Benchmark,
    label: &str,
    invariant: &'static Invariant,
    rows: u64,
    check: Check,
    clients: Clients,
) {
    let installed = check.clone();
    let database = Fixture::new(move || invariant.database(rows, &installed));
    // With the last round's seed, a write would set the value that is there already.
    let seed = Cell::new(0);
    benchmark.add(label, REPEATS, move || {
        let database = &mut *database.get()?;
        database.client.batch_execute("CHECKPOINT")?;
        seed.set(seed.get() + 1);
        let pgbench = Pgbench {
            database: database.name(),
            script: &clients.script(invariant.write),
            clients: clients.count(),
            seed: seed.get(),
        };
        let measurement = pgbench.run_briefly()?;
        invariant.verify(database, &check)?;
        Ok(Some(measurement))
    });
}
