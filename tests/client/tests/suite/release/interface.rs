//! A database that was updated from any release has the interface of `sql/gt.sql`.

use std::collections::BTreeSet;
use std::fs;
use std::process::Command;

use gt_tests::{TestDb, literal, output_of, project_root};

use super::read;

/// The SHA-256 of each script that has been released, and so must never change.
const FROZEN: &[(&str, &str)] =
    &[("gt--0.1.0.sql", "687013d87006b1a8b1a5176d2a4a8ebafce7642a4ea139edb80379e006e69d01")];

/// The name, type, unit and choices of each setting that has been released.
const SETTINGS: &[&str] = &[
    "gt.engine|enum||{auto,sql,memory}",
    "gt.max_steps|integer||",
    "gt.memory_limit|integer|kB|",
    "gt.planner|enum||{auto,gt,postgres}",
    "gt.progress_interval|integer|ms|",
];

fn interface(db: &TestDb) -> BTreeSet<String> {
    db.rows(include_str!("interface.sql")).into_iter().collect()
}

fn members(db: &TestDb) -> BTreeSet<String> {
    db.rows(&read("tests/update/members.sql")).into_iter().collect()
}

fn releases() -> impl Iterator<Item = &'static str> {
    let versions =
        FROZEN.iter().filter_map(|(it, _)| it.strip_prefix("gt--")?.strip_suffix(".sql"));
    versions.filter(|it| !it.contains("--"))
}

fn updated_from(version: &str) -> TestDb {
    let db = TestDb::without_extension();
    db.run(&format!("CREATE EXTENSION gt VERSION '{version}'; ALTER EXTENSION gt UPDATE"));
    db
}

/// Runs the script by itself, since it is not installed while its version is a released one.
fn interface_of(script: &str) -> BTreeSet<String> {
    let db = TestDb::without_extension();
    db.run(&script.replace("MODULE_PATHNAME", "$libdir/gt"));
    interface(&db)
}

#[test]
fn every_release_updates_to_the_current_interface() {
    let current = interface_of(&read("sql/gt.sql"));
    for version in releases() {
        let updated = interface(&updated_from(version));
        assert!(
            updated == current,
            "sql/gt.sql differs from what an update of {version} gives. Raise the version and add \
             an upgrade script, as docs/installing.md says.\nonly in sql/gt.sql: {:#?}\n\
             only after the update: {:#?}",
            Vec::from_iter(current.difference(&updated)),
            Vec::from_iter(updated.difference(&current)),
        );
    }
}

#[test]
fn every_release_updates_to_the_members_of_a_fresh_extension() {
    let fresh = members(&TestDb::new());
    for version in releases() {
        assert_eq!(members(&updated_from(version)), fresh, "{version}");
    }
}

#[test]
fn the_comparison_of_members_sees_a_function_that_has_left() {
    let db = TestDb::new();
    let before = members(&db);
    db.run("ALTER EXTENSION gt DROP FUNCTION gt_clear");
    assert_ne!(members(&db), before);
}

#[test]
fn the_comparison_sees_each_kind_of_change() {
    let db = TestDb::new();
    let before = interface(&db);
    let clear = |signature| {
        format!(
            "ALTER EXTENSION gt DROP FUNCTION gt_clear; DROP FUNCTION gt_clear;
             CREATE FUNCTION gt_clear{signature} LANGUAGE c AS '$libdir/gt';
             COMMENT ON FUNCTION gt_clear IS {}",
            literal(&db.one::<String>("SELECT obj_description('gt_clear'::regproc)"))
        )
    };
    let is_seen = |change: &str| {
        db.run(&format!("BEGIN; {change}"));
        let after = interface(&db);
        db.run("ROLLBACK");
        after != before
    };
    assert!(!is_seen(&clear("(graph text DEFAULT NULL) RETURNS void")));
    for change in [
        &clear("(name text DEFAULT NULL) RETURNS void"),
        &clear("(graph text DEFAULT 'public') RETURNS void"),
        &clear("(graph text DEFAULT NULL) RETURNS text"),
        "ALTER FUNCTION gt_match STABLE",
        "ALTER FUNCTION gt_match PARALLEL SAFE",
        "CREATE DOMAIN gt_name AS text",
        "ALTER VIEW gt_graphs RENAME owner TO role",
        "ALTER VIEW gt_graphs RESET (security_invoker)",
        "REVOKE SELECT ON gt_graphs FROM PUBLIC",
    ] {
        assert!(is_seen(change), "{change}");
    }
}

#[test]
fn released_scripts_are_frozen() {
    let db = TestDb::without_extension();
    for (name, sum) in FROZEN {
        let script = literal(&read(&format!("sql/{name}")));
        let actual =
            db.rows(&format!("SELECT encode(sha256(convert_to({script}, 'UTF8')), 'hex')"));
        assert_eq!(actual, [*sum], "sql/{name} is released and must not change");
    }
    for entry in fs::read_dir(project_root().join("sql")).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        let is_release = name.matches("--").count() == 1;
        assert!(!is_release || FROZEN.iter().any(|it| it.0 == name), "add {name} to FROZEN");
    }
}

#[test]
fn released_settings_stay() {
    let db = TestDb::new();
    let settings = db.rows(
        "LOAD 'gt';
         SELECT name, vartype, unit, enumvals FROM pg_settings
         WHERE name LIKE 'gt.%' AND context = 'user'",
    );
    for released in SETTINGS {
        assert!(settings.iter().any(|it| it == released), "{released} is not in {settings:#?}");
    }
}

#[test]
fn a_function_that_gains_arguments_keeps_its_grants_also_in_a_dump() {
    let db = TestDb::without_extension();
    let role = format!("{}_deployer", db.name());
    db.run(&format!(
        "CREATE ROLE {role}; CREATE EXTENSION gt VERSION '0.1.0';
         REVOKE ALL ON FUNCTION gt_define(text, text), gt_watch FROM PUBLIC;
         GRANT ALL ON FUNCTION gt_define(text, text), gt_define(bytea, text) TO {role} WITH GRANT OPTION"
    ));
    let grants = |db: &TestDb, names: &str| {
        db.rows(&format!(
            "SELECT proargtypes[0], ARRAY(SELECT unnest(coalesce(proacl, acldefault('f', proowner)))::text ORDER BY 1)
             FROM pg_proc WHERE proname IN ({names}) ORDER BY proname, 1"
        ))
    };
    let before = grants(&db, "'gt_define', 'gt_watch'");
    db.run("ALTER EXTENSION gt UPDATE");
    let restored = TestDb::without_extension();
    restored.psql(&output_of(Command::new("pg_dump").arg(db.name())));
    for db in [&db, &restored] {
        assert_eq!(grants(db, "'gt_define', 'gt_watch'"), before);
        assert_eq!(grants(db, "'gt_define_0_1', 'gt_watch_0_1'"), before);
    }
}
