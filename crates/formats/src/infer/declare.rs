//! The schema that fits a census.

use std::collections::BTreeSet;

use gt_core::{Bounds, Error, Name, Result, SqlState};
use rustc_hash::FxHashSet;

use super::census::{Census, Edges, Group};
use super::hierarchy::{Hierarchy, ROOT};
use super::marks::{INFERRED, STAND_IN};
use super::names::{self, FILE_ID, IS_UNDIRECTED, Tables};
use super::values::ValueType;
use crate::Nature;
use gt_lang::print::declarations::{Attribute, AttributeType, Edge, Role, Schema, Shape, Type};

struct Builder<'a> {
    census: &'a Census,
    hierarchy: Hierarchy,
    class_names: Vec<Name>,
    labels: Vec<Name>,
    tables: Tables,
    remark: &'a mut dyn FnMut(String),
}

pub fn schema(census: &Census, remark: &mut dyn FnMut(String)) -> Result<Schema> {
    let hierarchy = Hierarchy::new(census);
    let class_names = name_all("type", hierarchy.classes.iter().map(|it| &*it.word), remark);
    let labels = name_all("label", census.edges.keys().map(|it| &**it), remark);
    let tables = Tables::default();
    let mut builder = Builder { census, hierarchy, class_names, labels, tables, remark };

    // Ends come first, because they decide which classes are below the root.
    let (mut roles, mut edges) = (Vec::new(), Vec::new());
    for (index, group) in census.edges.values().enumerate() {
        match builder.relations_with_role(index) {
            Some(relations) => roles.push((index, relations, builder.end(index, 1)?)),
            None => edges.push((index, group, [builder.end(index, 0)?, builder.end(index, 1)?])),
        }
    }
    let mut types = builder.node_types();
    for (index, relations, participant) in roles {
        for relation in relations {
            let name = builder.labels[index].clone();
            let table = builder.table(&name, &types[relation].name.folded, false);
            let (participant, bounds) = (participant.clone(), Some(Bounds::default()));
            if let Shape::Relation(roles) = &mut types[relation].shape {
                roles.push(Role {
                    name,
                    participant,
                    bounds,
                    is_ordered: true,
                    table,
                    attributes: Vec::new(),
                });
            }
        }
    }
    types.extend(edges.into_iter().map(|(index, group, ends)| builder.edge(index, group, ends)));
    if builder.hierarchy.descendants(ROOT).count() == 1 {
        types.remove(ROOT);
    } else {
        let root = &types[ROOT].name;
        (builder.remark)(format!("added the abstract type \"{root}\" as a common supertype"));
    }
    Ok(Schema { enums: Vec::new(), types })
}

/// Gives a directed edge type the attribute that tells its undirected edges, unless it has it.
pub fn mark_undirected_edges(
    ty: &Name,
    attributes: &mut Vec<Attribute>,
    remark: &mut dyn FnMut(String),
) {
    if attributes.iter().any(|it| it.name.folded == IS_UNDIRECTED) {
        return;
    }
    remark(format!(
        "only some \"{ty}\" edges are undirected, so attribute \"{IS_UNDIRECTED}\" tells which"
    ));
    attributes.push(Attribute {
        name: Name::unquoted(IS_UNDIRECTED),
        ty: AttributeType::Sql("boolean".to_owned()),
        is_not_null: true,
        is_unique: false,
        is_indexed: false,
        default: Some("false".to_owned()),
    });
}

fn name_all<'a>(
    what: &str,
    words: impl Iterator<Item = &'a str>,
    remark: &mut dyn FnMut(String),
) -> Vec<Name> {
    let mut words: Vec<_> = words.enumerate().collect();
    words.sort_by_key(|(_, word)| names::precedence(word));
    let (mut taken, mut all) = (FxHashSet::default(), vec![Name::quoted(""); words.len()]);
    for (index, word) in words {
        all[index] = names::choose(word, |it| !taken.contains(it));
        taken.insert(all[index].folded.clone());
        names::remark(what, word, &all[index]).into_iter().for_each(&mut *remark);
    }
    all
}

impl Builder<'_> {
    fn table(&mut self, name: &Name, prefix: &str, is_subtype: bool) -> Option<String> {
        let table = self.tables.claim(name, prefix, is_subtype)?;
        (self.remark)(format!("type \"{name}\" is stored in table \"{table}\""));
        Some(table)
    }

    fn mark(&self, is_stand_in: bool) -> Option<String> {
        self.census.is_partial.then(|| if is_stand_in { STAND_IN } else { INFERRED }.to_owned())
    }

    fn is_mentioned(&self, class: usize) -> bool {
        let mut groups = self.census.nodes.values().zip(&self.hierarchy.class_of);
        groups.any(|(nodes, &own)| own == class && nodes.are_mentioned)
    }

    /// `None` if an edge is among them.
    fn classes(&self, groups: &BTreeSet<Group>) -> Option<BTreeSet<usize>> {
        let class = |group: &Group| match *group {
            Group::Nodes(index) => Some(self.hierarchy.class_of[index as usize]),
            Group::Edges(_) => None,
        };
        groups.iter().map(class).collect()
    }

    /// `None` unless the label can be declared as a role of each of its sources.
    fn relations_with_role(&self, index: usize) -> Option<BTreeSet<usize>> {
        let edges = &self.census.edges[index];
        let sources = self.classes(&edges.ends[0])?;
        let is_plain_relation = |&class: &usize| {
            self.hierarchy.classes[class].is_relation
                && self.hierarchy.descendants(class).count() == 1
        };
        let mut all_ends = self.census.edges.values().flat_map(|it| &it.ends);
        let is_role = edges.natures == [Nature::Role]
            && !edges.needs_attributes
            && sources.iter().all(is_plain_relation)
            && !all_ends.any(|it| it.contains(&Group::Edges(index as u32)));
        is_role.then_some(sources)
    }

    fn end(&mut self, index: usize, end: usize) -> Result<Name> {
        let groups = &self.census.edges[index].ends[end];
        if let Some(classes) = self.classes(groups) {
            return Ok(self.class_names[self.hierarchy.join(&classes)].clone());
        }
        match groups.first() {
            Some(&Group::Edges(only)) if groups.len() == 1 && only as usize != index => {
                Ok(self.labels[only as usize].clone())
            }
            _ => {
                let message = format!(
                    "cannot infer edge type \"{}\": no one type covers the edges and other \
                     elements at its {}",
                    self.labels[index],
                    ["source", "target"][end],
                );
                Err(Error::new(SqlState::FEATURE_NOT_SUPPORTED, message)
                    .with_hint("Give the edges that end at edges a label of their own."))
            }
        }
    }

    fn node_types(&mut self) -> Vec<Type> {
        let declared = self.hierarchy.attributes();
        let below: Vec<Vec<_>> = (0..self.class_names.len())
            .map(|it| self.hierarchy.descendants(it).collect())
            .collect();
        let attributes = self.attributes(&declared, &below);
        let mut types = Vec::new();
        for (class, attributes) in attributes.into_iter().enumerate() {
            let name = self.class_names[class].clone();
            let supertypes = self.hierarchy.supertypes(class);
            types.push(Type {
                is_enforced: false,
                table: self.table(&name, "node", !supertypes.is_empty()),
                name,
                comment: self.mark(self.is_mentioned(class)),
                is_abstract: class == ROOT,
                supertypes: supertypes.iter().map(|&it| self.class_names[it].clone()).collect(),
                attributes,
                shape: match self.hierarchy.classes[class].is_relation {
                    true => Shape::Relation(Vec::new()),
                    false => Shape::Node,
                },
            });
        }
        types
    }

    /// Per owner, with names that clash in none of the types `below` it.
    fn attributes(
        &mut self,
        declared: &[(usize, String, ValueType)],
        below: &[Vec<usize>],
    ) -> Vec<Vec<Attribute>> {
        let mut order: Vec<_> = declared.iter().enumerate().collect();
        order.sort_by_key(|(_, (_, word, _))| names::precedence(word));
        let (mut columns, mut named) = (FxHashSet::default(), Vec::new());
        for (index, (owner, word, ty)) in order {
            let needed = |folded: &str| {
                let column = gt_lang::column_name(folded);
                below[*owner].iter().map(move |&it| (it, column.clone()))
            };
            let name = names::choose(word, |it| !needed(it).any(|it| columns.contains(&it)));
            columns.extend(needed(&name.folded));
            names::remark("attribute", word, &name).into_iter().for_each(&mut *self.remark);
            let column = gt_lang::column_name(&name.folded);
            if column != name.folded {
                (self.remark)(format!("attribute \"{name}\" is stored in column \"{column}\""));
            }
            named.push((index, *owner, name, ty.sql()));
        }
        named.sort_by_key(|it| it.0);
        let mut attributes = vec![Vec::new(); below.len()];
        for (_, owner, name, ty) in named {
            attributes[owner].push(Attribute {
                is_indexed: name.spelled == FILE_ID,
                name,
                ty: AttributeType::Sql(ty),
                is_not_null: false,
                is_unique: false,
                default: None,
            });
        }
        attributes
    }

    fn edge(&mut self, index: usize, edges: &Edges, ends: [Name; 2]) -> Type {
        let name = self.labels[index].clone();
        let is_undirected = edges.natures == [Nature::Undirected];
        let declared: Vec<_> = edges.fields.iter().map(|(it, ty)| (0, it.clone(), *ty)).collect();
        let mut attributes = self.attributes(&declared, &[vec![0]]).concat();
        if !is_undirected && edges.natures.contains(&Nature::Undirected) {
            mark_undirected_edges(&name, &mut attributes, self.remark);
        }
        Type {
            is_enforced: false,
            table: self.table(&name, &ends[0].folded, false),
            name,
            comment: self.mark(false),
            is_abstract: false,
            supertypes: Vec::new(),
            attributes,
            shape: Shape::Edge(Edge {
                ends: ends.map(|it| (it, Bounds::default())),
                is_unique: false,
                is_undirected,
                is_containment: edges.natures == [Nature::Containment],
                is_ordered: false,
                is_column: false,
                opposite: None,
            }),
        }
    }
}
