//! A rule's match query. The steps of the search plan fill FROM; what they leave open, injectivity
//! and the conditions fill WHERE; a nested query is a subquery with a plan of its own.

mod conditions;
mod edges;
mod elements;
mod values;

use std::collections::HashMap;

use gt_core::{
    Atom, Error, Expr, Metamodel, Output, OutputValue, Query, Result, Rule, TypeId, VarId,
};
use gt_plan::{Operation, Uniform};

use crate::entities::{Entities, UNIT_ENTITY};
use crate::names::Names;
use crate::unsupported;

struct Builder<'a> {
    entities: &'a Entities<'a>,
    metamodel: &'a Metamodel,
    rule: &'a Rule,
    aliases: Names,
    /// The names of the rule's parameters, and then of its required elements.
    parameters: Vec<String>,
    /// The innermost open query.
    scope: Scope,
    outer: Vec<Scope>,
}

#[derive(Default)]
struct Scope {
    /// Each iteration, with the navigations that follow it.
    from: Vec<String>,
    conditions: Vec<String>,
    /// The aliases that no navigation or comparison of ids in this very query has used yet.
    unused: Vec<String>,
    /// For each variable that is bound here, the alias whose id is its id.
    bound: HashMap<VarId, String>,
    /// The entities that are known to stand for a variable's element.
    rows: Vec<(VarId, Row)>,
}

/// An identification variable.
#[derive(Clone)]
struct Row {
    alias: String,
    ty: TypeId,
}

impl Entities<'_> {
    /// Selects the columns of the rule's view, in order, or 1 if it has none.
    pub fn query(&self, rule: &Rule) -> Result<String> {
        let names = rule.parameters.iter().map(|parameter| Some(&parameter.name));
        let names = names.chain(rule.required.iter().map(|&it| rule[it].name.as_ref()));
        let mut taken = Names::default();
        let parameters = names.map(|it| taken.jpql(it.map_or("element", |name| &name.spelled)));
        let builder = Builder {
            entities: self,
            metamodel: self.metamodel,
            rule,
            aliases: self.names.clone(),
            parameters: parameters.collect(),
            scope: Scope::default(),
            outer: Vec::new(),
        };
        builder.query()
    }
}

impl Builder<'_> {
    fn query(mut self) -> Result<String> {
        let rule = self.rule;
        self.search(&rule.query)?;
        for (position, &variable) in rule.required.iter().enumerate() {
            self.iterate_unless_bound(variable)?;
            let parameter = self.parameters[rule.parameters.len() + position].clone();
            let id = self.id_of(variable)?;
            self.scope.conditions.push(format!("{id} = :{parameter}"));
        }
        self.filter(&rule.query)?;
        let columns = rule.outputs.iter().map(|output| self.output(output));
        let columns = columns.collect::<Result<Vec<_>>>()?;
        let columns = if columns.is_empty() { "1".to_owned() } else { columns.join(", ") };
        Ok(self.select(&format!("{}{columns}", if rule.is_distinct { "DISTINCT " } else { "" })))
    }

    fn output(&mut self, output: &Output) -> Result<String> {
        let expr = match &output.value {
            OutputValue::Element(variable) => return self.id_of(*variable),
            OutputValue::Scalar(expr) => expr,
        };
        let refused = expr.parts().expressions().filter_map(|part| match part {
            Expr::Parameter(_) => Some("a parameter"),
            Expr::Aggregate(_) => Some("an aggregate"),
            _ => None,
        });
        match refused.last() {
            Some(what) => Err(unsupported(format!("{what} in column \"{}\"", output.name))),
            None => Ok(self.value(expr)?.text),
        }
    }

    /// Binds the query's variables. No counts go into the plan, so a rule's text is always the same.
    fn search(&mut self, query: &Query) -> Result<()> {
        if query.walks().next().is_some() {
            return Err(unsupported("a walk").with_hint("JPQL has no recursion"));
        }
        for step in gt_plan::plan(self.metamodel, self.rule, query, &[], &Uniform).steps {
            gt_core::checkpoint();
            match step.operation {
                Operation::Scan(variable) => self.iterate_unless_bound(variable)?,
                Operation::ScanEdges(edge) | Operation::Follow(edge, _) | Operation::Ends(edge) => {
                    self.join_edge(edge)?
                }
                Operation::Call { .. } => return Err(unsupported("a call")),
                Operation::Test(..) | Operation::Walk(..) => {}
            }
        }
        Ok(())
    }

    fn filter(&mut self, query: &Query) -> Result<()> {
        query.distinct_groups().try_for_each(|group| self.keep_apart(group))?;
        let mut conditions = Vec::from_iter(query.conditions());
        // First, as the other conditions may read the narrower type's attributes.
        conditions.sort_by_key(|it| !matches!(it, Atom::Test(Expr::Is(..))));
        for condition in conditions {
            let text = match condition {
                Atom::Test(Expr::Is(variable, types)) => {
                    self.require_type(*variable, types).map(|()| None)?
                }
                Atom::Test(test) => Some(self.condition(test)?),
                Atom::Not(inner) => Some(format!("NOT EXISTS {}", self.matches(inner)?)),
                Atom::Order(_) => return Err(unsupported("an order")),
                Atom::Element(_)
                | Atom::Value(_)
                | Atom::Call(_)
                | Atom::Outer(_)
                | Atom::Edge(_)
                | Atom::Walk(_)
                | Atom::Distinct(_) => None,
            };
            self.scope.conditions.extend(text);
        }
        Ok(())
    }

    /// `fill` builds the inner query, and returns what it selects.
    fn subquery(&mut self, fill: impl FnOnce(&mut Self) -> Result<String>) -> Result<String> {
        self.outer.push(std::mem::take(&mut self.scope));
        let column = fill(self)?;
        let text = self.select(&column);
        self.scope = self.outer.pop().ok_or_else(|| Error::internal("no outer query"))?;
        Ok(format!("({text})"))
    }

    /// The id of the open query's first entity.
    fn any_id(&mut self) -> String {
        match self.scope.from.first().and_then(|first| first.split_whitespace().nth(1)) {
            Some(alias) => format!("{alias}.id"),
            None => {
                let alias = self.aliases.jpql("graph");
                self.scope.from.push(format!("{UNIT_ENTITY} {alias}"));
                self.scope.conditions.insert(0, format!("{alias}.format IS NOT NULL"));
                format!("{alias}.format")
            }
        }
    }

    fn select(&mut self, columns: &str) -> String {
        self.any_id();
        let Scope { from, conditions, unused, .. } = &self.scope;
        let line = format!("\n{}", "    ".repeat(self.outer.len()));
        // EclipseLink drops a declaration that nothing uses, or moves it into a subquery that does.
        let kept = unused.iter().map(|alias| format!("{alias}.id IS NOT NULL"));
        let conditions: Vec<_> = kept.chain(conditions.iter().cloned()).collect();
        let mut text =
            format!("SELECT {columns}{line}FROM {}", from.join(&format!(",{line}     ")));
        if !conditions.is_empty() {
            text += &format!("{line}WHERE {}", conditions.join(&format!("{line}  AND ")));
        }
        text
    }

    fn scopes(&self) -> impl Iterator<Item = &Scope> {
        [&self.scope].into_iter().chain(self.outer.iter().rev())
    }
}

/// In parentheses where needed. With no operands, it is `empty`.
fn junction(operands: Vec<String>, word: &str, empty: bool) -> String {
    match &operands[..] {
        [] => truth(empty),
        [only] => only.clone(),
        _ => format!("({})", operands.join(&format!(" {word} "))),
    }
}

fn any(operands: Vec<String>) -> String {
    junction(operands, "OR", false)
}

fn all(operands: Vec<String>) -> String {
    junction(operands, "AND", true)
}

fn truth(value: bool) -> String {
    format!("1 = {}", u8::from(value))
}
