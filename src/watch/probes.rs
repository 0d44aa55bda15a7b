//! Runs the probes of a watch's routes: each one statement for all that is given.

use gt_core::quote::qualified;
use gt_core::{AttrId, Expr, Result, TypeId};
use gt_plan::{Columns, Fit, Given, Probe};
use gt_run::{Element, Key, OnRow, Value};
use gt_sql::mapping::Column;

use super::statements::{Job, one_or_few, up_to};
use super::tables::numbered;
use super::watched::Watched;
use crate::graph::Graph;
use crate::pg::{Planning, Signature};
use crate::store::{Rows, Size};

/// A row of values travels along a route as the key of an element of no family.
pub fn as_element(values: &[Value]) -> Element {
    Element { family: TypeId(u32::MAX), key: Key::new(values) }
}

/// Stops once it has more than `most`.
pub fn probe(
    graph: &Graph,
    watched: &Watched,
    position: usize,
    given: &[Element],
    most: usize,
) -> Result<Vec<Element>> {
    let (metamodel, probe) = (graph.metamodel(), watched.routes.probe(position));
    let (given, types) = match &probe.given {
        Given::Keys(ty) => {
            let of_family = given.iter().filter(|it| it.family == metamodel[*ty].family);
            (Vec::from_iter(of_family), graph.storage.key_types(*ty).to_vec())
        }
        Given::Values(attributes) => {
            let types = attributes.iter().map(|&it| graph.storage.attribute_type(it));
            (Vec::from_iter(given), types.collect())
        }
    };
    let values = given.iter().flat_map(|it| (0..types.len()).map(|at| it.key.column(at)));
    let values = Vec::from_iter(values);
    let (rows, mut reached) = (Rows::of_values(&types, given.len(), &values), Vec::new());
    let run = |on_row: OnRow| {
        rows.parts(graph).try_for_each(|part| {
            // Without an index, PostgreSQL should read the table once for all.
            let is_looked_up = part.len() == 1 || is_indexed(graph, probe);
            let size = if is_looked_up { one_or_few(part.len()) } else { Size::Many };
            let statement = watched.statements.get(Job::Probe(position), size, || {
                let path = graph.search_path(&graph.model[watched.rule]);
                let text = text(graph, probe, &rows.source(size), is_looked_up);
                let planning = if is_looked_up { Planning::AsWritten } else { Planning::EachTime };
                graph.statement(&text, Signature::new(path, rows.inputs(size)), planning)
            })?;
            statement.run(rows.arguments(part), on_row).map(drop)
        })
    };
    up_to(most, run, &mut |row| {
        reached.push(match probe.yields {
            Columns::Key => graph.element(probe.table, Key::new(row)),
            Columns::End(end) => graph.element(metamodel.end_type(probe.table, end), Key::new(row)),
            Columns::Attributes(_) => as_element(row),
        });
        Ok(())
    })?;
    Ok(reached)
}

fn is_indexed(graph: &Graph, Probe { table, by, .. }: &Probe) -> bool {
    let has_index =
        |attributes: &[AttrId]| attributes.iter().any(|&it| graph.storage.column(it).is_indexed);
    match by {
        Fit::Equal(Columns::Key) => true,
        Fit::Equal(Columns::End(end)) => {
            graph.metamodel().reference(*table, *end).is_none_or(|it| has_index(&it.columns))
        }
        Fit::Equal(Columns::Attributes(attributes)) => has_index(attributes),
        Fit::Equations(pairs) => pairs.iter().any(|[_, own]| match own {
            Expr::Attribute(_, among) => has_index(among),
            other => matches!(other, Expr::Id(_)),
        }),
    }
}

fn text(graph: &Graph, probe: &Probe, given: &str, is_looked_up: bool) -> String {
    let mapping = &graph.storage.mapping;
    let stored = &mapping[probe.table];
    let name = |column: &Column| qualified("stored", &column.name);
    let names = |columns: &Columns| -> Vec<String> {
        match columns {
            Columns::Key => stored.key.iter().map(name).collect(),
            Columns::End(end) => {
                stored.end(*end).iter().flat_map(|it| &it.columns).map(name).collect()
            }
            Columns::Attributes(attributes) => {
                attributes.iter().map(|&it| name(&mapping[it])).collect()
            }
        }
    };
    let print = |expr: &Expr, leaf: &mut dyn FnMut(&Expr) -> Option<String>| {
        format!("({})", expr.to_sql(graph.metamodel(), &mapping.schema, leaf))
    };
    let of_row = |expr: &Expr| {
        print(expr, &mut |part| match part {
            Expr::Attribute(_, among) => among.first().map(|&it| name(&mapping[it])),
            Expr::Id(_) => stored.key.first().map(name),
            _ => None,
        })
    };
    let of_given = |expr: &Expr| {
        print(expr, &mut |part| match (part, &probe.given) {
            (Expr::Attribute(_, among), Given::Values(all)) => {
                all.iter().position(|it| among.contains(it)).map(|at| format!("given.c{}", at + 1))
            }
            (Expr::Id(_), _) => Some("given.c1".to_owned()),
            _ => None,
        })
    };
    let mut tests: Vec<String> = match &probe.by {
        Fit::Equal(columns) => {
            let own = names(columns);
            let pairs = own.iter().zip(numbered(0..own.len()));
            pairs.map(|(own, given)| format!("{own} = given.{given}")).collect()
        }
        Fit::Equations(pairs) => pairs
            .iter()
            .map(|[given, own]| format!("{} = {}", of_row(own), of_given(given)))
            .collect(),
    };
    tests.extend(probe.tests.iter().map(of_row));
    let yielded = names(&probe.yields);
    if matches!(probe.yields, Columns::End(_)) {
        tests.extend(yielded.iter().map(|it| format!("{it} IS NOT NULL")));
    }
    format!(
        "SELECT found.* FROM {given}, LATERAL (SELECT {} FROM {} AS stored WHERE {}{}) AS found",
        yielded.join(", "),
        stored.table,
        tests.join(" AND "),
        if is_looked_up { " OFFSET 0" } else { "" }
    )
}
