//! The script and the queries for PostgreSQL need no extension, but for those that call `gt_rows`.

use gt_tests::TestDb;

use super::{QUICK_PLANS, load_examples};

#[test]
fn the_examples_run_in_an_empty_database() {
    let (db, empty) = (TestDb::new(), TestDb::without_extension());
    [&db, &empty].iter().for_each(|it| it.run(QUICK_PLANS));
    for graph in load_examples(&db) {
        empty.run(&db.one::<String>(&format!("SELECT gt_sql(graph => '{graph}')")));
        empty.run("SET session_replication_role = replica");
        let tables = format!(
            "SELECT format('%I.%I', schemaname, tablename) FROM pg_tables WHERE schemaname = '{graph}' AND tablename <> 'gt_graph'"
        );
        for table in empty.rows(&tables) {
            let rows =
                db.json(&format!("SELECT coalesce(jsonb_agg(gt_row), '[]') FROM {table} gt_row"));
            empty.run(&format!("INSERT INTO {table} SELECT * FROM jsonb_populate_recordset(NULL::{table}, $${rows}$$)"));
        }
        empty.run("RESET session_replication_role");
        let rules = format!(
            "SELECT name, views[1] FROM {graph}.gt_catalog WHERE kind IN ('rule', 'pattern')"
        );
        for rule in db.rows(&rules) {
            let (name, view) = rule.split_once('|').unwrap();
            let query: String = db.one(&format!("SELECT gt_sql('{name}', graph => '{graph}')"));
            let host = if query.contains(".gt_rows(") { &db } else { &empty };
            if view.is_empty() {
                host.run(&format!("PREPARE q AS {query}; DEALLOCATE q"));
                continue;
            }
            let sorted =
                |from: String| format!("SELECT gt_row::text FROM {from} gt_row ORDER BY 1");
            let expected = db.rows(&sorted(format!("{graph}.\"{view}\"")));
            assert_eq!(host.rows(&sorted(format!("({query})"))), expected, "{name}");
        }
    }
}

#[test]
fn ids_views_and_triggers_work_without_gt() {
    let (db, empty) = (TestDb::new(), TestDb::without_extension());
    db.define("node Box  node Crate extends Box  containment edge holds: Box -> Box");
    empty.run(&db.one::<String>("SELECT gt_sql()"));
    empty.run("INSERT INTO box DEFAULT VALUES; INSERT INTO crate DEFAULT VALUES");
    empty.run("INSERT INTO holds (src, trg) VALUES (1, 2)");
    assert_eq!(empty.sqlstate("INSERT INTO holds (src, trg) VALUES (2, 1)"), "23514");
    empty.run("DELETE FROM box WHERE id = 1");
    assert_eq!(empty.count("box"), 0);
}
