//! Metamodels and graphs with relations and every kind of edge, and what rules need for them.

use super::super::ast::{
    Attribute, Bounds, Direction, Domain, EdgeKind, EdgeType, Mention, Metamodel, POSITION, Path,
    Spelling, Step, Storage, Type, TypeId, VariableId,
};
use super::super::graph::Graph;
use super::Dice;
use super::graph::try_add;
use super::metamodel::{attribute, supertypes};
use super::rule::RuleBuilder;

pub fn metamodel(dice: &mut Dice) -> Metamodel {
    let mut metamodel = Metamodel::default();
    for ty in 0..dice.pick([1, 2, 2, 3]) {
        let supertypes = supertypes(dice, &metamodel);
        metamodel.types.push(Type { name: format!("Node{ty}"), supertypes, ..Type::default() });
    }
    for _ in 0..dice.between(2, 4) {
        let parents = metamodel.edge_types().filter(|&(ty, _)| is_in_table(&metamodel, ty));
        match (dice.between(0, 9), dice.try_pick(parents)) {
            (0..=1, _) => add_relation(dice, &mut metamodel),
            (2..=4, Some(parent)) => add_subtype(dice, &mut metamodel, parent),
            _ => add_edge(dice, &mut metamodel),
        }
    }
    for owner in 0..metamodel.types.len() {
        let is_bare = metamodel.storage(owner).is_column() || metamodel.kind(owner).is_role;
        if !is_bare && dice.chance(60) {
            let attribute = attribute(dice, &metamodel, owner);
            metamodel.attributes.push(attribute);
        }
    }
    for owner in 0..metamodel.types.len() {
        if metamodel.kind(owner).is_ordered && metamodel.types[owner].supertypes.is_empty() {
            metamodel.attributes.push(Attribute {
                name: POSITION.into(),
                owner,
                domain: Domain::Int,
                default: None,
                not_null: true,
                unique: false,
            });
        }
    }
    metamodel
}

/// Whether an edge type can have subtypes, and be an end.
fn is_in_table(metamodel: &Metamodel, ty: TypeId) -> bool {
    metamodel.storage(ty) == Storage::Own && !metamodel.kind(ty).is_role
}

/// A node type or, with this chance, an edge type.
fn end(dice: &mut Dice, metamodel: &Metamodel, percent: u32) -> TypeId {
    let edges = metamodel.edge_types().map(|(ty, _)| ty).filter(|&ty| is_in_table(metamodel, ty));
    let edge = dice.try_pick(edges).filter(|_| dice.chance(percent));
    edge.unwrap_or_else(|| dice.pick(metamodel.node_types()))
}

fn bounds(dice: &mut Dice) -> Bounds {
    let (min, max) =
        dice.pick([(0, Some(1)), (1, Some(1)), (1, Some(2)), (0, Some(2)), (1, None), (2, None)]);
    Bounds { min, max }
}

fn push_edge(metamodel: &mut Metamodel, mut edge: EdgeType, ty: Type) {
    for (one, bounds) in edge.one.iter_mut().zip(edge.bounds) {
        *one = bounds.map_or(*one, |bounds| bounds.max == Some(1));
    }
    let name = format!("link{}", metamodel.types.len());
    metamodel.types.push(Type { name, edge: Some(edge), ..ty });
}

fn add_edge(dice: &mut Dice, metamodel: &mut Metamodel) {
    let mut edge = EdgeType {
        one: [dice.chance(8), dice.chance(12)],
        unique: dice.chance(20),
        ..EdgeType::default()
    };
    let mut storage = Storage::Own;
    let edge_chances = match dice.between(0, 11) {
        0..=3 => {
            edge.kind.is_containment = true;
            [0, 30]
        }
        4..=6 => {
            edge.kind.is_undirected = true;
            [0, 0]
        }
        7 => {
            (storage, edge.one[1]) = (Storage::OwnColumn, true);
            [0, 0]
        }
        _ => [25, 65],
    };
    edge.ends = edge_chances.map(|percent| end(dice, metamodel, percent));
    if !edge.kind.is_undirected && storage == Storage::Own {
        edge.kind.is_ordered = dice.chance(35);
        edge.has_opposite = dice.chance(40);
        let may_bound = [!edge.kind.is_containment, true];
        edge.bounds = may_bound.map(|may| (may && dice.chance(20)).then(|| bounds(dice)));
    }
    push_edge(metamodel, edge, Type { storage, ..Type::default() });
}

fn add_subtype(dice: &mut Dice, metamodel: &mut Metamodel, (parent, of): (TypeId, EdgeType)) {
    let ends = of.ends.map(|end| dice.pick(metamodel.concrete_subtypes(end)));
    let (one, unique) = ([false, dice.chance(10)], dice.chance(15));
    let edge = EdgeType { ends, one, unique, kind: of.kind, ..EdgeType::default() };
    metamodel.types[parent].is_abstract = dice.chance(35);
    push_edge(metamodel, edge, Type { supertypes: vec![parent], ..Type::default() });
}

fn add_relation(dice: &mut Dice, metamodel: &mut Metamodel) {
    let participants = Vec::from_iter((0..dice.between(1, 2)).map(|_| end(dice, metamodel, 25)));
    let relation = metamodel.types.len();
    let name = format!("Relation{relation}");
    metamodel.types.push(Type { name, is_relation: true, ..Type::default() });
    for participant in participants {
        let bounds = dice.chance(35).then(|| bounds(dice));
        let is_ordered = bounds.is_some() && dice.chance(40);
        let edge = EdgeType {
            ends: [relation, participant],
            one: [false, true],
            bounds: [None, bounds],
            kind: EdgeKind { is_role: true, is_ordered, ..EdgeKind::default() },
            ..EdgeType::default()
        };
        let storage = if bounds.is_some() { Storage::Own } else { Storage::Role };
        push_edge(metamodel, edge, Type { storage, ..Type::default() });
    }
}

/// Type by type, so that ends and participants are there first.
pub fn graph(dice: &mut Dice, metamodel: &Metamodel) -> Graph {
    let mut rows = Graph::default();
    for (ty, declared) in metamodel.types.iter().enumerate() {
        if declared.is_abstract || declared.storage == Storage::Role {
            continue;
        }
        for _ in 0..dice.between(2, if declared.edge.is_some() { 5 } else { 3 }) {
            let mut any = |end| dice.try_pick(rows.instances(metamodel, end));
            if let Some(edge) = declared.edge {
                if let [Some(source), Some(target)] = edge.ends.map(any) {
                    try_add(dice, metamodel, &mut rows, ty, Some([source, target]));
                }
                continue;
            }
            let roles = metamodel.mandatory_roles(ty);
            let roles = roles.map(|(role, edge)| Some((role, any(edge.ends[1])?)));
            if let Some(roles) = roles.collect::<Option<Vec<_>>>()
                && let Some(node) = try_add(dice, metamodel, &mut rows, ty, None)
            {
                for (role, participant) in roles {
                    try_add(dice, metamodel, &mut rows, role, Some([node, participant]));
                }
            }
        }
    }
    rows
}

impl RuleBuilder<'_> {
    /// Draws nothing in a plain case.
    pub fn rich_chance(&mut self, percent: u32) -> bool {
        self.is_rich && self.dice.chance(percent)
    }

    /// The nodes, and the edges at which an edge can end.
    pub fn ends_among(&self, variables: &[VariableId]) -> Vec<VariableId> {
        let is_end = |&x: &VariableId| {
            let variable = &self.rule.variables[x];
            self.metamodel.types[variable.ty].edge.is_none()
                || (variable.alternatives.is_empty() && self.metamodel.bears_edges(variable.ty))
        };
        variables.iter().copied().filter(is_end).collect()
    }

    pub fn make_wildcard(&mut self, mention: &mut Mention, types: impl Iterator<Item = TypeId>) {
        let variable = &mut self.rule.variables[mention.variable];
        (variable.spelling, variable.alternatives) = (Spelling::Wildcard, types.collect());
        mention.written_type = None;
    }

    /// Sometimes writes an edge with its opposite label.
    pub fn choose_label(&mut self, edge: VariableId) {
        let variable = &mut self.rule.variables[edge];
        let has_opposite = self.metamodel.types[variable.ty].edge.is_some_and(|e| e.has_opposite);
        if has_opposite && variable.alternatives.is_empty() && self.dice.chance(50) {
            variable.spelling = Spelling::Opposite;
        }
    }

    /// Gives each new relation its mandatory roles. `None` if some end is an edge that is not at hand.
    pub fn with_roles(
        &mut self,
        mut paths: Vec<Path>,
        nodes: &mut Vec<(VariableId, TypeId)>,
        scope: &[VariableId],
    ) -> Option<Vec<Path>> {
        let (metamodel, mut done) = (self.metamodel, 0);
        while let Some(path) = paths.get(done) {
            done += 1;
            let ends = [&path.start].into_iter().chain(path.steps.iter().map(|step| &step.node));
            let new: Vec<_> = ends.filter_map(|m| Some((m.variable, m.written_type?))).collect();
            for (variable, ty) in new {
                if metamodel.types[ty].edge.is_some() {
                    return None;
                }
                for (role, edge) in metamodel.mandatory_roles(ty) {
                    let label = |step: &Step| self.rule.variables[step.edge.variable].ty;
                    let mut hops = paths.iter().flat_map(Path::hops);
                    if hops.any(|(step, ends)| label(step) == role && ends[0] == variable) {
                        continue;
                    }
                    drop(hops);
                    self.rule.variables[variable].name = Some(format!("x{variable}"));
                    let start = Mention { variable, written_type: None, attributes: Vec::new() };
                    let node = self.end_of_new_edge(edge.ends[1], nodes, scope);
                    let (edge, direction) = (self.new_element(role, scope), Direction::Forward);
                    let steps = vec![Step { edge, direction, walk: None, node }];
                    paths.push(Path { start, steps });
                }
            }
        }
        Some(paths)
    }
}
