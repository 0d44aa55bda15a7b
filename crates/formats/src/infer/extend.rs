//! Types for a table whose graph has only types that were inferred from earlier tables.

use gt_core::{Result, TypeId};
use gt_lang::DeclaredTypes;
use gt_lang::print::declarations::{Schema, Shape};

use super::census::{self, Census};
use super::marks::{is_inferred, is_stand_in};
use super::merge::Merger;
use super::names::default_name;
use super::values::ValueType;
use super::{declare, stored_ends};
use crate::load::Binder;
use crate::{Document, Kind, Options, Target};

pub fn may_extend(metamodel: &DeclaredTypes) -> bool {
    !metamodel.types.is_empty() && metamodel.types.iter().all(is_inferred)
}

/// The source of the types that are new or must change. The document was opened without types.
pub fn extended_types(
    document: &dyn Document,
    metamodel: &DeclaredTypes,
    options: &Options,
    target: &mut dyn Target,
) -> Result<String> {
    let mut census = census::take(document, &mut || target.tick(0, 0))?;
    // An empty column says nothing against the type that an earlier table gave it.
    let is_known = |word: &str| {
        metamodel.attributes.iter().any(|it| it.name.spelled.eq_ignore_ascii_case(word))
    };
    let edges = census.edges.values_mut().map(|it| &mut it.fields);
    for fields in census.nodes.values_mut().map(|it| &mut it.fields).chain(edges) {
        fields.retain(|word, ty| *ty != ValueType::default() || !is_known(word));
    }
    let (mut on_names, mut remarks) = (Vec::new(), Vec::new());
    let mut wanted = declare::schema(&census, &mut |it| on_names.push(it))?;
    let mut merger = Merger::new(Schema::of(metamodel), &mut remarks);
    let mut binder = Binder::new(metamodel);
    if census.nodes.values().any(|it| it.are_mentioned) {
        let ends = stored_ends::types(document, &census, &mut binder, target)?;
        let edges = wanted.types.iter_mut().filter_map(|it| match &mut it.shape {
            Shape::Edge(edge) => Some(&mut edge.ends),
            _ => None,
        });
        for (index, declared) in edges.enumerate() {
            for (end, (name, _)) in declared.iter_mut().enumerate() {
                if let Some(types) = ends.get(&(index, end)) {
                    *name = merger.common_supertype(types);
                }
            }
        }
    }
    let stand_in = stand_in_for_nodes(document, &census, options, &mut binder)?;
    let source = merger.add(wanted, stand_in.map(|it| &metamodel[it].name)).source();
    let on_names = on_names.into_iter().filter(|_| !source.trim().is_empty());
    on_names.chain(remarks).for_each(|it| target.remark(it));
    Ok(source)
}

/// The type that an earlier list of edges has given the nodes which this table describes.
fn stand_in_for_nodes(
    document: &dyn Document,
    census: &Census,
    options: &Options,
    binder: &mut Binder,
) -> Result<Option<TypeId>> {
    let metamodel = binder.metamodel;
    let mut found = None;
    if census.edges.is_empty() && metamodel.types.iter().any(is_stand_in) {
        document.read(&mut |item| {
            let word = item.space.as_deref().unwrap_or(default_name(&Kind::Node));
            found =
                found.or_else(|| binder.space_type(word)).filter(|&it| is_stand_in(&metamodel[it]));
            if found.is_some() && item.label.is_none() && options.id.is_none() {
                let hint = r#"Name its id column, as in options => '{"id": "name"}'. For new nodes, pass '{"id": []}'."#;
                return Err(document.text().error(item.at, "the row has no id, so gt cannot tell which end of the graph's edges it describes").with_hint(hint));
            }
            Ok(())
        })?;
    }
    Ok(found)
}
