//! The ways in which a step of a pattern can be taken, where derived edges are among them, and the
//! atoms for each way.

use gt_core::*;

use super::derived::DerivedType;
use super::expressions::Typed;
use super::forms::binary;
use super::inference::{TypeSet, at_end, restrict};
use super::labels;
use super::scope::{Link, Scope};
use crate::diagnostic::{Fault, Located};
use crate::syntax::ast::{self, Direction, Ident};

/// The most arguments that a SQL function takes.
const MOST_ARGUMENTS: usize = 100;

#[derive(Clone)]
pub enum Way {
    Stored(Vec<Reading>),
    Derived { edge: DerivedType, is_reversed: bool },
}

/// One edge that is taken in some way.
pub struct Taken {
    pub atoms: Vec<Atom>,
    /// Set for a stored edge.
    pub variable: Option<VarId>,
    pub attributes: Vec<(Name, Typed)>,
    /// It tells the edge from all others.
    pub identity: Expr,
    /// The stored types that it may have.
    pub types: Vec<TypeId>,
}

impl Taken {
    pub fn link(&self) -> Link {
        Link::Edge(self.attributes.clone(), self.types.clone())
    }
}

/// A call of `jsonb_build_array` or `jsonb_build_object` with any number of arguments.
pub fn build_json(function: &str, arguments: &[Expr]) -> Expr {
    let call = |part: &[Expr]| Expr::Call(format!("pg_catalog.{function}"), part.to_vec());
    let parts = arguments.chunks(MOST_ARGUMENTS).map(call);
    parts.reduce(|a, b| binary("||", a, b)).unwrap_or_else(|| call(&[]))
}

pub fn stored_identity(edge: VarId) -> Expr {
    build_json("jsonb_build_array", &[Expr::TypeName(edge), Expr::Id(edge)])
}

impl Way {
    pub fn types_at(&self, metamodel: &Metamodel, end: End) -> TypeSet {
        match self {
            Way::Stored(readings) => readings
                .iter()
                .fold(TypeSet::default(), |all, it| all.union(&at_end(metamodel, it, end))),
            Way::Derived { edge, is_reversed } => {
                TypeSet::below(metamodel, [edge.ends[end.index() ^ usize::from(*is_reversed)]])
            }
        }
    }

    pub fn reverse(&mut self) {
        match self {
            Way::Stored(readings) => readings.iter_mut().for_each(|it| it.is_reversed ^= true),
            Way::Derived { is_reversed, .. } => *is_reversed ^= true,
        }
    }

    /// Whether one edge can be taken in both ways.
    pub fn can_meet(&self, other: &Way, metamodel: &Metamodel) -> bool {
        match (self, other) {
            (Way::Stored(a), Way::Stored(b)) => {
                a.iter().any(|a| b.iter().any(|b| metamodel.overlap(a.ty, b.ty)))
            }
            (Way::Derived { edge: a, .. }, Way::Derived { edge: b, .. }) => a.origin == b.origin,
            _ => false,
        }
    }
}

pub fn types_at(metamodel: &Metamodel, ways: &[Way], end: End) -> TypeSet {
    ways.iter().fold(TypeSet::default(), |all, way| all.union(&way.types_at(metamodel, end)))
}

impl Scope<'_> {
    pub fn derived_label<'w>(&self, edge: &'w ast::Element) -> Option<&'w Ident> {
        let derived = self.library.derived_types();
        edge.types.iter().find(|label| derived.iter().any(|it| it.has_label(&label.name)))
    }

    pub fn ways(&self, step: &ast::Step) -> Located<Vec<Way>> {
        let (metamodel, derived) = (self.metamodel, self.library.derived_types());
        let directions = |is_reversed: bool, is_undirected: bool| match is_undirected
            || step.direction == Direction::Either
        {
            true => vec![false, true],
            false => vec![is_reversed],
        };
        let (mut readings, mut ways) = (Vec::new(), Vec::new());
        for Reading { ty, is_reversed } in labels::labelled(metamodel, &step.edge.types) {
            for is_reversed in directions(is_reversed, metamodel.surface(ty).is_undirected) {
                let reading = Reading { ty, is_reversed };
                readings.extend((!readings.contains(&reading)).then_some(reading));
            }
        }
        ways.extend((!readings.is_empty()).then_some(Way::Stored(readings)));
        for label in &step.edge.types {
            let named = Vec::from_iter(derived.iter().filter(|it| it.has_label(&label.name)));
            if named.is_empty() && !labels::is_wildcard(label) {
                self.named_types(label, true)?;
            }
            for edge in named {
                let all = directions(edge.label.folded != label.name.folded, edge.is_undirected);
                ways.extend(
                    all.into_iter()
                        .map(|is_reversed| Way::Derived { edge: edge.clone(), is_reversed }),
                );
            }
        }
        Ok(ways)
    }

    /// Narrows the ends of an edge or a walk to what its ways allow.
    pub fn narrow_ends(
        &mut self,
        ways: &[Way],
        ends: [(VarId, usize); 2],
        label: &Ident,
    ) -> Located<()> {
        for (end, (variable, at)) in End::BOTH.into_iter().zip(ends) {
            let allowed = types_at(self.metamodel, ways, end);
            if self.types[variable.index()].as_ref().is_some_and(|known| !known.overlaps(&allowed))
            {
                let what = format!("the {} of \"{}\"", end.as_str(), label.name);
                let hint = format!("this end can only be {}", allowed.describe(self.metamodel));
                return Err(self.cannot_be(variable, &what, at).hint(hint));
            }
            restrict(&mut self.types[variable.index()], allowed);
        }
        Ok(())
    }

    /// The atoms by which an edge leads from the first end to the second. A stored edge gets `name`.
    pub fn take(
        &mut self,
        way: &Way,
        ends: [VarId; 2],
        name: Option<&Name>,
        at: usize,
    ) -> Located<Taken> {
        match way {
            Way::Stored(readings) => self.take_stored(readings, ends, name, at),
            Way::Derived { edge, is_reversed: false } => self.take_derived(edge, ends, at),
            Way::Derived { edge, .. } => self.take_derived(edge, [ends[1], ends[0]], at),
        }
    }

    fn take_stored(
        &mut self,
        readings: &[Reading],
        ends: [VarId; 2],
        name: Option<&Name>,
        at: usize,
    ) -> Located<Taken> {
        let types = Vec::from_iter(readings.iter().map(|it| it.ty));
        let variable = self.declare_as(name, &types, at)?;
        let names =
            self.metamodel[types[0]].attributes.iter().map(|&it| self.metamodel[it].name.clone());
        let read =
            |name: Name| Some((name.clone(), self.attribute(variable, &Ident { name, at }).ok()?));
        let edge = PatternEdge { variable, ends, readings: readings.to_vec() };
        Ok(Taken {
            atoms: vec![Atom::Element(variable), Atom::Edge(edge)],
            variable: Some(variable),
            attributes: names.filter_map(read).collect(),
            identity: stored_identity(variable),
            types: types.clone(),
        })
    }

    fn take_derived(&mut self, edge: &DerivedType, ends: [VarId; 2], at: usize) -> Located<Taken> {
        let unknown = || Fault::of(Error::internal("a derived edge has no columns yet"), at);
        let signature = self.pattern_of(edge, at)?.ok_or_else(unknown)?;
        let (mut atoms, mut attributes) = (Vec::new(), Vec::new());
        let mut parts = vec![Expr::Number(edge.origin.to_string())];
        for (variable, ty) in ends.into_iter().zip(edge.ends) {
            let is_certain = self.variables[variable.index()]
                .types
                .iter()
                .all(|&it| self.metamodel.is_subtype(it, ty));
            atoms.extend((!is_certain).then(|| Atom::Test(Expr::Is(variable, vec![ty]))));
            parts
                .push(Expr::Cast(Box::new(Expr::Id(variable)), ScalarType::Sql("text".to_owned())));
        }
        let mut arguments = Vec::from(ends.map(Some));
        for (position, column) in signature.columns.iter().enumerate().skip(2) {
            let variable = self.unnamed_column(&signature, position, at, &mut atoms)?;
            let is_value = self.variables[variable.index()].is_value();
            parts.extend(if is_value {
                vec![Expr::Value(variable)]
            } else {
                self.identity(variable)
            });
            let id = Typed { expr: Expr::Id(variable), ty: None, at };
            attributes.push((
                column.name.clone(),
                if is_value { self.read_value(variable, at) } else { id },
            ));
            arguments.push(Some(variable));
        }
        let defaults = signature.parameters.iter().filter_map(|it| it.default.clone()).collect();
        atoms.push(Atom::Call(self.call_of(&signature, defaults, arguments, at)?));
        Ok(Taken {
            atoms,
            variable: None,
            attributes,
            identity: build_json("jsonb_build_array", &parts),
            types: Vec::new(),
        })
    }

    /// The tests of an attribute list, for an edge that has these attributes.
    pub fn listed_tests(
        &mut self,
        edge: &ast::Element,
        taken: &Taken,
    ) -> Located<Vec<(Expr, usize)>> {
        let link = taken.link();
        let test = |(name, value): &(Ident, ast::Expr)| {
            let attribute = link.attribute(self, &edge.text_of_labels(), name)?;
            let given = match &attribute.ty {
                Some(ty) => self.value_for(value, ty)?,
                None => self.lower(value)?.expr,
            };
            Ok((binary("=", attribute.expr, given), value.at))
        };
        edge.attributes.iter().map(test).collect()
    }
}
