//! Writes calls out, where that finds the same matches. The callee's atoms then take part in the
//! caller's search plan and in its delta queries, so that splitting a pattern costs nothing.
//!
//! A call yields each combination of its arguments once, while its body may have several matches
//! for one. So a body takes the call's place only if one of these holds:
//!
//! - the arguments decide the body's other variables, as a source decides its `-> one` edge;
//! - nothing counts the matches, as in a NAC;
//! - the call binds nothing, and so becomes an `exists`.

use crate::visit_mut::{PartMut, visit_mut};
use crate::{
    AggregateFunction, Atom, End, Expr, Metamodel, OutputValue, PatternCall, PatternEdge,
    Predicates, Query, Rows, Rule, Storage, VarId, Variable,
};

/// A rule with more variables than this keeps its calls, since planning time grows with its size.
const MOST_VARIABLES: usize = 200;
/// A body with more expressions than this is not copied. Where each of a chain of patterns reads its
/// callee's value twice, the copies would double at each link.
const MOST_EXPRESSIONS: usize = 1000;

impl Rule {
    /// `counts_matches` is false for a body of a predicate, whose duplicates are dropped anyway.
    pub fn inlined(
        mut self,
        metamodel: &Metamodel,
        all: &Predicates,
        counts_matches: bool,
    ) -> Self {
        self.drop_unread_path_columns();
        let inputs = self.parts().calls().flat_map(|it| it.arguments[..it.inputs].iter().flatten());
        let mut kept_values = Vec::from_iter(inputs.copied());
        kept_values.extend(
            self.query.value_variables().filter(|&it| counts_matches && !self[it].is_hidden),
        );
        let variables = std::mem::take(&mut self.variables);
        let mut inliner = Inliner { metamodel, all, variables, kept_values, values: Vec::new() };
        inliner.query(&mut self.query, counts_matches);
        inliner.inner_queries(self.parts_mut().split_off(1));
        // The value of one variable may read another.
        visit_mut(self.parts_mut(), |part| {
            while let PartMut::Expr(expr) = part
                && let Expr::Value(variable) = **expr
                && let Some((_, value)) = inliner.values.iter().find(|it| it.0 == variable)
            {
                **expr = value.clone();
            }
            true
        });
        Self { variables: inliner.variables, ..self }
    }

    /// The list of a path's nodes is as long as the path, so it is made only where it is read.
    fn drop_unread_path_columns(&mut self) {
        let paths = self.parts().calls().filter(|call| call.kind == crate::CallKind::Shortest);
        let mut unread = Vec::from_iter(paths.flat_map(PatternCall::results));
        let inputs = Vec::from_iter(self.parts().calls().flat_map(PatternCall::needs));
        unread.retain(|&it| {
            let is_read = self.parts().expressions().any(|expr| *expr == Expr::Value(it));
            self[it].is_value() && !is_read && !inputs.contains(&it)
        });
        visit_mut(self.parts_mut(), |part| {
            if let PartMut::Query(query) = part {
                query.atoms.retain(|it| !matches!(it, Atom::Value(it) if unread.contains(it)));
            } else if let PartMut::Atom(Atom::Call(call)) = part {
                call.arguments.iter_mut().for_each(|it| _ = it.take_if(|it| unread.contains(it)));
            }
            !unread.is_empty()
        });
    }
}

struct Inliner<'a> {
    metamodel: &'a Metamodel,
    all: &'a Predicates,
    variables: Vec<Variable>,
    /// The value variables that a caller may bind, or a call needs as they are.
    kept_values: Vec<VarId>,
    /// Those that are gone, each with what takes its place.
    values: Vec<(VarId, Expr)>,
}

/// A callee's body in the caller's terms.
struct Expansion {
    atoms: Vec<Atom>,
    values: Vec<(VarId, Expr)>,
}

impl<'a> Inliner<'a> {
    fn query(&mut self, query: &mut Query, counts_matches: bool) {
        crate::checkpoint();
        self.inner_queries(PartMut::Query(query).children());
        let counts_matches = counts_matches || query.order().is_some();
        let mut at = 0;
        while let Some(atom) = query.atoms.get(at) {
            let expansion = pick!([atom], Atom::Call(call) => call)
                .find_map(|call| self.expand(call, query, counts_matches));
            let Some(Expansion { atoms, values }) = expansion else {
                at += 1;
                continue;
            };
            let count = atoms.len();
            query.atoms.splice(at..=at, atoms);
            at += count;
            self.values.extend(values);
        }
        let is_gone = |variable: &VarId| self.values.iter().any(|it| it.0 == *variable);
        query.atoms.retain(|atom| !matches!(atom, Atom::Value(it) if is_gone(it)));
    }

    fn inner_queries(&mut self, parts: Vec<PartMut>) {
        visit_mut(parts, |part| {
            if let PartMut::Atom(Atom::Not(query)) | PartMut::Expr(Expr::Exists(query)) = part {
                self.query(query, false);
            } else if let PartMut::Expr(Expr::Aggregate(it)) = part {
                use AggregateFunction::{CountDistinct, Max, Min};
                self.query(&mut it.query, ![Min, Max, CountDistinct].contains(&it.function));
                self.inner_queries(it.value.iter_mut().map(PartMut::Expr).collect());
            } else if let PartMut::Query(query) = part {
                self.query(query, true);
            } else {
                return true;
            }
            false
        });
    }

    fn expand(
        &mut self,
        call: &PatternCall,
        query: &Query,
        counts_matches: bool,
    ) -> Option<Expansion> {
        let body = self.body_to_copy(call)?;
        let columns = body.outputs.iter().zip(&call.arguments);
        let columns =
            Vec::from_iter(columns.filter_map(|(output, it)| Some((&output.value, (*it)?))));
        let given = Vec::from_iter(pick!(&columns, &(&OutputValue::Element(own), it) => (own, it)));
        let values =
            Vec::from_iter(pick!(&columns, (OutputValue::Scalar(value), it) => (*it, value)));
        let keeps_call = |(variable, value): &(VarId, &Expr)| {
            self.kept_values.contains(variable) || !can_be_copied(value)
        };
        if values.iter().any(keeps_call) {
            return None;
        }
        let (first_copy, known) = (self.variables.len(), given.iter().map(|it| it.0).collect());
        let is_decided = self.decide_the_rest(body, known);
        if is_decided || !counts_matches {
            let expansion = self.copy(call, body, &given, &values);
            self.variables[first_copy..].iter_mut().for_each(|it| it.is_hidden |= is_decided);
            return Some(expansion);
        }
        let is_bound_anyway = |&(_, it): &(VarId, VarId)| {
            !query.declares(it) || query.edges().any(|edge| edge.variables().contains(&it))
        };
        (values.is_empty() && given.iter().all(is_bound_anyway)).then(|| {
            let mut outer = Vec::from_iter(given.iter().map(|it| Atom::Outer(it.1)));
            outer.sort_by_key(|it| pick!([it], Atom::Outer(it) => *it).next());
            outer.dedup();
            outer.extend(self.copy(call, body, &given, &[]).atoms);
            Expansion {
                atoms: vec![Atom::Test(Expr::Exists(Query { atoms: outer }))],
                values: vec![],
            }
        })
    }

    fn body_to_copy(&self, call: &PatternCall) -> Option<&'a Rule> {
        let predicate = self.all.all.get(call.predicate.index())?;
        let Rows::Union(bodies) = &predicate.rows else { return None };
        let [body] = &bodies[..] else { return None };
        let is_plain = predicate.cycle.is_empty()
            && body.parts().expressions().nth(MOST_EXPRESSIONS).is_none()
            && body.query.order().is_none()
            && body.required.iter().all(|&it| !body[it].is_value())
            && !body.match_parts().is_volatile()
            && call.parameters.iter().all(can_be_copied);
        (is_plain && self.variables.len() + body.variables.len() <= MOST_VARIABLES).then_some(body)
    }

    /// Whether there is at most one match of the body with given elements for the `known` variables.
    fn decide_the_rest(&self, body: &Rule, mut known: Vec<VarId>) -> bool {
        loop {
            let is_open =
                |edge: &&PatternEdge| !edge.variables().iter().all(|it| known.contains(it));
            let Some(edge) =
                body.query.edges().filter(is_open).find(|it| self.is_decided(it, &known))
            else {
                let is_known = |it: VarId| known.contains(&it) || body[it].is_hidden;
                return body.query.variables().chain(body.query.value_variables()).all(is_known);
            };
            known.extend(edge.variables());
        }
    }

    fn is_decided(&self, edge: &PatternEdge, known: &[VarId]) -> bool {
        let &[reading] = &edge.readings[..] else { return false };
        let declared = &self.metamodel[reading.ty];
        let Some(kind) = &declared.edge else { return false };
        let is_known = |end: End| known.contains(&edge.ends[reading.stored_end(end).index()]);
        // Nothing enforces what is only declared of an adopted table.
        let references = || kind.ends.iter().flat_map(|end| &end.reference);
        let has_one_target =
            references().all(|it| it.referenced.is_empty() || it.foreign_key.is_some());
        let is_found = match &declared.storage {
            Storage::Table => {
                End::BOTH
                    .into_iter()
                    .any(|end| is_known(end) && kind.ends[end.index()].is_exclusive)
                    || kind.is_containment && is_known(End::Target)
                    || kind.is_unique && End::BOTH.into_iter().all(is_known)
            }
            Storage::Column(_) | Storage::AdoptedColumn => is_known(End::Source),
            Storage::Adopted(table) => {
                let is_keyed_by_ends =
                    table.key.iter().all(|key| references().any(|it| it.columns.contains(key)));
                is_keyed_by_ends && End::BOTH.into_iter().all(is_known)
            }
        };
        has_one_target && (is_found || known.contains(&edge.variable))
    }

    /// `given` pairs variables of the body with the caller's.
    fn copy(
        &mut self,
        call: &PatternCall,
        body: &Rule,
        given: &[(VarId, VarId)],
        values: &[(VarId, &Expr)],
    ) -> Expansion {
        let offset = self.variables.len() as u32;
        let renamed = |own: VarId| {
            given.iter().find(|it| it.0 == own).map_or(VarId(offset + own.0), |it| it.1)
        };
        self.variables
            .extend(body.variables.iter().map(|it| Variable { name: None, ..it.clone() }));
        let is_given = |atom: &Atom| matches!(atom, Atom::Element(it) if given.iter().any(|pair| pair.0 == *it));
        let mut query = body.query.filtered(|atom| !is_given(atom));
        let mut values =
            Vec::from_iter(values.iter().map(|&(it, value)| (it, value.clone().typed())));
        let copies = values.iter_mut().map(|it| PartMut::Expr(&mut it.1));
        visit_mut(copies.chain([PartMut::Query(&mut query)]).collect(), |part| {
            if let PartMut::Expr(expr) = part
                && let Expr::Parameter(id) = **expr
            {
                let (value, ty) = (call.parameters[id.index()].clone(), body[id].ty.clone());
                **expr = if ty.is_inferred() { value } else { Expr::Cast(Box::new(value), ty) };
                return false;
            }
            part.variables().into_iter().for_each(|it| *it = renamed(*it));
            true
        });
        visit_mut(vec![PartMut::Query(&mut query)], |part| {
            if let PartMut::Query(inner) = part {
                settle_repeats(inner);
            }
            true
        });
        for &(own, theirs) in given {
            let types = &body[own].types;
            if renamed(own) != theirs {
                query.atoms.push(Atom::Test(Expr::Same(renamed(own), theirs)));
            } else if !self.variables[theirs.index()]
                .types
                .iter()
                .all(|&ty| self.metamodel.is_among(ty, types))
            {
                query.atoms.push(Atom::Test(Expr::Is(theirs, types.clone())));
            }
        }
        Expansion { atoms: query.atoms, values }
    }
}

/// Whether writing it several times, or not at all, changes nothing.
fn can_be_copied(value: &Expr) -> bool {
    !value.parts().has_query() && !value.parts().is_volatile()
}

/// For a query in which two variables may have become one.
fn settle_repeats(query: &mut Query) {
    let mut outer = Vec::new();
    query.atoms.retain(|atom| {
        let is_repeat = matches!(atom, Atom::Outer(it) if outer.contains(it));
        outer.extend(pick!([atom], Atom::Outer(it) => *it));
        !is_repeat
    });
    for atom in &mut query.atoms {
        if matches!(atom, Atom::Distinct(all) if (1..all.len()).any(|n| all[..n].contains(&all[n])))
        {
            *atom = Atom::Test(Expr::Bool(false));
        }
    }
}
