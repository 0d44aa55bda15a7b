//! Running programs.

use std::time::Duration;

use gt_core::{LocalType, Model, Program, ProgramId, Result, TypeId};
use gt_run::{Element, Returned, Trace, TracedStep};
use serde_json::{Value as Json, json};

use super::{arguments, open_to_write};
use crate::define::{check_unnamed, name_casts};
use crate::engine::{Report, run_program};
use crate::graph::Graph;
use crate::json::{Encoder, Object};
use crate::pg::{Call, Field};
use crate::query::{match_value_types, resolve_type};

fn run_body(
    call: &Call,
    graph: &Graph,
    trace: Option<&Trace>,
) -> Result<(Model, ProgramId, Report)> {
    let body = call.text(0, "program")?;
    let (mut model, program) =
        gt_lang::check_script(&graph.checked, &body, &arguments::read(call, 1)?)?;
    check_unnamed(graph, &model, &body)?;
    name_casts(graph, &mut model)?;
    let report = run_program(graph, &model, program, trace)?;
    Ok((model.model, program, report))
}

pub fn run(call: &Call) -> Result<Field> {
    let graph = open_to_write(call, c"gt_run()")?;
    let (model, program, report) = run_body(call, &graph, None)?;
    let applied = report
        .outcome
        .applied
        .iter()
        .map(|&(rule, n)| (model[rule].name.spelled.clone(), Json::from(n)));
    let milliseconds = |time: Duration| time.as_micros() as f64 / 1000.0;
    let mut result = json!({
        "ok": report.outcome.ok,
        "steps": report.outcome.steps,
        "applied": applied.collect::<Object>(),
        "engine": report.engine,
        "ms": {
            "load": milliseconds(report.loading),
            "rewrite": milliseconds(report.rewriting),
            "store": milliseconds(report.storing),
        },
    });
    if let Some(reason) = report.engine_reason {
        result["engine_reason"] = reason.into();
    }
    if !report.outcome.results.is_empty() {
        result["result"] = results_json(&graph, &model, &model[program], &report.outcome.results)?;
    }
    Ok(Field::Jsonb(result))
}

fn results_json(
    graph: &Graph,
    model: &Model,
    program: &Program,
    results: &[Returned],
) -> Result<Json> {
    let (mut fields, mut encoder) = (Object::new(), Encoder::default());
    for (local, returned) in
        program.results.iter().map(|it| &program.locals[it.index()]).zip(results)
    {
        let field = match (returned, &local.ty) {
            (Returned::Element(element), _) => graph.element_json(&mut encoder, Some(element))?,
            (Returned::Value(value), LocalType::Scalar(ty)) => {
                encoder.value(resolve_type(graph, model, None, ty)?, value)?
            }
            (Returned::Value(_), LocalType::Element(_)) => Json::Null,
        };
        fields.insert(local.name.spelled.clone(), field);
    }
    Ok(fields.into())
}

pub fn trace(call: &Call) -> Result<Field> {
    let graph = open_to_write(call, c"gt_trace()")?;
    let trace = Trace::default();
    let (model, ..) = run_body(call, &graph, Some(&trace))?;
    let rows = call.rows();
    let mut printer = StepPrinter { graph: &graph, encoder: Encoder::default() };
    for (number, step) in (1..).zip(trace.take()) {
        let rule = &model[step.rule];
        rows.push(&[
            Field::Bigint(number),
            Field::Text(rule.name.spelled.clone()),
            Field::Jsonb(graph.match_json(
                &mut printer.encoder,
                rule,
                &step.elements,
                (&step.values, &match_value_types(&graph, &model, rule)?),
            )?),
            Field::Jsonb(printer.elements(&step.created)?),
            Field::Jsonb(printer.elements(&step.deleted)?),
            Field::Jsonb(printer.changes(&step)?),
        ])?;
    }
    Ok(Field::Null)
}

struct StepPrinter<'a> {
    graph: &'a Graph,
    encoder: Encoder,
}

impl StepPrinter<'_> {
    fn element(&mut self, ty: TypeId, element: &Element) -> Result<Json> {
        let id = self.graph.element_json(&mut self.encoder, Some(element))?;
        Ok(json!({ "type": self.graph.metamodel()[ty].name.spelled, "id": id }))
    }

    fn elements(&mut self, elements: &[(TypeId, Element)]) -> Result<Json> {
        elements.iter().map(|(ty, element)| self.element(*ty, element)).collect()
    }

    fn changes(&mut self, step: &TracedStep) -> Result<Json> {
        let (metamodel, storage) = (self.graph.metamodel(), &self.graph.storage);
        let mut changes = Vec::new();
        for (ty, element, to) in &step.retyped {
            let mut change = self.element(*ty, element)?;
            change["retyped_to"] = metamodel[*to].name.spelled.as_str().into();
            changes.push(change);
        }
        for (ty, element, attribute, value) in &step.assigned {
            let mut change = self.element(*ty, element)?;
            change["attribute"] = metamodel[*attribute].name.spelled.as_str().into();
            change["value"] = self.encoder.value(storage.attribute_type(*attribute), value)?;
            changes.push(change);
        }
        Ok(changes.into())
    }
}
