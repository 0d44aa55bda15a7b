//! What a batch must ask of an engine. Every answer is about the graph before the rewrite.

use std::cmp::Ordering;
use std::ops::RangeInclusive;

use gt_core::{AttrId, End, Error, Result, TypeId};

use crate::Value;

/// A stored edge of an ordered type.
#[derive(Clone, Debug)]
pub struct OrderedEdge<H> {
    pub edge: H,
    pub ends: [H; 2],
    pub position: i64,
}

/// A part of one source's list.
#[derive(Clone, Debug)]
pub struct Window<H> {
    pub source: H,
    /// Within the range of `integer`.
    pub positions: RangeInclusive<i64>,
}

/// Elements in a question may be new, and then have no stored edges. The methods that fail by default
/// serve only merges, `before` and `after`.
pub trait Resolver<H> {
    /// Asked only about values that are not NULL and differ in representation.
    fn are_equal(&mut self, attribute: AttrId, a: &Value, b: &Value) -> Result<bool>;

    /// Whether the key of `a` is less than that of `b`. They are different elements, either of one
    /// family or with integer ids, and either may be new.
    fn precedes(&mut self, a: &H, b: &H) -> Result<bool>;

    /// The stored edges of a type, subtypes' too, that have one of the elements at this end: each
    /// edge with its source and its target. The elements may be of any family.
    ///
    /// An engine that settles cascades itself need not answer.
    fn edges_at(&mut self, _ty: TypeId, _end: End, _elements: &[H]) -> Result<Vec<[H; 3]>> {
        Ok(Vec::new())
    }

    /// Tells the user of something that is legal, and almost surely not meant.
    fn warn(&mut self, _warning: Error) {}

    /// As `ORDER BY` does, for values that are not NULL.
    fn compare(&mut self, _attribute: AttrId, _a: &Value, _b: &Value) -> Result<Ordering> {
        unanswered()
    }

    /// Adds values that are not NULL, in their order. The total must fit the attribute.
    fn sum(&mut self, _attribute: AttrId, _values: &[Value]) -> Result<Value> {
        unanswered()
    }

    /// As `edges_at`, for the edges that lead from the first element of a pair to the second.
    fn edges_between(&mut self, _ty: TypeId, _pairs: &[[H; 2]]) -> Result<Vec<[H; 3]>> {
        unanswered()
    }

    /// The columns of each unique index that binds all the rows of an adopted type's table.
    fn unique_keys(&mut self, _ty: TypeId) -> Result<Vec<Vec<AttrId>>> {
        unanswered()
    }

    /// Whether a foreign key points at one of these rows of an adopted edge table.
    fn is_referred_to(&mut self, _ty: TypeId, _edges: &[H]) -> Result<bool> {
        unanswered()
    }

    /// Describes stored edges that have this position attribute, in any order.
    fn ordered_edges(&mut self, _position: AttrId, _edges: &[H]) -> Result<Vec<OrderedEdge<H>>> {
        unanswered()
    }

    /// The same for all the edges in the windows, whose sources differ.
    fn edges_within(
        &mut self,
        _position: AttrId,
        _windows: &[Window<H>],
    ) -> Result<Vec<OrderedEdge<H>>> {
        unanswered()
    }
}

fn unanswered<T>() -> Result<T> {
    Err(Error::internal("the engine cannot answer a question about a rewrite"))
}

/// A merge sort, because the standard library's sorts take no comparison that can fail.
pub(super) fn sort_by_id<'a, T: Copy, H: 'a>(
    items: &mut [T],
    element: &impl Fn(T) -> &'a H,
    resolver: &mut dyn Resolver<H>,
) -> Result<()> {
    if items.len() < 2 {
        return Ok(());
    }
    gt_core::checkpoint();
    let (left, right) = items.split_at_mut(items.len() / 2);
    sort_by_id(left, element, resolver)?;
    sort_by_id(right, element, resolver)?;
    let (mut left, mut right, mut sorted) = (&*left, &*right, Vec::new());
    while let (Some(&a), Some(&b)) = (left.first(), right.first()) {
        let lesser =
            if resolver.precedes(element(b), element(a))? { &mut right } else { &mut left };
        sorted.extend(lesser.split_off_first());
    }
    sorted.extend(left.iter().chain(right));
    items.copy_from_slice(&sorted);
    Ok(())
}
