//! From Ecore to types, and from XMI to rows.

use gt_core::quote::identifier;
use gt_core::{AttrId, Result, TypeId};
use gt_emf::ecore;
use gt_emf::xmi::{self, Records, Store};
use gt_formats::{Counts, Document, Options, Target, Text};
use gt_lang::Accept;
use gt_run::Value;

use super::import::load;
use super::models::Models;
use super::record_table::MODELS;
use super::target::{ImportTarget, select_by_ids};
use crate::define::define;
use crate::graph::{self, Graph, Home};
use crate::pg;

pub fn import_metamodels(home: &Home, files: &[&Text]) -> Result<()> {
    let stored = graph::open_to_write(home)?.checked.metamodel.clone();
    define(home, &ecore::read_into(files, &stored, &mut pg::notice)?, Accept::Types).map(drop)
}

pub fn import_models(home: &Home, files: &[&Text], options: &Options) -> Result<Counts> {
    let mut graph = graph::open_to_write(home)?;
    if let Some(source) =
        ecore::classes_for_models(files, &graph.checked.metamodel, &mut pg::notice)?
    {
        define(home, &source, Accept::Types)?;
        graph = graph::open(home)?;
    }
    let models = Models::of(home)?;
    // An empty graph keeps a file's ids, which the records may have for nodes that are gone.
    if models.exists() && graph.has_no_rows(&gt_ddl::tables(graph.metamodel()))? {
        MODELS.clear(home)?;
    }
    let mut store =
        ModelStore { graph: &graph, options, models, finder: None, counts: Counts::default() };
    crate::watch::as_one_change(|| xmi::import(files, &graph.checked.metamodel, &mut store))?;
    Ok(store.counts)
}

struct ModelStore<'a> {
    graph: &'a Graph,
    options: &'a Options,
    models: Models<'a>,
    /// Made when a reference first leads to a stored node.
    finder: Option<ImportTarget<'a>>,
    counts: Counts,
}

impl Records for ModelStore<'_> {
    fn heads(&mut self) -> Result<Vec<(i64, String)>> {
        self.models.heads()
    }

    fn body(&mut self, number: i64) -> Result<String> {
        self.models.body(number)
    }
}

impl Store for ModelStore<'_> {
    fn load(&mut self, document: &dyn Document) -> Result<()> {
        self.counts += load(self.graph, document, self.options)?;
        Ok(())
    }

    fn record(&mut self, head: String, body: String) -> Result<()> {
        self.models.add(head, body)
    }

    fn find(&mut self, ty: TypeId, by: Option<AttrId>, labels: &[&str]) -> Result<Vec<Vec<i64>>> {
        if self.graph.metamodel()[ty].storage.is_adopted() {
            return Ok(vec![Vec::new(); labels.len()]);
        }
        let finder =
            self.finder.take().map_or_else(|| ImportTarget::new(self.graph, self.options), Ok)?;
        self.finder.insert(finder).find(ty, by, labels)
    }

    fn last_positions(&mut self, ty: TypeId, sources: &[i64]) -> Result<Vec<(i64, i32)>> {
        let (storage, mut found) = (&self.graph.storage, Vec::new());
        let Some(position) = self.graph.metamodel().position(ty).map(|it| storage.column(it))
        else {
            return Ok(found);
        };
        let sql = format!(
            "SELECT src, max({})::bigint FROM {} WHERE src IN (SELECT unnest($1)) GROUP BY src",
            identifier(&position.name),
            storage.mapping[position.owner].table
        );
        select_by_ids(self.graph, &sql, sources, &mut |row| {
            if let [Value::Int(source), Value::Int(last)] = *row {
                found.push((source, last as i32));
            }
            Ok(())
        })?;
        Ok(found)
    }

    fn remark(&mut self, text: String) {
        pg::notice(text);
    }
}
