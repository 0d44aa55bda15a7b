//! Constraints, each as the pattern whose matches are its violations.

use gt_core::*;

use super::columns::{self, Returned};
use super::recursion;
use super::rules::Lowered;
use super::scope::{Scope, Site};
use crate::Checked;
use crate::diagnostic::Located;
use crate::syntax::ast::{self, Body, Ident};

/// What a constraint asks of each match of its `match`.
pub enum Demand<'a> {
    Require(&'a Query),
    Forbid(&'a Query),
    Check(&'a Expr),
}

pub fn check(site: Site, written: &ast::Constraint) -> Located<Lowered> {
    let (mut scope, at) = (site.scope("rule"), written.block.at().unwrap_or(0));
    let mut query = scope.block(&written.block, 0, false)?;
    let breaches = written.demands.iter().map(|it| scope.breach(it)).collect::<Located<_>>()?;
    query.atoms.extend(any_of(breaches));
    let default = Expr::String(Constraint::default_message(site.name)).typed();
    let message = match &written.message {
        Some(message) => {
            Expr::Call("coalesce".to_owned(), vec![as_text(scope.lower(message)?.expr), default])
        }
        None => default,
    };
    scope.violations(query, message, at)
}

pub fn as_text(value: Expr) -> Expr {
    Expr::Cast(Box::new(value), ScalarType::Sql("text".to_owned()))
}

/// A lone `require` is a NAC, which every search handles best.
pub fn any_of(breaches: Vec<Expr>) -> Option<Atom> {
    match <[Expr; 1]>::try_from(breaches) {
        Ok([Expr::Not(ref test)]) if let Expr::Exists(query) = &**test => {
            Some(Atom::Not(query.clone()))
        }
        Ok([only]) => Some(Atom::Test(only)),
        Err(all) => (!all.is_empty()).then_some(Atom::Test(Expr::Or(all))),
    }
}

impl Scope<'_> {
    /// True where the demand is not met.
    fn breach(&mut self, demand: &ast::Demand) -> Located<Expr> {
        let mut exists = |block| self.enclose(|it| it.inner_block(block, false)).map(Expr::Exists);
        Ok(match demand {
            ast::Demand::Require(block) => Expr::Not(Box::new(exists(block)?)),
            ast::Demand::Forbid(block) => exists(block)?,
            ast::Demand::Check(test) => Expr::Not(Box::new(self.lower(test)?.expr)),
        })
    }

    /// The pattern that shows the query's named variables, and then the message. A variable that has
    /// the name of that column is shown as `message_`.
    pub fn violations(mut self, query: Query, message: Expr, at: usize) -> Located<Lowered> {
        let (mut returned, name) = (self.columns(&[], &query, at)?, Name::unquoted("message"));
        for column in returned.iter_mut().filter(|it| it.ident.name.folded == name.folded) {
            column.ident.name = Name::unquoted("message_");
        }
        let (ident, value) = (Ident { name, at }, OutputValue::Scalar(message));
        returned.push(Returned { ident, value, types: Vec::new(), shows_type: false, ty: None });
        recursion::settle(self.metamodel, &self.library, at)?;
        let rule = Rule {
            kind: RuleKind::Constraint,
            outputs: columns::outputs(&returned)?,
            origin: self.origin,
            imports: self.imports(),
            ..Rule::pattern(self.name, self.variables, query)
        };
        let rule = rule.validated(self.metamodel);
        Ok(Lowered { rule, addition: self.addition, warnings: self.warnings })
    }
}

impl Checked {
    /// To be called once all the named rules are there, since those come first.
    pub(super) fn add_constraints(&mut self) {
        let shown = self.named_rules().filter(|(_, rule)| rule.kind == RuleKind::Constraint);
        for shown in Vec::from_iter(shown.map(|(id, _)| id)) {
            let written = self.written(shown).clone();
            let declaration = written.origin.map(|it| self.library.declaration(it));
            let (is_immediate, is_not_valid) = match declaration.as_ref().map(|it| &it.body) {
                Some(Body::Constraint(it)) => (it.is_immediate, it.is_not_valid),
                _ => (false, false),
            };
            let rule = Rule { kind: RuleKind::Check, outputs: Vec::new(), ..written };
            let searched = self.add_rule(rule, None);
            self.constraints.push(Constraint { shown, searched, is_immediate, is_not_valid });
        }
    }

    /// A constraint's `match`, and what it asks of that. `None` for a lone `forbid`.
    pub fn demands(&self, shown: RuleId) -> Option<(Query, Vec<Demand<'_>>)> {
        let rule = self.written(shown);
        if let Body::Constraint(it) = &self.library.declaration(rule.origin?).body
            && it.demands.is_empty()
        {
            return None;
        }
        let (breaches, matched) = rule.query.atoms.split_last()?;
        let demands = match breaches {
            Atom::Not(query) => vec![Demand::Require(query)],
            Atom::Test(Expr::Or(all)) => all.iter().filter_map(Demand::broken_by).collect(),
            Atom::Test(only) => Vec::from_iter(Demand::broken_by(only)),
            _ => Vec::new(),
        };
        Some((matched.iter().cloned().collect(), demands))
    }
}

impl<'a> Demand<'a> {
    fn broken_by(breach: &'a Expr) -> Option<Self> {
        match breach {
            Expr::Exists(query) => Some(Self::Forbid(query)),
            Expr::Not(test) if let Expr::Exists(query) = &**test => Some(Self::Require(query)),
            Expr::Not(test) => Some(Self::Check(test)),
            _ => None,
        }
    }
}
