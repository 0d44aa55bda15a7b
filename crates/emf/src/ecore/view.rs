//! Any metamodel as Ecore sees it: packages, classes and features, under the names that files use.

use gt_core::{AttrId, End, Name, TypeId};
use gt_lang::DeclaredTypes;
use rustc_hash::{FxHashMap, FxHashSet};

use super::notes::Note;
use super::package_notes::PLACEHOLDER;
use super::packages::{Package, Packages};
use super::{datatypes, names};

pub struct View<'a> {
    pub metamodel: &'a DeclaredTypes,
    pub is_from_ecore: bool,
    /// At least one. A package comes after its parent.
    pub packages: Vec<Package>,
    /// Per type. Only those that are `is_written` are in a file that gt writes.
    pub classes: Vec<Class>,
    pub enums: Vec<Enum>,
    pub features: Vec<Feature>,
}

#[derive(Default)]
pub struct Class {
    pub name: String,
    pub package: usize,
    /// A node type, or an edge type whose edges are more than a reference can be.
    pub is_written: bool,
    /// It stands for Ecore's `EObject`.
    pub is_built_in: bool,
    pub note: Note,
    /// Inherited ones first, and then in the order of the `.ecore` file.
    pub features: Vec<usize>,
    pub by_name: FxHashMap<String, usize>,
}

pub struct Enum {
    pub name: String,
    pub package: usize,
    /// Per value, how a model spells it.
    pub literals: Vec<String>,
    pub notes: Vec<Note>,
    pub note: Note,
    /// False for one that only holds the notes of a package.
    pub is_written: bool,
}

pub struct Feature {
    pub name: String,
    pub owner: TypeId,
    pub role: Role,
    pub is_many: bool,
    /// False for the references that only a reader accepts in place of an edge's class.
    pub is_written: bool,
    /// Its class is from an `.ecore` file, which does not declare it.
    pub is_added: bool,
    /// For an attribute, the package and the name of its `EDataType`, unless that is built in.
    pub data_type: Option<(usize, String)>,
    pub note: Note,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Role {
    /// With the name of Ecore's type for its values.
    Attribute(AttrId, &'static str),
    /// The edges of a type, seen from this end.
    Edges(TypeId, End),
    /// One end of an edge that is an object.
    End(End),
}

impl<'a> View<'a> {
    pub fn new(metamodel: &'a DeclaredTypes, graph_name: &str) -> Self {
        let mut packages = Packages::new(metamodel, graph_name);
        let mut view = Self {
            metamodel,
            is_from_ecore: !packages.is_empty(),
            packages: Vec::new(),
            classes: metamodel.types.iter().map(|_| Class::default()).collect(),
            enums: Vec::new(),
            features: Vec::new(),
        };
        // Names must not depend on the order in which the types were defined.
        let mut types: Vec<_> = metamodel.type_ids().collect();
        types.sort_by_key(|&ty| {
            let source = metamodel.end_types(ty).next().map(|it| &metamodel[it].name.folded);
            (source, metamodel[ty].ancestors.len(), &metamodel[ty].name.folded)
        });
        view.add_classifiers(&types, &mut packages);
        view.add_features(&types, &packages);
        view.packages = packages.finish();
        view
    }

    pub fn class(&self, ty: TypeId) -> &Class {
        &self.classes[ty.index()]
    }

    pub fn package(&self, ty: TypeId) -> &Package {
        &self.packages[self.class(ty).package]
    }

    /// The package, its parent, and so on.
    pub fn enclosing(&self, package: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(package), |&it| self.packages[it].parent)
    }

    pub fn root_package(&self, package: usize) -> usize {
        self.enclosing(package).last().unwrap_or(package)
    }

    /// The way from its root package to a package: `/core/util`, or nothing.
    pub fn path(&self, package: usize) -> String {
        let below =
            self.enclosing(package).map(|it| &self.packages[it]).filter(|it| it.parent.is_some());
        below.fold(String::new(), |path, it| format!("/{}{path}", it.name))
    }

    pub fn name_in_gt(&self, feature: &Feature) -> Option<&'a Name> {
        match feature.role {
            Role::Attribute(id, _) => Some(&self.metamodel[id].name),
            Role::Edges(ty, End::Source) => Some(&self.metamodel[ty].name),
            Role::Edges(ty, End::Target) => self.metamodel.surface(ty).opposite.as_ref(),
            Role::End(_) => None,
        }
    }

    /// The type of the objects that a feature leads to.
    pub fn target(&self, feature: &Feature) -> Option<TypeId> {
        let (ty, end) = match feature.role {
            Role::Attribute(..) => return None,
            Role::Edges(ty, end) => (ty, end.other()),
            Role::End(end) => (feature.owner, end),
        };
        Some(self.metamodel.end_type(ty, end))
    }

    pub fn is_containment(&self, feature: &Feature) -> bool {
        matches!(feature.role, Role::Edges(ty, End::Source)
            if self.metamodel.is_containment(ty))
    }

    /// It is its own opposite, so each edge is written at both its ends.
    pub fn is_symmetric(&self, feature: &Feature) -> bool {
        feature.note.get("symmetric").is_some()
    }

    fn add_classifiers(&mut self, types: &[TypeId], packages: &mut Packages) {
        let (metamodel, mut taken) = (self.metamodel, FxHashSet::default());
        let mut place = |package: usize, note: &Note, name: &str| {
            let name = note.get("name").unwrap_or(name);
            let claim = |it: &str| taken.insert((package, it.to_owned()));
            (names::numbered(&names::for_xml(name), claim), package)
        };
        for (index, declared) in metamodel.enums.iter().enumerate() {
            let placeholder = Note::all(&declared.comment).find(|it| it.topic == PLACEHOLDER);
            let is_written = placeholder.is_none();
            let note = placeholder.unwrap_or_else(|| Note::find(&declared.comment, "enum", ""));
            let (name, package) =
                place(packages.of_enum(index, &note), &note, &declared.name.spelled);
            let notes = Note::all(&declared.comment).filter(|note| note.topic == "literal");
            let mut notes: FxHashMap<_, _> = notes.map(|it| (it.subject.clone(), it)).collect();
            let notes: Vec<_> =
                declared.values.iter().map(|it| notes.remove(it).unwrap_or_default()).collect();
            let literals = (notes.iter().zip(&declared.values))
                .map(|(note, value)| note.get("literal").or(note.get("name")).unwrap_or(value))
                .map(str::to_owned)
                .collect();
            self.enums.push(Enum { name, package, literals, notes, note, is_written });
        }
        let ends = FxHashSet::from_iter(types.iter().flat_map(|&ty| metamodel.end_types(ty)));
        for &id in types {
            let (ty, class) = (&metamodel[id], &mut self.classes[id.index()]);
            class.is_written = ty.edge.as_ref().is_none_or(|edge| {
                let may_be_parallel = !(edge.is_unique || edge.is_containment)
                    && edge.ends.iter().all(|end| !end.is_exclusive);
                ty.is_abstract
                    || ty.ancestors.len() + ty.descendants.len() > 2
                    || ty.attributes.iter().any(|&it| !metamodel.is_position(it))
                    || ends.contains(&id)
                    // Ecore allows duplicates only in a reference that has no opposite.
                    || (may_be_parallel && metamodel.surface(id).opposite.is_some() && !self.is_from_ecore)
            });
            if class.is_written {
                class.note = Note::find(&ty.comment, "class", "");
                class.is_built_in = class.note.get("builtIn").is_some()
                    && ty.is_abstract
                    && ty.attributes.is_empty();
                (class.name, class.package) = match class.is_built_in {
                    true => ("EObject".to_owned(), 0),
                    false => {
                        place(packages.of_class(id, &class.note), &class.note, &ty.name.spelled)
                    }
                };
            }
        }
    }

    fn add_features(&mut self, types: &[TypeId], packages: &Packages) {
        let metamodel = self.metamodel;
        let mut wanted = Vec::new();
        for &id in types {
            let (ty, is_class) = (&metamodel[id], self.class(id).is_written);
            let mut want = |name: &str, owner, role, is_many, is_written, note: Note| {
                let data_type = note.get("eType").and_then(|it| packages.data_type(owner, it));
                let (name, is_added) = (name.to_owned(), false);
                wanted.push(Feature {
                    name,
                    owner,
                    role,
                    is_many,
                    is_written,
                    is_added,
                    data_type,
                    note,
                });
            };
            for own in metamodel.own_attributes(id).filter(|_| is_class) {
                let attribute = &metamodel[own];
                let sql = attribute.ty.canonical().trim_end_matches("[]");
                let type_name = datatypes::ecore_name(sql, attribute.default.is_some());
                let (name, role) = (&attribute.name.spelled, Role::Attribute(own, type_name));
                let note = Note::find(&ty.comment, "attribute", name);
                want(name, id, role, attribute.ty.is_array(), true, note);
            }
            let Some(edge) = &ty.edge else { continue };
            let sides = [
                (End::Source, Some(&ty.name), "reference", "source"),
                (End::Target, metamodel.surface(id).opposite.as_ref(), "opposite", "target"),
            ];
            for (end, label, topic, end_name) in sides {
                if is_class && ty.supertypes.is_empty() {
                    want(end_name, id, Role::End(end), false, true, Note::default());
                }
                if let Some(label) = label {
                    let (at, note) = (&edge.ends[end.index()], Note::find(&ty.comment, topic, ""));
                    let role = Role::Edges(id, end);
                    want(&label.spelled, at.ty, role, !at.is_exclusive, !is_class, note);
                }
            }
        }
        wanted.sort_by_key(|it| (!it.is_written, !matches!(it.role, Role::Attribute(..))));
        let mut aliases = Vec::new();
        for mut feature in wanted {
            let (index, holders) = (self.features.len(), &metamodel[feature.owner].descendants);
            let original = feature.note.get("name").unwrap_or(&feature.name).to_owned();
            // In a child element, `href` marks a reference.
            let name = names::numbered(&names::for_xml(&original), |name| {
                (name != "href" || self.is_from_ecore)
                    && holders.iter().all(|&ty| !self.class(ty).by_name.contains_key(name))
            });
            for ty in holders {
                self.classes[ty.index()].by_name.insert(name.clone(), index);
                self.classes[ty.index()].features.push(index);
            }
            aliases.extend((name != original).then_some((index, original)));
            feature.name = name;
            self.features.push(feature);
        }
        for (index, original) in aliases {
            for ty in &metamodel[self.features[index].owner].descendants {
                self.classes[ty.index()].by_name.entry(original.clone()).or_insert(index);
            }
        }
        self.follow_lists();
    }

    /// A class from an `.ecore` file lists its features, unless gt 0.1 read that file.
    fn follow_lists(&mut self) {
        let metamodel = self.metamodel;
        let has_list =
            |class: &Class| class.note.get("package").is_some_and(|it| !it.starts_with('/'));
        let mut listed = FxHashMap::default();
        for (class, ty) in self.classes.iter().zip(metamodel.type_ids()) {
            listed
                .extend(class.note.list("features").enumerate().map(|(at, name)| ((ty, name), at)));
        }
        let mut places = Vec::new();
        for feature in &mut self.features {
            let declared = feature.note.get("name").map_or(feature.name.clone(), names::for_xml);
            let (owner, place) = (feature.owner, listed.get(&(feature.owner, &*declared)).copied());
            let class = &self.classes[owner.index()];
            feature.is_added = place.is_none() && (has_list(class) || class.is_built_in);
            places.push(place.map(|place| (metamodel[owner].ancestors.len(), owner, place)));
        }
        for class in &mut self.classes {
            class.features.sort_by_key(|&it| (places[it].is_none(), places[it]));
        }
    }
}
