//! A graph's tables, as the loader writes to them.

use std::ops::Range;

use gt_core::quote::identifier;
use gt_core::{AttrId, Result, TypeId};
use gt_formats::{Batch, Target};
use gt_run::{ChangeSet, Created, Key, Value};

use crate::graph::{Graph, IdSource};
use crate::json::Decoder;
use crate::pg::{self, Argument, Packing, Planning, Signature, SqlType, budget};
use crate::progress::Progress;
use crate::store::{Origin, store};

pub struct ImportTarget<'a> {
    graph: &'a Graph,
    ids: IdSource<'a>,
    decoder: Decoder,
    progress: Progress,
}

impl<'a> ImportTarget<'a> {
    pub fn new(graph: &'a Graph) -> Result<Self> {
        let mut ids = IdSource::new(graph);
        graph.metamodel().type_ids().try_for_each(|ty| ids.avoid(ty))?;
        Ok(Self { graph, ids, decoder: Decoder::default(), progress: Progress::start("elements") })
    }

    fn created(&mut self, batch: &Batch) -> Result<Created> {
        let types =
            batch.attributes.iter().map(|&it| self.graph.storage.attribute_type(it).plain());
        let types: Vec<SqlType> = types.collect();
        let values = batch.values.iter().zip(types.iter().cycle());
        Ok(Created {
            ty: batch.ty,
            attributes: batch.attributes.clone(),
            keys: batch.ids.iter().copied().map(Key::Int).collect(),
            ends: batch.ends.iter().map(|ends| ends.map(Key::Int)).collect(),
            values: values
                .map(|(json, &ty)| self.decoder.value(ty, json))
                .collect::<Result<_>>()?,
        })
    }
}

impl Target for ImportTarget<'_> {
    fn is_empty(&mut self) -> Result<bool> {
        self.graph.has_no_rows(&gt_ddl::tables(self.graph.metamodel()))
    }

    fn reserve_ids(&mut self, wanted: u32, floor: i64) -> Result<Range<i64>> {
        self.ids.stay_above(floor);
        self.ids.reserve(wanted)
    }

    fn insert(&mut self, batches: &[Batch]) -> Result<()> {
        pg::attempt(|| {
            let mut created =
                batches.iter().map(|it| self.created(it)).collect::<Result<Vec<_>>>()?;
            created.sort_by_key(|group| group.ty);
            store(self.graph, &ChangeSet { created, ..ChangeSet::default() }, Origin::Other)
                .map(drop)
        })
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

    fn tick(&mut self, stored: u64, bytes: usize) -> Result<()> {
        self.progress.note(stored)?;
        budget::require_memory(bytes, "the import")
    }

    fn remark(&mut self, text: String) {
        pg::notice(text);
    }
}
