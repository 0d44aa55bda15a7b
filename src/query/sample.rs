//! Between which subtypes an edge type's edges run, from some of its rows.

use gt_core::quote::identifier;
use gt_core::{End, Result, TypeId};
use gt_run::{Key, Value};
use gt_store::Database;
use rustc_hash::FxHashMap;

use crate::graph::Graph;
use crate::pg::{Planning, Signature, SqlType};
use crate::store::Connection;

/// Rows come in whole pages, whose rows are alike. So more are read than are kept.
const ROWS_READ_PER_ROW_KEPT: usize = 16;

pub struct EdgeSample<'a> {
    graph: &'a Graph,
    ty: TypeId,
    ends: Vec<[Key; 2]>,
    /// Per edge of the sample, whether the element at this end is of this type.
    members: FxHashMap<(End, TypeId), Vec<bool>>,
}

impl<'a> EdgeSample<'a> {
    /// About `wanted` of the `rows` in the edge type's table, or all of them.
    pub fn take(graph: &'a Graph, ty: TypeId, rows: f64, wanted: usize) -> Result<Self> {
        let stored = &graph.storage.mapping[ty];
        let columns = stored.end_columns();
        let columns: Vec<String> = columns.map(|column| identifier(&column.name)).collect();
        let sql = format!(
            "SELECT {0} FROM {1} TABLESAMPLE SYSTEM ($1) REPEATABLE (0) WHERE ({0}) IS NOT NULL",
            columns.join(", "),
            stored.table
        );
        let signature = Signature::new(graph.tables_path(), vec![SqlType::DOUBLE]);
        let percent = 100.0 * (wanted * ROWS_READ_PER_ROW_KEPT) as f64 / rows.max(1.0);
        let read = graph
            .statement(&sql, signature, Planning::EachTime)?
            .rows(&[Value::Float(percent.min(100.0))])?;
        let source_width = stored.ends.as_ref().map_or(0, |ends| ends[0].columns.len());
        let keys = |row: &Vec<Value>| <[_; 2]>::from(row.split_at(source_width)).map(Key::new);
        // Odd, so that edges which alternate between two kinds show both.
        let stride = (read.len().saturating_sub(1) / wanted) | 1;
        let ends = read.iter().step_by(stride).map(keys).collect();
        Ok(Self { graph, ty, ends, members: FxHashMap::default() })
    }

    /// The share of the edges that have these types at their ends. `None` for an empty sample.
    pub fn share_between(&mut self, types: [TypeId; 2]) -> Result<Option<f64>> {
        let questions = End::BOTH.map(|end| (end, types[end.index()]));
        questions.iter().try_for_each(|&(end, ty)| self.look_up(end, ty))?;
        let [sources, targets] = questions.map(|question| &self.members[&question]);
        let both = sources.iter().zip(targets).filter(|(a, b)| **a && **b).count();
        Ok((!self.ends.is_empty()).then(|| both as f64 / self.ends.len() as f64))
    }

    /// The types that some edge of the sample has at this end.
    pub fn types_at(&mut self, end: End) -> Result<Vec<TypeId>> {
        let candidates =
            &self.graph.metamodel()[self.graph.metamodel().end_type(self.ty, end)].descendants;
        candidates.iter().try_for_each(|&ty| self.look_up(end, ty))?;
        let occurs = |ty: &TypeId| self.members[&(end, *ty)].contains(&true);
        Ok(candidates.iter().copied().filter(occurs).collect())
    }

    fn look_up(&mut self, end: End, ty: TypeId) -> Result<()> {
        if self.members.contains_key(&(end, ty)) {
            return Ok(());
        }
        let members =
            if self.graph.metamodel().is_subtype(self.graph.metamodel().end_type(self.ty, end), ty)
            {
                vec![true; self.ends.len()]
            } else {
                let keys: Vec<Key> =
                    self.ends.iter().map(|ends| ends[end.index()].clone()).collect();
                let found = Connection::new(self.graph).existing(ty, &keys)?;
                keys.iter().map(|key| found.contains(key)).collect()
            };
        self.members.insert((end, ty), members);
        Ok(())
    }
}
