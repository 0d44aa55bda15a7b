//! Syntax trees. Every `at` is a byte offset into the text that was parsed.

mod constraints;
mod programs;
mod rules;

use std::ops::Range;
use std::rc::Rc;

pub use constraints::*;
use gt_core::{Bounds, Name};
pub use programs::*;
pub use rules::*;

use crate::Kind;

#[derive(Clone, Debug)]
pub struct Ident {
    pub name: Name,
    pub at: usize,
}

#[derive(Debug)]
pub struct Declaration {
    pub name: Ident,
    pub comment: Option<String>,
    /// Its text, from the comment above it.
    pub span: Range<usize>,
    pub body: Body,
}

#[derive(Debug)]
pub enum Body {
    Enum(Vec<Ident>),
    Type(Type),
    Derived(DerivedEdge),
    Rule(Rule),
    Program(Program),
    Constraint(Constraint),
}

impl Declaration {
    pub fn kind(&self) -> Kind {
        match &self.body {
            Body::Enum(_) => Kind::Enum,
            Body::Derived(_) => Kind::Edge,
            Body::Type(ty) if ty.edge.is_some() => Kind::Edge,
            Body::Type(ty) if ty.is_relation => Kind::Relation,
            Body::Type(_) => Kind::Node,
            Body::Rule(rule) if rule.is_pattern => Kind::Pattern,
            Body::Rule(_) => Kind::Rule,
            Body::Program(program) if program.is_trigger => Kind::Trigger,
            Body::Program(_) => Kind::Program,
            Body::Constraint(_) => Kind::Constraint,
        }
    }

    pub fn as_type(&self) -> Option<&Type> {
        if let Body::Type(ty) = &self.body { Some(ty) } else { None }
    }

    pub fn enforced(&self) -> Option<&Enforced> {
        self.as_type()?.enforced.as_ref()
    }

    /// Itself, and then a relation's roles.
    pub fn parts(&self) -> impl Iterator<Item = &Declaration> {
        [self].into_iter().chain(self.as_type().into_iter().flat_map(|ty| &ty.roles))
    }

    /// The type that the one of `parts` at this position declares.
    pub fn part_mut(&mut self, position: usize) -> Option<&mut Type> {
        let Body::Type(ty) = &mut self.body else { return None };
        match position.checked_sub(1) {
            None => Some(ty),
            Some(role) => ty.roles.get_mut(role)?.part_mut(0),
        }
    }

    /// The table or view that gt makes for the type that it declares.
    pub fn table(&self) -> Option<&str> {
        let ty = self.as_type().filter(|ty| !ty.is_adopted() && !ty.is_mandatory_role())?;
        Some(&ty.table.as_ref().unwrap_or(&self.name).name.folded)
    }

    /// The source of the edge type that it declares.
    pub fn source(&self) -> Option<&Name> {
        let edge = self.as_derived().map(|it| &it.edge).or_else(|| self.as_type()?.edge.as_ref());
        Some(&edge?.ends[0].ty.name)
    }

    pub fn as_derived(&self) -> Option<&DerivedEdge> {
        if let Body::Derived(edge) = &self.body { Some(edge) } else { None }
    }

    /// Its namespace, its name and an edge type's source. No two definitions have the same.
    pub fn identity(&self) -> (Kind, &str, Option<&str>) {
        let source = self.source().map(|source| source.folded.as_str());
        (self.kind().namespace(), &self.name.name.folded, source)
    }
}

#[derive(Debug, Default)]
pub struct Type {
    pub is_abstract: bool,
    pub is_relation: bool,
    pub enforced: Option<Enforced>,
    /// Edge types whose source it is.
    pub roles: Vec<Declaration>,
    pub supertypes: Vec<Ident>,
    pub edge: Option<EdgeType>,
    pub table: Option<Ident>,
    /// Where `as table` can be written in.
    pub header_end: usize,
    pub attributes: Vec<Attribute>,
    pub storage: Storage,
}

impl Type {
    pub fn is_mandatory_role(&self) -> bool {
        self.edge.as_ref().is_some_and(|edge| edge.is_role)
            && matches!(self.storage, Storage::Column)
    }

    pub fn is_adopted(&self) -> bool {
        matches!(self.storage, Storage::Adopted(_) | Storage::AdoptedColumn(_))
    }
}

#[derive(Debug, Default)]
pub enum Storage {
    #[default]
    Table,
    Column,
    Adopted(Box<AdoptedTable>),
    AdoptedColumn(Reference),
}

#[derive(Debug)]
pub struct AdoptedTable {
    pub schema: Option<String>,
    pub name: Ident,
    /// Empty unless it is written.
    pub key: Vec<Ident>,
    /// An edge type's source and target.
    pub ends: Vec<Reference>,
    pub filter: Option<Expr>,
}

#[derive(Debug)]
pub struct Reference {
    pub at: usize,
    pub columns: Vec<Ident>,
    /// Empty unless it is written.
    pub referenced: Vec<Ident>,
}

#[derive(Debug)]
pub struct EdgeType {
    pub ends: [EndType; 2],
    pub is_unique: bool,
    pub is_undirected: bool,
    pub is_containment: bool,
    pub is_ordered: bool,
    pub is_role: bool,
    pub opposite: Option<Ident>,
}

/// `from pattern`.
#[derive(Debug)]
pub struct DerivedEdge {
    pub edge: EdgeType,
    pub pattern: Ident,
}

#[derive(Debug)]
pub struct EndType {
    pub ty: Ident,
    /// As written at this end. `one` is `[0..1]`.
    pub bounds: Bounds,
}

#[derive(Debug)]
pub struct Attribute {
    pub name: Ident,
    pub ty: TypeName,
    pub is_not_null: bool,
    pub is_unique: bool,
    pub is_indexed: bool,
    pub default: Option<Expr>,
    pub end: usize,
}

#[derive(Clone, Debug)]
pub struct TypeName {
    /// Set when the name, less any array brackets, is one word and so might be an enum's.
    pub word: Option<Name>,
    pub sql: String,
    pub is_array: bool,
    pub at: usize,
}

#[derive(Debug)]
pub struct Parameter {
    pub name: Ident,
    /// Written `name: Type`, which only an element's type can be.
    pub has_colon: bool,
    pub ty: TypeName,
    pub default: Option<Expr>,
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub form: Box<Form>,
    pub operands: Vec<Expr>,
    /// Where its text starts.
    pub at: usize,
    pub height: usize,
    /// About how many operators PostgreSQL adds when it spells out `BETWEEN` and `IN`.
    pub repeated: usize,
}

impl Expr {
    /// Where the attribute or function stands that a column with this value is named after.
    pub fn place_of_name(&self) -> Option<usize> {
        match (&*self.form, self.operands.first()) {
            (Form::Field(attribute), _) => Some(attribute.at),
            (Form::Cast(_) | Form::Subscript { .. }, Some(inner)) => inner.place_of_name(),
            (Form::Call(_), _) => Some(self.at),
            _ => None,
        }
    }
}

/// SQL text in a form is safe to print.
#[derive(Clone, Debug)]
pub enum Form {
    Null,
    Bool(bool),
    Number(String),
    String(String),
    Name(Name),
    /// `current_date` and its like.
    Keyword(Name),
    Field(Ident),
    IsType(Ident),
    /// `(x as Type)`.
    As(Ident),
    Subpattern(Rc<Subpattern>),
    Not,
    And,
    Or,
    IsNull {
        is_negated: bool,
    },
    Prefix(String),
    Binary(String),
    /// An operator, and `ANY` or `ALL`.
    Quantified(String, &'static str),
    /// The subject, then the list.
    In {
        is_negated: bool,
    },
    Between {
        is_symmetric: bool,
    },
    Call(String),
    Cast(TypeName),
    /// The subject if there is one, each condition with its result, and the `ELSE` value.
    Case {
        has_subject: bool,
    },
    Array,
    Row,
    /// As `Sql`, with the array first.
    Subscript {
        texts: Vec<String>,
        is_slice: bool,
    },
    /// The texts around the operands: one more than there are operands.
    Sql(Vec<String>),
}
