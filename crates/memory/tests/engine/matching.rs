//! Which matches there are, and what is loaded to find them.

use gt_core::{TypeId, VarId};
use gt_run::{Arguments, Engine, Match};

use crate::database::Database;

const PEOPLE: &str = "
    abstract node Person { age int, name text }  node Member { fee int }
    node Student extends Person, Member { term int }  node Teacher extends Person
    node Course  edge takes: Student -> Course  edge knows: Person -> Person
    rule Graduate { match (s:Student) delete s }
";

fn people() -> Database {
    let mut database = Database::new(PEOPLE);
    let graph = "create (s:Student {age: 20, fee: 5, term: 2})-[:knows]->(t:Teacher {age: 50}),
        (s)-[:knows]->(t), (t)-[:knows]->(t), (:Member {fee: 9}), (s)-[:takes]->(:Course)";
    database.execute(graph).unwrap();
    database
}

#[test]
fn types_match_their_subtypes() {
    let database = people();
    assert_eq!(database.integers("match (p:Person) return p.age"), [[20], [50]]);
    assert_eq!(database.integers("match (m:Member) return m.fee"), [[5], [9]]);
    assert_eq!(database.count("(t:Teacher)-[:knows]->(s:Student)"), 0);
    assert_eq!(database.count("(p:Person) where type(p) = 'Teacher'"), 1);
}

#[test]
fn injectivity_holds_block_by_block() {
    let database = people();
    assert_eq!(database.count("(a)-[:knows]->(b)"), 2);
    assert_eq!(database.count("homomorphic (a)-[:knows]->(b)"), 3);
    assert_eq!(database.count("(a)-[:knows]->(b), (a)-[:knows]->(b)"), 2);
    assert_eq!(database.count("(a:Person) forbid (a)-[:knows]->(b)"), 1);
    assert_eq!(database.count("(a:Student), (t:Teacher) forbid (a)-[:knows]->(b)"), 0);
    assert_eq!(database.count("(a:Student), (t:Teacher) forbid (a)-[:knows]->(b), (t)"), 1);
}

#[test]
fn large_patterns_are_injective() {
    let mut database = Database::new("node N  edge e: N -> N");
    let path =
        |nodes: usize| (0..nodes).map(|n| format!("(n{n}:N)")).collect::<Vec<_>>().join("-[:e]->");
    database.execute(&format!("create {}-[:e]->(n0)", path(40))).unwrap();
    assert_eq!(database.count(&path(40)), 40);
    assert_eq!(database.count(&path(41)), 0);
    assert_eq!(database.count(&format!("homomorphic {}", path(41))), 40);
}

#[test]
fn only_what_the_rules_touch_is_loaded() {
    let mut database = people();
    database.execute("match (s:Student) set s.term = s.age").unwrap();
    assert_eq!(database.scans, ["Person(age)", "Student(term)"]);
    database.execute("create (:Course)").unwrap();
    assert!(database.scans.is_empty());
    let [read, written] = database.footprint("Graduate");
    assert_eq!(read, ["Student"]);
    assert_eq!(written, ["Member", "Person", "Student", "knows", "takes"]);
}

#[test]
fn a_partial_match_names_stored_and_new_elements() {
    let rule = "match (old:Course) delete old create (new:Course)";
    let (mut engine, rule) = people().engine_for("rule", rule).unwrap();
    let given = |found: &Match, variable: usize| Arguments {
        values: Vec::new(),
        parameters: Vec::new(),
        variables: vec![(VarId(0), found.elements[variable].clone().unwrap())],
    };
    let mut found = Match::default();
    assert!(engine.find(rule, &Arguments::default(), Some(&mut found)).unwrap());
    let mut current = given(&found, 0);
    for _ in 0..3 {
        let mut of_another_family = current.clone();
        of_another_family.variables[0].1.family = TypeId(0);
        assert!(!engine.find(rule, &of_another_family, None).unwrap());

        engine.mark().unwrap();
        assert!(engine.apply(rule, &current, Some(&mut found)).unwrap());
        engine.undo().unwrap();
        assert!(!engine.find(rule, &given(&found, 1), None).unwrap());

        assert!(engine.apply(rule, &current, Some(&mut found)).unwrap());
        assert!(!engine.find(rule, &current, None).unwrap());
        current = given(&found, 1);
    }
}
