//! The edges and walks of a pattern that become calls: derived edges, walks over them, and shortest
//! paths.
//!
//! Most need predicates that are made for the purpose. Their bodies number their variables as the
//! rule does, and the outer variables that a step's conditions read become their inputs.

use gt_core::*;

use super::expressions::Typed;
use super::forms::binary;
use super::inference::TypeSet;
use super::made::{Made, MadeBody};
use super::scope::{Link, Scope};
use super::ways::{self, Taken, Way};
use crate::diagnostic::{Fault, Located};
use crate::syntax::ast::{self, Direction, Ident, Length};

pub struct CalledLink<'w> {
    /// Each with the place at which it is written.
    pub ends: [(VarId, usize); 2],
    pub step: &'w ast::Step,
    pub length: Option<Length>,
    /// The name of a shortest path.
    pub path: Option<&'w Ident>,
    pub ways: Vec<Way>,
}

/// What a step shows beside its ends.
type Details<'d, 'a> = &'d dyn Fn(&mut Scope<'a>, &Way, &Taken, VarId) -> Located<Vec<Expr>>;

impl CalledLink<'_> {
    pub fn variables(&self) -> [VarId; 2] {
        self.ends.map(|(variable, _)| variable)
    }

    fn caption(&self) -> Caption {
        let name = self.path.or(self.step.edge.name.as_ref()).map(|it| it.name.clone());
        let is_directed = self.step.direction != Direction::Either;
        let (text, is_reversed) = (self.step.edge.text.clone(), self.runs_against_arrow());
        Caption { name, text, is_directed, is_reversed }
    }

    fn runs_against_arrow(&self) -> bool {
        self.path.is_some() && self.step.direction == Direction::Back
    }

    /// A shortest path runs from left to right, whichever way its edges point.
    pub fn orient(&mut self) {
        if self.runs_against_arrow() {
            self.ends.reverse();
            self.ways.iter_mut().for_each(Way::reverse);
        }
    }
}

impl<'a> Scope<'a> {
    /// Adds its atoms. For an edge, returns what tells it from others.
    pub fn called_link(
        &mut self,
        link: &CalledLink,
        outer_count: usize,
        atoms: &mut Vec<Atom>,
    ) -> Located<Option<Expr>> {
        self.note_addition(if link.path.is_some() { "shortest paths" } else { "derived edges" });
        let identity = match (link.length, link.path) {
            (Some(length), Some(path)) => {
                self.shortest(link, length, path, outer_count, atoms).map(|()| None)
            }
            (Some(length), None) => self.walk_call(link, length, outer_count, atoms).map(|()| None),
            (None, _) => self.edge_call(link, atoms).map(Some),
        }?;
        if let Some(Atom::Call(call)) = atoms.last_mut() {
            let mut caption = link.caption();
            // A lone derived edge is called as it is stored.
            if call.ends() != Some(link.variables()) {
                let Way::Derived { edge, .. } = &link.ways[0] else { return Ok(identity) };
                caption.text = format!(
                    "{}:{}",
                    caption.name.as_ref().map_or("", |it| &it.spelled),
                    edge.label
                );
            }
            call.caption = Some(caption);
        }
        Ok(identity)
    }

    fn edge_call(&mut self, link: &CalledLink, atoms: &mut Vec<Atom>) -> Located<Expr> {
        let (edge, ends) = (&link.step.edge, link.variables());
        let fits = |way: &&Way| {
            End::BOTH.into_iter().all(|end| {
                self.types_of(ends[end.index()]).overlaps(&way.types_at(self.metamodel, end))
            })
        };
        let mut ways = Vec::from_iter(link.ways.iter().filter(fits).cloned());
        if ways.is_empty() {
            ways.clone_from(&link.ways);
        }
        let mut taken = match &ways[..] {
            [way @ Way::Derived { .. }] => self.take(way, ends, None, edge.at)?,
            _ => self.take_any(&ways, ends, edge.at)?,
        };
        let call = taken.atoms.pop();
        atoms.append(&mut taken.atoms);
        atoms.extend(self.listed_tests(edge, &taken)?.into_iter().map(|it| Atom::Test(it.0)));
        atoms.extend(call);
        if let Some(name) = &edge.name {
            self.declare_link(name, taken.link())?;
        }
        Ok(taken.identity)
    }

    /// A call of a predicate that has a body for each way, and the attributes that all of them have.
    fn take_any(&mut self, ways: &[Way], ends: [VarId; 2], at: usize) -> Located<Taken> {
        let mut common: Option<Vec<(Name, Typed)>> = None;
        let mut types = Vec::new();
        let made = self.apart(|scope| {
            let mut all = Vec::new();
            for way in ways {
                let ends = scope.ends_of(way, at)?;
                let taken = scope.take(way, ends, None, at)?;
                let common = common.get_or_insert_with(|| taken.attributes.clone());
                common.retain_mut(|(name, value)| {
                    let own = taken.attributes.iter().find(|it| it.0.folded == name.folded);
                    own.inspect(|own| _ = value.ty.take_if(|ty| own.1.ty.as_ref() != Some(ty)))
                        .is_some()
                });
                types.extend(&taken.types);
                all.push((ends, taken));
            }
            let body = |(ends, Taken { atoms, attributes, identity, .. }): ([VarId; 2], Taken)| {
                let is_common =
                    |name: &Name| attributes.iter().find(|it| it.0.folded == name.folded);
                let values =
                    common.iter().flatten().filter_map(|it| Some(is_common(&it.0)?.1.expr.clone()));
                MadeBody::between(ends, atoms, [identity].into_iter().chain(values).collect())
            };
            Ok(scope.make("edges", all.into_iter().map(body).collect()))
        })?;
        let (mut atoms, mut attributes) = (Vec::new(), Vec::new());
        let identity = self.value_of(&made, 2, None, at, &mut atoms)?;
        let mut columns = vec![ends[0], ends[1], identity];
        for (name, Typed { ty, .. }) in common.unwrap_or_default() {
            let ty = ty.filter(|ty| matches!(ty, ScalarType::Enum { .. }));
            let variable = self.value_of(&made, columns.len(), ty, at, &mut atoms)?;
            attributes.push((name, self.read_value(variable, at)));
            columns.push(variable);
        }
        atoms.push(Atom::Call(made.call(&columns)));
        Ok(Taken { atoms, variable: None, attributes, identity: Expr::Value(identity), types })
    }

    fn ends_of(&mut self, way: &Way, at: usize) -> Located<[VarId; 2]> {
        let mut end = |end| {
            self.declare_as(None, &way.types_at(self.metamodel, end).tops(self.metamodel), at)
        };
        Ok([end(End::Source)?, end(End::Target)?])
    }

    /// A predicate whose rows are the steps of a walk that pass its conditions.
    fn steps(
        &mut self,
        link: &CalledLink,
        outer_count: usize,
        details: Details<'_, 'a>,
    ) -> Located<Made> {
        let (edge, own) = (&link.step.edge, outer_count..self.variables.len());
        self.apart(|scope| {
            let mut bodies = Vec::new();
            for way in &link.ways {
                bodies.push(scope.enclose(|scope| {
                    let ends = scope.ends_of(way, edge.at)?;
                    let mut taken =
                        scope.take(way, ends, edge.name.as_ref().map(|it| &it.name), edge.at)?;
                    if let Some(name) = edge.name.as_ref().filter(|_| taken.variable.is_none()) {
                        scope.declare_link(name, taken.link())?;
                    }
                    let mut tests = scope.listed_tests(edge, &taken)?;
                    if let Some(condition) = &edge.condition {
                        tests.push((scope.lower(condition)?.expr, condition.at));
                    }
                    let values = details(scope, way, &taken, ends[0])?;
                    let costs =
                        edge.cost.iter().zip(&values).map(|(written, cost)| (cost, written.at));
                    for (expr, at) in tests.iter().map(|(test, at)| (test, *at)).chain(costs) {
                        scope.refuse_own_variables(expr, &own, at)?;
                    }
                    taken.atoms.extend(tests.into_iter().map(|it| Atom::Test(it.0)));
                    Ok(MadeBody::between(ends, taken.atoms, values))
                })?);
            }
            Ok(scope.make("steps", bodies))
        })
    }

    /// The types of the elements that a walk of this length can visit.
    fn visited(&self, link: &CalledLink, length: Length) -> Vec<TypeId> {
        let passed = End::BOTH.map(|end| ways::types_at(self.metamodel, &link.ways, end));
        let ends =
            link.variables().map(|it| self.types_of(it)).into_iter().filter(|_| length.min == 0);
        passed
            .into_iter()
            .chain(ends)
            .fold(TypeSet::default(), |all, it| all.union(&it))
            .tops(self.metamodel)
    }

    fn walk_call(
        &mut self,
        link: &CalledLink,
        length: Length,
        outer_count: usize,
        atoms: &mut Vec<Atom>,
    ) -> Located<()> {
        let size = self.extent.size;
        let steps = self.steps(link, outer_count, &|_, _, _, _| Ok(Vec::new()))?;
        // The walk's first step and its later ones each repeat the callees.
        self.extent.size += self.extent.size - size;
        let (nodes, at) = (self.visited(link, length), link.step.edge.at);
        let walks = self.apart(|scope| scope.closure(&steps, &nodes, length, at))?;
        atoms.push(Atom::Call(walks.call(&link.variables())));
        Ok(())
    }

    /// The pairs of ends of the walks of these steps. Where there are bounds, a third column counts steps.
    fn closure(
        &mut self,
        steps: &Made,
        nodes: &[TypeId],
        Length { min, max }: Length,
        at: usize,
    ) -> Located<Made> {
        let mut node = || self.declare_as(None, nodes, at);
        let (start, middle, end) = (node()?, node()?, node()?);
        let number =
            |n: u32| Expr::Cast(Box::new(Expr::Number(n.to_string())), super::formulas::bigint());
        let is_counted = min > 1 || max.is_some();
        let counting = |count: Expr| Vec::from_iter(is_counted.then_some(count));
        let walks = self.reserve("walks", steps);
        let mut longer = vec![Atom::Element(middle)];
        let count = self.value_of(&walks, 2, None, at, &mut longer)?;
        longer.truncate(1 + usize::from(is_counted));
        let so_far = [start, middle, count];
        longer.push(Atom::Call(walks.call(&so_far[..2 + usize::from(is_counted)])));
        longer.push(Atom::Call(steps.call(&[middle, end])));
        longer.extend(max.map(|max| Atom::Test(binary("<", Expr::Value(count), number(max)))));
        // Beyond the least length, an unbounded walk need not count on.
        let next = Expr::Call(
            "least".to_owned(),
            vec![binary("+", Expr::Value(count), number(1)), number(max.unwrap_or(min))],
        );
        let bodies = [
            (min == 0, MadeBody::between([start; 2], Vec::new(), counting(number(0)))),
            (
                max != Some(0),
                MadeBody::between(
                    [start, end],
                    vec![Atom::Call(steps.call(&[start, end]))],
                    counting(number(1)),
                ),
            ),
            (
                max.is_none_or(|max| max > 1),
                MadeBody::between([start, end], longer, counting(next)),
            ),
        ];
        let walks =
            self.define(walks, bodies.into_iter().filter(|it| it.0).map(|it| it.1).collect());
        if min <= 1 {
            return Ok(walks);
        }
        let long_enough = Atom::Test(binary(">=", Expr::Value(count), number(min)));
        let atoms =
            vec![Atom::Value(count), Atom::Call(walks.call(&[start, end, count])), long_enough];
        Ok(self.make("long walks", vec![MadeBody::between([start, end], atoms, Vec::new())]))
    }

    fn shortest(
        &mut self,
        link: &CalledLink,
        length: Length,
        name: &Ident,
        outer_count: usize,
        atoms: &mut Vec<Atom>,
    ) -> Located<()> {
        let (edge, nodes, metamodel) =
            (&link.step.edge, self.visited(link, length), self.metamodel);
        let readings = link
            .ways
            .iter()
            .flat_map(|way| if let Way::Stored(all) = way { &all[..] } else { &[] });
        let stored = Vec::from_iter(readings.map(|it| it.ty));
        let exact =
            stored.iter().flat_map(|&ty| &metamodel[ty].descendants).map(|&ty| &metamodel[ty].name);
        let derived = link.ways.iter().filter_map(|way| {
            if let Way::Derived { edge, .. } = way { Some(&edge.label) } else { None }
        });
        let labels = Vec::from_iter(exact.chain(derived.clone()));
        let has_one_label = labels.windows(2).all(|pair| pair[0] == pair[1]);
        let steps = self.steps(link, outer_count, &|scope, way, taken, from| {
            let cost = edge.cost.as_ref().map(|cost| scope.lower(cost)).transpose()?;
            // PostgreSQL would take a bare NULL for text, which has no sum.
            let cost = cost.map(|it| match it.expr {
                Expr::Null => Expr::Cast(Box::new(Expr::Null), super::formulas::bigint()),
                typed => typed,
            });
            let label = match (way, taken.variable) {
                _ if has_one_label => Expr::Null,
                (Way::Derived { edge, .. }, _) => Expr::String(edge.label.spelled.clone()),
                (_, variable) => variable.map_or(Expr::Null, Expr::TypeName),
            };
            let ids = match taken.variable {
                Some(variable) => [listed_id(metamodel, variable, &stored), Expr::Null],
                None => [Expr::Null, listed_id(metamodel, from, &nodes)],
            };
            Ok([cost.unwrap_or(Expr::Number("1".to_owned())), label]
                .into_iter()
                .chain(ids)
                .collect())
        })?;
        let paths = self.apart(|scope| {
            let node = scope.declare_as(None, &nodes, edge.at)?;
            let id = OutputValue::Scalar(listed_id(metamodel, node, &nodes));
            let node_id =
                scope.predicate_body(vec![node], Query::from_iter([Atom::Element(node)]), vec![id]);
            let shortest =
                Shortest { steps: steps.predicate, node_id, min: length.min, max: length.max };
            Ok(scope.make_paths(&steps, &nodes, shortest))
        })?;
        let (mut columns, mut functions) = (Vec::from(link.variables()), Vec::new());
        for column in PathColumn::ALL.into_iter().skip(2) {
            let variable = self.value_of(&paths, column as usize, None, name.at, atoms)?;
            self.variables[variable.index()].is_hidden = true;
            columns.push(variable);
            let has_ids = column != PathColumn::Edges || derived.clone().next().is_none();
            functions.push((column, Some(variable).filter(|_| has_ids)));
        }
        atoms.push(Atom::Call(PatternCall { kind: CallKind::Shortest, ..paths.call(&columns) }));
        self.declare_link(name, Link::Path(functions))
    }

    /// A step cannot depend on the match that it is part of. `own` are that pattern's variables.
    pub fn refuse_own_variables(
        &self,
        expr: &Expr,
        own: &std::ops::Range<usize>,
        at: usize,
    ) -> Located<()> {
        let Some(read) =
            expr.parts().free_variables().into_iter().find(|it| own.contains(&it.index()))
        else {
            return Ok(());
        };
        let message =
            format!("the steps of a walk cannot read {} of the same pattern", self.describe(read));
        Err(Fault::new(SqlState::FEATURE_NOT_SUPPORTED, at, message)
            .hint("move the walk into where exists { ... }"))
    }
}

/// The element's id, as an item of a list of the ids of elements of these types.
pub fn listed_id(metamodel: &Metamodel, variable: VarId, among: &[TypeId]) -> Expr {
    let key = |ty: TypeId| match metamodel.key(ty) {
        [] => Some("bigint"),
        &[column] => Some(&metamodel[column].ty)
            .filter(|ty| !ty.is_array())
            .and_then(|ty| ty.canonical().split('(').next()),
        _ => None,
    };
    match among.iter().all(|&ty| key(ty).is_some() && key(ty) == key(among[0])) {
        true => Expr::Id(variable),
        false => Expr::Call("pg_catalog.to_jsonb".to_owned(), vec![Expr::Id(variable)]),
    }
}
