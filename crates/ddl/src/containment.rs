//! What a metamodel lets its containment edges do, so that only those things are checked.

use gt_core::{End, Entails, Loss, Metamodel, Storage, TypeId};
use indexmap::IndexSet;

use crate::names::{ENDS, KEY};
use crate::storage::{first_root, table_types};

/// Whether it is the topmost containment type of some edges, whose table therefore guards them.
pub(crate) fn is_top(metamodel: &Metamodel, ty: TypeId) -> bool {
    metamodel.is_containment(ty)
        && !metamodel[ty].supertypes.iter().any(|&above| metamodel.is_containment(above))
}

fn tops(metamodel: &Metamodel) -> impl Iterator<Item = TypeId> {
    table_types(metamodel).filter(|&ty| is_top(metamodel, ty))
}

/// The other containment types that may hold what this one holds.
pub(crate) fn rivals(metamodel: &Metamodel, ty: TypeId) -> impl Iterator<Item = TypeId> {
    let content = |ty| metamodel.end_type(ty, End::Target);
    tops(metamodel).filter(move |&it| it != ty && metamodel.overlap(content(it), content(ty)))
}

/// The containment types that may lie on a cycle with this one, itself included. Often none.
pub(crate) fn cycle_types(metamodel: &Metamodel, ty: TypeId) -> Vec<TypeId> {
    let tops: Vec<_> = tops(metamodel).collect();
    let beyond = |end: End| {
        let next = |from| {
            let meets = move |&to: &TypeId| {
                let (near, far) =
                    (metamodel.end_type(from, end), metamodel.end_type(to, end.other()));
                metamodel.overlap(near, far)
            };
            tops.iter().copied().filter(meets)
        };
        closure(next(ty), next)
    };
    let (below, above) = (beyond(End::Target), beyond(End::Source));
    tops.iter().copied().filter(|it| below.contains(it) && above.contains(it)).collect()
}

/// Each row of `holder`'s table makes the element in one column go with the element in another.
#[derive(Clone)]
pub(crate) struct Dependency {
    pub holder: TypeId,
    pub cause: (TypeId, String),
    pub effect: (TypeId, String),
}

/// What a deletion must follow from this containment type's targets to find all further contents.
pub(crate) fn dependencies(metamodel: &Metamodel, ty: TypeId) -> Vec<Dependency> {
    let contains = |holder| {
        let [cause, effect] =
            End::BOTH.map(|end| (metamodel.end_type(holder, end), ENDS[end.index()].to_owned()));
        Dependency { holder, cause, effect }
    };
    let mut all: Vec<_> = tops(metamodel).map(contains).collect();
    let containments = all.len();
    all.extend(foreign_keys(metamodel));
    let all = &all;
    // Foreign keys act by themselves. They are followed only on the way to another container, where
    // trigger would otherwise call trigger, as deep as the nesting goes.
    let useful = closure(0..containments, |after| {
        (0..all.len()).filter(move |&it| metamodel.overlap(all[it].effect.0, all[after].cause.0))
    });
    let from =
        |ty| useful.iter().copied().filter(move |&it| metamodel.overlap(ty, all[it].cause.0));
    let first = from(metamodel.end_type(ty, End::Target));
    let reached = closure(first, |before| from(all[before].effect.0));
    reached.into_iter().map(|it| all[it].clone()).collect()
}

/// The ends of edges, and the mandatory roles of relations.
fn foreign_keys(metamodel: &Metamodel) -> Vec<Dependency> {
    let ends =
        metamodel.edge_types().flat_map(|(ty, _)| End::BOTH.map(|end| metamodel.loss(ty, end)));
    let dependency = |Loss { edge, end, entails, .. }| {
        let column = match &metamodel[edge].storage {
            Storage::Table if first_root(metamodel, edge) == edge => ENDS[end.index()],
            Storage::Column(name) if end == End::Target && entails == Entails::Cascade => name,
            _ => return None,
        };
        let (holder, at_end) = (metamodel.row_type(edge), metamodel.end_type(edge, end));
        let (cause, effect) = ((at_end, column.to_owned()), (holder, KEY.to_owned()));
        (metamodel[at_end].storage == Storage::Table).then_some(Dependency {
            holder,
            cause,
            effect,
        })
    };
    ends.filter_map(dependency).collect()
}

/// The first items, and all that `next` leads to from them.
pub(crate) fn closure<T: Copy + Eq + std::hash::Hash, I: IntoIterator<Item = T>>(
    first: impl IntoIterator<Item = T>,
    next: impl Fn(T) -> I,
) -> IndexSet<T> {
    let mut found: IndexSet<T> = first.into_iter().collect();
    let mut done = 0;
    while let Some(&item) = found.get_index(done) {
        found.extend(next(item));
        done += 1;
    }
    found
}
