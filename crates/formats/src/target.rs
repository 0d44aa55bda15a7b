//! The graph that a file is loaded into.

use std::ops::{Range, RangeInclusive};

use gt_core::{AttrId, Result, TypeId};
use serde_json::Value as Json;

pub trait Target {
    /// Whether it had no elements when loading began.
    fn is_empty(&mut self) -> Result<bool>;

    /// Whether the type has elements, and the user may read them. Adding to a table takes no such right.
    fn has_readable(&mut self, ty: TypeId) -> Result<bool>;

    /// At least one new id, and at most `wanted`. All are above `floor` and above the stored ones.
    fn reserve_ids(&mut self, wanted: u32, floor: i64) -> Result<Range<i64>>;

    /// Stores all the batches, or fails and stores nothing. Within them, any order will do. A
    /// relation must come together with its roles that have no bounds.
    fn insert(&mut self, batches: &[Batch]) -> Result<()>;

    /// For each label, the ids of the stored elements of the type that have it as the value of the
    /// attribute, or else as their id.
    fn find(&mut self, ty: TypeId, by: Option<AttrId>, labels: &[&str]) -> Result<Vec<Vec<i64>>>;

    /// Those of the nodes of this type that are of none of the `subtypes`, and have a value for none
    /// of the attributes.
    fn lacking(
        &mut self,
        ty: TypeId,
        subtypes: &[TypeId],
        attributes: &[AttrId],
        ids: &[i64],
    ) -> Result<Vec<i64>>;

    /// Gives stored nodes of exactly type `from` the batch's values, and its type.
    fn complete(&mut self, from: TypeId, batch: &Batch) -> Result<()>;

    /// What is remembered of where the ids in this family came from.
    fn origins(&mut self, family: TypeId) -> Result<Origins>;

    /// Adds to what [`Self::origins`] gives.
    fn remember_origins(&mut self, family: TypeId, origins: &Origins) -> Result<()>;

    /// The remembered ids in this family with one of these labels. A node may be gone by now.
    fn file_ids(&mut self, family: TypeId, labels: &[&str]) -> Result<Vec<FileId>>;

    fn remember_file_ids(&mut self, family: TypeId, ids: &[FileId]) -> Result<()>;

    /// Whether the attribute's values hold dates, also below a domain or in an array or range.
    fn holds_dates(&self, attribute: AttrId) -> bool;

    /// Called after every thousand items or so, with the number stored so far and the bytes of
    /// memory in use. An error ends the import.
    fn tick(&mut self, stored: u64, bytes: usize) -> Result<()>;

    /// Tells the user of a choice that was made for them.
    fn remark(&mut self, text: String);
}

/// New elements of exactly one type. The attributes that are not listed take their defaults.
#[derive(Clone, Debug, PartialEq)]
pub struct Batch {
    pub ty: TypeId,
    pub attributes: Vec<AttrId>,
    /// For an edge in a column, any numbers.
    pub ids: Vec<i64>,
    /// Per edge, its source and target. Empty for nodes.
    pub ends: Vec<[i64; 2]>,
    /// Element by element, one per attribute, as `jsonb_to_record` reads it: a string goes through
    /// the type's input function, unless the type is `json` or `jsonb`.
    pub values: Vec<Json>,
}

/// Where the ids of a family's nodes came from.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Origins {
    /// gt made these up for the nodes of a file, so no other file can know them.
    pub generated: Vec<RangeInclusive<i64>>,
    /// A file has given some of the nodes their ids.
    pub has_given: bool,
}

/// What a file called a node, where the node itself does not show it.
#[derive(Clone, Debug, PartialEq)]
pub struct FileId {
    pub id: i64,
    /// The label is unique only within it.
    pub space: Option<Box<str>>,
    pub label: Box<str>,
}
