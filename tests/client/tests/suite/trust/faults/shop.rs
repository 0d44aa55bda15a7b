//! The graph of tests/shop, and the checks on it.

use gt_tests::{Cluster, Connection};

const SHOP: &str = include_str!("../../../../../shop/shop.sql");
pub const AUDIT: &str = include_str!("../../../../../shop/audit.sql");

pub const DAY: &str = "SELECT gt_run('Day')";

/// Articles enough for several batches of rows, and several leaves of each index.
pub const LARGE: u32 = 2000;
pub const SMALL: u32 = 100;

pub fn load(db: &Connection, articles: u32) {
    db.run(AUDIT);
    db.run(&format!("SET shop.articles = {articles}"));
    db.run(SHOP);
}

/// A large one, in a database that is named after the engine.
pub fn load_into(cluster: &Cluster, engine: &str) -> Connection {
    cluster.create_database(engine).run(&format!(
        "ALTER DATABASE {engine} SET gt.engine = {engine};
         ALTER DATABASE {engine} SET search_path = shop, public;
         CREATE EXTENSION pg_walinspect"
    ));
    let db = cluster.connect(engine);
    load(&db, LARGE);
    db
}

#[track_caller]
pub fn contents(db: &Connection) -> Vec<String> {
    db.rows("SELECT audit.contents()")
}

#[track_caller]
pub fn objects(db: &Connection) -> Vec<String> {
    db.rows("SELECT audit.objects()")
}

#[track_caller]
pub fn assert_whole(db: &Connection) {
    db.run("CALL audit.check_whole()");
}

#[track_caller]
pub fn assert_working(db: &Connection) {
    db.run("CALL audit.check_working()");
}

/// The end of the WAL, all of which is then on disk, even that of open transactions.
pub fn flush_wal(db: &Connection) -> String {
    db.run("SELECT pg_logical_emit_message(true, 'flush', '')");
    db.one("SELECT pg_current_wal_flush_lsn()::text")
}

/// Since that place in the WAL, rows were stored in batches, and gt wrote no page by itself.
#[track_caller]
pub fn assert_stored_directly(db: &Connection, since: &str) {
    let until = flush_wal(db);
    let kinds = db.rows(&format!(
        "SELECT DISTINCT record_type FROM pg_get_wal_records_info('{since}', '{until}')
         WHERE record_type IN ('Generic', 'MULTI_INSERT+INIT') ORDER BY 1"
    ));
    assert_eq!(kinds, ["MULTI_INSERT+INIT"]);
}
