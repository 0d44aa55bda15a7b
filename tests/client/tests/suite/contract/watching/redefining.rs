//! What the user has put on a watch's table stays through a redefinition, where it can.

use gt_tests::{Connection, TestDb};

use super::{assert_current, assert_follows, said, set_timing, watch, watched_network};
use crate::contract::fixtures::{columns, refused};

fn returning(db: &Connection, outputs: &str) {
    db.define(&format!("pattern Late {{ match (t:Task) where t.due < 0 return {outputs} }}"));
}

fn furnished() -> TestDb {
    let db = TestDb::new();
    watch(
        &db,
        "node Task { due int, title text }  pattern Late { match (t:Task) where t.due < 0 return t, t.due, t.title }",
    );
    db.run(
        "INSERT INTO task VALUES (1, -1, 'a'), (2, -2, 'b'), (3, 3, 'c');
         CREATE TABLE log (what text);
         CREATE FUNCTION log() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
           INSERT INTO log VALUES (TG_NAME || ' ' || TG_OP);
           RETURN NULL;
         END $$;
         CREATE INDEX by_title ON Late_matches (lower(title)) WHERE t > 0;
         CREATE INDEX by_due ON Late_matches (due);
         ALTER TABLE Late_matches ADD CONSTRAINT once UNIQUE (t);
         CREATE TRIGGER each AFTER INSERT OR DELETE ON Late_matches FOR EACH ROW EXECUTE FUNCTION log();
         CREATE TRIGGER far AFTER INSERT ON Late_matches FOR EACH ROW WHEN (NEW.due < -5) EXECUTE FUNCTION log();
         ALTER TABLE Late_matches DISABLE TRIGGER far;
         GRANT SELECT ON Late_matches TO pg_monitor;
         GRANT SELECT (due) ON Late_matches TO PUBLIC",
    );
    db
}

fn furniture(db: &Connection) -> Vec<String> {
    db.rows(
        "SELECT indexdef FROM pg_indexes WHERE tablename = 'late_matches' AND indexdef NOT LIKE '%hash_record%'
         UNION ALL SELECT pg_get_triggerdef(oid) || tgenabled::text FROM pg_trigger WHERE tgrelid = 'late_matches'::regclass
         UNION ALL SELECT conname FROM pg_constraint WHERE conrelid = 'late_matches'::regclass AND contype = 'u'
         UNION ALL SELECT oid || relacl::text FROM pg_class WHERE relname = 'late_matches'
         UNION ALL SELECT attname || attacl::text FROM pg_attribute
           WHERE attrelid = 'late_matches'::regclass AND attacl IS NOT NULL AND NOT attisdropped
         ORDER BY 1",
    )
}

#[test]
fn all_stays_when_columns_are_added_moved_or_widened() {
    let db = furnished();
    let before = furniture(&db);
    for outputs in [
        "t, t.due, t.title, 1 as one",
        "2 as two, t, t.due, t.title",
        "t.title, t.due, t",
        "t.title, t.due::bigint as due, t",
    ] {
        returning(&db, outputs);
        assert_eq!(columns(&db, "Late_matches"), columns(&db, "Late"));
        assert_eq!(furniture(&db), before, "{outputs}");
        assert_follows(&db, &["UPDATE task SET due = due - 1"]);
        assert!(!said(&db).contains("dropped"));
    }
}

#[test]
fn rows_that_only_change_their_order_of_columns_fire_no_trigger() {
    let db = furnished();
    returning(&db, "t.title, t");
    assert_current(&db, "the redefinition");
    assert_eq!(db.count("log"), 0);
}

#[test]
fn what_must_go_is_named() {
    let db = furnished();
    returning(&db, "t, t.title");
    let said = said(&db);
    for (name, is_dropped) in
        [("by_due", true), ("far", true), ("(due)", true), ("by_title", false), ("once", false)]
    {
        assert_eq!(said.contains(name), is_dropped, "{name} in {said}");
        assert_eq!(furniture(&db).concat().contains(name), !is_dropped, "{name}");
    }
}

#[test]
fn rows_that_cannot_be_cast_are_replaced() {
    let db = furnished();
    returning(&db, "t, t.due, t.due > 0 as title");
    assert!(said(&db).contains("by_title"));
    assert_current(&db, "the redefinition");
    let log = db.rows("SELECT what, count(*) FROM log GROUP BY 1 ORDER BY 1");
    assert_eq!(log, ["each DELETE|2", "each INSERT|2"]);
}

#[test]
fn a_users_view_allows_only_changes_that_leave_its_columns_alone() {
    let db = furnished();
    db.run("CREATE VIEW mine AS SELECT due FROM Late_matches");
    returning(&db, "t, t.due");
    refused(&db, "SELECT gt_define('pattern Late { match (t:Task) }')", "mine");
    assert_eq!(db.count("mine"), 2);
}

#[test]
fn redefining_something_else_leaves_a_watch_alone() {
    let db = watched_network();
    set_timing(&db, "manual");
    db.run("UPDATE host SET v = 0");
    let state =
        || db.rows("SELECT 'gt_watch_low'::regclass::oid, xmin, * FROM Low_matches ORDER BY h");
    let before = state();
    for source in [
        "pattern Other { match (s:Scrap) }",
        "pattern Uphill { match (a)-[:link]->(b) }",
        "node Scrap { v bigint }",
        "node Host { v int, name text }",
    ] {
        db.define(source);
        assert_eq!(state(), before, "{source}");
    }
    db.run("SELECT gt_drop('Other'); SELECT gt_refresh()");
    assert_current(&db, "gt_refresh");
}

#[test]
fn all_stays_when_no_cast_leads_to_the_new_type() {
    let db = furnished();
    let before = furniture(&db);
    returning(&db, "t, t.due, t.title, 1 as code");
    returning(&db, "t, t.due, t.title, md5(t.title)::uuid as code");
    assert_current(&db, "the redefinition");
    assert_eq!(furniture(&db), before);
}

#[test]
fn policies_stay_and_a_restrictive_one_is_never_dropped() {
    let db = furnished();
    db.run(
        "CREATE POLICY near ON Late_matches FOR SELECT TO pg_monitor, pg_signal_backend USING (due > -5);
         CREATE POLICY named ON Late_matches AS RESTRICTIVE USING (title <> '') WITH CHECK (t > 0)",
    );
    let policies = || db.rows("SELECT * FROM pg_policies ORDER BY policyname");
    let before = policies();
    returning(&db, "1 as one, t.title, t.due, t");
    assert_eq!(policies(), before);
    refused(&db, "SELECT gt_define('pattern Late { match (t:Task) }')", "named");
    assert_eq!(policies(), before);
}
