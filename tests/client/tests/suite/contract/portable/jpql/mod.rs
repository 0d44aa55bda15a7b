//! Entity classes and queries, through EclipseLink.

mod peer;
mod refusals;

use std::collections::BTreeSet;

use gt_tests::{Cluster, Connection, literal};
use peer::Peer;

const EXAMPLES: [&str; 5] = ["mutex", "railway", "movies", "workflow", "life"];
const ODD_SCHEMA: &str = "Odd.'graph'?";

struct Bench {
    db: Connection,
    peer: Peer,
    graph: &'static str,
}

impl Bench {
    fn open(&mut self, graph: &'static str) {
        self.db.run(&format!("SET search_path = \"{graph}\", public"));
        self.graph = graph;
    }

    fn ask(&mut self, request: &[&str]) -> Vec<String> {
        let answer = self.peer.ask(self.graph, request);
        answer.unwrap_or_else(|error| panic!("{}\n{error}", request.join("\n")))
    }

    fn matches(&mut self, rule: &str, parameters: &[&str]) -> Vec<String> {
        let query: String = self.db.one(&format!("SELECT gt_sql({}, 'jpql')", literal(rule)));
        sorted(self.ask(&[&["query", &query], parameters].concat()))
    }

    fn rules_with_views(&self) -> Vec<String> {
        self.db.rows(
            "SELECT name FROM gt_definitions() WHERE kind IN ('rule', 'pattern') AND relation IS NOT NULL",
        )
    }

    /// Compares the rules' queries with their views, and returns those that have matches.
    fn compare(&mut self, rules: &[String]) -> BTreeSet<String> {
        let (mut matched, mut faults) = (BTreeSet::new(), Vec::new());
        for rule in rules {
            let query: String = self.db.one(&format!("SELECT gt_sql({}, 'jpql')", literal(rule)));
            let view = format!("\"{}\"", rule.to_lowercase());
            let has_columns = self
                .db
                .count(&format!("pg_attribute WHERE attrelid = '{view}'::regclass AND attnum > 0"))
                > 0;
            let columns = if has_columns { "*" } else { "1" };
            let expected = sorted(self.db.rows(&format!("SELECT {columns} FROM {view}")));
            let found = self.peer.ask(self.graph, &["query", &query]).map(sorted);
            if found.as_ref() != Ok(&expected) {
                faults.push(format!("{rule}\n{query}\nexpected {expected:?}\nfound {found:?}"));
            }
            matched.extend((!expected.is_empty()).then(|| rule.clone()));
        }
        assert!(faults.is_empty(), "{}", faults.join("\n\n"));
        matched
    }

    fn compare_all_with_matches(&mut self) {
        let rules = self.rules_with_views();
        assert_eq!(self.compare(&rules), BTreeSet::from_iter(rules));
    }
}

fn sorted(mut rows: Vec<String>) -> Vec<String> {
    rows.sort();
    rows
}

/// One test, as a JVM takes seconds to start.
#[test]
fn an_application_works_on_the_same_graphs() {
    let cluster = Cluster::on_loopback(&["statement_timeout = '1min'", "jit = off"]);
    let db = cluster.create_database("graphs");
    for example in EXAMPLES.iter().chain(&["orm"]) {
        db.run(&format!("SELECT gt_example('{example}', '{example}')"));
    }
    // Without statistics, PostgreSQL takes minutes to plan the railway's join of 18 entities.
    db.run("ANALYZE");
    let own = [("awkward", include_str!("awkward.gt")), (ODD_SCHEMA, include_str!("names.gt"))];
    for (graph, source) in own {
        db.run(&format!(
            "SELECT gt_define({}, {})",
            literal(source),
            literal(&format!("\"{graph}\""))
        ));
    }
    let peer =
        Peer::start(&cluster, &db, &[&EXAMPLES[..], &["orm", "awkward", ODD_SCHEMA]].concat());
    let mut bench = Bench { db, peer, graph: "" };
    awkward_patterns(&mut bench);
    written_entities(&mut bench);
    odd_names(&mut bench);
    object_relational_mapping(&mut bench);
    other_examples(&mut bench);
}

fn object_relational_mapping(bench: &mut Bench) {
    bench.open("orm");
    let rules = bench.rules_with_views();
    let mut matched = bench.compare(&rules);
    bench.db.run(
        "SELECT gt_run('CompleteDiagram(n: 3)');
         SELECT gt_execute('match (a:Class {name: ''cat''}), (b:Association)
                            create (a)<-[:PE]-(:Generalization)-[:CE]->(b)')",
    );
    for stage in ["SchemaR", "AssociationR", "ClassR", "AttributeR", "GeneralizationR", "AssocEndR"]
    {
        matched.extend(bench.compare(&rules));
        bench.db.run(&format!("SELECT gt_apply_all('{stage}')"));
    }
    assert_eq!(matched, BTreeSet::from_iter(rules.clone()));

    assert!(!bench.compare(&rules).contains("ClassR"));
    let dog = bench.ask(&["add class"]).remove(0);
    assert_eq!(bench.db.rows("SELECT c FROM classr"), [dog]);
    bench.db.run("SELECT gt_apply('ClassR')");
    let named = "SELECT c.name FROM Column_ c WHERE c.name LIKE 'dog%'";
    assert_eq!(bench.ask(&["query", named]), ["dog_id"]);
}

fn other_examples(bench: &mut Bench) {
    for example in EXAMPLES {
        bench.open(example);
        let mut rules = bench.rules_with_views();
        rules.retain(|rule| match bench.db.try_rows(&format!("SELECT gt_sql('{rule}', 'jpql')")) {
            // Parameters have no defaults in JPQL.
            Ok(query) => !query[0].contains(" :"),
            Err(error) if error.message().ends_with("cannot express a walk") => false,
            Err(error) => panic!("{rule}: {error}"),
        });
        assert!(!bench.compare(&rules).is_empty(), "{example}");
    }
}

fn awkward_patterns(bench: &mut Bench) {
    bench.open("awkward");
    bench.db.run(include_str!("awkward.sql"));
    bench.compare_all_with_matches();
    assert_eq!(bench.matches("Given", &["order_", "B", "floor_", "3"]), ["5"]);
    assert_eq!(bench.matches("Around", &["s", "3"]), ["3|1", "3|1", "3|2"]);
}

fn written_entities(bench: &mut Bench) {
    let zoe = "SELECT id > 100, signal, active, semester, major FROM student WHERE name = 'Zoe'";
    assert_eq!(bench.ask(&["enrol"]), ["GO", "1"]);
    assert_eq!(bench.db.rows(zoe), ["t|GO|t|1|1"]);
    assert_eq!(bench.db.count("parallel WHERE s > 100"), 1);
    assert_eq!(bench.ask(&["change"]), ["maths", "1"]);
    assert_eq!(bench.db.rows(zoe), ["t|STOP|t|2|"]);
    bench.ask(&["expel"]);
    for table in ["person", "member", "takes", "knows"] {
        assert_eq!(bench.db.count(&format!("{table} WHERE id > 100")), 0, "{table}");
    }
}

fn odd_names(bench: &mut Bench) {
    bench.open(ODD_SCHEMA);
    let created = r##"create (:Entity {select: 1, id: 2, value: '*/', java: 3, "a b": 4, a_b: 5, "Größe": 6,
                                      "it's": 7, "x""y": 8, "why?": 9, "a.b": 10, "#1": 11, "Up": 12, "up": 13})-[:member]->(:Long)-[:new]->(:Order),
                            (:"1st \u000a type's")-[:"from"]->(:"a.b?"), (:"表"), (:Entities), (:"long ")"##;
    bench.db.run(&format!("SELECT gt_execute({})", literal(created)));
    bench.compare_all_with_matches();
    bench.ask(&["odd names"]);
    assert_eq!(
        bench.db.rows(
            r#"SELECT class, value, "it's", "x""y", "why?", "a.b" FROM entity WHERE java IS NULL"#
        ),
        [r#""\u0022 */ é😀|a"b\u000a|1|2|3|4"#]
    );
}
