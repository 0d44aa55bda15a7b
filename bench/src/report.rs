//! The results, as Markdown tables that also read well in a terminal.

use crate::benchmark::{Benchmark, Comparison, Contender};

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
    format!("{}\n{}", table(&TIME_COLUMNS, &times), table(&TARGET_COLUMNS, &targets))
}

fn target_row(benchmark: &Benchmark, comparison: &Comparison) -> Vec<String> {
    let Comparison { subject, references, target } = comparison;
    let fastest = (references.iter().filter_map(|label| Some((label, benchmark.best(label)?))))
        .min_by(|a, b| a.1.micros_per_step().total_cmp(&b.1.micros_per_step()));
    let (against, ratio, result) = match (benchmark.best(subject), fastest) {
        (Some(ours), Some((label, theirs))) => {
            let ratio = target.ratio(&ours, &theirs);
            let result = if target.is_met_by(ratio) { "met" } else { "MISSED" };
            (label.clone(), format!("{ratio:.2}"), result)
        }
        (None, Some((label, _))) => (label.clone(), String::new(), "NO RESULT"),
        _ => (references.join(", "), String::new(), "skipped"),
    };
    vec![benchmark.name.clone(), subject.clone(), against, target.to_string(), ratio, result.into()]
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
