//! Packages, classes and enums as declarations.

use gt_core::{Name, Result, derived_name};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};

use super::notes::Note;
use super::tree::{Kind, Referent, Tree};
use super::{datatypes, features, names};
use gt_lang::print::declarations::{Enum, Schema, Shape, Type};

const MOST_ANCESTORS: usize = 250;
const MOST_PACKAGE_PATH_BYTES: usize = 1_000;

/// Stands among the parts for Ecore's class of all objects.
pub const E_OBJECT: usize = usize::MAX;

/// The maps are keyed by the parts of the tree.
pub struct Builder<'a> {
    pub tree: &'a Tree<'a>,
    pub remark: &'a mut dyn FnMut(String),
    pub classes: IndexMap<usize, Type>,
    pub enums: IndexMap<usize, Enum>,
    /// A class is among its own descendants and ancestors.
    pub descendants: FxHashMap<usize, Vec<usize>>,
    pub ancestor_counts: FxHashMap<usize, usize>,
    /// How a reference within the file spells each package: `/`, `//core` or `/1`.
    pub paths: IndexMap<usize, String>,
    /// The names that are taken in the graph's schema.
    pub tables: FxHashSet<String>,
    /// The name in gt of each feature that is kept.
    pub feature_names: FxHashMap<usize, Name>,
}

pub fn schema<'a>(tree: &'a Tree<'a>, remark: &'a mut dyn FnMut(String)) -> Result<Schema> {
    let mut builder = Builder {
        tree,
        remark,
        classes: IndexMap::new(),
        enums: IndexMap::new(),
        descendants: FxHashMap::default(),
        ancestor_counts: FxHashMap::default(),
        paths: package_paths(tree)?,
        tables: FxHashSet::default(),
        feature_names: FxHashMap::default(),
    };
    builder.add_classifiers();
    builder.add_inheritance()?;
    builder.note_packages();
    let edges = features::add(&mut builder)?;
    Ok(Schema {
        enums: builder.enums.into_values().collect(),
        types: builder.classes.into_values().chain(edges).collect(),
    })
}

fn package_paths(tree: &Tree) -> Result<IndexMap<usize, String>> {
    let mut paths = IndexMap::<usize, String>::new();
    for package in tree.all(Kind::Package) {
        let path = match tree.parts[package].parent {
            Some(parent) => {
                format!("{}/{}", paths[&parent], names::for_xml(tree.parts[package].name()))
            }
            None if tree.roots.len() == 1 => "/".to_owned(),
            None => format!("/{}", tree.roots.partition_point(|&root| root < package)),
        };
        if path.len() > MOST_PACKAGE_PATH_BYTES {
            return Err(tree.past_limit(package, "packages are nested too deeply".to_owned()));
        }
        paths.insert(package, path);
    }
    Ok(paths)
}

fn node(name: Name, comment: Option<String>, is_abstract: bool) -> Type {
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
    fn claim(&mut self, name: &str, is_enum: bool) -> bool {
        let folded = name.to_ascii_lowercase();
        let needed = [derived_name(&folded, "_own"), folded];
        let is_free = !(is_enum && datatypes::is_sql_name(&needed[1]))
            && needed.iter().all(|it| !self.tables.contains(it));
        if is_free {
            self.tables.extend(needed);
        }
        is_free
    }

    fn add_classifiers(&mut self) {
        let tree = self.tree;
        let is_enum = |part: usize| tree.parts[part].kind == Kind::Enum;
        // gt has no empty enum, so attributes of one are text.
        let enums = tree.all(Kind::Enum).filter(|&it| !tree.parts[it].children.is_empty());
        let all: Vec<_> = tree.all(Kind::Class).chain(enums).collect();
        // All that can keep their names do so before any new name is made up, and the order of
        // the classes in the file has no say in which ones these are.
        let mut sorted = all.clone();
        sorted.sort_by_key(|&part| (tree.owner(part), tree.parts[part].name()));
        let (mut first_packages, mut kept) = (FxHashMap::default(), FxHashSet::default());
        for part in sorted {
            let name = tree.parts[part].name();
            first_packages.entry(name.to_ascii_lowercase()).or_insert(tree.owner(part));
            if names::legal(name) == name && self.claim(name, is_enum(part)) {
                kept.insert(part);
            }
        }
        for part in all {
            let (declared, package) = (&tree.parts[part], tree.owner(part));
            let topic = if is_enum(part) { "enum" } else { "class" };
            let mut name = declared.name().to_owned();
            if !kept.contains(&part) {
                if first_packages[&name.to_ascii_lowercase()] != package {
                    name = format!("{}_{name}", tree.parts[package].name());
                }
                name = names::numbered(&names::legal(&name), |it| self.claim(it, is_enum(part)));
                self.remark_renaming(topic, part, &name);
            }
            let (mut note, mut comment) = (Note::new(topic, ""), None);
            note.keep("name", Some(declared.name()), &name);
            note.keep("package", Some(&self.paths[&package]), &self.paths[0]);
            note.keep("interface", declared.get("interface"), "false");
            note.add_to(&mut comment);
            let name = names::name(&name);
            if is_enum(part) {
                let values = self.enum_values(part, &mut comment);
                self.enums.insert(part, Enum { name, comment, values });
            } else {
                let is_abstract = declared.is("abstract") || declared.is("interface");
                self.classes.insert(part, node(name, comment, is_abstract));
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

    /// The class that a supertype or a reference's type is.
    pub fn class(&self, from: usize, referent: Option<Referent>) -> Result<usize> {
        let tree = self.tree;
        match referent {
            Some(Referent::Part(part)) if self.classes.contains_key(&part) => Ok(part),
            Some(Referent::Ecore("EObject")) | None => Ok(E_OBJECT),
            Some(Referent::Ecore(_)) => Err(tree.parts[from].other_file("Ecore.ecore")),
            Some(Referent::XmlType(_)) => Err(tree.parts[from].other_file("XMLType.ecore")),
            Some(Referent::Part(part)) => {
                Err(tree.error(from, format!("\"{}\" is not a class", tree.describe(part))))
            }
        }
    }

    fn add_inheritance(&mut self) -> Result<()> {
        let tree = self.tree;
        let mut needs_root = false;
        for reference in tree.all(Kind::Reference).filter(|&it| !features::is_computed(tree, it)) {
            needs_root |= self.class(reference, tree.type_of(reference)?)? == E_OBJECT;
        }
        let mut supertypes = FxHashMap::default();
        for class in tree.all(Kind::Class) {
            let mut own = IndexSet::new();
            for referent in tree.referents(class, "eSuperTypes")? {
                own.insert(self.class(class, Some(referent))?);
            }
            own.shift_remove(&E_OBJECT);
            own.extend((own.is_empty() && needs_root).then_some(E_OBJECT));
            supertypes.insert(class, own);
        }
        if needs_root {
            self.add_root();
        }
        for class in tree.all(Kind::Class) {
            let names = supertypes[&class].iter().map(|it| self.classes[it].name.clone()).collect();
            self.classes[&class].supertypes = names;
            let (mut ancestors, mut next) = (IndexSet::from([class]), 0);
            while let Some(&ancestor) = ancestors.get_index(next) {
                next += 1;
                let above = supertypes.get(&ancestor).into_iter().flatten();
                let name = tree.parts[class].name();
                if above.clone().any(|&it| it == class) {
                    return Err(tree.error(class, format!("class \"{name}\" is its own supertype")));
                }
                if next > MOST_ANCESTORS {
                    let message = format!("class \"{name}\" has too many supertypes");
                    return Err(tree.past_limit(class, message));
                }
                ancestors.extend(above);
                self.descendants.entry(ancestor).or_default().push(class);
            }
            self.ancestor_counts.insert(class, ancestors.len());
        }
        Ok(())
    }

    fn add_root(&mut self) {
        let name = names::numbered("EObject", |it| self.claim(it, false));
        (self.remark)(format!(
            "every class extends \"{name}\", as a reference leads to any object"
        ));
        let (mut note, mut comment) = (Note::new("class", ""), None);
        note.keep("builtIn", Some("EObject"), "");
        note.add_to(&mut comment);
        self.classes.insert(E_OBJECT, node(names::name(&name), comment, true));
    }

    /// Packages and data types are no declarations, so the first class speaks for them.
    fn note_packages(&mut self) {
        let Some((_, first)) = self.classes.first_mut() else { return };
        let packages = self.paths.iter().map(|(&part, path)| (part, Note::new("package", path)));
        let data_types = self.tree.all(Kind::DataType).map(|part| {
            let name = names::for_xml(self.tree.parts[part].name());
            (part, Note::new("datatype", &format!("{}/{name}", self.paths[&self.tree.owner(part)])))
        });
        for (part, mut note) in packages.chain(data_types) {
            let part = &self.tree.parts[part];
            let prefix = part.get("nsPrefix").unwrap_or(part.name());
            note.keep("name", part.get("name"), "");
            let namespace = part.get("nsURI").filter(|it| !it.is_empty());
            note.keep("nsURI", namespace, &names::namespace(prefix));
            note.keep("nsPrefix", Some(prefix), part.name());
            note.keep("instanceClassName", part.get("instanceClassName"), "");
            note.add_to(&mut first.comment);
        }
    }
}
