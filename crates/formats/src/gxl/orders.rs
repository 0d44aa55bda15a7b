//! Orders such as `1.5` or `b`, which GXL allows and the position of an ordered edge cannot hold.

use std::cmp::Ordering;

use gt_core::Result;
use gt_lang::DeclaredTypes;
use rustc_hash::FxHashMap;

use crate::xml_graph::integer_type;
use crate::{Document, Field, Item, Kind, Raw, Text};

pub fn sql_type(order: &str) -> &'static str {
    match number(order) {
        Some(_) if order.parse::<i128>().is_ok() => integer_type(order),
        Some(_) => "numeric",
        None => "text",
    }
}

fn number(order: &str) -> Option<f64> {
    order.parse().ok().filter(|it: &f64| it.is_finite())
}

/// Numbers come first, by their value.
fn compare(a: &str, b: &str) -> Ordering {
    let value = |order| number(order).unwrap_or(f64::INFINITY);
    value(a).total_cmp(&value(b)).then_with(|| a.cmp(b))
}

/// Whether the file has such orders, and every attribute `position` of the graph is an ordered edge's.
pub fn needs_ranks(text: &Text, metamodel: &DeclaredTypes) -> bool {
    let attributes =
        metamodel.types.iter().filter(|it| it.edge.is_some()).flat_map(|it| &it.attributes);
    let mut positions = attributes.filter(|&&it| metamodel[it].name.folded == "position");
    let mut orders =
        text.as_str().split("order=").skip(1).filter_map(|rest| rest.split(['"', '\'']).nth(1));
    positions.all(|&it| metamodel.is_position(it))
        && orders.any(|it| sql_type(it.trim()) != "integer")
}

/// By the label of each source, the orders of its edges, sorted.
#[derive(Default)]
pub struct Ranks(FxHashMap<String, Vec<String>>);

fn is_order(field: &Field) -> bool {
    field.name == "position" && field.is_optional
}

/// An edge's source and its order there.
fn order<'i>(item: &'i Item) -> Option<(&'i str, &'i str)> {
    let Kind::Edge([source, _], _) = &item.kind else { return None };
    Some((source, item.fields.iter().find(|it| is_order(it))?.value.as_str()?))
}

impl Ranks {
    pub fn of(file: &dyn Document) -> Result<Self> {
        let mut ranks = Self::default();
        file.read(&mut |item| {
            if let Some((source, order)) = order(item) {
                ranks.0.entry(source.to_owned()).or_default().push(order.to_owned());
            }
            Ok(())
        })?;
        for orders in ranks.0.values_mut() {
            orders.sort_by(|a, b| compare(a, b));
            orders.dedup();
        }
        Ok(ranks)
    }

    /// The edge with its rank at its source, from 1, in place of its order.
    pub fn ranked<'a>(&self, item: &Item<'a>) -> Option<Item<'a>> {
        let (source, order) = order(item)?;
        let rank = 1 + self.0.get(source)?.partition_point(|it| compare(it, order).is_lt());
        let mut item = item.clone();
        item.fields.iter_mut().find(|it| is_order(it))?.value = Raw::Text(rank.to_string().into());
        Some(item)
    }
}
