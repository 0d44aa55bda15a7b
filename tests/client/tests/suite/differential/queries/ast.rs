//! The part of the language that the templates use.

/// Variants compare in the order of SQL's ascending sort, with NULL last.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Value {
    Bool(bool),
    Int(i64),
    Element(i64),
    /// A derived edge: its label, and the row of its pattern.
    Derived(String, Row),
    Array(Row),
    Object(Vec<(String, Value)>),
    Path {
        cost: i64,
        nodes: Row,
        edges: Row,
    },
    Null,
}

pub type Row = Vec<Value>;

pub struct Definition {
    pub name: String,
    /// The template that it came from. Only definitions of one group call each other in a cycle.
    pub group: usize,
    pub parameters: Vec<(String, Option<Expr>)>,
    pub query: Query,
    pub effects: Vec<Effect>,
    /// The label of the edge type that is derived from it.
    pub label: Option<String>,
    /// The types of that edge type's ends.
    pub end_types: [String; 2],
}

pub enum Effect {
    Set { variable: String, attribute: String, value: Expr },
    Delete(String),
    Each(Query, Vec<Effect>),
}

pub struct Query {
    pub bodies: Vec<Body>,
    pub order: Vec<SortKey>,
    pub limit: Option<Box<Expr>>,
}

pub struct SortKey {
    pub value: Expr,
    pub is_descending: bool,
    pub nulls_first: bool,
}

#[derive(Default)]
pub struct Body {
    pub is_homomorphic: bool,
    pub atoms: Vec<Atom>,
    /// In order of appearance. The names of unnamed elements start with `#`.
    pub variables: Vec<String>,
    pub condition: Option<Expr>,
    pub forbidden: Vec<Body>,
    pub is_distinct: bool,
    pub columns: Vec<(String, Expr)>,
}

pub enum Atom {
    Node { variable: String, ty: Option<String> },
    Edge(Link),
    Walk(Link, Box<Walk>),
    Call { callee: String, arguments: Vec<Argument> },
}

pub struct Link {
    pub variable: String,
    pub ends: [String; 2],
    /// A `~` before a label reads its edges backwards.
    pub labels: Vec<String>,
    pub is_either_way: bool,
}

pub struct Walk {
    pub min: usize,
    pub max: Option<usize>,
    pub condition: Option<Expr>,
    pub cost: Option<Expr>,
    /// The `p` of `p = shortest`.
    pub path: Option<String>,
}

pub struct Argument {
    pub name: Option<String>,
    /// `None` is `_`.
    pub value: Option<Expr>,
}

pub enum Expr {
    Literal(Value),
    Variable(String),
    Attribute(String, String),
    /// A function or an operator.
    Apply(String, Vec<Expr>),
    /// `exists`, `count` and the like.
    Inner(String, Query),
}

impl Definition {
    pub fn columns(&self) -> Vec<&str> {
        self.query.bodies[0].columns.iter().map(|(name, _)| name.as_str()).collect()
    }
}
