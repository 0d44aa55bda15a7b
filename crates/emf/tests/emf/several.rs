//! Several metamodels in one graph.

use std::rc::Rc;

use gt_core::End;
use gt_emf::ecore;
use gt_emf::lookup::Lookup;
use gt_formats::Text;
use gt_lang::DeclaredTypes;

use super::{SHOP_ECORE, define, items, source_of};

const ROADS: &str = include_str!("../files/roads.ecore");
const RAILS: &str = include_str!("../files/rails.ecore");
const LIBRARY: &str = include_str!("../files/library.ecore");

fn types_of(files: &[&str]) -> Rc<DeclaredTypes> {
    let texts = Vec::from_iter(files.iter().map(|it| Text::new(it)));
    define(
        &ecore::read_into(&Vec::from_iter(&texts), &DeclaredTypes::default(), &mut drop).unwrap(),
    )
}

#[test]
fn a_uri_finds_its_own_packages_class() {
    let types = types_of(&[ROADS, RAILS, SHOP_ECORE]);
    let lookup = Lookup::new(&types);
    let class = |uri| lookup.class(uri).ok().map(|ty| types.distinct_name(ty));
    assert_eq!(class("http://example.org/rails#//City").unwrap(), "rails_City");
    assert_eq!(class("platform:/resource/a/roads.ecore#//City").unwrap(), "City");
    assert_eq!(class("other.ecore#//Net").unwrap(), "Net");
    assert_eq!([class("other.ecore#//City"), class("http://example.org/air#//Net")], [None, None]);
    assert_eq!(types[lookup.attribute("urn:shop#//Item/Name").unwrap()].name.spelled, "Name_2");
    let (needs, end) = lookup.reference("shop.ecore#//Item/neededBy").unwrap();
    assert_eq!((&*types.distinct_name(needs), end), ("needs", End::Target));
    assert_eq!(lookup.literal("urn:shop#//Size/LARGE").unwrap().1, "LARGE");
}

#[test]
fn a_class_of_two_packages_needs_its_namespace() {
    let types = types_of(&[ROADS, RAILS]);
    assert_eq!(
        items("<City xmlns='http://example.org/rails'/>", &types).unwrap(),
        ["rails_City 0"]
    );
    assert_eq!(
        items("<City xmlns='urn:air'/>", &types).unwrap_err().message,
        "line 1: class \"City\" could be in any of \"http://example.org/roads\", \"http://example.org/rails\""
    );
}

#[test]
fn an_element_may_stand_in_for_another_and_an_attribute_may_have_a_prefix() {
    let details = |pairs: &[(&str, &str)]| {
        let all = String::from_iter(
            pairs.iter().map(|it| format!("<details key='{}' value='{}'/>", it.0, it.1)),
        );
        format!(
            "<eAnnotations source='http:///org/eclipse/emf/ecore/util/ExtendedMetaData'>{all}</eAnnotations>"
        )
    };
    let element = format!(
        "<eStructuralFeatures xsi:type='ecore:EReference' name='atlas' containment='true' eType='#//Atlas'>{}</eStructuralFeatures>",
        details(&[("kind", "element"), ("affiliation", "book")])
    );
    let class = format!(
        "<eClassifiers name='Atlas' eSuperTypes='#//Book'><eStructuralFeatures name='lang'>{}</eStructuralFeatures></eClassifiers>",
        details(&[("kind", "attribute"), ("namespace", "http://www.w3.org/XML/1998/namespace")])
    );
    let file = LIBRARY.replacen("</eClassifiers>", &format!("{element}</eClassifiers>{class}"), 1);
    let model = "<public-library xmlns='http://example.org/library'><atlas xml:lang='cy'>Wales</atlas></public-library>";
    assert_eq!(
        items(model, &define(&source_of(&file))).unwrap()[..3],
        [r#"Atlas 2 lang="cy" title="Wales""#, "Library 1", "DocumentRoot 0"]
    );
}
