//! A graph's tables, as the loader writes to them.

use std::ops::Range;

use gt_core::quote::identifier;
use gt_core::{AttrId, Error, Result, SqlState, TypeId};
use gt_formats::{Batch, DateOrder, FileId, Options, Origins, Target, Text};
use gt_run::{ChangeSet, Created, Key, OnRow, Retyped, Updated, Value};

use super::containments::Containments;
use super::file_ids::FileIds;
use super::import::notice_on;
use crate::graph::{Graph, IdSource};
use crate::json::Decoder;
use crate::pg::{self, Argument, Packing, Planning, Privilege, Signature, SqlType, budget};
use crate::progress::Progress;
use crate::store::{Origin, store};

pub struct ImportTarget<'a> {
    graph: &'a Graph,
    ids: IdSource<'a>,
    decoder: Decoder,
    progress: Progress,
    file_ids: FileIds<'a>,
    is_day_first: bool,
    remark: Box<dyn FnMut(String)>,
}

impl<'a> ImportTarget<'a> {
    pub fn new(graph: &'a Graph, options: &Options) -> Result<Self> {
        let mut ids = IdSource::new(graph);
        graph.metamodel().type_ids().try_for_each(|ty| ids.avoid(ty))?;
        Ok(Self {
            graph,
            ids,
            decoder: Decoder::default(),
            progress: Progress::start("elements"),
            file_ids: FileIds::of(graph)?,
            remark: Box::new(pg::notice),
            is_day_first: options.date_order == Some(DateOrder::DayFirst),
        })
    }

    /// Its notices are about this file.
    pub fn for_file(self, text: &Text) -> Self {
        Self { remark: Box::new(notice_on(text)), ..self }
    }

    fn store_new(&mut self, batches: &[Batch], origin: Origin) -> Result<()> {
        let mut created = batches.iter().map(|it| self.created(it)).collect::<Result<Vec<_>>>()?;
        created.sort_by_key(|group| group.ty);
        for nodes in batches.iter().filter(|it| it.ends.is_empty()) {
            self.file_ids.forget(self.graph.metamodel()[nodes.ty].family, &nodes.ids)?;
        }
        store(self.graph, &ChangeSet { created, ..ChangeSet::default() }, origin).map(drop)
    }

    fn created(&mut self, batch: &Batch) -> Result<Created> {
        let types =
            batch.attributes.iter().map(|&it| self.graph.storage.attribute_type(it).plain());
        let types: Vec<SqlType> = types.collect();
        let values = batch.values.iter().zip(types.iter().cycle());
        let values = pg::with_fixed_input(self.is_day_first, || {
            values.map(|(json, &ty)| self.decoder.value(ty, json)).collect::<Result<_>>()
        })?;
        Ok(Created {
            ty: batch.ty,
            attributes: batch.attributes.clone(),
            keys: batch.ids.iter().copied().map(Key::Int).collect(),
            ends: batch.ends.iter().map(|ends| ends.map(Key::Int)).collect(),
            values,
        })
    }
}

impl Target for ImportTarget<'_> {
    fn is_empty(&mut self) -> Result<bool> {
        self.graph.has_no_rows(&gt_ddl::tables(self.graph.metamodel()))
    }

    fn has_readable(&mut self, ty: TypeId) -> Result<bool> {
        let (metamodel, storage) = (self.graph.metamodel(), &self.graph.storage);
        let mut related = metamodel[ty].ancestors.iter().chain(&metamodel[ty].descendants);
        Ok(related.all(|&it| pg::has_privilege(storage.table(it), Privilege::Select))
            && !self.graph.has_no_rows(&[gt_ddl::own_table(metamodel, ty)])?)
    }

    fn reserve_ids(&mut self, wanted: u32, floor: i64) -> Result<Range<i64>> {
        self.ids.stay_above(floor);
        self.ids.reserve(wanted)
    }

    fn insert(&mut self, batches: &[Batch]) -> Result<()> {
        if let Some(containments) = Containments::for_batches(self.graph, batches) {
            let at_once = pg::attempt(|| {
                self.store_new(batches, Origin::UncheckedContainments)?;
                let unsound =
                    || Error::new(SqlState::CHECK_VIOLATION, "the containments are unsound");
                containments.are_sound(batches)?.then_some(()).ok_or_else(unsound)
            });
            if at_once.is_ok() {
                return at_once;
            }
        }
        pg::attempt(|| self.store_new(batches, Origin::Other))
    }

    fn find(&mut self, ty: TypeId, by: Option<AttrId>, labels: &[&str]) -> Result<Vec<Vec<i64>>> {
        let storage = &self.graph.storage;
        let (owner, column, label_type) = match by.map(|attribute| storage.column(attribute)) {
            Some(column) => (column.owner, identifier(&column.name), column.ty.plain()),
            None => (ty, "id".to_owned(), SqlType::BIGINT),
        };
        let sql = format!(
            "SELECT position, id FROM unnest($1) WITH ORDINALITY AS given (label, position),
             (SELECT id, owner.{column} AS label FROM {} AS owner JOIN {} AS own USING (id)) AS stored
             WHERE stored.label{} = given.label",
            storage.mapping[owner].table,
            storage.mapping[ty].table,
            // A label that is no value of the type is not found, rather than an error without a line.
            if label_type == SqlType::BIGINT { "" } else { "::text" },
        );
        let given = if label_type == SqlType::BIGINT { label_type } else { SqlType::TEXT };
        let value = |label: &&str| match given {
            SqlType::BIGINT => label.parse().map_or(Value::Null, Value::Int),
            _ => Value::Text((*label).into()),
        };
        let signature = Signature::new(self.graph.tables_path(), vec![given.list(Packing::Plain)]);
        let mut found = vec![Vec::new(); labels.len()];
        let list = Argument::List(given, Box::new(labels.iter().map(value)));
        self.graph.statement(&sql, signature, Planning::EachTime)?.run([list], &mut |row| {
            if let [Value::Int(position), Value::Int(id)] = *row {
                found[position as usize - 1].push(id);
            }
            Ok(())
        })?;
        Ok(found)
    }

    fn lacking(
        &mut self,
        ty: TypeId,
        subtypes: &[TypeId],
        attributes: &[AttrId],
        ids: &[i64],
    ) -> Result<Vec<i64>> {
        let storage = &self.graph.storage;
        let has_no_row = |ty: TypeId, condition: String| {
            format!(
                " AND NOT EXISTS (SELECT FROM {} WHERE id = own.id{condition})",
                storage.mapping[ty].table
            )
        };
        let columns = attributes.iter().map(|&it| storage.column(it));
        let mut sql = format!(
            "SELECT id FROM {} AS own WHERE id IN (SELECT unnest($1))",
            storage.mapping[ty].table
        );
        sql.extend(subtypes.iter().map(|&it| has_no_row(it, String::new())));
        sql.extend(
            columns.map(|it| {
                has_no_row(it.owner, format!(" AND {} IS NOT NULL", identifier(&it.name)))
            }),
        );
        let mut found = Vec::new();
        select_by_ids(self.graph, &sql, ids, &mut |row| {
            found.extend(if let [Value::Int(id)] = *row { Some(id) } else { None });
            Ok(())
        })?;
        Ok(found)
    }

    fn complete(&mut self, from: TypeId, batch: &Batch) -> Result<()> {
        let metamodel = self.graph.metamodel();
        pg::attempt(|| {
            let Created { attributes, keys, values, .. } = self.created(batch)?;
            let those_of = |is_owner: &dyn Fn(TypeId) -> bool| -> (Vec<AttrId>, Vec<Value>) {
                let is_chosen = |it: &AttrId| is_owner(metamodel[*it].owner);
                let chosen =
                    values.iter().zip(attributes.iter().cycle()).filter(|it| is_chosen(it.1));
                (
                    attributes.iter().copied().filter(is_chosen).collect(),
                    chosen.map(|it| it.0.clone()).collect(),
                )
            };
            let mut changes = ChangeSet::default();
            for &ty in &metamodel[from].ancestors {
                let (attributes, values) = those_of(&|owner| owner == ty);
                if !attributes.is_empty() {
                    changes.updated.push(Updated { ty, attributes, keys: keys.clone(), values });
                }
            }
            if from != batch.ty {
                let (attributes, values) = those_of(&|owner| !metamodel.is_subtype(from, owner));
                changes.retyped.push(Retyped {
                    keys,
                    values,
                    ..Retyped::new(from, batch.ty, attributes)
                });
            }
            store(self.graph, &changes, Origin::Other).map(drop)
        })
    }

    fn origins(&mut self, family: TypeId) -> Result<Origins> {
        self.file_ids.origins(family)
    }

    fn remember_origins(&mut self, family: TypeId, origins: &Origins) -> Result<()> {
        self.file_ids.remember_origins(family, origins)
    }

    fn file_ids(&mut self, family: TypeId, labels: &[&str]) -> Result<Vec<FileId>> {
        self.file_ids.find(family, labels)
    }

    fn remember_file_ids(&mut self, family: TypeId, ids: &[FileId]) -> Result<()> {
        self.file_ids.remember(family, ids)
    }

    fn holds_dates(&self, attribute: AttrId) -> bool {
        self.graph.storage.attribute_type(attribute).holds_dates()
    }

    fn tick(&mut self, stored: u64, bytes: usize) -> Result<()> {
        self.progress.note(stored)?;
        budget::require_memory(bytes, "the import")
    }

    fn remark(&mut self, text: String) {
        (self.remark)(text);
    }
}

/// Runs a query on the graph's tables, with the ids as its `$1`.
pub fn select_by_ids(graph: &Graph, sql: &str, ids: &[i64], on_row: OnRow) -> Result<()> {
    let signature = Signature::new(graph.tables_path(), vec![SqlType::BIGINT.list(Packing::Plain)]);
    let list = Argument::List(SqlType::BIGINT, Box::new(ids.iter().copied().map(Value::Int)));
    graph.statement(sql, signature, Planning::EachTime)?.run([list], on_row).map(drop)
}
