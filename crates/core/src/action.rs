//! Actions. An action is a list of effects, which a rule has on each match that it rewrites.
//!
//! All the effects of a rewrite take place at once, and their expressions read the graph as it was
//! before. `gt_run::Batch` says what happens where effects meet.

use crate::{AttrId, Expr, Metamodel, Query, TypeId, VarId};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Action {
    /// In the order of `Effect`'s variants. A new edge comes after the new elements at its ends.
    pub effects: Vec<Effect>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Effect {
    Delete(VarId),
    /// An assignment may then name an attribute of the new type, and a new edge must fit that type.
    Retype(VarId, TypeId),
    Create(Creation),
    /// Never of an element that the same action creates: such a value is part of the creation.
    Set(Assignment),
    Merge(Merge),
    /// An action for each match of a query. It may use the new elements of the actions around it.
    ForEach(Query, Action),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Creation {
    pub variable: VarId,
    pub ty: TypeId,
    /// An edge's source and target, as they are stored.
    pub ends: Option<[VarId; 2]>,
    /// Other attributes take their defaults.
    pub values: Vec<(AttrId, Expr)>,
    /// For an ordered edge, the matched edge that it is put beside.
    pub place: Option<(Side, VarId)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    Before,
    After,
}

/// Two nodes of one family. Only `into` may be a new one.
#[derive(Clone, Debug, PartialEq)]
pub struct Merge {
    pub node: VarId,
    pub into: VarId,
    pub clauses: MergeClauses,
    /// Reads each combined attribute of `node`, and then each of `into` unless that is new.
    pub old_values: Vec<(AttrId, Expr)>,
}

/// Merges that meet must agree in these.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct MergeClauses {
    /// In ascending order of attribute, each once.
    pub combined: Vec<(AttrId, Combiner)>,
    /// A moved edge that would break `unique` or `one` is deleted.
    pub drops_conflicts: bool,
    /// The merged nodes hand over their edges, and stay.
    pub retains: bool,
}

/// How the survivor of a merge gets a value from the old values of its group.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Combiner {
    Sum,
    Min,
    Max,
    Coalesce,
}

impl Side {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Before => "before",
            Self::After => "after",
        }
    }
}

impl Merge {
    pub fn without_clauses(node: VarId, into: VarId) -> Self {
        Self { node, into, clauses: MergeClauses::default(), old_values: Vec::new() }
    }

    /// The expressions that it evaluates for each match.
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        self.old_values.iter().map(|(_, value)| value)
    }
}

impl MergeClauses {
    /// Each clause as it is written, such as `combine points by sum`.
    pub fn texts(&self, metamodel: &Metamodel) -> Vec<String> {
        let text =
            |&(id, by): &(AttrId, Combiner)| format!("{} by {}", metamodel[id].name, by.as_str());
        let combined = Vec::from_iter(self.combined.iter().map(text));
        let texts = [
            (!combined.is_empty()).then(|| format!("combine {}", combined.join(", "))),
            self.drops_conflicts.then(|| "on conflict drop".to_owned()),
            self.retains.then(|| "retain".to_owned()),
        ];
        texts.into_iter().flatten().collect()
    }
}

impl Combiner {
    pub const ALL: [Self; 4] = [Self::Sum, Self::Min, Self::Max, Self::Coalesce];

    pub fn as_str(self) -> &'static str {
        match self {
            Self::Sum => "sum",
            Self::Min => "min",
            Self::Max => "max",
            Self::Coalesce => "coalesce",
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Assignment {
    pub variable: VarId,
    pub attribute: AttrId,
    pub value: Expr,
}

impl Effect {
    /// The matched element that may lose rows by it.
    pub fn removes(&self) -> Option<VarId> {
        match *self {
            Effect::Delete(it) | Effect::Retype(it, _) | Effect::Merge(Merge { node: it, .. }) => {
                Some(it)
            }
            Effect::Create(_) | Effect::Set(_) | Effect::ForEach(..) => None,
        }
    }

    /// The type of which it makes an element.
    pub fn new_type(&self) -> Option<TypeId> {
        match *self {
            Effect::Retype(_, ty) | Effect::Create(Creation { ty, .. }) => Some(ty),
            Effect::Delete(_) | Effect::Set(_) | Effect::Merge(_) | Effect::ForEach(..) => None,
        }
    }

    /// The attributes that it may change in elements that are there already.
    pub fn changed_attributes(&self, metamodel: &Metamodel) -> Vec<AttrId> {
        match self {
            Effect::Set(set) => vec![set.attribute],
            Effect::Merge(merge) => merge.clauses.combined.iter().map(|it| it.0).collect(),
            Effect::Create(new) => new.place.and(metamodel.position(new.ty)).into_iter().collect(),
            Effect::Delete(_) | Effect::Retype(..) | Effect::ForEach(..) => Vec::new(),
        }
    }

    pub(crate) fn rank(&self) -> u8 {
        match self {
            Effect::Delete(_) => 0,
            Effect::Retype(..) => 1,
            Effect::Create(_) => 2,
            Effect::Set(_) => 3,
            Effect::Merge(_) => 4,
            Effect::ForEach(..) => 5,
        }
    }
}

impl Action {
    pub fn new(mut effects: Vec<Effect>) -> Self {
        effects.sort_by_key(Effect::rank);
        Self { effects }
    }

    pub fn is_empty(&self) -> bool {
        self.effects.is_empty()
    }

    pub fn deletions(&self) -> impl Iterator<Item = VarId> + Clone {
        pick!(&self.effects, Effect::Delete(variable) => *variable)
    }

    pub fn creations(&self) -> impl Iterator<Item = &Creation> + Clone {
        pick!(&self.effects, Effect::Create(creation) => creation)
    }

    pub fn assignments(&self) -> impl Iterator<Item = &Assignment> + Clone {
        pick!(&self.effects, Effect::Set(assignment) => assignment)
    }

    pub fn merges(&self) -> impl Iterator<Item = &Merge> + Clone {
        pick!(&self.effects, Effect::Merge(merge) => merge)
    }

    pub fn for_each(&self) -> impl Iterator<Item = (&Query, &Action)> + Clone {
        pick!(&self.effects, Effect::ForEach(query, action) => (query, action))
    }

    /// Itself, and then the action of each `ForEach` at any depth, in source order.
    pub fn levels(&self) -> Vec<&Action> {
        [self].into_iter().chain(self.for_each().flat_map(|(_, action)| action.levels())).collect()
    }

    /// The values that it writes or combines outside any `ForEach`, each with its attribute.
    pub fn values(&self) -> impl Iterator<Item = (AttrId, &Expr)> {
        let created = self.creations().flat_map(|creation| &creation.values);
        let assigned = self.assignments().map(|set| (set.attribute, &set.value));
        let combined = self.merges().flat_map(|merge| &merge.old_values);
        let created = created.map(|(attribute, value)| (*attribute, value));
        created.chain(assigned).chain(combined.map(|(attribute, value)| (*attribute, value)))
    }
}
