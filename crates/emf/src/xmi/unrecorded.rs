//! References to nodes that came from no recorded file: those that gt 0.1 loaded, that rules made, or
//! that an export of gt's brought. They are found by their ID attributes, or by the ids of an export.

use gt_core::{AttrId, Result};
use rustc_hash::{FxHashMap, FxHashSet};

use super::files::{ObjectId, id_in_export};
use super::links::{Link, Linker};
use super::record::Head;
use crate::ecore::uri;
use crate::ecore::view::Role;

impl Linker<'_, '_, '_> {
    /// `None` unless each link finds one.
    pub fn unrecorded(&mut self, file: &str, links: &[Link]) -> Result<Option<Vec<ObjectId>>> {
        let view = self.files.view;
        let mut found = vec![Vec::new(); links.len()];
        for feature in view.features.iter().filter(|it| it.note.get("iD").is_some()) {
            if let Role::Attribute(attribute, _) = feature.role {
                self.search(links, Some(attribute), &mut found)?;
            }
        }
        self.search(links, None, &mut found)?;
        if found.iter().any(Vec::is_empty) {
            return Ok(None);
        }
        let recorded = self.recorded_ids()?;
        let (mut objects, mut made) = (Vec::new(), FxHashMap::default());
        for (link, mut ids) in links.iter().zip(found) {
            ids.retain(|id| !recorded.contains(id));
            let id = match ids[..] {
                [] => return Ok(None),
                [id] => id,
                _ => return Err(self.error(link, "fits more than one object")),
            };
            objects.push(*made.entry((id, link.wanted)).or_insert_with(|| {
                let head = Head { stands_for: Some(link.written.to_owned()), ..Head::default() };
                let object = self.files.add_single(head, link.wanted, None);
                self.files.file(object.file).ids.replace(vec![Some(id)]);
                object
            }));
        }
        self.store
            .remark(format!("the objects of \"{file}\" are taken to be the nodes with those ids"));
        Ok(Some(objects))
    }

    /// Looks for the links that have found nothing yet.
    fn search(&mut self, links: &[Link], by: Option<AttrId>, found: &mut [Vec<i64>]) -> Result<()> {
        let (metamodel, mut by_type) =
            (self.files.view.metamodel, FxHashMap::<_, Vec<_>>::default());
        for (at, link) in links.iter().enumerate().filter(|it| found[it.0].is_empty()) {
            let label = match by {
                Some(id) if !metamodel.overlap(link.wanted, metamodel[id].owner) => None,
                Some(_) => Some(uri::decode(link.fragment).into_owned()),
                None => id_in_export(link.fragment).map(|it| it.to_string()),
            };
            if let Some(label) = label.filter(|_| metamodel[link.wanted].edge.is_none()) {
                by_type.entry(link.wanted).or_default().push((at, label));
            }
        }
        for (ty, all) in by_type {
            let ids = self.store.find(ty, by, &Vec::from_iter(all.iter().map(|it| &*it.1)))?;
            all.iter().zip(ids).for_each(|(it, ids)| found[it.0] = ids);
        }
        Ok(())
    }

    /// These are known to be from other files.
    fn recorded_ids(&mut self) -> Result<FxHashSet<i64>> {
        let mut recorded = FxHashSet::default();
        for file in 0..self.files.all.len() as u32 {
            if self.files.file(file).head.stands_for.is_none() {
                self.files.read_outline(file, self.store)?;
                recorded.extend(self.files.file(file).ids.borrow().iter().flatten().copied());
            }
        }
        Ok(recorded)
    }
}
