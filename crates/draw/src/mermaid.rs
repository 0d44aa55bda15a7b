//! A diagram as a Mermaid flowchart or class diagram.

use crate::diagram::{Diagram, Line, Role, Shape, Tip};
use crate::text;

pub fn print(diagram: &Diagram) -> String {
    if diagram.is_class_diagram && !diagram.nodes.is_empty() {
        classes(diagram)
    } else {
        flowchart(diagram)
    }
}

/// Writes as an entity each character that Mermaid, Markdown or HTML could take for its own.
fn escape(text: &str) -> String {
    let characters: Vec<_> = text::visible(text).collect();
    let mut out = String::new();
    for (at, &c) in characters.iter().enumerate() {
        let (before, after) = (characters[..at].last(), characters.get(at + 1));
        let is_safe = match c {
            '_' | '.' => [before, after].iter().all(|c| c.is_some_and(|c| c.is_alphanumeric())),
            ':' => after == Some(&' '),
            // `direction TB` is a statement wherever it stands.
            ' ' => before.is_some() && !out.to_ascii_lowercase().ends_with("direction"),
            _ => c.is_alphanumeric() || "«»=,'…".contains(c),
        };
        if is_safe { out.push(c) } else { out += &format!("#{};", u32::from(c)) }
    }
    if out.is_empty() { "#32;".to_owned() } else { out }
}

fn joined(head: impl IntoIterator<Item = String>, lines: &[Line]) -> String {
    let lines = lines.iter().map(|line| escape(&line.text));
    head.into_iter().chain(lines).collect::<Vec<_>>().join("<br>")
}

fn pen(role: Role) -> String {
    let style = role.style();
    let (ink, width, dashes) = (style.ink, style.width, style.dashes);
    format!("stroke:{ink},stroke-width:{width}px,stroke-dasharray:{dashes},color:{ink}")
}

fn flowchart(diagram: &Diagram) -> String {
    let bold = |text| format!("<b>{}</b>", escape(text));
    let caption = joined([bold(&diagram.title)], &diagram.caption);
    let mut out =
        format!("flowchart LR\n  caption[\"{caption}\"]\n  style caption fill:none,stroke:none\n");
    for (at, node) in diagram.nodes.iter().enumerate() {
        let head = node.mark.as_deref().map(escape).into_iter().chain([bold(&node.name)]);
        let (open, close) = match node.shape {
            Shape::Box => ("[", "]"),
            Shape::Diamond => ("{", "}"),
            Shape::Joint => ("([", "])"),
        };
        out += &format!("  n{at}{open}\"{}\"{close}\n", joined(head, &node.lines));
        if node.role != Role::Kept {
            out += &format!("  style n{at} fill:{},{}\n", node.role.style().fill, pen(node.role));
        }
    }
    for (at, edge) in diagram.edges.iter().enumerate() {
        let link = if edge.tips[1] == Tip::None { "---" } else { "-->" };
        let label = match edge.label.is_empty() {
            true => String::new(),
            false => format!("|\"{}\"|", joined(None, &edge.label)),
        };
        out += &format!("  n{} {link}{label} n{}\n", edge.ends[0], edge.ends[1]);
        if edge.role != Role::Kept {
            out += &format!("  linkStyle {at} {}\n", pen(edge.role));
        }
    }
    out
}

fn classes(diagram: &Diagram) -> String {
    let mut out = "classDiagram\n".to_owned();
    for (at, node) in diagram.nodes.iter().enumerate() {
        // A class has one shape only, so a mark tells the others.
        let kind = match node.shape {
            Shape::Box => None,
            Shape::Diamond => Some("relation"),
            Shape::Joint => Some("edge"),
        };
        let mark = node.mark.as_deref().map(|mark| mark.trim_matches(['«', '»']));
        let marks: Vec<_> = mark.into_iter().chain(kind).collect();
        let mut body = String::new();
        if !marks.is_empty() {
            body += &format!("    <<{}>>\n", marks.join(" "));
        }
        body.extend(node.lines.iter().map(|line| format!("    {}\n", escape(&line.text))));
        out += &format!("  class n{at}[\"{}\"]", escape(&node.name));
        out += &if body.is_empty() { "\n".to_owned() } else { format!(" {{\n{body}  }}\n") };
    }
    for edge in &diagram.edges {
        let tail = match edge.tips[0] {
            Tip::Triangle => "<|",
            Tip::Diamond => "*",
            Tip::None | Tip::Arrow => "",
        };
        let head = if edge.tips[1] == Tip::Arrow { ">" } else { "" };
        let quoted =
            |text: &String| if text.is_empty() { String::new() } else { format!(" \"{text}\"") };
        let [from, to] = edge.multiplicities.each_ref().map(quoted);
        out += &format!("  n{}{from} {tail}--{head}{to} n{}", edge.ends[0], edge.ends[1]);
        if !edge.label.is_empty() {
            // A second colon would end the label.
            out += &format!(" : {}", joined(None, &edge.label).replace(':', "#58;"));
        }
        out.push('\n');
    }
    out
}
