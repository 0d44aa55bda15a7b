//! The search for a watch's matches around many seeds of one variable, in one query.

use std::cell::Cell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use gt_core::{Result, VarId};
use gt_run::{Element, OnRow};
use gt_solve::Datum;
use gt_sql::Order;

use super::statements::one_or_few;
use super::watched::Watched;
use crate::graph::Graph;
use crate::pg::{Planning, Signature, Statement};
use crate::query::{Estimates, Layout, Setting, callees};
use crate::store::{Rows, Size};

/// As the tables change, a search is planned again once it has run this many times as long as
/// planning took. The factor doubles for as long as the plan comes out the same.
const FIRST_PATIENCE: u32 = 16;
const MOST_PATIENCE: u32 = 512;

pub struct Search {
    statement: Rc<Statement>,
    /// Where it calls `gt_rows`.
    setting: Option<Setting>,
    patience: u32,
    time_left: Cell<Duration>,
}

impl Search {
    fn get(
        graph: &Graph,
        watched: &Watched,
        variable: VarId,
        keys: &Rows,
        size: Size,
    ) -> Result<Rc<Self>> {
        let searches = &watched.statements.searches;
        let previous = searches.borrow().get(&(variable, size)).cloned();
        if let Some(search) = previous.clone().filter(|it| !it.time_left.get().is_zero()) {
            return Ok(search);
        }
        let (start, rule) = (Instant::now(), &graph.model[watched.rule]);
        let query = graph.compiler().around(
            rule,
            (variable, &format!("SELECT * FROM {}", keys.source(size))),
            Order::Planned(&Estimates::new(graph)),
            &callees(graph, &graph.model, rule)?,
        )?;
        let signature = Signature::new(graph.search_path(rule), keys.inputs(size));
        let statement = graph.statement(&query.text, signature, Planning::AsWritten)?;
        let same = previous.filter(|it| Rc::ptr_eq(&it.statement, &statement));
        let patience =
            same.as_ref().map_or(FIRST_PATIENCE, |it| MOST_PATIENCE.min(2 * it.patience));
        if same.is_none() && size == Size::Few {
            // PostgreSQL plans it on its first run, whose time would say nothing of the next.
            statement.run(keys.arguments(0..0), &mut |_| Ok(()))?;
        }
        let setting = (!query.solved.is_empty())
            .then(|| Setting { graph: graph.shared.clone(), model: Rc::new(graph.model.clone()) });
        let time_left = Cell::new(start.elapsed() * patience);
        let search = Rc::new(Self { statement, setting, patience, time_left });
        searches.borrow_mut().insert((variable, size), search.clone());
        Ok(search)
    }
}

/// Returns the time that it took, without planning.
pub fn search_around(
    graph: &Graph,
    watched: &Watched,
    variable: VarId,
    elements: &[&Element],
    on_row: OnRow,
) -> Result<Duration> {
    let (mut layout, mut values) = (Layout::default(), Vec::new());
    layout.add_element(graph, &graph.model[watched.rule][variable].types);
    for &element in elements {
        layout.write([&Datum::Element(element.clone())].into_iter(), &mut values);
    }
    let keys = Rows::of_values(&layout.types, values.len() / layout.types.len(), &values);
    let mut total = Duration::ZERO;
    for part in keys.parts(graph) {
        let search = Search::get(graph, watched, variable, &keys, one_or_few(part.len()))?;
        let start = Instant::now();
        let run = || search.statement.run(keys.arguments(part), on_row);
        match &search.setting {
            Some(setting) => setting.around(run),
            None => run(),
        }?;
        search.time_left.set(search.time_left.get().saturating_sub(start.elapsed()));
        total += start.elapsed();
    }
    Ok(total)
}
