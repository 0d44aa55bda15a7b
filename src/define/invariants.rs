//! What a change of the definitions means for constraints and triggers.

use gt_core::{Name, Result, Rule, RuleId, TypeId};
use gt_lang::{Checked, Kind};

use super::Change;
use crate::graph::catalog::Entry;
use crate::graph::{Graph, Home};
use crate::pg::{self, Oid};
use crate::watch;

/// The rules whose matches the definition at this position watches, forbids or rewrites. `None` if it
/// is broken.
pub fn followed_rules(model: &Checked, position: usize) -> Option<Vec<RuleId>> {
    let trigger = model.triggers.iter().find(|it| it.origin == position);
    trigger.map(|it| it.rules.clone()).or_else(|| Some(vec![model.rule_defined_at(position)?]))
}

/// The positions of that definition, and of all the rules and patterns that it needs.
pub fn needed_definitions(model: &Checked, position: usize) -> Option<Vec<usize>> {
    let rules = followed_rules(model, position)?.into_iter().map(|id| &model[id]);
    let needed = rules.flat_map(|rule| rule.imports.iter().chain(&rule.origin).copied());
    Some(needed.chain([position]).collect())
}

/// Those of the elements that it matches or makes, and of their ends.
fn types_used(model: &Checked, position: usize) -> Vec<TypeId> {
    let rules = followed_rules(model, position).into_iter().flatten();
    let variables =
        rules.flat_map(|id| Rule::with_callees(&model[id])).flat_map(|it| &it.variables);
    let types = variables.flat_map(|it| it.types.iter().copied());
    types.flat_map(|ty| model.metamodel.end_types(ty).chain([ty])).collect()
}

impl Change<'_> {
    /// The tables that exist already, and that the constraints and triggers will read.
    pub(super) fn tables_of_invariants(&self) -> Result<Vec<Oid>> {
        let (metamodel, mut tables) = (&self.model.metamodel, Vec::new());
        let positions =
            (0..self.entries.len()).filter(|&at| self.entries[at].definition.is_invariant());
        let types = positions.flat_map(|at| types_used(&self.model, at));
        for &ty in types.flat_map(|ty| &metamodel[ty].ancestors) {
            let table = match metamodel.adopted_table(metamodel.row_type(ty)) {
                Some(table) => pg::find_qualified(&table.schema, &table.name)?,
                None => self.before.as_deref().and_then(|it| own_table(it, &metamodel[ty].table)),
            };
            tables.extend(table.filter(|&it| pg::is_table(it) && !tables.contains(&it)));
        }
        Ok(tables)
    }
}

fn own_table(graph: &Graph, name: &str) -> Option<Oid> {
    let metamodel = graph.metamodel();
    let is_it = |&ty: &TypeId| metamodel[ty].table == name && !metamodel[ty].storage.is_adopted();
    metamodel.type_ids().find(is_it).map(|ty| graph.storage.table(ty))
}

/// Drops what the constraints tolerate that go or get another source. Returns the `not valid` ones
/// among those that come.
pub fn replace_tolerated(change: &Change) -> Result<Vec<Name>> {
    let is_constraint = |it: &&Entry| it.definition.kind == Kind::Constraint;
    let is_in =
        |all: &[Entry], entry: &Entry| all.iter().any(|it| it.definition == entry.definition);
    for old in change.stored.iter().filter(is_constraint).filter(|it| !is_in(&change.entries, it)) {
        watch::drop_tolerated(change.home, &old.definition.name)?;
    }
    let rules = change
        .model
        .constraints
        .iter()
        .filter(|it| it.is_not_valid)
        .map(|it| &change.model[it.shown]);
    let new =
        rules.filter(|it| it.origin.is_some_and(|at| !is_in(&change.stored, &change.entries[at])));
    Ok(new.map(|it| it.name.clone()).collect())
}

/// A copy shares the adopted tables, whose writers should not pay for a second constraint or trigger.
pub fn leave_out_of_copy(source: &Graph, target: &Home) -> Result<Vec<Entry>> {
    let (mut entries, mut left_out) =
        (Vec::from_iter(source.entries.iter().cloned().map(Some)), Vec::new());
    for invariant in &source.watch_list.invariants {
        let types = types_used(&source.checked, invariant.position);
        if types.iter().any(|&ty| source.metamodel()[ty].storage.is_adopted()) {
            left_out.push(invariant.title.as_str());
            let entry = &mut entries[invariant.position];
            *entry = entry
                .take()
                .filter(|it| it.definition.kind.is_type())
                .map(without_enforced)
                .transpose()?;
        }
    }
    if !left_out.is_empty() {
        pg::warning(
            format!(
                "graph \"{}\" does not get the constraints and triggers on adopted tables: {}",
                target.name,
                left_out.join(", ")
            ),
            "Those of the original still hold for these tables.",
        );
    }
    Ok(entries.into_iter().flatten().collect())
}

fn without_enforced(mut entry: Entry) -> Result<Entry> {
    let fixed = entry.fixed_definition().without_enforced()?;
    entry.definition = entry.definition.without_enforced()?;
    entry.set_fixed_source(fixed.source);
    Ok(entry)
}
