//! One graph over tables that Citus spreads by tenant.

use std::thread;

use gt_tests::{Citus, Connection, ENGINES};

use crate::contract::fixtures::refused;

fn contents(db: &Connection) -> Vec<String> {
    db.rows(
        "TABLE customer ORDER BY 1, 2; TABLE purchase ORDER BY 1, 2; TABLE refers ORDER BY 1, 2, 3;
         SELECT tenant, purchase_id FROM note ORDER BY 1, 2",
    )
}

#[test]
#[ignore = "needs Citus: make test-citus"]
fn rules_do_what_they_do_on_local_tables() {
    let citus = Citus::start();
    for engine in ENGINES {
        let results = [("local", false), ("spread", true)].map(|(place, is_distributed)| {
            let db = citus.shop(&format!("{engine}_{place}"), 100, is_distributed);
            db.run(&format!("SET gt.engine = {engine}"));
            let steps = db.rows("SELECT gt_run('all Remark; Hold{3}; all Hold; Return; all Return; Forget*') -> 'applied'");
            assert!(steps[0].contains(r#""Forget": 160"#), "{steps:?}");
            (steps, contents(&db))
        });
        assert_eq!(results[0], results[1]);
    }
}

#[test]
#[ignore = "needs Citus: make test-citus"]
fn joins_and_nacs_run_on_all_shards_at_once() {
    let citus = Citus::start();
    let db = citus.shop("shop", 200, true);
    db.run(
        "LOAD 'auto_explain'; SET auto_explain.log_min_duration = 0;
         SET auto_explain.log_nested_statements = on; SET auto_explain.log_level = notice;
         SET client_min_messages = notice",
    );
    for (rule, write) in [("Hold", "UPDATE shop.purchase"), ("Forget", "DELETE FROM shop.customer")]
    {
        db.take_notices();
        assert!(db.one::<i64>(&format!("SELECT gt_apply_all('{rule}')")) > 100);
        let notices = db.take_notices();
        let plan_of = |part: &str| {
            // gt reads the system catalogs too.
            let mut plans = notices.iter().map(|it| it.message()).filter(|it| it.contains("shop."));
            let plan = plans.find(|it| it.contains(part));
            plan.unwrap_or_else(|| panic!("no statement has {part}: {notices:?}"))
        };
        // A subplan would bring a table's rows to the coordinator, to be joined there.
        let search = plan_of("NOT EXISTS (\n");
        assert!(search.contains("Task Count: 4") && search.contains("Anti Join"), "{search}");
        assert!(!search.contains("Subplan"), "{search}");
        assert!(plan_of(write).contains("Task Count: 4"), "{}", plan_of(write));
    }
}

#[test]
#[ignore = "needs Citus: make test-citus"]
fn a_writer_on_a_worker_is_not_overwritten() {
    let citus = Citus::start();
    let db = citus.shop("shop", 100, true);
    db.define("rule Raise { match (p:purchase) set p.total = p.total + 1 }");
    let writer = citus.workers[0].connect("postgres");
    let total = || db.one::<i32>("SELECT total FROM purchase WHERE tenant = 1 AND id = 1");
    for (engine, call) in [
        ("sql", r#"gt_apply('Raise', '{"p": [1, 1]}')"#),
        ("sql", "gt_apply_all('Raise')"),
        ("memory", "gt_apply_all('Raise')"),
    ] {
        let before = total();
        writer
            .run("BEGIN; UPDATE shop.purchase SET total = total + 100 WHERE tenant = 1 AND id = 1");
        let rewriter = citus.connect();
        rewriter.run(&format!("SET search_path = shop, public; SET gt.engine = {engine}"));
        let rewriting = thread::spawn(move || rewriter.run(&format!("SELECT {call}")));
        db.wait_until("SELECT count(*) > 0 FROM citus_lock_waits");
        writer.run("COMMIT");
        rewriting.join().unwrap();
        assert_eq!(total(), before + 101, "{engine}: {call}");
    }
}

#[test]
#[ignore = "needs Citus: make test-citus"]
fn what_does_not_spread_works_in_memory() {
    let citus = Citus::start();
    let db = citus.shop("shop", 100, true);
    for (body, matches) in [
        ("match (:customer {id: 1})-[:refers*]->(d)", 8 * 50),
        ("match (c:customer {id: 1}), (d:customer {id: 2})", 8 * 8),
    ] {
        db.run("SET gt.engine = sql");
        refused(&db, &format!("SELECT gt_query('{body}')"), "distribution column");
        db.run("SET gt.engine = memory");
        assert_eq!(db.count(&format!("gt_query('{body}')")), matches);
    }
    refused(&db, "SELECT gt_watch('Hold')", "distributed table");
}
