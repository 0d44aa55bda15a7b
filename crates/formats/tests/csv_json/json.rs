use gt_core::Result;
use gt_formats::{Element, Options, Snapshot, Text, json};
use serde_json::json;

use crate::{items, metamodel, survives_damage, type_named};

const SAMPLE: &str = r#"{"edges": [{"trg": "1", "src": 1, "type": "e"}],
    "nodes": [{"attrs": {"n": 12345678901234567890.10, "\u00e9": null, "l": [1]}, "id": 1, "type": "A"}]}"#;

fn read(data: &str) -> Result<Vec<String>> {
    items(&*json::open(&Text::new(data), None, &Options::default())?)
}

#[test]
fn keys_come_in_any_order_and_numbers_keep_their_digits() {
    let expected = ["1 :A n=12345678901234567890.10 é=∅ l=[1]", ":e Directed(1,1)"];
    assert_eq!(read(SAMPLE).unwrap(), expected);
    assert!(read("{}").unwrap().is_empty());
}

#[test]
fn bad_files_get_their_line_and_cause() {
    for (data, message) in [
        ("[]", "line 1: a graph must be a JSON object"),
        ("{\"nodes\":\n[{\"id\": 1}", "line 2: invalid JSON: the text ends too early"),
        ("{\"nodes\":\n[{\"id\": 1, \"name\": 2}]}", "line 2: key \"name\" is not known"),
        ("{\"nodes\": [{\"id\": 1, \"id\": 2}]}", "line 1: key \"id\" appears twice in a node"),
        ("{\"edges\": [\n\n{\"src\": 1}]}", "line 3: the edge has no \"trg\""),
        ("{\"nodes\": [{\"id\": true}]}", "line 1: \"id\" must be a number or a string"),
        ("{\"links\": []}", "line 1: the graph has no \"nodes\""),
        ("{\"rules\": []}", "line 1: \"rules\" holds definitions, and not a graph's elements"),
    ] {
        assert_eq!(read(data).unwrap_err().message, message);
    }
}

#[test]
fn an_export_reads_back_with_its_types() {
    let types = metamodel("node A { s text default 'x' } edge e: A -> A edge on_edge: A -> e");
    let element = |ty, label: &str, ends, values| Element {
        ty: type_named(&types, ty),
        label: label.to_owned(),
        id: Some(1),
        ends,
        values,
    };
    let elements = vec![
        element("A", "1", None, vec![json!(null)]),
        element("e", "e:1", Some([0, 0]), vec![]),
        element("on_edge", "on_edge:1", Some([0, 1]), vec![]),
    ];
    let written = json::write(&Snapshot { name: "g", metamodel: &types, elements }).unwrap();
    let tree: serde_json::Value = serde_json::from_str(&written).unwrap();
    assert_eq!(tree["nodes"], json!([{"id": 1, "type": "A", "attrs": {"s": null}}]));

    let text = Text::new(&written);
    let options = Options::default();
    let document = json::open(&text, None, &options).unwrap();
    let expected = ["1 :A s=∅", "e:1 :e Directed(1,1)", "on_edge:1 :on_edge Directed(1,e:1)"];
    assert_eq!(items(&*document).unwrap(), expected);
    assert_eq!(metamodel(&document.declarations().unwrap().unwrap()).types.len(), 3);
}

#[test]
fn damaged_files_never_panic() {
    survives_damage(SAMPLE, read);
    let deep = format!("{}{}", "[".repeat(100_000), "]".repeat(100_000));
    let error = read(&SAMPLE.replace("[1]", &deep)).unwrap_err();
    assert_eq!(error.message, "line 2: invalid JSON: recursion limit exceeded");
}
