//! Searches again where matches may have changed, and writes the difference.

use std::time::Duration;

use gt_lang::Result;
use gt_lang::model::VarId;
use gt_plan::Route;
use gt_run::{Arguments, Element, Value};
use indexmap::{IndexMap, IndexSet};

use super::pending::Backlog;
use super::tables::Tables;
use super::watched::Watched;
use crate::engine::watch_query;
use crate::graph::{Estimates, Graph, Touch};
use crate::pg;

/// About what the search at one seed takes, for each table that it reads.
const TIME_PER_SEED_AND_TABLE: Duration = Duration::from_micros(10);

/// So few are not weighed against a search of the whole graph.
const FEW_SEEDS: usize = 200;

type Row = Vec<Value>;
type Seeds = IndexMap<VarId, IndexSet<Element>>;

/// The matches that are kept, with their places, and those that there are.
#[derive(Default)]
struct Comparison {
    kept: IndexMap<Value, Row>,
    found: IndexSet<Row>,
}

// Reads take the latest snapshot. Under the graph's lock, the transaction's own differs from that
// only by writes from before the watch began, which the watch must not miss.
pub fn refresh_around(graph: &Graph, watched: &Watched, backlog: &Backlog) -> Result<()> {
    let tables = Tables::of(graph, watched);
    let is_upturned =
        backlog.is_void || watched.tables.iter().any(|table| backlog.upturned.contains(table));
    let comparison = pg::with_latest_snapshot(|| {
        let seeds = if is_upturned { None } else { seeds(graph, watched, &backlog.touches)? };
        compare(graph, watched, seeds.filter(|seeds| are_worth_it(graph, watched, seeds)))
    })?;
    let shown = comparison.store(&tables, watched)?;
    tables.change_shown(shown)
}

/// Trusts neither table, nor its columns.
pub fn rebuild(graph: &Graph, watched: &Watched) -> Result<()> {
    let tables = Tables::of(graph, watched);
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
fn seeds(graph: &Graph, watched: &Watched, touches: &[Touch]) -> Result<Option<Seeds>> {
    let mut leads = IndexMap::<Route, IndexSet<Element>>::new();
    for alike in touches.chunk_by(|a, b| a.ty == b.ty && a.kind == b.kind) {
        let Some(routes) = watched.routes(graph, alike[0].ty, alike[0].kind) else {
            return Ok(None);
        };
        for (route, touch) in
            routes.iter().flat_map(|route| alike.iter().map(move |it| (route, it)))
        {
            let (elements, hops) = graph.set_out(touch, &route.hops);
            leads
                .entry(Route { hops: hops.to_vec(), goal: route.goal })
                .or_default()
                .extend(elements);
        }
    }
    let mut seeds = Seeds::new();
    for (route, mut elements) in leads {
        for hop in &route.hops {
            elements = graph.hop(&Vec::from_iter(elements), hop)?.into_iter().collect();
        }
        seeds.entry(route.goal).or_default().extend(elements);
    }
    Ok(Some(seeds))
}

fn are_worth_it(graph: &Graph, watched: &Watched, seeds: &Seeds) -> bool {
    let count: usize = seeds.values().map(IndexSet::len).sum();
    let time = TIME_PER_SEED_AND_TABLE.mul_f64((count * (1 + watched.tables.len())) as f64);
    count <= FEW_SEEDS
        || time < Estimates::new(graph).time_in_sql(&graph.model[watched.rule], &[], 0)
}

fn compare(graph: &Graph, watched: &Watched, seeds: Option<Seeds>) -> Result<Comparison> {
    let tables = Tables::of(graph, watched);
    let Comparison { mut kept, mut found } = Comparison::default();
    let mut keep = |place: &Value, row: &[Value]| _ = kept.insert(place.clone(), row.to_vec());
    let mut search = |variables| {
        let arguments = Arguments { parameters: Vec::new(), variables };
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
                let elements: Vec<&Element> =
                    seeds.get(variable).into_iter().flatten().filter(fits).collect();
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
    fn store(&self, tables: &Tables, watched: &Watched) -> Result<IndexMap<Row, i64>> {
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
