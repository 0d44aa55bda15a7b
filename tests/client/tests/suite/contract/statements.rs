//! `not`, `if`, `let`, `for`, `backtrack`, bounded repeats, parameters and recursion.

use gt_tests::{TestDb, on_both_engines};

use super::fixtures::{call, counts, load_counter, refused, run};

/// The counter at 0, and items 101, 102 and 103 with the values 1, 2 and 3.
fn load(db: &TestDb) {
    load_counter(db);
    db.run("INSERT INTO item SELECT 100 + v, v FROM generate_series(1, 3) v");
    db.define(
        "rule Add(amount int) { match (c:Counter) set c.n = c.n + amount }
         rule Digit(d int) { match (c:Counter) set c.n = 10 * c.n + d }
         pattern Reads(n int) { match (c:Counter) where c.n = n }
         pattern Parity { match (i:Item) return distinct i.v % 2 as odd }
         program Take(it Item) { HasItem(i: it); Add(amount: it.v); Remove(i: it) }
         program Descend(depth int) { Reads(n: depth) | (Tick; Descend(depth: depth)) }
         program Even { not Down | (Down; Odd) }
         program Odd { Down; Even }
         program Endless { Endless; Tick }",
    );
}

/// Success, the steps, the counter's value and the number of items.
type Outcome = (bool, i64, i32, i64);

/// Each program runs on the same start graph.
#[track_caller]
fn check(cases: &[(&str, Outcome)]) {
    on_both_engines(|db| {
        load(db);
        for (program, expected) in cases {
            db.run("BEGIN");
            let report = run(db, program);
            let (counter, items) = counts(db);
            let found = (report["ok"] == true, report["steps"].as_i64().unwrap(), counter, items);
            assert_eq!(found, *expected, "{program}");
            db.run("ROLLBACK");
        }
    });
}

#[test]
fn not_and_if_undo_what_they_try() {
    check(&[
        ("not Never", (true, 0, 0, 3)),
        ("not Tick", (false, 0, 0, 3)),
        ("not not Remove; Tick", (true, 1, 1, 3)),
        ("not Remove | Tick", (true, 1, 1, 3)),
        ("not Never*", (false, 0, 0, 3)),
        ("if Remove{3} then Tick else Make end", (true, 1, 1, 3)),
        ("if Remove{4} then Tick else Make end", (true, 1, 0, 4)),
        ("if Never then fail end", (true, 0, 0, 3)),
        ("if HasItem then Tick; fail else Tick end", (false, 0, 0, 3)),
    ]);
}

#[test]
fn let_names_a_match_for_the_rest_of_its_sequence() {
    check(&[
        ("let m = Make(value: 7); Add(amount: m.i.v); Remove(i: m.i)", (true, 3, 7, 3)),
        ("let m = Remove; Remove(i: m.i)", (false, 0, 0, 3)),
        ("let m = Never; Tick", (false, 0, 0, 3)),
        ("let m = Look; Tick{2}; Make{m.c.n}", (true, 5, 2, 5)),
    ]);
}

#[test]
fn for_counts_through_both_ends() {
    check(&[
        ("for i in 1..4 do Digit(d: i) end", (true, 4, 1234, 3)),
        ("for i in 2..1 do fail end", (true, 0, 0, 3)),
        ("for i in 1..2 do for j in i..3 do Digit(d: j) end end", (true, 5, 12323, 3)),
        ("for i in 1..4 do Remove end", (false, 0, 0, 3)),
    ]);
}

#[test]
fn for_visits_the_matches_that_it_found_first_and_that_still_hold() {
    check(&[
        ("for m in Remove do Add(amount: m.i.v) end", (true, 3, 6, 3)),
        ("for m in HasItem do Make end", (true, 3, 0, 6)),
        ("for m in HasItem do Tick; all Remove end", (true, 4, 1, 0)),
        ("for m in HasItem do Remove(i: m.i); HasItem end", (false, 0, 0, 3)),
        ("for m in Never do fail end", (true, 0, 0, 3)),
        ("for m in Parity do Add(amount: 10 + m.odd) end", (true, 2, 21, 3)),
    ]);
}

#[test]
fn backtrack_keeps_only_the_attempt_that_succeeds() {
    check(&[
        ("backtrack m in Split do Add(amount: m.i.v); Reads(n: 3) end", (true, 2, 3, 4)),
        ("backtrack m in Split do Add(amount: m.i.v); Reads(n: 1) end", (true, 2, 1, 4)),
        ("backtrack m in Remove do Tick; fail end", (false, 0, 0, 3)),
        ("backtrack m in Never do skip end", (false, 0, 0, 3)),
        (
            "backtrack a in Look do backtrack b in Remove do
               for m in HasItem do Add(amount: m.i.v) end; Reads(n: 4) end end",
            (true, 4, 4, 2),
        ),
    ]);
}

#[test]
fn a_bounded_repeat_takes_as_many_as_possible() {
    check(&[
        ("Remove{1, 2}", (true, 2, 0, 1)),
        ("Remove{2, 9}", (true, 3, 0, 0)),
        ("Remove{4, 9}", (false, 0, 0, 3)),
        ("(Tick; Remove){0, 9}", (true, 6, 3, 0)),
    ]);
}

#[test]
fn programs_take_nodes_and_recurse() {
    check(&[
        ("for m in HasItem do Take(it: m.i) end", (true, 6, 6, 0)),
        ("let m = Remove; not Reads(n: m.i.v - m.i.v)", (true, 1, 0, 2)),
        ("Descend(depth: 500)", (true, 500, 500, 3)),
        ("Tick{6}; Even", (true, 12, 0, 3)),
        ("Tick{5}; Even", (false, 0, 0, 3)),
    ]);
}

#[test]
fn a_node_is_passed_by_its_id() {
    on_both_engines(|db| {
        load(db);
        let take = r#"SELECT gt_run('Take', '{"it": 102}')"#;
        assert_eq!(db.json(take)["ok"], true);
        assert_eq!(db.json(take)["ok"], false);
        assert_eq!(counts(db), (2, 2));
        refused(db, &call("gt_run", "Take"), "\"it\"");
    });
}

#[test]
fn endless_recursion_meets_the_depth_limit() {
    on_both_engines(|db| {
        load(db);
        let error = refused(db, &call("gt_run", "Tick; Endless"), "100000");
        assert_eq!(error.code().code(), "54001");
        assert_eq!(counts(db), (0, 3));
    });
}
