//! The user's constraints, triggers, privileges and row security.

use gt_tests::TestDb;

use super::{found, in_shop, rows, shop, snapshot, step};
use crate::contract::fixtures::run;

const SPEND: &str =
    "rule Spend { match (c:customer) where c.credit > 0 set c.credit = c.credit - 1 }";

/// Runs `test` as a role with all rights in the graph, and `rights` on the shop. Roles belong to the
/// whole server, so this one lives only in a transaction.
fn as_clerk(db: &TestDb, rights: &str, test: impl Fn()) {
    let clerk = format!("{}_clerk", db.name());
    db.run(&format!(
        "BEGIN; CREATE ROLE {clerk}; GRANT USAGE ON SCHEMA g TO {clerk};
         GRANT ALL ON ALL TABLES IN SCHEMA g TO {clerk}; GRANT ALL ON ALL SEQUENCES IN SCHEMA g TO {clerk};
         GRANT {rights} ON ALL TABLES IN SCHEMA public TO {clerk}; SET LOCAL ROLE {clerk}"
    ));
    test();
    db.run("ROLLBACK");
}

#[test]
fn a_constraint_fails_with_its_own_error_and_nothing_is_lost() {
    in_shop(|db| {
        let before = snapshot(db);
        let error =
            db.error(step(db, "match (c:customer)-[t:tagged]->() delete t set c.credit = -1"));
        assert_eq!((error.code().code(), error.constraint()), ("23514", Some("no_debt")));
        assert_eq!(db.sqlstate(step(db, "create (:tag {code: 'vip'})")), "23505");
        assert_eq!(snapshot(db), before);
    });
}

#[test]
fn a_trigger_sees_every_step_and_may_refuse_one() {
    let db = shop();
    db.define(SPEND);
    db.run(
        "CREATE FUNCTION public.guard() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
           IF NEW.credit < 8 THEN RAISE 'too low' USING ERRCODE = 'U0001', HINT = 'ask Mia'; END IF;
           NEW.name = NEW.name || '!';
           RETURN NEW;
         END $$;
         CREATE TRIGGER guard BEFORE UPDATE ON customer FOR EACH ROW EXECUTE FUNCTION guard()",
    );
    assert_eq!(run(&db, "Spend(c: 1){2}")["engine"], "sql");
    let error = db.error("SELECT gt_run('Spend*')");
    assert_eq!((error.code().code(), error.message()), ("U0001", "too low"));
    assert_eq!(error.hint(), Some("ask Mia"));
    assert_eq!(rows(&db, "SELECT name, credit FROM customer"), "Ada!!|8 Ben|10 Cy|10");
    db.run("SET gt.engine = memory");
    assert_eq!(db.sqlstate("SELECT gt_run('Spend')"), "0A000");
}

#[test]
fn privileges_apply() {
    in_shop(|db| {
        db.define(SPEND);
        as_clerk(db, "SELECT", || {
            assert_eq!((db.count("Spend"), db.count("gt_match('Spend')")), (3, 3));
            assert_eq!(db.sqlstate("SELECT gt_run('Spend')"), "42501");
        });
        for read in ["TABLE Spend", "SELECT gt_match('Spend')"] {
            as_clerk(db, "INSERT", || assert_eq!(db.sqlstate(read), "42501", "{read}"));
        }
        as_clerk(db, "SELECT, UPDATE", || assert_eq!(run(db, "Spend*")["steps"], 30));
    });
}

#[test]
fn row_security_hides_rows_and_checks_new_ones() {
    let db = shop();
    db.define(SPEND);
    db.run(
        "ALTER TABLE customer ENABLE ROW LEVEL SECURITY;
         CREATE POLICY own ON customer USING (rep_id = 2) WITH CHECK (credit > 5)",
    );
    as_clerk(&db, "ALL", || {
        assert_eq!(rows(&db, "TABLE Spend"), "1");
        assert_eq!(found(&db, "match (s:sale)-[:customer]->() return s as v"), "1");
        assert_eq!(db.one::<i64>("SELECT gt_apply_all('Spend')"), 1);
        assert_eq!(db.sqlstate("SELECT gt_run('Spend*')"), "42501");
    });
    as_clerk(&db, "ALL", || {
        assert_eq!(db.sqlstate("SET LOCAL gt.engine = memory; SELECT gt_run('Spend')"), "0A000");
    });
}
