//! Logical decoding sees each row, however it was stored.

use gt_tests::{Cluster, ENGINES, literal, output_of};

use super::shop::{self, DAY, assert_whole, assert_working, contents, flush_wal};

#[test]
fn decoding_yields_the_committed_rows_and_no_others() {
    let cluster = Cluster::new(&["wal_level = logical"]);
    for engine in ENGINES {
        let db = shop::load_into(&cluster, engine);
        db.run(&format!("SELECT pg_create_logical_replication_slot('{engine}', 'test_decoding')"));
        let start = flush_wal(&db);
        db.run(&format!("BEGIN; SAVEPOINT morning; {DAY}; ROLLBACK TO morning; {DAY}; COMMIT"));
        shop::assert_stored_directly(&db, &start);
        let changes = db.rows(&format!(
            "SELECT substring(data, '^table (\\S+ \\w+)') AS change, count(*)
             FROM pg_logical_slot_get_changes('{engine}', NULL, NULL)
             WHERE data ~ '^table \\w+\\.(crate|customer|holds|item|ledger_matches|parcel_own):'
             GROUP BY 1 ORDER BY 1"
        ));
        let expected = [
            "crm.customer: UPDATE|20",
            "shop.crate: INSERT|2500",
            "shop.holds: DELETE|50",
            "shop.holds: INSERT|2500",
            "shop.item: DELETE|50",
            "shop.item: INSERT|2500",
            "shop.ledger_matches: INSERT|200",
            "shop.parcel_own: DELETE|50",
            "shop.parcel_own: INSERT|2500",
        ];
        assert_eq!(changes, expected);
    }
}

#[test]
fn a_subscriber_to_the_schemas_ends_with_the_same_graph() {
    let cluster =
        Cluster::on_loopback(&["wal_level = logical", "wal_retrieve_retry_interval = 50"]);
    for engine in ENGINES {
        let (original, name) = (shop::load_into(&cluster, engine), format!("{engine}_copy"));
        let dump = tempfile::NamedTempFile::new().unwrap();
        output_of(cluster.client("pg_dump").args([engine, "-Fc", "-f"]).arg(dump.path()));
        let copy = cluster.create_database(&name);
        output_of(cluster.client("pg_restore").args(["-d", &name]).arg(dump.path()));
        copy.run(&format!("SET search_path = shop, public; SET gt.engine = {engine}"));

        original.run("CREATE PUBLICATION shop FOR TABLES IN SCHEMA shop, crm");
        // A subscription that made the slot on its own server would wait for itself.
        original.run(&format!("SELECT pg_create_logical_replication_slot('{name}', 'pgoutput')"));
        copy.run(&format!(
            "CREATE SUBSCRIPTION {name} CONNECTION {} PUBLICATION shop
             WITH (create_slot = false, copy_data = false)",
            literal(&cluster.connection_string(engine))
        ));
        original.run("SELECT gt_run('Day; Hold{3}')");
        copy.wait_until("EXISTS (SELECT FROM purchase WHERE stage = 'HELD')");
        assert_eq!(contents(&copy), contents(&original));
        assert_whole(&copy);

        // Sequences are not replicated. The first rule moves this one past the ids that it meets.
        copy.run(&format!("DROP SUBSCRIPTION {name}"));
        copy.run(DAY);
        assert_working(&copy);
    }
}
