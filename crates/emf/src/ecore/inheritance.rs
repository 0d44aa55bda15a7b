//! Supertypes, and `EObject` as the root of all classes.

use gt_core::{Result, TypeId};
use gt_lang::print::declarations::constant_default;
use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::classifiers::{Builder, E_OBJECT, node};
use super::notes::Note;
use super::part::Kind;
use super::resolve::Referent;
use super::uri::ECORE;
use super::{features, names};

const MOST_ANCESTORS: usize = 250;

impl Builder<'_> {
    /// The class that a supertype or a reference's type is.
    pub fn class(&self, from: usize, referent: Option<Referent>) -> Result<usize> {
        let name = match referent {
            Some(Referent::Part(part)) if self.classes.contains_key(&part) => return Ok(part),
            Some(Referent::BuiltIn(ECORE, "EObject")) | None => return Ok(E_OBJECT),
            Some(Referent::BuiltIn(namespace, name)) => format!("{namespace}#//{name}"),
            Some(Referent::Part(part)) => self.tree.describe(part),
        };
        Err(self.tree.error(from, format!("\"{name}\" is not a class")))
    }

    pub fn add_inheritance(&mut self) -> Result<()> {
        let tree = self.tree;
        let stored_root =
            self.view.metamodel.type_ids().find(|&ty| self.view.class(ty).is_built_in);
        let mut needs_root = stored_root.is_some();
        for reference in tree.all_new(Kind::Reference).filter(|&it| features::is_kept(tree, it)) {
            needs_root |= self.class(reference, tree.type_of(reference)?)? == E_OBJECT;
        }
        if needs_root {
            self.add_root(stored_root);
        }
        let mut supertypes = FxHashMap::default();
        for class in tree.all(Kind::Class) {
            let mut own = IndexSet::new();
            for referent in tree.referents(class, "eSuperTypes")? {
                own.insert(self.class(class, Some(referent))?);
            }
            own.shift_remove(&E_OBJECT);
            if needs_root && own.is_empty() && self.may_extend_root(class) {
                own.insert(E_OBJECT);
                self.changed.insert(class);
            }
            if self.changed.contains(&class) {
                let names = own.iter().map(|it| self.classes[it].name.clone()).collect();
                self.classes[&class].supertypes = names;
            }
            supertypes.insert(class, own);
        }
        for class in tree.all(Kind::Class) {
            let (mut ancestors, mut next) = (IndexSet::from([class]), 0);
            while let Some(&ancestor) = ancestors.get_index(next) {
                next += 1;
                let above = supertypes.get(&ancestor).into_iter().flatten();
                let name = tree.parts[class].name();
                if above.clone().any(|&it| it == class) {
                    return Err(tree.error(class, format!("class \"{name}\" is its own supertype")));
                }
                if next > MOST_ANCESTORS && !tree.is_stored(class) {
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

    /// A stored class is declared again for this, so it must have nothing that would be lost by that.
    fn may_extend_root(&mut self, class: usize) -> bool {
        let (view, metamodel) = (self.view, self.view.metamodel);
        let Some(id) = self.tree.stored_type(class).filter(|_| self.tree.is_stored(class)) else {
            return true;
        };
        let ty = &metamodel[id];
        let is_class = ty.edge.is_none() && !metamodel.surface(id).is_relation;
        if !is_class || !ty.supertypes.is_empty() || view.packages[view.class(id).package].is_own {
            return false;
        }
        let mut attributes = ty.attributes.iter().map(|&it| &metamodel[it]);
        let is_plain = !ty.storage.is_adopted()
            && attributes.all(|it| it.default.is_none() || constant_default(it).is_some());
        if !is_plain {
            (self.remark)(format!(
                "\"{}\" does not extend \"{}\", as it was changed by hand: add that with gt_define",
                ty.name, self.classes[&E_OBJECT].name
            ));
        }
        is_plain
    }

    fn add_root(&mut self, stored: Option<TypeId>) {
        if let Some(stored) = stored {
            self.classes
                .insert(E_OBJECT, node(self.view.metamodel[stored].name.clone(), None, true));
            return;
        }
        let name = names::numbered("EObject", |it| self.claim(it, false));
        (self.remark)(format!(
            "every class extends \"{name}\", as a reference leads to any object"
        ));
        let (mut note, mut comment) = (Note::new("class", ""), None);
        note.keep("builtIn", Some("EObject"), "");
        note.add_to(&mut comment);
        self.classes.insert(E_OBJECT, node(names::name(&name), comment, true));
        self.changed.insert(E_OBJECT);
    }
}
