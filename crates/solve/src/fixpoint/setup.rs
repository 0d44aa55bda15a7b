//! Sets up the tables and the scripts that one kind of demand needs, when it is first made.

use std::rc::Rc;

use gt_core::{Expr, OutputValue, Predicate, PredicateId, Result, Rule, ScalarType, VarId};
use gt_plan::{Course, Linear};

use super::Fixpoint;
use super::parts::*;
use crate::cells::Equality;
use crate::recipe::{self, Cook, Recipe, Slot};
use crate::table::Table;
use crate::{Backend, Source};

/// Beyond this many kinds of demand, a cycle finds all its rows instead of asking for some.
const MOST_GOALS: usize = 200;

fn marked(marks: &[bool]) -> impl Iterator<Item = usize> + Clone {
    (0..marks.len()).filter(|&at| marks[at])
}

fn parameter_count(predicate: &Predicate) -> usize {
    predicate.bodies().first().map_or(0, |body| body.parameters.len())
}

fn equality<S: Backend>(
    source: &mut dyn Source<S>,
    rule: &Rule,
    ty: &ScalarType,
) -> Result<Equality> {
    Ok(Some(source.scalars().resolve_type(Some(rule), ty)?).filter(|ty| !ty.has_one_spelling()))
}

impl<S: Backend> Fixpoint<S> {
    pub(super) fn access(
        &mut self,
        source: &mut dyn Source<S>,
        id: PredicateId,
        is_given: &[bool],
    ) -> Result<Access> {
        if let Some(known) = self.accesses.get(&(id, is_given.to_vec())) {
            return Ok(known.clone());
        }
        let (metamodel, predicate) = (self.metamodel.clone(), self.all[id].clone());
        let (store, parameters) = (self.store(source, id)?, parameter_count(&predicate));
        let linear = Linear::of(&metamodel, &predicate);
        let course = match linear
            .as_ref()
            .and_then(|it| it.course(&metamodel, predicate.inputs, is_given))
        {
            _ if predicate.is_limited() || self.goals.len() > MOST_GOALS => {
                Course::Forwards((0..is_given.len()).map(|at| at < predicate.inputs).collect())
            }
            course => course.unwrap_or_else(|| Course::Forwards(is_given.to_vec())),
        };
        let (Course::Forwards(marks) | Course::Backwards(marks)) = &course;
        let index = self.index(
            store,
            (0..parameters).chain(marked(is_given).map(|at| parameters + at)).collect(),
        )?;
        let places = marked(is_given).zip(parameters..).filter(|&(at, _)| marks[at]).map(|it| it.1);
        let demanded = Vec::from_iter((0..parameters).chain(places));
        if matches!(course, Course::Forwards(_)) && marks != is_given {
            let access = Access { index, demanded, ..self.access(source, id, marks)? };
            self.accesses.insert((id, is_given.to_vec()), access.clone());
            return Ok(access);
        }
        let (goal, width) = (self.goals.len(), demanded.len());
        let access = Access { index, goal, demanded };
        self.accesses.insert((id, is_given.to_vec()), access.clone());
        self.goals.push(Goal {
            store,
            keys: Table::new(width),
            started: 0,
            complete: 0,
            supply: Supply::Bodies(Vec::new()),
        });
        if width == parameters + predicate.inputs {
            self.stores[store].whole = Some(goal);
        }
        self.goals[goal].supply = match (&course, linear) {
            (Course::Backwards(marks), Some(linear)) => {
                self.backwards(source, id, &linear, marks, goal)?
            }
            _ => {
                let script =
                    |body| self.forwards(source, id, body, marks).map(|it| self.add_script(it));
                Supply::Bodies(predicate.bodies().iter().map(script).collect::<Result<_>>()?)
            }
        };
        Ok(access)
    }

    fn store(&mut self, source: &mut dyn Source<S>, id: PredicateId) -> Result<usize> {
        if let Some(&known) = self.store_of.get(&id) {
            return Ok(known);
        }
        let (predicate, context) = (self.all[id].clone(), self.context());
        let mut equalities = vec![None; parameter_count(&predicate) + predicate.inputs];
        for (at, column) in predicate.columns.iter().enumerate().skip(predicate.inputs) {
            let of_values = (!column.is_element())
                .then(|| equality(source, &context, &ScalarType::Column(id, at)));
            equalities.push(of_values.transpose()?.flatten());
        }
        self.store_of.insert(id, self.stores.len());
        Ok(self.add_store(equalities))
    }

    /// A rule by which the types of columns can be asked for.
    fn context(&self) -> Rule {
        let empty = Rule::pattern(self.all[self.id].name.clone(), Vec::new(), Default::default());
        Rule { predicates: self.all.clone(), ..empty }
    }

    fn add_store(&mut self, equalities: Vec<Equality>) -> usize {
        let rows = Table::new(equalities.len());
        self.stores.push(Store {
            rows,
            equalities,
            indexes: Vec::new(),
            published: 0,
            whole: None,
        });
        self.stores.len() - 1
    }

    fn index(&mut self, store: usize, positions: Vec<usize>) -> Result<usize> {
        let Store { rows, indexes, published, .. } = &mut self.stores[store];
        if let Some(&known) = indexes.iter().find(|&&it| self.indexes[it].positions == positions) {
            return Ok(known);
        }
        let mut index =
            Index { store, keys: Table::new(positions.len()), positions, buckets: Vec::new() };
        (0..*published).try_for_each(|number| index.add(rows.row(number), number).map(drop))?;
        indexes.push(self.indexes.len());
        self.indexes.push(index);
        Ok(self.indexes.len() - 1)
    }

    fn add_script(&mut self, script: Script) -> usize {
        self.scripts.push(Rc::new(script));
        self.scripts.len() - 1
    }

    /// The script that gives the body's rows for these given columns.
    fn forwards(
        &mut self,
        source: &mut dyn Source<S>,
        id: PredicateId,
        body: &Rule,
        marks: &[bool],
    ) -> Result<Script> {
        let (all, context) = (self.all.clone(), self.context());
        let mut goals = Vec::new();
        for (at, output) in body.outputs.iter().enumerate() {
            let ty = ScalarType::Column(id, at);
            let mut has_type = |own: &ScalarType| {
                let mut resolve = |ty| source.scalars().resolve_type(Some(&context), ty);
                Ok::<_, gt_core::Error>(
                    at < all[id].inputs || own.is_inferred() && resolve(own)? == resolve(&ty)?,
                )
            };
            goals.push(match output.value {
                OutputValue::Element(variable) => recipe::Goal::Variable(variable),
                OutputValue::Scalar(Expr::Value(variable))
                    if body[variable].value_type.as_ref().map_or(Ok(false), &mut has_type)? =>
                {
                    recipe::Goal::Variable(variable)
                }
                OutputValue::Scalar(ref value) => recipe::Goal::Value(value, ty.clone()),
            });
        }
        let recipe = Cook::recipe(
            (&self.metamodel, &all),
            &all[id],
            (body, &body.query),
            &given(body, marks),
            goals,
        )?;
        let destination = Destination::Store(self.store(source, id)?);
        self.script(source, recipe, destination)
    }

    fn backwards(
        &mut self,
        source: &mut dyn Source<S>,
        id: PredicateId,
        linear: &Linear,
        marks: &[bool],
        goal: usize,
    ) -> Result<Supply<S>> {
        let (all, mut scripts) = (self.all.clone(), Vec::new());
        let (parameters, width) = (parameter_count(&all[id]), self.goals[goal].keys.width());
        // The demanded key gets slots of its own, after the script's.
        let with_origin = |mut script: Script| {
            let origin = Vec::from_iter(script.slots..script.slots + width);
            script.slots += width;
            script.start.splice(..0, origin.clone());
            (script, origin)
        };
        for body in &linear.starts {
            let (mut script, origin) = with_origin(self.forwards(source, id, body, marks)?);
            marked(marks)
                .zip(&origin[parameters..])
                .for_each(|(at, &slot)| script.end[parameters + at] = slot);
            scripts.push(self.add_script(script));
        }
        for &(body, call) in &linear.steps {
            let query = linear.backward_query(body, call, marks);
            let goals = marked(marks)
                .filter_map(|at| call.arguments[at])
                .map(recipe::Goal::Variable)
                .collect();
            let recipe = Cook::recipe(
                (&self.metamodel, &all),
                &all[id],
                (body, &query),
                &given(body, marks),
                goals,
            )?;
            let (mut script, origin) =
                with_origin(self.script(source, recipe, Destination::Reached(goal))?);
            script.end.splice(..0, origin);
            scripts.push(self.add_script(script));
        }
        Ok(Supply::Reached { scripts, pairs: Table::new(2 * width), started: 0 })
    }

    fn script(
        &mut self,
        source: &mut dyn Source<S>,
        recipe: Recipe,
        destination: Destination,
    ) -> Result<Script> {
        let (mut filled, mut steps) = (recipe.start.clone(), Vec::new());
        for step in recipe.steps {
            let (access, key, open): (_, Vec<Slot>, Vec<(usize, Slot)>) = match step {
                recipe::Step::Differ(a, b) => {
                    steps.push(Step::Differ(a, b));
                    continue;
                }
                recipe::Step::Look { lookup, key, outputs } => (
                    self.lookup(source, *lookup)?,
                    key.clone(),
                    (key.len()..).zip(outputs).collect(),
                ),
                recipe::Step::Call { predicate, parameters, columns } => {
                    let callee = self.all[predicate].clone();
                    let is_given = |(at, slot): (usize, &Option<Slot>)| {
                        slot.is_some_and(|it| filled.contains(&it))
                            && (at < callee.inputs || callee.columns[at].is_element())
                    };
                    let is_given = Vec::from_iter(columns.iter().enumerate().map(is_given));
                    let open = (0..columns.len()).filter(|&at| !is_given[at]);
                    let open =
                        open.filter_map(|at| Some((parameters.len() + at, columns[at]?))).collect();
                    let key = parameters
                        .iter()
                        .copied()
                        .chain(marked(&is_given).filter_map(|at| columns[at]));
                    (self.access(source, predicate, &is_given)?, key.collect(), open)
                }
            };
            let (mut fills, mut repeats) = (Vec::new(), Vec::new());
            for (position, slot) in open {
                if filled.contains(&slot) { &mut repeats } else { &mut fills }
                    .push((position, slot));
                filled.push(slot);
            }
            steps.push(Step::Join { access, key, fills, repeats });
        }
        Ok(Script { slots: recipe.slots, start: recipe.start, steps, end: recipe.end, destination })
    }

    fn lookup(&mut self, source: &mut dyn Source<S>, lookup: crate::Lookup) -> Result<Access> {
        let width = lookup.parameters.len() + lookup.given.len();
        let mut equalities = vec![None; width];
        for ty in &lookup.types {
            // A parameter is passed on as it is spelled.
            let of_column = ty.as_ref().filter(|ty| matches!(ty, ScalarType::Column(..)));
            equalities.push(
                of_column.map(|ty| equality(source, &lookup.rule, ty)).transpose()?.flatten(),
            );
        }
        let (store, supply) = (self.add_store(equalities), Supply::Lookup(source.prepare(lookup)?));
        self.goals.push(Goal { store, keys: Table::new(width), started: 0, complete: 0, supply });
        let positions = Vec::from_iter(0..width);
        Ok(Access {
            index: self.index(store, positions.clone())?,
            goal: self.goals.len() - 1,
            demanded: positions,
        })
    }
}

fn given(body: &Rule, marks: &[bool]) -> Vec<VarId> {
    marked(marks).filter_map(|at| body.output_variable(at)).collect()
}
