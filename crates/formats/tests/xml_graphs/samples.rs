//! Files that other tools wrote, and damaged ones.

use std::fs;
use std::path::Path;

use gt_formats::Text;
use gt_tests::{shared_data, tsv_rows};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::loading::import;
use crate::read;

/// Nodes, edges and relations.
fn counts(path: &Path) -> [u64; 3] {
    let (counts, _) = import(Text::decode(&fs::read(path).unwrap()).unwrap().as_str());
    [counts.nodes, counts.edges, counts.relations]
}

#[test]
fn samples_have_their_published_counts() {
    let Some(data) = shared_data() else { return };
    for folder in ["graphml", "gxl"].map(|it| data.join(it)) {
        for row in tsv_rows(&folder.join("expected.tsv")) {
            let expected = ["nodes", "edges", "rels"]
                .map(|name| row.get(name).map_or(0, |it| it.parse().unwrap()));
            assert_eq!(counts(&folder.join(&row["file"])), expected, "{}", row["file"]);
        }
    }
    let railway = |name: &str| counts(&data.join("train/graphml").join(name));
    assert_eq!(railway("railway-repair-1.graphml")[0], 741);
    assert_eq!(railway("railway-repair-1.graphml"), railway("railway-repair-1-tinkerpop.graphml"));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(7), cases: 1000, ..Default::default() })]

    #[test]
    fn damaged_files_are_read_or_refused_at_a_line(
        sample in 0..4_usize,
        at in 0.0..1.0_f64,
        removed in prop_oneof![0..40_usize, Just(usize::MAX)],
        inserted in "([<>/\"&%é:]|_x|<graph>|</node>|<rel>|<seq>){0,3}",
    ) {
        let [graphml, gxl] = crate::export::exports();
        let xml = [crate::graphml::YED, crate::gxl::NESTED, graphml, gxl][sample];
        let (before, after) = xml.split_at(xml.floor_char_boundary((xml.len() as f64 * at) as usize));
        let damaged = [before, &inserted, &after[after.floor_char_boundary(removed)..]].concat();
        if let Err(error) = read(&damaged, None, &mut |_| Ok(())) {
            prop_assert!(error.message.starts_with("line "));
        }
    }
}
