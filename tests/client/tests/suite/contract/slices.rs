//! A rewrite of more matches than `gt.memory_limit` has room for is stored in slices, with the same result.

use gt_tests::TestDb;

use super::fixtures::call;

const NODES: i64 = 4000;

/// Each node has a long text, so that few matches fill the memory.
fn own_tables() -> TestDb {
    let db = TestDb::new();
    db.define(
        "node N { v int, pad text, copy text }  edge e: N -> N { w int }  ordered edge f: N -> N",
    );
    db.run(&format!(
        "INSERT INTO n (id, v, pad) SELECT i, i, repeat('x', 8000) FROM generate_series(1, {NODES}) i;
         INSERT INTO e SELECT {NODES} + i, i, i * 7 % {NODES} + 1, i FROM generate_series(1, {NODES}) i;
         ANALYZE"
    ));
    db
}

/// The number of matches and the tables afterwards, or the error. Also whether a file was written.
fn outcome(db: &TestDb, limit: &str, body: &str, tables: &[&str]) -> (Vec<String>, bool) {
    let statement = call("gt_execute", body);
    db.run(&format!("BEGIN; SET LOCAL gt.memory_limit = '{limit}'; SAVEPOINT start; SET LOCAL temp_file_limit = 0"));
    let needs_file =
        db.try_rows(&statement).is_err_and(|error| error.message().contains("temp_file_limit"));
    db.run("ROLLBACK TO start");
    let outcome = match db.try_rows(&statement) {
        Ok(count) => {
            let digest = |rows: &&str| {
                db.rows(&format!("SELECT count(*), sum(hashtext(t::text)) FROM ({rows}) t"))
            };
            count.into_iter().chain(tables.iter().flat_map(digest)).collect()
        }
        Err(error) => vec![error.code().code().to_owned()],
    };
    db.run("ROLLBACK");
    (outcome, needs_file)
}

#[track_caller]
fn same_in_slices(db: &TestDb, body: &str, tables: &[&str]) -> String {
    let (whole, sliced) = (outcome(db, "1GB", body, tables), outcome(db, "1MB", body, tables));
    assert_eq!((whole.1, sliced.1), (false, true), "{body}");
    assert_eq!(whole.0, sliced.0, "{body}");
    whole.0[0].clone()
}

const OWN: [&str; 3] = [
    "SELECT v, length(copy) FROM n",
    "SELECT a.v, b.v, w FROM e JOIN n a ON a.id = src JOIN n b ON b.id = trg",
    "SELECT src, position FROM f",
];

#[test]
fn slices_have_the_result_of_one_batch() {
    let db = own_tables();
    for effects in [
        "set a.copy = b.pad, b.v = a.v, x.w = 0",
        "delete x create (b)-[:e {w: 1}]->(:N {v: -a.v, copy: a.pad})",
        "create (c:N {copy: a.pad}) foreach { match (b)-[:e]->(d) create (d)-[:f]->(c) set c.v = -d.v }",
    ] {
        let body = format!("match (a)-[x:e]->(b) {effects}");
        assert_eq!(same_in_slices(&db, &body, &OWN), NODES.to_string());
    }
}

#[test]
fn deleting_wins_over_the_effects_in_other_slices() {
    let db = own_tables();
    let body = "match (a)-[x:e]->(b) set b.copy = a.pad, x.w = 0 create (b)-[:e]->(:N {v: -b.v})
        foreach { match (a)-[:e]->(c) where c.v % 3 = 0 delete c }";
    assert_eq!(same_in_slices(&db, body, &OWN), NODES.to_string());
}

#[test]
fn two_values_conflict_however_far_apart_their_matches_are() {
    let db = own_tables();
    let body = |value: &str| {
        format!("match (a:N), (b:N) where b.v = a.v % {} + 1 set b.copy = {value}", NODES - 2)
    };
    assert_eq!(same_in_slices(&db, &body("b.pad || a.v"), &OWN), "21000");
    assert_eq!(same_in_slices(&db, &body("b.pad"), &OWN), NODES.to_string());
}

#[test]
fn adopted_rows_are_written_in_slices() {
    let db = TestDb::new();
    db.run(&format!(
        "CREATE TABLE page (id uuid PRIMARY KEY, body text, copy text);
         INSERT INTO page SELECT md5(i::text)::uuid, repeat('x', 8000) || i FROM generate_series(1, {NODES}) i;
         SELECT gt_adopt('public')"
    ));
    let count =
        same_in_slices(&db, "match (p:page) set p.copy = p.body", &["SELECT id, copy FROM page"]);
    assert_eq!(count, NODES.to_string());
}

#[test]
fn matches_beyond_the_memory_limit_are_all_rewritten() {
    let db = own_tables();
    db.run("SET gt.memory_limit = '1MB'");
    let body = "match (a:N), (b:N) where a.v <= 10 and b.v <= 3000 create (:N {v: 0, copy: b.pad})";
    assert_eq!(db.one::<i64>(&call("gt_execute", body)), 29_990);
    assert_eq!(db.count("n WHERE v = 0 AND length(copy) = 8000"), 29_990);
}
