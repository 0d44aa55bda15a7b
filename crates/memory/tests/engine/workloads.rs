//! The papers' workloads, and how their cost grows.

use crate::database::{Database, code};

const MUTEX: &str = "
    node Process  node Resource
    edge next: Process -> Process  edge request: Process -> Resource
    edge token: Resource -> Process  edge held_by: Resource -> Process
    edge release: Resource -> Process  edge blocked: Resource -> Process
    rule Ring { create (p:Process)-[:next]->(q:Process), (q)-[:next]->(p) }
    rule NewR { match (p)-[e:next]->(q) delete e create (p)-[:next]->(x:Process), (x)-[:next]->(q) }
    rule KillR { match (p)-[:next]->(x)-[:next]->(q) delete x create (p)-[:next]->(q) }
    rule MountR { match (p:Process) create (r:Resource)-[:token]->(p) }
    rule RequestR { match (p:Process), (r:Resource) forbid (r)-[:held_by]->(p)
        forbid (p)-[:request]->(m) create (p)-[:request]->(r) }
    rule TakeR { match (r)-[t:token]->(p)-[q:request]->(r) delete t, q create (r)-[:held_by]->(p) }
    rule ReleaseR { match (r)-[h:held_by]->(p) forbid (p)-[:request]->(m)
        delete h create (r)-[:release]->(p) }
    rule GiveR { match (r)-[e:release]->(p)-[:next]->(q) delete e create (r)-[:token]->(q) }
    rule BlockedR { match (p)-[:request]->(r)-[:held_by]->(q) create (r)-[:blocked]->(p) }
    rule WaitingR { match (s)-[b:blocked]->(p), (r)-[:held_by]->(p), (q)-[:request]->(r)
        delete b create (s)-[:blocked]->(q) }
    rule IgnoreR { match (r)-[b:blocked]->(p) forbid (m)-[:held_by]->(p) delete b }
    rule UnlockR { match (r)-[b:blocked]->(p), (r)-[h:held_by]->(p)
        delete b, h create (r)-[:release]->(p) }
    rule RequestStarR { match (r)-[:held_by]->(p), (q)-[:next]->(p), (s)-[:held_by]->(q)
        forbid (p)-[:request]->(s) create (p)-[:request]->(s) }
    rule ReleaseStarR { match (q)-[:request]->(r)-[h:held_by]->(p), (s)-[:held_by]->(p)
        delete h create (r)-[:release]->(p) }
    rule RequestSimpleR { match (r)-[:token]->(p) forbid (p)-[:request]->(r)
        create (p)-[:request]->(r) }
    rule AttachR { match (p:Process) forbid (m)-[:held_by]->(p) create (r:Resource)-[:held_by]->(p) }
";

fn ring(processes: usize) -> Database {
    let mut database = Database::new(MUTEX);
    database.run(&format!("Ring; NewR{{{}}}", processes - 2)).unwrap();
    database
}

/// A run may do this many times 4,096 small operations before it counts as too slow.
pub fn allow_linear_work(database: &mut Database, steps: usize) {
    database.interrupts_after = Some(30 + steps as u32 / 100);
}

#[test]
fn sts_is_linear() {
    let n = 100_000;
    let mut database = ring(2);
    allow_linear_work(&mut database, 5 * n);
    let program = format!("NewR{{{}}}; MountR; RequestR*; (TakeR; ReleaseR; GiveR){{{n}}}", n - 2);
    let run = database.run(&program).unwrap();
    assert_eq!(run.outcome.steps, 5 * n as u64 - 1);
    assert_eq!(database.elements.len(), 2 * n + 2);
    assert!(run.bytes <= 64 * 3 * n, "{} bytes", run.bytes);
    database.interrupts_after = None;
    assert_eq!((database.count("(p)-[:next]->(q)"), database.count("(r)-[:token]->(p)")), (n, 1));
}

#[test]
fn alap_moves_every_resource_forward() {
    let n = 10_000;
    let mut database = ring(n);
    database.run("AttachR*").unwrap();
    let expected =
        database.integers("match (r)-[:held_by]->(p)-[:next]->(q) return id(r) as r, id(q) as q");
    allow_linear_work(&mut database, 4 * n);
    let run = database.run("ReleaseR*; GiveR*; RequestSimpleR*; TakeR*").unwrap();
    assert_eq!(run.outcome.steps, 4 * n as u64);
    database.interrupts_after = None;
    assert_eq!(
        database.integers("match (r)-[:held_by]->(p) return id(r) as r, id(p) as p"),
        expected
    );
}

#[test]
fn lts_is_linear_and_ends_as_it_began() {
    let (n, m) = (10_000, 9_999);
    let mut database = ring(n);
    database.run("AttachR*").unwrap();
    let round = format!(
        "RequestStarR{{{n}}}; BlockedR; WaitingR{{{m}}}; UnlockR; BlockedR; WaitingR*; IgnoreR;
         (GiveR; TakeR; ReleaseStarR){{{m}}}; GiveR; TakeR"
    );
    allow_linear_work(&mut database, 6 * n);
    let steps = database.run(&round).unwrap().outcome.steps as usize;
    database.interrupts_after = None;
    assert!((5 * n + 2..=6 * n).contains(&steps), "{steps} steps");
    assert_eq!((database.elements.len(), database.count("(r)-[:held_by]->(p)")), (4 * n, n));
}

#[test]
fn sierpinski_generations() {
    let mut database = Database::new(
        "node N  edge left: N -> N  edge right: N -> N  edge conn: N -> N
         rule Start { create (t:N)-[:left]->(l:N), (t)-[:right]->(r:N), (l)-[:conn]->(r) }
         rule Split { match (t)-[a:left]->(l), (t)-[b:right]->(r), (l)-[c:conn]->(r) delete a, b, c
           create (t)-[:left]->(x:N), (t)-[:right]->(y:N), (x)-[:conn]->(y),
                  (x)-[:left]->(l), (x)-[:right]->(z:N), (l)-[:conn]->(z),
                  (y)-[:left]->(z), (y)-[:right]->(r), (z)-[:conn]->(r) }",
    );
    let run = database.run("Start; (all Split){6}").unwrap();
    assert_eq!(run.outcome.steps, 1 + (729 - 1) / 2);
    assert_eq!(database.count("(n:N)"), (2187 + 3) / 2);
    assert_eq!(database.elements.len(), (2187 + 3) / 2 + 2187);
}

#[test]
fn a_loop_resumes_among_the_edges_of_a_hub() {
    let mut database = Database::new(
        "node Hub  node Leaf { done bool }  edge has: Hub -> Leaf
         rule Start { create (:Hub) }  rule Stray { create (:Leaf) }
         rule Grow { match (h:Hub) create (h)-[:has]->(:Leaf) }
         rule Visit { match (h)-[:has]->(l) where l.done is null set l.done = true }",
    );
    database.run("Start; Grow{20000}; Stray{20000}").unwrap();
    allow_linear_work(&mut database, 20_000);
    assert_eq!(database.run("Visit(h: 1)*").unwrap().outcome.steps, 20_000);
}

#[test]
fn memory_stays_flat() {
    let bytes =
        |rounds| ring(10).run(&format!("((NewR; KillR) | skip){{{rounds}}}")).unwrap().bytes;
    assert!(bytes(100_000) <= bytes(1000) + 256);
}

#[test]
fn choices_do_not_depend_on_the_order_of_scans() {
    let mut forwards = ring(50);
    let mut backwards = forwards.clone();
    backwards.scans_backwards = true;
    let program = "AttachR{20}; KillR{7}; ReleaseR{3}; NewR{5}";
    assert_eq!(forwards.run(program).unwrap().changes, backwards.run(program).unwrap().changes);
}

#[test]
fn the_limit_binds_loading_rewriting_and_match_lists() {
    let mut database = ring(300);
    database.memory_limit = 100_000;
    let error = database.run("NewR{10000}").err().unwrap();
    assert!(error.code.0 == "53400" && error.message.contains("gt.memory_limit"));
    assert_eq!(code(database.execute("match (p:Process), (q:Process) delete p")), "53400");
    database.memory_limit = 1000;
    assert_eq!(code(database.run("NewR")), "53400");
}

#[test]
fn the_limit_binds_at_once_when_a_value_is_large() {
    let mut database = Database::new("node N { t text }  rule New { create (:N {t: large()}) }");
    database.answers.insert("large()", |_| gt_run::Value::Text("x".repeat(60_000).into()));
    database.memory_limit = 100_000;
    assert_eq!(code(database.run("New{2}")), "53400");
    assert_eq!(database.run("New").unwrap().outcome.steps, 1);
}

#[test]
fn a_fruitless_search_can_be_cancelled() {
    let mut database = ring(1000);
    database.interrupts_after = Some(50);
    let hopeless = "match (a:Process), (b:Process), (c:Process) where id(a) + id(b) + id(c) < 0";
    assert_eq!(code(database.query(hopeless)), "57014");
}
