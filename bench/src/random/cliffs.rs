//! Cases that are known to have been slow, which run whatever the seeds are.

use super::case::Case;
use super::model::{AWAITS, BUYER, Model, PART_OF};
use super::tables::{Ownership, Shape, Tables};

const MERGE: &str = "rule Merge {
  match (a:Customer), (b:Customer) where a.name = b.name and id(a) > id(b)
  merge a into b
}";

const MERGE_INTO_LEAST: &str = "rule Merge {
  match (a:Customer), (b:Customer)
  where a.name = b.name and id(b) = min { (x:Customer) where x.name = a.name return id(x) }
  merge a into b
}";

const TAKE_FIRST: &str = "rule TakeFirst {
  match (c:Customer)-[e:awaits]->(p)
  forbid (c)-[earlier:awaits]->() where earlier.position < e.position
  delete e
  set p.tally = c.tally, c.tally = c.tally + 1
}";

const SPREAD: &str = "rule Spread {
  match (a:Product {reached: true})<-[:part_of]-(b {reached: false})
  set b.reached = true
}";

pub fn cases() -> Vec<Case> {
    let cliffs = [
        ("merge-at-once", MERGE, "all Merge", BUYER, Shape::Hubs),
        ("merge-singly", MERGE, "Merge*", BUYER, Shape::Hubs),
        ("merge-into-least", MERGE_INTO_LEAST, "all Merge", BUYER, Shape::Hubs),
        ("take-first", TAKE_FIRST, "TakeFirst*", AWAITS, Shape::Chains),
        ("spread", SPREAD, "(all Spread)*", PART_OF, Shape::Chains),
    ];
    let on_both = cliffs.map(|(title, rules, program, edge, shape)| {
        [Ownership::Own, Ownership::Adopted].map(|ownership| {
            let tables = Tables { model: Model::of(edge), shape, ownership };
            Case::new(title, (rules.into(), program.into()), tables)
        })
    });
    on_both.into_iter().flatten().collect()
}
