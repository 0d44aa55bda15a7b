//! Files that other tools wrote.

use std::path::Path;

use gt_formats::Text;
use gt_tests::{files_in, shared_data, tsv_rows};

use super::{define, items, source_of};

fn read(path: &Path) -> String {
    Text::decode(&std::fs::read(path).unwrap()).unwrap().as_str().to_owned()
}

#[test]
fn metamodels_have_their_counts_before_and_after_export() {
    let Some(folder) = shared_data().map(|it| it.join("ecore")) else { return };
    for row in tsv_rows(&folder.join("expected.tsv")) {
        let first = define(&source_of(&read(&folder.join(&row["file"]))));
        let written = gt_emf::ecore::write(&first, "g").unwrap();
        // A feature that is called `xml:space` is exported under another name.
        let is_renamed = first.attributes.iter().any(|it| it.name.spelled.contains(':'));
        assert_eq!(written.contains("eAnnotations"), is_renamed, "{}", row["file"]);
        for metamodel in [first, define(&source_of(&written))] {
            let edges = || metamodel.edge_types();
            let counts = [
                metamodel.types.len() - edges().count(),
                edges().count()
                    + edges().filter(|it| metamodel.surface(it.0).opposite.is_some()).count(),
                metamodel.attributes.len() - edges().filter(|it| it.1.position.is_some()).count(),
                metamodel.enums.len(),
            ];
            let expected = ["classes", "references", "attributes", "enums"].map(|it| &*row[it]);
            assert_eq!(counts.map(|it| it.to_string()), expected, "{}", row["file"]);
        }
    }
}

#[test]
fn models_have_their_counts() {
    let Some(folder) = shared_data().map(|it| it.join("ecore")) else { return };
    for row in tsv_rows(&folder.join("expected-instances.tsv")) {
        let path = folder.join(&row["file"]);
        let mut beside = files_in(path.parent().unwrap()).into_iter();
        let ecore = beside.find(|it| it.extension().is_some_and(|it| it == "ecore")).unwrap();
        let metamodel = define(&source_of(&read(&ecore)));
        let lines = items(&read(&path), &metamodel).unwrap();
        let (edges, nodes): (Vec<_>, Vec<_>) =
            lines.iter().partition(|it| it.split(' ').nth(1).unwrap().contains("->"));
        let has_opposite = |line: &&&String| {
            metamodel.edge_types().any(|(ty, _)| {
                metamodel.surface(ty).opposite.is_some()
                    && line.starts_with(&format!("{} ", metamodel.distinct_name(ty)))
            })
        };
        assert_eq!(nodes.len().to_string(), row["xml_elements"], "{}", row["file"]);
        if let Ok(links) = row["links_counting_both_opposite_ends"].parse::<usize>() {
            assert_eq!(
                edges.len() + edges.iter().filter(has_opposite).count(),
                links,
                "{}",
                row["file"]
            );
        }
    }
}

#[test]
fn the_railway_rules_and_models_fit_its_ecore() {
    let Some(folder) = shared_data().map(|it| it.join("train")) else { return };
    let example = include_str!("../../../../examples/railway/railway.gt");
    let rules = &example[example.find("pattern PosLength").unwrap()..];
    let metamodel =
        define(&format!("{}\n{rules}", source_of(&read(&folder.join("railway.ecore")))));
    for path in files_in(&folder.join("xmi")) {
        let file = read(&path);
        let lines = items(&file, &metamodel).unwrap();
        let nodes = lines.iter().filter(|it| !it.contains("->")).count();
        assert_eq!(nodes, file.matches('<').count() - file.matches("</").count() - 1);
    }
}
