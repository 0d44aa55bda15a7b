//! Definitions and tables that were changed behind gt's back.

use gt_tests::{Connection, ENGINES, TestDb};

use super::{attempt, load_school};

fn replace(old: &str, new: &str) -> String {
    format!("UPDATE gt_catalog SET source = replace(source, $${old}$$, $${new}$$)")
}

/// XX000 would be a panic or a failed assertion.
fn is_clear_error(outcome: &str) -> bool {
    outcome.starts_with("ERROR") && !outcome.starts_with("ERROR XX000")
}

#[track_caller]
fn assert_all(db: &Connection, cases: &[(String, &str)], is_right: fn(&str) -> bool) {
    let mut faults = String::new();
    for (edit, sql) in cases {
        for engine in ENGINES {
            let got = attempt(db, &format!("SET LOCAL gt.engine = {engine}; {edit}"), sql);
            if !is_right(&got) {
                faults += &format!("{edit}\n  {engine}: {sql}\n  {got}\n");
            }
        }
    }
    assert!(faults.is_empty(), "{faults}");
    assert_eq!(db.json("SELECT gt_run('Raise*')")["steps"], 2);
}

fn each_with<'a>(edits: &[String], calls: &[&'a str]) -> Vec<(String, &'a str)> {
    edits.iter().flat_map(|edit| calls.iter().map(|&call| (edit.clone(), call))).collect()
}

#[test]
fn definitions_that_no_longer_hold_give_an_error() {
    let db = &TestDb::new();
    load_school(db);
    let edits = [
        "UPDATE gt_catalog SET source = ''".into(),
        "UPDATE gt_catalog SET source = source || ' node Extra'".into(),
        "DELETE FROM gt_catalog WHERE name = 'Person'".into(),
        "INSERT INTO gt_catalog SELECT -position, kind, name, source, search_path, views, watched
               FROM gt_catalog"
            .into(),
        "ALTER TABLE gt_catalog DROP source".into(),
        "ALTER TABLE gt_catalog ALTER source TYPE int USING 1".into(),
        "DROP TABLE gt_catalog".into(),
        "DELETE FROM gt_graph; UPDATE gt_catalog SET position = position".into(),
        "UPDATE gt_graph SET format = 2; UPDATE gt_catalog SET position = position".into(),
        replace("p.pay < 100", "p.pay < (SELECT 100)"),
        replace("p.pay < 100", "true); SELECT (1"),
        replace("p.pay < 100", "p.wage < 100"),
        replace("node Person", "node Person extends Student"),
    ];
    let calls =
        ["SELECT gt_match('Raise')", "SELECT gt_run('Raise*')", "SELECT gt_explain('Raise')"];
    assert_all(db, &each_with(&edits, &calls), is_clear_error);
}

#[test]
fn definitions_that_disagree_with_the_tables_never_crash() {
    let db = &TestDb::new();
    load_school(db);
    let edits = [
        replace("title text", "title int"),
        replace("term int default 1", "term text default 'x'"),
        replace("title text", "title text, extra int"),
        replace("node Course", "node Course extends Person"),
        replace("[1..*] Course", "one Course as column"),
        "UPDATE gt_catalog SET watched = true".into(),
        "UPDATE gt_catalog SET kind = 'x', name = '', views = '{NULL,x}', search_path = '{\"\",x}'"
            .into(),
        "DROP SEQUENCE gt_ids CASCADE; CREATE TABLE gt_ids ()".into(),
        "ALTER TABLE course DROP CONSTRAINT gt_pkey_course CASCADE".into(),
        "ALTER TABLE course DROP id CASCADE, ADD id text PRIMARY KEY DEFAULT 'x'".into(),
        "ALTER TABLE takes DROP trg CASCADE, ADD trg text".into(),
        "ALTER TABLE course RENAME TO old; CREATE VIEW course AS TABLE old".into(),
    ];
    let calls = [
        "SELECT gt_run('Open; Admit; Enrol*; Expel')",
        "SELECT gt_export(), gt_draw(), gt_stats(), gt_validate()",
        "SELECT gt_import_csv('Course', E'title\\n1')",
        "SELECT gt_define('node Course { title text, room int }')",
    ];
    assert_all(db, &each_with(&edits, &calls), |got| !got.starts_with("ERROR XX000"));
}

#[test]
fn an_edit_lifts_no_constraint() {
    let db = &TestDb::new();
    load_school(db);
    db.define(
        "abstract node Thing  node Box extends Thing  edge on_top: Box -> one Box
             containment edge holds: Box -> Box  enum Size { S, M }  node Hat { size Size }",
    );
    let cases = [
        (replace("not null", ""), "SELECT gt_execute('create (:Person)')"),
        (replace("unique", ""), "SELECT gt_run('Admit; Admit')"),
        (replace("abstract", ""), "SELECT gt_execute('create (:Thing)')"),
        (replace("S, M", "S, M, L"), "SELECT gt_execute($$create (:Hat {size: 'L'})$$)"),
        (replace("size Size", "size text"), "SELECT gt_execute($$create (:Hat {size: 'L'})$$)"),
        (
            replace("one Box", "Box"),
            "SELECT gt_execute('create (:Box)<-[:on_top]-(:Box)-[:on_top]->(:Box)')",
        ),
        (replace("containment", ""), "SELECT gt_execute('create (b:Box)-[:holds]->(b)')"),
        (
            replace("-> one Box", "-> one Hat"),
            "SELECT gt_execute('create (:Box)-[:on_top]->(:Hat)')",
        ),
        (
            replace("Box extends Thing", "Box as table box_own"),
            "SELECT gt_execute('create (:Box)')",
        ),
    ];
    assert_all(db, &cases, is_clear_error);
}
