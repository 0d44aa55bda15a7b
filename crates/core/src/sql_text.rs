//! Expressions and scalar types as SQL text.

use crate::{Expr, Metamodel, Piece, ScalarType, quote};

impl ScalarType {
    /// `schema` is the graph's, which holds its enums.
    pub fn to_sql(&self, metamodel: &Metamodel, schema: &str) -> String {
        match self {
            ScalarType::Sql(name) => name.clone(),
            ScalarType::Enum { id, is_array } => {
                let name = quote::qualified(schema, &metamodel[*id].name.folded);
                if *is_array { name + "[]" } else { name }
            }
            // No such type exists, so PostgreSQL refuses the statement.
            ScalarType::Output { .. } | ScalarType::Column(..) => "gt_unresolved_type".to_owned(),
        }
    }
}

impl Expr {
    /// Asks `leaf` about every subexpression, outermost first, and prints those for which it has no
    /// text. It must answer for all that read a variable; a parameter is otherwise `$n`. Operands get
    /// the parentheses that they need, `leaf`'s too. The whole gets none.
    pub fn to_sql(
        &self,
        metamodel: &Metamodel,
        schema: &str,
        leaf: &mut dyn FnMut(&Expr) -> Option<String>,
    ) -> String {
        Printer { metamodel, schema, leaf }.bare(self)
    }
}

struct Printer<'a> {
    metamodel: &'a Metamodel,
    schema: &'a str,
    leaf: &'a mut dyn FnMut(&Expr) -> Option<String>,
}

impl Printer<'_> {
    fn bare(&mut self, expr: &Expr) -> String {
        (self.leaf)(expr).unwrap_or_else(|| self.own(expr))
    }

    fn operand(&mut self, expr: &Expr) -> String {
        enclose(self.bare(expr))
    }

    /// An operand of `AND` or `OR`, which bind more loosely than all other operators.
    fn condition(&mut self, expr: &Expr) -> String {
        match (self.leaf)(expr) {
            Some(text) => enclose(text),
            None if matches!(expr, Expr::And(_) | Expr::Or(_)) => enclose(self.own(expr)),
            None => self.own(expr),
        }
    }

    fn junction(&mut self, all: &[Expr], separator: &str, empty: &str) -> String {
        if all.is_empty() {
            return empty.to_owned();
        }
        all.iter().map(|expr| self.condition(expr)).collect::<Vec<_>>().join(separator)
    }

    fn own(&mut self, expr: &Expr) -> String {
        match expr {
            Expr::Null => "NULL".to_owned(),
            Expr::Bool(value) => value.to_string(),
            Expr::Number(text) => text.clone(),
            Expr::String(text) => quote::literal(text),
            Expr::Parameter(id) => format!("${}", id.index() + 1),
            // No such column exists, so PostgreSQL refuses the statement.
            Expr::Attribute(..)
            | Expr::Value(_)
            | Expr::Id(_)
            | Expr::TypeName(_)
            | Expr::Same(..)
            | Expr::Is(..)
            | Expr::Exists(_)
            | Expr::Aggregate(_) => "gt_unbound.variable".to_owned(),
            Expr::Not(a) => format!("NOT {}", self.operand(a)),
            Expr::And(all) => self.junction(all, " AND ", "true"),
            Expr::Or(all) => self.junction(all, " OR ", "false"),
            Expr::IsNull(a) => format!("{} IS NULL", self.operand(a)),
            Expr::Prefix(operator, a) => format!("{operator} {}", self.operand(a)),
            Expr::Binary(operator, a, b) => {
                format!("{} {operator} {}", self.operand(a), self.operand(b))
            }
            Expr::Call(name, arguments) => {
                let arguments: Vec<_> = arguments.iter().map(|a| self.bare(a)).collect();
                format!("{name}({})", arguments.join(", "))
            }
            Expr::Cast(a, ty) => {
                format!("CAST({} AS {})", self.bare(a), ty.to_sql(self.metamodel, self.schema))
            }
            Expr::Case(arms, otherwise) => {
                let mut text = "CASE".to_owned();
                for (when, then) in arms {
                    text += &format!(" WHEN {} THEN {}", self.bare(when), self.bare(then));
                }
                format!("{text} ELSE {} END", self.bare(otherwise))
            }
            Expr::Sql(pieces) => pieces
                .iter()
                .map(|piece| match piece {
                    Piece::Text(text) => text.clone(),
                    Piece::Operand(operand) => self.operand(operand),
                })
                .collect(),
        }
    }
}

fn enclose(sql: String) -> String {
    if is_atomic(&sql) { sql } else { format!("({sql})") }
}

/// Whether, outside quotes and brackets, it has neither an operator nor a space.
fn is_atomic(sql: &str) -> bool {
    let mut depth = 0;
    let mut open_quote = None;
    for (at, c) in sql.char_indices() {
        match (open_quote, c) {
            (Some(quote), _) if c == quote => open_quote = None,
            (Some(_), _) => {}
            (None, '\'' | '"') => open_quote = Some(c),
            (None, '(' | '[' | '{') => depth += 1,
            (None, ')' | ']' | '}') => depth -= 1,
            // As in `count { … }`, where a message shows gt's own syntax.
            (None, ' ') if sql[at..].starts_with(" {") => {}
            (None, _) if depth > 0 || c.is_alphanumeric() || "_.$".contains(c) => {}
            (None, _) => return false,
        }
    }
    true
}
