//! The limits on files and pictures.

use gt_tests::TestDb;

use super::backend::Backend;
use super::inputs::{ecore, graphml, load_ring, nested, numbered, quiet};
use super::sources::{assert_limit, assert_past_limit};

fn import(file: &str) -> String {
    quiet("gt_import", file)
}

#[test]
fn the_depth_of_xml() {
    let db = TestDb::new();
    let backend = Backend::of(&db);
    // Each node but the last holds a graph, and so takes two of the 10,000 levels.
    assert_limit(&backend, 4_999, "10000 levels", |nodes| {
        let open = numbered(nodes, r#"<node id="n$"><graph>"#, "");
        import(&graphml(&format!("{open}{}", "</graph></node>".repeat(nodes))))
    });
    let unknown = nested(200_000, "<a>", "", "</a>");
    for file in [graphml(&unknown), format!("<gxl><graph>{unknown}</graph></gxl>"), ecore(&unknown)]
    {
        assert_past_limit(&backend, &import(&file), "10000 levels");
    }
}

#[test]
fn the_attributes_of_an_xml_tag() {
    assert_limit(&Backend::of(&TestDb::new()), 5_000, "5000 attributes", |n| {
        import(&graphml(&format!(r#"<node id="n" {}/>"#, numbered(n - 1, r#"a$="1""#, " "))))
    });
}

#[test]
fn the_depth_of_a_gxl_value() {
    assert_limit(&Backend::of(&TestDb::new()), 31, "32 levels", |depth| {
        let value = nested(depth, "<seq>", "<int>1</int>", "</seq>");
        import(&format!(
            r#"<gxl><graph id="g"><node id="n"><attr name="a">{value}</attr></node></graph></gxl>"#
        ))
    });
}

#[test]
fn the_depth_of_a_json_value() {
    assert_limit(&Backend::of(&TestDb::new()), 127, "", |depth| {
        let value = nested(depth, r#"{"a": "#, "1", "}");
        import(&format!(r#"{{"nodes": [{{"id": 1, "type": "N", "attrs": {{"a": {value}}}}}]}}"#))
    });
}

#[test]
fn the_depth_of_ecore_packages() {
    let packages = nested(2_000, r#"<eSubpackages name="p">"#, "", "</eSubpackages>");
    assert_past_limit(&Backend::of(&TestDb::new()), &import(&ecore(&packages)), "packages");
}

#[test]
fn the_supertypes_of_an_ecore_class() {
    let class = r##"<eClassifiers xsi:type="ecore:EClass" name="C$" eSuperTypes="#//C@"/>"##;
    let top = r#"<eClassifiers xsi:type="ecore:EClass" name="C251"/>"#;
    let file = ecore(&(numbered(251, class, "") + top));
    assert_past_limit(&Backend::of(&TestDb::new()), &import(&file), "supertypes");
}

#[test]
fn the_width_of_a_csv_file() {
    let file = format!("{}\n{}", numbered(1_601, "a$", ","), numbered(1_601, "1", ","));
    let sql = format!("SELECT gt_import('{file}', 'csv')");
    assert_past_limit(&Backend::of(&TestDb::new()), &sql, "1600 columns");
}

#[test]
fn the_types_and_attributes_that_are_inferred() {
    let db = TestDb::new();
    let backend = Backend::of(&db);
    assert_limit(&backend, 1_500, "1500 attributes", |n| {
        let attrs = numbered(n, r#""a$": true"#, ",");
        import(&format!(r#"{{"nodes": [{{"id": 1, "type": "N", "attrs": {{{attrs}}}}}]}}"#))
    });
    let nodes = numbered(1_001, r#"{"id": $, "type": "T$"}"#, ",");
    assert_past_limit(&backend, &import(&format!(r#"{{"nodes": [{nodes}]}}"#)), "1000 types");
}

#[test]
fn the_depth_of_containment_in_xmi() {
    let db = TestDb::new();
    db.define("node Box containment edge holds: Box -> Box");
    db.run("INSERT INTO box SELECT generate_series(1, 9001)");
    // From the top down, each new edge's check for a cycle would climb all the others.
    db.run("SET session_replication_role = replica");
    db.run("INSERT INTO holds (src, trg) SELECT n, n + 1 FROM generate_series(1, 9000) n");
    let backend = Backend::of(&db);
    assert_past_limit(&backend, &quiet("gt_export", "xmi"), "9000 levels");
    db.run("DELETE FROM holds WHERE src = 1");
    assert_eq!(backend.count("gt_export('xmi')"), 1);
}

#[test]
fn the_size_of_a_picture() {
    let db = TestDb::new();
    load_ring(&db);
    let backend = Backend::of(&db);
    for (format, most) in [("svg", 500), ("mermaid", 500), ("dot", 100_000)] {
        assert_limit(&backend, most, "too large to draw", |elements| {
            let fill = format!("INSERT INTO n SELECT generate_series(7, {elements})");
            format!("{fill}; {}", quiet("gt_export", format))
        });
    }
}
