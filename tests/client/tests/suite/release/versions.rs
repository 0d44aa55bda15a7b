//! Every place that names the version names the same.

use gt_tests::TestDb;
use serde_json::Value;

use super::read;

/// The workspace's, which the extension takes too.
const VERSION: &str = env!("CARGO_PKG_VERSION");

#[test]
fn the_control_file_has_cargos_version() {
    let installed = TestDb::new().rows("SELECT extversion FROM pg_extension WHERE extname = 'gt'");
    assert_eq!(installed, [VERSION]);
}

#[test]
fn pgxns_metadata_has_cargos_version() {
    let meta: Value = serde_json::from_str(&read("META.json")).unwrap();
    assert_eq!(meta["version"], VERSION);
    assert_eq!(meta["provides"]["gt"]["version"], VERSION);
}
