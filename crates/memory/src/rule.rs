//! A rule with its expressions compiled, and the search for its matches.

use std::rc::Rc;

use gt_lang::Result;
use gt_lang::model::{Metamodel, OutputValue, Rule};
use gt_run::Arguments;

use crate::Host;
use crate::expression::{Builtins, CompiledBlock, Compiler, Term};
use crate::graph::{Graph, Handle};
use crate::matcher::Plans;

pub(crate) struct CompiledRule {
    pub rule: Rc<Rule>,
    pub blocks: Vec<CompiledBlock>,
    /// The position of the precondition among the blocks.
    pub precondition: usize,
    /// In the order of `Effects::values`.
    pub written: Vec<Term>,
    pub outputs: Vec<Term>,
    /// Two assignments of one match may set the same attribute of the same element.
    pub may_conflict: bool,
    pub plans: Vec<Plans>,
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
        let written = rule.effects.values().map(|(id, value)| compiler.assigned(value, id));
        let written = written.collect::<Result<_>>()?;
        let outputs = rule.outputs.iter().filter_map(|output| match &output.value {
            OutputValue::Scalar(value) => Some(compiler.value(value)),
            OutputValue::Element(_) => None,
        });
        let outputs = outputs.collect::<Result<_>>()?;

        let sets = &rule.effects.assignments;
        let may_conflict =
            (0..sets.len()).any(|n| sets[..n].iter().any(|set| set.attribute == sets[n].attribute));
        let (blocks, plans) = (compiler.into_blocks(), Vec::new());
        Ok(Self { rule: rule.clone(), blocks, precondition, written, outputs, may_conflict, plans })
    }

    /// Binds the partial match, and returns the position of up-to-date plans for the rest.
    /// `None` where the partial match rules out a match.
    #[inline]
    pub fn start(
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
        let given = || arguments.variables.iter().map(|(variable, _)| *variable);
        let known = self.plans.iter().position(|plans| plans.given.iter().copied().eq(given()));
        let position = known.unwrap_or_else(|| {
            self.plans.push(Plans::new(&self.rule, &self.blocks, given().collect(), graph));
            self.plans.len() - 1
        });
        self.plans[position].review(&self.rule, &self.blocks, graph);
        Some(position)
    }
}
