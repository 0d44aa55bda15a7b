//! A diagram in Graphviz's language.

use crate::diagram::{Diagram, Edge, Line, Node, Role, Shape, Tip};
use crate::text;

pub fn print(diagram: &Diagram) -> String {
    let direction = if diagram.is_class_diagram { "TB" } else { "LR" };
    let title = format!("<b>{}</b><br/>{}", escape(&diagram.title), lines(&diagram.caption));
    let mut out = format!(
        "digraph {{\n  graph [rankdir={direction}, nodesep=0.5, pad=0.15, fontname=\"sans-serif\", \
         fontsize=12, labelloc=t, label=<{title}>]\n  \
         node [fontname=\"sans-serif\", fontsize=12]\n  \
         edge [fontname=\"sans-serif\", fontsize=11, dir=both]\n"
    );
    for (at, node) in diagram.nodes.iter().enumerate() {
        out += &format!("  n{at} [{}]\n", node_attributes(node));
    }
    for edge in &diagram.edges {
        let [source, target] = edge.ends;
        out += &format!("  n{source} -> n{target} [{}]\n", edge_attributes(edge, &diagram.nodes));
    }
    out + "}\n"
}

/// For an HTML label, where `\N` still means the node's name and an empty element is an error.
fn escape(text: &str) -> String {
    if text.is_empty() { " ".to_owned() } else { text::xml(text).replace('\\', "\\\\") }
}

fn lines(lines: &[Line]) -> String {
    let line = |line: &Line| match line.role {
        Role::Kept => format!("{}<br/>", escape(&line.text)),
        role => format!("<font color=\"{}\">{}</font><br/>", role.style().ink, escape(&line.text)),
    };
    lines.iter().map(line).collect()
}

fn pen(role: Role, more_styles: &str) -> String {
    let line = match role {
        Role::Kept | Role::Created => "solid",
        Role::Deleted | Role::Nested => "dashed",
        Role::Forbidden => "dotted",
    };
    let style = role.style();
    format!("color=\"{}\", penwidth={}, style=\"{line}{more_styles}\"", style.ink, style.width)
}

fn node_attributes(node: &Node) -> String {
    let style = node.role.style();
    let mark = node.mark.iter().map(|mark| format!("{}<br/>", escape(mark))).collect::<String>();
    let name = match (node.is_abstract, node.shape) {
        (true, _) => format!("<i>{}</i>", escape(&node.name)),
        (_, Shape::Joint) => escape(&node.name),
        _ => format!("<b>{}</b>", escape(&node.name)),
    };
    let mut rows = format!("<tr><td><font color=\"{}\">{mark}{name}</font></td></tr>", style.ink);
    if !node.lines.is_empty() {
        let body = lines(&node.lines);
        rows += &format!("<hr/><tr><td align=\"left\" balign=\"left\">{body}</td></tr>");
    }
    let (shape, styles) = match node.shape {
        Shape::Box => ("box", ",filled"),
        Shape::Diamond => ("diamond", ",filled"),
        Shape::Joint => ("box", ",filled,rounded"),
    };
    format!(
        "shape={shape}, {}, fillcolor=\"{}\", label=<<table border=\"0\">{rows}</table>>",
        pen(node.role, styles),
        style.fill
    )
}

fn edge_attributes(edge: &Edge, nodes: &[Node]) -> String {
    let [tail, head] = edge.tips.map(|tip| match tip {
        Tip::None => "none",
        Tip::Arrow => "vee",
        Tip::Triangle => "empty",
        Tip::Diamond => "diamond",
    });
    let mut out = format!("{}, arrowtail={tail}, arrowhead={head}", pen(edge.role, ""));
    // Graphviz keeps no room for labels at the ends, so multiplicities join the middle one.
    let mut label = lines(&edge.label);
    for ((word, multiplicity), end) in
        ["from", "to"].iter().zip(&edge.multiplicities).zip(edge.ends)
    {
        if !multiplicity.is_empty() {
            label += &format!("{word} {multiplicity} {}<br/>", escape(&nodes[end].name));
        }
    }
    if !label.is_empty() {
        out += &format!(", label=<<table border=\"0\"><tr><td>{label}</td></tr></table>>");
    }
    out
}
