//! The views of a rule or pattern, each as a pattern of its own.

use gt_core::{
    Atom, Output, OutputValue, Part, Parts, Query, Rule, RuleId, RuleKind, derived_name,
};

use crate::Checked;

impl Checked {
    /// `p` for a pattern. `r`, `r_lhs`, `r_nac1`… for a rule, and `r_nac` if it has just one NAC.
    /// The names are folded. There are none where a match depends on the caller's arguments.
    pub fn views(&self, id: RuleId) -> Vec<(String, Rule)> {
        let rule = &*self[id];
        if rule.kind == RuleKind::Formula || rule.needs_arguments() {
            return Vec::new();
        }
        let name = |suffix: &str| derived_name(&rule.name.folded, suffix);
        let mut views = vec![(name(""), rule.clone())];
        if rule.kind == RuleKind::Rule {
            let lhs = self.written_query(id).filtered(|atom| !matches!(atom, Atom::Not(_)));
            let show = |query| showing_variables(rule, query).validated(&self.metamodel);
            let nacs = Vec::from_iter(rule.query.negations().map(|it| show(standalone(it, &lhs))));
            views.push((name("_lhs"), show(lhs)));
            views.extend((1..).zip(&nacs).map(|(n, nac)| (name(&format!("_nac{n}")), nac.clone())));
            if let [nac] = &nacs[..] {
                views.push((name("_nac"), nac.clone()));
            }
        }
        views
    }
}

/// The NAC as a query of its own, which declares the outer variables that it names. If it reads
/// others too, only `match` says what they are.
fn standalone(nac: &Query, lhs: &Query) -> Query {
    let reads = Parts::of([Part::Query(nac)]).free_variables();
    if reads.iter().any(|&it| nac.outer_variables().all(|named| named != it)) {
        return lhs.joined_with(nac);
    }
    let own =
        |atom: &Atom| if let Atom::Outer(it) = atom { Atom::Element(*it) } else { atom.clone() };
    nac.atoms.iter().map(own).collect()
}

fn showing_variables(rule: &Rule, query: Query) -> Rule {
    let named = || query.variables().filter_map(|it| Some((it, rule[it].name.as_ref()?)));
    let mut outputs = Vec::new();
    for (variable, name) in named() {
        outputs.push(Output::new(name.clone(), OutputValue::Element(variable)));
        // Nothing keeps another variable of a NAC from having that column's name.
        let shown_type = rule[variable].shows_type.then(|| Output::type_of(name, variable));
        outputs
            .extend(shown_type.filter(|it| named().all(|(_, own)| own.folded != it.name.folded)));
    }
    rule.asking(query, outputs)
}
