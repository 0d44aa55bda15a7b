//! How the tables point at each other.

use gt_core::{AttrId, End, Metamodel, Result, Storage, TypeId};
use gt_sql::mapping::{Column, EndMapping, Mapping};
use rustc_hash::FxHashMap;

use super::storage::{Columns, StoredColumn};

/// The columns of a row that hold one end of an edge, as the writer needs them.
pub struct Link {
    pub target: TypeId,
    /// Each has the type of what it refers to, so that PostgreSQL converts the value on assignment.
    pub columns: Vec<AttrId>,
    /// Empty where the columns refer to the target's key.
    pub referenced: Vec<AttrId>,
    /// Per column, its position in the row's own key.
    pub in_key: Vec<Option<usize>>,
    /// Those that are set to NULL to delete the edge.
    pub cleared: Vec<AttrId>,
    /// They cannot be.
    pub is_mandatory: bool,
}

pub struct Topology {
    pub links: FxHashMap<(TypeId, End), Link>,
    /// By family.
    pub edges_at: Vec<Vec<(TypeId, End)>>,
    pub deletion_ranks: Vec<usize>,
}

impl Topology {
    /// Appends the links' columns to `columns`, and withdraws `is_enforced` where it is not enough.
    pub(super) fn of(
        metamodel: &Metamodel,
        mapping: &mut Mapping,
        catalog: &Columns,
        columns: &mut Vec<StoredColumn>,
        is_there: &dyn Fn(TypeId) -> bool,
    ) -> Result<Self> {
        let mut links = FxHashMap::default();
        let mut edges_at = vec![Vec::new(); metamodel.types.len()];

        let usable = metamodel
            .edge_types()
            .filter(|(ty, edge)| is_there(*ty) && edge.ends.iter().all(|end| is_there(end.ty)));
        for (ty, edge) in usable {
            for end in End::BOTH {
                let declared = &edge.ends[end.index()];
                let family = metamodel[declared.ty].family;
                edges_at[family.index()].push((ty, end));
                let storage = &metamodel[ty].storage;
                if *storage == Storage::Table || (storage.is_column() && end == End::Source) {
                    continue;
                }
                let (link, is_exact) = link(metamodel, mapping, catalog, columns, ty, end)?;
                links.insert((ty, end), link);
                // Equal values may be written differently, and then only the node's row has its key.
                mapping.types[ty.index()]
                    .ends
                    .iter_mut()
                    .for_each(|ends| ends[end.index()].is_enforced &= is_exact);
            }
        }

        let ranks = deletion_ranks(metamodel, &edges_at);
        Ok(Self {
            links,
            deletion_ranks: metamodel.types.iter().map(|ty| ranks[ty.family.index()]).collect(),
            edges_at,
        })
    }
}

/// Also returns whether its columns hold the very same bytes as those that they refer to.
fn link(
    metamodel: &Metamodel,
    mapping: &Mapping,
    catalog: &Columns,
    columns: &mut Vec<StoredColumn>,
    edge: TypeId,
    end: End,
) -> Result<(Link, bool)> {
    let end_of = |ty: TypeId, end: End| mapping[ty].ends.as_ref().map(|ends| &ends[end.index()]);
    let declared = metamodel[edge].edge.as_ref().map(|edge| &edge.ends[end.index()]);
    let (Some(declared), Some(EndMapping { columns: held, referenced, .. })) =
        (declared, end_of(edge, end))
    else {
        return Err(gt_core::Error::internal("a link belongs to an edge type"));
    };
    let (owner, target) = (metamodel.row_type(edge), declared.ty);
    let referenced = if referenced.is_empty() { &mapping[target].key } else { referenced };
    let mut is_exact = true;
    let mut ids = Vec::new();
    for (column, referenced) in held.iter().zip(referenced) {
        let (column, referenced) =
            (catalog.get(owner, &column.name)?, catalog.get(target, &referenced.name)?);
        is_exact &= column.ty.equals_bytewise(referenced.ty);
        ids.push(AttrId(columns.len() as u32));
        columns.push(StoredColumn { ty: referenced.ty, ..column });
    }

    let in_key: Vec<_> = held
        .iter()
        .map(|column| mapping[owner].key.iter().position(|key| key.name == column.name))
        .collect();
    let siblings = metamodel
        .edge_types()
        .filter(|(other, _)| *other != edge && metamodel.row_type(*other) == owner);
    let shared: Vec<&Column> = siblings
        .filter_map(|(other, _)| end_of(other, End::Target))
        .flat_map(|it| &it.columns)
        .collect();
    // As few as will do, and last of all those that the key or other edges need.
    let cost = |at: usize| {
        (
            columns[ids[at].index()].is_not_null,
            in_key[at].is_some(),
            shared.iter().any(|it| it.name == held[at].name),
        )
    };
    let least = (0..ids.len()).map(cost).min().unwrap_or_default();
    let cleared = (0..ids.len()).filter(|&at| cost(at) == least).map(|at| ids[at]).collect();
    let referenced =
        declared.reference.as_ref().map(|it| it.referenced.clone()).unwrap_or_default();
    Ok((
        Link { target, columns: ids, referenced, in_key, cleared, is_mandatory: least.0 },
        is_exact,
    ))
}

/// By family: the order in which a depth-first search along incoming column edges finishes.
fn deletion_ranks(metamodel: &Metamodel, edges_at: &[Vec<(TypeId, End)>]) -> Vec<usize> {
    let mut ranks = vec![0; edges_at.len()];
    let mut is_seen = vec![false; edges_at.len()];
    let mut finished = 0;
    let mut stack: Vec<(usize, bool)> = (0..edges_at.len()).map(|family| (family, false)).collect();
    while let Some((family, is_finished)) = stack.pop() {
        if is_finished {
            ranks[family] = finished;
            finished += 1;
        } else if !std::mem::replace(&mut is_seen[family], true) {
            stack.push((family, true));
            let incoming = edges_at[family]
                .iter()
                .filter(|(ty, end)| *end == End::Target && metamodel[*ty].storage.is_column());
            stack.extend(
                incoming.map(|(ty, _)| (metamodel[metamodel.row_type(*ty)].family.index(), false)),
            );
        }
    }
    ranks
}
