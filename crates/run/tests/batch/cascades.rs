//! Deletion wins over effects on the elements that go along with the deleted ones.

use gt_core::{AttrId, End, Metamodel, Model, Result, TypeId};
use gt_lang::Accept;
use gt_run::{Batch, Resolver, Value};

const TYPES: &str = "
    node Box { n int }
    node Crate extends Box
    node Label { n int }
    containment edge holds: Crate -> Box
    edge link: Box -> Box
    edge note: Label -> link
    relation Pair (member: Crate) { n int }
    relation Review (subject: Pair)";

/// Crate 1 holds crate 2, which holds box 3. Pair 4 has the member 2.
const EDGES: [(&str, [u32; 3]); 4] =
    [("holds", [10, 1, 2]), ("holds", [11, 2, 3]), ("link", [12, 3, 5]), ("member", [13, 4, 2])];

struct Stored<'a> {
    metamodel: &'a Metamodel,
    questions: usize,
}

impl Resolver<u32> for Stored<'_> {
    fn are_equal(&mut self, _: AttrId, a: &Value, b: &Value) -> Result<bool> {
        Ok(a == b)
    }

    fn precedes(&mut self, a: &u32, b: &u32) -> Result<bool> {
        Ok(a < b)
    }

    fn edges_at(&mut self, ty: TypeId, end: End, elements: &[u32]) -> Result<Vec<[u32; 3]>> {
        self.questions += 1;
        let of_type = EDGES.iter().filter(|(label, _)| *label == self.metamodel[ty].name.folded);
        Ok(of_type.map(|it| it.1).filter(|it| elements.contains(&it[1 + end.index()])).collect())
    }
}

/// The resolved batch for one match, whose variables are named `x` and their element's id, and the
/// number of questions that it took.
fn resolve(body: &str) -> (Batch<u32>, usize) {
    let source = format!("{TYPES} rule R {{ {body} }}");
    let revision = gt_lang::revise(&[], &source, Accept::Anything, &gt_lang::catalog::NoTables);
    let Model { metamodel, rules, .. } = &revision.unwrap_or_else(|it| panic!("{it}")).model.model;
    let rule = &rules[0];
    let mut elements: Vec<_> =
        rule.variables.iter().map(|it| it.name.as_ref()?.folded[1..].parse().ok()).collect();
    let (mut batch, mut last) = (Batch::new(), 100);
    let mut new_handle = |_| {
        last += 1;
        Ok(last)
    };
    let values = std::iter::repeat(Value::Int(0));
    batch.add(rule, &rule.action, &mut elements, values, &mut new_handle).unwrap();
    let mut stored = Stored { metamodel, questions: 0 };
    batch.resolve(metamodel, &mut stored).unwrap();
    (batch, stored.questions)
}

fn deleted(batch: &Batch<u32>) -> Vec<u32> {
    batch.deletions().copied().collect()
}

fn assigned(batch: &Batch<u32>) -> Vec<u32> {
    batch.assignments().iter().map(|set| set.element).collect()
}

#[test]
fn contents_and_their_relations_go_unlisted() {
    let (batch, _) = resolve(
        "match (x1:Crate), (x3:Box), (x4:Pair), (x5:Box) delete x1 set x3.n = 0, x4.n = 0, x5.n = 0",
    );
    assert_eq!((deleted(&batch), assigned(&batch)), (vec![1], vec![5]));
}

#[test]
fn contents_that_are_moved_out_stay() {
    let (batch, _) = resolve("match (x1)-[x10:holds]->(x2), (x3:Box) delete x1, x10 set x3.n = 0");
    assert_eq!(assigned(&batch), [3]);
}

#[test]
fn no_edge_is_made_at_an_edge_that_goes() {
    let (batch, _) =
        resolve("match (x1:Crate), (x6)-[x14:note]->(x12) delete x1 create (x6)-[:note]->(x12)");
    assert_eq!(batch.creations().count(), 0);
}

#[test]
fn a_new_relation_goes_with_its_participant() {
    let (batch, _) = resolve(
        "match (x1:Crate), (x2:Crate) delete x1
         create (r:Review)-[:subject]->(p:Pair), (p)-[:member]->(x2)",
    );
    assert_eq!((batch.creations().count(), batch.abandoned().count()), (0, 4));
}

#[test]
fn a_group_goes_with_a_survivor_that_is_contained() {
    let (batch, _) = resolve("match (x1:Crate), (x3:Box), (x5:Box) delete x1 merge x5 into x3");
    assert_eq!((deleted(&batch), batch.merges().len()), (vec![1, 5], 0));
}

#[test]
fn retyping_frees_contents_and_takes_relations() {
    let (batch, _) =
        resolve("match (x2:Crate), (x3:Box), (x4:Pair) retype x2 to Label set x3.n = 0, x4.n = 0");
    assert_eq!((deleted(&batch), assigned(&batch)), (vec![11], vec![3]));
}

#[test]
fn nothing_is_asked_where_no_cascade_can_matter() {
    assert_eq!(resolve("match (x1:Crate) delete x1").1, 0);
    assert_eq!(resolve("match (x1:Crate), (x6:Label) delete x1 set x6.n = 0").1, 0);
}
