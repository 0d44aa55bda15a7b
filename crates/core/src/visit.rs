//! The one traversal of the core, and the facts that are read off with it.
//!
//! Only [`Part::children`] and [`Expr::operands`] know what is inside what. Neither has a catch-all
//! arm, so a new kind of atom, expression or effect does not compile until it is listed here.

use crate::{
    Action, Assignment, Atom, AttrId, Creation, Effect, Expr, ParamId, PatternCall, Piece, Query,
    Rule, VarId, Walk, plain_sql,
};

#[derive(Clone, Copy)]
pub enum Part<'a> {
    Query(&'a Query),
    Atom(&'a Atom),
    Expr(&'a Expr),
    Effect(&'a Effect),
}

/// Yields some parts, each followed by all that is inside it.
#[derive(Clone)]
pub struct Parts<'a> {
    /// The next is last.
    pending: Vec<Part<'a>>,
}

impl Expr {
    /// The direct operands. The expressions inside a query are not among them.
    pub fn operands(&self) -> Vec<&Expr> {
        match self {
            Expr::Null | Expr::Bool(_) | Expr::Number(_) | Expr::String(_) => Vec::new(),
            Expr::Parameter(_)
            | Expr::Value(_)
            | Expr::Attribute(..)
            | Expr::Id(_)
            | Expr::TypeName(_) => Vec::new(),
            Expr::Same(..) | Expr::Is(..) | Expr::Exists(_) | Expr::Aggregate(_) => Vec::new(),
            Expr::Not(a) | Expr::IsNull(a) | Expr::Prefix(_, a) | Expr::Cast(a, _) => vec![a],
            Expr::Binary(_, a, b) => vec![a, b],
            Expr::And(all) | Expr::Or(all) | Expr::Call(_, all) => all.iter().collect(),
            Expr::Case(arms, otherwise) => {
                arms.iter().flat_map(|(when, then)| [when, then]).chain([&**otherwise]).collect()
            }
            Expr::Sql(pieces) => pick!(pieces, Piece::Operand(operand) => operand).collect(),
        }
    }

    pub fn parts(&self) -> Parts<'_> {
        Parts::of([Part::Expr(self)])
    }
}

impl Atom {
    pub fn parts(&self) -> Parts<'_> {
        Parts::of([Part::Atom(self)])
    }
}

impl Action {
    pub fn parts(&self) -> Parts<'_> {
        Parts::of(self.effects.iter().map(Part::Effect))
    }
}

impl Rule {
    /// All that decides its matches and what they show.
    pub fn match_parts(&self) -> Parts<'_> {
        Parts::of(
            [Part::Query(&self.query)].into_iter().chain(self.scalar_outputs().map(Part::Expr)),
        )
    }

    /// Those, and its effects.
    pub fn parts(&self) -> Parts<'_> {
        Parts { pending: [self.action.parts().pending, self.match_parts().pending].concat() }
    }
}

impl<'a> Part<'a> {
    pub fn children(self) -> Vec<Self> {
        match self {
            Part::Query(query) => query.atoms.iter().map(Part::Atom).collect(),
            Part::Atom(Atom::Call(call)) => call.parameters.iter().map(Part::Expr).collect(),
            Part::Atom(Atom::Order(order)) => order.expressions().map(Part::Expr).collect(),
            Part::Atom(
                Atom::Element(_)
                | Atom::Value(_)
                | Atom::Outer(_)
                | Atom::Edge(_)
                | Atom::Distinct(_),
            ) => Vec::new(),
            Part::Atom(Atom::Walk(walk)) => walk.conditions.iter().map(Part::Expr).collect(),
            Part::Atom(Atom::Test(test)) => vec![Part::Expr(test)],
            Part::Atom(Atom::Not(query)) | Part::Expr(Expr::Exists(query)) => {
                vec![Part::Query(query)]
            }
            Part::Expr(Expr::Aggregate(it)) => [Part::Query(&it.query)]
                .into_iter()
                .chain(it.value.iter().map(Part::Expr))
                .collect(),
            Part::Expr(Expr::Parameter(_) | Expr::Attribute(..) | Expr::Id(_)) => Vec::new(),
            Part::Expr(Expr::Value(_) | Expr::TypeName(_) | Expr::Same(..) | Expr::Is(..)) => {
                Vec::new()
            }
            Part::Expr(expr @ plain_sql!()) => {
                expr.operands().into_iter().map(Part::Expr).collect()
            }
            Part::Effect(Effect::Delete(_) | Effect::Retype(..)) => Vec::new(),
            Part::Effect(Effect::Merge(it)) => it.expressions().map(Part::Expr).collect(),
            Part::Effect(Effect::Create(it)) => {
                it.values.iter().map(|it| Part::Expr(&it.1)).collect()
            }
            Part::Effect(Effect::Set(it)) => vec![Part::Expr(&it.value)],
            Part::Effect(Effect::ForEach(query, action)) => [Part::Query(query)]
                .into_iter()
                .chain(action.effects.iter().map(Part::Effect))
                .collect(),
        }
    }

    /// The variables that this very part uses, and does not declare.
    pub fn used_variables(self) -> Vec<VarId> {
        match self {
            Part::Atom(Atom::Outer(it))
            | Part::Expr(
                Expr::Value(it)
                | Expr::Attribute(it, _)
                | Expr::Id(it)
                | Expr::TypeName(it)
                | Expr::Is(it, _),
            )
            | Part::Effect(Effect::Delete(it) | Effect::Retype(it, _)) => vec![*it],
            Part::Expr(Expr::Same(a, b))
            | Part::Effect(Effect::Merge(crate::Merge { node: a, into: b, .. })) => {
                vec![*a, *b]
            }
            Part::Atom(Atom::Edge(edge)) => edge.variables().into(),
            Part::Atom(Atom::Walk(walk)) => walk.ends.into(),
            Part::Atom(Atom::Call(call)) => call.variables().collect(),
            Part::Atom(Atom::Distinct(group)) => group.clone(),
            Part::Effect(Effect::Create(new)) => {
                new.ends.into_iter().flatten().chain(new.place.map(|(_, edge)| edge)).collect()
            }
            Part::Effect(Effect::Set(set)) => vec![set.variable],
            Part::Query(_)
            | Part::Atom(
                Atom::Element(_) | Atom::Value(_) | Atom::Test(_) | Atom::Not(_) | Atom::Order(_),
            )
            | Part::Expr(
                Expr::Parameter(_) | Expr::Exists(_) | Expr::Aggregate(_) | plain_sql!(),
            )
            | Part::Effect(Effect::ForEach(..)) => Vec::new(),
        }
    }
}

impl<'a> Iterator for Parts<'a> {
    type Item = Part<'a>;

    fn next(&mut self) -> Option<Part<'a>> {
        let part = self.pending.pop()?;
        self.pending.extend(part.children().into_iter().rev());
        Some(part)
    }
}

impl<'a> Parts<'a> {
    pub fn of(parts: impl IntoIterator<Item = Part<'a>>) -> Self {
        let mut pending = Vec::from_iter(parts);
        pending.reverse();
        Self { pending }
    }

    pub fn queries(self) -> impl Iterator<Item = &'a Query> + Clone {
        pick!(self, Part::Query(query) => query)
    }

    pub fn calls(self) -> impl Iterator<Item = &'a PatternCall> + Clone {
        pick!(self, Part::Atom(Atom::Call(call)) => call)
    }

    pub fn has_query(self) -> bool {
        self.queries().next().is_some()
    }

    pub fn expressions(self) -> impl Iterator<Item = &'a Expr> + Clone {
        pick!(self, Part::Expr(expr) => expr)
    }

    pub fn parameters(self) -> impl Iterator<Item = ParamId> {
        pick!(self, Part::Expr(Expr::Parameter(id)) => *id)
    }

    /// The read set, first half: the variables that searches bind to elements.
    pub fn matched_variables(self) -> impl Iterator<Item = VarId> {
        pick!(self, Part::Atom(Atom::Element(it) | Atom::Walk(Walk { edge: it, .. })) => *it)
    }

    /// Those, and the variables for values.
    pub fn declared_variables(self) -> impl Iterator<Item = VarId> {
        self.clone().matched_variables().chain(pick!(self, Part::Atom(Atom::Value(it)) => *it))
    }

    /// The read set, second half: each attribute with the variable that it is read of.
    pub fn attributes(self) -> impl Iterator<Item = (VarId, AttrId)> {
        let reads = pick!(self, Part::Expr(Expr::Attribute(variable, among)) => (*variable, among));
        reads.flat_map(|(variable, among)| among.iter().map(move |&it| (variable, it)))
    }

    /// The write set.
    pub fn effects(self) -> impl Iterator<Item = &'a Effect> + Clone {
        pick!(self, Part::Effect(effect) => effect)
    }

    pub fn creations(self) -> impl Iterator<Item = &'a Creation> + Clone {
        pick!(self, Part::Effect(Effect::Create(creation)) => creation)
    }

    pub fn assignments(self) -> impl Iterator<Item = &'a Assignment> + Clone {
        pick!(self, Part::Effect(Effect::Set(assignment)) => assignment)
    }

    /// The variables that must be bound before these parts can be evaluated, in ascending order.
    pub fn free_variables(self) -> Vec<VarId> {
        let declared = Vec::from_iter(self.clone().declared_variables());
        let mut used = Vec::from_iter(self.flat_map(Part::used_variables));
        used.retain(|variable| !declared.contains(variable));
        used.sort_unstable();
        used.dedup();
        used
    }
}
