//! `gt_draw`, and the pictures of `gt_export`.

use std::{env, fs};

use gt_tests::{TestDb, project_root};

use super::export;

#[test]
fn rules_types_and_graphs_are_drawn_in_each_format() {
    let db = TestDb::new();
    db.run("SELECT gt_example('mutex')");
    for (format, start) in [("svg", "<svg"), ("dot", "digraph"), ("mermaid", "flowchart")] {
        let rule: String = db.one(&format!("SELECT gt_draw('ReleaseR', '{format}')"));
        for word in [start, "held_by", "delete", "create", "forbid"] {
            assert!(rule.contains(word), "{word} in {rule}");
        }
        assert!(
            db.one::<String>(&format!("SELECT gt_draw(format => '{format}')")).contains("blocked")
        );
        assert!(export(&db, format, "public").contains("request"));
    }
    assert_eq!(db.sqlstate("SELECT gt_draw('Release')"), "42704");
    assert_eq!(db.sqlstate("SELECT gt_draw(format => 'png')"), "22023");
}

#[test]
fn users_text_stays_text_in_svg() {
    let db = TestDb::new();
    db.define(
        r#"node "<script>" { "]]>&" text } rule R { create (:"<script>" {"]]>&": '</text><x>'}) }"#,
    );
    db.run("SELECT gt_apply('R')");
    for picture in ["gt_draw()", "gt_draw('R')", "gt_export('svg')"] {
        let text: String = db.one(&format!("SELECT (xpath('string(/)', {picture}::xml))[1]::text"));
        assert!(text.contains("&lt;script&gt;"), "{picture}");
        assert!(!db.one::<String>(&format!("SELECT {picture}")).contains("<script>"));
    }
}

#[test]
fn a_graph_too_large_to_read_is_refused() {
    let db = TestDb::new();
    db.define("node N");
    db.run("INSERT INTO n SELECT generate_series(1, 5000)");
    let error = db.error("SELECT gt_export('svg')");
    assert_eq!((error.code().code(), error.hint().is_some()), ("54000", true));
}

/// `GT_REDRAW=1` writes them anew.
#[test]
fn the_manuals_pictures_are_current() {
    let db = TestDb::new();
    db.run("SELECT gt_example('mutex'); SELECT gt_example('railway', 'railway')");
    for (name, call) in [
        ("release-rule", "gt_draw('ReleaseR')"),
        ("mutex-graph", "gt_export('svg')"),
        ("railway-types", "gt_draw(graph => 'railway')"),
    ] {
        let path = project_root().join(format!("docs/pictures/{name}.svg"));
        let picture: String = db.one(&format!("SELECT {call}"));
        if env::var_os("GT_REDRAW").is_some() {
            fs::write(&path, &picture).unwrap();
        }
        assert!(fs::read_to_string(path).unwrap() == picture, "{name} differs");
    }
}
