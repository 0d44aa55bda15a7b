//! Constraints and triggers under racing writers. `tests/isolation` has the races of two writers.

mod prepared;
mod stress;
mod totals;
mod workload;
