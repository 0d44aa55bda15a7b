//! Users' own functions, operators and types, which mean the same under any `search_path`.

use gt_tests::{TestDb, on_both_engines};

fn load(db: &TestDb) {
    db.run(
        "CREATE SCHEMA lib; CREATE SCHEMA shop; SET search_path = shop, lib, public;
         CREATE DOMAIN lib.cents AS int CHECK (VALUE >= 0);
         CREATE TYPE lib.size AS ENUM ('small', 'large');
         CREATE FUNCTION lib.twice(int) RETURNS int LANGUAGE sql IMMUTABLE RETURN 2 * $1;
         CREATE FUNCTION lib.near(int, int) RETURNS bool LANGUAGE sql IMMUTABLE RETURN abs($1 - $2) < 2;
         CREATE OPERATOR lib.<~> (FUNCTION = lib.near, LEFTARG = int, RIGHTARG = int)",
    );
    db.define(
        "node Item { price cents, size size, name text }
         rule Raise(about int default twice(5)) {
           match (i:Item) where i.price <~> about and i.size < 'large'
           set i.price = (twice(i.price) + 1)::cents, i.name = upper(i.name) }
         rule Refund { match (i:Item) set i.price = -1 }
         program RaiseNear(half int) { all Raise(about: twice(half)) }",
    );
    db.run("INSERT INTO item VALUES (1, 10, 'small', 'a'), (2, 11, 'large', 'b'), (3, 30, 'small', 'c')");
}

#[track_caller]
fn assert_meaning(db: &TestDb, path: &str) {
    // A new session has nothing cached from the path under which the rules were defined.
    let session = db.connect();
    session.run(&format!("SET search_path = {path}"));
    assert_eq!(session.rows("SELECT i FROM shop.raise"), ["1"], "{path}");
    assert_eq!(session.rows("SELECT public.gt_match('Raise', graph => 'shop')"), [r#"{"i": 1}"#]);
    for rewrite in ["gt_apply('Raise'", "gt_apply_all('Raise'", "gt_run('RaiseNear(half: 5)'"] {
        session.run(&format!("BEGIN; SELECT public.{rewrite}, graph => 'shop')"));
        let items = session.rows("SELECT price, name FROM shop.item ORDER BY id");
        assert_eq!(items, ["21|A", "11|b", "30|c"], "{rewrite} under {path}");
        session.run("ROLLBACK");
    }
    assert_eq!(session.sqlstate("SELECT public.gt_apply('Refund', graph => 'shop')"), "23514");
}

#[test]
fn a_rule_needs_nothing_on_the_callers_path() {
    on_both_engines(|db| {
        load(db);
        for path in ["shop, lib, public", "public", "''"] {
            assert_meaning(db, path);
        }
    });
}

#[test]
fn namesakes_on_the_callers_path_are_not_used() {
    on_both_engines(|db| {
        load(db);
        db.run(
            "CREATE SCHEMA other;
             CREATE DOMAIN other.cents AS int CHECK (false);
             CREATE TABLE other.item (id bigint);
             CREATE FUNCTION other.twice(int) RETURNS int LANGUAGE sql RETURN 0;
             CREATE FUNCTION other.upper(text) RETURNS text LANGUAGE sql RETURN 'wrong';
             CREATE FUNCTION other.zero(int, int) RETURNS int LANGUAGE sql RETURN 0;
             CREATE FUNCTION other.never(int, int) RETURNS bool LANGUAGE sql RETURN false;
             CREATE FUNCTION other.never(bigint, bigint) RETURNS bool LANGUAGE sql RETURN false;
             CREATE OPERATOR other.+ (FUNCTION = other.zero, LEFTARG = int, RIGHTARG = int);
             CREATE OPERATOR other.<~> (FUNCTION = other.never, LEFTARG = int, RIGHTARG = int);
             CREATE OPERATOR other.= (FUNCTION = other.never, LEFTARG = bigint, RIGHTARG = bigint)",
        );
        assert_meaning(db, "other, pg_catalog, lib, public");
    });
}

#[test]
fn a_replaced_function_takes_effect_and_its_error_is_kept() {
    on_both_engines(|db| {
        load(db);
        db.run("SELECT gt_apply('Raise')");
        db.run(
            "CREATE OR REPLACE FUNCTION lib.near(int, int) RETURNS bool LANGUAGE plpgsql
             AS $$ BEGIN RAISE 'too far' USING ERRCODE = 'U0002'; END $$",
        );
        let error = db.error("SELECT gt_apply('Raise')");
        assert_eq!((error.code().code(), error.message()), ("U0002", "too far"));
    });
}
