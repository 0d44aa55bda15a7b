//! One watch: the shape of its matches, and which changes lead to which of them.

use std::cell::{Cell, RefCell};

use gt_lang::Result;
use gt_lang::model::{Expr, Rule, RuleId, TypeId, VarId};
use gt_plan::{Route, TouchKind, Triggers};
use gt_run::{Arguments, Value};
use gt_sql::KeyColumns;
use indexmap::IndexSet;

use super::creation::columns_of;
use super::{refusal, table_names};
use crate::engine::watch_query;
use crate::graph::Graph;
use crate::pg::{self, Oid, SqlType};

pub struct Watched {
    pub rule: RuleId,
    /// Gives the keys of a match, and then the view's columns.
    pub query: String,
    pub types: Vec<SqlType>,
    pub keys: Vec<(VarId, KeyColumns)>,
    pub first_output: usize,
    /// Those that the query reads.
    pub tables: Vec<Oid>,
    pub reads_parameters: bool,
    pub calls_users_code: bool,
    /// With their modifiers, as the table of keys must have them.
    column_types: Vec<SqlType>,
    is_known_to_fit: Cell<bool>,
    /// Where in its table the last match was taken.
    pub last_place: RefCell<Value>,
    triggers: Triggers,
    /// Adopted types whose rows decide whether an edge exists, though no variable stands for them.
    unseen_ends: IndexSet<TypeId>,
    /// Whether the edges of its nested patterns can be followed by their keys.
    can_hop: bool,
}

impl Watched {
    pub fn compile(graph: &Graph, id: RuleId) -> Result<Self> {
        let (metamodel, rule) = (graph.metamodel(), &graph.model[id]);
        refusal::require_view(rule)?;
        let prepared = watch_query(graph, id, &Arguments::default())?;
        let tables = Vec::from_iter(IndexSet::<Oid>::from_iter(prepared.relations()));
        refusal::require_only_tables(
            graph,
            rule,
            &tables,
            prepared.mentions(),
            &rule.read_expressions(),
        )?;
        for name in table_names(&rule.name) {
            pg::follow_relations(pg::find_relation(graph.home.oid, &name)?);
        }
        let nested = rule.read_blocks().into_iter().skip(1).flat_map(|block| &block.edges);
        let mut nested_types = nested.flat_map(|edge| &edge.readings).map(|reading| reading.ty);
        Ok(Self {
            rule: id,
            query: prepared.query.text.clone(),
            types: prepared.result_types.clone(),
            keys: prepared.query.levels[0].keys.clone(),
            first_output: prepared.result_types.len() - rule.outputs.len(),
            tables,
            reads_parameters: rule
                .read_expressions()
                .iter()
                .any(|it| matches!(it, Expr::Parameter(_))),
            calls_users_code: prepared.mentions().has_users_function(),
            column_types: prepared.column_types().to_vec(),
            is_known_to_fit: Cell::new(false),
            last_place: RefCell::default(),
            triggers: Triggers::of_any_difference(metamodel, rule),
            unseen_ends: unseen_ends(graph, rule),
            can_hop: nested_types.all(|ty| graph.holds_keys_of_ends(ty)),
        })
    }

    /// Whether a column that it reads has changed its type since the watch's tables were made.
    pub fn is_outdated(&self, graph: &Graph) -> Result<bool> {
        if !self.is_known_to_fit.get() {
            let [_, keyed] = table_names(&graph.model[self.rule].name);
            let Some(keyed) = pg::find_relation(graph.home.oid, &keyed)? else { return Ok(false) };
            let types = columns_of(keyed)?.into_iter().map(|column| column.ty());
            self.is_known_to_fit.set(types.eq(self.column_types.iter().copied()));
        }
        Ok(!self.is_known_to_fit.get())
    }

    /// The routes from such a change in the type's table. `None` if it can affect any match.
    pub fn routes(&self, graph: &Graph, ty: TypeId, kind: TouchKind) -> Option<IndexSet<&Route>> {
        if !self.tables.contains(&graph.storage.table(ty)) {
            return Some(IndexSet::new());
        }
        if kind == TouchKind::Reshaped && self.unseen_ends.contains(&ty) {
            return None;
        }
        let exact = graph.metamodel()[ty].descendants.iter();
        let routes = exact.flat_map(|&exact| self.triggers.routes(exact, kind));
        routes.map(|route| route.filter(|route| self.can_hop || route.hops.is_empty())).collect()
    }

    pub fn describe(&self, graph: &Graph) -> Vec<String> {
        let metamodel = graph.metamodel();
        let (mut local, mut wide) = (Vec::new(), Vec::new());
        for ty in metamodel.type_ids() {
            let kinds =
                metamodel.own_attributes(ty).map(TouchKind::Set).chain([TouchKind::Reshaped]);
            match kinds.map(|kind| Some(self.routes(graph, ty, kind)?.len())).sum::<Option<usize>>()
            {
                Some(0) => {}
                Some(_) => local.push(metamodel.distinct_name(ty)),
                None => wide.push(metamodel.distinct_name(ty)),
            }
        }
        let [table, _] = table_names(&graph.model[self.rule].name);
        let line = |what: &str, types: Vec<String>| {
            (!types.is_empty()).then(|| format!("{what} a change to {}", types.join(", ")))
        };
        let lines = [
            Some(format!("table {table}")),
            line("updated only around", local),
            line("recomputed in full after", wide),
        ];
        lines.into_iter().flatten().collect()
    }
}

fn unseen_ends(graph: &Graph, rule: &Rule) -> IndexSet<TypeId> {
    let metamodel = graph.metamodel();
    let ends = |ty: TypeId| metamodel[ty].edge.iter().flat_map(|edge| &edge.ends).map(|end| end.ty);
    let mut unseen = IndexSet::new();
    for block in rule.read_blocks() {
        let is_without_ends =
            |variable: &&VarId| block.edges.iter().all(|edge| edge.variable != **variable);
        let variables = block.variables.iter().filter(is_without_ends);
        let walked = block.walks.iter().flat_map(|walk| &walk.readings).map(|reading| reading.ty);
        unseen
            .extend(variables.flat_map(|&it| rule[it].types.clone()).chain(walked).flat_map(ends));
    }
    let mut next = 0;
    while let Some(&ty) = unseen.get_index(next) {
        unseen.extend(ends(ty));
        next += 1;
    }
    unseen.retain(|&ty| metamodel[ty].storage.is_adopted());
    unseen
}
