//! Binds a block's variables, step by step.

use gt_lang::model::{Block, End, Expr, PatternEdge, TypeId, VarId};
use gt_lang::{Error, Result};
use gt_plan::Operation;

use super::order::connected_order;
use super::{Builder, Element, Scope};
use crate::mapping::EndMapping;
use crate::tree::{Item, Scalar, Select, Source};
use crate::{Input, Order};

const INTEGER_TYPES: [&str; 7] = ["smallint", "integer", "bigint", "int", "int2", "int4", "int8"];

/// A pattern edge as it is stored.
pub(super) struct StoredEdge<'a> {
    pub ty: TypeId,
    /// The source, then the target.
    pub ends: [StoredEnd<'a>; 2],
}

pub(super) struct StoredEnd<'a> {
    pub variable: VarId,
    ty: TypeId,
    mapping: &'a EndMapping,
}

impl<'a> Builder<'a> {
    /// A block inside the current one, as a subquery with no columns.
    pub(super) fn nested_block(&mut self, block: &'a Block) -> Result<Select<'a>> {
        self.scopes.push(Scope::new(block));
        self.match_block(&[])?;
        let body = std::mem::take(&mut self.scope().body);
        self.scopes.pop();
        Ok(Select { is_fenced: self.is_planned(), ..self.arrange(body, Vec::new()) })
    }

    /// Compiles the innermost open block. The caller gives the keys of the variables in `given`.
    pub(super) fn match_block(&mut self, given: &[VarId]) -> Result<()> {
        let block = self.scope().block;
        self.note_what_edges_prove(block)?;
        for &variable in &block.shared {
            self.separate(variable)?;
        }
        for &variable in given {
            self.bind_given(variable)?;
        }
        for operation in self.operations(block) {
            match operation {
                Operation::Scan(variable) => self.scan(variable)?,
                Operation::ScanEdges { edge } => self.join_edge(&block.edges[edge], true)?,
                Operation::Follow { edge, .. } | Operation::Ends { edge } => {
                    self.join_edge(&block.edges[edge], false)?;
                }
                Operation::Walk { .. } => return Err(Error::internal("a walk has no SQL")),
                Operation::Test { condition } => self.test(&block.conditions[condition])?,
            }
        }
        Ok(())
    }

    fn operations(&self, block: &Block) -> Vec<Operation> {
        let mut bound: Vec<_> =
            self.scopes.iter().flat_map(|scope| scope.elements.keys().copied()).collect();
        bound.sort_unstable();
        bound.dedup();
        match self.options.order {
            Order::Postgres => connected_order(block, &bound),
            Order::Planned(statistics) => {
                let plan = gt_plan::plan(self.metamodel, self.rule, block, &bound, statistics);
                plan.steps.iter().map(|step| step.operation).collect()
            }
        }
    }

    /// Every edge will be joined, so what it proves holds from the start, whatever the order.
    fn note_what_edges_prove(&mut self, block: &Block) -> Result<()> {
        for edge in &block.edges {
            let stored = self.stored(edge)?;
            let enforced = stored.ends.iter().filter(|end| end.mapping.is_enforced);
            let facts = &mut self.scope().facts;
            facts.push((edge.variable, stored.ty));
            facts.extend(enforced.map(|end| (end.variable, end.ty)));
        }
        Ok(())
    }

    pub(super) fn stored(&self, edge: &PatternEdge) -> Result<StoredEdge<'a>> {
        let [reading] = edge.readings[..] else {
            return Err(self.unsupported(edge.variable, "has several edge types or directions"));
        };
        let ty = &self.metamodel[reading.ty];
        let (Some(edge_type), Some(mappings)) = (&ty.edge, &self.mapping[reading.ty].ends) else {
            return Err(Error::internal(format!("type \"{}\" has no ends", ty.name)));
        };
        let ends = End::BOTH.map(|end| StoredEnd {
            variable: edge.ends[if reading.is_reversed { end.other() } else { end }.index()],
            ty: edge_type.ends[end.index()].ty,
            mapping: &mappings[end.index()],
        });
        Ok(StoredEdge { ty: reading.ty, ends })
    }

    fn bind_given(&mut self, variable: VarId) -> Result<()> {
        if self.is_bound(variable) {
            return Ok(());
        }
        let family = self.family_of(variable)?;
        let columns = &self.mapping[family].key[..];
        let inputs = columns.iter().enumerate();
        let key =
            inputs.map(|(at, column)| self.input(Input::Key(variable, family, at), &column.ty));
        let element = Element { family, key: key.collect(), columns, is_given: true };
        self.scope().elements.insert(variable, element);
        self.check(variable)
    }

    fn scan(&mut self, variable: VarId) -> Result<()> {
        if self.is_bound(variable) {
            return Ok(());
        }
        match self.type_to_scan(variable) {
            Some(ty) => drop(self.bind_to_table(variable, ty)?),
            None => self.bind_to_union(variable)?,
        }
        self.resume(variable)?;
        self.check(variable)
    }

    /// A type that all the variable's elements have: one whose index finds them, or else the narrowest.
    fn type_to_scan(&mut self, variable: VarId) -> Option<TypeId> {
        let conditions = self.scope().block.conditions.iter();
        let mut looked_up = conditions.filter_map(|test| self.indexed_owner(test, variable));
        let narrowest = || self.metamodel.type_ids().rfind(|&ty| self.is_declared(variable, ty));
        looked_up.find(|&ty| self.is_planned() && self.is_declared(variable, ty)).or_else(narrowest)
    }

    /// The owner of an indexed attribute of the variable, if the test equates it to a known value.
    fn indexed_owner(&self, test: &Expr, variable: VarId) -> Option<TypeId> {
        let Expr::Binary(operator, a, b) = test else { return None };
        [(a, b), (b, a)].into_iter().find_map(|(side, value)| {
            let Expr::Attribute(read, attributes) = &**side else { return None };
            let [attribute] = attributes[..] else { return None };
            let attribute = &self.metamodel[attribute];
            let is_lookup = operator == "="
                && *read == variable
                && (attribute.is_indexed || attribute.is_unique)
                && value.free_variables().iter().all(|&other| self.is_bound(other));
            is_lookup.then_some(attribute.owner)
        })
    }

    fn bind_to_table(&mut self, variable: VarId, ty: TypeId) -> Result<String> {
        let family = self.family_of(variable)?;
        let alias = self.add_table(variable, ty, self.depth());
        let element = Element::in_table(family, &alias, &self.mapping[ty].key);
        self.scope().elements.insert(variable, element);
        Ok(alias)
    }

    /// For types that share no supertype.
    fn bind_to_union(&mut self, variable: VarId) -> Result<()> {
        let family = self.family_of(variable)?;
        let columns = &self.mapping[family].key;
        let alias = self.alias(variable, family);
        let mut selects = Vec::new();
        for &ty in &self.rule[variable].types {
            let (_, element, body) = self.lone_table(variable, ty);
            let key = element.key.into_iter().zip(columns);
            let items = key.map(|(value, column)| Item { value, name: Some(column.name.clone()) });
            selects.push(body.into_joins(items.collect()));
        }
        self.scope().body.join(Source::Union(selects), &alias);
        self.scope().elements.insert(variable, Element::in_table(family, &alias, columns));
        Ok(())
    }

    /// Binds whichever of the edge and its ends are free, and compares the others.
    fn join_edge(&mut self, edge: &PatternEdge, is_scan: bool) -> Result<()> {
        let stored = self.stored(edge)?;
        let mut newly_bound = Vec::new();
        let alias = if self.is_bound(edge.variable) {
            self.table(edge.variable, stored.ty)?
        } else {
            let alias = self.bind_to_table(edge.variable, stored.ty)?;
            if is_scan {
                self.resume(edge.variable)?;
            }
            newly_bound.push(edge.variable);
            alias
        };
        for end in &stored.ends {
            let family = self.metamodel[end.ty].family;
            let element = Element::in_table(family, &alias, &end.mapping.columns);
            if self.is_bound(end.variable) {
                self.equate(end.variable, element)?;
            } else {
                self.family_of(end.variable)?;
                self.scope().elements.insert(end.variable, element);
                newly_bound.push(end.variable);
            }
        }
        for variable in newly_bound {
            self.check(variable)?;
        }
        for end in stored.ends.iter().filter(|end| !end.mapping.is_enforced) {
            self.narrow(end.variable, &[end.ty])?;
        }
        Ok(())
    }

    /// A key that came from outside the block is read from `found` from here on, so that the
    /// block's tables are joined to each other and not only to the outside.
    pub(super) fn equate(&mut self, variable: VarId, found: Element<'a>) -> Result<()> {
        let known = self.element(variable)?;
        let (links, is_related) = (found.same_as(known), found.family == known.family);
        let scope = self.scope();
        scope.body.link(links);
        if is_related && scope.elements.get(&variable).is_none_or(|element| element.is_given) {
            scope.elements.insert(variable, found);
        }
        Ok(())
    }

    /// All that must hold of a variable once it is bound.
    fn check(&mut self, variable: VarId) -> Result<()> {
        self.require_type(variable, &self.rule[variable].types)?;
        self.separate(variable)
    }

    fn test(&mut self, condition: &'a Expr) -> Result<()> {
        if let Expr::Is(variable, types) = condition {
            return self.narrow(*variable, types);
        }
        let test = self.expression(condition)?;
        let mut has_block = false;
        condition.visit(&mut |part| has_block |= part.block().is_some());
        let body = &mut self.scope().body;
        if has_block {
            body.filter_late(test)
        } else {
            body.filter(test)
        }
        Ok(())
    }

    /// Has the scan that just bound the variable start where the caller says.
    fn resume(&mut self, variable: VarId) -> Result<()> {
        if !(self.options.first_only && self.is_planned() && self.depth() == 0) {
            return Ok(());
        }
        let element = self.element(variable)?;
        let key = match (&element.key[..], element.columns) {
            ([key], [column]) if INTEGER_TYPES.contains(&column.ty.as_str()) => key.clone(),
            _ => return Ok(()),
        };
        let start = self.input(Input::Resume(variable), "bigint");
        let lower_bound = if self.resumed.is_empty() {
            start.clone()
        } else {
            let arm = (Scalar::all(self.resumed.clone()), start.clone());
            Scalar::Case(vec![arm], Box::new(Scalar::Integer(i64::MIN)))
        };
        self.resumed.push(key.clone().equals(start));
        let body = &mut self.scope().body;
        body.filter(Scalar::AtLeast(Box::new(key.clone()), Box::new(lower_bound)));
        body.order_latest_by(key);
        Ok(())
    }
}
