//! Counts how often the cases exercise each feature, so that the test cannot pass by testing nothing.

use std::collections::{BTreeMap, BTreeSet};

use super::ast::{Callee, Case, Domain, Effect, Expr, Statement, Value};
use super::oracle::{Application, Binding, Ending, Rewrite};

const MIN_OCCURRENCES: usize = 3;

#[derive(Default)]
pub struct Coverage {
    counts: BTreeMap<&'static str, usize>,
}

impl Coverage {
    /// Noting a feature requires it, whether or not it `occurred` this time.
    pub fn note(&mut self, feature: &'static str, occurred: bool) {
        *self.counts.entry(feature).or_default() += usize::from(occurred);
    }

    pub fn assert_complete(&self) {
        println!("{:#?}", self.counts);
        let rare: Vec<_> = self.counts.iter().filter(|(_, n)| **n < MIN_OCCURRENCES).collect();
        assert!(rare.is_empty(), "too rare: {rare:?}");
        let (with, without) = (self.counts["a rule with matches"], self.counts["a rule without"]);
        assert!(with >= 3 * without, "only {with} rules had matches, and {without} had none");
    }

    pub fn note_case(&mut self, case: &Case) {
        let (metamodel, elements) = (&case.definitions.metamodel, &case.graph.elements);
        let types = || elements.values().map(|element| &metamodel.types[element.ty]);
        self.note("multiple inheritance", types().any(|ty| ty.supertypes.len() > 1));
        let roots = metamodel.node_types().filter(|&ty| metamodel.types[ty].supertypes.is_empty());
        self.note("several roots", roots.into_iter().any(|ty| metamodel.family(ty) != ty));
        self.note("an abstract type", metamodel.types.iter().any(|ty| ty.is_abstract));
        let edges: Vec<_> = elements.values().filter_map(|e| Some((e.ty, e.ends?))).collect();
        self.note("a loop", edges.iter().any(|(_, [source, target])| source == target));
        self.note("parallel edges", BTreeSet::from_iter(&edges).len() < edges.len());
        let nodes: Vec<_> = elements.iter().filter(|(_, e)| e.ends.is_none()).collect();
        let ids: BTreeSet<_> = nodes.iter().map(|(key, _)| key.id).collect();
        self.note("unrelated nodes with one id", ids.len() < nodes.len());
        let mut values = elements.values().flat_map(|element| element.values.values());
        self.note("a stored NULL", values.any(|value| *value == Value::Null));
    }

    pub fn note_matches(&mut self, application: &Application, matches: &[Binding]) {
        let rule = application.rule;
        self.note("a rule with matches", !matches.is_empty());
        self.note("a rule without", matches.is_empty());
        if matches.is_empty() {
            return;
        }
        let (lhs, variables) = (&rule.lhs, rule.lhs.variables());
        let is_filtered = application.lhs_matches().len() > matches.len();
        self.note("a forbid that removes some matches", is_filtered);
        self.note("several forbids", is_filtered && rule.forbids.len() > 1);
        self.note("forbid homomorphic", is_filtered && rule.forbids.iter().any(|n| n.homomorphic));
        let folds = |m: &Binding| BTreeSet::from_iter(m.iter().flatten()).len() < variables.len();
        self.note("a match that is not injective", matches.iter().any(folds));
        let is_subtype = |m: &Binding, x: usize| {
            m[x].is_some_and(|key| application.graph.elements[&key].ty != rule.variables[x].ty)
        };
        self.note("a subtype matched", variables.iter().any(|&x| is_subtype(&matches[0], x)));
        self.note("no match clause", lhs.paths.is_empty());
        self.note("several edges", lhs.edges().count() > 1);
        self.note("where", lhs.condition.is_some());
        self.note("an attribute list", lhs.mentions().any(|m| !m.attributes.is_empty()));
        self.note("no name", variables.iter().any(|&x| rule.variables[x].name.is_none()));
        let is_typed = |x| lhs.mentions().any(|m| m.variable == x && m.written_type.is_some());
        self.note("no type", !variables.iter().copied().all(is_typed));
        let uses = |test: fn(&Expr) -> bool| lhs.expressions().any(|expr| expr.contains(&test));
        self.note("a parameter", uses(|e| matches!(e, Expr::Parameter(_))));
        self.note("x = y", uses(|e| matches!(e, Expr::Same(..))));
        self.note("an enum compared", uses(|e| matches!(e, Expr::Compare(_, Domain::Enum(_), _))));
        self.note("return", rule.returns.is_some());
        self.note("distinct that merges", application.rows(matches).len() < matches.len());
    }

    pub fn note_rewrite(&mut self, application: &Application, rewrite: &Rewrite) {
        let refused = |code| rewrite.graph.is_none() && rewrite.errors.contains(code);
        self.note("conflicting values", refused("21000"));
        self.note("not null broken", refused("23502"));
        self.note("unique or one broken", refused("23505"));
        if rewrite.graph.as_ref().is_none_or(|graph| graph == application.graph) {
            return;
        }
        self.note("several matches at once", rewrite.comatches.len() > 1);
        self.note("a dangling edge", rewrite.removed_dangling_edge);
        self.note("deletion wins", rewrite.deletion_won);
        let has = |test: fn(&Effect) -> bool| application.rule.effects.iter().any(test);
        self.note("delete", has(|effect| matches!(effect, Effect::Delete(_))));
        self.note("create", has(|effect| matches!(effect, Effect::Create(_))));
        self.note("set", has(|effect| matches!(effect, Effect::Set(_))));
    }

    pub fn note_run(&mut self, body: &Statement, endings: &BTreeSet<Ending>) {
        let steps = endings.iter().filter_map(|ending| match ending {
            Ending::Succeeded(state) => Some(state.applied.iter().sum::<usize>()),
            Ending::Failed | Ending::Error(_) => None,
        });
        let steps = steps.min().unwrap_or(0);
        self.note("a program with one ending", endings.len() == 1 && steps > 1);
        self.note("a program with several", endings.len() > 1);
        self.note("a program of five steps", steps >= 5);
        self.note("a program that fails", endings.contains(&Ending::Failed));
        self.note("a program in error", endings.iter().any(|e| matches!(e, Ending::Error(_))));
        if steps > 0 {
            self.note_statement(body);
        }
    }

    fn note_statement(&mut self, statement: &Statement) {
        use Statement::{Call, Choice, Optional, Plus, Repeat, Sequence, Star};
        self.note("all R", matches!(statement, Call(Callee::All(_), _)));
        self.note("a program called", matches!(statement, Call(Callee::Program(_), _)));
        self.note("a; b", matches!(statement, Sequence(_)));
        self.note("a | b", matches!(statement, Choice(_)));
        self.note("a*", matches!(statement, Star(_)));
        self.note("a+", matches!(statement, Plus(_)));
        self.note("a?", matches!(statement, Optional(_)));
        self.note("a{n}", matches!(statement, Repeat(..)));
        match statement {
            Call(..) => {}
            Sequence(pair) | Choice(pair) => pair.iter().for_each(|s| self.note_statement(s)),
            Star(body) | Plus(body) | Optional(body) | Repeat(body, _) => self.note_statement(body),
        }
    }
}
