//! Which stored definition a new declaration replaces.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use crate::Kind;
use crate::syntax::ast::Declaration;

/// Per new declaration, the position of the stored one of that name. Of the edge types with its
/// label, that is the one with the same source, or else one whose source shares nodes with its own.
pub(crate) fn replaced(stored: &[Rc<Declaration>], new: &[Rc<Declaration>]) -> Vec<Option<usize>> {
    let mut free: HashMap<_, _> = stored.iter().map(|it| it.identity()).zip(0..).collect();
    let mut positions: Vec<_> = new.iter().map(|it| free.remove(&it.identity())).collect();
    let mut by_label = HashMap::<_, Vec<_>>::new();
    for ((_, label, source), position) in free {
        by_label.entry(label).or_default().extend(source.map(|source| (position, source)));
    }
    let subtypes = subtypes(stored, new);
    for (declaration, position) in new.iter().zip(&mut positions) {
        if let (None, (_, label, Some(source))) = (*position, declaration.identity())
            && let Some(rivals) = by_label.get_mut(label)
        {
            let own = descendants(&subtypes, source);
            let overlapping =
                rivals.iter().filter(|(_, it)| !descendants(&subtypes, it).is_disjoint(&own));
            *position = overlapping.map(|(position, _)| *position).min();
            rivals.retain(|(rival, _)| Some(*rival) != *position);
        }
    }
    positions
}

type Subtypes<'a> = HashMap<&'a str, Vec<&'a str>>;

/// The direct ones, as they will be after the revision.
fn subtypes<'a>(stored: &'a [Rc<Declaration>], new: &'a [Rc<Declaration>]) -> Subtypes<'a> {
    let nodes = stored.iter().chain(new).filter(|it| it.kind().namespace() == Kind::Node);
    let nodes: HashMap<_, _> = nodes.map(|it| (it.name.name.folded.as_str(), it)).collect();
    let mut subtypes = Subtypes::new();
    for (name, node) in nodes {
        for parent in node.as_type().iter().flat_map(|ty| &ty.supertypes) {
            subtypes.entry(&parent.name.folded).or_default().push(name);
        }
    }
    subtypes
}

fn descendants<'a>(subtypes: &Subtypes<'a>, top: &'a str) -> HashSet<&'a str> {
    let (mut found, mut pending) = (HashSet::new(), vec![top]);
    while let Some(name) = pending.pop() {
        if found.insert(name) {
            pending.extend(subtypes.get(name).into_iter().flatten());
        }
    }
    found
}
