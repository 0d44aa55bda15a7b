//! The counts that `gt_stats` shows: exact for small tables, and estimated for large ones.

use gt_lang::Result;
use gt_lang::model::{End, TypeId};
use gt_plan::Statistics;
use gt_run::{Key, Value};

use super::{Estimates, Graph};
use crate::pg::{self, Planning, Privilege, Signature, Statement};
use crate::store;

const MOST_ROWS_TO_COUNT: f64 = 100_000.0;

/// How many edges of a large table are read to see which subtypes they join.
const SAMPLE_ROWS: usize = 3000;

/// A type's count includes its subtypes', at the ends too.
pub struct Count {
    pub ty: TypeId,
    pub ends: Option<[TypeId; 2]>,
    pub count: i64,
}

impl Graph {
    /// One per type, and for an edge type one more per pair of subtypes that its edges join.
    pub fn counts(&self) -> Result<Vec<Count>> {
        let (metamodel, estimates) = (self.metamodel(), Estimates::new(self));
        let mut counts = Vec::new();
        for ty in metamodel.type_ids().filter(|&ty| metamodel.fault(ty).is_none()) {
            let (elements, table) = (self.compiler().elements(ty, &[])?, self.storage.table(ty));
            let is_estimated = estimates.count(ty) > MOST_ROWS_TO_COUNT
                && pg::has_privilege(table, Privilege::Select)
                && !pg::is_row_security_active(table);
            let count = match is_estimated {
                true => estimates.count(ty).round() as i64,
                false => match self
                    .rows(&format!("SELECT count(*) FROM ({elements}) AS elements"))?[0][0]
                {
                    Value::Int(count) => count,
                    _ => 0,
                },
            };
            let ends =
                metamodel[ty].edge.as_ref().map(|edge| edge.ends.each_ref().map(|end| end.ty));
            counts.push(Count { ty, ends, count });
            if let Some(ends) =
                ends.filter(|ends| ends.iter().any(|&end| metamodel[end].descendants.len() > 1))
            {
                let limit = if is_estimated { SAMPLE_ROWS } else { MOST_ROWS_TO_COUNT as usize };
                let rows =
                    self.rows(&format!("SELECT * FROM ({elements}) AS elements LIMIT {limit}"))?;
                let sample: Vec<[Key; 2]> =
                    rows.iter().filter_map(|row| self.split_row(ty, row).ends).collect();
                counts.extend(self.counts_by_subtype(ty, ends, &sample, count)?);
            }
        }
        Ok(counts)
    }

    fn counts_by_subtype(
        &self,
        ty: TypeId,
        declared: [TypeId; 2],
        sample: &[[Key; 2]],
        total: i64,
    ) -> Result<Vec<Count>> {
        // Per subtype that occurs at the end, which edges of the sample have it there.
        let subtypes_at = |end: End| {
            let keys: Vec<Key> = sample.iter().map(|ends| ends[end.index()].clone()).collect();
            let mut found = Vec::new();
            for &subtype in &self.metamodel()[declared[end.index()]].descendants {
                let members = store::existing(self, subtype, &keys)?;
                if !members.is_empty() {
                    found.push((
                        subtype,
                        keys.iter().map(|key| members.contains(key)).collect::<Vec<bool>>(),
                    ));
                }
            }
            Ok::<_, gt_lang::Error>(found)
        };
        let (sources, targets) = (subtypes_at(End::Source)?, subtypes_at(End::Target)?);
        let mut counts = Vec::new();
        for (source, has_source) in &sources {
            pg::check_for_interrupts();
            for (target, has_target) in
                targets.iter().filter(|(target, _)| [*source, *target] != declared)
            {
                let both = has_source.iter().zip(has_target).filter(|(a, b)| **a && **b).count();
                let count = (both as f64 * total as f64 / sample.len() as f64).round() as i64;
                counts.extend((both > 0).then_some(Count {
                    ty,
                    ends: Some([*source, *target]),
                    count,
                }));
            }
        }
        Ok(counts)
    }

    fn rows(&self, sql: &str) -> Result<Vec<Vec<Value>>> {
        Statement::prepare(sql, Signature::new(self.tables_path(), Vec::new()), Planning::EachTime)?
            .rows(&[])
    }
}
