//! Linear recursions, and how to search them in linear time from either end.
//!
//! Take `Above(a, b)`, which holds where `Manages(a, b)`, or `Above(a, m)` and `Manages(m, b)`. The
//! recursive call *keeps* the column `a`: it has the very element that the body returns there.
//!
//! With `a` given, only rows with that `a` are ever needed, so the recursion runs *forwards* as it is
//! written. With `b` given, running it so would find the rows of each `m` too. But `a` only passes
//! through, so it is enough to go *backwards* from `b` to each `m`, and apply the first body to all.

use gt_core::{
    Atom, End, Expr, Metamodel, ParamId, Part, PatternCall, Predicate, Query, Rule, VarId,
};

/// A predicate whose bodies call no other on its cycle, and it at most once.
pub struct Linear<'p> {
    /// The bodies that do not call it.
    pub starts: Vec<&'p Rule>,
    /// The others, each with its call.
    pub steps: Vec<(&'p Rule, &'p PatternCall)>,
    /// By column, whether all steps keep it.
    kept: Vec<bool>,
    /// The same, where they have no other use for it either.
    passed: Vec<bool>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Course {
    /// From the given columns that are marked here. The others are compared afterwards.
    Forwards(Vec<bool>),
    Backwards(Vec<bool>),
}

impl<'p> Linear<'p> {
    /// `None` also where a step changes a parameter or an input.
    pub fn of(metamodel: &Metamodel, predicate: &'p Predicate) -> Option<Self> {
        // On a longer cycle, a recursive call has the columns of another predicate.
        if predicate.cycle.len() != 1 {
            return None;
        }
        let all = vec![true; predicate.columns.len()];
        let mut linear = Self { starts: vec![], steps: vec![], kept: all.clone(), passed: all };
        for body in predicate.bodies() {
            match Vec::from_iter(predicate.recursive_calls(body))[..] {
                [] => linear.starts.push(body),
                [call] => linear.add_step(metamodel, predicate, body, call)?,
                _ => return None,
            }
        }
        let keeps_inputs = linear.kept[..predicate.inputs].iter().all(|&it| it);
        keeps_inputs.then_some(linear)
    }

    fn add_step(
        &mut self,
        metamodel: &Metamodel,
        predicate: &Predicate,
        body: &'p Rule,
        call: &'p PatternCall,
    ) -> Option<()> {
        let is_same = |(value, id): (&Expr, u32)| {
            *value == Expr::Parameter(ParamId(id))
                || predicate
                    .bodies()
                    .iter()
                    .all(|it| it.match_parts().parameters().all(|it| it.0 != id))
        };
        call.parameters.iter().zip(0..).all(is_same).then_some(())?;
        for (at, column) in predicate.columns.iter().enumerate() {
            let variable = call.arguments[at].filter(|&it| body.output_variable(at) == Some(it));
            let takes_all =
                |it: VarId| column.types.iter().all(|&ty| metamodel.is_among(ty, &body[it].types));
            self.kept[at] &= variable.is_some();
            self.passed[at] &= variable.is_some_and(|it| uses(body, it) == 2 && takes_all(it));
        }
        self.steps.push((body, call));
        Some(())
    }

    /// `is_given` is by column, and true for the inputs. `None` where neither course reads only
    /// what can be reached from the given elements.
    pub fn course(
        &self,
        metamodel: &Metamodel,
        inputs: usize,
        is_given: &[bool],
    ) -> Option<Course> {
        let columns = || inputs..is_given.len();
        let marked = |is_marked: &dyn Fn(usize) -> bool| {
            Vec::from_iter(
                (0..is_given.len()).map(|at| at < inputs || is_given[at] && is_marked(at)),
            )
        };
        let (forwards, backwards) = (marked(&|at| self.kept[at]), marked(&|at| !self.passed[at]));
        let goes_forwards = columns().any(|at| forwards[at]) || columns().all(|at| !is_given[at]);
        let goes_backwards = columns().any(|at| backwards[at])
            && columns().all(|at| backwards[at] || self.passed[at])
            && self.steps.iter().all(|(body, call)| {
                let is_found = |at: usize| call.arguments[at].is_some_and(|it| uses(body, it) > 1);
                columns().filter(|&at| backwards[at]).all(is_found)
            });
        match (goes_forwards, goes_backwards) {
            (true, true) if !self.narrows_backwards(metamodel, &backwards) => {
                Some(Course::Forwards(forwards))
            }
            (_, true) => Some(Course::Backwards(backwards)),
            (true, false) => Some(Course::Forwards(forwards)),
            (false, false) => None,
        }
    }

    /// A step without its call, and without the variables that only pass through that.
    pub fn backward_query(&self, body: &Rule, call: &PatternCall, marks: &[bool]) -> Query {
        let passing = Vec::from_iter(
            (0..marks.len()).filter(|&at| !marks[at]).filter_map(|at| call.arguments[at]),
        );
        let is_passing = |atom: &Atom| matches!(atom, Atom::Element(it) | Atom::Value(it) if passing.contains(it));
        self.forward_query(body, call).filtered(|atom| !is_passing(atom))
    }

    /// A step without its call.
    pub fn forward_query(&self, body: &Rule, call: &PatternCall) -> Query {
        body.query.filtered(|atom| !matches!(atom, Atom::Call(it) if std::ptr::eq(it, call)))
    }

    /// Whether each edge by which a step leaves these columns leads to one element, as towards a root.
    fn narrows_backwards(&self, metamodel: &Metamodel, columns: &[bool]) -> bool {
        self.steps.iter().all(|(body, _)| {
            let starts = Vec::from_iter(
                (0..columns.len())
                    .filter(|&at| columns[at])
                    .filter_map(|at| body.output_variable(at)),
            );
            let mut ways = body
                .query
                .edges()
                .flat_map(|edge| {
                    let ends = End::BOTH
                        .into_iter()
                        .filter(|end| starts.contains(&edge.ends[end.index()]));
                    ends.flat_map(|end| {
                        edge.readings.iter().map(move |it| (it.ty, it.stored_end(end)))
                    })
                })
                .peekable();
            let is_to_one = |(ty, end): (gt_core::TypeId, End)| {
                metamodel[ty].edge.as_ref().is_some_and(|it| {
                    it.ends[end.index()].is_exclusive || it.is_containment && end == End::Target
                })
            };
            ways.peek().is_some() && ways.all(is_to_one)
        })
    }
}

/// How often the body's atoms and outputs name the variable, its declaration aside.
fn uses(body: &Rule, variable: VarId) -> usize {
    let named = body
        .match_parts()
        .filter(|it| !matches!(it, Part::Atom(Atom::Outer(_))))
        .flat_map(Part::used_variables);
    let shown = (0..body.outputs.len())
        .filter_map(|at| body.output_variable(at))
        .filter(|&it| !body[it].is_value());
    named.chain(shown).filter(|&it| it == variable).count()
}
