//! The language, through its public functions.

mod adopted;
mod checker;
mod definitions;
mod expressions;
mod json;
mod lowering;
mod messages;
mod nesting;
mod programs;
mod renames;
mod reuse;
mod rich;
mod robustness;
mod saved_files;

use gt_core::Result;
use gt_lang::{Accept, Definition, Revision, revise};

const BASE: &str = include_str!("data/base.gt");
const MANUAL: &str = include_str!("../../../../docs/language.md");

fn define(stored: &[Definition], source: &str) -> Result<Revision> {
    revise(stored, source, Accept::Anything, &adopted::tables())
}

/// The base definitions, revised by `source`.
fn extend(source: &str) -> Result<Revision> {
    define(&define(&[], BASE)?.definitions, source)
}

fn manual_blocks(language: &str) -> Vec<&'static str> {
    let fenced = MANUAL.split("```").skip(1).step_by(2);
    fenced.filter_map(|query| query.strip_prefix(language)?.strip_prefix('\n')).collect()
}

/// The lines of a data file, less blank ones and headings. `⏎` stands for a line break.
fn cases(data: &str) -> impl Iterator<Item = String> {
    let lines = data.lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
    lines.map(|line| line.replace('⏎', "\n"))
}

#[test]
fn the_manuals_examples_check() {
    let revision = define(&[], &manual_blocks("gt").concat()).unwrap();
    assert!(revision.model.find_program("Stock").is_some());
}
