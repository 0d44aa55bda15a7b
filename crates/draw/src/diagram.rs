//! What a picture shows, without positions. Its texts are not escaped.

#[derive(Default)]
pub struct Diagram {
    pub title: String,
    /// Lines under the title.
    pub caption: Vec<Line>,
    pub is_class_diagram: bool,
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
}

#[derive(Default)]
pub struct Node {
    pub shape: Shape,
    pub role: Role,
    /// Such as `«create»`, above the name.
    pub mark: Option<String>,
    pub name: String,
    pub is_abstract: bool,
    pub lines: Vec<Line>,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Shape {
    #[default]
    Box,
    /// A relation.
    Diamond,
    /// The middle of an edge at which other edges end.
    Joint,
}

/// Its arrays hold the source first.
#[derive(Clone, Default)]
pub struct Edge {
    pub ends: [usize; 2],
    pub role: Role,
    pub label: Vec<Line>,
    pub tips: [Tip; 2],
    pub multiplicities: [String; 2],
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Tip {
    #[default]
    None,
    Arrow,
    /// At a supertype, which is always the source, so that it is drawn above its subtypes.
    Triangle,
    /// At a container.
    Diamond,
}

#[derive(Clone)]
pub struct Line {
    pub text: String,
    pub role: Role,
}

/// What a rule does with a part.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Role {
    #[default]
    Kept,
    Deleted,
    Created,
    Forbidden,
    /// Matched by an `exists`, an aggregate or a `foreach`.
    Nested,
}

pub struct Style {
    pub ink: &'static str,
    pub fill: &'static str,
    pub width: f64,
    /// An SVG dash array.
    pub dashes: &'static str,
}

impl Role {
    pub fn style(self) -> Style {
        let (ink, fill, width, dashes) = match self {
            Role::Kept => ("#24292f", "#f6f8fa", 1.2, "none"),
            Role::Deleted => ("#0b5cad", "#e8f2fd", 1.4, "7 4"),
            Role::Created => ("#17722f", "#e6f7ea", 2.6, "none"),
            Role::Forbidden => ("#c0202c", "#fdeeee", 2.4, "2 3"),
            Role::Nested => ("#6f3cc3", "#f5effd", 1.2, "9 3 2 3"),
        };
        Style { ink, fill, width, dashes }
    }
}

impl Line {
    pub fn new(text: impl Into<String>, role: Role) -> Self {
        Self { text: text.into(), role }
    }

    pub fn plain(text: impl Into<String>) -> Self {
        Self::new(text, Role::Kept)
    }
}

impl Edge {
    pub fn new(ends: [usize; 2], tips: [Tip; 2]) -> Self {
        Self { ends, tips, ..Self::default() }
    }

    /// The two edges that stand for it, to and from the joint that shows its label.
    pub fn split_at(self, joint: usize) -> [Edge; 2] {
        [0, 1].map(|end| {
            let mut half = Edge { ends: [joint; 2], role: self.role, ..Edge::default() };
            half.ends[end] = self.ends[end];
            half.tips[end] = self.tips[end];
            half.multiplicities[end] = self.multiplicities[end].clone();
            half
        })
    }
}

/// A node or an edge of a rule, a metamodel or a graph.
#[derive(Default)]
pub struct Part {
    /// For an edge, what its label says.
    pub node: Node,
    /// Its ends are positions among the parts.
    pub edge: Option<Edge>,
}

impl Diagram {
    /// Gives a joint to each edge at which another one ends.
    pub fn with_parts(mut self, parts: Vec<Part>) -> Self {
        let mut is_node: Vec<_> = parts.iter().map(|part| part.edge.is_none()).collect();
        for end in parts.iter().flat_map(|part| &part.edge).flat_map(|edge| edge.ends) {
            is_node[end] = true;
        }
        let count_before = |count: &mut usize, &is_node: &bool| {
            Some(std::mem::replace(count, *count + usize::from(is_node)))
        };
        let positions: Vec<_> = is_node.iter().scan(0, count_before).collect();

        for (at, Part { node, edge }) in parts.into_iter().enumerate() {
            let Some(edge) = edge else {
                self.nodes.push(node);
                continue;
            };
            let edge = Edge { ends: edge.ends.map(|end| positions[end]), role: node.role, ..edge };
            if is_node[at] {
                self.edges.extend(edge.split_at(positions[at]));
                self.nodes.push(Node { shape: Shape::Joint, ..node });
            } else {
                let head = node.mark.into_iter().chain([node.name]).filter(|text| !text.is_empty());
                let label = head.map(|text| Line::new(text, node.role)).chain(node.lines).collect();
                self.edges.push(Edge { label, ..edge });
            }
        }
        self
    }
}
