//! gt's benchmarks. Every target is a ratio between two measurements of one run.
//!
//! `gt-bench [FILTER...]` takes the measurements whose names (`sts/small-10000/auto`) contain a
//! filter, or all of them, on the server that `PGHOST`, `PGPORT` and `PGUSER` name. A wrong final
//! graph is a failure. A missed target is only reported, because timings vary with the machine's load.
//! If `GT_BENCH_CHART` is set, a chart of the programs' times is written to that path, as SVG.
//! If `GT_BENCH_SCRIPT` is set, nothing runs, and the random cases are printed as psql scripts.

mod benchmark;
mod chart;
mod data_set;
mod database;
mod fixture;
mod grgen;
mod measurement;
mod pgbench;
mod random;
mod report;
mod workloads;

use std::process::ExitCode;

use anyhow::{Context, Result, bail, ensure};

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
    let (mut benchmarks, cases) = select(filters)?;
    if std::env::var_os("GT_BENCH_SCRIPT").is_some() {
        ensure!(!cases.is_empty(), "GT_BENCH_SCRIPT is set, but no random case matches");
        cases.iter().for_each(|case| print!("{}", random::script(case)));
        return Ok(());
    }
    let mut failures: Vec<_> = benchmarks.iter_mut().filter_map(|it| it.run().err()).collect();
    if !benchmarks.is_empty() {
        print!("{}", report::render(&benchmarks));
    }
    if !cases.is_empty() {
        failures.extend(random::run(&cases)?);
    }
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

fn select(filters: &[String]) -> Result<(Vec<Benchmark>, Vec<random::Case>)> {
    let is_wanted = |name: &str| filters.is_empty() || filters.iter().any(|it| name.contains(it));
    let (mut benchmarks, mut cases) = (workloads::all(), random::cases()?);
    let names: Vec<_> = benchmarks.iter().map(|benchmark| benchmark.name.clone()).collect();
    benchmarks.iter_mut().for_each(|benchmark| benchmark.retain(is_wanted));
    benchmarks.retain(|benchmark| !benchmark.contenders.is_empty());
    cases.retain(|case| is_wanted(&case.name));
    if benchmarks.is_empty() && cases.is_empty() {
        bail!("no benchmark matches; there are {}, random", names.join(", "));
    }
    Ok((benchmarks, cases))
}
