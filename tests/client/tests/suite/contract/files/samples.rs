//! Other people's files, with the counts that come with them.

use std::fs;
use std::path::{Path, PathBuf};

use gt_tests::{TestDb, files_in, literal, project_root, shared_data, tsv_rows};

use super::{bytea, export, import};

fn import_file(db: &TestDb, file: &Path, graph: &str) -> [u64; 2] {
    import(db, &fs::read(file).unwrap(), graph)
}

#[test]
fn graphml_and_gxl() {
    let Some(data) = shared_data() else { return };
    for folder in ["graphml", "gxl"].map(|name| data.join(name)) {
        for row in tsv_rows(&folder.join("expected.tsv")) {
            let (db, file) = (TestDb::new(), &row["file"]);
            let counts = ["nodes", "edges"].map(|kind| row[kind].parse::<u64>().unwrap());
            assert_eq!(import_file(&db, &folder.join(file), "g"), counts, "{file}");
            let stored = |kind| db.count(&format!("gt_elements('g') WHERE kind = '{kind}'")) as u64;
            assert!(stored("node") == counts[0] && stored("edge") >= counts[1], "{file}");
            assert_eq!(
                stored("relation").to_string(),
                row.get("rels").map_or("0", |it| it),
                "{file}"
            );
        }
    }
}

#[test]
fn ecore_and_xmi() {
    let Some(data) = shared_data().map(|data| data.join("ecore")) else { return };
    let instances = tsv_rows(&data.join("expected-instances.tsv"));
    for row in tsv_rows(&data.join("expected.tsv")) {
        let (db, file) = (TestDb::new(), &row["file"]);
        import_file(&db, &data.join(file), "g");
        let number = |column: &str| row[column].parse::<i64>().unwrap();
        let defined = |kind| db.count(&format!("gt_definitions('g') WHERE kind = '{kind}'"));
        let references = number("references") - number("refs_with_opposite") / 2;
        assert_eq!(
            ["node", "edge", "enum"].map(defined),
            [number("classes"), references, number("enums")],
            "{file}"
        );

        let folder = file.split('/').next().unwrap();
        for model in instances.iter().filter(|model| model["file"].starts_with(folder)) {
            let [nodes, edges] = import_file(&db, &data.join(&model["file"]), "g");
            assert_eq!(nodes.to_string(), model["xml_elements"], "{file}");
            let paired =
                db.rows("SELECT relation FROM gt_definitions('g') WHERE source ~ ' opposite '");
            let with_opposite: i64 =
                paired.iter().map(|table| db.count(&format!("g.\"{table}\""))).sum();
            if let Ok(links) = model["links_counting_both_opposite_ends"].parse::<u64>() {
                assert_eq!(edges + with_opposite as u64, links, "{file}");
            }
            import(&db, export(&db, "ecore", "g").as_bytes(), "again");
            assert_eq!(import(&db, export(&db, "xmi", "g").as_bytes(), "again"), [nodes, edges]);
        }
    }
}

#[test]
fn the_railway_models_give_the_published_matches_from_every_format() {
    let Some(data) = shared_data().map(|data| data.join("train")) else { return };
    let source = fs::read_to_string(project_root().join("examples/railway/railway.gt")).unwrap();
    let rules = &source[source.find("pattern PosLength").unwrap()..];
    let rows = tsv_rows(&data.join("expected.tsv"));
    for model in rows.chunk_by(|a, b| a["file"] == b["file"]) {
        let (db, file) = (TestDb::new(), &model[0]["file"]);
        import_file(&db, &data.join("railway.ecore"), "from_ecore");
        let mut graphs = vec!["from_ecore"];
        if file.ends_with(".csv") {
            db.run(&format!("SELECT gt_define({}, 'by_hand')", literal(&source)));
            graphs.push("by_hand");
            graphs.iter().for_each(|graph| import_tables(&db, &data.join("csv"), graph));
        } else {
            graphs.extend(file.ends_with("1.graphml").then_some("inferred"));
            graphs.iter().for_each(|graph| _ = import_file(&db, &data.join(file), graph));
        }
        for graph in graphs {
            db.run(&format!("SELECT gt_define({}, '{graph}')", literal(rules)));
            for row in model {
                let matches = db.count(&format!("{graph}.{}", row["query"]));
                assert_eq!(
                    matches.to_string(),
                    row["count"],
                    "{} in {file}, {graph}",
                    row["query"]
                );
            }
        }
    }
}

fn import_tables(db: &TestDb, folder: &Path, graph: &str) {
    let type_of = |file: &PathBuf| {
        file.file_stem().unwrap().to_str().unwrap().rsplit('-').next().unwrap().to_owned()
    };
    let mut files = files_in(folder);
    // Node types are the capitalised ones, and so come first.
    files.sort_by_key(type_of);
    for file in files {
        let data = bytea(&fs::read(&file).unwrap());
        db.run(&format!("SELECT gt_import_csv('{}', {data}, '{graph}')", type_of(&file)));
    }
}
