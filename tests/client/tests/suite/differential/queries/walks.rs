//! The oracle's edges, walks and shortest paths.

use std::collections::BTreeMap;

use super::ast::{Link, Value, Walk};
use super::oracle::{Bindings, Oracle, bind};

/// An edge, in a direction in which a pattern may read it.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Step {
    /// Ties between steps go by this: the label, then the edge or, if it has no id, the node before.
    rank: (String, Value),
    pub from: Value,
    pub to: Value,
    pub edge: Value,
}

/// The better of two routes is the lesser.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Route<'a> {
    cost: i64,
    length: usize,
    last_step_first: Vec<&'a Step>,
}

impl Oracle<'_> {
    pub fn steps(&self, link: &Link) -> Vec<Step> {
        let mut steps = Vec::new();
        for written in &link.labels {
            let label = written.trim_start_matches('~');
            let is_either_way = link.is_either_way || label == "u";
            for (edge, source, target) in self.edges(label) {
                let forwards = (is_either_way || label == written).then_some((&source, &target));
                let backwards = (is_either_way || label != written).then_some((&target, &source));
                for (from, to) in forwards.into_iter().chain(backwards) {
                    let rank = if matches!(edge, Value::Element(_)) { &edge } else { from };
                    let rank = (label.to_string(), rank.clone());
                    steps.push(Step {
                        rank,
                        from: from.clone(),
                        to: to.clone(),
                        edge: edge.clone(),
                    });
                }
            }
        }
        steps.dedup();
        steps
    }

    fn edges(&self, label: &str) -> Vec<(Value, Value, Value)> {
        if let Some(pattern) = self.definitions.iter().find(|d| d.label.as_deref() == Some(label)) {
            let rows = self.rows(pattern, self.parameters(pattern, &Bindings::new())).into_iter();
            let fits = |(end, ty): (&Value, &String)| matches!(end, Value::Element(id) if self.graph.elements[id].is(ty));
            let rows = rows.filter(|row| row.iter().zip(&pattern.end_types).all(fits));
            return rows
                .map(|r| (Value::Derived(label.into(), r.clone()), r[0].clone(), r[1].clone()))
                .collect();
        }
        let stored = |id| {
            let [source, target] = self.graph.elements[&id].ends.expect(label).map(Value::Element);
            (Value::Element(id), source, target)
        };
        self.graph.ids(label).into_iter().map(stored).collect()
    }

    pub fn walks(&self, link: &Link, walk: &Walk, known: &Bindings) -> Vec<Bindings> {
        let priced = |step: Step| {
            let mut bindings = known.clone();
            bindings.insert(link.variable.clone(), step.edge.clone());
            self.holds(walk.condition.as_ref(), &bindings).then(|| {
                match walk.cost.as_ref().map_or(Value::Int(1), |cost| self.value(cost, &bindings)) {
                    Value::Int(cost) => (step, cost),
                    other => panic!("a step costs {other:?}"),
                }
            })
        };
        let steps: Vec<_> = self.steps(link).into_iter().filter_map(priced).collect();
        let ([from, to], nodes) = (&link.ends, self.graph.ids("N"));
        let longest = walk.max.unwrap_or(walk.min + nodes.len());
        let mut found = Vec::new();
        for start in nodes.into_iter().map(Value::Element) {
            let Some(known) = bind(known, [(from, start.clone())]) else { continue };
            for (end, route) in best_routes(&start, &steps, walk.min, longest) {
                let Some(mut bindings) = bind(&known, [(to, end)]) else { continue };
                let steps = route.last_step_first.iter().rev();
                let nodes = [start.clone()].into_iter().chain(steps.clone().map(|s| s.to.clone()));
                let (nodes, edges) = (nodes.collect(), steps.map(|s| s.edge.clone()).collect());
                let path = Value::Path { cost: route.cost, nodes, edges };
                bindings.extend(walk.path.clone().map(|name| (name, path)));
                found.push(bindings);
            }
        }
        found
    }
}

/// The best route to each node, from the best routes of each exact length.
fn best_routes<'a>(
    start: &Value,
    steps: &'a [(Step, i64)],
    shortest: usize,
    longest: usize,
) -> BTreeMap<Value, Route<'a>> {
    let offer = |routes: &mut BTreeMap<Value, Route<'a>>, end: &Value, route: Route<'a>| {
        if routes.get(end).is_none_or(|old| route < *old) {
            routes.insert(end.clone(), route);
        }
    };
    let mut best = BTreeMap::new();
    let mut exact = BTreeMap::from([(start.clone(), Route::default())]);
    for length in 0..=longest {
        let mut longer = BTreeMap::new();
        for (end, route) in &exact {
            if length >= shortest {
                offer(&mut best, end, route.clone());
            }
            for (step, cost) in steps.iter().filter(|(step, _)| step.from == *end) {
                let last_step_first = [&[step], &route.last_step_first[..]].concat();
                let route = Route { cost: route.cost + cost, length: length + 1, last_step_first };
                offer(&mut longer, &step.to, route);
            }
        }
        exact = longer;
    }
    best
}
