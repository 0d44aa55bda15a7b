//! Every way of changing gt's own tables.

use gt_tests::{TestDb, literal, on_both_engines};

use super::{
    CHECKS, assert_current, assert_follows, load_watched_network, shown, watch, watched_network,
};
use crate::contract::fixtures::{call, load_network, run};

#[test]
fn plain_statements_are_followed() {
    let db = watched_network();
    assert_eq!(shown(&db, "Low_matches"), "(1) (2)");
    assert_eq!(shown(&db, "Load_matches"), "(1,20) (2,30) (3,) (4,)");
    assert_follows(
        &db,
        &[
            "INSERT INTO host VALUES (5, 1), (6, 60)",
            "INSERT INTO link VALUES (201, 5, 6, 1), (202, 5, 6, 1), (203, 6, 6, 2)",
            "UPDATE host SET v = 100 - v",
            "UPDATE host SET v = NULL WHERE id = 6",
            "UPDATE link SET src = trg, trg = src",
            "UPDATE link SET w = 9",
            "UPDATE host SET id = 7 WHERE id = 4",
            "INSERT INTO host VALUES (1, 0), (8, 0) ON CONFLICT (id) DO UPDATE SET v = excluded.v",
            "MERGE INTO host USING (VALUES (1, 99), (8, NULL), (9, 3)) AS given (id, v)
               ON host.id = given.id
             WHEN MATCHED AND given.v IS NULL THEN DELETE
             WHEN MATCHED THEN UPDATE SET v = given.v
             WHEN NOT MATCHED THEN INSERT VALUES (given.id, given.v)",
            "DELETE FROM link WHERE src = 6",
            "DELETE FROM host WHERE id = 2",
            "SET session_replication_role = replica; INSERT INTO link VALUES (204, 9, 1, 0);
             RESET session_replication_role",
            "TRUNCATE link",
            "TRUNCATE host CASCADE",
        ],
    );
}

#[test]
fn copy_is_followed() {
    let db = watched_network();
    db.psql(
        "COPY host FROM STDIN;\n5\t1\n6\t60\n\\.
         COPY server (id, v) FROM STDIN;\n7\t2\n\\.
         COPY link FROM STDIN;\n201\t5\t6\t1\n202\t7\t5\t1\n\\.\n",
    );
    assert_eq!(shown(&db, "Low_matches"), "(1) (2) (5) (7)");
    assert_current(&db, "COPY");
}

#[test]
fn statements_on_several_tables_are_followed() {
    let db = watched_network();
    db.run(
        "CREATE FUNCTION link_back() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
           INSERT INTO link VALUES (NEW.id + 1000, NEW.trg, NEW.src);
           BEGIN
             UPDATE host SET v = 0;
             RAISE division_by_zero;
           EXCEPTION WHEN division_by_zero THEN NULL; END;
           RETURN NULL;
         END $$;
         CREATE TRIGGER link_back AFTER INSERT ON alias FOR EACH ROW EXECUTE FUNCTION link_back()",
    );
    assert_follows(
        &db,
        &[
            "WITH new AS (INSERT INTO host VALUES (5, 1) RETURNING id)
             INSERT INTO link SELECT 201, id, 4 FROM new",
            "WITH gone AS (DELETE FROM link WHERE src = 1), low AS (UPDATE host SET v = 2 WHERE id = 3)
             INSERT INTO link VALUES (202, 3, 1)",
            "WITH one AS (UPDATE host SET v = 70 WHERE id = 1) UPDATE host SET v = 3 WHERE id = 4",
            "WITH gone AS (DELETE FROM host WHERE id = 5) DELETE FROM link WHERE src = 2",
            "INSERT INTO alias VALUES (301, 1, 2), (302, 2, 4)",
            "SELECT gt_execute('match (a:Host {v: 20}), (b:Host {v: 70}) create (a)-[:alias]->(b)')",
        ],
    );
}

#[test]
fn rules_and_programs_are_followed() {
    on_both_engines(|db| {
        load_watched_network(db);
        let execute = |body| call("gt_execute", body);
        assert_follows(
            db,
            &[
                "SELECT gt_apply('Unlinked')",
                "SELECT gt_apply_all('Unlinked')",
                &execute("create (:Server {v: 1})-[:link {w: 1}]->(:Router {v: 2})"),
                &execute("match (a:Host {v: 10}), (b:Host {v: 30}) set a.v = b.v, b.v = a.v"),
                &execute("match (a:Host {v: 20}), (b:Host {v: 40}) merge a into b"),
                &execute("match (h:Host) foreach { match (h)-[l:link]->() delete l }"),
                "SELECT gt_run('Unlinked; (Unlinked; fail)?; not (Unlinked*; fail)')",
                "SELECT gt_trace('Unlinked*')",
                &execute("match (h:Server) delete h"),
                "SELECT gt_clear()",
            ],
        );
    });
}

#[test]
fn imports_are_followed() {
    let file = watched_network().one::<String>("SELECT gt_export('json')");
    let db = TestDb::new();
    load_network(&db, 0);
    watch(&db, CHECKS);
    let import = call("gt_import", &file);
    let hosts = format!("SELECT gt_import_csv('Server', {})", literal("id,v\n900,1\n901,90\n"));
    let links = format!("SELECT gt_import_csv('link', {})", literal("src,trg\n900,901\n"));
    assert_follows(&db, &[&import, &import, &hosts, &links]);
}

#[test]
fn large_changes_are_followed() {
    on_both_engines(|db| {
        load_watched_network(db);
        db.run("INSERT INTO host SELECT n, n % 50 FROM generate_series(1001, 1600) n");
        assert_current(db, "a large insert");
        assert_eq!(run(db, "all Unlinked")["steps"], 602);
        assert_follows(db, &["UPDATE host SET v = v + 5", "DELETE FROM host WHERE id % 2 = 0"]);
    });
}

#[test]
fn a_rollback_takes_the_watch_back() {
    on_both_engines(|db| {
        load_watched_network(db);
        let before = assert_current(db, "the setup");
        db.run("BEGIN");
        assert_follows(db, &["SAVEPOINT s; SELECT gt_run('Unlinked*')", "ROLLBACK TO s"]);
        assert_follows(db, &["DELETE FROM host WHERE id = 2", "ROLLBACK"]);
        db.run("ALTER TABLE Low_matches ADD CHECK (h <> 4)");
        assert_eq!(db.sqlstate("UPDATE host SET v = 0"), "23514");
        assert_eq!(db.sqlstate("SELECT gt_execute('match (h:Host) set h.v = 0')"), "23514");
        assert_eq!(assert_current(db, "an error"), before);
        assert_follows(db, &["UPDATE host SET v = 0 WHERE id = 3"]);
    });
}
