use std::env;
use std::io::{Write, stderr};
use std::path::{Path, PathBuf};

pub fn project_root() -> PathBuf {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2);
    root.expect("this crate is two levels below the root").to_owned()
}

/// The data sets kept outside the project: `$GT_TEST_DATA`, or else `../shared/data`.
///
/// Without them it reports the test as skipped and returns `None`; with `CI=true` it fails.
#[track_caller]
pub fn shared_data() -> Option<PathBuf> {
    let directory = env::var_os("GT_TEST_DATA")
        .map_or_else(|| project_root().join("../shared/data"), PathBuf::from);
    if directory.is_dir() {
        return directory.canonicalize().ok();
    }
    let problem = format!("no test data in {}; set GT_TEST_DATA", directory.display());
    assert!(env::var("CI").as_deref() != Ok("true"), "{problem}");
    // Not `eprintln!`, which the test runner hides when a test passes.
    let test = std::thread::current();
    writeln!(stderr(), "skipped {}: {problem}", test.name().unwrap_or("a test")).ok();
    None
}
