//! The edges of one type that have a given element at one end.

use gt_core::{End, Loss, Metamodel, PatternEdge, TypeId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Incidence {
    /// Its subtypes count too.
    pub edge: TypeId,
    /// Where the element stands.
    pub end: End,
}

impl Incidence {
    /// Those in which a pattern's edge can lie, at this end of it.
    pub fn of(edge: &PatternEdge, end: End) -> impl Iterator<Item = Self> {
        edge.readings.iter().map(move |it| Self { edge: it.ty, end: it.stored_end(end) })
    }

    pub fn of_loss(Loss { edge, end, .. }: Loss) -> Self {
        Self { edge, end }
    }

    /// That of the same edges at their other end.
    pub fn opposite(self) -> Self {
        Self { end: self.end.other(), ..self }
    }

    /// The type of the element.
    pub fn owner(self, metamodel: &Metamodel) -> TypeId {
        metamodel.end_type(self.edge, self.end)
    }

    /// Whether it can hold more than one edge.
    pub fn is_many(self, metamodel: &Metamodel) -> bool {
        let edge = metamodel[self.edge].edge.as_ref();
        !edge.is_some_and(|it| it.ends[self.end.index()].is_exclusive)
    }

    /// One for each type that its edges can have.
    pub fn by_subtype(self, metamodel: &Metamodel) -> impl Iterator<Item = Self> {
        metamodel[self.edge].descendants.iter().map(move |&edge| Self { edge, ..self })
    }

    pub fn overlaps(self, other: Self, metamodel: &Metamodel) -> bool {
        self.end == other.end && metamodel.overlap(self.edge, other.edge)
    }
}
