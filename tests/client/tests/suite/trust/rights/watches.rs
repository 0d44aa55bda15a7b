//! A writer sets the owner's watches going, and has no say in what they run.

use gt_tests::{Connection, TestDb};

use super::Role;

/// The owner's trigger notes each overdrawn account in `audit`, without naming its schema.
fn load_bank<'a>(db: &'a TestDb) -> (Role<'a>, Connection) {
    db.define(
        "node Account { balance int }  pattern Overdrawn { match (a:Account) where a.balance < 0 }",
    );
    let teller = Role::new(db, "teller");
    db.run(&format!(
        "SELECT gt_watch('Overdrawn');
         CREATE TABLE audit (account bigint);
         CREATE DOMAIN account_number AS bigint;
         CREATE FUNCTION audit() RETURNS trigger LANGUAGE plpgsql AS 'DECLARE n account_number := NEW.a;
           BEGIN INSERT INTO audit VALUES (n); RETURN NULL; END';
         CREATE TRIGGER audit AFTER INSERT ON overdrawn_matches FOR EACH ROW EXECUTE FUNCTION audit();
         GRANT INSERT ON account TO {teller}"
    ));
    let session = teller.connect();
    (teller, session)
}

const OVERDRAW: &str = "INSERT INTO account VALUES (1, -5)";

#[test]
fn a_temporary_relation_does_not_stand_in_for_the_owners() {
    for planted in [
        "CREATE TEMP TABLE audit (account bigint, who text DEFAULT current_user)",
        "CREATE TEMP TABLE mine (account bigint, who text DEFAULT current_user);
         CREATE TEMP VIEW audit AS TABLE mine",
    ] {
        let db = TestDb::new();
        let (_teller, session) = load_bank(&db);
        session.run(planted);
        session.run(OVERDRAW);
        assert_eq!(session.count("pg_temp.audit"), 0, "{planted}");
        assert_eq!(db.count("audit"), 1, "{planted}");
    }
}

#[test]
fn a_temporary_relation_is_refused_where_the_owners_is_not_on_the_path() {
    let db = TestDb::new();
    let (_teller, session) = load_bank(&db);
    db.run("CREATE SCHEMA elsewhere; ALTER TABLE audit SET SCHEMA elsewhere");
    session.run("CREATE TEMP TABLE audit (account bigint, who text DEFAULT current_user)");
    assert_eq!(session.sqlstate(OVERDRAW), "42501");
    assert_eq!(session.count("pg_temp.audit"), 0);
}

#[test]
fn a_temporary_domain_is_refused() {
    let db = TestDb::new();
    let (_teller, session) = load_bank(&db);
    session.run("CREATE DOMAIN pg_temp.account_number AS bigint CHECK (current_user <> '')");
    assert_eq!(session.sqlstate(OVERDRAW), "42501");
    session.run("DROP DOMAIN pg_temp.account_number");
    session.run(OVERDRAW);
    assert_eq!(db.count("audit"), 1);
}

#[test]
fn a_command_is_refused_only_if_it_names_a_temporary_table() {
    let db = TestDb::new();
    let (_teller, session) = load_bank(&db);
    db.run(
        "CREATE TABLE cache (n int);
         CREATE FUNCTION flush() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN TRUNCATE Cache; RETURN NULL; END';
         CREATE TRIGGER flush AFTER INSERT ON overdrawn_matches FOR EACH ROW EXECUTE FUNCTION flush()",
    );
    session.run("CREATE DOMAIN pg_temp.code AS int; CREATE TEMP TABLE cached (n pg_temp.code)");
    session.run(OVERDRAW);
    session.run("CREATE TEMP TABLE cache (n int); INSERT INTO cache VALUES (1)");
    session.try_rows("INSERT INTO account VALUES (2, -5)").ok();
    assert_eq!(session.count("pg_temp.cache"), 1);
}

#[test]
fn an_import_may_come_from_a_temporary_table() {
    let db = TestDb::new();
    let (_teller, session) = load_bank(&db);
    session.run("CREATE TEMP TABLE staged AS SELECT n, -n AS balance FROM generate_series(1, 3) n");
    session.run("INSERT INTO account TABLE staged");
    assert_eq!(db.count("audit"), 3);
}

#[test]
fn a_stranger_cannot_lock_the_graph_with_its_trigger() {
    let db = TestDb::new();
    let (_teller, _) = load_bank(&db);
    let stranger = Role::new(&db, "stranger");
    db.run(&format!("CREATE SCHEMA yard AUTHORIZATION {stranger}"));
    let session = stranger.connect();
    session.run("CREATE TABLE yard.pile (n int); CREATE VIEW yard.heap AS TABLE yard.pile");
    for relation in ["yard.pile", "yard.heap"] {
        session.run(&format!(
            "CREATE TRIGGER gt_watch BEFORE INSERT ON {relation} FOR EACH STATEMENT
             WHEN ('public.gt_catalog'::regclass IS NOT NULL) EXECUTE FUNCTION gt_watch_trigger()"
        ));
    }
    session.run("BEGIN");
    session.try_rows("INSERT INTO yard.heap VALUES (1)").ok();
    db.run(&format!("SET lock_timeout = '5s'; {OVERDRAW}"));
    session.run("ROLLBACK");
    assert_eq!(db.count("overdrawn_matches"), 1);
}
