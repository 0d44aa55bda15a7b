//! Random programs of merges, on own and on adopted tables, against a plain reference.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use gt_tests::{Connection, on_both_engines};

use super::super::fixtures::call;

const CASES: u64 = 150;
const NODES: u32 = 8;
const LABELS: [&str; 5] = ["link", "likes", "home", "owns", "knows"];

const OWN: &str = "
    node N { k int, total int, least int, first int unique }
    edge link: N -> N  unique edge likes: N -> N  edge home: N -> one N  edge owns: one N -> N
    unique edge knows: N <-> N  edge boss: N -> one N as column";

/// The keys are text, and only the tables' indexes limit `likes`, `home` and `owns`.
const TABLES: &str = "
    CREATE TABLE n (id text PRIMARY KEY, k int, total int, \"least\" int, first int UNIQUE, boss text REFERENCES n);
    CREATE TABLE link (id int PRIMARY KEY, src text REFERENCES n, trg text REFERENCES n);
    CREATE TABLE likes (LIKE link INCLUDING ALL, UNIQUE (src, trg));
    CREATE TABLE home (LIKE link INCLUDING ALL, UNIQUE (src));
    CREATE TABLE owns (LIKE link INCLUDING ALL, UNIQUE (trg));
    CREATE TABLE knows (LIKE link INCLUDING ALL)";

#[derive(Clone)]
struct Node {
    total: Option<u32>,
    least: Option<u32>,
    first: Option<u32>,
    boss: Option<u32>,
}

#[derive(Clone, Default)]
struct Graph {
    nodes: BTreeMap<u32, Node>,
    /// By label and id.
    edges: BTreeMap<(&'static str, u32), [u32; 2]>,
}

struct Round {
    pairs: Vec<[u32; 2]>,
    drops: bool,
    retains: bool,
    /// A node to delete afterwards.
    doomed: Option<u32>,
}

/// The ends in which no two edges may agree.
fn limited_ends(label: &str, [source, target]: [u32; 2], is_adopted: bool) -> Option<Vec<u32>> {
    match label {
        "likes" => Some(vec![source, target]),
        "home" => Some(vec![source]),
        "owns" => Some(vec![target]),
        "knows" if !is_adopted => Some(vec![source.min(target), source.max(target)]),
        _ => None,
    }
}

impl Graph {
    fn random(rng: &mut Rng) -> Self {
        let mut graph = Self::default();
        for id in 1..=NODES {
            let mut value = || rng.bool().then(|| rng.u32(1..=NODES));
            let (total, least, first, boss) = (value(), value(), value().map(|_| id), value());
            graph.nodes.insert(id, Node { total, least, first, boss });
        }
        let mut taken = BTreeSet::new();
        for id in 101..101 + rng.u32(..20) {
            let (label, ends) =
                (LABELS[rng.usize(..LABELS.len())], [0; 2].map(|_| rng.u32(1..=NODES)));
            if limited_ends(label, ends, false).is_none_or(|it| taken.insert((label, it))) {
                graph.edges.insert((label, id), ends);
            }
        }
        graph
    }

    /// By loser.
    fn survivors(&self, pairs: &[[u32; 2]]) -> BTreeMap<u32, u32> {
        let is_real =
            |[x, y]: &[u32; 2]| x != y && [x, y].iter().all(|it| self.nodes.contains_key(it));
        let pairs = Vec::from_iter(pairs.iter().copied().filter(is_real));
        let mut survivors = BTreeMap::new();
        for &node in pairs.iter().flatten() {
            let mut group = BTreeSet::from([node]);
            for pair in pairs.repeat(pairs.len()) {
                if pair.iter().any(|it| group.contains(it)) {
                    group.extend(pair);
                }
            }
            let rank = |it: &u32| (pairs.iter().any(|pair| pair[0] == *it), *it);
            survivors.insert(node, group.into_iter().min_by_key(rank).unwrap());
        }
        survivors.retain(|loser, survivor| loser != survivor);
        survivors
    }

    /// `None` where the merge breaks a constraint.
    fn merge(mut self, round: &Round, is_adopted: bool) -> Option<Self> {
        let survivors = self.survivors(&round.pairs);
        let moved = |node: u32| survivors.get(&node).copied().unwrap_or(node);
        for (loser, survivor) in &survivors {
            let (from, to) = (self.nodes[loser].clone(), self.nodes.get_mut(survivor).unwrap());
            to.total = to.total.into_iter().chain(from.total).reduce(|a, b| a + b);
            to.least = to.least.into_iter().chain(from.least).min();
            if !round.retains {
                if to.boss.and(from.boss).is_some() && !round.drops {
                    return None;
                }
                (to.first, to.boss) = (to.first.or(from.first), to.boss.or(from.boss));
                self.nodes.remove(loser);
            }
        }
        self.nodes.values_mut().for_each(|node| node.boss = node.boss.map(moved));
        let (mut edges, mut taken) =
            (Vec::from_iter(std::mem::take(&mut self.edges)), BTreeSet::new());
        let limited = |label, ends| limited_ends(label, ends, is_adopted);
        edges.sort_by_key(|&((label, id), ends)| {
            (limited(label, ends) != limited(label, ends.map(moved)), id)
        });
        for (edge @ (label, _), ends) in edges {
            if limited(label, ends.map(moved)).is_none_or(|it| taken.insert((label, it))) {
                self.edges.insert(edge, ends.map(moved));
            } else if !round.drops {
                return None;
            }
        }
        if let Some(doomed) = round.doomed {
            self.nodes.remove(&doomed);
            self.nodes
                .values_mut()
                .for_each(|node| node.boss = node.boss.filter(|&it| it != doomed));
            self.edges.retain(|_, ends| !ends.contains(&doomed));
        }
        Some(self)
    }

    /// Each table with its rows, as `psql -At` prints them.
    fn rows(&self) -> Vec<(&'static str, Vec<String>)> {
        let text = |value: Option<u32>| value.map(|it| it.to_string()).unwrap_or_default();
        let node = |(&id, it): (&u32, &Node)| {
            [Some(id), Some(id), it.total, it.least, it.first, it.boss].map(text).join("|")
        };
        let edges = LABELS.map(|label| {
            let own = self.edges.iter().filter(|it| it.0.0 == label);
            (
                label,
                own.map(|((_, id), [source, target])| format!("{id}|{source}|{target}")).collect(),
            )
        });
        [("n", self.nodes.iter().map(node).collect())].into_iter().chain(edges).collect()
    }
}

impl Round {
    fn random(rng: &mut Rng, is_adopted: bool) -> Self {
        let pairs = (0..rng.u32(1..6)).map(|_| [0; 2].map(|_| rng.u32(1..=NODES))).collect();
        let retains = rng.bool();
        // Without the clause, it is open whose adopted column a survivor takes.
        let drops = rng.u32(..5) > 0 || is_adopted && !retains;
        Self { pairs, drops, retains, doomed: (rng.u32(..4) == 0).then(|| rng.u32(1..=NODES)) }
    }

    fn statement(&self) -> String {
        let pairs = Vec::from_iter(self.pairs.iter().map(|[x, y]| 10 * x + y));
        let name = format!("Merge{}{}", u8::from(self.drops), u8::from(self.retains));
        let removal = self.doomed.map_or("skip".to_owned(), |it| format!("Remove(which: {it})?"));
        format!("(all {name}(pairs: array{pairs:?}))?; {removal}")
    }
}

fn columns(table: &str) -> &str {
    if table == "n" { "id, k, total, \"least\", first, boss" } else { "id, src, trg" }
}

fn define_rules(db: &Connection) {
    db.define("rule Remove(which int) { match (x:N {k: which}) delete x }");
    for (drops, conflict) in ["", "on conflict drop"].into_iter().enumerate() {
        for (retains, [first, retain]) in
            [[", first by coalesce", ""], ["", "retain"]].into_iter().enumerate()
        {
            db.define(&format!(
                "rule Merge{drops}{retains}(pairs int[]) {{
                   match homomorphic (x:N), (y:N) where array_position(pairs, 10 * x.k + y.k) is not null
                   merge x into y combine total by sum, least by min {first} {conflict} {retain}
                 }}"
            ));
        }
    }
}

fn compare(db: &Connection, is_adopted: bool) {
    define_rules(db);
    let (engine, mut served) = (db.rows("SHOW gt.engine").remove(0), 0);
    for seed in 0..CASES {
        let rng = &mut Rng::with_seed(seed);
        let graph = Graph::random(rng);
        let rounds = Vec::from_iter((0..rng.u32(1..4)).map(|_| Round::random(rng, is_adopted)));
        db.run("BEGIN");
        for (table, rows) in graph.rows().into_iter().filter(|it| !it.1.is_empty()) {
            let rows = rows
                .iter()
                .map(|row| format!("('{}')", row.replace('|', "', '")).replace("''", "NULL"));
            db.run(&format!(
                "INSERT INTO {table} ({}) VALUES {}",
                columns(table),
                Vec::from_iter(rows).join(", ")
            ));
        }
        let steps = Vec::from_iter(rounds.iter().map(Round::statement)).join("; ");
        let undone = Round { drops: true, ..Round::random(rng, is_adopted) }.statement();
        let program = format!("({undone}; fail) | ({steps})");
        let expected = rounds.iter().try_fold(graph, |graph, round| graph.merge(round, is_adopted));
        let outcome = db.try_rows(&format!("{} ->> 'engine'", call("gt_run", &program)));
        match (outcome, expected) {
            (Ok(used), Some(expected)) => {
                served += u64::from(used[0] == engine);
                for (table, rows) in expected.rows() {
                    let stored =
                        db.rows(&format!("SELECT {} FROM {table} ORDER BY id", columns(table)));
                    assert_eq!(stored, rows, "seed {seed}, table {table}: {program}");
                }
            }
            (Err(error), None) => assert_eq!(error.code().code(), "23505", "seed {seed}: {error}"),
            (outcome, _) => panic!("seed {seed}: {program} gave {outcome:?}"),
        }
        db.run("ROLLBACK");
    }
    assert!(served > CASES * 2 / 3, "{engine} served only {served} cases");
}

#[test]
fn on_own_tables() {
    on_both_engines(|db| {
        db.define(OWN);
        compare(db, false);
    });
}

#[test]
fn on_adopted_tables() {
    on_both_engines(|db| {
        db.run(&format!(
            "CREATE SCHEMA app; SET search_path = app; {TABLES}; SET search_path = public, app"
        ));
        let edges = LABELS
            .map(|it| format!("edge {it}: N -> N from table app.{it} source (src) target (trg)"));
        db.define(&format!(
            "node N from table app.n edge boss: N -> one N from column (boss) {}",
            edges.join(" ")
        ));
        compare(db, true);
    });
}
