//! Random changes to a loaded case. Unlike a case, they may break constraints.

use gt_tests::ENGINES;

use super::super::ast::{Case, Request, RuleId};
use super::super::print;
use super::Dice;

/// `gt_apply_all` is not called on more, lest the graph explode.
const MAX_MATCHES: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// `gt_apply` on just the matches that a watched rule's view shows.
    ApplyWatched,
    Apply,
    ApplyAll,
    Run,
    Insert,
    Upsert,
    UpdateAttribute,
    UpdateEnd,
    UpdateKey,
    Delete,
    Copy,
    Merge,
    Truncate,
    /// One statement that writes several tables.
    With,
    /// A PL/pgSQL block that undoes one statement by an exception, and runs another.
    Caught,
}

impl Kind {
    /// Each with its weight.
    pub const ALL: [(Self, usize); 15] = [
        (Self::ApplyWatched, 7),
        (Self::Apply, 4),
        (Self::ApplyAll, 4),
        (Self::Run, 8),
        (Self::Insert, 5),
        (Self::Upsert, 2),
        (Self::UpdateAttribute, 5),
        (Self::UpdateEnd, 4),
        (Self::UpdateKey, 2),
        (Self::Delete, 3),
        (Self::Copy, 2),
        (Self::Merge, 2),
        (Self::Truncate, 1),
        (Self::With, 3),
        (Self::Caught, 2),
    ];

    pub fn uses_engine(self) -> bool {
        matches!(self, Self::ApplyWatched | Self::Apply | Self::ApplyAll | Self::Run)
    }

    pub fn is_one_statement_or_rewrite(self) -> bool {
        !matches!(self, Self::Run | Self::Caught)
    }
}

pub struct Change {
    pub kind: Kind,
    pub sql: String,
    pub engine: Option<&'static str>,
    /// The rule of [`Kind::ApplyWatched`].
    pub watched: Option<RuleId>,
}

pub struct ChangeBuilder<'a> {
    pub dice: Dice,
    pub(super) case: &'a Case,
    /// Per type, the ids in its table just now.
    pub(super) ids: Vec<Vec<i64>>,
}

impl<'a> ChangeBuilder<'a> {
    pub fn new(seed: u64, case: &'a Case) -> Self {
        Self { dice: Dice(fastrand::Rng::with_seed(!seed)), case, ids: Vec::new() }
    }

    pub fn change(&mut self, watched: &[RuleId], ids: &[Vec<i64>]) -> Change {
        self.ids = ids.to_vec();
        let rules = &self.case.definitions.rules;
        loop {
            let kinds = Kind::ALL.into_iter().flat_map(|(kind, weight)| vec![kind; weight]);
            let kind = self.dice.pick(kinds);
            let engine = kind.uses_engine().then(|| self.dice.pick(ENGINES));
            let watched = watched.iter().copied().filter(|&rule| !rules[rule].is_pattern);
            let watched = self.dice.try_pick(watched).filter(|_| kind == Kind::ApplyWatched);
            let sql = match kind {
                Kind::ApplyWatched => watched.map(|rule| self.apply_with_defaults(rule)),
                _ if kind.uses_engine() => self.request(kind),
                _ => self.statement(kind),
            };
            if let Some(sql) = sql {
                return Change { kind, sql, engine, watched };
            }
        }
    }

    fn apply_with_defaults(&mut self, rule: RuleId) -> String {
        let definitions = &self.case.definitions;
        let (metamodel, rule) = (&definitions.metamodel, &definitions.rules[rule]);
        let arguments = rule.parameters.iter().map(|parameter| {
            parameter.default.is_none().then(|| self.dice.value(metamodel, parameter.domain))
        });
        format!("SELECT gt_apply({})", print::rule_call(metamodel, rule, &arguments.collect(), &[]))
    }

    fn request(&mut self, kind: Kind) -> Option<String> {
        let Case { definitions, requests, .. } = self.case;
        let fits = |request: &&Request| match request {
            Request::Rule { rule, .. } => kind != Kind::Run && !definitions.rules[*rule].is_pattern,
            Request::Program { .. } => kind == Kind::Run,
        };
        Some(match self.dice.try_pick(requests.iter().filter(fits))? {
            Request::Program { program, arguments, nodes, inline } => {
                let call = print::program_call(definitions, *program, arguments, nodes, *inline);
                format!("SELECT gt_run({call})")
            }
            Request::Rule { rule, arguments, bound } => {
                let rule = &definitions.rules[*rule];
                let call = print::rule_call(&definitions.metamodel, rule, arguments, bound);
                if kind == Kind::Apply {
                    format!("SELECT gt_apply({call})")
                } else {
                    let matches = format!("(SELECT count(*) FROM gt_match({call}))");
                    format!("SELECT gt_apply_all({call}) WHERE {matches} <= {MAX_MATCHES}")
                }
            }
        })
    }
}
