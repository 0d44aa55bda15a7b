//! Enums, types and attributes.

use std::collections::{HashMap, HashSet};

use super::adopted::Adopter;
use super::scope::{Scope, scalar_type};
use super::tolerance::Tolerance;
use super::{duplicate, storage, undefined};
use crate::catalog::Catalog;
use crate::diagnostic::{Fault, Located};
use crate::model::*;
use crate::syntax::ast::{self, Body, Declaration, Ident};
use crate::{Kind, SqlState, limits};

pub fn build(
    declarations: &[Declaration],
    catalog: &dyn Catalog,
    tolerance: &mut Tolerance,
) -> Located<Metamodel> {
    let mut builder = Builder {
        declarations,
        metamodel: Metamodel::default(),
        adopter: Adopter::new(catalog),
        nodes: HashMap::new(),
        ids: vec![None; declarations.len()],
    };
    for (index, declaration) in declarations.iter().enumerate() {
        if let Body::Enum(values) = &declaration.body {
            builder.add_enum(declaration, values).map_err(|fault| fault.within(index))?;
        } else if declaration.kind() == Kind::Node {
            builder.nodes.insert(&declaration.name.name.folded, index);
        }
    }
    for kind in [Kind::Node, Kind::Edge] {
        for index in (0..declarations.len()).filter(|&index| declarations[index].kind() == kind) {
            builder.add_after_prerequisites(index, tolerance)?;
        }
    }
    let mut metamodel = builder.metamodel;
    assign_families(&mut metamodel);
    check_shared_labels(&metamodel, declarations, &builder.ids)?;
    Ok(metamodel)
}

fn check_shared_labels(
    metamodel: &Metamodel,
    declarations: &[Declaration],
    ids: &[Option<TypeId>],
) -> Located<()> {
    let mut sources = HashMap::<_, Vec<TypeId>>::new();
    for (index, (declaration, id)) in declarations.iter().zip(ids).enumerate() {
        let Some(edge) = id.and_then(|id| metamodel[id].edge.as_ref()) else { continue };
        let (Ident { name, at }, source) = (&declaration.name, edge.ends[0].ty);
        let others = sources.entry(&name.folded).or_default();
        if let Some(&other) = others.iter().find(|&&other| metamodel.overlap(other, source)) {
            let [one, other] = [other, source].map(|ty| &metamodel[ty].name);
            let message =
                format!("edge type \"{name}\" is declared for both \"{one}\" and \"{other}\"");
            return Err(Fault::new(SqlState::DUPLICATE_OBJECT, *at, message)
                .hint("edge types can share a label only if no node can be a source of both")
                .within(index));
        }
        others.push(source);
    }
    Ok(())
}

struct Builder<'a> {
    declarations: &'a [Declaration],
    metamodel: Metamodel,
    adopter: Adopter<'a>,
    /// The declaration of each node type, by folded name.
    nodes: HashMap<&'a str, usize>,
    /// Per declaration, its type once that is added.
    ids: Vec<Option<TypeId>>,
}

impl Builder<'_> {
    fn add_enum(&mut self, declaration: &Declaration, values: &[Ident]) -> Located<()> {
        limits::ENUM_VALUES.check(values.len(), declaration.name.at)?;
        let mut seen = HashSet::new();
        if let Some(twice) = values.iter().find(|value| !seen.insert(&value.name.spelled)) {
            return Err(duplicate("enum value", twice));
        }
        self.metamodel.enums.push(Enum {
            name: declaration.name.name.clone(),
            comment: declaration.comment.clone(),
            values: values.iter().map(|value| value.name.spelled.clone()).collect(),
        });
        Ok(())
    }

    fn node_declaration(&self, name: &Ident) -> Located<usize> {
        self.nodes.get(name.name.folded.as_str()).copied().ok_or_else(|| {
            let nodes = self.declarations.iter().filter(|it| it.kind() == Kind::Node);
            undefined("node type", name, nodes.map(|node| &node.name.name))
        })
    }

    /// A depth-first walk with a stack of its own, since a chain of supertypes may be long.
    fn add_after_prerequisites(&mut self, first: usize, tolerance: &mut Tolerance) -> Located<()> {
        let mut path = vec![first];
        'path: while let Some(&index) = path.last() {
            let declaration = &self.declarations[index];
            let (Some(ty), None) = (declaration.as_type(), self.ids[index]) else {
                path.pop();
                continue;
            };
            let ends = ty.edge.iter().flat_map(|edge| &edge.ends).map(|end| &end.ty);
            let mut prerequisites = Vec::new();
            for name in ty.supertypes.iter().chain(ends) {
                let needed = self.node_declaration(name).map_err(|fault| fault.within(index))?;
                if let Some(id) = self.ids[needed] {
                    prerequisites.push(id);
                } else if let Some(start) = path.iter().position(|&open| open == needed) {
                    return Err(self.cycle(&path[start..], name).within(index));
                } else {
                    path.push(needed);
                    limits::ANCESTORS
                        .check(path.len() - 1, name.at)
                        .map_err(|f| f.within(index))?;
                    continue 'path;
                }
            }
            let id = self.add_type(declaration, ty, &prerequisites);
            let id = id.map_err(|fault| fault.within(index))?;
            self.ids[index] = Some(id);
            let bound = storage::check_usable(&self.metamodel, &[id], declaration.name.at)
                .and_then(|()| self.adopter.adopt(&mut self.metamodel, id, ty));
            if let Err(fault) = bound {
                let error = tolerance.tolerate(index, fault)?;
                // An edge type of gt's own stays as it is, so that its table is not lost.
                if ty.is_adopted() {
                    self.adopter.leave_placeholder(&mut self.metamodel, id, ty, error);
                }
            }
        }
        Ok(())
    }

    fn cycle(&self, members: &[usize], closing: &Ident) -> Fault {
        let names = members.iter().chain(&members[..1]);
        let names: Vec<_> = names.map(|&i| self.declarations[i].name.name.to_string()).collect();
        let message = format!("inheritance cycle: {}", names.join(" extends "));
        Fault::new(SqlState::INVALID_OBJECT_DEFINITION, closing.at, message)
    }

    /// `prerequisites` are its supertypes, and then its ends.
    fn add_type(
        &mut self,
        declaration: &Declaration,
        ty: &ast::Type,
        prerequisites: &[TypeId],
    ) -> Located<TypeId> {
        let at = declaration.name.at;
        limits::TYPES.check(self.metamodel.types.len() + 1, at)?;
        let id = TypeId(self.metamodel.types.len() as u32);
        let (supertypes, ends) = prerequisites.split_at(ty.supertypes.len());
        limits::ANCESTORS.check(supertypes.len(), at)?;
        if let Some(twice) =
            (1..supertypes.len()).find(|&i| supertypes[..i].contains(&supertypes[i]))
        {
            return Err(duplicate("supertype", &ty.supertypes[twice]));
        }
        let mut ancestors = vec![id];
        ancestors.extend(supertypes.iter().flat_map(|&parent| &self.metamodel[parent].ancestors));
        ancestors.sort_unstable();
        ancestors.dedup();
        limits::ANCESTORS.check(ancestors.len() - 1, at)?;

        let edge = ty.edge.as_ref().map(|edge| EdgeType {
            ends: End::BOTH.map(|end| EndType {
                reference: None,
                ty: ends[end.index()],
                is_exclusive: edge.ends[end.other().index()].is_one,
                degree: Default::default(),
            }),
            is_unique: edge.is_unique,
            kind: Default::default(),
        });
        self.metamodel.types.push(Type {
            storage: Storage::Table,
            name: declaration.name.name.clone(),
            comment: declaration.comment.clone(),
            is_abstract: ty.is_abstract,
            is_relation: false,
            supertypes: supertypes.to_vec(),
            ancestors: ancestors.clone(),
            descendants: Vec::new(),
            family: id,
            attributes: Vec::new(),
            edge,
            table: declaration.table().unwrap_or_default().to_owned(),
        });
        for ancestor in ancestors {
            self.metamodel.types[ancestor.index()].descendants.push(id);
        }
        storage::check(&self.metamodel, id, ty, at)?;
        if matches!(ty.storage, ast::Storage::Column) {
            let column = storage::column_name(&declaration.name.name.folded);
            self.metamodel.types[id.index()].storage = Storage::Column(column);
        }
        self.add_attributes(id, ty)?;
        Ok(id)
    }

    fn add_attributes(&mut self, id: TypeId, ty: &ast::Type) -> Located<()> {
        let mut attributes = Vec::new();
        for (&parent, written) in self.metamodel[id].supertypes.iter().zip(&ty.supertypes) {
            let inherited = self.metamodel[parent].attributes.iter();
            attributes.extend(inherited.map(|&attribute| (attribute, written.at)));
        }
        for written in &ty.attributes {
            let attribute = self.attribute(id, written)?;
            attributes.push((AttrId(self.metamodel.attributes.len() as u32), written.name.at));
            self.metamodel.attributes.push(attribute);
        }
        let mut columns = HashMap::new();
        let mut kept = Vec::new();
        for (attribute, at) in attributes {
            match columns.insert(&self.metamodel[attribute].column, attribute) {
                None => kept.push(attribute),
                // One attribute, inherited along two paths.
                Some(first) if first == attribute => {}
                Some(first) => return Err(self.clash(id, first, attribute, at)),
            }
            limits::ATTRIBUTES.check(kept.len(), at)?;
        }
        self.metamodel.types[id.index()].attributes = kept;
        Ok(())
    }

    fn clash(&self, ty: TypeId, first: AttrId, second: AttrId, at: usize) -> Fault {
        let metamodel = &self.metamodel;
        let (first, second) = (&metamodel[first], &metamodel[second]);
        let (name, ty_name) = (&second.name, &metamodel[ty].name);
        let [one, other] = [first, second].map(|attribute| &metamodel[attribute.owner].name);
        let fault = |message: String| Fault::new(SqlState::DUPLICATE_COLUMN, at, message);
        if first.name.folded != name.folded {
            let (first, column) = (&first.name, &first.column);
            fault(format!("attributes \"{first}\" and \"{name}\" both need column \"{column}\""))
        } else if first.owner == ty {
            fault(format!("attribute \"{name}\" appears twice"))
        } else if second.owner == ty {
            fault(format!(
                "type \"{ty_name}\" already inherits attribute \"{name}\" from \"{one}\""
            ))
        } else {
            fault(format!(
                "type \"{ty_name}\" inherits attribute \"{name}\" from both \"{one}\" and \"{other}\""
            ))
            .hint("rename one of them, or declare it in a common supertype")
        }
    }

    fn attribute(&self, owner: TypeId, written: &ast::Attribute) -> Located<Attribute> {
        let ty = scalar_type(&self.metamodel, &written.ty)?;
        let mut scope = Scope::for_default(&self.metamodel);
        let default = written.default.as_ref().map(|value| scope.value_for(value, &ty));
        let name = written.name.name.clone();
        Ok(Attribute {
            is_generated: false,
            column: storage::column_name(&name.folded),
            name,
            owner,
            default: default.transpose()?.filter(|value| *value != Expr::Null),
            ty,
            is_not_null: written.is_not_null,
            is_unique: written.is_unique,
            is_indexed: written.is_indexed,
        })
    }
}

/// Labels each connected part of the inheritance graph with its first type.
fn assign_families(metamodel: &mut Metamodel) {
    let mut is_labelled = vec![false; metamodel.types.len()];
    for family in metamodel.type_ids() {
        let mut pending = vec![family];
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut is_labelled[id.index()], true) {
                let ty = &mut metamodel.types[id.index()];
                ty.family = family;
                pending.extend(ty.supertypes.iter().chain(&ty.descendants));
            }
        }
    }
}
