//! Which seeds a watch's routes lead to.

use gt_core::{AttrId, End, Result, TypeId};
use gt_lang::{Accept, Checked, catalog::NoTables};
use gt_plan::TouchKind::{self, Came, Went};
use gt_plan::{Columns, Fit, Routes, SeedGroup, Terrain, Touch};

const NEXT: TypeId = TypeId(1);
const WALK: &str = "pattern P { match (a:N)-[:next*]->(b) }";
const BASE: &str = "pattern P { match (a:N)-[:next]->(b) return a, b union match";

/// One pattern over some `next` edges, with no kept match.
struct World {
    model: Checked,
    routes: Routes,
    edges: Vec<[u32; 2]>,
}

impl Terrain<u32> for &World {
    fn exact_types(&self, ty: TypeId) -> &[TypeId] {
        &self.model.metamodel[ty].descendants
    }

    fn held(&self, _: &u32, _: &[AttrId]) -> Option<u32> {
        None
    }

    fn probe(&mut self, position: usize, given: &[u32], _: usize) -> Result<Vec<u32>> {
        let probe = self.routes.probe(position);
        let (Fit::Equal(Columns::End(from)), Columns::End(to)) = (&probe.by, &probe.yields) else {
            panic!("{probe:?} does not cross an edge");
        };
        let at = |edge: &[u32; 2], end: &End| edge[end.index()];
        let found = self.edges.iter().filter(|it| given.contains(&at(it, from)));
        Ok(found.map(|it| at(it, to)).collect())
    }

    fn count_matches(&mut self, _: &SeedGroup<u32>, _: usize) -> Result<usize> {
        Ok(0)
    }

    fn next_limit(&mut self, _: usize) -> Result<Option<usize>> {
        Ok(None)
    }

    fn note_choice(&mut self, _: bool) {}
}

impl World {
    fn new(source: &str, edges: impl IntoIterator<Item = [u32; 2]>) -> Self {
        let source = format!("node N edge next: N -> N {source}");
        let model = gt_lang::revise(&[], &source, Accept::Anything, &NoTables).unwrap().model;
        let routes =
            Routes::new(&model.metamodel, &model.rules[0], gt_plan::Aim::Changes, &|_, _| true);
        Self { model, routes, edges: edges.into_iter().collect() }
    }

    fn seeds(&self, kind: TouchKind, ends: [u32; 2], are_all: bool) -> String {
        let touch = Touch { kind, ty: NEXT, element: 0, ends: Some(ends) };
        let Some(groups) = self.routes.seeds(&[touch], are_all, &mut &*self).unwrap() else {
            return "anywhere".into();
        };
        let show = |SeedGroup { variable, sense, mut elements }: SeedGroup<u32>| {
            elements.sort();
            let name = self.model.rules[0][variable].name.as_ref().unwrap();
            format!("{name} {elements:?} {sense:?}")
        };
        Vec::from_iter(groups.into_iter().map(show)).join(", ")
    }
}

fn chain(length: u32) -> impl Iterator<Item = [u32; 2]> {
    (1..length).map(|it| [it, it + 1])
}

#[test]
fn walks_and_recursions_lead_back_to_all_that_reaches_the_change() {
    let recursions = ["P(a, m), (m)-[:next]->(b)", "(a)-[:next]->(m), P(m, b)", "P(a, m), P(m, b)"];
    let recursions = recursions.map(|body| format!("{BASE} {body} return a, b }}"));
    for source in recursions.iter().map(String::as_str).chain([WALK]) {
        let world = World::new(source, [[1, 2], [2, 3], [3, 2], [4, 5], [6, 7]]);
        assert_eq!(world.seeds(Went, [3, 4], false), "a {1, 2, 3} Either", "{source}");
    }
}

#[test]
fn a_bounded_walk_leads_no_further_than_its_bound() {
    let world = World::new("pattern P { match (a:N)-[:next*1..3]->(b) }", chain(9));
    assert_eq!(world.seeds(Came, [6, 7], false), "a {4, 5, 6} Either");
}

#[test]
fn the_cheaper_end_is_taken_only_if_all_changes_are_known() {
    let world = World::new(WALK, chain(20));
    assert_eq!(world.seeds(Came, [18, 19], true), "b {19, 20} Either");
    assert_eq!(world.seeds(Came, [2, 3], true), "a {1, 2} Either");
    assert!(world.seeds(Came, [18, 19], false).starts_with("a {1, 2, 3,"));
}

#[test]
fn a_route_that_leads_too_far_is_given_up() {
    let world = World::new(WALK, chain(1000));
    assert_eq!(world.seeds(Came, [500, 501], true), "anywhere");
    assert_eq!(world.seeds(Came, [999, 1000], true), "b {1000} Either");
}

#[test]
fn two_calls_of_one_pattern_make_no_loop() {
    let source = "pattern P { match (a:N) where exists { Step(a, m), Step(m, z) } }
        pattern Step { match (a:N)-[:next]->(b) return a, b union match (a:N) return a, a }";
    assert_eq!(World::new(source, chain(9)).seeds(Came, [6, 7], false), "a {5, 6} Either");
}

#[test]
fn a_change_at_the_match_says_whether_it_can_gain_or_lose() {
    let world = World::new("pattern P { match (a:N) forbid (a)-[:next]->() }", []);
    assert_eq!(world.seeds(Came, [1, 2], true), "a {1} Loss");
    assert_eq!(world.seeds(Went, [1, 2], true), "a {1} Gain");
}
