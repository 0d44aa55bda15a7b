//! Nested graphs: one container, no cycle, and contents that go with their container.

use std::thread;
use std::time::Duration;

use gt_tests::TestDb;

use super::super::fixtures::{connect, edges, ids};
use super::{after_each, all_fail, matches, on_campus, rule};

const DEPTH: i64 = 5000;

fn link(label: &str, container: i64, content: i64) -> String {
    rule(&format!(
        "match homomorphic (a:Box), (b:Box) where id(a) = {container} and id(b) = {content}
         create (a)-[:{label}]->(b)"
    ))
}

#[test]
fn an_element_has_one_container_over_all_types() {
    on_campus(|db| {
        connect(db, "holds", "11>12 11>13");
        connect(db, "hides", "11>14");
        let statements = [
            "INSERT INTO holds (src, trg) VALUES (13, 12)",
            "INSERT INTO hides (src, trg) VALUES (13, 12)",
            "UPDATE hides SET trg = 12",
            &link("holds", 13, 12),
            &link("hides", 13, 12),
            &rule("match (a:Box), (b:Box) where id(a) = 12 and id(b) = 14 merge a into b"),
        ];
        all_fail(db, "23505", &statements);
        db.run(&rule("match (a)-[e:holds]->(b) delete e create (a)-[:hides]->(b)"));
        assert_eq!(edges(db, "hides"), "11>12 11>13 11>14");
    });
}

#[test]
fn no_cycle_can_be_closed() {
    on_campus(|db| {
        connect(db, "holds", "11>12");
        connect(db, "hides", "12>13");
        let statements = [
            "INSERT INTO holds (src, trg) VALUES (14, 14)",
            "INSERT INTO holds (src, trg) VALUES (13, 11)",
            "INSERT INTO holds (src, trg) VALUES (13, 14), (14, 11)",
            "UPDATE holds SET src = 13",
            &link("holds", 14, 14),
            &link("holds", 13, 11),
            &rule("match (a)-[:holds]->()-[:hides]->(c) merge c into a"),
        ];
        all_fail(db, "23514", &statements);
        let turned = rule("match (a)-[e:holds]->(b) delete e create (b)-[:holds]->(a)");
        after_each(db, &["UPDATE holds SET src = trg, trg = src", &turned], || {
            assert_eq!(edges(db, "holds"), "12>11");
        });
    });
}

#[test]
fn contents_go_with_their_container_but_not_with_the_edge() {
    on_campus(|db| {
        for (label, edge) in
            [("holds", "11>12"), ("hides", "12>13"), ("seats", "13>1"), ("files", "12>22")]
        {
            connect(db, label, edge);
        }
        db.run("INSERT INTO exam (candidate, course) VALUES (1, 5)");
        connect(db, "witnessed", "3>22");
        let delete = rule("match (b:Box) where id(b) = 11 delete b");
        let overruled =
            rule("match (b)-[:holds]->(c), (s:Student {id: 2}) delete b create (c)-[:seats]->(s)");
        after_each(db, &["DELETE FROM box WHERE id = 11", &delete, &overruled], || {
            assert_eq!([ids(db, "box"), ids(db, "person")], ["14", "2 3 4"]);
            assert_eq!(["takes", "witnessed", "exam"].map(|table| db.count(table)), [0; 3]);
        });
        let unlink = rule("match ()-[e:holds]->() delete e");
        after_each(db, &["DELETE FROM holds", &unlink], || assert_eq!(db.count("box"), 4));
        db.run(&rule("match (b)-[e:holds]->() delete b, e"));
        assert_eq!(ids(db, "box"), "12 13 14");
    });
}

#[test]
fn nesting_may_be_deep() {
    on_campus(|db| {
        let (top, bottom) = (10_000, 10_000 + DEPTH);
        db.run(&format!(
            "INSERT INTO box SELECT generate_series({top}, {bottom});
             INSERT INTO holds (src, trg) SELECT n - 1, n FROM generate_series({top} + 1, {bottom}) n"
        ));
        assert_eq!(matches(db, &format!("(a:Box {{id: {top}}})-[:holds*]->(b)")), DEPTH);
        let close = format!("INSERT INTO hides (src, trg) VALUES ({bottom}, {top})");
        all_fail(db, "23514", &[&close, &link("hides", bottom, top)]);
        let plain = format!("DELETE FROM box WHERE id = {top}");
        let by_rule = rule(&format!("match (b:Box) where id(b) = {top} delete b"));
        after_each(db, &[&plain, &by_rule], || {
            assert_eq!((db.count("box"), db.count("holds")), (4, 0));
        });
    });
}

/// Runs `second` while `first` is uncommitted, and returns the SQLSTATE with which it is refused.
fn race(db: &TestDb, level: &str, first: &str, second: &str) -> Option<String> {
    let other = db.connect();
    let pid: i32 = other.one("SELECT pg_backend_pid()");
    other.run(&format!("BEGIN ISOLATION LEVEL {level}; SELECT FROM box"));
    db.run(&format!("BEGIN ISOLATION LEVEL {level}; {first}"));
    let second = format!("{second}; COMMIT");
    let racer = thread::spawn(move || other.try_rows(&second).err());
    while !racer.is_finished() && db.one(&format!("SELECT pg_blocking_pids({pid}) = '{{}}'")) {
        thread::sleep(Duration::from_millis(5));
    }
    db.run("COMMIT");
    racer.join().unwrap().map(|error| error.code().code().to_owned())
}

#[test]
fn of_two_racing_writers_one_is_refused() {
    on_campus(|db| {
        let insert = |label, ends| format!("INSERT INTO {label} (src, trg) VALUES ({ends})");
        let races = [
            (insert("holds", "11, 12"), insert("holds", "12, 11"), "23514"),
            (insert("holds", "11, 12"), link("hides", 12, 11), "23514"),
            (link("holds", 11, 12), insert("hides", "12, 11"), "23514"),
            (insert("holds", "11, 12"), insert("hides", "13, 12"), "23505"),
        ];
        for level in ["READ COMMITTED", "REPEATABLE READ", "SERIALIZABLE"] {
            for (first, second, violation) in &races {
                let refusal = race(db, level, first, second);
                let may_retry = level != "READ COMMITTED";
                assert!(
                    refusal.as_ref().is_some_and(|c| c == violation || may_retry && c == "40001"),
                    "{level}: {first} against {second} gave {refusal:?}"
                );
                assert_eq!((edges(db, "holds").as_str(), db.count("hides")), ("11>12", 0));
                db.run("DELETE FROM holds");
            }
        }
    });
}
