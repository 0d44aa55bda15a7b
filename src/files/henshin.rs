//! From Henshin's modules to rules and programs.

use gt_core::{Error, Result, SqlState};
use gt_formats::Text;

use crate::graph::Home;

pub fn import(_home: &Home, _files: &[&Text]) -> Result<()> {
    Err(Error::new(SqlState::FEATURE_NOT_SUPPORTED, "gt does not read Henshin's modules"))
}
