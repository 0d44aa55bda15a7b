//! Finds the columns of adopted tables by which definitions look rows up, and that have no index.
//!
//! A search goes from the variables that are given, or else from the first, along the pattern's edges.
//! A watch searches from whichever element has changed, and so follows each edge in both directions.

use gt_core::{Effect, End, PatternEdge, Query, Reading, Result, Rule, TypeId, VarId, quote};
use gt_lang::catalog::IndexInfo;
use gt_sql::mapping::Column;
use indexmap::IndexMap;

use super::health::Problem;
use crate::graph::Graph;
use crate::pg::system::{oid_text, select};
use crate::pg::{self, Oid};

/// Some columns of a type's table.
type Lookup<'a> = (TypeId, &'a [Column]);

struct Search<'a> {
    graph: &'a Graph,
    /// Each with the type whose edges or key the columns hold.
    lookups: Vec<(Lookup<'a>, TypeId)>,
}

/// The indexes of table `$1` that can find rows by the columns `$2`: the columns of each, with an empty
/// name for an expression, and whether it is unique. No search looks for NULL.
const INDEXES: &str = "SELECT json_build_array(ARRAY(
        SELECT coalesce(attname, '') FROM unnest(indkey) WITH ORDINALITY AS key (number, place)
        LEFT JOIN pg_attribute ON (attrelid, attnum) = (indrelid, number)
        WHERE place <= indnkeyatts ORDER BY place), indisunique)
    FROM pg_index JOIN pg_class c ON c.oid = indexrelid JOIN pg_am am ON am.oid = relam
    WHERE indrelid = $1::oid AND indisvalid AND amname <> 'brin' AND (indpred IS NULL
        OR string_to_array(pg_get_expr(indpred, indrelid, true), ' AND ')
            <@ ARRAY(SELECT quote_ident(name) || ' IS NOT NULL' FROM json_array_elements_text($2::json) AS name))";

pub fn missing(graph: &Graph) -> Result<Vec<Problem>> {
    let mut users = IndexMap::<_, (Oid, TypeId, Vec<&str>)>::new();
    for (id, rule) in graph.checked.named_rules() {
        let is_watched = rule.origin.is_some_and(|position| graph.entries[position].is_followed())
            || graph.model.triggers.iter().any(|it| it.rules.contains(&id));
        let mut search = Search { graph, lookups: Vec::new() };
        graph.model[id].with_callees().for_each(|body| search.rule(body, is_watched));
        for ((holder, columns), about) in search.lookups {
            let table = &graph.storage.mapping[holder].table;
            let names = Vec::from_iter(columns.iter().map(|it| it.name.clone()));
            if graph.metamodel()[holder].storage.is_adopted() {
                let first = (graph.storage.table(holder), about, Vec::new());
                let (.., rules) = users.entry((table, names)).or_insert(first);
                rules.extend(Some(rule.name.spelled.as_str()).filter(|it| !rules.contains(it)));
            }
        }
    }
    let mut problems = Vec::new();
    for ((table, names), (oid, about, rules)) in users {
        if is_indexed(oid, &names)? {
            continue;
        }
        let columns = Vec::from_iter(names.iter().map(|it| quote::identifier(it))).join(", ");
        let rules = rules.join(", ");
        problems.push(Problem {
            name: graph.metamodel()[about].name.spelled.clone(),
            problem: format!(
                "{table} has no index on ({columns}), so these search it slowly: {rules}"
            ),
            cure: format!("CREATE INDEX ON {table} ({columns})"),
        });
    }
    Ok(problems)
}

/// Also true of a relation that can have no index.
fn is_indexed(table: Oid, columns: &[String]) -> Result<bool> {
    let Some(table) = pg::describe(table)?.filter(|it| "rpm".contains(it.kind)) else {
        return Ok(true);
    };
    let arguments = [oid_text(table.oid), serde_json::json!(columns).to_string()];
    let indexes = pg::with_latest_snapshot(|| select::<(Vec<String>, bool)>(INDEXES, &arguments))?;
    let mut indexes =
        indexes.into_iter().map(|(columns, is_unique)| IndexInfo { columns, is_unique });
    if columns.is_empty() || indexes.any(|it| gt_adopt::index_serves(&it, columns)) {
        return Ok(true);
    }
    let parts = table.partitions.iter().map(|&part| is_indexed(part, columns));
    Ok(!table.partitions.is_empty() && !parts.collect::<Result<Vec<_>>>()?.contains(&false))
}

impl<'a> Search<'a> {
    fn rule(&mut self, rule: &Rule, is_watched: bool) {
        for query in rule.parts().queries() {
            let mut given = Vec::from_iter(query.outer_variables());
            given.extend(rule.required.iter().filter(|&&it| query.declares(it)));
            self.query(query, given);
        }
        for query in rule.match_parts().queries().filter(|_| is_watched) {
            let readings = query.edges().flat_map(|it| &it.readings);
            for reading in readings.chain(query.walks().flat_map(|it| &it.readings)) {
                End::BOTH.into_iter().for_each(|end| self.follow(reading.ty, end));
            }
            query.variables().flat_map(|it| &rule[it].types).for_each(|&ty| self.by_key(ty));
        }
        rule.required.iter().flat_map(|&it| &rule[it].types).for_each(|&ty| self.by_key(ty));
        for effect in rule.parts().effects() {
            let (variable, loses_edges) = match effect {
                Effect::Delete(variable) => (*variable, true),
                Effect::Merge(merge) => (merge.node, true),
                Effect::Set(assignment) => (assignment.variable, false),
                Effect::Retype(..) | Effect::Create(_) | Effect::ForEach(..) => continue,
            };
            for &ty in &rule[variable].types {
                self.by_key(ty);
                if loses_edges {
                    self.edges_at(ty);
                }
            }
        }
    }

    fn query(&mut self, query: &Query, mut reached: Vec<VarId>) {
        let edge = |it: &'_ PatternEdge| (it.ends, it.readings.clone());
        let walks = query.walks().map(|it| (it.ends, it.readings.clone()));
        let mut links: Vec<([VarId; 2], Vec<Reading>)> =
            query.edges().map(edge).chain(walks).collect();
        while !links.is_empty() {
            let from = |end: End| {
                Some((
                    links.iter().position(|(ends, _)| reached.contains(&ends[end.index()]))?,
                    end,
                ))
            };
            let Some((at, end)) = from(End::Source).or_else(|| from(End::Target)) else {
                // The variable that is written first.
                reached.extend(links.iter().flat_map(|(ends, _)| *ends).min());
                continue;
            };
            let (ends, readings) = links.remove(at);
            readings.iter().for_each(|it| self.follow(it.ty, it.stored_end(end)));
            reached.extend(ends);
        }
    }

    /// From an element at this end to its edges, and on to the other end.
    fn follow(&mut self, edge: TypeId, from: End) {
        let Some(ends) = &self.graph.storage.mapping[edge].ends else { return };
        self.look_up_edges(edge, from);
        let target = self.graph.metamodel().end_type(edge, from.other());
        match &ends[from.other().index()].referenced[..] {
            _ if self.is_own_row(edge, from.other()) => {}
            [] => self.by_key(target),
            referenced => self.lookups.push(((target, referenced), edge)),
        }
    }

    fn is_own_row(&self, edge: TypeId, end: End) -> bool {
        end == End::Source && self.graph.storage.mapping[edge].is_column
    }

    fn look_up_edges(&mut self, edge: TypeId, from: End) {
        let ends =
            self.graph.storage.mapping[edge].ends.as_ref().filter(|_| !self.is_own_row(edge, from));
        self.lookups.extend(ends.map(|ends| ((edge, &ends[from.index()].columns[..]), edge)));
    }

    fn edges_at(&mut self, node: TypeId) {
        let metamodel = self.graph.metamodel();
        for (edge, _) in metamodel.edge_types() {
            let ends = End::BOTH.into_iter();
            ends.filter(|&end| metamodel.overlap(metamodel.end_type(edge, end), node))
                .for_each(|end| self.look_up_edges(edge, end));
        }
    }

    fn by_key(&mut self, ty: TypeId) {
        let ty = self.graph.metamodel().row_type(ty);
        self.lookups.push(((ty, &self.graph.storage.mapping[ty].key), ty));
    }
}
