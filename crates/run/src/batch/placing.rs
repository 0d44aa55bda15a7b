//! `before e` and `after e`: gives new ordered edges their positions, and makes room for them.
//!
//! The edges of one source form a list, in the order of position and then of id. The matched edge `e`
//! is called the anchor. Only a window of the list around its anchors is read. While the positions
//! that rise run out of the window, a wider one is read. So an insertion takes time for the edges
//! that it moves, and not for the whole list.

use std::hash::Hash;

use gt_core::{AttrId, End, Error, Metamodel, Result, Side, SqlState};
use rustc_hash::{FxHashMap, FxHashSet};

use super::positions::{Entry, number};
use super::resolver::sort_by_id;
use super::{Batch, NewValue, OrderedEdge, Resolver, Window};
use crate::{Value, creation_ranks};

const LEAST_POSITION: i64 = i32::MIN as i64;
const GREATEST_POSITION: i64 = i32::MAX as i64;

/// A window that proves too narrow grows by this factor.
const WIDENING: i64 = 8;

/// A new edge that goes beside its anchor.
#[derive(Clone, Debug)]
pub(super) struct Placement<H> {
    /// Its position among the creations.
    pub creation: u32,
    pub side: Side,
    pub anchor: H,
}

/// What is known of the lists of one position attribute, before their windows are read.
struct Lists<H> {
    attribute: AttrId,
    /// By anchor, the creations that go on each side of it, in order.
    beside: FxHashMap<H, Vec<(Side, u32)>>,
    /// By edge whose position the rule sets, where that is among the assignments.
    assigned: FxHashMap<H, usize>,
    /// The anchors and the assigned edges.
    named: FxHashSet<H>,
    unsettled: Vec<List<H>>,
}

struct List<H> {
    /// The source, and then the nodes whose lists a merge joins to its own.
    sources: Vec<H>,
    /// Those of `Lists::named`, with the positions that the rule sets.
    named: Vec<OrderedEdge<H>>,
    new_count: i64,
    /// The first and the last position of the window.
    window: [i64; 2],
}

/// Whom an [`Entry`] stands for.
enum Holder<'a, H> {
    Stored(&'a OrderedEdge<H>),
    Creation(u32),
}

impl<H: Clone + Eq + Hash> Batch<H> {
    pub(super) fn place(
        &mut self,
        metamodel: &Metamodel,
        resolver: &mut dyn Resolver<H>,
    ) -> Result<()> {
        let attribute_of = |placement: &Placement<H>| {
            let new = &self.creations[placement.creation as usize];
            metamodel.position(self.shapes[new.shape as usize].ty).filter(|_| !new.is_abandoned)
        };
        let mut placements =
            Vec::from_iter(self.placements.iter().filter_map(|it| Some((attribute_of(it)?, it))));
        placements.sort_by_key(|it| it.0);
        let mut all = Vec::new();
        for group in placements.chunk_by(|a, b| a.0 == b.0) {
            let placements = Vec::from_iter(group.iter().map(|it| it.1));
            all.push(self.find_lists(metamodel, group[0].0, &placements, resolver)?);
        }
        for mut lists in all {
            while !lists.unsettled.is_empty() {
                self.settle_lists(metamodel, &mut lists, resolver)?;
            }
        }
        Ok(())
    }

    fn find_lists(
        &self,
        metamodel: &Metamodel,
        attribute: AttrId,
        placements: &[&Placement<H>],
        resolver: &mut dyn Resolver<H>,
    ) -> Result<Lists<H>> {
        let sets = self.assignments.iter().enumerate().filter(|it| it.1.attribute == attribute);
        let assigned = FxHashMap::from_iter(sets.map(|(index, set)| (set.element.clone(), index)));
        let anchors = placements.iter().map(|it| &it.anchor);
        let named = FxHashSet::from_iter(anchors.chain(assigned.keys()).cloned());
        let mut edges =
            resolver.ordered_edges(attribute, &Vec::from_iter(named.iter().cloned()))?;
        for edge in &mut edges {
            if let Some(&Value::Int(new)) =
                assigned.get(&edge.edge).map(|&it| &self.assignments[it].value)
            {
                edge.position = new;
            }
        }
        let by_edge = FxHashMap::from_iter(edges.iter().map(|it| (&it.edge, it)));
        let (mut beside, mut by_source) = (FxHashMap::<H, Vec<_>>::default(), FxHashMap::default());
        let (mut lists, is_given) = (Vec::new(), self.given_values());
        for &&Placement { creation, side, ref anchor } in placements {
            gt_core::checkpoint();
            let stored = by_edge.get(anchor).ok_or_else(anchor_is_gone)?;
            let (source, new) = (self.list_owner(stored), &self.creations[creation as usize]);
            if new.ends.as_ref().is_none_or(|ends| ends[End::Source.index()] != *source) {
                return Err(other_source(metamodel, attribute, side));
            }
            if is_given(creation, attribute) {
                return Err(placed_and_set(metamodel, attribute, side));
            }
            beside.entry(anchor.clone()).or_default().push((side, creation));
            let index = *by_source.entry(source).or_insert_with(|| {
                let (sources, window) = (vec![source.clone()], [stored.position; 2]);
                lists.push(List { sources, named: Vec::new(), new_count: 0, window });
                lists.len() - 1
            });
            let List { new_count, window: [first, last], .. } = &mut lists[index];
            *new_count += 1;
            (*first, *last) = (stored.position.min(*first), stored.position.max(*last));
        }
        for List { new_count, window: [first, last], .. } in &mut lists {
            (*first, *last) = (*first - *new_count, *last + *new_count);
        }
        for edge in &edges {
            if let Some(&index) = by_source.get(self.list_owner(edge)) {
                lists[index].named.push(edge.clone());
            }
        }
        for merger in &self.mergers {
            if let Some(&index) = by_source.get(&merger.survivor) {
                lists[index].sources.push(merger.loser.clone());
            }
        }
        Ok(Lists { attribute, beside, assigned, named, unsettled: lists })
    }

    /// A stored edge's source, once the merges are done.
    fn list_owner<'a>(&'a self, edge: &'a OrderedEdge<H>) -> &'a H {
        let source = &edge.ends[End::Source.index()];
        self.survivor_of(source).unwrap_or(source)
    }

    /// Reads a window of each list, and numbers those lists whose windows are wide enough.
    fn settle_lists(
        &mut self,
        metamodel: &Metamodel,
        lists: &mut Lists<H>,
        resolver: &mut dyn Resolver<H>,
    ) -> Result<()> {
        let mut windows = Vec::new();
        for List { sources, window: [first, last], .. } in &lists.unsettled {
            let positions = LEAST_POSITION.max(*first)..=GREATEST_POSITION.min(*last);
            let window =
                |source: &H| Window { source: source.clone(), positions: positions.clone() };
            windows.extend(sources.iter().map(window));
        }
        let mut read = FxHashMap::<H, Vec<_>>::default();
        for edge in resolver.edges_within(lists.attribute, &windows)? {
            if !lists.named.contains(&edge.edge) {
                read.entry(self.list_owner(&edge).clone()).or_default().push(edge);
            }
        }
        for mut list in std::mem::take(&mut lists.unsettled) {
            gt_core::checkpoint();
            let ([first, last], others) = (list.window, read.remove(&list.sources[0]));
            let named = list.named.iter().filter(|it| (first..=last).contains(&it.position));
            let mut edges = Vec::from_iter(named.chain(others.iter().flatten()));
            edges.sort_by_key(|it| it.position);
            for tied in edges.chunk_by_mut(|a, b| a.position == b.position) {
                sort_by_id(tied, &|it| &it.edge, resolver)?;
            }
            let (entries, holders) = self.interleave(metamodel, lists, &edges, list.new_count);
            let positions = number(&entries);
            match positions.last() {
                Some(&end) if end > GREATEST_POSITION => {
                    return Err(out_of_range(metamodel, lists.attribute));
                }
                Some(&end) if end > last => {
                    list.window[1] = first + (last - first + 1) * WIDENING;
                    lists.unsettled.push(list);
                }
                _ => self.write_positions(lists, holders.into_iter().zip(positions)),
            }
        }
        Ok(())
    }

    /// The edges of a window that stay, with the new ones between them.
    fn interleave<'a>(
        &self,
        metamodel: &Metamodel,
        lists: &Lists<H>,
        edges: &[&'a OrderedEdge<H>],
        new_count: i64,
    ) -> (Vec<Entry>, Vec<Holder<'a, H>>) {
        let mut items = Vec::new();
        for &stored in edges {
            let OrderedEdge { ref edge, ref ends, position } = *stored;
            let stays = self.stays(metamodel, metamodel[lists.attribute].owner, edge, ends);
            // A list that starts at 1 goes on doing so.
            let lowest = (position - new_count).max(position.min(1));
            let mut vacated = position..;
            for side in [Side::Before, Side::After] {
                for &(_, creation) in
                    lists.beside.get(edge).into_iter().flatten().filter(|it| it.0 == side)
                {
                    let wanted = match side {
                        _ if !stays => vacated.next(),
                        Side::Before => Some(i64::MAX),
                        Side::After => None,
                    };
                    let entry = Entry::New { lowest, wanted: wanted.unwrap_or(lowest) };
                    items.push((entry, Holder::Creation(creation)));
                }
                if stays && side == Side::Before {
                    items.push((Entry::Old(position), Holder::Stored(stored)));
                }
            }
        }
        items.into_iter().unzip()
    }

    fn write_positions<'a>(
        &mut self,
        lists: &Lists<H>,
        positions: impl Iterator<Item = (Holder<'a, H>, i64)>,
    ) where
        H: 'a,
    {
        for (holder, position) in positions {
            let (attribute, value) = (lists.attribute, Value::Int(position));
            match holder {
                Holder::Creation(creation) => self.late_values.push((creation, attribute, value)),
                Holder::Stored(stored) if stored.position == position => {}
                Holder::Stored(OrderedEdge { edge, .. }) => match lists.assigned.get(edge) {
                    Some(&index) => self.assignments[index].value = value,
                    None => {
                        self.assignments.push(NewValue { element: edge.clone(), attribute, value })
                    }
                },
            }
        }
    }

    /// An ordered edge without a position goes after those that are there when it is inserted, and
    /// the placed edges must be among those. No position among the creations holds after this.
    pub(super) fn put_appended_edges_last(&mut self, metamodel: &Metamodel) {
        self.placements.clear();
        let is_appended = Vec::from_iter(self.shapes.iter().map(|shape| {
            let given = &self.attributes[shape.attributes.clone()];
            metamodel.position(shape.ty).is_some_and(|it| !given.contains(&it))
        }));
        if self.creations.iter().any(|it| is_appended[it.shape as usize]) {
            let ranks = creation_ranks(metamodel);
            let order = |shape: usize| (ranks[self.shapes[shape].ty.index()], is_appended[shape]);
            self.creations.sort_by_key(|it| order(it.shape as usize));
        }
    }
}

fn other_source(metamodel: &Metamodel, position: AttrId, side: Side) -> Error {
    let (label, side) = (&metamodel[metamodel[position].owner].name, side.as_str());
    let message = format!("cannot put a new \"{label}\" edge {side} an edge of another source");
    Error::new(SqlState::INVALID_PARAMETER_VALUE, message)
        .with_detail("Each source has a list of its own.")
        .with_hint("Start the new edge at the node at which the matched edge starts.")
}

fn placed_and_set(metamodel: &Metamodel, position: AttrId, side: Side) -> Error {
    let (label, side) = (&metamodel[metamodel[position].owner].name, side.as_str());
    let message = format!(
        "one rewrite sets the position of a new \"{label}\" edge that it puts {side} another"
    );
    Error::new(SqlState::CARDINALITY_VIOLATION, message).with_hint("Leave out one of the two.")
}

fn out_of_range(metamodel: &Metamodel, position: AttrId) -> Error {
    let label = &metamodel[metamodel[position].owner].name;
    Error::new(SqlState::NUMERIC_VALUE_OUT_OF_RANGE, "integer out of range")
        .with_detail(format!(
            "The position of a \"{label}\" edge would rise above {GREATEST_POSITION}."
        ))
        .with_hint("Give the edges of that source lower positions.")
}

fn anchor_is_gone() -> Error {
    let message = "could not place a new edge, as another transaction has deleted the matched one";
    Error::new(SqlState::SERIALIZATION_FAILURE, message)
        .with_hint("The transaction might succeed if retried.")
}
