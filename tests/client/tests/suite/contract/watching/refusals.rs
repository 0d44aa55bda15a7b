//! What cannot be watched, and calls that make no sense.

use gt_tests::{Connection, TestDb};

use super::{assert_follows, make_tables, tables_with_triggers, watch, watched_network};
use crate::contract::fixtures::{call, exists, refused};

const EVENTS: &str = "node Event { day date, at timestamptz, who text, n int }";

/// Defines the source, whose pattern `P` must then be refused, and leave nothing behind.
#[track_caller]
fn assert_unwatchable(db: &Connection, source: &str, reason: &str) {
    db.define(source);
    let error = refused(db, &format!("SELECT gt_watch('P') /* {source} */"), reason);
    assert_eq!(error.code().code(), "0A000", "{source}");
    assert!(!exists(db, "p_matches") && tables_with_triggers(db).is_empty(), "{source}");
}

fn events_where(condition: &str) -> String {
    format!("pattern P {{ match (e:Event) where {condition} }}")
}

#[test]
fn what_changes_without_a_write_is_refused() {
    let db = TestDb::new();
    db.define(EVENTS);
    db.run("CREATE FUNCTION quota() RETURNS int STABLE LANGUAGE sql RETURN 1");
    for (condition, reason) in [
        ("e.at < now()", "now"),
        ("e.day < current_date", "clock"),
        ("e.day < 'today'", "clock"),
        ("e.who::date is null", "IMMUTABLE"),
        ("e.who = current_user", "session"),
        ("e.who = current_setting('application_name')", "current_setting"),
        ("e.n > random()", "random"),
        ("exists { (f:Event) where f.n > quota() }", "quota"),
    ] {
        assert_unwatchable(&db, &events_where(condition), reason);
    }
    for (source, reason) in [
        ("pattern P { match (e:Event) return age(e.at) as age }", "age"),
        ("pattern P(n int) { match (e:Event) where e.n = n }", "parameter without a default"),
        ("pattern P(t timestamptz default now()) { match (e:Event) where e.at < t }", "now"),
    ] {
        assert_unwatchable(&db, source, reason);
    }
}

#[test]
fn the_clock_is_refused_inside_any_constant() {
    let db = TestDb::new();
    make_tables(&db, "CREATE TABLE offer (id int PRIMARY KEY, ends date)");
    db.define(EVENTS);
    for source in [
        &events_where("e.at < 'tomorrow 10:00'"),
        &events_where("e.day <@ '[today,)'::daterange"),
        &events_where("e.day = any('{yesterday,today}'::date[])"),
        "pattern P(d date default 'today') { match (e:Event) where e.day < d }",
        "node Offer from table public.offer where ends > 'today'  pattern P { match (o:Offer) }",
    ] {
        assert_unwatchable(&db, source, "clock");
    }
}

#[test]
fn printing_and_immutable_functions_are_allowed() {
    let db = TestDb::new();
    db.run("CREATE FUNCTION twice(n int) RETURNS int IMMUTABLE LANGUAGE sql RETURN 2 * n");
    db.define(EVENTS);
    watch(
        &db,
        "pattern Printed {
           match (e:Event) where e.day > '2000-01-01'
           return concat(e.who, e.n) as a, format('%s', e.day) as b, to_jsonb(e.n) as c,
             e.who || e.n as d, twice(e.n) as e
         }
         pattern Word { match (e:Event) where e.who = 'now' }
         rule Stamp(by text) { match (e:Event {n: 1}) set e.at = now(), e.who = by }",
    );
    assert_follows(&db, &["INSERT INTO event VALUES (1, '2001-02-03', NULL, 'now', 1)"]);
}

#[test]
fn tables_whose_changes_fire_no_trigger_are_refused() {
    let db = TestDb::new();
    make_tables(
        &db,
        "CREATE TABLE parent (id int PRIMARY KEY); CREATE TABLE child () INHERITS (parent);
         CREATE TABLE plain (id int PRIMARY KEY);
         CREATE VIEW seen AS TABLE plain;
         CREATE MATERIALIZED VIEW stored AS TABLE plain;
         CREATE EXTENSION file_fdw; CREATE SERVER files FOREIGN DATA WRAPPER file_fdw;
         CREATE FOREIGN TABLE far (id int) SERVER files OPTIONS (filename '/dev/null');
         CREATE TABLE mixed (id int) PARTITION BY LIST (id);
         CREATE FOREIGN TABLE abroad PARTITION OF mixed DEFAULT SERVER files OPTIONS (filename '/dev/null')",
    );
    for (table, reason) in [
        ("seen", "view \"seen\""),
        ("stored", "view \"stored\""),
        ("far", "foreign table \"far\""),
        ("parent", "child"),
        ("mixed", "abroad"),
    ] {
        let source = format!(
            "node Plain from table public.plain  node Odd from table public.{table} key (id)
             pattern P {{ match (p:Plain) forbid (o:Odd) where o.id = p.id }}"
        );
        assert_unwatchable(&db, &source, reason);
    }
    watch(&db, "pattern P { match (p:Plain) }");
    assert_follows(&db, &["INSERT INTO seen VALUES (1)"]);
}

#[test]
fn a_watched_rule_cannot_be_redefined_into_one_that_is_refused() {
    let db = watched_network();
    for source in [
        "pattern Low { match (h:Host) where h.v < random() }",
        "pattern Low(most int) { match (h:Host) where h.v < most }",
    ] {
        assert_eq!(refused(&db, &call("gt_define", source), "watched").code().code(), "0A000");
    }
    assert_follows(&db, &["UPDATE host SET v = 0"]);
}

#[test]
fn wrong_names_and_clashes_are_refused() {
    let db = watched_network();
    db.define("pattern High { match (h:Host) }  program Mend { Unlinked* }");
    db.run("CREATE TABLE high_matches AS SELECT 7 AS mine");
    refused(&db, "SELECT gt_watch('Lwo')", "Low");
    refused(&db, "SELECT gt_watch('Mend')", "Mend");
    refused(&db, "SELECT gt_watch('Host')", "Host");
    refused(&db, "SELECT gt_watch(NULL)", "name");
    refused(&db, "SELECT gt_unwatch('Nothing')", "Nothing");
    refused(&db, "SELECT gt_unwatch('High')", "not watched");
    assert_eq!(refused(&db, "SELECT gt_watch('High')", "high_matches").code().code(), "42P07");
    assert_eq!(db.rows("TABLE high_matches"), ["7"]);
    refused(&db, &call("gt_define", "pattern Low_matches { match (h:Host) }"), "low_matches");
    refused(&db, &call("gt_define", "node Low_matches"), "low_matches");
    db.run("SET default_transaction_read_only = on");
    assert_eq!(db.sqlstate("SELECT gt_watch('Low')"), "25006");
    assert_eq!(db.sqlstate("SELECT gt_unwatch('Low')"), "25006");
}
