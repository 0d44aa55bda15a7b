//! The results, as Markdown tables that also read well in a terminal.

use crate::benchmark::{Benchmark, Comparison, Contender, Mean};
use crate::measurement::{Measurement, Target};

const TIME_COLUMNS: [&str; 9] = [
    "benchmark",
    "run by",
    "steps",
    "total ms",
    "µs/step",
    "load ms",
    "rewrite ms",
    "store ms",
    "peak MB",
];
const TARGET_COLUMNS: [&str; 6] =
    ["benchmark", "run by", "against", "target, per step", "ratio", "result"];

pub fn render(benchmarks: &[Benchmark]) -> String {
    let (mut times, mut targets) = (Vec::new(), Vec::new());
    for benchmark in benchmarks {
        times.extend(benchmark.contenders.iter().map(|it| time_row(&benchmark.name, it)));
        targets.extend(benchmark.comparisons.iter().map(|it| target_row(benchmark, it)));
    }
    targets.extend(mean_rows(benchmarks));
    format!("{}\n{}", table(&TIME_COLUMNS, &times), table(&TARGET_COLUMNS, &targets))
}

fn fastest_reference<'a>(
    benchmark: &Benchmark,
    comparison: &'a Comparison,
) -> Option<(&'a String, Measurement)> {
    (comparison.references.iter().filter_map(|label| Some((label, benchmark.best(label)?))))
        .min_by(|a, b| a.1.micros_per_step().total_cmp(&b.1.micros_per_step()))
}

fn ratio(benchmark: &Benchmark, comparison: &Comparison) -> Option<f64> {
    let (_, theirs) = fastest_reference(benchmark, comparison)?;
    let mut ours = benchmark.best(&comparison.subject)?;
    if let Some(baseline) = &comparison.baseline {
        ours.time = ours.time.saturating_sub(benchmark.best(baseline)?.time);
    }
    Some(comparison.target.ratio(&ours, &theirs))
}

fn verdict(target: Target, ratio: f64) -> &'static str {
    if target.is_met_by(ratio) { "met" } else { "MISSED" }
}

fn target_row(benchmark: &Benchmark, comparison: &Comparison) -> Vec<String> {
    let Comparison { subject, baseline, references, target, .. } = comparison;
    let subject = baseline.as_ref().map_or(subject.clone(), |it| format!("{subject} minus {it}"));
    let fastest = fastest_reference(benchmark, comparison);
    let (against, ratio, result) = match (ratio(benchmark, comparison), fastest) {
        (Some(ratio), Some((label, _))) => {
            (label.clone(), format!("{ratio:.2}"), verdict(*target, ratio))
        }
        (None, Some((label, _))) => (label.clone(), String::new(), "NO RESULT"),
        _ => (references.join(", "), String::new(), "skipped"),
    };
    vec![benchmark.name.clone(), subject, against, target.to_string(), ratio, result.into()]
}

/// A row says how many ratios it has, since a filter may have left some out.
fn mean_rows(benchmarks: &[Benchmark]) -> Vec<Vec<String>> {
    let mut means: Vec<(Mean, Vec<f64>)> = Vec::new();
    for benchmark in benchmarks {
        for comparison in &benchmark.comparisons {
            let Some((mean, ratio)) = comparison.mean.zip(ratio(benchmark, comparison)) else {
                continue;
            };
            match means.iter_mut().find(|(known, _)| *known == mean) {
                Some((_, ratios)) => ratios.push(ratio),
                None => means.push((mean, vec![ratio])),
            }
        }
    }
    let row = |(Mean { against, target }, ratios): (Mean, Vec<f64>)| {
        let mean = ratios.iter().product::<f64>().powf(1.0 / ratios.len() as f64);
        vec![
            "geometric mean".into(),
            format!("{} workloads", ratios.len()),
            against.into(),
            target.to_string(),
            format!("{mean:.2}"),
            verdict(target, mean).into(),
        ]
    };
    means.into_iter().map(row).collect()
}

fn time_row(benchmark: &str, contender: &Contender) -> Vec<String> {
    let Some(best) = contender.best else {
        let mut row =
            vec![benchmark.into(), contender.label.clone(), String::new(), "absent".into()];
        row.resize(TIME_COLUMNS.len(), String::new());
        return row;
    };
    let mut row = vec![
        benchmark.into(),
        contender.label.clone(),
        best.steps.to_string(),
        format!("{:.1}", best.time.as_secs_f64() * 1e3),
        format!("{:.2}", best.micros_per_step()),
    ];
    if let Some(phases) = best.phases {
        row.extend(
            [phases.load_ms, phases.rewrite_ms, phases.store_ms].map(|ms| format!("{ms:.1}")),
        );
    }
    row.resize(TIME_COLUMNS.len() - 1, String::new());
    row.push(best.peak_kb.map_or_else(String::new, |kb| (kb / 1024).to_string()));
    row
}

pub fn table(columns: &[&str], rows: &[Vec<String>]) -> String {
    let header: Vec<String> = columns.iter().map(|&column| column.into()).collect();
    let widths: Vec<usize> = (0..columns.len())
        .map(|i| rows.iter().chain([&header]).map(|row| row[i].chars().count()).fold(0, usize::max))
        .collect();
    let rule = widths.iter().map(|&width| "-".repeat(width)).collect();
    [&header, &rule].into_iter().chain(rows).map(|row| line(row, &widths)).collect()
}

fn line(cells: &[String], widths: &[usize]) -> String {
    let pad = |(cell, &width): (&String, &usize)| match cell.trim_start_matches('>').parse::<f64>()
    {
        Ok(_) => format!("{cell:>width$}"),
        Err(_) => format!("{cell:<width$}"),
    };
    format!("| {} |\n", cells.iter().zip(widths).map(pad).collect::<Vec<_>>().join(" | "))
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn a_baseline_is_taken_off_the_subject() {
        let mut benchmark = Benchmark::new("any");
        for (label, seconds) in [("ours", 13), ("plain", 10), ("theirs", 2)] {
            let measurement = Measurement::plain(1, Duration::from_secs(seconds));
            benchmark.add(label, 1, move || Ok(Some(measurement)));
        }
        benchmark.compare_extra("ours", "plain", "theirs", Target::TimesAsLong(2.0));
        benchmark.run().unwrap();
        let row = target_row(&benchmark, &benchmark.comparisons[0]).join("|");
        assert_eq!(row, "any|ours minus plain|theirs|at most 2 times as long|1.50|met");
    }

    #[test]
    fn a_mean_is_geometric_and_leaves_out_absent_contenders() {
        let mean = Mean { against: "theirs", target: Target::TimesFaster(4.5) };
        let benchmarks = [Some(2), Some(8), None].map(|their_seconds| {
            let taking = |seconds| Measurement::plain(1, Duration::from_secs(seconds));
            let mut benchmark = Benchmark::new("any");
            benchmark.add("ours", 1, move || Ok(Some(taking(1))));
            benchmark.add("theirs", 1, move || Ok(their_seconds.map(taking)));
            benchmark.compare_in_mean("ours", "theirs", Target::TimesFaster(1.0), mean);
            benchmark.run().unwrap();
            benchmark
        });
        let row = mean_rows(&benchmarks).concat().join("|");
        assert_eq!(row, "geometric mean|2 workloads|theirs|at least 4.5 times faster|4.00|MISSED");
    }
}
