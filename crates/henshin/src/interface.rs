//! What a unit must know of a rule or a unit that it calls.

use gt_core::{Metamodel, Name, ScalarType};
use gt_lang::print::outline::{self, Declaration, ParameterType};
use rustc_hash::FxHashSet;

use crate::model::{Content, Direction, Id, Reason, Type, Unit};

#[derive(Clone, Debug, PartialEq)]
pub struct Interface {
    pub inputs: Vec<Input>,
    pub outputs: Vec<Output>,
    pub can_fail: bool,
    pub has_effects: bool,
    /// Such a rule has no views.
    pub match_needs_input: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Input {
    pub parameter: Id,
    pub name: Name,
    pub ty: Type,
    pub need: Need,
    /// Otherwise it is declared only so that it can be given.
    pub is_used: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Need {
    /// A parameter whose default is NULL.
    Optional,
    /// A variable of `match`, which an argument may bind.
    Bindable,
    Required,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Output {
    pub parameter: Id,
    /// If the caller gave it a value, it still has that value.
    pub keeps_input: bool,
    pub outcome: Outcome,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Outcome {
    Unset,
    /// A part of the match, or a result of the program.
    Member(Name, Type),
    /// It has a value in Henshin that gt cannot hand on.
    Lost,
}

/// A rule or a unit in gt's terms.
pub struct Translated {
    /// Its name is settled later.
    pub declaration: Declaration,
    /// The patterns and programs that it needs beside it.
    pub helpers: Vec<Declaration>,
    /// Where it can differ from Henshin's.
    pub remarks: Vec<Reason>,
}

/// How the units' mappings use the parameters of what they call.
#[derive(Default)]
pub struct Traffic {
    /// A caller may give these a value, whatever kind they are of.
    pub given: FxHashSet<Id>,
    /// A caller takes these over.
    pub taken: FxHashSet<Id>,
}

impl Default for Interface {
    /// What is safe to assume while nothing is known.
    fn default() -> Self {
        Self {
            inputs: Vec::new(),
            outputs: Vec::new(),
            can_fail: true,
            has_effects: true,
            match_needs_input: false,
        }
    }
}

impl Interface {
    pub fn parameters(&self, metamodel: &Metamodel) -> Vec<outline::Parameter> {
        let declare = |input: &Input| outline::Parameter {
            name: input.name.clone(),
            ty: match &input.ty {
                Type::Element(ty) => ParameterType::Element(metamodel[*ty].name.clone()),
                &Type::Value(ScalarType::Enum { id, is_array }) => {
                    ParameterType::Enum { name: metamodel[id].name.clone(), is_array }
                }
                Type::Value(ty) => ParameterType::Sql(ty.to_sql(metamodel, "")),
            },
            is_optional: input.need == Need::Optional,
        };
        self.inputs.iter().filter(|it| it.need != Need::Bindable).map(declare).collect()
    }
}

impl Traffic {
    pub fn of(units: &[Unit]) -> Self {
        let mut traffic = Self::default();
        let (mut inwards, mut may_be_set) = (Vec::new(), FxHashSet::default());
        for unit in units {
            let Ok(Content::Control(control)) = &unit.content else { continue };
            let is_open = |it: Direction| !matches!(it, Direction::Out | Direction::Var);
            may_be_set.extend(
                control.parameters.iter().filter(|it| is_open(it.direction)).map(|it| it.id),
            );
            for flow in &control.flows {
                gt_core::checkpoint();
                if flow.source.0 != unit.id {
                    traffic.taken.insert(flow.source.1);
                    continue;
                }
                inwards.push((flow.source.1, flow.target.1));
                // A value that only comes back from the callee itself was not there before the
                // call.
                let mut writers = control.flows.iter().filter(|it| it.target == flow.source);
                if writers.any(|it| it.source.0 != flow.target.0) {
                    traffic.given.insert(flow.target.1);
                }
            }
        }
        may_be_set.extend(inwards.iter().map(|it| it.1));
        traffic.given.extend(inwards.iter().filter(|it| may_be_set.contains(&it.0)).map(|it| it.1));
        traffic
    }
}
