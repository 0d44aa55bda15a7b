//! What the manual promises of each function and setting, one topic to a module.

mod concurrency;
mod definitions;
mod engines;
mod errors;
mod fixtures;
mod graphs;
mod growth;
mod json_form;
mod limits;
mod matching;
mod programs;
mod rewriting;
mod tables;
