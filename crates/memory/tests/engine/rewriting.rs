//! Action, undoing them, and the net change.

use gt_run::{ChangeSet, Value};

use crate::database::{Database, code};

fn triangle() -> Database {
    let mut database = Database::new(
        "node N { v int, note text }  edge e: N -> N { w int }
         rule Up { match (n:N {v: 1}) set n.v = 10, n.note = 'up' }
         rule Down { match (n:N {v: 10}) set n.v = 1, n.note = null }
         rule Add { match (n:N {v: 2}) create (n)-[:e {w: 0}]->(:N {v: 4}) }
         rule Drop(k int) { match (n:N {v: k}) delete n }
         rule Weigh { match (a)-[x:e]->(b) set x.w = x.w + a.v * b.v }",
    );
    let graph = "create (a:N {v: 1})-[:e {w: 10}]->(b:N {v: 2})-[:e {w: 20}]->(c:N {v: 3}),
        (c)-[:e {w: 30}]->(a)";
    database.execute(graph).unwrap();
    database
}

#[test]
fn what_is_taken_back_is_no_change() {
    assert_eq!(triangle().run("Up; Add; Down; Drop(k: 4)").unwrap().changes, ChangeSet::default());
}

#[test]
fn undoing_restores_elements_values_and_edges() {
    let (mut direct, mut detoured) = (triangle(), triangle());
    direct.run("Up; all Weigh").unwrap();
    let detour =
        "(Add; Drop(k: 2); ((Drop(k: 3); fail) | all Weigh); Down; Drop(k: 1); fail) | skip";
    detoured.run(&format!("Up; ({detour}); all Weigh")).unwrap();
    assert_eq!(direct.elements, detoured.elements);
    assert_eq!(direct.integers("match (a)-[x:e]->(b) return x.w"), [[26], [30], [60]]);
}

#[test]
fn edges_go_with_their_node() {
    let mut database = triangle();
    database.run("Add; Drop(k: 2)").unwrap();
    assert_eq!(database.integers("match (a)-[x:e]->(b) return x.w"), [[30]]);
    assert_eq!(database.count("(n:N)"), 3);
}

#[test]
fn deletion_wins_one_at_a_time_and_all_at_once() {
    let source = "node N { v int }  edge e: N -> N
        rule R { match homomorphic (a:N), (b:N) delete a set b.v = 1 create (b)-[:e]->(:N) }";
    for program in ["R", "all R"] {
        let mut database = Database::new(source);
        database.execute("create (:N)").unwrap();
        let changes = database.run(program).unwrap().changes;
        assert!(changes.updated.is_empty());
        assert_eq!(database.elements.keys().collect::<Vec<_>>(), [&2]);
    }
}

#[test]
fn assignments_read_the_old_graph_and_must_agree() {
    let mut database = triangle();
    database.execute("match (a)-[:e]->(b) set b.v = a.v").unwrap();
    let rotated = database.integers("match (a)-[x:e]->(b) return x.w, b.v");
    assert_eq!(rotated, [[10, 1], [20, 2], [30, 3]]);
    assert_eq!(code(database.execute("match (a:N), (b:N) set a.v = b.v")), "21000");

    let meeting = "match homomorphic (a:N), (b:N) where a = b set a.v = 1, b.v = 2";
    let (mut engine, rule) = database.engine_for("rule", meeting).unwrap();
    assert_eq!(code(gt_run::Engine::apply(&mut engine, rule, &Default::default(), None)), "21000");
}

#[test]
fn a_node_holds_edges_of_many_types() {
    let labels = ["a", "b", "c", "d", "e"];
    let edges: String = labels.map(|label| format!("edge {label}: N -> N ")).concat();
    let path: String = labels.map(|label| format!("-[:{label}]->(:N)")).concat();
    let mut database = Database::new(&format!(
        "node N {edges} rule Add {{ create (:N){path} }}
         rule Cut {{ match (n:N){path} delete n }}"
    ));
    assert_eq!(database.run("Add{9}; Cut*").unwrap().outcome.steps, 18);
    assert_eq!(database.elements.len(), 9 * 9);
}

#[test]
fn defaults_are_evaluated_only_where_they_matter() {
    let mut database = Database::new(
        "node N { read int default 7, unread int default 8, noise float8 default random() }
         rule Add { create (:N) }  pattern Seven { match (n:N {read: 7}) }",
    );
    database.answers.insert("7", |_| Value::Int(7));
    database.answers.insert("random()", |_| Value::Float(0.5));
    let changes = database.run("Add; Seven").unwrap().changes;
    assert_eq!(changes.created[0].values, [Value::Int(7), Value::Float(0.5)]);
}
