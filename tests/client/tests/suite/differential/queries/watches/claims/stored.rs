//! Reads the tables of any layout into the oracle's graph.

use std::collections::BTreeMap;

use gt_tests::{Connection, describe};
use serde_json::Value as Json;

use super::super::super::ast::Value;
use super::super::super::graph::{Element, Graph, Storage};
use super::super::{Case, Layout};

/// Keys repeat between these, so the oracle's id is ten times the key, plus the position here.
const FAMILIES: [&str; 8] = ["N", "M", "e", "f", "u", "g", "h", "j"];

fn id(family: &str, key: i64) -> i64 {
    10 * key + FAMILIES.iter().position(|&it| it == family).expect(family) as i64
}

pub fn key(id: i64) -> i64 {
    id / 10
}

pub fn graph(db: &Connection, case: &Case) -> Result<Graph, String> {
    let rows = |ty: &str| -> Result<Vec<Json>, String> {
        let sql = format!("SELECT to_jsonb(it) FROM {} it", case.table(&ty.to_lowercase()));
        let rows = db.try_rows(&sql).map_err(|error| describe(&error))?;
        Ok(rows.iter().map(|row| serde_json::from_str(row).expect("JSON")).collect())
    };
    let own_id = |family, row: &Json| id(family, row["id"].as_i64().expect("a key"));
    let is_own = case.layout == Layout::Own;
    let mut nodes = rows("N")?;
    nodes.retain(|row| is_own || row["is_live"] == true);

    let mut elements = BTreeMap::new();
    elements.extend(nodes.iter().map(|row| (own_id("N", row), element("N", None, row))));
    for (ty, family) in [("M", "M"), ("S", "N"), ("T", "N")] {
        for row in if is_own || ty == family { rows(ty)? } else { Vec::new() } {
            elements.insert(own_id(family, &row), element(ty, None, &row));
        }
    }
    for label in ["e", "f", "u", "g", "h", "j"] {
        let is_column = ["h", "j"].contains(&label);
        let end = |family, value: &Json, is_code: bool| match is_code && !is_own {
            true => Some(own_id(
                family,
                nodes.iter().find(|it| !value.is_null() && it["code"] == *value)?,
            )),
            false => Some(id(family, value.as_i64()?)),
        };
        for row in if is_column { nodes.clone() } else { rows(label)? } {
            let [source, target] = if is_column { ["id", label] } else { ["src", "trg"] };
            let source = end("N", &row[source], label == "f");
            let far = if label == "g" { "M" } else { "N" };
            let target = end(far, &row[target], ["f", "j"].contains(&label));
            let is_filtered = (case.layout, label) == (Layout::Adopted, "e")
                && row["c"].as_i64().is_none_or(|c| c >= 3);
            if let (Some(source), Some(target), false) = (source, target, is_filtered)
                && [source, target].iter().all(|end| elements.contains_key(end))
            {
                let values = if is_column { &Json::Null } else { &row };
                elements
                    .insert(own_id(label, &row), element(label, Some([source, target]), values));
            }
        }
    }
    Ok(Graph { storage: Storage::Own, elements })
}

fn element(ty: &'static str, ends: Option<[i64; 2]>, row: &Json) -> Element {
    let value = |json: &Json| match json {
        Json::Bool(truth) => Value::Bool(*truth),
        _ => json.as_i64().map_or(Value::Null, Value::Int),
    };
    let columns = row.as_object().into_iter().flatten();
    Element { ty, ends, values: columns.map(|(name, json)| (name.clone(), value(json))).collect() }
}
