use std::fs;
use std::path::Path;

use gt_tests::{TestDb, literal, on_both_engines, shared_data};

use super::{assert_counts, define_example, load_example, run, try_run};

/// Each pattern, with what its repair must have made of the example's start graph.
const FAULTS: [(&str, &str); 6] = [
    (
        "ConnectedSegments",
        "connectsto WHERE (src, trg) = (11, 13) AND 12 NOT IN (SELECT id FROM trackelement)",
    ),
    ("PosLength", "segment WHERE id = 17 AND length = 41"),
    ("RouteSensor", "requires WHERE (src, trg) = (1, 5)"),
    ("SemaphoreNeighbor", "entry WHERE (src, trg) = (2, 4)"),
    ("SwitchMonitored", "monitoredby WHERE src = 18 AND trg NOT IN (5, 6, 7)"),
    ("SwitchSet", "switch WHERE id = 10 AND currentposition = 'STRAIGHT'"),
];

#[test]
fn each_repair_mends_its_fault_in_the_start_graph() {
    on_both_engines(|db| {
        load_example(db, "railway");
        for (pattern, repaired) in FAULTS {
            assert_counts(db, &[(pattern, 1), (repaired, 0)]);
            assert_eq!(run(db, &format!("Repair{pattern}*")), 1, "{pattern}");
            assert_counts(db, &[(pattern, 0), (repaired, 1)]);
        }
    });
}

#[test]
fn csv_model_has_the_published_match_counts() {
    let Some(data) = shared_data() else { return };
    let listing = fs::read_to_string(data.join("train/expected.tsv")).unwrap();
    let published: Vec<(&str, i64)> = listing
        .lines()
        .filter_map(|line| line.strip_prefix("csv/railway-repair-1-*.csv\t")?.split_once('\t'))
        .map(|(pattern, count)| (pattern, count.parse().unwrap()))
        .collect();
    assert_eq!(published.len(), FAULTS.len());

    on_both_engines(|db| {
        load_csv_model(db, &data);
        assert_counts(db, &published);
        for &(pattern, count) in &published {
            assert_eq!(db.count(&format!("gt_match('{pattern}')")), count, "{pattern}");
            assert_eq!(db.count(&format!("gt_match('Repair{pattern}')")), count, "{pattern}");
            assert_eq!(try_run(db, pattern)["ok"], count > 0, "{pattern}");
        }
    });
}

#[test]
fn each_repair_leaves_its_pattern_without_matches_in_the_csv_model() {
    let Some(data) = shared_data() else { return };
    on_both_engines(|db| {
        load_csv_model(db, &data);
        for (pattern, _) in FAULTS {
            db.run("BEGIN");
            let matches = db.count(pattern);
            // One rewrite may mend several matches.
            let steps = run(db, &format!("Repair{pattern}*"));
            assert!((matches.min(1)..=matches).contains(&steps), "{pattern}: {steps} steps");
            assert_eq!(db.count(pattern), 0, "{pattern}");
            db.run("ROLLBACK");
        }
        run(db, "Repair");
        assert_counts(db, &FAULTS.map(|(pattern, _)| (pattern, 0)));
    });
}

fn load_csv_model(db: &TestDb, data: &Path) {
    define_example(db, "railway");
    let directory = literal(data.join("train/csv").to_str().unwrap());
    let script = include_str!("../../../../../examples/railway/load.psql");
    db.psql(&format!("\\cd {directory}\n{script}"));
}
