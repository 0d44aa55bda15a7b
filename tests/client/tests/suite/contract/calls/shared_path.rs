//! A caller and its callee may use functions of different schemas, but never each other's by mistake.

use gt_tests::on_both_engines;

const FUNCTIONS: &str = "
    CREATE SCHEMA one; CREATE SCHEMA two;
    CREATE FUNCTION one.f(int) RETURNS int IMMUTABLE RETURN 1;
    CREATE FUNCTION two.f(int) RETURNS int IMMUTABLE RETURN 2";

#[test]
fn a_name_that_both_schemas_have_must_be_qualified() {
    on_both_engines(|db| {
        db.run(FUNCTIONS);
        db.run("SET search_path = public, one");
        db.define("node E { n int } pattern Callee { match (e:E) return e, f(e.n) as v }");
        db.run("INSERT INTO e VALUES (1, 0); SET search_path = public, two");

        let body = "match Callee(e, v) return v, f(v) as w";
        assert_eq!(
            db.sqlstate(&format!("SELECT gt_define('pattern Caller {{ {body} }}')")),
            "42725"
        );
        assert_eq!(db.sqlstate(&format!("SELECT gt_query('{body}')")), "42725");

        db.define("pattern Caller { match Callee(e, v) return v, two.f(v) as w }");
        assert_eq!(db.rows("SELECT gt_match('Caller')"), [r#"{"v": 1, "w": 2}"#]);
        assert_eq!(db.rows("SELECT gt_query('match Callee(_, v)')"), [r#"{"v": 1}"#]);
    });
}
