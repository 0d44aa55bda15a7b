//! The traversal of [`crate::Parts`] again, for passes that change a rule. It has no catch-all arm either.

use crate::{Action, Atom, Effect, Expr, OutputValue, Piece, Query, Rule, VarId, plain_sql};

pub(crate) enum PartMut<'a> {
    Query(&'a mut Query),
    Atom(&'a mut Atom),
    Expr(&'a mut Expr),
    Action(&'a mut Action),
}

impl Expr {
    fn operands_mut(&mut self) -> Vec<&mut Expr> {
        match self {
            Expr::Null | Expr::Bool(_) | Expr::Number(_) | Expr::String(_) => Vec::new(),
            Expr::Parameter(_) | Expr::Value(_) | Expr::Attribute(..) | Expr::Id(_) => Vec::new(),
            Expr::TypeName(_) | Expr::Same(..) | Expr::Is(..) => Vec::new(),
            Expr::Exists(_) | Expr::Aggregate(_) => Vec::new(),
            Expr::Not(a) | Expr::IsNull(a) | Expr::Prefix(_, a) | Expr::Cast(a, _) => vec![a],
            Expr::Binary(_, a, b) => vec![a, b],
            Expr::And(all) | Expr::Or(all) | Expr::Call(_, all) => all.iter_mut().collect(),
            Expr::Case(arms, otherwise) => {
                let arms = arms.iter_mut().flat_map(|(when, then)| [when, then]);
                arms.chain([&mut **otherwise]).collect()
            }
            Expr::Sql(pieces) => pick!(pieces, Piece::Operand(operand) => operand).collect(),
        }
    }
}

impl Rule {
    pub(crate) fn parts_mut(&mut self) -> Vec<PartMut<'_>> {
        let values = self.outputs.iter_mut().map(|output| &mut output.value);
        let outputs = pick!(values, OutputValue::Scalar(value) => PartMut::Expr(value));
        let whole = [PartMut::Query(&mut self.query), PartMut::Action(&mut self.action)];
        whole.into_iter().chain(outputs).collect()
    }
}

fn expressions<'a>(all: impl IntoIterator<Item = &'a mut Expr>) -> Vec<PartMut<'a>> {
    all.into_iter().map(PartMut::Expr).collect()
}

impl<'a> PartMut<'a> {
    pub fn children(self) -> Vec<Self> {
        match self {
            Self::Query(query) => query.atoms.iter_mut().map(Self::Atom).collect(),
            Self::Atom(Atom::Element(_) | Atom::Value(_) | Atom::Outer(_)) => Vec::new(),
            Self::Atom(Atom::Edge(_) | Atom::Distinct(_)) => Vec::new(),
            Self::Atom(Atom::Walk(walk)) => expressions(&mut walk.conditions),
            Self::Atom(Atom::Call(call)) => expressions(&mut call.parameters),
            Self::Atom(Atom::Order(order)) => {
                let keys = order.keys.iter_mut().map(|key| &mut key.value);
                expressions(keys.chain(&mut order.distinct).chain(&mut order.limit))
            }
            Self::Atom(Atom::Test(test)) => vec![Self::Expr(test)],
            Self::Atom(Atom::Not(query)) | Self::Expr(Expr::Exists(query)) => {
                vec![Self::Query(query)]
            }
            Self::Expr(Expr::Aggregate(it)) => {
                let it = &mut **it;
                [Self::Query(&mut it.query)].into_iter().chain(expressions(&mut it.value)).collect()
            }
            Self::Expr(Expr::Parameter(_) | Expr::Value(_) | Expr::Attribute(..)) => Vec::new(),
            Self::Expr(Expr::Id(_) | Expr::TypeName(_) | Expr::Same(..) | Expr::Is(..)) => {
                Vec::new()
            }
            Self::Expr(expr @ plain_sql!()) => expressions(expr.operands_mut()),
            Self::Action(action) => action.effects.iter_mut().flat_map(Self::inside).collect(),
        }
    }

    /// A merge reads only attributes of its own two nodes, which no pass changes.
    fn inside(effect: &'a mut Effect) -> Vec<Self> {
        match effect {
            Effect::Delete(_) | Effect::Retype(..) | Effect::Merge(_) => Vec::new(),
            Effect::Create(new) => expressions(new.values.iter_mut().map(|it| &mut it.1)),
            Effect::Set(set) => vec![Self::Expr(&mut set.value)],
            Effect::ForEach(query, action) => vec![Self::Query(query), Self::Action(action)],
        }
    }

    /// The variables that this very atom or expression declares or uses.
    pub fn variables(&mut self) -> Vec<&mut VarId> {
        match self {
            Self::Atom(Atom::Element(it) | Atom::Value(it) | Atom::Outer(it)) => vec![it],
            Self::Atom(Atom::Edge(edge)) => {
                edge.ends.iter_mut().chain([&mut edge.variable]).collect()
            }
            Self::Atom(Atom::Walk(walk)) => walk.ends.iter_mut().chain([&mut walk.edge]).collect(),
            Self::Atom(Atom::Call(call)) => call.arguments.iter_mut().flatten().collect(),
            Self::Atom(Atom::Distinct(group)) => group.iter_mut().collect(),
            Self::Expr(Expr::Value(it) | Expr::Attribute(it, _) | Expr::Id(it)) => vec![it],
            Self::Expr(Expr::TypeName(it) | Expr::Is(it, _)) => vec![it],
            Self::Expr(Expr::Same(a, b)) => vec![a, b],
            Self::Query(_)
            | Self::Action(_)
            | Self::Atom(Atom::Test(_) | Atom::Not(_) | Atom::Order(_))
            | Self::Expr(
                Expr::Parameter(_) | Expr::Exists(_) | Expr::Aggregate(_) | plain_sql!(),
            ) => Vec::new(),
        }
    }
}

/// Calls `visit` on the parts and all inside them, outermost first. It returns whether to go inside.
pub(crate) fn visit_mut(mut pending: Vec<PartMut>, mut visit: impl FnMut(&mut PartMut) -> bool) {
    while let Some(mut part) = pending.pop() {
        if visit(&mut part) {
            pending.extend(part.children());
        }
    }
}
