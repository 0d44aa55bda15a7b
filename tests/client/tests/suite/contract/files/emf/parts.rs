//! `types`, `package` and `root`.

use gt_tests::TestDb;

use super::{graph_of, import_call, import_each, import_named, notices};

const FILES: &str = "roads.ecore rails.ecore east.xmi lines.xmi";

/// How many elements of each type an export brings into an empty copy of the graph.
fn exported(db: &TestDb, format: &str, arguments: &str) -> String {
    db.run("SELECT gt_copy_graph('public', 'part', with_data => false)");
    db.run(&format!("SELECT gt_import(gt_export('{format}', {arguments}), graph => 'part')"));
    let counts = db.rows("SELECT type || ' ' || count(*) FROM gt_elements('part') GROUP BY type ORDER BY type COLLATE \"C\"");
    db.run("SELECT gt_drop_graph('part')");
    counts.join(", ")
}

#[test]
fn each_way_of_choosing_works_in_each_format() {
    let db = graph_of(import_each, FILES);
    let rails = "Net 1, next 1, rails_City 2, stops 2";
    let cases = [
        ("package => 'rails'", rails),
        ("package => 'http://example.org/rails'", rails),
        ("types => '{Net,rails_City}'", rails),
        ("root => (SELECT to_jsonb(id) FROM net)", rails),
        ("root => (SELECT jsonb_build_array('Net', id) FROM net)", rails),
        ("root => (SELECT jsonb_agg(id) FROM rails_city)", "next 1, rails_City 2"),
        ("root => (SELECT jsonb_agg(jsonb_build_array('City', id)) FROM city)", "City 3, near 1"),
        ("types => '{City}', package => 'rails'", "next 1, rails_City 2"),
        ("types => '{Map,City,cities}'", "City 3, Map 1, cities 3"),
        ("types => '{}'", ""),
    ];
    for format in ["json", "graphml", "gxl", "xmi"] {
        for (arguments, expected) in cases {
            assert_eq!(exported(&db, format, arguments), expected, "{format}, {arguments}");
        }
    }
    let picture: String = db.one("SELECT gt_export('dot', package => 'rails')");
    assert!(picture.contains("RYE") && !picture.contains("Diss"), "{picture}");
}

#[test]
fn a_reference_to_what_is_left_out_is_reported_or_leads_into_its_file() {
    let export = "SELECT gt_export('xmi', package => 'rails')";
    let db = graph_of(import_each, FILES);
    db.take_notices();
    assert!(!db.one::<String>(export).contains("roads"));
    assert_eq!(notices(&db), ["dropped 1 edge of type \"serves\", whose other end is left out"]);

    let db = graph_of(import_named, FILES);
    db.run("INSERT INTO serves (src, trg) SELECT r.id, c.id FROM rails_city r, city c WHERE code = 'RYE' AND name = 'Rye'");
    let model: String = db.one(export);
    assert_eq!(db.one::<String>(&export.replace("rails", "rails.ecore")), model);
    assert!(
        model.contains("<serves href=\"east.xmi#_ely\"/>") && model.contains("\"east.xmi#Rye\""),
        "{model}"
    );
    db.run(&import_call(&model));
    assert_eq!([db.count("city"), db.count("serves")], [3, 4]);

    db.take_notices();
    let rye: String =
        db.one("SELECT gt_export('xmi', root => to_jsonb(id)) FROM city WHERE name = 'Rye'");
    assert!(!rye.contains("href"), "{rye}");
    assert_eq!(notices(&db), ["dropped 1 edge of type \"near\", whose other end is left out"]);
}

#[test]
fn what_was_added_by_hand_is_not_part_of_a_package() {
    let db = graph_of(import_each, "roads.ecore east.xmi");
    db.define("node Trace  edge traces: Trace -> City  edge twin: City -> City  node City { name text, seen boolean }");
    db.run("SELECT gt_execute('match (c:City {name: ''Ely''}) create (:Trace)-[:traces]->(c)')");
    assert_eq!(exported(&db, "xmi", "package => 'roads'"), "City 3, Map 1, cities 3, near 1");
    assert_eq!(exported(&db, "xmi", "package => 'public'"), "Trace 1");

    db.define("edge capital: Map -> City");
    db.run("INSERT INTO capital (src, trg) SELECT src, trg FROM cities");
    db.take_notices();
    assert!(
        !db.one::<String>("SELECT gt_export('xmi', root => (SELECT to_jsonb(id) FROM map))")
            .contains("capital")
    );
    assert_eq!(notices(&db), ["\"capital\" is left out: no .ecore file declares it"]);
}

#[test]
fn a_relation_goes_with_a_participant_that_it_needs() {
    let db = TestDb::new();
    db.define("node A  node B  node C extends A  relation R (a: A, b: B)");
    db.run("SELECT gt_execute('create (a:C)<-[:a]-(:R)-[:b]->(:B)')");
    assert_eq!(exported(&db, "json", "types => '{R,A}'"), "C 1");
    assert_eq!(exported(&db, "xmi", "types => '{R,A,B}'"), "B 1, C 1, R 1, a 1, b 1");
}

#[test]
fn ecore_has_one_package_or_some_classes() {
    let db = graph_of(import_each, FILES);
    let rails: String = db.one("SELECT gt_export('ecore', package => 'rails')");
    assert!(
        rails.contains("ecore:EClass http://example.org/roads#//City") && !rails.contains("Map"),
        "{rails}"
    );
    let city: String = db.one("SELECT gt_export('ecore', types => '{rails_City}')");
    assert!(
        city.contains("\"next\"") && !city.contains("serves") && !city.contains("Net"),
        "{city}"
    );
}

#[test]
fn a_choice_that_names_nothing_is_refused() {
    let db = graph_of(import_each, FILES);
    db.run("INSERT INTO net SELECT id FROM map");
    for (arguments, code) in [
        ("package => 'air'", "42704"),
        ("types => '{Port}'", "42704"),
        ("types => '{NULL}'", "22004"),
        ("root => '[\"Port\", 1]'", "42704"),
        ("root => '9999'", "22023"),
        ("root => 'true'", "22023"),
        ("root => (SELECT to_jsonb(id) FROM map)", "22023"),
        ("'ecore', root => '1'", "22023"),
    ] {
        assert_eq!(db.sqlstate(&format!("SELECT gt_export({arguments})")), code, "{arguments}");
    }
}
