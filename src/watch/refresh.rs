//! Searches again where matches may have changed, and writes the difference.

use std::time::Duration;

use gt_core::{Result, VarId};
use gt_plan::{Agenda, Touch};
use gt_run::{Arguments, Element, Value};
use indexmap::{IndexMap, IndexSet};

use super::pending::Backlog;
use super::tables::WatchTables;
use super::watched::{Watched, watch_query};
use crate::query::{Estimates, hop};

use crate::graph::Graph;
use crate::pg;

/// About what the search at one seed takes, for each table that it reads.
const TIME_PER_SEED_AND_TABLE: Duration = Duration::from_micros(10);

/// So few are not weighed against a search of the whole graph.
const FEW_SEEDS: usize = 200;

type Row = Vec<Value>;
type Seeds = Vec<(VarId, Element)>;

/// The matches that are kept, with their places, and those that there are.
#[derive(Default)]
struct Comparison {
    kept: IndexMap<Value, Row>,
    found: IndexSet<Row>,
}

// Reads take the latest snapshot. Under the graph's lock, the transaction's own differs from that
// only by writes from before the watch began, which the watch must not miss.
pub fn refresh_around(graph: &Graph, watched: &Watched, backlog: &Backlog) -> Result<()> {
    let tables = WatchTables::of(graph, watched);
    let is_untraced =
        backlog.is_void || watched.tables.iter().any(|table| backlog.untraced.contains(table));
    let comparison = pg::with_latest_snapshot(|| {
        let seeds = if is_untraced { None } else { seeds(graph, watched, &backlog.touches)? };
        compare(graph, watched, seeds.filter(|seeds| are_worth_it(graph, watched, seeds)))
    })?;
    let shown = comparison.store(&tables, watched)?;
    tables.change_shown(shown)
}

/// Trusts neither table, nor its columns.
pub fn rebuild(graph: &Graph, watched: &Watched) -> Result<()> {
    let tables = WatchTables::of(graph, watched);
    tables.create()?;
    let comparison = pg::with_latest_snapshot(|| compare(graph, watched, None))?;
    comparison.store(&tables, watched)?;
    let mut shown = IndexMap::<Row, i64>::new();
    for row in &comparison.found {
        *shown.entry(row[watched.first_output..].to_vec()).or_default() += 1;
    }
    if graph.model[watched.rule].is_distinct {
        shown.values_mut().for_each(|count| *count = 1);
    }
    tables.read_shown(&mut |row| *shown.entry(row.to_vec()).or_default() -= 1)?;
    tables.correct_shown(shown)
}

/// `None` if any match may have changed.
fn seeds(graph: &Graph, watched: &Watched, touches: &[Touch<Element>]) -> Result<Option<Seeds>> {
    let mut agenda = Agenda::new(watched.deltas.clone(), true);
    let add = |it: &Touch<Element>| agenda.add(it, watched.exact_types(graph, it.ty), |_| false);
    let is_local = touches.iter().all(add);
    is_local.then(|| agenda.into_seeds(|elements, step| hop(graph, elements, step))).transpose()
}

fn are_worth_it(graph: &Graph, watched: &Watched, seeds: &Seeds) -> bool {
    let count = seeds.len();
    let time = TIME_PER_SEED_AND_TABLE.mul_f64((count * (1 + watched.tables.len())) as f64);
    count <= FEW_SEEDS
        || time < Estimates::new(graph).time_in_sql(&graph.model[watched.rule], &[], 0)
}

fn compare(graph: &Graph, watched: &Watched, seeds: Option<Seeds>) -> Result<Comparison> {
    let tables = WatchTables::of(graph, watched);
    let Comparison { mut kept, mut found } = Comparison::default();
    let mut keep = |place: &Value, row: &[Value]| _ = kept.insert(place.clone(), row.to_vec());
    let mut search = |variables| {
        let arguments = Arguments::new(Vec::new(), variables);
        watch_query(graph, watched.rule, &arguments)?.run(&arguments, &mut |row| {
            found.insert(row.to_vec());
            Ok(())
        })
    };
    match seeds {
        None => {
            tables.read_all(&mut keep)?;
            search(Vec::new())?;
        }
        Some(seeds) => {
            for (variable, columns) in &watched.keys {
                let fits = |it: &&Element| !columns.columns(it.family).is_empty();
                let elements: Vec<&Element> = seeds
                    .iter()
                    .filter(|it| it.0 == *variable)
                    .map(|it| &it.1)
                    .filter(fits)
                    .collect();
                tables.read_with(columns, &elements, &mut keep)?;
                elements
                    .into_iter()
                    .try_for_each(|it| search(vec![(*variable, it.clone())]).map(drop))?;
            }
        }
    }
    Ok(Comparison { kept, found })
}

impl Comparison {
    /// Brings the table of keys up to date, and returns how many more there are of each shown row.
    fn store(&self, tables: &WatchTables, watched: &Watched) -> Result<IndexMap<Row, i64>> {
        let still_there: IndexSet<&Row> = self.kept.values().collect();
        let gone: Vec<_> = self.kept.iter().filter(|(_, row)| !self.found.contains(*row)).collect();
        let new: Vec<&Row> = self.found.iter().filter(|row| !still_there.contains(row)).collect();
        tables.delete_at(&Vec::from_iter(gone.iter().map(|(place, _)| (*place).clone())))?;
        tables.insert(&new)?;
        let mut shown = IndexMap::new();
        for (row, more) in
            gone.into_iter().map(|(_, row)| (row, -1)).chain(new.into_iter().map(|row| (row, 1)))
        {
            *shown.entry(row[watched.first_output..].to_vec()).or_default() += more;
        }
        Ok(shown)
    }
}
