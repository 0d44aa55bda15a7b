//! The rows of a pattern, by nested loops and naive iteration.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};

use super::ast::*;
use super::graph::Graph;

pub type Bindings = BTreeMap<String, Value>;
/// A definition's name, and the values of its parameters.
type Instance = (String, Row);

pub struct Oracle<'a> {
    pub graph: &'a Graph,
    pub definitions: &'a [Definition],
    known: RefCell<BTreeMap<Instance, BTreeSet<Row>>>,
    /// For each group that is being iterated, the instances that it has asked for.
    open: RefCell<BTreeMap<usize, BTreeSet<Instance>>>,
}

pub struct Match {
    pub bindings: Bindings,
    pub row: Row,
    ties: Row,
}

impl<'a> Oracle<'a> {
    pub fn new(graph: &'a Graph, definitions: &'a [Definition]) -> Self {
        Self { graph, definitions, known: RefCell::default(), open: RefCell::default() }
    }

    fn definition(&self, name: &str) -> &'a Definition {
        self.definitions.iter().find(|definition| definition.name == name).expect(name)
    }

    /// The values of all parameters: those given, or else the defaults.
    pub fn parameters(&self, definition: &Definition, given: &Bindings) -> Row {
        let value = |(name, default): &(String, Option<Expr>)| match given.get(name) {
            Some(value) => value.clone(),
            None => self.value(default.as_ref().expect(name), given),
        };
        definition.parameters.iter().map(value).collect()
    }

    /// What `gt_match` gives for `args`, which bind parameters and columns.
    pub fn matches(&self, definition: &Definition, args: &Bindings) -> Vec<Match> {
        let names = definition.parameters.iter().map(|(name, _)| name.clone());
        let outer = names.zip(self.parameters(definition, args)).collect();
        let columns = definition.columns();
        let fits = |row: &Row| {
            columns.iter().zip(row).all(|(name, value)| args.get(*name).is_none_or(|v| v == value))
        };
        self.query(&definition.query, &outer, false, &fits)
    }

    /// The different rows of a callee: the least fixed point of its group.
    pub fn rows(&self, callee: &Definition, parameters: Row) -> BTreeSet<Row> {
        let (instance, group) = ((callee.name.clone(), parameters), callee.group);
        if let Some(rows) = self.known.borrow().get(&instance) {
            return rows.clone();
        }
        self.known.borrow_mut().insert(instance.clone(), BTreeSet::new());
        let is_outermost = !self.open.borrow().contains_key(&group);
        self.open.borrow_mut().entry(group).or_default().insert(instance.clone());
        if is_outermost {
            while self.iterate(group) {}
            self.open.borrow_mut().remove(&group);
        }
        self.known.borrow()[&instance].clone()
    }

    /// Evaluates each open instance of a group again, and says whether anything has changed.
    fn iterate(&self, group: usize) -> bool {
        let instances = self.open.borrow()[&group].clone();
        let mut has_changed = false;
        for instance in &instances {
            let definition = self.definition(&instance.0);
            let names = definition.parameters.iter().map(|(name, _)| name.clone());
            let found = self.matches(definition, &names.zip(instance.1.clone()).collect());
            let rows: BTreeSet<Row> = found.into_iter().map(|found| found.row).collect();
            has_changed |=
                self.known.borrow_mut().insert(instance.clone(), rows.clone()) != Some(rows);
        }
        has_changed || self.open.borrow()[&group] != instances
    }

    /// With `counts_rows`, each different row of a callee gives a match. `fits` applies before `limit`.
    pub fn query(
        &self,
        query: &Query,
        outer: &Bindings,
        counts_rows: bool,
        fits: &dyn Fn(&Row) -> bool,
    ) -> Vec<Match> {
        let is_set = query.bodies.len() > 1 || query.bodies[0].is_distinct;
        let mut found = Vec::new();
        for body in &query.bodies {
            for mut bindings in self.body(body, outer, counts_rows) {
                let row: Row = body.columns.iter().map(|(_, e)| self.value(e, &bindings)).collect();
                let ties = if is_set { row.clone() } else { ties(body, &bindings) };
                let names = query.bodies[0].columns.iter().map(|(name, _)| name.clone());
                bindings.extend(names.zip(row.clone()));
                found.extend(fits(&row).then_some(Match { bindings, row, ties }));
            }
        }
        found.sort_by(|a, b| a.ties.cmp(&b.ties));
        found.dedup_by(|a, b| is_set && a.row == b.row);
        for key in query.order.iter().rev() {
            let value = |found: &Match| self.value(&key.value, &found.bindings);
            found.sort_by(|a, b| compare(key, value(a), value(b)));
        }
        if let Some(Value::Int(limit)) = query.limit.as_ref().map(|limit| self.value(limit, outer))
        {
            found.truncate(limit as usize);
        }
        found
    }

    fn body(&self, body: &Body, outer: &Bindings, counts_rows: bool) -> Vec<Bindings> {
        // Calls come last, since their arguments may read what the paths bind.
        let mut atoms: Vec<_> = body.atoms.iter().collect();
        atoms.sort_by_key(|atom| match atom {
            Atom::Edge(_) | Atom::Walk(..) => 0,
            Atom::Node { .. } => 1,
            Atom::Call { .. } => 2,
        });
        let mut found = vec![outer.clone()];
        for atom in atoms {
            found = found.iter().flat_map(|known| self.extend(atom, known, counts_rows)).collect();
        }
        found.retain(|bindings| {
            (body.is_homomorphic || is_injective(body, bindings))
                && self.holds(body.condition.as_ref(), bindings)
                && body.forbidden.iter().all(|inner| self.body(inner, bindings, false).is_empty())
        });
        found
    }

    fn extend(&self, atom: &Atom, known: &Bindings, counts_rows: bool) -> Vec<Bindings> {
        match atom {
            Atom::Node { variable, ty } => {
                let ids = self.graph.ids(ty.as_deref().unwrap_or("_")).into_iter();
                let nodes = ids.filter(|id| self.graph.elements[id].ends.is_none());
                nodes.filter_map(|id| bind(known, [(variable, Value::Element(id))])).collect()
            }
            Atom::Edge(link) => {
                let [from, to] = &link.ends;
                let steps = self.steps(link).into_iter();
                steps
                    .filter_map(|s| {
                        bind(known, [(from, s.from), (to, s.to), (&link.variable, s.edge)])
                    })
                    .collect()
            }
            Atom::Walk(link, walk) => self.walks(link, walk, known),
            Atom::Call { callee, arguments } => {
                self.call(self.definition(callee), arguments, known, counts_rows)
            }
        }
    }

    fn call(
        &self,
        callee: &Definition,
        arguments: &[Argument],
        known: &Bindings,
        counts_rows: bool,
    ) -> Vec<Bindings> {
        let columns = callee.columns();
        let parameters: Vec<_> = callee.parameters.iter().map(|(name, _)| name.as_str()).collect();
        let places = [&parameters[..], &columns].concat();
        let named = arguments.iter().enumerate().filter_map(|(i, argument)| {
            Some((argument.name.as_deref().unwrap_or(places[i]), argument.value.as_ref()?))
        });
        let (inputs, outputs): (Vec<_>, Vec<_>) = named.partition(|(n, _)| parameters.contains(n));
        let given = inputs.iter().map(|(n, e)| (n.to_string(), self.value(e, known))).collect();
        let rows = self.rows(callee, self.parameters(callee, &given));
        let extend = |row: &Row| {
            let mut bindings = known.clone();
            for (name, argument) in &outputs {
                let cell = &row[columns.iter().position(|column| column == name).expect(name)];
                match argument {
                    Expr::Variable(new) if !bindings.contains_key(new) => {
                        bindings.insert(new.clone(), cell.clone());
                    }
                    _ if *cell != Value::Null && self.value(argument, &bindings) == *cell => {}
                    _ => return None,
                }
            }
            Some(bindings)
        };
        let mut found: Vec<_> = rows.iter().filter_map(extend).collect();
        found.sort();
        found.dedup_by(|a, b| !counts_rows && a == b);
        found
    }
}

/// Adds the pairs, unless one of the variables has another value.
pub fn bind<const N: usize>(known: &Bindings, pairs: [(&String, Value); N]) -> Option<Bindings> {
    if pairs.iter().any(|(name, value)| known.get(*name).is_some_and(|old| old != value)) {
        return None;
    }
    let mut bindings = known.clone();
    let agrees = |(name, value): (&String, Value)| {
        *bindings.entry(name.clone()).or_insert(value.clone()) == value
    };
    pairs.into_iter().all(agrees).then_some(bindings)
}

fn is_injective(body: &Body, bindings: &Bindings) -> bool {
    let written = body.atoms.iter().filter_map(|atom| match atom {
        Atom::Node { variable, .. } | Atom::Edge(Link { variable, .. }) => Some(variable),
        Atom::Walk(..) | Atom::Call { .. } => None,
    });
    let written: BTreeSet<_> = written.collect();
    written.iter().map(|name| &bindings[*name]).collect::<BTreeSet<_>>().len() == written.len()
}

/// Named elements, then unnamed ones, then values.
fn ties(body: &Body, bindings: &Bindings) -> Row {
    let mut variables = body.variables.clone();
    variables.sort_by_key(|name| match bindings[name] {
        Value::Element(_) => usize::from(name.starts_with('#')),
        _ => 2,
    });
    variables.iter().map(|name| bindings[name].clone()).collect()
}

fn compare(key: &SortKey, a: Value, b: Value) -> Ordering {
    let has_null = a == Value::Null || b == Value::Null;
    let is_reversed = if has_null { key.nulls_first } else { key.is_descending };
    if is_reversed { b.cmp(&a) } else { a.cmp(&b) }
}
