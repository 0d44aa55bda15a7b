//! A rule with its expressions compiled, and the search for its matches.

use std::rc::Rc;

use gt_lang::Result;
use gt_lang::model::{Effects, Metamodel, OutputValue, Rule, VarId};
use gt_run::Arguments;

use crate::Host;
use crate::expression::{Builtins, CompiledBlock, Compiler, Term};
use crate::graph::{Graph, Handle};
use crate::matcher::Plans;
use crate::retry::Watches;

pub(crate) struct CompiledRule {
    pub rule: Rc<Rule>,
    pub blocks: Vec<CompiledBlock>,
    /// The position of the precondition among the blocks.
    pub precondition: usize,
    pub effects: Level,
    pub outputs: Vec<Term>,
    /// The effects of even one match may meet in ways that only a batch settles.
    pub needs_batch: bool,
    pub plans: Vec<Plans>,
    /// The precondition may come to hold though nothing has changed.
    pub is_volatile: bool,
    pub watches: Watches,
}

/// The expressions of an `Effects`.
pub(crate) struct Level {
    /// In the order of `Effects::values`.
    pub written: Vec<Term>,
    /// Each with the position of its block.
    pub foreach: Vec<(usize, Level)>,
}

impl Level {
    fn new(effects: &Effects, compiler: &mut Compiler<'_>) -> Result<Self> {
        let written = effects.values().map(|(id, value)| compiler.assigned(value, id));
        let written = written.collect::<Result<_>>()?;
        let foreach = effects.foreach.iter().map(|foreach| {
            Ok((compiler.block(&foreach.block)?, Self::new(&foreach.effects, compiler)?))
        });
        Ok(Self { written, foreach: foreach.collect::<Result<_>>()? })
    }
}

fn needs_batch(effects: &Effects) -> bool {
    let Effects { assignments: sets, retypings, merges, foreach, .. } = effects;
    !(retypings.is_empty() && merges.is_empty() && foreach.is_empty())
        || (0..sets.len()).any(|n| sets[..n].iter().any(|set| set.attribute == sets[n].attribute))
}

impl CompiledRule {
    pub fn new(
        metamodel: &Metamodel,
        rule: &Rc<Rule>,
        host: &mut dyn Host,
        builtins: Builtins,
    ) -> Result<Self> {
        let mut compiler = Compiler::new(metamodel, rule, host, builtins);
        let precondition = compiler.block(&rule.precondition)?;
        let is_volatile = compiler.has_volatile;
        let effects = Level::new(&rule.effects, &mut compiler)?;
        let outputs = rule.outputs.iter().filter_map(|output| match &output.value {
            OutputValue::Scalar(value) => Some(compiler.value(value)),
            OutputValue::Element(_) => None,
        });
        let outputs = outputs.collect::<Result<_>>()?;

        Ok(Self {
            rule: rule.clone(),
            blocks: compiler.into_blocks(),
            precondition,
            effects,
            outputs,
            needs_batch: needs_batch(&rule.effects),
            plans: Vec::new(),
            is_volatile,
            watches: Watches::default(),
        })
    }

    /// Binds the partial match, and returns the position of up-to-date plans for the rest.
    /// `None` where the partial match rules out a match, or lacks a required element.
    #[inline(always)]
    pub fn start(
        &mut self,
        arguments: &Arguments,
        graph: &mut Graph,
        bindings: &mut [Handle],
    ) -> Option<usize> {
        if let ([], [plans, ..]) = (arguments.variables.as_slice(), self.plans.as_mut_slice())
            && plans.given.is_empty()
        {
            plans.review(&self.rule, &self.blocks, graph);
            return Some(0);
        }
        self.start_from_given(arguments, graph, bindings)
    }

    #[inline(never)]
    fn start_from_given(
        &mut self,
        arguments: &Arguments,
        graph: &mut Graph,
        bindings: &mut [Handle],
    ) -> Option<usize> {
        for (position, (variable, element)) in arguments.variables.iter().enumerate() {
            let earlier = &arguments.variables[..position];
            if earlier.iter().any(|(other, given)| other == variable && given != element) {
                return None;
            }
            *bindings.get_mut(variable.index())? = graph.find(element)?;
        }
        self.plans_for(arguments.variables.iter().map(|(variable, _)| *variable), graph)
    }

    /// The position of up-to-date plans that start from these variables. `None` if a required
    /// one is not among them.
    #[inline]
    pub fn plans_for(
        &mut self,
        given: impl Iterator<Item = VarId> + Clone,
        graph: &Graph,
    ) -> Option<usize> {
        let given = || given.clone();
        let known = self.plans.iter().position(|plans| plans.given.iter().copied().eq(given()));
        let position = known.or_else(|| {
            if !self.rule.required.iter().all(|&required| given().any(|it| it == required)) {
                return None;
            }
            self.plans.push(Plans::new(&self.rule, &self.blocks, given().collect(), graph));
            Some(self.plans.len() - 1)
        })?;
        self.plans[position].review(&self.rule, &self.blocks, graph);
        Some(position)
    }
}
