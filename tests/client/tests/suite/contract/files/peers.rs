//! Other tools open gt's exports.

use std::env;
use std::io::Write;
use std::process::{Command, Stdio};

use gt_tests::{TestDb, project_root};
use serde_json::{Value, json};

use super::export;

/// Runs a script of `tests/peers`, which reads the files as a JSON array and answers in JSON.
fn read_with(script: &str, files: &[String]) -> Value {
    let python = env::var_os("GT_PYTHON").unwrap_or_else(|| "python3".into());
    let mut child = Command::new(python)
        .arg(project_root().join("tests/peers").join(script))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    child.stdin.take().unwrap().write_all(json!(files).to_string().as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success(), "{script} failed; `make test` installs what it needs");
    serde_json::from_slice(&output.stdout).unwrap()
}

fn railway() -> TestDb {
    let db = TestDb::new();
    db.run("SELECT gt_example('railway'); SELECT gt_example('workflow', 'workflow')");
    db
}

#[test]
fn networkx_opens_graphml() {
    let db = railway();
    let graph = read_with("read_graphml.py", &[export(&db, "graphml", "public")]);
    assert_eq!(
        graph["nodes"].as_object().unwrap().len() as i64,
        db.count("gt_elements() WHERE kind = 'node'")
    );
    assert_eq!(graph["edges"], db.count("gt_elements() WHERE kind = 'edge'"));
    assert_eq!(graph["nodes"]["17"], json!({"labelV": "Segment", "length": -40}));
    assert_eq!(graph["nodes"]["1"]["active"], true);

    let rich = read_with("read_graphml.py", &[export(&db, "graphml", "workflow")]);
    assert!(
        rich["nodes"].as_object().unwrap().len() as i64
            >= db.count("gt_elements('workflow') WHERE kind <> 'edge'")
    );
}

#[test]
fn igraph_opens_graphml_where_types_share_an_attributes_name() {
    let db = TestDb::new();
    db.define(
        "node City { size int }  node Lake { size text }  edge near: City -> Lake { size real }",
    );
    db.run("SELECT gt_execute($$create (:City {size: 20})-[:near {size: 1.5}]->(:Lake {size: 'large'})$$)");
    let graph = read_with("read_with_igraph.py", &[export(&db, "graphml", "public")]);
    assert_eq!(graph, json!({"edges": 1, "sizes": ["20", "large"]}));
}

#[test]
fn pyecore_opens_ecore_and_xmi() {
    let db = railway();
    let read = |graph| read_with("read_xmi.py", &["ecore", "xmi"].map(|it| export(&db, it, graph)));
    let objects = read("public");
    let segments = objects["Segment"].as_array().unwrap();
    assert_eq!(segments.len() as i64, db.count("segment"));
    assert!(
        segments
            .contains(&json!({"length": -40, "connectsTo": ["Switch"], "monitoredBy": ["Sensor"]})),
        "{segments:?}"
    );

    let tasks = db.count("gt_elements('workflow') WHERE type = 'Task'");
    assert_eq!(read("workflow")["Task"].as_array().unwrap().len() as i64, tasks);
}
