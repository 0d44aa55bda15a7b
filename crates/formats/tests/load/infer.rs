use gt_formats::{Item, Kind, Nature, types_of};
use proptest::prelude::*;
use serde_json::json;

use crate::mock::{File, Graph, edge, link, node};

/// The types, once the file has been loaded into them.
fn inferred(items: Vec<Item<'static>>) -> String {
    let (count, file) = (items.len(), File::new(items));
    let source = types_of(&file, &mut |_| {}, &mut || Ok(())).unwrap();
    let mut graph = Graph::new(&source);
    graph.load(&file).unwrap_or_else(|error| panic!("{error}\n{source}"));
    assert_eq!(graph.shown().len(), count);
    source
}

#[test]
fn rarer_labels_become_subtypes() {
    let source = inferred(vec![
        edge("a", "connectsTo", "b"),
        node("a", "Track:Switch", json!({"id": 1})),
        node("b", "Track:Segment", json!({"id": 2, "length": 1})),
        node("c", "Track:Segment", json!({"id": 3, "length": 1.5})),
        edge("b", "connectsTo", "a"),
    ]);
    assert_eq!(
        source,
        "node Track { id integer, file_id text indexed }\n\
         node Segment extends Track { length double precision }\n\
         node Switch extends Track\n\
         edge connectsTo: Track -> Track\n"
    );
}

#[test]
fn unrelated_ends_get_a_root_and_hyperedges_become_relations() {
    let source = inferred(vec![
        node("1", "A", json!({"tags": ["x"]})),
        node("2", "", json!({"more": {"a": 1}})),
        Item { kind: Kind::Relation, ..node("3", "R", json!({})) },
        link("3", "part", "1", Nature::Role),
        link("3", "part", "2", Nature::Role),
        Item { label: Some("e".into()), ..link("2", "", "2", Nature::Undirected) },
        edge("1", "about", "e"),
    ]);
    assert_eq!(
        source,
        "abstract node Element\n\
         node A extends Element { tags text[] }\n\
         node Node extends Element { more jsonb }\n\
         relation R (part: [0..*] ordered Element)\n\
         edge Edge: Node <-> Node\n\
         edge about: A -> Edge\n"
    );
}

#[test]
fn declarations_are_only_data() {
    for source in
        ["node A { x int default f() }", "node A from table t", "node A rule R { match (a:A) }"]
    {
        let mut file = File::new(vec![]);
        file.declarations = Some(source.to_owned());
        let error = types_of(&file, &mut |_| {}, &mut || Ok(())).unwrap_err();
        assert!(error.message.starts_with("in the file's declarations"), "{error}");
    }
}

#[test]
fn too_many_types_are_refused() {
    let file = File::new((0..2000).map(|it| node("", &format!("T{it}"), json!({}))).collect());
    let error = types_of(&file, &mut |_| {}, &mut || Ok(())).unwrap_err();
    assert_eq!(error.message, "line 1001: the file would need more than 1000 types");
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(7),
        failure_persistence: None,
        ..ProptestConfig::with_cases(500)
    })]

    #[test]
    fn any_file_loads_into_its_inferred_types(
        nodes in prop::collection::vec((prop::collection::vec(word(), 0..3), word(), word()), 1..7),
        edges in prop::collection::vec((0..7_usize, word(), 0..7_usize), 0..6),
    ) {
        let label = |index: usize| format!("n{}", index % nodes.len());
        let mut items: Vec<_> = edges.iter().map(|(a, ty, b)| edge(&label(*a), ty, &label(*b))).collect();
        for (index, (types, a, b)) in nodes.iter().enumerate() {
            items.push(node(&label(index), &types.join(":"), json!({a: 1, b: "x"})));
        }
        inferred(items);
    }
}

fn word() -> impl Strategy<Value = String> {
    let words =
        ["a", "A", "a_own", "id", "id_", "ID", "gt_ids", "_", "One", "node", "x \"y", "Element"];
    let long = ["x", "y"].map(|it| "é".repeat(40) + it);
    prop::sample::select(words.map(String::from).into_iter().chain(long).collect::<Vec<_>>())
}

#[test]
fn rules_check_against_types_joined_by_a_root() {
    let source = inferred(vec![
        node("1", "Switch", json!({})),
        node("2", "Segment", json!({"length": 1})),
        node("3", "Sensor", json!({})),
        edge("1", "monitoredBy", "3"),
        edge("2", "monitoredBy", "3"),
        edge("1", "connectsTo", "2"),
        edge("2", "connectsTo", "1"),
    ]);
    let pattern = "pattern P { match (:Switch)-[:connectsTo]->(s:Segment)-[:monitoredBy]->(:Sensor)
                               where s.length <= 0 }";
    assert_eq!(crate::mock::metamodel(&(source + pattern)).types.len(), 6);
}
