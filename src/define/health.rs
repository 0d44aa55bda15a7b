//! Lists all that is wrong with a graph, each with its cure. It only reads.

use gt_core::{Error, Result, SqlState, quote};

use super::faults::{fault_in_expressions, faults_in_sources};
use super::outdated::{CAUSE, is_outdated};
use super::{indexes, tables};
use crate::graph::{self, Graph, Home, catalog};
use crate::pg::{self, system::select};
use crate::watch;

pub struct Problem {
    /// Of the definition, or of the graph.
    pub name: String,
    pub problem: String,
    pub cure: String,
}

impl Problem {
    fn of(name: String, error: Error, otherwise: &str) -> Self {
        Self {
            name,
            problem: error.message.clone(),
            cure: error.hint.clone().unwrap_or_else(|| otherwise.to_owned()),
        }
    }
}

/// The definition, as an argument that means no other.
fn argument(graph: &Graph, position: usize) -> String {
    let definition = &graph.entries[position].definition;
    let source = definition.source_type().map(|it| format!("{}.", quote::identifier(&it.folded)));
    let name = source.unwrap_or_default() + &quote::identifier(&definition.name.folded);
    quote::literal(&format!("{} {name}", definition.kind.as_str()))
}

pub fn check(home: &Home) -> Result<Vec<Problem>> {
    let (mut problems, graph) = faults(home)?;
    problems.extend(graph.as_ref().map(indexes::missing).transpose()?.into_iter().flatten());
    Ok(problems)
}

/// Whether nothing is broken, stale or suspended.
pub(super) fn is_sound(home: &Home) -> Result<bool> {
    Ok(faults(home)?.0.is_empty())
}

/// Also returns the graph, if it opens.
fn faults(home: &Home) -> Result<(Vec<Problem>, Option<Graph>)> {
    let of_graph = |problem: &str, cure: String| Problem {
        name: home.name.clone(),
        problem: problem.to_owned(),
        cure,
    };
    // A graph that is open already would not notice that `gt_graph` has been edited.
    let entries = pg::attempt(|| catalog::read(home));
    let is_suspended = entries.as_ref().is_ok_and(|it| catalog::is_suspended(it));
    let resume = format!("SELECT {}", home.call("gt_resume", &[]));
    let mut problems = Vec::from_iter(is_suspended.then(|| {
        of_graph(
            "the graph is suspended: it has no views, and its watches, constraints and triggers are off",
            resume.clone(),
        )
    }));
    let cached = match entries.and_then(|_| pg::attempt(|| graph::open(home))) {
        Ok(graph) => graph,
        Err(error) if error.code == SqlState::INSUFFICIENT_PRIVILEGE => return Err(error),
        Err(error) => {
            problems.push(Problem::of(home.name.clone(), error, "Undo the change that caused it."));
            return Ok((problems, None));
        }
    };
    let graph = cached.without_statements()?;
    let broken = broken_definitions(&graph, &mut problems)?;
    if !is_suspended {
        let explained = [faulty_views(&graph, &broken, &mut problems)?, broken].concat();
        for status in watch::list(home)? {
            let is_it = |&at: &usize| {
                let definition = &graph.entries[at].definition;
                !definition.kind.is_type() && definition.name == status.name
            };
            if let Some(error) = status.problem.filter(|_| !explained.iter().any(is_it)) {
                let name = quote::literal(&quote::identifier(&status.name.folded));
                let cure = format!("SELECT {}", home.call("gt_watch", &[&name]));
                problems.push(Problem::of(status.name.spelled, error, &cure));
            }
        }
        for (invariant, error) in watch::problems(&graph)? {
            if !explained.contains(&invariant.position) {
                let source = home.call("gt_source", &[&argument(&graph, invariant.position)]);
                let cure = format!("SELECT {}", home.call("gt_define", &[&source]));
                problems.push(Problem::of(invariant.name.spelled.clone(), error, &cure));
            }
        }
        if !tables::key_conversions(home, graph.metamodel())?.steps.is_empty() {
            let problem =
                "an adopted key has changed its type, and the graph's own edges hold the old one";
            problems.push(of_graph(
                problem,
                format!("SELECT {}; {resume}", home.call("gt_suspend", &[])),
            ));
        }
    }
    let sql = "SELECT evtenabled = 'D' FROM pg_event_trigger WHERE evtname = 'gt_follow_renames'";
    if graph.entries.iter().any(|it| it.definition.is_adopted())
        && select::<bool>(sql, &[])? == [true]
    {
        let cure = "ALTER EVENT TRIGGER gt_follow_renames ENABLE ALWAYS".to_owned();
        problems
            .push(of_graph("renames are not followed, since gt's event trigger is disabled", cure));
    }
    Ok((problems, Some(graph)))
}

/// Returns their positions.
fn broken_definitions(graph: &Graph, problems: &mut Vec<Problem>) -> Result<Vec<usize>> {
    let mut faults = faults_in_sources(graph);
    for position in 0..graph.entries.len() {
        if faults.iter().all(|(it, _)| *it != position) {
            faults.extend(fault_in_expressions(graph, position)?.map(|it| (position, it)));
        }
    }
    for (position, cause) in &faults {
        let entry = &graph.entries[*position];
        let (types, ty) = (graph.metamodel(), graph.checked.type_of(&entry.definition));
        let lost =
            graph.storage.lost.iter().map(|(id, _)| &types[*id]).find(|it| Some(it.owner) == ty);
        let doomed = lost.map_or_else(
            || argument(graph, *position),
            |it| quote::literal(&quote::qualified(&types[it.owner].name.folded, &it.name.folded)),
        );
        let drop = graph.home.call("gt_drop", &[&doomed, "true"]);
        let stale = match entry.is_watched {
            true => ", and its watch is stale",
            false if entry.definition.is_invariant() => {
                ", and refuses writes to the tables that it reads"
            }
            false => "",
        };
        problems.push(Problem {
            name: entry.definition.name.spelled.clone(),
            problem: format!(
                "{} cannot be used{stale}: {}",
                entry.definition.describe(),
                cause.message
            ),
            cure: format!(
                "Undo the change, define it again with gt_define, or drop what is broken: SELECT {drop}"
            ),
        });
    }
    Ok(faults.into_iter().map(|(position, _)| position).collect())
}

/// The views that are missing or outdated. Returns the positions of the definitions whose watches have
/// such a view, and so need no row of their own.
fn faulty_views(
    graph: &Graph,
    broken: &[usize],
    problems: &mut Vec<Problem>,
) -> Result<Vec<usize>> {
    let (home, mut stale) = (&graph.home, Vec::new());
    for (id, rule) in graph.checked.named_rules() {
        let Some(position) = rule.origin.filter(|it| !broken.contains(it)) else { continue };
        let (entry, views) = (&graph.entries[position], graph.checked.views(id));
        let (mut missing, mut outdated) = (Vec::new(), Vec::new());
        for name in &entry.views {
            if !pg::find_relation(home.oid, name)?.is_some_and(pg::is_view) {
                missing.push(name);
            } else if let Some(view) = views.iter().find(|it| it.0 == *name)
                && is_outdated(graph, rule, view)?
            {
                outdated.push(name);
            }
        }
        let cause = format!("{CAUSE}, so ");
        for (names, cause, fault) in [(missing, "", "missing"), (outdated, &cause, "out of date")] {
            if names.is_empty() {
                continue;
            }
            let is_stale = entry.is_watched && names.contains(&&rule.name.folded);
            stale.extend(is_stale.then_some(position));
            let what = if names.len() == 1 { "a view is" } else { "views are" };
            let watch = if is_stale { ", and the watch may be stale" } else { "" };
            let names = Vec::from_iter(names.iter().map(|it| home.qualify(it))).join(", ");
            let source = home.call("gt_source", &[&argument(graph, position)]);
            problems.push(Problem {
                name: entry.definition.name.spelled.clone(),
                problem: format!("{cause}{what} {fault}{watch}: {names}"),
                cure: format!("SELECT {}", home.call("gt_define", &[&source])),
            });
        }
    }
    Ok(stale)
}
