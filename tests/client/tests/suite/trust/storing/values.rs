//! A value is stored as it is, whatever the session's settings for printing and reading.

use gt_tests::on_both_engines;

const LOSSY: &str =
    "SET extra_float_digits = -3; SET DateStyle = 'SQL, DMY'; SET array_nulls = off;
    SET TimeZone = 'Asia/Kolkata'; SET IntervalStyle = sql_standard";

const ARRAYS: [(&str, &str); 6] = [
    ("float8[]", "ARRAY[pi(), 1e-300 / 3]"),
    ("real[]", "ARRAY[1::real / 3::real]"),
    // Kolkata's "IST" is read as Israel's.
    ("timestamptz[]", "ARRAY['2024-03-04 05:06:07.123456+00'::timestamptz]"),
    ("text[]", "ARRAY[NULL, 'NULL', '']"),
    ("int[]", "'[-1:0][3:4]={{1,2},{3,4}}'"),
    ("interval[]", "ARRAY[interval '-1 day +2 hours']"),
];

#[test]
fn arrays_are_copied_exactly() {
    for (ty, value) in ARRAYS {
        on_both_engines(|db| {
            db.define(&format!(
                "node Old {{ a {ty}, b {ty} }}  node New {{ a {ty} }}
                 rule Copy {{ match (o:Old) set o.b = o.a create (:New {{a: o.a}}) }}"
            ));
            // With a check, rows go through an INSERT statement.
            db.run(&format!(
                "ALTER TABLE new ADD CHECK (id > 0);
                 INSERT INTO old (a) VALUES ({value}), ({value}), (NULL), ('{{}}')"
            ));
            db.connect().run(&format!("{LOSSY}; SELECT gt_apply_all('Copy')"));
            assert_eq!(db.count("old WHERE a IS NOT DISTINCT FROM b"), 4, "{ty}");
            assert_eq!(
                db.count("(SELECT a FROM old INTERSECT ALL SELECT a FROM new) both_"),
                4,
                "{ty}"
            );
        });
    }
}

#[test]
fn an_export_keeps_all_digits() {
    on_both_engines(|db| {
        db.define("node Gauge { level float8 }");
        db.run("INSERT INTO gauge (level) VALUES (pi()); SET extra_float_digits = -3");
        db.run("CREATE TEMP TABLE saved AS SELECT gt_export() AS file; SELECT gt_clear()");
        db.run("SELECT gt_import(file) FROM saved");
        assert_eq!(db.count("gauge WHERE level = pi()"), 1);
    });
}
