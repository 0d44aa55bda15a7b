//! Effects. Those of one rule meet only when variables share an element, or matches overlap.

use super::super::ast::{
    AttributeId, Effect, Expr, Mention, Path, Step, TypeId, Value, VariableId,
};
use super::rule::RuleBuilder;

impl RuleBuilder<'_> {
    pub fn effects(&mut self, scope: &[VariableId]) -> Vec<Effect> {
        let share = self.dice.pick([0, 30, 50]);
        let (deleted, kept): (Vec<_>, Vec<_>) = scope.iter().partition(|_| self.dice.chance(share));
        let mut effects = Vec::new();
        if !deleted.is_empty() {
            effects.push(Effect::Delete(deleted));
        }
        let mut targets = self.attributes(&kept);
        let mut assignments = Vec::new();
        for _ in 0..self.dice.pick([0, 1, 1, 2]) {
            let Some((x, attribute)) = self.dice.try_pick(targets.iter().copied()) else { break };
            targets.retain(|&target| target != (x, attribute));
            assignments.push((x, attribute, self.stored_value(attribute, scope)));
        }
        if !assignments.is_empty() {
            effects.push(Effect::Set(assignments));
        }
        if self.dice.chance(55) {
            let mut nodes = self.nodes_among(&kept);
            let paths = (0..self.dice.pick([1, 1, 2])).map(|_| self.new_path(&mut nodes, scope));
            effects.push(Effect::Create(paths.collect()));
        }
        let turn = self.dice.between(0, effects.len());
        effects.rotate_left(turn);
        effects
    }

    fn new_path(&mut self, nodes: &mut Vec<VariableId>, scope: &[VariableId]) -> Path {
        if self.dice.chance(25) {
            let ty = self.dice.pick(self.metamodel.node_types());
            return Path { start: self.new_element(ty, scope), steps: Vec::new() };
        }
        let (ty, edge) = self.dice.pick(self.metamodel.edge_types());
        let forward = self.dice.chance(70);
        let [source, target] = edge.ends;
        let ends = if forward { [source, target] } else { [target, source] };
        let [start, node] = ends.map(|end| self.end_of_new_edge(end, nodes, scope));
        Path { start, steps: vec![Step { edge: self.new_element(ty, scope), forward, node }] }
    }

    fn end_of_new_edge(
        &mut self,
        ty: TypeId,
        nodes: &mut Vec<VariableId>,
        scope: &[VariableId],
    ) -> Mention {
        let fits = |&x: &VariableId| self.metamodel.is_subtype(self.rule.variables[x].ty, ty);
        if let Some(variable) = self.dice.try_pick(nodes.iter().copied().filter(fits))
            && self.dice.chance(80)
        {
            return Mention { variable, written_type: None, attributes: Vec::new() };
        }
        let mention = self.new_element(ty, scope);
        if self.rule.variables[mention.variable].name.is_some() {
            nodes.push(mention.variable);
        }
        mention
    }

    fn new_element(&mut self, supertype: TypeId, scope: &[VariableId]) -> Mention {
        let ty = self.dice.pick(self.metamodel.concrete_subtypes(supertype));
        let mut mention = self.declare(ty);
        if self.dice.chance(40) {
            self.rule.variables[mention.variable].name = None;
        }
        for id in self.metamodel.attributes_of(ty) {
            let attribute = &self.metamodel.attributes[id];
            if (attribute.not_null && attribute.default.is_none()) || self.dice.chance(40) {
                mention.attributes.push((id, self.stored_value(id, scope)));
            }
        }
        mention
    }

    fn stored_value(&mut self, attribute: AttributeId, scope: &[VariableId]) -> Expr {
        if !self.metamodel.attributes[attribute].not_null && self.dice.chance(8) {
            return Expr::Literal(Value::Null);
        }
        self.expr(self.domain_of(attribute), scope, 2)
    }
}
