//! Draws rules, metamodels and graphs, as SVG, as DOT for Graphviz, or as Mermaid.
//!
//! Each of the three first becomes a `Diagram`: boxes, edges and their texts, without positions. Each
//! format prints a diagram. Only SVG needs positions, which `layout` finds.
//!
//! ```text
//! Rule ───────rule───────┐           ┌──layout, svg──► SVG
//! Metamodel ──metamodel──┼─► Diagram ┼──dot──────────► DOT
//! Snapshot ───graph──────┘           └──mermaid──────► Mermaid
//! ```
//!
//! Invariants: this crate never reads the database or runs another program, and the same input gives
//! the same picture. A diagram's texts are not escaped, so each printer escapes all that it prints.

mod diagram;
mod dot;
mod graph;
mod layout;
mod mermaid;
mod metamodel;
mod rule;
mod svg;
mod text;

use gt_core::{Error, Result, RuleId, SqlState, Trigger};
use gt_formats::Snapshot;
use gt_lang::Checked;

use diagram::Diagram;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Svg,
    Dot,
    Mermaid,
}

/// A rule, a pattern or a constraint in one picture.
pub fn rule(model: &Checked, rule: RuleId, format: Format) -> Result<String> {
    print(&rule::diagram(model, rule), format)
}

pub fn trigger(model: &Checked, trigger: &Trigger, format: Format) -> Result<String> {
    print(&rule::trigger(model, trigger), format)
}

/// A class diagram.
pub fn metamodel(model: &Checked, format: Format) -> Result<String> {
    print(&metamodel::diagram(&model.metamodel, &model.derived_edges()), format)
}

pub fn graph(snapshot: &Snapshot, format: Format) -> Result<String> {
    if snapshot.elements.len() > most_elements(format) {
        return Err(too_large(format));
    }
    print(&graph::diagram(snapshot), format)
}

/// The most nodes and edges, together, of a graph that is drawn.
pub fn most_elements(format: Format) -> usize {
    match format {
        Format::Svg | Format::Mermaid => 500,
        Format::Dot => 100_000,
    }
}

/// The error for a graph with more than [`most_elements`].
pub fn too_large(format: Format) -> Error {
    let (name, others) = match format {
        Format::Svg => ("svg", "graphml or dot"),
        Format::Mermaid => ("mermaid", "graphml or dot"),
        Format::Dot => ("dot", "graphml"),
    };
    Error::new(SqlState::PROGRAM_LIMIT_EXCEEDED, format!("graph is too large to draw as {name}"))
        .with_detail(format!("It has more than {} nodes and edges.", most_elements(format)))
        .with_hint(format!("Export it as {others}, or copy a part of it into another graph."))
}

fn print(diagram: &Diagram, format: Format) -> Result<String> {
    match format {
        Format::Svg => svg::print(diagram),
        Format::Dot => Ok(dot::print(diagram)),
        Format::Mermaid => Ok(mermaid::print(diagram)),
    }
}
