//! The legs between variables that only equal values join, as in `o.region = c.region`.
//!
//! They lead from `o` to its region, and from there to each `c` that has it. If `o` has left a
//! region, its touch names that one.

use gt_core::{Atom, AttrId, Expr, Query, TypeId, VarId, plain_sql};

use super::derivation::{Derivation, Scope, Way};
use super::{Columns, Fit, Given, Probe, StationId};

/// A value that is calculated from one row, whose element has a way to the match.
#[derive(Clone)]
pub(super) struct Term {
    pub value: Expr,
    /// Tells its variable from others with the same station.
    variable: VarId,
    table: TypeId,
    pub way: Way,
}

impl Derivation<'_> {
    /// Gives a way to one more of the query's variables, if equations can. Returns whether they did.
    pub(super) fn join_by_values(&mut self, scope: &mut Scope, query: &Query) -> bool {
        let tested =
            equations(query).filter_map(|[own, other]| Some((own, self.term(scope, other)?)));
        let usable = tested.chain(scope.equated.iter().cloned()).filter_map(|(own, term)| {
            let (variable, table) = self.side(scope, own)?;
            let is_open = scope.way(variable).is_none() && query.declares(variable);
            is_open.then_some((variable, table, own, term))
        });
        let usable = Vec::from_iter(usable);
        let Some((variable, table, first, near)) = usable.first().cloned() else { return false };
        let is_id = |it: &Expr| matches!(it, Expr::Id(_));
        let together = usable.into_iter().filter(|(other, other_table, own, term)| {
            (*other, *other_table, is_id(own)) == (variable, table, is_id(first))
                && (term.variable, term.table) == (near.variable, near.table)
                && term.way.station == near.way.station
        });
        let pairs = Vec::from_iter(together.map(|(_, _, own, term)| [own.clone(), term.value]));
        let station = self.station();
        let (from, given) = if is_id(first) {
            (station, Given::Keys(table))
        } else {
            let read = pairs.iter().flat_map(|[own, _]| own.parts().attributes().map(|it| it.1));
            let read = Vec::from_iter(std::collections::BTreeSet::from_iter(read));
            (self.values_of(station, table, &read), Given::Values(read))
        };
        let (by, yields) = (Fit::Equations(pairs), Columns::Key);
        let probe = Probe { table: near.table, given, by, tests: Vec::new(), yields };
        self.leg(from, Some(probe), near.way.station);
        scope.offer(variable, near.way.from(station));
        true
    }

    /// A station for what these attributes hold in the elements at `from`, and held in changed rows.
    pub(super) fn values_of(
        &mut self,
        from: StationId,
        table: TypeId,
        attributes: &[AttrId],
    ) -> StationId {
        let values = self.station();
        self.leg(
            from,
            Some(Probe::by_key(table, Columns::Attributes(attributes.to_vec()))),
            values,
        );
        self.start_values(table, attributes, values);
        values
    }

    pub(super) fn term(&self, scope: &Scope, value: &Expr) -> Option<Term> {
        if let Expr::Parameter(id) = value {
            return scope.parameters.get(id.index())?.clone();
        }
        let (variable, table) = self.side(scope, value)?;
        Some(Term { value: value.clone(), variable, table, way: scope.way(variable)?.clone() })
    }

    /// What a variable for a value is compared with, by its query or by the caller.
    pub(super) fn term_equal_to(&self, scope: &Scope, query: &Query, value: VarId) -> Option<Term> {
        let is_it = |it: &Expr| *it == Expr::Value(value);
        let mut tested = equations(query).filter(|[own, _]| is_it(own));
        let by_caller = || scope.equated.iter().find(|it| is_it(it.0)).map(|it| it.1.clone());
        tested.find_map(|[_, other]| self.term(scope, other)).or_else(by_caller)
    }

    /// The variable that one side of an equation reads, and the table from which a probe can read it.
    fn side(&self, scope: &Scope, value: &Expr) -> Option<(VarId, TypeId)> {
        if let Expr::Id(variable) = *value {
            let [ty] = scope.rule[variable].types[..] else { return None };
            return (self.metamodel.key(ty).len() <= 1).then_some((variable, ty));
        }
        let (variable, table) = self.row_read_by(value)?;
        let mut types = scope.rule[variable].types.iter();
        types.all(|&ty| self.metamodel.is_subtype(ty, table)).then_some((variable, table))
    }

    /// The variable and the table, if it reads only attributes of one row, and is safe on any row.
    pub(super) fn row_read_by(&self, value: &Expr) -> Option<(VarId, TypeId)> {
        let is_plain = |it: &Expr| matches!(it, Expr::Attribute(..) | plain_sql!());
        if !value.parts().expressions().all(is_plain)
            || Atom::Test(value.clone()).can_fail(self.metamodel)
        {
            return None;
        }
        let mut rows = value.parts().attributes().map(|(it, id)| (it, self.metamodel[id].owner));
        rows.next().filter(|first| rows.all(|it| it == *first))
    }
}

/// Each of the query's, both ways round.
fn equations(query: &Query) -> impl Iterator<Item = [&Expr; 2]> {
    query.tests().filter_map(Expr::equation).flat_map(|[a, b]| [[a, b], [b, a]])
}
