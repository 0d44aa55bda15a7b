//! The Train Benchmark on generated models: its patterns' views and its repairs, against
//! hand-written SQL on the same tables. A step is one match.

mod faults;
mod model;
mod one_row;
mod watched;

use std::rc::Rc;

use anyhow::ensure;

use self::faults::{FAULTS, Fault};
use super::rewrite::Rewrite;
use crate::benchmark::Benchmark;
use crate::database::Database;
use crate::fixture::Fixture;
use crate::measurement::{Measurement, Target};

const SEED: u32 = 1;

pub fn benchmarks() -> Vec<Benchmark> {
    let mut benchmarks = Vec::new();
    for (elements, repeats) in [(100_000, 5), (1_000_000, 3)] {
        let model = Fixture::new(move || model::generate(elements, SEED));
        let name = |definition: &str| format!("railway/{elements}/{definition}");
        benchmarks.extend(FAULTS.iter().map(|it| view(&name(it.pattern), it, repeats, &model)));
        for rewrite in FAULTS.iter().filter_map(repair) {
            benchmarks.push(rewrite.benchmark(&name(&rewrite.rule), repeats, &model));
        }
    }
    benchmarks.extend(watched::benchmarks());
    benchmarks.extend(one_row::benchmarks());
    benchmarks
}

fn view(
    name: &str,
    fault: &'static Fault,
    repeats: usize,
    model: &Rc<Fixture<Database>>,
) -> Benchmark {
    let mut benchmark = Benchmark::new(name);
    let view = format!("SELECT * FROM {}", fault.pattern);
    let checked_matches = Fixture::new({
        let (model, view) = (model.clone(), view.clone());
        move || {
            let mut database = model.get()?;
            database.expect_same_rows(&view, fault.query)?;
            let matches = database.count(fault.pattern)?;
            ensure!(matches > 0, "the model has no such fault");
            Ok(matches)
        }
    });
    for (label, query) in [("view", view), ("by-hand", fault.query.into())] {
        let (model, checked_matches) = (model.clone(), checked_matches.clone());
        benchmark.add(label, repeats, move || {
            let steps = *checked_matches.get()?;
            Ok(Some(Measurement { steps, ..model.get()?.time_queries(&query, 1)? }))
        });
    }
    benchmark.compare("view", &["by-hand"], Target::TimesAsLong(1.2));
    benchmark
}

fn repair(fault: &Fault) -> Option<Rewrite> {
    let repair = fault.repair.as_ref()?;
    Some(Rewrite {
        rule: format!("Repair{}", fault.pattern),
        by_hand: repair.statement.replace("{query}", fault.query),
        summary: repair.figures,
    })
}
