//! Ecore and XMI.

mod metamodels;
mod models;
mod other_tools;
mod parts;

use std::fs;

use gt_tests::{Connection, TestDb, literal, project_root};

use super::{bytea, import_call};

fn file(name: &str) -> String {
    fs::read_to_string(project_root().join("crates/emf/tests/files").join(name)).unwrap()
}

fn files_call(files: &[(&str, String)]) -> String {
    let names = Vec::from_iter(files.iter().map(|it| literal(it.0))).join(", ");
    let files = Vec::from_iter(files.iter().map(|it| bytea(it.1.as_bytes()))).join(", ");
    format!("SELECT gt_import_files(ARRAY[{names}], ARRAY[{files}])")
}

/// In one call, with their names.
fn import_named(db: &Connection, names: &str) {
    db.run(&files_call(&Vec::from_iter(names.split(' ').map(|it| (it, file(it))))));
}

/// One by one, without their names.
fn import_each(db: &Connection, names: &str) {
    names.split(' ').for_each(|it| db.run(&import_call(&file(it))));
}

fn graph_of(import: fn(&Connection, &str), names: &str) -> TestDb {
    let db = TestDb::new();
    import(&db, names);
    db
}

fn notices(db: &Connection) -> Vec<String> {
    db.take_notices().iter().map(|it| it.message().to_owned()).collect()
}

/// What the city Ayr is near to, in order.
fn near_ayr(db: &Connection) -> Vec<String> {
    db.rows(
        "SELECT b.name FROM near JOIN city a ON a.id = src JOIN city b ON b.id = trg
         WHERE a.name = 'Ayr' ORDER BY position",
    )
}
