//! Costs that must not depend on what else is in the database, or be paid for nothing.

mod defining;
mod first_call;
mod fresh_views;
mod many_matches;

use crate::benchmark::Benchmark;

pub fn benchmarks() -> Vec<Benchmark> {
    let costs = [
        fresh_views::benchmarks(),
        first_call::benchmarks(),
        defining::benchmarks(),
        many_matches::benchmarks(),
    ];
    costs.into_iter().flatten().collect()
}
