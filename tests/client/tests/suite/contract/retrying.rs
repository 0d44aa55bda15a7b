//! A rule whose search was long is tried again only around what has changed.

use gt_tests::{TestDb, on_both_engines};

use super::fixtures::run;

const IDLE_NODES: i64 = 3000;

const TYPES: &str = "
    node Cell { k int indexed, armed boolean not null default true, v int not null default 0 }
    node Special extends Cell
    node Tag
    edge link: Cell -> Cell { w int not null default 0 }
    edge strong extends link: Cell -> Cell
    edge tagged: Cell -> Tag
    edge buddy: Cell -> one Cell as column";

/// Each can gain a match through another kind of change. No idle node matches any.
const CONDITIONS: [&str; 8] = [
    "not exists { (c)-[:link]->() }",
    "not exists { (c)-[:link]->(d) where d.v = 0 }",
    "not exists { (c)-[:link]->()-[:tagged]->(:Tag) }",
    "not exists { (c)-[e:link]-() where e.w = 0 }",
    "exists { (c)<-[:strong]-(:Special) }",
    "count { (c)-[:link]->() } <> 1",
    "not exists { (c)-[:buddy]->(d) where d.v = 0 }",
    "not exists { (c)-[:link]->(d) where exists { (d)-[:tagged]->() } }",
];

const CHANGES: [&str; 12] = [
    "match (x:Cell {k: a}) set x.armed = true",
    "match (x:Cell {k: a}) set x.v = b % 2",
    "match (x:Cell {k: a}), (y:Cell {k: b}) create (x)-[:link]->(y)",
    "match (x:Cell {k: a}), (y:Cell {k: b}) create (x)-[:strong]->(y)",
    "match (x:Cell {k: a})-[e:link]-() delete e",
    "match (x:Cell {k: a})-[e:link]->() set e.w = b % 2",
    "match (x:Cell {k: a}) create (x)-[:tagged]->(:Tag)",
    "match (x:Cell {k: a})-[:tagged]->(t) delete t",
    "match (x:Cell {k: a}) delete x create (:Special {k: a})",
    "match (x:Cell {k: a}), (y:Cell {k: b}) forbid (x)-[:buddy]->() create (x)-[:buddy]->(y)",
    "match (x:Cell {k: a})-[e:buddy]->() delete e",
    "match (x:Cell {k: a}) set x.armed = true",
];

fn with_idle_nodes(db: &TestDb) {
    db.define(TYPES);
    db.run(&format!(
        "INSERT INTO cell (id, buddy) SELECT n, n FROM generate_series(1, {IDLE_NODES}) n;
         INSERT INTO tag SELECT id FROM cell;
         INSERT INTO link (src, trg) SELECT id, id % {IDLE_NODES} + 1 FROM cell;
         INSERT INTO tagged (src, trg) SELECT id, id FROM cell;
         UPDATE cell SET buddy = id % {IDLE_NODES} + 1;
         SELECT setval('gt_ids', 100000)"
    ));
}

#[test]
fn no_match_is_missed() {
    on_both_engines(|db| {
        with_idle_nodes(db);
        db.run("INSERT INTO cell (k) SELECT generate_series(0, 5)");
        for (n, change) in CHANGES.iter().enumerate() {
            db.define(&format!("rule Change{n}(a int, b int) {{ {change} }}"));
        }
        for (seed, condition) in CONDITIONS.iter().enumerate() {
            // `Left` has a variable bound, so it is always searched anew.
            db.define(&format!(
                "rule Disarm {{ match (c:Cell) where c.armed and {condition} set c.armed = false }}
                 pattern Keyed(k int) {{ match (c:Cell {{k: k}}) }}
                 pattern Left {{ match (c:Cell) where c.armed and {condition} }}"
            ));
            let draw = |salt: usize, below: usize| {
                format!("abs(hashint8(i * 64 + {})) % {below}", seed * 4 + salt)
            };
            let choices = (0..CHANGES.len()).map(|n| {
                format!(
                    "(Is(a: {}, b: {n}); Change{n}(a: {}, b: {}))",
                    draw(0, CHANGES.len()),
                    draw(1, 6),
                    draw(2, 6)
                )
            });
            db.define("pattern Is(a int, b int) { match (:Cell {k: 0}) where a = b }");
            let program = format!(
                "for i in 1..200 do
                   ({} | skip); Disarm*;
                   for k in 0..5 do let m = Keyed(k: k); not Left(c: m.c) end
                 end",
                choices.collect::<Vec<_>>().join(" | ")
            );
            let result = run(db, &program);
            assert_eq!(result["ok"], true, "{condition}");
            assert!(result["applied"]["Disarm"].as_u64() > Some(3), "{condition}: {result}");
        }
    });
}

fn rows_read(db: &TestDb, program: &str) -> i64 {
    let so_far = "SELECT sum(pg_stat_get_xact_tuples_returned(oid))::bigint FROM pg_class
        WHERE relnamespace = 'public'::regnamespace";
    db.run("BEGIN; SET LOCAL gt.engine = sql");
    let before: i64 = db.one(so_far);
    assert_eq!(run(db, program)["ok"], true);
    let read = db.one::<i64>(so_far) - before;
    db.run("COMMIT");
    read
}

#[test]
fn a_choice_in_sql_reads_rows_in_proportion_to_its_changes() {
    let db = TestDb::new();
    with_idle_nodes(&db);
    db.define(
        "rule Retag { match (c:Cell) forbid (c)-[:tagged]->() create (c)-[:tagged]->(:Tag) set c.v = 1 }
         rule Untag { match (c:Cell {v: 0})-[:tagged]->(t) delete t }",
    );
    let read = rows_read(&db, "(Retag | Untag)*");
    assert_eq!(db.count("cell WHERE v = 1"), IDLE_NODES);
    assert!(read < IDLE_NODES * IDLE_NODES / 20, "{read}");
}

#[test]
fn a_loop_in_sql_resumes_among_the_edges_of_a_hub() {
    let db = TestDb::new();
    with_idle_nodes(&db);
    db.define(
        "node Hub  edge has: Hub -> Cell
         rule Gather { create (h:Hub) foreach { match (c:Cell) create (h)-[:has]->(c) } }
         rule Visit { match (h:Hub)-[:has]->(c {v: 0}) set c.v = 1 }",
    );
    run(&db, "Gather");
    let read = rows_read(&db, "let m = Visit; Visit(h: m.h)*");
    assert_eq!(db.count("cell WHERE v = 1"), IDLE_NODES);
    assert!(read < IDLE_NODES * IDLE_NODES / 20, "{read}");
}

#[test]
fn what_a_trigger_writes_is_found() {
    let db = TestDb::new();
    with_idle_nodes(&db);
    db.define(
        "rule Disarm { match (c:Cell {v: 1, armed: true}) set c.armed = false }
         rule AddTag { create (:Tag) }",
    );
    db.run(
        "CREATE FUNCTION wake() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
           UPDATE cell SET v = 1 WHERE id = (SELECT max(id) FROM cell WHERE v = 0); RETURN NULL;
         END $$;
         CREATE TRIGGER wake AFTER INSERT ON tag FOR EACH ROW EXECUTE FUNCTION wake()",
    );
    let result = run(&db, "(not Disarm; not Disarm; not Disarm; AddTag; Disarm){5}");
    assert_eq!(result["applied"]["Disarm"], 5);
}

#[test]
fn a_table_that_was_analysed_while_empty_is_not_scanned_as_it_fills() {
    let db = TestDb::new();
    with_idle_nodes(&db);
    db.define(
        "edge owns: one Cell -> one Tag
         rule Own { match (c:Cell) forbid (c)-[:owns]->() create (c)-[:owns]->(:Tag) }",
    );
    db.run("ANALYZE");
    let read = rows_read(&db, "Own*");
    assert_eq!(db.count("owns"), IDLE_NODES);
    assert!(read < IDLE_NODES * IDLE_NODES / 20, "{read}");
}
