//! Views that have a key, a constraint or a list of columns built in that has changed since.

use gt_tests::Cluster;

use super::*;

const TYPES: &str = "
    node D from table public.d  node E from table public.e  node Pair from table public.pair
    edge must: E -> one D from column (must)  edge may: E -> one D from column (may)
    edge coded: E -> one D from column (coded)  edge free: E -> one D from column (free)
    edge up: E -> one E from column (up)  edge boss: E -> one E from column (boss)  edge likes: Pair -> D";

fn graph(db: &Connection) {
    db.run(
        "CREATE TABLE d (id int PRIMARY KEY, code int NOT NULL UNIQUE, v int);
         CREATE TABLE e (k int PRIMARY KEY, must int NOT NULL REFERENCES d, may int REFERENCES d,
           coded int REFERENCES d (code), free int, up int, v int, boss int REFERENCES e);
         CREATE TABLE pair (a int, b int, PRIMARY KEY (a, b));
         CREATE INDEX ON e (must); CREATE INDEX ON e (may); CREATE INDEX ON e (coded);
         CREATE INDEX ON e (free); CREATE INDEX ON e (up); CREATE INDEX ON e (boss);
         INSERT INTO d VALUES (1, 2, 1), (2, 1, 2); INSERT INTO pair VALUES (1, 2);
         INSERT INTO e VALUES (1, 1, 1, 1, 1, NULL, 1), (2, 2, NULL, NULL, NULL, 1, 2);
         CREATE SCHEMA g; SET search_path = g, public",
    );
    db.define(TYPES);
}

#[test]
fn an_outdated_view_is_listed_and_defining_it_again_mends_it_and_its_watch() {
    let no_must = "ALTER TABLE e ALTER must DROP NOT NULL; UPDATE e SET must = NULL WHERE k = 1";
    let no_key = "ALTER TABLE e DROP CONSTRAINT e_may_fkey; UPDATE e SET may = 9";
    let moved = "ALTER TABLE d DROP CONSTRAINT d_pkey CASCADE, ADD PRIMARY KEY (code)";
    for (body, change) in [
        ("match (e:E)-[:must]->(d)", no_must),
        ("match (e:E) forbid (e)-[:must]->()", no_must),
        ("match (e:E)-[:must]->(d), (f:E)-[:must]->(c) where c.v > 0", no_must),
        ("match (e:E)-[:may]->(d)", no_key),
        ("match (e:E)-[:may]->(d), (f:E)-[:must]->(c) where c.v > 0", no_key),
        (
            "match (e:E) return e, count { (e)-[:boss*]->(b) } as n",
            "ALTER TABLE e DROP CONSTRAINT e_boss_fkey; UPDATE e SET boss = 9",
        ),
        ("match (e:E)-[:may]->(d), (e)-[:must]->(c) where c.v > 0 return c", no_key),
        ("match (e:E)-[:coded]->(d)", "ALTER TABLE e DROP CONSTRAINT e_coded_fkey"),
        ("match (d:D) return d, d.code", moved),
        ("match (d:D) return d, d.code, d.id", moved),
        ("match (p:Pair)", "ALTER TABLE pair DROP CONSTRAINT pair_pkey, ADD PRIMARY KEY (b, a)"),
        ("match (d:D) return d, properties(d)", "ALTER TABLE d ADD w int DEFAULT 7"),
        ("match (e:E) return e.id, e.v", "ALTER TABLE e ADD id int DEFAULT 7"),
    ] {
        let db = TestDb::new();
        graph(&db);
        db.run("SELECT gt_drop('likes')");
        db.define(&format!("pattern P {{ {body} }}  pattern Other {{ match (e:E) return e.v }}"));
        db.run("SELECT gt_watch('P', timing => 'commit'); GRANT SELECT ON p TO PUBLIC");
        assert_well(&db);
        let rows = |from: &str| db.rows(&format!("SELECT to_jsonb(m) FROM {from} m ORDER BY 1"));
        db.run(change);
        db.define("pattern Unrelated { match (e:E) }");
        db.run("BEGIN READ ONLY");
        assert_eq!(problems(&db), ["P"], "{body}");
        let problem = db.one::<String>("SELECT problem FROM gt_check()");
        assert!(problem.ends_with("out of date, and the watch may be stale: g.p"), "{problem}");
        let marked = db.one::<String>("SELECT problem FROM gt_watches()");
        assert!(marked.starts_with("it may be stale"), "{marked}");
        db.run("COMMIT");
        for cure in
            [&db.one::<String>("SELECT cure FROM gt_check()"), "SELECT gt_define(gt_source())"]
        {
            db.run(&format!("BEGIN; {cure}"));
            assert_well(&db);
            assert_eq!(db.count("gt_watches() WHERE problem IS NOT NULL"), 0);
            let matches = rows("gt_match('P')");
            assert_eq!((rows("p"), rows("p_matches")), (matches.clone(), matches), "{body}");
            assert!(db.one::<bool>("SELECT has_table_privilege('public', 'p', 'SELECT')"));
            assert_eq!(locked_views(&db), ["p"], "{body}");
            db.run("ROLLBACK");
        }
    }
}

fn locked_views(db: &Connection) -> Vec<String> {
    db.rows(
        "SELECT DISTINCT relname FROM pg_locks JOIN pg_class c ON c.oid = relation
         WHERE pid = pg_backend_pid() AND relkind = 'v' AND relnamespace = 'g'::regnamespace",
    )
}

#[test]
fn views_stay_current_through_additions_renames_and_dumps() {
    let db = TestDb::new();
    graph(&db);
    db.define(
        "pattern Free { match (e:E)-[:free]->(d) }
         pattern Shared { match (e:E)-[:free]->(d)<-[:free]-(f), (d)<-[:may]-(h), (e)-[:up]->(u) }
         pattern Liked { match (p:Pair)-[:likes]->(d)<-[:free]-(e) return p, d, e.v }
         pattern Above { match (e:E)-[:up*]->(u)-[:free]->(d) }
         pattern Sums { match (d:D) return d, sum { (d)<-[:free]-(e) return e.v } as total }
         pattern Either { match (:E)-[:may|up]->(x) where x.v > 0 return x, x.v }
         pattern Beside { match (:E)-[:may|up]->(x), (e:E) where x.v = e.free return x, e }
         pattern Whole { match (:E)-[:may|up]->(x) return properties(x) }
         pattern One { match (d:D) return d, properties(d) }
         pattern Caller { match Free(e: e, d: d) }
         pattern Anything { match (a:_)-[l:_]->(b:_) }
         rule Lone { match (e:E) forbid (e)-[:free]->() forbid (e)<-[:up]-() set e.v = 0 }",
    );
    db.run("SELECT gt_watch('Shared')");
    for change in [
        "ALTER TABLE e ADD FOREIGN KEY (free) REFERENCES d",
        "ALTER TABLE e ADD FOREIGN KEY (up) REFERENCES e",
        "UPDATE e SET free = 1, may = 1, up = 1; ALTER TABLE e ALTER free SET NOT NULL, ALTER may SET NOT NULL",
        "ALTER TABLE e ALTER up SET NOT NULL, ADD UNIQUE (v), ADD CHECK (v > 0); CREATE INDEX ON d (v)",
        "ALTER TABLE pair ADD CHECK (a > 0)",
        "ALTER TABLE d RENAME v TO w",
        "ALTER TABLE e RENAME v TO w",
        "ALTER TABLE e RENAME free TO id",
        "ALTER TABLE d RENAME id TO number",
        "ALTER TABLE pair RENAME a TO z",
        "ALTER TABLE e RENAME TO f",
    ] {
        db.run(change);
        assert_eq!(db.rows("SELECT name, problem FROM gt_check()"), [""; 0], "{change}");
    }
    for db in [&restored(&db), &db] {
        assert_well(db);
        db.run("BEGIN; SELECT gt_define(gt_source())");
        assert_eq!(locked_views(db), [""; 0]);
        db.run("COMMIT");
    }
}

#[test]
fn a_standby_lists_the_views_of_a_rule() {
    let primary = Cluster::new(&[]);
    let db = primary.create_database("shop");
    db.run("CREATE EXTENSION IF NOT EXISTS gt");
    graph(&db);
    db.define("rule R { match (e:E) forbid (e)-[:must]->() set e.v = 0 }");
    db.run("ALTER TABLE e ALTER must DROP NOT NULL");
    let problem =
        primary.standby().connect("shop").one::<String>("SELECT problem FROM gt_check('g')");
    assert!(problem.ends_with("views are out of date: g.r, g.r_nac1, g.r_nac"), "{problem}");
}

#[test]
fn a_watch_whose_view_is_missing_has_one_row() {
    let db = store();
    db.run("DROP VIEW short");
    assert_eq!(problems(&db), ["Short"]);
    db.run(&db.one::<String>("SELECT cure FROM gt_check()"));
    assert_well(&db);
}

#[test]
fn a_reader_without_the_use_of_the_tables_sees_the_watch_marked() {
    let db = store();
    let reader = role(&db, "reader");
    db.run(&format!(
        "GRANT USAGE ON SCHEMA g TO {reader}; GRANT SELECT ON ALL TABLES IN SCHEMA g TO {reader}"
    ));
    db.define("pattern Whole { match (p:Product) return p, properties(p) }");
    db.run(&format!(
        "SELECT gt_watch('Whole'); ALTER TABLE app.product ADD note text; SET ROLE {reader}"
    ));
    assert_eq!(db.rows("SELECT name FROM gt_watches() WHERE problem IS NOT NULL"), ["Whole"]);
}

#[test]
fn the_cure_of_a_pattern_rebuilds_the_watch_of_a_recursion_over_it() {
    let db = TestDb::new();
    graph(&db);
    db.define(
        "pattern Step { match (a:E)-[:coded]->(d) }
         pattern Chain { match Step(a: a, d: d) return a, d
           union match Chain(a: b, d: d), Chain(a: c, d: d), (a:E)-[:up]->(b) return a, d }
         pattern P { match Chain(a: a, d: d) }",
    );
    db.run("SELECT gt_watch('P'); ALTER TABLE e DROP CONSTRAINT e_coded_fkey");
    assert_eq!(problems(&db), ["Step"]);
    db.run(&db.one::<String>("SELECT cure FROM gt_check()"));
    assert_eq!(
        db.rows("SELECT * FROM p_matches ORDER BY 1"),
        db.rows("SELECT * FROM p ORDER BY 1")
    );
}
