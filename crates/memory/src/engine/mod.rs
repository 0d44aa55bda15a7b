//! The engine: finds matches in the working copy, and has them rewritten.

mod calls;

use gt_core::{Model, Result, RuleId};
use gt_run::{Arguments, ChangeSet, Engine, Match, Streak, Trace, Value};

use crate::Host;
use crate::adoption::Adoption;
use crate::budget::MemoryLimit;
use crate::constraints::Constraints;
use crate::graph::{Graph, Handle, NONE};
use crate::net_change::net_change;
use crate::plan::{Builtins, CompiledRule};
use crate::rewrite::Rewriter;
use crate::scope::Scope;
use crate::search::RuleState;
use crate::usage::Usage;

/// Used in this order: [`prepare`](Self::prepare), [`load`](Self::load), any number of calls,
/// [`finish`](Self::finish).
pub struct MemoryEngine<H> {
    host: H,
    core: Core,
}

/// All that does not depend on the host's type, and so is compiled once.
struct Core {
    scope: Scope,
    rewriter: Rewriter,
    /// By rule, those that were prepared.
    rules: Vec<Option<CompiledRule>>,
    states: Vec<RuleState>,
    is_loaded: bool,
    /// By variable, the current match.
    bindings: Vec<Handle>,
    /// What the current match writes.
    values: Vec<Value>,
    trace: Option<Trace>,
}

impl<H: Host> MemoryEngine<H> {
    /// Compiles the rules' expressions and reads the constraints, but scans no table.
    pub fn prepare(
        model: &Model,
        rules: &[RuleId],
        mut host: H,
        memory_limit: usize,
    ) -> Result<Self> {
        let core = Core::prepare(model, rules, &mut host, MemoryLimit(memory_limit))?;
        Ok(Self { host, core })
    }

    /// Reads the types and attributes that the rules touch. A second call does nothing.
    pub fn load(&mut self) -> Result<()> {
        self.core.load(&mut self.host)
    }

    /// The net change since loading. Marks that are still open are kept.
    pub fn finish(mut self) -> Result<(ChangeSet, H)> {
        while self.core.rewriter.graph.has_open_mark() {
            self.keep()?;
        }
        let Rewriter { mut graph, constraints, .. } = self.core.rewriter;
        graph.reveal();
        let interim = constraints.into_interim_updates();
        let changes = net_change(&graph, &self.core.scope, interim, &mut self.host)?;
        Ok((changes, self.host))
    }

    pub fn host(&mut self) -> &mut H {
        &mut self.host
    }

    /// The size of the working copy, as it counts towards the limit.
    pub fn bytes(&self) -> usize {
        self.core.rewriter.bytes()
    }
}

impl<H: Host> Engine for MemoryEngine<H> {
    fn find(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        found: Option<&mut Match>,
    ) -> Result<bool> {
        self.core.find(rule, arguments, found, &mut self.host)
    }

    fn find_all(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        visit: &mut dyn FnMut(&Match) -> Result<()>,
    ) -> Result<()> {
        self.core.find_all(rule, arguments, visit, &mut self.host)
    }

    #[inline]
    fn apply(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        found: Option<&mut Match>,
    ) -> Result<bool> {
        self.core.apply(rule, arguments, found, &mut self.host)
    }

    fn apply_repeatedly(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        most: u64,
    ) -> Result<Streak> {
        self.core.apply_repeatedly(rule, arguments, most, &mut self.host)
    }

    fn apply_all(&mut self, rule: RuleId, arguments: &Arguments) -> Result<u64> {
        self.core.apply_all(rule, arguments, &mut self.host)
    }

    fn record_into(&mut self, trace: Trace) {
        self.core.trace = Some(trace);
    }

    fn mark(&mut self) -> Result<()> {
        self.core.rewriter.graph.mark();
        self.core.rewriter.constraints.mark();
        Ok(())
    }

    fn undo(&mut self) -> Result<()> {
        let Rewriter { graph, constraints, counter, .. } = &mut self.core.rewriter;
        constraints.undo(graph, &mut self.host, counter)
    }

    fn keep(&mut self) -> Result<()> {
        let Rewriter { graph, constraints, .. } = &mut self.core.rewriter;
        graph.keep()?;
        constraints.keep(graph, &mut self.host)
    }
}

impl Core {
    fn prepare(
        model: &Model,
        rules: &[RuleId],
        host: &mut dyn Host,
        limit: MemoryLimit,
    ) -> Result<Self> {
        let metamodel = &model.metamodel;
        let builtins = Builtins::resolve(host)?;
        let mut compiled: Vec<_> = model.rules.iter().map(|_| None).collect();
        for &rule in rules {
            let mut it = CompiledRule::new(metamodel, &model[rule], host, builtins)?;
            let usage = Usage::of(model, &[rule]);
            if usage.has_cascades || usage.reshapes_other_storage(metamodel) {
                (it.needs_batch, it.suits_match_list) = (true, false);
            }
            compiled[rule.index()] = Some(it);
        }
        let usage = Usage::of(model, rules);
        let scope = Scope::new(metamodel, &usage, host)?;
        crate::obstacles::check(model, rules, &usage, &scope)?;
        let adoption = Adoption::new(metamodel, &usage, &scope, host)?;
        let constraints = Constraints::new(metamodel, &scope, host)?;
        let graph = Graph::new(metamodel.clone(), &scope);
        let variables = rules.iter().map(|&rule| model[rule].variables.len()).max();
        Ok(Self {
            rewriter: Rewriter::new(graph, constraints, adoption, &scope, limit),
            scope,
            states: compiled
                .iter()
                .map(|it| {
                    it.as_ref().map_or_else(RuleState::default, |it| RuleState::new(metamodel, it))
                })
                .collect(),
            rules: compiled,
            is_loaded: false,
            bindings: vec![NONE; variables.unwrap_or(0)],
            values: Vec::new(),
            trace: None,
        })
    }

    fn load(&mut self, host: &mut dyn Host) -> Result<()> {
        if !self.is_loaded {
            let Rewriter { graph, constraints, limit, .. } = &mut self.rewriter;
            crate::load::load(graph, &self.scope, host, *limit)?;
            constraints.index(graph, host, *limit)?;
            self.is_loaded = true;
        }
        Ok(())
    }
}
