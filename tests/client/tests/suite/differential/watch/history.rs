//! One case's changes, in episodes that are each committed or rolled back to a savepoint.

use gt_tests::{Connection, DbError, describe};

use super::super::ast::{Case, Definitions, RuleId};
use super::super::coverage::WatchCoverage;
use super::super::generate::{Change, ChangeBuilder, Kind};
use super::session::{Failure, Session};
use super::state::State;

/// Cases take these in turn.
const TIMINGS: [&str; 4] = ["statement", "commit", "statement", "manual"];
const EPISODES: usize = 10;
/// An episode ends, and is undone, once the graph has grown by more elements.
const MAX_GROWTH: usize = 20;

pub struct History<'a> {
    definitions: &'a Definitions,
    session: Session<'a>,
    builder: ChangeBuilder<'a>,
    coverage: &'a mut WatchCoverage,
    watched: Vec<RuleId>,
    timing: &'static str,
    state: State,
}

impl<'a> History<'a> {
    pub fn play(
        db: &'a Connection,
        seed: u64,
        case: &'a Case,
        coverage: &'a mut WatchCoverage,
    ) -> Result<(), Failure> {
        let (definitions, mut builder) = (&case.definitions, ChangeBuilder::new(seed, case));
        let rules = definitions.rules.iter().enumerate();
        let rules = rules.filter(|(_, rule)| rule.has_views() && !rule.has_unspecified_views());
        let watched = rules.map(|(id, _)| id).filter(|_| builder.dice.chance(80)).collect();
        let (session, state) = (Session::new(db), State::default());
        let timing = TIMINGS[seed as usize % TIMINGS.len()];
        let mut history = Self { definitions, session, builder, coverage, watched, timing, state };
        let outcome = history.episodes(case);
        history.session.close(outcome)
    }

    fn episodes(&mut self, case: &Case) -> Result<(), String> {
        self.session.load(case)?;
        self.session.watch(self.definitions, &self.watched, self.timing)?;
        self.observe()?;
        let first_size = self.state.size();
        for _ in 0..EPISODES {
            self.session.run("SAVEPOINT episode")?;
            for _ in 0..self.builder.dice.between(1, 5) {
                if self.state.size() <= first_size + MAX_GROWTH {
                    self.change()?;
                }
            }
            self.session.check_integrity()?;
            let is_fit =
                (first_size * 2 / 3..=first_size + MAX_GROWTH).contains(&self.state.size());
            if is_fit && self.builder.dice.chance(60) {
                self.session.run("COMMIT; BEGIN")?;
            } else {
                self.session.run("ROLLBACK TO episode")?;
                let before = self.observe()?;
                self.coverage.note("a rollback", !self.altered_since(&before).is_empty());
            }
        }
        Ok(())
    }

    fn change(&mut self) -> Result<(), String> {
        let change = self.builder.change(&self.watched, &self.state.ids);
        let mut settings = Vec::from_iter(change.engine.map(|it| format!("SET gt.engine = {it}")));
        let refuses = if self.builder.dice.chance(5) { "on" } else { "off" };
        settings.push(format!("SET audit.refuses = {refuses}"));
        self.session
            .run(&format!("DELETE FROM audit; SAVEPOINT change; {}", settings.join("; ")))?;
        let refresh = if self.timing == "statement" { "" } else { "; SELECT gt_refresh()" };
        let result = self.session.try_rows(&format!("{}{refresh}", change.sql));
        match &result {
            Ok(_) => self.session.run("RELEASE change")?,
            Err(error) if self.may_raise(&change, error) => {
                self.session.run("ROLLBACK TO change")?
            }
            Err(error) => return Err(describe(error)),
        }
        let before = self.observe()?;
        let altered = self.altered_since(&before);
        self.coverage.note_change(&change, !altered.is_empty());
        for rule in altered {
            self.coverage.note_altered(&self.definitions.metamodel, &self.definitions.rules[rule]);
        }
        let refusal = result.as_ref().err().map(|error| error.message() == "refused");
        self.coverage.note("a change that fails", refusal == Some(false));
        self.coverage.note("a change that fails in a watch's table", refusal == Some(true));

        if let (Some(rule), Ok(rows)) = (change.watched, &result) {
            self.coverage.note("gt_apply on an empty watch", before.watches[rule].view.is_empty());
            self.blame(rule, before.watches[rule].expect_source_of(&rows[0]))?;
        }
        for &rule in self.watched.iter().filter(|_| change.kind.is_one_statement_or_rewrite()) {
            let (now, before) = (&self.state.watches[rule], &before.watches[rule]);
            if let Err(problem) = self.blame(rule, now.expect_only_the_difference_written(before)) {
                self.session.fail_later(format!("after {}\n{problem}", change.sql));
            }
        }
        Ok(())
    }

    /// Whether the change could fail so without any watch.
    fn may_raise(&self, change: &Change, error: &DbError) -> bool {
        let adopts = self.definitions.metamodel.types.iter().any(|ty| ty.storage.is_adopted());
        match error.code().code() {
            "23502" | "23503" | "23505" | "23514" | "23001" => true,
            "21000" => change.kind.uses_engine() || change.kind == Kind::Upsert,
            // A repeat count read from the changed graph, or a program that no longer ends.
            "22004" | "22023" | "54000" | "54001" => change.kind == Kind::Run,
            "0A000" if change.kind == Kind::UpdateKey => error.message().contains("several roots"),
            "0A000" => adopts && change.engine == Some("memory"),
            // Two parts of the statement write one row.
            "27000" | "40001" => change.kind == Kind::With,
            _ => false,
        }
    }

    /// Checks each table against its view, and returns the state before.
    fn observe(&mut self) -> Result<State, String> {
        let now = self.session.state(self.definitions)?;
        for &rule in &self.watched {
            self.blame(rule, now.watches[rule].expect_current())?;
        }
        Ok(std::mem::replace(&mut self.state, now))
    }

    fn altered_since(&self, before: &State) -> Vec<RuleId> {
        let differs = |&rule: &RuleId| self.state.watches[rule].view != before.watches[rule].view;
        self.watched.iter().copied().filter(differs).collect()
    }

    fn blame(&self, rule: RuleId, verdict: Result<(), String>) -> Result<(), String> {
        verdict
            .map_err(|problem| format!("{}_matches {problem}", self.definitions.rules[rule].name))
    }
}
