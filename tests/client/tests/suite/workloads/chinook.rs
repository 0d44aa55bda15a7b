//! Patterns over an adopted database agree with hand-written SQL.

#[path = "../../../../../bench/src/workloads/chinook/pairs.rs"]
mod pairs;

use std::fs;

use gt_tests::{ENGINES, TestDb, shared_data};

use self::pairs::{DATA_FILE, PAIRS, in_current_database};

#[test]
fn a_dozen_patterns_agree_with_sql() {
    let Some(data) = shared_data() else { return };
    let db = TestDb::new();
    db.run(&in_current_database(&fs::read_to_string(data.join(DATA_FILE)).unwrap()));
    db.run("ANALYZE; SELECT gt_adopt('public', graph => 'shop'); SET search_path = shop, public");
    assert_eq!(db.count("gt_definitions() WHERE kind = 'node'"), 10);
    assert_eq!(db.count("gt_definitions() WHERE kind = 'edge'"), 10);

    let sorted = |objects: &str| db.rows(&format!("SELECT * FROM ({objects}) found ORDER BY 1"));
    for pair in &PAIRS {
        let name = pair.name;
        db.define(&pair.definition());
        let expected = sorted(&format!("SELECT to_jsonb(found) FROM ({}) found", pair.sql));
        assert!(!expected.is_empty(), "{name} finds nothing");
        let check = |how: &str, objects: &str| {
            let found = sorted(objects);
            let difference = found.iter().zip(&expected).find(|(ours, theirs)| ours != theirs);
            assert_eq!((found.len(), difference), (expected.len(), None), "{name}: {how}");
        };
        check("view", &format!("SELECT to_jsonb(found) FROM {name} found"));
        for engine in ENGINES {
            db.use_engine(engine);
            check(engine, &format!("SELECT gt_match('{name}')"));
        }
    }
}
