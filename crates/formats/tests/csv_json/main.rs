//! The CSV reader, and the JSON reader and writer.

mod csv;
mod json;

use std::borrow::Cow;

use gt_core::{Result, TypeId};
use gt_formats::{Document, Item, Kind, Raw};
use gt_lang::{Accept, DeclaredTypes, catalog::NoTables, revise};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

fn metamodel(source: &str) -> std::rc::Rc<DeclaredTypes> {
    revise(&[], source, Accept::Anything, &NoTables).unwrap().model.metamodel
}

fn type_named(metamodel: &DeclaredTypes, name: &str) -> TypeId {
    metamodel.type_ids().find(|&ty| metamodel[ty].name.spelled == name).unwrap()
}

/// One line for each item.
fn items(document: &dyn Document) -> Result<Vec<String>> {
    let mut lines = Vec::new();
    document.read(&mut |item| {
        lines.push(line(item));
        Ok(())
    })?;
    Ok(lines)
}

fn line(item: &Item) -> String {
    let in_space = |space: &Option<_>, label: &str| {
        space.as_ref().map_or(label.to_owned(), |space: &Cow<str>| format!("{space}:{label}"))
    };
    let mut words: Vec<String> = item.label.iter().map(|it| in_space(&item.space, it)).collect();
    words.extend(item.type_names.iter().map(|it| format!(":{it}")));
    if let Kind::Edge(ends, nature) = &item.kind {
        let [source, target] = [0, 1].map(|end| in_space(&item.end_spaces[end], &ends[end]));
        words.push(format!("{nature:?}({source},{target})"));
    }
    for field in &item.fields {
        let declared = field.declared.map(|it| format!(":{it}")).unwrap_or_default();
        words.push(format!("{}{declared}={}", field.name, value(&field.value)));
    }
    words.join(" ")
}

fn value(raw: &Raw) -> String {
    match raw {
        Raw::Null => "∅".to_owned(),
        Raw::Text(text) => text.to_string(),
        Raw::List(list) => format!("<{}>", list.iter().map(value).collect::<Vec<_>>().join("|")),
        Raw::Json(json) => json.to_string(),
    }
}

/// Every damaged copy of the sample is read, or refused with a line.
fn survives_damage(sample: &str, read: impl Fn(&str) -> Result<Vec<String>>) {
    let config = Config {
        cases: 2000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    };
    let edits = prop::collection::vec(
        (0..sample.len(), 0..3_usize, "[\",;:.\r\n\t eE0-9é−{}\\[\\]()+-]{0,2}"),
        0..5,
    );
    let outcome = TestRunner::new(config).run(&(edits, 0..sample.len() * 3), |(edits, length)| {
        let mut text = sample.to_owned();
        for (at, cut, insert) in edits {
            text.replace_range(
                text.floor_char_boundary(at)..text.floor_char_boundary(at + cut),
                &insert,
            );
        }
        if let Err(error) = read(&text[..text.floor_char_boundary(length)]) {
            prop_assert!(error.message.starts_with("line "), "{error}");
        }
        Ok(())
    });
    outcome.unwrap();
}
