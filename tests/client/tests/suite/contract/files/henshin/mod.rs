//! Henshin's modules. They are those of `crates/henshin/tests/modules`, over a library:
//!
//! | Shelf | Its books in order, with their pages | Borrower |
//! |---|---|---|
//! | 1, hall | 11 Emma 401, whose sequel is 12 Odes 90; 13 Kim 300 | Ada has 11 and 12 |
//! | 2, attic | 14 without a title, 7 | |
//!
//! 21 Ada counts 22 Ben as a friend, Ben counts Ada and 23 Cy, and Cy only Cy.

mod importing;
mod rules;
mod units;

use std::fs;

use gt_tests::{TestDb, literal, on_both_engines, project_root};
use serde_json::Value;

use super::import_call;

fn file(name: &str) -> String {
    fs::read_to_string(project_root().join("crates/henshin/tests/modules").join(name)).unwrap()
}

fn load(db: &TestDb, module: &str) {
    for name in ["library.ecore", "library.xmi", &format!("{module}.henshin")] {
        db.run(&import_call(&file(name)));
    }
}

fn with_module(module: &str, test: impl Fn(&TestDb)) {
    on_both_engines(|db| {
        load(db, module);
        test(db);
    });
}

/// What `gt_run` says of a rule or a unit.
fn run(db: &TestDb, name: &str, arguments: Value) -> Value {
    db.json(&format!("SELECT gt_run('{name}', {})", literal(&arguments.to_string())))
}

fn succeeds(db: &TestDb, name: &str, arguments: Value) -> bool {
    run(db, name, arguments)["ok"] == true
}

/// The pages of a shelf's books, in their order.
fn pages(db: &TestDb, shelf: i64) -> Vec<String> {
    db.rows(&format!(
        "SELECT pages FROM books JOIN book ON book.id = trg WHERE src = {shelf} ORDER BY position"
    ))
}
