//! `gt_suspend` and `gt_resume`.

use super::*;
use crate::contract::fixtures::{exists, refused, run};

fn rights(db: &Connection) -> Vec<String> {
    db.rows(
        "SELECT relname, relowner::regrole, ARRAY(SELECT unnest(coalesce(relacl, acldefault('r', relowner)))::text ORDER BY 1),
           ARRAY(SELECT attname || unnest(attacl)::text FROM pg_attribute WHERE attrelid = c.oid ORDER BY 1)
         FROM pg_class c WHERE relnamespace = 'g'::regnamespace AND relkind IN ('r', 'v') ORDER BY 1",
    )
}

#[test]
fn types_change_and_rows_are_loaded_and_grants_and_tables_are_kept_also_through_a_dump() {
    in_store(|db| {
        let clerk = role(db, "clerk");
        db.run(&format!(
            "GRANT SELECT ON short, short_matches TO {clerk} WITH GRANT OPTION; GRANT SELECT (name) ON named TO PUBLIC;
             ALTER VIEW restock OWNER TO {clerk}; CREATE INDEX mine ON short_matches (stock)"
        ));
        let before = rights(db);
        db.run("SELECT gt_suspend(), gt_suspend()");
        assert_eq!(
            (exists(db, "short"), db.count("pg_trigger WHERE NOT tgisinternal")),
            (false, 0)
        );
        db.run(
            "ALTER TABLE app.product ALTER id TYPE bigint, ALTER stock TYPE numeric;
             ALTER TABLE app.sale ALTER id TYPE text; ALTER TABLE app.sale RENAME amount TO n;
             UPDATE app.product SET stock = 0.5 WHERE id = 2",
        );
        assert_eq!((problems(db), db.count("short_matches")), (vec!["g".into()], 1));
        assert_eq!(run(db, "Fill")["steps"], 1);
        for db in [&restored(db), db] {
            db.run("SELECT gt_resume(), gt_resume()");
            assert_eq!((short(db), rights(db)), ("2|0.5".into(), before.clone()));
            db.run("UPDATE app.sale SET n = 20");
            assert_eq!((short(db), exists(db, "mine")), ("1|10 2|0.5".into(), true));
            assert_well(db);
        }
    });
}

#[test]
fn default_privileges_add_nothing_and_a_dropped_role_is_named() {
    let db = store();
    let [clerk, gone] = ["clerk", "gone"].map(|name| role(&db, name));
    db.run(&format!(
        "GRANT SELECT ON named TO {gone}; SELECT gt_suspend(); DROP ROLE {gone};
         ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO {clerk}; SELECT gt_resume()"
    ));
    assert!(db.take_notices()[0].message().contains(&gone));
    assert!(!db.one::<bool>(&format!("SELECT has_table_privilege('{clerk}', 'short', 'SELECT')")));
}

#[test]
fn both_are_transactional_and_only_for_the_owner() {
    let db = store();
    db.run("BEGIN; SELECT gt_suspend(); ROLLBACK; UPDATE app.sale SET amount = 9");
    assert_eq!(short(&db), "1|0 2|5");
    db.run("CREATE VIEW app.report AS TABLE named");
    assert_eq!(db.sqlstate("SELECT gt_suspend()"), "2BP01");
    assert_well(&db);
    db.run("DROP VIEW app.report; SELECT gt_suspend()");
    db.run("BEGIN; SELECT gt_resume(); ROLLBACK");
    assert_eq!(problems(&db), ["g"]);
    let clerk = role(&db, "clerk");
    db.run(&format!(
        "GRANT USAGE ON SCHEMA g TO {clerk}; GRANT ALL ON gt_graph TO {clerk}; SET ROLE {clerk}"
    ));
    assert_eq!(
        [db.sqlstate("SELECT gt_resume()"), db.sqlstate("SELECT gt_suspend()")],
        ["42501"; 2]
    );
    db.run("RESET ROLE");
}

#[test]
fn resuming_fails_until_the_definitions_are_mended() {
    let db = store();
    db.run("SELECT gt_suspend(); ALTER TABLE app.product DROP name, ALTER stock TYPE text");
    let error = refused(&db, "SELECT gt_resume()", "Named");
    assert_eq!(
        (error.code().code(), error.detail()),
        ("55000", Some("Also broken: pattern \"Short\", rule \"Restock\"."))
    );
    assert_eq!(problems(&db), ["Named", "Restock", "Short", "g"]);
    db.run("SELECT gt_drop('Named'), gt_drop('Restock', true)");
    db.define("node Note  pattern Notes { match (n:Note) }");
    refused(&db, "SELECT gt_resume()", "operator does not exist");
    db.define("pattern Short { match (s:Sale)-[:of]->(p) where s.amount > p.stock::int return s, p.stock }");
    assert_eq!(
        (exists(&db, "short"), exists(&db, "notes"), db.count("pg_trigger WHERE NOT tgisinternal")),
        (false, false, 0)
    );
    db.run("SELECT gt_resume()");
    assert_eq!((short(&db), db.count("notes")), ("1|0".into(), 0));
}

#[test]
fn a_table_or_a_column_can_be_replaced() {
    for migration in [
        "CREATE TABLE app.old AS TABLE app.sale; DROP TABLE app.sale;
         CREATE TABLE app.sale AS TABLE app.old; ALTER TABLE app.sale ADD PRIMARY KEY (id); CREATE INDEX ON app.sale (product_id)",
        "CREATE TABLE app.new (LIKE app.sale INCLUDING ALL); INSERT INTO app.new TABLE app.sale;
         ALTER TABLE app.sale RENAME TO old; ALTER TABLE app.new RENAME TO sale",
        "ALTER TABLE app.sale RENAME TO old; CREATE TABLE app.sale (LIKE app.old INCLUDING ALL) PARTITION BY HASH (id);
         CREATE TABLE app.part PARTITION OF app.sale FOR VALUES WITH (MODULUS 1, REMAINDER 0);
         INSERT INTO app.sale TABLE app.old; DROP TABLE app.old",
        "ALTER TABLE app.sale RENAME amount TO old; ALTER TABLE app.sale ADD amount bigint;
         UPDATE app.sale SET amount = old; ALTER TABLE app.sale DROP old",
        "ALTER TYPE app.state RENAME TO old; CREATE TYPE app.state AS ENUM ('new', 'sent');
         ALTER TABLE app.sale ALTER state TYPE app.state USING 'new'; DROP TYPE app.old",
    ] {
        let db = store();
        let state = || (db.rows("SELECT gt_source(), 'short_matches'::regclass::oid"), rights(&db));
        let before = state();
        db.run(&format!("SELECT gt_suspend(); {migration}; SELECT gt_resume(); UPDATE app.sale SET amount = 9"));
        assert_eq!((short(&db), state()), ("1|0 2|5".into(), before), "{migration}");
        assert_well(&db);
    }
}

#[test]
fn own_edges_keep_their_ends_when_the_key_changes() {
    in_store(|db| {
        db.define(
            "node Tag  node Flag extends Tag  edge on: Tag -> Sale  edge first: Tag -> one Sale as column
             pattern Tagged { match (t:Tag)-[:on]->(s)<-[:first]-(t) return s.amount }",
        );
        db.run(
            "INSERT INTO flag (id, first) VALUES (1, 2); INSERT INTO \"on\" (src, trg) VALUES (1, 2); GRANT SELECT ON flag TO PUBLIC;
             SELECT gt_suspend();
             ALTER TABLE app.sale ALTER id TYPE text, DROP CONSTRAINT sale_pkey, ADD PRIMARY KEY (id, state);
             SELECT gt_resume();
             INSERT INTO app.sale VALUES ('x', 1, 8, 'new'); INSERT INTO flag (id, first) VALUES (2, 'x')",
        );
        db.run("SELECT gt_execute('match (t:Tag)-[:first]->(s) forbid (t)-[:on]->(s) create (t)-[:on]->(s)')");
        assert_eq!(db.rows("TABLE tagged ORDER BY 1"), ["1", "8"]);
        assert!(db.one::<bool>("SELECT has_table_privilege('public', 'flag', 'SELECT')"));
        assert_well(db);
    });
}

#[test]
fn a_type_over_one_of_the_views_comes_back() {
    let db = store();
    db.define("node Name from table named key (name)  pattern Long { match (n:Name) where length(n.name) > 3 }");
    db.run("SELECT gt_suspend(); ALTER TABLE app.product ALTER name TYPE varchar(9); SELECT gt_resume()");
    assert_eq!(db.rows("TABLE long"), ["nail"]);
}

#[test]
fn a_column_of_a_table_that_has_replaced_another_can_be_renamed() {
    for drop in ["DROP TABLE app.old", ""] {
        let db = store();
        db.run(&format!(
            "SELECT gt_suspend(); CREATE TABLE app.new (LIKE app.sale INCLUDING ALL); INSERT INTO app.new TABLE app.sale;
             ALTER TABLE app.sale RENAME TO old; ALTER TABLE app.new RENAME TO sale; {drop}"
        ));
        let before = db.rows("SELECT gt_source()");
        assert_eq!(db.sqlstate("ALTER TABLE app.sale RENAME amount TO state"), "42701");
        assert_eq!(db.rows("SELECT gt_source()"), before);
        db.run("ALTER TABLE app.sale RENAME amount TO n; SELECT gt_resume(); UPDATE app.sale SET n = 9");
        assert_eq!(source(&db, "Sale"), "node Sale from table app.sale where n > 0");
        assert_eq!(short(&db), "1|0 2|5");
        assert_well(&db);
    }
}
