//! The grammar of `exists`, the aggregates, `collect` and `first`, and of `order by` and `limit`.

use std::rc::Rc;

use gt_core::AggregateFunction::{self, Avg, Collect, Count, First, Max, Min, Sum};

use super::Parser;
use super::ast::*;
use crate::diagnostic::{Fault, Located};
use crate::limits;

impl Parser<'_> {
    /// One of them, if it starts here. A brace follows the next word.
    pub(super) fn subpattern(&mut self) -> Located<Option<Expr>> {
        let at = self.at();
        let functions = [Count, Sum, Min, Max, Avg, Collect, First];
        let function = functions.into_iter().find(|it| self.is(0, it.as_str()));
        let word = function.map_or("exists", |function| function.as_str());
        // A type's `where` may end in a column of this name, before an empty list of attributes.
        let is_name = matches!(function, Some(Collect | First)) && self.is(2, "}");
        if is_name || !self.eat(word) {
            return Ok(None);
        }
        self.expect("{")?;
        self.eat("match");
        let block = self.nested(Self::block)?;
        let (value, is_distinct) = self.returned_value(function, word)?;
        if self.is(0, "forbid") {
            return Err(self.expected("\"}\"").hint("write where not exists { pattern }"));
        }
        let (order_at, order) = (self.at(), self.order()?);
        let is_allowed = match function {
            Some(Collect) => true,
            Some(First) => order.limit.is_none(),
            _ => order.is_empty(),
        };
        if !is_allowed {
            let clause =
                if order.keys.is_empty() || function == Some(First) { "limit" } else { "order by" };
            return Err(Fault::syntax(order_at, format!("\"{word}\" cannot have \"{clause}\""))
                .hint("put the clause in a pattern of its own, and call that here"));
        }
        self.expect("}")?;
        let whole = Subpattern { function, block, value, is_distinct, order };
        let inside = whole.listed_expressions().chain(&whole.block.condition);
        let repeated = inside.clone().map(|expr| expr.repeated).sum();
        let height = 1 + inside.map(|expr| expr.height).max().unwrap_or(0);
        limits::HEIGHT.check(height, at)?;
        let form = Box::new(Form::Subpattern(Rc::new(whole)));
        Ok(Some(Expr { form, operands: Vec::new(), at, height, repeated }))
    }

    /// What follows `return`, and whether that is `distinct`.
    fn returned_value(
        &mut self,
        function: Option<AggregateFunction>,
        word: &str,
    ) -> Located<(Option<Expr>, bool)> {
        let at = self.at();
        if !self.eat("return") {
            if matches!(function, None | Some(Count)) {
                return Ok((None, false));
            }
            let hint = format!("write {word} {{ pattern return value }}");
            return Err(self.expected("\"return\"").hint(hint));
        }
        let is_distinct = matches!(function, Some(Count | Collect)) && self.eat_distinct();
        if self.is(0, "distinct") && !is_distinct && self.is_name(1) && self.is(2, ".") {
            return Err(Fault::syntax(self.at(), format!("\"{word}\" cannot have \"distinct\""))
                .hint("write return distinct in a pattern of its own, and call that here"));
        }
        if function.is_none() || function == Some(Count) && !is_distinct {
            return Err(Fault::syntax(at, format!("\"{word}\" cannot have \"return\"")).hint(
                "write count { pattern return distinct value } to count different values; sum, \
                 min, max, avg, collect and first take any value",
            ));
        }
        Ok((Some(self.expression()?), is_distinct))
    }

    /// Reads `distinct` after `return`, unless it is a name there.
    pub(super) fn eat_distinct(&mut self) -> bool {
        !self.is_any(1, &[".", ",", "}", "as", "order by"]) && self.eat("distinct")
    }

    pub(super) fn order(&mut self) -> Located<Order> {
        let mut order = Order::default();
        if self.eat("order") {
            self.expect("by")?;
            order.keys = self.list(Self::sort_key)?;
        }
        if self.eat("limit") {
            order.limit = Some(self.expression()?);
        }
        Ok(order)
    }

    fn sort_key(&mut self) -> Located<SortKey> {
        let value = self.expression()?;
        let is_descending = self.eat_any(&["asc", "desc"]) == Some("desc");
        let nulls_first = match self.eat("nulls") {
            false => is_descending,
            true if self.eat("first") => true,
            true if self.eat("last") => false,
            true => return Err(self.expected("\"first\" or \"last\"")),
        };
        Ok(SortKey { value, is_descending, nulls_first })
    }
}
