//! What an import does to a graph, and what a bad file does not.

use gt_tests::{TestDb, describe, literal, on_both_engines};
use serde_json::json;

use super::{bytea, import, import_call};

const TYPES: &str = "
    node City { name text unique, area numeric(6, 2), founded date, size int not null default 1 }
    edge road: City -> City { km int }";

const TWO_CITIES: &str = r#"{"nodes": [{"id": 1, "type": "City"}, {"id": 7, "type": "City"}],
    "edges": [{"id": 9, "type": "road", "src": 1, "trg": 7, "attrs": {"km": 3}}]}"#;

fn import_csv(ty: &str, bytes: &[u8]) -> String {
    format!("SELECT gt_import_csv('{ty}', {})", bytea(bytes))
}

#[test]
fn ids_are_kept_in_an_empty_graph_and_are_labels_after_that() {
    on_both_engines(|db| {
        db.define(TYPES);
        assert_eq!(db.json(&import_call(TWO_CITIES)), json!({"nodes": 2, "edges": 1}));
        assert_eq!(db.rows("TABLE road"), ["9|1|7|3"]);
        db.run("INSERT INTO city DEFAULT VALUES; SELECT gt_execute('create (:City)')");
        db.run(&import_call(TWO_CITIES));
        assert_eq!((db.count("city"), db.count("road WHERE src > 9 AND trg > 9")), (6, 1));
    });
}

#[test]
fn a_graph_without_types_gets_them_from_the_file() {
    let db = TestDb::new();
    let file = r#"{"nodes": [{"id": "a", "type": "P", "attrs": {"n": 1, "x": 1, "ok": true}},
        {"id": "b", "type": "P", "attrs": {"x": 1.5, "tags": ["t"]}}],
        "edges": [{"type": "knows", "src": "a", "trg": "b"}]}"#;
    assert_eq!(import(&db, file.as_bytes(), "people"), [2, 1]);
    assert_eq!(
        db.rows("SELECT file_id, n + 1, x * 2 > 2, ok, tags[1] FROM people.p ORDER BY 1"),
        ["a|2|f|t|", "b||t||t"]
    );
    assert_eq!(db.count("gt_query('match (:P)-[:knows]->(:P)', graph => 'people')"), 1);
}

#[test]
fn a_bad_file_names_its_line_and_imports_nothing() {
    let db = TestDb::new();
    db.define(TYPES);
    let city = |rest: &str| {
        let first = r#"{"id": 1, "type": "City", "attrs": {"name": "x"}}"#;
        format!("{{\"nodes\": [\n{first},\n{{\"id\": 2, {rest}}}]}}")
    };
    for (file, state, cause) in [
        (city(r#""type": "Cty""#), "42704", "City"),
        (city(r#""type": "City", "attrs": {"nam": "y"}"#), "42703", "name"),
        (city(r#""type": "City", "attrs": {"size": "big"}"#), "22P02", "big"),
        (city(r#""type": "City", "attrs": {"area": 123456}"#), "22003", "overflow"),
        (city(r#""type": "City", "attrs": {"name": "x"}"#), "23505", "name"),
        (city(r#""type": "City", "attrs": {"size": null}"#), "23502", "size"),
        (city(r#""type" "City""#), "22P04", "expected"),
        (
            "<graphml><graph>\n<node id='a'/>\n<edge source='a' target='b'/></graph></graphml>"
                .into(),
            "22P04",
            "\"b\"",
        ),
    ] {
        let error = db.error(&import_call(&file));
        let described = describe(&error);
        assert!(
            error.message().starts_with("line 3: ") && described.contains(cause),
            "{described}"
        );
        assert_eq!((error.code().code(), db.count("city")), (state, 0), "{described}");
    }
}

#[test]
fn a_file_cannot_make_gt_evaluate_or_fetch_anything() {
    let db = TestDb::new();
    db.run("CREATE TABLE secret (id int PRIMARY KEY); CREATE SEQUENCE calls");
    for types in ["node N { n bigint default nextval('calls') }", "node N from table secret"] {
        let file = json!({"types": types, "nodes": [{"id": 1, "type": "N"}], "edges": []});
        db.error(&import_call(&file.to_string()));
    }
    let entity = "<!DOCTYPE graphml [<!ENTITY x SYSTEM 'absent.txt'>]><graphml><graph><node id='&x;'/></graph></graphml>";
    assert!(db.error(&import_call(entity)).message().contains("entity"));
    assert_eq!((db.count("calls WHERE is_called"), db.count("gt_graphs")), (0, 0));
}

#[test]
fn csv_as_people_save_it_gives_the_same_rows() {
    let db = TestDb::new();
    db.define(TYPES);
    let utf16 =
        |text: &str| -> Vec<u8> { text.encode_utf16().flat_map(u16::to_le_bytes).collect() };
    for file in [
        "id,name,area,founded\n1,Köln,405.15,1950-01-24\n".as_bytes().to_vec(),
        b"Cities;;;\r\n\r\nID;Name;AREA;Founded\r\n1;K\xf6ln;405,15;24.01.1950\r\n;;;\r\n".to_vec(),
        utf16("\u{feff}:ID\tname\tarea:float\tfounded\r\n1\tKöln\t405.15\t1/24/1950\r\n"),
    ] {
        assert_eq!(db.one::<i64>(&import_csv("city", &file)), 1);
        assert_eq!(db.rows("TABLE city"), ["1|Köln|405.15|1950-01-24|1"]);
        db.run("SELECT gt_clear()");
    }
    let error = db.error(&import_csv("City", b"id,founded\n1,01/02/2024\n"));
    assert!(describe(&error).contains("01/02/2024") && error.message().starts_with("line 2"));
}

#[test]
fn csv_edges_find_their_ends_by_id_or_by_name() {
    let db = TestDb::new();
    db.define(TYPES);
    db.run(&import_csv("City", b"id,name\n1,Ely\n2,Ayr\n"));
    for file in [
        "src,trg,km\n1,2,5",
        "Source,Target,km\nEly,Ayr,5",
        "name:START_ID,name:END_ID,km:int\nEly,Ayr,5",
    ] {
        db.run(&format!("SELECT gt_import_csv('road', {})", literal(file)));
    }
    assert_eq!(db.rows("SELECT src, trg, km FROM road"), ["1|2|5"; 3]);
    for file in ["src,trg\n1,2\n2,3", "src,trg\nEly,Ayr\nAyr,Rye"] {
        assert!(db.error(&import_csv("road", file.as_bytes())).message().starts_with("line 3: "));
    }
    assert_eq!(db.count("road"), 3);
}

#[test]
fn a_large_import_reports_progress_and_keeps_to_the_memory_limit() {
    let db = TestDb::new();
    db.define(TYPES);
    let file = "(SELECT json_build_object('nodes', json_agg(json_build_object('id', 'c' || n, 'type', 'City')))::text
        FROM generate_series(1, 60000) n)";
    db.run("SET gt.memory_limit = '256kB'");
    assert_eq!(db.sqlstate(&format!("SELECT gt_import({file})")), "53400");
    db.run(&format!(
        "RESET gt.memory_limit; SET gt.progress_interval = 1; SELECT gt_import({file})"
    ));
    assert!(db.take_notices().iter().any(|notice| notice.message().contains("elements/s")));
    assert_eq!(db.count("city"), 60_000);
}

#[test]
fn a_source_is_read_in_the_encoding_that_an_editor_saved() {
    let db = TestDb::new();
    let source = "\u{feff}-- Städte\r\nnode\u{a0}City\r\n";
    let utf16: Vec<u8> = source.encode_utf16().flat_map(u16::to_be_bytes).collect();
    assert_eq!(db.rows(&format!("SELECT gt_define({})", bytea(&utf16))), ["created node City"]);
    assert_eq!(db.rows("SELECT obj_description('city'::regclass)"), ["Städte"]);
}

#[test]
fn six_hundred_classes_load_or_name_the_setting_to_raise() {
    let db = TestDb::new();
    let class = |n: usize| {
        format!(
            "<eClassifiers xsi:type='ecore:EClass' name='C{n}' eSuperTypes='{}'>
             <eStructuralFeatures xsi:type='ecore:EReference' name='r{n}' eType='#//C{}'/></eClassifiers>",
            if n < 20 { String::new() } else { format!("#//C{}", n % 20) },
            (n * 7 + 1) % 600
        )
    };
    let file = format!(
        "<ecore:EPackage xmlns:ecore='http://www.eclipse.org/emf/2002/Ecore' name='big' nsURI='big'
         xmlns:xsi='http://www.w3.org/2001/XMLSchema-instance'>{}</ecore:EPackage>",
        (0..600).map(class).collect::<String>()
    );
    match db.try_rows(&import_call(&file)) {
        Ok(_) => assert_eq!(db.count("gt_definitions() WHERE kind = 'node'"), 600),
        Err(error) => {
            assert!(describe(&error).contains("Raise max_locks_per_transaction"), "{error}")
        }
    }
}
