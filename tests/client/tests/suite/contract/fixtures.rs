//! Graphs and assertions that several topics share.

use gt_tests::{Connection, DbError, TestDb, describe, literal};
use serde_json::Value;

pub const SCHOOL: &str = "
    enum Level { LOW, HIGH }
    abstract node Person { name text not null, email text unique }
    node Member { fee int default 10 }
    node Student extends Person, Member { semester int default 1 }
    node Professor extends Person
    node Course { title text, level Level }
    edge takes: Student -> Course { grade int }
    unique edge follows: Person -> Person
    edge advisor: Student -> one Professor
    edge teaches: one Professor -> Course

    pattern Passed(passing int default 0) {
      match (s:Student)-[t:takes]->(c) where t.grade >= passing
    }
    rule Enrol(grade int) {
      match (s:Student), (c:Course)
      forbid (s)-[:takes]->(c)
      create (s)-[t:takes {grade: grade}]->(c)
    }
    program EnrolAll { Enrol(grade: 1)* }";

pub const COUNTER: &str = "
    node Counter { n int not null default 0 }
    node Item { v int }
    rule Tick { match (c:Counter) set c.n = c.n + 1 }
    rule Down { match (c:Counter) where c.n > 0 set c.n = c.n - 1 }
    rule Make(value int default 0) { create (i:Item {v: value}) }
    rule Remove { match (i:Item) delete i }
    rule Split { match (i:Item) create (:Item {v: i.v}) }
    rule Never { match (c:Counter) where c.n < 0 delete c }
    rule Spoil { match (c:Counter) set c.n = nullif(c.n, c.n) }
    rule Look { match (c:Counter) }
    pattern HasItem { match (i:Item) }
    program Ticks(times int default 2) { Tick{times} }";

/// Students 1 and 2, professors 3 and 4, courses 5 and 6.
pub fn load_school(db: &Connection) {
    db.define(SCHOOL);
    db.run(
        "INSERT INTO student (id, name, email) VALUES (1, 'Ann', 'a@x'), (2, 'Bob', NULL);
         INSERT INTO professor (id, name) VALUES (3, 'Cy'), (4, 'Di');
         INSERT INTO course VALUES (5, 'Logic', 'LOW'), (6, 'Graphs', 'HIGH');
         INSERT INTO takes VALUES (7, 1, 5, 2), (8, 2, 5, 4);
         INSERT INTO follows VALUES (9, 1, 3);
         INSERT INTO advisor VALUES (10, 1, 3);
         INSERT INTO teaches VALUES (11, 3, 5)",
    );
}

pub fn school() -> TestDb {
    let db = TestDb::new();
    load_school(&db);
    db
}

/// One counter at 0, and no items.
pub fn load_counter(db: &Connection) {
    db.define(COUNTER);
    db.run("INSERT INTO counter DEFAULT VALUES");
}

pub fn counter() -> TestDb {
    let db = TestDb::new();
    load_counter(&db);
    db
}

/// The counter's value and the number of items.
pub fn counts(db: &Connection) -> (i32, i64) {
    (db.one("SELECT n FROM counter"), db.count("item"))
}

/// `SELECT function('text')`.
pub fn call(function: &str, text: &str) -> String {
    format!("SELECT {function}({})", literal(text))
}

#[track_caller]
pub fn run(db: &Connection, program: &str) -> Value {
    db.json(&call("gt_run", program))
}

/// The definitions and all rows of a graph.
pub fn dump(db: &Connection, graph: &str) -> Vec<String> {
    let mut lines = db.rows(&format!("SELECT gt_source(graph => '{graph}')"));
    let types = format!("gt_definitions('{graph}') WHERE kind IN ('node', 'edge')");
    for table in db.rows(&format!("SELECT lower(name) FROM {types} ORDER BY 1")) {
        let rows = format!("SELECT '{table}', stored FROM {graph}.{table} stored ORDER BY id");
        lines.extend(db.rows(&rows));
    }
    lines
}

pub fn exists(db: &Connection, relation: &str) -> bool {
    db.one(&format!("SELECT to_regclass({}) IS NOT NULL", literal(relation)))
}

pub fn columns(db: &Connection, relation: &str) -> Vec<String> {
    db.rows(&format!(
        "SELECT attname FROM pg_attribute
         WHERE attrelid = '{relation}'::regclass AND attnum > 0 AND NOT attisdropped ORDER BY attnum"
    ))
}

/// The statement must raise an error, no internal one, that mentions `subject` in any case.
#[track_caller]
pub fn refused(db: &Connection, sql: &str, subject: &str) -> DbError {
    let error = db.error(sql);
    let text = describe(&error).to_lowercase();
    assert!(!text.starts_with("xx") && !text.contains("panicked"), "{sql}\n{text}");
    assert!(text.contains(&subject.to_lowercase()), "{sql}\ndoes not name {subject}: {text}");
    error
}

pub const NETWORK: &str = "
    node Host { v int }
    node Server extends Host { cores int default 4 }
    node Router extends Host
    node Scrap { v int }
    edge link: Host -> Host { w int }
    edge alias: Host -> Host
    edge backup: Host -> one Host
    unique edge trusts: Host -> Host
    edge serves: Server -> Host";

/// Hosts from 1 to `count`, each with ten times its id as `v`.
pub fn load_network(db: &Connection, count: u32) {
    db.define(NETWORK);
    db.run(&format!("INSERT INTO host SELECT n, 10 * n FROM generate_series(1, {count}) n"));
}

/// Inserts edges written as `1>2 2>3`. Their ids count on from 101.
pub fn connect(db: &Connection, label: &str, edges: &str) {
    for edge in edges.split_whitespace() {
        let ends = edge.replace('>', ", ");
        db.run(&format!(
            "INSERT INTO {label} (id, src, trg) SELECT coalesce(max(id), 100) + 1, {ends} FROM {label}"
        ));
    }
}

/// The edges with a label, in order, as `1>2 2>3`.
pub fn edges(db: &Connection, label: &str) -> String {
    db.rows(&format!("SELECT src || '>' || trg FROM {label} ORDER BY src, trg")).join(" ")
}

/// The ids in a table, in order, as `1 2 3`.
pub fn ids(db: &Connection, table: &str) -> String {
    db.rows(&format!("SELECT id FROM {table} ORDER BY 1")).join(" ")
}
