//! The views of a rule or pattern, each as a pattern of its own.

use gt_core::{
    Atom, Expr, Output, OutputValue, Part, Parts, Query, Rule, RuleId, RuleKind, derived_name,
};

use crate::Checked;

impl Checked {
    /// `p` for a pattern or a constraint. `r`, `r_lhs`, `r_nac1`… for a rule, and `r_nac` if it has just one NAC.
    /// The names are folded. There are none where a match depends on the caller's arguments.
    pub fn views(&self, id: RuleId) -> Vec<(String, Rule)> {
        let rule = &*self[id];
        if matches!(rule.kind, RuleKind::Formula | RuleKind::Check) || rule.needs_arguments() {
            return Vec::new();
        }
        let name = |suffix: &str| derived_name(&rule.name.folded, suffix);
        let mut views = vec![(name(""), rule.clone())];
        if rule.kind == RuleKind::Rule {
            let rule = self.written(id);
            let lhs = self
                .written_query(id)
                .filtered(|atom| !matches!(atom, Atom::Not(_) | Atom::Order(_)));
            let show = |query| {
                let view = showing_variables(rule, query).validated(&self.metamodel);
                if rule.predicates.all.is_empty() {
                    view
                } else {
                    view.inlined(&self.metamodel, &rule.predicates, true)
                }
            };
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
    let declared = || {
        query.atoms.iter().filter_map(|it| {
            if let Atom::Element(it) | Atom::Value(it) = *it { Some(it) } else { None }
        })
    };
    let named = || declared().filter_map(|it| Some((it, rule[it].name.as_ref()?)));
    let mut outputs = Vec::new();
    for (variable, name) in named() {
        let value = match rule[variable].is_value() {
            true => OutputValue::Scalar(Expr::Value(variable)),
            false => OutputValue::Element(variable),
        };
        outputs.push(Output::new(name.clone(), value));
        // Nothing keeps another variable of a NAC from having that column's name.
        let shown_type = rule[variable].shows_type.then(|| Output::type_of(name, variable));
        outputs
            .extend(shown_type.filter(|it| named().all(|(_, own)| own.folded != it.name.folded)));
    }
    rule.asking(query, outputs)
}
