use std::sync::OnceLock;

use gt_formats::{Document, Element, Schema, Snapshot, Text, graphml, gxl};
use gt_lang::DeclaredTypes;
use serde_json::{Value as Json, json};

use crate::{lines, metamodel};

const TYPES: &str = r#"
    enum Mood { GLAD, SAD }
    node Person { "a <b>" text, age int default 1, score float8, tags text[], doc jsonb,
                  labelV boolean, mood Mood }
    node "Odd: one"
    edge knows: Person <-> Person
    edge saw: Person -> knows
    relation Exam (examiners: [1..*] ordered Person)
"#;

fn snapshot(metamodel: &DeclaredTypes) -> Snapshot<'_> {
    let element = |ty: &str, label: &str, ends, values: Json| Element {
        ty: metamodel.type_ids().find(|&it| metamodel[it].name.spelled == ty).unwrap(),
        label: label.to_owned(),
        id: label.rsplit(':').next().unwrap().parse().ok(),
        ends,
        values: values.as_array().unwrap().clone(),
    };
    let elements = vec![
        element("Person", "Person:1", None, json!(["", null, "NaN", ["x", " "], "1", true, "SAD"])),
        element("Person", "2", None, json!([" &\r\n", 3, 0.5, [null], {"a": 1}, null, null])),
        element("Odd: one", "Odd: one:1", None, json!([])),
        element("Exam", "3", None, json!([])),
        element("knows", "4", Some([0, 1]), json!([])),
        element("saw", "5", Some([1, 4]), json!([])),
        element("examiners", "6", Some([3, 1]), json!([1])),
    ];
    Snapshot { name: "my graph", metamodel, elements }
}

/// As GraphML and as GXL.
pub fn exports() -> &'static [String; 2] {
    static EXPORTS: OnceLock<[String; 2]> = OnceLock::new();
    EXPORTS.get_or_init(|| {
        let metamodel = metamodel(TYPES);
        [graphml::write, gxl::write].map(|write| write(&snapshot(&metamodel)).unwrap())
    })
}

#[test]
fn exports_hold_their_declarations() {
    let source = Some(Schema::of(&metamodel(TYPES)).source());
    let [graphml, gxl] = exports().each_ref().map(|it| Text::new(it));
    assert_eq!(graphml::open(&graphml, None).unwrap().declarations().unwrap(), source);
    assert_eq!(gxl::open(&gxl, None).unwrap().declarations().unwrap(), source);
}

#[test]
fn graphml_comes_back() {
    assert_eq!(
        lines(&exports()[0], None),
        [
            "Person:1 #1 :Person a <b>=::text score=NaN::double precision tags=[\"x\",\" \"] \
             doc=\"1\" labelV=true::boolean mood=SAD::text age=NULL",
            "2 #2 :Person a <b>= &\r\n::text age=3::integer score=0.5::double precision \
             tags=[null] doc={\"a\":1}",
            "Odd: one:1 #1 :Odd: one",
            "3 #3 :Exam",
            "Person:1 Undirected 2 #4 :knows",
            "2 Directed 4 #5 :saw",
            "3 Directed 2 #6 :examiners position=1::integer",
        ]
    );
}

#[test]
fn gxl_comes_back() {
    assert_eq!(
        lines(&exports()[1], None),
        [
            "nPerson.1 #1 :Person a <b>=::text age=NULL score=NaN::double precision \
             tags=[x| ]::text[] doc=\"1\" labelV=true::boolean mood=SAD::text",
            "n2 #2 :Person a <b>= &\r\n::text age=3::integer score=0.5::double precision \
             tags=[null] doc={\"a\":1}",
            "nOdd._x20_one.1 #1 :Odd: one",
            "relation #3 :Exam",
            "n3 Role n2 #6 :examiners position=1::integer",
            "nPerson.1 Undirected n2 #4 :knows",
            "n2 Directed e4 #5 :saw",
        ]
    );
}
