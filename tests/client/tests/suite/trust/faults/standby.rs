//! A streaming standby, from its base backup to its promotion.

use gt_tests::{Cluster, Connection, ENGINES};

use super::shop::{self, DAY, assert_whole, assert_working, contents, flush_wal};

const READS: [&str; 9] = [
    "gt_match('Hold')",
    "gt_match('Discard')",
    "gt_query('match (:Crate)-[h:holds]->(p:Parcel) where h.slot < 9 return p, p.size as size')",
    "gt_why_not('Discard', '{\"p\": 1}')",
    "gt_stats()",
    "gt_validate()",
    "gt_source()",
    "gt_draw('Hold')",
    "hold",
];

const EXPORT: &str = "SELECT md5(gt_export())";

const WRITES: [&str; 8] = [
    "gt_apply('Hold')",
    "gt_apply_all('Pack')",
    "gt_run('Day')",
    "gt_execute('create (:Room)')",
    "gt_define('node Van')",
    "gt_watch('Discard')",
    "gt_import_csv('Article', E'n\\n1')",
    "gt_clear()",
];

fn catch_up(copy: &Connection, original: &Connection) {
    copy.wait_until(&format!("pg_last_wal_replay_lsn() >= '{}'", flush_wal(original)));
}

fn assert_same_answers(copy: &Connection, original: &Connection) {
    for read in READS {
        let sql = format!("SELECT answer::text FROM {read} AS answer ORDER BY 1");
        assert_eq!(copy.rows(&sql), original.rows(&sql), "{read}");
    }
}

#[test]
fn a_standby_has_the_same_graph_serves_reads_and_takes_over() {
    // The standby stops if a page that it has replayed differs from the primary's.
    let primary = Cluster::new(&["wal_consistency_checking = 'heap2,btree,generic'"]);
    let standby = primary.standby();
    for engine in ENGINES {
        let start = flush_wal(&primary.connect("postgres"));
        let original = shop::load_into(&primary, engine);
        shop::assert_stored_directly(&original, &start);
        catch_up(&standby.connect("postgres"), &original);
        let copy = standby.connect(engine);
        assert_same_answers(&copy, &original);
        assert_eq!(copy.rows(EXPORT), original.rows(EXPORT));
        for write in WRITES {
            assert_eq!(copy.sqlstate(&format!("SELECT {write}")), "25006", "{write}");
        }

        // The standby's connection has the old definition in its cache.
        original.define("rule Discard { match (p:Parcel) where p.n % 70 = 0 delete p }");
        original.run(&format!("BEGIN; {DAY}; ROLLBACK"));
        original.run(DAY);
        catch_up(&copy, &original);
        assert_eq!(contents(&copy), contents(&original));
        assert_same_answers(&copy, &original);
        assert_whole(&copy);
        assert_ne!(copy.count("gt_explain('Hold')"), 0);
    }

    let copies = ENGINES.map(|engine| standby.connect(engine));
    // These have the graph in their cache from before the promotion.
    copies.iter().for_each(|copy| assert_ne!(copy.count("gt_match('Hold')"), 0));
    primary.stop_immediately();
    assert!(standby.connect("postgres").one::<bool>("SELECT pg_promote()"));
    for copy in &copies {
        assert_working(copy);
        copy.run("CALL audit.check_pages()");
    }
}
