//! What constraints and triggers cost their writers. Every commit is as durable as the server makes it.

mod bulk;
mod invariant;
mod transactions;

use crate::benchmark::Benchmark;

pub fn benchmarks() -> Vec<Benchmark> {
    [transactions::benchmarks(), bulk::benchmarks()].into_iter().flatten().collect()
}
