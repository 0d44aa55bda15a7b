//! `order by` and `limit`.

use super::{assert_refused, assert_rows, in_company, matches};
use crate::contract::fixtures::run;

#[test]
fn matches_come_in_order_and_ties_go_by_id() {
    in_company(|db| {
        let cases = [
            ("match (e:Staff) order by e.salary desc limit 3", "e: 4; e: 3; e: 2"),
            ("match (e:Staff) limit 2", "e: 1; e: 2"),
            ("match (e:Staff) limit 0", ""),
            ("match (c:City) order by c.dist desc limit 2", "c: 22; c: 23"),
            ("match (c:City) order by c.dist desc nulls last limit 2", "c: 21; c: 22"),
            ("match (e:Staff) return distinct e.salary / 20 as k limit 2", "k: 0; k: 1"),
            ("return 1 as x union return 2 order by x desc", "x: 2; x: 1"),
        ];
        assert_rows(db, true, &cases);
        let cases = [
            ("pattern X { match (e:Staff) limit -1 }", "2201W", "negative"),
            ("pattern X { match (e:Staff) limit e.salary }", "42P17", "parameter"),
        ];
        assert_refused(db, &cases);
    });
}

#[test]
fn args_apply_before_the_limit_and_a_call_after_it() {
    in_company(|db| {
        assert_eq!(matches(db, "Top", r#"{"e": 5}"#), "e: 5");
        assert_rows(db, false, &[("match (e:Staff), Top(e) where e.salary < 40", "e: 3")]);
    });
}

#[test]
fn rules_and_loops_follow_the_order() {
    in_company(|db| {
        db.define(
            "rule Cut { match (e:Staff) order by e.salary desc limit 2 set e.salary = 0 }
             rule Note(e Staff) { match (c:City {dist: 0}) set c.name = c.name || e.name }",
        );
        let cut = || db.rows("SELECT id FROM staff WHERE salary = 0 ORDER BY id");
        run(db, "for m in Top do Note(e: m.e); Cut end");
        assert_eq!(db.rows("SELECT name FROM city WHERE id = 21"), ["Adc"]);
        assert_eq!(cut(), ["3", "4"]);
        run(db, "all Cut");
        assert_eq!(cut(), ["1", "2", "3", "4"]);
    });
}

#[test]
fn a_random_order_is_repeatable() {
    in_company(|db| {
        db.define("pattern Draw { match (a:Staff), (b:Staff) order by random() }");
        let draw = |seed: f64| {
            db.run(&format!("SELECT setseed({seed})"));
            db.rows("SELECT gt_match('Draw')")
        };
        assert_eq!(draw(0.5), draw(0.5));
        assert_ne!(draw(0.5), draw(0.25));
    });
}
