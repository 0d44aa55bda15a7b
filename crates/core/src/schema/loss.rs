//! The one table of what losing an element entails. The DDL, both engines and the writer read it.
//!
//! Every edge at a lost element goes too. [`Metamodel::loss`] says, for each end of each edge type,
//! what else happens and who sees to it.

use crate::{End, Metamodel, OnDelete, SqlState, Storage, TypeId};

/// What follows from losing the element at one end of an edge.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Loss {
    pub edge: TypeId,
    pub end: End,
    pub entails: Entails,
    /// A foreign key or a trigger does it. Otherwise the writer must.
    pub is_automatic: bool,
}

/// What happens at the edge's other end, unless the same rewrite deletes or replaces the edge.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Entails {
    #[default]
    Nothing,
    /// The element there is lost too.
    Cascade,
    /// The adopted row there loses the edge, as if that were deleted.
    Release,
    /// All the columns that held the edge become NULL.
    Nullify,
    /// Those columns take their defaults.
    Reset,
    /// The deletion fails with this code, unless that row goes too.
    Refuse(SqlState),
}

impl Metamodel {
    pub fn loss(&self, edge: TypeId, end: End) -> Loss {
        let on_delete =
            self.reference(edge, end).and_then(|it| Some(it.foreign_key.as_ref()?.on_delete));
        // gt puts no foreign key on an adopted table.
        let has_own_key = !self[self.end_type(edge, end)].storage.is_adopted();
        let (entails, is_automatic) = match (&self[edge].storage, end, on_delete) {
            (_, End::Source, _) if self.is_containment(edge) => (Entails::Cascade, true),
            (Storage::Column(_) | Storage::AdoptedColumn, End::Source, _) => {
                (Entails::Nothing, true)
            }
            (Storage::Column(_), ..) if self.is_mandatory(edge) => (Entails::Cascade, has_own_key),
            (Storage::Table | Storage::Column(_), ..) => (Entails::Nothing, has_own_key),
            (Storage::Adopted(_), ..) => (Entails::Nothing, false),
            (Storage::AdoptedColumn, _, None | Some(OnDelete::NoAction)) => {
                (Entails::Release, false)
            }
            (Storage::AdoptedColumn, _, Some(OnDelete::Cascade)) => (Entails::Cascade, true),
            (Storage::AdoptedColumn, _, Some(OnDelete::SetNull)) => (Entails::Nullify, true),
            (Storage::AdoptedColumn, _, Some(OnDelete::SetDefault)) => (Entails::Reset, true),
            (Storage::AdoptedColumn, _, Some(OnDelete::Restrict(code))) => {
                (Entails::Refuse(code), true)
            }
        };
        Loss { edge, end, entails, is_automatic }
    }

    /// For each end of each usable edge type.
    pub fn losses(&self) -> impl Iterator<Item = Loss> + Clone {
        self.losses.iter().flatten().copied()
    }

    /// Those whose end is of this type's family.
    pub fn losses_at(&self, ty: TypeId) -> impl Iterator<Item = Loss> + Clone {
        self.losses[self[ty].family.index()].iter().copied()
    }

    /// To be called once, when all the types are there.
    pub fn tabulate_losses(&mut self) {
        let mut losses = vec![Vec::new(); self.types.len()];
        for (edge, _) in self.edge_types().filter(|&(edge, _)| self.fault(edge).is_none()) {
            for end in End::BOTH {
                losses[self[self.end_type(edge, end)].family.index()].push(self.loss(edge, end));
            }
        }
        self.losses = losses;
    }
}
