//! Constraints hold after every rewrite, and the net change can be stored under them.

use gt_core::AttrId;
use gt_run::{ChangeSet, Value};

use crate::database::{Database, code};

fn seats() -> Database {
    let mut database = Database::new(
        "node Seat { number int not null unique }  node Box extends Seat
         edge next: Seat -> one Seat  unique edge sees: Seat -> Seat
         rule Add(k int) { create (:Box {number: k}) }
         rule Drop(k int) { match (s:Seat {number: k}) delete s }
         rule Move(a int, b int) { match (s:Seat {number: a}) set s.number = b }
         rule Count { match (s:Seat) where s.number >= 3 set s.number = s.number + 1 }",
    );
    let graph =
        "create (a:Seat {number: 1})-[:next]->(b:Seat {number: 2})-[:sees]->(:Seat {number: 3})";
    database.execute(graph).unwrap();
    database
}

fn moves(pairs: &[(u32, u32)]) -> String {
    pairs.iter().map(|(a, b)| format!("Move(a: {a}, b: {b})")).collect::<Vec<_>>().join("; ")
}

#[test]
fn a_passing_violation_is_an_error() {
    let mut database = seats();
    assert_eq!(code(database.run("Add(k: 2); Drop(k: 2)")), "23505");
    assert_eq!(code(database.run("Move(a: 1, b: 2)")), "23505");
    assert_eq!(code(database.execute("match (s:Seat) create (:Seat {number: 9})")), "23505");
    assert_eq!(code(database.execute("create (:Box {number: 1 + null})")), "23502");
    assert_eq!(code(database.execute("match (s:Seat) set s.number = null")), "23502");

    database.checks.push((AttrId(0), "positive"));
    database.answers.insert("positive", |inputs| Value::Bool(matches!(inputs, [Value::Int(1..)])));
    assert_eq!(code(database.run(&moves(&[(1, 0), (0, 1)]))), "23514");
    database.run(&moves(&[(1, 7)])).unwrap();
}

#[test]
fn edges_may_be_replaced_but_not_doubled() {
    let mut database = seats();
    assert_eq!(
        code(database.execute("match (a:Seat {number: 1}) create (a)-[:next]->(a)")),
        "23505"
    );
    assert_eq!(code(database.execute("match (a)-[:sees]->(b) create (a)-[:sees]->(b)")), "23505");
    database.execute("match (a)-[e:next]->(b) delete e create (a)-[:next]->(a)").unwrap();
    database.execute("match (a)-[:sees]->(b) create (b)-[:sees]->(a), (a)-[:sees]->(a)").unwrap();
    assert_eq!(database.count("homomorphic (a)-[:sees]->(b)"), 3);
}

#[test]
fn undoing_gives_a_unique_value_back() {
    let mut database = seats();
    assert_eq!(code(database.run("((Drop(k: 1); Add(k: 1); fail) | skip); Add(k: 1)")), "23505");
    assert_eq!(code(database.run("((Count{500}; fail) | skip); Add(k: 3)")), "23505");
    database.run("((Add(k: 9); fail) | skip); Add(k: 9)").unwrap();
}

#[test]
fn values_change_hands_in_an_order_that_can_be_stored() {
    let mut database = seats();
    let numbers =
        |database: &Database| database.integers("match (s:Seat) return id(s) as s, s.number");
    let swap = moves(&[(1, 9), (2, 1), (9, 2)]);
    assert_eq!(database.run(&format!("{swap}; {swap}")).unwrap().changes, ChangeSet::default());

    // Every way to move seats into the one free number, with some of the moves undone.
    for choices in 0..3_u32.pow(5) {
        let (mut expected, mut program) = (numbers(&database), Vec::new());
        let mut free = (1..=4).find(|n| expected.iter().all(|row| row[1] != *n)).unwrap();
        for step in 0..5 {
            let number = &mut expected[(choices / 3_u32.pow(step) % 3) as usize][1];
            let statement = moves(&[(*number as u32, free as u32)]);
            program.push(format!("(({statement}; fail) | {statement})"));
            std::mem::swap(number, &mut free);
        }
        database.run(&program.join("; ")).unwrap();
        assert_eq!(numbers(&database), expected);
    }
    database.execute("match (s:Seat) set s.number = s.number + 1").unwrap();
}

#[test]
fn a_unique_counter_keeps_memory_flat() {
    let run = |steps| seats().run(&format!("Count{{{steps}}}")).unwrap();
    let (short, long) = (run(1000), run(50_000));
    assert!(long.bytes <= 2 * short.bytes);
    assert_eq!(long.changes.updated.len(), 1);
}
