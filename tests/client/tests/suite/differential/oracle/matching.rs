//! Matching: try every element for every variable.

use std::collections::BTreeSet;

use serde_json::{Value as Json, json};

use super::super::ast::{
    Block, Comparison, Direction, Mention, Spelling, Step, Value, VariableId, Walk,
};
use super::super::graph::Key;
use super::expr::compare;
use super::{Application, Binding};

impl Application<'_> {
    /// The matches of the left-hand side that neither a `forbid` nor `dpo` removes.
    pub fn matches(&self) -> Vec<Binding> {
        let mut matches = self.lhs_matches();
        matches.retain(|m| !self.is_forbidden(&self.rule.forbids, m));
        matches.retain(|m| !(self.rule.is_dpo && self.leaves_dangling_edge(m)));
        matches
    }

    pub fn is_forbidden(&self, forbids: &[Block], binding: &Binding) -> bool {
        forbids.iter().any(|nac| !self.extend(nac, binding).is_empty())
    }

    pub fn lhs_matches(&self) -> Vec<Binding> {
        self.extend(&self.rule.lhs, &vec![None; self.rule.variables.len()])
    }

    /// The rows of a `forbid`'s view.
    pub fn nac_rows(&self, nac: &Block) -> Vec<Json> {
        let mut columns = nac.variables();
        let outer = if self.nac_view_includes_match(nac) {
            columns.extend(self.rule.lhs.variables());
            self.lhs_matches()
        } else {
            vec![vec![None; self.rule.variables.len()]]
        };
        let matches = outer.iter().flat_map(|binding| self.extend(nac, binding));
        matches.map(|binding| self.ids(&columns, &binding)).collect()
    }

    pub fn nac_view_includes_match(&self, nac: &Block) -> bool {
        let (named, outer) = (nac.variables(), self.rule.lhs.variables());
        outer.iter().any(|&x| !named.contains(&x) && nac.expressions().any(|e| e.reads(x)))
    }

    /// Matches as the rule's view and `gt_match` show them.
    pub fn rows(&self, matches: &[Binding]) -> Vec<Json> {
        let Some(returns) = &self.rule.returns else {
            return matches.iter().map(|m| self.ids(&self.rule.lhs.variables(), m)).collect();
        };
        let row = |binding: &Binding| -> Json {
            let columns = returns.columns.iter();
            columns.map(|(name, e)| (name.clone(), self.evaluate(e, binding).to_json())).collect()
        };
        let mut seen = BTreeSet::new();
        let rows = matches.iter().map(row);
        rows.filter(|row| !returns.distinct || seen.insert(row.to_string())).collect()
    }

    /// An object with the id of each of `variables` that has a name; for a wildcard, with its type.
    pub fn ids(&self, variables: &[VariableId], binding: &Binding) -> Json {
        let entry = |&x: &VariableId| {
            let (variable, key) = (&self.rule.variables[x], binding[x]?);
            let shown = match variable.spelling {
                Spelling::Wildcard => {
                    json!([self.metamodel.types[self.graph.elements[&key].ty].name, key.id])
                }
                Spelling::Name | Spelling::Opposite => json!(key.id),
            };
            Some((variable.name.clone()?, shown))
        };
        variables.iter().filter_map(entry).collect()
    }

    /// Every way to bind the rest of a block's variables so that the block holds.
    pub(super) fn extend(&self, block: &Block, outer: &Binding) -> Vec<Binding> {
        let variables = block.variables();
        let edges: Vec<_> = block.hops().filter(|(step, _)| step.walk.is_none()).collect();
        let mut bindings = vec![outer.clone()];
        for &variable in variables.iter().filter(|&&x| outer[x].is_none()) {
            let candidates = self.candidates(variable);
            let mut longer = Vec::new();
            for mut binding in bindings {
                for &candidate in &candidates {
                    binding[variable] = Some(candidate);
                    if self.edges_fit(&edges, &binding) {
                        longer.push(binding.clone());
                    }
                }
            }
            bindings = longer;
        }
        bindings.retain(|binding| {
            let elements: BTreeSet<_> = variables.iter().map(|&x| binding[x]).collect();
            (block.homomorphic || elements.len() == variables.len())
                && self.edges_fit(&edges, binding)
                && block.mentions().all(|mention| self.fits(mention, binding))
                && block.hops().all(|(step, ends)| self.walk_exists(step, ends, binding))
                && block.condition.iter().all(|condition| self.holds(condition, binding))
        });
        bindings
    }

    fn candidates(&self, variable: VariableId) -> BTreeSet<Key> {
        let types = self.rule.variables[variable].types();
        types.flat_map(|ty| self.graph.instances(self.metamodel, ty)).collect()
    }

    /// The source and target as which `step` may read an edge.
    fn readings(&self, step: &Step, edge: Key) -> impl Iterator<Item = [Key; 2]> + use<> {
        let [source, target] = self.graph.elements[&edge].ends.expect("an edge");
        let is_undirected = self.metamodel.kind(edge.family).is_undirected;
        let count = if is_undirected || step.direction == Direction::Either { 2 } else { 1 };
        [[source, target], [target, source]].into_iter().take(count)
    }

    /// Whether the edges bound so far have the ends bound so far.
    fn edges_fit(&self, edges: &[(&Step, [VariableId; 2])], binding: &Binding) -> bool {
        edges.iter().all(|&(step, ends)| {
            let Some(edge) = binding[step.edge.variable] else { return true };
            self.readings(step, edge).any(|actual| {
                (0..2).all(|side| binding[ends[side]].is_none_or(|end| end == actual[side]))
            })
        })
    }

    /// Tries every length. True for a step that is no walk.
    fn walk_exists(&self, step: &Step, ends: [VariableId; 2], binding: &Binding) -> bool {
        let Some(walk) = step.walk else { return true };
        let edges = self.candidates(step.edge.variable);
        let hops: Vec<_> = edges.iter().flat_map(|&edge| self.readings(step, edge)).collect();
        // Past its least length, a shortest walk takes no edge twice.
        let (min, max) = match walk {
            Walk::OneOrMore => (1, 1 + edges.len()),
            Walk::AtLeast(min) => (min, min + edges.len()),
            Walk::Between(min, max) => (min, max),
            Walk::Exactly(length) => (length, length),
        };
        let [from, to] = ends.map(|x| binding[x].expect("a bound variable"));
        let mut reached = BTreeSet::from([from]);
        (0..=max).any(|length| {
            let arrived = length >= min && reached.contains(&to);
            reached =
                hops.iter().filter(|hop| reached.contains(&hop[0])).map(|hop| hop[1]).collect();
            arrived
        })
    }

    fn fits(&self, mention: &Mention, binding: &Binding) -> bool {
        let key = binding[mention.variable].expect("a bound variable");
        let ty = self.graph.elements[&key].ty;
        mention.written_type.is_none_or(|written| self.metamodel.is_subtype(ty, written))
            && mention.attributes.iter().all(|(attribute, wanted)| {
                let (stored, wanted) =
                    (self.stored(key, *attribute), self.evaluate(wanted, binding));
                compare(Comparison::Equal, stored, wanted) == Value::Bool(true)
            })
    }
}
