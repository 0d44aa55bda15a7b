//! What is evaluated natively gives PostgreSQL's answers, and the rest is handed over whole.

use gt_core::Result;
use gt_run::Value::{self, Bool, Float, Int, Null};

use crate::database::Database;

fn database() -> Database {
    let mut database =
        Database::new("node N { s smallint, i int, b bigint, f float8, t text, none int, d date }");
    let node = "create (:N {s: 32767, i: 7, b: -9223372036854775808, f: 1e308, t: 'a'})";
    database.execute(node).unwrap();
    database
}

fn evaluate(expression: &str) -> Result<Value> {
    Ok(database().query(&format!("match (n:N) return {expression} as v"))?[0].values[0].clone())
}

#[test]
fn native_values() {
    for (expression, expected) in [
        ("-n.i / 2", Int(-3)),
        ("-n.i % 2", Int(-1)),
        ("n.s + 1", Int(32768)),
        ("n.b % -1", Int(0)),
        ("n.none / 0", Null),
        ("n.i::float8 / 2", Float(3.5)),
        ("(2.5::float8)::int", Int(2)),
        ("n.f > 1.5 and n.t = 'a'", Bool(true)),
        ("n.none = 1 and false", Bool(false)),
        ("n.none = 1 or false", Null),
        ("not n.none = 1", Null),
        ("coalesce(n.none, n.i, 1 / 0)", Int(7)),
        ("case when n.none > 0 then 1 / 0 else n.s end", Int(32767)),
    ] {
        assert_eq!(evaluate(expression), Ok(expected), "{expression}");
    }
}

#[test]
fn native_errors() {
    for (expression, code, message) in [
        ("n.s + n.s", "22003", "smallint out of range"),
        ("n.i * 2147483647", "22003", "integer out of range"),
        ("-2147483648 / -1", "22003", "integer out of range"),
        ("-n.b", "22003", "bigint out of range"),
        ("n.f::bigint", "22003", "bigint out of range"),
        ("n.f + n.f", "22003", "value out of range: overflow"),
        ("1 / n.f / n.f", "22003", "value out of range: underflow"),
        ("n.i % 0", "22012", "division by zero"),
        ("n.f / 0", "22012", "division by zero"),
    ] {
        let error = evaluate(expression).unwrap_err();
        assert_eq!((error.code.0, error.message.as_str()), (code, message), "{expression}");
    }
}

#[test]
fn nan_is_the_greatest_float() {
    let mut database = database();
    database.answers.insert("'NaN'", |_| Float(f64::NAN));
    database.execute("match (n:N) set n.f = 'NaN'").unwrap();
    assert_eq!(database.count("(n:N) where n.f = n.f and n.f > 1e308"), 1);
}

#[test]
fn aggregates_of_floats_are_native_unless_they_might_overflow() {
    let mut database = database();
    database.answers.insert("sum", |values| Int(values.len() as i64));
    database.execute("create (:N {f: 1.5}), (:N {f: -4}), (:N {f: 1}), (:N)").unwrap();
    let fold = |function: &str, condition: &str| {
        let body = format!(
            "match (n:N {{i: 7}}) return {function} {{ (m:N) where {condition} return m.f }} as v"
        );
        database.query(&body).unwrap()[0].values[0].clone()
    };
    for (function, expected) in [("sum", -1.5), ("avg", -0.5), ("min", -4.0), ("max", 1.5)] {
        assert_eq!(fold(function, "m.i is null"), Float(expected), "{function}");
        assert_eq!(fold(function, "m.f is null"), Null, "{function}");
    }
    database.execute("create (:N {f: 1e200})").unwrap();
    let body = "match (n:N {i: 7}) return sum { (m:N) where m.i is null return m.f } as v";
    assert_eq!(database.query(body).unwrap()[0].values, [Int(4)]);
}

#[test]
fn the_host_gets_maximal_expressions() {
    let compiled =
        |body: &str| database().engine_for("rule", body).unwrap().0.host().compiled.clone();
    assert_eq!(compiled("match (n:N) where n.i > 1 or n.t < 'b'"), ["($1 < 'b') AND true"]);
    assert_eq!(compiled("match (n:N) set n.i = abs(n.i + 1) * n.s"), ["abs($1 + 1) * $2"]);
    assert_eq!(
        compiled("match (n:N) set n.i = n.i * 1.5, n.d = '2020-01-01'"),
        ["$1 * 1.5", "'2020-01-01'"]
    );
    assert!(compiled("match (n:N) set n.s = n.i, n.f = n.b, n.t = 'x', n.d = n.d").is_empty());
}

#[test]
fn an_unreached_constant_is_not_evaluated() {
    assert_eq!(database().count("(n:N) where n.i = 7 or unanswered()"), 1);
}
