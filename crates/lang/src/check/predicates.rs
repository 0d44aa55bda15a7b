//! Lowers a pattern, or a group of patterns that call one another, to predicates.
//!
//! A call takes the types of its variables from the callee's columns. In a recursion those are not
//! known beforehand. So the bodies are first *sketched*, again and again: only their variables are
//! declared, and a call whose callee has no columns yet is passed over. The types grow with each
//! round, and once they stay the same, the bodies are lowered in full.

use std::rc::Rc;

use gt_core::*;

use super::columns::Returned;
use super::inference::TypeSet;
use super::library::{Column, ColumnKind, Extent, Library, Signature, rule_of};
use super::parameters;
use super::scope::{Scope, Site};
use crate::diagnostic::{Fault, Located};
use crate::syntax::ast::{self, Ident};
use crate::{DeclaredTypes, limits};

/// A pattern that is to become a predicate.
pub struct Callee<'a> {
    pub site: Site<'a, 'a>,
    pub written: &'a ast::Rule,
    pub predicate: PredicateId,
}

/// What a body returns in one column, as far as is known.
type Cell = Option<Returned>;

pub fn lower_group(
    metamodel: &DeclaredTypes,
    library: &Library,
    group: &[usize],
    is_recursive: bool,
) -> Located<Vec<Signature>> {
    let declarations = Vec::from_iter(group.iter().map(|&it| library.declaration(it)));
    let mut callees = Vec::new();
    for (declaration, &position) in declarations.iter().zip(group) {
        let name = &declaration.name.name;
        let site = Site { metamodel, library, name, origin: Some(position), arguments: None };
        let predicate = library.reserve(name, quote::identifier(&name.folded));
        callees.push(Callee { site, written: rule_of(declaration)?, predicate });
    }
    if is_recursive {
        sketch_all(&callees, group)?;
    }
    let mut signatures = Vec::new();
    for (callee, &position) in callees.iter().zip(group) {
        let sketched = library.known(position).transpose()?;
        signatures.push(callee.lower(sketched).map_err(|fault| fault.within_callee(position))?);
    }
    let mut whole = Extent::default();
    signatures.iter().for_each(|it| whole.add(&it.extent));
    signatures.iter_mut().for_each(|it| it.extent = whole.clone());
    Ok(signatures)
}

fn sketch_all(callees: &[Callee], group: &[usize]) -> Located<()> {
    let library = callees[0].site.library;
    let mut cells: Vec<Vec<Vec<Cell>>> = vec![Vec::new(); callees.len()];
    let mut faults = vec![None; callees.len()];
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for (at, (callee, &position)) in callees.iter().zip(group).enumerate() {
            gt_core::checkpoint();
            let sketch = |branch| callee.site.scope("sketch").sketch(callee.written, branch);
            let (sketches, failed): (Vec<_>, Vec<_>) =
                callee.written.branches().map(sketch).partition(Result::is_ok);
            faults[at] = failed.into_iter().find_map(Result::err);
            // Earlier rounds still count, so that nothing that was learnt is unlearnt.
            cells[at].extend(sketches.into_iter().flatten().flatten());
            let Some(columns) = callee.columns(&cells[at]) else { continue };
            let known = library.known(position).transpose()?;
            if known.is_none_or(|known| known.columns != columns) {
                let signature =
                    callee.signature(columns, true).map_err(|it| it.within_callee(position))?;
                library.set_signature(position, Ok(Rc::new(signature)));
                has_changed = true;
            }
        }
    }
    let unknown = Vec::from_iter((0..group.len()).filter(|&at| library.known(group[at]).is_none()));
    if let Some((fault, at)) = unknown.iter().find_map(|&at| Some((faults[at].take()?, at))) {
        return Err(fault.within_callee(group[at]));
    }
    let Some(&at) = unknown.first() else { return Ok(()) };
    let Ident { name, at: place } = &library.declaration(group[at]).name;
    let message = format!("nothing decides the columns of recursive pattern \"{name}\"");
    Err(Fault::new(SqlState::INVALID_RECURSION, *place, message)
        .hint("give it a body that does not call it, joined by union")
        .within_callee(group[at]))
}

impl Callee<'_> {
    /// `sketched` is the signature by which it has been called so far, if it is recursive.
    pub fn lower(&self, sketched: Option<Rc<Signature>>) -> Located<Signature> {
        let Self { site, written, predicate } = self;
        let (mut bodies, mut cells) = (Vec::new(), Vec::<Vec<Cell>>::new());
        let (mut extent, mut warnings) = (Extent::default(), Vec::new());
        for (number, branch) in (1..).zip(written.branches()) {
            let mut scope = site.scope(&format!("body {number}"));
            let (body, returned) = scope.body(written, branch)?;
            self.check_agreement(branch, &returned, cells.first())?;
            cells.push(returned.into_iter().map(Some).collect());
            extent.add(&Extent { size: scope.extent.size + body.variables.len(), ..scope.extent });
            limits::EXPANSION.check(extent.size, branch.at)?;
            warnings.append(&mut scope.warnings);
            bodies.push(body);
        }
        let is_recursive = sketched.is_some();
        let columns = sketched.map(|it| it.columns.clone()).or_else(|| self.columns(&cells));
        let mut signature = self.signature(columns.unwrap_or_default(), is_recursive)?;
        for (column, cell) in cells.iter().flat_map(|row| signature.columns.iter().zip(row)) {
            if let (
                ColumnKind::Value(Some(ty)),
                Some(Returned { value: OutputValue::Scalar(value), ident, .. }),
            ) = (&column.kind, cell)
            {
                Scope::new(site.metamodel, None).check_literals(value, ty, ident.at)?;
            }
        }
        extent.origins.extend(site.origin);
        (signature.extent, signature.warnings) =
            (Extent { depth: extent.depth + 1, ..extent }, warnings);
        define(site.library, *predicate, &signature, bodies);
        if let Some(limit) = written.order.limit.as_ref().filter(|_| !written.others.is_empty()) {
            signature = self.limited(signature, limit.at)?;
        }
        signature.is_limited = written.order.limit.is_some();
        Ok(signature)
    }

    /// A second predicate, which has the first rows of a union.
    fn limited(&self, whole: Signature, at: usize) -> Located<Signature> {
        let Site { library, name, .. } = self.site;
        let mut scope = self.site.scope("limit");
        let (body, _) = scope.call_of_whole(self.written, &whole, at)?;
        let key = library.predicates()[whole.predicate].key.clone();
        let mut extent = whole.extent.clone();
        extent.origins.append(&mut scope.extent.origins);
        let signature =
            Signature { predicate: library.reserve(name, key + " limited"), extent, ..whole };
        define(library, signature.predicate, &signature, vec![body]);
        Ok(signature)
    }

    fn signature(&self, columns: Vec<Column>, is_recursive: bool) -> Located<Signature> {
        let kind = if self.written.is_pattern { "pattern" } else { "rule" };
        Ok(Signature {
            predicate: self.predicate,
            title: format!("{kind} \"{}\"", self.site.name),
            parameters: parameters::check(self.site.metamodel, &self.written.parameters)?,
            columns,
            is_limited: false,
            is_recursive,
            extent: Extent::default(),
            warnings: Vec::new(),
        })
    }

    fn check_agreement(
        &self,
        branch: &ast::Branch,
        own: &[Returned],
        first: Option<&Vec<Cell>>,
    ) -> Located<()> {
        let Some(first) = first else { return Ok(()) };
        if own.len() != first.len() {
            let count = |n: usize| format!("{n} column{}", if n == 1 { "" } else { "s" });
            let (own, first) = (count(own.len()), count(first.len()));
            let message = format!("this body of the union has {own}, but the first has {first}");
            return Err(Fault::syntax(
                branch.outputs.first().map_or(branch.at, |it| it.value.at),
                message,
            )
            .hint("give each body a return with the same number of columns"));
        }
        let mut pairs = own.iter().zip(first.iter().flatten());
        let Some((own, first)) = pairs.find(|(a, b)| a.types.is_empty() != b.types.is_empty())
        else {
            return Ok(());
        };
        let what = |it: &Returned| if it.types.is_empty() { "a value" } else { "an element" };
        let (name, here, there) = (&first.ident.name, what(own), what(first));
        let message = format!("column \"{name}\" is {here} here, but {there} in the first body");
        Err(Fault::new(SqlState::DATATYPE_MISMATCH, own.ident.at, message)
            .hint("return an element in every body or in none; id(x) is a value"))
    }

    /// `None` while some column is unknown in all the rows. Rows that disagree are left to [`Self::lower`].
    fn columns(&self, rows: &[Vec<Cell>]) -> Option<Vec<Column>> {
        let column = |at: usize| {
            let cells = Vec::from_iter(rows.iter().filter_map(|row| row.get(at)?.as_ref()));
            let name = self.written.first.outputs.get(at).and_then(ast::Output::evident_name);
            let own = &cells.first()?.ident.name;
            let name = name.filter(|it| it.folded != own.folded).unwrap_or(own).clone();
            Some(Column { name, kind: common_kind(self.site.metamodel, &cells) })
        };
        (0..rows.first()?.len()).map(column).collect()
    }
}

fn define(library: &Library, id: PredicateId, signature: &Signature, bodies: Vec<Rule>) {
    let inputs = signature.parameters.iter().filter_map(|it| match &it.ty {
        LocalType::Element(types) => {
            Some(PredicateColumn { name: it.name.clone(), types: types.clone() })
        }
        LocalType::Scalar(_) => None,
    });
    let columns = signature.columns.iter().map(|Column { name, kind }| PredicateColumn {
        name: name.clone(),
        types: if let ColumnKind::Element { types, .. } = kind {
            types.clone()
        } else {
            Vec::new()
        },
    });
    library.define(id, |it| {
        (it.columns, it.inputs) = (inputs.chain(columns).collect(), signature.inputs());
        it.rows = Rows::Union(bodies);
    });
}

fn common_kind(metamodel: &Metamodel, cells: &[&Returned]) -> ColumnKind {
    if cells[0].types.is_empty() {
        let is_typed =
            |it: &&&Returned| !matches!(&it.value, OutputValue::Scalar(it) if it.is_untyped());
        let mut types = cells.iter().filter(is_typed).map(|it| &it.ty);
        let ty = types.next().filter(|&first| types.all(|other| other == first)).cloned().flatten();
        return ColumnKind::Value(ty.filter(|ty| matches!(ty, ScalarType::Enum { .. })));
    }
    let below = |cell: &Returned| TypeSet::below(metamodel, cell.types.iter().copied());
    let all = cells.iter().fold(TypeSet::default(), |all, it| all.union(&below(it)));
    let (types, shows_type) = (all.tops(metamodel), cells.iter().any(|it| it.shows_type));
    if cells.iter().all(|it| it.types.is_empty() || below(it) == all) {
        return ColumnKind::Element { types, shows_type };
    }
    let is_common = |&&of: &&TypeId| types.iter().all(|&ty| metamodel.is_subtype(ty, of));
    match metamodel[types[0]].ancestors.iter().rfind(is_common) {
        Some(&nearest) => ColumnKind::Element { types: vec![nearest], shows_type },
        None => ColumnKind::Element { types, shows_type: true },
    }
}
