//! Logical decoding sees each row, however it was stored.

use gt_tests::{Cluster, Connection, ENGINES, literal, output_of};

use super::shop::{self, DAY, assert_whole, assert_working, contents, flush_wal};

const CHANGES_OF_A_DAY: [&str; 9] = [
    "crm.customer: UPDATE|20",
    "shop.crate: INSERT|2000",
    "shop.holds: DELETE|40",
    "shop.holds: INSERT|2000",
    "shop.item: DELETE|40",
    "shop.item: INSERT|2000",
    "shop.ledger_matches: INSERT|60",
    "shop.parcel_own: DELETE|40",
    "shop.parcel_own: INSERT|2000",
];

/// Restores a dump of the engine's database as `name`, which then subscribes to it under that name.
fn subscriber(cluster: &Cluster, engine: &str, name: &str) -> Connection {
    let dump = tempfile::NamedTempFile::new().unwrap();
    output_of(cluster.client("pg_dump").args([engine, "-Fc", "-Z0", "-f"]).arg(dump.path()));
    let copy = cluster.create_database(name);
    output_of(cluster.client("pg_restore").args(["-d", name]).arg(dump.path()));
    copy.run(&format!("SET search_path = shop, public; SET gt.engine = {engine}"));

    let original = cluster.connect(engine);
    original.run("CREATE PUBLICATION shop FOR TABLES IN SCHEMA shop, crm");
    // A subscription that made the slot on its own server would wait for itself.
    original.run(&format!("SELECT pg_create_logical_replication_slot('{name}', 'pgoutput')"));
    copy.run(&format!(
        "CREATE SUBSCRIPTION {name} CONNECTION {} PUBLICATION shop
         WITH (create_slot = false, copy_data = false)",
        literal(&cluster.connection_string(engine))
    ));
    copy
}

#[test]
fn decoding_yields_the_committed_rows_and_a_subscriber_ends_with_the_same_graph() {
    let cluster =
        Cluster::on_loopback(&["wal_level = logical", "wal_retrieve_retry_interval = 50"]);
    for engine in ENGINES {
        let (db, name) = (shop::load_into(&cluster, engine), format!("{engine}_copy"));
        let copy = subscriber(&cluster, engine, &name);
        db.run(&format!("SELECT pg_create_logical_replication_slot('{engine}', 'test_decoding')"));
        let start = flush_wal(&db);
        db.run(&format!("BEGIN; SAVEPOINT morning; {DAY}; ROLLBACK TO morning; {DAY}; COMMIT"));
        shop::assert_stored_directly(&db, &start);
        let changes = db.rows(&format!(
            r"SELECT substring(data, '^table (\S+ \w+)') AS change, count(*)
              FROM pg_logical_slot_get_changes('{engine}', NULL, NULL)
              WHERE data ~ '^table \w+\.(crate|customer|holds|item|ledger_matches|parcel_own):'
              GROUP BY 1 ORDER BY 1"
        ));
        assert_eq!(changes, CHANGES_OF_A_DAY);

        db.run("SELECT gt_run('Hold{3}')");
        copy.wait_until("EXISTS (SELECT FROM purchase WHERE stage = 'HELD')");
        assert_eq!(contents(&copy), contents(&db));
        assert_whole(&copy);

        // Sequences are not replicated. The first rule moves this one past the ids that it meets.
        copy.run(&format!("DROP SUBSCRIPTION {name}"));
        copy.run(DAY);
        assert_working(&copy);
    }
}
