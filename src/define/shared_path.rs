//! A caller and its callees are parsed as one query, under one search path. That must change no name's meaning.

use gt_core::{Error, Result, Rule, RuleId, SqlState};
use gt_lang::Checked;
use gt_sql::{Callees, Order, Purpose, Request};

use crate::graph::Graph;
use crate::pg::{Mentions, Planning, SearchPath, Signature};
use crate::query::{callees, signature};

pub fn require_same_meanings(graph: &Graph, model: &Checked, id: RuleId) -> Result<()> {
    let caller = &model[id];
    if caller.imports.is_empty() {
        return Ok(());
    }
    let shared = graph.search_path(caller);
    for part in caller.imports.iter().filter_map(|&at| model.rule_defined_at(at)).chain([id]) {
        let mut rule = Rule { imports: Vec::new(), ..model.written(part).clone() };
        let own = graph.search_path(&rule);
        if own == shared {
            continue;
        }
        if part != id {
            rule.action = Default::default();
        }
        let rule = super::casts::named(graph, model, &rule)?.unwrap_or(rule);
        if !own_mentions(graph, model, &rule, own)?.are_same_as(&own_mentions(
            graph,
            model,
            &rule,
            shared.clone(),
        )?) {
            let message = format!(
                "a name in \"{}\" would mean another function, operator or type inside the query of \"{}\"",
                rule.name, caller.name
            );
            return Err(Error::new(SqlState::AMBIGUOUS_FUNCTION, message)
                .with_detail("A caller and its callees look for names in all their schemas, and two of those have this one.")
                .with_hint("Write the schema before the name."));
        }
    }
    Ok(())
}

/// What the rule's own expressions name under the path. Those of its callees are left out.
fn own_mentions(graph: &Graph, model: &Checked, rule: &Rule, path: SearchPath) -> Result<Mentions> {
    let callees = &Callees { is_outline: true, ..callees(graph, model, rule)? };
    let purpose = if rule.action.is_empty() { Purpose::Show } else { Purpose::Check };
    let request = Request {
        bound: rule.required.clone(),
        purpose,
        first_only: false,
        order: Order::Postgres,
        callees,
    };
    let query = graph.compiler().query(rule, &request)?;
    let signature = Signature::new(path, signature(graph, model, rule, &query)?.inputs);
    Ok(graph.statement(&query.text, signature, Planning::EachTime)?.mentions())
}
