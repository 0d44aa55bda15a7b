//! The grammar of edge types, and of the roles of relations.

use gt_core::{Bounds, Name};

use super::Parser;
use super::ast::*;
use super::declarations::STARTERS;
use super::storage::CLAUSES;
use crate::diagnostic::{Fault, Located};

const ONE: Bounds = Bounds { min: 0, max: Some(1) };

impl Parser<'_> {
    pub(super) fn edge_type(&mut self, modifiers: &[&str]) -> Located<Body> {
        let supertypes = self.supertypes("an edge type")?;
        self.expect(":")?;
        let source = self.end_type()?;
        let is_undirected = self.eat("<->");
        if !is_undirected {
            self.expect("->")?;
        }
        let edge = EdgeType {
            ends: [source, self.end_type()?],
            is_unique: modifiers.contains(&"unique"),
            is_undirected,
            is_containment: modifiers.contains(&"containment"),
            is_ordered: modifiers.contains(&"ordered"),
            is_role: false,
            opposite: if self.eat("opposite") { Some(self.name("a label")?) } else { None },
        };
        let is_abstract = modifiers.contains(&"abstract");
        if !self.is(0, "from pattern") {
            let ty = Type { is_abstract, supertypes, edge: Some(edge), ..Type::default() };
            return self.storage_and_attributes(ty).map(Body::Type);
        }
        let at = self.at();
        self.advance(2);
        let pattern = self.name("a pattern's name")?;
        let has_bounds = edge.ends.iter().any(|end| end.bounds != Bounds::default());
        let refused = [
            (modifiers.first().map(|it| format!("be {it}")), at),
            (supertypes.first().map(|_| "extend another".to_owned()), at),
            (has_bounds.then(|| "have bounds".to_owned()), at),
            (self.is(0, "{").then(|| "declare attributes".to_owned()), self.at()),
        ];
        match refused.into_iter().find_map(|(what, at)| Some((what?, at))) {
            Some((what, at)) => Err(Fault::syntax(at, format!("a derived edge cannot {what}"))
                .hint("the pattern alone decides its edges and their attributes")),
            None => Ok(Body::Derived(DerivedEdge { edge, pattern })),
        }
    }

    fn end_type(&mut self) -> Located<EndType> {
        if self.is(0, "[") {
            return Ok(EndType { bounds: self.bounds()?, ty: self.name("a node type")? });
        }
        // In `-> One node B`, `One` is the type. In `-> one Node node B`, it is the keyword.
        let starts_declaration = |ahead| {
            self.is_any(ahead, STARTERS) && self.is_name(ahead + 1) || self.starts_invariant(ahead)
        };
        let goes_on = |ahead| self.is_any(ahead, CLAUSES) || self.is(ahead, "opposite");
        let header_ends_first = self.is_any(1, CLAUSES)
            || self.is_any(1, &["abstract node", "unique edge", "dpo rule", "not valid"])
            || self.is_any(1, &["abstract edge", "ordered edge", "containment edge"])
            || (starts_declaration(1)
                && !starts_declaration(2)
                && !goes_on(2)
                && !self.starts_later_modifier(2));
        let is_one = self.is_name(1) && !header_ends_first && self.eat("one");
        let bounds = if is_one { ONE } else { Bounds::default() };
        Ok(EndType { ty: self.name("a node type")?, bounds })
    }

    /// `[2..5]`, `[1..*]`, `[3]` or `[*]`.
    pub fn bounds(&mut self) -> Located<Bounds> {
        let at = self.at();
        self.expect("[")?;
        let mut bounds = Bounds::default();
        if !self.eat("*") {
            bounds.min = self.count()?;
            if !self.eat("..") {
                bounds.max = Some(bounds.min);
            } else if !self.eat("*") {
                bounds.max = Some(self.count()?);
            }
        }
        self.expect("]")?;
        match bounds {
            Bounds { min, max: Some(max) } if max < min => {
                Err(Fault::syntax(at, format!("lower bound {min} is above upper bound {max}")))
            }
            _ => Ok(bounds),
        }
    }

    fn count(&mut self) -> Located<u32> {
        let count = self.spelling(0).parse().map_err(|_| {
            self.expected("a bound").hint("write whole numbers, as in [2..5], [1..*] or [3]")
        })?;
        self.advance(1);
        Ok(count)
    }

    pub(super) fn relation(&mut self, name: &Ident, is_abstract: bool) -> Located<Type> {
        let mut supertypes = self.supertypes("a relation or node type")?;
        let mut roles = Vec::new();
        if self.eat("(") {
            roles = self.list_until(")", |parser| parser.role(name))?;
        } else if supertypes.is_empty() && !is_abstract {
            return Err(self.expected("\"(\"").hint("list its roles: (role: Type, ...)"));
        }
        if supertypes.is_empty() {
            supertypes = self.supertypes("a relation or node type")?;
        }
        let ty = Type { is_abstract, is_relation: true, supertypes, roles, ..Type::default() };
        self.storage_and_attributes(ty)
    }

    /// Reads past a role whose relation is not known.
    pub fn lone_role(&mut self) -> Located<()> {
        self.role(&Ident { name: Name::unquoted("relation"), at: 0 }).map(drop)
    }

    /// A role, as the edge type that it is.
    fn role(&mut self, relation: &Ident) -> Located<Declaration> {
        let name = self.name("a role's name")?;
        self.expect(":")?;
        let written = if self.is(0, "[") { Some(self.bounds()?) } else { None };
        let needs_bounds = |at, what: &str| {
            Fault::syntax(at, format!("role \"{}\" needs bounds to {what}", name.name))
                .hint("without bounds, as in [1..*], it holds exactly one participant")
        };
        let at = self.at();
        let is_ordered =
            (self.is_name(1) && !self.is(1, "as table") || self.is(1, "[")) && self.eat("ordered");
        let written =
            if written.is_none() && self.is(0, "[") { Some(self.bounds()?) } else { written };
        if is_ordered && written.is_none() {
            return Err(needs_bounds(at, "be ordered"));
        }
        let bounds = written.unwrap_or(Bounds { min: 1, ..ONE });
        let target = EndType { ty: self.name("a participant's type")?, bounds };
        let at = self.at();
        let table = if self.eat("as table") { Some(self.name("a table's name")?) } else { None };
        if table.is_some() && written.is_none() {
            return Err(needs_bounds(at, "have a table"));
        }
        let source = Ident { name: relation.name.clone(), at: name.at };
        let edge = EdgeType {
            ends: [EndType { ty: source, bounds: Bounds::default() }, target],
            is_unique: false,
            is_undirected: false,
            is_containment: false,
            is_ordered,
            is_role: true,
            opposite: None,
        };
        let storage = if written.is_some() { Storage::Table } else { Storage::Column };
        let (at, header_end) = (self.at(), self.end());
        let attributes = match (self.eat("{"), written) {
            (true, None) => return Err(needs_bounds(at, "have attributes")),
            (true, _) => self.list_until("}", Self::attribute)?,
            (false, _) => Vec::new(),
        };
        let ty =
            Type { edge: Some(edge), table, header_end, storage, attributes, ..Type::default() };
        Ok(Declaration { span: name.at..self.end(), name, comment: None, body: Body::Type(ty) })
    }
}
