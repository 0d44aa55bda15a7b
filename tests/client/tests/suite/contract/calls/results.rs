//! `collect`, `first`, distinct counts, `properties` and `as`.

use super::{assert_refused, assert_rows, in_company};

#[test]
fn each_form_gives_its_value() {
    in_company(|db| {
        for (value, expected) in [
            ("collect { (c:City) return c.dist }", "[0, null, null, null]"),
            ("collect { (c:City) return distinct c.dist }", "[0, null]"),
            ("collect { (c:City) where false return c }", "[]"),
            ("collect { (c:City) return c order by c.name desc limit 2 }", "[24, 23]"),
            ("first { Above(x, e) return e.name order by e.salary }", "e"),
            ("first { (c:City) where false return c.name }", "null"),
            ("count { (c:City) return distinct c.dist }", "1"),
            ("properties(x)", "{name: a, bonus: 1.5, salary: 10, flagged: false}"),
            ("first { (c:City {name: 'B'}) return properties(c) }", "{dist: null, name: B}"),
            ("collect { (e:Staff) return (e as Boss).bonus limit 2 }", "[1.5, null]"),
        ] {
            let body = format!("match (x:Staff {{name: 'a'}}) return {value} as v");
            assert_rows(db, false, &[(&body, &format!("v: {expected}"))]);
        }
        let cases = [
            ("pattern X { match (x:Staff) return (x as City).name }", "42804", "City"),
            (
                "pattern X { return sum { (e:Staff) return distinct e.salary } }",
                "42601",
                "call that",
            ),
        ];
        assert_refused(db, &cases);
    });
}
