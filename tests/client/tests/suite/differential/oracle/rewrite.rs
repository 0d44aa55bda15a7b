//! One rewrite, of one match or of many at once: read everything, then delete, retype, merge, set
//! and create.

use std::collections::{BTreeMap, BTreeSet};

use super::super::ast::{AttributeId, Metamodel, TypeId, Value};
use super::super::graph::{Element, Graph, Key};
use super::constraints::{
    FOREIGN_KEY_VIOLATION, NOT_NULL_VIOLATION, UNIQUE_VIOLATION, ends_fit, lacks_reference,
    violations,
};
use super::effects::Pending;
use super::{Application, Binding, SqlState};

pub const CONFLICTING_VALUES: SqlState = "21000";

pub struct Rewrite {
    /// `None` if the rewrite must be refused.
    pub graph: Option<Graph>,
    /// The errors with which it may be refused.
    pub errors: BTreeSet<SqlState>,
    /// The matches, with their new elements bound too.
    pub comatches: Vec<Binding>,
    /// The result depends on the ids of new elements, or on something that the language leaves open.
    pub is_unspecified: bool,
    pub events: BTreeSet<Event>,
}

/// What happened in a rewrite, for the coverage counters.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Event {
    DanglingEdge,
    DeletionWon,
    Foreach,
    NestedForeach,
    ForeachForbade,
    ForeachUsedOuterNode,
    RetypeWithinFamily,
    RetypeAcrossFamilies,
    RetypeEdge,
    RetypeDroppedEdge,
    RetypeKeptNamesake,
    MergeSelf,
    MergeChain,
    MergeCycle,
    MergeSeveralRoots,
    MergeIntoNew,
    MergeMovedEdge,
    MergeMadeLoop,
    Cascaded,
    Restricted,
    DeletedUnderHiddenRow,
    ColumnCleared,
    ColumnMissing,
    ColumnReplaced,
    ColumnOverwritten,
    ColumnMoved,
    ColumnKept,
    ContentDeleted,
    ContentMovedOut,
    EdgeWentWithEdge,
    RelationDeleted,
    RelationUnfit,
    Appended,
}

impl Application<'_> {
    pub fn rewrite(&self, matches: &[Binding]) -> Rewrite {
        self.rewrite_with_ids_below(0, matches)
    }

    pub fn rewrite_with_ids_below(&self, last_id: i64, matches: &[Binding]) -> Rewrite {
        let mut pending = Pending { last_id, ..Pending::default() };
        let collect = |m: &Binding| self.collect(&self.rule.effects, m.clone(), 0, &mut pending);
        let mut comatches: Vec<Binding> = matches.iter().map(collect).collect();
        let Pending { deleted, retyped, merged, assigned, created, events, .. } = pending;
        let mut work = Rewriter {
            metamodel: self.metamodel,
            graph: self.graph.rows(),
            hidden: &self.graph.hidden,
            events,
            errors: BTreeSet::new(),
            may_clash: false,
            is_unspecified: false,
        };

        let survivors = work.survivors(&merged);
        let mut deleted = work.with_dependents(&deleted, &created, &survivors);
        let cascaded = work.delete(&deleted, &created, &survivors);
        work.is_unspecified |= assigned.keys().any(|(key, _)| cascaded.contains(key));
        let new = created.keys().copied().collect();
        let remaining = work.graph.clone();
        let moved = work.retype(retyped, &survivors);
        deleted.extend(work.follow_dropped_edges(&remaining, &created, &survivors));
        let merged = survivors.iter().filter(|(member, _)| !deleted.contains(member));
        let merged = merged.map(|(member, survivor)| (*member, *survivor)).collect();
        work.drop_edges_of_siblings(&merged);
        work.merge(&merged);
        work.set(assigned, &remaining);
        work.create(created, &deleted, &survivors);
        work.append(&new, matches.len() == 1 && !work.events.contains(&Event::Foreach));
        work.change_families(&moved, &remaining);
        let columns = work.settle_columns(&new, &self.graph.elements);
        for key in comatches.iter_mut().flatten().flatten() {
            *key = replaced(&columns, *key);
        }
        if lacks_reference(self.metamodel, &work.graph) {
            work.events.insert(Event::ColumnMissing);
            work.errors.insert(NOT_NULL_VIOLATION);
        }

        let is_circular = work.has_required_cycle(&new);
        let Rewriter { graph, events, mut errors, may_clash, is_unspecified, .. } = work;
        errors.extend(violations(self.metamodel, &graph));
        let graph = errors.is_empty().then(|| graph.filtered(self.metamodel));
        errors.extend(may_clash.then_some(UNIQUE_VIOLATION));
        errors.extend(is_circular.then_some(FOREIGN_KEY_VIOLATION));
        Rewrite { graph, errors, comatches, is_unspecified, events }
    }
}

/// Until `change_families`, elements go by the keys that they had before the rewrite.
pub struct Rewriter<'a> {
    pub metamodel: &'a Metamodel,
    /// All rows, hidden or not.
    pub graph: Graph,
    /// The rows that were outside the graph before the rewrite.
    pub hidden: &'a BTreeMap<Key, Element>,
    pub events: BTreeSet<Event>,
    pub errors: BTreeSet<SqlState>,
    /// As in SQL, taking a `unique` value may be refused even if the same rewrite frees it.
    may_clash: bool,
    pub is_unspecified: bool,
}

/// For each node that is merged away, the one that takes its place.
pub type Survivors = BTreeMap<Key, Key>;

impl Rewriter<'_> {
    pub fn note(&mut self, event: Event, occurred: bool) {
        self.events.extend(occurred.then_some(event));
    }

    fn survivors(&mut self, merged: &BTreeSet<[Key; 2]>) -> Survivors {
        self.note(Event::MergeSelf, merged.iter().any(|[x, y]| x == y));
        let pairs: Vec<[Key; 2]> = merged.iter().copied().filter(|[x, y]| x != y).collect();
        let is_merged = |node: &Key| pairs.iter().any(|[x, _]| x == node);
        let mut survivors = Survivors::new();
        for &[node, into] in &pairs {
            let mut group = BTreeSet::from([node]);
            while let Some(pair) =
                pairs.iter().find(|[x, y]| group.contains(x) != group.contains(y))
            {
                group.extend(pair);
            }
            let roots: Vec<Key> = group.iter().copied().filter(|x| !is_merged(x)).collect();
            self.note(Event::MergeChain, !roots.is_empty() && is_merged(&into));
            self.note(Event::MergeCycle, roots.is_empty());
            self.note(Event::MergeSeveralRoots, roots.len() > 1);
            let candidates = if roots.is_empty() { Vec::from_iter(group) } else { roots };
            let least = candidates[0];
            self.is_unspecified |= candidates.len() > 1 && least.is_new();
            self.note(Event::MergeIntoNew, !self.graph.elements.contains_key(&least));
            survivors.extend((node != least).then_some((node, least)));
            survivors.extend((into != least).then_some((into, least)));
        }
        survivors
    }

    /// Returns the new keys of the elements that leave their family.
    fn retype(
        &mut self,
        retyped: BTreeMap<Key, BTreeSet<TypeId>>,
        survivors: &Survivors,
    ) -> BTreeMap<Key, Key> {
        let (metamodel, before) = (self.metamodel, self.graph.clone());
        let (mut changed, mut moved) = (BTreeSet::new(), BTreeMap::new());
        for (key, mut types) in retyped.into_iter().filter(|(x, _)| !survivors.contains_key(x)) {
            let Some(old) = before.elements.get(&key) else { continue };
            if types.len() > 1 {
                // Either type may break a constraint before the conflict is seen.
                self.errors.extend([CONFLICTING_VALUES, NOT_NULL_VIOLATION]);
                self.errors.extend([FOREIGN_KEY_VIOLATION, UNIQUE_VIOLATION]);
            }
            let Some(ty) = types.pop_first().filter(|&ty| ty != old.ty) else { continue };
            let mut values = metamodel.defaults(ty);
            for (&id, value) in &mut values {
                if let Some(kept) = metamodel.namesake(old.ty, id) {
                    *value = old.values[&kept].clone();
                    self.note(Event::RetypeKeptNamesake, kept != id);
                }
                self.may_clash |= self.is_taken(&before, key, id, value);
            }
            let family = metamodel.family(ty);
            self.events.insert(match old.ends {
                Some(_) => Event::RetypeEdge,
                None if family == key.family => Event::RetypeWithinFamily,
                None => Event::RetypeAcrossFamilies,
            });
            moved.extend((family != key.family).then_some((key, Key { family, ..key })));
            changed.insert(key);
            self.graph.elements.insert(key, Element { ty, ends: old.ends, values });
        }
        let typed = self.graph.clone();
        for (key, edge) in typed.elements.iter().filter(|(_, edge)| edge.touches(&changed)) {
            self.is_unspecified |= changed.contains(key);
            if !ends_fit(metamodel, &typed, edge) {
                self.graph.elements.remove(key);
                self.events.insert(Event::RetypeDroppedEdge);
            }
        }
        moved
    }

    fn merge(&mut self, survivors: &Survivors) {
        self.graph.elements.retain(|key, _| !survivors.contains_key(key));
        for ends in self.graph.elements.values_mut().filter_map(|element| element.ends.as_mut()) {
            let moved = ends.map(|end| replaced(survivors, end));
            self.events.extend((moved != *ends).then_some(Event::MergeMovedEdge));
            let made_loop = moved[0] == moved[1] && ends[0] != ends[1];
            self.events.extend(made_loop.then_some(Event::MergeMadeLoop));
            *ends = moved;
        }
    }

    fn set(&mut self, assigned: BTreeMap<(Key, AttributeId), BTreeSet<Value>>, remaining: &Graph) {
        let before = self.graph.clone();
        for ((key, attribute), values) in assigned {
            self.note(Event::DeletionWon, !remaining.elements.contains_key(&key));
            let Some(element) = before.elements.get(&key) else { continue };
            let namesake = self.metamodel.namesake(element.ty, attribute);
            if namesake != Some(attribute) {
                self.is_unspecified |= namesake.is_some();
                continue;
            }
            self.errors.extend((values.len() > 1).then_some(CONFLICTING_VALUES));
            // The least comes last: of conflicting values, a NULL may be reported instead.
            for value in values.into_iter().rev() {
                self.may_clash |=
                    [remaining, &before].iter().any(|g| self.is_taken(g, key, attribute, &value));
                self.graph.elements.entry(key).and_modify(|element| {
                    element.values.insert(attribute, value);
                });
            }
        }
    }

    fn create(
        &mut self,
        created: BTreeMap<Key, Element>,
        deleted: &BTreeSet<Key>,
        survivors: &Survivors,
    ) {
        for (key, mut element) in created {
            if deleted.contains(&key) || element.touches(deleted) {
                self.events.insert(Event::DeletionWon);
            } else {
                element.ends = element.ends.map(|ends| ends.map(|end| replaced(survivors, end)));
                self.graph.elements.insert(key, element);
            }
        }
    }

    fn change_families(&mut self, moved: &BTreeMap<Key, Key>, remaining: &Graph) {
        for (from, to) in moved {
            let is_vacated = remaining.elements.contains_key(to)
                && (moved.contains_key(to) || !self.graph.elements.contains_key(to));
            self.is_unspecified |= from.is_new() || is_vacated;
        }
        for (key, mut element) in std::mem::take(&mut self.graph.elements) {
            element.ends = element.ends.map(|ends| ends.map(|end| replaced(moved, end)));
            if let Some(other) = self.graph.elements.insert(replaced(moved, key), element) {
                // The one that lost its place may break a constraint of its own.
                let mut alone = self.graph.clone();
                alone.elements.insert(replaced(moved, key), other);
                self.errors.extend(violations(self.metamodel, &alone));
                self.errors.insert(UNIQUE_VIOLATION);
            }
        }
    }

    /// Whether another element has this value of a `unique` attribute.
    fn is_taken(&self, graph: &Graph, by: Key, attribute: AttributeId, value: &Value) -> bool {
        let mut others = graph.elements.iter().filter(|(key, _)| **key != by);
        self.metamodel.attributes[attribute].unique
            && *value != Value::Null
            && others.any(|(_, other)| other.values.get(&attribute) == Some(value))
    }
}

pub fn replaced(replacements: &BTreeMap<Key, Key>, key: Key) -> Key {
    replacements.get(&key).copied().unwrap_or(key)
}
