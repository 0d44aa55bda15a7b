//! An inferred type keeps what the file said.

use super::importer::Importer;

const TYPE_AND_VALUES: &str =
    "SELECT min(pg_typeof(v)::text), string_agg(coalesce(v::text, '∅'), ' ' ORDER BY id) FROM node";

fn table(values: &str) -> String {
    let rows = (1..).zip(values.split(' ')).map(|(id, value)| format!("{id},{value}\n"));
    format!("id,v\n{}", rows.collect::<String>())
}

#[test]
fn a_column_gets_a_type_that_loses_nothing() {
    let graph = Importer::new();
    for (values, ty) in [
        ("1.1 1.9 1.10", "text"),
        ("1.9 1.10", "numeric"),
        ("9.50 12.25", "numeric"),
        ("0.05 0.5 0.50", "numeric"),
        ("0.25 3 -1.5", "double precision"),
        ("9007199254740993 0.5", "numeric"),
        ("0.12345678901234567 1", "numeric"),
        ("9007199254740993 1", "bigint"),
        ("12345678901234567890 1", "numeric"),
        ("NO NO NA", "text"),
        ("NA NA", "text"),
        ("true false", "boolean"),
        ("007 12", "text"),
        ("-007 12", "text"),
        ("12E3 45", "text"),
        ("Inf Nan", "text"),
        ("10.100.200 1.100.100", "text"),
        ("192.168.100.101 192.168.100.102", "text"),
        ("2024-01-02T03:04:05.123456789Z", "text"),
        ("2024-01-02T03:04:05Z 2024-01-02T03:04:05", "text"),
    ] {
        graph.fresh("").file(&table(values)).gives(TYPE_AND_VALUES, &format!("{ty}|{values}"));
    }
    graph.fresh("").file(r#"{"nodes": [{"id": 1, "attrs": {"v": 9007199254740993.0}}, {"id": 2, "attrs": {"v": 0.5}}]}"#);
    graph.gives(TYPE_AND_VALUES, "numeric|9007199254740993.0 0.5");
}

#[test]
fn a_word_for_null_is_reported_and_can_be_chosen() {
    let graph = Importer::new();
    graph.fresh("").file(&table("yes NO NA")).gives(TYPE_AND_VALUES, "boolean|true false ∅");
    graph.said("\"NA\" in column \"v\" was read as NULL");
    graph
        .fresh("")
        .with("", &table("1 NA"), r#"{"nulls": []}"#)
        .gives(TYPE_AND_VALUES, "text|1 NA");
    graph
        .fresh("")
        .with("", &table("1 ? -999"), r#"{"nulls": ["?", -999]}"#)
        .gives(TYPE_AND_VALUES, "bigint|1 ∅ ∅");
    graph
        .fresh("")
        .with("", &table("NO NA ?"), r#"{"nulls": ["?"]}"#)
        .gives(TYPE_AND_VALUES, "text|NO NA ∅");
    graph
        .fresh("")
        .with("", "graph { 1 [v=3]; 2 [v=NA] }", r#"{"nulls": ["NA"]}"#)
        .gives(TYPE_AND_VALUES, "integer|3 ∅");
}

#[test]
fn a_number_that_is_respelled_is_reported() {
    let graph = Importer::new();
    graph.fresh("").file("id,v\n1,\"1,2\"\n2,7\n").said("\"1,2\" in column \"v\" was read as 1.2");
    graph.fresh("").file("id,v\n1,555 123\n").said("was read as 555123");
    graph
        .fresh("")
        .file("graph [ node [ id 1 v 1.10 ] node [ id 2 v 1.1 ] ]")
        .gives(TYPE_AND_VALUES, "numeric|1.10 1.1");
}

#[test]
fn ids_that_look_like_numbers_stay_apart() {
    let graph = Importer::new();
    graph
        .fresh("")
        .file("src,trg\n1.0,1.1\n1,007\n7,1.10\n")
        .has_edges("Edge 1.0>1.1; Edge 1>007; Edge 7>1.10");
    graph.fresh("").file("src,trg\n1.0,2.0\n2.0,3\n").has_edges("Edge 1>2; Edge 2>3");
}

#[test]
fn undirected_edges_among_directed_ones_are_marked() {
    let graph = Importer::new();
    for file in [
        "Source,Target,Type\na,b,Undirected\nb,c,Directed\n",
        r#"<graphml><graph edgedefault="undirected"><node id="a"/><node id="b"/><node id="c"/><edge source="a" target="b"/><edge source="b" target="c" directed="true"/></graph></graphml>"#,
        r#"graph [ node [ id "a" ] node [ id "b" ] node [ id "c" ] edge [ source "a" target "b" ] edge [ source "b" target "c" directed 1 ] ]"#,
    ] {
        graph
            .fresh("")
            .file(file)
            .has_edges("Edge a>b {is_undirected: true}; Edge b>c {is_undirected: false}");
        graph.fresh("node N { file_id text }  edge e: N -> N");
        if file.starts_with("Source") {
            graph.rows("N", "id\na\nb\nc\n");
        }
        graph.file(file).said("undirected edges are stored as directed");
    }
}
