//! `gt.locking = match` and `skip_locked`: which calls run side by side, and which wait.

mod crowds;
mod graph_lock;
mod queues;
mod reach;
mod traces;

use gt_tests::{Connection, TestDb};

use super::{impatient, outcome};

/// A connection in this mode, on which any wait for a lock is error 55P03.
fn client(db: &TestDb, locking: &str) -> Connection {
    let connection = impatient(db);
    connection.run(&format!("SET gt.locking = {locking}"));
    connection
}

/// `call` is a rule's name, and then any arguments as in `a:1 b:2`.
fn arguments(call: &str) -> String {
    let (rule, args) = call.split_once(' ').unwrap_or((call, ""));
    let pairs = args.split_whitespace().filter_map(|it| it.split_once(':'));
    let pairs = Vec::from_iter(pairs.map(|(name, value)| format!("\"{name}\": {value}")));
    format!("'{rule}', '{{{}}}'", pairs.join(", "))
}

fn apply_sql(call: &str) -> String {
    format!("SELECT gt_apply({})", arguments(call))
}

/// The match, nothing if there is none, or else the SQLSTATE.
fn apply(connection: &Connection, call: &str) -> String {
    outcome(connection, &apply_sql(call))
}

/// Whether the second call must wait while the first is uncommitted. Both are rolled back.
#[track_caller]
fn waits(db: &TestDb, first: &str, second: &str) -> bool {
    let clients = [client(db, "match"), client(db, "match")];
    clients.iter().for_each(|it| it.run("BEGIN"));
    assert!(apply(&clients[0], first).starts_with('{'), "{first}");
    let result = apply(&clients[1], second);
    assert!(result.starts_with('{') || result == "55P03", "{second} gave {result:?}");
    clients.iter().for_each(|it| it.run("ROLLBACK"));
    result == "55P03"
}

/// Each pair conflicts, or runs side by side, in either order.
#[track_caller]
fn assert_conflicts(db: &TestDb, pairs: &[(&str, &str, bool)]) {
    for &(a, b, conflict) in pairs {
        assert_eq!([waits(db, a, b), waits(db, b, a)], [conflict; 2], "{a} beside {b}");
    }
}

/// Why `gt_explain` says that the rule takes the graph's lock.
fn obstacle(connection: &Connection, call: &str) -> Option<String> {
    let lines = connection.rows(&format!("SELECT gt_explain({})", arguments(call)));
    lines
        .iter()
        .find_map(|it| Some(it.split_once("takes the graph's lock, because ")?.1.to_owned()))
}
