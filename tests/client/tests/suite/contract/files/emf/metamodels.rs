//! Several `.ecore` files in one graph.

use gt_tests::{TestDb, literal};

use super::{file, files_call, graph_of, import_call, import_each, import_named, notices};

fn node_types(db: &TestDb) -> Vec<String> {
    db.rows("SELECT name FROM gt_definitions() WHERE kind = 'node' ORDER BY name COLLATE \"C\"")
}

#[test]
fn a_class_keeps_its_namespace_and_replaces_no_other_packages() {
    for import in [import_each, import_named] {
        let db = graph_of(import, "roads.ecore rails.ecore east.xmi lines.xmi");
        assert_eq!(node_types(&db), ["City", "Map", "Net", "rails_City"]);
        assert_eq!([db.count("city"), db.count("rails_city"), db.count("serves")], [3, 2, 1]);
        let model: String = db.one("SELECT gt_export('xmi')");
        assert!(
            model.contains("xmlns:rails=\"http://example.org/rails\"")
                && model.contains("<rails:Net")
        );

        db.run("SELECT gt_import(gt_export('ecore'), graph => 'copy'), gt_import(gt_export('xmi'), graph => 'copy')");
        let elements =
            |graph| db.rows(&format!("SELECT e::text FROM gt_elements('{graph}') e ORDER BY 1"));
        assert_eq!(elements("copy"), elements("public"));
    }
}

#[test]
fn a_package_that_comes_again_is_updated() {
    let db = graph_of(import_each, "roads.ecore rails.ecore east.xmi lines.xmi");
    let source: String = db.one("SELECT gt_source()");
    import_each(&db, "rails.ecore roads.ecore");
    assert_eq!(db.one::<String>("SELECT gt_source()"), source);

    let attribute = r#"<eStructuralFeatures xsi:type="ecore:EAttribute" name="zone"/>"#;
    let start = r#"<eClassifiers xsi:type="ecore:EClass" name="City">"#;
    db.run(&import_call(&file("rails.ecore").replace(start, &format!("{start}{attribute}"))));
    assert_eq!(
        db.rows("SELECT code FROM rails_city WHERE zone IS NULL ORDER BY 1"),
        ["ELY", "RYE"]
    );
}

#[test]
fn opposites_in_two_files_are_one_edge_type_in_any_order() {
    for names in [
        "pets.ecore owners.ecore pets.xmi owners.xmi",
        "owners.xmi pets.xmi owners.ecore pets.ecore",
    ] {
        let db = graph_of(import_named, names);
        import_each(&db, "pets.ecore owners.ecore");
        assert_eq!(db.rows("SELECT name FROM gt_definitions() WHERE kind = 'edge'"), ["pets"]);
        assert_eq!(db.count("gt_query('match (:Pet)-[:owner]->(:Owner)')"), 1);
    }
}

#[test]
fn a_file_that_is_missing_or_could_be_several_is_named() {
    let db = graph_of(import_each, "units.ecore");
    let error = db.error(&import_call(&file("rails.ecore")));
    assert_eq!(error.message(), "line 8: a reference leads into another file, \"roads.ecore\"");
    assert!(error.hint().unwrap().contains("gt_import_files"));

    let renamed = |name| file("roads.ecore").replace("roads", name);
    db.run(&import_call(&renamed("lanes")));
    db.run("SELECT gt_copy_graph('public', 'one')");
    db.take_notices();
    db.run(&format!("SELECT gt_import({}, graph => 'one')", literal(&file("rails.ecore"))));
    assert!(notices(&db).contains(
        &"\"roads.ecore\" is taken to be the package \"http://example.org/lanes\"".into()
    ));

    db.run(&import_call(&renamed("paths")));
    assert_eq!(db.sqlstate(&import_call(&file("rails.ecore"))), "42702");
    db.run(&files_call(&[("model/roads.ecore", renamed("paths"))]));
    import_each(&db, "rails.ecore");
    assert_eq!(db.count("gt_definitions() WHERE source ~ 'serves: rails_City -> paths_City'"), 1);

    let twice = [("a.ecore", file("roads.ecore")), ("b.ecore", file("roads.ecore") + " ")];
    assert_eq!(db.sqlstate(&files_call(&twice)), "42710");
}

#[test]
fn a_file_may_hold_only_data_types() {
    let db = graph_of(import_each, "units.ecore parts.ecore units.ecore");
    assert_eq!(db.rows("SELECT pg_typeof(min(weight))::text FROM part"), ["bigint"]);
    let written: String = db.one("SELECT gt_export('ecore', package => 'parts')");
    assert!(written.contains("ecore:EDataType http://example.org/units#//Grams"), "{written}");
}

#[test]
fn a_class_may_have_the_name_of_an_earlier_reference() {
    let db = graph_of(import_each, "roads.ecore");
    db.run(&import_call(
        &file("pets.ecore")
            .replace("name=\"Pet\"", "name=\"Route\"")
            .replace("EReference", "Other")
            .replace("eStructuralFeatures xsi:type=\"ecore:Other\"", "eOperations"),
    ));
    db.run("SELECT gt_execute('create (:Route)')");
    assert_eq!([db.count("pets_route"), db.count("route")], [1, 0]);
}

#[test]
fn a_later_file_may_use_ecores_own_classes() {
    let db = graph_of(import_each, "roads.ecore east.xmi marks.ecore marks.xmi marks.xmi");
    let found = "gt_query('match (:Mark {name: ''first''})-[:kind]->(:EClass {name: ''City''})')";
    assert_eq!([db.count(found), db.count("eclass")], [2, 1]);
    assert_eq!(
        db.rows("SELECT DISTINCT city.name FROM mark JOIN city ON city.id = \"on\""),
        ["Rye"]
    );
    let model: String = db.one("SELECT gt_export('xmi', package => 'marks')");
    assert!(model.contains("href=\"http://example.org/roads#//City\""), "{model}");
}

#[test]
fn an_ecore_file_is_a_model_too() {
    let db = TestDb::new();
    let as_model = |name| format!("SELECT gt_import({}, 'xmi')", literal(&file(name)));
    assert_eq!(db.json(&as_model("roads.ecore"))["nodes"], 7);
    db.run(&as_model("rails.ecore"));
    assert_eq!(
        db.rows(
            "SELECT f.name, t.name FROM estructuralfeature f JOIN eclassifier t ON t.id = f.etype
             WHERE f.name IN ('name', 'code', 'serves') ORDER BY 1"
        ),
        ["code|EString", "name|EString", "serves|City"]
    );
    assert_eq!([db.count("edatatype"), db.count("eclass")], [1, 4]);
    let model: String = db.one("SELECT gt_export('xmi')");
    db.run(&format!("SELECT gt_import({}, 'ecore', 'again')", literal(&model)));
    assert_eq!(db.count("gt_definitions('again') WHERE source ~ 'serves: rails_City -> City'"), 1);
}

#[test]
fn the_notes_of_version_0_1_are_read() {
    let db = TestDb::new();
    db.define(
        "-- ecore package /: name=roads nsURI=http://example.org/roads
         -- ecore package //core: name=core nsURI=urn:core
         -- ecore datatype //core/Code: name=Code instanceClassName=java.lang.String
         node Map
         -- ecore attribute name: iD=true
         node City { name text }
         -- ecore class: package=//core
         -- ecore attribute code: eType=//core/Code
         node Sign { code text }
         containment ordered edge cities: Map -> City
         ordered edge near: City -> City
         -- ecore reference: unique=false
         ordered edge route: City -> City",
    );
    db.define("-- ecore package /: name=farms nsURI=urn:farms\nnode Farm\nnode Barn");
    db.run("SELECT gt_execute('create (a:City {name: ''Ely''})-[:near]->(a), (a)-[:near]->(a), (:Sign), (:Barn)')");
    import_each(&db, "rails.ecore");
    db.run(&import_call(&file("lines.xmi").replace("_ely", "Ely")));
    assert_eq!(db.count("serves"), 1);
    let [model, types] =
        ["xmi", "ecore"].map(|it| db.one::<String>(&format!("SELECT gt_export('{it}')")));
    assert!(
        ["<roads:City", "<core:Sign", "<farms:Barn", "<rails:Net"]
            .iter()
            .all(|it| model.contains(it)),
        "{model}"
    );
    assert!(types.contains("eType=\"#/0/core/Code\""), "{types}");
    import_each(&db, "roads.ecore");
    assert_eq!(node_types(&db), ["Barn", "City", "Farm", "Map", "Net", "Sign", "rails_City"]);
    assert_eq!(db.count("near"), 2);
}

#[test]
fn features_of_one_name_keep_their_types_when_they_come_again() {
    let (db, call) =
        (TestDb::new(), import_call(&file("roads.ecore").replace("\"route\"", "\"near\"")));
    db.run(&format!("{call}; {call}"));
    assert_eq!(
        db.rows("SELECT name FROM gt_definitions() WHERE kind = 'edge' ORDER BY 1"),
        ["cities", "near", "near_2"]
    );
}

#[test]
fn a_metamodel_as_a_model_is_found_by_its_packages_name() {
    let db = TestDb::new();
    for text in
        [file("roads.ecore"), file("roads.ecore").replace("roads", "lanes"), file("rails.ecore")]
    {
        db.run(&format!("SELECT gt_import({}, 'xmi')", literal(&text)));
    }
    let found = "gt_query('match (:EReference {name: ''serves''})-[:eType]->(:EClass)-[:ePackage]->(:EPackage {name: ''roads''})')";
    assert_eq!(db.count(found), 1);
}
