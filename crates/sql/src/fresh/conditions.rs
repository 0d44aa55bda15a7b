//! What a query's conditions mean for PostgreSQL's estimates.

use std::collections::HashSet;

use gt_core::{Expr, Piece};

use super::{DISTINCT_VALUES, TABLE_ROWS};
use crate::mapping::{Column, TypeMapping};
use crate::tree::{Scalar, Select, Source};

/// The conditions that a table must satisfy, given the tables to its left and those further out.
#[derive(Default)]
pub struct Restriction {
    /// Those that PostgreSQL expects few rows to pass.
    narrow: i32,
    /// One of them compares it with another table.
    pub is_linked: bool,
    has_whole_key: bool,
}

impl Restriction {
    /// `types` are those that the table at this position holds.
    pub fn of(select: &Select, at: usize, types: &[&TypeMapping]) -> Self {
        let (own, later) = (&select.from[at].alias, &select.from[at + 1..]);
        let (mut restriction, mut compared, mut bounds) = (Self::default(), Vec::new(), 0);
        for condition in select.from[at].on.iter().chain(&select.filter) {
            // A subquery is run before it can tell anything.
            let written = match condition {
                Scalar::Equal(..) => None,
                Scalar::Written(expr, _) if !expr.parts().has_query() => Some(*expr),
                _ => continue,
            };
            let (mut reads_own, mut reads_other, mut reads_later) = (false, false, false);
            condition.visit_columns(&mut |alias, _| {
                reads_own |= alias == own;
                reads_other |= alias != own;
                reads_later |= later.iter().any(|join| join.alias == alias);
            });
            if !reads_own || reads_later {
                continue;
            }
            if let Some(expr) = written.filter(|it| it.equation().is_none()) {
                restriction.narrow += i32::from(!reads_other && seems_narrow(expr));
                bounds += i32::from(!reads_other && is_bound(expr));
            } else {
                restriction.narrow += 1;
                restriction.is_linked |= reads_other;
                compared.extend(sides(condition).filter(|it| it.0 == own).map(|it| it.1));
            }
        }
        // Two bounds may make a range.
        restriction.narrow += bounds / 2;
        let is_compared = |column: &Column| compared.contains(&column.name.as_str());
        restriction.has_whole_key = types.iter().any(|ty| ty.key.iter().all(is_compared));
        restriction
    }

    /// How many of a table's rows are expected to pass.
    pub fn rows(&self) -> f64 {
        let rows = TABLE_ROWS / DISTINCT_VALUES.powi(self.narrow);
        if self.has_whole_key { rows.min(1.0) } else { rows }
    }

    pub fn share_of_subquery(&self, rows: f64) -> f64 {
        if self.narrow > 0 { 1.0 / rows.clamp(1.0, DISTINCT_VALUES) } else { 1.0 }
    }
}

fn is_bound(condition: &Expr) -> bool {
    matches!(condition, Expr::Binary(operator, ..) if ["<", "<=", ">", ">="].contains(&&**operator))
}

/// In doubt it does. A further condition on such a table would make PostgreSQL expect a single row,
/// for which it reads another table in full rather than hash it.
fn seems_narrow(condition: &Expr) -> bool {
    let is_negative = |text: &str| {
        text.contains("NOT ") || text.starts_with('!') || ["<>", "IS DISTINCT FROM"].contains(&text)
    };
    match condition {
        Expr::Binary(operator, ..) => !is_bound(condition) && !is_negative(operator),
        Expr::Sql(pieces) => {
            !pieces.iter().any(|it| matches!(it, Piece::Text(it) if is_negative(it)))
        }
        Expr::Or(all) => all.iter().all(seems_narrow),
        Expr::IsNull(_) | Expr::And(_) => true,
        _ => false,
    }
}

/// The columns that stand alone on a side of one of gt's own equations.
fn sides<'s>(condition: &'s Scalar) -> impl Iterator<Item = (&'s str, &'s str)> {
    let sides = if let Scalar::Equal(a, b) = condition { Some([a, b]) } else { None };
    sides.into_iter().flatten().filter_map(|side| side.as_column())
}

/// A condition on the table at this position that all its rows pass.
///
/// It reads only a column that the query reads anyway, so it needs no further privilege and spoils no
/// index-only scan. Its `IS NOT FALSE` also keeps PostgreSQL from scanning a whole index for it.
pub fn whole_range<'a>(select: &Select, at: usize, types: &[&TypeMapping]) -> Option<Scalar<'a>> {
    let own = select.from[at].alias.as_str();
    let conditions = select.from.iter().flat_map(|join| &join.on).chain(&select.filter);
    let linked = Vec::from_iter(conditions.flat_map(sides).filter(|it| it.0 == own));
    let mut read = Vec::new();
    select.visit_columns(&mut |alias, name| read.extend((alias == own).then_some(name)));

    // With statistics, PostgreSQL expects NULLs to fail. So the column is one that no match has NULL in.
    let types = || types.iter().filter(|ty| ty.gets_statistics);
    let keys = types().flat_map(|ty| &ty.key);
    let is_edge_table =
        types().all(|ty| ty.ends.is_some() && !ty.is_column) && types().count() == 1;
    let ends = types().flat_map(|ty| ty.end_columns());
    let ends = ends.filter(|it| is_edge_table || linked.contains(&(own, &it.name)));
    let mut usable = keys.chain(ends).filter(|column| read.contains(&column.name.as_str()));
    let (column, [least, greatest]) = usable.find_map(|it| Some((it, limits(it)?)))?;
    let value = Box::new(Scalar::column(own, &column.name));
    Some(Scalar::Between(value, Box::new(least), Box::new(greatest)))
}

/// The least and the greatest value of its type, if that has both.
fn limits<'a>(column: &Column) -> Option<[Scalar<'a>; 2]> {
    let texts = |texts: [String; 2]| Some(texts.map(Scalar::Text));
    match column.ty.as_str() {
        _ if column.is_integer() => Some([i64::MIN, i64::MAX].map(Scalar::Integer)),
        "uuid" => texts(["0", "f"].map(|digit| digit.repeat(32))),
        "numeric" => texts(["-Infinity", "NaN"].map(str::to_owned)),
        "date" | "timestamp without time zone" | "timestamp with time zone" => {
            texts(["-infinity", "infinity"].map(str::to_owned))
        }
        _ => None,
    }
}

/// Whether it has a walk. PostgreSQL can make no join of such a subquery.
pub fn has_search(select: &Select) -> bool {
    select.from.iter().any(|join| matches!(join.source, Source::Search(_)))
}

/// Whether it reads a table of a query around it. Otherwise PostgreSQL runs it only once.
pub fn is_correlated(select: &mut Select) -> bool {
    let mut own = HashSet::new();
    add_aliases(select, &mut own);
    let mut reads_others = false;
    select.visit_columns(&mut |alias, _| reads_others |= !own.contains(alias));
    reads_others
}

fn add_aliases(select: &mut Select, aliases: &mut HashSet<String>) {
    let mut inner: Vec<&mut Select> = Vec::new();
    for join in &mut select.from {
        aliases.insert(join.alias.clone());
        match &mut join.source {
            Source::Table(_) | Source::Function(..) | Source::Named(_) | Source::Given(_) => {}
            Source::Recursion(it) => {
                inner.extend(it.starts.iter_mut().chain(&mut it.steps).chain(&mut it.results))
            }
            Source::Lateral(select) => inner.push(select),
            Source::Union(all)
            | Source::UnionAll(all)
            | Source::LateralUnion(all)
            | Source::LateralUnionAll(all) => inner.extend(all),
            Source::Search(search) => {
                aliases.insert(search.names.here.clone());
                inner.extend(&mut search.steps);
            }
        }
    }
    let scalars = select.filter.iter_mut().chain(select.columns.iter_mut().map(|it| &mut it.value));
    inner.extend(scalars.flat_map(Scalar::subqueries).map(|(select, _)| select));
    inner.into_iter().for_each(|select| add_aliases(select, aliases));
}

/// A plain `EXISTS` must stay where PostgreSQL can answer it with a join or a hash table. And
/// PostgreSQL may reuse the result of a moved condition for equal inputs, even if it calls `random()`.
/// So those inputs must include an element, and not only its values.
pub fn is_worth_moving(condition: &mut Scalar) -> bool {
    let mut subqueries = condition.subqueries();
    subqueries.iter().all(|(select, is_test)| !is_test || has_search(select))
        && subqueries.iter_mut().any(|(select, _)| reads_outer_element(select))
}

fn reads_outer_element(select: &mut Select) -> bool {
    let is_outer = |(alias, _): (&str, &str)| select.from.iter().all(|join| join.alias != alias);
    select.filter.iter().flat_map(sides).any(is_outer)
        || (has_search(select) && is_correlated(select))
}
