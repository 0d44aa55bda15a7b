//! Walks: a search from the bound end, whose steps are index lookups.

use gt_core::{End, Result, TypeId, Walk};

use super::edges::Way;
use super::element::{Element, Shape};
use super::layout::Body;
use super::stored::StoredEnd;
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
        let shape = self.compiler().shape(passed.chain(start_types.iter().copied()));
        let names = SearchNames::new(|base| self.aliases.make_up(base));
        let here = shape.read(&names.here, NODE_COLUMN);
        let origins = self.origins(start_types, &shape);
        let steps = ways.iter().map(|way| self.step(walk, way, from, &here, &shape));
        let source = Source::Search(Box::new(Search {
            steps: steps.collect::<Result<_>>()?,
            columns: shape.columns(NODE_COLUMN),
            start: shape.values(self.element(start)?),
            origins,
            min: walk.min,
            max: walk.max,
            names,
            is_tempered: false,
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

    fn origins(&mut self, types: &[TypeId], shape: &Shape<'a>) -> Vec<Select<'a>> {
        let types = if self.options.has_lateral { &[] } else { types };
        let elements = types.iter().map(|&ty| self.compiler().elements_of(ty, &mut self.aliases));
        elements.map(|it| it.body.into_joins(shape.items(&it.element, NODE_COLUMN))).collect()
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
        let query = self.scope().query;
        self.scopes.push(Scope::new(query));
        let (near, far) = (&way.ends[from.index()], &way.ends[from.other().index()]);
        let table = self.leave(walk, way.ty, near, here)?;
        let (compiler, depth) = (self.compiler(), self.depth());
        let there = compiler.join_end(far, &table, &mut self.scopes[depth].body, &mut self.aliases);
        for witness in compiler.hiding_tables_at(far) {
            let test = self.holds(witness, &there);
            self.scope().body.filter(test);
        }
        for condition in &walk.conditions {
            self.test(condition)?;
        }
        let columns = shape.items(&there, NODE_COLUMN);
        // Nested loops, for a join that is planned freely could read a whole table at each step.
        let body = std::mem::take(&mut self.scope().body);
        self.scopes.pop();
        Ok(if self.options.has_lateral {
            body.into_nested_loops(columns)
        } else {
            body.into_joins(columns)
        })
    }

    /// Joins the edges that have `here` at their near end, and returns their table's alias.
    fn leave(
        &mut self,
        walk: &Walk,
        ty: TypeId,
        near: &StoredEnd<'a>,
        here: &Element<'a>,
    ) -> Result<String> {
        let table;
        if near.is_by_key() {
            table = self.bind_to_table(walk.edge, ty);
            self.scope().body.link(near.pointer(&table).same_as(here));
            // The node is known to exist, but not to be of the end's type.
            let metamodel = self.metamodel;
            let mut family = metamodel.roots(metamodel[near.ty].family);
            if !near.mapping.is_enforced && family.any(|root| root != near.ty) {
                let test = self.holds(near.ty, here);
                self.scope().body.filter(test);
            }
        } else {
            let node = self.compiler().elements_of(near.ty, &mut self.aliases);
            self.scope().body.append(node.body);
            self.scope().body.link(node.element.same_as(here));
            table = self.bind_to_table(walk.edge, ty);
            let links = near.points_at(&table, &node.alias, &self.mapping[near.ty].key);
            self.scope().body.link(links);
        }
        self.require_type(walk.edge, &[ty])?;
        for witness in self.compiler().hiding_tables_at(near) {
            let test = self.holds(witness, here);
            self.scope().body.filter(test);
        }
        Ok(table)
    }
}
