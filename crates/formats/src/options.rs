//! What the user says about a file, where the file itself does not tell.

#[derive(Clone, Debug, Default)]
pub struct Options {}
