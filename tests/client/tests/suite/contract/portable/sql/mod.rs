//! DDL and queries, on PostgreSQL, SQLite and MariaDB.

mod copy;
mod expressions;
mod patterns;
mod postgresql;
mod refusals;
mod tables;
mod target;

use std::fs;

pub use copy::Copy;
use gt_tests::{TestDb, project_root};
pub use target::Target;

/// On graphs this small, planning a large view takes far longer than running it.
const QUICK_PLANS: &str = "SET jit = off; SET join_collapse_limit = 1";

/// Loads each shipped example that adopts no tables into a graph of its name, and returns the names.
fn load_examples(db: &TestDb) -> Vec<String> {
    let entries = fs::read_dir(project_root().join("examples")).unwrap().map(Result::unwrap);
    let folders = entries.filter(|entry| entry.path().is_dir() && entry.file_name() != "clients");
    let folders = folders.filter(|entry| !entry.path().join("tables.sql").exists());
    let names: Vec<_> = folders.map(|entry| entry.file_name().into_string().unwrap()).collect();
    assert!(!names.is_empty(), "there are no examples");
    for name in &names {
        db.run(&format!("SELECT gt_example('{name}', graph => '{name}')"));
    }
    names
}
