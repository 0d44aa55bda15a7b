//! Compiled rules: terms for their expressions, and machines for their queries.
//!
//! Nothing here names the working copy, and no search changes any of it. A machine depends on the
//! graph's counts, so `search` asks for new ones as those change.

mod assemble;
mod calls;
mod distinct;
mod expression;
mod fold;
mod identity;
mod indexing;
mod inputs;
mod lookup;
mod machine;
mod native;
mod outlook;
mod term;

use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::rc::Rc;

use gt_core::{Action, AttrId, Creation, Effect, Metamodel, Result, Rule, VarId};
use gt_plan::Deltas;

use crate::Host;
use crate::match_list::MatchList;
pub(crate) use calls::{CalleeReads, CompiledCall, CompiledOrder};
pub(crate) use expression::Builtins;
use expression::Compiler;
pub(crate) use fold::Fold;
pub(crate) use identity::{key_as_sql, key_types};
pub(crate) use indexing::{Indexing, Order, Side};
pub(crate) use inputs::Inputs;
pub(crate) use lookup::Lookup;
pub(crate) use machine::*;
pub(crate) use outlook::Outlook;
pub(crate) use term::{CompiledQuery, Hosted, Term};

pub(crate) struct CompiledRule {
    pub rule: Rc<Rule>,
    pub queries: Vec<CompiledQuery>,
    /// The position of the rule's own query among them.
    pub query: usize,
    pub action: CompiledAction,
    /// The scalar outputs, and then the values of the match.
    pub outputs: Vec<Term>,
    pub is_ordered: bool,
    /// The effects of even one match may meet in ways that only a batch settles.
    pub needs_batch: bool,
    /// Those of all its matches can do without one.
    pub suits_match_list: bool,
    /// The rule may come to have a match though nothing has changed.
    pub is_volatile: bool,
    deltas: OnceCell<Rc<Deltas>>,
}

/// The commonest effects are listed by kind, so that a rewrite need not tell them apart.
pub(crate) struct CompiledAction {
    pub deletions: Vec<VarId>,
    pub creations: Vec<Creation>,
    /// The matched variables at which new edges end.
    pub supports: Vec<VarId>,
    pub assignments: Vec<(VarId, AttrId)>,
    /// In the order of `Action::values`.
    pub written: Vec<Term>,
    /// Each with the position of its query.
    pub for_each: Vec<(usize, CompiledAction)>,
}

impl CompiledAction {
    fn new(action: &Action, compiler: &mut Compiler<'_>) -> Result<Self> {
        let written = action.values().map(|(id, value)| compiler.assigned(value, id));
        let written = written.collect::<Result<_>>()?;
        let is_new =
            |end: &VarId| compiler.rule.action.parts().creations().any(|it| it.variable == *end);
        let ends = action.creations().filter_map(|creation| creation.ends).flatten();
        let supports = BTreeSet::from_iter(ends.filter(|end| !is_new(end))).into_iter().collect();
        let for_each = action
            .for_each()
            .map(|(query, action)| Ok((compiler.query(query)?, Self::new(action, compiler)?)));
        Ok(Self {
            supports,
            deletions: action.deletions().collect(),
            creations: action.creations().cloned().collect(),
            assignments: action.assignments().map(|set| (set.variable, set.attribute)).collect(),
            written,
            for_each: for_each.collect::<Result<_>>()?,
        })
    }
}

fn needs_batch(action: &Action) -> bool {
    let sets = Vec::from_iter(action.assignments().map(|set| set.attribute));
    let is_simple = |it: &Effect| {
        matches!(
            it,
            Effect::Delete(_) | Effect::Create(Creation { place: None, .. }) | Effect::Set(_)
        )
    };
    !action.effects.iter().all(is_simple) || (0..sets.len()).any(|n| sets[..n].contains(&sets[n]))
}

impl CompiledRule {
    pub fn new(
        metamodel: &Metamodel,
        rule: &Rc<Rule>,
        host: &mut dyn Host,
        builtins: Builtins,
    ) -> Result<Self> {
        // Whether the callees can be served must show before anything is loaded.
        let mut volatile_callees = Vec::new();
        for id in rule.callees() {
            for body in rule.predicates[id].bodies() {
                let body = Rc::new(Rule { predicates: rule.predicates.clone(), ..body.clone() });
                let mut compiler = Compiler::new(metamodel, &body, host, builtins);
                compiler.query(&body.query)?;
                body.scalar_outputs().try_for_each(|it| compiler.value(it).map(drop))?;
                volatile_callees.extend(compiler.has_volatile.then_some(id));
            }
        }
        let mut compiler = Compiler::new(metamodel, rule, host, builtins);
        compiler.volatile_callees = volatile_callees;
        Self::with_outputs(compiler, rule, |compiler| {
            let values = rule.match_values().map(|it| Ok(Term::Value(it)));
            rule.scalar_outputs().map(|it| compiler.value(it)).chain(values).collect()
        })
    }

    /// Its outputs are those of the lookup that are values.
    pub fn of_lookup(
        metamodel: &Metamodel,
        lookup: &gt_solve::Lookup,
        host: &mut dyn Host,
    ) -> Result<Self> {
        let (rule, builtins) = (Rc::new(lookup.rule.clone()), Builtins::resolve(host)?);
        Self::with_outputs(Compiler::new(metamodel, &rule, host, builtins), &rule, |compiler| {
            rule.scalar_outputs()
                .zip(lookup.types.iter().flatten())
                .map(|(it, ty)| compiler.cast(it, ty))
                .collect()
        })
    }

    fn with_outputs(
        mut compiler: Compiler,
        rule: &Rc<Rule>,
        outputs: impl FnOnce(&mut Compiler) -> Result<Vec<Term>>,
    ) -> Result<Self> {
        let metamodel = compiler.metamodel;
        let query = compiler.query(&rule.query)?;
        let is_volatile = compiler.has_volatile;
        let action = CompiledAction::new(&rule.action, &mut compiler)?;
        let outputs = outputs(&mut compiler)?;
        let (queries, needs_batch) = (compiler.into_queries(), needs_batch(&rule.action));
        let (rule, deltas) = (rule.clone(), OnceCell::new());
        let suits_match_list = MatchList::suits(&rule.action, metamodel);
        Ok(Self {
            is_ordered: rule.query.order().is_some(),
            rule,
            queries,
            query,
            action,
            outputs,
            needs_batch,
            suits_match_list,
            is_volatile,
            deltas,
        })
    }

    /// Most rules never need them.
    pub fn deltas(&self, metamodel: &Metamodel) -> Rc<Deltas> {
        self.deltas.get_or_init(|| Deltas::of_gains(metamodel, &self.rule).into()).clone()
    }
}
