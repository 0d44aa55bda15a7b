//! EMF and pyecore load an export against the `.ecore` files that were imported.

use std::process::Command;
use std::{env, fs};

use gt_tests::{TestDb, output_of, project_root};

use super::{file, graph_of, import_each, import_named};

const EMF: &str = "/usr/share/java/eclipse-emf-common.jar:/usr/share/java/eclipse-emf-ecore.jar:\
                   /usr/share/java/eclipse-emf-ecore-xmi.jar";

fn emf() -> Command {
    let mut java = Command::new("java");
    java.args(["-XX:TieredStopAtLevel=1", "-cp", EMF])
        .arg(project_root().join("tests/peers/emf/Load.java"));
    java
}

fn pyecore() -> Command {
    let mut python = Command::new(env::var_os("GT_PYTHON").unwrap_or_else(|| "python3".into()));
    python.arg(project_root().join("tests/peers/emf/load.py"));
    python
}

/// A line per object of the export, which the tool reads under that name after the original files.
fn loaded(mut tool: Command, originals: &str, name: &str, export: &str) -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in
        originals.split(' ').map(|it| (it, file(it))).chain([(name, export.to_owned())])
    {
        fs::write(folder.path().join(name), text).unwrap();
        tool.arg(folder.path().join(name));
    }
    output_of(&mut tool).lines().map(str::to_owned).collect()
}

fn transformed() -> TestDb {
    let db = graph_of(import_named, "roads.ecore rails.ecore east.xmi");
    db.define(
        "edge made_from: Net -> Map
         rule Start { match (m:Map) create (:Net)-[:made_from]->(m) }
         rule Stop {
           match (n:Net), (c:City) where c.name <> 'Diss'
           forbid (:rails_City)-[:serves]->(c)
           create (n)-[:stops]->(:rails_City {code: upper(c.name)})-[:serves]->(c)
         }
         rule Join { match (a:rails_City {code: 'ELY'}), (b:rails_City) create (a)-[:next]->(b) }",
    );
    db.run("SELECT gt_run('Start; Stop*; Join')");
    db.run("UPDATE stops SET position = ascii(code) FROM rails_city c WHERE c.id = trg");
    db
}

#[test]
fn the_target_model_loads_with_its_references_into_the_source() {
    let export: String = transformed().one("SELECT gt_export('xmi', package => 'rails')");
    for tool in [emf(), pyecore()] {
        assert_eq!(
            loaded(tool, "roads.ecore rails.ecore east.xmi", "out.xmi", &export),
            [
                "rails.Net stops=ELY,RYE",
                "rails.City code=ELY serves=Ely next=RYE",
                "rails.City code=RYE serves=Rye"
            ]
        );
    }
}

#[test]
fn emf_loads_a_document_of_an_xml_schema() {
    let db = graph_of(import_each, "library.ecore library.xml");
    let export: String =
        db.one("SELECT gt_export('xmi', root => (SELECT to_jsonb(id) FROM library))");
    assert_eq!(
        loaded(emf(), "library.ecore", "out.xml", &export),
        [
            "library.DocumentRoot",
            "library.Library books=Emma,Ada & Bo town=Ely",
            "library.Book title=Emma pages=310 sequel=Ada & Bo",
            "library.Book title=Ada & Bo pages=90"
        ]
    );
}

#[test]
fn emf_loads_a_package_that_gt_wrote() {
    let export: String = transformed().one("SELECT gt_export('ecore', package => 'rails')");
    let objects = loaded(emf(), "roads.ecore", "out.ecore", &export);
    assert!(
        objects.contains(&"ecore.EReference name=serves upperBound=-1 eType=City".to_owned()),
        "{objects:?}"
    );
}
