//! Linear recursions, as `WITH RECURSIVE`. See [`gt_plan::Linear`] for their two courses.

use gt_core::Result;
use gt_plan::{Course, Linear};

use super::Builder;
use super::calls::{Cell, Request, or_spare};
use crate::tree::{Item, Join, Recursion, Scalar, Select, Source};

impl<'a> Builder<'a> {
    /// `None` where SQL cannot say it, or not without reading more than can be reached from what is given.
    pub(super) fn recursion(&mut self, request: &mut Request<'a>) -> Result<Option<Source<'a>>> {
        let predicate = request.predicate;
        let is_given = Vec::from_iter(request.given.iter().map(Option::is_some));
        let linear = Linear::of(self.metamodel, predicate)
            .filter(|it| !it.starts.is_empty() && !predicate.computes_values());
        let course =
            linear.as_ref().and_then(|it| it.course(self.metamodel, predicate.inputs, &is_given));
        let Some((linear, course)) = linear.zip(course) else { return Ok(None) };
        let (Course::Forwards(marks) | Course::Backwards(marks)) = &course;
        // The caller compares the others.
        for at in (0..marks.len()).filter(|&at| is_given[at] && !marks[at]) {
            request.given[at] = None;
            request.wanted.push(at);
        }
        let name = self.aliases.make_up(&format!("{}_rows", predicate.name.folded));
        let latest = (linear.steps.len() > 1).then(|| self.aliases.make_up("latest"));
        let mut recursion =
            Recursion { name, latest, starts: Vec::new(), steps: Vec::new(), results: Vec::new() };
        let was_looped = self.options.is_looped;
        self.options.is_looped |= marks[predicate.inputs..].contains(&true);
        match &course {
            Course::Forwards(_) => self.forwards(request, &linear, &mut recursion),
            Course::Backwards(marks) => self.backwards(request, &linear, marks, &mut recursion),
        }?;
        self.options.is_looped = was_looped;
        Ok(Some(Source::Recursion(Box::new(recursion))))
    }

    /// The recursive rows have the columns that are not given.
    fn forwards(
        &mut self,
        request: &Request<'a>,
        linear: &Linear<'a>,
        recursion: &mut Recursion<'a>,
    ) -> Result<()> {
        let open =
            Vec::from_iter((0..request.given.len()).filter(|&at| request.given[at].is_none()));
        let columns = |this: &mut Self| this.returned(request, &open, true);
        for &body in &linear.starts {
            let given = Self::given_variables(request, body);
            recursion.starts.push(self.body(request, (body, &body.query), None, given, columns)?);
        }
        for &(body, call) in &linear.steps {
            let (here, query) = (
                self.aliases.make_up("here"),
                &*self.arena.alloc(linear.forward_query(body, call)),
            );
            let found = open
                .iter()
                .filter_map(|&at| Some((call.arguments[at]?, self.read_cell(request, at, &here))));
            let given = found.chain(Self::given_variables(request, body)).collect();
            let first = Some((recursion.latest_rows(), &*here));
            recursion.steps.push(self.body(request, (body, query), first, given, columns)?);
        }
        let (alias, mut items) = (self.aliases.make_up("found"), Vec::new());
        for &at in &request.wanted {
            items.extend(self.items(request, at, self.read_cell(request, at, &alias), false)?);
        }
        recursion.results.push(Select {
            is_distinct: (1..open.len()).contains(&request.wanted.len()),
            columns: or_spare(items),
            from: vec![Join::cross(Source::Named(recursion.name.clone()), alias)],
            ..Select::default()
        });
        Ok(())
    }

    /// The recursive rows have the elements that are reached in place of the given ones.
    fn backwards(
        &mut self,
        request: &Request<'a>,
        linear: &Linear<'a>,
        marks: &[bool],
        recursion: &mut Recursion<'a>,
    ) -> Result<()> {
        let moving =
            Vec::from_iter((request.predicate.inputs..marks.len()).filter(|&at| marks[at]));
        let mut start = Select::default();
        for (at, cell) in moving.iter().filter_map(|&at| Some((at, request.given[at].clone()?))) {
            if let Cell::Element(element, _) = &cell {
                let shape =
                    self.compiler().shape(request.predicate.columns[at].types.iter().copied());
                start.filter.extend(
                    Some(element.is_among(&shape.families()))
                        .filter(|it| !matches!(it, Scalar::Bool(true))),
                );
            }
            start.columns.extend(self.items(request, at, cell, true)?);
        }
        recursion.starts.push(start);
        let from_here = |this: &Self, body: &gt_core::Rule, here: &str| {
            let cell = |at: usize| match this.read_cell(request, at, here) {
                // The first row is the caller's element, which may be of any type.
                Cell::Element(element, _) if moving.contains(&at) => {
                    Some(Cell::Element(element, Vec::new()))
                }
                _ => request.given[at].clone(),
            };
            Vec::from_iter(
                (0..marks.len()).filter_map(|at| Some((body.output_variable(at)?, cell(at)?))),
            )
        };
        for &(body, call) in &linear.steps {
            let (here, query) = (
                self.aliases.make_up("here"),
                &*self.arena.alloc(linear.backward_query(body, call, marks)),
            );
            let columns = |this: &mut Self| {
                let mut items: Vec<Item> = Vec::new();
                for (at, variable) in
                    moving.iter().filter_map(|&at| Some((at, call.arguments[at]?)))
                {
                    items.extend(this.items(request, at, this.cell_of(variable)?, true)?);
                }
                Ok(items)
            };
            let given = from_here(self, body, &here);
            let first = Some((recursion.latest_rows(), &*here));
            recursion.steps.push(self.body(request, (body, query), first, given, columns)?);
        }
        for &body in &linear.starts {
            let here = self.aliases.make_up("here");
            let (rows, given) =
                (Source::Named(recursion.name.clone()), from_here(self, body, &here));
            let columns = |this: &mut Self| this.returned(request, &request.wanted, true);
            let select =
                self.body(request, (body, &body.query), Some((rows, &here)), given, columns)?;
            recursion.results.push(Select {
                is_distinct: linear.starts.len() == 1 && !request.wanted.is_empty(),
                ..select
            });
        }
        Ok(())
    }
}

impl<'a> Recursion<'a> {
    /// What a step starts from: the rows of the round before.
    fn latest_rows(&self) -> Source<'a> {
        Source::Named(self.latest.as_ref().unwrap_or(&self.name).clone())
    }
}
