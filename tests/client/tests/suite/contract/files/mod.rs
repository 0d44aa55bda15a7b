//! `gt_import`, `gt_import_csv`, `gt_export` and `gt_draw`.

mod containments;
mod csv_export;
mod dates;
mod edge_lists;
mod emf;
mod ends;
mod graph_formats;
mod growing_types;
mod guessed_types;
mod henshin;
mod importer;
mod importing;
mod peers;
mod pictures;
mod round_trip;
mod samples;

use gt_tests::{TestDb, literal};
use serde_json::Value;

fn bytea(bytes: &[u8]) -> String {
    let hex: String = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
    format!("decode('{hex}', 'hex')")
}

fn import_call(text: &str) -> String {
    format!("SELECT gt_import({})", literal(text))
}

/// The numbers of nodes and edges.
#[track_caller]
fn import(db: &TestDb, bytes: &[u8], graph: &str) -> [u64; 2] {
    let counts: Value = db.json(&format!("SELECT gt_import({}, graph => '{graph}')", bytea(bytes)));
    ["nodes", "edges"].map(|kind| counts[kind].as_u64().unwrap())
}

fn export(db: &TestDb, format: &str, graph: &str) -> String {
    db.one(&format!("SELECT gt_export('{format}', '{graph}')"))
}
