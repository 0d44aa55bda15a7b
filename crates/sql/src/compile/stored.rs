//! Which rows of a table are elements, and how an edge's row leads to its ends.

use gt_core::{AttrId, End, Expr, TypeId};

use super::aliases::Aliases;
use super::element::Element;
use super::layout::Body;
use crate::Compiler;
use crate::mapping::{Column, EndMapping};
use crate::tree::{Item, Scalar, Select, Source};

/// One end of an edge type.
#[derive(Clone, Copy)]
pub struct StoredEnd<'a> {
    pub ty: TypeId,
    family: TypeId,
    pub mapping: &'a EndMapping,
    pub access: Access,
    is_nullable: bool,
}

/// Where the key of the element at an end is read.
#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    /// The source of a column edge: the edge's row is its own.
    SameRow,
    /// In the edge's columns, which prove that it exists unless they are NULL.
    Pointer,
    /// In its own row.
    Join,
}

/// A type's elements, as tables and conditions of their own.
pub struct Elements<'a> {
    pub alias: String,
    pub element: Element<'a>,
    /// An edge's source and target.
    pub ends: Vec<Element<'a>>,
    pub body: Body<'a>,
}

impl<'a> StoredEnd<'a> {
    /// What the columns of the edge's row say. It is a key only if nothing else is `referenced`.
    pub fn pointer(&self, edge: &str) -> Element<'a> {
        Element::in_table(self.family, edge, &self.mapping.columns)
    }

    /// The conditions under which the edge's row points at this row of the end's table.
    pub fn points_at(&self, edge: &str, row: &str, key: &'a [Column]) -> Vec<Scalar<'a>> {
        let referenced = if self.is_by_key() { key } else { &self.mapping.referenced };
        Element::in_table(self.family, row, referenced).same_as(&self.pointer(edge))
    }

    pub fn is_by_key(&self) -> bool {
        self.mapping.referenced.is_empty()
    }

    pub fn require_pointer(&self, edge: &str, body: &mut Body<'a>) {
        for column in self.mapping.columns.iter().filter(|_| self.is_nullable) {
            body.filter(Scalar::IsNull(Box::new(Scalar::column(edge, &column.name))).negated());
        }
    }
}

impl<'a> Compiler<'a> {
    /// An edge type's source and target. None for a node type.
    pub(super) fn stored_ends(self, ty: TypeId) -> Option<[StoredEnd<'a>; 2]> {
        let (edge, mappings) = (self.metamodel[ty].edge.as_ref()?, self.mapping[ty].ends.as_ref()?);
        let is_column = self.mapping[ty].is_column;
        Some(End::BOTH.map(|end| {
            let (declared, mapping) = (&edge.ends[end.index()], &mappings[end.index()]);
            let access = if is_column && end == End::Source {
                Access::SameRow
            } else if mapping.is_enforced
                && mapping.referenced.is_empty()
                && self.is_every_row_an_element(declared.ty)
            {
                Access::Pointer
            } else {
                Access::Join
            };
            let is_nullable = match &declared.reference {
                Some(it) => it.columns.iter().any(|&id| !self.metamodel[id].is_not_null),
                None => is_column && end == End::Target,
            };
            let family = self.metamodel[declared.ty].family;
            StoredEnd { ty: declared.ty, family, mapping, access, is_nullable }
        }))
    }

    fn is_every_row_an_element(self, ty: TypeId) -> bool {
        let is_certain = |end: &StoredEnd| end.access == Access::Pointer && !end.is_nullable;
        self.mapping[ty].filter.is_none() && self.stored_ends(ty).iter().flatten().all(is_certain)
    }

    /// The element in a row of the type's table.
    pub(super) fn row(self, ty: TypeId, alias: &str) -> Element<'a> {
        Element::in_table(self.metamodel[ty].family, alias, &self.mapping[ty].key)
    }

    /// Adds the type's table with its filter. An edge's ends are still to be required.
    pub(super) fn join_rows(self, ty: TypeId, alias: &str, body: &mut Body<'a>) {
        body.join(Source::Table(self.mapping[ty].table.clone()), alias);
        let is_column = self.mapping[ty].is_column;
        let owner = if is_column { self.metamodel.end_type(ty, End::Source) } else { ty };
        if let Some(filter) = &self.mapping[owner].filter {
            body.filter(self.over_row(filter, owner, alias));
        }
    }

    fn over_row(self, filter: &'a Expr, ty: TypeId, alias: &str) -> Scalar<'a> {
        let leaf = |part: &'a Expr| match part {
            Expr::Attribute(_, among) => {
                Some(Scalar::column(alias, &self.mapping[*among.first()?].name))
            }
            Expr::Id(_) => Some(self.row(ty, alias).id(&self.shape([ty]))),
            Expr::TypeName(_) => {
                Some(Scalar::Text(self.metamodel[ty].name.to_string()).cast("text"))
            }
            _ => None,
        };
        Scalar::Written(
            filter,
            filter.parts().expressions().filter_map(|it| Some((it, leaf(it)?))).collect(),
        )
    }

    /// Keeps the edge's rows that have an element at this end, and returns it.
    pub(super) fn join_end(
        self,
        end: &StoredEnd<'a>,
        edge: &str,
        body: &mut Body<'a>,
        aliases: &mut Aliases,
    ) -> Element<'a> {
        if end.access != Access::Join {
            end.require_pointer(edge, body);
            return end.pointer(edge);
        }
        let node = self.elements_of(end.ty, aliases);
        body.append(node.body);
        body.link(end.points_at(edge, &node.alias, &self.mapping[end.ty].key));
        node.element
    }

    pub(super) fn elements_of(self, ty: TypeId, aliases: &mut Aliases) -> Elements<'a> {
        self.elements_as(ty, aliases.make_up(&self.metamodel[ty].name.folded), aliases)
    }

    pub(super) fn elements_as(
        self,
        ty: TypeId,
        alias: String,
        aliases: &mut Aliases,
    ) -> Elements<'a> {
        let mut body = Body::default();
        self.join_rows(ty, &alias, &mut body);
        let ends = self.stored_ends(ty).into_iter().flatten();
        let ends = ends.map(|end| self.join_end(&end, &alias, &mut body, aliases)).collect();
        Elements { element: self.row(ty, &alias), alias, ends, body }
    }

    /// The tables in which row security may hide an element of the type.
    pub(super) fn hiding_tables(self, ty: TypeId) -> impl Iterator<Item = TypeId> + use<'a> {
        let ancestors = self.metamodel[ty].ancestors.iter().copied();
        ancestors.filter(move |&ancestor| self.mapping[ancestor].may_hide_rows)
    }

    /// Those of the end's `hiding_tables` that `join_end` does not read.
    pub(super) fn hiding_tables_at(self, end: &StoredEnd) -> Vec<TypeId> {
        let is_unread = |&ty: &TypeId| ty != end.ty || end.access == Access::Pointer;
        self.hiding_tables(end.ty).filter(is_unread).collect()
    }

    /// See [`Compiler::elements`].
    pub(crate) fn select_elements(self, ty: TypeId, attributes: &[AttrId]) -> Select<'a> {
        let aliases = &mut Aliases::default();
        let Elements { alias, element, ends, mut body } = self.elements_of(ty, aliases);
        let mut parts =
            vec![(ty, element, self.hiding_tables(ty).filter(|&it| it != ty).collect())];
        for (end, element) in self.stored_ends(ty).iter().flatten().zip(ends) {
            parts.push((end.ty, element, self.hiding_tables_at(end)));
        }
        let mut columns = Vec::new();
        for (ty, element, witnesses) in parts {
            columns.extend(self.shape([ty]).values(&element));
            for witness in witnesses {
                let seen = self.elements_of(witness, aliases);
                body.append(seen.body);
                body.link(seen.element.same_as(&element));
            }
        }
        columns.extend(attributes.iter().map(|&id| Scalar::column(&alias, &self.mapping[id].name)));
        body.into_joins(columns.into_iter().map(Item::from).collect())
    }
}
