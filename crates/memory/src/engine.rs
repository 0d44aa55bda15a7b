//! The engine: finds matches in the working copy, and has them rewritten.

use gt_lang::model::{Model, RuleId};
use gt_lang::{Error, Result};
use gt_run::{Arguments, ChangeSet, Engine, Match, Trace, Value};

use crate::Host;
use crate::adoption::Adoption;
use crate::budget::MemoryLimit;
use crate::constraints::Constraints;
use crate::expression::Builtins;
use crate::finder::{Finder, Wanted};
use crate::gather::Gathered;
use crate::graph::{Graph, Handle, NONE};
use crate::match_list::MatchList;
use crate::matcher::{Equality, Search};
use crate::net_change::net_change;
use crate::rewrite::Rewriter;
use crate::rule::CompiledRule;
use crate::scope::Scope;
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

    fn apply(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        found: Option<&mut Match>,
    ) -> Result<bool> {
        self.core.apply(rule, arguments, found, &mut self.host)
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
        let Rewriter { graph, constraints, pulse, .. } = &mut self.core.rewriter;
        constraints.undo(graph, &mut self.host, pulse)
    }

    fn keep(&mut self) -> Result<()> {
        let Rewriter { graph, constraints, .. } = &mut self.core.rewriter;
        graph.keep()?;
        constraints.keep(graph, &mut self.host)
    }
}

/// A search that stands at a match.
struct Cursor<'a> {
    rule: &'a CompiledRule,
    search: Search<'a>,
    values: &'a mut Vec<Value>,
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
            it.needs_batch |= usage.has_cascades || usage.reshapes_other_storage(metamodel);
            compiled[rule.index()] = Some(it);
        }
        let usage = Usage::of(model, rules);
        let scope = Scope::new(metamodel, &usage, host)?;
        crate::obstacles::check(model, rules, &usage, &scope)?;
        let adoption = Adoption::new(metamodel, &usage, &scope, host)?;
        let constraints = Constraints::new(metamodel, &scope, host)?;
        let mut graph = Graph::new(metamodel.clone(), &scope);
        let blocks = compiled.iter().flatten().flat_map(|rule| &rule.blocks);
        for equality in blocks.flat_map(|block| Equality::all_in(block, metamodel)) {
            graph.add_index(equality.attribute);
        }
        let variables = rules.iter().map(|&rule| model[rule].variables.len()).max();
        Ok(Self {
            rewriter: Rewriter::new(graph, constraints, adoption, &scope, limit),
            scope,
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

    #[inline(always)]
    fn first_match<'a>(
        &'a mut self,
        rule: RuleId,
        arguments: &'a Arguments,
        wanted: Wanted,
        host: &'a mut dyn Host,
    ) -> Result<Option<Cursor<'a>>> {
        let (true, Some(Some(rule))) = (self.is_loaded, self.rules.get_mut(rule.index())) else {
            return Err(not_ready());
        };
        let Rewriter { graph, pulse, limit, .. } = &mut self.rewriter;
        pulse.tick(host)?;
        let mut finder =
            Finder { graph, host, pulse, limit, arguments, bindings: &mut self.bindings };
        let Some(plans) = finder.first_match(rule, wanted)? else { return Ok(None) };
        let search = finder.into_search(rule, plans);
        search.remember(rule.precondition);
        Ok(Some(Cursor { rule, search, values: &mut self.values }))
    }

    fn find_all(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        visit: &mut dyn FnMut(&Match) -> Result<()>,
        host: &mut dyn Host,
    ) -> Result<()> {
        let Some(mut cursor) = self.first_match(rule, arguments, Wanted::All, host)? else {
            return Ok(());
        };
        let mut found = Match::default();
        loop {
            cursor.describe(&mut found)?;
            visit(&found)?;
            if !cursor.advance()? {
                return Ok(());
            }
        }
    }

    fn find(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        found: Option<&mut Match>,
        host: &mut dyn Host,
    ) -> Result<bool> {
        let Some(mut cursor) = self.first_match(rule, arguments, Wanted::Any, host)? else {
            return Ok(false);
        };
        if let Some(found) = found {
            cursor.describe(found)?;
        }
        Ok(true)
    }

    fn apply(
        &mut self,
        id: RuleId,
        arguments: &Arguments,
        mut found: Option<&mut Match>,
        host: &mut dyn Host,
    ) -> Result<bool> {
        let is_traced = self.trace.is_some();
        let Some(mut cursor) = self.first_match(id, arguments, Wanted::Any, host)? else {
            return Ok(false);
        };
        if let Some(found) = &mut found {
            cursor.describe(found)?;
        }
        let compiled = cursor.rule;
        if compiled.needs_batch || is_traced {
            let rule = compiled.rule.clone();
            let mut gathered = Gathered::new(&rule, is_traced, cursor.search.graph.bytes());
            gathered.add_match(&mut cursor.search, compiled)?;
            self.apply_gathered(id, gathered, found.as_deref_mut(), host)?;
        } else {
            cursor.search.evaluate_into(&compiled.effects.written, cursor.values)?;
            let effects = &prepared(&self.rules, id)?.rule.effects;
            self.rewriter.apply_directly(effects, &mut self.bindings, &self.values, host)?;
        }
        if let Some(found) = found {
            let creations = &prepared(&self.rules, id)?.rule.effects.creations;
            for variable in creations.iter().map(|creation| creation.variable.index()) {
                let new = Some(self.bindings[variable]).filter(|&new| new != NONE);
                found.elements[variable] = new.map(|new| self.rewriter.graph.element(new));
            }
        }
        self.rewriter.conclude(host)?;
        Ok(true)
    }

    fn apply_all(&mut self, id: RuleId, arguments: &Arguments, host: &mut dyn Host) -> Result<u64> {
        let (is_traced, bytes) = (self.trace.is_some(), self.rewriter.bytes());
        let has_consequences = self.rewriter.has_consequences();
        let Some(mut cursor) = self.first_match(id, arguments, Wanted::All, host)? else {
            return Ok(0);
        };
        let (compiled, metamodel) = (cursor.rule, cursor.search.graph.metamodel());
        let rule = compiled.rule.clone();
        let needs_batch = compiled.needs_batch || !MatchList::suits(&rule.effects, metamodel);
        let count = if needs_batch || is_traced || has_consequences {
            let mut gathered = Gathered::new(&rule, is_traced, bytes);
            let count = cursor.for_each(|search| gathered.add_match(search, compiled))?;
            self.apply_gathered(id, gathered, None, host)?;
            count
        } else {
            let mut list = MatchList::new(&rule.effects);
            let count = cursor.for_each(|search| {
                list.add(search, &compiled.effects.written)?;
                search.limit.check(bytes + list.bytes())
            })?;
            list.apply(&mut self.rewriter, &mut self.bindings, host)?;
            count
        };
        self.rewriter.conclude(host)?;
        Ok(count)
    }

    #[inline(never)]
    fn apply_gathered(
        &mut self,
        id: RuleId,
        mut gathered: Gathered<'_>,
        found: Option<&mut Match>,
        host: &mut dyn Host,
    ) -> Result<()> {
        let created =
            self.rewriter.apply_batch(&mut gathered.batch, gathered.new_elements, host)?;
        gathered.bind_created(&created, &mut self.bindings);
        if let Some(found) = found {
            gathered.update_families(self.rewriter.graph.metamodel(), &mut found.elements);
        }
        if let Some(trace) = &self.trace {
            gathered.record(id, &created, &self.rewriter.graph, trace);
        }
        Ok(())
    }
}

impl Cursor<'_> {
    fn advance(&mut self) -> Result<bool> {
        self.search.has_another_match(self.rule.precondition)
    }

    /// Visits this match and all that follow it, and returns their number.
    fn for_each(&mut self, mut visit: impl FnMut(&mut Search<'_>) -> Result<()>) -> Result<u64> {
        let mut count = 0;
        loop {
            count += 1;
            visit(&mut self.search)?;
            if !self.advance()? {
                return Ok(count);
            }
        }
    }

    fn describe(&mut self, found: &mut Match) -> Result<()> {
        let (rule, search) = (&self.rule.rule, &mut self.search);
        found.elements.clear();
        found.elements.resize(rule.variables.len(), None);
        for &variable in &rule.precondition.variables {
            found.elements[variable.index()] = Some(search.graph.element(search.bound(variable)));
        }
        search.evaluate_into(&self.rule.outputs, &mut found.values)
    }
}

#[inline]
fn prepared(rules: &[Option<CompiledRule>], id: RuleId) -> Result<&CompiledRule> {
    rules[id.index()].as_ref().ok_or_else(not_ready)
}

fn not_ready() -> Error {
    Error::internal("the memory engine is not prepared and loaded for this rule")
}
