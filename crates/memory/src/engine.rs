//! The engine: finds matches in the working copy, and has them rewritten.

use gt_lang::model::{Model, Rule, RuleId, VarId};
use gt_lang::{Error, Result, SqlState};
use gt_run::{Arguments, Batch, ChangeSet, Engine, Match, Value};

use crate::Host;
use crate::budget::MemoryLimit;
use crate::constraints::Constraints;
use crate::expression::{Builtins, Term};
use crate::footprint::Usage;
use crate::graph::{Graph, Handle, NONE};
use crate::matcher::Search;
use crate::net_change::net_change;
use crate::rewrite::{Rewriter, Subject};
use crate::rule::CompiledRule;
use crate::scope::Scope;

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

    /// Visits every match, without regard to `return distinct`.
    pub fn matches(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        visit: &mut dyn FnMut(&Match) -> Result<()>,
    ) -> Result<()> {
        self.core.matches(rule, arguments, visit, &mut self.host)
    }

    /// The net change since loading. Marks that are still open are kept.
    pub fn finish(mut self) -> Result<(ChangeSet, H)> {
        while self.core.rewriter.graph.has_open_mark() {
            self.keep()?;
        }
        let Rewriter { graph, constraints, .. } = self.core.rewriter;
        let changes = net_change(&graph, constraints.into_interim_updates(), &mut self.host)?;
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
            compiled[rule.index()] =
                Some(CompiledRule::new(metamodel, &model[rule], host, builtins)?);
        }
        let scope = Scope::new(metamodel, Usage::of(model, rules), host)?;
        let constraints = Constraints::new(metamodel, &scope, host)?;
        let graph = Graph::new(metamodel.clone(), &scope);
        let variables = rules.iter().map(|&rule| model[rule].variables.len()).max();
        Ok(Self {
            rewriter: Rewriter::new(graph, constraints, &scope, limit),
            scope,
            rules: compiled,
            is_loaded: false,
            bindings: vec![NONE; variables.unwrap_or(0)],
            values: Vec::new(),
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
        host: &'a mut dyn Host,
    ) -> Result<Option<Cursor<'a>>> {
        let (true, Some(Some(rule))) = (self.is_loaded, self.rules.get_mut(rule.index())) else {
            return Err(not_ready());
        };
        let Rewriter { graph, pulse, .. } = &mut self.rewriter;
        pulse.tick(host)?;
        let bindings = &mut self.bindings;
        let Some(plans) = rule.start(arguments, graph, bindings) else { return Ok(None) };
        let (blocks, machines) = (&rule.blocks, &rule.plans[plans].machines);
        let parameters = &arguments.parameters;
        let mut search = Search { graph, host, pulse, blocks, machines, parameters, bindings };
        if !search.has_match(rule.precondition)? {
            return Ok(None);
        }
        search.remember(rule.precondition);
        Ok(Some(Cursor { rule, search, values: &mut self.values }))
    }

    fn matches(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        visit: &mut dyn FnMut(&Match) -> Result<()>,
        host: &mut dyn Host,
    ) -> Result<()> {
        let Some(mut cursor) = self.first_match(rule, arguments, host)? else { return Ok(()) };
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
        let Some(mut cursor) = self.first_match(rule, arguments, host)? else { return Ok(false) };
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
        let Some(mut cursor) = self.first_match(id, arguments, host)? else { return Ok(false) };
        if let Some(found) = &mut found {
            cursor.describe(found)?;
        }
        cursor.evaluate_written()?;

        let Some(compiled) = &self.rules[id.index()] else { return Err(not_ready()) };
        let (rule, bindings) = (&*compiled.rule, &mut self.bindings);
        let created = rule.effects.creations.iter().map(|creation| creation.variable.index());
        if compiled.may_conflict {
            let mut gathered = Gathered::new(rule);
            gathered.add(rule, bindings, &mut self.values)?;
            let handles =
                self.rewriter.apply_batch(&mut gathered.batch, gathered.new_elements, host)?;
            created.clone().zip(handles).for_each(|(variable, new)| bindings[variable] = new);
        } else {
            self.rewriter.apply_directly(&rule.effects, bindings, &self.values, host)?;
        }
        if let Some(found) = found {
            for variable in created.filter(|&variable| bindings[variable] != NONE) {
                found.elements[variable] = Some(self.rewriter.graph.element(bindings[variable]));
            }
        }
        self.rewriter.conclude(host)?;
        Ok(true)
    }

    fn apply_all(
        &mut self,
        rule: RuleId,
        arguments: &Arguments,
        host: &mut dyn Host,
    ) -> Result<u64> {
        let (limit, bytes) = (self.rewriter.limit, self.rewriter.bytes());
        let Some(mut cursor) = self.first_match(rule, arguments, host)? else { return Ok(0) };
        let rule = &*cursor.rule.rule;
        let mut gathered = Gathered::new(rule);
        let mut count = 0;
        loop {
            count += 1;
            cursor.evaluate_written()?;
            gathered.add(rule, cursor.search.bindings, cursor.values)?;
            limit.check(bytes + gathered.batch.bytes())?;
            if !cursor.advance()? {
                break;
            }
        }
        self.rewriter.apply_batch(&mut gathered.batch, gathered.new_elements, host)?;
        self.rewriter.conclude(host)?;
        Ok(count)
    }
}

impl Cursor<'_> {
    fn advance(&mut self) -> Result<bool> {
        self.search.has_another_match(self.rule.precondition)
    }

    fn describe(&mut self, found: &mut Match) -> Result<()> {
        let (rule, search) = (&self.rule.rule, &mut self.search);
        found.elements.clear();
        found.elements.resize(rule.variables.len(), None);
        for &variable in &rule.precondition.variables {
            found.elements[variable.index()] = Some(search.graph.element(search.bound(variable)));
        }
        evaluate_into(search, &self.rule.outputs, &mut found.values)
    }

    #[inline]
    fn evaluate_written(&mut self) -> Result<()> {
        evaluate_into(&mut self.search, &self.rule.written, self.values)
    }
}

#[inline]
fn evaluate_into(search: &mut Search<'_>, terms: &[Term], values: &mut Vec<Value>) -> Result<()> {
    values.clear();
    for term in terms {
        values.push(search.evaluate(term)?);
    }
    Ok(())
}

/// The effects of some matches of one rule.
struct Gathered {
    batch: Batch<Subject>,
    new_elements: u32,
    needed: Vec<VarId>,
    subjects: Vec<Option<Subject>>,
}

impl Gathered {
    fn new(rule: &Rule) -> Self {
        Self {
            batch: Batch::new(),
            new_elements: 0,
            needed: Batch::<Subject>::needed_variables(rule, &rule.effects),
            subjects: vec![None; rule.variables.len()],
        }
    }

    fn add(&mut self, rule: &Rule, bindings: &[Handle], values: &mut Vec<Value>) -> Result<()> {
        for variable in &self.needed {
            self.subjects[variable.index()] = Some(Subject::Matched(bindings[variable.index()]));
        }
        self.batch.add(rule, &rule.effects, &mut self.subjects, values.drain(..), &mut |_| {
            let number = self.new_elements;
            self.new_elements = number.checked_add(1).ok_or_else(|| {
                let message = "one rewrite creates more elements than the working copy can hold";
                Error::new(SqlState::CONFIGURATION_LIMIT_EXCEEDED, message)
            })?;
            Ok(Subject::New(number))
        })
    }
}

fn not_ready() -> Error {
    Error::internal("the memory engine is not prepared and loaded for this rule")
}
