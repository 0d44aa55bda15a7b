//! Cuts a body into lookups and recursive calls, in an order that starts from what is given.
//!
//! Take `match (x)-[:parent]->(p), Same(p, q), (y)-[:parent]->(q) return x, y` with `x` given. Its
//! recipe looks up the parents of `x`, calls `Same` with `p` given, and looks up the children of `q`.
//! What is known on the way is kept in a *frame*, which has a *slot* for each parameter and variable.

use std::rc::Rc;

use gt_core::{
    Atom, Expr, Metamodel, Name, Output, OutputValue, ParamId, Part, PatternCall, Predicate,
    PredicateId, Predicates, Query, Result, Rule, ScalarType, VarId,
};

use crate::Lookup;

pub type Slot = usize;

pub struct Recipe {
    pub slots: usize,
    /// The slot for each cell of the key. The parameters come first, and have the first slots.
    pub start: Vec<Slot>,
    pub steps: Vec<Step>,
    /// The slots of the parameters, and then those of the results.
    pub end: Vec<Slot>,
}

pub enum Step {
    /// Each output goes into its slot.
    Look {
        lookup: Box<Lookup>,
        key: Vec<Slot>,
        outputs: Vec<Slot>,
    },
    /// Each column that has a slot is compared with it, if that is filled already, or else fills it.
    Call {
        predicate: PredicateId,
        parameters: Vec<Slot>,
        columns: Vec<Option<Slot>>,
    },
    Differ(Slot, Slot),
}

/// What a recipe is to find for each match.
pub enum Goal<'a> {
    Variable(VarId),
    /// As a value of this type.
    Value(&'a Expr, ScalarType),
}

pub struct Cook<'a> {
    metamodel: &'a Metamodel,
    all: &'a Rc<Predicates>,
    body: &'a Rule,
    bound: Vec<VarId>,
    /// Those of them that may be of another type than the body declares, or gone.
    unchecked: Vec<VarId>,
    atoms: Vec<&'a Atom>,
    calls: Vec<&'a PatternCall>,
    /// The pairs of variables that must differ.
    pairs: Vec<[VarId; 2]>,
    goals: Vec<Goal<'a>>,
    declared: Vec<VarId>,
    steps: Vec<Step>,
    slots: usize,
}

/// The atoms of one lookup, and all the variables that they name.
#[derive(Default)]
struct Segment<'a> {
    atoms: Vec<&'a Atom>,
    variables: Vec<VarId>,
}

fn variables_of(atom: &Atom) -> Vec<VarId> {
    atom.parts().free_variables()
}

impl<'a> Cook<'a> {
    /// `query` is the body's, or a part of it. It has matches only where the `given` variables are bound.
    pub fn recipe(
        (metamodel, all): (&'a Metamodel, &'a Rc<Predicates>),
        predicate: &Predicate,
        (body, query): (&'a Rule, &'a Query),
        given: &[VarId],
        goals: Vec<Goal<'a>>,
    ) -> Result<Recipe> {
        let (mut atoms, mut calls, mut pairs) = (Vec::new(), Vec::new(), Vec::new());
        let is_whole = query.calls().all(|it| !predicate.cycle.contains(&it.predicate));
        for atom in &query.atoms {
            match atom {
                Atom::Element(_) | Atom::Value(_) => {}
                Atom::Call(call) if predicate.cycle.contains(&call.predicate) => calls.push(call),
                Atom::Distinct(group) if !is_whole => {
                    pairs.extend(
                        (0..group.len())
                            .flat_map(|n| group[..n].iter().map(move |&it| [it, group[n]])),
                    );
                }
                Atom::Test(Expr::Not(test)) if !is_whole && let Expr::Same(a, b) = **test => {
                    pairs.push([a, b])
                }
                _ => atoms.push(atom),
            }
        }
        let mut bound = given.to_vec();
        bound.sort_unstable();
        bound.dedup();
        let unchecked = bound.iter().copied().filter(|&it| !body[it].is_value()).collect();
        let (declared, slots) =
            (query.variables().collect(), body.parameters.len() + body.variables.len());
        let mut cook = Self {
            metamodel,
            all,
            body,
            bound,
            unchecked,
            atoms,
            calls,
            pairs,
            goals,
            declared,
            steps: Vec::new(),
            slots,
        };
        while !cook.calls.is_empty() {
            gt_core::checkpoint();
            cook.next_call()?;
        }
        let results = cook.finish();
        let parameters = 0..body.parameters.len();
        let start = parameters.clone().chain(given.iter().map(|&it| cook.slot(it))).collect();
        Ok(Recipe {
            slots: cook.slots,
            start,
            steps: cook.steps,
            end: parameters.chain(results).collect(),
        })
    }

    fn slot(&self, variable: VarId) -> Slot {
        self.body.parameters.len() + variable.index()
    }

    /// Takes in the atoms that lead on from what is known, and the conditions that can then be tested.
    fn grow(&mut self, segment: &mut Segment<'a>) {
        loop {
            let is_known = |it: &VarId| self.bound.contains(it) || segment.variables.contains(it);
            let is_next = |atom: &&Atom| match atom {
                Atom::Edge(edge) => edge.variables().iter().any(is_known),
                Atom::Walk(walk) => {
                    walk.needs().iter().all(is_known) && walk.ends.iter().any(is_known)
                }
                Atom::Call(call) => {
                    call.needs().iter().all(is_known) && self.leads_on(call, &is_known)
                }
                // One that can fail must see only whole matches.
                _ => !atom.can_fail(self.metamodel) && variables_of(atom).iter().all(is_known),
            };
            let Some(next) = self.atoms.iter().position(is_next) else { return };
            segment.add(self.atoms.remove(next));
        }
    }

    fn leads_on(&self, call: &PatternCall, is_known: &dyn Fn(&VarId) -> bool) -> bool {
        let mut elements = call.results().filter(|&it| !self.body[it].is_value()).peekable();
        elements.peek().is_none() || elements.any(|it| is_known(&it))
    }

    fn next_call(&mut self) -> Result<()> {
        let mut segment = Segment::default();
        let call = loop {
            self.grow(&mut segment);
            let is_known = |it: &VarId| self.bound.contains(it) || segment.variables.contains(it);
            let ready =
                (0..self.calls.len()).filter(|&at| self.calls[at].needs().iter().all(is_known));
            if let Some(at) = ready.min_by_key(|&at| !self.leads_on(self.calls[at], &is_known)) {
                break self.calls.remove(at);
            }
            // Nothing leads to what the calls need, so it is searched for.
            let others = self
                .atoms
                .iter()
                .filter_map(|it| if let Atom::Call(it) = it { Some(it) } else { None });
            let mut needs = self.calls.iter().copied().chain(others).flat_map(PatternCall::needs);
            let element = needs.find(|it| !is_known(it) && !self.body[*it].is_value());
            let is_ready =
                |atom: &&Atom| matches!(atom, Atom::Call(it) if it.needs().iter().all(is_known));
            match (element, self.atoms.iter().position(is_ready)) {
                (Some(element), _) => segment.variables.push(element),
                (None, Some(at)) => segment.add(self.atoms.remove(at)),
                (None, None) => {
                    return Err(gt_core::Error::internal(
                        "the calls of a body wait for one another",
                    ));
                }
            }
        };
        let callee = self.all[call.predicate].clone();
        let declared = callee.bodies().iter().take(1).flat_map(|it| &it.parameters);
        let goals = call
            .parameters
            .iter()
            .zip(declared)
            .map(|(value, it)| Goal::Value(value, it.ty.clone()));
        self.calls.push(call);
        let parameters = self.look_up(segment, goals.collect());
        self.calls.pop();
        for (variable, column) in call.arguments.iter().zip(&callee.columns).skip(callee.inputs) {
            let Some(variable) = *variable else { continue };
            let is_proven = column
                .types
                .iter()
                .all(|&ty| self.metamodel.is_among(ty, &self.body[variable].types));
            if is_proven {
                self.unchecked.retain(|&it| it != variable);
            } else if !self.bound.contains(&variable) {
                self.unchecked.push(variable);
            }
            self.bound.extend((!self.bound.contains(&variable)).then_some(variable));
        }
        let columns = call.arguments.iter().map(|it| it.map(|it| self.slot(it))).collect();
        self.steps.push(Step::Call { predicate: call.predicate, parameters, columns });
        self.keep_apart();
        Ok(())
    }

    /// Returns the slots of the goals.
    fn finish(&mut self) -> Vec<Slot> {
        let mut segment = Segment::default();
        std::mem::take(&mut self.atoms).into_iter().for_each(|atom| segment.add(atom));
        let rest =
            self.declared.iter().filter(|it| !self.bound.contains(it)).chain(&self.unchecked);
        segment.variables.extend(rest);
        let goals = std::mem::take(&mut self.goals);
        self.look_up(segment, goals)
    }

    /// Adds a step for the segment, unless it is empty and no goal needs calculating. Returns the
    /// slots of the goals.
    fn look_up(&mut self, mut segment: Segment, goals: Vec<Goal>) -> Vec<Slot> {
        let (mut needed, mut computed, mut slots) = (self.needed_later(), Vec::new(), Vec::new());
        for goal in goals {
            slots.push(match goal {
                Goal::Variable(variable) => {
                    needed.push(variable);
                    self.slot(variable)
                }
                Goal::Value(&Expr::Parameter(id), ty) if self.body[id].ty == ty => id.index(),
                Goal::Value(value, ty) => {
                    segment.variables.extend(value.parts().free_variables());
                    computed.push((OutputValue::Scalar(value.clone()), Some(ty), self.slots));
                    self.slots += 1;
                    self.slots - 1
                }
            });
        }
        let Segment { atoms, mut variables } = segment;
        if atoms.is_empty() && variables.is_empty() && computed.is_empty() {
            return slots;
        }
        variables.sort_unstable();
        variables.dedup();
        let body = self.body;
        let declarations = variables
            .iter()
            .map(|&it| if body[it].is_value() { Atom::Value(it) } else { Atom::Element(it) });
        let mut query = Query::from_iter(declarations.chain(atoms.into_iter().cloned()));
        let inside = self.pairs.extract_if(.., |pair| pair.iter().all(|it| variables.contains(it)));
        query.atoms.extend(inside.map(|[a, b]| {
            if a == b { Atom::Test(Expr::Bool(false)) } else { Atom::Distinct(vec![a, b]) }
        }));
        needed.extend(self.pairs.iter().flatten());
        let (given, new): (Vec<_>, Vec<_>) =
            variables.iter().partition(|it| self.bound.contains(it));
        let shown = new.iter().filter(|it| needed.contains(it)).map(|&it| {
            match body[it].value_type.clone() {
                None => (OutputValue::Element(it), None, self.slot(it)),
                ty => (OutputValue::Scalar(Expr::Value(it)), ty, self.slot(it)),
            }
        });
        let columns = Vec::from_iter(shown.chain(computed));
        let lookup = Lookup::new(
            self.all,
            body,
            query,
            given,
            columns.iter().map(|it| (it.0.clone(), it.1.clone())),
        );
        let key = lookup
            .parameters
            .iter()
            .map(|it| it.index())
            .chain(lookup.given.iter().map(|&it| self.slot(it)));
        let (key, outputs) = (key.collect(), columns.iter().map(|it| it.2).collect());
        self.steps.push(Step::Look { lookup: Box::new(lookup), key, outputs });
        self.unchecked.retain(|it| !variables.contains(it));
        self.bound.extend(new);
        self.keep_apart();
        slots
    }

    fn needed_later(&self) -> Vec<VarId> {
        let mut needed = Vec::from_iter(self.atoms.iter().flat_map(|it| variables_of(it)));
        needed.extend(self.calls.iter().flat_map(|it| it.variables().chain(it.needs())));
        needed.extend(self.goals.iter().flat_map(|goal| match goal {
            Goal::Variable(variable) => vec![*variable],
            Goal::Value(value, _) => value.parts().free_variables(),
        }));
        needed
    }

    fn keep_apart(&mut self) {
        for [a, b] in Vec::from_iter(
            self.pairs.extract_if(.., |pair| pair.iter().all(|it| self.bound.contains(it))),
        ) {
            self.steps.push(Step::Differ(self.slot(a), self.slot(b)));
        }
    }
}

impl<'a> Segment<'a> {
    fn add(&mut self, atom: &'a Atom) {
        self.variables.extend(variables_of(atom));
        self.atoms.push(atom);
    }
}

impl Lookup {
    pub(crate) fn new(
        all: &Rc<Predicates>,
        body: &Rule,
        query: Query,
        given: Vec<VarId>,
        columns: impl Iterator<Item = (OutputValue, Option<ScalarType>)>,
    ) -> Self {
        let (values, types): (Vec<_>, Vec<_>) = columns.unzip();
        let output =
            |(value, number)| Output::new(Name::unquoted(&format!("column{number}")), value);
        let outputs = values.into_iter().zip(1..).map(output).collect();
        let rule =
            Rule { required: Vec::new(), predicates: all.clone(), ..body.asking(query, outputs) };
        let is_read = |id: &ParamId| {
            rule.match_parts().any(|it| matches!(it, Part::Expr(Expr::Parameter(it)) if it == id))
        };
        let parameters = (0..rule.parameters.len() as u32).map(ParamId).filter(is_read).collect();
        Self { rule, parameters, given, types }
    }
}
