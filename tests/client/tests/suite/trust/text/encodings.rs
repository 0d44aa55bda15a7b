//! Databases whose encoding is not UTF-8.

use gt_tests::{Connection, ENGINES, TestDb};

use super::steps::assert_steps;
use super::tour_with;

/// Runs `test` on each engine and then takes the tour, with a client that speaks UTF-8.
fn in_encoding(encoding: &str, letters: &str, test: impl Fn(&Connection)) {
    let db = TestDb::without_extension();
    let name = db.name();
    db.psql(&format!(
        "\\connect postgres
         DROP DATABASE {name} WITH (FORCE);
         CREATE DATABASE {name} TEMPLATE template0 ENCODING '{encoding}' LOCALE 'C'"
    ));
    let session = db.connect();
    session.run("CREATE EXTENSION gt");
    session.define(NOTES);
    for engine in ENGINES {
        println!("with gt.engine = {engine}");
        session.run(&format!("SET gt.engine = {engine}; DELETE FROM note"));
        test(&session);
    }
    tour_with(&session, &|word| format!("{word}{letters}"));
}

const NOTES: &str = "node Note { v text }
    rule Measure { match (n:Note) where length(n.v) = 1 set n.v = n.v || n.v }";

#[test]
fn latin1_works_and_refuses_the_characters_that_it_lacks() {
    in_encoding("LATIN1", "Äßé", |db| {
        let import = |text: &str| {
            format!(r"SELECT gt_import_csv('Note', 'v\012'::bytea || '\x{text}'::bytea)")
        };
        let escaped = r#"{"nodes": [{"id": 1, "type": "Note", "attrs": {"v": "\u540d"}}]}"#;
        assert_steps(
            db,
            &[
                (import("c3a9").as_str(), "1"),
                ("SELECT gt_run('Measure*') -> 'steps'", "1"),
                ("SELECT v, octet_length(v) FROM note", "éé|2"),
                (&import("e5908d"), "ERROR 22P05"),
                (&format!("SELECT gt_import('{escaped}'::text)"), "ERROR 22P05"),
                (r#"SELECT gt_define('node "\345\220\215"'::bytea)"#, "ERROR 22P05"),
                ("SELECT gt_match('Größe')", "ERROR 42704"),
                ("SELECT gt_query('match (n:Größe)')", "ERROR 42704"),
            ],
        );
        assert!(db.error("SELECT gt_match('Größe')").message().contains("Größe"));
    });
}

#[test]
fn sql_ascii_works_on_utf8_and_refuses_other_bytes() {
    in_encoding("SQL_ASCII", "é名", |db| {
        assert_steps(
            db,
            &[
                ("SELECT gt_execute($$create (:Note {v: 'é'})$$)", "1"),
                // PostgreSQL counts bytes here, and so must both engines.
                ("SELECT gt_run('Measure*') -> 'steps'", "0"),
                (r"INSERT INTO note (v) VALUES (E'\xe9')", ""),
                ("SELECT gt_query('match (n:Note) return n.v')", "ERROR 22021"),
                ("SELECT gt_export()", "ERROR 22021"),
                ("SELECT gt_run('Measure*')", "ERROR 22021"),
                (r"SELECT gt_define(E'node \xe9')", "ERROR 22021"),
                ("SELECT encode(v::bytea, 'hex') FROM note ORDER BY id", "c3a9,e9"),
            ],
        );
    });
}
