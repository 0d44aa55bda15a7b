//! Defines what could be translated, and reports the rest.

use gt_core::{Error, Result, SqlState};
use gt_lang::Accept;
use gt_lang::print::outline::name_for;
use rustc_hash::FxHashMap;

use crate::Graph;
use crate::model::*;
use crate::read::Tree;
use crate::translate::{Definition, call_order};

pub fn all(
    tree: &Tree,
    units: &[Unit],
    mut definitions: Vec<Definition>,
    graph: &mut dyn Graph,
) -> Result<()> {
    let (order, positions) =
        (call_order(units), units.iter().zip(0..).map(|(it, at)| (it.id, at)).collect());
    for group in &order {
        leave_out_callers(group, units, &positions, &mut definitions);
    }
    require_metamodel(tree, &definitions)?;
    let whole = sources(0..units.len(), units, &definitions);
    // One definition that gt refuses must not take the others with it.
    if !whole.is_empty() && refusal(graph.define(&whole, Accept::Behaviour))?.is_some() {
        for group in &order {
            leave_out_callers(group, units, &positions, &mut definitions);
            let source = sources(group.iter().copied(), units, &definitions);
            if !source.is_empty()
                && let Some(error) = refusal(graph.define(&source, Accept::Behaviour))?
            {
                for &index in group {
                    let text = format!("gt refuses its translation: {}", error.message);
                    definitions[index].translated = refuse(units[index].id, text);
                }
            }
        }
    }
    for (unit, definition) in units.iter().zip(&definitions) {
        report(tree, unit, definition, graph);
    }
    Ok(())
}

/// Units that call each other stand or fall together.
fn leave_out_callers(
    group: &[usize],
    units: &[Unit],
    positions: &FxHashMap<Id, usize>,
    definitions: &mut [Definition],
) {
    loop {
        gt_core::checkpoint();
        let mut is_settled = true;
        for &index in group {
            let callees =
                units[index].callees().into_iter().filter_map(|it| positions.get(&it).copied());
            let mut missing =
                callees.filter(|&it| units[it].is_activated && definitions[it].translated.is_err());
            let Some(callee) = missing.next().map(|it| &units[it]) else { continue };
            // What it seems to lack of a missing callee is no fault of its own.
            let is_cause =
                |it: &Reason| it.at == units[index].id && it.text.starts_with("it calls");
            let is_inside = group.contains(&positions[&callee.id]);
            if definitions[index]
                .translated
                .as_ref()
                .err()
                .is_none_or(|it| !is_inside && !is_cause(it))
            {
                let text = format!("it calls {}, which is left out", describe(callee));
                definitions[index].translated = refuse(units[index].id, text);
                is_settled = false;
            }
        }
        if is_settled {
            return;
        }
    }
}

/// It is an error if nothing can be defined for want of types.
fn require_metamodel(tree: &Tree, definitions: &[Definition]) -> Result<()> {
    let reasons: Option<Vec<_>> =
        definitions.iter().map(|it| it.translated.as_ref().err()).collect();
    match reasons.unwrap_or_default().into_iter().find(|it| it.lacks_type) {
        Some(reason) => {
            let error =
                Error::new(SqlState::UNDEFINED_OBJECT, &reason.text).with_hint(IMPORT_METAMODEL);
            Err(tree.locate(reason.at, error))
        }
        None => Ok(()),
    }
}

const IMPORT_METAMODEL: &str = "Import the module's .ecore files first.";

fn sources(
    chosen: impl Iterator<Item = usize>,
    units: &[Unit],
    definitions: &[Definition],
) -> String {
    let mut sources = Vec::new();
    for index in chosen {
        let Ok(translated) = &definitions[index].translated else { continue };
        let mut declaration = translated.declaration.clone();
        declaration.name = definitions[index].name.clone();
        declaration.comment = units[index].description.clone();
        sources.extend(translated.helpers.iter().chain([&declaration]).map(|it| it.source()));
    }
    sources.join("\n")
}

/// The error, if it is about the source. Any other ends the import.
fn refusal(outcome: Result<()>) -> Result<Option<Error>> {
    let Err(error) = outcome else { return Ok(None) };
    let is_about_source = ["0A", "22", "42", "54"].iter().any(|it| error.code.0.starts_with(it));
    if is_about_source && error.code != SqlState::INSUFFICIENT_PRIVILEGE {
        Ok(Some(error))
    } else {
        Err(error)
    }
}

fn report(
    tree: &Tree,
    unit: &Unit,
    Definition { name, translated }: &Definition,
    graph: &mut dyn Graph,
) {
    let (who, at) =
        (describe(unit), |id, text| tree.locate(id, Error::new(SqlState::WARNING, text)));
    let remarks = match translated {
        Ok(translated) => &translated.remarks,
        Err(reason) => {
            let stays =
                if graph.kind_of(name).is_some() { "; its earlier definition stays" } else { "" };
            let warning = at(reason.at, format!("{who} is left out: {}{stays}", reason.text));
            let hint =
                if reason.lacks_type { IMPORT_METAMODEL } else { "Write it in gt's language." };
            return graph.warn(warning.with_hint(hint));
        }
    };
    let mut notices = Vec::new();
    if name.spelled != unit.name {
        notices.push(at(
            unit.id,
            format!("{who} is called \"{name}\", since its own name is taken or not allowed"),
        ));
    } else if *name != gt_core::Name::unquoted(&unit.name) && *name != name_for(&unit.name) {
        notices.push(at(
            unit.id,
            format!(
                "{who} needs double quotes in a program, since its name is taken in lower case"
            ),
        ));
    }
    if !unit.is_activated {
        notices.push(at(
            unit.id,
            format!("{who} is not activated, so the units that call it skip it"),
        ));
    }
    for (index, remark) in remarks.iter().enumerate() {
        gt_core::checkpoint();
        if !remarks[..index].iter().any(|it| it.text == remark.text) {
            notices.push(at(remark.at, format!("{who}: {}", remark.text)));
        }
    }
    notices.into_iter().for_each(|it| graph.notice(it.message.clone()));
}

fn describe(unit: &Unit) -> String {
    format!("{} \"{}\"", if unit.is_rule { "rule" } else { "unit" }, unit.name)
}
