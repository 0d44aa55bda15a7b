//! Where each object stands in its file, and the paths that say so.

use std::cell::OnceCell;

use indexmap::IndexSet;
use serde::{Deserialize, Serialize};

/// The container, the feature by its place among the names, the index in that, and whether the
/// feature is a list. A root has no container, and its index counts the roots.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Place(pub Option<u32>, pub u32, pub u32, pub bool);

#[derive(Default)]
pub struct Places {
    /// Of features.
    pub names: IndexSet<String>,
    /// Per object.
    pub all: Vec<Place>,
    /// The objects in the order of their places.
    sorted: OnceCell<Vec<u32>>,
}

impl Places {
    pub fn new(names: IndexSet<String>, all: Vec<Place>) -> Self {
        Self { names, all, sorted: OnceCell::new() }
    }

    pub fn intern(&mut self, name: &str) -> u32 {
        let known = self.names.get_index_of(name);
        known.unwrap_or_else(|| self.names.insert_full(name.to_owned()).0) as u32
    }

    pub fn set(&mut self, object: u32, place: Place) {
        self.all.resize(self.all.len().max(object as usize + 1), Place::default());
        self.all[object as usize] = place;
    }

    /// The objects in a container, or the roots.
    pub fn contents(&self, container: Option<u32>) -> &[u32] {
        let place = |object: &u32| self.all[*object as usize];
        let sorted = self.sorted.get_or_init(|| {
            let mut sorted = Vec::from_iter(0..self.all.len() as u32);
            sorted.sort_by_key(|it| (place(it).0, place(it).1, place(it).2));
            sorted
        });
        let start = sorted.partition_point(|it| place(it).0 < container);
        &sorted[start..sorted.partition_point(|it| place(it).0 <= container)]
    }

    pub fn child(&self, container: Option<u32>, feature: u32, nth: usize) -> Option<u32> {
        let (contents, wanted) = (self.contents(container), (feature, u32::try_from(nth).ok()?));
        let place = |it: &u32| (self.all[*it as usize].1, self.all[*it as usize].2);
        Some(contents[contents.binary_search_by_key(&wanted, place).ok()?])
    }

    /// As EMF writes it: `//@cities.2/@hall`.
    pub fn path(&self, object: u32) -> String {
        let place = |object: u32| self.all.get(object as usize).copied();
        let places = std::iter::successors(place(object), |it| place(it.0?)).take(self.all.len());
        let segment = |Place(container, feature, nth, is_many)| {
            let name = self.names.get_index(feature as usize).map_or("", |it| it);
            match (container, is_many) {
                (None, _) if nth == 0 => "/".to_owned(),
                (None, _) => format!("/{nth}"),
                (_, true) => format!("/@{name}.{nth}"),
                (_, false) => format!("/@{name}"),
            }
        };
        Vec::from_iter(places.map(segment)).into_iter().rev().collect()
    }
}
