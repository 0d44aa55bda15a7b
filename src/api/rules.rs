//! Matching and rewriting.

use gt_core::{Error, Result, RuleId, RuleKind, SqlState};
use gt_lang::Checked;

use super::{arguments, home, open_to_write};
use crate::define::check_unnamed;
use crate::engine::{self, Task};
use crate::explain;
use crate::graph::{self, Graph};
use crate::json::{Encoder, Object};
use crate::pg::{self, Call, Field};
use crate::query::match_value_types;

type Check = fn(&Checked, &str, &Object) -> Result<(Checked, RuleId)>;

fn named<'a>(call: &Call, graph: &'a Graph) -> Result<Task<'a>> {
    task(call, graph, graph.checked.find_rule(&call.text(0, "rule")?)?)
}

/// The lines about a rule, a pattern or a constraint, or about each rule of a trigger.
fn describe(call: &Call, lines: fn(&Task) -> Result<Vec<String>>) -> Result<Field> {
    let graph = graph::open(&home(call, 2)?)?;
    let (rules, mut all) = (graph.checked.find_rules(&call.text(0, "rule")?)?, Vec::new());
    for &rule in &rules {
        let lines = lines(&task(call, &graph, rule)?)?.into_iter();
        match rules.len() {
            1 => all.extend(lines),
            _ => {
                all.push(format!("Rule {}:", graph.model[rule].name));
                all.extend(lines.map(|line| format!("  {line}")));
            }
        }
    }
    call.lines(all)
}

fn task<'a>(call: &Call, graph: &'a Graph, rule: RuleId) -> Result<Task<'a>> {
    let args = arguments::read(call, 1)?;
    arguments::reject_unknown_keys(&graph.model[rule], &args)?;
    Ok(Task {
        graph,
        model: &graph.model,
        rule,
        arguments: arguments::bind(graph, &graph.model, &graph.model[rule], &args)?,
    })
}

fn named_rule<'a>(call: &Call, graph: &'a Graph) -> Result<Task<'a>> {
    let task = named(call, graph)?;
    let rule = &graph.model[task.rule];
    if rule.kind != RuleKind::Rule {
        let error = Error::new(
            SqlState::WRONG_OBJECT_TYPE,
            format!(
                "\"{}\" is a {}, not a rule",
                rule.name,
                graph.checked.kind_of(task.rule).as_str()
            ),
        );
        return Err(error.with_hint("gt_match lists its matches."));
    }
    Ok(task)
}

fn with_unnamed<T>(
    call: &Call,
    graph: &Graph,
    check: Check,
    work: impl FnOnce(&Task) -> Result<T>,
) -> Result<T> {
    let (body, args) = (call.text(0, "body")?, arguments::read(call, 1)?);
    let (model, rule) = check(&graph.checked, &body, &args)?;
    check_unnamed(graph, &model, &body)?;
    work(&Task {
        graph,
        model: &model,
        rule,
        arguments: arguments::bind(graph, &model, &model[rule], &args)?,
    })
}

fn show(call: &Call, task: &Task) -> Result<Field> {
    let rows = call.rows();
    task.show(&mut |found| rows.push(&[Field::Jsonb(found)]))?;
    Ok(Field::Null)
}

pub fn matches(call: &Call) -> Result<Field> {
    loop {
        let graph = graph::open(&home(call, 2)?)?;
        let task = named(call, &graph)?;
        if graph.holds_for(&graph.model[task.rule])? {
            return show(call, &task);
        }
    }
}

pub fn query(call: &Call) -> Result<Field> {
    with_unnamed(call, &*graph::open(&home(call, 2)?)?, gt_lang::check_query, |task| {
        show(call, task)
    })
}

pub fn explain(call: &Call) -> Result<Field> {
    describe(call, explain::explain)
}

pub fn why_not(call: &Call) -> Result<Field> {
    describe(call, explain::why_not)
}

pub fn apply(call: &Call) -> Result<Field> {
    pg::require_writable(c"gt_apply()");
    let rule = |graph: &Graph| graph.checked.find_rule(&call.text(0, "rule")?);
    let (graph, row_locks) = engine::open_to_apply(&home(call, 2)?, rule)?;
    let task = named_rule(call, &graph)?;
    let found = match row_locks {
        Some(plan) => task.apply_locking_rows(&plan)?,
        None => task.apply()?,
    };
    let Some(found) = found else { return Ok(Field::Null) };
    Ok(Field::Jsonb(graph.match_json(
        &mut Encoder::default(),
        &graph.model[task.rule],
        &found.elements,
        (&found.values, &match_value_types(&graph, &graph.model, &graph.model[task.rule])?),
    )?))
}

pub fn apply_all(call: &Call) -> Result<Field> {
    let graph = open_to_write(call, c"gt_apply_all()")?;
    Ok(Field::Bigint(named_rule(call, &graph)?.apply_all()?.cast_signed()))
}

pub fn execute(call: &Call) -> Result<Field> {
    let graph = open_to_write(call, c"gt_execute()")?;
    Ok(Field::Bigint(
        with_unnamed(call, &graph, gt_lang::check_rewrite, |task| task.apply_all())?.cast_signed(),
    ))
}
