//! A graph as a JSON document.

use gt_core::Result;
use serde_json::Value as Json;

use crate::snapshot::id_in_label;
use crate::{Element, Schema, Snapshot};

pub fn write(snapshot: &Snapshot) -> Result<String> {
    let metamodel = snapshot.metamodel;
    let type_names: Vec<_> = snapshot.type_names().iter().map(|it| string(it)).collect();
    let keys: Vec<_> = metamodel.attributes.iter().map(|it| string(&it.name.spelled)).collect();

    let mut out = format!("{{\"types\": {}", string(&Schema::of(metamodel).source()));
    for (list, is_edge) in [("nodes", false), ("edges", true)] {
        out += &format!(",\n \"{list}\": [");
        let elements = snapshot.elements.iter().filter(|it| it.ends.is_some() == is_edge);
        for (index, element) in elements.enumerate() {
            gt_core::checkpoint();
            out += if index == 0 { "\n  " } else { ",\n  " };
            let ty = &type_names[element.ty.index()];
            out += &format!("{{\"id\": {}, \"type\": {ty}", label(element));
            if let Some(ends) = element.ends {
                let [source, target] = ends.map(|end| label(&snapshot.elements[end]));
                out += &format!(", \"src\": {source}, \"trg\": {target}");
            }
            let values = metamodel[element.ty].attributes.iter().zip(&element.values);
            let attrs: Vec<String> =
                values.map(|(id, value)| format!("{}: {value}", keys[id.index()])).collect();
            out += &format!(", \"attrs\": {{{}}}}}", attrs.join(", "));
        }
        out += "]";
    }
    Ok(out + "}\n")
}

fn label(element: &Element) -> String {
    match id_in_label(&element.label, false) {
        Some(_) => element.label.clone(),
        None => string(&element.label),
    }
}

fn string(text: &str) -> String {
    Json::from(text).to_string()
}
