//! Tells whether a stored view still says what gt would make now.
//!
//! A view has the keys, foreign keys, `NOT NULL`s and columns of its day built in, and PostgreSQL lets
//! all of these change under it. The texts cannot be compared, since a rename changes gt's and leaves
//! the view right. So the stored view must read and test all that a new one would, and may do more.

use std::borrow::Cow;

use gt_core::{End, Error, OutputValue, Result, Rule, SqlState, TypeId};
use gt_sql::Compiler;
use rustc_hash::FxHashSet;

use super::is_about_the_source;
use crate::graph::catalog::CATALOG_TABLE;
use crate::graph::{self, Graph, Home};
use crate::pg::{self, Reading, SearchPath, TableColumn};
use crate::query::callees;
use crate::watch::{self, Status};

pub const CAUSE: &str = "a table's key, constraints, columns or row security have changed";

/// So many foreign keys of one view are tried in every combination.
const MAX_COMBINED: usize = 8;

type EdgeEnd = (TypeId, End);

struct Comparison<'a> {
    graph: &'a Graph,
    pattern: &'a Rule,
    path: SearchPath,
    stored: Reading,
    /// The ends of edge types that a table holds, each with its columns.
    ends: Vec<(EdgeEnd, Vec<TableColumn>)>,
}

/// Takes one of the rule's views, as its name and its pattern. False if that view is missing.
pub fn is_outdated(graph: &Graph, rule: &Rule, (name, pattern): &(String, Rule)) -> Result<bool> {
    if !graph.metamodel().types.iter().any(|ty| ty.storage.is_adopted()) {
        return Ok(false);
    }
    let Some(view) = pg::find_relation(graph.home.oid, name)? else { return Ok(false) };
    let compare = || {
        let Some(stored) = Reading::of_view(view)? else { return Ok(false) };
        let (path, ends) = (graph.search_path(rule), ends_read(graph, &stored)?);
        Ok(!Comparison { graph, pattern, path, stored, ends }.is_current()?)
    };
    let is_outdated = pg::undone(|| pg::attempt(compare));
    is_outdated.or_else(|error| if is_about_the_source(&error) { Ok(true) } else { Err(error) })
}

/// As `watch::list`, and a watch whose view is outdated has that as its problem.
pub fn list_watches(home: &Home) -> Result<Vec<Status>> {
    let mut statuses = watch::list(home)?;
    if statuses.iter().all(|it| it.problem.is_some()) {
        return Ok(statuses);
    }
    let graph = graph::open(home)?.without_statements()?;
    for (id, rule) in graph.checked.named_rules() {
        let is_it = |it: &&mut Status| it.name == rule.name && it.problem.is_none();
        let Some(status) = statuses.iter_mut().find(is_it) else { continue };
        let views = graph.checked.views(id);
        let Some(view) = views.iter().find(|it| it.0 == rule.name.folded) else { continue };
        // Whoever may read the watches need not have the use of the tables' schemas.
        let look = || is_outdated(&graph, rule, view);
        if pg::confined_to_owner(home.relation(CATALOG_TABLE)?, look)? {
            let message = format!("it may be stale: {CAUSE}, so its view is out of date");
            status.problem = Some(Error::new(SqlState::OBJECT_NOT_IN_PREREQUISITE_STATE, message));
        }
    }
    Ok(statuses)
}

fn ends_read(graph: &Graph, stored: &Reading) -> Result<Vec<(EdgeEnd, Vec<TableColumn>)>> {
    let mut ends = Vec::new();
    for (edge, _) in graph.metamodel().edge_types() {
        let (mapping, oid) = (&graph.storage.mapping[edge], graph.storage.table(edge));
        if stored.columns.iter().all(|(table, _)| *table != oid) {
            continue;
        }
        let Some(table) = pg::describe(oid)? else { continue };
        for end in End::BOTH.into_iter().filter(|&it| !mapping.is_column || it == End::Target) {
            let held = mapping.end(end).into_iter().flat_map(|it| &it.columns);
            let held = held.filter_map(|held| table.columns.iter().find(|it| it.name == held.name));
            ends.push(((edge, end), held.map(|it| (oid, it.number)).collect()));
        }
    }
    Ok(ends)
}

impl Comparison<'_> {
    /// A foreign key spares a join. A view from before the key was added still has it, and is right.
    fn is_current(&self) -> Result<bool> {
        let wanted = self.query_without(&[])?;
        if self.covers(&wanted)? {
            return Ok(true);
        }
        let compared =
            Vec::from_iter(self.stored.tests.iter().filter(|it| it.len() == 2).flatten());
        let may_be_joined = |((edge, end), columns): &&(EdgeEnd, Vec<TableColumn>)| {
            self.graph.metamodel()[*edge].storage.is_adopted()
                && self.graph.storage.mapping[*edge].end(*end).is_some_and(|it| it.is_enforced)
                && compared.iter().any(|it| columns.contains(it))
        };
        let joined = Vec::from_iter(self.ends.iter().filter(may_be_joined).map(|(end, _)| *end));
        let mut tried = FxHashSet::from_iter([wanted]);
        // Each bit of a choice keeps a foreign key.
        for choice in 0..1_usize << joined.len().min(MAX_COMBINED) {
            let is_kept = |at: usize| at < MAX_COMBINED && choice >> at & 1 == 1;
            let ends = joined.iter().enumerate().filter(|(at, _)| !is_kept(*at));
            let query = self.query_without(&Vec::from_iter(ends.map(|(_, end)| *end)))?;
            if tried.insert(query.clone()) && self.covers(&query)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The view's query, were there no foreign key at these ends.
    fn query_without(&self, ends: &[EdgeEnd]) -> Result<String> {
        let mut mapping = Cow::Borrowed(&self.graph.storage.mapping);
        for (edge, end) in ends {
            let ends = mapping.to_mut().types[edge.index()].ends.iter_mut();
            ends.for_each(|ends| ends[end.index()].is_enforced = false);
        }
        let callees = callees(self.graph, &self.graph.model, self.pattern)?;
        Compiler { mapping: &mapping, ..self.graph.compiler() }.view(self.pattern, &callees)
    }

    fn covers(&self, query: &str) -> Result<bool> {
        let (stored, wanted) = (&self.stored, Reading::of_query(query, &self.path)?);
        let results = stored.results.iter().zip(&wanted.results).zip(&self.pattern.outputs);
        let mut shows_same = results.map(|((stored, wanted), output)| match output.value {
            OutputValue::Element(_) => stored == wanted,
            _ => stored.0 == wanted.0,
        });
        // They are counted, for a pattern may follow one edge type both with a join and without.
        let count = |reading: &Reading, test: &[TableColumn]| {
            reading.tests.iter().filter(|it| *it == test || it.iter().rev().eq(test)).count()
        };
        let is_of_an_edge = |test: &&Vec<TableColumn>| {
            self.ends.iter().flat_map(|(_, columns)| columns).any(|it| test.contains(it))
        };
        let mut tests = wanted.tests.iter().filter(is_of_an_edge);
        Ok(wanted.columns.is_subset(&stored.columns)
            && shows_same.all(|it| it)
            && tests.all(|test| count(stored, test) >= count(&wanted, test)))
    }
}
