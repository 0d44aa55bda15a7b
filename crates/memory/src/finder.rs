//! Finds a call's first match: from the rule's seeds if it has any, else in the whole graph.

use gt_lang::Result;
use gt_run::Arguments;

use crate::Host;
use crate::budget::{MemoryLimit, Pulse};
use crate::graph::{Graph, Handle};
use crate::matcher::Search;
use crate::rule::CompiledRule;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wanted {
    Any,
    /// The search must be able to go on to every other match.
    All,
}

enum Retry {
    NoMatch,
    /// With the position of the plans that found it.
    Match(usize),
    Unsettled,
}

pub(crate) struct Finder<'a> {
    pub graph: &'a mut Graph,
    pub host: &'a mut dyn Host,
    pub pulse: &'a mut Pulse,
    pub limit: &'a MemoryLimit,
    pub arguments: &'a Arguments,
    pub bindings: &'a mut [Handle],
}

impl<'a> Finder<'a> {
    /// Binds a match, and returns the position of the plans that stand at it.
    #[inline(always)]
    pub fn first_match(
        &mut self,
        rule: &mut CompiledRule,
        wanted: Wanted,
    ) -> Result<Option<usize>> {
        let Arguments { variables, parameters, .. } = self.arguments;
        let is_watchable = variables.is_empty() && !rule.is_volatile;
        let mut watch = is_watchable.then(|| rule.watches.select(parameters));
        if let Some(on) = watch.filter(|&watch| rule.watches[watch].is_on) {
            match self.retry(rule, on)? {
                Retry::NoMatch => return Ok(None),
                Retry::Match(plans) if wanted == Wanted::Any => return Ok(Some(plans)),
                // The seeds still hold, and the search below would tell nothing new.
                Retry::Match(_) => watch = None,
                Retry::Unsettled => {}
            }
        }
        let Some(plans) = rule.start(self.arguments, self.graph, self.bindings) else {
            return Ok(None);
        };
        let before = self.pulse.operations();
        let has_match = self.has_match(rule, plans)?;
        if let Some(watch) = watch {
            rule.watches[watch].note_search(
                has_match,
                self.pulse.operations() - before,
                self.graph,
            );
        }
        Ok(has_match.then_some(plans))
    }

    #[inline(always)]
    pub fn into_search(self, rule: &'a CompiledRule, plans: usize) -> Search<'a> {
        let Self { graph, host, pulse, limit, arguments, bindings } = self;
        let (blocks, machines) = (&rule.blocks, &rule.plans[plans].machines);
        let parameters = &arguments.parameters;
        Search { graph, host, pulse, limit, blocks, machines, parameters, bindings }
    }

    #[inline(never)]
    fn retry(&mut self, rule: &mut CompiledRule, watch: usize) -> Result<Retry> {
        rule.watches[watch].catch_up(&rule.rule, self.graph);
        if !rule.watches[watch].is_on {
            return Ok(Retry::Unsettled);
        }
        let before = self.pulse.operations();
        while let Some((variable, element)) = rule.watches[watch].newest_seed() {
            if !rule.watches[watch].is_on {
                return Ok(Retry::Unsettled);
            }
            if self.graph.is_live(element) {
                let Some(plans) = rule.plans_for(std::iter::once(variable), self.graph) else {
                    return Ok(Retry::Unsettled);
                };
                self.bindings[variable.index()] = element;
                let has_match = self.has_match(rule, plans)?;
                rule.watches[watch].charge(self.pulse.operations() - before);
                if has_match {
                    return Ok(Retry::Match(plans));
                }
            }
            rule.watches[watch].drop_newest_seed();
        }
        Ok(if rule.watches[watch].is_complete { Retry::NoMatch } else { Retry::Unsettled })
    }

    #[inline(always)]
    fn has_match(&mut self, rule: &CompiledRule, plans: usize) -> Result<bool> {
        let Self { graph, host, pulse, limit, arguments, bindings } = self;
        let finder = Finder { graph, host: &mut **host, pulse, limit, arguments, bindings };
        finder.into_search(rule, plans).has_match(rule.precondition)
    }
}
