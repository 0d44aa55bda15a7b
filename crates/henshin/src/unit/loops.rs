//! Loop units and iterated units. Where a round hands a value to the next, the program calls
//! itself.

use gt_core::Name;
use gt_lang::print::outline::{Call, Operator, Phrase, Rounds, Statement};

use super::calls::{self, Held, State};
use super::{Builder, Step};
use crate::interface::{Input, Need};
use crate::model::*;
use crate::script::{self, Bindings, Read, Translator, Value};

/// The parameters that the number of rounds may read.
struct Given(Vec<(String, Value)>);

impl Bindings for Given {
    fn value(&self, name: &str) -> Option<Read<Value>> {
        self.0.iter().find(|it| it.0 == name).map(|it| Ok(it.1.clone()))
    }
}

impl Builder<'_> {
    pub(super) fn endless_loop(&mut self, step: Id, state: &mut State) -> Step {
        let ((round, _), arguments) = self.round(step, state);
        let Some(arguments) = arguments else { return (round.repeated(Rounds::Any), false) };
        let callee = self.context.callees[&self.unit.id].name.clone();
        let again = Statement::Call(Call { outcome: None, callee, arguments });
        (Statement::Sequence(vec![round, again]).repeated(Rounds::AtMostOne), false)
    }

    /// It fails unless a round succeeds, and if it is strict unless all do.
    pub(super) fn counted_loop(
        &mut self,
        step: Id,
        script: &Script,
        is_strict: bool,
        state: &mut State,
    ) -> Step {
        let constant = script.text.parse::<i32>().ok();
        if constant.is_some_and(|it| it < 1) {
            return (Statement::fail(), true);
        }
        let (count, one) = (self.count(script, state), Phrase::integer(1));
        let ((round, can_fail), arguments) = self.round(step, state);
        let mut steps = Vec::new();
        if constant.is_none() {
            let range = [count.clone(), Phrase::integer(0)];
            steps.push(Statement::For(
                self.names.invent("no_round"),
                range,
                Box::new(Statement::fail()),
            ));
        }
        let rounds = |least: &Phrase, most: Phrase| match is_strict || !can_fail {
            true => Rounds::Exactly(most),
            false => Rounds::Between(least.clone(), most),
        };
        if let Some(arguments) = arguments {
            let (helper, counter) = ((self.helper_name)(), self.names.invent("rounds"));
            let then_the_rest = |count: &Phrase| {
                let left = (counter.clone(), count.join(Operator::Subtract, &one));
                let arguments = arguments.iter().cloned().chain([left]).collect();
                vec![
                    round.clone(),
                    Statement::Call(Call { outcome: None, callee: helper.clone(), arguments }),
                ]
            };
            steps.extend(then_the_rest(&count));
            let left = Phrase::variable(&counter);
            let once =
                rounds(&Phrase::integer(0), Phrase::call("least", &[left.clone(), one.clone()]));
            let body = Statement::Sequence(then_the_rest(&left)).repeated(once);
            self.later_rounds = Some((helper, body, counter));
        } else {
            steps.push(round.repeated(rounds(&one, count)));
        }
        (Statement::Sequence(steps), can_fail || constant.is_none())
    }

    fn count(&mut self, script: &Script, state: &State) -> Phrase {
        let (names, mut given) = (script::names(&script.text), Vec::new());
        for (index, parameter) in self.control.parameters.iter().enumerate() {
            if let Some(held) = state.get(&parameter.id).filter(|_| names.contains(&parameter.name))
            {
                let ty = parameter.ty.clone().unwrap_or(Type::sql("integer"));
                let wanted =
                    Input { ty: ty.clone(), need: Need::Required, ..self.inputs[index].clone() };
                let phrase = self.argument(held, &wanted, parameter.id);
                given.extend(phrase.map(|it| (parameter.name.clone(), Value::of_type(it, &ty))));
            }
        }
        let (metamodel, lookup) = (self.context.metamodel, self.context.lookup);
        let count = Translator { metamodel, lookup, bindings: &Given(given) }.integer(script);
        count.unwrap_or_else(|reason| {
            self.fail(reason.at, reason.text);
            Phrase::null()
        })
    }

    /// One round. If it changes what the next one is given, also the program's arguments for that.
    fn round(&mut self, step: Id, state: &mut State) -> (Step, Option<Vec<(Name, Phrase)>>) {
        let mut after = state.clone();
        let round = self.call(step, &mut after);
        let inputs = self.context.callees.get(&step).map_or(&[][..], |it| &it.interface.inputs);
        let is_carried = |flow: &&Flow| {
            inputs.iter().any(|it| it.parameter == flow.target.1 && it.is_used)
                && state.get(&flow.source.1) != after.get(&flow.source.1)
        };
        let carried =
            Vec::from_iter(self.control.flows.iter().filter(is_carried).map(|it| it.source.1));
        let declared = self.declared_inputs();
        if let Some(&open) =
            carried.iter().find(|id| !declared.iter().any(|it| it.parameter == **id && it.is_used))
        {
            self.fail(
                open,
                "a parameter has no value in the first round, and one in the later rounds",
            );
        }
        let arguments = (!carried.is_empty()).then(|| {
            let next = |input: &Input| {
                let phrase = match after.get(&input.parameter).filter(|_| input.is_used) {
                    Some(held @ (Held::Member(..) | Held::Given(_))) => {
                        self.argument(held, input, input.parameter)?
                    }
                    Some(Held::Lost) if carried.contains(&input.parameter) => {
                        self.argument(&Held::Lost, input, input.parameter)?
                    }
                    _ => Phrase::variable(&input.name),
                };
                Some((input.name.clone(), phrase))
            };
            declared.iter().filter_map(next).collect()
        });
        calls::merge(state, &after);
        (round, arguments)
    }
}
