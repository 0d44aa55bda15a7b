//! The rows of a predicate that SQL cannot say, as `gt_rows` gives them to a query or a view.

use std::cell::RefCell;
use std::mem::ManuallyDrop;
use std::rc::{Rc, Weak};

use gt_core::{Error, Model, Predicate, Result, Rows, ScalarType, SqlState};
use gt_run::{OnRow, Value};
use gt_solve::{Question, Solver};
use gt_sql::Role;

use super::lookups::{InTables, Layout, Tables};
use super::{Calculator, resolve_type};
use crate::graph::{self, Graph, Home};
use crate::pg::{SqlType, settings};

/// Rows that earlier calls have found are kept while they take less than this share of `gt.memory_limit`.
const KEPT_SHARE: usize = 4;

/// The definitions from which a running query was made. They may include unnamed ones.
#[derive(Clone)]
pub struct Setting {
    pub graph: Weak<Graph>,
    pub model: Rc<Model>,
}

thread_local! {
    // Never dropped: at exit, PostgreSQL is gone before the thread's destructors run.
    static SETTING: ManuallyDrop<RefCell<Option<Setting>>> = ManuallyDrop::default();
}

impl Setting {
    /// `gt_rows` finds its predicates here while `work` runs.
    pub fn around<T>(&self, work: impl FnOnce() -> T) -> T {
        struct Restore(Option<Setting>);
        impl Drop for Restore {
            fn drop(&mut self) {
                SETTING.with(|it| it.replace(self.0.take()));
            }
        }
        let _outer = Restore(SETTING.with(|it| it.replace(Some(self.clone()))));
        work()
    }
}

/// One question to a predicate, which a query asks with one key after another.
pub struct Solving {
    tables: Tables,
    solver: Solver<InTables>,
    question: Question,
    key: Layout,
    answer: Layout,
}

impl Solving {
    /// `roles` has a [`Role`]'s letter for each column of the predicate that has the key `name`.
    pub fn new(home: &Home, name: &str, roles: &str) -> Result<Self> {
        let running = SETTING
            .with(|it| it.borrow().clone())
            .and_then(|it| Some((it.graph.upgrade()?, it.model)));
        let (graph, model) = match running
            .filter(|it| it.0.home == *home && it.1.predicates.find(name).is_some())
        {
            Some(running) => running,
            None => graph::open(home).map(|graph| (graph.clone(), Rc::new(graph.model.clone())))?,
        };
        let roles =
            roles.chars().map(Role::of_letter).collect::<Option<Vec<_>>>().unwrap_or_default();
        let id = model.predicates.find(name).filter(|&id| fits(&model.predicates[id], &roles)).ok_or_else(|| {
            let message = format!("graph \"{}\" has no pattern {name} with these columns", home.name);
            Error::new(SqlState::OBJECT_NOT_IN_PREREQUISITE_STATE, message)
                .with_hint("It may have been changed since the query was made. gt_sql gives the current query.")
        })?;
        let (predicate, mut key, mut answer) =
            (&model.predicates[id], Layout::default(), Layout::default());
        let first = match &predicate.rows {
            Rows::Union(_) => predicate.bodies().first(),
            Rows::Shortest(paths) => model.predicates[paths.steps].bodies().first(),
        };
        for parameter in first.iter().flat_map(|body| &body.parameters) {
            key.add_value(resolve_type(&graph, &model, first, &parameter.ty)?);
        }
        for (at, (column, role)) in predicate.columns.iter().zip(&roles).enumerate() {
            let layout = match role {
                Role::Given => &mut key,
                Role::Wanted => &mut answer,
                Role::Ignored => continue,
            };
            match column.is_element() {
                true => layout.add_element(&graph, &column.types),
                false => layout.add_value(resolve_type(
                    &graph,
                    &model,
                    None,
                    &ScalarType::Column(id, at),
                )?),
            }
        }
        // A row must have a column.
        answer.types.extend(answer.types.is_empty().then(|| SqlType::of(pgrx::pg_sys::BOOLOID)));
        let are = |wanted| roles.iter().map(|&role| role == wanted).collect();
        Ok(Self {
            solver: Solver::new(
                model.metamodel.clone(),
                model.predicates.clone(),
                id,
                settings::max_steps(),
            ),
            question: Question {
                predicate: id,
                is_given: are(Role::Given),
                is_wanted: are(Role::Wanted),
            },
            tables: Tables { calculator: Calculator::new(graph, model), bytes: 0 },
            key,
            answer,
        })
    }

    pub fn key_types(&self) -> &[SqlType] {
        &self.key.types
    }

    pub fn result_types(&self) -> &[SqlType] {
        &self.answer.types
    }

    pub fn answer(&mut self, key: &[Value], on_row: OnRow) -> Result<()> {
        let Self { tables, solver, question, answer, .. } = self;
        if tables.bytes > settings::memory_limit_bytes() / KEPT_SHARE {
            solver.reset();
            tables.bytes = 0;
        }
        let Calculator { graph, model, .. } = &tables.calculator;
        let setting = Setting { graph: Rc::downgrade(graph), model: model.clone() };
        let (key, mut values) = (Vec::from_iter(self.key.read(key)), Vec::new());
        setting.around(|| {
            solver.answer(tables, question, &key, &mut |row| {
                values.clear();
                let wanted = row.iter().zip(&question.is_wanted).filter(|it| *it.1);
                answer.write(wanted.map(|it| it.0), &mut values);
                on_row(&values)
            })
        })
    }
}

fn fits(predicate: &Predicate, roles: &[Role]) -> bool {
    let (columns, inputs) = (&predicate.columns, predicate.inputs);
    let is_given = |at: usize| roles[at] == Role::Given;
    roles.len() == columns.len()
        && (0..inputs).all(is_given)
        && (inputs..columns.len())
            .all(|at| !is_given(at) || columns[at].is_element() && !predicate.is_limited())
        && (matches!(predicate.rows, Rows::Union(_)) || is_given(inputs) || is_given(inputs + 1))
}
