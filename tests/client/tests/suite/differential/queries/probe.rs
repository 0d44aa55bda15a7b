//! The statements that are put to gt, each with the oracle's answer.

use fastrand::Rng;
use serde_json::{Value as Json, json};

use super::ast::{Definition, Value};
use super::graph::{Graph, Storage, to_json};
use super::oracle::{Bindings, Oracle};
use super::{parse, rewrite};

/// `for` loops call this rule, to record the order in which they visit nodes.
pub const MARK: &str = "rule mark(r N) { match (r) where r.w is null \
    set r.w = count { (z:N) where z.w is not null } }";

pub struct Probe {
    pub kind: &'static str,
    /// Each row that it returns is one JSON value.
    pub sql: String,
    pub expected: Vec<Json>,
    pub is_ordered: bool,
    /// Whether the answer is more than nothing: it has rows, or the graph has changed.
    pub is_telling: bool,
}

pub fn has_view(definition: &Definition) -> bool {
    definition.parameters.iter().all(|(_, default)| default.is_some())
}

/// `from` gives the columns that `column` reads.
fn listing(
    kind: &'static str,
    oracle: &Oracle,
    definition: &Definition,
    args: &Bindings,
    from: &str,
    column: fn(&str) -> String,
) -> Probe {
    let columns: Vec<_> = definition.columns().into_iter().map(column).collect();
    let found = oracle.matches(definition, args);
    let query = &definition.query;
    Probe {
        kind,
        sql: format!("SELECT jsonb_build_array({}) FROM {from} r", columns.join(", ")),
        is_telling: !found.is_empty(),
        expected: found.into_iter().map(|found| to_json(&Value::Array(found.row))).collect(),
        is_ordered: !kind.starts_with("watch")
            && (!query.order.is_empty() || query.limit.is_some()),
    }
}

/// Reads a view, or a watch's table.
pub fn table(kind: &'static str, oracle: &Oracle, definition: &Definition, name: &str) -> Probe {
    listing(kind, oracle, definition, &Bindings::new(), name, |column| format!("r.{column}"))
}

/// `gt_match` with neither, either and both of the columns `a` and `b` bound.
pub fn matches(rng: &mut Rng, oracle: &Oracle, definition: &Definition) -> Vec<Probe> {
    let choices: [(_, &[&str]); 4] =
        [("match", &[]), ("first end", &["a"]), ("second end", &["b"]), ("both ends", &["a", "b"])];
    let (columns, graph) = (definition.columns(), oracle.graph);
    let mut probes = Vec::new();
    for (kind, bound) in choices.into_iter().filter(|(_, b)| b.iter().all(|c| columns.contains(c)))
    {
        let mut args = Bindings::new();
        for (name, default) in &definition.parameters {
            if default.is_none() {
                args.insert(name.clone(), Value::Element(graph.pick(rng, "N")));
            } else if rng.bool() {
                args.insert(name.clone(), Value::Int(rng.i64(0..4)));
            }
        }
        // The ends come from two matches, so they have the right types but need not fit together.
        let found = oracle.matches(definition, &args);
        if found.is_empty() && !bound.is_empty() {
            continue;
        }
        for name in bound {
            let chosen = &found[rng.u32(..found.len() as u32) as usize];
            args.insert(name.to_string(), chosen.bindings[*name].clone());
        }
        let argument = |(name, value): (&String, &Value)| match value {
            Value::Element(id) => (name.clone(), graph.storage.key(*id)),
            other => (name.clone(), to_json(other)),
        };
        let json: Json = args.iter().map(argument).collect();
        let from = format!("gt_match('{}', '{json}')", definition.name);
        probes.push(listing(kind, oracle, definition, &args, &from, |c| format!("r -> '{c}'")));
    }
    probes
}

/// Programs that use the definition. `total` is an expression for `let`.
pub fn programs(oracle: &Oracle, definition: &Definition, total: &str) -> Vec<Probe> {
    let (name, is_ordered) = (&definition.name, !definition.query.order.is_empty());
    let mut runs = Vec::new();
    if !definition.effects.is_empty() {
        runs.push((
            "all",
            format!("(all {name})?"),
            rewrite::apply(oracle, definition, usize::MAX),
        ));
        runs.push((
            "rounds",
            format!("(all {name})*"),
            rewrite::repeat(oracle, definition, usize::MAX),
        ));
        if is_ordered {
            runs.push(("first match", format!("{name}?"), rewrite::apply(oracle, definition, 1)));
            runs.push(("loop", format!("{name}*"), rewrite::repeat(oracle, definition, 1)));
        }
    } else if is_ordered && has_view(definition) && definition.columns()[0] == "a" {
        let program = format!("for m in {name} do mark(r: m.a)? end");
        runs.push(("for", program, Some(marked(oracle, definition))));
    }
    let run = |(kind, program, after): (_, String, Option<Graph>)| {
        Some(run(kind, oracle, &program, &after?, total))
    };
    runs.into_iter().filter_map(run).collect()
}

/// What `let` reads of the first match of an ordered pattern.
pub fn first(oracle: &Oracle, pattern: &Definition) -> Option<Probe> {
    if pattern.query.order.is_empty() || !pattern.effects.is_empty() || !has_view(pattern) {
        return None;
    }
    let columns: Vec<_> = pattern.columns().iter().map(|c| format!("m.{c} as {c}")).collect();
    let program = format!("let m = {}; return {}", pattern.name, columns.join(", "));
    let from = format!("(SELECT * FROM gt_run('{program}') run WHERE run ? 'result')");
    let column = |column: &str| format!("run -> 'result' -> '{column}'");
    let mut probe = listing("let", oracle, pattern, &Bindings::new(), &from, column);
    probe.expected.truncate(1);
    Some(probe).filter(|probe| probe.is_telling)
}

fn marked(oracle: &Oracle, pattern: &Definition) -> Graph {
    let (mut graph, mut rank) = (oracle.graph.clone(), 0);
    for found in oracle.matches(pattern, &Bindings::new()) {
        if let Value::Element(id) = &found.row[0]
            && let Some(w @ Value::Null) =
                graph.elements.get_mut(id).and_then(|a| a.values.get_mut("w"))
        {
            *w = Value::Int(rank);
            rank += 1;
        }
    }
    graph
}

/// Gives `total` before and after the program, and then the stored nodes and `e` edges.
fn run(kind: &'static str, oracle: &Oracle, program: &str, after: &Graph, total: &str) -> Probe {
    let expr = parse::expression(total);
    let value =
        |graph| to_json(&Oracle::new(graph, oracle.definitions).value(&expr, &Bindings::new()));
    let mut expected = vec![json!({"earlier": value(oracle.graph), "later": value(after)})];
    for id in after.ids("N") {
        let values = &after.elements[&id].values;
        expected.push(json!([id, to_json(&values["v"]), to_json(&values["w"])]));
    }
    expected.extend(after.ids("e").into_iter().map(Json::from));
    let storage = after.storage;
    let key = if storage == Storage::CompositeKeys {
        "jsonb_build_array(id1, id2)"
    } else {
        "to_jsonb(id)"
    };
    let sql = format!(
        "SELECT gt_run('let t := {total}; {program}; return t as earlier, {total} as later') -> 'result';\n\
         SELECT jsonb_build_array({key}, v, w) FROM {} UNION ALL SELECT {key} FROM {}",
        storage.table("n"),
        storage.table("e")
    );
    Probe {
        kind,
        sql,
        expected,
        is_ordered: false,
        is_telling: after.elements != oracle.graph.elements,
    }
}
