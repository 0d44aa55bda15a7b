//! The counts that `gt_stats` shows: exact for small tables, and estimated for large ones.

use gt_core::{End, Result, TypeId};
use gt_plan::Statistics;
use gt_run::Value;

use super::Estimates;
use super::sample::EdgeSample;
use crate::graph::Graph;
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

/// One per type, and for an edge type one more per pair of subtypes that its edges join.
pub fn counts(graph: &Graph) -> Result<Vec<Count>> {
    let (metamodel, estimates) = (graph.metamodel(), Estimates::new(graph));
    let mut counts = Vec::new();
    for ty in metamodel.type_ids().filter(|&ty| metamodel.fault(ty).is_none()) {
        let (elements, table) = (graph.compiler().elements(ty, &[])?, graph.storage.table(ty));
        let is_estimated = estimates.count(ty) > MOST_ROWS_TO_COUNT
            && !graph.storage.is_elsewhere(ty)
            && pg::has_privilege(table, Privilege::Select)
            && !pg::is_row_security_active(table);
        let count = match is_estimated {
            true => estimates.count(ty).round() as i64,
            false => {
                let sql = format!("SELECT count(*) FROM ({elements}) AS elements");
                let signature = Signature::new(graph.tables_path(), Vec::new());
                let rows = Statement::prepare(&sql, signature, Planning::EachTime)?.rows(&[])?;
                if let Value::Int(count) = rows[0][0] { count } else { 0 }
            }
        };
        let ends = metamodel[ty].edge.as_ref().map(|edge| edge.ends.each_ref().map(|end| end.ty));
        counts.push(Count { ty, ends, count });
        let has_subtypes = |end: &TypeId| metamodel[*end].descendants.len() > 1;
        if let Some(ends) =
            ends.filter(|ends| ends.iter().any(has_subtypes) && !metamodel[ty].storage.is_adopted())
        {
            let wanted = if is_estimated { SAMPLE_ROWS } else { 2 * MOST_ROWS_TO_COUNT as usize };
            let sample = EdgeSample::take(graph, ty, estimates.count(ty), wanted)?;
            counts.extend(counts_by_subtype(sample, Count { ty, ends: Some(ends), count })?);
        }
    }
    Ok(counts)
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
