//! The worst cases first: where `auto` chooses badly, and where it grows faster than the graph.

use super::case::Case;
use super::race::{Race, Run};
use super::tables::Ownership;
use crate::report::table;

/// `auto` may take this many times as long as the better forced engine, plus the slack.
const CHOICE_OF_ENGINE: f64 = 2.0;
const SLACK_MS: f64 = 20.0;
/// On adopted tables `auto` stays in SQL for this long, to spare other writers its locks.
const ADOPTED_SLACK_MS: f64 = 200.0;
/// Ten times the elements may take this many times as long, plus the slack.
const SCALING: f64 = 15.0;
/// A list has every miss, and at least this many rows.
const LEAST_ROWS: usize = 10;

const COLUMNS: [&str; 10] = [
    "case",
    "elements",
    "steps",
    "auto ms",
    "memory ms",
    "sql ms",
    "against ms",
    "ratio",
    "result",
    "auto's engine",
];

pub struct CaseResult<'a> {
    pub case: &'a Case,
    pub small: Race,
    pub large: Race,
}

/// A run of `auto`, held against another run.
struct Ratio<'a> {
    case: &'a Case,
    race: &'a Race,
    reference: &'a Run,
    allowed_ms: f64,
}

fn ms(run: &Run) -> f64 {
    run.time.as_secs_f64() * 1e3
}

fn over_limit_sign(run: &Run) -> &'static str {
    if run.outcome.is_none() { ">" } else { "" }
}

fn ms_cell(run: &Run) -> String {
    format!("{}{:.1}", over_limit_sign(run), ms(run))
}

impl<'a> Ratio<'a> {
    fn to_better_engine(case: &'a Case, race: &'a Race) -> Self {
        let reference = [&race.memory, &race.sql]
            .into_iter()
            .min_by_key(|run| (run.outcome.is_none(), run.time))
            .unwrap_or(&race.sql);
        let is_adopted = case.tables.ownership == Ownership::Adopted;
        let slack = SLACK_MS + if is_adopted { ADOPTED_SLACK_MS } else { 0.0 };
        Self { case, race, reference, allowed_ms: CHOICE_OF_ENGINE * ms(reference) + slack }
    }

    fn to_small(CaseResult { case, small, large }: &'a CaseResult) -> Self {
        let allowed_ms = SCALING * ms(&small.auto) + SLACK_MS;
        Self { case, race: large, reference: &small.auto, allowed_ms }
    }

    fn share_of_allowed(&self) -> f64 {
        ms(&self.race.auto) / self.allowed_ms
    }

    /// A run that was cancelled early enough may or may not have met the target.
    fn verdict(&self) -> &'static str {
        match (self.share_of_allowed() > 1.0, &self.race.auto.outcome) {
            (true, _) => "MISSED",
            (false, None) => "OVER LIMIT",
            (false, Some(_)) => "met",
        }
    }

    fn is_met(&self) -> bool {
        self.race.auto.outcome.is_some() && self.share_of_allowed() <= 1.0
    }

    fn row(&self) -> Vec<String> {
        let Race { elements, auto, memory, sql } = self.race;
        let steps = self.race.outcomes().next().map(|(_, it)| it.result["steps"].to_string());
        let engine = auto.outcome.iter().flat_map(|outcome| {
            ["engine", "engine_reason"].into_iter().filter_map(|key| outcome.result[key].as_str())
        });
        vec![
            self.case.name.clone(),
            elements.to_string(),
            steps.unwrap_or_default(),
            ms_cell(auto),
            ms_cell(memory),
            ms_cell(sql),
            ms_cell(self.reference),
            format!("{}{:.1}", over_limit_sign(auto), ms(auto) / ms(self.reference)),
            self.verdict().into(),
            engine.collect::<Vec<_>>().join(": "),
        ]
    }
}

pub fn render(results: &[CaseResult]) -> String {
    let races = || results.iter().flat_map(|it| [(it.case, &it.small), (it.case, &it.large)]);
    let choice = races().map(|(case, race)| Ratio::to_better_engine(case, race)).collect();
    let (choice_list, choice_cases) = worst(
        &format!(
            "auto against the better forced engine: at most {CHOICE_OF_ENGINE} times as long plus \
             {SLACK_MS} ms, and {ADOPTED_SLACK_MS} ms more on adopted tables"
        ),
        choice,
    );
    let (scaling_list, scaling_cases) = worst(
        &format!("auto, large against small: at most {SCALING} times as long plus {SLACK_MS} ms"),
        results.iter().map(Ratio::to_small).collect(),
    );
    let is_listed = |case: &&Case| {
        choice_cases.iter().chain(&scaling_cases).any(|listed| listed.name == case.name)
    };
    let sources: String = (results.iter().map(|it| it.case).filter(is_listed))
        .map(|case| format!("\n-- {}: {}\n{}\n", case.name, case.program, case.rules))
        .collect();
    let compared = races()
        .filter(|(_, race)| race.memory.outcome.is_some() && race.sql.outcome.is_some())
        .count();
    format!(
        "\nRandom rules: {} cases at two sizes. Both forced engines finished, and agreed, on \
         {compared} of the {} graphs. \">\" marks a run that was cancelled.\n\
         {choice_list}{scaling_list}\n```{sources}```\n",
        results.len(),
        races().count(),
    )
}

/// The list, and the cases in it.
fn worst<'a>(target: &str, mut ratios: Vec<Ratio<'a>>) -> (String, Vec<&'a Case>) {
    ratios.sort_by(|a, b| {
        a.is_met().cmp(&b.is_met()).then(b.share_of_allowed().total_cmp(&a.share_of_allowed()))
    });
    let (all, met) = (ratios.len(), ratios.iter().filter(|it| it.is_met()).count());
    ratios.truncate(LEAST_ROWS.max(all - met));
    let rows: Vec<_> = ratios.iter().map(Ratio::row).collect();
    let list = format!("\n{target}. Met by {met} of {all}.\n\n{}", table(&COLUMNS, &rows));
    (list, ratios.iter().map(|it| it.case).collect())
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use serde_json::Value;

    use super::super::cliffs;
    use super::super::race::Outcome;
    use super::*;

    fn run(ms: u64, is_finished: bool) -> Run {
        let outcome = is_finished.then(|| Outcome { result: Value::Null, digest: String::new() });
        Run { time: Duration::from_millis(ms), outcome }
    }

    #[test]
    fn holds_auto_against_the_better_engine_that_finished() {
        let cases = cliffs::cases();
        let on = |ownership| cases.iter().find(|it| it.tables.ownership == ownership).unwrap();
        let verdict = |ownership, auto| {
            let race = Race { elements: 1, auto, memory: run(100, true), sql: run(50, false) };
            Ratio::to_better_engine(on(ownership), &race).verdict()
        };
        assert_eq!(verdict(Ownership::Own, run(219, true)), "met");
        assert_eq!(verdict(Ownership::Own, run(221, true)), "MISSED");
        assert_eq!(verdict(Ownership::Adopted, run(419, true)), "met");
        assert_eq!(verdict(Ownership::Adopted, run(421, false)), "MISSED");
        assert_eq!(verdict(Ownership::Adopted, run(419, false)), "OVER LIMIT");
    }
}
