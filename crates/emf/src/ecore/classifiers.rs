//! Classes and enums as declarations.

use gt_core::{Name, Result, derived_name};
use gt_lang::print::declarations::{Enum, Schema, Shape, Type};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};

use super::notes::Note;
use super::part::Kind;
use super::tree::Tree;
use super::view::View;
use super::{datatypes, features, names, xml_names};

/// Stands among the parts for Ecore's class of all objects.
pub const E_OBJECT: usize = usize::MAX;

/// The maps are keyed by the parts of the tree, and have the stored ones too.
pub struct Builder<'a> {
    pub tree: &'a Tree<'a>,
    /// What the graph has.
    pub view: &'a View<'a>,
    pub remark: &'a mut dyn FnMut(String),
    pub classes: IndexMap<usize, Type>,
    pub enums: IndexMap<usize, Enum>,
    /// The classes and enums that are to be defined: the new ones, and the stored ones that change.
    pub changed: FxHashSet<usize>,
    /// A class is among its own descendants and ancestors.
    pub descendants: FxHashMap<usize, Vec<usize>>,
    pub ancestor_counts: FxHashMap<usize, usize>,
    /// The names that are taken in the graph's schema.
    pub tables: FxHashSet<String>,
    /// The name in gt of each feature that is kept.
    pub feature_names: FxHashMap<usize, Name>,
}

pub fn schema<'a>(
    tree: &'a Tree<'a>,
    view: &'a View<'a>,
    remark: &'a mut dyn FnMut(String),
) -> Result<Schema> {
    let mut builder = Builder {
        tree,
        view,
        remark,
        classes: IndexMap::new(),
        enums: IndexMap::new(),
        changed: FxHashSet::default(),
        descendants: FxHashMap::default(),
        ancestor_counts: FxHashMap::default(),
        tables: FxHashSet::default(),
        feature_names: FxHashMap::default(),
    };
    builder.add_stored();
    builder.add_classifiers();
    builder.add_inheritance()?;
    builder.note_packages();
    let edges = features::add(&mut builder)?;
    tree.guesses.take().into_iter().for_each(&mut *builder.remark);
    let Builder { classes, enums, changed, .. } = builder;
    let classes = classes.into_iter().filter(|it| changed.contains(&it.0)).map(|it| it.1);
    Ok(Schema {
        enums: enums.into_iter().filter(|it| changed.contains(&it.0)).map(|it| it.1).collect(),
        types: classes.chain(edges).collect(),
    })
}

pub fn node(name: Name, comment: Option<String>, is_abstract: bool) -> Type {
    let (supertypes, attributes) = (Vec::new(), Vec::new());
    Type {
        name,
        comment,
        is_abstract,
        is_enforced: false,
        supertypes,
        table: None,
        attributes,
        shape: Shape::Node,
    }
}

impl Builder<'_> {
    /// Takes the name of a type's table, and of the one that it has as a subtype.
    pub fn claim(&mut self, name: &str, is_enum: bool) -> bool {
        let folded = name.to_ascii_lowercase();
        let needed = [derived_name(&folded, "_own"), folded];
        let is_free = !(is_enum && datatypes::is_sql_name(&needed[1]))
            && needed.iter().all(|it| !self.tables.contains(it));
        if is_free {
            self.tables.extend(needed);
        }
        is_free
    }

    fn add_stored(&mut self) {
        let (tree, metamodel) = (self.tree, self.view.metamodel);
        for ty in &metamodel.types {
            if ty.edge.is_none() {
                self.tables.extend([derived_name(&ty.table, "_own"), ty.name.folded.clone()]);
            }
            self.tables.insert(ty.table.clone());
        }
        self.tables.extend(metamodel.enums.iter().map(|it| it.name.folded.clone()));
        let schema = Schema::of(metamodel);
        let declared = metamodel.type_ids().filter(|&ty| !metamodel.surface(ty).is_role);
        let mut declared: FxHashMap<_, _> = declared.zip(schema.types).collect();
        for part in tree.all(Kind::Class).filter(|&it| tree.is_stored(it)) {
            let Some(ty) = tree.stored_type(part) else { continue };
            let role = || node(metamodel[ty].name.clone(), None, false);
            self.classes.insert(part, declared.remove(&ty).unwrap_or_else(role));
        }
        for part in tree.all(Kind::Enum).filter(|&it| tree.is_stored(it)) {
            self.enums
                .extend(tree.stored_index(part).map(|it| (part, metamodel.enums[it].clone())));
        }
    }

    /// The name and the table of the type that a class or an enum replaces.
    fn earlier_names(&self, part: usize) -> Option<(Name, Option<String>)> {
        let (index, metamodel) = (self.tree.stored_index(part)?, self.view.metamodel);
        let (name, table) = match self.tree.parts[part].kind {
            Kind::Enum => (&metamodel.enums[index].name, None),
            _ => (&metamodel.types[index].name, Some(&metamodel.types[index])),
        };
        let table = table.filter(|it| it.table != name.folded && !it.storage.is_adopted());
        let declared = names::name(self.tree.parts[part].name());
        let name = if declared.folded == name.folded { declared } else { name.clone() };
        Some((name, table.map(|it| it.table.clone())))
    }

    /// Chooses each new classifier's name, and its table where only a stored edge type has the name.
    fn choose_names(&mut self, all: &[usize]) -> FxHashMap<usize, (Name, Option<String>)> {
        let (tree, metamodel) = (self.tree, self.view.metamodel);
        let is_enum = |part: usize| tree.parts[part].kind == Kind::Enum;
        let mut chosen: FxHashMap<_, _> =
            all.iter().filter_map(|&it| Some((it, self.earlier_names(it)?))).collect();
        let nodes = metamodel.types.iter().filter(|it| it.edge.is_none()).map(|it| &it.name);
        let stored = nodes.chain(metamodel.enums.iter().map(|it| &it.name));
        let mut first_packages: FxHashMap<_, _> =
            stored.map(|it| (it.folded.clone(), None)).collect();
        // All that can keep their names do so before any new name is made up, and the order of
        // the classes in the file has no say in which ones these are.
        let mut sorted = Vec::from_iter(all.iter().copied().filter(|it| !chosen.contains_key(it)));
        sorted.sort_by_key(|&part| (tree.owner(part), tree.parts[part].name()));
        let edges = metamodel.types.iter().filter(|it| it.edge.is_some());
        let mut edge_tables: FxHashSet<_> = edges.map(|it| &*it.table).collect();
        let qualified =
            |part| format!("{}_{}", tree.parts[tree.owner(part)].name(), tree.parts[part].name());
        for part in sorted {
            let name = tree.parts[part].name();
            let folded = name.to_ascii_lowercase();
            let first = *first_packages.entry(folded.clone()).or_insert(Some(tree.owner(part)));
            if names::legal(name) != name {
                continue;
            } else if self.claim(name, is_enum(part)) {
                chosen.insert(part, (names::name(name), None));
            } else if first.is_some() && !is_enum(part) && edge_tables.remove(&*folded) {
                let base = names::legal(&qualified(part)).to_ascii_lowercase();
                let table = names::numbered(&base, |it| self.claim(it, false));
                (self.remark)(format!(
                    "class \"{}\" has the table \"{table}\", as an edge type has \"{folded}\"",
                    tree.describe(part)
                ));
                chosen.insert(part, (names::name(name), Some(table)));
            }
        }
        for &part in all {
            chosen.entry(part).or_insert_with(|| {
                let name = tree.parts[part].name();
                let is_first = first_packages[&name.to_ascii_lowercase()] == Some(tree.owner(part));
                let base = names::legal(&if is_first { name.to_owned() } else { qualified(part) });
                let name = names::numbered(&base, |it| self.claim(it, is_enum(part)));
                self.remark_renaming(if is_enum(part) { "enum" } else { "class" }, part, &name);
                (names::name(&name), None)
            });
        }
        chosen
    }

    fn add_classifiers(&mut self) {
        let tree = self.tree;
        // gt has no empty enum, so attributes of one are text.
        let enums = tree.all_new(Kind::Enum).filter(|&it| !tree.parts[it].children.is_empty());
        let all: Vec<_> = tree.all_new(Kind::Class).chain(enums).collect();
        let mut chosen = self.choose_names(&all);
        for (part, (name, table)) in all.into_iter().filter_map(|it| chosen.remove_entry(&it)) {
            let (declared, is_enum) = (&tree.parts[part], tree.parts[part].kind == Kind::Enum);
            let (mut note, mut comment) =
                (Note::new(if is_enum { "enum" } else { "class" }, ""), None);
            note.keep("name", Some(declared.name()), &name.spelled);
            note.keep("package", Some(&tree.keys[&tree.owner(part)]), "");
            note.keep("interface", declared.get("interface"), "false");
            note.keep("xmi:id", declared.get("xmi:id"), "");
            xml_names::keep(&mut note, declared);
            self.changed.insert(part);
            if is_enum {
                note.add_to(&mut comment);
                let values = self.enum_values(part, &mut comment);
                self.enums.insert(part, Enum { name, comment, values });
            } else {
                let kept = declared.children.iter().filter(|&&it| features::is_kept(tree, it));
                let kept = Vec::from_iter(kept.map(|&it| names::for_xml(tree.parts[it].name())));
                note.keep("features", Some(&kept.join(" ")), "");
                note.add_to(&mut comment);
                let is_abstract = declared.is("abstract") || declared.is("interface");
                self.classes.insert(part, Type { table, ..node(name, comment, is_abstract) });
            }
        }
    }

    pub fn remark_renaming(&mut self, what: &str, part: usize, name: &str) {
        let declared = self.tree.describe(part);
        (self.remark)(format!(
            "{what} \"{declared}\" is named \"{name}\", as its name is not free"
        ));
    }

    fn enum_values(&mut self, part: usize, comment: &mut Option<String>) -> Vec<String> {
        let mut values = IndexSet::new();
        for (index, &child) in self.tree.parts[part].children.iter().enumerate() {
            let literal = &self.tree.parts[child];
            let value =
                names::numbered(&names::legal(literal.name()), |it| values.insert(it.to_owned()));
            if value != literal.name() {
                self.remark_renaming("literal", child, &value);
            }
            let mut note = Note::new("literal", &value);
            note.keep("name", Some(literal.name()), &value);
            note.keep("literal", literal.get("literal"), literal.name());
            note.keep("value", literal.get("value").or(Some("0")), &index.to_string());
            note.add_to(comment);
        }
        values.into_iter().collect()
    }
}
