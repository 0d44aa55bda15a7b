//! Walks: a search from the bound end, whose steps are index lookups.

use gt_lang::Result;
use gt_lang::model::{End, TypeId, Walk};

use super::edges::Way;
use super::element::{Element, Shape};
use super::layout::Body;
use super::{Builder, Scope};
use crate::tree::{Scalar, Search, SearchNames, Select, Source};

const NODE_COLUMN: &str = "id";

impl<'a> Builder<'a> {
    /// Binds the other end to each node that the search reaches, or tests it if it is bound.
    pub(super) fn join_walk(&mut self, walk: &'a Walk, from: End) -> Result<()> {
        let [start, goal] = [from, from.other()].map(|end| walk.ends[end.index()]);
        let ways = self.ways(&walk.readings)?;
        let start_types = &self.rule[start].types;
        let passed = ways.iter().flat_map(|way| &way.ends).map(|end| end.ty);
        let shape = self.shape(passed.chain(start_types.iter().copied()));
        let names = SearchNames::new(|base| self.aliases.make_up(base));
        let here = shape.read(&names.here, NODE_COLUMN);
        let steps = ways.iter().map(|way| self.step(walk, way, from, &here, &shape));
        let source = Source::Search(Box::new(Search {
            steps: steps.collect::<Result<_>>()?,
            columns: shape.columns(NODE_COLUMN),
            start: shape.values(self.element(start)?),
            min: walk.min,
            max: walk.max,
            names,
        }));
        let alias = self.aliases.make_up("walk");
        let found = shape.read(&alias, NODE_COLUMN);
        if self.is_bound(goal) {
            // The search stops once it finds the goal.
            let mut body = Body::default();
            body.join(source, &alias);
            body.link(found.same_as(self.element(goal)?));
            let select = Select { is_fenced: self.is_planned(), ..body.into_joins(Vec::new()) };
            self.scope().body.filter_late(Scalar::Exists(Box::new(select)));
            return Ok(());
        }
        let mut types: Vec<_> = ways.iter().map(|way| way.ends[from.other().index()].ty).collect();
        if walk.min == 0 {
            types.extend(start_types);
        }
        self.scope().body.join(source, &alias);
        self.scope().facts.push((goal, types));
        self.bind(goal, found);
        self.check(goal)
    }

    /// The nodes to which an edge leads from `here`, in one way.
    fn step(
        &mut self,
        walk: &'a Walk,
        way: &Way<'a>,
        from: End,
        here: &Element<'a>,
        shape: &Shape<'a>,
    ) -> Result<Select<'a>> {
        let block = self.scope().block;
        self.scopes.push(Scope::new(block));
        let table = self.bind_to_table(walk.edge, way.ty);
        let (near, far) = (&way.ends[from.index()], &way.ends[from.other().index()]);
        self.scope().body.link(near.element(&table).same_as(here));
        self.require_type(walk.edge, &[way.ty])?;
        for end in [near, far] {
            let is_needed = |&ty: &TypeId| {
                self.mapping[ty].may_hide_rows || ty == end.ty && !end.mapping.is_enforced
            };
            let ancestors = self.metamodel[end.ty].ancestors.iter().copied();
            for witness in ancestors.filter(is_needed).collect::<Vec<_>>() {
                let test = self.holds(witness, &end.element(&table));
                self.scope().body.filter(test);
            }
        }
        for condition in &walk.conditions {
            self.test(condition)?;
        }
        let columns = shape.items(&far.element(&table), NODE_COLUMN);
        // Nested loops, for a join that is planned freely could read a whole table at each step.
        let body = std::mem::take(&mut self.scope().body);
        self.scopes.pop();
        Ok(body.into_nested_loops(columns))
    }
}
