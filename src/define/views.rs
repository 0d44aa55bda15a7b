//! Keeps the views of rules and patterns in line with their definitions.

use std::rc::Rc;

use gt_core::{Result, Rule, RuleId, SqlState, quote};
use rustc_hash::FxHashSet;

use super::Change;
use super::locks::DropLocks;
use super::outdated::is_outdated;
use super::tables::require_free;
use crate::graph::catalog::Entry;
use crate::graph::{Graph, Home};
use crate::pg::system::select;
use crate::pg::{self, SearchPath};
use crate::query::callees;

/// What `CREATE OR REPLACE VIEW` raises when the columns have changed.
const INVALID_TABLE_DEFINITION: SqlState = SqlState("42P16");

/// The view, its rule and its two types.
const LOCKS_PER_VIEW: usize = 4;

/// gt's views during a change. One that the user has dropped comes back only with its rule.
pub struct Views {
    /// By position, whether the change leaves a rule's views alone. The other fields omit those.
    is_untouched: Vec<bool>,
    at_start: FxHashSet<String>,
    present: FxHashSet<String>,
    made: Vec<String>,
    /// Those that were made again since a table had changed under them, and their callers'.
    renewed: Vec<String>,
}

#[derive(PartialEq)]
struct View {
    name: String,
    query: String,
}

fn views(graph: &Graph, rule: RuleId) -> Result<Vec<View>> {
    let view = |(name, pattern)| {
        let callees = callees(graph, &graph.model, &pattern)?;
        Ok(View { name, query: graph.compiler().view(&pattern, &callees)? })
    };
    graph.checked.views(rule).into_iter().map(view).collect()
}

impl View {
    fn create(&self, graph: &Graph, rule: &Rule) -> Result<()> {
        let name = graph.home.qualify(&self.name);
        let comment = rule.comment.as_deref().filter(|_| self.name == rule.name.folded);
        let script = format!(
            "CREATE OR REPLACE VIEW {name} WITH (security_invoker) AS {}; COMMENT ON VIEW {name} IS {}",
            self.query,
            comment.map_or("NULL".to_owned(), quote::literal),
        );
        pg::execute(&script, &graph.search_path(rule))
    }
}

/// Makes the views of a definition that has none, and returns their names.
pub fn make_anew(graph: &Graph, position: usize) -> Result<Vec<String>> {
    let Some(id) = graph.checked.rule_defined_at(position) else { return Ok(Vec::new()) };
    let make = |view: View| {
        require_free(&graph.home, &view.name)?;
        view.create(graph, &graph.model[id]).map(|()| view.name)
    };
    views(graph, id)?.into_iter().map(make).collect()
}

pub fn drop_views(home: &Home, mut views: Vec<String>) -> Result<()> {
    views.sort();
    let names: Vec<String> = views.iter().map(|view| home.qualify(view)).collect();
    let mut locks = DropLocks::before(names.len() * LOCKS_PER_VIEW)?;
    // One view reads another through a type that is adopted from it.
    let read = if names.len() > 1 { read_by_views(&names)? } else { Vec::new() };
    let (inner, outer): (Vec<_>, Vec<_>) = names.into_iter().partition(|it| read.contains(it));
    for together in outer.chunks(1).chain([&inner[..]]).filter(|it| !it.is_empty()) {
        pg::execute(&format!("DROP VIEW {}", together.join(", ")), &SearchPath::system())?;
        locks.after_statement()?;
    }
    Ok(())
}

/// Those of the views that some other view reads.
fn read_by_views(names: &[String]) -> Result<Vec<String>> {
    let sql = "SELECT name FROM json_array_elements_text($1::json) AS name WHERE EXISTS (
        SELECT FROM pg_depend JOIN pg_rewrite ON pg_rewrite.oid = objid
        WHERE (classid, refclassid, refobjid) = ('pg_rewrite'::regclass, 'pg_class'::regclass, name::regclass)
            AND ev_class <> refobjid)";
    select(sql, &[serde_json::json!(names).to_string()])
}

/// Under row security a view needs joins that it did not need when it was made.
fn may_hide_rows(graph: &Graph) -> bool {
    graph.storage.mapping.types.iter().any(|ty| ty.may_hide_rows)
}

fn untouched_rules(change: &Change) -> Vec<bool> {
    let mut is_untouched = vec![false; change.stored.len().max(change.entries.len())];
    if let Some(before) = change.with_same_types().filter(|it| !may_hide_rows(it)) {
        for (_, rule) in change.model.named_rules() {
            let Some(position) = rule.origin else { continue };
            let old = before.checked.rule_defined_at(position);
            is_untouched[position] = change.place_in_text(position).is_none()
                && old.is_some_and(|old| Rc::ptr_eq(&before.checked.rules[old.index()], rule));
        }
    }
    is_untouched
}

impl Views {
    fn is_untouched(&self, rule: &Rule) -> bool {
        rule.origin.is_some_and(|position| self.is_untouched[position])
    }

    pub fn of(change: &Change) -> Result<Self> {
        let (is_untouched, mut present) = (untouched_rules(change), FxHashSet::default());
        let touched = change.stored.iter().zip(&is_untouched).filter(|(_, is)| !**is);
        for view in touched.flat_map(|(entry, _)| &entry.views) {
            if pg::find_relation(change.home.oid, view)?.is_some_and(pg::is_view) {
                present.insert(view.clone());
            }
        }
        let (made, renewed) = Default::default();
        Ok(Self { is_untouched, at_start: present.clone(), present, made, renewed })
    }

    pub fn drop_unwanted(&mut self, change: &Change) -> Result<()> {
        let rules = change.model.named_rules().filter(|(_, rule)| !self.is_untouched(rule));
        let views = rules.flat_map(|(id, _)| change.model.views(id));
        let mut wanted = FxHashSet::from_iter(views.map(|(name, _)| name));
        // The views of a rule that a changed table has broken may still work.
        let is_broken = |entry: &&Entry| {
            change.model.broken.iter().any(|(name, _)| *name == entry.definition.name)
        };
        wanted
            .extend(change.entries.iter().filter(is_broken).flat_map(|entry| entry.views.clone()));
        let unwanted: Vec<String> = self.present.difference(&wanted).cloned().collect();
        self.drop(change.home, unwanted)
    }

    pub fn drop_all(&mut self, home: &Home) -> Result<()> {
        self.drop(home, self.present.iter().cloned().collect())
    }

    fn drop(&mut self, home: &Home, views: Vec<String>) -> Result<()> {
        views.iter().for_each(|view| _ = self.present.remove(view));
        drop_views(home, views)
    }

    /// The views that the change has made, where there was none or an outdated one.
    pub fn new_ones(&self) -> Vec<String> {
        let made = self.made.iter().filter(|view| !self.at_start.contains(*view));
        made.chain(&self.renewed).cloned().collect()
    }

    /// `broken` has the positions of the rules that PostgreSQL can no longer parse.
    pub fn make_wanted(
        &mut self,
        change: &mut Change,
        graph: &Graph,
        broken: &[usize],
    ) -> Result<()> {
        let before = change.before.clone().filter(|_| !may_hide_rows(graph));
        for (id, rule) in graph.checked.named_rules() {
            let Some(position) =
                rule.origin.filter(|it| !self.is_untouched(rule) && !broken.contains(it))
            else {
                continue;
            };
            let old = before.as_deref().and_then(|before| {
                let (id, old) =
                    before.checked.named_rules().find(|(_, old)| old.name == rule.name)?;
                // The types of its callees may depend on columns that are gone by now.
                let views = if old.callees().is_empty() {
                    views(before, id)
                } else {
                    change.with_same_types()?;
                    pg::attempt(|| views(before, id))
                };
                views.ok().filter(|_| old.comment == rule.comment)
            });
            let views = pg::catch(|| views(graph, id))
                .map_err(|failure| change.blame(position, failure))?;
            let is_watched = change.entries[position].is_watched;
            for (view, pattern) in views.iter().zip(graph.checked.views(id)) {
                let is_wanted =
                    change.place_in_text(position).is_some() || self.at_start.contains(&view.name);
                let is_current = self.present.contains(&view.name)
                    && old.iter().flatten().any(|old| old == view);
                let is_outdated = (is_current || is_watched) && is_outdated(graph, rule, &pattern)?;
                // The view is all that shows the watch to be stale, so it stays until that is rebuilt.
                if is_outdated && is_watched && change.is_beside_watches {
                    continue;
                }
                self.renewed.extend(is_outdated.then(|| view.name.clone()));
                if is_wanted && (is_outdated || !is_current) {
                    pg::catch(|| self.make(graph, rule, view))
                        .map_err(|failure| change.blame(position, failure))?;
                }
            }
            change.entries[position].views = views.into_iter().map(|view| view.name).collect();
        }
        // A view that leaves a call to `gt_rows` stays right, but its watch holds the callee's old rows.
        let is_renewed =
            |&at: &usize| self.renewed.contains(&change.entries[at].definition.name.folded);
        let callers =
            graph.checked.named_rules().filter(|(_, it)| it.imports.iter().any(is_renewed));
        let callers = Vec::from_iter(callers.map(|(_, it)| it.name.folded.clone()));
        self.renewed.extend(callers);
        Ok(())
    }

    fn make(&mut self, graph: &Graph, rule: &Rule, view: &View) -> Result<()> {
        let create = || view.create(graph, rule);
        if !self.present.contains(&view.name) {
            require_free(&graph.home, &view.name)?;
            self.made.push(view.name.clone());
            return create();
        }
        // Replacing keeps the view's grants, and the user's views on it.
        match pg::attempt(create) {
            Err(error) if error.code == INVALID_TABLE_DEFINITION => {
                self.drop(&graph.home, vec![view.name.clone()])?;
                create()
            }
            result => result,
        }
    }
}
