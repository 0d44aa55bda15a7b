//! From text to syntax trees, by recursive descent.

pub mod ast;
mod calls;
mod declarations;
mod edges;
mod expressions;
mod invariants;
pub mod lexer;
mod nodes;
mod parser;
mod patterns;
mod programs;
mod rules;
mod storage;
pub(crate) mod strings;
mod subpatterns;
mod type_names;

pub use parser::{Parser, parse};
