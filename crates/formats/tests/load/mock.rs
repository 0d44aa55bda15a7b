//! Documents made by hand, and a target in memory.

use std::collections::BTreeMap;
use std::ops::Range;
use std::rc::Rc;

use gt_core::{AttrId, Error, Result, SqlState, TypeId};
use gt_formats::{
    Batch, Document, Field, FileId, Item, Kind, Nature, Options, Origins, Raw, Target, Text,
};
use gt_lang::{Accept, DeclaredTypes};
use serde_json::{Map, Value as Json};

pub fn metamodel(source: &str) -> Rc<DeclaredTypes> {
    let revision = gt_lang::revise(&[], source, Accept::Anything, &gt_lang::catalog::NoTables);
    revision.unwrap_or_else(|error| panic!("{error}\n{source}")).model.metamodel
}

/// Has an item on each line.
pub struct File {
    text: Text<'static>,
    items: Vec<Item<'static>>,
    pub is_partial: bool,
    pub declarations: Option<String>,
}

impl File {
    pub fn new(mut items: Vec<Item<'static>>) -> Self {
        items.iter_mut().enumerate().for_each(|(at, item)| item.at = at);
        let text = Text::new("\n".repeat(items.len()).leak());
        Self { text, items, is_partial: false, declarations: None }
    }
}

impl Document for File {
    fn text(&self) -> &Text<'_> {
        &self.text
    }

    fn read(&self, visit: &mut dyn FnMut(&Item) -> Result<()>) -> Result<()> {
        self.items.iter().try_for_each(visit)
    }

    fn declarations(&self) -> Result<Option<String>> {
        Ok(self.declarations.clone())
    }

    fn is_partial(&self) -> bool {
        self.is_partial
    }
}

/// `types` has colons between the names, and `fields` is an object.
pub fn node(label: &str, types: &str, fields: Json) -> Item<'static> {
    let fields = fields.as_object().into_iter().flatten().map(|(name, value)| Field {
        name: name.clone().into(),
        value: value
            .as_str()
            .map_or(Raw::Json(value.clone()), |it| Raw::Text(it.to_owned().into())),
        declared: None,
        is_optional: false,
    });
    let names = types.split(':').filter(|it| !it.is_empty());
    Item {
        label: Some(label.to_owned().into()),
        id: label.parse().ok(),
        type_names: names.map(|it| it.to_owned().into()).collect(),
        fields: fields.collect(),
        ..Item::default()
    }
}

pub fn edge(source: &str, ty: &str, target: &str) -> Item<'static> {
    link(source, ty, target, Nature::Directed)
}

pub fn link(source: &str, ty: &str, target: &str, nature: Nature) -> Item<'static> {
    let kind = Kind::Edge([source, target].map(|it| it.to_owned().into()), nature);
    Item { kind, label: None, ..node("", ty, Json::Null) }
}

pub struct Row {
    pub ty: TypeId,
    pub id: i64,
    pub ends: Option<[i64; 2]>,
    values: Map<String, Json>,
}

/// Checks ends and mandatory roles, and refuses the value "bad".
pub struct Graph {
    metamodel: Rc<DeclaredTypes>,
    pub rows: Vec<Row>,
    next_id: i64,
    origins: BTreeMap<TypeId, Origins>,
    file_ids: BTreeMap<TypeId, Vec<FileId>>,
}

impl Graph {
    pub fn new(source: &str) -> Self {
        Self {
            metamodel: metamodel(source),
            rows: Vec::new(),
            next_id: 1,
            origins: BTreeMap::new(),
            file_ids: BTreeMap::new(),
        }
    }

    pub fn load(&mut self, file: &dyn Document) -> Result<gt_formats::Counts> {
        gt_formats::load(file, &self.metamodel.clone(), &Options::default(), self)
    }

    pub fn shown(&self) -> Vec<String> {
        let show = |row: &Row| {
            let place = row.ends.map_or(row.id.to_string(), |[from, to]| format!("{from}>{to}"));
            format!("{} {place} {}", self.metamodel[row.ty].name, Json::from(row.values.clone()))
        };
        self.rows.iter().map(show).collect()
    }

    fn check(&self, row: &Row) -> Result<()> {
        let metamodel = &self.metamodel;
        if row.values.values().any(|it| it == "bad") {
            return Err(Error::new(SqlState::INVALID_TEXT_REPRESENTATION, "bad value"));
        }
        let ends = metamodel[row.ty].edge.iter().flat_map(|it| &it.ends);
        for (end, id) in ends.zip(row.ends.into_iter().flatten()) {
            if !self.rows.iter().any(|it| it.id == id && metamodel.is_subtype(it.ty, end.ty)) {
                return Err(Error::new(SqlState::FOREIGN_KEY_VIOLATION, "no such end"));
            }
        }
        for (role, edge) in metamodel.edge_types().filter(|(_, it)| it.is_mandatory) {
            let fills = |it: &Row| it.ty == role && it.ends.is_some_and(|it| it[0] == row.id);
            assert!(edge.ends[0].ty != row.ty || self.rows.iter().any(fills));
        }
        Ok(())
    }
}

impl Target for Graph {
    fn is_empty(&mut self) -> Result<bool> {
        Ok(self.rows.is_empty())
    }

    fn has_readable(&mut self, ty: TypeId) -> Result<bool> {
        Ok(self.rows.iter().any(|it| self.metamodel.is_subtype(it.ty, ty)))
    }

    fn reserve_ids(&mut self, wanted: u32, floor: i64) -> Result<Range<i64>> {
        let start = self.rows.iter().map(|it| it.id).fold(floor, i64::max) + 1;
        let start = start.max(self.next_id);
        self.next_id = start + i64::from(wanted);
        Ok(start..self.next_id)
    }

    fn insert(&mut self, batches: &[Batch]) -> Result<()> {
        let before = self.rows.len();
        for batch in batches {
            let mut values = batch.values.iter().cloned();
            for (row, &id) in batch.ids.iter().enumerate() {
                let names = batch.attributes.iter().map(|&it| self.metamodel[it].name.to_string());
                let values = names.zip(&mut values).filter(|(_, it)| !it.is_null()).collect();
                self.rows.push(Row {
                    ty: batch.ty,
                    id,
                    ends: batch.ends.get(row).copied(),
                    values,
                });
            }
        }
        let checked = self.rows[before..].iter().try_for_each(|row| self.check(row));
        checked.inspect_err(|_| self.rows.truncate(before))
    }

    fn find(&mut self, ty: TypeId, by: Option<AttrId>, labels: &[&str]) -> Result<Vec<Vec<i64>>> {
        let has = |row: &Row, label: &str| match by {
            Some(by) => {
                row.values.get(&self.metamodel[by].name.spelled).is_some_and(|it| it == label)
            }
            None => row.id.to_string() == label,
        };
        let rows = || self.rows.iter().filter(|it| self.metamodel.is_subtype(it.ty, ty));
        let ids = |label: &&str| rows().filter(|it| has(it, label)).map(|it| it.id).collect();
        Ok(labels.iter().map(ids).collect())
    }

    fn lacking(
        &mut self,
        ty: TypeId,
        subtypes: &[TypeId],
        attributes: &[AttrId],
        ids: &[i64],
    ) -> Result<Vec<i64>> {
        let metamodel = &self.metamodel;
        let fits = |row: &&Row| {
            metamodel.is_subtype(row.ty, ty)
                && !subtypes.contains(&row.ty)
                && ids.contains(&row.id)
                && !attributes
                    .iter()
                    .any(|&it| row.values.contains_key(&metamodel[it].name.spelled))
        };
        Ok(self.rows.iter().filter(fits).map(|it| it.id).collect())
    }

    fn complete(&mut self, _: TypeId, _: &Batch) -> Result<()> {
        unreachable!("these tests infer no types from tables")
    }

    fn origins(&mut self, family: TypeId) -> Result<Origins> {
        Ok(self.origins.get(&family).cloned().unwrap_or_default())
    }

    fn remember_origins(&mut self, family: TypeId, origins: &Origins) -> Result<()> {
        let known = self.origins.entry(family).or_default();
        known.generated.extend_from_slice(&origins.generated);
        known.has_given |= origins.has_given;
        Ok(())
    }

    fn file_ids(&mut self, family: TypeId, labels: &[&str]) -> Result<Vec<FileId>> {
        let all = self.file_ids.get(&family).into_iter().flatten();
        Ok(all.filter(|it| labels.contains(&&*it.label)).cloned().collect())
    }

    fn remember_file_ids(&mut self, family: TypeId, ids: &[FileId]) -> Result<()> {
        self.file_ids.entry(family).or_default().extend_from_slice(ids);
        Ok(())
    }

    fn holds_dates(&self, attribute: AttrId) -> bool {
        ["date", "timestamp"]
            .iter()
            .any(|it| self.metamodel[attribute].ty.canonical().starts_with(it))
    }

    fn tick(&mut self, _: u64, _: usize) -> Result<()> {
        Ok(())
    }

    fn remark(&mut self, _: String) {}
}
