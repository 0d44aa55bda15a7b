//! Rules whose rewrites make or end other matches, and which still reach one final graph.

use super::case::Source;
use super::draw::Draw;
use super::model::{AWAITS, BUYER, NEEDS, PART_OF};

const LOOPS: [&str; 2] = ["R*", "(all R)*"];

fn source(clauses: &[&str], program: &str) -> Source {
    (format!("rule R {{\n  {}\n}}", clauses.join("\n  ")), program.into())
}

/// Something passes from product to product along their edges.
pub fn propagation(draw: &mut Draw) -> Source {
    let kind = draw.below(6);
    // A depth and a sum are the same on every path only in a tree.
    let edge = if kind < 2 { PART_OF } else { draw.one_of([PART_OF, NEEDS]) };
    draw.model.add_filled(edge);
    let label = edge.label;
    let clauses: &[&str] = match kind {
        0 => &[
            "match (a:Product)<-[:part_of]-(b) where a.depth is not null and b.depth is null",
            "set b.depth = a.depth + 1",
        ],
        1 => &[
            "match (a:Product {done: false})",
            "forbid (a)<-[:part_of]-(:Product {done: false})",
            "set a.done = true,",
            "    a.total = a.quantity + coalesce(sum { (a)<-[:part_of]-(x) return x.total }, 0)",
        ],
        2 => &[
            &format!("match (a:Product)<-[:{label}]-(b) where a.reached and not b.reached"),
            "set b.reached = true",
        ],
        3 => &[
            "match (a:Product) where not a.done",
            &draw.one_of([
                format!("forbid (a)-[:{label}]->(x) where not x.done"),
                format!("  and count {{ (a)-[:{label}]->(x) where not x.done }} = 0"),
            ]),
            "set a.done = true",
        ],
        4 => &["match (a:Product)", &format!("forbid (a)<-[:{label}]-()"), "delete a"],
        _ => &[
            &format!("match (root:Product)<-[:{label}*]-(a) where id(root) = 1 and not a.done"),
            "set a.done = true",
        ],
    };
    source(clauses, draw.one_of(LOOPS))
}

/// Of the customers with one key, only the first stays.
pub fn duplicates(draw: &mut Draw) -> Source {
    draw.model.add_filled(BUYER);
    let same = draw.one_of([
        "a.name = b.name",
        "lower(a.email) = lower(b.email)",
        "a.name = b.name and a.status = b.status",
    ]);
    let later = draw.one_of(["id(a) > id(b)", "a.rank > b.rank"]);
    let clauses = [
        &format!("match (a:Customer), (b:Customer) where {same} and {later}"),
        draw.one_of(["merge a into b", "merge a into b", "delete a"]),
    ];
    source(&clauses, draw.one_of(["R*", "all R", "for m in R do R(a: m.a, b: m.b) end"]))
}

/// Each customer's list is worked off from its front, and its items are numbered in that order.
pub fn queue(draw: &mut Draw) -> Source {
    draw.model.add_filled(AWAITS);
    let clauses = [
        "match (c:Customer)-[e:awaits]->(p)",
        draw.one_of([
            "forbid (c)-[f:awaits]->() where f.position < e.position",
            "where e.position = min { (c)-[f:awaits]->() return f.position }",
            "where e.position = c.tally + 1",
        ]),
        draw.one_of(["delete e", "delete p"]),
        "set p.tally = c.tally, c.tally = c.tally + 1",
    ];
    source(&clauses, draw.one_of(LOOPS))
}

/// A hundred times, the node of the least rank is taken from those that are left.
pub fn by_priority(draw: &mut Draw) -> Source {
    let node = draw.node();
    let clauses = [
        &format!("match (a:{node} {{done: false}})"),
        &draw.one_of([
            format!("forbid (x:{node} {{done: false}}) where x.rank < a.rank"),
            format!("where a.rank = min {{ (x:{node} {{done: false}}) return x.rank }}"),
        ]),
        draw.one_of(["set a.done = true", "delete a"]),
    ];
    source(&clauses, "R{100}")
}
