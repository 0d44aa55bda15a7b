//! The order of a query's matches, and how many of them count.

use crate::Expr;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Order {
    /// Between them they leave no tie.
    pub keys: Vec<SortKey>,
    /// Of the matches that agree in all of these, only the first counts. Empty where all count.
    pub distinct: Vec<Expr>,
    /// A `bigint` that reads none of the query's own variables. NULL is no limit.
    pub limit: Option<Expr>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct SortKey {
    pub value: Expr,
    pub is_descending: bool,
    pub nulls_first: bool,
    /// The source does not spell it out.
    pub is_tie_break: bool,
}

impl SortKey {
    pub fn tie_break(value: Expr) -> Self {
        Self { value, is_descending: false, nulls_first: false, is_tie_break: true }
    }

    /// What follows the value in an `ORDER BY`.
    pub fn direction(&self) -> &'static str {
        match (self.is_descending, self.nulls_first) {
            (false, false) => "",
            (false, true) => " NULLS FIRST",
            (true, true) => " DESC",
            (true, false) => " DESC NULLS LAST",
        }
    }
}

impl Order {
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        self.keys.iter().map(|key| &key.value).chain(&self.distinct).chain(&self.limit)
    }
}
