//! Checks new containment edges of many types at once.
//!
//! The trigger on a containment type's table looks into the tables of all the others. For a model
//! with edges of each type, that work would grow with the square of their number. So an import
//! stores these edges without the trigger where it can, and then asks here whether each content has
//! one container and lies on no cycle. If not, it stores them again, and the trigger says what is wrong.

use std::collections::BTreeMap;

use gt_core::{End, Result, Storage, TypeId};
use gt_formats::Batch;
use gt_run::Value;
use rustc_hash::FxHashMap;

use crate::graph::Graph;
use crate::pg::{Argument, Packing, Planning, SearchPath, Signature, SqlType};
use crate::watch::as_owner;

/// A family, and an id in it.
type Element = (TypeId, i64);

struct Containment {
    edge: Element,
    container: Element,
}

pub struct Containments<'a> {
    graph: &'a Graph,
    /// By the family of their contents, the containment types.
    types: BTreeMap<TypeId, Vec<TypeId>>,
}

impl<'a> Containments<'a> {
    /// `None` unless the batches are of several containment types, and all such types are in gt's own tables.
    pub fn for_batches(graph: &'a Graph, batches: &[Batch]) -> Option<Self> {
        let metamodel = graph.metamodel();
        if batches.len() < 2 || !batches.iter().all(|it| metamodel.is_containment(it.ty)) {
            return None;
        }
        let mut types = BTreeMap::<_, Vec<_>>::new();
        for ty in metamodel.type_ids().filter(|&it| metamodel.is_containment(it)) {
            let mut stored = metamodel.end_types(ty).chain([ty]);
            stored.all(|it| metamodel[it].storage == Storage::Table).then_some(())?;
            types
                .entry(metamodel[metamodel.end_type(ty, End::Target)].family)
                .or_default()
                .push(ty);
        }
        Some(Self { graph, types })
    }

    /// The batches have been stored.
    pub fn are_sound(&self, batches: &[Batch]) -> Result<bool> {
        let metamodel = self.graph.metamodel();
        let contents = batches.iter().flat_map(|batch| {
            let family = metamodel[metamodel.end_type(batch.ty, End::Target)].family;
            batch.ends.iter().map(move |ends| (family, ends[End::Target.index()]))
        });
        let mut above = FxHashMap::<Element, Option<Containment>>::default();
        let mut unknown = Vec::from_iter(contents);
        while !unknown.is_empty() {
            unknown.sort_unstable();
            unknown.dedup();
            above.extend(unknown.iter().map(|&it| (it, None)));
            let mut containers = Vec::new();
            for (content, found) in self.containments_of(&unknown)? {
                containers.push(found.container);
                let edge = found.edge;
                // One edge may be of several containment types.
                if above.insert(content, Some(found)).flatten().is_some_and(|it| it.edge != edge) {
                    return Ok(false);
                }
            }
            containers.retain(|it| !above.contains_key(it));
            unknown = containers;
        }
        Ok(!has_cycle(&above))
    }

    /// The contents are sorted. As with the trigger, no policy or missing right hides an edge.
    fn containments_of(&self, contents: &[Element]) -> Result<Vec<(Element, Containment)>> {
        let (graph, metamodel, mut found) = (self.graph, self.graph.metamodel(), Vec::new());
        for contents in contents.chunk_by(|a, b| a.0 == b.0) {
            let family = contents[0].0;
            let Some(types) = self.types.get(&family) else { continue };
            let table = |(at, &ty): (usize, &TypeId)| {
                format!("SELECT {at} AS ty, id, src, trg FROM {}", graph.storage.mapping[ty].table)
            };
            let tables = Vec::from_iter(types.iter().enumerate().map(table)).join(" UNION ALL ");
            let sql = format!("SELECT * FROM ({tables}) AS edges WHERE trg IN (SELECT unnest($1))");
            let signature =
                Signature::new(SearchPath::system(), vec![SqlType::BIGINT.list(Packing::Plain)]);
            let ids = Argument::List(
                SqlType::BIGINT,
                Box::new(contents.iter().map(|it| Value::Int(it.1))),
            );
            as_owner(&graph.home, || {
                graph.statement(&sql, signature, Planning::EachTime)?.run([ids], &mut |row| {
                    if let [
                        Value::Int(at),
                        Value::Int(id),
                        Value::Int(source),
                        Value::Int(target),
                    ] = *row
                    {
                        let ty = types[at as usize];
                        let container =
                            (metamodel[metamodel.end_type(ty, End::Source)].family, source);
                        found.push((
                            (family, target),
                            Containment { edge: (metamodel[ty].family, id), container },
                        ));
                    }
                    Ok(())
                })
            })?;
        }
        Ok(found)
    }
}

/// Visits each element once.
fn has_cycle(above: &FxHashMap<Element, Option<Containment>>) -> bool {
    let mut reached_from = FxHashMap::default();
    above.keys().any(|&start| {
        gt_core::checkpoint();
        let mut next = Some(start);
        while let Some(element) = next {
            if let Some(&earlier) = reached_from.get(&element) {
                return earlier == start;
            }
            reached_from.insert(element, start);
            next = above[&element].as_ref().map(|it| it.container);
        }
        false
    })
}
