//! The routes of a watch: how to get from any change to the matches that it may have changed.
//!
//! A match rests on elements that it does not hold: those of inner patterns, of walks and of the
//! bodies that it calls. Each variable for such an element has a *station*, and *legs* lead from
//! station to station, towards a variable of the match. A changed element is put at its station
//! and follows the legs. What arrives is a *seed*, and every match that has changed holds one.
//!
//! Take `match (u:User) where exists { (u)-[:member*]->(g)-[:grant]->(r) }`:
//!
//! ```text
//! r ──grant, backwards──► g ──► inside the walk ──► u
//!                                 ▲          │
//!                                 └──────────┘ member, backwards
//! ```
//!
//! A leg is at most one *probe*: a lookup in one table. A walk is a loop of legs, and so is a
//! recursion, whose bodies get their stations once for all depths. So no element passes a station
//! twice, and a cycle in the graph needs no care. Legs ignore most conditions, as a seed too many
//! does no harm.
//!
//! Routes are followed in the graph as it is now, where some of their edges may be gone. No match
//! is missed: of the changes on the way to it, the last has a route that is whole.
//!
//! A walk or a call between two variables of the match can be followed to either. One is often far
//! cheaper, so both get their routes, and [`Routes::seeds`] chooses. But the argument above holds
//! only if all changes go the same way. So there is a choice only when they are all known at once.

mod calls;
mod derivation;
mod edges;
mod equations;
mod follow;

use gt_core::{AttrId, End, Expr, TypeId, VarId};

use crate::{Sense, TouchKind};
pub use follow::{SeedGroup, Terrain};

/// Finds the rows of a table that fit what is given. It asks only for the row: not that it passes
/// an adopted type's filter, nor that an edge's ends exist.
#[derive(Clone, Debug, PartialEq)]
pub struct Probe {
    pub table: TypeId,
    pub given: Given,
    pub by: Fit,
    /// Each reads only the row's attributes.
    pub tests: Vec<Expr>,
    pub yields: Columns,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Given {
    /// Elements of this type's family. Others are passed over.
    Keys(TypeId),
    /// Rows of values that these attributes have or had.
    Values(Vec<AttrId>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Fit {
    Equal(Columns),
    /// In each pair, the first reads only what is given, and the second only the row.
    Equations(Vec<[Expr; 2]>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Columns {
    Key,
    End(End),
    Attributes(Vec<AttrId>),
}

/// What the routes must lead to.
#[derive(Clone, Copy, PartialEq)]
pub enum Aim {
    /// Each match that has come, gone or changed.
    Changes,
    /// The same, by seeds for the variables that are not hidden.
    ChangesByOwnVariables,
    /// Some match, if there was none before and there is one now.
    FirstMatch,
}

pub struct Routes {
    aim: Aim,
    stations: Vec<Station>,
    probes: Vec<Probe>,
    /// For each part of the precondition, the sets of routes to choose from.
    parts: Vec<Vec<Starts>>,
}

type StationId = usize;

/// From here, a match can be anywhere.
const ANYWHERE: StationId = 0;

#[derive(Default)]
struct Station {
    /// Set for a variable of the match.
    variable: Option<VarId>,
    /// Each with the position of its probe, if it has one.
    legs: Vec<(Option<usize>, StationId)>,
    /// A variable of the match that it leads to, unless it also leads anywhere.
    destination: Option<VarId>,
}

/// By exact type.
type Starts = Vec<Vec<Start>>;

#[derive(Clone, PartialEq)]
struct Start {
    cause: Cause,
    /// For an edge, the end that goes to the station in its place.
    end: Option<End>,
    station: StationId,
}

#[derive(Clone, PartialEq)]
enum Cause {
    /// With what a new row can do to the matches.
    Row(Sense),
    Set(AttrId),
    /// The values that these attributes had in a row of this type's table go to the station.
    Held(TypeId, Vec<AttrId>),
}

impl Cause {
    /// What a touch can do to the matches, if it is of this cause and matters to the aim.
    fn sense(&self, kind: TouchKind, aim: Aim) -> Option<Sense> {
        let sense = match (self, kind) {
            (Self::Row(sense), TouchKind::Came) => Some(*sense),
            (Self::Row(sense), TouchKind::Went) => Some(sense.negated()),
            (Self::Row(_), TouchKind::Reshaped) | (Self::Held(..), TouchKind::Held) => {
                Some(Sense::Either)
            }
            (Self::Set(read), TouchKind::Set(set)) => (*read == set).then_some(Sense::Either),
            _ => None,
        };
        sense.filter(|&it| it != Sense::Loss || aim != Aim::FirstMatch)
    }
}

impl Routes {
    pub fn probe(&self, position: usize) -> &Probe {
        &self.probes[position]
    }

    /// For a touch of an element of exactly this type, a variable of the match for each route that
    /// starts there. `None` stands for a match that can be anywhere.
    pub fn starts(&self, ty: TypeId, kind: TouchKind) -> impl Iterator<Item = Option<VarId>> {
        // The choices differ only in which old values they need.
        let count = if kind == TouchKind::Held { usize::MAX } else { 1 };
        let choices = self.parts.iter().flat_map(move |choices| choices.iter().take(count));
        let starts = choices.flat_map(move |starts| &starts[ty.index()]);
        let fired = starts.filter(move |start| start.cause.sense(kind, self.aim).is_some());
        fired.map(|start| self.stations[start.station].destination)
    }

    /// The attributes whose old values a [`TouchKind::Held`] in this type's table must have.
    pub fn held_attributes(&self, ty: TypeId) -> impl Iterator<Item = AttrId> {
        let starts = self.parts.iter().flatten().flat_map(move |starts| &starts[ty.index()]);
        let held = starts.filter_map(move |start| match &start.cause {
            Cause::Held(table, attributes) => (*table == ty).then_some(attributes),
            Cause::Row(_) | Cause::Set(_) => None,
        });
        held.flatten().copied()
    }

    fn find_destinations(&mut self) {
        let mut earlier = vec![Vec::new(); self.stations.len()];
        for (id, station) in self.stations.iter().enumerate() {
            station.legs.iter().for_each(|&(_, next)| earlier[next].push(id));
        }
        let goals = self.stations.iter().enumerate().filter(|(_, it)| it.variable.is_some());
        let goals = Vec::from_iter(goals.map(|(id, it)| (id, it.variable)));
        let mut is_known = vec![false; self.stations.len()];
        for (goal, variable) in [(ANYWHERE, None)].into_iter().chain(goals) {
            let mut pending = vec![goal];
            while let Some(id) = pending.pop() {
                if !std::mem::replace(&mut is_known[id], true) {
                    self.stations[id].destination = variable;
                    pending.extend(&earlier[id]);
                }
            }
        }
    }
}
