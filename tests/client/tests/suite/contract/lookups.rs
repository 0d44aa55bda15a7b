//! The memory engine's indexes agree with PostgreSQL's comparisons, whatever the types.

use gt_tests::{ENGINES, TestDb};

use super::fixtures::call;

#[test]
fn joins_and_ranges_find_the_same_on_both_engines() {
    let db = TestDb::new();
    db.define(
        "node V { i int, n numeric, f float8, r real, d date, t timestamptz, s text, c char(4), u uuid, j jsonb }",
    );
    db.run(
        "INSERT INTO v (i, n, f, r, d, t, s, c, u, j)
         SELECT k, round(k / 2.0, g % 3 + 1), k / 2.0, k / 4.0, date '2000-01-01' + k,
                timestamptz '2000-01-01' + k * interval '1 hour', CASE WHEN g % 2 = 0 THEN 'a' ELSE 'A' END || k,
                k || repeat(' ', g % 2), md5(k::text)::uuid, to_jsonb(round(k, g % 2))
         FROM generate_series(1, 60) g, LATERAL (SELECT g * 7 % 23 - 11) AS drawn (k);
         INSERT INTO v (n, f, r, d, t) VALUES (NULL, NULL, NULL, NULL, NULL), ('NaN', 'NaN', 'NaN', 'infinity', 'infinity'),
                ('NaN', 'NaN', '-0', '-infinity', '-infinity'), (1.00000000000000000001, '-0', 'Infinity', NULL, NULL),
                (1.00000000000000000002, '-Infinity', NULL, NULL, NULL)",
    );
    let ordered = [
        "a.n ? b.n",
        "a.i ? b.n",
        "a.f ? b.f",
        "a.f ? b.i",
        "a.r ? b.r",
        "a.r ? b.f",
        "a.n ? b.f",
        "a.d ? b.d + 1",
        "a.t ? b.t",
        "a.d ? b.t",
        "a.s ? b.s",
    ];
    let compared =
        ordered.iter().flat_map(|sides| ["=", "<", ">="].map(|it| sides.replace('?', it)));
    let equated = [
        "lower(a.s) = lower(b.s)",
        "a.c = b.c",
        "a.u = b.u",
        "a.j = b.j",
        "a.s || 'x' = b.s || 'x'",
    ];
    let joins = compared
        .chain(equated.map(String::from))
        .map(|it| format!("match (a:V), (b:V) where {it}"));
    let extremes = ["n", "f", "r", "d", "t"].into_iter().flat_map(|it| {
        ["min", "max"].map(|function| {
            format!("match (a:V) return id(a), {function} {{ (b:V) where id(b) <> id(a) and b.{it} <> a.{it} return b.{it} }}::text ~ '^-?0' as small,
                a.{it} < {function} {{ (b:V) where id(b) % 60 <> id(a) % 60 return b.{it} }} as below")
        })
    });
    for body in joins.chain(extremes) {
        let [sql, memory] = ENGINES.map(|engine| {
            db.use_engine(engine);
            db.rows(&format!(
                "SELECT m::text FROM ({}) AS found (m) ORDER BY 1",
                call("gt_query", &body)
            ))
        });
        assert!(!sql.is_empty(), "{body}");
        assert_eq!(sql, memory, "{body}");
    }
}
