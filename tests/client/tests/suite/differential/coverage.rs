//! Counts how often the cases exercise each feature, so that the test cannot pass by testing nothing.

mod rich;
mod storage;
mod watch;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;

use super::ast::{
    Aggregate, BinderKind, Call, Callee, Case, Definitions, Direction, Domain, Effect, Expr,
    Flavour, Operand, ProgramId, Rule, Statement, Step, Value, Walk,
};
use super::oracle::{Application, Binding, Ending, Event, Rewrite};
pub use watch::WatchCoverage;

const MIN_OCCURRENCES: usize = 3;

fn assert_none_rare<Feature: Debug>(counts: &BTreeMap<Feature, usize>) {
    println!("{counts:#?}");
    let rare: Vec<_> = counts.iter().filter(|(_, n)| **n < MIN_OCCURRENCES).collect();
    assert!(rare.is_empty(), "too rare: {rare:?}");
}

#[derive(Default)]
pub struct Coverage {
    counts: BTreeMap<&'static str, usize>,
    rich_counts: BTreeMap<&'static str, usize>,
}

impl Coverage {
    /// Noting a feature requires it, whether or not it `occurred` this time.
    pub fn note(&mut self, feature: &'static str, occurred: bool) {
        *self.counts.entry(feature).or_default() += usize::from(occurred);
    }

    pub fn assert_complete(&self, flavour: Flavour) {
        assert_none_rare(if flavour == Flavour::Rich { &self.rich_counts } else { &self.counts });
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
        self.note("several edges", lhs.hops().count() > 1);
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
        self.note("a node as a rule's parameter", !rule.required.is_empty());
        let allowed = |m: &&Binding| !application.is_forbidden(&rule.forbids, m);
        let allowed = application.lhs_matches().iter().filter(allowed).count();
        self.note("dpo that removes some matches", allowed > matches.len());
        let families =
            |x: usize| BTreeSet::from_iter(matches.iter().filter_map(|m| Some(m[x]?.family)));
        let spans = |is_edge: bool| {
            let ty = |x: usize| &application.metamodel.types[rule.variables[x].ty];
            variables.iter().any(|&x| ty(x).edge.is_some() == is_edge && families(x).len() > 1)
        };
        self.note("an edge matched by several labels", spans(true));
        self.note("a node matched in several families", spans(false));
        self.note_stored_matches(application, matches);
        self.note_rich_matches(application, matches);
        self.note_steps(rule);
        self.note_expressions(rule);
    }

    fn note_steps(&mut self, rule: &Rule) {
        let has = |test: &dyn Fn(&Step) -> bool| rule.lhs.hops().any(|(step, _)| test(step));
        let has_labels = |step: &Step| !rule.variables[step.edge.variable].alternatives.is_empty();
        self.note(
            "either direction",
            has(&|s| s.walk.is_none() && s.direction == Direction::Either),
        );
        self.note("*", has(&|s| matches!(s.walk, Some(Walk::OneOrMore))));
        self.note("*0..", has(&|s| matches!(s.walk, Some(Walk::AtLeast(0)))));
        self.note("*n..", has(&|s| matches!(s.walk, Some(Walk::AtLeast(1..)))));
        self.note("*n..m", has(&|s| matches!(s.walk, Some(Walk::Between(..)))));
        self.note("*n", has(&|s| matches!(s.walk, Some(Walk::Exactly(_)))));
        self.note(
            "a walk either way",
            has(&|s| s.walk.is_some() && s.direction == Direction::Either),
        );
        self.note("a walk with several labels", has(&|s| s.walk.is_some() && has_labels(s)));
    }

    fn note_expressions(&mut self, rule: &Rule) {
        let conditions: Vec<_> = rule.blocks().flat_map(|block| block.expressions()).collect();
        let columns: Vec<_> =
            rule.returns.iter().flat_map(|r| &r.columns).map(|(_, e)| e).collect();
        let values = rule.effects.iter().flat_map(|effect| match effect {
            Effect::Set(assignments) => &assignments[..],
            _ => &[],
        });
        let values: Vec<_> = values.map(|(_, _, value)| value).collect();
        let nests = |expr: &&Expr| expr.contains(&|part| part.block().is_some());
        self.note("a block in a condition", conditions.iter().any(nests));
        self.note("a block in a value", values.iter().any(nests));
        self.note("a block in a return", columns.iter().any(nests));
        let all = [conditions, columns, values].concat();
        let uses = |test: &dyn Fn(&Expr) -> bool| all.iter().any(|expr| expr.contains(&test));
        let nests_twice = |e: &Expr| e.block().is_some_and(|b| b.expressions().any(|e| nests(&e)));
        self.note("a block in a block", uses(&nests_twice));
        self.note("x is T", uses(&|e| matches!(e, Expr::Is(..))));
        self.note("type(x)", uses(&|e| matches!(e, Expr::TypeName(_))));
        self.note("exists", uses(&|e| matches!(e, Expr::Exists(_))));
        self.note("count", uses(&|e| matches!(e, Expr::Count(_))));
        self.note("sum", uses(&|e| matches!(e, Expr::Aggregate(Aggregate::Sum, ..))));
        self.note("min", uses(&|e| matches!(e, Expr::Aggregate(Aggregate::Min, ..))));
        self.note("max", uses(&|e| matches!(e, Expr::Aggregate(Aggregate::Max, ..))));
        self.note("avg", uses(&|e| matches!(e, Expr::Aggregate(Aggregate::Tenths, ..))));
        self.note(
            "min or max of an enum",
            uses(&|e| matches!(e, Expr::Aggregate(_, Domain::Enum(_), ..))),
        );
    }

    pub fn note_rewrite(&mut self, application: &Application, rewrite: &Rewrite) {
        self.note_stored_rewrite(application, rewrite);
        self.note_rich_rewrite(rewrite);
        let refused = |code| rewrite.graph.is_none() && rewrite.errors.contains(code);
        self.note("conflicting values", refused("21000"));
        self.note("not null broken", refused("23502"));
        self.note("unique or one broken", refused("23505"));
        self.note("an edge that does not fit", refused("23503"));
        let saw = |event| rewrite.events.contains(&event);
        self.note(
            "unique or one broken by a merge",
            refused("23505") && saw(Event::MergeMovedEdge),
        );
        self.note("a node merged into itself", rewrite.graph.is_some() && saw(Event::MergeSelf));
        if rewrite.graph.as_ref().is_none_or(|graph| graph == application.graph) {
            return;
        }
        self.note("several matches at once", rewrite.comatches.len() > 1);
        self.note("a dangling edge", saw(Event::DanglingEdge));
        self.note("deletion wins", saw(Event::DeletionWon));
        self.note("foreach", saw(Event::Foreach));
        self.note("foreach in foreach", saw(Event::NestedForeach));
        self.note("a forbid in foreach", saw(Event::ForeachForbade));
        self.note("an outer new node in foreach", saw(Event::ForeachUsedOuterNode));
        self.note("retype within a family", saw(Event::RetypeWithinFamily));
        self.note("retype across families", saw(Event::RetypeAcrossFamilies));
        self.note("retype of an edge", saw(Event::RetypeEdge));
        self.note("retype that drops an edge", saw(Event::RetypeDroppedEdge));
        self.note("retype that keeps a value by name", saw(Event::RetypeKeptNamesake));
        self.note("a chain of merges", saw(Event::MergeChain));
        self.note("a cycle of merges", saw(Event::MergeCycle));
        self.note("a merge into several nodes", saw(Event::MergeSeveralRoots));
        self.note("a merge into a new node", saw(Event::MergeIntoNew));
        self.note("a merge that moves an edge", saw(Event::MergeMovedEdge));
        self.note("a merge that makes a loop", saw(Event::MergeMadeLoop));
        let has = |test: fn(&Effect) -> bool| application.rule.effects.iter().any(test);
        self.note("delete", has(|effect| matches!(effect, Effect::Delete(_))));
        self.note("create", has(|effect| matches!(effect, Effect::Create(_))));
        self.note("set", has(|effect| matches!(effect, Effect::Set(_))));
    }

    pub fn note_run(
        &mut self,
        definitions: &Definitions,
        id: ProgramId,
        endings: &BTreeSet<Ending>,
    ) {
        let steps = endings.iter().filter_map(|ending| match ending {
            Ending::Succeeded(state) => Some(state.steps()),
            Ending::Failed | Ending::Error(_) => None,
        });
        let steps = steps.min().unwrap_or(0);
        self.note("a program with one ending", endings.len() == 1 && steps > 1);
        self.note("a program with several", endings.len() > 1);
        self.note("a program of five steps", steps >= 5);
        self.note("a program that fails", endings.contains(&Ending::Failed));
        self.note("a program in error", endings.iter().any(|e| matches!(e, Ending::Error(_))));
        if steps > 0 {
            self.note_statements(definitions, id);
        }
    }

    fn note_statements(&mut self, definitions: &Definitions, id: ProgramId) {
        use Statement::{Bind, Choice, ForRange, If, Not, Optional, Plus, Repeat, Sequence, Star};
        let program = &definitions.programs[id];
        let has = |test: &dyn Fn(&Statement) -> bool| program.body.contains(&test);
        let calls =
            |test: &dyn Fn(&Call) -> bool| has(&|s| matches!(s, Statement::Call(c) if test(c)));
        let binds = |kind| has(&|s| matches!(s, Bind(binder, _) if binder.kind == kind));
        let passes = |position: &dyn Fn(usize) -> bool| {
            calls(&|c| {
                c.elements.iter().any(|e| matches!(e.1, Operand::Local(at, _) if position(at)))
            })
        };
        let parameters = program.parameters.len() + program.nodes.len();
        self.note("all R", calls(&|c| matches!(c.callee, Callee::All(_))));
        self.note(
            "a program called",
            calls(&|c| matches!(c.callee, Callee::Program(p) if p != id)),
        );
        self.note("recursion", calls(&|c| matches!(c.callee, Callee::Program(p) if p == id)));
        self.note("a program's node passed on", passes(&|at| at < parameters));
        self.note("m.x passed on", passes(&|at| at >= parameters));
        self.note("let", binds(BinderKind::Let));
        self.note("for m in R", binds(BinderKind::For));
        self.note("backtrack", binds(BinderKind::Backtrack));
        self.note("a; b", has(&|s| matches!(s, Sequence(_))));
        self.note("a | b", has(&|s| matches!(s, Choice(_))));
        self.note("a*", has(&|s| matches!(s, Star(_))));
        self.note("a+", has(&|s| matches!(s, Plus(_))));
        self.note("a?", has(&|s| matches!(s, Optional(_))));
        self.note("a{n}", has(&|s| matches!(s, Repeat(_, _, None))));
        self.note("a{n, m}", has(&|s| matches!(s, Repeat(_, _, Some(_)))));
        self.note("not a", has(&|s| matches!(s, Not(_))));
        self.note("if", has(&|s| matches!(s, If(_))));
        self.note("for i in a..b", has(&|s| matches!(s, ForRange(..))));
    }
}
