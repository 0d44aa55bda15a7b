//! The benchmarks: a file for each workload, which says who runs it and what gt must reach.

mod adaptive;
mod apply_all;
mod bound_apply;
mod calls;
mod chinook;
mod comb;
mod constraints;
mod fixed_costs;
mod import;
mod live;
mod movies;
mod mutex;
mod net_change;
mod orm;
mod planners;
mod program;
mod race;
mod railway;
mod recursion;
mod rewrite;
mod roads;
mod sierpinski;
mod university;
mod watched_reach;

use crate::benchmark::Benchmark;

pub fn all() -> Vec<Benchmark> {
    let workloads = [
        mutex::benchmarks(),
        sierpinski::benchmarks(),
        movies::benchmarks(),
        orm::benchmarks(),
        comb::benchmarks(),
        planners::benchmarks(),
        adaptive::benchmarks(),
        apply_all::benchmarks(),
        railway::benchmarks(),
        bound_apply::benchmarks(),
        chinook::benchmarks(),
        university::benchmarks(),
        calls::benchmarks(),
        recursion::benchmarks(),
        watched_reach::benchmarks(),
        roads::benchmarks(),
        live::benchmarks(),
        constraints::benchmarks(),
        import::benchmarks(),
        fixed_costs::benchmarks(),
    ];
    workloads.into_iter().flatten().collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn targets_name_contenders_of_their_benchmark() {
        for benchmark in super::all() {
            for comparison in &benchmark.comparisons {
                for label in comparison.labels() {
                    let named = benchmark.contenders.iter().filter(|it| it.label == *label);
                    assert_eq!(named.count(), 1, "{}/{label}", benchmark.name);
                }
            }
        }
    }
}
