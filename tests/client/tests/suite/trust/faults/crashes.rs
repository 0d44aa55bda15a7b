//! Immediate stops. Pages that were only in shared memory come back from the WAL.

use std::process::Stdio;

use gt_tests::{Cluster, ENGINES};

use super::gates;
use super::shop::{self, DAY, assert_whole, assert_working, contents, flush_wal};

/// No page is written before the stop.
const SETTINGS: [&str; 3] =
    ["bgwriter_lru_maxpages = 0", "checkpoint_timeout = 1h", "autovacuum = off"];

fn crash_and_recover(cluster: &Cluster) {
    let recoveries = || cluster.log().matches("redo done at").count();
    let before = recoveries();
    cluster.stop_immediately();
    cluster.start();
    assert_eq!(recoveries(), before + 1);
}

#[test]
fn a_stop_in_mid_store_leaves_the_graph_as_it_was() {
    let cluster = Cluster::new(&SETTINGS);
    for engine in ENGINES {
        let db = shop::load_into(&cluster, engine);
        gates::install(&db);
        let size = "SELECT pg_relation_size('holds')";
        let (before, size_before) = (contents(&db), db.one::<i64>(size));
        db.run("CHECKPOINT");
        let start = flush_wal(&db);

        gates::close(&db, "holds");
        let mut writer = cluster.client("psql");
        writer.args(["-X", "-d", engine, "-c", DAY]).stderr(Stdio::null());
        let mut writer = writer.spawn().unwrap();
        gates::wait_for_arrival(&db);
        shop::assert_stored_directly(&db, &start);
        assert!(db.one::<i64>(size) > size_before, "no edge is stored yet");
        crash_and_recover(&cluster);
        assert!(!writer.wait().unwrap().success());

        let db = cluster.connect(engine);
        assert_eq!(contents(&db), before);
        assert_working(&db);
        assert_whole(&db);
    }
}

#[test]
fn a_stop_just_after_a_commit_loses_nothing() {
    // At this level, the transaction that makes and first fills the tables writes no WAL for them.
    let minimal = ["wal_level = minimal", "max_wal_senders = 0", "wal_skip_threshold = 0"];
    let cluster = Cluster::new(&[SETTINGS, minimal].concat());
    let committed = ENGINES.map(|engine| {
        let db = shop::load_into(&cluster, engine);
        let start = flush_wal(&db);
        db.run(DAY);
        shop::assert_stored_directly(&db, &start);
        contents(&db)
    });
    crash_and_recover(&cluster);
    for (engine, committed) in ENGINES.into_iter().zip(committed) {
        let db = cluster.connect(engine);
        assert_eq!(contents(&db), committed);
        assert_whole(&db);
        assert_working(&db);
    }
}
