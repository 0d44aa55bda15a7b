//! The types and attributes that a file's words stand for.

use std::rc::Rc;

use gt_core::{AttrId, Error, Result, SqlState, TypeId};
use gt_lang::{DeclaredTypes, suggest};
use rustc_hash::FxHashMap;

use crate::infer::names::{default_name, second_spelling, spelling};
use crate::{Item, Kind, Raw};

/// A type that a word may mean.
#[derive(Clone, Copy)]
pub struct Meaning {
    pub ty: TypeId,
    /// The file's source is the type's target.
    pub is_reversed: bool,
    /// How far the word is from the type's name: 0 for the same spelling.
    distance: usize,
}

pub struct Binder<'a> {
    pub metamodel: &'a DeclaredTypes,
    /// For nodes and for edges, with the nearest meanings first.
    meanings: [FxHashMap<Box<str>, Rc<[Meaning]>>; 2],
    combinations: FxHashMap<Vec<TypeId>, TypeId>,
    /// Per type.
    attributes: Vec<FxHashMap<Box<str>, Option<AttrId>>>,
    /// The node types and the edge types that are not abstract.
    concrete: [Rc<[Meaning]>; 2],
}

fn is_alike(a: &str, b: &str) -> bool {
    a.chars().flat_map(char::to_lowercase).eq(b.chars().flat_map(char::to_lowercase))
}

impl<'a> Binder<'a> {
    pub fn new(metamodel: &'a DeclaredTypes) -> Self {
        let concrete = [false, true].map(|is_edge| {
            let types = metamodel.type_ids().filter(|&ty| !metamodel[ty].is_abstract);
            let types = types.filter(|&ty| metamodel[ty].edge.is_some() == is_edge);
            types.map(|ty| Meaning { ty, is_reversed: false, distance: 0 }).collect()
        });
        Self {
            metamodel,
            meanings: Default::default(),
            combinations: FxHashMap::default(),
            attributes: vec![FxHashMap::default(); metamodel.types.len()],
            concrete,
        }
    }

    fn meanings(&mut self, word: &str, is_edge: bool) -> Rc<[Meaning]> {
        let (metamodel, known) = (self.metamodel, &mut self.meanings[usize::from(is_edge)]);
        if let Some(meanings) = known.get(word) {
            return meanings.clone();
        }
        let (spelled, mut found) = (spelling(word), Vec::new());
        for ty in metamodel.type_ids().filter(|&ty| metamodel[ty].edge.is_some() == is_edge) {
            let (name, edge) = (&metamodel[ty].name.spelled, metamodel[ty].edge.as_ref());
            let dotted = edge.map(|it| format!("{}.{name}", metamodel[it.ends[0].ty].name));
            let tests = [
                word == name || spelled == *name,
                dotted.as_deref() == Some(word),
                is_alike(&spelled, name),
                dotted.is_some_and(|it| is_alike(word, &it)),
                is_alike(word, &metamodel[ty].table),
            ];
            let distance = tests.iter().position(|it| *it);
            found.extend(distance.map(|distance| Meaning { ty, is_reversed: false, distance }));
            let opposite = metamodel.surface(ty).opposite.as_ref();
            if let Some(label) = opposite.filter(|it| is_alike(word, &it.spelled)) {
                let distance = if word == label.spelled { 0 } else { 2 };
                found.push(Meaning { ty, is_reversed: true, distance });
            }
        }
        found.sort_by_key(|it| it.distance);
        known.entry(word.into()).or_insert(found.into()).clone()
    }

    /// The node type that an id space is named after.
    pub fn space_type(&mut self, space: &str) -> Option<TypeId> {
        self.meanings(space, false).first().map(|it| it.ty)
    }

    /// Whether the item names a type that the graph lacks.
    pub fn lacks_type(&mut self, item: &Item) -> bool {
        let is_edge = item.is_edge();
        item.ty.is_none() && item.type_names.iter().any(|it| self.meanings(it, is_edge).is_empty())
    }

    fn named(&mut self, word: &str, is_edge: bool) -> Result<Rc<[Meaning]>> {
        let meanings = self.meanings(word, is_edge);
        if !meanings.is_empty() {
            return Ok(meanings);
        }
        let what = if is_edge { "edge" } else { "node" };
        let known = self.metamodel.types.iter().filter(|it| it.edge.is_some() == is_edge);
        let hint = suggest(word, known.map(|it| it.name.spelled.as_str()));
        let message = format!("{what} type \"{word}\" does not exist");
        Err(Error::new(SqlState::UNDEFINED_OBJECT, message)
            .with_hint(hint.unwrap_or("Define it, or import into a graph with no types.".into())))
    }

    fn ambiguous(&self, word: Option<&str>, candidates: &[Meaning]) -> Error {
        let names: Vec<_> =
            candidates.iter().take(10).map(|it| self.metamodel.distinct_name(it.ty)).collect();
        let message = match word {
            Some(word) => format!("\"{word}\" may mean several types"),
            None => "the element names no type, and several fit".to_owned(),
        };
        Error::new(SqlState::AMBIGUOUS_NAME, message)
            .with_hint(format!("Name one of {}.", names.join(", ")))
    }

    /// The nearest of the meanings that pass.
    fn only(
        &self,
        word: Option<&str>,
        mut passing: impl Iterator<Item = Meaning>,
    ) -> Result<Option<Meaning>> {
        let Some(first) = passing.next() else { return Ok(None) };
        let rivals = passing.filter(|it| it.distance == first.distance && it.ty != first.ty);
        let mut rivals: Vec<_> = rivals.collect();
        if rivals.is_empty() {
            return Ok(Some(first));
        }
        rivals.insert(0, first);
        Err(self.ambiguous(word, &rivals))
    }

    pub fn node_type(&mut self, item: &Item) -> Result<TypeId> {
        if let Some(ty) = item.ty {
            return Ok(ty);
        }
        let mut named = smallvec::SmallVec::<[TypeId; 4]>::new();
        for word in &item.type_names {
            let meanings = self.named(word, false)?;
            named.extend(self.only(Some(word), meanings.iter().copied())?.map(|it| it.ty));
        }
        match named[..] {
            [] => self.unnamed_node_type(item),
            [only] => Ok(only),
            _ => self.combination(&named),
        }
    }

    fn unnamed_node_type(&mut self, item: &Item) -> Result<TypeId> {
        let metamodel = self.metamodel;
        if let Some(ty) = item
            .space
            .as_ref()
            .and_then(|it| self.space_type(it))
            .filter(|&it| !metamodel[it].is_abstract)
        {
            return Ok(ty);
        }
        let default = self.meanings(default_name(&item.kind), false);
        let default = default.iter().find(|it| !metamodel[it.ty].is_abstract);
        let all = self.concrete[0].clone();
        if let Some(only) = default.or(all.first().filter(|_| all.len() == 1)) {
            return Ok(only.ty);
        }
        let needed = || item.fields.iter().filter(|it| !it.is_optional && it.value != Raw::Null);
        let mut fitting = all.to_vec();
        fitting.retain(|it| {
            metamodel.surface(it.ty).is_relation == (item.kind == Kind::Relation)
                && needed().all(|field| self.attribute(it.ty, &field.name).is_some())
        });
        self.only(None, fitting.into_iter())?.map(|it| it.ty).ok_or_else(|| {
            Error::new(SqlState::UNDEFINED_OBJECT, "the node names no type, and none fits")
        })
    }

    /// The most general type that is a subtype of them all.
    fn combination(&mut self, named: &[TypeId]) -> Result<TypeId> {
        if let Some(&ty) = self.combinations.get(named) {
            return Ok(ty);
        }
        let metamodel = self.metamodel;
        let mut common: Vec<_> = (metamodel[named[0]].descendants.iter())
            .filter(|&&ty| named.iter().all(|&it| metamodel.is_subtype(ty, it)))
            .map(|&ty| Meaning { ty, is_reversed: false, distance: metamodel[ty].ancestors.len() })
            .collect();
        common.sort_by_key(|it| it.distance);
        let words: Vec<_> = named.iter().map(|&it| metamodel[it].name.spelled.as_str()).collect();
        let words = words.join(":");
        let found = self.only(Some(&words), common.into_iter())?.ok_or_else(|| {
            Error::new(SqlState::UNDEFINED_OBJECT, format!("no node type is all of \"{words}\""))
                .with_hint("Define a type that extends each of them.")
        })?;
        self.combinations.insert(named.to_vec(), found.ty);
        Ok(found.ty)
    }

    /// What the edge may be, before its ends are known.
    pub fn edge_types(&mut self, item: &Item) -> Result<Rc<[Meaning]>> {
        match (item.ty, item.type_names.first()) {
            (Some(ty), _) => Ok(Rc::new([Meaning { ty, is_reversed: false, distance: 0 }])),
            (None, Some(word)) => self.named(word, true),
            (None, None) => match self.meanings(default_name(&item.kind), true) {
                default if default.is_empty() => Ok(self.concrete[1].clone()),
                default => Ok(default),
            },
        }
    }

    /// The candidate that takes ends of these types, of which some may be unknown.
    pub fn edge_type(
        &self,
        item: &Item,
        candidates: &[Meaning],
        ends: [Option<TypeId>; 2],
    ) -> Result<Option<Meaning>> {
        let fitting = candidates.iter().filter_map(|meaning| {
            let edge = self.metamodel[meaning.ty].edge.as_ref()?;
            let fits = |is_reversed: bool| {
                (0..2).all(|end| {
                    let wanted = edge.ends[end ^ usize::from(is_reversed)].ty;
                    ends[end].is_none_or(|it| self.metamodel.is_subtype(it, wanted))
                })
            };
            match fits(meaning.is_reversed) {
                true => Some(*meaning),
                false => (self.metamodel.surface(meaning.ty).is_undirected && fits(true))
                    .then_some(Meaning { is_reversed: true, ..*meaning }),
            }
        });
        self.only(item.type_names.first().map(|it| &**it), fitting)
    }

    pub fn attribute(&mut self, ty: TypeId, word: &str) -> Option<AttrId> {
        let (metamodel, known) = (self.metamodel, &mut self.attributes[ty.index()]);
        if let Some(&found) = known.get(word) {
            return found;
        }
        let all = || metamodel[ty].attributes.iter().map(|&id| (id, &metamodel[id]));
        let spelled = |text: &str| all().find(|(_, it)| it.name.spelled == text);
        let fitted = spelling(word);
        let mut alike = all().filter(|(_, it)| is_alike(&fitted, &it.name.spelled));
        let found = spelled(word)
            .or_else(|| spelled(&fitted))
            .or_else(|| spelled(&second_spelling(word)))
            .or_else(|| all().find(|(_, it)| it.name.folded == word.to_ascii_lowercase()))
            .or_else(|| alike.next().filter(|_| alike.next().is_none()))
            .or_else(|| all().find(|(_, it)| it.column == word));
        *known.entry(word.into()).or_insert(found.map(|(id, _)| id))
    }

    pub fn unknown_attribute(&self, ty: TypeId, word: &str) -> Error {
        let ty = &self.metamodel[ty];
        let known = ty.attributes.iter().map(|&it| self.metamodel[it].name.spelled.as_str());
        let hint = suggest(word, known).unwrap_or("Add it to the type with gt_define.".into());
        let message = format!("type \"{}\" has no attribute \"{word}\"", ty.name);
        Error::new(SqlState::UNDEFINED_COLUMN, message).with_hint(hint)
    }
}
