//! What the manual promises of each function and setting, one topic to a module.

mod adopted;
mod clients;
mod column_edges;
mod definitions;
mod effects;
mod engines;
mod errors;
mod expressions;
mod files;
pub mod fixtures;
mod graphs;
mod growth;
mod json_form;
mod matching;
mod own_functions;
mod planning;
pub mod portable;
mod programs;
mod retrying;
mod rewriting;
mod rich;
mod statements;
mod tables;
mod trace;
mod walks;
mod watching;
mod why_not;
