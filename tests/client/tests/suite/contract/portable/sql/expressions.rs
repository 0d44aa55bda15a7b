//! Expressions keep PostgreSQL's meaning, on values where the systems' own differ.

use gt_tests::TestDb;

use super::{Copy, Target};

pub const TYPES: &str = "enum Size { S, M, L, s }
    node V { n int, big bigint, t text, yes boolean, f float8, d numeric(6, 2), size Size, day date,
             u uuid, tags text[] }";

const ROWS: &str = r"INSERT INTO v (n, big, t, yes, f, d, size, day, u) VALUES
    (7, 9007199254740993, 'a', true, 0.1, 2.5, 'S', '2024-02-29', 'a0000000-0000-0000-0000-000000000001'),
    (-7, 9007199254740992, 'A', false, -2.5, -2.5, 'L', '1999-12-31', '00000000-0000-0000-0000-00000000000b'),
    (2, 3, 'a ', true, 3, 0.1, 'M', '2024-03-01', NULL),
    (-2, -4, 'ä😀', NULL, 1e10, 7, 's', NULL, NULL),
    (0, 0, '', false, 0, 0, 'S', NULL, NULL),
    (1, 1, E'a\\b''%_*?[!\n', true, 1, 1.05, NULL, NULL, NULL),
    (10, 2, ' 10', true, 2, 10, 'L', NULL, NULL),
    (NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL)";

/// Over every pair of rows. Semicolons separate them.
const EXPRESSIONS: &str = r#"
    a.n / nullif(b.n, 0); a.n % nullif(b.n, 0); mod(a.big, nullif(b.n, 0)); a.big / nullif(b.n, 0);
    a.n - -1; - a.n * (b.n + 1); abs(a.n); a.big = b.big; a.big + 1; a.n = '7'; length(a.t) - 5;
    a.f / nullif(b.n, 0); a.n::float8 / 2; a.f * 1.5 + b.f; a.f = 0.1; a.f < b.d; a.big = b.big::float8;
    a.d > b.n; a.d = 0.10; a.d::int; coalesce(a.d, b.n); a.n < 1.5;
    a.t = b.t; a.t <> 'a'; 'a' = 'A'; 'a' = 'a '; a.t = 'ä😀'; a.t in ('A', 'a ', null); a.t not in ('a', b.t);
    a.t || b.t; a.t || b.n; a.yes || 'x'; a.t || '\' || 'it''s'; concat(a.t, b.n, null, '-'); a.n::text = '7 ';
    a.t collate "C" < b.t; greatest(a.t collate "C", b.t); a.t collate "C" between 'A' and 'a';
    a.t like 'a%'; a.t like '_'; a.t like '__'; a.t not like '%\%\_*?[!%'; a.t like 'a\\%'; a.t like 'a ';
    a.t like '%#_%' escape '#'; a.t like 'a\b%' escape ''; 'A' like 'a';
    length(a.t); trim(a.t); ltrim(a.t); rtrim(a.t); replace(a.t, b.t, 'x'); replace(a.t, '', b.t);
    strpos(a.t, b.t); position('A' in a.t); starts_with(a.t, b.t); substr(a.t, 2); substr(a.t, 2, 1); left(a.t, 1);
    greatest(a.n, b.n); least(a.n, b.n, 1); greatest(a.n, null); least(a.f, b.n); nullif(a.t, b.t);
    a.yes and b.yes or not a.yes; (a.yes or b.yes) and a.n > 0; not a.yes = b.yes; a.yes < b.yes;
    a.yes is true; a.yes is not false; a.yes is unknown; a.yes::int + 1; a.n::boolean; a.yes = 't';
    a.n is distinct from b.n; a.t is not distinct from b.t; a.n + b.n is not null; a.tags is null;
    a.n + 1 between b.n and 8; a.n between symmetric 3 and b.n; a.n = any(array[1, b.n]); a.n < all(array[8, b.n]);
    case when a.yes then a.t when b.yes then 'x' end; case a.n + 1 when 8 then 1 when b.n then 2 else 3 end;
    a.size < b.size; a.size >= 'M'; a.size = 's'; greatest(a.size, b.size); a.size::text || a.t;
    a.day < b.day; a.day = '2024-02-29'; a.day > date '2000-01-01'; greatest(a.day, b.day);
    a.u < b.u; a.u = 'a0000000-0000-0000-0000-000000000001'; a.u::text;
    count { (c:V) where c.n < a.n } / 2; sum { (c:V) where c.n < a.n return c.n } / 2;
    sum { (c:V) where c.n < a.n return c.big } + 1; sum { (c:V) where c.yes return a.n };
    avg { (c:V) where c.n <= a.n return c.n }; avg { (c:V) where c.n <= a.n return c.n } > 0.1666;
    avg { (c:V) where c.n < b.n return c.f }; max { (c:V) where c.n < a.n return c.size };
    min { (c:V) where c.n > a.n return c.t collate "C" }; max { (c:V) where c.n < a.n return c.day }"#;

/// They need exact decimals.
const MYSQL_EXPRESSIONS: &str =
    "a.d + b.d - 0.2; a.d * b.n; sum { (c:V) where c.n < a.n return c.d }";

#[test]
fn expressions_mean_what_they_do_in_postgresql() {
    let db = TestDb::new();
    let pattern = |(at, expr)| {
        format!("pattern e{at} {{ match homomorphic (a:V), (b:V) return a, b, {expr} as x }}\n")
    };
    let all = EXPRESSIONS.split(';').chain(MYSQL_EXPRESSIONS.split(';'));
    db.define(&(all.clone().enumerate().map(pattern).collect::<String>() + TYPES));
    db.define("pattern texts { match (a:V) return distinct a.t, left(a.t, 1) as initial }");
    db.run(ROWS);
    for target in Target::both() {
        let count = target.either(EXPRESSIONS.split(';').count(), all.clone().count());
        let rules = Vec::from_iter((0..count).map(|at| format!("e{at}")));
        let copy = Copy::of(&db, "public", &target);
        assert_eq!(copy.compare(&rules), vec![64; count]);
        assert_eq!(copy.compare(&["texts".to_owned()]), [8]);
    }
}
