//! Effects. Those of one rule meet only when variables share an element, or matches overlap.

use super::super::ast::{
    AttributeId, Direction, Domain, EdgeKind, Effect, Expr, Foreach, Mention, Path, Step, Storage,
    TypeId, Value, VariableId,
};
use super::rule::RuleBuilder;

impl RuleBuilder<'_> {
    /// Effects that read `scope`, change `targets`, and may use the nodes `created` around them.
    pub fn effects(
        &mut self,
        scope: &[VariableId],
        targets: &[VariableId],
        created: &[VariableId],
        depth: usize,
    ) -> Vec<Effect> {
        if let Some(effects) = self.column_effects(scope, targets) {
            return effects;
        }
        let share = self.dice.pick([0, 0, 30, 50]);
        let (deleted, mut kept): (Vec<_>, Vec<_>) =
            targets.iter().partition(|_| self.dice.chance(share));
        let mut effects = Vec::new();
        if !deleted.is_empty() {
            effects.push(Effect::Delete(deleted));
        }
        let retyped = self.retyping(&mut kept);
        effects.extend(retyped.map(|(x, ty)| Effect::Retype(x, ty)));
        effects.extend(self.assignments(scope, &kept, retyped));

        let mut created = created.to_vec();
        if self.dice.chance(50) {
            let old = self.ends_among(&kept).into_iter().map(|x| (x, self.rule.variables[x].ty));
            let old = old.filter(|&(x, _)| self.has_one_type(x)).chain(retyped);
            let new = created.iter().map(|&x| (x, self.rule.variables[x].ty));
            // Listed twice, to be picked more often.
            let mut nodes: Vec<_> = old.chain(new.clone()).chain(new).collect();
            let known = nodes.len();
            let paths = (0..self.dice.pick([1, 1, 2])).map(|_| self.new_path(&mut nodes, scope));
            let mut paths: Vec<_> = paths.collect();
            let new = nodes[known..].to_vec();
            paths.extend(self.required_edges(&new, &mut nodes, scope));
            if let Some(paths) = self.with_roles(paths, &mut nodes, scope) {
                effects.push(Effect::Create(paths));
                created.extend(nodes[known..].iter().map(|&(x, _)| x));
            }
        }
        for percent in [30, 8] {
            if self.dice.chance(percent) {
                effects.extend(self.merge(&mut kept, &created));
            }
        }
        if depth < 2 && self.dice.chance(if created.is_empty() && depth == 0 { 15 } else { 40 }) {
            effects.extend(self.foreach(scope, &kept, &created, depth));
        }
        let turn = self.dice.between(0, effects.len());
        effects.rotate_left(turn);
        effects
    }

    /// Sometimes aims at a column: fills it, replaces its edge, or deletes what it points at.
    fn column_effects(
        &mut self,
        scope: &[VariableId],
        targets: &[VariableId],
    ) -> Option<Vec<Effect>> {
        let metamodel = self.metamodel;
        let columns = metamodel.edge_types().filter(|&(ty, _)| metamodel.storage(ty).is_column());
        let (ty, edge) = self.dice.try_pick(columns).filter(|_| self.dice.chance(35))?;
        let typed = targets.iter().filter(|&&x| self.has_one_type(x));
        let mut nodes: Vec<_> = typed.map(|&x| (x, self.rule.variables[x].ty)).collect();
        let doomed = self.dice.pick([None, Some(ty), Some(edge.ends[1])]);
        let doomed = self.dice.try_pick(nodes.iter().copied().filter(|x| Some(x.1) == doomed));
        nodes.retain(|&node| Some(node) != doomed);
        let mut effects = Vec::from_iter(doomed.map(|(x, _)| Effect::Delete(vec![x])));
        if doomed.is_none() || self.dice.chance(45) {
            let [start, node] = edge.ends.map(|end| self.end_of_new_edge(end, &mut nodes, scope));
            let (edge, direction) = (self.new_element(ty, scope), Direction::Forward);
            let steps = vec![Step { edge, direction, walk: None, node }];
            let paths = self.with_roles(vec![Path { start, steps }], &mut nodes, scope);
            effects.extend(paths.map(Effect::Create));
        }
        Some(effects)
    }

    fn has_one_type(&self, variable: VariableId) -> bool {
        self.rule.variables[variable].alternatives.is_empty()
    }

    fn retyping(&mut self, kept: &mut Vec<VariableId>) -> Option<(VariableId, TypeId)> {
        let metamodel = self.metamodel;
        let is_own = |ty| {
            metamodel.storage(ty) == Storage::Own
                && !metamodel.shares_label(ty)
                && metamodel.kind(ty) == EdgeKind::default()
                && !metamodel.types[ty].is_relation
                && !metamodel.bears_edges(ty)
        };
        let candidates: Vec<_> = kept
            .iter()
            .copied()
            .filter(|&x| self.has_one_type(x) && is_own(self.rule.variables[x].ty))
            .collect();
        let x = self.dice.try_pick(candidates)?;
        let is_node = !self.nodes_among(&[x]).is_empty();
        if !self.dice.chance(if is_node { 25 } else { 50 }) {
            return None;
        }
        kept.retain(|&other| other != x);
        let (types, old) = (&self.metamodel.types, self.rule.variables[x].ty);
        let ends_overlap = |ty: TypeId| match (types[old].edge, types[ty].edge) {
            (Some(old), Some(new)) => (0..2).all(|side| {
                let instances = |end: TypeId| self.metamodel.concrete_subtypes(end);
                !instances(old.ends[side]).is_disjoint(&instances(new.ends[side]))
            }),
            (old, new) => old.is_none() && new.is_none(),
        };
        let fitting =
            (0..types.len()).filter(|&ty| !types[ty].is_abstract && is_own(ty) && ends_overlap(ty));
        let fitting: Vec<_> = fitting.collect();
        let other = self.dice.try_pick(fitting.into_iter().filter(|&ty| ty != old));
        Some((x, other.unwrap_or(old)))
    }

    fn assignments(
        &mut self,
        scope: &[VariableId],
        kept: &[VariableId],
        retyped: Option<(VariableId, TypeId)>,
    ) -> Option<Effect> {
        let (metamodel, mut targets, mut chosen) = (self.metamodel, self.attributes(kept), vec![]);
        if let Some((x, ty)) = retyped {
            for id in metamodel.attributes_of(ty) {
                let attribute = &metamodel.attributes[id];
                let is_kept = metamodel.namesake(self.rule.variables[x].ty, id).is_some();
                let is_needed = attribute.not_null && attribute.default.is_none() && !is_kept;
                if is_needed { &mut chosen } else { &mut targets }.push((x, id));
            }
        }
        for _ in 0..self.dice.pick([0, 1, 1, 2]) {
            chosen.extend(self.dice.try_pick(targets.iter().copied()));
            targets.retain(|target| !chosen.contains(target));
        }
        let assignments = chosen.iter().map(|&(x, id)| (x, id, self.stored_value(id, scope)));
        (!chosen.is_empty()).then(|| Effect::Set(assignments.collect()))
    }

    fn merge(&mut self, kept: &mut Vec<VariableId>, created: &[VariableId]) -> Option<Effect> {
        let mut nodes = self.nodes_among(kept);
        nodes.retain(|&x| self.has_one_type(x));
        let x = *self.dice.try_pick(&nodes)?;
        let family = |x: VariableId| self.metamodel.family(self.rule.variables[x].ty);
        let others = nodes.iter().chain(created).filter(|&&y| y != x && family(y) == family(x));
        let others: Vec<_> = others.copied().collect();
        let into = self.dice.try_pick(others).or(self.dice.chance(10).then_some(x))?;
        kept.retain(|&other| other != x);
        Some(Effect::Merge(x, into))
    }

    fn foreach(
        &mut self,
        outer: &[VariableId],
        kept: &[VariableId],
        created: &[VariableId],
        depth: usize,
    ) -> Option<Effect> {
        let outside = self.possible.clone();
        let block = self.block(outer);
        let mut own = self.named_in(&block);
        own.retain(|x| !outer.contains(x));
        let scope = [outer, &own].concat();
        let forbids = Vec::from_iter(self.dice.chance(35).then(|| self.inner_block(&scope)));
        let effects = self.effects(&scope, &[kept, &own].concat(), created, depth + 1);
        self.possible[..outside.len()].clone_from_slice(&outside);
        (!effects.is_empty()).then_some(Effect::Foreach(Foreach { block, forbids, effects }))
    }

    /// `nodes` are the possible ends, each with the type that it has after the rewrite.
    fn new_path(&mut self, nodes: &mut Vec<(VariableId, TypeId)>, scope: &[VariableId]) -> Path {
        if self.dice.chance(25) {
            let ty = self.dice.pick(self.metamodel.node_types());
            return Path { start: self.new_element(ty, scope), steps: Vec::new() };
        }
        let concrete =
            self.metamodel.edge_types().filter(|e| !self.metamodel.types[e.0].is_abstract);
        let (ty, edge) = self.dice.pick(concrete);
        let forward = self.dice.chance(70);
        let [source, target] = edge.ends;
        let direction = if forward { Direction::Forward } else { Direction::Backward };
        let ends = if forward { [source, target] } else { [target, source] };
        let [start, node] = ends.map(|end| self.end_of_new_edge(end, nodes, scope));
        Path {
            start,
            steps: vec![Step { edge: self.new_element(ty, scope), direction, walk: None, node }],
        }
    }

    /// Most of the edges that fill the NOT NULL columns of the `new` nodes.
    fn required_edges(
        &mut self,
        new: &[(VariableId, TypeId)],
        nodes: &mut Vec<(VariableId, TypeId)>,
        scope: &[VariableId],
    ) -> Vec<Path> {
        let (metamodel, mut paths) = (self.metamodel, Vec::new());
        let columns = metamodel.edge_types().filter(|(_, edge)| !edge.kind.is_role);
        for (ty, edge) in columns.filter(|e| metamodel.storage(e.0).is_required()) {
            for &(variable, _) in new.iter().filter(|(_, has)| *has == edge.ends[0]) {
                if self.dice.chance(80) {
                    let start = Mention { variable, written_type: None, attributes: Vec::new() };
                    let node = self.end_of_new_edge(edge.ends[1], nodes, scope);
                    let (edge, direction) = (self.new_element(ty, scope), Direction::Forward);
                    paths.push(Path {
                        start,
                        steps: vec![Step { edge, direction, walk: None, node }],
                    });
                }
            }
        }
        paths
    }

    pub fn end_of_new_edge(
        &mut self,
        ty: TypeId,
        nodes: &mut Vec<(VariableId, TypeId)>,
        scope: &[VariableId],
    ) -> Mention {
        let fits = |&(_, has): &(VariableId, TypeId)| self.metamodel.is_subtype(has, ty);
        if let Some((variable, _)) = self.dice.try_pick(nodes.iter().copied().filter(fits))
            && (self.metamodel.types[ty].edge.is_some() || self.dice.chance(80))
        {
            return Mention { variable, written_type: None, attributes: Vec::new() };
        }
        let mention = self.new_element(ty, scope);
        if self.rule.variables[mention.variable].name.is_some() {
            nodes.push((mention.variable, self.rule.variables[mention.variable].ty));
        }
        mention
    }

    pub fn new_element(&mut self, supertype: TypeId, scope: &[VariableId]) -> Mention {
        let ty = self.dice.pick(self.metamodel.concrete_subtypes(supertype));
        // An edge's subtype may have narrower ends.
        let ty = if self.metamodel.types[ty].edge.is_some() { supertype } else { ty };
        let mut mention = self.declare(ty);
        self.choose_label(mention.variable);
        if self.dice.chance(40) {
            self.rule.variables[mention.variable].name = None;
        }
        for id in self.metamodel.attributes_of(ty) {
            let attribute = &self.metamodel.attributes[id];
            if self.metamodel.position(ty) == Some(id) {
                let given = Expr::Literal(self.dice.value(self.metamodel, Domain::Int));
                mention.attributes.extend(self.dice.chance(20).then_some((id, given)));
            } else if (attribute.not_null && attribute.default.is_none()) || self.dice.chance(40) {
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
