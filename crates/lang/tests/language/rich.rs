//! Relations, the other kinds of edge, and the wildcard.

use gt_core::*;
use gt_lang::{Checked, Kind, Outcome, Revision, remove};

use crate::{adopted, cases, define};

fn extend(source: &str) -> Result<Revision> {
    define(&define(&[], include_str!("data/rich.gt"))?.definitions, source)
}

fn rule(body: &str) -> (Checked, Rule) {
    let model = extend(&format!("rule R {{ {body} }}")).unwrap().model;
    let rule = Rule::clone(&model[model.find_rule("R").unwrap()]);
    (model, rule)
}

fn readings(pattern: &str) -> String {
    let (model, rule) = rule(&format!("match {pattern}"));
    let (edges, walks) = (rule.query.edges(), rule.query.walks());
    let all = edges.flat_map(|it| &it.readings).chain(walks.flat_map(|it| &it.readings));
    let show = |it: &Reading| {
        format!("{}{}", if it.is_reversed { "~" } else { "" }, model.metamodel[it.ty].name)
    };
    all.map(show).collect::<Vec<_>>().join(" ")
}

fn creations(body: &str) -> String {
    let (model, rule) = rule(body);
    let name = |id: VarId| rule[id].name.as_ref().unwrap().to_string();
    let edges = rule.action.creations().filter_map(|it| {
        let [source, target] = it.ends?.map(name);
        Some(format!("{source} {} {target}", model.metamodel[it.ty].name))
    });
    edges.collect::<Vec<_>>().join(", ")
}

#[test]
fn declarations_reach_the_model() {
    let metamodel =
        extend("edge tutors extends mentors: Student <-> Professor").unwrap().model.metamodel;
    let id = |name| metamodel.find_type(name).unwrap();
    let edge = |name| metamodel[id(name)].edge.as_ref().unwrap();
    assert!(id("retakes") < id("witnessed"));
    assert!(metamodel.surface(id("Exam")).is_relation && edge("candidate").is_mandatory);
    assert_eq!(metamodel[id("candidate")].storage, Storage::Column("candidate".to_owned()));
    assert!(edge("examiners").position.is_some() && !edge("examiners").is_mandatory);
    assert_eq!(edge("teaches").ends[1].degree, Bounds { min: 1, max: Some(2) });
    assert_eq!(edge("tutors").ends[0].ty, id("Professor"));
}

#[test]
fn an_edge_type_that_is_stored_turned_round_can_be_dropped() {
    let stored = extend("edge tutors extends mentors: Student <-> Professor").unwrap().definitions;
    for name in ["tutors", "mentors", "Student"] {
        let rest = remove(&stored, name, true, &adopted::tables()).unwrap().definitions;
        assert!(rest.iter().all(|it| it.name.folded != "tutors"), "{name}");
    }
}

#[test]
fn a_role_keeps_its_table() {
    let source = "relation Trip (car: [1..*] Car, owns: [0..1] Car, by: [2] Person as table crew)";
    let first = extend(source).unwrap();
    let stored = first.definitions.last().unwrap();
    assert_eq!(stored.kind, Kind::Relation);
    assert!(stored.source.contains("Car as table trip_car, owns: [0..1] Car as table trip_owns,"));
    assert_eq!(
        define(&first.definitions, source).unwrap().submitted[0].outcome,
        Outcome::Unchanged
    );
}

#[test]
fn labels_become_readings() {
    assert_eq!(readings("(a)-[:knows]->(b)"), "knows ~knows");
    assert_eq!(readings("(a)-[:knows]->(a)"), "knows");
    assert_eq!(readings("(a:Student)-[:mentors]->(b)"), "~mentors");
    assert_eq!(readings("(a)-[:enrolled|takes]->(b)"), "takes ~enrols");
    assert_eq!(readings("(a)-[:enrols|enrolled*]->(b)"), "enrols ~enrols");
    assert_eq!(readings("(a:Exam)-[:_]->(b)"), "candidate examiners course");
    assert_eq!(readings("(p)-[:witnessed]->(t), (a)-[t:retakes]->(c)"), "witnessed retakes");
    assert_eq!(readings("(p)-[:witnessed]->(t:retakes)"), "witnessed retakes");
    assert!(readings("(a:_)-[:_*]->(b:_)").contains("~knows"));
}

#[test]
fn new_edges_are_oriented_and_follow_their_ends() {
    let matched = "match (s:Student), (p:Professor), (c:Course) create";
    let created = |pattern| creations(&format!("{matched} {pattern}"));
    assert_eq!(created("(s)-[:mentors]-(p), (s)-[:knows]->(p)"), "p mentors s, s knows p");
    assert_eq!(created("(c)-[:enrolled]->(s)"), "s enrols c");
    assert_eq!(created("(c)-[:agenda]->(t)"), "c agenda t");
    assert_eq!(created("(p)-[:witnessed]->(t), (s)-[t:takes]->(c)"), "s takes c, p witnessed t");
    assert_eq!(creations("match (s)-[t:takes]->() create (s)-[:witnessed]->(t)"), "s witnessed t");
}

#[test]
fn a_wildcard_shows_its_type_and_is_an_edge_only_at_an_end() {
    let may_be_edge = |pattern| {
        let (model, rule) = rule(pattern);
        let names: Vec<_> = rule.outputs.iter().map(|it| it.name.to_string()).collect();
        assert_eq!(names, ["x", "x_type"]);
        let x = rule.outputs[1].is_type_of.unwrap();
        rule[x].types.iter().any(|&ty| model.metamodel[ty].edge.is_some())
    };
    assert!(!may_be_edge("match (x:_)"));
    assert!(may_be_edge("match (:Person)-[:_]->(x:_)"));
}

#[test]
fn an_edge_at_a_deleted_edge_dangles() {
    let model = extend("dpo rule R { match ()-[t:takes]->() delete t }").unwrap().model;
    let condition = model[model.find_rule("R").unwrap()].query.conditions().next().unwrap();
    let edges = condition.parts().queries().flat_map(Query::edges);
    let labels = edges.map(|it| model.metamodel[it.readings[0].ty].name.to_string());
    assert_eq!(Vec::from_iter(labels), ["witnessed", "holds"]);
}

#[test]
fn a_dropped_participant_takes_its_relation_but_no_wildcard() {
    let stored = extend("relation Trip (by: Car) pattern All { match (x:_)-[e:_]->(y) }").unwrap();
    let removal = remove(&stored.definitions, "Car", true, &adopted::tables()).unwrap();
    assert_eq!(removal.dropped, ["dropped node Car", "dropped relation Trip", "dropped edge owns"]);
}

#[test]
fn the_json_form_has_these_types() {
    let json = r#"{"edges": [
        {"name": "e", "src": "Car", "trg": "Car", "ordered": true, "trg_bounds": "1..*", "opposite": "f"},
        {"name": "g", "extends": ["knows"], "src": "Person", "trg": "Person", "undirected": true}],
      "relations": [{"name": "Trip", "roles": {"by": "Car", "crew": "[1..*] ordered Person"}}]}"#;
    let text = "ordered edge e: Car -> [1..*] Car opposite f\n\n\
        edge g extends knows: Person <-> Person\n\n\
        relation Trip (by: Car, crew: [1..*] ordered Person)";
    assert_eq!(extend(json).unwrap().text, text);
}

#[test]
fn wrong_sources() {
    let report = cases(include_str!("data/wrong_rich.txt")).map(|source| match extend(&source) {
        Ok(_) => panic!("accepted: {source}"),
        Err(error) => format!("> {source}\n{error}\n\n"),
    });
    insta::assert_snapshot!(report.collect::<String>());
}
