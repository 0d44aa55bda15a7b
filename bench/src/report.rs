//! The results, as Markdown tables that also read well in a terminal.

use crate::workloads::{Entry, Outcome};

const TIME_COLUMNS: [&str; 8] =
    ["benchmark", "run by", "steps", "total ms", "µs/step", "load ms", "rewrite ms", "store ms"];
const TARGET_COLUMNS: [&str; 5] = ["benchmark", "against", "target", "ratio", "result"];

pub fn render(outcomes: &[Outcome]) -> String {
    let (mut times, mut targets) = (Vec::new(), Vec::new());
    for outcome in outcomes {
        times.extend(time_row(&outcome.benchmark, &outcome.subject));
        for (reference, target) in &outcome.references {
            times.extend(time_row(&outcome.benchmark, reference));
            let (ratio, result) = match (&outcome.subject.best, &reference.best) {
                (Some(ours), Some(theirs)) => {
                    let ratio = target.ratio(ours, theirs);
                    (format!("{ratio:.2}"), if target.is_met_by(ratio) { "met" } else { "MISSED" })
                }
                _ => (String::new(), "skipped"),
            };
            let (benchmark, against) = (outcome.benchmark.clone(), reference.label.clone());
            targets.push(vec![benchmark, against, target.to_string(), ratio, result.into()]);
        }
    }
    format!("{}\n{}", table(&TIME_COLUMNS, &times), table(&TARGET_COLUMNS, &targets))
}

fn time_row(benchmark: &str, entry: &Entry) -> Option<Vec<String>> {
    let best = entry.best?;
    let mut row = vec![
        benchmark.into(),
        entry.label.clone(),
        best.steps.to_string(),
        format!("{:.1}", best.time.as_secs_f64() * 1e3),
        format!("{:.2}", best.micros_per_step()),
    ];
    if let Some(phases) = best.phases {
        row.extend(
            [phases.load_ms, phases.rewrite_ms, phases.store_ms].map(|ms| format!("{ms:.1}")),
        );
    }
    row.resize(TIME_COLUMNS.len(), String::new());
    Some(row)
}

fn table(columns: &[&str], rows: &[Vec<String>]) -> String {
    let header: Vec<String> = columns.iter().map(|&column| column.into()).collect();
    let widths: Vec<usize> = (0..columns.len())
        .map(|i| rows.iter().chain([&header]).map(|row| row[i].chars().count()).fold(0, usize::max))
        .collect();
    let rule = widths.iter().map(|&width| "-".repeat(width)).collect();
    [&header, &rule].into_iter().chain(rows).map(|row| line(row, &widths)).collect()
}

fn line(cells: &[String], widths: &[usize]) -> String {
    let pad = |(cell, &width): (&String, &usize)| match cell.parse::<f64>() {
        Ok(_) => format!("{cell:>width$}"),
        Err(_) => format!("{cell:<width$}"),
    };
    format!("| {} |\n", cells.iter().zip(widths).map(pad).collect::<Vec<_>>().join(" | "))
}
