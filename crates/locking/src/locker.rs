//! Takes the locks of a plan for one match.
//!
//! It locks an element before it reads the edges at it, so what it reads stays true. It never waits
//! while it holds a lock, and so takes part in no deadlock, whatever rows it finds on the way. Instead
//! it tells which row is busy, and the caller gives up all the locks and waits for that one.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use gt_core::{End, Metamodel, Result, TypeId, VarId};
use gt_run::{Element, Key};
use gt_store::{Command, Database, RowLock};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::LockPlan;
use crate::incidence::Incidence;
use crate::plan::roots;
use crate::usage::Removal;
use crate::writes::losses;

/// A lock on one row.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Row {
    pub table: TypeId,
    pub key: Key,
    pub lock: RowLock,
}

#[derive(Debug, PartialEq)]
pub enum Outcome {
    /// All that it was given had been locked before.
    WasLocked,
    Locked,
    /// Another transaction holds the row, or has just deleted it.
    Busy(Row),
    /// An element is no longer there.
    Gone,
}

pub struct Locker<'a> {
    database: &'a dyn Database,
    metamodel: &'a Metamodel,
    plan: &'a LockPlan,
    held: FxHashMap<(TypeId, Key), RowLock>,
    claimed: FxHashSet<(VarId, Element)>,
    deleted: FxHashSet<Element>,
    /// The reads that the locks, or the writer, rely on. Each with the keys that it is given.
    pub reads: Vec<(Command, Vec<Key>)>,
}

/// Elements to lock, and the edges to follow from them afterwards.
#[derive(Default)]
struct Round {
    /// Each element with the tables that may have a row of it.
    wanted: Vec<(Vec<TypeId>, Key, RowLock)>,
    neighbours: IndexMap<Incidence, Vec<Key>>,
    lost: IndexMap<Incidence, Vec<Key>>,
}

impl LockPlan {
    /// The rows of a variable's own element.
    pub fn rows<'a>(
        &'a self,
        metamodel: &'a Metamodel,
        variable: VarId,
        element: &'a Element,
    ) -> impl Iterator<Item = Row> {
        self.claims.get(&variable).into_iter().flat_map(move |claim| {
            let tables =
                claim.tables.iter().filter(move |&&it| metamodel[it].family == element.family);
            tables.map(|&ty| Row {
                table: metamodel.row_type(ty),
                key: element.key.clone(),
                lock: claim.lock,
            })
        })
    }
}

impl<'a> Locker<'a> {
    pub fn new(database: &'a dyn Database, plan: &'a LockPlan) -> Self {
        let (held, claimed, deleted, reads) = Default::default();
        Self {
            database,
            metamodel: &database.layout().metamodel,
            plan,
            held,
            claimed,
            deleted,
            reads,
        }
    }

    /// To be called before anything is locked. False if the row is no longer there.
    pub fn wait_for(&mut self, Row { table, key, lock }: Row) -> Result<bool> {
        let is_there =
            self.database.count(Command::Lock(table, lock), std::slice::from_ref(&key))? > 0;
        self.held.extend(is_there.then_some(((table, key), lock)));
        Ok(is_there)
    }

    /// Locks the elements of a match, or of an instance of a `foreach`, and all that goes with them.
    pub fn lock(
        &mut self,
        elements: impl IntoIterator<Item = (VarId, Element)>,
    ) -> Result<Outcome> {
        let mut round = Round::default();
        elements
            .into_iter()
            .for_each(|(variable, element)| self.claim(&mut round, variable, element));
        let mut outcome = Outcome::WasLocked;
        while !round.wanted.is_empty() {
            outcome = self.try_to_lock(&round.wanted)?;
            if outcome != Outcome::Locked {
                break;
            }
            round = self.follow(round)?;
        }
        Ok(outcome)
    }

    fn claim(&mut self, round: &mut Round, variable: VarId, element: Element) {
        let (metamodel, plan) = (self.metamodel, self.plan);
        let Some(claim) = plan.claims.get(&variable) else { return };
        if !self.claimed.insert((variable, element.clone())) {
            return;
        }
        let tables = plan.rows(metamodel, variable, &element).map(|it| it.table).collect();
        round.wanted.push((tables, element.key.clone(), claim.lock));
        let fits = |it: &Incidence| metamodel[it.owner(metamodel)].family == element.family;
        for incidence in claim.neighbours.iter().copied().filter(fits) {
            round.neighbours.entry(incidence).or_default().push(element.key.clone());
        }
        let lost = claim.removal.into_iter().flat_map(|it| losses(metamodel, &claim.types, it));
        for incidence in lost.map(Incidence::of_loss).filter(fits) {
            round.lost.entry(incidence).or_default().push(element.key.clone());
        }
        // Another retyping leaves the locked rows as they are, and adds or removes others.
        if let Some(Removal::Retype(_)) = claim.removal {
            let family = metamodel.type_ids().filter(|&it| metamodel[it].family == element.family);
            let related = family.filter(|&it| metamodel.can_be(&claim.types, it));
            self.reads.extend(related.map(|it| (Command::Find(it), vec![element.key.clone()])));
        }
        for Incidence { edge, end } in claim.counted.iter().copied().filter(fits) {
            let position = metamodel.position(edge).filter(|&it| metamodel[it].owner == edge);
            let read = Command::Read(edge, Some(end), Vec::from_iter(position));
            self.reads.push((read, vec![element.key.clone()]));
        }
    }

    /// The strongest locks come first, as they are the likeliest to be refused.
    fn try_to_lock(&mut self, wanted: &[(Vec<TypeId>, Key, RowLock)]) -> Result<Outcome> {
        let mut groups = BTreeMap::<_, IndexSet<&Key>>::new();
        for (tables, key, lock) in wanted {
            for &table in tables {
                groups.entry((Reverse(*lock), table)).or_default().insert(key);
            }
        }
        for ((Reverse(lock), table), keys) in groups {
            let is_missing = |held: &FxHashMap<_, RowLock>, key: &Key| {
                held.get(&(table, key.clone())).is_none_or(|&it| it < lock)
            };
            let mut keys =
                Vec::from_iter(keys.into_iter().filter(|it| is_missing(&self.held, it)).cloned());
            if keys.is_empty() {
                continue;
            }
            let held = &mut self.held;
            self.database.read(Command::TryLock(table, lock), &keys, &mut |key| {
                held.insert((table, Key::new(key)), lock);
            })?;
            keys.retain(|it| is_missing(&self.held, it));
            // In a hierarchy, an element need not have a row in this table.
            if !keys.is_empty() && !self.has_whole_family(table) {
                let existing = self.database.existing(table, &keys)?;
                keys.retain(|it| existing.contains(it));
            }
            if let Some(key) = keys.into_iter().next() {
                return Ok(Outcome::Busy(Row { table, key, lock }));
            }
        }
        let has_row = |(tables, key, _): &(Vec<TypeId>, Key, RowLock)| {
            tables.iter().any(|&table| self.held.contains_key(&(table, key.clone())))
        };
        Ok(if wanted.iter().all(has_row) { Outcome::Locked } else { Outcome::Gone })
    }

    fn has_whole_family(&self, table: TypeId) -> bool {
        roots(self.metamodel, table).eq([table])
    }

    fn follow(&mut self, Round { neighbours, lost, .. }: Round) -> Result<Round> {
        let (metamodel, mut next) = (self.metamodel, Round::default());
        for (incidence, keys) in neighbours {
            let tables = Vec::from_iter(roots(metamodel, incidence.opposite().owner(metamodel)));
            let far = self.edges(incidence, keys)?.into_iter();
            next.wanted.extend(far.map(|(_, far)| (tables.clone(), far, RowLock::Read)));
        }
        for (incidence, keys) in lost {
            let lock = self.plan.other_ends.get(&incidence).copied().flatten();
            let has_rows = !metamodel[incidence.edge].storage.is_column();
            if !has_rows && incidence.end == End::Source && lock.is_none() {
                continue;
            }
            let (edges, others): (Vec<_>, Vec<_>) =
                self.edges(incidence, keys)?.into_iter().unzip();
            if has_rows {
                self.delete(&mut next, incidence.edge, edges);
            }
            let other = incidence.opposite().owner(metamodel);
            match lock {
                Some(RowLock::Delete) => self.delete(&mut next, other, others),
                Some(lock) => {
                    let tables = Vec::from_iter(roots(metamodel, other));
                    next.wanted.extend(others.into_iter().map(|key| (tables.clone(), key, lock)));
                }
                None => {}
            }
        }
        Ok(next)
    }

    fn delete(&mut self, round: &mut Round, ty: TypeId, mut keys: Vec<Key>) {
        let (metamodel, family) = (self.metamodel, self.metamodel[ty].family);
        keys.retain(|key| self.deleted.insert(Element { family, key: key.clone() }));
        if keys.is_empty() {
            return;
        }
        for loss in losses(metamodel, &[ty], Removal::Delete) {
            round.lost.entry(Incidence::of_loss(loss)).or_default().extend_from_slice(&keys);
        }
        let tables = Vec::from_iter(roots(metamodel, ty));
        round.wanted.extend(keys.into_iter().map(|key| (tables.clone(), key, RowLock::Delete)));
    }

    /// The key of each edge at these elements, and that of its other end.
    fn edges(
        &mut self,
        Incidence { edge, end }: Incidence,
        keys: Vec<Key>,
    ) -> Result<Vec<(Key, Key)>> {
        let edges = self.database.edges_at(edge, end, &keys)?;
        self.reads.push((Command::Read(edge, Some(end), Vec::new()), keys));
        Ok(edges.into_iter().map(|it| (it.key, it.ends[end.other().index()].clone())).collect())
    }
}
