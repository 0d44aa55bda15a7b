//! Which changes can give a rule a new match, and where that match must lie.
//!
//! A change inside a nested pattern is traced along that pattern's edges, in the graph as it is now,
//! to a variable of the precondition. If an edge on that route has changed too, the trace may lead
//! nowhere, but the changed edge that is nearest to the precondition has a route that is whole.

use gt_lang::model::{
    AttrId, Block, End, Expr, Metamodel, OutputValue, PatternEdge, Rule, TypeId, VarId,
};

/// What has happened to an element.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TouchKind {
    Came,
    Went,
    Set(AttrId),
    /// Its type or an end changes. It counts as it was before, and again as it is after.
    Reshaped,
    Rekeyed,
}

pub struct Triggers {
    /// By exact type, the touches that matter, each with the variable that the element may stand for.
    by_type: Vec<Vec<(Cause, VarId)>>,
    /// By variable. `None` where a change can bring about a match anywhere.
    routes: Vec<Option<Route>>,
    pub reads_keys: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Cause {
    Exactly(TouchKind),
    AnySet,
}

/// Leads from a variable's element to those that a variable of the precondition may have with it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Route {
    pub hops: Vec<Hop>,
    pub goal: VarId,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Hop {
    /// From an edge to these of its ends.
    ToEnds(Vec<End>),
    /// Over the edges of these exact types that have the element at this end.
    Across(Vec<(TypeId, End)>),
}

/// Which way a condition, or a block's set of matches, must move for the rule to gain a match.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Sense {
    Gain,
    Loss,
    Either,
}

impl Sense {
    fn opposite(self) -> Self {
        match self {
            Self::Gain => Self::Loss,
            Self::Loss => Self::Gain,
            Self::Either => Self::Either,
        }
    }
}

impl Triggers {
    pub fn new(metamodel: &Metamodel, rule: &Rule) -> Self {
        Self::analyse(metamodel, rule, Sense::Gain)
    }

    /// Also for the changes that take a match away, or alter what it shows.
    pub fn of_any_difference(metamodel: &Metamodel, rule: &Rule) -> Self {
        Self::analyse(metamodel, rule, Sense::Either)
    }

    fn analyse(metamodel: &Metamodel, rule: &Rule, sense: Sense) -> Self {
        let mut routes = vec![None; rule.variables.len()];
        for &goal in &rule.precondition.variables {
            routes[goal.index()] = Some(Route { hops: Vec::new(), goal });
        }
        let by_type = metamodel.type_ids().map(|_| Vec::new()).collect();
        let triggers = Self { by_type, routes, reads_keys: false };
        let mut analysis = Analysis { metamodel, rule, triggers };
        analysis.block(&rule.precondition, sense);
        for output in rule.outputs.iter().filter(|_| sense == Sense::Either) {
            if let OutputValue::Scalar(value) = &output.value {
                analysis.expression(value, sense);
            }
        }
        analysis.triggers
    }

    /// One route for each way in which such a touch matters.
    pub fn routes(&self, ty: TypeId, kind: TouchKind) -> impl Iterator<Item = Option<&Route>> {
        let fired = self.by_type[ty.index()].iter().filter(move |(cause, _)| match cause {
            Cause::Exactly(wanted) => *wanted == kind,
            Cause::AnySet => matches!(kind, TouchKind::Set(_)),
        });
        fired.map(|(_, variable)| self.routes[variable.index()].as_ref())
    }
}

struct Analysis<'a> {
    metamodel: &'a Metamodel,
    rule: &'a Rule,
    triggers: Triggers,
}

impl Analysis<'_> {
    fn block(&mut self, block: &Block, sense: Sense) {
        while block.edges.iter().filter(|edge| self.extend_routes(block, edge)).count() > 0 {}
        for &variable in &block.variables {
            self.add(variable, Cause::Exactly(TouchKind::Reshaped));
            // An end comes before its edge and goes after it, so the edge's touch is enough.
            let is_end = block.edges.iter().any(|edge| edge.ends.contains(&variable));
            if !is_end || block.edges.iter().any(|edge| edge.variable == variable) {
                self.add_presence(variable, sense);
            }
        }
        for walk in &block.walks {
            self.add(walk.edge, Cause::Exactly(TouchKind::Reshaped));
            self.add_presence(walk.edge, sense);
        }
        block.expressions().for_each(|condition| self.expression(condition, sense));
    }

    fn expression(&mut self, expr: &Expr, sense: Sense) {
        match expr {
            Expr::Attribute(variable, attributes) => {
                for &attribute in attributes {
                    self.add(*variable, Cause::Exactly(TouchKind::Set(attribute)));
                }
            }
            Expr::Id(variable) => {
                // An adopted row's key is among its attributes.
                self.add(*variable, Cause::AnySet);
                self.triggers.reads_keys = true;
            }
            Expr::Forbid(block) => self.block(block, sense.opposite()),
            Expr::Exists(block) => self.block(block, sense),
            Expr::Aggregate(aggregate) => {
                self.block(&aggregate.block, Sense::Either);
                aggregate.value.iter().for_each(|value| self.expression(value, Sense::Either));
            }
            Expr::Not(operand) => self.expression(operand, sense.opposite()),
            Expr::And(all) | Expr::Or(all) => all.iter().for_each(|it| self.expression(it, sense)),
            _ => expr.operands().into_iter().for_each(|it| self.expression(it, Sense::Either)),
        }
    }

    /// Routes the edge and its far end through an end that has a route. True if either is new.
    fn extend_routes(&mut self, block: &Block, edge: &PatternEdge) -> bool {
        let mut has_grown = false;
        for near in End::BOTH {
            let Some(rest) = self.triggers.routes[edge.ends[near.index()].index()].clone() else {
                continue;
            };
            let (mut ends, mut lanes) = (Vec::new(), Vec::new());
            for reading in &edge.readings {
                let stored = reading.stored_end(near);
                if !ends.contains(&stored) {
                    ends.push(stored);
                }
                let exact = &self.metamodel[reading.ty].descendants;
                lanes.extend(exact.iter().map(|&ty| (ty, stored.other())));
            }
            let far = edge.ends[near.other().index()];
            for (variable, hop) in [(edge.variable, Hop::ToEnds(ends)), (far, Hop::Across(lanes))] {
                let route = &mut self.triggers.routes[variable.index()];
                if route.is_none() && block.variables.contains(&variable) {
                    let hops = std::iter::once(hop).chain(rest.hops.iter().cloned()).collect();
                    *route = Some(Route { hops, goal: rest.goal });
                    has_grown = true;
                }
            }
        }
        has_grown
    }

    fn add_presence(&mut self, variable: VarId, sense: Sense) {
        if sense != Sense::Loss {
            self.add(variable, Cause::Exactly(TouchKind::Came));
        }
        if sense != Sense::Gain {
            self.add(variable, Cause::Exactly(TouchKind::Went));
        }
    }

    fn add(&mut self, variable: VarId, cause: Cause) {
        for &ty in &self.rule[variable].types {
            for exact in &self.metamodel[ty].descendants {
                let known = &mut self.triggers.by_type[exact.index()];
                if !known.contains(&(cause, variable)) {
                    known.push((cause, variable));
                }
            }
        }
    }
}
