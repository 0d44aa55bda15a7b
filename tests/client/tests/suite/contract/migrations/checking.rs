//! `gt_check`, and definitions that stop alone.

use gt_tests::Cluster;

use super::*;
use crate::contract::fixtures::{refused, run};

fn apply_cures(db: &Connection) {
    db.rows("SELECT cure FROM gt_check('g')").iter().for_each(|cure| db.run(cure));
    assert_well(db);
}

#[test]
fn the_shipped_examples_are_well() {
    let db = TestDb::new();
    let hint = db.error("SELECT gt_example('?')").hint().unwrap().to_owned();
    let names = Vec::from_iter(hint.split_once(": ").unwrap().1.trim_end_matches('.').split(", "));
    assert!(names.len() > 5, "{hint}");
    for name in names {
        db.run(&format!("BEGIN; SELECT gt_example('{name}', 'g')"));
        assert_well(&db);
        db.run("ROLLBACK");
    }
}

#[test]
fn only_what_uses_a_dropped_thing_stops() {
    for (drop, broken) in [
        ("ALTER TABLE app.product DROP name CASCADE", &["Named"][..]),
        ("DROP TABLE app.sale CASCADE", &["Sale", "Short", "of"]),
        ("DROP TYPE app.state CASCADE", &["Short"]),
        ("DROP FUNCTION app.twice CASCADE", &["Caller", "Double"]),
        ("DROP DOMAIN app.size CASCADE", &["Sized"]),
    ] {
        in_store(|db| {
            db.run("CREATE FUNCTION app.twice(int) RETURNS int IMMUTABLE RETURN 2 * $1; CREATE DOMAIN app.size AS int");
            db.define(
                "node Note { n int }
                 pattern Double { match (p:Product) return app.twice(p.stock) as n }
                 pattern Caller { match Double(n: n) }
                 pattern Sized(s app.size) { match (p:Product {stock: s}) }",
            );
            db.run(&format!("SELECT gt_check(), gt_match('Double'); {drop}"));
            assert_eq!(problems(db), broken, "{drop}");
            assert_eq!(run(db, "Fill")["steps"], 1);
            db.define("node Note { n bigint }  pattern Notes { match (n:Note) }");
            db.define("node Other");
            db.run("SELECT gt_drop('Note', true); UPDATE app.product SET stock = 1");
            assert_eq!(problems(db), broken, "{drop}");
            while let Some(cure) = db.rows("SELECT cure FROM gt_check()").first() {
                db.run(&cure[cure.find("SELECT").unwrap()..]);
            }
        });
    }
}

#[test]
fn an_own_attribute_that_goes_with_its_type_stops_only_what_names_it() {
    in_store(|db| {
        db.define(
            "node Note { n int, state app.state }
             rule Plain { create (:Note {n: 1}) }  rule Held { create (:Note {state: 'held'}) }
             pattern Sent { match (n:Note {state: 'sent'}) }",
        );
        db.run("DROP TYPE app.state CASCADE");
        assert_eq!(problems(db), ["Held", "Note", "Sent", "Short"]);
        assert_eq!(run(db, "Fill; Plain")["steps"], 2);
        let error = refused(db, "SELECT gt_run('Held')", "state");
        assert!(error.message().ends_with("does not exist"), "{error}");
        db.define("node Other");
        let cure = db.one::<String>("SELECT cure FROM gt_check() WHERE name = 'Note'");
        db.run(&cure[cure.find("SELECT").unwrap()..]);
        assert_eq!((problems(db), db.count("note")), (vec!["Short".into()], 1));

        // Many rows are stored without an INSERT, which must not pass over the value either.
        db.run("ALTER TABLE note DROP n");
        assert_eq!(db.sqlstate("SELECT gt_run('Plain{2000}')"), "42703");
    });
}

#[test]
fn the_cures_are_statements_that_work() {
    for (damage, name) in [
        ("DROP VIEW restock_lhs", "Restock"),
        ("DROP INDEX app.sale_product_id_idx", "of"),
        ("ALTER TABLE app.sale DISABLE TRIGGER USER", "Short"),
        ("ALTER EVENT TRIGGER gt_follow_renames DISABLE", "g"),
        ("SELECT gt_suspend()", "g"),
        (
            "CREATE TABLE app.t (k int PRIMARY KEY); SELECT gt_define('node T from table app.t  edge e: T -> T');
             ALTER TABLE app.t ALTER k TYPE bigint",
            "g",
        ),
    ] {
        let db = store();
        db.run(damage);
        assert_eq!(problems(&db), [name], "{damage}");
        apply_cures(&db);
    }
}

#[test]
fn an_index_is_missed_only_where_a_definition_searches_by_it() {
    let db = store();
    db.run("DROP INDEX app.sale_product_id_idx; SELECT gt_unwatch('Short')");
    assert_well(&db);
    for (body, name) in [
        ("pattern P { match (p:Product) forbid (p)<-[:of]-() }", "of"),
        ("pattern P { match (p:Product)<-[:of]-(s) }", "of"),
        ("rule P { match (p:Product) delete p }", "of"),
        ("node N from table app.product key (name)  rule P { match (n:N) set n.stock = 1 }", "N"),
    ] {
        db.run("BEGIN");
        db.define(body);
        assert_eq!(problems(&db), [name], "{body}");
        apply_cures(&db);
        db.run("ROLLBACK");
    }
}

#[test]
fn pending_changes_are_no_problem_and_a_graph_that_does_not_open_is_one() {
    let db = store();
    db.run("SELECT gt_watch('Short', timing => 'manual'); UPDATE app.sale SET amount = 9");
    assert_well(&db);
    db.run("UPDATE gt_graph SET checksum = 0");
    assert!(db.one::<String>("SELECT problem FROM gt_check()").contains("damaged"));
}

#[test]
fn it_works_on_a_standby() {
    let primary = Cluster::new(&[]);
    let db = primary.create_database("shop");
    db.run("CREATE EXTENSION IF NOT EXISTS gt");
    load(&db);
    db.run("ALTER TABLE app.product DROP name CASCADE");
    assert_eq!(problems(&primary.standby().connect("shop")), ["Named"]);
}

#[test]
fn an_index_counts_only_if_it_finds_few_rows() {
    let db = TestDb::new();
    db.run(
        r#"CREATE TABLE c (tenant int, id int, "Up" int, PRIMARY KEY (tenant, id), FOREIGN KEY (tenant, "Up") REFERENCES c);
           CREATE SCHEMA g; SET search_path = g, public; SELECT gt_adopt('public')"#,
    );
    db.define(r#"pattern P { match (x:c)<-[:"Up"]-(y) }"#);
    for (index, serves) in [
        (r#"("Up", tenant, id)"#, true),
        (r#"(tenant, "Up") WHERE "Up" IS NOT NULL"#, true),
        (r#"(tenant, "Up") WHERE "Up" IS NOT NULL AND tenant IS NOT NULL"#, true),
        (r#"(tenant, "Up") WHERE "Up" IS NOT NULL AND id > 0"#, false),
        (r#"(tenant) INCLUDE ("Up")"#, false),
        (r#"(tenant, (id + 1), "Up")"#, false),
        (r#"USING brin (tenant, "Up")"#, false),
    ] {
        db.run(&format!("BEGIN; CREATE INDEX ON c {index}"));
        assert_eq!(problems(&db).is_empty(), serves, "{index}");
        apply_cures(&db);
        db.run("ROLLBACK");
    }
}
