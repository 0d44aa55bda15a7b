//! Walks, held to a plain implementation and to the cost of a breadth-first search.

use std::collections::BTreeSet;

use crate::server::{matches, pattern, run};

/// A tail, cycles of two and of three, a loop, a parallel edge and a dead end.
const LINKS: [(u32, u32); 11] =
    [(1, 2), (1, 2), (2, 3), (3, 2), (1, 4), (4, 5), (5, 6), (6, 4), (6, 7), (8, 8), (8, 1)];

fn links() -> String {
    let rows = LINKS.iter().enumerate().map(|(id, (a, b))| format!("({id}, {a}, {b}, {})", id % 5));
    let rows = rows.collect::<Vec<_>>().join(", ");
    format!("INSERT INTO box SELECT generate_series(1, 9); INSERT INTO link VALUES {rows}")
}

fn pairs(links: &[(u32, u32)], min: u32, max: u32) -> String {
    let mut frontier: BTreeSet<_> = (1..=9).map(|node| (node, node)).collect();
    let mut found = BTreeSet::new();
    for length in 0..=max {
        if length >= min {
            found.extend(frontier.iter().map(|(a, b)| format!("{a},{b}")));
        }
        let onward = |(a, b)| links.iter().filter(move |it| it.0 == b).map(move |it| (a, it.1));
        frontier = frontier.into_iter().flat_map(onward).collect();
    }
    Vec::from_iter(found).join(" ")
}

#[test]
fn every_kind_of_bound_gives_the_pairs_that_stepping_does() {
    for min in [0, 1, 2, 3, 29, 1000] {
        for more in [Some(0), Some(1), Some(3), None] {
            let max = more.map_or(String::new(), |more| (min + more).to_string());
            let expected = pairs(&LINKS, min, min + more.unwrap_or(9));
            let walk = format!("(a)-[:link*{min}..{max}]->(b)");
            for body in [
                format!("match homomorphic {walk}"),
                format!("match homomorphic {walk} where id(b) > 0"),
                format!("match homomorphic (a:Box), (b:Box) where exists {{ homomorphic {walk} }}"),
            ] {
                assert_eq!(matches(&links(), &pattern(&body)), expected, "{body}");
            }
        }
    }
}

#[test]
fn steps_may_go_either_way_and_have_conditions() {
    let gives = |body, expected: &str| assert_eq!(matches(&links(), &pattern(body)), expected);
    let both: Vec<_> = LINKS.iter().flat_map(|&(a, b)| [(a, b), (b, a)]).collect();
    gives("match homomorphic (a)-[:link*2..3]-(b)", &pairs(&both, 2, 3));
    gives("match (a)-[:link* {cost: 0}]->(b)", "1,2 4,5 8,1 8,2");
    gives("match (a)-[:link*]->(a)", "2 3 4 5 6 8");
    let counted = "match (c:Box) where count { ()-[:link* {cost: id(c) - 1}]->() } = 4";
    gives(counted, "1");
}

/// How many nodes each walk from node 0 reaches. The server gives up on one that is quadratic.
fn reached(nodes: u32, edges: &str, bounds: &[&str]) -> String {
    let mut script = format!(
        "INSERT INTO box SELECT generate_series(0, {nodes} - 1);
         INSERT INTO link SELECT row_number() OVER (), * FROM ({edges}) AS edges;
         ANALYZE box, link;"
    );
    for bound in bounds {
        let body = format!("match homomorphic (a)-[:link{bound}]->(b) where id(a) = 0");
        script += &format!("SELECT count(*) FROM ({}) AS found;", pattern(&body).shown());
    }
    run(&script).replace('\n', " ")
}

#[test]
fn a_dense_graph_is_searched_about_once() {
    let edges = "SELECT a, (a * 7 + b * b + b / 2) % 2000
        FROM generate_series(0, 1999) AS a, generate_series(1, 100) AS b";
    assert_eq!(reached(2000, edges, &["*", "*2..1000000", "*1000000"]), "2000 2000 2000");
}

#[test]
fn a_long_chain_is_searched_in_linear_time() {
    let edges = "SELECT a, a + 1 FROM generate_series(0, 49998) AS a";
    let bounds = ["*", "*2..1000000", "*1..40000", "*40000", "*1000000"];
    assert_eq!(reached(50000, edges, &bounds), "49999 49998 40000 1 0");
}
