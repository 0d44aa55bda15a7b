//! Changes by plain SQL and by rules. Many close a cycle, which random edges seldom would.

use gt_tests::{ENGINES, literal};

use super::super::super::super::generate::{Change, Kind};
use super::super::super::ast::Value;
use super::super::super::graph::{Graph, pick};
use super::super::{Case, Layout};
use super::stored::key;

/// Many that follow a new violation may mend it, by taking an edge from the `culprit`.
pub fn change(case: &mut Case, graph: &Graph, culprit: Option<i64>) -> Change {
    let sql = match case.rng.u32(..10) {
        0..=4 if culprit.is_some() => removal(case, graph, culprit),
        0..=2 => return rule(case, graph),
        3..=4 => closing_statement(case, graph),
        5..=6 => removal(case, graph, None),
        _ => case.change(),
    };
    let kind = match sql.split(' ').next() {
        Some("INSERT") => Kind::Insert,
        Some("DELETE") => Kind::Delete,
        _ => Kind::UpdateAttribute,
    };
    Change { kind, sql, engine: None, watched: None }
}

/// A label, and the last and the first node of a random walk along it.
fn closing_edge(case: &mut Case, graph: &Graph) -> (&'static str, [i64; 2]) {
    let label = pick(&mut case.rng, &["e", "e", "e", "e", "f", "f", "u", "h", "j"]);
    let edges = Vec::from_iter(graph.ids(label).iter().filter_map(|id| graph.elements[id].ends));
    let first = match edges.is_empty() || case.rng.u32(..5) == 0 {
        true => graph.pick(&mut case.rng, "N"),
        false => pick(&mut case.rng, &edges)[0],
    };
    let mut last = first;
    for _ in 0..case.rng.u32(1..5) {
        let onward = Vec::from_iter(edges.iter().filter(|ends| ends[0] == last));
        if !onward.is_empty() {
            last = pick(&mut case.rng, &onward)[1];
        }
    }
    (label, [last, first])
}

fn closing_statement(case: &mut Case, graph: &Graph) -> String {
    let (label, [source, target]) = closing_edge(case, graph);
    let is_code = case.layout != Layout::Own && ["f", "j"].contains(&label);
    let reference = |node: i64| match graph.elements[&node].values.get("code") {
        Some(Value::Int(code)) if is_code => *code,
        _ => key(node),
    };
    let (src, trg) = (reference(source), reference(target));
    if ["h", "j"].contains(&label) {
        return format!(
            "UPDATE {} SET {label} = {trg} WHERE id = {}",
            case.table("n"),
            key(source)
        );
    }
    let (k, c) = (case.value(label, "k"), case.value(label, "c"));
    format!("INSERT INTO {} (src, trg, k, c) VALUES ({src}, {trg}, {k}, {c})", case.table(label))
}

/// Of an edge that is there, and that starts at `source` if that is given.
fn removal(case: &mut Case, graph: &Graph, source: Option<i64>) -> String {
    let fits = |ends: [i64; 2]| source.is_none_or(|source| ends[0] == source);
    let edges = Vec::from_iter(graph.elements.iter().filter(|(_, it)| it.ends.is_some_and(fits)));
    if edges.is_empty() {
        return case.change();
    }
    let (&id, edge) = pick(&mut case.rng, &edges);
    match edge.ty {
        "h" | "j" => {
            format!("UPDATE {} SET {} = NULL WHERE id = {}", case.table("n"), edge.ty, key(id))
        }
        label => format!("DELETE FROM {} WHERE id = {}", case.table(label), key(id)),
    }
}

fn rule(case: &mut Case, graph: &Graph) -> Change {
    let (label, [a, b]) = closing_edge(case, graph);
    let [v, k, c] = ["v", "k", "c"].map(|column| case.value("n", column));
    let stored = pick(&mut case.rng, &["e", "e", "f", "u"]);
    let rest = match case.rng.u32(..10) {
        0..=3 if ["h", "j"].contains(&label) => {
            format!("foreach {{ match (a)-[y:{label}]->() delete y }} create (a)-[:{label}]->(b)")
        }
        0..=3 => format!("create (a)-[:{label} {{k: {k}, c: {c}}}]->(b)"),
        4 => format!("set a.v = {v}"),
        5 => format!("foreach {{ match (b)-[y:{stored}]->() set y.k = {k} }}"),
        6 => format!("foreach {{ match (b)-[y:{stored}]->() delete y }}"),
        7 => "merge a into b on conflict drop".into(),
        8 if case.layout == Layout::Own => {
            format!("retype a to {}", pick(&mut case.rng, &["N", "S", "S", "T"]))
        }
        8 => format!("create (a)-[:e {{c: 0}}]->(:N {{v: {v}}})-[:e {{c: 0}}]->(b)"),
        _ => "delete a".into(),
    };
    let (a, b) = (key(a), key(b));
    let body = format!("match homomorphic (a:N), (b:N) where id(a) = {a} and id(b) = {b} {rest}");
    let sql = format!("SELECT gt_execute({})", literal(&body));
    Change { kind: Kind::ApplyAll, sql, engine: Some(pick(&mut case.rng, &ENGINES)), watched: None }
}
