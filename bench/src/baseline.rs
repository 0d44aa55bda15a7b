//! The hand-written SQL that gt is measured against, and the data sets. They live outside the project.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::{env, fs};

use anyhow::{Context, Result};

/// The text of a baseline script, or `None`, with a message, when it is absent.
pub fn read(file: &str) -> Result<Option<String>> {
    read_outside("GT_BASELINES", "baselines", file)
}

/// The same for a file of a data set.
pub fn read_data(file: &str) -> Result<Option<String>> {
    read_outside("GT_TEST_DATA", "data", file)
}

fn read_outside(variable: &str, folder: &str, file: &str) -> Result<Option<String>> {
    let directory = env::var_os(variable).map_or_else(
        || Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared").join(folder),
        PathBuf::from,
    );
    let path = directory.join(file);
    match fs::read_to_string(&path) {
        Ok(script) => Ok(Some(script)),
        Err(error) if error.kind() == ErrorKind::NotFound => {
            eprintln!("skipped: {} is absent; set {variable} to its directory", path.display());
            Ok(None)
        }
        Err(error) => Err(error).with_context(|| format!("cannot read {}", path.display())),
    }
}
