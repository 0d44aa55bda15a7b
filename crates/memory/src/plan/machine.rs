//! Machines: a search plan as instructions, one per step, for a matcher that backtracks.

use gt_core::{AttrId, End, Metamodel, TypeId, VarId};

use super::{CompiledQuery, Term};

/// Finds the matches of one query.
pub(crate) struct Machine {
    pub instructions: Vec<Instruction>,
    /// The number of `Distinct` atoms.
    pub groups: usize,
    /// Where the search begins by following one lane: without an edge there, it has no match.
    pub first_step: Option<(VarId, Lane)>,
}

pub(crate) enum Instruction {
    /// Checks a variable that was bound beforehand.
    Admit(Binder),
    /// Each element of some types, and if they are edges, their ends.
    Scan {
        lanes: Vec<Lane>,
        element: Binder,
        ends: Option<[Binder; 2]>,
    },
    Lookup(Lookup),
    Follow(Follow),
    Walk(Box<WalkStep>),
    /// The ends of a bound edge, in each lane that is of its type.
    Ends {
        edge: VarId,
        lanes: Vec<Lane>,
        ends: [Binder; 2],
    },
    /// The condition at this position in the query.
    Test(usize),
}

/// Each edge at a bound element, and its other end.
pub(crate) struct Follow {
    pub from: VarId,
    pub lanes: Vec<Lane>,
    pub edge: Binder,
    pub to: Binder,
}

/// One exact type, read in one direction.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Lane {
    pub ty: TypeId,
    /// The stored end that stands for the pattern's source or, in a [`Follow`], for `from`.
    pub near: End,
    /// Another lane reads the same edges the other way, and has the loops.
    pub skips_loops: bool,
}

/// Gives an element to a variable, if the variable can take it.
pub(crate) struct Binder {
    pub variable: VarId,
    /// It has an element already, so this one must be the same.
    pub is_bound: bool,
    /// None of the checks below applies.
    pub takes_any: bool,
    /// By exact type. Empty where no element of another type can turn up.
    pub admits: Vec<bool>,
    /// Bound variables that must stand for other elements.
    pub rivals: Vec<VarId>,
    /// The large groups of different elements that it is in, each with its position there.
    pub groups: Vec<(usize, u16)>,
}

/// Each element that a walk reaches from a bound one.
pub(crate) struct WalkStep {
    /// The position among the query's walks.
    pub position: usize,
    pub from: VarId,
    pub to: Binder,
    pub edge: VarId,
    pub lanes: Vec<Lane>,
    pub min: u32,
    pub max: Option<u32>,
}

/// A scan through an index.
pub(crate) struct Lookup {
    pub equality: Equality,
    /// The variable's types.
    pub lanes: Vec<Lane>,
    pub element: Binder,
}

/// A condition `variable.attribute = key` on an `indexed` or `unique` attribute of one of a query's
/// variables.
#[derive(Clone, Copy)]
pub(crate) struct Equality {
    pub variable: VarId,
    pub attribute: AttrId,
    /// Its position in the query.
    pub condition: usize,
    pub key_side: usize,
}

impl Equality {
    pub fn all_in(compiled: &CompiledQuery, metamodel: &Metamodel) -> Vec<Self> {
        let mut all = Vec::new();
        for (condition, term) in compiled.conditions.iter().enumerate() {
            let Some(sides) = term.equated() else { continue };
            for key_side in 0..2 {
                let Term::Attribute(variable, attribute) = sides[1 - key_side] else { continue };
                if compiled.query.declares(variable)
                    && (metamodel[attribute].is_indexed || metamodel[attribute].is_unique)
                    && sides[key_side].is_constant_over(variable)
                {
                    all.push(Self { variable, attribute, condition, key_side });
                }
            }
        }
        all
    }
}
