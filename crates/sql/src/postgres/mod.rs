//! Prints the SQL tree for PostgreSQL.

mod search;

use std::collections::HashMap;
use std::ptr;

use gt_core::{AggregateFunction, Expr, Metamodel, quote};

use crate::text::Indent;
use crate::tree::{Item, Join, Recursion, Scalar, Select, Source};

const DEFAULT_COLLATION: &str = "COLLATE \"default\"";

/// `schema` is the graph's, which holds its enums.
pub fn print(select: &Select, metamodel: &Metamodel, schema: &str) -> String {
    Printer { metamodel, schema, indent: Indent::default() }.select(select)
}

#[derive(Clone, Copy)]
struct Printer<'a> {
    metamodel: &'a Metamodel,
    schema: &'a str,
    indent: Indent,
}

impl Printer<'_> {
    fn indented(self) -> Self {
        Self { indent: self.indent.deeper(), ..self }
    }

    fn line_break(self) -> String {
        self.indent.line_break()
    }

    fn select(self, select: &Select) -> String {
        gt_core::checkpoint();
        let items = select.columns.iter().map(|item| self.indented().item(item));
        let joins = select.from.iter().enumerate().map(|(at, join)| self.join(join, at == 0));
        let conditions = select.filter.iter().enumerate();
        let conditions =
            conditions.map(|(at, it)| if at == 0 { self } else { self.indented() }.conjunct(it));
        let mut clauses = self.indent.clauses(
            select.is_distinct,
            items.collect(),
            joins.collect(),
            conditions.collect(),
        );
        if !select.order_by.is_empty() {
            clauses.push(format!("ORDER BY {}", self.list(&select.order_by)));
        }
        if select.distinct_on > 0 {
            let head = format!(
                "SELECT DISTINCT ON ({})",
                self.list(&select.order_by[..select.distinct_on])
            );
            clauses[0] = clauses[0].replacen("SELECT", &head, 1);
        }
        if let Some(limit) = &select.limit {
            clauses.push(format!("LIMIT {}", self.scalar(limit)));
        } else if select.first_only {
            clauses.push("LIMIT 1".to_owned());
        }
        if select.is_fenced {
            clauses.push("OFFSET 0".to_owned());
        }
        clauses.join(&self.line_break())
    }

    fn item(self, item: &Item) -> String {
        let value = self.scalar(&item.value);
        match (&item.name, &item.value) {
            (None, _) => value,
            (Some(name), Scalar::Column { name: own, .. }) if name == own => value,
            (Some(name), _) => format!("{value} AS {}", quote::identifier(name)),
        }
    }

    fn join(self, join: &Join, is_first: bool) -> String {
        let lateral = if is_first { "" } else { "LATERAL " };
        let source = match &join.source {
            Source::Table(relation) => relation.to_string(),
            Source::Lateral(select) => format!("{lateral}{}", self.subquery(select)),
            Source::Union(selects) => self.union(selects, "UNION"),
            Source::UnionAll(selects) => self.union(selects, "UNION ALL"),
            Source::LateralUnionAll(all) => format!("{lateral}{}", self.union(all, "UNION ALL")),
            Source::Search(search) => format!("{lateral}{}", self.search(search)),
            Source::LateralUnion(all) => format!("{lateral}{}", self.union(all, "UNION")),
            Source::Recursion(it) => {
                format!("{lateral}{}", self.parenthesized(&self.indented().recursion(it)))
            }
            Source::Function(name, arguments, _) => {
                format!("{lateral}{name}({})", self.list(arguments))
            }
            Source::Named(name) => quote::identifier(name),
            Source::Given(query) => format!("({query})"),
        };
        let source = match &join.source {
            Source::Table(relation) if relation.name == join.alias => source,
            Source::Function(.., columns) => {
                format!("{source} AS {} ({})", quote::identifier(&join.alias), columns.join(", "))
            }
            _ => format!("{source} AS {}", quote::identifier(&join.alias)),
        };
        if is_first {
            format!("FROM {source}")
        } else if join.on.is_empty() {
            format!("CROSS JOIN {source}")
        } else {
            format!("JOIN {source} ON {}", self.conjunction(&join.on))
        }
    }

    fn recursion(self, Recursion { name, latest, starts, steps, results }: &Recursion) -> String {
        let (inner, name) = (self.indented(), quote::identifier(name));
        let steps = match latest {
            None => inner.branches(steps, "UNION ALL"),
            Some(latest) => {
                let (deeper, latest) = (inner.indented(), quote::identifier(latest));
                let steps = deeper.branches(steps, "UNION ALL");
                inner.parenthesized(&format!(
                    "WITH {latest} AS (SELECT * FROM {name}){}{steps}",
                    deeper.line_break()
                ))
            }
        };
        let rows = inner.indent.branches(&[inner.branches(starts, "UNION ALL"), steps], "UNION");
        let results = self.branches(results, "UNION");
        format!(
            "WITH RECURSIVE {name} AS {}{}{results}",
            self.parenthesized(&rows),
            self.line_break()
        )
    }

    fn subquery(self, select: &Select) -> String {
        self.parenthesized(&self.indented().select(select))
    }

    fn union(self, selects: &[Select], operator: &str) -> String {
        self.parenthesized(&self.indented().branches(selects, operator))
    }

    fn parenthesized(self, query: &str) -> String {
        self.indent.parenthesized(query)
    }

    fn branches(self, selects: &[Select], operator: &str) -> String {
        let selects: Vec<_> = selects.iter().map(|select| self.select(select)).collect();
        self.indent.branches(&selects, operator)
    }

    fn scalar(self, scalar: &Scalar) -> String {
        match scalar {
            Scalar::Null => "NULL".to_owned(),
            Scalar::Bool(value) => value.to_string(),
            Scalar::Integer(value) => value.to_string(),
            Scalar::Text(text) => quote::literal(text),
            Scalar::Column { alias, name } => quote::qualified(alias, name),
            Scalar::Input(position, Some(ty)) => format!("${}::{ty}", position + 1),
            Scalar::Input(position, None) => format!("${}", position + 1),
            Scalar::Cast(value, ty) => format!("CAST({} AS {ty})", self.scalar(value)),
            Scalar::Row(all) => format!("({})", self.list(all)),
            Scalar::Record(all) => format!("ROW({})", self.list(all)),
            Scalar::Array(all) => format!("ARRAY[{}]", self.list(all)),
            Scalar::JsonArray(all) => format!("jsonb_build_array({})", self.list(all)),
            Scalar::Json(value) => format!("to_jsonb({})", self.scalar(value)),
            Scalar::Successor(value) => format!("{} + 1", self.scalar(value)),
            Scalar::Equal(a, b) => format!("{} = {}", self.scalar(a), self.scalar(b)),
            Scalar::AtLeast(a, b) => format!("{} >= {}", self.scalar(a), self.scalar(b)),
            Scalar::Between(value, least, greatest) => {
                let [value, least, greatest] = [value, least, greatest].map(|it| self.scalar(it));
                format!("({value} BETWEEN {least} AND {greatest}) IS NOT FALSE")
            }
            Scalar::NoneOf(value, others) => self.none_of(value, others),
            Scalar::Not(test) => match &**test {
                Scalar::IsNull(value) => format!("{} IS NOT NULL", self.scalar(value)),
                Scalar::IsTrue(test) => format!("({}) IS NOT TRUE", self.scalar(test)),
                Scalar::Column { .. } => format!("NOT {}", self.scalar(test)),
                _ => format!("NOT ({})", self.scalar(test)),
            },
            Scalar::IsNull(value) => format!("{} IS NULL", self.scalar(value)),
            Scalar::IsTrue(test) => format!("({}) IS TRUE", self.scalar(test)),
            Scalar::DefaultCollation(value) => {
                format!("{} {DEFAULT_COLLATION}", self.scalar(value))
            }
            Scalar::And(all) => self.conjunction(all),
            Scalar::Or(all) => {
                all.iter().map(|one| self.scalar(one)).collect::<Vec<_>>().join(" OR ")
            }
            Scalar::Case(arms, otherwise) => {
                let mut text = "CASE".to_owned();
                for (when, then) in arms {
                    text += &format!(" WHEN {} THEN {}", self.scalar(when), self.scalar(then));
                }
                format!("{text} ELSE {} END", self.scalar(otherwise))
            }
            Scalar::Coalesce(all) => format!("coalesce({})", self.list(all)),
            Scalar::Exists(select) => format!("EXISTS {}", self.subquery(select)),
            Scalar::NotExists(select) => format!("NOT EXISTS {}", self.subquery(select)),
            Scalar::Subquery(select) => self.subquery(select),
            Scalar::Aggregate { function, value, filter } => {
                let value = value.as_ref().map_or("*".to_owned(), |value| self.scalar(value));
                let distinct =
                    if *function == AggregateFunction::CountDistinct { "DISTINCT " } else { "" };
                let call = format!("{}({distinct}{value})", function.as_str());
                match filter {
                    Some(test) => format!("{call} FILTER (WHERE {})", self.scalar(test)),
                    None => call,
                }
            }
            Scalar::ArrayOf(select) => format!("ARRAY{}", self.subquery(select)),
            Scalar::Alike(a, b) => {
                format!("({} IS NOT DISTINCT FROM {})", self.scalar(a), self.scalar(b))
            }
            Scalar::Qualified(value, words) => format!("{}{words}", self.scalar(value)),
            Scalar::Least(all) => format!("least({})", self.list(all)),
            Scalar::RowNumber(keys) if keys.is_empty() => "row_number() OVER ()".to_owned(),
            Scalar::RowNumber(keys) => format!("row_number() OVER (ORDER BY {})", self.list(keys)),
            Scalar::Written(expr, leaves) => {
                let leaves: HashMap<_, _> =
                    leaves.iter().map(|(part, leaf)| (ptr::from_ref(*part), leaf)).collect();
                expr.to_sql(self.metamodel, self.schema, &mut |part| {
                    Some(self.scalar(leaves.get(&ptr::from_ref(part))?))
                })
            }
        }
    }

    fn none_of(self, value: &Scalar, others: &[Scalar]) -> String {
        let (text, list) = (self.scalar(value), self.list(others));
        match (value, others) {
            (_, [_]) => format!("{text} <> {list}"),
            (Scalar::Row(_), _) => format!("{text} NOT IN ({list})"),
            // NOT IN over columns would become one clause for each, all of them to be planned.
            _ => format!("{text} <> ALL (ARRAY[{list}])"),
        }
    }

    fn conjunction(self, all: &[Scalar]) -> String {
        all.iter().map(|one| self.conjunct(one)).collect::<Vec<_>>().join(" AND ")
    }

    fn conjunct(self, condition: &Scalar) -> String {
        match condition {
            Scalar::Or(_) | Scalar::Written(Expr::Or(_), _) => {
                format!("({})", self.scalar(condition))
            }
            _ => self.scalar(condition),
        }
    }

    fn list(self, all: &[Scalar]) -> String {
        self.wrap(all.iter().map(|one| self.scalar(one)))
    }

    fn wrap(self, items: impl Iterator<Item = String>) -> String {
        self.indent.wrap(items)
    }
}
