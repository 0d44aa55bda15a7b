//! Who may watch, and with whose rights a watch is kept.

use gt_tests::{Connection, TestDb, on_both_engines};

use super::{assert_current, load_watched_network, set_timing, shown, watch};

struct Roles {
    owner: String,
    clerk: String,
}

/// Goes on as the owner of a watched network in `g`. Roles belong to the whole server, so these
/// live only in a transaction, which is never committed.
fn begin_as_owner(db: &TestDb) -> Roles {
    let [owner, clerk] = ["owner", "clerk"].map(|role| format!("{}_{role}", db.name()));
    db.run(&format!(
        "BEGIN; CREATE ROLE {owner}; CREATE ROLE {clerk}; CREATE SCHEMA g AUTHORIZATION {owner};
         GRANT USAGE ON SCHEMA g TO {clerk}; SET search_path = g, public; SET ROLE {owner}"
    ));
    load_watched_network(db);
    Roles { owner, clerk }
}

#[track_caller]
fn assert_denied(db: &Connection, sql: &str) {
    assert_eq!(db.sqlstate(&format!("SAVEPOINT try; {sql}")), "42501", "{sql}");
    db.run("ROLLBACK TO try");
}

#[test]
fn only_the_owner_of_the_graph_and_its_tables_begins_or_ends_a_watch() {
    let db = TestDb::new();
    let Roles { owner, clerk } = begin_as_owner(&db);
    db.define("pattern Junk { match (s:Scrap) }");
    db.run(&format!(
        "GRANT ALL ON ALL TABLES IN SCHEMA g TO {clerk}; GRANT ALL ON SCHEMA g TO {clerk};
         SET ROLE {clerk}"
    ));
    assert_denied(&db, "SELECT gt_watch('Junk')");
    assert_denied(&db, "SELECT gt_unwatch('Low')");

    db.run("RESET ROLE; SELECT gt_watch('Junk')");
    assert_eq!(
        db.rows("SELECT tableowner FROM pg_tables WHERE tablename = 'junk_matches'"),
        [&*owner]
    );
    db.run(&format!(
        "CREATE TABLE public.theirs (id int PRIMARY KEY); GRANT ALL ON theirs TO {owner};
         SET ROLE {owner}"
    ));
    db.define("node Theirs from table public.theirs  pattern Borrowed { match (t:Theirs) }");
    assert_denied(&db, "SELECT gt_watch('Borrowed')");
}

#[test]
fn a_writer_needs_no_rights_on_the_watch() {
    let db = TestDb::new();
    let Roles { owner, clerk } = begin_as_owner(&db);
    db.run(&format!(
        "CREATE TABLE log (who text);
         CREATE FUNCTION log() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
           INSERT INTO g.log VALUES (current_user);
           RETURN NULL;
         END $$;
         CREATE TRIGGER log AFTER INSERT ON Low_matches FOR EACH ROW EXECUTE FUNCTION log();
         GRANT INSERT ON host TO {clerk}; GRANT SELECT ON Low_matches TO {clerk};
         SET ROLE {clerk}; INSERT INTO host VALUES (5, 0)"
    ));
    assert_eq!(
        db.rows("SELECT current_user, current_setting('row_security')"),
        [format!("{clerk}|on")]
    );
    assert_eq!(shown(&db, "Low_matches"), "(1) (2) (5)");
    assert_denied(&db, "TABLE Load_matches");
    db.run(&format!("SET ROLE {owner}"));
    assert_eq!(db.rows("TABLE log"), [owner]);
    assert_current(&db, "the clerk's insert");
}

#[test]
fn a_writer_of_an_adopted_table_needs_no_rights_on_the_graph() {
    let db = TestDb::new();
    let Roles { owner, clerk } = begin_as_owner(&db);
    db.run(&format!(
        "RESET ROLE; CREATE TABLE public.note (id int PRIMARY KEY); ALTER TABLE note OWNER TO {owner};
         SET ROLE {owner}; GRANT INSERT ON note TO {clerk}; REVOKE ALL ON SCHEMA g FROM {clerk}"
    ));
    watch(&db, "node Note from table public.note  pattern Notes { match (n:Note) }");
    db.run(&format!("SET ROLE {clerk}; INSERT INTO note VALUES (1); SET ROLE {owner}"));
    assert_eq!(shown(&db, "Notes_matches"), "(1)");
}

#[test]
fn rules_need_no_rights_on_the_watch() {
    on_both_engines(|db| {
        let Roles { owner, clerk } = begin_as_owner(db);
        db.run(&format!(
            "GRANT ALL ON host, link, server_own, router_own, gt_graph, gt_ids TO {clerk};
             SET ROLE {clerk}; SELECT gt_run('Unlinked*'); SET ROLE {owner}"
        ));
        assert_eq!(db.count("link"), 4);
        assert_current(db, "the clerk's program");
    });
}

#[test]
fn the_watch_holds_the_rows_that_row_security_hides() {
    let db = TestDb::new();
    let Roles { owner, clerk } = begin_as_owner(&db);
    db.run(&format!(
        "ALTER TABLE link ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON link USING (src = trg);
         GRANT ALL ON ALL TABLES IN SCHEMA g TO {clerk}; GRANT ALL ON gt_ids TO {clerk};
         SET ROLE {clerk}; UPDATE host SET v = 35 WHERE id = 2"
    ));
    assert_eq!(shown(&db, "Load_matches"), "(1,35) (2,30) (3,) (4,)");
    // The clerk's rules see no link of hosts 1 and 2.
    assert_eq!(db.json("SELECT gt_run('Unlinked*')")["steps"], 4);
    db.run(&format!("SET ROLE {owner}"));
    assert_current(&db, "the clerk's writes");
    db.run("ALTER TABLE link FORCE ROW LEVEL SECURITY");
    assert_denied(&db, "UPDATE host SET v = 0");
}

#[test]
fn the_writers_settings_do_not_reach_the_watch() {
    let db = TestDb::new();
    let Roles { owner, clerk } = begin_as_owner(&db);
    watch(
        &db,
        "node Event { day date }  pattern Told { match (e:Event) return concat(e.day) as day }",
    );
    db.run(&format!(
        "GRANT ALL ON event TO {clerk}; SET ROLE {clerk}; SET DateStyle = German;
         INSERT INTO event VALUES (1, '2030-02-03')"
    ));
    assert_eq!(db.rows("SELECT day FROM event"), ["03.02.2030"]);
    db.run(&format!("SET ROLE {owner}"));
    assert_eq!(shown(&db, "Told_matches"), "(2030-02-03)");
}

#[test]
fn only_a_writer_may_call_gt_refresh() {
    let db = TestDb::new();
    let Roles { owner, clerk } = begin_as_owner(&db);
    set_timing(&db, "manual");
    db.run(&format!("GRANT SELECT ON ALL TABLES IN SCHEMA g TO {clerk}; SET ROLE {clerk}"));
    assert_denied(&db, "SELECT gt_refresh()");
    db.run(&format!("SET ROLE {owner}; GRANT UPDATE (v) ON host TO {clerk}; SET ROLE {clerk}"));
    db.run("UPDATE host SET v = 0; SELECT gt_refresh()");
    assert_current(&db, "the clerk's refresh");
}

#[test]
fn a_watch_stops_when_its_owner_may_no_longer_read_a_table() {
    let db = TestDb::new();
    let Roles { owner, clerk } = begin_as_owner(&db);
    db.run(&format!("RESET ROLE; CREATE TABLE public.note (id int PRIMARY KEY); ALTER TABLE note OWNER TO {owner}; SET ROLE {owner}"));
    watch(&db, "node Note from table public.note  pattern Notes { match (n:Note) }");
    db.run(&format!("RESET ROLE; ALTER TABLE note OWNER TO {clerk}; SET ROLE {clerk}; INSERT INTO note VALUES (1)"));
    assert!(super::said(&db).contains("may not read public.note"));
    db.run(&format!("GRANT SELECT ON note TO {owner}; SET ROLE {owner}; SELECT gt_refresh()"));
    assert_current(&db, "the grant");
}
