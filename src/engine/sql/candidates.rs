//! Chooses the match to rewrite while other transactions are rewriting theirs.

use gt_core::{Result, RuleId, VarId};
use gt_locking::{LockPlan, Row};
use gt_run::{Arguments, Element, Match, Value};
use gt_sql::{MatchQuery, Purpose};
use rustc_hash::FxHashSet;

use super::SqlEngine;
use super::locked::{Attempt, Ending};
use crate::pg;
use crate::pg::settings::{self, Locking};
use crate::query::{level_of, read_element};

/// So many matches are fetched at first, for each other worker is likely to hold one of them.
const FIRST_CANDIDATES: u32 = 16;
const GROWTH: u32 = 4;

/// How often the matches may turn out to have changed, before gt gives up.
const MOST_MISSES: u32 = 10_000;

/// The elements of a match, or of an instance of a `foreach`.
pub type Candidate = Vec<(VarId, Element)>;

pub fn read_candidate(query: &MatchQuery, row: &[Value]) -> Candidate {
    let keys = query.levels[level_of(query, row)].keys.iter();
    keys.map(|(variable, columns)| (*variable, read_element(columns, row))).collect()
}

fn count_miss(misses: &mut u32) -> Result<()> {
    *misses += 1;
    if *misses > MOST_MISSES {
        return Err(pg::sharing::conflict("concurrent changes of every match"));
    }
    Ok(())
}

impl SqlEngine<'_> {
    /// A watch is no help here: other transactions are changing its matches, and have not told it yet.
    pub fn apply_locking_rows(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        plan: &LockPlan,
    ) -> Result<Option<Match>> {
        match settings::locking() {
            Locking::SkipLocked => self.apply_to_first_free(rule, arguments, plan),
            Locking::Graph | Locking::Match => self.apply_to_first(rule, arguments, plan),
        }
    }

    fn first_candidate(&self, rule: RuleId, arguments: &Arguments) -> Result<Option<Candidate>> {
        let (search, mut first) = (self.prepare(rule, arguments, Purpose::Match, true)?, None);
        search.run(arguments, &mut |row| {
            first = Some(read_candidate(&search.query, row));
            Ok(())
        })?;
        Ok(first)
    }

    fn apply_to_first(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        plan: &LockPlan,
    ) -> Result<Option<Match>> {
        let (mut first, mut busy, mut misses) = (self.first_candidate(rule, arguments)?, None, 0);
        while let Some(candidate) = first.take() {
            let attempt = Attempt { rule, arguments, plan, candidate: &candidate };
            // After a wait another match may be the first. The row stays locked for the same one, so
            // that waiters are served in turn.
            let mut has_searched = false;
            let mut is_still_first = |this: &Self| {
                (first, has_searched) = (this.first_candidate(rule, arguments)?, true);
                Ok(first.as_ref() == Some(&candidate))
            };
            match self.attempt(&attempt, busy.take().map(|row| (row, &mut is_still_first as _)))? {
                Ending::Rewritten(found) => return Ok(Some(found)),
                Ending::Busy(row) => (first, busy) = (Some(candidate), Some(row)),
                Ending::Outdated => {
                    count_miss(&mut misses)?;
                    if !has_searched || first.as_ref() == Some(&candidate) {
                        first = self.first_candidate(rule, arguments)?;
                    }
                }
            }
        }
        Ok(None)
    }

    fn apply_to_first_free(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        plan: &LockPlan,
    ) -> Result<Option<Match>> {
        let mut passed = PassedOver::default();
        let (mut most, mut from_start, mut misses) = (FIRST_CANDIDATES, false, 0);
        loop {
            let search = self.prepare(rule, arguments, Purpose::Candidates(most), true)?;
            if from_start {
                search.rewind();
            }
            let (is_resumed, mut candidates) = (search.resumes(), Vec::new());
            let count = search.run(arguments, &mut |row| {
                let candidate = read_candidate(&search.query, row);
                candidates.extend((!passed.has(self, plan, &candidate)).then_some(candidate));
                Ok(())
            })?;
            let misses_before = misses;
            for candidate in candidates {
                if passed.has(self, plan, &candidate) {
                    continue;
                }
                match self
                    .attempt(&Attempt { rule, arguments, plan, candidate: &candidate }, None)?
                {
                    Ending::Rewritten(found) => return Ok(Some(found)),
                    Ending::Busy(row) => passed.add(row, candidate),
                    Ending::Outdated => count_miss(&mut misses)?,
                }
            }
            if count == u64::from(most) && most < u32::MAX {
                most = most.saturating_mul(GROWTH);
            } else if is_resumed && count > 0 {
                from_start = true;
            } else if misses == misses_before {
                // Otherwise what has outdated a match may have made another.
                return Ok(None);
            }
        }
    }
}

#[derive(Default)]
struct PassedOver {
    candidates: FxHashSet<Candidate>,
    /// They spare an attempt at each of the many matches that may need one of them.
    rows: FxHashSet<Row>,
}

impl PassedOver {
    fn add(&mut self, row: Row, candidate: Candidate) {
        self.rows.insert(row);
        self.candidates.insert(candidate);
    }

    fn has(&self, engine: &SqlEngine, plan: &LockPlan, candidate: &Candidate) -> bool {
        let metamodel = engine.graph.metamodel();
        let mut rows =
            candidate.iter().flat_map(|(it, element)| plan.rows(metamodel, *it, element));
        !self.rows.is_empty()
            && (self.candidates.contains(candidate) || rows.any(|it| self.rows.contains(&it)))
    }
}
