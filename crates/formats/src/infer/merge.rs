//! Adds the types that one table needs to those that earlier tables gave. Nothing stored is lost:
//! types and attributes are only added, and values and ends only get wider types.

use gt_core::Name;
use gt_lang::print::declarations::{Attribute, AttributeType, Schema, Shape, Type};

use super::declare::mark_undirected_edges;
use super::marks::{INFERRED, STAND_IN};
use super::names::Tables;
use super::values::wider_sql;

pub struct Merger<'a> {
    before: Vec<Type>,
    types: Vec<Type>,
    remarks: &'a mut Vec<String>,
}

fn is_edge(ty: &Type) -> bool {
    matches!(ty.shape, Shape::Edge(_))
}

fn is_alike(a: &Name, b: &Name) -> bool {
    a.spelled.eq_ignore_ascii_case(&b.spelled)
}

impl<'a> Merger<'a> {
    pub fn new(schema: Schema, remarks: &'a mut Vec<String>) -> Self {
        Self { before: schema.types.clone(), types: schema.types, remarks }
    }

    fn find(&self, name: &Name, as_edge: bool) -> Option<usize> {
        self.types.iter().position(|it| is_edge(it) == as_edge && is_alike(&it.name, name))
    }

    /// The type itself first, and a nearer one before a more general one.
    fn ancestors(&self, ty: usize) -> Vec<usize> {
        let (mut all, mut next) = (vec![ty], 0);
        while let Some(&below) = all.get(next) {
            for above in self.types[below].supertypes.iter().filter_map(|it| self.find(it, false)) {
                all.extend(Some(above).filter(|it| !all.contains(it)));
            }
            next += 1;
        }
        all
    }

    /// Of these node types. If they have none, they are put below an abstract type.
    pub fn common_supertype(&mut self, names: &[Name]) -> Name {
        let lines: Vec<_> =
            names.iter().filter_map(|it| Some(self.ancestors(self.find(it, false)?))).collect();
        if let Some(&common) =
            lines.iter().flatten().find(|it| lines.iter().all(|line| line.contains(it)))
        {
            return self.types[common].name.clone();
        }
        let root = self.root();
        for &ty in lines.iter().flatten() {
            if self.types[ty].supertypes.is_empty() && !self.types[ty].is_abstract {
                self.remarks
                    .push(format!("type \"{}\" now extends \"{root}\"", self.types[ty].name));
                self.types[ty].supertypes.push(root.clone());
            }
        }
        root
    }

    fn root(&mut self) -> Name {
        if let Some(root) = self.types.iter().find(|it| it.is_abstract) {
            return root.name.clone();
        }
        let mut word = "Element".to_owned();
        while self.types.iter().any(|it| it.name.spelled.eq_ignore_ascii_case(&word)) {
            word.insert_str(0, "Any");
        }
        let name = Name::unquoted(&word);
        self.push(Type {
            name: name.clone(),
            comment: Some(INFERRED.to_owned()),
            is_abstract: true,
            is_enforced: false,
            supertypes: Vec::new(),
            table: None,
            attributes: Vec::new(),
            shape: Shape::Node,
        });
        name
    }

    /// Gives the types that are new or have changed. New node types extend `stand_in`, whose nodes
    /// they are about to take over.
    pub fn add(mut self, wanted: Schema, stand_in: Option<&Name>) -> Schema {
        let ends = wanted.types.iter().flat_map(|it| match &it.shape {
            Shape::Edge(edge) => &edge.ends[..],
            _ => &[],
        });
        let ends: Vec<Name> = ends.map(|it| it.0.clone()).collect();
        for mut ty in wanted.types {
            let only_serves_ends = ty.comment.as_deref() == Some(STAND_IN)
                || (ty.is_abstract && ty.attributes.is_empty());
            if only_serves_ends
                && ![&ty.name].into_iter().chain(&ty.supertypes).any(|it| ends.contains(it))
            {
                continue;
            }
            let attributes = std::mem::take(&mut ty.attributes);
            let own = match self.find(&ty.name, is_edge(&ty)) {
                Some(old)
                    if only_serves_ends && self.types[old].comment.as_deref() != Some(STAND_IN) =>
                {
                    continue;
                }
                Some(old) => self.widen_type(old, ty),
                None => {
                    if ty.supertypes.is_empty() && !is_edge(&ty) {
                        ty.supertypes.extend(stand_in.cloned());
                    }
                    self.push(ty)
                }
            };
            attributes.into_iter().for_each(|it| self.add_attribute(own, it));
        }
        self.types.retain(|it| !self.before.contains(it));
        Schema { enums: Vec::new(), types: self.types }
    }

    fn push(&mut self, mut ty: Type) -> usize {
        let mut tables = Tables::default();
        for other in &self.types {
            // Any type may become a subtype later, and then needs a second name.
            tables.claim(
                &other.table.as_deref().map_or(other.name.clone(), Name::quoted),
                "",
                true,
            );
        }
        ty.table = tables.claim(
            &ty.name,
            if is_edge(&ty) { "edge" } else { "node" },
            !ty.supertypes.is_empty(),
        );
        self.remarks.push(format!("added type \"{}\"", ty.name));
        self.types.push(ty);
        self.types.len() - 1
    }

    fn widen_type(&mut self, old: usize, new: Type) -> usize {
        let (Shape::Edge(mut edge), Shape::Edge(wanted)) =
            (self.types[old].shape.clone(), new.shape)
        else {
            self.types[old].comment = new.comment;
            return old;
        };
        for (end, (wanted, _)) in edge.ends.iter_mut().zip(wanted.ends) {
            end.0 = self.common_supertype(&[end.0.clone(), wanted]);
        }
        let Type { name, attributes, shape, .. } = &mut self.types[old];
        match (edge.is_undirected, wanted.is_undirected) {
            (false, true) => {
                mark_undirected_edges(name, attributes, &mut |it| self.remarks.push(it))
            }
            (true, false) => self
                .remarks
                .push(format!("type \"{name}\" is undirected, and so are the file's edges now")),
            _ => {}
        }
        *shape = Shape::Edge(edge);
        old
    }

    fn add_attribute(&mut self, owner: usize, new: Attribute) {
        let has_it = |ty: &Type| ty.attributes.iter().position(|it| is_alike(&it.name, &new.name));
        let inherited =
            self.ancestors(owner).into_iter().find_map(|ty| Some((ty, has_it(&self.types[ty])?)));
        if let Some((ty, at)) = inherited {
            let Type { name: owner, attributes, .. } = &mut self.types[ty];
            let Attribute { name, ty, .. } = &mut attributes[at];
            if let (AttributeType::Sql(old), AttributeType::Sql(wanted)) = (ty, &new.ty)
                && let wider = wider_sql(old, wanted)
                && wider != *old
            {
                self.remarks.push(format!(
                    "attribute \"{owner}.{name}\" now has type {wider}, and had {old}"
                ));
                *old = wider;
            }
            return;
        }
        if owner < self.before.len() {
            self.remarks
                .push(format!("added attribute \"{}.{}\"", self.types[owner].name, new.name));
        }
        self.types[owner].attributes.push(new);
    }
}
