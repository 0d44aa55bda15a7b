//! The hand-written SQL that gt is measured against. It lives outside the project.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::{env, fs};

use anyhow::{Context, Result};

/// The text of a baseline script, or `None`, with a message, when it is absent.
pub fn read(file: &str) -> Result<Option<String>> {
    let path = directory().join(file);
    match fs::read_to_string(&path) {
        Ok(script) => Ok(Some(script)),
        Err(error) if error.kind() == ErrorKind::NotFound => {
            eprintln!("skipped: {} is absent; set GT_BASELINES to its directory", path.display());
            Ok(None)
        }
        Err(error) => Err(error).with_context(|| format!("cannot read {}", path.display())),
    }
}

fn directory() -> PathBuf {
    env::var_os("GT_BASELINES").map_or_else(
        || Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/baselines"),
        PathBuf::from,
    )
}
