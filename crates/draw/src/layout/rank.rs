//! Which row each vertex stands in.

use super::Link;

const PASSES: usize = 12;
/// A link that points upwards counts as this many rows longer.
const UPWARD_COST: usize = 1;

/// The ends of a link that is no loop get different ranks. No rank is left empty.
pub fn ranks(count: usize, links: &[Link]) -> Vec<usize> {
    let mut links: Vec<_> = links.iter().filter(|link| link.ends[0] != link.ends[1]).collect();
    links.sort_by_key(|link| !link.is_inheritance);
    let mut ranks = longest_paths(&without_cycles(count, &links));
    shorten(&mut ranks, &links);
    let mut used = ranks.clone();
    used.sort_unstable();
    used.dedup();
    ranks.iter().map(|rank| used.partition_point(|other| other < rank)).collect()
}

/// Each vertex's successors, with the links turned round that would close a cycle.
fn without_cycles(count: usize, links: &[&Link]) -> Vec<Vec<usize>> {
    let mut successors = vec![Vec::new(); count];
    for &&Link { ends: [source, target], .. } in links {
        let mut is_reached = vec![false; count];
        let mut open = vec![target];
        while let Some(vertex) = open.pop() {
            if !std::mem::replace(&mut is_reached[vertex], true) {
                open.extend(&successors[vertex]);
            }
        }
        let (from, to) = if is_reached[source] { (target, source) } else { (source, target) };
        successors[from].push(to);
    }
    successors
}

fn longest_paths(successors: &[Vec<usize>]) -> Vec<isize> {
    let mut waiting = vec![0; successors.len()];
    successors.iter().flatten().for_each(|&vertex| waiting[vertex] += 1);
    let mut ready: Vec<_> = (0..waiting.len()).filter(|&vertex| waiting[vertex] == 0).collect();
    let mut ranks = vec![0; successors.len()];
    while let Some(vertex) = ready.pop() {
        for &next in &successors[vertex] {
            ranks[next] = ranks[next].max(ranks[vertex] + 1);
            waiting[next] -= 1;
            if waiting[next] == 0 {
                ready.push(next);
            }
        }
    }
    ranks
}

/// Moves one vertex at a time to the rank at which its links are shortest.
fn shorten(ranks: &mut [isize], links: &[&Link]) {
    let mut incident = vec![Vec::new(); ranks.len()];
    for &link in links {
        link.ends.iter().for_each(|&end| incident[end].push(link));
    }
    for _ in 0..PASSES {
        for (vertex, links) in incident.iter().enumerate() {
            let cost = |rank: isize| -> Option<usize> {
                let of_link = |link: &&Link| {
                    let [from, to] =
                        link.ends.map(|end| if end == vertex { rank } else { ranks[end] });
                    match (from < to, link.is_inheritance) {
                        (true, true) => Some(3 * from.abs_diff(to)),
                        (true, false) => Some(from.abs_diff(to)),
                        (false, false) if from != to => Some(from.abs_diff(to) + UPWARD_COST),
                        _ => None,
                    }
                };
                links.iter().map(of_link).sum()
            };
            let mut near: Vec<_> = (links.iter().flat_map(|link| link.ends))
                .flat_map(|end| [ranks[end] - 1, ranks[end] + 1])
                .collect();
            near.sort_unstable();
            near.dedup();
            let candidates = [ranks[vertex]].into_iter().chain(near);
            let costs = candidates.filter_map(|rank| Some((rank, cost(rank)?)));
            if let Some((rank, _)) = costs.min_by_key(|&(_, cost)| cost) {
                ranks[vertex] = rank;
            }
        }
    }
}
