//! The calls of a prepared and loaded engine: find or apply, one match or all.

use gt_core::{Error, Result, RuleId};
use gt_run::{Arguments, Match, Streak, Value};

use super::Core;
use crate::Host;
use crate::gather::Gathered;
use crate::graph::NONE;
use crate::match_list::MatchList;
use crate::plan::CompiledRule;
use crate::rewrite::Rewriter;
use crate::search::{Finder, Search};

impl Core {
    /// Also returns the place for the values that a match writes.
    #[inline(always)]
    fn finder<'a>(
        &'a mut self,
        id: RuleId,
        arguments: &'a Arguments,
        host: &'a mut dyn Host,
    ) -> Result<(Finder<'a>, &'a mut Vec<Value>)> {
        let (true, Some(Some(rule))) = (self.is_loaded, self.rules.get(id.index())) else {
            return Err(not_ready());
        };
        let Rewriter { graph, counter, limit, .. } = &mut self.rewriter;
        counter.tick(host)?;
        let (state, bindings) = (&mut self.states[id.index()], &mut self.bindings[..]);
        let finder = Finder { rule, state, graph, host, counter, limit, arguments, bindings };
        Ok((finder, &mut self.values))
    }

    pub(super) fn find_all(
        &mut self,
        id: RuleId,
        arguments: &Arguments,
        visit: &mut dyn FnMut(&Match) -> Result<()>,
        host: &mut dyn Host,
    ) -> Result<()> {
        let (finder, mut found) = (self.finder(id, arguments, host)?.0, Match::default());
        let rule = finder.rule;
        let visited = finder.for_each_match(|search| {
            describe(rule, search, &mut found)?;
            visit(&found)
        });
        visited.map(drop)
    }

    pub(super) fn find(
        &mut self,
        id: RuleId,
        arguments: &Arguments,
        found: Option<&mut Match>,
        host: &mut dyn Host,
    ) -> Result<bool> {
        let (finder, _) = self.finder(id, arguments, host)?;
        let rule = finder.rule;
        let describe =
            |search: &mut Search<'_>| found.map_or(Ok(()), |it| describe(rule, search, it));
        Ok(finder.with_first_match(describe)?.is_some())
    }

    pub(super) fn apply(
        &mut self,
        id: RuleId,
        arguments: &Arguments,
        found: Option<&mut Match>,
        host: &mut dyn Host,
    ) -> Result<bool> {
        match found {
            None if self.can_apply_simply(id)? => {
                Ok(self.apply_simply(id, arguments, 1, host)?.steps > 0)
            }
            _ => self.apply_in_any_case(id, arguments, found, host),
        }
    }

    pub(super) fn apply_repeatedly(
        &mut self,
        id: RuleId,
        arguments: &Arguments,
        most: u64,
        host: &mut dyn Host,
    ) -> Result<Streak> {
        if !self.can_apply_simply(id)? {
            return self.apply_in_any_case(id, arguments, None, host).map(Streak::of_one);
        }
        self.apply_simply(id, arguments, most, host)
    }

    #[inline(always)]
    fn can_apply_simply(&self, id: RuleId) -> Result<bool> {
        Ok(self.trace.is_none() && !prepared(&self.rules, id)?.needs_batch)
    }

    /// Most steps of a long run take this way.
    #[inline(always)]
    fn apply_simply(
        &mut self,
        id: RuleId,
        arguments: &Arguments,
        most: u64,
        host: &mut dyn Host,
    ) -> Result<Streak> {
        let Self { rules, states, rewriter, bindings, values, is_loaded: true, .. } = self else {
            return Err(not_ready());
        };
        let (rule, state, bindings) =
            (prepared(rules, id)?, &mut states[id.index()], bindings.as_mut_slice());
        let mut steps = 0;
        loop {
            let Rewriter { graph, counter, limit, .. } = rewriter;
            counter.tick(host)?;
            let finder = Finder { rule, state, graph, host, counter, limit, arguments, bindings };
            if finder
                .with_first_match(|search| search.evaluate_into(&rule.action.written, values))?
                .is_none()
            {
                return Ok(Streak { steps, has_ended: true });
            }
            rewriter.apply_directly(&rule.action, bindings, values, host)?;
            rewriter.conclude(host)?;
            steps += 1;
            if steps == most {
                return Ok(Streak { steps, has_ended: false });
            }
        }
    }

    #[inline(never)]
    fn apply_in_any_case(
        &mut self,
        id: RuleId,
        arguments: &Arguments,
        mut found: Option<&mut Match>,
        host: &mut dyn Host,
    ) -> Result<bool> {
        let is_traced = self.trace.is_some();
        let (finder, values) = self.finder(id, arguments, host)?;
        let (compiled, rule) = (finder.rule, finder.rule.rule.clone());
        let gather = |search: &mut Search<'_>| {
            found.iter_mut().try_for_each(|found| describe(compiled, search, found))?;
            if !compiled.needs_batch && !is_traced {
                return search.evaluate_into(&compiled.action.written, values).map(|()| None);
            }
            let mut gathered = Gathered::new(&rule, is_traced, search.graph.bytes());
            gathered.add_match(search, compiled).map(|()| Some(gathered))
        };
        let Some(gathered) = finder.with_first_match(gather)? else { return Ok(false) };
        if let Some(gathered) = gathered {
            self.apply_gathered(id, gathered, found.as_deref_mut(), host)?;
        } else {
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
        let (finder, _) = self.finder(id, arguments, host)?;
        let (compiled, rule) = (finder.rule, finder.rule.rule.clone());
        let count = if !compiled.suits_match_list || is_traced || has_consequences {
            let mut gathered = Gathered::new(&rule, is_traced, bytes);
            let count = finder.for_each_match(|search| gathered.add_match(search, compiled))?;
            if count == 0 {
                return Ok(0);
            }
            self.apply_gathered(id, gathered, None, host)?;
            count
        } else {
            let mut list = MatchList::default();
            let count =
                finder.for_each_match(|search| list.add(search, &compiled.action, bytes))?;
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

fn describe(rule: &CompiledRule, search: &mut Search<'_>, found: &mut Match) -> Result<()> {
    found.elements.clear();
    found.elements.resize(rule.rule.variables.len(), None);
    for &variable in &rule.queries[rule.query].variables {
        found.elements[variable.index()] = Some(search.graph.element(search.bound(variable)));
    }
    search.evaluate_into(&rule.outputs, &mut found.values)
}

#[inline]
fn prepared(rules: &[Option<CompiledRule>], id: RuleId) -> Result<&CompiledRule> {
    rules[id.index()].as_ref().ok_or_else(not_ready)
}

fn not_ready() -> Error {
    Error::internal("the memory engine is not prepared and loaded for this rule")
}
