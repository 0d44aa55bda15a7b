use gt_formats::{Item, Kind};
use serde_json::json;

use crate::mock::{File, Graph, edge, node};

const TYPES: &str = "
    enum Mood { GOOD, ILL }
    abstract node Party { file_id text }
    node Person extends Party { name text, mood Mood, tags text[], age int, more jsonb }
    node Book
    ordered edge reads: Person -> Book opposite read_by
    edge doubts: Person -> reads
    edge cites: Book -> Book
    relation Loan (who: Person, what: Book)
    edge notes: Person -> Loan";

fn plain(label: &str, ty: &str) -> Item<'static> {
    node(label, ty, json!({}))
}

fn partial(items: Vec<Item<'static>>) -> File {
    let mut file = File::new(items);
    file.is_partial = true;
    file
}

#[test]
fn items_may_come_in_any_order() {
    let mut graph = Graph::new(TYPES);
    let fields = json!({"MOOD": "good", "tags": "x", "age": "", "more": "[1]"});
    let file = File::new(vec![
        edge("p", "doubts", "r"),
        edge("p", "notes", "7"),
        edge("7", "who", "p"),
        Item { label: Some("r".into()), id: Some(3), ..edge("5", "read_by", "p") },
        edge("p", "READS", "5"),
        node("p", "person", fields),
        plain("5", "Book"),
        Item { kind: Kind::Relation, ..plain("7", "Loan") },
        edge("7", "Loan.what", "5"),
    ]);
    let counts = graph.load(&file).unwrap();
    assert_eq!((counts.nodes, counts.edges, counts.relations), (2, 6, 1));
    let shown = graph.shown();
    let values: serde_json::Value = shown[0].strip_prefix("Person 8 ").unwrap().parse().unwrap();
    assert_eq!(values, json!({"file_id": "p", "mood": "GOOD", "tags": ["x"], "more": [1]}));
    assert_eq!(
        shown[1..].join(", "),
        r#"Book 5 {}, reads 8>5 {"position":1}, reads 8>5 {"position":2}, doubts 8>3 {}, Loan 7 {}, who 7>8 {}, what 7>5 {}, notes 8>7 {}"#
    );
}

#[test]
fn a_bad_item_is_reported_at_its_line() {
    for (item, message) in [
        (plain("3", "Persn"), "node type \"Persn\" does not exist"),
        (plain("3", "Party"), "type \"Party\" is abstract"),
        (plain("1", "Book"), "id \"1\" appears twice"),
        (plain("3", "Loan"), "relation \"Loan\" has no participant in role \"who\""),
        (node("3", "Book", json!({"x": 1})), "type \"Book\" has no attribute \"x\""),
        (node("3", "Person", json!({"name": "bad"})), "bad value"),
        (edge("1", "reads", "9"), "an edge ends at \"9\", which is not in the file"),
        (
            edge("1", "reads", "1"),
            "edge type \"reads\" cannot lead from Person \"1\" to Person \"1\"",
        ),
    ] {
        let named = |label| node(label, "Person", json!({"name": "n"}));
        let file = File::new(vec![named("1"), named("2"), item, named("4"), named("5")]);
        let error = Graph::new(TYPES).load(&file).unwrap_err();
        assert_eq!(error.message, format!("line 3: {message}"));
    }
}

#[test]
fn partial_files_find_stored_ends() {
    let mut graph = Graph::new(TYPES);
    graph.load(&partial(vec![plain("40", "Book")])).unwrap();
    graph.load(&partial(vec![plain("Myriel", "Person")])).unwrap();
    graph.load(&partial(vec![edge("Myriel", "reads", "40")])).unwrap();
    assert_eq!(graph.shown()[2], "reads 41>40 {}");
    for (item, message) in [
        (edge("Javert", "reads", "40"), "no element of type \"Person\" has file_id \"Javert\""),
        (edge("40", "cites", "99"), "no element of type \"Book\" has id \"99\""),
    ] {
        let error = graph.load(&partial(vec![edge("40", "cites", "40"), item])).unwrap_err();
        assert_eq!(error.message, format!("line 2: {message}"));
    }
}

#[test]
fn a_graph_with_elements_gives_new_ids() {
    let mut graph = Graph::new(TYPES);
    let file = File::new(vec![plain("5", "Book")]);
    graph.load(&file).unwrap();
    graph.load(&file).unwrap();
    assert_eq!(graph.shown(), ["Book 5 {}", "Book 6 {}"]);
}
