//! What a metamodel lets its containment edges do, so that only those things are checked.

use std::collections::HashSet;

use gt_core::{End, Entails, Loss, Metamodel, Storage, TypeId};
use indexmap::IndexSet;

use crate::names::{ENDS, KEY};
use crate::storage::{first_root, table_types};

/// Whether it is the topmost containment type of some edges, whose table therefore guards them.
pub(crate) fn is_top(metamodel: &Metamodel, ty: TypeId) -> bool {
    metamodel.is_containment(ty)
        && !metamodel[ty].supertypes.iter().any(|&above| metamodel.is_containment(above))
}

/// Each row of `holder`'s table makes the element in one column go with the element in another.
#[derive(Clone)]
pub(crate) struct Dependency {
    pub holder: TypeId,
    pub cause: (TypeId, String),
    pub effect: (TypeId, String),
}

/// How the containment types of a metamodel meet. The triggers of each need much the same of it.
pub(crate) struct Containments<'a> {
    metamodel: &'a Metamodel,
    tops: Vec<TypeId>,
    /// By end, and by position among `tops`: those whose other end can be the same element.
    neighbours: [Vec<Vec<usize>>; 2],
    /// Those of `tops` first, and then the foreign keys that lead on to one.
    dependencies: Vec<Dependency>,
    /// By dependency, those that its effect can set off.
    consequences: Vec<Vec<usize>>,
}

impl<'a> Containments<'a> {
    pub fn of(metamodel: &'a Metamodel) -> Self {
        let tops: Vec<_> = table_types(metamodel).filter(|&ty| is_top(metamodel, ty)).collect();
        let neighbours = End::BOTH.map(|end| {
            let far = || tops.iter().map(|&ty| metamodel.end_type(ty, end.other()));
            let meeting = |&ty: &TypeId| overlapping(metamodel, metamodel.end_type(ty, end), far());
            tops.iter().map(meeting).collect()
        });
        let dependencies = useful_dependencies(metamodel, &tops);
        let causes = || dependencies.iter().map(|it| it.cause.0);
        let consequences =
            dependencies.iter().map(|it| overlapping(metamodel, it.effect.0, causes())).collect();
        Self { metamodel, tops, neighbours, dependencies, consequences }
    }

    /// The other containment types that may hold what this one holds.
    pub fn rivals(&self, ty: TypeId) -> impl Iterator<Item = TypeId> {
        let content = |ty| self.metamodel.end_type(ty, End::Target);
        let others = self.tops.iter().copied().filter(move |&it| it != ty);
        others.filter(move |&it| self.metamodel.overlap(content(it), content(ty)))
    }

    /// The containment types that may lie on a cycle with this one, itself included. Often none.
    pub fn cycle_types(&self, ty: TypeId) -> Vec<TypeId> {
        let Ok(own) = self.tops.binary_search(&ty) else { return Vec::new() };
        let [above, below] = self.neighbours.each_ref().map(|next| reached(&next[own], next));
        let above = HashSet::<usize>::from_iter(above);
        let mut both = Vec::from_iter(below.into_iter().filter(|it| above.contains(it)));
        both.sort_unstable();
        both.into_iter().map(|at| self.tops[at]).collect()
    }

    /// What a deletion must follow from this containment type's targets to find all further contents.
    pub fn dependencies(&self, ty: TypeId) -> Vec<&Dependency> {
        let Ok(own) = self.tops.binary_search(&ty) else { return Vec::new() };
        let reached = reached(&self.consequences[own], &self.consequences);
        reached.into_iter().map(|at| &self.dependencies[at]).collect()
    }
}

/// The positions of those of the `others` that can share an element with the type.
fn overlapping(
    metamodel: &Metamodel,
    ty: TypeId,
    others: impl Iterator<Item = TypeId>,
) -> Vec<usize> {
    gt_core::checkpoint();
    others.enumerate().filter(|&(_, it)| metamodel.overlap(ty, it)).map(|(at, _)| at).collect()
}

/// As [`closure`], for positions in `next`. It runs for every containment type, so it hashes nothing.
fn reached(first: &[usize], next: &[Vec<usize>]) -> Vec<usize> {
    let mut is_seen = vec![false; next.len()];
    let mut is_new = |at: &usize| !std::mem::replace(&mut is_seen[*at], true);
    let (mut found, mut done) = (Vec::from_iter(first.iter().copied().filter(&mut is_new)), 0);
    while let Some(&at) = found.get(done) {
        found.extend(next[at].iter().copied().filter(&mut is_new));
        done += 1;
    }
    found
}

fn useful_dependencies(metamodel: &Metamodel, tops: &[TypeId]) -> Vec<Dependency> {
    let contains = |&holder: &TypeId| {
        let [cause, effect] =
            End::BOTH.map(|end| (metamodel.end_type(holder, end), ENDS[end.index()].to_owned()));
        Dependency { holder, cause, effect }
    };
    let all = Vec::from_iter(tops.iter().map(contains).chain(foreign_keys(metamodel)));
    // Foreign keys act by themselves. They are followed only on the way to another container, where
    // trigger would otherwise call trigger, as deep as the nesting goes.
    let useful = closure(0..tops.len(), |after| {
        overlapping(metamodel, all[after].cause.0, all.iter().map(|it| it.effect.0))
    });
    useful.into_iter().map(|at| all[at].clone()).collect()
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
