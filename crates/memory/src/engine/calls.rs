//! The calls of a prepared and loaded engine: find or apply, one match or all.

use gt_core::{Error, Result, RuleId};
use gt_run::{Arguments, Match, Value};

use super::Core;
use crate::Host;
use crate::gather::Gathered;
use crate::graph::NONE;
use crate::match_list::MatchList;
use crate::plan::CompiledRule;
use crate::rewrite::Rewriter;
use crate::search::{Finder, Search, Wanted};

/// A search that stands at a match.
struct Cursor<'a> {
    rule: &'a CompiledRule,
    search: Search<'a>,
    values: &'a mut Vec<Value>,
}

impl Core {
    #[inline(always)]
    fn first_match<'a>(
        &'a mut self,
        id: RuleId,
        arguments: &'a Arguments,
        wanted: Wanted,
        host: &'a mut dyn Host,
    ) -> Result<Option<Cursor<'a>>> {
        let (true, Some(Some(rule))) = (self.is_loaded, self.rules.get(id.index())) else {
            return Err(not_ready());
        };
        let Rewriter { graph, counter, limit, .. } = &mut self.rewriter;
        counter.tick(host)?;
        let (state, bindings) = (&mut self.states[id.index()], &mut self.bindings[..]);
        let finder = Finder { rule, state, graph, host, counter, limit, arguments, bindings };
        let Some(search) = finder.first_match(wanted)? else { return Ok(None) };
        search.remember(rule.query);
        Ok(Some(Cursor { rule, search, values: &mut self.values }))
    }

    pub(super) fn find_all(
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

    pub(super) fn find(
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

    pub(super) fn apply(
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
            cursor.search.evaluate_into(&compiled.action.written, cursor.values)?;
            let action = &prepared(&self.rules, id)?.action;
            self.rewriter.apply_directly(action, &mut self.bindings, &self.values, host)?;
        }
        if let Some(found) = found {
            let action = &prepared(&self.rules, id)?.rule.action;
            for variable in action.creations().map(|creation| creation.variable.index()) {
                let new = Some(self.bindings[variable]).filter(|&new| new != NONE);
                found.elements[variable] = new.map(|new| self.rewriter.graph.element(new));
            }
        }
        self.rewriter.conclude(host)?;
        Ok(true)
    }

    pub(super) fn apply_all(
        &mut self,
        id: RuleId,
        arguments: &Arguments,
        host: &mut dyn Host,
    ) -> Result<u64> {
        let (is_traced, bytes) = (self.trace.is_some(), self.rewriter.bytes());
        let has_consequences = self.rewriter.has_consequences();
        let Some(mut cursor) = self.first_match(id, arguments, Wanted::All, host)? else {
            return Ok(0);
        };
        let (compiled, metamodel) = (cursor.rule, cursor.search.graph.metamodel());
        let rule = compiled.rule.clone();
        let needs_batch = compiled.needs_batch || !MatchList::suits(&rule.action, metamodel);
        let count = if needs_batch || is_traced || has_consequences {
            let mut gathered = Gathered::new(&rule, is_traced, bytes);
            let count = cursor.for_each(|search| gathered.add_match(search, compiled))?;
            self.apply_gathered(id, gathered, None, host)?;
            count
        } else {
            let mut list = MatchList::new(&rule.action);
            let count = cursor.for_each(|search| {
                list.add(search, &compiled.action)?;
                search.limit.check(bytes + list.bytes())
            })?;
            let action = &prepared(&self.rules, id)?.action;
            list.apply(action, &mut self.rewriter, &mut self.bindings, host)?;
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
        self.search.has_another_match(self.rule.query)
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
        for &variable in &self.rule.queries[self.rule.query].variables {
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
