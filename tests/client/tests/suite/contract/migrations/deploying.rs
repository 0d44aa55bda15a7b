//! `prune` and `dry_run`, and changes that leave writers alone.

use gt_tests::literal;

use super::*;
use crate::contract::fixtures::{exists, refused};

fn deploy(source: &str, options: &str) -> String {
    format!("SELECT gt_define({}, 'g', {options})", literal(source))
}

#[test]
fn pruning_drops_what_the_source_lacks_and_keeps_the_rest_as_it_is() {
    let db = store();
    db.define("enum Mood { UP }  node Note { a int, b int }  edge about: Note -> Product");
    db.run("INSERT INTO note (a) VALUES (1); SELECT gt_watch('Named'); GRANT SELECT ON short TO PUBLIC");
    let kept = "SELECT xmin, 'short'::regclass::oid FROM short_matches";
    let before = db.rows(kept);
    let source = SOURCE.replace(
        "pattern Named { match (p:Product) return p.name }",
        "node Named node Note { a int }",
    );
    let lines = [
        "created node Named",
        "replaced node Note",
        "dropped pattern Named",
        "dropped enum Mood",
        "dropped edge about",
        "dropped attribute Note.b",
    ];
    assert_eq!(db.rows(&deploy(&source, "prune => true, dry_run => true")), lines);
    assert_eq!(db.rows(&deploy(&source, "prune => true")), lines);
    assert_eq!(db.rows(&deploy(&source, "prune => true")), [""; 0]);
    assert_eq!(
        (db.rows(kept), exists(&db, "named_matches"), exists(&db, "about")),
        (before, false, false)
    );
    db.run("UPDATE app.sale SET amount = 9");
    assert_eq!(short(&db), "1|0 2|5");
}

#[test]
fn pruning_refuses_to_lose_data_or_to_lean_on_what_it_drops() {
    let db = store();
    db.define("node Note { a int }");
    db.run("INSERT INTO note (a) VALUES (1)");
    for options in ["prune => true", "prune => true, dry_run => true"] {
        assert_eq!(refused(&db, &deploy(SOURCE, options), "Note").code().code(), "2BP01");
        refused(&db, &deploy(&format!("{SOURCE} node Note"), options), "Note.a");
        refused(&db, &deploy("node Note { a int } program P { Restock }", options), "Restock");
    }
    db.run("DELETE FROM note");
    assert_eq!(db.rows("SELECT gt_define(''::bytea, 'g', true)").len(), 8);
    assert_eq!((db.count("app.sale"), db.count("pg_trigger WHERE NOT tgisinternal")), (2, 0));
}

#[test]
fn a_dry_run_leaves_no_schema_no_change_and_no_lock() {
    let db = store();
    let before = db.rows("SELECT gt_source()");
    db.run("BEGIN");
    let json = r#"SELECT gt_define('{"nodes": [{"name": "A"}]}'::jsonb, 'fresh', dry_run => true)"#;
    assert_eq!(db.rows(json), ["created node A"]);
    let change = "pattern Short { match (s:Sale) }";
    assert_eq!(db.rows(&deploy(change, "dry_run => true")), ["replaced pattern Short"]);
    assert_eq!(db.count("pg_namespace WHERE nspname = 'fresh'"), 0);
    db.connect().run(
        "SET lock_timeout = '10s'; BEGIN; LOCK g.gt_graph, g.gt_catalog, g.short, app.sale;
         SELECT gt_define('node B', 'fresh'); UPDATE app.sale SET amount = 9; COMMIT",
    );
    db.run("COMMIT");
    assert_eq!((db.rows("SELECT gt_source()"), short(&db)), (before, "1|0 2|5".into()));
}

#[test]
fn defining_what_no_watch_depends_on_waits_for_no_writer() {
    let db = store();
    db.run("SELECT gt_watch('Short', timing => 'commit'); SET lock_timeout = '1s'");
    let writer = db.connect();
    writer.run("BEGIN; UPDATE app.sale SET amount = 9");
    db.define("pattern All { match (s:Sale) }");
    db.run("SELECT gt_drop('Named')");
    db.run("SELECT gt_define(gt_source(), prune => true)");
    assert_eq!(db.sqlstate("SELECT gt_drop('Short')"), "55P03");
    writer.run("COMMIT");
    assert_eq!(short(&db), "1|0 2|5");
}
