use std::collections::{BTreeSet, HashMap};

use gt_tests::{TestDb, on_both_engines};
use serde_json::json;

use super::{assert_counts, define_example, load_example, run, try_run};

const EDGES: [&str; 6] = ["next", "request", "token", "held_by", "release", "blocked"];

#[test]
fn release_turns_model_1_into_model_2() {
    on_both_engines(|db| {
        load_example(db, "mutex");
        assert_eq!(db.rows("SELECT * FROM ReleaseR_lhs"), ["3|4|1"]);
        assert_eq!(db.rows("SELECT * FROM ReleaseR_nac"), ["2|5|3"]);
        assert_eq!(db.rows("SELECT r, hb, p FROM ReleaseR"), ["3|4|1"]);

        assert_eq!(db.json("SELECT gt_apply('ReleaseR')"), json!({"r": 3, "hb": 4, "p": 1}));

        assert_eq!(db.rows("SELECT id FROM process ORDER BY id"), ["1", "2"]);
        assert_eq!(db.rows("SELECT id FROM resource"), ["3"]);
        assert_eq!(db.rows("SELECT id, src, trg FROM request"), ["5|2|3"]);
        assert_eq!(db.rows("SELECT src, trg FROM release"), ["3|1"]);
        assert_edge_counts(db, &[("request", 1), ("release", 1)]);
        assert_eq!(db.json("SELECT gt_apply('ReleaseR')"), json!(null));
    });
}

/// A rule, a graph where it has one match, that graph once rewritten, and additions that each bar it.
///
/// Graphs list their edges, and their nodes that have none. p, q and x are processes, r and s are
/// resources, and `new` is a node that the rule made.
const RULES: [(&str, &str, &str, &[&str]); 17] = [
    ("NewR", "p next q", "p next new, new next q", &[]),
    ("KillR", "p next x, x next q, r token x", "p next q, r", &[]),
    ("MountR", "p", "new token p", &[]),
    ("UnmountR", "r token p, q request r", "p, q", &[]),
    (
        "PassR",
        "r token p, p next q, p request s",
        "r token q, p next q, p request s",
        &["p request r"],
    ),
    ("RequestR", "p, r", "p request r", &["r held_by p", "p request r", "p request s"]),
    ("TakeR", "r token p, p request r, q request r", "r held_by p, q request r", &[]),
    ("ReleaseR", "r held_by p", "r release p", &["p request r", "p request s"]),
    ("GiveR", "r release p, p next q", "r token q, p next q", &[]),
    ("BlockedR", "p request r, r held_by q", "p request r, r held_by q, r blocked p", &[]),
    (
        "WaitingR",
        "s blocked p, r held_by p, q request r",
        "s blocked q, r held_by p, q request r",
        &[],
    ),
    ("IgnoreR", "r blocked p", "p, r", &["r held_by p", "s held_by p"]),
    ("UnlockR", "r blocked p, r held_by p", "r release p", &[]),
    (
        "RequestStarR",
        "r held_by p, q next p, s held_by q",
        "r held_by p, q next p, s held_by q, p request s",
        &["p request s"],
    ),
    (
        "ReleaseStarR",
        "q request r, r held_by p, s held_by p",
        "q request r, r release p, s held_by p",
        &[],
    ),
    (
        "RequestSimpleR",
        "r token p, p request s",
        "r token p, p request s, p request r",
        &["p request r"],
    ),
    ("AttachR", "p", "new held_by p", &["r held_by p"]),
];

#[test]
fn each_rule_rewrites_its_match() {
    on_both_engines(|db| {
        define_example(db, "mutex");
        for (rule, before, after, _) in RULES {
            let names = replace_graph(db, before);
            assert_eq!(db.count(rule), 1, "{rule}");
            assert_eq!(run(db, rule), 1, "{rule}");
            assert_eq!(read_graph(db, &names), parse_graph(after), "{rule}");
        }
    });
}

#[test]
fn each_nac_bars_its_rule() {
    on_both_engines(|db| {
        define_example(db, "mutex");
        for (rule, before, _, bars) in RULES {
            for bar in bars {
                let graph = format!("{before}, {bar}");
                let names = replace_graph(db, &graph);
                assert!(db.count(&format!("{rule}_lhs")) > 0, "{rule} on {graph}");
                assert_eq!(db.count(rule), 0, "{rule} on {graph}");
                assert_eq!(try_run(db, rule)["ok"], false, "{rule} on {graph}");
                assert_eq!(read_graph(db, &names), parse_graph(&graph), "{rule} on {graph}");
            }
        }
    });
}

#[test]
fn sts_leaves_a_ring_and_one_token() {
    on_both_engines(|db| {
        define_example(db, "mutex");
        for n in [2, 3, 200] {
            db.run("SELECT gt_clear()");
            run(db, "RingOfTwo");
            let result = db.json(&format!(r#"SELECT gt_run('Sts', '{{"n": {n}}}')"#));
            assert_eq!(result["steps"], 5 * n - 1, "{result}");
            for rule in ["RequestR", "TakeR", "ReleaseR", "GiveR"] {
                assert_eq!(result["applied"][rule], n, "{result}");
            }
            assert_ring(db, n);
            assert_eq!(db.count("resource"), 1);
            assert_edge_counts(db, &[("next", n), ("token", 1)]);
        }
    });
}

#[test]
fn alap_moves_every_resource_forward() {
    on_both_engines(|db| {
        define_example(db, "mutex");
        for n in [2, 3, 100] {
            assert_eq!(move_resources(db, n, "Alap"), 4 * n);
        }
    });
}

#[test]
fn lts_moves_every_resource_forward() {
    on_both_engines(|db| {
        define_example(db, "mutex");
        for n in [3, 4, 60] {
            let steps = move_resources(db, n, &format!("Lts(n: {n})"));
            assert!((5 * n + 2..=6 * n).contains(&steps), "{steps} steps for n = {n}");
        }
    });
}

/// Runs a program that must hand each resource of a ring to the next process, and returns its steps.
fn move_resources(db: &TestDb, n: i64, program: &str) -> i64 {
    db.run("SELECT gt_clear()");
    run(db, &format!("HeldRing(n: {n})"));
    let moved =
        db.rows("SELECT h.src, n.trg FROM held_by h JOIN next n ON n.src = h.trg ORDER BY 1");
    let steps = run(db, program);
    assert_eq!(db.rows("SELECT src, trg FROM held_by ORDER BY 1"), moved);
    assert_ring(db, n);
    assert_eq!(db.count("resource"), n);
    assert_edge_counts(db, &[("next", n), ("held_by", n)]);
    steps
}

#[track_caller]
fn assert_ring(db: &TestDb, n: i64) {
    let reached = "(WITH RECURSIVE reached(id) AS (
        SELECT trg FROM next WHERE src = (SELECT min(id) FROM process)
        UNION SELECT trg FROM next JOIN reached ON src = reached.id) TABLE reached) r";
    assert_counts(db, &[("process", n), ("next", n), (reached, n)]);
}

/// Edge types that are not listed must have no edges.
#[track_caller]
fn assert_edge_counts(db: &TestDb, counts: &[(&str, i64)]) {
    let count = |label| counts.iter().find(|(listed, _)| *listed == label).map_or(0, |&(_, n)| n);
    assert_counts(db, &EDGES.map(|label| (label, count(label))));
}

#[derive(Debug, Default, PartialEq)]
struct Graph<'a> {
    nodes: BTreeSet<&'a str>,
    /// Source, label and target; sorted.
    edges: Vec<[&'a str; 3]>,
}

fn parse_graph(text: &str) -> Graph<'_> {
    let mut graph = Graph::default();
    for item in text.split(", ") {
        if let [src, label, trg] = item.split(' ').collect::<Vec<_>>()[..] {
            graph.nodes.extend([src, trg]);
            graph.edges.push([src, label, trg]);
        } else {
            graph.nodes.insert(item);
        }
    }
    graph.edges.sort_unstable();
    graph
}

/// Returns the names of the nodes by their ids.
fn replace_graph<'a>(db: &TestDb, text: &'a str) -> HashMap<String, &'a str> {
    db.run("SELECT gt_clear()");
    let graph = parse_graph(text);
    let mut ids = HashMap::new();
    for node in graph.nodes {
        let table = if matches!(node, "r" | "s") { "resource" } else { "process" };
        ids.insert(
            node,
            db.one::<i64>(&format!("INSERT INTO {table} DEFAULT VALUES RETURNING id")),
        );
    }
    for [src, label, trg] in graph.edges {
        db.run(&format!("INSERT INTO {label} (src, trg) VALUES ({}, {})", ids[src], ids[trg]));
    }
    ids.into_iter().map(|(node, id)| (id.to_string(), node)).collect()
}

fn read_graph<'a>(db: &TestDb, names: &HashMap<String, &'a str>) -> Graph<'a> {
    let name = |id: &str| names.get(id).copied().unwrap_or("new");
    let mut graph = Graph::default();
    for id in db.rows("SELECT id FROM process UNION ALL SELECT id FROM resource") {
        assert!(graph.nodes.insert(name(&id)), "two nodes are {}", name(&id));
    }
    for label in EDGES {
        for row in db.rows(&format!("SELECT src, trg FROM {label}")) {
            let (src, trg) = row.split_once('|').unwrap();
            graph.edges.push([name(src), label, name(trg)]);
        }
    }
    graph.edges.sort_unstable();
    graph
}
