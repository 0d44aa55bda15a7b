//! What an expression reads of the graph, and which way a change there can move its result.

use gt_core::{AttrId, Expr, Query, VarId, plain_sql};

/// The changes to a set of matches that are of interest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sense {
    Gain,
    Loss,
    /// Of a rule's matches, also a change in what they show.
    Either,
}

pub(crate) enum Read<'a> {
    Attribute(VarId, AttrId),
    Key(VarId),
    /// Which types the element has.
    Type(VarId),
    Matches(&'a Query, Sense),
}

impl Sense {
    pub(crate) fn negated(self) -> Self {
        match self {
            Self::Gain => Self::Loss,
            Self::Loss => Self::Gain,
            Self::Either => Self::Either,
        }
    }

    /// Under a limit, one match that comes or goes makes another do the opposite.
    pub(crate) fn within(self, query: &Query) -> Self {
        if query.limit().is_some() { Self::Either } else { self }
    }
}

/// A query comes before what an aggregate reads of its variables.
pub(crate) fn reads<'a>(expr: &'a Expr, sense: Sense, visit: &mut dyn FnMut(Read<'a>)) {
    match expr {
        Expr::Attribute(variable, among) => {
            among.iter().for_each(|&it| visit(Read::Attribute(*variable, it)));
            if among.len() > 1 {
                visit(Read::Type(*variable));
            }
        }
        Expr::Id(variable) => visit(Read::Key(*variable)),
        Expr::TypeName(variable) | Expr::Is(variable, _) => visit(Read::Type(*variable)),
        // A value changes only with the rows of its call.
        Expr::Same(..) | Expr::Parameter(_) | Expr::Value(_) => {}
        Expr::Exists(query) => visit(Read::Matches(query, sense)),
        Expr::Aggregate(aggregate) => {
            visit(Read::Matches(&aggregate.query, Sense::Either));
            aggregate.value.iter().for_each(|value| reads(value, Sense::Either, visit));
        }
        plain_sql!() => {
            let is_monotone = matches!(expr, Expr::Not(_) | Expr::And(_) | Expr::Or(_));
            let sense = if matches!(expr, Expr::Not(_)) { sense.negated() } else { sense };
            let sense = if is_monotone { sense } else { Sense::Either };
            expr.operands().into_iter().for_each(|it| reads(it, sense, visit));
        }
    }
}
