//! Uniqueness: of ends through the rings of edges, and of values through a hash index.

use std::hash::{Hash, Hasher};

use gt_core::{AttrId, End, Error, Metamodel, Result, TypeId};
use gt_run::Value;
use rustc_hash::{FxHashMap, FxHasher};
use smallvec::SmallVec;

use crate::budget::{Counter, total_bytes};
use crate::graph::{Graph, Handle};
use crate::{Host, Native, ValueType};

/// An index smaller than this is not worth rebuilding.
const SMALL_INDEX: usize = 64;

type Bucket = SmallVec<[Handle; 4]>;

pub(super) struct Unique {
    pub key: UniqueKey,
    violation: Error,
    /// Lists every live element under its hash. An entry goes stale when its element changes or
    /// goes, so entries are verified when read, and swept out when they outnumber the elements.
    index: FxHashMap<u64, Bucket>,
    sweep_at: usize,
    /// By hash, the rows that have left the graph, with the values that their table still has.
    departed: FxHashMap<u64, Vec<(Handle, Vec<Value>)>>,
    departed_bytes: usize,
}

/// The columns of a unique constraint.
pub(super) struct UniqueKey {
    pub table: TypeId,
    /// Keeps its hashes apart from other constraints'.
    seed: usize,
    ends: Vec<End>,
    /// An edge counts in both orientations.
    is_symmetric: bool,
    attributes: Vec<(AttrId, ValueType)>,
}

impl UniqueKey {
    pub fn new(
        metamodel: &Metamodel,
        seed: usize,
        table: TypeId,
        ends: &[End],
        attributes: &[AttrId],
        host: &mut dyn Host,
    ) -> Result<Self> {
        let attributes = attributes.iter().map(|&id| Ok((id, host.attribute_type(id)?)));
        let is_symmetric = metamodel[table].edge.as_ref().is_some_and(|edge| {
            if ends.len() > 1 { edge.is_unique_both_ways } else { edge.is_one_both_ways }
        });
        Ok(Self {
            table,
            is_symmetric,
            seed,
            ends: ends.to_vec(),
            attributes: attributes.collect::<Result<_>>()?,
        })
    }

    pub fn reads(&self, attribute: AttrId) -> bool {
        self.attributes.iter().any(|(id, _)| *id == attribute)
    }

    pub fn has_ends(&self) -> bool {
        !self.ends.is_empty()
    }

    /// An end at which an edge cannot be alone among those of its exact type if it has a twin.
    pub fn deciding_end(&self, metamodel: &Metamodel) -> Option<End> {
        let is_plain = !self.is_symmetric
            && !self.has_attributes()
            && metamodel[self.table].descendants.len() == 1;
        self.ends.first().copied().filter(|_| is_plain)
    }

    pub fn has_attributes(&self) -> bool {
        !self.attributes.is_empty()
    }

    /// Of the values that `read` gives. `None` where one is NULL, and the constraint does not bind.
    pub fn hash<'g>(
        &self,
        graph: &'g Graph,
        element: Handle,
        read: impl Fn(&'g Graph, Handle, AttrId) -> &'g Value,
        host: &mut dyn Host,
    ) -> Result<Option<u64>> {
        let mut hasher = FxHasher::with_seed(self.seed);
        self.ends.iter().for_each(|&end| hasher.write_u32(graph.end(element, end)));
        for &(attribute, ty) in &self.attributes {
            match read(graph, element, attribute) {
                Value::Null => return Ok(None),
                value if ty.native == Native::Other => hasher.write_u64(host.hash(ty, value)?),
                Value::Float(value) if value.is_nan() || *value == 0.0 => hasher.write_u8(0),
                value => value.hash(&mut hasher),
            }
        }
        Ok(Some(hasher.finish()))
    }

    fn agree(&self, graph: &Graph, a: Handle, b: Handle, host: &mut dyn Host) -> Result<bool> {
        Ok(self.has_values(graph, a, self.attributes().map(|id| graph.value(b, id)), host)?
            && self.have_same_ends(graph, a, b))
    }

    pub fn attributes(&self) -> impl Iterator<Item = AttrId> {
        self.attributes.iter().map(|(id, _)| *id)
    }

    /// `values` has one for each of its attributes.
    pub fn has_values<'v>(
        &self,
        graph: &Graph,
        element: Handle,
        values: impl Iterator<Item = &'v Value>,
        host: &mut dyn Host,
    ) -> Result<bool> {
        for (&(attribute, ty), value) in self.attributes.iter().zip(values) {
            if !are_equal(ty, graph.value(element, attribute), value, host)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    pub fn have_same_ends(&self, graph: &Graph, a: Handle, b: Handle) -> bool {
        self.ends.iter().all(|&end| graph.end(a, end) == graph.end(b, end))
    }

    /// Whether another edge has the same ends, in an orientation that counts.
    fn has_twin(&self, graph: &Graph, edge: Handle) -> bool {
        let ends = End::BOTH.map(|end| graph.end(edge, end));
        let reversed = [ends[1], ends[0]];
        let Some(&end) = self.ends.first() else { return false };
        if !self.is_symmetric {
            return self.has_other(graph, edge, end, ends);
        }
        let sides = if self.ends.len() == 1 { &End::BOTH[..] } else { &self.ends[..1] };
        let has_other = |end, ends| self.has_other(graph, edge, end, ends);
        sides.iter().any(|&end| has_other(end, ends) || has_other(end, reversed))
    }

    /// Whether another edge agrees with `ends` at this end, or at both if the key has both.
    #[inline]
    fn has_other(&self, graph: &Graph, edge: Handle, end: End, ends: [Handle; 2]) -> bool {
        let has_both_ends = self.ends.len() > 1;
        let at = |end: End| ends[end.index()];
        graph.metamodel()[self.table].descendants.iter().any(|&ty| {
            let from = if has_both_ends {
                graph.quieter_end(ty, end, at(end), at(end.other()))
            } else {
                end
            };
            let is_parallel = |other| graph.end(other, from.other()) == at(from.other());
            let mut ring = graph.edges(at(from), ty, from);
            ring.any(|other| other != edge && (!has_both_ends || is_parallel(other)))
        })
    }
}

impl Unique {
    pub fn new(key: UniqueKey, violation: Error) -> Self {
        let (index, departed) = Default::default();
        Self { key, violation, index, sweep_at: SMALL_INDEX, departed, departed_bytes: 0 }
    }

    pub fn bytes(&self) -> usize {
        self.index.capacity() * size_of::<(u64, Bucket)>() + self.departed_bytes
    }

    /// Checks and indexes an element that is new, or has new values.
    pub fn check(&mut self, graph: &Graph, element: Handle, host: &mut dyn Host) -> Result<()> {
        let is_broken = if self.key.has_attributes() {
            self.has_equal(graph, element, host)?
        } else {
            self.key.has_twin(graph, element)
        };
        if is_broken { Err(self.broken_by(graph, element, host)) } else { Ok(()) }
    }

    #[cold]
    pub fn broken_by(&self, graph: &Graph, element: Handle, host: &mut dyn Host) -> Error {
        let UniqueKey { table, ends, attributes, .. } = &self.key;
        let ends: Vec<_> =
            ends.iter().map(|&end| (end, graph.key(graph.end(element, end)))).collect();
        let values: Vec<_> =
            attributes.iter().map(|&(id, _)| (id, graph.value(element, id))).collect();
        host.describe_violation(self.violation.clone(), *table, &ends, &values)
    }

    fn has_equal(&mut self, graph: &Graph, element: Handle, host: &mut dyn Host) -> Result<bool> {
        if self.index.len() >= self.sweep_at {
            self.rebuild(graph, host)?;
        }
        let key = &self.key;
        let Some(hash) = key.hash(graph, element, Graph::value, host)? else { return Ok(false) };
        for (row, values) in self.departed.get(&hash).into_iter().flatten() {
            if graph.is_hidden(*row) && key.has_values(graph, element, values.iter(), host)? {
                return Ok(true);
            }
        }
        let bucket = self.index.entry(hash).or_default();
        for other in std::mem::replace(bucket, Bucket::from_slice(&[element])) {
            let is_current = other != element
                && graph.is_live(other)
                && graph.metamodel().is_subtype(graph.type_of(other), key.table)
                && key.hash(graph, other, Graph::value, host)? == Some(hash);
            if is_current {
                if key.agree(graph, element, other, host)? {
                    return Ok(true);
                }
                bucket.push(other);
            }
        }
        Ok(false)
    }

    /// To be called before a row stops passing its filter.
    pub fn note_departure(
        &mut self,
        graph: &Graph,
        row: Handle,
        host: &mut dyn Host,
    ) -> Result<()> {
        if self.key.has_attributes()
            && let Some(hash) = self.key.hash(graph, row, Graph::value, host)?
        {
            let values =
                Vec::from_iter(self.key.attributes().map(|id| graph.value(row, id).clone()));
            let rows = self.departed.entry(hash).or_default();
            if !rows.iter().any(|(other, known)| *other == row && *known == values) {
                self.departed_bytes += size_of::<(u64, [Vec<Value>; 2])>() + total_bytes(&values);
                rows.push((row, values));
            }
        }
        Ok(())
    }

    /// Indexes an element without checking it.
    pub fn insert(&mut self, graph: &Graph, element: Handle, host: &mut dyn Host) -> Result<()> {
        if self.key.has_attributes()
            && let Some(hash) = self.key.hash(graph, element, Graph::value, host)?
        {
            let bucket = self.index.entry(hash).or_default();
            if !bucket.contains(&element) {
                bucket.push(element);
            }
        }
        Ok(())
    }

    pub fn rebuild(&mut self, graph: &Graph, host: &mut dyn Host) -> Result<()> {
        if !self.key.has_attributes() {
            return Ok(());
        }
        self.index.clear();
        self.sweep_at = 2 * graph.population(self.key.table) + SMALL_INDEX;
        let mut counter = Counter::default();
        for &ty in &graph.metamodel()[self.key.table].descendants {
            for &element in graph.members(ty) {
                counter.tick(host)?;
                self.insert(graph, element, host)?;
            }
        }
        Ok(())
    }
}

/// PostgreSQL's `=`, on values that are not NULL.
pub(crate) fn are_equal(ty: ValueType, a: &Value, b: &Value, host: &mut dyn Host) -> Result<bool> {
    match (a, b) {
        _ if a == b => Ok(true),
        _ if ty.native == Native::Other => host.are_equal(ty, a, b),
        (Value::Float(a), Value::Float(b)) => Ok(a == b || a.is_nan() && b.is_nan()),
        _ => Ok(false),
    }
}
