//! Columns that hold an edge's end, and what becomes of their row when that end goes.

use gt_lang::Error;
use gt_lang::model::{AttrId, End, Metamodel, OnDelete, Storage, TypeId};
use gt_run::violations::{table_name, violation};

/// The attributes of an adopted row that point at one end of an edge.
#[derive(Clone)]
pub(crate) struct Link {
    pub edge: TypeId,
    pub end: End,
    /// The type that has the columns: a column edge's source, or else the edge type.
    pub row: TypeId,
    pub target: TypeId,
    pub columns: Vec<AttrId>,
    /// One attribute of the target per column.
    pub referenced: Vec<AttrId>,
    /// The columns that deleting a column edge sets to NULL.
    pub cleared: Vec<AttrId>,
}

/// What happens to the source of an edge whose target is deleted, unless the same rewrite deletes
/// or replaces the edge.
#[derive(Clone, PartialEq)]
pub(crate) enum OnLoss {
    /// It loses the edge, as if that were deleted.
    Release,
    /// So it does, and all the link's columns become NULL.
    Nullify,
    /// It loses the edge, and the columns take their defaults.
    Reset,
    Cascade,
    /// Unless it is deleted too.
    Refuse(Error),
}

impl Link {
    pub fn of(metamodel: &Metamodel, edge: TypeId, end: End) -> Option<Self> {
        let declared = &metamodel[edge].edge.as_ref()?.ends[end.index()];
        let reference = declared.reference.as_ref()?;
        let (row, target) = (metamodel.row_type(edge), declared.ty);
        let referenced = match reference.referenced.as_slice() {
            [] => key_attributes(metamodel, target),
            others => others,
        };
        let siblings = metamodel.edge_types();
        let siblings = siblings.filter(|&(it, _)| it != edge && metamodel.row_type(it) == row);
        let shared: Vec<_> =
            siblings.flat_map(|(_, it)| &it.ends[1].reference).flat_map(|it| &it.columns).collect();
        // As few as will do, and last of all those that the key or other edges need.
        let key = key_attributes(metamodel, row);
        let cost =
            |id: &AttrId| (metamodel[*id].is_not_null, key.contains(id), shared.contains(&id));
        let columns = reference.columns.clone();
        let least = columns.iter().map(cost).min()?;
        let cleared = columns.iter().copied().filter(|id| cost(id) == least).collect();
        Some(Self { edge, end, row, target, columns, referenced: referenced.to_vec(), cleared })
    }

    pub fn all(metamodel: &Metamodel) -> impl Iterator<Item = Self> {
        let edges = metamodel.edge_types().filter(|&(edge, _)| is_usable(metamodel, edge));
        let ends = edges.flat_map(|(edge, _)| End::BOTH.map(|end| (edge, end)));
        ends.filter_map(|(edge, end)| Self::of(metamodel, edge, end))
    }

    pub fn is_column_edge(&self) -> bool {
        self.row != self.edge
    }
}

impl OnLoss {
    /// `None` where the source does not notice, so the edges need not even be loaded.
    pub fn of(metamodel: &Metamodel, edge: TypeId) -> Option<Self> {
        if metamodel.is_mandatory(edge) {
            return is_usable(metamodel, edge).then_some(Self::Cascade);
        }
        if metamodel[edge].storage != Storage::AdoptedColumn || !is_usable(metamodel, edge) {
            return None;
        }
        let target = &metamodel[edge].edge.as_ref()?.ends[End::Target.index()];
        let Some(key) = &target.reference.as_ref()?.foreign_key else { return Some(Self::Release) };
        Some(match key.on_delete {
            OnDelete::NoAction => Self::Release,
            OnDelete::SetNull => Self::Nullify,
            OnDelete::SetDefault => Self::Reset,
            OnDelete::Cascade => Self::Cascade,
            OnDelete::Restrict(code) => {
                let message = format!(
                    "update or delete on table \"{}\" violates foreign key constraint \"{}\" on \
                     table \"{}\"",
                    table_name(metamodel, target.ty),
                    key.name,
                    table_name(metamodel, edge),
                );
                let mut error = violation(metamodel, edge, code, message);
                error.constraint = Some(key.name.clone());
                Self::Refuse(error)
            }
        })
    }
}

/// Empty where the key is an id of gt's own.
pub(crate) fn key_attributes(metamodel: &Metamodel, ty: TypeId) -> &[AttrId] {
    metamodel.adopted_table(ty).map_or(&[], |table| &table.key)
}

/// False where the table of the edges, or of one of their ends, is gone.
pub(crate) fn is_usable(metamodel: &Metamodel, edge: TypeId) -> bool {
    let ends = metamodel[edge].edge.iter().flat_map(|edge| &edge.ends).map(|end| end.ty);
    ends.chain([edge]).filter_map(|ty| metamodel.adopted_table(ty)).all(|it| it.fault.is_none())
}
