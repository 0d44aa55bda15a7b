//! The JSON form and its schema.

use serde_json::{Value, json};

use crate::{define, extend, manual_blocks};

/// Validates by the keywords that the schema uses, and fails on any other.
fn conforms(value: &Value, schema: &Value, root: &Value) -> bool {
    let fits = |value: &Value, schema: &Value| conforms(value, schema, root);
    let list = |rule: &Value| rule.as_array().cloned().unwrap_or_else(|| vec![rule.clone()]);
    let entries = || value.as_object().into_iter().flatten();
    let type_name = match value {
        Value::Null => "null",
        Value::Bool(_) => "boolean",
        Value::Number(_) => "number",
        Value::String(_) => "string",
        Value::Array(_) => "array",
        Value::Object(_) => "object",
    };
    let Some(keywords) = schema.as_object() else { return *schema == true };
    keywords.iter().all(|(keyword, rule)| match keyword.as_str() {
        "$schema" | "$defs" | "title" | "description" => true,
        "$ref" => fits(value, root.pointer(&rule.as_str().unwrap()[1..]).unwrap()),
        "anyOf" => list(rule).iter().any(|option| fits(value, option)),
        "type" => list(rule).iter().any(|name| name == type_name),
        "const" => value == rule,
        "required" => list(rule).iter().all(|key| value.get(key.as_str().unwrap()).is_some()),
        "items" => value.as_array().into_iter().flatten().all(|item| fits(item, rule)),
        "minItems" => value.as_array().is_none_or(|it| Some(it.len() as u64) >= rule.as_u64()),
        "minLength" => value.as_str().is_none_or(|it| Some(it.len() as u64) >= rule.as_u64()),
        "properties" => entries().all(|(key, it)| rule.get(key).is_none_or(|rule| fits(it, rule))),
        "additionalProperties" => {
            entries().all(|(key, it)| schema["properties"].get(key).is_some() || fits(it, rule))
        }
        other => panic!("unknown keyword {other}"),
    })
}

fn is_valid(value: &Value) -> bool {
    let schema = serde_json::from_str(include_str!("../../../../docs/gt.schema.json")).unwrap();
    conforms(value, &schema, &schema)
}

#[test]
fn the_manuals_examples_conform_and_translate() {
    let (mut stored, mut texts) = (Vec::new(), Vec::new());
    for query in manual_blocks("json") {
        assert!(is_valid(&serde_json::from_str(query).unwrap()));
        let revision = define(&stored, query).unwrap();
        stored = revision.definitions;
        texts.push(revision.text);
    }
    insta::assert_snapshot!(texts.join("\n\n"));
}

#[test]
fn the_schema_and_the_translation_refuse_the_same_shapes() {
    for wrong in [
        json!({"node": []}),
        json!({"nodes": [{"name": "A", "abstract": "yes"}]}),
        json!({"edges": [{"name": "e", "src": "Course"}]}),
        json!({"name": "R", "lhs": {}}),
        json!({"name": "R", "rhs": {"where": "true"}}),
        json!([[]]),
    ] {
        assert!(!is_valid(&wrong) && extend(&wrong.to_string()).is_err(), "{wrong}");
    }
}

#[test]
fn unnamed_edges_pair_off() {
    let edge = |ty, target| json!({"type": ty, "src": "e1", "trg": target});
    let rule = json!({"name": "My rule", "comment": "Two\nlines",
        "lhs": {"nodes": {"e1": "Student", "c": "Course", "p": "Professor"}, "homomorphic": true,
                "edges": [edge("takes", "c"), edge("takes", "c"), edge("advisor", "p")],
                "where": "true -- always"},
        "rhs": {"nodes": {"E1": "student", "c": "Course", "d": "Course"},
                "edges": [edge("takes", "c"), edge("takes", "d")], "set": {"e1.age": 3}}});
    assert!(is_valid(&rule));
    let expected = "-- Two\n-- lines\nrule \"My rule\" {
  match homomorphic (e1:Student)-[:takes]->(c:Course), (e1)-[e2:takes]->(c), (e1)-[:advisor]->(p:Professor) where true
  delete e2, p
  create (e1)-[:takes]->(d:Course)
  set e1.age = 3\n}";
    assert_eq!(extend(&rule.to_string()).unwrap().text, expected);
}
