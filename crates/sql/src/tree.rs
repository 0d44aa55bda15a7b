//! The SQL tree. It says what a query means, and leaves the spelling to a dialect's printer.

use gt_core::{AggregateFunction, Expr};

use crate::mapping::{Column, Relation};

#[derive(Clone, Debug, Default)]
pub struct Select<'a> {
    pub is_distinct: bool,
    pub columns: Vec<Item<'a>>,
    /// Inner joins, from left to right. The first has no `on`.
    pub from: Vec<Join<'a>>,
    /// All must be true.
    pub filter: Vec<Scalar<'a>>,
    pub order_by: Vec<Scalar<'a>>,
    /// Of the rows that agree in so many of the first values of `order_by`, only the first counts.
    pub distinct_on: usize,
    pub limit: Option<Box<Scalar<'a>>>,
    pub first_only: bool,
    /// The optimizer must not merge it into the query around it.
    pub is_fenced: bool,
}

#[derive(Clone, Debug)]
pub struct Item<'a> {
    pub value: Scalar<'a>,
    pub name: Option<String>,
}

#[derive(Clone, Debug)]
pub struct Join<'a> {
    pub source: Source<'a>,
    pub alias: String,
    pub on: Vec<Scalar<'a>>,
}

#[derive(Clone, Debug)]
pub enum Source<'a> {
    Table(Relation),
    /// May read the joins to its left.
    Lateral(Box<Select<'a>>),
    /// Without duplicates.
    Union(Vec<Select<'a>>),
    UnionAll(Vec<Select<'a>>),
    /// May read the joins to its left.
    LateralUnionAll(Vec<Select<'a>>),
    /// May read the joins to its left.
    Search(Box<Search<'a>>),
    /// Without duplicates. It may read the joins to its left, as may the next two.
    LateralUnion(Vec<Select<'a>>),
    Recursion(Box<Recursion<'a>>),
    /// A function that returns rows: its name as SQL text, its arguments, and its columns' definitions.
    Function(String, Vec<Scalar<'a>>, Vec<String>),
    /// The rows of a recursion around it.
    Named(String),
    /// A query that the caller has written.
    Given(&'a str),
}

/// The union of `results`, which read the least set of rows that has those of `starts` and `steps`.
#[derive(Clone, Debug)]
pub struct Recursion<'a> {
    pub name: String,
    /// The name by which several steps read the latest rows, as SQL lets only one read `name`.
    pub latest: Option<String>,
    pub starts: Vec<Select<'a>>,
    pub steps: Vec<Select<'a>>,
    pub results: Vec<Select<'a>>,
}

/// The nodes at which a walk of `min` to `max` steps from `start` ends, each once.
#[derive(Clone, Debug)]
pub struct Search<'a> {
    /// They hold a node.
    pub columns: Vec<Column>,
    pub start: Vec<Scalar<'a>>,
    /// Together they select all that `start` can be. Only for a dialect without `LATERAL`.
    pub origins: Vec<Select<'a>>,
    /// Together they select the nodes that are one step from the node in `names.here`.
    pub steps: Vec<Select<'a>>,
    pub min: u32,
    pub max: Option<u32>,
    pub names: SearchNames,
    /// PostgreSQL is to expect one node in each round.
    pub is_tempered: bool,
}

/// Aliases for the parts of a search, which hide none of the statement's others.
#[derive(Clone, Debug)]
pub struct SearchNames {
    pub here: String,
    pub step: String,
    pub next: String,
    pub frontiers: String,
    pub reached: String,
}

impl SearchNames {
    pub fn new(make_up: impl FnMut(&str) -> String) -> Self {
        let [here, step, next, frontiers, reached] =
            ["here", "step", "onward", "frontiers", "reached"].map(make_up);
        Self { here, step, next, frontiers, reached }
    }
}

#[derive(Clone, Debug)]
pub enum Scalar<'a> {
    Null,
    Bool(bool),
    Integer(i64),
    Text(String),
    Column {
        alias: String,
        name: String,
    },
    /// The input at this position, counted from 0, and the type to cast it to.
    Input(usize, Option<String>),
    Cast(Box<Scalar<'a>>, String),
    /// A key of several columns, to compare.
    Row(Vec<Scalar<'a>>),
    /// A key of several columns of one type, to show.
    Array(Vec<Scalar<'a>>),
    /// A key of several columns of different types, to show.
    JsonArray(Vec<Scalar<'a>>),
    Json(Box<Scalar<'a>>),
    /// One more than an integer.
    Successor(Box<Scalar<'a>>),
    Equal(Box<Scalar<'a>>, Box<Scalar<'a>>),
    AtLeast(Box<Scalar<'a>>, Box<Scalar<'a>>),
    /// The first is NULL, or at least the second and at most the third.
    Between(Box<Scalar<'a>>, Box<Scalar<'a>>, Box<Scalar<'a>>),
    /// The first differs from each of the others, of which there is at least one.
    NoneOf(Box<Scalar<'a>>, Vec<Scalar<'a>>),
    Not(Box<Scalar<'a>>),
    IsNull(Box<Scalar<'a>>),
    /// False where the condition is NULL.
    IsTrue(Box<Scalar<'a>>),
    /// Text without the collation of its column, to stand beside text from other columns.
    DefaultCollation(Box<Scalar<'a>>),
    And(Vec<Scalar<'a>>),
    Or(Vec<Scalar<'a>>),
    Case(Vec<(Scalar<'a>, Scalar<'a>)>, Box<Scalar<'a>>),
    Coalesce(Vec<Scalar<'a>>),
    Exists(Box<Select<'a>>),
    NotExists(Box<Select<'a>>),
    /// The one value of at most one row.
    Subquery(Box<Select<'a>>),
    /// Over the rows for which `filter` holds. Without a value it counts them.
    Aggregate {
        function: AggregateFunction,
        value: Option<Box<Scalar<'a>>>,
        filter: Option<Box<Scalar<'a>>>,
    },
    /// The values of a query's one column.
    ArrayOf(Box<Select<'a>>),
    /// Equal, or both NULL.
    Alike(Box<Scalar<'a>>, Box<Scalar<'a>>),
    /// A value, and SQL text that follows it: a collation, or a direction to sort in.
    Qualified(Box<Scalar<'a>>, String),
    Least(Vec<Scalar<'a>>),
    /// One value, even of one field or none.
    Record(Vec<Scalar<'a>>),
    /// Numbers the rows from 1, in this order.
    RowNumber(Vec<Scalar<'a>>),
    /// An expression that the user wrote, with what stands for each of its subexpressions that
    /// reads the graph or a parameter. These are told apart by their address.
    Written(&'a Expr, Vec<(&'a Expr, Scalar<'a>)>),
}

impl<'a> Scalar<'a> {
    pub fn column(alias: &str, name: &str) -> Self {
        Scalar::Column { alias: alias.to_owned(), name: name.to_owned() }
    }

    pub fn equals(self, other: Self) -> Self {
        Scalar::Equal(Box::new(self), Box::new(other))
    }

    pub fn negated(self) -> Self {
        match self {
            Scalar::Not(test) => *test,
            Scalar::Exists(select) => Scalar::NotExists(select),
            test => Scalar::Not(Box::new(test)),
        }
    }

    /// Without a table, as where a pattern has only column edges, it is a plain condition.
    pub fn exists(select: Select<'a>) -> Self {
        if !select.from.is_empty() || select.limit.is_some() {
            return Scalar::Exists(Box::new(select));
        }
        match Scalar::all(select.filter) {
            test if matches!(test, Scalar::Bool(_)) || test.required_column().is_some() => test,
            test => Scalar::IsTrue(Box::new(test)),
        }
    }

    /// The alias and the name, if it is a column.
    pub fn as_column(&self) -> Option<(&str, &str)> {
        let Scalar::Column { alias, name } = self else { return None };
        Some((alias, name))
    }

    /// The column, if it is the test that one is not NULL.
    pub fn required_column(&self) -> Option<(&str, &str)> {
        let Scalar::Not(test) = self else { return None };
        let Scalar::IsNull(value) = &**test else { return None };
        value.as_column()
    }

    pub fn cast(self, ty: &str) -> Self {
        Scalar::Cast(Box::new(self), ty.to_owned())
    }

    pub fn all(conditions: Vec<Self>) -> Self {
        Self::combine(conditions, Scalar::Bool(true), Scalar::And)
    }

    pub fn any(conditions: Vec<Self>) -> Self {
        Self::combine(conditions, Scalar::Bool(false), Scalar::Or)
    }

    /// `empty` for no parts, the part itself for one, and otherwise `several` of them.
    pub fn combine(mut parts: Vec<Self>, empty: Self, several: fn(Vec<Self>) -> Self) -> Self {
        if parts.len() > 1 { several(parts) } else { parts.pop().unwrap_or(empty) }
    }

    /// Calls `visitor` with the alias and the name of each column that it reads, at any depth.
    pub fn visit_columns<'s>(&'s self, visitor: &mut dyn FnMut(&'s str, &'s str)) {
        let parts: Vec<&Self> = match self {
            Scalar::Null
            | Scalar::Bool(_)
            | Scalar::Integer(_)
            | Scalar::Text(_)
            | Scalar::Input(..) => return,
            Scalar::Column { alias, name } => return visitor(alias, name),
            Scalar::Exists(select)
            | Scalar::NotExists(select)
            | Scalar::Subquery(select)
            | Scalar::ArrayOf(select) => {
                return select.visit_columns(visitor);
            }
            Scalar::Cast(value, _)
            | Scalar::Json(value)
            | Scalar::Successor(value)
            | Scalar::Not(value)
            | Scalar::IsNull(value)
            | Scalar::IsTrue(value)
            | Scalar::Qualified(value, _)
            | Scalar::DefaultCollation(value) => vec![value],
            Scalar::Aggregate { value, filter, .. } => {
                value.iter().chain(filter).map(|part| &**part).collect()
            }
            Scalar::Equal(a, b) | Scalar::Alike(a, b) | Scalar::AtLeast(a, b) => vec![a, b],
            Scalar::Between(value, least, greatest) => vec![value, least, greatest],
            Scalar::NoneOf(value, others) => others.iter().chain([&**value]).collect(),
            Scalar::Row(all)
            | Scalar::Array(all)
            | Scalar::JsonArray(all)
            | Scalar::And(all)
            | Scalar::Or(all)
            | Scalar::Least(all)
            | Scalar::Record(all)
            | Scalar::RowNumber(all)
            | Scalar::Coalesce(all) => all.iter().collect(),
            Scalar::Case(arms, otherwise) => {
                arms.iter().flat_map(|(when, then)| [when, then]).chain([&**otherwise]).collect()
            }
            Scalar::Written(_, leaves) => leaves.iter().map(|(_, leaf)| leaf).collect(),
        };
        parts.into_iter().for_each(|part| part.visit_columns(visitor));
    }

    /// Its outermost subqueries, each with whether it is only tested for having a row.
    pub fn subqueries(&mut self) -> Vec<(&mut Select<'a>, bool)> {
        let parts: Vec<&mut Self> = match self {
            Scalar::Null
            | Scalar::Bool(_)
            | Scalar::Integer(_)
            | Scalar::Text(_)
            | Scalar::Input(..)
            | Scalar::Column { .. } => Vec::new(),
            Scalar::Exists(select) | Scalar::NotExists(select) => return vec![(select, true)],
            Scalar::Subquery(select) | Scalar::ArrayOf(select) => return vec![(select, false)],
            Scalar::Cast(value, _)
            | Scalar::Json(value)
            | Scalar::Successor(value)
            | Scalar::Not(value)
            | Scalar::IsNull(value)
            | Scalar::IsTrue(value)
            | Scalar::Qualified(value, _)
            | Scalar::DefaultCollation(value) => vec![value],
            Scalar::Aggregate { value, filter, .. } => {
                value.iter_mut().chain(filter).map(|part| &mut **part).collect()
            }
            Scalar::Equal(a, b) | Scalar::Alike(a, b) | Scalar::AtLeast(a, b) => vec![a, b],
            Scalar::Between(value, least, greatest) => vec![value, least, greatest],
            Scalar::NoneOf(value, others) => others.iter_mut().chain([&mut **value]).collect(),
            Scalar::Row(all)
            | Scalar::Array(all)
            | Scalar::JsonArray(all)
            | Scalar::And(all)
            | Scalar::Or(all)
            | Scalar::Least(all)
            | Scalar::Record(all)
            | Scalar::RowNumber(all)
            | Scalar::Coalesce(all) => all.iter_mut().collect(),
            Scalar::Case(arms, otherwise) => {
                let arms = arms.iter_mut().flat_map(|(when, then)| [when, then]);
                arms.chain([&mut **otherwise]).collect()
            }
            Scalar::Written(_, leaves) => leaves.iter_mut().map(|(_, leaf)| leaf).collect(),
        };
        parts.into_iter().flat_map(Self::subqueries).collect()
    }
}

impl Source<'_> {
    /// As [`Scalar::visit_columns`].
    pub fn visit_columns<'s>(&'s self, visitor: &mut dyn FnMut(&'s str, &'s str)) {
        let selects = match self {
            Source::Table(_) | Source::Named(_) | Source::Given(_) => return,
            Source::Function(_, arguments, _) => {
                return arguments.iter().for_each(|it| it.visit_columns(visitor));
            }
            Source::Lateral(select) => std::slice::from_ref(&**select),
            Source::Union(all)
            | Source::UnionAll(all)
            | Source::LateralUnion(all)
            | Source::LateralUnionAll(all) => all,
            Source::Recursion(it) => {
                it.starts.iter().chain(&it.steps).for_each(|select| select.visit_columns(visitor));
                &it.results
            }
            Source::Search(search) => {
                search.start.iter().for_each(|value| value.visit_columns(visitor));
                &search.steps
            }
        };
        selects.iter().for_each(|select| select.visit_columns(visitor));
    }
}

impl<'a> Join<'a> {
    pub fn cross(source: Source<'a>, alias: String) -> Self {
        Self { source, alias, on: Vec::new() }
    }
}

impl Select<'_> {
    /// As [`Scalar::visit_columns`].
    pub fn visit_columns<'s>(&'s self, visitor: &mut dyn FnMut(&'s str, &'s str)) {
        self.from.iter().for_each(|join| join.source.visit_columns(visitor));
        let values = self.columns.iter().map(|item| &item.value);
        let links = self.from.iter().flat_map(|join| &join.on);
        for scalar in values
            .chain(links)
            .chain(&self.filter)
            .chain(&self.order_by)
            .chain(self.limit.as_deref())
        {
            scalar.visit_columns(visitor);
        }
    }
}

impl<'a> From<Scalar<'a>> for Item<'a> {
    fn from(value: Scalar<'a>) -> Self {
        Item { value, name: None }
    }
}
