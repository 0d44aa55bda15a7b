//! gt's benchmarks. Every target is a ratio between two measurements of one run.
//!
//! `gt-bench [FILTER...]` takes the measurements whose names (`sts/small-10000/auto`) contain a
//! filter, or all of them, on the server that `PGHOST`, `PGPORT` and `PGUSER` name. A wrong final
//! graph is a failure. A missed target is only reported, because timings vary with the machine's load.
//! If `GT_BENCH_CHART` is set, a chart of the programs' times is written to that path, as SVG.

mod baseline;
mod benchmark;
mod chart;
mod database;
mod fixture;
mod grgen;
mod measurement;
mod report;
mod workloads;

use std::process::ExitCode;

use anyhow::{Context, Result, bail};

use crate::benchmark::Benchmark;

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
    let mut benchmarks = select(filters)?;
    let failures: Vec<_> = benchmarks.iter_mut().filter_map(|it| it.run().err()).collect();
    print!("{}", report::render(&benchmarks));
    if !failures.is_empty() {
        let failures: Vec<_> = failures.iter().map(|error| format!("{error:#}")).collect();
        bail!("{}", failures.join("\n"));
    }
    if let Some(path) = std::env::var_os("GT_BENCH_CHART") {
        let svg =
            chart::render(&benchmarks).context("no chart: no program ran at its large size")?;
        std::fs::write(&path, svg).with_context(|| format!("cannot write {}", path.display()))?;
    }
    Ok(())
}

fn select(filters: &[String]) -> Result<Vec<Benchmark>> {
    let mut benchmarks = workloads::all();
    for benchmark in &mut benchmarks {
        benchmark.retain(|name| filters.is_empty() || filters.iter().any(|it| name.contains(it)));
    }
    if benchmarks.iter().all(|benchmark| benchmark.contenders.is_empty()) {
        let names: Vec<_> = benchmarks.iter().map(|benchmark| benchmark.name.as_str()).collect();
        bail!("no benchmark matches; there are {}", names.join(", "));
    }
    Ok(benchmarks)
}
