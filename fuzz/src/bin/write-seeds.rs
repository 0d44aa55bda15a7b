//! Writes each target's seeds into a folder of its name, inside the given one.

use std::path::PathBuf;
use std::{env, fs, io};

use gt_formats::GraphFormat;
use gt_fuzz::seeds;

fn main() -> io::Result<()> {
    let corpus = PathBuf::from(env::args_os().nth(1).expect("usage: write-seeds FOLDER"));
    for (target, seeds) in [
        ("source", seeds::source()),
        ("body", seeds::body()),
        ("emf_import", seeds::emf_import()),
        ("henshin_import", seeds::henshin_import()),
        ("import", seeds::import()),
        ("csv_import", seeds::in_format(GraphFormat::Csv)),
        ("json_import", seeds::in_format(GraphFormat::Json)),
        ("dot_import", seeds::in_format(GraphFormat::Dot)),
        ("gml_import", seeds::in_format(GraphFormat::Gml)),
        ("typed_import", seeds::typed_import()),
    ] {
        let folder = corpus.join(target);
        fs::create_dir_all(&folder)?;
        for (number, seed) in seeds.iter().enumerate() {
            fs::write(folder.join(format!("seed-{number}")), seed)?;
        }
    }
    Ok(())
}
