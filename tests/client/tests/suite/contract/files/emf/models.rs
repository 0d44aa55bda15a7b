//! Models that refer to other files, and what a metamodel asks of a model.

use gt_tests::{Cluster, TestDb, output_of};

use super::{
    file, files_call, graph_of, import_call, import_each, import_named, near_ayr, notices,
};

#[test]
fn a_reference_may_go_by_xmi_id_or_id_attribute_or_path() {
    for db in [
        graph_of(import_each, "roads.ecore north.xmi east.xmi west.xmi"),
        graph_of(import_named, "west.xmi east.xmi roads.ecore"),
        graph_of(import_named, "roads.ecore east.xmi west.xmi"),
    ] {
        assert_eq!(near_ayr(&db), ["Ely", "Rye", "Diss"]);
    }
}

#[test]
fn a_path_means_the_file_as_it_was() {
    let db = graph_of(import_named, "roads.ecore east.xmi");
    db.run(
        "UPDATE cities SET position = -position; UPDATE city SET name = 'Rye!' WHERE name = 'Rye'",
    );
    import_each(&db.connect(), "west.xmi");
    assert_eq!(near_ayr(&db), ["Ely", "Rye!", "Diss"]);
    db.run("DELETE FROM city WHERE name = 'Diss'");
    assert_eq!(
        db.error(&import_call(&file("west.xmi"))).message(),
        "line 2: reference \"east.xmi#//@cities.2\" leads to an object that is no longer in the graph"
    );
}

#[test]
fn a_file_without_a_name_must_be_the_only_one_that_fits() {
    let db = graph_of(import_each, "roads.ecore");
    let west = import_call(&file("west.xmi"));
    assert_eq!(
        db.error(&west).message(),
        "line 2: a reference leads into another file, \"east.xmi\""
    );
    db.run(&files_call(&[("south.xmi", file("east.xmi"))]));
    assert_eq!(db.sqlstate(&west), "0A000");
    import_each(&db, "east.xmi");
    db.take_notices();
    db.run(&west);
    assert!(notices(&db)[0].starts_with("\"east.xmi\" is taken to be \"the model of Map "));
    import_each(&db, "east.xmi");
    assert_eq!(db.sqlstate(&west), "42702");
}

#[test]
fn folders_tell_files_of_one_name_apart() {
    let db = graph_of(import_each, "roads.ecore");
    let other = file("east.xmi").replace("Diss", "Looe");
    db.run(&files_call(&[
        ("old/east.xmi", file("east.xmi")),
        ("new/west.xmi", file("west.xmi")),
        ("new/east.xmi", other),
    ]));
    assert_eq!(near_ayr(&db), ["Ely", "Rye", "Looe"]);
}

#[test]
fn an_edge_from_a_stored_node_comes_last_in_its_list() {
    let db = graph_of(import_named, "pets.ecore owners.ecore pets.xmi owners.xmi");
    db.run(&import_call(&file("pets.xmi").replace("Rex", "Tom")));
    assert_eq!(
        db.rows("SELECT position, name FROM pets JOIN pet ON pet.id = trg ORDER BY 1"),
        ["1|Rex", "2|Tom"]
    );
}

#[test]
fn a_model_may_refer_to_an_export() {
    let db = graph_of(import_each, "roads.ecore");
    db.run("INSERT INTO city VALUES (7, 'Ely'), (8, 'Rye'), (9, 'Diss')");
    let export: String = db.one("SELECT gt_export('xmi')");
    db.run(&format!("SELECT gt_clear(); {}", import_call(&export)));
    db.run(&import_call(&file("west.xmi").replace("_ely", "_7").replace("//@cities.2", "_9")));
    assert_eq!(near_ayr(&db), ["Ely", "Rye", "Diss"]);
}

#[test]
fn the_records_follow_a_copy_and_go_with_the_elements() {
    let db = graph_of(import_named, "roads.ecore east.xmi");
    db.run("SELECT gt_copy_graph('public', 'copy'), gt_clear()");
    assert_eq!(db.sqlstate(&import_call(&file("west.xmi"))), "0A000");
    db.run("SET search_path = copy, public");
    import_each(&db, "west.xmi");
    assert_eq!(near_ayr(&db), ["Ely", "Rye", "Diss"]);
    db.run("SELECT gt_drop_graph('copy')");
    assert_eq!(db.count("pg_namespace WHERE nspname = 'copy'"), 0);
}

#[test]
fn the_records_survive_a_dump() {
    let cluster = Cluster::new(&[]);
    let db = cluster.create_database("first");
    import_named(&db, "roads.ecore east.xmi");
    let (folder, restored) = (tempfile::tempdir().unwrap(), cluster.create_database("second"));
    let dump = folder.path().join("dump");
    output_of(cluster.client("pg_dump").args(["-Fc", "first", "-f"]).arg(&dump));
    output_of(cluster.client("pg_restore").args(["-d", "second"]).arg(&dump));
    import_each(&restored, "west.xmi");
    assert_eq!(near_ayr(&restored), ["Ely", "Rye", "Diss"]);
}

#[test]
fn an_importer_needs_no_right_on_the_records() {
    let db = graph_of(import_each, "roads.ecore");
    let role = format!("{}_importer", db.name());
    db.run(&format!(
        "BEGIN; CREATE ROLE {role}; GRANT SELECT, INSERT, UPDATE ON ALL TABLES IN SCHEMA public TO {role};
         GRANT USAGE ON gt_ids TO {role}; SET ROLE {role}"
    ));
    import_each(&db, "east.xmi west.xmi");
    assert_eq!(near_ayr(&db), ["Ely", "Rye", "Diss"]);
    assert_eq!(db.sqlstate("TABLE gt_models"), "42501");
    db.run("ROLLBACK");
}

#[test]
fn a_unique_reference_leads_to_an_object_once() {
    let db = graph_of(import_each, "roads.ecore north.xmi");
    assert_eq!([db.count("near"), db.count("route")], [1, 2]);
    assert_eq!(notices(&db), ["\"City.near\" is unique, so an object that it repeats counts once"]);
    assert_eq!(db.sqlstate("INSERT INTO near (src, trg) SELECT src, trg FROM near"), "23505");
}

#[test]
fn an_id_identifies_within_one_file() {
    let db = graph_of(import_each, "roads.ecore east.xmi east.xmi");
    let error = db.error(&import_call(&file("east.xmi").replace("Diss", "Rye")));
    assert_eq!(error.code().code(), "23505");
    assert_eq!(
        error.message(),
        "line 4: two objects have \"Rye\" in the ID attribute \"City.name\""
    );
}

#[test]
fn a_document_of_an_xml_schema_comes_back_as_it_was() {
    let db = graph_of(import_each, "library.ecore");
    assert_eq!(db.json(&import_call(&file("library.xml")))["nodes"], 3);
    assert_eq!(
        db.rows("SELECT title, pages, sequel IS NULL FROM book ORDER BY 2"),
        ["Ada & Bo|90|t", "Emma|310|f"]
    );
    let words = |text: &str| {
        Vec::from_iter(text.lines().filter(|it| it.starts_with(' ')).map(str::to_owned))
    };
    let written: String = db.one("SELECT gt_export('xmi')");
    assert!(written.contains("<library:public-library "), "{written}");
    assert_eq!(words(&written.replace("library:", "l:")), words(&file("library.xml")));
    let types: String = db.one("SELECT gt_export('ecore')");
    assert!(types.contains("value=\"page-count\"") && !types.contains("urn:gt"), "{types}");
}

#[test]
fn a_model_without_the_xml_names_is_written_without_them() {
    let db = TestDb::new();
    import_each(&db, "library.ecore");
    db.run(&import_call(r#"<l:Library xmlns:l="http://example.org/library" town="Ely"><books title="Emma"/></l:Library>"#));
    let written: String = db.one("SELECT gt_export('xmi')");
    assert!(written.contains("town=\"Ely\"") && written.contains("<books "), "{written}");
}

#[test]
fn an_object_of_a_tools_library_has_a_node_that_stands_for_it() {
    let db = graph_of(import_each, "roads.ecore");
    let west = import_call(&file("west.xmi").replace("east.xmi", "pathmap://ATLAS/east.xmi"));
    assert_eq!(db.json(&west)["nodes"], 2);
    db.run(&west);
    assert_eq!([db.count("city WHERE name IS NULL"), db.count("near")], [3, 6]);
    let written: String = db.one("SELECT gt_export('xmi')");
    assert_eq!(written.matches("<near href=\"pathmap://ATLAS/east.xmi#Rye\"/>").count(), 2);
    assert_eq!(written.matches("City").count(), 0);
}

#[test]
fn the_year_0_is_1_bc() {
    let db = TestDb::new();
    let types = file("parts.ecore")
        .replace("units.ecore#//Grams\"", "Ecore.ecore#//EDate\" defaultValueLiteral=\"0000-1-1\"");
    db.run(&format!("SET TimeZone = UTC; {}", import_call(&types)));
    db.run(&import_call("<Part/>"));
    db.run("SELECT gt_import(split_part(gt_export('xmi'), '<?gt', 1))");
    assert_eq!(db.rows("SELECT weight::date::text FROM part"), ["0001-01-01 BC"; 2]);
    assert!(
        db.one::<String>("SELECT gt_export('xmi')")
            .contains("weight=\"0000-01-01T00:00:00.000+0000\"")
    );
}
