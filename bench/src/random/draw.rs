//! Draws the parts of a pattern: paths, joins and conditions. None reads what a rule writes.

use super::model::UNORDERED_EDGE_TYPES;
use super::model::{EdgeType, FILLED_NODE_TYPES, Model, NEEDS, NodeType, PART_OF};

pub struct Draw {
    generator: fastrand::Rng,
    /// The types that the parts drawn so far need.
    pub model: Model,
    /// The type of each node that was drawn, to tell whether a deletion affects other matches.
    pub nodes: Vec<NodeType>,
    /// The same for edges.
    pub edges: Vec<EdgeType>,
}

/// An edge type, read forwards or backwards.
#[derive(Clone, Copy)]
pub struct Step {
    pub edge: EdgeType,
    pub is_forward: bool,
}

impl Step {
    pub fn end(self) -> NodeType {
        if self.is_forward { self.edge.target } else { self.edge.source }
    }

    /// As in `-[e:label]->(b:Type)`. `length` makes it a walk.
    pub fn text(self, name: &str, length: &str, end: &str) -> String {
        let (left, right) = if self.is_forward { ("-", "->") } else { ("<-", "-") };
        format!("{left}[{name}:{}{length}]{right}({end}:{})", self.edge.label, self.end())
    }
}

pub enum Condition {
    Where(String),
    Forbid(String),
}

impl Draw {
    pub fn new(seed: u64) -> Self {
        let generator = fastrand::Rng::with_seed(seed);
        Self { generator, model: Model::default(), nodes: Vec::new(), edges: Vec::new() }
    }

    pub fn below(&mut self, end: u32) -> u32 {
        self.generator.u32(..end)
    }

    pub fn one_of<T>(&mut self, choices: impl IntoIterator<Item = T>) -> T {
        let mut choices: Vec<_> = choices.into_iter().collect();
        choices.swap_remove(self.below(choices.len() as u32) as usize)
    }

    pub fn node_of(&mut self, node: NodeType) -> NodeType {
        self.model.nodes.insert(node);
        self.nodes.push(node);
        node
    }

    pub fn node(&mut self) -> NodeType {
        let node = self.one_of(FILLED_NODE_TYPES);
        self.node_of(node)
    }

    pub fn step(&mut self, from: NodeType) -> Step {
        let step = self.one_of(steps_from(from));
        self.take(step)
    }

    /// A second step in the same direction. One that turned back at a hub would pair all its edges.
    pub fn step_after(&mut self, first: Step) -> Option<Step> {
        let onward: Vec<_> =
            steps_from(first.end()).filter(|it| it.is_forward == first.is_forward).collect();
        let step = (!onward.is_empty()).then(|| self.one_of(onward))?;
        Some(self.take(step))
    }

    /// A step from a product to a product.
    pub fn repeatable_step(&mut self) -> Step {
        let (edge, is_forward) = (self.one_of([PART_OF, NEEDS]), self.one_of([true, false]));
        self.take(Step { edge, is_forward })
    }

    fn take(&mut self, step: Step) -> Step {
        self.model.add_filled(step.edge);
        self.edges.push(step.edge);
        self.nodes.push(step.end());
        step
    }

    /// A condition that pairs each `a` with a few `b`, without an edge between them.
    pub fn join(&mut self, a: &str, b: &str) -> String {
        self.one_of([
            format!("{a}.email = {b}.email"),
            format!("lower({a}.email) = lower({b}.email)"),
            format!("id({b}) = {a}.ref"),
            format!("{b}.rank = {a}.rank + 1"),
            format!("{a}.amount = {b}.amount"),
            format!("{a}.day = {b}.day and {a}.status = {b}.status"),
            format!("{b}.rank between {a}.rank + 1 and {a}.rank + 3"),
            format!("{b}.day > {a}.day and {b}.day <= {a}.day + 2"),
        ])
    }

    /// A condition on the attributes of one node.
    pub fn test(&mut self, node: &str) -> String {
        let bound = 10 + self.below(80);
        self.one_of([
            format!("{node}.quantity > {bound}"),
            format!("{node}.amount between {bound} and {}", bound * 10),
            format!("{node}.amount * {node}.quantity > {}", bound * 100),
            format!("{node}.rank <= {}", bound * 2),
            format!("{node}.day >= date '2000-02-01'"),
            format!("extract(month from {node}.day) <= 6"),
            format!("{node}.status = 'open'"),
            format!("{node}.status in ('new', 'open')"),
            format!("{node}.email like 'user%'"),
            format!("upper({node}.status) <> 'CLOSED'"),
        ])
    }

    /// An integer that sums up the neighbours of a node, or the nodes that join it.
    pub fn aggregate(&mut self, node: &str, of_type: NodeType) -> String {
        let pattern = self.around(node, of_type);
        self.one_of([
            format!("count {{ {pattern} }}"),
            format!("coalesce(sum {{ {pattern} return x.quantity }}, 0)"),
            format!("coalesce(max {{ {pattern} return x.quantity }}, 0)"),
        ])
    }

    /// Any condition on one node.
    pub fn condition(&mut self, node: &str, of_type: NodeType) -> Condition {
        match self.below(10) {
            0..3 => Condition::Where(self.test(node)),
            3 | 4 => Condition::Forbid(self.around(node, of_type)),
            5 | 6 => {
                let quantifier = self.one_of(["exists", "not exists"]);
                Condition::Where(format!("{quantifier} {{ {} }}", self.around(node, of_type)))
            }
            7 | 8 => Condition::Where(format!("{} >= 1", self.aggregate(node, of_type))),
            _ => {
                let other = self.node();
                Condition::Where(self.one_of([
                    format!("{node}.amount > avg {{ (x:{other}) return x.amount }}"),
                    format!("{node}.day > max {{ (x:{other}) return x.day }} - 100"),
                    format!("{node}.rank < count {{ (x:{other}) where x.status = 'open' }}"),
                    format!(
                        "{node}.quantity > \
                         avg {{ (x:{other}) where x.status = {node}.status return x.quantity }}"
                    ),
                ]))
            }
        }
    }

    /// An inner pattern that leads from a node to `x`.
    fn around(&mut self, node: &str, of_type: NodeType) -> String {
        let path = match self.below(6) {
            0 | 1 => return format!("(x:{}) where {}", self.node(), self.join(node, "x")),
            2 if of_type == NodeType::Product => self.repeatable_step().text("", "*1..3", "x"),
            _ => self.step(of_type).text("", "", "x"),
        };
        format!("({node}){path} where {}", self.test("x"))
    }
}

fn steps_from(node: NodeType) -> impl Iterator<Item = Step> {
    (UNORDERED_EDGE_TYPES.into_iter())
        .flat_map(|edge| [true, false].map(|is_forward| Step { edge, is_forward }))
        .filter(move |it| node == if it.is_forward { it.edge.source } else { it.edge.target })
}
