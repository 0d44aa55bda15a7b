//! Calls in a pattern.
//!
//! They are lowered in two passes. The first declares the new variables and narrows the types, so
//! that the second, like every other expression of the pattern, can read them all.

use std::rc::Rc;

use gt_core::*;

use super::forms::binary;
use super::inference::{TypeSet, restrict};
use super::library::{ColumnKind, Signature};
use super::scope::Scope;
use super::{arguments, duplicate, references};
use crate::diagnostic::{Fault, Located};
use crate::limits;
use crate::syntax::ast::{self, Form, Ident};

/// A call whose new variables are declared.
pub struct OpenCall<'w> {
    written: &'w ast::PatternCall,
    signature: Rc<Signature>,
    parameters: Vec<Option<&'w ast::Expr>>,
    columns: Vec<Slot<'w>>,
}

enum Slot<'w> {
    Any,
    /// With the place at which it is written.
    Variable(VarId, usize),
    Equal(&'w ast::Expr),
}

impl OpenCall<'_> {
    /// The variables that are written for its columns, each with its place.
    pub fn variables(&self) -> impl Iterator<Item = (VarId, usize)> {
        self.columns
            .iter()
            .filter_map(|it| if let Slot::Variable(it, at) = *it { Some((it, at)) } else { None })
    }
}

/// The argument for each parameter and then for each column.
fn arrange<'w>(
    call: &'w ast::PatternCall,
    signature: &Signature,
) -> Located<Vec<Option<&'w ast::Expr>>> {
    let columns = signature.columns.iter().map(|it| &it.name);
    let names = Vec::from_iter(signature.parameters.iter().map(|it| &it.name).chain(columns));
    let hint = || match Vec::from_iter(names.iter().map(|it| it.spelled.as_str())).join(", ") {
        list if list.is_empty() => "it takes no arguments".to_owned(),
        list => format!("it takes {list}"),
    };
    let (mut given, title) = (vec![None; names.len()], &signature.title);
    for (index, ast::Argument { name, value }) in call.arguments.iter().enumerate() {
        let place = match name {
            Some(Ident { name, at }) => {
                names.iter().position(|it| it.folded == name.folded).ok_or_else(|| {
                    let message = format!("{title} has no parameter or column \"{name}\"");
                    Fault::new(SqlState::UNDEFINED_COLUMN, *at, message)
                        .hint(hint())
                        .nearest(name, names.clone())
                })?
            }
            None if index > 0 && call.arguments[index - 1].name.is_some() => {
                return Err(Fault::syntax(
                    value.at,
                    "an argument by position cannot follow one by name",
                )
                .hint(hint()));
            }
            None if index < names.len() => index,
            None => {
                let (most, count) = (names.len(), call.arguments.len());
                let message =
                    format!("too many arguments: {title} takes {most}, and is given {count}");
                return Err(Fault::syntax(value.at, message).hint(hint()));
            }
        };
        if given[place].replace(value).is_some() {
            return Err(duplicate("argument", &Ident { name: names[place].clone(), at: value.at })
                .hint(hint()));
        }
    }
    Ok(given)
}

fn is_blank(written: &ast::Expr) -> bool {
    matches!(&*written.form, Form::Name(name) if name.folded == "_")
}

impl Scope<'_> {
    /// `None` in a sketch, while the callee has no columns yet.
    pub fn callee(&mut self, name: &Ident) -> Located<Option<Rc<Signature>>> {
        let position = self.library.position(name)?;
        if self.is_sketch {
            let known = self.library.known(position);
            self.has_unknown_variables |= known.is_none();
            return known.transpose();
        }
        self.library.signature(self.metamodel, position).map(Some).map_err(|mut fault| {
            // An unnamed body can call only what is stored, so there the cause is a changed table.
            if self.origin.is_none() {
                let declaration = self.library.declaration(fault.definition);
                let culprit = declaration.kind().describe(&declaration.name.name);
                fault.error.message = format!("{culprit} cannot be used: {}", fault.error.message);
                fault.error.code = SqlState::OBJECT_NOT_IN_PREREQUISITE_STATE;
                fault = Fault::of(fault.error, name.at);
            }
            fault
        })
    }

    pub fn lower_callees(&mut self, written: &ast::Rule) -> Located<()> {
        for reference in references::of_precondition(written) {
            let derived = self.library.derived_types();
            let patterns = derived
                .iter()
                .filter(|it| reference.is_label && it.has_label(&reference.name.name));
            for name in patterns
                .map(|it| &it.pattern.name)
                .chain((!reference.is_label).then_some(&reference.name.name))
            {
                self.callee(&Ident { name: name.clone(), at: reference.name.at })?;
            }
        }
        Ok(())
    }

    pub fn open_call<'w>(
        &mut self,
        written: &'w ast::PatternCall,
    ) -> Located<Option<OpenCall<'w>>> {
        self.note_addition("pattern calls");
        let Some(signature) = self.callee(&written.name)? else { return Ok(None) };
        let mut parameters = arrange(written, &signature)?;
        let given = parameters.split_off(signature.parameters.len());
        let mut columns = Vec::new();
        for (position, argument) in given.into_iter().enumerate() {
            columns.push(match argument.filter(|it| !is_blank(it)) {
                Some(argument) => self.slot(argument, &signature, position)?,
                None => Slot::Any,
            });
        }
        Ok(Some(OpenCall { written, signature, parameters, columns }))
    }

    fn slot<'w>(
        &mut self,
        written: &'w ast::Expr,
        signature: &Signature,
        position: usize,
    ) -> Located<Slot<'w>> {
        let (column, at) = (&signature.columns[position], written.at);
        let is_element = matches!(column.kind, ColumnKind::Element { .. });
        if let (Some(variable), ColumnKind::Element { types, .. }) =
            (self.element(written), &column.kind)
        {
            self.require_fit(
                variable,
                types,
                &format!("column \"{}\" of {}", column.name, signature.title),
                at,
            )?;
            restrict(
                &mut self.types[variable.index()],
                TypeSet::below(self.metamodel, types.iter().copied()),
            );
            return Ok(Slot::Variable(variable, at));
        }
        let name = match &*written.form {
            Form::Name(name) => name,
            Form::Keyword(name) if is_element => name,
            _ => return Ok(Slot::Equal(written)),
        };
        // The caller binds an element that `args` names, as it does one in a path.
        let is_given = self.argument(name).is_some() && !(is_element && self.binds_arguments);
        if self.variable(name).is_some() || self.is_value_name(name) || is_given {
            return Ok(Slot::Equal(written));
        }
        Ok(Slot::Variable(self.declare_column(Some(name), signature, position, at)?, at))
    }

    fn require_fit(
        &self,
        variable: VarId,
        types: &[TypeId],
        place: &str,
        at: usize,
    ) -> Located<()> {
        self.require_matched(variable, at)?;
        let wanted = TypeSet::below(self.metamodel, types.iter().copied());
        if self.types[variable.index()].as_ref().is_none_or(|known| known.overlaps(&wanted)) {
            return Ok(());
        }
        let hint = format!("{place} is of type {}", wanted.describe(self.metamodel));
        Err(self.cannot_be(variable, &format!("given for {place}"), at).hint(hint))
    }

    pub fn declare_column(
        &mut self,
        name: Option<&Name>,
        signature: &Signature,
        position: usize,
        at: usize,
    ) -> Located<VarId> {
        match &signature.columns[position].kind {
            ColumnKind::Element { types, shows_type } => {
                let variable = self.declare_as(name, types, at)?;
                self.variables[variable.index()].shows_type = *shows_type;
                Ok(variable)
            }
            ColumnKind::Value(ty) => {
                let inferred =
                    ScalarType::Column(signature.predicate, signature.inputs() + position);
                self.declare_value(name, ty.clone().unwrap_or(inferred), at)
            }
        }
    }

    /// Adds the call's atoms. If `counts_rows`, each column that has no argument gets a variable.
    pub fn close_call(
        &mut self,
        call: &OpenCall,
        counts_rows: bool,
        atoms: &mut Vec<Atom>,
    ) -> Located<()> {
        let (signature, at) = (&*call.signature, call.written.name.at);
        let (mut parameters, mut arguments) = (Vec::new(), Vec::new());
        for (declared, given) in signature.parameters.iter().zip(&call.parameters) {
            let unbound = |fault| self::unbound(fault, &declared.name, &signature.title);
            match (given.filter(|it| !is_blank(it)), &declared.ty, &declared.default) {
                (Some(value), LocalType::Scalar(ty), _) => {
                    parameters.push(self.value_for(value, ty).map_err(unbound)?)
                }
                (Some(value), LocalType::Element(types), _) => {
                    let place = format!("parameter \"{}\" of {}", declared.name, signature.title);
                    arguments.push(Some(
                        self.element_argument(value, types, &place, atoms).map_err(unbound)?,
                    ));
                }
                (None, _, Some(default)) => parameters.push(default.clone()),
                (None, _, None) => {
                    let (who, name) = (&signature.title, &declared.name);
                    let message = format!("{who} needs a value for parameter \"{name}\"");
                    return Err(Fault::new(
                        SqlState::UNDEFINED_PARAMETER,
                        given.map_or(at, |it| it.at),
                        message,
                    )
                    .hint(format!("write {}({name}: value)", call.written.name.name)));
                }
            }
        }
        for (position, slot) in call.columns.iter().enumerate() {
            arguments.push(match *slot {
                Slot::Variable(variable, _) => Some(variable),
                Slot::Any if !counts_rows => None,
                Slot::Any => Some(self.unnamed_column(signature, position, at, atoms)?),
                Slot::Equal(value) => {
                    let variable = self.unnamed_column(signature, position, value.at, atoms)?;
                    atoms.push(Atom::Test(self.equals(variable, value)?));
                    Some(variable)
                }
            });
        }
        atoms.push(Atom::Call(self.call_of(signature, parameters, arguments, at)?));
        Ok(())
    }

    pub fn unnamed_column(
        &mut self,
        signature: &Signature,
        position: usize,
        at: usize,
        atoms: &mut Vec<Atom>,
    ) -> Located<VarId> {
        let variable = self.declare_column(None, signature, position, at)?;
        atoms.push(self.declaration_of(variable));
        Ok(variable)
    }

    /// A variable, or else the element whose id the value is.
    fn element_argument(
        &mut self,
        written: &ast::Expr,
        types: &[TypeId],
        place: &str,
        atoms: &mut Vec<Atom>,
    ) -> Located<VarId> {
        if let Some(variable) = self.element(written) {
            return self.require_fit(variable, types, place, written.at).map(|()| variable);
        }
        let variable = self.declare_as(None, types, written.at)?;
        atoms.extend([Atom::Element(variable), Atom::Test(self.equals(variable, written)?)]);
        Ok(variable)
    }

    /// The test that decides a variable which stands in for an argument.
    fn equals(&mut self, variable: VarId, written: &ast::Expr) -> Located<Expr> {
        let value = self.lower(written)?;
        self.variables[variable.index()].is_hidden = true;
        if !self.variables[variable.index()].is_value() {
            return Ok(binary("=", Expr::Id(variable), value.expr));
        }
        self.comparison("=", [self.read_value(variable, written.at), value])
    }

    /// The test that the variable is the element whose id `args` has under this name.
    pub fn given_id(&self, variable: VarId, name: &Name) -> Option<Expr> {
        Some(binary("=", Expr::Id(variable), arguments::inline(self.argument(name)?, None)))
    }

    pub fn call_of(
        &mut self,
        signature: &Signature,
        parameters: Vec<Expr>,
        arguments: Vec<Option<VarId>>,
        at: usize,
    ) -> Located<PatternCall> {
        self.extent.add(&signature.extent);
        let reads = parameters.iter().map(|it| it.parts().parameters().count()).max().unwrap_or(0);
        self.extent.copies = self.extent.copies.max(reads * signature.extent.copies.max(1));
        limits::COPIES.check(self.extent.copies, at)?;
        limits::EXPANSION.check(self.extent.size, at)?;
        limits::CALL_DEPTH.check(self.extent.depth, at)?;
        let kind = if signature.is_limited { CallKind::Limited } else { CallKind::Open };
        let (predicate, inputs) = (signature.predicate, signature.inputs());
        Ok(PatternCall { predicate, parameters, arguments, inputs, kind, caption: None })
    }

    /// Fails if some call's parameter can be had only from that call, or from one that waits for it.
    /// `unbound` are the variables that only calls bind.
    pub fn check_call_order(
        &self,
        calls: &[OpenCall],
        query: &Query,
        mut unbound: Vec<VarId>,
    ) -> Located<()> {
        let written = query.calls().filter(|call| call.caption.is_none());
        let mut waiting = Vec::from_iter(calls.iter().zip(written));
        let missing = |call: &PatternCall, unbound: &[VarId]| {
            // A variable that stands in for an id needs what its test reads.
            let is_needed = |test: &&Expr| {
                test.equation().is_some_and(|[id, _]| {
                    matches!(id, Expr::Id(it) if call.needs().contains(it) && self.variables[it.index()].is_hidden)
                })
            };
            let ids = query.tests().filter(is_needed).flat_map(|it| it.parts().free_variables());
            call.needs().into_iter().chain(ids).find(|it| unbound.contains(it))
        };
        while let Some(ready) =
            waiting.iter().position(|(_, call)| missing(call, &unbound).is_none())
        {
            let (_, call) = waiting.remove(ready);
            unbound.retain(|&variable| call.results().all(|it| it != variable));
        }
        let stuck = waiting.first().and_then(|(open, call)| Some((open, missing(call, &unbound)?)));
        let Some((open, variable)) = stuck else { return Ok(()) };
        let (who, title) = (self.describe(variable), &open.signature.title);
        let message = format!("nothing binds {who} before a parameter of {title} needs it");
        Err(Fault::new(SqlState::UNDEFINED_PARAMETER, open.written.name.at, message)
            .hint(BINDS_NOTHING))
    }
}

const BINDS_NOTHING: &str =
    "a parameter never binds a variable: match it in a path, or in another call";

fn unbound(mut fault: Fault, parameter: &Name, callee: &str) -> Fault {
    if fault.may_be_string && fault.error.hint.is_none() {
        fault.error.hint = Some(format!(
            "it is given for parameter \"{parameter}\" of {callee}, and {BINDS_NOTHING}"
        ));
    }
    fault
}
