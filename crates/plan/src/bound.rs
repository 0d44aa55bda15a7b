//! Comparisons, read as limits on one of their sides.

use gt_core::Expr;

/// How a side must stand to its key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    Equal,
    Below { is_strict: bool },
    Above { is_strict: bool },
}

/// `side = key`, `side < key` and their like.
#[derive(Clone, Copy)]
pub struct Bound<'a> {
    pub side: &'a Expr,
    pub relation: Relation,
    pub key: &'a Expr,
}

impl<'a> Bound<'a> {
    /// All that must hold for the test to be true. Each comparison is read both ways round.
    pub fn all_in(test: &'a Expr) -> Vec<Self> {
        if let Expr::And(all) = test {
            return all.iter().flat_map(Self::all_in).collect();
        }
        let Expr::Binary(operator, left, right) = test else { return Vec::new() };
        let is_strict = operator.len() == 1;
        let (below, above) = (Relation::Below { is_strict }, Relation::Above { is_strict });
        let [forwards, backwards] = match operator.as_str() {
            "=" => [Relation::Equal; 2],
            "<" | "<=" => [below, above],
            ">" | ">=" => [above, below],
            _ => return Vec::new(),
        };
        vec![
            Self { side: left, relation: forwards, key: right },
            Self { side: right, relation: backwards, key: left },
        ]
    }
}
