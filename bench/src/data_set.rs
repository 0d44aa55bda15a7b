//! The data sets, which live outside the project.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::{env, fs};

use anyhow::{Context, Result};

/// The text of a data set's file, or `None`, with a message, when it is absent.
pub fn read(file: &str) -> Result<Option<String>> {
    let directory = env::var_os("GT_TEST_DATA").map_or_else(
        || Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/data"),
        PathBuf::from,
    );
    let path = directory.join(file);
    match fs::read_to_string(&path) {
        Ok(script) => Ok(Some(script)),
        Err(error) if error.kind() == ErrorKind::NotFound => {
            eprintln!("skipped: {} is absent; set GT_TEST_DATA to its directory", path.display());
            Ok(None)
        }
        Err(error) => Err(error).with_context(|| format!("cannot read {}", path.display())),
    }
}
