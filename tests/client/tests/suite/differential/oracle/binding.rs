//! The statements that take a rule's matches: calls, `let`, `for` and `backtrack`.

use std::collections::{BTreeMap, BTreeSet};

use super::super::ast::{Binder, BinderKind, Call, Callee, Capture, RuleId, Statement, Value};
use super::super::graph::Graph;
use super::program::{
    Ending, Endings, Explorer, Local, State, Unknown, and_then, arguments, local, succeed,
};
use super::{Application, Binding, with_defaults};

const MAX_ELEMENTS: usize = 32;
/// Far enough below the range of `int` that no generated expression overflows.
const MAX_MAGNITUDE: usize = 10_000;
/// Each step has ids of its own, so that a local never comes to mean a later element.
const IDS_PER_STEP: i64 = 1_000_000;

impl<'a> Explorer<'a> {
    pub fn apply(&mut self, call: &Call, scope: &[Local], state: &State) -> Endings {
        let (application, matches) = self.find(call, scope, &state.graph)?;
        if matches.is_empty() {
            return Ok([Ending::Failed].into());
        }
        let is_all = matches!(call.callee, Callee::All(_)) || application.rule.is_pattern;
        let mut endings = BTreeSet::new();
        for choice in matches.chunks(if is_all { matches.len() } else { 1 }) {
            endings.extend(step(&application, rule_of(call), choice, state)?.0);
        }
        Ok(endings)
    }

    pub fn bind(
        &mut self,
        binder: &Binder,
        body: &Statement,
        scope: &[Local],
        state: &State,
    ) -> Endings {
        let (application, matches) = self.find(&binder.call, scope, &state.graph)?;
        if binder.kind == BinderKind::For {
            return self.for_each(binder, body, scope, state, rounds(&application, matches));
        }
        let mut endings = BTreeSet::new();
        let (mut any_fails, mut all_fail) = (matches.is_empty(), true);
        for choice in matches.chunks(1) {
            let (stepped, comatch) = step(&application, rule_of(&binder.call), choice, state)?;
            let inner = captured(binder, scope, &comatch, &state.graph);
            let mut rest = and_then(stepped, |next| self.execute(body, &inner, &next))?;
            let fails = rest.remove(&Ending::Failed);
            (any_fails, all_fail) = (any_fails || fails, all_fail && fails);
            endings.extend(rest);
        }
        let fails = if binder.kind == BinderKind::Let { any_fails } else { all_fail };
        endings.extend(fails.then_some(Ending::Failed));
        Ok(endings)
    }

    /// Takes the rounds in every order.
    fn for_each(
        &mut self,
        binder: &Binder,
        body: &Statement,
        scope: &[Local],
        start: &State,
        rounds: Vec<Vec<Binding>>,
    ) -> Endings {
        let mut endings = BTreeSet::new();
        let mut frontier = BTreeSet::from([(start.clone(), BTreeSet::from_iter(0..rounds.len()))]);
        for _ in &rounds {
            for (state, to_do) in std::mem::take(&mut frontier) {
                let (_, current) = self.find(&binder.call, scope, &state.graph)?;
                for &round in &to_do {
                    let after = if rounds[round].iter().any(|m| current.contains(m)) {
                        let inner = captured(binder, scope, &rounds[round][0], &start.graph);
                        self.execute(body, &inner, &state)?
                    } else {
                        succeed(state.clone())?
                    };
                    endings.extend(and_then(after, |next| {
                        frontier.insert((next, &to_do - &[round].into()));
                        Ok(BTreeSet::new())
                    })?);
                }
            }
        }
        endings.extend(frontier.into_iter().map(|(state, _)| Ending::Succeeded(state)));
        Ok(endings)
    }

    fn find<'g>(
        &mut self,
        call: &Call,
        scope: &[Local],
        graph: &'g Graph,
    ) -> Result<(Application<'g>, Vec<Binding>), Unknown>
    where
        'a: 'g,
    {
        let rule = &self.definitions.rules[rule_of(call)];
        let arguments = with_defaults(&rule.parameters, &arguments(call, scope));
        let application =
            Application { metamodel: &self.definitions.metamodel, rule, arguments, graph };
        let mut matches = application.matches();
        for (x, given) in &call.elements {
            matches.retain(|m| m[*x].map(Local::Element) == Some(local(given, scope)));
        }
        self.spend(1 + matches.len())?;
        Ok((application, matches))
    }
}

fn rule_of(call: &Call) -> RuleId {
    match call.callee {
        Callee::Once(id) | Callee::All(id) => id,
        Callee::Program(_) => panic!("a program has no matches"),
    }
}

/// The matches behind each round of a `for`: one, or those of one distinct row.
fn rounds(application: &Application, matches: Vec<Binding>) -> Vec<Vec<Binding>> {
    if !application.rule.returns.as_ref().is_some_and(|returns| returns.distinct) {
        return matches.into_iter().map(|m| vec![m]).collect();
    }
    let mut rows: BTreeMap<String, Vec<Binding>> = BTreeMap::new();
    for m in matches {
        rows.entry(application.rows(std::slice::from_ref(&m))[0].to_string()).or_default().push(m);
    }
    rows.into_values().collect()
}

fn captured(binder: &Binder, scope: &[Local], binding: &Binding, graph: &Graph) -> Vec<Local> {
    let key = |x: usize| binding[x].expect("a bound variable");
    let captures = binder.captures.iter().map(|capture| match *capture {
        Capture::Element(x) => Local::Element(key(x)),
        Capture::Attribute(x, id) => Local::Value(graph.elements[&key(x)].values[&id].clone()),
    });
    scope.iter().cloned().chain(captures).collect()
}

/// Also returns the first match, with its new elements.
fn step(
    application: &Application,
    rule: RuleId,
    matches: &[Binding],
    state: &State,
) -> Result<(BTreeSet<Ending>, Binding), Unknown> {
    if application.rule.is_pattern {
        return Ok((succeed(state.clone())?, matches[0].clone()));
    }
    let last_id = -IDS_PER_STEP * state.steps() as i64;
    let mut rewrite = application.rewrite_with_ids_below(last_id, matches);
    if rewrite.is_unspecified || rewrite.graph.as_ref().is_some_and(is_too_large) {
        return Err(Unknown);
    }
    let mut endings: BTreeSet<_> = rewrite.errors.into_iter().map(Ending::Error).collect();
    let mut applied = state.applied.clone();
    applied[rule] += matches.len();
    endings.extend(rewrite.graph.map(|graph| Ending::Succeeded(State { graph, applied })));
    Ok((endings, rewrite.comatches.swap_remove(0)))
}

fn is_too_large(graph: &Graph) -> bool {
    let mut values = graph.elements.values().flat_map(|element| element.values.values());
    graph.elements.len() > MAX_ELEMENTS
        || values.any(|value| match value {
            Value::Int(number) => number.unsigned_abs() as usize > MAX_MAGNITUDE,
            Value::Text(text) => text.len() > MAX_MAGNITUDE / 100,
            Value::Null | Value::Bool(_) => false,
        })
}
