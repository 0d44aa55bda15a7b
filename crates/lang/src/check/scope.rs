//! What names mean at one place in a rule.

use std::cell::RefCell;
use std::collections::HashSet;

use gt_core::*;
use serde_json::{Map, Value};

use super::expressions::Typed;
use super::inference::TypeSet;
use super::library::{Extent, Library};
use super::{storage, undefined};
use crate::diagnostic::{Fault, Located};
use crate::syntax::ast::{self, Ident};
use crate::{DeclaredTypes, limits, names_match};

pub type Arguments = Map<String, Value>;

/// The definition, or the unnamed body, in which something is written.
#[derive(Clone, Copy)]
pub struct Site<'a, 's> {
    pub metamodel: &'a DeclaredTypes,
    pub library: &'s Library,
    pub name: &'s Name,
    /// Its position among the definitions.
    pub origin: Option<usize>,
    pub arguments: Option<&'a Arguments>,
}

pub struct Scope<'a> {
    pub metamodel: &'a DeclaredTypes,
    pub library: Library,
    /// As the site's.
    pub name: Name,
    pub origin: Option<usize>,
    /// Which lowering of the site's text this is, and how many predicates it has made.
    pub form: String,
    pub made_count: usize,
    pub parameters: Vec<Parameter>,
    /// The values that an unnamed body reads by name.
    pub arguments: Option<&'a Arguments>,
    /// All of the rule's so far.
    pub variables: Vec<Variable>,
    /// Per variable, what is known of it here: an inner block may know more than its declaration.
    pub types: Vec<Option<TypeSet>>,
    /// Whether it is certain to be an edge.
    pub is_edge: Vec<bool>,
    /// The named variables that can be used here.
    pub visible: Vec<VarId>,
    /// The same for values, and for the names that are neither.
    pub values: Vec<VarId>,
    pub links: Vec<(Name, Link)>,
    pub created: Vec<VarId>,
    /// The retypings of the effects around this place.
    pub retyped: Vec<(VarId, TypeId)>,
    /// A default must not read the graph.
    pub is_default: bool,
    /// In a filter, the row whose columns bare names are.
    pub row: Option<VarId>,
    /// A program's names for matches. Their parts are variables and parameters called `m.p`.
    pub matches: Vec<Name>,
    /// The folded names that have been resolved, whether or not the lowered form reads them.
    pub resolved: RefCell<HashSet<String>>,
    /// The block at hand is one whose variables the caller binds to what `args` has for them.
    pub binds_arguments: bool,
    /// Only the variables and their types are wanted. See [`super::predicates`].
    pub is_sketch: bool,
    pub has_unknown_variables: bool,
    /// Of the calls so far.
    pub extent: Extent,
    /// See [`super::rules::Lowered`].
    pub addition: Option<&'static str>,
    pub warnings: Vec<Fault>,
}

/// What the name of a derived edge or of a path gives access to.
#[derive(Clone)]
pub enum Link {
    /// Its attributes, and the stored types that the edge may have instead.
    Edge(Vec<(Name, Typed)>, Vec<TypeId>),
    /// A path of derived edges has no variable for their ids.
    Path(Vec<(PathColumn, Option<VarId>)>),
}

impl<'a> Site<'a, '_> {
    pub fn scope(self, form: &str) -> Scope<'a> {
        Scope {
            library: self.library.clone(),
            name: self.name.clone(),
            origin: self.origin,
            form: form.to_owned(),
            binds_arguments: true,
            ..Scope::new(self.metamodel, self.arguments)
        }
    }
}

/// What a scope returns to when an inner block ends.
#[derive(Clone)]
pub struct Frame {
    elements: Vec<(VarId, TypeSet)>,
    values: Vec<VarId>,
    links: Vec<(Name, Link)>,
}

pub fn scalar_type(metamodel: &DeclaredTypes, written: &ast::TypeName) -> Located<ScalarType> {
    let word = written.word.as_ref().map_or("", |word| &word.folded);
    if let Some(index) = metamodel.enums.iter().position(|it| it.name.folded == word) {
        return Ok(ScalarType::Enum { id: EnumId(index as u32), is_array: written.is_array });
    }
    if ["serial", "smallserial", "bigserial", "serial2", "serial4", "serial8"].contains(&word) {
        return Err(Fault::unsupported(written.at, "serial types").hint(
            "every element has an id; for another counter, use default nextval('a_sequence')",
        ));
    }
    Ok(ScalarType::Sql(written.sql.clone()))
}

impl<'a> Scope<'a> {
    pub fn new(metamodel: &'a DeclaredTypes, arguments: Option<&'a Arguments>) -> Self {
        Self {
            metamodel,
            parameters: Vec::new(),
            arguments,
            variables: Vec::new(),
            types: Vec::new(),
            is_edge: Vec::new(),
            visible: Vec::new(),
            created: Vec::new(),
            retyped: Vec::new(),
            is_default: false,
            row: None,
            matches: Vec::new(),
            resolved: RefCell::default(),
            library: Library::default(),
            name: Name::unquoted(""),
            origin: None,
            form: String::new(),
            made_count: 0,
            values: Vec::new(),
            links: Vec::new(),
            binds_arguments: false,
            is_sketch: false,
            has_unknown_variables: false,
            extent: Extent::default(),
            addition: None,
            warnings: Vec::new(),
        }
    }

    pub fn for_default(metamodel: &'a DeclaredTypes) -> Self {
        Self { is_default: true, ..Self::new(metamodel, None) }
    }

    pub fn for_filter(metamodel: &'a DeclaredTypes, ty: TypeId, at: usize) -> Located<Self> {
        let mut scope = Self::new(metamodel, None);
        scope.row = Some(scope.declare_as(None, &[ty], at)?);
        Ok(scope)
    }

    pub fn frame(&self) -> Frame {
        let elements = self.visible.iter().map(|&id| (id, self.types_of(id))).collect();
        Frame { elements, values: self.values.clone(), links: self.links.clone() }
    }

    pub fn restore(&mut self, Frame { elements, values, links }: Frame) {
        (self.values, self.links) = (values, links);
        self.visible.clear();
        for (variable, types) in elements {
            self.visible.push(variable);
            self.types[variable.index()] = Some(types);
        }
    }

    /// Forgets the variables that `inner` declares, and what it learns of outer ones.
    pub fn enclose<T>(&mut self, inner: impl FnOnce(&mut Self) -> Located<T>) -> Located<T> {
        let frame = self.frame();
        let result = inner(self)?;
        self.restore(frame);
        Ok(result)
    }

    /// Forgets all variables but the first ones.
    pub fn truncate(&mut self, count: usize) {
        self.variables.truncate(count);
        self.types.truncate(count);
        self.is_edge.truncate(count);
    }

    pub fn note_addition(&mut self, construct: &'static str) {
        self.addition.get_or_insert(construct);
    }

    pub fn imports(&self) -> Vec<usize> {
        self.extent.origins.iter().copied().collect()
    }

    fn note_resolved(&self, name: &Name) {
        self.resolved.borrow_mut().insert(name.folded.clone());
    }

    pub fn name_of(&self, variable: VarId) -> Option<&Name> {
        self.variables[variable.index()].name.as_ref()
    }

    /// For messages: `node "p"`, or `the node` when it has no name.
    pub fn describe(&self, variable: VarId) -> String {
        let kind = match self.is_edge[variable.index()] {
            _ if self.variables[variable.index()].is_value() => "value",
            true => "edge",
            false => "node",
        };
        self.name_of(variable).map_or(format!("the {kind}"), |name| format!("{kind} \"{name}\""))
    }

    pub fn types_of(&self, variable: VarId) -> TypeSet {
        self.types[variable.index()].clone().unwrap_or_default()
    }

    pub fn variable(&self, name: &Name) -> Option<VarId> {
        let is_it = |&id: &VarId| self.name_of(id).is_some_and(|it| it.folded == name.folded);
        self.visible.iter().copied().find(is_it).inspect(|_| self.note_resolved(name))
    }

    pub fn parameter(&self, name: &Name) -> Option<ParamId> {
        let index = self.parameters.iter().position(|it| it.name.folded == name.folded)?;
        self.note_resolved(name);
        Some(ParamId(index as u32))
    }

    pub fn argument(&self, name: &Name) -> Option<&'a Value> {
        let arguments = self.arguments?;
        let by_reading = || arguments.iter().find(|(key, _)| names_match(name, key));
        arguments.get(&name.spelled).or_else(|| Some(by_reading()?.1))
    }

    pub fn declare(&mut self, name: Option<&Name>, is_edge: bool, at: usize) -> Located<VarId> {
        limits::VARIABLES.check(self.variables.len() + 1, at)?;
        let id = VarId(self.variables.len() as u32);
        if let Some(name) = name {
            self.require_unused(name, at)?;
            self.visible.push(id);
        }
        self.variables.push(Variable { name: name.cloned(), ..Variable::default() });
        self.types.push(None);
        self.is_edge.push(is_edge);
        Ok(id)
    }

    /// Declares a variable whose types are known beforehand.
    pub fn declare_as(
        &mut self,
        name: Option<&Name>,
        types: &[TypeId],
        at: usize,
    ) -> Located<VarId> {
        storage::check_usable(self.metamodel, types, at)?;
        let is_edge = types.iter().all(|&ty| self.metamodel[ty].edge.is_some());
        let id = self.declare(name, is_edge, at)?;
        let types = TypeSet::below(self.metamodel, types.iter().copied());
        self.variables[id.index()].types = types.tops(self.metamodel);
        self.types[id.index()] = Some(types);
        Ok(id)
    }

    pub fn is_match(&self, name: &Name) -> bool {
        self.matches.iter().any(|it| it.folded == name.folded)
    }

    /// The name that an expression is: a word, or `m.p` for a match `m`.
    pub fn name_in(&self, written: &ast::Expr) -> Option<Name> {
        match &*written.form {
            ast::Form::Name(name) | ast::Form::Keyword(name) => Some(name.clone()),
            ast::Form::Field(part) => match &*written.operands.first()?.form {
                ast::Form::Name(name) if self.is_match(name) => Some(name.member(&part.name)),
                _ => None,
            },
            _ => None,
        }
    }

    pub fn expect_variable(&self, ident: &Ident) -> Located<VarId> {
        self.variable(&ident.name).ok_or_else(|| {
            match (self.link(&ident.name), self.value(&ident.name)) {
                (Some(link), _) => link.misuse(&ident.name, ident.at),
                (_, Some(_)) => {
                    let message = format!("\"{}\" is a value, not a node or an edge", ident.name);
                    Fault::new(SqlState::WRONG_OBJECT_TYPE, ident.at, message)
                }
                _ => self.unknown_name("variable", ident, &[]),
            }
        })
    }

    /// `others` are the names, besides the variables', that could have stood there.
    pub fn unknown_name(&self, what: &str, ident: &Ident, others: &[Name]) -> Fault {
        let visible = self.visible.iter().chain(&self.values).filter_map(|&id| self.name_of(id));
        let mut fault = undefined(what, ident, visible.chain(others));
        fault.error.code = SqlState::UNDEFINED_COLUMN;
        let parted = ident.name.spelled.split_once('.');
        if let Some((owner, part)) = parted.filter(|(it, _)| self.is_match(&Name::unquoted(it))) {
            let visible = self.visible.iter().filter_map(|&id| self.name_of(id));
            let all = visible.chain(self.parameters.iter().map(|it| &it.name));
            let parts = all.filter_map(|it| it.spelled.split_once('.'));
            let parts = parts.filter(|(it, _)| it.eq_ignore_ascii_case(owner));
            let parts = parts.map(|(_, part)| part).collect::<Vec<_>>().join(", ");
            fault.error.message = format!("match \"{owner}\" has no part \"{part}\"");
            fault.error.hint = (!parts.is_empty()).then(|| format!("it has {parts}"));
            return fault;
        }
        let mut declared = self.variables.iter().filter_map(|variable| variable.name.as_ref());
        if declared.any(|name| name.folded == ident.name.folded) {
            return fault.hint(
                "a variable of a forbid, a foreach, a walk or an expression is known only there",
            );
        }
        fault
    }
}
