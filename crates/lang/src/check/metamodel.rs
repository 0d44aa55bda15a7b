//! Enums, types and attributes.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use gt_core::*;

use super::adopted::Adopter;
use super::prerequisites::{Part, Parts};
use super::scope::{Scope, scalar_type};
use super::tolerance::Tolerance;
use super::{duplicate, edges, labels, storage};
use crate::catalog::Catalog;
use crate::diagnostic::{Fault, Located};
use crate::syntax::ast::{self, Body, Declaration, Ident};
use crate::{DeclaredTypes, Surface, limits};

pub fn build(
    declarations: &[Rc<Declaration>],
    catalog: &dyn Catalog,
    tolerance: &mut Tolerance,
) -> Located<DeclaredTypes> {
    let parts = Parts::new(declarations);
    let mut builder = Builder {
        parts: &parts,
        metamodel: DeclaredTypes::default(),
        adopter: Adopter::new(catalog),
        ids: vec![None; parts.all.len()],
    };
    for (index, declaration) in declarations.iter().enumerate() {
        if let Body::Enum(values) = &declaration.body {
            builder.add_enum(declaration, values).map_err(|fault| fault.within(index))?;
        }
    }
    for index in 0..parts.all.len() {
        builder.add_after_prerequisites(index, tolerance)?;
    }
    let mut metamodel = builder.metamodel;
    assign_families(&mut metamodel);
    edges::lower_undirected(&mut metamodel);
    metamodel.tabulate_losses();
    let ids = builder.ids.into_iter().flatten();
    edges::check_shared_labels(&metamodel, parts.all.iter().copied().zip(ids))?;
    Ok(metamodel)
}

struct Builder<'a> {
    parts: &'a Parts<'a>,
    metamodel: DeclaredTypes,
    adopter: Adopter<'a>,
    /// Per part, its type once that is added.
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

    /// A depth-first walk with a stack of its own, since a chain of supertypes may be long.
    fn add_after_prerequisites(&mut self, first: usize, tolerance: &mut Tolerance) -> Located<()> {
        let mut path = vec![first];
        while let Some(&index) = path.last() {
            if self.ids[index].is_some() {
                path.pop();
                continue;
            }
            let part @ Part { origin, declaration, ty } = self.parts.all[index];
            let within = |fault: Fault| fault.within(origin);
            let mut prerequisites = self.parts.prerequisites(index).map_err(within)?.into_iter();
            if let Some((needed, name)) = prerequisites.find(|(it, _)| self.ids[*it].is_none()) {
                if let Some(start) = path.iter().position(|&open| open == needed) {
                    return Err(within(self.parts.cycle(&path[start..], name)));
                }
                path.push(needed);
                limits::ANCESTORS.check(path.len() - 1, name.at).map_err(within)?;
                continue;
            }
            let id = self.add_type(part).map_err(within)?;
            self.ids[index] = Some(id);
            let bound = storage::check_usable(&self.metamodel, &[id], declaration.name.at)
                .and_then(|()| self.adopter.adopt(&mut self.metamodel, id, ty));
            if let Err(fault) = bound {
                let error = tolerance.tolerate(origin, fault)?;
                // An edge type of gt's own stays as it is, so that its table is not lost.
                if ty.is_adopted() {
                    self.adopter.leave_placeholder(&mut self.metamodel, id, ty, error);
                }
            }
        }
        Ok(())
    }

    /// Its supertypes and an edge type's ends, all of which have been added.
    fn resolve(&self, ty: &ast::Type) -> Located<(Vec<TypeId>, Option<[TypeId; 2]>)> {
        let mut ends = None;
        if let Some(ast::EdgeType { ends: [source, target], .. }) = &ty.edge {
            let id = |end: &ast::EndType| self.parts.end(&end.ty).map(|part| self.ids[part]);
            ends = id(source)?.zip(id(target)?).map(<[TypeId; 2]>::from);
        }
        let mut supertypes = Vec::new();
        for name in &ty.supertypes {
            let parts = self.parts.supertypes(name, ty.edge.is_some())?;
            let candidates: Vec<_> = parts.iter().filter_map(|&part| self.ids[part]).collect();
            match ends {
                Some(ends) => {
                    supertypes.extend(edges::supertype_among(&self.metamodel, &candidates, ends))
                }
                None => supertypes.extend(candidates),
            }
        }
        Ok((supertypes, ends))
    }

    fn add_type(&mut self, part @ Part { declaration, ty, .. }: Part) -> Located<TypeId> {
        let at = declaration.name.at;
        if labels::is_wildcard(&declaration.name) {
            return Err(storage::invalid(at, "a type cannot be called \"_\"".to_owned())
                .hint("in a pattern, that stands for any type"));
        }
        limits::TYPES.check(self.metamodel.types.len() + 1, at)?;
        let id = TypeId(self.metamodel.types.len() as u32);
        let (supertypes, ends) = self.resolve(ty)?;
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

        let edge =
            ty.edge.as_ref().zip(ends).map(|(written, ends)| {
                edges::build(&self.metamodel, part, written, &supertypes, ends)
            });
        let table = match ends.filter(|_| ty.is_mandatory_role()) {
            // No table or view has this name, but it tells the role from others with its label.
            Some([relation, _]) => derived_name(
                &self.metamodel[relation].table,
                &format!("_{}", declaration.name.name.folded),
            ),
            None => declaration.table().unwrap_or_default().to_owned(),
        };
        let (edge, surface) = edge.transpose()?.unzip();
        let (is_relation, is_enforced) = (ty.is_relation, ty.enforced.is_some());
        self.metamodel.surfaces.push(Surface {
            is_relation,
            is_enforced,
            ..surface.unwrap_or_default()
        });
        self.metamodel.types.push(Type {
            storage: Storage::Table,
            name: declaration.name.name.clone(),
            comment: declaration.comment.clone(),
            is_abstract: ty.is_abstract,

            supertypes,
            ancestors: ancestors.clone(),
            descendants: Vec::new(),
            family: id,
            attributes: Vec::new(),
            edge,
            table,
        });
        for ancestor in ancestors {
            self.metamodel.types[ancestor.index()].descendants.push(id);
        }
        storage::check(&self.metamodel, id, ty, at)?;
        if matches!(ty.storage, ast::Storage::Column) {
            let column = storage::column_name(&declaration.name.name.folded);
            self.metamodel.types[id.index()].storage = Storage::Column(column);
        }
        self.add_attributes(id, ty, at)?;
        Ok(id)
    }

    fn add_attributes(&mut self, id: TypeId, ty: &ast::Type, at: usize) -> Located<()> {
        let mut attributes = Vec::new();
        for (&parent, written) in self.metamodel[id].supertypes.iter().zip(&ty.supertypes) {
            let inherited = self.metamodel[parent].attributes.iter();
            attributes.extend(inherited.map(|&attribute| (attribute, written.at)));
        }
        let position = AttrId(self.metamodel.attributes.len() as u32);
        if ty.edge.as_ref().is_some_and(|edge| edge.is_ordered)
            && let Some(edge) = &mut self.metamodel.types[id.index()].edge
            && edge.position.is_none()
        {
            edge.position = Some(position);
            attributes.push((position, at));
            self.metamodel.attributes.push(edges::position(id));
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

    fn clash(&self, ty: TypeId, first_id: AttrId, second: AttrId, at: usize) -> Fault {
        let metamodel = &self.metamodel;
        let (first, second) = (&metamodel[first_id], &metamodel[second]);
        let (name, ty_name) = (&second.name, &metamodel[ty].name);
        let [one, other] = [first, second].map(|attribute| &metamodel[attribute.owner].name);
        let fault = |message: String| Fault::new(SqlState::DUPLICATE_COLUMN, at, message);
        if first.name.folded != name.folded {
            let (first, column) = (&first.name, &first.column);
            fault(format!("attributes \"{first}\" and \"{name}\" both need column \"{column}\""))
        } else if first.owner == ty && metamodel.is_position(first_id) {
            fault(format!("ordered edge type \"{ty_name}\" already has attribute \"{name}\""))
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
fn assign_families(metamodel: &mut DeclaredTypes) {
    let mut is_labelled = vec![false; metamodel.types.len()];
    for family in metamodel.type_ids() {
        gt_core::checkpoint();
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
