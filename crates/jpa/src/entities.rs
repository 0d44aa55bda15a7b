//! Which entities and fields stand for a metamodel.
//!
//! Each type is an entity on the table or view of its name, which lists its subtypes' elements too.
//! So an element has an entity for each of its types, all with one id. JPA's own inheritance will
//! not do: it allows one supertype, needs a discriminator, and writes an element table by table.

use std::collections::BTreeMap;

use gt_core::{AttrId, End, Metamodel, Result, Storage, TypeId};
use gt_sql::mapping::Mapping;

use crate::kind::Kind;
use crate::names::{Names, class_case, member_case};
use crate::unsupported;

pub(crate) const OUTER_CLASS: &str = "Entities";
/// Has the id.
pub(crate) const BASE_CLASS: &str = "GtElement";
/// Has exactly one row, for a pattern without elements to range over.
pub(crate) const UNIT_ENTITY: &str = "GtGraph";
/// Indexed by `End::index`.
pub(crate) const END_FIELDS: [&str; 2] = ["src", "trg"];

pub struct Entities<'a> {
    pub(crate) metamodel: &'a Metamodel,
    pub(crate) mapping: &'a Mapping,
    /// For all types but column edges.
    pub(crate) entities: BTreeMap<TypeId, Entity>,
    /// The class of each enum.
    pub(crate) enums: Vec<String>,
    /// The names of all classes and entities.
    pub(crate) names: Names,
}

pub(crate) struct Entity {
    pub class: String,
    /// In JPQL.
    pub name: String,
    pub fields: Vec<Field>,
}

pub(crate) struct Field {
    /// In the names of its accessors.
    pub property: String,
    /// In Java and JPQL.
    pub name: String,
    pub role: Role,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    Attribute(AttrId),
    /// To one: an end of the edge, or the target of a column edge.
    End(TypeId, End),
    /// The same column as a number, so that a query can compare it without a join.
    EndId(TypeId, End),
    /// To many: the rows that hold the edges of this type which have the element at this end.
    Edges(TypeId, End),
}

impl<'a> Entities<'a> {
    pub fn new(metamodel: &'a Metamodel, mapping: &'a Mapping) -> Result<Self> {
        if let Some(ty) = metamodel.types.iter().find(|ty| ty.storage.is_adopted()) {
            return Err(unsupported(format!("adopted type \"{}\"", ty.name))
                .with_hint("entities are mapped onto gt's own tables only"));
        }
        let mut names = Names::without(&[OUTER_CLASS, BASE_CLASS, UNIT_ENTITY]);
        let mut entities = BTreeMap::new();
        for ty in metamodel.type_ids().filter(|&ty| !metamodel[ty].storage.is_column()) {
            gt_core::checkpoint();
            let class = names.java(&class_case(&metamodel.distinct_name(ty)));
            let name = names.jpql_twin(&class);
            entities.insert(ty, Entity { class, name, fields: fields(metamodel, ty) });
        }
        let enums = metamodel.enums.iter().map(|it| names.java(&class_case(&it.name.spelled)));
        Ok(Self { metamodel, mapping, entities, enums: enums.collect(), names })
    }

    /// `None` where JPA has no type for it.
    pub(crate) fn kind(&self, attribute: AttrId) -> Option<Kind> {
        Kind::of(&self.metamodel[attribute].ty, Some(&self.mapping[attribute].ty))
    }

    pub(crate) fn field(&self, ty: TypeId, role: Role) -> Option<&str> {
        let field = self.entities.get(&ty)?.fields.iter().find(|field| field.role == role)?;
        Some(&field.name)
    }

    pub(crate) fn end_column(&self, edge: TypeId, end: End) -> &str {
        match &self.metamodel[edge].storage {
            Storage::Column(name) => name,
            _ => END_FIELDS[end.index()],
        }
    }
}

fn fields(metamodel: &Metamodel, ty: TypeId) -> Vec<Field> {
    let mut wanted = Vec::new();
    if metamodel[ty].edge.is_some() {
        wanted.extend(End::BOTH.map(|end| (END_FIELDS[end.index()].into(), Role::End(ty, end))));
    }
    for &id in &metamodel[ty].attributes {
        wanted.push((member_case(&metamodel[id].name.spelled), Role::Attribute(id)));
    }
    for (id, edge) in metamodel.edge_types() {
        let label = || member_case(&metamodel[id].name.spelled);
        let [is_source, is_target] = edge.ends.each_ref().map(|it| metamodel.is_subtype(ty, it.ty));
        if is_source && metamodel[id].storage.is_column() {
            wanted.push((label(), Role::End(id, End::Target)));
        } else if is_source {
            wanted.push((label() + "Out", Role::Edges(id, End::Source)));
        }
        if is_target {
            wanted.push((label() + "In", Role::Edges(id, End::Target)));
        }
    }
    let id_of_end = |(name, role): &(String, Role)| match *role {
        Role::End(edge, end) => Some((format!("{name}Id"), Role::EndId(edge, end))),
        _ => None,
    };
    wanted.extend(wanted.iter().filter_map(id_of_end).collect::<Vec<_>>());
    let mut names = Names::without(&["id"]);
    let field = |(wanted, role): (String, Role)| {
        let property = names.java(&wanted);
        Field { name: names.jpql_twin(&property), property, role }
    };
    wanted.into_iter().map(field).collect()
}
