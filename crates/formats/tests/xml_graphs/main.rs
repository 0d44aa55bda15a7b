//! GraphML and GXL.

mod export;
mod graphml;
mod gxl;
mod loading;
#[expect(dead_code, reason = "these tests use only its graph")]
#[path = "../load/mock.rs"]
mod mock;
mod samples;

use gt_core::Result;
use gt_formats::{Document, Item, Kind, Raw, Text};
use gt_lang::{Accept, DeclaredTypes};

fn metamodel(source: &str) -> DeclaredTypes {
    let revision = gt_lang::revise(&[], source, Accept::Types, &gt_lang::catalog::NoTables);
    (*revision.unwrap().model.metamodel).clone()
}

/// Visits the items of a file in either format, and gives the remarks.
fn read(
    xml: &str,
    metamodel: Option<&DeclaredTypes>,
    visit: &mut dyn FnMut(&Item) -> Result<()>,
) -> Result<Vec<String>> {
    let text = Text::new(xml);
    if xml.contains("<gxl") {
        let document = gt_formats::gxl::open(&text, metamodel)?;
        document.read(visit)?;
        Ok(document.remarks())
    } else {
        let document = gt_formats::graphml::open(&text, metamodel)?;
        document.read(visit)?;
        document.declarations()?;
        Ok(document.remarks())
    }
}

/// A line for each item and remark. `#` marks an id to keep, and `?` an optional field.
fn lines(xml: &str, metamodel: Option<&DeclaredTypes>) -> Vec<String> {
    let mut lines = Vec::new();
    let mut visit = |item: &Item| {
        let mut line = match &item.kind {
            Kind::Node => item.label.as_deref().unwrap().to_owned(),
            Kind::Relation => "relation".to_owned(),
            Kind::Edge([source, target], nature) => {
                let source = if source.starts_with('<') { "_" } else { source };
                format!("{source} {nature:?} {target}")
            }
        };
        line.extend(item.id.map(|id| format!(" #{id}")));
        line.extend(item.type_names.iter().map(|name| format!(" :{name}")));
        for field in &item.fields {
            let mark = if field.is_optional { "?" } else { "" };
            line += &format!(" {}{mark}={}", field.name, shown(&field.value));
            line.extend(field.declared.map(|ty| format!("::{ty}")));
        }
        lines.push(line);
        Ok(())
    };
    let remarks = read(xml, metamodel, &mut visit).unwrap();
    [lines, remarks].concat()
}

fn shown(value: &Raw) -> String {
    match value {
        Raw::Null => "NULL".to_owned(),
        Raw::Text(text) => text.to_string(),
        Raw::List(items) => format!("[{}]", items.iter().map(shown).collect::<Vec<_>>().join("|")),
        Raw::Json(json) => json.to_string(),
    }
}

fn error(xml: &str) -> String {
    read(xml, None, &mut |_| Ok(())).unwrap_err().message.clone()
}
