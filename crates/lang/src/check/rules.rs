//! Rules and patterns as a whole.

use gt_core::*;

use super::columns::{self, Returned};
use super::library::{ColumnKind, Signature};
use super::parameters::{self, Declared};
use super::predicates::Callee;
use super::recursion;
use super::scope::{Scope, Site};
use crate::diagnostic::{Fault, Located};
use crate::syntax::ast::{self, Form, Ident};

pub struct Lowered {
    /// With its calls as they are written.
    pub rule: Rule,
    /// The first construct in its precondition that the other SQL dialects and JPQL lack.
    pub addition: Option<&'static str>,
    pub warnings: Vec<Fault>,
}

pub fn check(site: Site, written: &ast::Rule) -> Located<Lowered> {
    let mut scope = site.scope("rule");
    let at =
        written.first.lhs.at().or(written.parameters.first().map(|it| it.name.at)).unwrap_or(0);
    let (mut rule, returned) = match whole_predicate(site, written, at)? {
        Some(whole) => {
            scope.addition = Some(if written.others.is_empty() { "recursion" } else { "union" });
            scope.warnings.clone_from(&whole.warnings);
            scope.call_of_whole(written, &whole, at)?
        }
        None => scope.ordered_branch(written, &written.first, !written.order.is_empty())?,
    };
    rule.outputs = columns::outputs(&returned)?;
    let addition = scope.addition;
    rule.action = scope.enclose(|scope| scope.effects(&written.effects))?;
    scope.check_places(&rule.query, &rule.action, &written.effects)?;
    if written.is_dpo {
        rule.query.atoms.push(Atom::Test(scope.nothing_dangles(&written.effects)?));
    }
    recursion::settle(site.metamodel, site.library, at)?;
    let rule = Rule {
        kind: if written.is_pattern { RuleKind::Pattern } else { RuleKind::Rule },
        imports: scope.imports(),
        variables: scope.variables,
        ..rule
    };
    Ok(Lowered { rule: rule.validated(site.metamodel), addition, warnings: scope.warnings })
}

/// The predicate whose rows are the pattern's matches, if it is a union or recursive.
fn whole_predicate(site: Site, written: &ast::Rule, at: usize) -> Located<Option<Signature>> {
    let Site { metamodel, library, name, .. } = site;
    let is_union = !written.others.is_empty();
    let signature = match site.origin {
        Some(position)
            if is_union || written.is_pattern && recursion::has_calls(library, position) =>
        {
            Signature::clone(&*library.signature(metamodel, position)?)
        }
        None if is_union => {
            // Lowering a callee would settle this predicate before it is whole.
            site.scope("callees").lower_callees(written)?;
            let predicate = library.reserve(name, "unnamed union".to_owned());
            Callee { site, written, predicate }.lower(None)?
        }
        _ => return Ok(None),
    };
    recursion::settle(metamodel, library, at)?;
    if !signature.is_limited || !is_union {
        return Ok(Some(signature).filter(|it| is_union || it.is_recursive));
    }
    // What `args` binds applies before the limit, so the rule has a limit of its own.
    let all = library.predicates();
    let key = all[signature.predicate].key.trim_end_matches(" limited");
    let predicate = all.find(key).unwrap_or(signature.predicate);
    Ok(Some(Signature { predicate, is_limited: false, ..signature }))
}

impl Scope<'_> {
    /// Returns the variables of those that are elements.
    fn declare_parameters(&mut self, written: &[ast::Parameter]) -> Located<Vec<VarId>> {
        let mut required = Vec::new();
        for Declared { name, at, ty, default } in parameters::check(self.metamodel, written)? {
            match ty {
                LocalType::Scalar(ty) => self.parameters.push(Parameter { name, ty, default }),
                LocalType::Element(types) => {
                    required.push(self.declare_as(Some(&name), &types, at)?)
                }
            }
        }
        Ok(required)
    }

    /// A pattern whose outputs are its element parameters and then its columns, as a predicate's are.
    fn pattern(&self, required: Vec<VarId>, query: Query, returned: &[Returned]) -> Rule {
        let columns = returned.iter().map(|it| it.value.clone());
        self.predicate_body(required, query, columns.collect())
    }

    fn ordered_branch(
        &mut self,
        written: &ast::Rule,
        branch: &ast::Branch,
        is_ordered: bool,
    ) -> Located<(Rule, Vec<Returned>)> {
        let required = self.declare_parameters(&written.parameters)?;
        let mut query = self.precondition(&branch.lhs, &branch.nacs, 0)?;
        let at = written.parameters.first().map_or(0, |first| first.name.at);
        self.require(&required, &mut query, at)?;
        let returned = self.columns(&branch.outputs, &query, branch.lhs.at().unwrap_or(at))?;
        if is_ordered {
            let order = self.order(&written.order, &query, &branch.outputs, branch.is_distinct)?;
            query.atoms.push(Atom::Order(order));
        }
        Ok((
            Rule { is_distinct: branch.is_distinct, ..self.pattern(required, query, &returned) },
            returned,
        ))
    }

    /// One body of the pattern's predicate.
    pub fn body(
        &mut self,
        written: &ast::Rule,
        branch: &ast::Branch,
    ) -> Located<(Rule, Vec<Returned>)> {
        let is_limited = written.order.limit.is_some() && written.others.is_empty();
        let (mut body, returned) = self.ordered_branch(written, branch, is_limited)?;
        if written.is_dpo {
            body.query.atoms.push(Atom::Test(self.nothing_dangles(&written.effects)?));
        }
        // The caller of an unnamed union can bind only its columns.
        for variable in Vec::from_iter(body.query.variables()) {
            let Some(name) =
                self.name_of(variable).filter(|it| self.argument(it).is_some()).cloned()
            else {
                continue;
            };
            let is_column = |(own, first): (&Returned, &ast::Output)| {
                own.value == OutputValue::Element(variable) && first.evident_name() == Some(&name)
            };
            if !returned.iter().zip(&written.first.outputs).any(is_column) {
                body.query.atoms.extend(self.given_id(variable, &name).map(Atom::Test));
            }
        }
        Ok((Rule { variables: self.variables.clone(), imports: self.imports(), ..body }, returned))
    }

    /// The columns of one body, as far as the callees that are known so far decide them.
    pub fn sketch(
        mut self,
        written: &ast::Rule,
        branch: &ast::Branch,
    ) -> Located<Option<Vec<Option<Returned>>>> {
        self.is_sketch = true;
        let required = self.declare_parameters(&written.parameters)?;
        let mut query = self.block(&branch.lhs, 0, false)?;
        self.require(&required, &mut query, branch.at)?;
        if branch.outputs.is_empty() {
            let columns = self.columns(&[], &query, branch.at)?;
            return Ok(
                (!self.has_unknown_variables).then(|| columns.into_iter().map(Some).collect())
            );
        }
        let cell = |(index, output): (usize, &ast::Output)| {
            let is_name = matches!(*output.value.form, Form::Name(_));
            let value = || {
                let name = output.evident_name().cloned();
                let name = name.unwrap_or_else(|| Name::unquoted(&format!("column{}", index + 1)));
                let (ident, value) = (Ident { name, at: output.value.at }, Expr::Bool(true));
                Returned {
                    ident,
                    value: OutputValue::Scalar(value),
                    types: vec![],
                    shows_type: false,
                    ty: None,
                }
            };
            match self.column(index, output) {
                Ok(it) if matches!(it.value, OutputValue::Element(_)) && it.types.is_empty() => {
                    Ok(None)
                }
                Ok(column) => Ok(Some(column)),
                Err(fault) if is_name && !self.has_unknown_variables => Err(fault),
                Err(_) => Ok((!is_name).then(value)),
            }
        };
        branch.outputs.iter().enumerate().map(cell).collect::<Located<_>>().map(Some)
    }

    /// A pattern that has a variable for each column of a predicate, and calls it.
    pub fn call_of_whole(
        &mut self,
        written: &ast::Rule,
        whole: &Signature,
        at: usize,
    ) -> Located<(Rule, Vec<Returned>)> {
        let required = self.declare_parameters(&written.parameters)?;
        let (mut query, mut returned) = (Query::default(), Vec::new());
        let mut arguments = Vec::from_iter(required.iter().copied().map(Some));
        for (position, column) in whole.columns.iter().enumerate() {
            let is_taken =
                self.variable(&column.name).is_some() || self.is_value_name(&column.name);
            let variable =
                self.declare_column(Some(&column.name).filter(|_| !is_taken), whole, position, at)?;
            let is_value = matches!(column.kind, ColumnKind::Value(_));
            query.atoms.push(if is_value {
                Atom::Value(variable)
            } else {
                Atom::Element(variable)
            });
            arguments.push(Some(variable));
            returned.push(self.variable_column(variable, Ident { name: column.name.clone(), at }));
        }
        // A parameter that no body reads is not needed for a view.
        let all = self.library.predicates();
        let bodies = all[whole.predicate].bodies();
        let parameters = self.parameters_read_by(bodies);
        query.atoms.push(Atom::Call(self.call_of(whole, parameters, arguments, at)?));
        self.require(&required, &mut query, at)?;
        if !written.order.is_empty() {
            let order = self.order_of_whole(written, &query, &returned)?;
            query.atoms.push(Atom::Order(order));
        }
        Ok((self.pattern(required, query, &returned), returned))
    }
}
