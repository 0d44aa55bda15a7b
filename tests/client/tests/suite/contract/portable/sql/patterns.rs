//! Queries find what the views find.

use gt_tests::{TestDb, literal};

use super::{Copy, Target, load_examples};

/// Every rule must be translated, and have matches.
fn compare_all(db: &TestDb, targets: &[Target]) {
    for target in targets {
        let copy = Copy::of(db, "public", target);
        let rules = copy.rules_with_views();
        let counts = copy.compare(&rules);
        assert!(!counts.is_empty() && !counts.contains(&0), "{rules:?}: {counts:?}");
    }
}

#[test]
fn every_rule_of_every_example_is_translated_or_refused_by_name() {
    let (db, targets) = (TestDb::new(), Target::both());
    let mut matches = 0;
    for example in load_examples(&db) {
        let rules =
            format!("SELECT name FROM {example}.gt_catalog WHERE kind IN ('rule', 'pattern')");
        for target in &targets {
            let copy = Copy::of(&db, &example, target);
            let is_portable = |rule: &String| {
                copy.try_query(rule)
                    .err()
                    .is_none_or(|it| it.hint() != Some("Only postgresql can."))
            };
            let viewed = Vec::from_iter(copy.rules_with_views().into_iter().filter(is_portable));
            matches += copy.compare(&viewed).iter().sum::<usize>();
            let portable = db.rows(&rules).into_iter().filter(is_portable);
            let queries = portable.map(|rule| copy.query(&rule));
            for query in queries.filter(|query| query.starts_with("-- parameter")) {
                target.run(
                    &target.either(
                        format!("{query};"),
                        format!("PREPARE q FROM {};", literal(&query)),
                    ),
                );
            }
        }
    }
    assert!(matches > 100, "{matches}");
}

#[test]
fn walks_end_in_cycles_and_are_not_cut_short() {
    let db = TestDb::new();
    db.define(
        "node A { n int }  node B
         edge next: A -> A { w int }  edge over: A -> B  edge back: B -> A
         node Link  node Head extends Link  edge on: Link -> Link
         pattern plus { match homomorphic (a)-[:next*]->(b) }
         pattern star { match homomorphic (a:A)-[:next*0..]->(b) }
         pattern at_least { match homomorphic (a)-[:next*3..]->(b) }
         pattern bounded { match (a)-[:next*2..3]-(b) }
         pattern filtered(w int default 1) { match (a)-[:next* {w: w}]->(b) }
         pattern mixed { match (a:A)-[:over|back*]->(b:_) }
         pattern acyclic { match (a:A) forbid (a)-[:next*]->(a) return a, count { (a)<-[:next*]-(b) } as n }
         pattern long { match (h:Head) return count { (h)-[:on*]->() } as n }",
    );
    db.run(
        "INSERT INTO a (id) SELECT generate_series(1, 6); INSERT INTO b (id) VALUES (1), (5000000000);
         INSERT INTO next (src, trg, w) VALUES (1, 2, 1), (2, 3, 1), (3, 1, 2), (3, 4, 1), (4, 5, 2), (1, 2, 2);
         INSERT INTO over (src, trg) VALUES (1, 5000000000), (6, 1); INSERT INTO back (src, trg) VALUES (5000000000, 6);
         INSERT INTO head (id) VALUES (1); INSERT INTO link (id) SELECT generate_series(2, 1100);
         INSERT INTO \"on\" (src, trg) SELECT n, n + 1 FROM generate_series(1, 1099) n",
    );
    compare_all(&db, &Target::both());
}

#[test]
fn hostile_names_and_adopted_keys_survive() {
    let db = TestDb::new();
    db.run(
        r#"CREATE SCHEMA app;
           CREATE TABLE app.site (land text, no int, open boolean, PRIMARY KEY (land, no));
           CREATE TABLE app.gt_reached (code text PRIMARY KEY, land text, no int, boss text REFERENCES app.gt_reached,
               FOREIGN KEY (land, no) REFERENCES app.site);
           INSERT INTO app.site VALUES ('a', 1, true), ('A', 1, true), ('a ', 2, false);
           INSERT INTO app.gt_reached VALUES ('x', 'a', 1, NULL), ('X', 'A', 1, 'x'), ('x ', 'a ', 2, 'X')"#,
    );
    db.define(
        r#"node Site from table app.site
           node Open from table app.site where open
           node Clerk from table app.gt_reached
           edge at: Clerk -> one Site from column (land, no)
           edge boss: Clerk -> one Clerk from column (boss)
           enum "e'`" { "it's", "a\b", "é" }
           node "se`l""ect; --" { "tr'ue?" "e'`" default 'a\b', "true" int, "größe\" text unique }
           node Order extends "se`l""ect; --"
           edge "from": Order -> one Site as column
           pattern "p`""" { match ("X":Order), (x:Order), ("😀":Site) where "X"."true" > x."true" and true
                            return "X" as "a`b""", x."tr'ue?", x."größe\", type(x) as t, "😀" as s }
           pattern sites { match (a:Site), (b:Site), (c:Site) }
           pattern opened { match (s:Open) }
           pattern anything { match (x:_) }
           pattern above { match (c:Clerk)-[:boss|at*]->(x:_) }
           pattern placed { match (o)-[:"from"]->(s)<-[:at]-(c) }"#,
    );
    db.run(
        r#"INSERT INTO "order" ("true", "größe\", "tr'ue?", from_land, from_no)
           VALUES (1, 'k', 'é', 'A', 1), (0, 'K', DEFAULT, NULL, NULL)"#,
    );
    compare_all(&db, &Target::both());
}

#[test]
fn parameters_without_defaults_are_placeholders() {
    let db = TestDb::new();
    db.define(
        "node A { n int, t text }  edge next: A -> A
         pattern near(origin A, t text, least int default 0) {
           match (origin)-[:next*]->(b) where greatest(b.n, least) > least and b.t <> t and t <> 'A'
           return b }",
    );
    db.run(
        "INSERT INTO a VALUES (1, 9, 'x'), (2, 5, 'a'), (3, 5, 'A'), (4, 1, 'x'), (5, 7, 'a ');
         INSERT INTO next (src, trg) SELECT n, n + 1 FROM generate_series(1, 4) n",
    );
    let arguments = |query: &str| {
        let names = query.lines().filter_map(|line| line.strip_prefix("-- parameter "));
        let value = |line: &str| match line.split_once(": ").unwrap().1 {
            "origin.id" => "1",
            "t" => "'a'",
            "least" => "2",
            other => panic!("no parameter is named {other}"),
        };
        names.map(value).collect::<Vec<_>>()
    };
    let own: String = db.one("SELECT gt_sql('near')");
    let found = db
        .rows(&format!("PREPARE q AS {own} ORDER BY 1; EXECUTE q({})", arguments(&own).join(", ")));
    assert_eq!(found, ["3", "5"]);
    for target in Target::both() {
        let copy = Copy::of(&db, "public", &target);
        let query = copy.query("near");
        let set = |(value, number)| format!(".parameter set ?{number} \"{value}\"\n");
        let sqlite = arguments(&query).into_iter().zip(1..).map(set).collect::<String>() + &query;
        let mysql =
            format!("EXECUTE IMMEDIATE {} USING {}", literal(&query), arguments(&query).join(", "));
        let expected = "(SELECT unnest(ARRAY[3, 5]) AS b)".to_owned();
        copy.compare_queries(vec![(expected, target.either(sqlite, mysql))]);
    }
}
