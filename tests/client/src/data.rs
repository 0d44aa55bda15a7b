//! Test data on disk. Nothing here yields an empty list, over which a test would pass unseen.

use std::collections::HashMap;
use std::io::{Write, stderr};
use std::path::{Path, PathBuf};
use std::{env, fs, thread};

use crate::project_root;

/// The data sets kept outside the project: `$GT_TEST_DATA`, or else `../shared/data`.
///
/// Without them it reports the test as skipped and returns `None`; with `CI=true` it fails.
#[track_caller]
pub fn shared_data() -> Option<PathBuf> {
    let directory = env::var_os("GT_TEST_DATA")
        .map_or_else(|| project_root().join("../shared/data"), PathBuf::from);
    if directory.is_dir() {
        return Some(directory.canonicalize().expect("the test data can be reached"));
    }
    skip(&format!("no test data in {}; set GT_TEST_DATA", directory.display()));
    None
}

/// Reports that the test leaves something out for this reason. With `CI=true` it fails instead.
#[track_caller]
pub fn skip(reason: &str) {
    assert!(env::var("CI").as_deref() != Ok("true"), "{reason}");
    // Not `eprintln!`, which the test runner hides when a test passes.
    writeln!(stderr(), "skipped {}: {reason}", thread::current().name().unwrap_or("a test")).ok();
}

/// What a folder holds, in order of name. It must hold something.
#[track_caller]
pub fn files_in(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap_or_else(|it| panic!("{}: {it}", folder.display()));
    let mut files: Vec<_> = entries.map(|entry| entry.expect("an entry").path()).collect();
    assert!(!files.is_empty(), "{} is empty", folder.display());
    files.sort();
    files
}

/// The rows of a tab-separated file, each by the names in its header. It must have a row.
#[track_caller]
pub fn tsv_rows(file: &Path) -> Vec<HashMap<String, String>> {
    let text = fs::read_to_string(file).unwrap_or_else(|it| panic!("{}: {it}", file.display()));
    let mut lines = text.lines().map(|line| line.split('\t').map(str::to_owned));
    let header: Vec<String> = lines.next().into_iter().flatten().collect();
    let rows: Vec<_> = lines.map(|row| header.iter().cloned().zip(row).collect()).collect();
    assert!(!rows.is_empty(), "{} has no rows", file.display());
    rows
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[should_panic(expected = "is empty")]
    fn an_empty_folder_fails() {
        files_in(tempfile::tempdir().unwrap().path());
    }

    #[test]
    #[should_panic(expected = "has no rows")]
    fn a_header_without_rows_fails() {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, "file\tnodes\n").unwrap();
        tsv_rows(file.path());
    }
}
