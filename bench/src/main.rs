//! gt's benchmarks. Every target is a ratio between two measurements of one run.
//!
//! `gt-bench [FILTER...]` runs the benchmarks whose names contain a filter, or all of them, on the
//! server that `PGHOST`, `PGPORT` and `PGUSER` name. A wrong final graph is a failure. A missed
//! target is only reported, because timings vary with the machine's load.

mod baseline;
mod database;
mod measurement;
mod report;
mod workloads;

use std::process::ExitCode;

use anyhow::{Context, Result, bail};

use crate::workloads::Benchmark;

fn main() -> ExitCode {
    let filters: Vec<String> = std::env::args().skip(1).collect();
    match run(&filters) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("gt-bench: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn run(filters: &[String]) -> Result<()> {
    let mut outcomes = Vec::new();
    for benchmark in select(filters)? {
        eprintln!("running {}", benchmark.name);
        outcomes.push(benchmark.run().with_context(|| benchmark.name.clone())?);
    }
    print!("{}", report::render(&outcomes));
    Ok(())
}

fn select(filters: &[String]) -> Result<Vec<Benchmark>> {
    let (selected, others): (Vec<_>, Vec<_>) =
        workloads::all().into_iter().partition(|benchmark| {
            filters.is_empty() || filters.iter().any(|filter| benchmark.name.contains(filter))
        });
    if selected.is_empty() {
        let names: Vec<_> = others.iter().map(|benchmark| benchmark.name.as_str()).collect();
        bail!("no benchmark matches; there are {}", names.join(", "));
    }
    Ok(selected)
}
