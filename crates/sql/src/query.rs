//! The queries that find a rule's matches and a type's elements.

use gt_core::{AttrId, Error, Result, Rule, TypeId, VarId};

use typed_arena::Arena;

use crate::compile::{Builder, Options};
use crate::{Callees, Compiler, MatchQuery, Order, Purpose, Request};
use crate::{KeyColumns, LookupQuery, LookupRequest};

impl Compiler<'_> {
    /// All elements of the type, subtypes' too, as a plain query that PostgreSQL can merge into
    /// another. Its columns are the key, an edge's source's and target's keys, and then the
    /// attributes, which must be the type's own. Their names may repeat.
    pub fn elements(&self, ty: TypeId, attributes: &[AttrId]) -> Result<String> {
        if attributes.iter().any(|&attribute| self.metamodel[attribute].owner != ty) {
            let name = &self.metamodel[ty].name;
            return Err(Error::internal(format!("an attribute is not in the table of \"{name}\"")));
        }
        Ok(self.print(&self.select_elements(ty, attributes)))
    }

    pub fn query(&self, rule: &Rule, request: &Request) -> Result<MatchQuery> {
        if !request.bound.iter().all(|&variable| rule.query.declares(variable)) {
            let message = format!("a variable is not among those that \"{}\" matches", rule.name);
            return Err(Error::internal(message));
        }
        let Request { order, first_only, purpose, callees, .. } = *request;
        let options = Options {
            order,
            first_only,
            uses_defaults: purpose == Purpose::Watch,
            has_lateral: true,
            needs_order: purpose != Purpose::Watch,
            is_looped: false,
            callees,
        };
        let arena = Arena::new();
        let mut builder = Builder::new(*self, rule, &request.bound, options, &arena)?;
        let mut query = MatchQuery::default();
        let mut select = builder.rows(purpose, &mut query)?;
        select.is_distinct = rule.is_distinct
            && purpose == Purpose::Show
            && !first_only
            && rule.query.order().is_none();
        if let Purpose::Candidates(most) = purpose {
            select.limit = Some(Box::new(crate::tree::Scalar::Integer(most.into())));
        }
        query.text = self.print(&select);
        query.solved = std::mem::take(&mut builder.solved);
        (query.inputs, query.input_types) = builder.into_inputs().into_iter().unzip();
        Ok(query)
    }

    /// The rows of [`Purpose::Watch`] in which the variable stands for one of some elements. `keys`
    /// is a query whose columns `c1`, `c2`… are their [`KeyColumns`].
    pub fn around(
        &self,
        rule: &Rule,
        (variable, keys): (VarId, &str),
        order: Order,
        callees: &Callees,
    ) -> Result<MatchQuery> {
        let options = Options {
            order,
            first_only: false,
            uses_defaults: true,
            has_lateral: true,
            needs_order: false,
            is_looped: false,
            callees,
        };
        let (arena, mut query) = (Arena::new(), MatchQuery::default());
        let mut builder = Builder::around(*self, rule, (variable, keys), options, &arena)?;
        query.text = self.print(&builder.rows(Purpose::Watch, &mut query)?);
        query.solved = std::mem::take(&mut builder.solved);
        Ok(query)
    }

    pub fn lookup(&self, rule: &Rule, request: &LookupRequest) -> Result<LookupQuery> {
        let LookupRequest { order, callees, .. } = *request;
        let options = Options {
            order,
            first_only: false,
            uses_defaults: false,
            has_lateral: true,
            needs_order: false,
            is_looped: false,
            callees,
        };
        let arena = Arena::new();
        let (select, elements) = Builder::lookup(*self, rule, request, options, &arena)?;
        Ok(LookupQuery { text: self.print(&select), elements })
    }

    /// Where the columns that hold an element of any of these types stand, if the first is at `start`.
    pub fn key_columns(&self, types: &[TypeId], start: usize) -> KeyColumns {
        self.shape(types.iter().copied()).positions(start)
    }
}
