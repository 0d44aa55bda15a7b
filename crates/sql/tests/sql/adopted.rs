//! One graph in many layouts of tables. Each must give what gt's own layout gives.

use gt_core::{AttrId, Expr, VarId};
use gt_sql::mapping::EndMapping;
use gt_sql::{Input, Purpose, Request};

use crate::fixture::{Fixture, columns, show, step};
use crate::server::{ORDERS, run};

const STAFF: &str = "
    node Emp { n int, active bool }
    edge boss: Emp -> one Emp
    edge helps: Emp -> Emp";

const PATTERNS: [&str; 17] = [
    "match (a:Emp) return a.n",
    "match (a)-[:boss]->(b) return a.n",
    "match (a)-[:boss]->(b)-[:boss]->(c) return a.n, c.n as m",
    "match homomorphic (a)-[:boss]->(b)<-[:boss]-(c) return a.n, c.n as m",
    "match (a)-[:boss]->(a) return a.n",
    "match (a)-[:boss]-(b) return a.n, b.n as m",
    "match (a)-[e:boss|helps]->(b) return a.n, b.n as m, type(e)",
    "match (a)-[:helps]->(b), (a)-[:boss]->(b) return a.n, b.n as m",
    "match (a:Emp) forbid (a)-[:boss]->(b) return a.n",
    "match (a:Emp) forbid homomorphic (a)-[:boss]->(b) return a.n",
    "match (a:Emp) forbid (b)-[:boss]->(a) return a.n",
    "match (a)-[:helps]->(b) where exists { (b)-[:boss]->(c) where c.n > 1 } return a.n, b.n as m",
    "match (a:Emp) return a.n, count { (a)-[:boss]->(b) } as c, sum { (a)-[:boss]->(b) return a.n } as s",
    "match (a)-[:boss*]->(b) return a.n, b.n as m",
    "match (a)-[:boss*2..3]->(b {n: 1}) return a.n",
    "match (a {n: 2})-[:boss|helps*0..2]-(b) return b.n",
    "match (a)-[:helps*]->(a) return a.n",
];

/// 5 is not active, 6 has 5 for a boss, and 99 does not exist.
const ROWS: &str = "
    CREATE TEMP VIEW people (n, active, boss) AS VALUES
        (1, true, NULL), (2, true, 1), (3, true, 2), (4, true, 2), (5, false, 1), (6, true, 5),
        (7, true, 7), (8, true, 99);
    CREATE TEMP VIEW help (id, a, b) AS VALUES
        (1, 2, 1), (2, 1, 3), (3, 3, 2), (4, 5, 1), (5, 4, 6), (6, 4, 99), (7, 6, 6);";

#[derive(Clone, Copy, Debug)]
struct Layout {
    /// Per column its type, and its value for the employee `#`.
    key: &'static [(&'static str, &'static str)],
    is_filtered: bool,
    is_enforced: bool,
    /// Edges hold `n`, and not the key.
    refers_to_n: bool,
}

const PLAIN: Layout =
    Layout { key: &[("integer", "#")], is_filtered: false, is_enforced: true, refers_to_n: false };

fn temporary(rule: &str) -> Fixture {
    let mut fixture = Fixture::new(STAFF, rule);
    fixture.mapping.types.iter_mut().for_each(|ty| ty.table.schema = "pg_temp".into());
    fixture
}

impl Layout {
    fn fixture(self, rule: &str) -> Fixture {
        let key = |prefix: &str| {
            let named = self.key.iter().enumerate();
            named.flat_map(|(at, (ty, _))| columns(&[(&format!("{prefix}{at}"), ty)])).collect()
        };
        let by_key = |prefix, is_enforced| EndMapping {
            columns: key(prefix),
            referenced: Vec::new(),
            is_enforced,
        };
        let end = |prefix| match self.refers_to_n {
            true => EndMapping {
                columns: columns(&[(prefix, "integer")]),
                referenced: columns(&[("n", "int")]),
                is_enforced: self.is_enforced,
            },
            false => by_key(prefix, self.is_enforced),
        };
        let mut fixture = temporary(rule);
        let emp = fixture.table("emp");
        emp.key = key("k");
        emp.filter = self.is_filtered.then(|| Expr::Attribute(VarId(0), vec![AttrId(1)]));
        let (table, boss) = (emp.table.clone(), fixture.table("boss"));
        (boss.table, boss.key, boss.is_column) = (table, key("k"), true);
        boss.ends = Some([by_key("k", true), end("b")]);
        fixture.table("helps").ends = Some([end("a"), end("b")]);
        fixture
    }

    fn tables(self) -> String {
        let key = |prefix: &str, of: &str| {
            let column = |(at, (_, value)): (usize, &(&str, &str))| {
                format!("{} AS {prefix}{at}", value.replace('#', of))
            };
            self.key.iter().enumerate().map(column).collect::<Vec<_>>().join(", ")
        };
        let end = |prefix, of: &str| {
            if self.refers_to_n { format!("{of} AS {prefix}") } else { key(prefix, of) }
        };
        let (boss, kept) =
            if self.is_enforced { ("nullif(boss, 99)", "b <> 99") } else { ("boss", "true") };
        format!(
            "CREATE TEMP TABLE emp AS SELECT {}, n, active, {} FROM people;
            CREATE TEMP TABLE helps AS SELECT id, {a}, {} FROM help WHERE {kept};",
            key("k", "n"),
            end("b", boss),
            end("b", "b"),
            a = end("a", "a"),
        )
    }

    fn own_tables(self) -> String {
        format!(
            "CREATE TEMP TABLE emp AS SELECT n::bigint AS id, n, active FROM people WHERE active OR NOT {};
            CREATE TEMP TABLE boss AS SELECT a.id, a.id AS src, b.id AS trg
                FROM people JOIN emp a USING (n) JOIN emp b ON b.id = boss;
            CREATE TEMP TABLE helps AS SELECT help.id, a.id AS src, b.id AS trg
                FROM help JOIN emp a ON a.id = a JOIN emp b ON b.id = b;",
            self.is_filtered
        )
    }
}

/// Per query, its sorted rows.
fn answers(tables: &str, fixture: impl Fn(&str) -> Fixture) -> Vec<(String, Vec<String>)> {
    let mut queries = Vec::new();
    for pattern in PATTERNS {
        let fixture = fixture(&format!("pattern P {{ {pattern} }}"));
        queries.extend(ORDERS.map(|order| fixture.query(&Request { order, ..show() }).text));
    }
    let rule = fixture("rule R { match (a:Emp) foreach { match (a)-[:boss]->(b) set a.n = b.n } }");
    for order in ORDERS {
        let query = rule.query(&Request { order, purpose: Purpose::Rewrite, ..show() });
        let names: Vec<_> = (0..query.levels[1].values.end).map(|at| format!("c{at}")).collect();
        let (value, names) = (&names[names.len() - 1], names.join(", "));
        queries.push(format!("SELECT c0, {value} FROM ({}) AS q ({names})", query.text));
    }
    for ty in ["emp", "boss", "helps"] {
        let elements = rule.compiler().elements(rule.family(ty), &[]).unwrap();
        queries.push(format!("SELECT count(*) FROM ({elements}) AS q"));
    }
    let output = run(&format!("{ROWS}{tables}{};", queries.join(";\n\\echo #\n")));
    let sorted = |rows: &str| {
        let mut rows: Vec<_> = rows.split_whitespace().map(str::to_owned).collect();
        rows.sort();
        rows
    };
    queries.into_iter().zip(output.split('#').map(sorted)).collect()
}

#[test]
fn every_layout_gives_the_same_matches() {
    let loose = Layout { is_enforced: false, ..PLAIN };
    for layout in [
        PLAIN,
        loose,
        Layout { is_filtered: true, ..PLAIN },
        Layout { key: &[("integer", "-#")], refers_to_n: true, ..PLAIN },
        Layout { key: &[("text", "('e' || #) COLLATE \"C\"")], ..PLAIN },
        Layout { key: &[("integer", "# % 2"), ("bigint", "(# / 2)::bigint")], ..PLAIN },
        Layout { key: &[("integer[]", "ARRAY[#, 0]")], ..loose },
        Layout {
            key: &[("text", "(# % 2)::text COLLATE \"C\""), ("text", "#::text COLLATE \"POSIX\"")],
            is_filtered: true,
            refers_to_n: true,
            ..loose
        },
    ] {
        let expected = answers(&layout.own_tables(), temporary);
        let found = answers(&layout.tables(), |rule| layout.fixture(rule));
        for ((_, expected), (query, found)) in expected.iter().zip(&found) {
            assert!(!expected.is_empty(), "{query}");
            assert_eq!(found, expected, "{layout:?}\n{query}");
        }
    }
}

#[test]
fn column_edges_have_no_joins_of_their_own() {
    let shown = |body: &str| PLAIN.fixture(&format!("pattern P {{ {body} }}")).shown();
    insta::assert_snapshot!(
        [
            "match homomorphic (a)-[:boss]->(b)-[:boss]->(c) return a.n, b.n as m, c",
            "match homomorphic (b {n: 1})<-[:boss]-(a) return a.n",
            "match (a:Emp) forbid homomorphic (a)-[:boss]->(b)",
            "match (a:Emp) forbid homomorphic (b)-[:boss]->(a)",
        ]
        .map(shown)
        .join(";\n\n")
    );
}

#[test]
fn a_key_attribute_is_read_from_the_foreign_key() {
    let mut fixture = PLAIN.fixture("pattern P { match homomorphic (a)-[:boss]->(b) return b.n }");
    fixture.mapping.attributes[0] = fixture.table("emp").key[0].clone();
    assert_eq!(fixture.shown(), "SELECT a.b0 AS n\nFROM pg_temp.emp AS a\nWHERE a.b0 IS NOT NULL");
}

#[test]
fn a_scan_of_column_edges_resumes() {
    let query = PLAIN.fixture("rule R { match (a)-[e:boss]->(b) delete e }").query(&step());
    assert!(matches!(query.inputs[..], [Input::Resume(_)]), "{}", query.text);
}
