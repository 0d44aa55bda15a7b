//! One watch: the shape of its matches, and which changes lead to which of them.

use std::cell::{Cell, RefCell};

use gt_core::{Result, RuleId, TypeId, VarId};
use gt_plan::{Aim, Routes, TouchKind};
use gt_run::{Arguments, Element, Value};
use gt_sql::{KeyColumns, Purpose};
use indexmap::IndexSet;
use std::rc::Rc;

use super::columns::columns_of;
use super::statements::Statements;
use super::{refusal, table_names};
use crate::graph::Graph;
use crate::pg::{self, Oid, SqlType};
use crate::query::{Prepared, Queries, Question, holds_key, read_element};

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
    /// Each match is one row of one table, and writers refresh it side by side.
    pub is_row_local: bool,
    /// It has a walk or a call.
    pub(super) reaches_far: bool,
    pub(super) routes: Routes,
    pub(super) statements: Statements,
    /// Work up to this much was last found to be less than a search of the whole graph.
    pub(super) allowance: Cell<usize>,
}

impl Watched {
    pub fn compile(graph: &Graph, id: RuleId, aim: Aim) -> Result<Self> {
        let (metamodel, rule) = (graph.metamodel(), &graph.model[id]);
        refusal::require_view(rule)?;
        let prepared = watch_query(graph, id, &Arguments::default())?;
        let tables =
            Vec::from_iter(IndexSet::<Oid>::from_iter(prepared.relations().iter().copied()));
        refusal::require_only_tables(graph, rule, &tables, prepared.mentions())?;
        for name in table_names(&rule.name) {
            pg::follow_relations(pg::find_relation(graph.home.oid, &name)?);
        }
        let routes = Routes::new(metamodel, rule, aim, &|ty, end| holds_key(graph, ty, end));
        Ok(Self {
            rule: id,
            query: prepared.query.text.clone(),
            types: prepared.result_types.clone(),
            keys: prepared.query.levels[0].keys.clone(),
            first_output: prepared.result_types.len() - rule.outputs.len(),
            tables,
            reads_parameters: rule.match_parts().parameters().next().is_some(),
            calls_users_code: prepared.mentions().has_users_function(),
            column_types: prepared.column_types().to_vec(),
            is_known_to_fit: Cell::new(false),
            last_place: RefCell::default(),
            is_row_local: false,
            reaches_far: rule
                .match_parts()
                .queries()
                .any(|it| it.walks().count() + it.calls().count() > 0),
            routes,
            statements: Statements::default(),
            allowance: Cell::new(0),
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

    /// The types that a row of this type's table may be of. None, if the watch does not read the table.
    pub fn exact_types<'a>(&self, graph: &'a Graph, ty: TypeId) -> &'a [TypeId] {
        let is_read = self.tables.contains(&graph.storage.table(ty));
        if is_read { &graph.metamodel()[ty].descendants } else { &[] }
    }

    /// As [`Routes::starts`], for a change in the type's table.
    pub fn starts(
        &self,
        graph: &Graph,
        ty: TypeId,
        kind: TouchKind,
    ) -> impl Iterator<Item = Option<VarId>> {
        self.exact_types(graph, ty).iter().flat_map(move |&exact| self.routes.starts(exact, kind))
    }

    /// The elements of the match in a row of the query.
    pub fn elements(&self, row: &[Value]) -> Vec<(VarId, Element)> {
        self.keys.iter().map(|(variable, key)| (*variable, read_element(key, row))).collect()
    }

    /// Which changes it follows to their matches, and after which it searches everything. The verbs
    /// say what it then does.
    pub fn describe(&self, graph: &Graph, [near, far]: [&str; 2]) -> Vec<String> {
        let metamodel = graph.metamodel();
        let (mut local, mut wide) = (Vec::new(), Vec::new());
        for ty in metamodel.type_ids() {
            let kinds =
                metamodel.own_attributes(ty).map(TouchKind::Set).chain([TouchKind::Reshaped]);
            match kinds.flat_map(|kind| self.starts(graph, ty, kind)).collect::<Option<Vec<_>>>() {
                Some(starts) if starts.is_empty() => {}
                Some(_) => local.push(metamodel.distinct_name(ty)),
                None => wide.push(metamodel.distinct_name(ty)),
            }
        }
        let line = |what: &str, types: Vec<String>| {
            (!types.is_empty()).then(|| format!("{what} a change to {}", types.join(", ")))
        };
        let lines = [
            line(&format!("{near} only around"), local),
            line(&format!("{far} in full after"), wide),
        ];
        lines.into_iter().flatten().collect()
    }
}

/// The query for what a watch keeps of the matches that agree with the arguments.
pub fn watch_query(graph: &Graph, rule: RuleId, arguments: &Arguments) -> Result<Rc<Prepared>> {
    Queries::default().get(
        graph,
        &graph.model,
        Question::new(rule, arguments, Purpose::Watch, false),
    )
}
