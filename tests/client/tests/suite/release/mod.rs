//! What a release promises: its SQL interface stays, and its graphs can be restored.

mod dump;
mod functions;
mod interface;
mod versions;

use std::fs;

use gt_tests::project_root;

fn read(path: &str) -> String {
    fs::read_to_string(project_root().join(path)).unwrap_or_else(|error| panic!("{path}: {error}"))
}
