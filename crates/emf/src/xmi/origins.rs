//! For an export: which nodes are objects of other files, and what those files call them.

use gt_core::{Result, TypeId};
use gt_lang::DeclaredTypes;
use rustc_hash::{FxHashMap, FxHashSet};

use super::record::{self, Head, Records};
use crate::file_names::as_uri;

/// A node's family and id.
pub type Node = (TypeId, i64);

#[derive(Default)]
pub struct Origins {
    heads: Vec<(i64, Head)>,
}

impl Origins {
    pub fn read(records: &mut dyn Records) -> Result<Self> {
        Ok(Self { heads: record::heads(records)? })
    }

    /// The keys of the packages whose models came without the XML names that they could have had.
    pub fn plain_packages(&self) -> FxHashSet<&str> {
        self.heads.iter().flat_map(|it| &it.1.plain).map(|it| &**it).collect()
    }

    /// The nodes that stand for objects outside the graph, each with its URI.
    pub fn stand_ins(
        &self,
        records: &mut dyn Records,
        metamodel: &DeclaredTypes,
    ) -> Result<FxHashMap<Node, String>> {
        let mut found = FxHashMap::default();
        for (number, uri) in
            self.heads.iter().filter_map(|it| Some((it.0, it.1.stands_for.as_ref()?)))
        {
            let (outline, ids) = record::outline(records, number, metamodel)?;
            let node = outline.ty(0).zip(ids.first().copied().flatten());
            found.extend(node.map(|(ty, id)| ((metamodel[ty].family, id), uri.clone())));
        }
        Ok(found)
    }

    /// The URIs of those of the nodes that came from a file with a name or a namespace. An export
    /// that has some of a file's objects takes that file's place, and does not refer to it.
    pub fn hrefs(
        &self,
        wanted: &FxHashSet<Node>,
        written: &FxHashSet<Node>,
        records: &mut dyn Records,
        metamodel: &DeclaredTypes,
    ) -> Result<FxHashMap<Node, String>> {
        let (mut found, mut seen) = (FxHashMap::default(), FxHashSet::default());
        for (number, head) in self.heads.iter().rev() {
            let file =
                head.name.as_deref().map(as_uri).or_else(|| head.namespaces.first().cloned());
            // A later file of that name has taken its place.
            let Some(file) =
                file.filter(|it| found.len() < wanted.len() && seen.insert(it.clone()))
            else {
                continue;
            };
            let (outline, ids) = record::outline(records, *number, metamodel)?;
            let nodes = ids.iter().zip(0..).filter_map(|(&id, object)| {
                Some((object, (metamodel[outline.ty(object)?].family, id?)))
            });
            if nodes.clone().any(|it| written.contains(&it.1)) {
                continue;
            }
            let by_attribute = outline
                .by_id_attribute
                .iter()
                .filter(|it| it.1.len() == 1)
                .map(|it| (it.1[0], it.0));
            let names = by_attribute.chain(outline.by_id.iter().map(|it| (*it.1, it.0)));
            let names: FxHashMap<_, _> = names.filter(|it| is_plain(it.1)).collect();
            for (object, node) in nodes.filter(|it| wanted.contains(&it.1)) {
                let fragment = names
                    .get(&object)
                    .map_or_else(|| outline.places.path(object), |it| it.to_string());
                found.insert(node, format!("{file}#{fragment}"));
            }
        }
        Ok(found)
    }
}

/// Whether a reference can be this id as it stands.
pub fn is_plain(id: &str) -> bool {
    !id.is_empty() && !id.contains(|c: char| c.is_whitespace() || "/#%:?".contains(c))
}
