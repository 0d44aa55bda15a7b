//! Henshin's rules and units, with their classes and features as the graph's types.

use gt_core::{AttrId, End, ScalarType, TypeId};

/// The number of an element of the files. It stands for the element, and for its place.
pub type Id = usize;

/// Something to tell the user about an element: mostly why its rule or unit is left out.
#[derive(Clone, Debug, PartialEq)]
pub struct Reason {
    pub at: Id,
    pub text: String,
    /// The graph lacks a class or a feature.
    pub lacks_type: bool,
}

pub type Carried<T> = Result<T, Reason>;

impl Reason {
    pub fn new(at: Id, text: impl Into<String>) -> Self {
        Self { at, text: text.into(), lacks_type: false }
    }
}

pub fn refuse<T>(at: Id, text: impl Into<String>) -> Carried<T> {
    Err(Reason::new(at, text))
}

/// A rule or a unit. Henshin calls both units.
pub struct Unit {
    pub id: Id,
    pub name: String,
    pub description: Option<String>,
    pub is_rule: bool,
    /// Otherwise a unit that calls it goes on as if it had succeeded.
    pub is_activated: bool,
    pub content: Carried<Content>,
}

pub enum Content {
    Rule(Box<Rule>),
    Control(Control),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Direction {
    /// It may be given or not. Modules from before Henshin 1.4 have no other kind.
    Unknown,
    In,
    Out,
    InOut,
    Var,
}

impl Direction {
    pub fn must_be_given(self) -> bool {
        matches!(self, Self::In | Self::InOut)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Type {
    Element(TypeId),
    Value(ScalarType),
}

impl Type {
    pub fn sql(name: &str) -> Self {
        Self::Value(ScalarType::Sql(name.to_owned()))
    }
}

pub struct Parameter {
    pub id: Id,
    pub name: String,
    pub direction: Direction,
    /// `None` also where it is declared with a type that only its use tells.
    pub ty: Option<Type>,
}

pub struct Rule {
    pub id: Id,
    pub name: String,
    pub parameters: Vec<Parameter>,
    pub lhs: Graph,
    pub rhs: Graph,
    /// From `lhs` to `rhs`.
    pub mappings: Vec<Mapping>,
    /// From both sides of the kernel rule, which is the one around a multi-rule.
    pub multi_mappings: Vec<Mapping>,
    pub multi_rules: Vec<Rule>,
    pub conditions: Vec<Script>,
    pub is_injective: bool,
    pub checks_dangling: bool,
}

/// JavaScript, as written.
pub struct Script {
    pub id: Id,
    pub text: String,
}

#[derive(Clone, Copy)]
pub struct Mapping {
    pub id: Id,
    pub origin: Id,
    pub image: Id,
}

#[derive(Default)]
pub struct Graph {
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
    pub derived: Vec<DerivedEdge>,
    pub formula: Option<Box<Formula>>,
}

pub struct Node {
    pub id: Id,
    pub name: Option<String>,
    pub ty: TypeId,
    pub attributes: Vec<(AttrId, Script)>,
}

pub struct Edge {
    pub id: Id,
    pub ty: TypeId,
    /// The end of the edge type at which the reference starts.
    pub owner: End,
    /// Nodes of its graph: the source and the target of the edge type.
    pub ends: [Id; 2],
    pub index: Option<Script>,
}

/// An edge of a reference that EMF computes.
pub struct DerivedEdge {
    pub id: Id,
    pub derivation: Derivation,
    pub ends: [Id; 2],
}

/// A walk and then an edge, of which either may be missing.
pub struct Derivation {
    pub name: &'static str,
    /// Of the reference's owner, and of its targets.
    pub classes: [TypeId; 2],
    /// With its least number of steps.
    pub walk: Option<(TypeId, u32)>,
    pub last: Option<TypeId>,
}

pub enum Formula {
    True,
    Nested(Graph, Vec<Mapping>),
    Not(Box<Formula>),
    And(Box<[Formula; 2]>),
    Or(Box<[Formula; 2]>),
    Xor(Box<[Formula; 2]>),
}

/// A unit that is no rule.
pub struct Control {
    pub parameters: Vec<Parameter>,
    pub flows: Vec<Flow>,
    pub order: Order,
}

/// A parameter mapping. Each side is a unit, and a parameter of it.
#[derive(Clone, Copy)]
pub struct Flow {
    pub source: (Id, Id),
    pub target: (Id, Id),
}

pub enum Order {
    Sequential { steps: Vec<Id>, is_strict: bool, rolls_back: bool },
    Priority(Vec<Id>),
    Independent(Vec<Id>),
    Conditional { condition: Id, then: Id, otherwise: Option<Id> },
    Loop(Id),
    Iterated { step: Id, count: Script, is_strict: bool, rolls_back: bool },
}

impl Order {
    pub fn callees(&self) -> Vec<Id> {
        match self {
            Self::Sequential { steps, .. } | Self::Priority(steps) | Self::Independent(steps) => {
                steps.clone()
            }
            Self::Conditional { condition, then, otherwise } => {
                [*condition, *then].into_iter().chain(*otherwise).collect()
            }
            Self::Loop(step) | Self::Iterated { step, .. } => vec![*step],
        }
    }
}

impl Graph {
    /// Itself, and the graphs of its conditions at any depth.
    pub fn with_nested(&self) -> Vec<&Graph> {
        let (mut graphs, mut open) = (vec![self], Vec::from_iter(self.formula.as_deref()));
        while let Some(formula) = open.pop() {
            match formula {
                Formula::True => {}
                Formula::Nested(graph, _) => {
                    graphs.push(graph);
                    open.extend(graph.formula.as_deref());
                }
                Formula::Not(inner) => open.push(inner),
                Formula::And(pair) | Formula::Or(pair) | Formula::Xor(pair) => open.extend(&**pair),
            }
        }
        graphs
    }

    /// The value of each attribute with that attribute, and each index.
    pub fn scripts(&self) -> impl Iterator<Item = (Option<AttrId>, &Script)> {
        let values = self.nodes.iter().flat_map(|it| &it.attributes).map(|it| (Some(it.0), &it.1));
        values.chain(self.edges.iter().flat_map(|it| &it.index).map(|it| (None, it)))
    }

    /// The parts of its formula that must all hold.
    pub fn conjuncts(&self) -> Vec<&Formula> {
        let (mut all, mut open) = (Vec::new(), Vec::from_iter(self.formula.as_deref()));
        while let Some(formula) = open.pop() {
            match formula {
                Formula::And(pair) => open.extend(pair.iter().rev()),
                other => all.push(other),
            }
        }
        all
    }

    /// The attributes that its PACs require of its own nodes. A parameter that one of these binds
    /// keeps its value outside the PAC.
    pub fn required_attributes(&self) -> Vec<(Id, AttrId, &Script)> {
        let mut all = Vec::new();
        for formula in self.conjuncts() {
            let Formula::Nested(graph, mappings) = formula else { continue };
            for mapping in mappings {
                let is_same = |it: &&Node| {
                    it.id == mapping.image
                        && self.nodes.iter().any(|own| (own.id, own.ty) == (mapping.origin, it.ty))
                };
                let attributes = graph.nodes.iter().filter(is_same).flat_map(|it| &it.attributes);
                all.extend(attributes.map(|it| (mapping.origin, it.0, &it.1)));
            }
        }
        all
    }

    pub fn node_named(&self, name: &str) -> Option<&Node> {
        self.nodes.iter().rfind(|it| it.name.as_deref() == Some(name))
    }
}

impl Rule {
    /// Itself, and its multi-rules at any depth.
    pub fn with_nested(&self) -> Vec<&Rule> {
        [self].into_iter().chain(self.multi_rules.iter().flat_map(Self::with_nested)).collect()
    }
}

impl Unit {
    pub fn callees(&self) -> Vec<Id> {
        match &self.content {
            Ok(Content::Control(control)) if self.is_activated => control.order.callees(),
            _ => Vec::new(),
        }
    }
}
