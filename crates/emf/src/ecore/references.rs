//! References as edge types. Two opposites make one.

use gt_core::{End, Result, TypeId, derived_name};
use gt_lang::print::declarations::{Edge, Shape, Type};
use rustc_hash::FxHashMap;

use super::classifiers::{Builder, node};
use super::features::{bounds, note};
use super::notes::Note;
use super::part::Kind;
use super::resolve::Referent;
use super::tree::Tree;
use super::view::Role;
use super::{names, uri};

/// Those of the new references, and of the stored ones that are a new one's opposite.
pub fn edges(builder: &mut Builder, references: &[usize]) -> Result<Vec<Type>> {
    let (tree, opposites) = (builder.tree, opposites(builder, references)?);
    let mut edges = Vec::new();
    for &reference in references {
        let opposite = opposites.get(&reference).copied();
        let is_new = [reference].into_iter().chain(opposite).any(|it| !tree.is_stored(it));
        if is_new && opposite.is_none_or(|other| rank(builder, reference) <= rank(builder, other)) {
            edges.push(edge(builder, reference, opposite)?);
        }
    }
    Ok(edges)
}

/// The stored edge type that has the reference's direction.
fn stored_edge(builder: &Builder, reference: usize) -> Option<TypeId> {
    match builder.tree.stored_feature(reference, builder.view)?.role {
        Role::Edges(ty, End::Source) => Some(ty),
        _ => None,
    }
}

fn is_ordered(tree: &Tree, feature: usize) -> bool {
    tree.parts[feature].flag("ordered") != Some(false) && !is_single(tree, feature)
}

fn is_single(tree: &Tree, feature: usize) -> bool {
    bounds(tree, feature).is_ok_and(|bounds| bounds.max == Some(1))
}

/// Of two opposites, the lesser gives the edge its direction. Only the source keeps an order, and
/// only the source can hold the edge in a column. A stored edge keeps its direction.
fn rank(builder: &Builder, reference: usize) -> impl Ord + use<> {
    let (tree, is_stored) = (builder.tree, stored_edge(builder, reference).is_some());
    let is_containment = tree.parts[reference].is("containment");
    (
        !is_containment,
        !is_stored,
        !is_ordered(tree, reference),
        !is_single(tree, reference),
        reference,
    )
}

/// Both ways round, even where only one of the two names the other.
fn opposites(builder: &mut Builder, references: &[usize]) -> Result<FxHashMap<usize, usize>> {
    let (tree, mut opposites) = (builder.tree, FxHashMap::default());
    for &one in references {
        let Some(&Referent::Part(other)) = tree.referents(one, "eOpposite")?.first() else {
            continue;
        };
        if opposites.get(&one) == Some(&other) || !builder.feature_names.contains_key(&other) {
            continue;
        }
        let leads_to = |from, to| {
            tree.type_of(from).is_ok_and(|it| it == Some(Referent::Part(tree.owner(to))))
        };
        let fits = tree.parts[other].kind == Kind::Reference
            && leads_to(one, other)
            && leads_to(other, one)
            && [one, other].iter().all(|it| !opposites.contains_key(it))
            && [one, other].iter().any(|&it| !tree.parts[it].is("containment"));
        if fits {
            opposites.extend([(one, other), (other, one)]);
        } else if !tree.is_stored(one) {
            let [one, other] = [one, other].map(|it| tree.describe(it));
            (builder.remark)(format!(
                "\"{one}\" is kept apart from its opposite \"{other}\", which does not mirror it"
            ));
        }
    }
    Ok(opposites)
}

fn edge(builder: &mut Builder, reference: usize, opposite: Option<usize>) -> Result<Type> {
    let (tree, names) = (builder.tree, &builder.feature_names);
    let name = names[&reference].clone();
    let target = builder.class(reference, tree.type_of(reference)?)?;
    let [source, target] = [tree.owner(reference), target].map(|it| &builder.classes[&it].name);
    let forward = bounds(tree, reference)?;
    let backward = opposite.map(|it| bounds(tree, it)).transpose()?.unwrap_or_default();
    let is_undirected = opposite == Some(reference);
    let is_containment = tree.parts[reference].is("containment");
    let opposite = opposite.filter(|_| !is_undirected);

    let mut comment = None;
    let mut own = note("reference", "", &tree.parts[reference], &name, forward.max != Some(1));
    own.keep("symmetric", is_undirected.then_some("true"), "");
    let keys = tree.parts[reference].references.iter().filter(|it| it.0 == "eKeys");
    let keys = keys.flat_map(|it| uri::split(&it.1)).filter_map(|it| it.rsplit('/').next());
    own.keep("keys", Some(&Vec::from_iter(keys).join(" ")), "");
    own.add_to(&mut comment);
    if let Some(other) = opposite {
        let (part, is_many) = (&tree.parts[other], backward.max != Some(1));
        let mut note = note("opposite", "", part, &names[&other], is_many);
        note.keep("ordered", part.get("ordered").filter(|_| is_many), "true");
        note.add_to(&mut comment);
    }
    let stored = stored_edge(builder, reference).map(|ty| &builder.view.metamodel[ty]);
    let stored = stored.filter(|it| it.name.folded == name.folded);
    let mut table = stored.map_or(&name.folded, |it| &it.table).clone();
    if stored.is_none() && !builder.tables.insert(table.clone()) {
        let base = names::legal(&derived_name(&source.folded, &format!("_{table}")));
        table = names::numbered(&base, |it| builder.tables.insert(it.to_owned()));
    }
    // gt 0.1 let every reference repeat an object, and such an edge type may have parallel edges.
    let was_lenient = stored.is_some_and(|it| {
        it.edge
            .as_ref()
            .is_some_and(|it| !it.is_unique && it.ends.iter().all(|end| !end.is_exclusive))
            && Note::all(&it.comment).all(|note| note.get("unique").is_none())
    });
    let is_unique =
        !(is_containment || was_lenient || forward.max == Some(1) || backward.max == Some(1))
            && [reference]
                .into_iter()
                .chain(opposite)
                .all(|it| tree.parts[it].flag("unique") != Some(false));
    let shape = Shape::Edge(Edge {
        ends: [(source.clone(), backward), (target.clone(), forward)],
        is_unique,
        is_undirected,
        is_containment,
        is_ordered: is_ordered(tree, reference) && !is_undirected,
        // A column takes fewer locks than a table, and large metamodels run short of them.
        is_column: forward.max == Some(1) && !is_containment && !is_undirected,
        opposite: opposite.map(|it| names[&it].clone()),
    });
    let table = Some(table).filter(|table| *table != name.folded);
    Ok(Type { table, shape, ..node(name, comment, false) })
}
