//! What the interpreter asks of an engine.

use gt_core::{Result, RuleId, VarId};

use crate::{Element, Trace, Value};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Arguments {
    /// One per parameter of the rule.
    pub parameters: Vec<Value>,
    /// A partial match. An element that is gone, or of another type, is no match.
    pub variables: Vec<(VarId, Element)>,
    /// The same for variables that stand for values. Here NULL equals NULL.
    pub values: Vec<(VarId, Value)>,
}

impl Arguments {
    pub fn new(parameters: Vec<Value>, variables: Vec<(VarId, Element)>) -> Self {
        Self { parameters, variables, values: Vec::new() }
    }

    /// The variables of the partial match.
    pub fn bound(&self) -> impl Iterator<Item = VarId> + Clone {
        self.variables.iter().map(|it| it.0).chain(self.values.iter().map(|it| it.0))
    }

    #[inline]
    pub fn binds_nothing(&self) -> bool {
        self.variables.is_empty() && self.values.is_empty()
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Match {
    /// By variable: those that the precondition declares and, after a rewrite, those created.
    pub elements: Vec<Option<Element>>,
    /// The rule's scalar outputs, in order, and then its `match_values`.
    pub values: Vec<Value>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Streak {
    pub steps: u64,
    /// An attempt after those steps found no match.
    pub has_ended: bool,
}

impl Streak {
    pub fn of_one(has_match: bool) -> Self {
        Self { steps: has_match.into(), has_ended: !has_match }
    }
}

/// Where a method takes `found`, it fills it in on success; `None` spares it that work.
/// After an error the engine is not used again.
pub trait Engine {
    /// Whether the rule or pattern has a match.
    fn find(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        found: Option<&mut Match>,
    ) -> Result<bool>;

    /// Visits every match, in its order. `return distinct` counts only where there is one.
    fn find_all(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        visit: &mut dyn FnMut(&Match) -> Result<()>,
    ) -> Result<()>;

    /// Rewrites one match, if there is one.
    fn apply(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        found: Option<&mut Match>,
    ) -> Result<bool>;

    /// Rewrites one match after another, until there is none or it has rewritten `most`. It may also
    /// stop sooner, but not before its first attempt.
    fn apply_repeatedly(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        _most: u64,
    ) -> Result<Streak> {
        self.apply(rule, arguments, None).map(Streak::of_one)
    }

    /// Finds all matches, rewrites them at once, and returns their number.
    fn apply_all(&mut self, rule: RuleId, arguments: &Arguments) -> Result<u64>;

    /// From now on, records each rewritten match in the trace.
    fn record_into(&mut self, trace: Trace);

    /// Whether even the steps of rules without effects must be undone, as they are in a trace.
    fn is_recording(&self) -> bool {
        false
    }

    /// Opens a mark. Marks nest. A run that fails as a whole is undone by its caller, without one.
    fn mark(&mut self) -> Result<()>;

    /// Closes the innermost mark, and undoes what was rewritten since.
    fn undo(&mut self) -> Result<()>;

    /// Closes the innermost mark, and keeps what was rewritten since.
    fn keep(&mut self) -> Result<()>;
}
