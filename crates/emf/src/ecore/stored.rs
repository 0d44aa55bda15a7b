//! How the files of an import meet the types that the graph has.

use gt_core::{Error, Result, SqlState, TypeId};
use rustc_hash::FxHashMap;

use super::names;
use super::part::Kind;
use super::tree::Tree;
use super::view::{Feature, View};

impl Tree<'_> {
    /// Of a stored part, or of the one that a new part replaces: its place among the view's classes,
    /// enums or features.
    pub fn stored_index(&self, part: usize) -> Option<usize> {
        let stored = if self.is_stored(part) { part } else { *self.predecessors.get(&part)? };
        self.parts[stored].get("gt:index")?.parse().ok()
    }

    pub fn stored_type(&self, class: usize) -> Option<TypeId> {
        self.stored_index(class).map(|index| TypeId(index as u32))
    }

    pub fn stored_feature<'v>(&self, feature: usize, view: &'v View) -> Option<&'v Feature> {
        view.features.get(self.stored_index(feature)?)
    }

    /// Finds what each new class, enum and feature replaces: the one of its name in its own
    /// package, or else a type of that name which belongs to no `.ecore` file.
    pub fn find_predecessors(&mut self, view: &View, remark: &mut dyn FnMut(String)) -> Result<()> {
        let own = view.packages.iter().find(|it| it.is_own).map(|it| &it.key);
        let classifiers = || self.all(Kind::Class).chain(self.all(Kind::Enum));
        let identity = |part: usize| {
            let (key, part) = (&self.keys[&self.owner(part)], &self.parts[part]);
            (key, part.kind, names::for_xml(part.name()))
        };
        let folded =
            |part: usize| (self.parts[part].kind, self.parts[part].name().to_ascii_lowercase());
        let (mut packaged, mut unpackaged) = (FxHashMap::default(), FxHashMap::default());
        for part in classifiers().filter(|&it| self.is_stored(it)) {
            let is_edge = |ty: TypeId| {
                self.parts[part].kind == Kind::Class && view.metamodel[ty].edge.is_some()
            };
            if self.stored_type(part).is_some_and(is_edge) {
                continue;
            }
            match Some(identity(part).0) == own {
                true => unpackaged.insert(folded(part), part),
                false => packaged.insert(identity(part), part),
            };
        }
        let (mut pairs, mut files) = (Vec::new(), FxHashMap::default());
        for part in classifiers().filter(|&it| !self.is_stored(it)) {
            let file = self.parts[part].file;
            if *files.entry(identity(part)).or_insert(file) != file {
                return Err(self.declared_twice(part));
            }
            if let Some(old) = packaged.remove(&identity(part)) {
                pairs.push((old, part));
            } else if let Some(old) = unpackaged.remove(&folded(part)) {
                let (new, old_name) = (self.describe(part), self.parts[old].name());
                remark(format!(
                    "\"{new}\" replaces the type \"{old_name}\", which is from no package"
                ));
                pairs.push((old, part));
            }
        }
        for (old, new) in pairs {
            self.pair(old, new);
            self.pair_features(old, new, view);
        }
        Ok(())
    }

    /// A class may have several features of one name, which then go by their order.
    fn pair_features(&mut self, old: usize, new: usize, view: &View) {
        let mut earlier = FxHashMap::<_, Vec<_>>::default();
        for &part in self.parts[old].children.iter().rev() {
            let declared = self.stored_feature(part, view).and_then(|it| it.note.get("name"));
            let name = names::for_xml(declared.unwrap_or(self.parts[part].name()));
            earlier.entry((self.parts[part].kind, name)).or_default().push(part);
        }
        for part in self.parts[new].children.clone() {
            let key = (self.parts[part].kind, names::for_xml(self.parts[part].name()));
            if let Some(old) = earlier.get_mut(&key).and_then(Vec::pop) {
                self.pair(old, part);
            }
        }
    }

    fn pair(&mut self, old: usize, new: usize) {
        self.successors.insert(old, new);
        self.predecessors.insert(new, old);
    }

    fn declared_twice(&self, part: usize) -> Error {
        let (key, tag) = (&self.keys[&self.owner(part)], &self.parts[part].tag);
        let message =
            format!("two files declare \"{}\" in package \"{key}\"", self.parts[part].name());
        let error = Error::new(SqlState::DUPLICATE_OBJECT, message)
            .with_hint("Leave one of them out, or give each package an nsURI of its own.");
        tag.text.locate(tag.at, error)
    }
}
