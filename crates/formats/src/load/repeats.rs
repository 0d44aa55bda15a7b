//! The nodes of a partial file whose labels or ids the graph has already.

use std::collections::BTreeMap;

use gt_core::{Error, Result, SqlState, TypeId};

use super::search::Search;
use super::{Labels, Loader};
use crate::infer::marks::{is_inferred, is_stand_in};
use crate::infer::names::FILE_ID;
use crate::{EndKey, Item, id_in_label};

const LABELS_AT_ONCE: usize = 50_000;

#[derive(Clone, Copy)]
pub enum Repeat {
    /// The file only mentions a node that is stored.
    Mention(i64),
    /// An earlier file only mentioned the node, which has this id and type.
    Completion(i64, TypeId),
    /// Its id is that of another node, from another type or id space.
    TakenId,
}

struct Node {
    at: usize,
    label: Box<str>,
    is_mentioned: bool,
}

/// By their type and id space.
type Nodes = BTreeMap<(TypeId, Option<Box<str>>), Vec<Node>>;

impl Loader<'_> {
    pub(super) fn repeat(&mut self, item: &Item, ty: TypeId) -> Result<Option<Repeat>> {
        let Some(label) = item.label.as_ref().filter(|_| self.is_partial) else {
            return Ok(None);
        };
        if self.repeats.is_none() && self.may_repeat(item, ty)? {
            self.repeats = Some(self.find_repeats(item.at)?);
        }
        Ok(self.repeats.as_ref().and_then(|it| it.get_in(item.space.as_deref(), label)))
    }

    /// Otherwise an id that is stored already is a mistake, which the table's key reports.
    fn may_repeat(&mut self, item: &Item, ty: TypeId) -> Result<bool> {
        let metamodel = self.metamodel;
        let family = metamodel[ty].family;
        if !self.cannot_repeat.insert(ty) || !self.store.target.has_readable(family)? {
            return Ok(false);
        }
        let is_alone = metamodel
            .type_ids()
            .all(|it| it == ty || metamodel[it].family != family || metamodel[it].is_abstract);
        Ok(item.space.is_some()
            || is_inferred(&metamodel[ty])
            || !is_alone
            || !Search::new(&mut self.binder, self.store.target, ty, None, EndKey::Label)?
                .is_plain())
    }

    /// Among the nodes from this place on. Those before it may be stored by now.
    fn find_repeats(&mut self, start: usize) -> Result<Labels<Repeat>> {
        let (mut repeats, mut nodes, mut count) = (Labels::default(), Nodes::new(), 0);
        self.read(&mut |loader, _, item| {
            // A node without a type is reported when its turn comes.
            if let Some(label) =
                item.label.as_deref().filter(|_| !item.is_edge() && item.at >= start)
                && let Ok(ty) = loader.binder.node_type(item)
            {
                let node =
                    Node { at: item.at, label: label.into(), is_mentioned: item.is_mentioned };
                nodes.entry((ty, item.space.as_deref().map(Into::into))).or_default().push(node);
                count += 1;
                if count % LABELS_AT_ONCE == 0 {
                    loader.add_repeats(std::mem::take(&mut nodes), &mut repeats)?;
                }
            }
            Ok(())
        })?;
        self.add_repeats(nodes, &mut repeats)?;
        Ok(repeats)
    }

    fn add_repeats(&mut self, nodes: Nodes, repeats: &mut Labels<Repeat>) -> Result<()> {
        let metamodel = self.metamodel;
        for ((ty, space), nodes) in nodes {
            let space = space.as_deref();
            let stand_in =
                metamodel[ty].ancestors.iter().copied().find(|&it| is_stand_in(&metamodel[it]));
            let search = Search::new(
                &mut self.binder,
                self.store.target,
                stand_in.unwrap_or(ty),
                space,
                EndKey::Label,
            )?;
            let labels: Vec<&str> = nodes.iter().map(|it| &*it.label).collect();
            let same = search.labelled(self.store.target, &labels)?;
            let taken = self.store.target.find(metamodel[ty].family, None, &labels)?;
            let mut bare = self.bare(search.ty, &same.concat())?;
            bare.sort_unstable();
            for ((node, same), taken) in nodes.iter().zip(same).zip(taken) {
                let own_id = id_in_label(&node.label, false);
                let repeat = match same[..] {
                    [] if own_id.is_some() && !taken.is_empty() => Repeat::TakenId,
                    [id] if node.is_mentioned => Repeat::Mention(id),
                    [id] if bare.binary_search(&id).is_ok() => Repeat::Completion(id, search.ty),
                    [id, ..] if own_id != Some(id) && (own_id.is_some() || space.is_some()) => {
                        let (name, label) = (&metamodel[search.ty].name, &node.label);
                        let message =
                            format!("an element of type \"{name}\" has id \"{label}\" already");
                        return Err(self
                            .document
                            .text()
                            .locate(node.at, Error::new(SqlState::UNIQUE_VIOLATION, message)));
                    }
                    _ => continue,
                };
                repeats.insert_in(space, &node.label, repeat);
            }
        }
        Ok(())
    }

    /// Those of which nothing is known but their label, in a type that the user did not write.
    fn bare(&mut self, ty: TypeId, ids: &[i64]) -> Result<Vec<i64>> {
        let declared = &self.metamodel[ty];
        if ids.is_empty() || !is_inferred(declared) {
            return Ok(Vec::new());
        }
        let file_id = self.binder.attribute(ty, FILE_ID);
        let attributes: Vec<_> =
            declared.attributes.iter().copied().filter(|&it| Some(it) != file_id).collect();
        let subtypes: Vec<_> =
            declared.descendants.iter().copied().filter(|&it| it != ty).collect();
        self.store.target.lacking(ty, &subtypes, &attributes, ids)
    }
}
