//! The target for Ecore and XMI files that refer to each other.

use std::collections::HashMap;

use gt_core::{AttrId, Result, SqlState, TypeId};
use gt_emf::selection::Selection;
use gt_emf::xmi::{Records, Store};
use gt_emf::{ecore, xmi};
use gt_formats::{Batch, Document, Element, Format, Options, Snapshot, Text};
use gt_lang::{Accept, DeclaredTypes};
use serde_json::{Value as Json, json};

use crate::graph::Graph;
use crate::rows::{Rows, Stored};
use crate::{Verdict, parts, unless_refused};

/// Up to four files, imported in one call as `a.ecore`, `b.xmi` and so on, and then one by one without
/// names. The graph is exported whole and in parts.
pub fn emf_import(data: &[u8]) -> Verdict {
    Verdict::of_any(
        [true, false].map(|is_one_call| unless_refused(import(data, is_one_call)).is_some()),
    )
}

fn import(data: &[u8], is_one_call: bool) -> Result<()> {
    let (mut metamodels, mut models) = (Vec::new(), Vec::new());
    for (file, letter) in parts(data).zip('a'..) {
        let mut text = Text::decode(file)?;
        // The last file is a model, even if it is in Ecore.
        let is_last = file.as_ptr_range().end == data.as_ptr_range().end && letter != 'a';
        let is_ecore = Format::of(&text)? == Format::Ecore && !is_last;
        text.name =
            is_one_call.then(|| format!("{letter}.{}", if is_ecore { "ecore" } else { "xmi" }));
        if is_ecore { &mut metamodels } else { &mut models }.push(text);
    }
    let (metamodels, models) = (Vec::from_iter(&metamodels), Vec::from_iter(&models));
    let (mut graph, size) = (Graph::default(), if is_one_call { 4 } else { 1 });
    for files in metamodels.chunks(size) {
        let source = ecore::read_into(files, &graph.model.metamodel, &mut drop)?;
        define(&mut graph, &source)?;
    }
    if let Some(source) = ecore::classes_for_models(&models, &graph.model.metamodel, &mut drop)? {
        define(&mut graph, &source)?;
    }
    let metamodel = &*graph.model.metamodel;
    if let Some(again) = metamodels.first() {
        unless_refused(ecore::read_into(&[again], metamodel, &mut drop));
    }
    let mut store = Memory { metamodel, stored: Stored::default(), records: Vec::new() };
    models.chunks(size).try_for_each(|files| xmi::import(files, metamodel, &mut store))?;
    export(&mut store)
}

fn define(graph: &mut Graph, source: &str) -> Result<()> {
    let defined = graph.define(source, Accept::Types).map(drop);
    defined.inspect_err(|error| assert_ne!(error.code, SqlState::SYNTAX_ERROR, "{error}\n{source}"))
}

fn export(store: &mut Memory) -> Result<()> {
    let metamodel = store.metamodel;
    let types = Vec::from_iter(metamodel.type_ids().take(1).map(|ty| metamodel.distinct_name(ty)));
    let last_node =
        store.stored.batches.iter().rfind(|it| it.ends.is_empty()).and_then(|it| it.ids.last());
    let choices = [
        (None, None, None),
        (Some(&types[..]), None, None),
        (None, Some("a"), None),
        (None, None, Some(json!(last_node))),
    ];
    for (types, package, root) in choices {
        let Some(selection) = unless_refused(Selection::new(metamodel, "g", types, package, root))
        else {
            continue;
        };
        unless_refused(selection.ecore(&mut drop));
        unless_refused(xmi::write_part(&store.snapshot(), &selection, store, &mut drop));
        unless_refused(selection.apply(store.snapshot(), &mut drop));
    }
    Ok(())
}

struct Memory<'a> {
    metamodel: &'a DeclaredTypes,
    stored: Stored,
    records: Vec<(String, String)>,
}

impl<'a> Memory<'a> {
    fn snapshot(&self) -> Snapshot<'a> {
        let (metamodel, mut batches) = (self.metamodel, Vec::from_iter(&self.stored.batches));
        batches.sort_by_key(|it| it.ty);
        let (mut elements, mut places) = (Vec::new(), HashMap::new());
        for Batch { ty, attributes, ids, ends, values } in batches {
            for (row, &id) in ids.iter().enumerate() {
                let families =
                    Vec::from_iter(metamodel.end_types(*ty).map(|it| metamodel[it].family));
                let place =
                    |ends: &[i64; 2], at: usize| places.get(&(families[at], ends[at])).copied();
                let found = ends.get(row).and_then(|it| Some([place(it, 0)?, place(it, 1)?]));
                assert_eq!(found.is_some(), !ends.is_empty(), "an edge ends at nothing");
                let value = |id: &AttrId| {
                    let column = attributes.iter().position(|it| it == id);
                    column.map_or(Json::Null, |it| values[row * attributes.len() + it].clone())
                };
                let values = metamodel[*ty].attributes.iter().map(value).collect();
                let own_id = Some(id).filter(|_| !metamodel[*ty].storage.is_column());
                places.extend(own_id.map(|id| ((metamodel[*ty].family, id), elements.len())));
                elements.push(Element {
                    ty: *ty,
                    label: id.to_string(),
                    id: own_id,
                    ends: found,
                    values,
                });
            }
        }
        Snapshot { name: "g", metamodel, elements }
    }
}

impl Records for Memory<'_> {
    fn heads(&mut self) -> Result<Vec<(i64, String)>> {
        Ok((0..).zip(self.records.iter().map(|it| it.0.clone())).collect())
    }

    fn body(&mut self, number: i64) -> Result<String> {
        Ok(self.records[number as usize].1.clone())
    }
}

impl Store for Memory<'_> {
    fn load(&mut self, document: &dyn Document) -> Result<()> {
        Rows::load(document, self.metamodel, &Options::default(), &mut self.stored)
    }

    fn record(&mut self, head: String, body: String) -> Result<()> {
        self.records.push((head, body));
        Ok(())
    }

    fn find(&mut self, ty: TypeId, by: Option<AttrId>, labels: &[&str]) -> Result<Vec<Vec<i64>>> {
        let batches = self
            .stored
            .batches
            .iter()
            .filter(|it| by.is_none() && self.metamodel.is_subtype(it.ty, ty));
        let ids = batches.flat_map(|it| &it.ids).copied();
        Ok(labels
            .iter()
            .map(|label| ids.clone().filter(|&id| label.parse() == Ok(id)).collect())
            .collect())
    }

    fn last_positions(&mut self, _: TypeId, sources: &[i64]) -> Result<Vec<(i64, i32)>> {
        Ok(sources.iter().map(|&it| (it, i32::MAX - 1)).collect())
    }

    fn remark(&mut self, _: String) {}
}
