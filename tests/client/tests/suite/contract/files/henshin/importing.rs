//! What an import of a module defines, and what it says.

use gt_tests::{TestDb, describe};
use serde_json::json;

use super::super::{bytea, import_call};
use super::{file, load, succeeds};

fn behaviour(db: &TestDb) -> Vec<String> {
    db.rows("SELECT name FROM gt_definitions() WHERE kind IN ('rule', 'program') ORDER BY name")
}

#[test]
fn what_is_left_out_is_named_and_the_rest_is_defined() {
    let db = TestDb::new();
    load(&db, "omissions");
    let notices = db.take_notices();
    let warnings = Vec::from_iter(notices.iter().filter(|it| it.severity() == "WARNING"));
    let named = warnings.iter().map(|it| it.message().split('"').nth(1).unwrap());
    assert_eq!(
        Vec::from_iter(named),
        ["stamp", "spy", "shelve", "stampAll", "outer", "keeping", "dropChosen"]
    );
    assert!(describe(warnings[1]).contains("line 45: rule \"spy\" is left out: in `pg_read_file"));
    assert_eq!(behaviour(&db), ["choose", "drop", "end", "find", "member_rule"]);
    db.run(r#"SELECT gt_apply('end', '{"user": "Cy"}')"#);
    assert_eq!(db.rows("SELECT name FROM member WHERE id = 23"), ["'); drop table member; --"]);
}

#[test]
fn importing_again_replaces_the_definitions() {
    let db = TestDb::new();
    load(&db, "conditions");
    let (before, module) = (db.rows("SELECT gt_source()"), file("conditions.henshin"));
    assert_eq!(db.json(&import_call(&module)), json!({"nodes": 0, "edges": 0}));
    assert_eq!(db.rows("SELECT gt_source()"), before);
    db.run(&import_call(&module.replace("days &gt; 14", "days &gt; 1")));
    assert!(succeeds(&db, "isLate", json!({"days": 2})));

    db.take_notices();
    db.run(&import_call(&module.replace("days &gt; 14", "days &amp; 1")));
    assert!(db.take_notices()[0].message().ends_with("its earlier definition stays"));
}

#[test]
fn a_name_that_a_table_or_a_constraint_has_is_not_taken_over() {
    let db = TestDb::new();
    db.run(&import_call(&file("library.ecore")));
    db.run("CREATE TABLE forget_lhs ()");
    db.define("constraint forgetAll { forbid (m:Member {name: ''}) }");
    for _ in 0..2 {
        db.run(&import_call(&file("paths.henshin")));
        assert_eq!(behaviour(&db), ["forgetAll_unit", "forget_rule"]);
    }
}

#[test]
fn one_call_takes_the_module_with_its_metamodel_and_model() {
    let db = TestDb::new();
    let names = ["paths.henshin", "library.xmi", "multi.henshin", "library.ecore"];
    let files = names.map(|it| bytea(file(it).as_bytes())).join(", ");
    db.run(&format!("SELECT gt_import_files('{{{}}}', ARRAY[{files}])", names.join(",")));
    assert!(succeeds(&db, "forgetAll; returnAll", json!({})));
    assert_eq!([db.count("friends"), db.count("borrower")], [1, 0]);
}

#[test]
fn a_module_without_its_metamodel_is_an_error() {
    let error = TestDb::new().error(&import_call(&file("paths.henshin")));
    assert_eq!(error.code().code(), "42704");
    assert_eq!(error.message(), "line 6: the graph has no class \"library.ecore#//Member\"");
}
