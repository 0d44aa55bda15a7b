//! How many elements the tables hold, without scanning a large one.

use std::cell::RefCell;
use std::collections::hash_map::Entry;
use std::time::Duration;

use gt_core::{AttrId, End, Result, Rule, TypeId, VarId};
use gt_plan::Statistics;
use gt_run::Value;
use rustc_hash::FxHashMap;

use super::sample::EdgeSample;
use crate::graph::{Graph, StoredColumn};
use crate::pg::{self, Placement, Planning, Privilege, SearchPath, Signature, SqlType, system};

/// For a relation that cannot be sampled.
const UNKNOWN_ROWS: f64 = 1000.0;

const MOST_DISTRIBUTED_ROWS_TO_COUNT: i64 = 10_000;
const MANY_ROWS: f64 = 1e6;

const SAMPLE_ROWS: usize = 128;

const SECONDS_PER_PARTIAL_MATCH: f64 = 0.5e-6;

/// What a row costs more than when the memory engine stores it.
const SECONDS_PER_WRITE: f64 = 8e-6;

/// Looks at each table once, when first asked.
pub struct Estimates<'a> {
    graph: &'a Graph,
    counts: RefCell<FxHashMap<TypeId, f64>>,
    samples: RefCell<FxHashMap<TypeId, EdgeSample<'a>>>,
}

impl<'a> Estimates<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        Self { graph, counts: RefCell::default(), samples: RefCell::default() }
    }

    /// Roughly, to find all matches, and to write this many rows for each.
    pub fn time_in_sql(&self, rule: &Rule, bound: &[VarId], writes: usize) -> Duration {
        let plan = gt_plan::plan(self.graph.metamodel(), rule, &rule.query, bound, self);
        let matches: f64 = plan.steps.iter().map(|step| step.weight).product();
        let seconds =
            plan.cost * SECONDS_PER_PARTIAL_MATCH + matches * writes as f64 * SECONDS_PER_WRITE;
        Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)
    }

    /// The counts that have been asked for.
    pub fn known(&self) -> Vec<(TypeId, f64)> {
        let mut counts: Vec<_> =
            self.counts.borrow().iter().map(|(&ty, &count)| (ty, count)).collect();
        counts.sort_by_key(|(ty, _)| *ty);
        counts
    }

    /// This server has no statistics on such a table, so a small one is counted.
    fn distributed_rows(&self, ty: TypeId) -> Option<f64> {
        let storage = &self.graph.storage;
        if storage.placement(ty) == Placement::Local
            || !pg::has_privilege(storage.table(ty), Privilege::Select)
        {
            return None;
        }
        let sql = format!(
            "SELECT count(*) FROM (SELECT 1 FROM {} LIMIT {MOST_DISTRIBUTED_ROWS_TO_COUNT}) AS few",
            storage.mapping[ty].table
        );
        let rows = system::number(&sql).ok()??;
        Some(if rows < MOST_DISTRIBUTED_ROWS_TO_COUNT { rows as f64 } else { MANY_ROWS })
    }

    fn analysed_rows(&self, ty: TypeId) -> Option<f64> {
        let sql = "SELECT reltuples::float8 FROM pg_class WHERE oid = $1::oid AND reltuples > 0";
        self.analysed(sql, ty, "")
    }

    /// A count or, if negative, a share of the rows.
    fn analysed_distinct_values(&self, column: &StoredColumn) -> Option<f64> {
        let sql =
            "SELECT n_distinct::float8 FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace
            JOIN pg_stats ON (schemaname, tablename, attname) = (nspname, relname, $2::name)
            WHERE pg_class.oid = $1::oid AND n_distinct <> 0 ORDER BY inherited DESC";
        self.analysed(sql, column.owner, &column.name)
    }

    /// What ANALYZE last found, if it has run.
    fn analysed(&self, sql: &str, ty: TypeId, column: &str) -> Option<f64> {
        let signature = Signature::new(SearchPath::system(), vec![SqlType::BIGINT, SqlType::TEXT]);
        let table = Value::Int(self.graph.storage.table(ty).to_u32().into());
        let statement = self.graph.statement(sql, signature, Planning::AsWritten).ok()?;
        match statement.rows(&[table, Value::Text(column.into())]).ok()?.concat()[..] {
            [Value::Float(found), ..] => Some(found),
            _ => None,
        }
    }

    fn sampled_share(&self, edge: TypeId, ends: [TypeId; 2]) -> Result<Option<f64>> {
        let may_read =
            |ty: TypeId| pg::has_privilege(self.graph.storage.table(ty), Privilege::Select);
        // Under SERIALIZABLE, the sample would count as a reading of the whole table.
        if self.graph.metamodel()[edge].storage.is_adopted()
            || pg::is_serializable()
            || !may_read(edge)
            || !ends.into_iter().all(may_read)
        {
            return Ok(None);
        }
        let mut samples = self.samples.borrow_mut();
        let sample = match samples.entry(edge) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => {
                place.insert(EdgeSample::take(self.graph, edge, self.count(edge), SAMPLE_ROWS)?)
            }
        };
        sample.share_between(ends)
    }
}

impl Statistics for Estimates<'_> {
    fn count(&self, ty: TypeId) -> f64 {
        let estimate = || {
            let table = self.graph.storage.table(ty);
            let rows = pg::estimate_rows(table).or_else(|| self.distributed_rows(ty));
            rows.or_else(|| self.analysed_rows(ty)).unwrap_or(UNKNOWN_ROWS)
        };
        *self.counts.borrow_mut().entry(ty).or_insert_with(estimate)
    }

    fn count_between(&self, edge: TypeId, source: TypeId, target: TypeId) -> f64 {
        let declared = End::BOTH.map(|end| self.graph.metamodel().end_type(edge, end));
        let (ends, count) = ([source, target], self.count(edge));
        if ends == declared || count == 0.0 {
            return count;
        }
        let share = |at: usize| (self.count(ends[at]) / self.count(declared[at]).max(1.0)).min(1.0);
        let if_spread_evenly = share(0) * share(1);
        count
            * match self.sampled_share(edge, ends) {
                Ok(Some(share)) if share > 0.0 => share,
                // Too rare for the sample to show.
                Ok(Some(_)) => if_spread_evenly.min(1.0 / SAMPLE_ROWS as f64),
                _ => if_spread_evenly,
            }
    }

    fn distinct_values(&self, attribute: AttrId) -> Option<f64> {
        let column = self.graph.storage.column(attribute);
        let rows = self.count(column.owner);
        if self.graph.metamodel()[attribute].is_unique {
            return Some(rows);
        }
        let analysed = self.analysed_distinct_values(column)?;
        Some(if analysed < 0.0 { -analysed * rows } else { analysed })
    }

    fn is_indexed(&self, attribute: AttrId) -> bool {
        self.graph.storage.column(attribute).is_indexed
    }
}
