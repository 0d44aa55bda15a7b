//! The types that only PostgreSQL can tell: those of a rule's outputs, and of a predicate's columns.
//!
//! A column has the type that `UNION` would give it. In a recursion that depends on the column itself,
//! so the bodies are typed again and again, each once all that it calls has a type, until none widens.

use std::any::Any;
use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::{Rc, Weak};

use gt_core::{
    AggregateFunction, Error, Model, OutputValue, PathColumn, PredicateId, Result, Rows, Rule,
    RuleId, ScalarType, SqlState, StepColumn,
};
use gt_run::Arguments;
use gt_sql::Purpose;
use rustc_hash::FxHashMap;

use super::aggregate::Aggregate;
use super::callees::outline;
use super::{Queries, Question};
use crate::graph::Graph;
use crate::pg::{self, Planning, SearchPath, Signature, SqlType, Statement};

/// By predicate and column.
pub type ColumnTypes = BTreeMap<(PredicateId, usize), SqlType>;

/// A type only ever widens, and no chain of implicit casts is this long.
const MOST_CHANGES_PER_COLUMN: usize = 16;

/// By the address of a rule or a predicate, which the weak pointer keeps from being used again.
#[derive(Default)]
struct Known(RefCell<FxHashMap<*const (), Entry>>);

type Entry = (Weak<dyn Any>, Types);

type Types = Rc<[Option<SqlType>]>;

impl Known {
    fn get<T>(&self, owner: &Rc<T>) -> Option<Types> {
        self.0.borrow().get(&Rc::as_ptr(owner).cast()).map(|it| it.1.clone())
    }

    fn put<T: Any>(&self, owner: &Rc<T>, types: Types) {
        let mut known = self.0.borrow_mut();
        if known.len() == known.capacity() {
            known.retain(|_, (owner, _)| owner.strong_count() > 0);
        }
        known.insert(Rc::as_ptr(owner).cast(), (Rc::downgrade(owner) as Weak<dyn Any>, types));
    }
}

/// The types of the columns of the rule's view.
pub fn output_types(graph: &Graph, model: &Model, id: RuleId) -> Result<Vec<SqlType>> {
    let (known, rule) = (graph.cache::<Known>(), &model.rules[id.index()]);
    if let Some(types) = known.get(rule) {
        return Ok(types.iter().flatten().copied().collect());
    }
    let question = Question::new(id, &Arguments::default(), Purpose::Show, false);
    let types = Queries::default().get(graph, model, question)?.result_types.clone();
    known.put(rule, types.iter().copied().map(Some).collect());
    Ok(types)
}

/// Those of the rule's `match_values`.
pub fn match_value_types(graph: &Graph, model: &Model, rule: &Rule) -> Result<Vec<SqlType>> {
    let types = rule.match_values().filter_map(|it| rule[it].value_type.as_ref());
    types.map(|ty| resolve_type(graph, model, Some(rule), ty)).collect()
}

pub fn resolve_type(
    graph: &Graph,
    model: &Model,
    rule: Option<&Rule>,
    ty: &ScalarType,
) -> Result<SqlType> {
    match *ty {
        ScalarType::Output { rule, output } => Ok(output_types(graph, model, rule)?[output]),
        ScalarType::Column(id, at) => {
            let known = graph.cache::<Known>().get(&model.predicates.all[id.index()]);
            let ty = match known {
                Some(types) => types[at],
                None => column_types(graph, model, [id])?.get(&(id, at)).copied(),
            };
            ty.ok_or_else(|| Error::internal("a column of elements has no type"))
        }
        _ => {
            let path = rule.map_or_else(|| graph.tables_path(), |rule| graph.search_path(rule));
            SqlType::named(&ty.to_sql(graph.metamodel(), &graph.home.name), &path)
        }
    }
}

/// Those of these predicates, and of all that their types depend on.
pub fn column_types(
    graph: &Graph,
    model: &Model,
    first: impl IntoIterator<Item = PredicateId>,
) -> Result<ColumnTypes> {
    let (known, all) = (graph.cache::<Known>(), &model.predicates.all);
    let mut given = ColumnTypes::new();
    let (mut seen, mut open, mut pending) = (BTreeSet::new(), Vec::new(), Vec::from_iter(first));
    while let Some(id) = pending.pop() {
        gt_core::checkpoint();
        if !seen.insert(id) {
            continue;
        }
        let predicate = &all[id.index()];
        pending.extend(predicate.callees());
        pending.extend(predicate.bodies().iter().flat_map(needed_columns).map(|(id, _)| id));
        match known.get(predicate) {
            Some(types) => {
                given.extend((0..).zip(&*types).filter_map(|(at, ty)| Some(((id, at), (*ty)?))))
            }
            None => open.push(id),
        }
    }
    open.sort_unstable();
    let typing = loop {
        let (types, assumed) = (given.clone(), BTreeSet::new());
        let mut typing = Typing { graph, model, types, assumed, refuted: None, changes: 0 };
        typing.settle(&open)?;
        // Other columns may have taken over the wrong type.
        let Some((column, ty)) = typing.refuted else { break typing };
        given.insert(column, ty);
    };
    for id in open {
        let columns = 0..all[id.index()].columns.len();
        known.put(
            &all[id.index()],
            columns.map(|at| typing.types.get(&(id, at)).copied()).collect(),
        );
    }
    Ok(typing.types)
}

/// The columns without whose types the body cannot be parsed.
fn needed_columns(body: &Rule) -> impl Iterator<Item = (PredicateId, usize)> {
    let called = body.match_parts().calls().flat_map(|call| {
        let wanted = call.arguments.iter().enumerate().skip(call.inputs);
        wanted
            .filter(|(_, it)| it.is_some_and(|it| body[it].is_value()))
            .map(|(at, _)| (call.predicate, at))
    });
    let given = body.required.iter().filter_map(|&it| body[it].value_type.as_ref());
    let given = given.chain(body.parameters.iter().map(|it| &it.ty));
    called.chain(
        given.filter_map(
            |ty| if let ScalarType::Column(id, at) = *ty { Some((id, at)) } else { None },
        ),
    )
}

struct Typing<'a> {
    graph: &'a Graph,
    model: &'a Model,
    types: ColumnTypes,
    /// The columns that are text only because nothing has said otherwise.
    assumed: BTreeSet<(PredicateId, usize)>,
    /// One of them, with the type that a body has given it after all.
    refuted: Option<((PredicateId, usize), SqlType)>,
    changes: usize,
}

impl Typing<'_> {
    fn settle(&mut self, open: &[PredicateId]) -> Result<()> {
        let all = &self.model.predicates;
        let columns = |&id: &PredicateId| {
            let values = all[id].columns.iter().enumerate().filter(|it| !it.1.is_element());
            values.map(move |(at, _)| (id, at))
        };
        let columns = Vec::from_iter(open.iter().flat_map(columns));
        // For each body, the types with which it was last parsed.
        let mut parsed = FxHashMap::<(PredicateId, usize), Vec<SqlType>>::default();
        loop {
            let before = self.changes;
            for &id in open.iter().filter(|&&id| all[id].columns.iter().any(|it| !it.is_element()))
            {
                for (number, body) in all[id].bodies().iter().enumerate() {
                    gt_core::checkpoint();
                    let needed = needed_columns(body).map(|it| self.types.get(&it).copied());
                    if let Some(needed) = needed.collect::<Option<Vec<_>>>()
                        && parsed.insert((id, number), needed.clone()) != Some(needed)
                    {
                        self.add_body(id, body)?;
                    }
                    if self.refuted.is_some() {
                        return Ok(());
                    }
                }
                self.add_paths(id)?;
            }
            if self.changes > MOST_CHANGES_PER_COLUMN * (1 + columns.len() + open.len()) {
                let message =
                    format!("the types of the columns of \"{}\" do not settle", all[open[0]].name);
                return Err(Error::new(SqlState::DATATYPE_MISMATCH, message)
                    .with_hint("Cast each column to one type."));
            }
            if self.changes == before && !self.assume_text(&columns) {
                return Ok(());
            }
        }
    }

    /// As in SQL, a column that holds only NULL and strings is text. Returns whether there was one.
    fn assume_text(&mut self, columns: &[(PredicateId, usize)]) -> bool {
        let untyped = || columns.iter().filter(|it| !self.types.contains_key(it));
        let literals = |&&(id, at): &&(PredicateId, usize)| {
            let predicate = &self.model.predicates[id];
            let bodies =
                predicate.bodies().iter().filter(|_| matches!(predicate.rows, Rows::Union(_)));
            let count = bodies.filter(|body| is_literal(body, at)).count();
            (count == predicate.bodies().len(), count > 0)
        };
        let column = untyped().rev().max_by_key(literals).copied();
        self.assumed.extend(column);
        column.map(|column| self.types.insert(column, SqlType::TEXT)).is_some()
    }

    fn add_body(&mut self, id: PredicateId, body: &Rule) -> Result<()> {
        let predicate = &self.model.predicates[id];
        let types = outline(self.graph, self.model, body, &self.types)?.result_types();
        if let Rows::Shortest(_) = predicate.rows {
            // An end's column stands for the type of the ids that `nodes` lists.
            self.set((id, predicate.inputs), types[1].plain());
            return Ok(());
        }
        for (at, ty) in types.into_iter().enumerate() {
            if !predicate.columns[at].is_element() && !is_literal(body, at) {
                let known = self.types.get(&(id, at)).copied().filter(|&it| it != ty.plain());
                if known.is_some() && self.assumed.contains(&(id, at)) {
                    self.refuted = Some(((id, at), ty.plain()));
                    return Ok(());
                }
                let common = known
                    .map_or(Ok(ty), |known| self.common_type((id, at), [known, ty.plain()]))?;
                self.set((id, at), common.plain());
            }
        }
        Ok(())
    }

    fn common_type(&self, (id, at): (PredicateId, usize), pair: [SqlType; 2]) -> Result<SqlType> {
        let signature = Signature::new(SearchPath::system(), pair.to_vec());
        let union = pg::catch(|| {
            Statement::prepare("SELECT $1 UNION ALL SELECT $2", signature, Planning::Usual)
        });
        let common = union.map(|it| it.result_types()[0]).map_err(|failure| {
            let (predicate, [a, b]) = (&self.model.predicates[id], pair.map(SqlType::name));
            if !failure.error.code.0.starts_with("42") {
                return failure.error;
            }
            let (name, column) = (&predicate.name, &predicate.columns[at].name);
            let message = format!(
                "column \"{column}\" of \"{name}\" is of type {a} in one body, but {b} in another"
            );
            Error::new(SqlState::DATATYPE_MISMATCH, message)
                .with_hint("Cast one of them to the other's type.")
        })?;
        // Of two collations that conflict, the first body's stays.
        let has_conflict = common.collation == pg::Oid::INVALID
            && SqlType::of(common.oid).collation != pg::Oid::INVALID;
        Ok(if has_conflict { common.with(-1, pair[0].collation) } else { common })
    }

    fn add_paths(&mut self, id: PredicateId) -> Result<()> {
        let predicate = &self.model.predicates[id];
        let (Rows::Shortest(paths), inputs) = (&predicate.rows, predicate.inputs) else {
            return Ok(());
        };
        for at in 0..inputs {
            self.types
                .get(&(paths.steps, at))
                .copied()
                .into_iter()
                .for_each(|ty| self.set((id, at), ty));
        }
        self.set((id, inputs + PathColumn::Length as usize), SqlType::INTEGER);
        let of_steps = |column: StepColumn| (paths.steps, inputs + column as usize);
        for (column, function, source) in [
            (PathColumn::Cost, AggregateFunction::Sum, of_steps(StepColumn::Cost)),
            (PathColumn::Nodes, AggregateFunction::Collect, (id, inputs)),
            (PathColumn::Edges, AggregateFunction::Collect, of_steps(StepColumn::EdgeId)),
        ] {
            if let Some(&ty) = self.types.get(&source) {
                let result =
                    Aggregate::compile(function, ty, self.graph.search_path(&paths.node_id))?
                        .result;
                self.set((id, inputs + column as usize), result);
            }
        }
        Ok(())
    }

    fn set(&mut self, column: (PredicateId, usize), ty: SqlType) {
        self.changes += usize::from(self.types.insert(column, ty) != Some(ty));
    }
}

fn is_literal(body: &Rule, at: usize) -> bool {
    matches!(&body.outputs[at].value, OutputValue::Scalar(value) if value.is_untyped())
}
