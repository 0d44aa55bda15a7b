//! Random claims about a case's graph.

use super::super::ast::{Attribute, Block, Case, Domain, Expr, Metamodel, Rule, Value, VariableId};
use super::super::claims::{CLAIMS, Demand, Wish};
use super::super::graph::Graph;
use super::super::oracle::{Application, Binding};
use super::rule::RuleBuilder;
use super::{Dice, graph, rich};

pub const FEATURES: [&str; 10] = [
    "an attribute of the match",
    "require",
    "forbid",
    "check",
    "no match",
    "a walk",
    "a closed walk",
    "an attribute of an inner block",
    "an aggregate",
    "a block in a block",
];

const MAX_MATCHES: usize = 40;
/// A metamodel may not allow what is asked for, so the search gives way after this many draws.
const PATIENCE: usize = 400;

pub struct Constraint {
    /// Its `lhs` is the `match`.
    pub rule: Rule,
    pub demands: Vec<Demand<Block, Expr>>,
    pub anchor: VariableId,
}

/// Draws claims, and gives the type of each one's anchor the attribute `mark<number>`.
pub fn add(seed: u64, case: &mut Case, is_rich: bool, wish: Wish) -> Vec<Constraint> {
    let dice = &mut Dice(fastrand::Rng::with_seed(seed.rotate_left(32)));
    let features = FEATURES.into_iter().cycle().skip(seed as usize * CLAIMS % FEATURES.len());
    let constraints = features.take(CLAIMS).map(|it| choose(dice, case, is_rich, wish, it));
    let constraints = Vec::from_iter(constraints);
    for (number, constraint) in constraints.iter().enumerate() {
        case.definitions.metamodel.attributes.push(Attribute {
            name: format!("mark{number}"),
            owner: constraint.rule.variables[constraint.anchor].ty,
            domain: Domain::Bool,
            default: Some(Value::Bool(false)),
            not_null: true,
            unique: false,
        });
    }
    constraints
}

/// One with the feature, which holds on some graphs of the metamodel and not on others.
/// Half are *fragile*: taking an edge away can violate them.
fn choose(dice: &mut Dice, case: &Case, is_rich: bool, wish: Wish, feature: &str) -> Constraint {
    let metamodel = &case.definitions.metamodel;
    let random_graph = if is_rich { rich::graph } else { graph::graph };
    let others = [(); 3].map(|()| random_graph(dice, metamodel));
    let (must_be_fragile, mut draws) = (dice.chance(50), 0);
    loop {
        let Some(constraint) = draw(dice, metamodel, is_rich) else { continue };
        draws += 1;
        if draws < PATIENCE && !constraint.features().contains(&feature)
            || constraint.application(metamodel, &case.graph).lhs_matches().len() > MAX_MATCHES
        {
            continue;
        }
        let count = |graph: &Graph| constraint.violations(metamodel, graph).len();
        let here = count(&case.graph);
        let is_wished = wish == Wish::ForTriggers || (here == 0) == (wish == Wish::Holding);
        let is_telling = || match must_be_fragile && draws < 2 * PATIENCE {
            true => without_an_edge(&case.graph).any(|smaller| count(&smaller) > here),
            false => others.iter().any(|other| count(other) != here),
        };
        if draws > 3 * PATIENCE || is_wished && is_telling() {
            return constraint;
        }
    }
}

/// The graph without each of its edges in turn. An edge that ends at that one goes too.
fn without_an_edge(graph: &Graph) -> impl Iterator<Item = Graph> {
    graph.elements.iter().filter(|(_, it)| it.ends.is_some()).map(|(&edge, _)| {
        let mut smaller = graph.clone();
        smaller.elements.retain(|&key, it| key != edge && !it.touches(&[edge].into()));
        smaller
    })
}

/// `None` if the `match` names no node of a single type.
fn draw(dice: &mut Dice, metamodel: &Metamodel, is_rich: bool) -> Option<Constraint> {
    let (rule, possible) = (Rule::default(), Vec::new());
    let mut builder = RuleBuilder { dice, metamodel, rule, possible, blocks_left: 2, is_rich };
    let lhs = builder.block(&[]);
    let scope = builder.named_in(&lhs);
    let mut nodes = builder.nodes_among(&scope).into_iter();
    let anchor = nodes.find(|&x| builder.rule.variables[x].alternatives.is_empty())?;
    let demands =
        (0..builder.dice.pick([0, 1, 1, 1, 2])).map(|_| match builder.dice.between(0, 2) {
            0 => Demand::Require(builder.inner_block(&scope)),
            1 => Demand::Forbid(builder.inner_block(&scope)),
            _ => Demand::Check(builder.condition(&scope, 2)),
        });
    let demands = demands.collect();
    Some(Constraint { rule: Rule { lhs, ..builder.rule }, demands, anchor })
}

impl Constraint {
    fn application<'a>(&'a self, metamodel: &'a Metamodel, graph: &'a Graph) -> Application<'a> {
        Application { metamodel, rule: &self.rule, arguments: Vec::new(), graph }
    }

    pub fn violations(&self, metamodel: &Metamodel, graph: &Graph) -> Vec<Binding> {
        let oracle = self.application(metamodel, graph);
        let fails = |demand: &Demand<Block, Expr>, binding: &Binding| match demand {
            Demand::Require(block) => !oracle.is_forbidden(std::slice::from_ref(block), binding),
            Demand::Forbid(block) => oracle.is_forbidden(std::slice::from_ref(block), binding),
            Demand::Check(condition) => oracle.evaluate(condition, binding) == Value::Bool(false),
        };
        let mut matches = oracle.lhs_matches();
        matches.retain(|it| self.demands.is_empty() || self.demands.iter().any(|d| fails(d, it)));
        matches
    }

    pub fn features(&self) -> Vec<&'static str> {
        let (mut blocks, mut checks) = (vec![&self.rule.lhs], Vec::new());
        let mut features = Vec::from_iter(self.demands.is_empty().then_some("no match"));
        for demand in &self.demands {
            match demand {
                Demand::Require(block) | Demand::Forbid(block) => blocks.push(block),
                Demand::Check(condition) => checks.push(condition),
            }
            features.push(match demand {
                Demand::Require(_) => "require",
                Demand::Forbid(_) => "forbid",
                Demand::Check(_) => "check",
            });
        }
        let expressions =
            Vec::from_iter(blocks.iter().flat_map(|it| it.expressions()).chain(checks));
        let uses = |test: &dyn Fn(&Expr) -> bool| expressions.iter().any(|e| e.contains(&test));
        let nests =
            |block: &Block| block.expressions().any(|e| e.contains(&|e| e.block().is_some()));
        let walks = blocks.iter().flat_map(|it| it.hops()).filter(|(step, _)| step.walk.is_some());
        let ends = Vec::from_iter(walks.map(|(_, ends)| ends));
        let matched = self.rule.lhs.variables();
        let reads = |is_matched: bool| {
            uses(&|e| matches!(e, Expr::Attribute(x, _) if matched.contains(x) == is_matched))
        };
        let found = [
            ("an attribute of the match", reads(true)),
            ("an attribute of an inner block", reads(false)),
            ("a walk", !ends.is_empty()),
            ("a closed walk", ends.iter().any(|[from, to]| from == to)),
            ("an aggregate", uses(&|e| matches!(e, Expr::Count(_) | Expr::Aggregate(..)))),
            (
                "a block in a block",
                blocks[1..].iter().any(|it| nests(it)) || uses(&|e| e.block().is_some_and(nests)),
            ),
        ];
        features.extend(found.into_iter().filter_map(|(name, is_there)| is_there.then_some(name)));
        features
    }
}
