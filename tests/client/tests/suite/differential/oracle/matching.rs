//! Matching: try every element for every variable.

use std::collections::BTreeSet;

use serde_json::Value as Json;

use super::super::ast::{Block, Comparison, Mention, Value, VariableId};
use super::expr::compare;
use super::{Application, Binding};

impl Application<'_> {
    /// The matches of the left-hand side that no `forbid` removes.
    pub fn matches(&self) -> Vec<Binding> {
        let mut matches = self.lhs_matches();
        matches.retain(|m| self.rule.forbids.iter().all(|nac| self.extend(nac, m).is_empty()));
        matches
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

    /// An object with the id of each of `variables` that has a name.
    pub fn ids(&self, variables: &[VariableId], binding: &Binding) -> Json {
        let entry = |&x: &VariableId| Some((self.rule.variables[x].name.clone()?, binding[x]?.id));
        variables.iter().filter_map(entry).collect()
    }

    /// Every way to bind the rest of a block's variables so that the block holds.
    fn extend(&self, block: &Block, outer: &Binding) -> Vec<Binding> {
        let variables = block.variables();
        let edges: Vec<_> = block.edges().map(|(edge, ends)| (edge.variable, ends)).collect();
        let mut bindings = vec![outer.clone()];
        for &variable in variables.iter().filter(|&&x| outer[x].is_none()) {
            let candidates = self.graph.instances(self.metamodel, self.rule.variables[variable].ty);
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
                && block.condition.iter().all(|condition| self.holds(condition, binding))
        });
        bindings
    }

    /// Whether the edges bound so far have the ends bound so far.
    fn edges_fit(&self, edges: &[(VariableId, [VariableId; 2])], binding: &Binding) -> bool {
        edges.iter().all(|&(edge, ends)| {
            let Some(key) = binding[edge] else { return true };
            let actual = self.graph.elements[&key].ends.expect("an edge");
            (0..2).all(|side| binding[ends[side]].is_none_or(|end| end == actual[side]))
        })
    }

    fn fits(&self, mention: &Mention, binding: &Binding) -> bool {
        let element = &self.graph.elements[&binding[mention.variable].expect("a bound variable")];
        mention.written_type.is_none_or(|ty| self.metamodel.is_subtype(element.ty, ty))
            && mention.attributes.iter().all(|(attribute, wanted)| {
                let (stored, wanted) = (&element.values[attribute], self.evaluate(wanted, binding));
                compare(Comparison::Equal, stored.clone(), wanted) == Value::Bool(true)
            })
    }
}
