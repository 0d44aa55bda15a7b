//! Which changes lead to which seeds.

use std::rc::Rc;

use gt_core::{AttrId, Result, TypeId, VarId};
use gt_lang::{Accept, Checked, catalog::NoTables};
use gt_plan::TouchKind::{Came, Rekeyed, Reshaped, Set, Went};
use gt_plan::{Advice, Agenda, Deltas, Hop, Touch, TouchKind};

const TYPES: &str = "
    node Process { load int, rank int }
    node Resource { size int }
    edge request: Process -> Resource
    edge held_by: Resource -> Process
    edge next: Process -> Process";

const PROCESS: TypeId = TypeId(0);
const RESOURCE: TypeId = TypeId(1);
const REQUEST: TypeId = TypeId(2);
const HELD_BY: TypeId = TypeId(3);
const NEXT: TypeId = TypeId(4);
const LOAD: AttrId = AttrId(0);
const RANK: AttrId = AttrId(1);
const SIZE: AttrId = AttrId(2);

/// The graph after the changes. Processes 1 and 2 request resource 10, and 3 requests 11.
const EDGES: [(TypeId, [u32; 2]); 3] = [(REQUEST, [1, 10]), (REQUEST, [2, 10]), (REQUEST, [3, 11])];
const EDGE: u32 = 50;

const TWO_HOPS: &str = "match (p:Process) forbid (p)-[:request]->(r)-[:held_by]->(q)";

fn node(kind: TouchKind, ty: TypeId, element: u32) -> Touch<u32> {
    Touch { kind, ty, element, ends: None }
}

fn edge(kind: TouchKind, ty: TypeId, ends: [u32; 2]) -> Touch<u32> {
    Touch { kind, ty, element: EDGE, ends: Some(ends) }
}

fn hop(elements: &[u32], hop: &Hop) -> Result<Vec<u32>> {
    let Hop::Across(lanes) = hop else { panic!("an edge's touch has its ends") };
    let reached = lanes.iter().flat_map(|&(ty, end)| {
        let edges =
            EDGES.iter().filter(move |it| it.0 == ty && elements.contains(&it.1[end.index()]));
        edges.map(move |it| it.1[end.other().index()])
    });
    Ok(reached.collect())
}

struct Pattern {
    model: Checked,
    deltas: Rc<Deltas>,
}

impl Pattern {
    fn new(body: &str) -> Self {
        let source = format!("{TYPES} pattern P {{ {body} }}");
        let model = gt_lang::revise(&[], &source, Accept::Anything, &NoTables).unwrap().model;
        let deltas = Rc::new(Deltas::of_gains(&model.metamodel, &model.rules[0]));
        Self { model, deltas }
    }

    /// `None` if a match can be anywhere.
    fn agenda(&self, touches: &[Touch<u32>], is_complete: bool) -> Option<Agenda<u32>> {
        let mut agenda = Agenda::new(self.deltas.clone(), is_complete);
        touches.iter().all(|it| agenda.add(it, &[it.ty], |_| false)).then_some(agenda)
    }

    fn show(&self, (variable, element): (VarId, u32)) -> String {
        format!("{}={element}", self.model.rules[0][variable].name.as_ref().unwrap())
    }

    fn seeds(&self, touch: Touch<u32>) -> String {
        let Some(mut agenda) = self.agenda(&[touch], true) else { return "anywhere".into() };
        let seeds = agenda.take_seeds(|element, step| hop(&[element], step).map(Some));
        let mut seeds = Vec::from_iter(seeds.unwrap().unwrap().iter().map(|&it| self.show(it)));
        seeds.sort();
        seeds.join(" ")
    }

    fn advice(&self, agenda: &mut Agenda<u32>) -> String {
        match agenda.advise(|element, step| hop(&[element], step).map(Some)).unwrap() {
            Advice::Try(variable, element) => self.show((variable, element)),
            Advice::NoMatch => "no match".into(),
            Advice::Search => "search".into(),
        }
    }
}

#[test]
fn a_plain_pattern_gains_from_new_edges_and_from_what_it_reads() {
    let pattern = Pattern::new("match (p)-[e:request]->(r) where p.load > 0");
    assert_eq!(pattern.seeds(edge(Came, REQUEST, [1, 10])), "e=50");
    assert_eq!(pattern.seeds(node(Set(LOAD), PROCESS, 1)), "p=1");
    assert_eq!(pattern.seeds(node(Reshaped, RESOURCE, 10)), "r=10");
    assert_eq!(pattern.seeds(edge(Went, REQUEST, [1, 10])), "");
    assert_eq!(pattern.seeds(edge(Came, NEXT, [1, 2])), "");
    assert_eq!(pattern.seeds(node(Set(RANK), PROCESS, 1)), "");
    // It has no edge yet.
    assert_eq!(pattern.seeds(node(Came, PROCESS, 4)), "");
}

#[test]
fn an_element_is_a_seed_for_each_variable_of_its_type() {
    let pattern = Pattern::new("match (p:Process), (q:Process), (r:Resource)");
    assert_eq!(pattern.seeds(node(Came, PROCESS, 4)), "p=4 q=4");
}

#[test]
fn a_lost_edge_of_a_nac_leads_to_the_outer_variable() {
    let pattern = Pattern::new("match (p:Process) forbid (p)-[:request]->(r)");
    assert_eq!(pattern.seeds(edge(Went, REQUEST, [4, 10])), "p=4");
    assert_eq!(pattern.seeds(edge(Came, REQUEST, [1, 10])), "");
    let either_way = Pattern::new("match (p:Process) forbid (p)-[:next]-()");
    assert_eq!(either_way.seeds(edge(Went, NEXT, [1, 2])), "p=1 p=2");
}

#[test]
fn the_far_edge_of_a_nac_leads_back_over_the_near_one() {
    let pattern = Pattern::new(TWO_HOPS);
    assert_eq!(pattern.seeds(edge(Went, HELD_BY, [10, 3])), "p=1 p=2");
    assert_eq!(pattern.seeds(edge(Went, HELD_BY, [12, 3])), "");
}

#[test]
fn a_second_negation_turns_the_sense_back() {
    let body = format!("{TWO_HOPS} where not exists {{ (q)-[:next]->() }}");
    let pattern = Pattern::new(&body);
    assert_eq!(pattern.deltas.starts(NEXT, Came).count(), 1);
    assert_eq!(pattern.deltas.starts(NEXT, Went).count(), 0);
}

#[test]
fn an_aggregate_changes_with_gains_losses_and_values() {
    let body = "match (p:Process) where sum { (p)-[:request]->(r) return r.size } > 1";
    let pattern = Pattern::new(body);
    assert_eq!(pattern.seeds(edge(Came, REQUEST, [1, 10])), "p=1");
    assert_eq!(pattern.seeds(edge(Went, REQUEST, [4, 10])), "p=4");
    assert_eq!(pattern.seeds(node(Set(SIZE), RESOURCE, 11)), "p=3");
}

#[test]
fn a_change_without_a_route_can_give_a_match_anywhere() {
    let walk = Pattern::new("match (p)-[:next*]->(q)");
    assert_eq!(walk.seeds(edge(Came, NEXT, [1, 2])), "anywhere");
    assert_eq!(walk.seeds(edge(Went, NEXT, [1, 2])), "");
    let detached = Pattern::new("match (p:Process) forbid (:Resource)");
    assert_eq!(detached.seeds(node(Went, RESOURCE, 10)), "anywhere");
    assert_eq!(detached.seeds(node(Rekeyed, PROCESS, 1)), "");
    let keyed = Pattern::new("match (p:Process) where id(p) > 1");
    assert_eq!(keyed.seeds(node(Rekeyed, PROCESS, 1)), "anywhere");
}

#[test]
fn only_what_can_give_a_match_matters() {
    let body = "match (p:Process) forbid (p)-[:request]->() return p.rank as rank";
    let touches =
        [edge(Went, REQUEST, [4, 10]), edge(Came, REQUEST, [1, 10]), node(Set(RANK), PROCESS, 2)];
    assert_eq!(touches.map(|it| Pattern::new(body).seeds(it)), ["p=4", "", ""]);
}

#[test]
fn the_newest_seed_is_advised_until_it_is_dropped() {
    let pattern = Pattern::new(TWO_HOPS);
    let touches = [node(Came, PROCESS, 4), edge(Went, HELD_BY, [10, 3])];
    for (is_complete, last) in [(true, "no match"), (false, "search")] {
        let mut agenda = pattern.agenda(&touches, is_complete).unwrap();
        for seed in ["p=2", "p=1", "p=4"] {
            assert_eq!([pattern.advice(&mut agenda), pattern.advice(&mut agenda)], [seed; 2]);
            agenda.drop_seed();
        }
        assert_eq!(pattern.advice(&mut agenda), last);
    }
}

#[test]
fn a_hop_that_costs_too_much_gives_way_to_a_search() {
    let pattern = Pattern::new(TWO_HOPS);
    let mut agenda = pattern.agenda(&[edge(Went, HELD_BY, [11, 1])], true).unwrap();
    assert!(matches!(agenda.advise(|_, _| Ok(None)), Ok(Advice::Search)));
    assert_eq!(pattern.advice(&mut agenda), "p=3");
}

#[test]
fn leads_that_repeat_or_are_gone_are_left_out() {
    let pattern = Pattern::new(TWO_HOPS);
    let touches = [node(Came, PROCESS, 4), edge(Went, REQUEST, [4, 10])];
    let mut agenda = pattern.agenda(&touches, true).unwrap();
    assert!(agenda.add(&edge(Went, REQUEST, [5, 10]), &[REQUEST], |&it| it == 5));
    assert_eq!(agenda.size(), 1);
}
