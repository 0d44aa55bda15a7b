//! Constraints and triggers on the random cases, under the changes that test the watches.

use gt_tests::Connection;

use super::super::ast::{Case, Flavour, Metamodel, Value};
use super::super::claims::{self, Claim, Play, Session, State, Subject, Violation, Wish};
use super::super::generate::claim::{self, Constraint, FEATURES};
use super::super::generate::{self, Change, ChangeBuilder, Kind};
use super::super::graph::Graph;
use super::super::oracle::Binding;
use super::super::print;
use super::stored_graph;

const CHANGES: [&str; 6] =
    ["a rule in sql", "a rule in memory", "Insert", "UpdateAttribute", "UpdateEnd", "Delete"];

#[test]
fn constraints_refuse_just_the_new_violations() {
    claims::test_constraints(load, 16, &[&FEATURES[..], &CHANGES].concat());
}

#[test]
fn triggers_leave_no_match() {
    claims::test_triggers(load, 9, &CHANGES);
}

fn load(session: &mut Session, seed: u64, wish: Wish, play: Play) -> Result<(), String> {
    let is_rich = seed.is_multiple_of(3);
    let mut case = generate::case(seed, if is_rich { Flavour::Rich } else { Flavour::Plain });
    let constraints = claim::add(seed, &mut case, is_rich, wish);
    // Programs that ended on the case's first graph need not end on later ones.
    session.run(&format!("SET gt.max_steps = 25; BEGIN; {}COMMIT", print::set_up(&case)))?;
    let claims = constraints.iter().map(|it| it.printed(&case.definitions.metamodel)).collect();
    let (builder, graph) = (ChangeBuilder::new(seed, &case), Graph::default());
    let state = State::default();
    play(session, &mut Generated { case: &case, builder, constraints, claims, graph, state })
}

struct Generated<'a> {
    case: &'a Case,
    builder: ChangeBuilder<'a>,
    constraints: Vec<Constraint>,
    claims: Vec<Claim>,
    /// As last observed.
    graph: Graph,
    state: State,
}

impl Subject for Generated<'_> {
    fn claims(&self) -> &[Claim] {
        &self.claims
    }

    fn change(&mut self) -> Change {
        let (metamodel, rows) = (&self.case.definitions.metamodel, self.graph.rows());
        let ids = (0..metamodel.types.len()).map(|ty| {
            let has_rows = !metamodel.storage(ty).is_column();
            rows.instances(metamodel, ty).iter().filter(|_| has_rows).map(|key| key.id).collect()
        });
        // These can break a claim by taking something away, so they come more often here.
        let removals =
            [Kind::Delete, Kind::UpdateEnd, Kind::UpdateAttribute, Kind::UpdateAttribute];
        let (ids, wanted) = (Vec::from_iter(ids), removals.get(self.builder.dice.between(0, 11)));
        // A metamodel or a graph may allow none of that kind.
        let mut draws = 0;
        loop {
            let change = self.builder.change(&[], &ids);
            if change.kind == Kind::Truncate && has_several_roots(metamodel) {
                continue;
            }
            draws += 1;
            if draws > 50 || wanted.is_none_or(|&kind| kind == change.kind) {
                return change;
            }
        }
    }

    fn observe(&mut self, db: &Connection) -> Result<State, String> {
        let metamodel = &self.case.definitions.metamodel;
        let graph = stored_graph(db, metamodel)?;
        if graph != self.graph || self.state.violations.is_empty() {
            (self.state, self.graph) = (state(metamodel, &self.constraints, &graph), graph);
        }
        Ok(self.state.clone())
    }
}

/// Truncating one root of such a hierarchy leaves parts of nodes, which are no graph to the oracle.
fn has_several_roots(metamodel: &Metamodel) -> bool {
    let mut roots =
        (0..metamodel.types.len()).filter(|&ty| metamodel.types[ty].supertypes.is_empty());
    roots.any(|root| metamodel.family(root) != root)
}

fn state(metamodel: &Metamodel, constraints: &[Constraint], graph: &Graph) -> State {
    let violations = constraints.iter().map(|constraint| {
        let violation = |binding: Binding| -> Violation {
            let variables = constraint.rule.variables.iter().zip(binding).enumerate();
            let entries = variables.filter_map(|(x, (variable, key))| {
                Some((variable.name.clone().unwrap_or(format!("#{x}")), format!("{:?}", key?)))
            });
            entries.collect()
        };
        constraint.violations(metamodel, graph).into_iter().map(violation).collect()
    });
    // The marks are the last attributes.
    let marks = metamodel.attributes.len() - constraints.len()..metamodel.attributes.len();
    let marked = marks.map(|mark| {
        let elements = graph.elements.iter();
        let marked = elements.filter(|(_, it)| it.values.get(&mark) == Some(&Value::Bool(true)));
        marked.map(|(key, _)| format!("{key:?}")).collect()
    });
    State {
        contents: format!("{graph:?}"),
        size: graph.elements.len() + graph.hidden.len(),
        violations: violations.collect(),
        marked: marked.collect(),
    }
}
