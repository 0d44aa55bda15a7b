//! Definitions as they are stored: one declaration's own text.

use std::rc::Rc;

use gt_core::{Error, Name, Result};

use crate::diagnostic::Fault;
use crate::syntax::ast::Declaration;
use crate::syntax::{Parser, parse};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Kind {
    Enum,
    Node,
    Relation,
    Edge,
    Rule,
    Pattern,
    Program,
    Constraint,
    Trigger,
}

impl Kind {
    /// Its keyword.
    pub fn as_str(self) -> &'static str {
        match self {
            Kind::Enum => "enum",
            Kind::Node => "node",
            Kind::Relation => "relation",
            Kind::Edge => "edge",
            Kind::Rule => "rule",
            Kind::Pattern => "pattern",
            Kind::Program => "program",
            Kind::Constraint => "constraint",
            Kind::Trigger => "trigger",
        }
    }

    /// Whether it belongs to the metamodel.
    pub fn is_type(self) -> bool {
        matches!(self, Kind::Enum | Kind::Node | Kind::Relation | Kind::Edge)
    }

    /// Kinds with the same namespace replace one another by name. Programs call rules, patterns and
    /// programs alike, so these share one, with constraints and triggers.
    pub(crate) fn namespace(self) -> Kind {
        match self {
            Kind::Relation => Kind::Node,
            Kind::Pattern | Kind::Program | Kind::Constraint | Kind::Trigger => Kind::Rule,
            other => other,
        }
    }

    pub(crate) fn noun(self) -> &'static str {
        match self {
            Kind::Node => "node type",
            Kind::Edge => "edge type",
            other => other.as_str(),
        }
    }

    pub(crate) fn describe(self, name: &Name) -> String {
        format!("{} \"{name}\"", self.noun())
    }
}

#[derive(Clone, Debug)]
pub struct Definition {
    pub kind: Kind,
    pub name: Name,
    /// As the user wrote it, from the comment above it, and with `as table` written in wherever the
    /// table is not the obvious one. An adopted table outside the graph's schema has its schema.
    pub source: String,
    /// A text and its syntax tree, which spares parsing while `source` is that text.
    parsed: Option<(Rc<str>, Rc<Declaration>)>,
}

impl PartialEq for Definition {
    fn eq(&self, other: &Self) -> bool {
        (self.kind, &self.name, &self.source) == (other.kind, &other.name, &other.source)
    }
}

impl Eq for Definition {}

impl Definition {
    /// Reads a stored definition.
    pub fn from_source(source: &str) -> Result<Definition> {
        let declaration = Rc::new(parse_one(source)?);
        let definition = Self::new(&declaration, source.to_owned());
        Ok(Self { parsed: Some((source.into(), declaration)), ..definition })
    }

    pub(crate) fn declaration(&self) -> Result<Rc<Declaration>> {
        match &self.parsed {
            Some((text, declaration)) if **text == self.source => Ok(declaration.clone()),
            _ => parse_one(&self.source).map(Rc::new),
        }
    }

    /// Whether it declares a type over an existing table or column.
    pub fn is_adopted(&self) -> bool {
        self.kind.is_type()
            && self.declaration().is_ok_and(|it| it.as_type().is_some_and(|ty| ty.is_adopted()))
    }

    /// Whether it makes a constraint or a trigger.
    pub fn is_invariant(&self) -> bool {
        matches!(self.kind, Kind::Constraint | Kind::Trigger)
            || self.kind.is_type() && self.declaration().is_ok_and(|it| it.enforced().is_some())
    }

    /// The same type, with bounds that only `gt_validate` looks at.
    pub fn without_enforced(&self) -> Result<Definition> {
        let mut source = self.source.clone();
        if let Some(enforced) = self.declaration()?.enforced() {
            source.replace_range(enforced.span.clone(), "");
        }
        Self::from_source(&source)
    }

    /// Whether they define the same thing: by name, and for edge types by source too.
    pub fn is_same_as(&self, other: &Definition) -> bool {
        let source = |it: &Definition| it.source_type().map(|name| name.folded);
        self.kind.namespace() == other.kind.namespace()
            && self.name.folded == other.name.folded
            && source(self) == source(other)
    }

    /// The node type at an edge type's source.
    pub fn source_type(&self) -> Option<Name> {
        let edge = Some(self).filter(|it| it.kind == Kind::Edge)?;
        edge.declaration().ok()?.source().cloned()
    }

    pub(crate) fn new(declaration: &Declaration, source: String) -> Self {
        Self { kind: declaration.kind(), name: declaration.name.name.clone(), source, parsed: None }
    }

    pub(crate) fn parse_all(definitions: &[Definition]) -> Result<Vec<Rc<Declaration>>> {
        definitions.iter().map(Definition::declaration).collect()
    }

    /// Its kind and its name, for a message.
    pub fn describe(&self) -> String {
        self.kind.describe(&self.name)
    }

    /// A fault in its text, as an error that names it.
    pub(crate) fn show(&self, fault: Fault) -> Error {
        let mut error = fault.shown_in(&self.source);
        error.detail = error.detail.take().map(|place| format!("in {}, {place}", self.describe()));
        error
    }
}

pub(crate) fn parse_one(source: &str) -> Result<Declaration> {
    let parsed = parse(source, Parser::declarations).and_then(|declarations| {
        let several = |_| Fault::syntax(0, "a stored definition must be exactly one declaration");
        <[Declaration; 1]>::try_from(declarations).map_err(several)
    });
    parsed.map(|[declaration]| declaration).map_err(|fault| fault.shown_in(source))
}
