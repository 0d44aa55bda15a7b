//! What the pictures say, in each format.

use gt_core::{RuleId, SqlState, TypeId};
use gt_draw::Format::{self, Dot, Mermaid, Svg};
use gt_formats::{Element, Snapshot};
use gt_lang::{Accept, Checked, catalog::NoTables};
use serde_json::json;

const TYPES: &str = "
    enum Size { S, M, L }
    abstract node Thing { name text, size Size }
    node Bag extends Thing
    node Item extends Thing
    containment ordered edge holds: Bag -> [1..9] Thing opposite lies_in
    edge near: Thing <-> Thing
    edge likes: Thing -> Thing
    edge doubts: Item -> likes
    relation Swap (given: Item)";

fn model(source: &str) -> Checked {
    gt_lang::revise(&[], source, Accept::Anything, &NoTables).unwrap().model
}

fn rule(source: &str, format: Format) -> String {
    gt_draw::rule(&model(&format!("{TYPES} {source}")), RuleId(0), format).unwrap()
}

#[track_caller]
fn assert_shows(picture: &str, texts: &[&str]) {
    for text in texts {
        assert!(picture.contains(text), "no {text} in\n{picture}");
    }
}

fn graph(names: &[&str], edges: &[[usize; 2]], format: Format) -> gt_core::Result<String> {
    let model = model("node N { name text } edge e: N -> N");
    let nodes = names.iter().map(|name| (TypeId(0), None, vec![json!(name)]));
    let edges = edges.iter().map(|&ends| (TypeId(1), Some(ends), Vec::new()));
    let elements = (nodes.chain(edges).zip(1..))
        .map(|((ty, ends, values), id)| Element {
            ty,
            label: format!("{id}"),
            id: Some(id),
            ends,
            values,
        })
        .collect();
    gt_draw::graph(&Snapshot { name: "g", metamodel: &model.metamodel, elements }, format)
}

#[test]
fn marks_tell_the_parts_of_a_rule_apart() {
    let source = "rule R(n text) {
        match (a:Item)-[l:likes]->(b:Item) where a.name = n and a.size <> b.size
        forbid (b)-[:likes]->(a) delete l create (:Bag)-[:holds]->(a) set b.name = a.name }";
    for format in [Svg, Dot, Mermaid] {
        let picture = rule(source, format);
        assert_shows(&picture, &["«delete»", "«create»", "«forbid»", "l: likes", "name = n"]);
        assert_shows(&picture, &["given n: text", "where a.size", "= a.name"]);
    }
}

#[test]
fn inner_patterns_are_numbered_where_there_are_several() {
    let source = "rule R { match (a:Bag) where count { (a)-[:likes]->() } > 2
        forbid (a)-[:holds*2..3]->() forbid (a)-[:near]-(b) where exists { (b)-[:likes]->() }
        foreach { match (a)-[h:holds]->() delete h } }";
    let marks = ["«forbid 1»", "«exists in forbid 2»", "«count»", "«delete in foreach»"];
    assert_shows(&rule(source, Svg), &marks);
    assert_shows(&rule(source, Svg), &["where {count} &gt; 2", "holds*2..3"]);
}

#[test]
fn ordered_enum_values_read_as_written() {
    let source = "pattern P { match (a:Bag) where a.size between 'M' and 'L'
        return max { (a)-[:holds]->(b) return b.size } as most }";
    assert_shows(&rule(source, Svg), &[">size BETWEEN 'M' AND 'L'<", "{max of b.size} as most"]);
}

#[test]
fn retype_and_merge_are_shown() {
    let source = "rule R { match (a:Item), (b:Item), (c:Item) retype c to Bag merge a into b }";
    assert_shows(&rule(source, Mermaid), &["«retype» Bag", "n0 -->|\"«merge»\"| n1"]);
}

#[test]
fn the_dangling_condition_is_named_and_not_drawn() {
    let picture = rule("dpo rule R { match (a:Item) delete a }", Dot);
    assert_shows(&picture, &["dpo: ", "«delete»"]);
    assert!(!picture.contains("->"));
}

#[test]
fn an_opposite_label_is_drawn_as_the_stored_edge() {
    let picture = rule("pattern P { match (i:Item)-[:lies_in]->(b) }", Mermaid);
    assert_shows(&picture, &["n1 -->|\"holds\"| n0"]);
}

#[test]
fn a_metamodel_is_a_class_diagram() {
    let draw = |format| gt_draw::metamodel(&model(TYPES), format).unwrap();
    for format in [Svg, Dot] {
        let texts = ["«abstract»", "«enum»", "size: Size", "1..9", "opposite lies_in", "{ordered}"];
        assert_shows(&draw(format), &texts);
    }
    assert_shows(&draw(Dot), &["shape=diamond", "arrowtail=empty", "arrowtail=diamond", "rounded"]);
    assert_shows(&draw(Mermaid), &["<|--", "*--> \"1..9\"", "<<relation>>", "<<edge>>"]);
}

#[test]
fn text_stays_text() {
    let draw = |format| graph(&["\"<b>&\\N\n%%\u{1}`]end", "direction TB"], &[], format).unwrap();
    assert_shows(&draw(Svg), &["'&quot;&lt;b&gt;&amp;\\N↵%%\u{fffd}`]end'"]);
    assert_shows(&draw(Dot), &["'&quot;&lt;b&gt;&amp;\\\\N↵%%\u{fffd}`]end'"]);
    let entities = "'#34;#60;b#62;#38;#92;N#8629;#37;#37;#65533;#96;#93;end'";
    assert_shows(&draw(Mermaid), &[entities, "direction#32;TB"]);
}

#[test]
fn a_graph_shows_ids_and_cuts_long_values() {
    let picture = graph(&[&"é".repeat(99)], &[[0, 0], [0, 0]], Svg).unwrap();
    assert_shows(&picture, &[">1: N<", &format!("'{}…'", "é".repeat(32))]);
    assert_eq!(picture.matches(">e<").count(), 2);
    assert_shows(&graph(&[], &[], Svg).unwrap(), &["<title>g</title>", "viewBox"]);
}

#[test]
fn too_large_a_graph_is_refused() {
    let edges: Vec<_> = (0..401).map(|at| [at % 100, at * at / 7 % 100]).collect();
    assert!(graph(&["a"; 100], &edges[..400], Svg).is_ok());
    assert_eq!(graph(&["a"; 100], &edges, Svg), Err(gt_draw::too_large(Svg)));
    assert_eq!(gt_draw::too_large(Svg).code, SqlState::PROGRAM_LIMIT_EXCEEDED);
    assert!(graph(&["a"; 100], &edges, Dot).is_ok());
}

#[test]
fn derived_edges_and_paths_are_arrows() {
    let source = "pattern P { match p = shortest (a)<-[:likes*]-(b) }
        edge fond: Thing -> Thing from pattern P";
    assert_shows(&rule(source, Mermaid), &["n1 -->|\"p = shortest likes#42;\"| n0"]);
    let types = gt_draw::metamodel(&model(&format!("{TYPES} {source}")), Svg).unwrap();
    assert_shows(&types, &["/fond", "from P"]);
}
