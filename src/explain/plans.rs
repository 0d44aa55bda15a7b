//! How a rule would be matched.

use gt_core::{Result, RuleKind};
use gt_run::Value;
use gt_sql::Purpose;

use crate::query::{Estimates, Question, inputs, signature};

use crate::engine::{Task, lock_plan};
use crate::pg::Statement;

pub fn explain(task: &Task) -> Result<Vec<String>> {
    let Task { graph, model, arguments, .. } = task;
    let rule = &model[task.rule];
    let estimates = Estimates::new(graph);
    let bound = Vec::from_iter(arguments.bound());

    let mut lines = Vec::new();
    let mut section = |title: &str, body: Vec<String>| {
        lines.push(format!("{title}:"));
        lines.extend(body.iter().map(|line| format!("  {line}")));
    };
    section("Search plan", gt_why::describe_plan(graph.metamodel(), rule, &bound, &estimates));

    let counts = estimates
        .known()
        .into_iter()
        .map(|(ty, count)| format!("{}: {count:.0}", graph.metamodel()[ty].name));
    section("Counts", counts.collect());

    if let Some(lines) = crate::watch::describe(graph, task.rule)? {
        section("Watch", lines);
    }

    for (title, lines) in crate::watch::describe_invariants(graph, task.rule)? {
        section(&title, lines);
    }

    let mut uses = vec![("all matches", Purpose::Show, false)];
    if rule.kind == RuleKind::Rule {
        section("Locks", locks(task)?);
        uses.push(("one rewrite", Purpose::Rewrite, true));
    }
    for (title, purpose, first_only) in uses {
        let question = Question::new(task.rule, arguments, purpose, first_only);
        let (query, planning) = question.compile(graph, model, &estimates)?;
        section(&format!("SQL for {title}"), query.text.lines().map(str::to_owned).collect());

        let statement = Statement::prepare(
            &format!("EXPLAIN {}", query.text),
            signature(graph, model, rule, &query)?,
            planning,
        )?;
        let mut query_plan = Vec::new();
        statement.run(inputs(&query, arguments, &[]), &mut |row| {
            if let [Value::Text(line)] = row {
                query_plan.push(line.to_string());
            }
            Ok(())
        })?;
        section(&format!("PostgreSQL's plan for {title}"), query_plan);
    }
    Ok(lines)
}

fn locks(Task { graph, model, rule, .. }: &Task) -> Result<Vec<String>> {
    let start = "With gt.locking = match or skip_locked, gt_apply";
    Ok(match lock_plan(graph, *rule)? {
        Err(obstacle) => vec![format!("{start} takes the graph's lock, because {obstacle}.")],
        Ok(plan) => {
            let rows = plan.describe(graph.metamodel(), &model[*rule]);
            let head = format!(
                "{start} needs {}",
                if rows.is_empty() { "no row lock." } else { "only row locks:" }
            );
            [head].into_iter().chain(rows.iter().map(|line| format!("  {line}"))).collect()
        }
    })
}
