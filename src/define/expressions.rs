//! Has PostgreSQL check the types in a rule's expressions, and learns which schemas they use.

use std::collections::BTreeSet;
use std::rc::Rc;

use gt_core::{
    Action, AttrId, Error, Expr, Model, Output, Query, Result, Rule, RuleId, SqlState, TypeId,
};
use gt_lang::Checked;
use gt_sql::{Order, Purpose, Request};

use super::faults::OldFaults;
use super::{Change, located};
use crate::graph::Graph;
use crate::pg::{self, Expression, Mentions, Planning, Signature, SqlType, Statement};
use crate::query::{callees, outlines, resolve_type, signature};

/// Each join lists the columns of all the tables before it. PostgreSQL hears no cancel while it parses
/// that, so a query that would take too much is refused beforehand.
const BYTES_PER_JOINED_PAIR: usize = 1000;

impl Change<'_> {
    /// Narrows each submitted definition's search path to the schemas that it uses, so that nothing
    /// put elsewhere later can change its meaning. Returns the positions of those that were broken
    /// already, and may stay so.
    pub(super) fn check_expressions(
        &mut self,
        graph: &Graph,
        have_types_changed: bool,
        old_faults: &OldFaults,
    ) -> Result<Vec<usize>> {
        let mut broken = Vec::new();
        let mut imports = vec![BTreeSet::<usize>::new(); self.entries.len()];
        for rule in &graph.model.rules {
            rule.origin.into_iter().for_each(|at| imports[at].extend(&rule.imports));
        }
        // Callees come first, so that a mistake is blamed on the definition that has it.
        let mut positions = Vec::from_iter(0..self.entries.len());
        positions.sort_by_key(|&at| imports[at].iter().filter(|&&it| it != at).count());
        for position in positions {
            gt_core::checkpoint();
            let is_submitted = self.place_in_text(position).is_some();
            let definition = &self.entries[position].definition;
            let is_due = if definition.kind.is_type() {
                is_submitted
            } else {
                is_submitted
                    || have_types_changed
                    || imports[position].iter().any(|&it| self.place_in_text(it).is_some())
            };
            if !is_due {
                continue;
            }
            let mut mentions = Mentions::default();
            // Undoing the check frees its locks. Otherwise a new type would take one for each table
            // that any rule reads.
            let mut check = || pg::catch(|| check_definition(graph, position, &mut mentions));
            let checked = if is_submitted { check() } else { pg::undone(check) };
            match checked {
                Err(failure) if !is_submitted && old_faults.has(definition, &failure.error)? => {
                    broken.push(position)
                }
                checked => checked.map_err(|failure| self.blame(position, failure))?,
            }
            if is_submitted && (definition.is_adopted() || !definition.kind.is_type()) {
                let used = mentions.schemas()?;
                let is_used = |schema: &Option<String>| {
                    used.contains(schema.as_ref().unwrap_or(&self.home.name))
                };
                self.entries[position].schemas.retain(is_used);
            }
        }
        Ok(broken)
    }
}

pub(super) fn check_definition(
    graph: &Graph,
    position: usize,
    mentions: &mut Mentions,
) -> Result<()> {
    let definition = &graph.entries[position].definition;
    match graph.checked.type_of(definition) {
        Some(ty) if definition.is_adopted() => check_adopted(graph, ty, mentions)?,
        Some(ty) => require_columns(graph, graph.metamodel().own_attributes(ty))?,
        None => {}
    }
    let rules = (0..).map(RuleId).zip(&graph.model.rules);
    let mut own = rules.filter(|(_, rule)| rule.origin == Some(position));
    own.try_for_each(|(id, _)| check(graph, &graph.checked, id, mentions))
}

/// Checks the rules that `model` has beyond the graph's own, whose text is `body`.
pub fn check_unnamed(graph: &Graph, model: &Checked, body: &str) -> Result<()> {
    (graph.model.rules.len()..model.rules.len()).try_for_each(|at| {
        pg::catch(|| check(graph, model, RuleId(at as u32), &mut Mentions::default()))
            .map_err(|failure| located(failure, body, 0))
    })
}

fn require_columns(graph: &Graph, mut attributes: impl Iterator<Item = AttrId>) -> Result<()> {
    let lost = attributes.find_map(|id| graph.storage.lost.iter().find(|(it, _)| *it == id));
    lost.map_or(Ok(()), |(_, cause)| Err(cause.clone()))
}

/// Its filter must be a condition, and its columns comparable with those that they refer to.
fn check_adopted(graph: &Graph, ty: TypeId, mentions: &mut Mentions) -> Result<()> {
    elements_query(graph, ty).map(|statement| mentions.extend(statement.mentions()))
}

pub(super) fn elements_query(graph: &Graph, ty: TypeId) -> Result<Rc<Statement>> {
    graph.query(&graph.compiler().elements(ty, &[])?)
}

/// A query that holds all the rule's expressions, but for the defaults of its parameters.
pub(super) fn whole_query(graph: &Graph, model: &Model, rule: &Rule) -> Result<Rc<Statement>> {
    query(graph, model, rule, if rule.action.is_empty() { Purpose::Show } else { Purpose::Check })
}

fn query(graph: &Graph, model: &Model, rule: &Rule, purpose: Purpose) -> Result<Rc<Statement>> {
    let named = super::casts::named(graph, model, rule)?;
    let rule = named.as_ref().unwrap_or(rule);
    let pairs = |query: &Query| query.edges().count().pow(2) / 2;
    let joined_pairs: usize = rule.match_parts().queries().map(pairs).sum();
    crate::pg::budget::require_room(joined_pairs * BYTES_PER_JOINED_PAIR)?;
    let callees = &callees(graph, model, rule)?;
    let request =
        Request { bound: Vec::new(), purpose, first_only: false, order: Order::Postgres, callees };
    let query = graph.compiler().query(rule, &request)?;
    let statement =
        graph.statement(&query.text, signature(graph, model, rule, &query)?, Planning::EachTime)?;
    statement.require_scalar_expressions().map(|()| statement)
}

fn check(graph: &Graph, model: &Checked, id: RuleId, mentions: &mut Mentions) -> Result<()> {
    let rule = &model[id];
    let path = graph.search_path(rule);
    for parameter in &rule.parameters {
        let ty = resolve_type(graph, model, Some(rule), &parameter.ty)?;
        if let Some(default) = &parameter.default {
            let sql = default.to_sql(graph.metamodel(), &graph.home.name, &mut |_| None);
            mentions.extend(
                Expression::compile(&sql, Signature::new(path.clone(), Vec::new()), Some(ty))?
                    .mentions,
            );
        }
        mentions.types.push(ty.oid);
    }

    outlines(graph, model, &rule.callees())?.iter().for_each(|it| mentions.extend(it.mentions()));
    crate::store::check_combiners(graph, rule)?;
    // The rewrite's own query casts each value, which would let through what a column must refuse.
    for (scope, action) in scopes(rule.query.clone(), &rule.action) {
        gt_core::checkpoint();
        require_columns(graph, action.values().map(|(attribute, _)| attribute))?;
        let values: Vec<_> = action
            .values()
            .filter(|(_, value)| !matches!(value, Expr::Null | Expr::String(_)))
            .collect();
        if !values.is_empty() {
            let shown = rule.asking(scope, Output::numbered(values.iter().map(|it| it.1)));
            let statement = query(graph, model, &shown, Purpose::Show)?;
            mentions.extend(statement.mentions());
            let types = statement.result_types();
            values.iter().zip(types).try_for_each(|(&(attribute, _), given)| {
                require_assignable(graph, attribute, given)
            })?;
        }
    }
    mentions.extend(whole_query(graph, model, rule)?.mentions());
    super::shared_path::require_same_meanings(graph, model, id)
}

fn require_assignable(graph: &Graph, attribute: AttrId, given: SqlType) -> Result<()> {
    let wanted = graph.storage.attribute_type(attribute);
    if given.is_assignable_to(wanted) {
        return Ok(());
    }
    let name = &graph.metamodel()[attribute].name;
    let message = format!(
        "attribute \"{name}\" is of type {} but expression is of type {}",
        wanted.name(),
        given.name()
    );
    Err(Error::new(SqlState::DATATYPE_MISMATCH, message)
        .with_hint("Rewrite or cast the expression."))
}

/// The action at each depth of `foreach`, each with one query that holds all that it can read.
fn scopes(query: Query, action: &Action) -> Vec<(Query, &Action)> {
    gt_core::checkpoint();
    let inner =
        action.for_each().flat_map(|(inner, action)| scopes(query.joined_with(inner), action));
    [(query.clone(), action)].into_iter().chain(inner).collect()
}
