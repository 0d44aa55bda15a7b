//! The names of a program: its parameters, its counters, and the parts of its matches.

use std::collections::HashSet;
use std::ops::Range;

use gt_core::*;

use super::formulas::bigint;
use super::inference::TypeSet;
use crate::Checked;

/// Entries are known by their positions.
#[derive(Default)]
pub struct Locals {
    /// The program's so far.
    pub declared: Vec<Local>,
    entries: Vec<Entry>,
    /// Those in scope, outermost first. A name hides the earlier ones like it.
    bindings: Vec<Binding>,
}

struct Binding {
    name: Name,
    is_match: bool,
    entries: Range<usize>,
}

struct Entry {
    local: Local,
    /// A part of a match gets a local only when it is read.
    id: Option<LocalId>,
    part: Option<MatchPart>,
}

impl Locals {
    pub fn get(&self, entry: usize) -> &Local {
        &self.entries[entry].local
    }

    fn unhidden(&self) -> Vec<&Binding> {
        let mut seen = HashSet::new();
        let mut bindings: Vec<_> =
            self.bindings.iter().rev().filter(|it| seen.insert(&it.name.folded)).collect();
        bindings.reverse();
        bindings
    }

    pub fn visible(&self) -> Vec<usize> {
        self.unhidden().into_iter().flat_map(|binding| binding.entries.clone()).collect()
    }

    pub fn matches(&self) -> Vec<Name> {
        self.unhidden().into_iter().filter(|it| it.is_match).map(|it| it.name.clone()).collect()
    }

    pub fn read(&mut self, entry: usize) -> Operand {
        Operand::Local(self.id_of(entry))
    }

    fn id_of(&mut self, entry: usize) -> LocalId {
        let Entry { local, id, .. } = &mut self.entries[entry];
        *id.get_or_insert_with(|| {
            self.declared.push(local.clone());
            LocalId(self.declared.len() as u32 - 1)
        })
    }

    /// A local that has no name in scope.
    pub fn add(&mut self, local: Local) -> LocalId {
        self.declared.push(local);
        LocalId(self.declared.len() as u32 - 1)
    }

    /// Its parts are numbered as the program's results are.
    pub fn bind_results(&mut self, name: &Name, program: &Program) {
        let first = self.entries.len();
        for (position, &result) in program.results.iter().enumerate() {
            let local =
                Local { name: name.member(&program[result].name), ty: program[result].ty.clone() };
            self.entries.push(Entry { local, id: None, part: Some(MatchPart::Value(position)) });
        }
        self.bindings.push(Binding {
            name: name.clone(),
            is_match: true,
            entries: first..self.entries.len(),
        });
    }

    pub fn bind(&mut self, local: Local) -> LocalId {
        let entry = self.entries.len();
        self.bindings.push(Binding {
            name: local.name.clone(),
            is_match: false,
            entries: entry..entry + 1,
        });
        self.entries.push(Entry { local, id: None, part: None });
        self.id_of(entry)
    }

    /// `is_rewritten` says whether the parts are read after the rule's effects.
    pub fn bind_match(&mut self, name: &Name, model: &Checked, rule: RuleId, is_rewritten: bool) {
        let (first, mut seen) = (self.entries.len(), HashSet::new());
        for (part_name, part, ty) in parts(model, rule, is_rewritten) {
            if seen.insert(&part_name.folded) {
                let local = Local { name: name.member(part_name), ty };
                self.entries.push(Entry { local, id: None, part: Some(part) });
            }
        }
        self.bindings.push(Binding {
            name: name.clone(),
            is_match: true,
            entries: first..self.entries.len(),
        });
    }

    /// Ends the scope of the innermost name, and gives the parts that were read through it.
    pub fn unbind(&mut self) -> Vec<Capture> {
        let first = self.bindings.pop().map_or(self.entries.len(), |binding| binding.entries.start);
        let capture = |entry: Entry| Some(Capture { local: entry.id?, part: entry.part? });
        self.entries.drain(first..).filter_map(capture).collect()
    }
}

/// The outputs come first, since they hide variables of the same name.
fn parts(model: &Checked, id: RuleId, is_rewritten: bool) -> Vec<(&Name, MatchPart, LocalType)> {
    let rule = &*model[id];
    let element = |name, variable| {
        let types = if is_rewritten {
            types_afterwards(model, rule, variable)
        } else {
            rule[variable].types.clone()
        };
        (name, MatchPart::Element(variable), LocalType::Element(types))
    };
    let (mut parts, mut scalar_count) = (Vec::new(), 0);
    for (output, Output { name, value, .. }) in rule.outputs.iter().enumerate() {
        parts.push(match value {
            OutputValue::Element(variable) => element(name, *variable),
            OutputValue::Scalar(value) => {
                let ty = evident_type(&model.metamodel, rule, value);
                let ty = ty.filter(|ty| !ty.may_have_collation());
                let ty = ty.unwrap_or(ScalarType::Output { rule: id, output });
                scalar_count += 1;
                (name, MatchPart::Value(scalar_count - 1), LocalType::Scalar(ty))
            }
        });
    }
    // A distinct row stands for several matches, so it has no variables but those that it shows.
    let matched = rule.query.variables().filter(|_| !rule.is_distinct);
    let created = rule.action.creations().map(|it| it.variable).filter(|_| is_rewritten);
    let named = |variable: VarId| Some(element(rule[variable].name.as_ref()?, variable));
    parts.extend(matched.chain(created).filter_map(named));
    let values = rule.match_values().zip(scalar_count..).filter(|_| !rule.is_distinct);
    parts.extend(values.filter_map(|(variable, position)| {
        let Variable { name, value_type, .. } = &rule[variable];
        Some((name.as_ref()?, MatchPart::Value(position), LocalType::Scalar(value_type.clone()?)))
    }));
    parts
}

fn types_afterwards(model: &Checked, rule: &Rule, variable: VarId) -> Vec<TypeId> {
    let retyped =
        |effect: &Effect| effect.new_type().filter(|_| effect.removes() == Some(variable));
    if let Some(certain) = rule.action.effects.iter().find_map(retyped) {
        return vec![certain];
    }
    let possible = rule.action.parts().effects().filter_map(retyped);
    let types = possible.chain(rule[variable].types.iter().copied());
    TypeSet::below(&model.metamodel, types).tops(&model.metamodel)
}

/// The type of a value, where it takes no PostgreSQL to tell. An enum keeps its order this way.
pub fn evident_type(metamodel: &Metamodel, rule: &Rule, value: &Expr) -> Option<ScalarType> {
    let enum_of = |value: &Expr| {
        evident_type(metamodel, rule, value).filter(|ty| matches!(ty, ScalarType::Enum { .. }))
    };
    match value {
        Expr::Attribute(_, attributes) => {
            let mut types = attributes.iter().map(|&attribute| &metamodel[attribute].ty);
            types.next().filter(|&first| types.all(|other| other == first)).cloned()
        }
        Expr::Parameter(id) => Some(rule[*id].ty.clone()),
        Expr::Value(id) => rule[*id].value_type.clone(),
        Expr::Cast(_, ty) => Some(ty.clone()),
        Expr::Aggregate(it) if it.function == AggregateFunction::First => {
            it.value.as_ref().and_then(enum_of)
        }
        Expr::Aggregate(aggregate) if aggregate.value.is_none() => Some(bigint()),
        Expr::Call(name, all) if name == "coalesce" || name == "nullif" => {
            all.iter().find_map(enum_of)
        }
        Expr::Case(arms, otherwise) => {
            arms.iter().map(|(_, then)| then).chain([&**otherwise]).find_map(enum_of)
        }
        _ => None,
    }
}
