//! The locks of one rule, in a graph with given rules.

use std::collections::{BTreeMap, BTreeSet};

use gt_core::{End, Entails, Loss, Metamodel, Rule, TypeId, VarId};
use gt_store::RowLock;
use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use crate::adopted::HiddenEdges;
use crate::incidence::Incidence;
use crate::usage::{ElementUsage, Removal, Usage, name_of};
use crate::{Conflicts, Obstacle, Tables, Write};

pub struct LockPlan {
    /// For the variables of the precondition and of each `foreach`.
    pub(crate) claims: BTreeMap<VarId, Claim>,
    /// How to lock the other ends of the edges that go with an element. `None` for not at all.
    pub(crate) other_ends: FxHashMap<Incidence, Option<RowLock>>,
    pub writes: Vec<Write>,
    /// The types in whose tables it may lock rows.
    pub locked_tables: BTreeSet<TypeId>,
    /// The edge types that it may read to find such rows.
    pub followed_edges: BTreeSet<TypeId>,
}

/// The locks that go with a variable's element.
pub(crate) struct Claim {
    pub lock: RowLock,
    pub types: Vec<TypeId>,
    /// The types whose rows are locked, where the element has one.
    pub tables: BTreeSet<TypeId>,
    pub removal: Option<Removal>,
    /// The elements at the far ends of these are locked for reading.
    pub neighbours: IndexSet<Incidence>,
    pub counted: IndexSet<Incidence>,
}

/// Two callers may know one element as different types. They meet in the rows of its family's roots.
pub(crate) fn roots(metamodel: &Metamodel, ty: TypeId) -> impl Iterator<Item = TypeId> {
    metamodel.roots(metamodel[ty].family)
}

impl LockPlan {
    pub fn of(
        metamodel: &Metamodel,
        rule: &Rule,
        conflicts: &Conflicts,
        tables: &dyn Tables,
    ) -> Result<Self, Obstacle> {
        let Usage { elements, writes, lost, unlocked, .. } = Usage::of(metamodel, rule)?;
        let mut hidden = HiddenEdges::new(metamodel, tables);
        writes.iter().try_for_each(|write| hidden.add(write))?;
        for &incidence in unlocked.iter().chain(&hidden.changed) {
            if let Some(reader) = conflicts.reader(metamodel, incidence) {
                let label = metamodel[incidence.edge].name.to_string();
                return Err(Obstacle::HiddenEdges { label, reader: reader.to_owned() });
            }
        }
        let claim = |(variable, usage)| {
            (variable, Claim::of(metamodel, rule, conflicts, tables, variable, usage))
        };
        let other_end = |lost: Incidence| {
            let Loss { edge, end, entails, .. } = metamodel.loss(lost.edge, lost.end);
            let lock = match entails == Entails::Cascade {
                true => Some(RowLock::Delete),
                false if end == End::Target && metamodel[edge].storage.is_column() => {
                    Some(RowLock::Change)
                }
                false => conflicts.lock_to_write(metamodel, lost.opposite()),
            };
            (lost, lock)
        };
        let mut plan = Self {
            claims: elements.into_iter().map(claim).collect(),
            other_ends: lost.into_iter().map(other_end).collect(),
            writes: writes.into_iter().collect(),
            locked_tables: BTreeSet::new(),
            followed_edges: BTreeSet::new(),
        };
        plan.list_tables(metamodel);
        Ok(plan)
    }

    fn list_tables(&mut self, metamodel: &Metamodel) {
        let far_roots = |it: &Incidence| roots(metamodel, it.opposite().owner(metamodel));
        let mut locked = BTreeSet::new();
        for Claim { tables, neighbours, counted, .. } in self.claims.values() {
            locked.extend(tables.iter().copied().chain(neighbours.iter().flat_map(far_roots)));
            self.followed_edges.extend(neighbours.iter().chain(counted).map(|it| it.edge));
        }
        for (lost, lock) in &self.other_ends {
            locked.extend(
                roots(metamodel, lost.edge).filter(|&it| !metamodel[it].storage.is_column()),
            );
            locked.extend(lock.iter().flat_map(|_| far_roots(lost)));
            self.followed_edges.insert(lost.edge);
        }
        self.locked_tables = locked.into_iter().map(|ty| metamodel.row_type(ty)).collect();
    }

    /// A line for each element of a match, and one for each kind of neighbour.
    pub fn describe(&self, metamodel: &Metamodel, rule: &Rule) -> Vec<String> {
        let mut lines = Vec::new();
        for (&variable, claim) in &self.claims {
            let name = name_of(metamodel, rule, variable);
            let rest = match claim.removal.filter(|_| !self.other_ends.is_empty()) {
                Some(_) => ", with what goes with it",
                None => "",
            };
            lines.push(format!("{name}: {}{rest}", claim.lock.clause()));
            for Incidence { edge, end } in &claim.neighbours {
                let (label, far) = (&metamodel[*edge].name, end.other().as_str());
                let clause = RowLock::Read.clause();
                lines.push(format!("the {far} of each edge \"{label}\" at {name}: {clause}"));
            }
        }
        lines
    }
}

impl Claim {
    fn of(
        metamodel: &Metamodel,
        rule: &Rule,
        conflicts: &Conflicts,
        tables: &dyn Tables,
        variable: VarId,
        usage: ElementUsage,
    ) -> Self {
        let types = rule[variable].types.clone();
        let as_writer =
            usage.written.iter().filter_map(|&it| conflicts.lock_to_write(metamodel, it));
        let mut lock = as_writer.fold(usage.own_lock(metamodel), RowLock::max);
        // Deleting a column edge only updates its row.
        if types.iter().all(|&it| metamodel[it].storage.is_column()) {
            lock = lock.min(RowLock::Change);
        }
        let can_change = |&(incidence, far): &(Incidence, Option<VarId>)| {
            far.filter(|&far| conflicts.can_change(metamodel, rule, incidence, far))
                .map(|_| incidence)
        };
        let (hubs, mut neighbours): (IndexSet<_>, IndexSet<_>) =
            usage.read.iter().filter_map(can_change).partition(|&it| conflicts.is_hub(it));
        if !hubs.is_empty() {
            lock = lock.max(RowLock::Change);
        }
        neighbours.extend(conflicts.ways_to_hubs(metamodel, &types, &usage));
        // The UPDATE would otherwise wait for the stronger lock.
        if usage.set.iter().any(|&it| tables.can_be_referred_to(it)) {
            lock = RowLock::Delete;
        }
        // A plain writer locks only the table that it updates, so those that are used count too.
        let tables =
            types.iter().flat_map(|&ty| roots(metamodel, ty)).chain(usage.tables).collect();
        Self { lock, tables, types, removal: usage.removal, neighbours, counted: usage.counted }
    }
}
