//! Ecore and XMI.

mod samples;
mod several;

use std::rc::Rc;

use gt_core::{Result, TypeId};
use gt_emf::{ecore, xmi};
use gt_formats::{Document, Element, Kind, Raw, Snapshot, Text};
use gt_lang::{Accept, DeclaredTypes, catalog::NoTables, revise};
use proptest::prelude::*;
use serde_json::{Value as Json, json};

const SHOP_ECORE: &str = include_str!("shop.ecore");
const SHOP_XMI: &str = include_str!("shop.xmi");

fn define(source: &str) -> Rc<DeclaredTypes> {
    revise(&[], source, Accept::Anything, &NoTables).unwrap().model.metamodel
}

fn source_of(file: &str) -> String {
    ecore::read(&Text::new(file), &mut drop).unwrap()
}

fn json_of(raw: &Raw) -> Json {
    match raw {
        Raw::Null => Json::Null,
        Raw::Text(text) => json!(text),
        Raw::List(all) => all.iter().map(json_of).collect(),
        Raw::Json(json) => json.clone(),
    }
}

/// A line per item: its type, its id, its label or ends, and its fields.
fn items(file: &str, metamodel: &DeclaredTypes) -> Result<Vec<String>> {
    let (text, mut lines) = (Text::new(file), Vec::new());
    xmi::open(&text, metamodel)?.read(&mut |item| {
        let mut line = metamodel.distinct_name(item.ty.unwrap());
        line.extend(item.id.map(|id| format!("#{id}")));
        line.extend(item.label.iter().map(|label| format!(" {label}")));
        if let Kind::Edge([source, target], _) = &item.kind {
            line += &format!(" {source}->{target}");
        }
        line.extend(item.fields.iter().map(|it| format!(" {}={}", it.name, json_of(&it.value))));
        lines.push(line);
        Ok(())
    })?;
    Ok(lines)
}

#[test]
fn clashing_names_are_changed_and_reported() {
    let mut remarks = Vec::new();
    let source = ecore::read(&Text::new(SHOP_ECORE), &mut |it| remarks.push(it)).unwrap();
    assert_eq!(
        remarks,
        [
            "class \"shop.gt_root_item\" is named \"e_gt_root_item\", as its name is not free",
            "every class extends \"EObject\", as a reference leads to any object",
            "feature \"Item.Name\" is named \"Name_2\", as its name is not free",
        ]
    );
    let written = ecore::write(&define(&source), "g").unwrap();
    for part in
        ["nsURI=\"urn:shop\"", "\"gt_root_item\"", "\"Name\"", "XMLType#//Int", "#//EObject"]
    {
        assert!(written.contains(part), "{part}");
    }
    assert!(!written.contains("eAnnotations"), "{written}");
}

#[test]
fn every_kind_of_reference_is_resolved_and_opposites_are_one_edge() {
    assert_eq!(
        items(SHOP_XMI, &define(&source_of(SHOP_ECORE))).unwrap(),
        [
            r#"Item 1 name="a" size="LARGE" Name_2=["1","2"]"#,
            r#"Item 2 name="b" size=null"#,
            r#"e_gt_root_item 3 name="c d""#,
            "Shop 0",
            r#"items 0->1 position="1""#,
            r#"items 0->2 position="2""#,
            r#"items 0->3 position="3""#,
            "shown 0->0",
            r#"needs 1->3 position="1""#,
            r#"needs 1->2 position="2""#,
            r#"needs 2->3 position="1""#,
        ]
    );
}

#[test]
fn errors_name_the_line_and_the_cause() {
    let metamodel = define(&source_of(SHOP_ECORE));
    let error =
        |from, to| items(&SHOP_XMI.replace(from, to), &metamodel).unwrap_err().message.clone();
    assert_eq!(
        error("#//a", "b.xmi#//a"),
        "line 4: a reference leads into another file, \"b.xmi\""
    );
    assert_eq!(error("#//a", "#//z"), "line 4: reference \"#//z\" leads to nothing in the file");
    assert_eq!(
        error("#//a", "#/"),
        "line 4: \"neededBy\" must lead to class \"Item\", not \"Shop\""
    );
    assert_eq!(error("shown", "hidden"), "line 1: class \"Shop\" has no feature \"hidden\"");
    let error = items(SHOP_XMI, &DeclaredTypes::default()).unwrap_err();
    assert_eq!(error.hint.as_deref(), Some("Import the .ecore file first."));
    let file = SHOP_ECORE.replace("\"#item", "\"b.ecore#item");
    let error = ecore::read(&Text::new(&file), &mut drop).unwrap_err();
    assert_eq!(error.message, "line 12: a reference leads into another file, \"b.ecore\"");
}

const RICH: &str = r#"node A { "x y" text default 'x', grid int[], seen timestamptz }
    ordered edge next: A -> A
    edge rates: A -> A { stars int }
    edge doubts: A -> rates"#;

#[test]
fn ids_positions_and_values_that_xmi_lacks_come_back() {
    let metamodel = define(RICH);
    let element = |ty, id: i64, ends, values: Json| {
        let values = values.as_array().unwrap().clone();
        Element { ty: TypeId(ty), label: id.to_string(), id: Some(id), ends, values }
    };
    let elements = vec![
        element(0, 5, None, json!([null, [[1], [2]], "2026-03-01T12:00:00.123456+00:00"])),
        element(0, 7, None, json!(["", [], null])),
        element(1, 8, Some([0, 1]), json!([30])),
        element(1, 9, Some([0, 1]), json!([-2])),
        element(2, 11, Some([1, 0]), json!([4])),
        element(3, 12, Some([0, 4]), json!([])),
    ];
    let file = xmi::write(&Snapshot { name: "g", metamodel: &metamodel, elements }).unwrap();
    assert_eq!(
        items(&file, &metamodel).unwrap(),
        [
            r#"A#5 0 grid=[[1],[2]] seen="2026-03-01T12:00:00.123456+00:00" x y=null"#,
            r#"A#7 1 grid=[] x y="""#,
            r#"rates#11 2 1->0 stars="4""#,
            r#"next#9 0->1 position="-2""#,
            r#"next#8 0->1 position="30""#,
            "doubts#12 0->2",
        ]
    );
}

#[test]
fn embedded_declarations_hold_until_the_classes_are_edited() {
    let metamodel = define(RICH);
    let file = ecore::write(&metamodel, "g").unwrap();
    assert_eq!(source_of(&file), gt_formats::Schema::of(&metamodel).source());
    assert!(source_of(&file.replace("name=\"stars\"", "name=\"marks\"")).contains("marks"));
}

fn mutated(file: &'static str) -> impl Strategy<Value = String> {
    let place = move || 0..file.len();
    (place(), 0..40_usize, place(), 0..40_usize, any::<bool>()).prop_map(
        move |(at, removed, from, copied, is_cut)| {
            let piece = |from: usize, length| &file[from..file.len().min(from + length)];
            let rest = file.get(at + removed..).filter(|_| !is_cut).unwrap_or_default();
            [&file[..at], piece(from, copied), rest].concat()
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        ..ProptestConfig::with_cases(1000)
    })]

    #[test]
    fn a_damaged_metamodel_is_refused_or_checks(file in mutated(SHOP_ECORE)) {
        if let Ok(source) = ecore::read(&Text::new(&file), &mut drop) {
            define(&source);
        }
    }

    #[test]
    fn a_damaged_model_is_read_or_refused_at_a_line(file in mutated(SHOP_XMI)) {
        if let Err(error) = items(&file, &define(&source_of(SHOP_ECORE))) {
            prop_assert!(error.message.starts_with("line "));
        }
    }
}
