//! A diagram as SVG.

use gt_core::Result;

use crate::diagram::{Diagram, Edge, Line, Node, Role, Shape, Tip};
use crate::layout::{self, Point, Rectangle, Route, Size, Vertex};
use crate::text;

const FONT: f64 = 13.0;
const SMALL_FONT: f64 = 12.0;
const TITLE_FONT: f64 = 15.0;
const BOLD_WIDENING: f64 = 1.12;
const LINE: f64 = 16.0;
const PADDING: f64 = 7.0;
const MARGIN: f64 = 18.0;
/// A rule or a graph runs from left to right while it fits a page.
const PAGE_WIDTH: f64 = 1000.0;

pub fn print(diagram: &Diagram) -> Result<String> {
    let vertices: Vec<_> = diagram.nodes.iter().map(vertex).collect();
    let edges: Vec<_> = diagram.edges.iter().map(measure).collect();
    let mut layout = layout::arrange(&vertices, &edges, !diagram.is_class_diagram)?;
    if !diagram.is_class_diagram && layout.size[0] > PAGE_WIDTH {
        let upright = layout::arrange(&vertices, &edges, false)?;
        if upright.size[0] < layout.size[0] {
            layout = upright;
        }
    }

    let caption = extent(&diagram.caption);
    let title_width = text::width(&diagram.title) * TITLE_FONT * BOLD_WIDENING;
    let top = MARGIN + 2.0 * LINE + caption[1];
    let width = (layout.size[0].max(caption[0]).max(title_width) + 2.0 * MARGIN).ceil();
    let height = (top + layout.size[1] + MARGIN).ceil();
    let mut svg = Svg(format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
         viewBox=\"0 0 {width} {height}\" role=\"img\" font-family=\"sans-serif\" \
         font-size=\"{SMALL_FONT}\">\n<title>{}</title>\n\
         <rect width=\"{width}\" height=\"{height}\" rx=\"6\" fill=\"#fff\"/>\n",
        text::xml(&diagram.title)
    ));
    let font = format!(" font-size=\"{TITLE_FONT}\" font-weight=\"bold\"");
    svg.text([MARGIN, MARGIN - 2.0], &diagram.title, Role::Kept, &font);
    svg.lines([MARGIN, MARGIN + LINE + 3.0], &diagram.caption, "");
    svg.0 += &format!("<g transform=\"translate({MARGIN} {top})\">\n");
    for (edge, route) in diagram.edges.iter().zip(&layout.routes) {
        svg.edge(edge, route);
    }
    for (node, place) in diagram.nodes.iter().zip(&layout.places) {
        svg.node(node, place);
    }
    // Last, so that no line shows through a hollow tip.
    for (edge, route) in diagram.edges.iter().zip(&layout.routes) {
        svg.tips(edge, &route.curve);
    }
    Ok(svg.0 + "</g>\n</svg>\n")
}

fn extent(lines: &[Line]) -> Size {
    let width = lines.iter().map(|line| text::width(&line.text)).fold(0.0, f64::max);
    [width * SMALL_FONT, lines.len() as f64 * LINE]
}

/// Of a node's mark and name.
fn head_height(node: &Node) -> f64 {
    if node.mark.is_some() { 2.0 * LINE } else { LINE }
}

fn vertex(node: &Node) -> Vertex {
    let body = extent(&node.lines);
    let mark = node.mark.as_deref().map_or(0.0, text::width) * SMALL_FONT;
    let width = body[0].max(mark).max(text::width(&node.name) * FONT * BOLD_WIDENING);
    let height = head_height(node) + body[1];
    let size = match node.shape {
        Shape::Box => [width + 2.0 * PADDING, height + 3.0 * PADDING],
        Shape::Diamond => [width * 1.6 + PADDING, height * 2.7 + PADDING],
        Shape::Joint => [width + 2.0 * PADDING, height + PADDING],
    };
    Vertex { size, is_diamond: node.shape == Shape::Diamond }
}

fn measure(edge: &Edge) -> layout::Edge {
    let size = |text: &String| match text.is_empty() {
        true => [0.0; 2],
        false => [text::width(text) * SMALL_FONT, LINE],
    };
    layout::Edge {
        ends: edge.ends,
        label: extent(&edge.label),
        end_labels: edge.multiplicities.each_ref().map(size),
        is_inheritance: edge.tips[0] == Tip::Triangle,
    }
}

fn pen(role: Role) -> String {
    let style = role.style();
    let pen = format!("stroke=\"{}\" stroke-width=\"{}\"", style.ink, style.width);
    match style.dashes {
        "none" => pen,
        dashes => format!("{pen} stroke-dasharray=\"{dashes}\""),
    }
}

fn coordinates(points: &[Point]) -> String {
    points.iter().map(|[x, y]| format!("{x:.1},{y:.1}")).collect::<Vec<_>>().join(" ")
}

const CENTRED: &str = " text-anchor=\"middle\"";

struct Svg(String);

impl Svg {
    /// `y` is the top of the line.
    fn text(&mut self, [x, y]: Point, text: &str, role: Role, attributes: &str) {
        let (y, ink, text) = (y + 0.76 * LINE, role.style().ink, text::xml(text));
        self.0 +=
            &format!("<text x=\"{x:.1}\" y=\"{y:.1}\" fill=\"{ink}\"{attributes}>{text}</text>\n");
    }

    fn lines(&mut self, [x, y]: Point, lines: &[Line], attributes: &str) {
        for (at, line) in lines.iter().enumerate() {
            self.text([x, y + at as f64 * LINE], &line.text, line.role, attributes);
        }
    }

    fn node(&mut self, node: &Node, place: &Rectangle) {
        let ([x, y], [width, height]) = (place.centre, place.size);
        let (left, right) = (x - width / 2.0, x + width / 2.0);
        let (top, bottom) = (y - height / 2.0, y + height / 2.0);
        let paint = format!("fill=\"{}\" {}", node.role.style().fill, pen(node.role));
        self.0 += &if node.shape == Shape::Diamond {
            let corners = coordinates(&[[left, y], [x, top], [right, y], [x, bottom]]);
            format!("<polygon points=\"{corners}\" {paint}/>\n")
        } else {
            let radius = if node.shape == Shape::Joint { 11 } else { 2 };
            format!(
                "<rect x=\"{left:.1}\" y=\"{top:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" \
                 rx=\"{radius}\" {paint}/>\n"
            )
        };

        let has_compartment = node.shape == Shape::Box && !node.lines.is_empty();
        let start = match has_compartment {
            true => top + PADDING - 1.0,
            false => y - (head_height(node) + extent(&node.lines)[1]) / 2.0,
        };
        let end = start + head_height(node);
        if let Some(mark) = &node.mark {
            self.text([x, start], mark, node.role, CENTRED);
        }
        let weight = if node.shape == Shape::Joint { "" } else { " font-weight=\"bold\"" };
        let slant = if node.is_abstract { " font-style=\"italic\"" } else { "" };
        let font = format!("{CENTRED} font-size=\"{FONT}\"{weight}{slant}");
        self.text([x, end - LINE], &node.name, node.role, &font);
        if has_compartment {
            let rule = coordinates(&[[left, end + 5.0], [right, end + 5.0]]);
            let ink = node.role.style().ink;
            self.0 += &format!("<path d=\"M{rule}\" stroke=\"{ink}\" stroke-width=\"0.6\"/>\n");
            self.lines([left + PADDING, end + PADDING + 3.0], &node.lines, "");
        } else {
            self.lines([x, end], &node.lines, CENTRED);
        }
    }

    fn edge(&mut self, edge: &Edge, route: &Route) {
        let mut curve = route.curve.clone();
        // A thick line would blunt its tip.
        for (tip, [end, inner]) in edge.tips.iter().zip(end_points(&route.curve)) {
            if *tip != Tip::None {
                curve[end] = beside(route.curve[end], route.curve[inner], [6.0, 0.0]);
            }
        }
        let (start, rest) = (coordinates(&curve[..1]), coordinates(&curve[1..]));
        self.0 += &format!("<path d=\"M{start} C{rest}\" fill=\"none\" {}/>\n", pen(edge.role));
        let [x, y] = route.label;
        self.lines([x, y - extent(&edge.label)[1] / 2.0], &edge.label, CENTRED);
        for (text, [x, y]) in edge.multiplicities.iter().zip(route.end_labels) {
            if !text.is_empty() {
                self.text([x, y - LINE / 2.0], text, edge.role, CENTRED);
            }
        }
    }

    fn tips(&mut self, edge: &Edge, curve: &[Point]) {
        let ink = edge.role.style().ink;
        for (tip, [end, inner]) in edge.tips.iter().zip(end_points(curve)) {
            let (outline, fill): (&[Point], _) = match tip {
                Tip::None => continue,
                Tip::Arrow => (&[[1.0, 0.0], [11.0, 4.2], [8.5, 0.0], [11.0, -4.2]], ink),
                Tip::Triangle => (&[[1.0, 0.0], [13.0, 7.0], [13.0, -7.0]], "#fff"),
                Tip::Diamond => (&[[0.0, 0.0], [7.0, 4.2], [14.0, 0.0], [7.0, -4.2]], ink),
            };
            let points: Vec<_> =
                outline.iter().map(|&offset| beside(curve[end], curve[inner], offset)).collect();
            let points = coordinates(&points);
            self.0 += &format!("<polygon points=\"{points}\" fill=\"{fill}\" stroke=\"{ink}\"/>\n");
        }
    }
}

/// For each end of a curve, its position and that of the point that gives its direction.
fn end_points(curve: &[Point]) -> [[usize; 2]; 2] {
    [[0, 1], [curve.len() - 1, curve.len() - 2]]
}

/// The point that lies so far along the line from `from` to `towards`, and so far across it.
fn beside(from: Point, towards: Point, [along, across]: Point) -> Point {
    let (sine, cosine) = (towards[1] - from[1]).atan2(towards[0] - from[0]).sin_cos();
    [from[0] + along * cosine - across * sine, from[1] + along * sine + across * cosine]
}
