//! The counts that `gt_stats` shows: exact for small tables, and estimated for large ones.

use gt_lang::Result;
use gt_lang::model::{End, TypeId};
use gt_plan::Statistics;
use gt_run::Value;

use super::sample::EdgeSample;
use super::{Estimates, Graph};
use crate::pg::{self, Planning, Privilege, Signature, Statement};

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
                && !self.storage.is_elsewhere(ty)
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
            let has_subtypes = |end: &TypeId| metamodel[*end].descendants.len() > 1;
            if let Some(ends) = ends
                .filter(|ends| ends.iter().any(has_subtypes) && !metamodel[ty].storage.is_adopted())
            {
                let wanted =
                    if is_estimated { SAMPLE_ROWS } else { 2 * MOST_ROWS_TO_COUNT as usize };
                let sample = EdgeSample::take(self, ty, estimates.count(ty), wanted)?;
                counts.extend(counts_by_subtype(sample, Count { ty, ends: Some(ends), count })?);
            }
        }
        Ok(counts)
    }

    fn rows(&self, sql: &str) -> Result<Vec<Vec<Value>>> {
        Statement::prepare(sql, Signature::new(self.tables_path(), Vec::new()), Planning::EachTime)?
            .rows(&[])
    }
}

fn counts_by_subtype(mut sample: EdgeSample, all: Count) -> Result<Vec<Count>> {
    let (sources, targets) = (sample.types_at(End::Source)?, sample.types_at(End::Target)?);
    let mut counts = Vec::new();
    for source in sources {
        pg::check_for_interrupts();
        for ends in targets.iter().map(|&target| [source, target]) {
            let share =
                sample.share_between(ends)?.filter(|&it| it > 0.0 && Some(ends) != all.ends);
            let count = share.map(|share| (share * all.count as f64).round() as i64);
            counts.extend(count.map(|count| Count { ty: all.ty, ends: Some(ends), count }));
        }
    }
    Ok(counts)
}
