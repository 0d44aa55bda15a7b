//! The types of a small shop, from which each case takes those that it needs.

use std::collections::BTreeSet;
use std::fmt;

/// An edge that is kept in a column only points at an earlier type, or at its own.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum NodeType {
    Customer,
    Product,
    Purchase,
    /// Only rules create these.
    Note,
}

pub const FILLED_NODE_TYPES: [NodeType; 3] =
    [NodeType::Customer, NodeType::Product, NodeType::Purchase];

impl fmt::Display for NodeType {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Customer => "Customer",
            Self::Product => "Product",
            Self::Purchase => "Purchase",
            Self::Note => "Note",
        })
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Multiplicity {
    /// A foreign-key column, where the tables are adopted. The other two are link tables there.
    One,
    Many,
    Ordered,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct EdgeType {
    pub label: &'static str,
    pub source: NodeType,
    pub target: NodeType,
    pub multiplicity: Multiplicity,
}

impl EdgeType {
    pub const fn new(
        label: &'static str,
        source: NodeType,
        multiplicity: Multiplicity,
        target: NodeType,
    ) -> Self {
        Self { label, source, target, multiplicity }
    }
}

pub const BUYER: EdgeType =
    EdgeType::new("buyer", NodeType::Purchase, Multiplicity::One, NodeType::Customer);
pub const CONTAINS: EdgeType =
    EdgeType::new("contains", NodeType::Purchase, Multiplicity::Many, NodeType::Product);
/// A tree, whose root is product 1.
pub const PART_OF: EdgeType =
    EdgeType::new("part_of", NodeType::Product, Multiplicity::One, NodeType::Product);
/// Has no cycle, and leads from every product to product 1.
pub const NEEDS: EdgeType =
    EdgeType::new("needs", NodeType::Product, Multiplicity::Many, NodeType::Product);
pub const AWAITS: EdgeType =
    EdgeType::new("awaits", NodeType::Customer, Multiplicity::Ordered, NodeType::Purchase);

/// A node is the source of at most two edges of each, so paths that follow them stay few.
pub const UNORDERED_EDGE_TYPES: [EdgeType; 4] = [BUYER, CONTAINS, PART_OF, NEEDS];

/// The types of one case.
#[derive(Clone, Default)]
pub struct Model {
    pub nodes: BTreeSet<NodeType>,
    pub filled_edges: BTreeSet<EdgeType>,
    /// Empty in the start graph.
    pub created_edges: BTreeSet<EdgeType>,
    /// The type that `Preferred` extends, if the case has that subtype.
    pub preferred: Option<NodeType>,
}

impl Model {
    pub fn of(edge: EdgeType) -> Self {
        let mut model = Self::default();
        model.add_filled(edge);
        model
    }

    pub fn add_filled(&mut self, edge: EdgeType) {
        self.nodes.extend([edge.source, edge.target]);
        self.filled_edges.insert(edge);
    }

    pub fn add_created(&mut self, edge: EdgeType) {
        self.nodes.extend([edge.source, edge.target]);
        self.created_edges.insert(edge);
    }

    pub fn edges(&self) -> impl Iterator<Item = EdgeType> {
        self.filled_edges.iter().chain(&self.created_edges).copied()
    }

    pub fn filled_nodes(&self) -> impl Iterator<Item = NodeType> {
        self.nodes.iter().copied().filter(|node| FILLED_NODE_TYPES.contains(node))
    }
}
