//! A call of a rule or a unit, and what it does to the parameters of its caller.

use gt_core::{Metamodel, Name};
use gt_lang::print::outline::{Call, Phrase, Statement};
use rustc_hash::FxHashMap;

use super::{Builder, Step};
use crate::interface::{Input, Need, Outcome};
use crate::model::*;
use crate::script::Sort;

/// What each parameter holds. One that is not here has no value.
pub type State = FxHashMap<Id, Held>;

#[derive(Clone, Debug, PartialEq)]
pub enum Held {
    /// What was given for the parameter at this position.
    Given(usize),
    /// A part of the outcome of an earlier call.
    Member(Name, Name, Type),
    Lost,
}

/// After a statement that may or may not have led to `branch`.
pub fn merge(state: &mut State, branch: &State) {
    for (&parameter, held) in branch {
        if state.get(&parameter) != Some(held) {
            state.insert(parameter, Held::Lost);
        }
    }
}

impl Builder<'_> {
    pub(super) fn call(&mut self, id: Id, state: &mut State) -> Step {
        gt_core::checkpoint();
        let Some(callee) = self.context.callees.get(&id) else {
            self.fail(self.unit.id, "it calls something that is no rule or unit");
            return (Statement::fail(), true);
        };
        if !callee.is_activated {
            return (Statement::skip(), false);
        }
        let (flows, interface) = (&self.control.flows, &callee.interface);
        let inwards = flows.iter().filter(|it| it.target.0 == id);
        let sources = FxHashMap::from_iter(inwards.map(|it| (it.target.1, it.source.1)));
        let before = state.clone();
        let given = |parameter: Id| before.get(sources.get(&parameter)?);

        let (mut arguments, mut withheld) = (Vec::new(), Vec::new());
        for input in &interface.inputs {
            let held = given(input.parameter).filter(|it| !self.is_only_a_result(it, input));
            withheld.extend(held.is_none().then_some(input.parameter));
            match held.filter(|_| input.is_used || input.need == Need::Required) {
                Some(held) => {
                    arguments.extend(
                        self.argument(held, input, sources[&input.parameter])
                            .map(|it| (input.name.clone(), it)),
                    );
                }
                None if input.need == Need::Required => {
                    let text =
                        format!("it gives \"{}\" no value for \"{}\"", callee.name, input.name);
                    self.fail(self.unit.id, text);
                }
                None => {}
            }
        }

        let mut outcome = None;
        for flow in flows.iter().filter(|it| it.source.0 == id) {
            let parameter = flow.source.1;
            let Some(output) = interface.outputs.iter().find(|it| it.parameter == parameter) else {
                continue;
            };
            let kept =
                given(parameter).filter(|_| output.keeps_input && !withheld.contains(&parameter));
            let held = match (kept, &output.outcome) {
                (Some(Held::Given(index)), Outcome::Member(part, ty))
                    if !self.inputs[*index].is_used =>
                {
                    Held::Member(
                        self.outcome_name(&mut outcome, &callee.name),
                        part.clone(),
                        ty.clone(),
                    )
                }
                (Some(held), _) => held.clone(),
                (None, Outcome::Member(part, ty)) => Held::Member(
                    self.outcome_name(&mut outcome, &callee.name),
                    part.clone(),
                    ty.clone(),
                ),
                (None, Outcome::Lost) => Held::Lost,
                (None, Outcome::Unset) => continue,
            };
            state.insert(flow.target.1, held);
        }
        (
            Statement::Call(Call { outcome, callee: callee.name.clone(), arguments }),
            interface.can_fail,
        )
    }

    fn outcome_name(&mut self, outcome: &mut Option<Name>, callee: &Name) -> Name {
        let initial =
            callee.spelled.chars().next().filter(char::is_ascii_alphabetic).unwrap_or('m');
        outcome
            .get_or_insert_with(|| self.names.invent(&initial.to_ascii_lowercase().to_string()))
            .clone()
    }

    /// Henshin's editor maps a parameter both ways. A program cannot leave an element open, so
    /// where nothing says that one is given, it is taken to be only what the rule finds.
    fn is_only_a_result(&self, held: &Held, input: &Input) -> bool {
        let Held::Given(index) = held else { return false };
        let own = &self.control.parameters[*index];
        input.need == Need::Bindable
            && matches!(input.ty, Type::Element(_))
            && own.direction == Direction::Unknown
            && !self.context.traffic.given.contains(&own.id)
            && self
                .control
                .flows
                .iter()
                .any(|it| (it.source.1, it.target.1) == (input.parameter, own.id))
    }

    /// The value that `source` holds, for a callee's input.
    pub(super) fn argument(&mut self, held: &Held, input: &Input, source: Id) -> Option<Phrase> {
        let (phrase, ty) = match held {
            Held::Given(index) => {
                let is_declared = self.control.parameters[*index].ty.is_some();
                let own = &mut self.inputs[*index];
                own.ty = match (is_declared, own.is_used) {
                    (true, _) => own.ty.clone(),
                    (false, true) => wider(self.context.metamodel, &own.ty, &input.ty),
                    (false, false) => input.ty.clone(),
                };
                own.is_used = true;
                if input.need > Need::Optional {
                    own.need = Need::Required;
                }
                (Phrase::variable(&own.name), own.ty.clone())
            }
            Held::Member(outcome, part, ty) => {
                self.read.push(outcome.clone());
                (Phrase::member(outcome, part), ty.clone())
            }
            Held::Lost => {
                let own = self.control.parameters.iter().find(|it| it.id == source);
                let name = own.map_or(&input.name.spelled, |it| &it.name);
                let text = format!(
                    "it reads parameter \"{name}\", whose value comes out of a branch, a loop or \
                     a multi-rule"
                );
                self.fail(source, text);
                return None;
            }
        };
        // gt would take a number for the id of an element.
        if matches!(ty, Type::Element(_)) != matches!(input.ty, Type::Element(_)) {
            self.fail(
                source,
                format!("it mixes a node and a value in parameter \"{}\"", input.name),
            );
        }
        Some(phrase)
    }
}

/// A type for a parameter that is passed on as both.
fn wider(metamodel: &Metamodel, a: &Type, b: &Type) -> Type {
    match (a, b) {
        (&Type::Element(a), &Type::Element(b)) => {
            let common = metamodel[a].ancestors.iter().rfind(|&&it| metamodel.is_subtype(b, it));
            Type::Element(*common.unwrap_or(&a))
        }
        (Type::Value(own), Type::Value(other))
            if Sort::of(own) == Sort::Integer
                && Sort::of(other).is_number()
                && other.canonical() != "smallint"
                && own.canonical() != "bigint" =>
        {
            b.clone()
        }
        _ => a.clone(),
    }
}
