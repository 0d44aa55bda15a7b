//! A generated claim as text.

use super::super::super::ast::Metamodel;
use super::super::super::claims::{Claim, Demand};
use super::super::super::generate::claim::Constraint;
use super::{Printer, word};

impl Constraint {
    pub fn printed(&self, metamodel: &Metamodel) -> Claim {
        let (printer, lhs) = (Printer { metamodel, rule: &self.rule }, &self.rule.lhs);
        let demands = self.demands.iter().map(|demand| match demand {
            Demand::Require(block) => Demand::Require(printer.block(block)),
            Demand::Forbid(block) => Demand::Forbid(printer.block(block)),
            Demand::Check(condition) => Demand::Check(printer.expr(condition)),
        });
        let anchor_type = &metamodel.types[self.rule.variables[self.anchor].ty];
        Claim {
            paths: printer.paths(word(lhs.homomorphic, "homomorphic "), &lhs.paths),
            condition: lhs.condition.as_ref().map(|condition| printer.expr(condition)),
            demands: demands.collect(),
            anchor: (printer.name(self.anchor), anchor_type.name.clone()),
            effect: None,
            features: self.features().into_iter().map(String::from).collect(),
        }
    }
}
