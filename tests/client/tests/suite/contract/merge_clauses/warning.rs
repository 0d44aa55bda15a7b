use gt_tests::{Connection, DbError, on_both_engines};

use super::super::fixtures::{call, connect, load_network};
use super::{merge_aliases, undone};

fn warnings_of(db: &Connection, sql: &str) -> Vec<DbError> {
    db.take_notices();
    undone(db, || db.run(sql));
    db.take_notices().into_iter().filter(|it| it.severity() == "WARNING").collect()
}

#[test]
fn a_lost_set_gives_one_warning_for_each_call() {
    on_both_engines(|db| {
        load_network(db, 6);
        connect(db, "alias", "1>2 3>4 5>6");
        db.define(&format!("rule Fuse {{ {} }}", merge_aliases("set x.v = 0")));
        for (sql, count) in [
            ("SELECT gt_apply('Fuse')", 1),
            ("SELECT gt_apply_all('Fuse')", 1),
            ("SELECT gt_run('Fuse*')", 1),
            ("SELECT gt_apply('Fuse') FROM generate_series(1, 2)", 2),
        ] {
            let warnings = warnings_of(db, sql);
            assert_eq!(warnings.len(), count, "{sql}");
            assert_eq!(
                warnings[0].message(),
                "a set of attribute \"v\" of \"Host\" is lost, because its node is merged away"
            );
            let hint = warnings[0].hint().unwrap();
            assert!(hint.contains("combine v by") && hint.contains("retain"), "{hint}");
        }
    });
}

#[test]
fn a_set_on_the_survivor_is_lost_only_in_a_chain() {
    on_both_engines(|db| {
        load_network(db, 3);
        let sql = call("gt_execute", &merge_aliases("set y.v = x.v + y.v"));
        connect(db, "alias", "1>2");
        assert_eq!(warnings_of(db, &sql).len(), 0);
        connect(db, "alias", "2>3");
        assert_eq!(warnings_of(db, &sql).len(), 1);
        assert_eq!(
            warnings_of(db, &call("gt_execute", &merge_aliases("set x.v = 0 delete x"))).len(),
            0
        );
    });
}
