//! `gt_why_not`.

use gt_tests::{TestDb, on_both_engines};

use super::fixtures::{connect, load_network, refused};

/// Hosts 1 to 3, the links 101 from 1 to 2 and 102 from 2 to 3, and scrap 9.
fn load(db: &TestDb) {
    load_network(db, 3);
    connect(db, "link", "1>2 2>3");
    db.run("INSERT INTO scrap (id) VALUES (9)");
}

/// The answer for a rule named `R` must hold each of the phrases.
#[track_caller]
fn assert_says(db: &TestDb, source: &str, arguments: &str, phrases: &[&str]) {
    db.define(source);
    let answer = db.rows(&format!("SELECT gt_why_not('R', '{arguments}')")).join("\n");
    for phrase in phrases {
        assert!(answer.contains(phrase), "{source}\nno \"{phrase}\" in:\n{answer}");
    }
}

#[test]
fn a_match_is_shown_and_not_rewritten() {
    on_both_engines(|db| {
        load(db);
        let rule = "rule R { match (a)-[e:link]->(b) delete e }";
        assert_says(db, rule, r#"{"b": 3}"#, &["R has a match", "a = 2, e = 102, b = 3"]);
        assert_eq!(db.count("link"), 2);
        refused(db, r#"SELECT gt_why_not('R', '{"nobody": 3}')"#, "nobody");
        refused(db, "SELECT gt_why_not('Absent')", "Absent");
    });
}

#[test]
fn a_given_id_may_be_absent_or_of_another_type() {
    on_both_engines(|db| {
        load(db);
        for (arguments, phrase) in [
            (r#"{"b": 77}"#, "b = 77 does not exist"),
            (r#"{"e": 77}"#, "e = 77 does not exist"),
            (r#"{"a": 1}"#, "a = 1 is of type Host, but must be of type Server"),
            (r#"{"b": 9}"#, "b = 9 is of type Scrap"),
            (r#"{"b": 101}"#, "b = 101 is of type link"),
        ] {
            assert_says(db, "rule R { match (a:Server)-[e:link]->(b) }", arguments, &[phrase]);
        }
    });
}

#[test]
fn the_missing_piece_is_named_after_the_part_that_matches() {
    on_both_engines(|db| {
        load(db);
        for (pattern, arguments, phrases) in [
            ("(a:Host), (r:Router)", "{}", &["The type Router has no elements"][..]),
            (
                "(c)-[x:alias]->(a)-[e:link]->(b)-[f:link]->(c)",
                "{}",
                &[
                    "e = 101",
                    "f = 102",
                    "missing edge stops it: (c:Host)-[x:alias]->(a:Host), with c = 3, a = 1",
                ],
            ),
            ("(a)-[e:link]->(b)", r#"{"a": 3}"#, &["(a:Host)-[e:link]->(b:Host), with a = 3"]),
            ("(a)-[e:link]->(b)", r#"{"a": 2, "e": 101}"#, &["missing edge", "a = 2, e = 101"]),
            ("(a)-[:link*3..5]->(b)", "{}", &["missing walk", "-[:link*3..5]->"]),
            ("(a:Scrap), (b:Scrap)", "{}", &["a = 9, b = 9", "would match if homomorphic"]),
        ] {
            assert_says(db, &format!("rule R {{ match {pattern} }}"), arguments, phrases);
        }
    });
}

#[test]
fn a_condition_is_shown_with_the_values_that_it_read() {
    on_both_engines(|db| {
        load(db);
        for (condition, phrase) in [
            ("a.v = 10 and b.v > bar", "b.v > bar, with b.v = 20, bar = 25"),
            ("a.v = 10 and e.w > 0", "e.w > 0, with e.w = NULL"),
            ("count { (b)-[f:link]->(c) } > 1", "count { (b)-[f:link]->(c:Host) } > 1"),
            ("a.v = 10 and not exists { (b)-[f:link]->(c) }", "finds b = 2, f = 102, c = 3"),
        ] {
            let rule = format!("rule R(bar int) {{ match (a)-[e:link]->(b) where {condition} }}");
            assert_says(db, &rule, r#"{"bar": 25}"#, &["R has no match", phrase]);
        }
    });
}

#[test]
fn a_forbid_is_numbered_and_shows_what_it_finds() {
    on_both_engines(|db| {
        load(db);
        let rule =
            "rule R { match (a)-[e:link]->(b) forbid (a)-[:alias]->() forbid (b)-[f:link]->(c) }";
        let phrase = "forbid 2 stops it: (b)-[f:link]->(c:Host), which finds b = 2, f = 102, c = 3";
        assert_says(db, rule, r#"{"a": 1}"#, &["a = 1, e = 101, b = 2", phrase]);
    });
}

#[test]
fn dpo_shows_the_edge_that_would_dangle() {
    on_both_engines(|db| {
        load(db);
        for effects in ["delete e, b", "delete e foreach { match (x:Host {v: 20}) delete x }"] {
            let rule = format!("dpo rule R {{ match (a)-[e:link]->(b) {effects} }}");
            assert_says(db, &rule, r#"{"a": 1}"#, &["would dangle", ":link]", "= 102"]);
        }
    });
}
