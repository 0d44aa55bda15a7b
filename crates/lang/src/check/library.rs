//! The patterns that can be called. Each is lowered to a predicate when it is first asked for.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::rc::Rc;

use gt_core::*;

use super::derived::DerivedType;
use super::parameters::Declared;
use super::{recursion, undefined};
use crate::diagnostic::{Fault, Located};
use crate::syntax::ast::{self, Body, Declaration, Ident};
use crate::{DeclaredTypes, Kind};

/// A handle: its clones share what they add. See [`Library::fork`].
#[derive(Clone, Debug, Default)]
pub struct Library(Rc<RefCell<Contents>>);

#[derive(Clone, Debug, Default)]
struct Contents {
    declarations: Rc<[Rc<Declaration>]>,
    /// Of the rules, patterns and programs among them, by folded name.
    positions: Rc<BTreeMap<String, usize>>,
    derived: Rc<[DerivedType]>,
    /// By position, those that have been asked for.
    signatures: Rc<HashMap<usize, Located<Rc<Signature>>>>,
    predicates: Rc<Predicates>,
    /// The predicates before this position know their cycles, and have their calls written out.
    settled: usize,
}

/// What a caller must know of a pattern.
#[derive(Clone, Debug)]
pub struct Signature {
    pub predicate: PredicateId,
    /// For messages: `pattern "P"`.
    pub title: String,
    pub parameters: Vec<Declared>,
    pub columns: Vec<Column>,
    pub is_limited: bool,
    pub is_recursive: bool,
    pub extent: Extent,
    pub warnings: Vec<Fault>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    pub name: Name,
    pub kind: ColumnKind,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ColumnKind {
    Element {
        types: Vec<TypeId>,
        shows_type: bool,
    },
    /// With its type if that is an enum, whose order PostgreSQL does not know.
    Value(Option<ScalarType>),
}

/// How much a call brings with it.
#[derive(Clone, Debug, Default)]
pub struct Extent {
    /// The number of variables, were all calls written out.
    pub size: usize,
    /// The length of the longest chain of calls.
    pub depth: usize,
    /// How often one argument is repeated, at most, where each callee hands its own on.
    pub copies: usize,
    /// The positions of the definitions that are called.
    pub origins: BTreeSet<usize>,
}

impl Extent {
    pub fn add(&mut self, other: &Extent) {
        self.size += other.size;
        self.depth = self.depth.max(other.depth);
        self.copies = self.copies.max(other.copies);
        self.origins.extend(&other.origins);
    }
}

impl Signature {
    /// The number of its parameters that are elements. They are the predicate's first columns.
    pub fn inputs(&self) -> usize {
        self.parameters.iter().filter(|it| matches!(it.ty, LocalType::Element(_))).count()
    }
}

impl Library {
    pub fn new(declarations: &[Rc<Declaration>], derived: Vec<DerivedType>) -> Self {
        let named = declarations.iter().zip(0..).filter(|(it, _)| !it.kind().is_type());
        let positions = Rc::new(named.map(|(it, at)| (it.name.name.folded.clone(), at)).collect());
        let (declarations, derived) = (declarations.into(), derived.into());
        Self(Rc::new(RefCell::new(Contents {
            declarations,
            positions,
            derived,
            ..Contents::default()
        })))
    }

    /// A copy, whose additions this one does not see.
    pub fn fork(&self) -> Self {
        Self(Rc::new(RefCell::clone(&self.0)))
    }

    pub fn declaration(&self, position: usize) -> Rc<Declaration> {
        self.0.borrow().declarations[position].clone()
    }

    /// That of the declaration which defines the same type.
    pub fn position_of_type(&self, declaration: &Declaration) -> Option<usize> {
        self.0.borrow().declarations.iter().position(|it| it.identity() == declaration.identity())
    }

    pub fn derived_types(&self) -> Rc<[DerivedType]> {
        self.0.borrow().derived.clone()
    }

    /// That of the rule or pattern with this name.
    pub fn position(&self, ident: &Ident) -> Located<usize> {
        let Contents { declarations, positions, .. } = &*self.0.borrow();
        let Some(&position) = positions.get(&ident.name.folded) else {
            let callable = declarations.iter().filter(|it| matches!(it.body, Body::Rule(_)));
            return Err(undefined("pattern", ident, callable.map(|it| &it.name.name)));
        };
        if matches!(declarations[position].body, Body::Rule(_)) {
            return Ok(position);
        }
        let kind = declarations[position].kind();
        let message = format!("\"{}\" is a {}, not a pattern or a rule", ident.name, kind.noun());
        Err(Fault::new(SqlState::WRONG_OBJECT_TYPE, ident.at, message).hint(match kind {
            Kind::Constraint => "write its match as a pattern, and call that from both",
            _ => "only a program can call a program",
        }))
    }

    pub fn known(&self, position: usize) -> Option<Located<Rc<Signature>>> {
        self.0.borrow().signatures.get(&position).cloned()
    }

    pub fn signature(&self, metamodel: &DeclaredTypes, position: usize) -> Located<Rc<Signature>> {
        if self.known(position).is_none() {
            recursion::lower_with_callees(metamodel, self, position);
        }
        let missing = || Err(Fault::of(Error::internal("a pattern was not lowered"), 0));
        self.known(position).unwrap_or_else(missing)
    }

    pub fn set_signature(&self, position: usize, signature: Located<Rc<Signature>>) {
        Rc::make_mut(&mut self.0.borrow_mut().signatures).insert(position, signature);
    }

    pub fn predicates(&self) -> Rc<Predicates> {
        self.0.borrow().predicates.clone()
    }

    /// An id for a predicate whose bodies may call it. [`Self::define`] gives it those.
    pub fn reserve(&self, name: &Name, key: String) -> PredicateId {
        let mut contents = self.0.borrow_mut();
        let all = &mut Rc::make_mut(&mut contents.predicates).all;
        // The expressions of one program, or an unnamed body, can have the name of an earlier one.
        let is_taken = all.iter().any(|it| it.key == key);
        let key = if is_taken { format!("{key} {}", all.len()) } else { key };
        let (name, rows) = (name.clone(), Rows::Union(Vec::new()));
        all.push(Rc::new(Predicate { name, key, columns: vec![], inputs: 0, rows, cycle: vec![] }));
        PredicateId(all.len() as u32 - 1)
    }

    pub fn define(&self, id: PredicateId, change: impl FnOnce(&mut Predicate)) {
        let mut contents = self.0.borrow_mut();
        change(Rc::make_mut(&mut Rc::make_mut(&mut contents.predicates).all[id.index()]));
    }

    /// The predicates that were added since the last call.
    pub fn take_unsettled(&self) -> Vec<PredicateId> {
        let contents = &mut *self.0.borrow_mut();
        let end = contents.predicates.all.len();
        (std::mem::replace(&mut contents.settled, end)..end)
            .map(|it| PredicateId(it as u32))
            .collect()
    }
}

pub fn rule_of(declaration: &Declaration) -> Located<&ast::Rule> {
    match &declaration.body {
        Body::Rule(rule) => Ok(rule),
        _ => Err(Fault::of(Error::internal("only a rule or a pattern can be called"), 0)),
    }
}
