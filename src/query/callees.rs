//! What a query needs for its calls, and what it reads through those that it leaves to `gt_rows`.

use std::rc::Rc;

use gt_core::{Error, Model, PredicateId, Result, Rule, ScalarType, SqlState, quote};
use gt_sql::{Callees, Order, Purpose, Request, ValueType};

use super::inputs::signature_with;
use super::types::{ColumnTypes, column_types, resolve_type};
use crate::graph::Graph;
use crate::graph::catalog::GRAPH_TABLE;
use crate::pg::{Mentions, Oid, Planning, Statement, system};

/// The schema of `gt_rows`, and the function.
fn function() -> Result<(String, Oid)> {
    let sql = "SELECT json_build_array(nspname, p.oid::int8) FROM pg_extension e
        JOIN pg_namespace n ON n.oid = extnamespace
        JOIN pg_proc p ON (pronamespace, proname) = (n.oid, 'gt_rows')
        JOIN pg_depend ON (classid, objid, refobjid, deptype) = ('pg_proc'::regclass, p.oid, e.oid, 'e')
        WHERE extname = 'gt'";
    let found =
        crate::pg::with_latest_snapshot(|| system::select::<(String, u32)>(sql, &[]))?.pop();
    found.map(|(schema, oid)| (schema, oid.into())).ok_or_else(|| {
        Error::new(
            SqlState::OBJECT_NOT_IN_PREREQUISITE_STATE,
            "this database has the SQL functions of an older gt",
        )
        .with_hint("Run ALTER EXTENSION gt UPDATE.")
    })
}

/// It is looked up once for each version of the graph. Moving the extension makes a new one.
fn known_function(graph: &Graph) -> Result<(String, Oid)> {
    let known = graph.cache::<std::cell::OnceCell<(String, Oid)>>();
    let found = known.get().cloned().map_or_else(function, Ok)?;
    Ok(known.get_or_init(|| found).clone())
}

fn with_types(graph: &Graph, types: &ColumnTypes, is_outline: bool) -> Result<Callees> {
    let named = types.iter().map(|(&column, ty)| {
        (column, ValueType { name: ty.name(), collation: ty.collation_name() })
    });
    Ok(Callees {
        function: quote::qualified(&known_function(graph)?.0, "gt_rows"),
        graph: graph.home.qualify(GRAPH_TABLE),
        types: named.collect(),
        is_outline,
    })
}

pub fn callees(graph: &Graph, model: &Model, rule: &Rule) -> Result<Callees> {
    match rule.callees() {
        none if none.is_empty() => Ok(Callees::default()),
        called => with_types(graph, &column_types(graph, model, called)?, false),
    }
}

/// A query that holds the expressions and the tables of a predicate's body, and none of its callees'.
pub(super) fn outline(
    graph: &Graph,
    model: &Model,
    body: &Rule,
    types: &ColumnTypes,
) -> Result<Rc<Statement>> {
    let body = &Rule { predicates: model.predicates.clone(), ..body.clone() };
    let has_calls = body.match_parts().calls().next().is_some();
    let callees = &if has_calls { with_types(graph, types, true)? } else { Callees::default() };
    let (bound, purpose) = (body.required.clone(), Purpose::Show);
    let request = Request { bound, purpose, first_only: false, order: Order::Postgres, callees };
    let query = graph.compiler().query(body, &request)?;
    let signature = signature_with(graph, body, &query, &|ty| match *ty {
        ScalarType::Column(id, at) if let Some(&ty) = types.get(&(id, at)) => Ok(ty),
        _ => resolve_type(graph, model, Some(body), ty),
    })?;
    let statement = graph.statement(&query.text, signature, Planning::EachTime)?;
    statement.require_scalar_expressions().map(|()| statement)
}

/// One for each body of these predicates.
pub fn outlines(
    graph: &Graph,
    model: &Model,
    predicates: &[PredicateId],
) -> Result<Vec<Rc<Statement>>> {
    let types = column_types(graph, model, predicates.iter().copied())?;
    let bodies = predicates.iter().flat_map(|&id| model.predicates[id].bodies());
    bodies.map(|body| outline(graph, model, body, &types)).collect()
}

/// What a query reads and calls, itself or through `gt_rows`. That function is not among it.
pub struct Reach {
    pub mentions: Mentions,
    pub relations: Vec<Oid>,
}

impl Reach {
    pub fn of(statement: &Statement) -> Self {
        Self { mentions: statement.mentions(), relations: statement.relations() }
    }

    pub fn with_solved(
        mut self,
        graph: &Graph,
        model: &Model,
        solved: &[PredicateId],
    ) -> Result<Self> {
        if solved.is_empty() {
            return Ok(self);
        }
        for outline in
            outlines(graph, model, &model.predicates.reached_from(solved.iter().copied()))?
        {
            self.mentions.extend(outline.mentions());
            self.relations.extend(outline.relations());
        }
        let ((_, function), table) = (known_function(graph)?, graph.home.relation(GRAPH_TABLE)?);
        self.mentions.functions.retain(|&it| it != function);
        self.relations.retain(|&it| it != table);
        Ok(self)
    }
}
