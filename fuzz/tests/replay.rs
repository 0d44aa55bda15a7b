//! Runs each target on its seeds, and on every input that once made it fail.

use std::path::Path;
use std::{fs, panic};

use gt_formats::GraphFormat;
use gt_fuzz::Verdict;
use gt_fuzz::seeds::{self, Seeds};

fn replay(name: &str, target: fn(&[u8]) -> Verdict, seeds: Seeds) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("findings").join(name);
    let files = folder.exists().then(|| fs::read_dir(&folder).unwrap());
    let findings = files.into_iter().flatten().map(|it| fs::read(it.unwrap().path()).unwrap());
    let (mut accepted, mut failed) = (0, Vec::new());
    for input in seeds.into_iter().map(String::into_bytes).chain(findings) {
        match panic::catch_unwind(|| target(&input)) {
            Ok(verdict) => accepted += usize::from(verdict == Verdict::Accepted),
            Err(_) => failed.push(String::from_utf8_lossy(&input).into_owned()),
        }
    }
    assert!(failed.is_empty(), "{failed:#?}");
    assert!(accepted >= 10, "only {accepted} inputs reach the target's end");
}

#[test]
fn source() {
    replay("source", gt_fuzz::source, seeds::source());
}

#[test]
fn body() {
    replay("body", gt_fuzz::body, seeds::body());
}

#[test]
fn henshin_import() {
    replay("henshin_import", gt_fuzz::henshin_import, seeds::henshin_import());
}

#[test]
fn import() {
    replay("import", gt_fuzz::import, seeds::import());
}

#[test]
fn imports_in_one_format() {
    replay("csv_import", gt_fuzz::csv_import, seeds::in_format(GraphFormat::Csv));
    replay("json_import", gt_fuzz::json_import, seeds::in_format(GraphFormat::Json));
    replay("dot_import", gt_fuzz::dot_import, seeds::in_format(GraphFormat::Dot));
    replay("gml_import", gt_fuzz::gml_import, seeds::in_format(GraphFormat::Gml));
}

#[test]
fn typed_import() {
    replay("typed_import", gt_fuzz::typed_import, seeds::typed_import());
}

#[test]
fn emf_import() {
    replay("emf_import", gt_fuzz::emf_import, seeds::emf_import());
}
