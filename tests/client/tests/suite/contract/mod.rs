//! What the manual promises of each function and setting, one topic to a module.

mod adopted;
mod column_edges;
mod concurrency;
mod definitions;
mod effects;
mod engines;
mod errors;
mod expressions;
mod files;
mod fixtures;
mod graphs;
mod growth;
mod json_form;
mod limits;
mod matching;
mod own_functions;
mod planning;
mod programs;
mod retrying;
mod rewriting;
mod rich;
mod statements;
mod tables;
mod trace;
mod walks;
mod why_not;
