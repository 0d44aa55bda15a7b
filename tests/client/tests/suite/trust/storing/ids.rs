//! `gt_ids` gives no value twice, however it was altered.

use gt_tests::{TestDb, on_both_engines};

fn load_tokens(db: &TestDb, options: &str) {
    db.define("node Token  rule Mint { create (:Token) }");
    db.run(&format!("ALTER SEQUENCE gt_ids {options}"));
}

#[test]
fn it_stays_ahead_of_the_values_that_sessions_have_cached() {
    on_both_engines(|db| {
        load_tokens(db, "CACHE 400");
        let other = db.connect();
        for _ in 0..3 {
            db.run("INSERT INTO token DEFAULT VALUES");
            other.run("INSERT INTO token SELECT FROM generate_series(1, 150)");
            let before: i64 = db.one("SELECT last_value FROM gt_ids");
            db.run("SELECT gt_run('Mint{300}')");
            assert!(db.one::<i64>("SELECT last_value FROM gt_ids") >= before);
        }
        db.connect().run("INSERT INTO token SELECT FROM generate_series(1, 2000)");
        assert_eq!(db.count("token"), 3 * 451 + 2000);
    });
}

#[test]
fn ids_follow_its_increment() {
    on_both_engines(|db| {
        load_tokens(db, "INCREMENT 10 RESTART 3");
        db.run("SELECT gt_run('Mint{1500}'); INSERT INTO token DEFAULT VALUES");
        assert_eq!(db.count("token WHERE id % 10 = 3"), 1501);
    });
}

#[test]
fn a_run_may_use_its_last_values_and_no_more() {
    on_both_engines(|db| {
        load_tokens(db, "MAXVALUE 700");
        db.run("SELECT gt_run('Mint{600}')");
        assert_eq!(db.sqlstate("SELECT gt_run('Mint{600}')"), "2200H");
        assert_eq!(db.count("token WHERE id <= 700"), 600);
    });
}
