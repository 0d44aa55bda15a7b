//! From a unit to a program.
//!
//! Henshin's parameters are variables that any step may overwrite. A program of gt's has only
//! `let`, which holds to the end of its sequence. So the translation follows what each parameter
//! holds at each step, and writes that in its place. A value that is set in one branch, or in a
//! loop, is lost afterwards. That leaves a unit out only if it goes on to read the value.

mod calls;
mod loops;

use gt_core::{Metamodel, Name};
use gt_emf::lookup::Lookup;
use gt_lang::print::outline::{self, Declaration, Phrase, Rounds, Statement};
use rustc_hash::FxHashMap;

use crate::interface::{Input, Interface, Need, Outcome, Output, Traffic, Translated};
use crate::model::*;
use crate::names::{Names, renaming};
use calls::{Held, State};

/// A unit whose steps may fail without being strict is written once for each step that may be the
/// first to succeed.
const MOST_LENIENT_STEPS: usize = 100;

/// A rule or a unit, as its callers see it.
#[derive(Clone)]
pub struct Callee {
    pub name: Name,
    pub is_activated: bool,
    pub interface: Interface,
}

/// What all units are translated with.
pub struct Context<'a> {
    pub metamodel: &'a Metamodel,
    pub lookup: &'a Lookup<'a>,
    pub traffic: &'a Traffic,
    pub callees: &'a FxHashMap<Id, Callee>,
}

struct Builder<'a> {
    context: &'a Context<'a>,
    unit: &'a Unit,
    control: &'a Control,
    /// Gives the same name each time.
    helper_name: &'a mut dyn FnMut() -> Name,
    names: Names,
    /// Each of the unit's parameters, as far as its uses have been seen.
    inputs: Vec<Input>,
    /// The names of the outcomes that something reads.
    read: Vec<Name>,
    /// The name and the body of the program that runs the later rounds, and its counter.
    later_rounds: Option<(Name, Statement, Name)>,
    remarks: Vec<Reason>,
    /// The first. The translation goes on, since the callers need the interface in any case.
    fault: Option<Reason>,
}

/// A statement, and whether it can fail.
type Step = (Statement, bool);

pub fn translate(
    context: &Context,
    unit: &Unit,
    control: &Control,
    helper_name: &mut dyn FnMut() -> Name,
) -> (Carried<Translated>, Interface) {
    let mut builder = Builder {
        context,
        unit,
        control,
        helper_name,
        names: Names::default(),
        inputs: Vec::new(),
        read: Vec::new(),
        later_rounds: None,
        remarks: Vec::new(),
        fault: None,
    };
    let mut state = builder.initial_state();
    let (mut body, can_fail) = match unit.is_activated {
        true => builder.body(&mut state),
        false => (Statement::skip(), false),
    };
    let (outputs, results) = builder.results(&state);
    let has_effects = control.order.callees().iter().any(|&it| builder.has_effects(it));
    let interface = Interface {
        inputs: builder.declared_inputs(),
        outputs,
        can_fail,
        has_effects,
        match_needs_input: false,
    };

    let Builder { read, later_rounds, remarks, fault, .. } = builder;
    body.keep_outcomes(&|it| read.contains(it));
    let program = |name, body, results| Declaration {
        name,
        comment: None,
        parameters: interface.parameters(context.metamodel),
        content: outline::Content::Program { body, results },
    };
    let helpers = Vec::from_iter(later_rounds.map(|(name, body, counter)| {
        let mut helper = program(name, body, Vec::new());
        let ty = outline::ParameterType::Sql("bigint".to_owned());
        helper.parameters.push(outline::Parameter { name: counter, ty, is_optional: false });
        helper
    }));
    let declaration = program(Name::quoted(""), body, results);
    (fault.map_or(Ok(Translated { declaration, helpers, remarks }), Err), interface)
}

impl Builder<'_> {
    fn initial_state(&mut self) -> State {
        let mut state = State::default();
        for (index, parameter) in self.control.parameters.iter().enumerate() {
            let name = self.names.keep(&parameter.name);
            self.remarks.extend(renaming(parameter, &name));
            let ty = parameter.ty.clone().unwrap_or(Type::sql("text"));
            let need =
                if parameter.direction.must_be_given() { Need::Required } else { Need::Optional };
            self.inputs.push(Input { parameter: parameter.id, name, ty, need, is_used: false });
            if !matches!(parameter.direction, Direction::Out | Direction::Var)
                || self.context.traffic.given.contains(&parameter.id)
            {
                state.insert(parameter.id, Held::Given(index));
            }
        }
        state
    }

    /// One that nothing reads is declared too, if Henshin wants it given.
    fn declared_inputs(&self) -> Vec<Input> {
        let is_declared = |(input, parameter): &(&Input, &Parameter)| {
            input.is_used || parameter.direction.must_be_given()
        };
        let declared = self.inputs.iter().zip(&self.control.parameters).filter(is_declared);
        let need = |it: &Input| {
            if it.is_used || matches!(it.ty, Type::Element(_)) { it.need } else { Need::Optional }
        };
        declared.map(|(it, _)| Input { need: need(it), ..it.clone() }).collect()
    }

    fn body(&mut self, state: &mut State) -> Step {
        match &self.control.order {
            Order::Sequential { steps, is_strict: true, rolls_back } => {
                let steps = Vec::from_iter(steps.iter().map(|&it| self.call(it, state)));
                if !rolls_back {
                    self.check_nothing_is_kept(&steps);
                }
                let can_fail = steps.iter().any(|it| it.1);
                (Statement::Sequence(steps.into_iter().map(|it| it.0).collect()), can_fail)
            }
            Order::Sequential { steps, .. } => self.lenient_sequence(steps, state),
            Order::Priority(steps) => self.choice(steps, state),
            Order::Independent(steps) => {
                if steps.len() > 1 {
                    let text = "it tries its units in the order in which they are listed; \
                                Henshin picks at random";
                    self.remarks.push(Reason::new(self.unit.id, text));
                }
                self.choice(steps, state)
            }
            &Order::Conditional { condition, then, otherwise } => {
                self.conditional(condition, then, otherwise, state)
            }
            Order::Loop(step) => self.endless_loop(*step, state),
            Order::Iterated { step, count, is_strict, rolls_back } => {
                if *is_strict && !rolls_back {
                    let twice = [(); 2].map(|()| self.call(*step, &mut state.clone()));
                    self.check_nothing_is_kept(&twice);
                }
                self.counted_loop(*step, count, *is_strict, state)
            }
        }
    }

    /// Without rollback, a unit that fails keeps what its earlier steps did. No statement of gt's
    /// does.
    fn check_nothing_is_kept(&mut self, steps: &[Step]) {
        let callees = self.control.order.callees();
        let first_change = callees.iter().position(|&it| self.has_effects(it));
        if first_change.is_some_and(|first| steps[first + 1..].iter().any(|it| it.1)) {
            self.fail(
                self.unit.id,
                "it is strict without rollback, and a program that fails changes nothing",
            );
        }
    }

    /// All steps are tried, and one must succeed.
    fn lenient_sequence(&mut self, steps: &[Id], state: &mut State) -> Step {
        let mut calls = Vec::new();
        for &step in steps {
            let mut after = state.clone();
            calls.push(self.call(step, &mut after));
            if calls.last().is_some_and(|it| it.1) {
                calls::merge(state, &after)
            } else {
                *state = after
            }
        }
        let attempt = |(call, can_fail): &Step| match can_fail {
            true => call.clone().repeated(Rounds::AtMostOne),
            false => call.clone(),
        };
        if calls.is_empty() || calls.iter().any(|it| !it.1) {
            return (Statement::Sequence(calls.iter().map(attempt).collect()), false);
        } else if calls.len() > MOST_LENIENT_STEPS {
            self.fail(
                self.unit.id,
                format!("it is not strict, and has more than {MOST_LENIENT_STEPS} steps"),
            );
            return (Statement::fail(), true);
        }
        let from = |first: usize| {
            let rest = calls[first + 1..].iter().map(attempt);
            Statement::Sequence([calls[first].0.clone()].into_iter().chain(rest).collect())
        };
        (Statement::Choice((0..calls.len()).map(from).collect()), true)
    }

    fn choice(&mut self, steps: &[Id], state: &mut State) -> Step {
        if let [only] = steps {
            return self.call(*only, state);
        }
        let (before, mut branches) = (state.clone(), Vec::new());
        for &step in steps {
            let mut after = before.clone();
            branches.push(self.call(step, &mut after));
            calls::merge(state, &after);
        }
        let can_fail = branches.iter().all(|it| it.1);
        (Statement::Choice(branches.into_iter().map(|it| it.0).collect()), can_fail)
    }

    /// Henshin keeps what the condition did, and gt's `if` undoes it.
    fn conditional(
        &mut self,
        condition: Id,
        then: Id,
        otherwise: Option<Id>,
        state: &mut State,
    ) -> Step {
        let (mut if_so, mut if_not) = (state.clone(), state.clone());
        let (test, _) = self.call(condition, &mut if_so);
        let (then, then_can_fail) = self.call(then, &mut if_so);
        let (otherwise, else_can_fail) =
            otherwise.map_or((Statement::skip(), false), |it| self.call(it, &mut if_not));
        calls::merge(state, &if_so);
        calls::merge(state, &if_not);

        let (mut probe, mut kept) = (test.clone(), test);
        probe.keep_outcomes(&|_| false);
        kept.keep_outcomes(&|it| self.read.contains(it));
        let is_read = matches!(&kept, Statement::Call(call) if call.outcome.is_some());
        let statement = if !is_read && !self.has_effects(condition) {
            Statement::If(Box::new([probe, then, otherwise]))
        } else if then_can_fail {
            Statement::If(Box::new([probe, Statement::Sequence(vec![kept, then]), otherwise]))
        } else {
            Statement::Choice(vec![Statement::Sequence(vec![kept, then]), otherwise])
        };
        (statement, then_can_fail || else_can_fail)
    }

    /// Henshin hides the parameters of other kinds from the caller.
    fn results(&mut self, state: &State) -> (Vec<Output>, Vec<(Phrase, Name)>) {
        let (mut outputs, mut results) = (Vec::new(), Vec::new());
        for (index, parameter) in self.control.parameters.iter().enumerate() {
            let is_shown = matches!(parameter.direction, Direction::Out | Direction::InOut);
            let is_taken = self.context.traffic.taken.contains(&parameter.id);
            if !(is_shown || (is_taken && parameter.direction == Direction::Var)) {
                continue;
            }
            let (name, held) = (self.inputs[index].name.clone(), state.get(&parameter.id));
            let outcome = match held {
                Some(Held::Member(outcome, part, ty)) => {
                    self.read.push(outcome.clone());
                    results.push((Phrase::member(outcome, part), name.clone()));
                    Outcome::Member(name, ty.clone())
                }
                Some(&Held::Given(source))
                    if source != index || (is_shown && self.inputs[source].is_used) =>
                {
                    let input = &mut self.inputs[source];
                    input.is_used = true;
                    results.push((Phrase::variable(&input.name), name.clone()));
                    Outcome::Member(name, input.ty.clone())
                }
                Some(Held::Given(_)) | None => Outcome::Unset,
                Some(Held::Lost) => Outcome::Lost,
            };
            if is_shown && outcome == Outcome::Lost {
                let text = format!(
                    "it does not return parameter \"{}\", which is set in a branch or a loop",
                    parameter.name
                );
                self.remarks.push(Reason::new(parameter.id, text));
            }
            let keeps_input = held == Some(&Held::Given(index));
            outputs.push(Output { parameter: parameter.id, keeps_input, outcome });
        }
        (outputs, results)
    }

    fn has_effects(&self, callee: Id) -> bool {
        self.context
            .callees
            .get(&callee)
            .is_none_or(|it| it.is_activated && it.interface.has_effects)
    }

    fn fail(&mut self, at: Id, text: impl Into<String>) {
        self.fault.get_or_insert(Reason::new(at, text));
    }
}
