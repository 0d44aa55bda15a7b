//! Small graphs, and a few random rules that get in each other's way.

use fastrand::Rng;

pub const NODES: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tables {
    /// With a hierarchy of two roots, and every kind of edge.
    Own,
    /// With foreign keys of several kinds, a filter, and two types over one table.
    Adopted,
}

const OWN: &str = "
    node N { v int default 0, r int }
    node S extends N { w int default 0 }
    node M { m int default 0 }
    node B extends N, M
    node L { v int default 0 }
    node Log { r int }
    edge e: N -> N { c int default 0 }
    edge f extends e: N -> N
    edge p: N -> one N as column
    ordered edge o: N -> N { c int default 0 }
    edge u: N <-> N { c int default 0 }
    edge g: N -> L { c int default 0 }
    containment edge k: N -> L";

const ADOPTED_TABLES: &str = "
    CREATE SEQUENCE keys;
    CREATE SEQUENCE e_keys;
    CREATE SEQUENCE o_keys;
    CREATE TABLE n (id bigint PRIMARY KEY DEFAULT nextval('keys'), v int DEFAULT 0, r int,
        is_on bool DEFAULT true, p_id bigint REFERENCES n ON DELETE SET NULL);
    CREATE TABLE l (id bigint PRIMARY KEY DEFAULT nextval('keys'), v int DEFAULT 0,
        k_id bigint REFERENCES n ON DELETE CASCADE);
    CREATE TABLE e (id bigint PRIMARY KEY DEFAULT nextval('e_keys'), c int DEFAULT 0,
        s bigint REFERENCES n ON DELETE CASCADE, t bigint REFERENCES n ON DELETE CASCADE);
    CREATE TABLE o (id bigint PRIMARY KEY DEFAULT nextval('o_keys'), c int DEFAULT 0, s bigint, t bigint);";

const ADOPTED: &str = "
    node N from table n where is_on
    node L from table l
    node Link from table e
    node Log { r int }
    edge e: N -> N from table e source (s) target (t)
    edge o: N -> one N from table o source (s) target (t)
    edge p: N -> one N from column (p_id)
    edge k: L -> one N from column (k_id)
    edge g: N -> L { c int default 0 }";

pub struct Case {
    pub tables: Tables,
    /// Each has the variable `a`, a node of type `N`.
    pub rules: Vec<String>,
    /// Most of the rules' edges have this label.
    focus: &'static str,
}

fn pick<T: Copy>(rng: &mut Rng, items: &[T]) -> T {
    items[rng.u32(..items.len() as u32) as usize]
}

fn chance(rng: &mut Rng, percent: u32) -> bool {
    rng.u32(..100) < percent
}

impl Case {
    pub fn new(rng: &mut Rng, tables: Tables) -> Self {
        let mut case = Self { tables, rules: Vec::new(), focus: "" };
        case.focus = pick(rng, case.labels());
        case.rules = if chance(rng, 25) { case.owners(rng) } else { case.rivals(rng) }.into();
        case.rules.push(case.rule(rng));
        case
    }

    /// Makes the graph in the first schema on the search path.
    pub fn set_up(&self, schema: &str) -> String {
        let (tables, types) = if self.is_own() { ("", OWN) } else { (ADOPTED_TABLES, ADOPTED) };
        let rules =
            self.rules.iter().enumerate().map(|(n, body)| format!("\nrule R{n} {{ {body} }}"));
        format!(
            "{tables} SELECT gt_define($$ {types} {} $$, '{schema}');",
            String::from_iter(rules)
        )
    }

    /// Replaces the graph. The nodes of type `N` have the ids 1 to `NODES`.
    pub fn fill(&self, rng: &mut Rng) -> String {
        let mut sql =
            String::from_iter(["log", "g", "o", "n", "l"].map(|it| format!("DELETE FROM {it};")));
        let node = |rng: &mut Rng| rng.u32(1..=NODES as u32);
        for id in 1..=NODES {
            let table = if self.is_own() { pick(rng, &["n", "s", "b"]) } else { "n" };
            sql += &format!("INSERT INTO {table} (id, v) VALUES ({id}, {});", rng.u32(..2));
            sql += &format!("INSERT INTO l (id, v) VALUES ({id}, {});", rng.u32(..2));
        }
        for id in 1..=NODES {
            for (offset, &label) in (1..).zip(self.labels()).chain([(8, &"g"), (9, &"k")]) {
                let (other, key) = (node(rng), 10 * offset + id);
                sql += &match (self.tables, label) {
                    _ if !chance(rng, if [self.focus, "k"].contains(&label) { 60 } else { 30 }) => {
                        continue;
                    }
                    (Tables::Own, "p") => format!("UPDATE n SET p = {other} WHERE id = {id};"),
                    (Tables::Adopted, "p") => {
                        format!("UPDATE n SET p_id = {other} WHERE id = {id};")
                    }
                    (Tables::Adopted, "k") => {
                        format!("UPDATE l SET k_id = {other} WHERE id = {id};")
                    }
                    (Tables::Adopted, "e" | "o") => {
                        format!("INSERT INTO {label} (id, s, t) VALUES ({key}, {id}, {other});")
                    }
                    _ => {
                        format!("INSERT INTO {label} (id, src, trg) VALUES ({key}, {other}, {id});")
                    }
                };
            }
        }
        sql
    }

    /// Moves all its sequences to this value.
    pub fn start_ids_at(&self, id: usize) -> String {
        let others: &[&str] = if self.is_own() { &[] } else { &["keys", "e_keys", "o_keys"] };
        let others = others.iter().map(|it| format!(", setval('{it}', {id})"));
        format!("SELECT setval('gt_ids', {id}){}", String::from_iter(others))
    }

    /// A query for the whole graph, one line for each row.
    pub fn dump(&self) -> String {
        let tables: &[&str] = match self.tables {
            Tables::Own => &["n", "s", "m", "b", "l", "log", "e", "f", "o", "u", "g", "k"],
            Tables::Adopted => &["n", "l", "log", "e", "o", "g"],
        };
        let rows =
            tables.iter().map(|it| format!("SELECT '{it}' || to_jsonb(t.*)::text FROM {it} t"));
        Vec::from_iter(rows).join(" UNION ALL ") + " ORDER BY 1"
    }

    fn is_own(&self) -> bool {
        self.tables == Tables::Own
    }

    /// Those of the edges between two nodes of type `N`.
    fn labels(&self) -> &'static [&'static str] {
        if self.is_own() { &["e", "f", "p", "o", "u"] } else { &["e", "o", "p"] }
    }

    fn label(&self, rng: &mut Rng) -> &'static str {
        match self.focus {
            "e" | "f" if self.is_own() => pick(rng, &["e", "f"]),
            focus if chance(rng, 85) => focus,
            _ => pick(rng, self.labels()),
        }
    }

    fn edge(rng: &mut Rng, from: &str, inside: &str, to: &str) -> String {
        match rng.bool() {
            true => format!("({from})-[{inside}]->({to})"),
            false => format!("({from})<-[{inside}]-({to})"),
        }
    }

    /// A pattern around one of the matched nodes.
    fn inner(&self, rng: &mut Rng, matched: &[&str]) -> String {
        let (near, label) = (pick(rng, matched), self.label(rng));
        let plain = Self::edge(rng, near, &format!("y:{label}"), "z");
        match rng.u32(..24) {
            0..4 => format!("{plain} where z.v = {}", rng.u32(..2)),
            4..6 if label != "p" => format!("{plain} where y.c = {}", rng.u32(..2)),
            6..8 if self.is_own() => format!("{plain} where z is {}", pick(rng, &["S", "B"])),
            8 if self.is_own() => format!("{plain} where (z as B).m = 0"),
            9..12 if matched.len() > 1 => Self::edge(rng, "a", &format!(":{label}"), "b"),
            12..14 => format!("({near})-[:g]->(z) where z.v >= {}", rng.u32(..2)),
            14 => format!("{plain}, (z)-[:{label}]->()"),
            15 => pick(rng, &["(z:N) where z.v = 1", "(a)-[:e*]->(z)"]).to_owned(),
            _ => plain,
        }
    }

    /// A rule that writes down what it sees one edge away, and one that changes just that.
    fn rivals(&self, rng: &mut Rng) -> [String; 2] {
        let label = self.focus;
        let of_edge = |effect: &str| format!("match (a)-[x:{label}]->(b) order by id(a) {effect}");
        let of_node = |effect: &str| format!("match (a:N) order by id(a) {effect}");
        let (condition, writer) = match (rng.u32(..8), self.tables) {
            (0, _) => ("where z.v = 0", of_node("set a.v = 1 - a.v")),
            (1, _) => ("", of_node("delete a")),
            (2, _) => ("", of_edge("delete x")),
            (3, _) if label != "p" => ("where y.c = 0", of_edge("set x.c = 1 - x.c")),
            (4, Tables::Own) => ("where z is S", of_node("retype a to S")),
            (5, Tables::Own) => {
                ("where (z as B).m = 0", "match (a:B) order by id(a) set a.m = 1 - a.m".to_owned())
            }
            (4, Tables::Adopted) => ("", of_node("set a.is_on = false")),
            (5, Tables::Adopted) => ("", of_node("set a.p_id = 1 create (:Link {s: 1, t: 2})")),
            _ => ("", format!("match (a:N), (b:N) order by id(a) create (a)-[:{label}]->(b)")),
        };
        let count =
            format!("count {{ {} {condition} }}", Self::edge(rng, "a", &format!("y:{label}"), "z"));
        let record = if rng.bool() {
            format!("set a.r = {count}")
        } else {
            format!("create (:Log {{r: {count}}})")
        };
        [of_node(&record), writer]
    }

    /// As `rivals`, but the far end has no other such edge, and mostly the writer matches both ends.
    fn owners(&self, rng: &mut Rng) -> [String; 2] {
        let edge = |far: &str| match self.tables {
            Tables::Own if self.focus == "p" => format!("(a)<-[:p]-({far})"),
            Tables::Own => format!("(a)-[:k]->({far})"),
            Tables::Adopted => format!("(a)<-[:k]-({far})"),
        };
        let count = format!("count {{ {} where z.v = 0 }}", edge("z"));
        let (log, flip) = (format!("create (:Log {{r: {count}}})"), "set b.v = 1 - b.v");
        let reader = match rng.u32(..4) {
            0 => format!("match (a:N) order by id(a) {log}"),
            1 => format!("match {} order by id(a) {log} {flip}", edge("b")),
            _ => format!("match (a:N) order by id(a) set a.r = {count}"),
        };
        let writer = match rng.u32(..4) {
            0 => format!("match (a:N) order by id(a) foreach {{ match {} {flip} }}", edge("b")),
            1 => format!("match (a:N), {} order by id(a) {flip}", edge("b").replace("(a)", "(x)")),
            _ => format!("match {} order by id(a) {flip}", edge("b")),
        };
        [reader, writer]
    }

    fn rule(&self, rng: &mut Rng) -> String {
        let label = self.label(rng);
        let (pattern, matched, edge): (_, &[&str], _) = match rng.u32(..10) {
            0..4 => ("(a:N)".to_owned(), &["a"], None),
            4..7 => ("(a:N), (b:N)".to_owned(), &["a", "b"], None),
            _ => (Self::edge(rng, "a", &format!("x:{label}"), "b"), &["a", "b"], Some(label)),
        };
        let condition = match rng.u32(..10) {
            0..3 => format!("forbid {}", self.inner(rng, matched)),
            3 => format!("where count {{ {} }} < 2", self.inner(rng, matched)),
            4 => format!("where {}.v = 0", pick(rng, matched)),
            _ => String::new(),
        };
        let effects = [self.effect(rng, matched, edge), self.record(rng, matched)].join(" ");
        format!("match {pattern} {condition} order by id(a) {effects}")
    }

    /// Writes down what the rule has read, so that a stale read shows.
    fn record(&self, rng: &mut Rng, matched: &[&str]) -> String {
        let count = format!("count {{ {} }}", self.inner(rng, matched));
        match rng.u32(..10) {
            0..4 => format!("create (:Log {{r: {count}}})"),
            4..6 => format!("set a.r = {count}"),
            6 => format!("create (:Log {{r: {}.v}})", pick(rng, matched)),
            _ => String::new(),
        }
    }

    fn effect(&self, rng: &mut Rng, matched: &[&str], edge: Option<&str>) -> String {
        let (node, last, label) = (pick(rng, matched), matched[matched.len() - 1], self.label(rng));
        let around = Self::edge(rng, node, &format!("q:{label}"), "t");
        let each = |effect: &str| format!("foreach {{ match {around} order by id(t) {effect} }}");
        match (rng.u32(..32), self.tables) {
            (0..5, _) if edge.is_some() => "delete x".to_owned(),
            (5..7, _) if edge.is_some_and(|it| it != "p") => "set x.c = 1 - x.c".to_owned(),
            (7, Tables::Own) if edge == Some("e") => "retype x to f".to_owned(),
            (0..4 | 8..10, _) => format!("set {node}.v = 1 - {node}.v"),
            (10..12, _) => format!("delete {last}"),
            (12, _) => each("delete q"),
            (13, _) => each("set t.v = 1 - t.v"),
            (14, _) => each(pick(rng, &["delete t", "create (t)-[:e]->(t)"])),
            (15, _) => format!(
                "foreach {{ match ({node})-[:g]->(t) {} }}",
                pick(rng, &["delete t", "set t.v = 1 - t.v"])
            ),
            (16..18, Tables::Own) => format!("retype {last} to {}", pick(rng, &["S", "B"])),
            (18, Tables::Own) => format!(
                "foreach {{ match ({node})-[q:o]->(t) order by id(q) create ({node})-[:o before q]->(t) }}"
            ),
            (19, Tables::Own) if last != "a" => "merge b into a on conflict drop".to_owned(),
            (16, Tables::Adopted) => format!("set {node}.p_id = {}", rng.u32(1..=NODES as u32)),
            (17, Tables::Adopted) => format!("set {node}.is_on = false"),
            (18, Tables::Adopted) => {
                format!("create (:Link {{s: id(a), t: {}}})", rng.u32(1..=NODES as u32))
            }
            (19, Tables::Adopted) => format!("create (:N {{p_id: {}}})", rng.u32(1..=NODES as u32)),
            (20..23, _) => format!("create {}", Self::edge(rng, node, &format!(":{label}"), ":N")),
            (23..26, _) => String::new(),
            _ => format!("create {}", Self::edge(rng, "a", &format!(":{label}"), last)),
        }
    }
}
