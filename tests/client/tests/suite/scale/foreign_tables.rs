//! Tables that postgres_fdw reaches in another database.

use gt_tests::{ENGINES, TestDb};

use crate::contract::fixtures::{refused, run};

/// The database with the graph, and the one with its rows.
fn linked() -> (TestDb, TestDb) {
    let (db, remote) = (TestDb::new(), TestDb::without_extension());
    remote.run(
        "CREATE TABLE town (id int PRIMARY KEY, name text UNIQUE, visits int NOT NULL, twin_id int REFERENCES town);
         CREATE TABLE road (a int REFERENCES town, b int REFERENCES town, PRIMARY KEY (a, b));
         INSERT INTO town VALUES (1, 'Ava', 0, NULL), (2, 'Bex', 0, 1), (3, 'Cue', 0, NULL), (4, 'Dax', 0, NULL);
         INSERT INTO road VALUES (1, 2), (2, 1), (2, 3)",
    );
    let socket: String = db.one("SELECT current_setting('unix_socket_directories')");
    db.run(&format!(
        "CREATE EXTENSION postgres_fdw; CREATE SCHEMA far;
         CREATE SERVER far FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '{socket}', dbname '{}');
         CREATE USER MAPPING FOR CURRENT_USER SERVER far;
         IMPORT FOREIGN SCHEMA public FROM SERVER far INTO far",
        remote.name()
    ));
    db.define(
        "node Town from table far.town key (id)
         edge twin: Town -> one Town from column (twin_id)
         edge road: Town -> Town from table far.road source (a) target (b) key (a, b)
         node Plan  edge covers: Plan -> Town

         rule TwoWay { match (a:Town)-[:road]->(b) forbid (b)-[:road]->(a) create (b)-[:road]->(a) }
         rule Visit { match (t:Town)-[:road]->() where t.visits < 2 set t.visits = t.visits + 1 }
         rule Part { match ()-[e:twin]->() delete e }
         rule Abandon { match (t:Town) forbid (t)-[:road]-() delete t }
         rule Found(name text) { match (t:Town {id: 1}) create (:Town {id: 9, name: name, visits: 0})-[:twin]->(t) }",
    );
    (db, remote)
}

#[test]
fn they_are_matched_on_both_engines() {
    let (db, _remote) = linked();
    assert_eq!(db.rows("TABLE twoway"), ["2|3"]);
    for engine in ENGINES {
        db.use_engine(engine);
        assert_eq!(db.rows("SELECT gt_match('TwoWay')"), [r#"{"a": 2, "b": 3}"#]);
        assert_eq!(db.count("gt_query('match (:Town {id: 1})-[:road*]->(t)')"), 2);
    }
}

#[test]
fn they_are_rewritten_in_the_callers_transaction() {
    let (db, remote) = linked();
    db.run("BEGIN; SELECT gt_apply_all('TwoWay'); ROLLBACK");
    assert_eq!(remote.count("road"), 3);
    assert_eq!(run(&db, "(Abandon; fail) | TwoWay; Visit*; all Part; Abandon")["steps"], 9);
    assert_eq!(db.sqlstate(r#"SELECT gt_apply('Found', '{"name": "Ava"}')"#), "23505");
    db.run(r#"SELECT gt_apply('Found', '{"name": "Eze"}')"#);
    assert_eq!(
        remote.rows("TABLE town ORDER BY id"),
        ["1|Ava|2|", "2|Bex|2|", "3|Cue|2|", "9|Eze|0|1"]
    );
    assert_eq!(remote.rows("TABLE road ORDER BY a, b"), ["1|2", "2|1", "2|3", "3|2"]);
}

#[test]
fn the_memory_engine_changes_their_rows_one_call_at_a_time() {
    let (db, remote) = linked();
    db.use_engine("memory");
    db.run("SELECT gt_apply_all('Visit'), gt_apply('Part'), gt_apply('Abandon')");
    assert_eq!(remote.rows("TABLE town ORDER BY id"), ["1|Ava|1|", "2|Bex|1|", "3|Cue|0|"]);
    refused(&db, "SELECT gt_run('Visit*')", "foreign table");
}
