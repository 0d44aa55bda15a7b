//! Objects that take the names of PostgreSQL's and the graph's, and fail when they are used.

use gt_tests::{Connection, TestDb, on_both_engines};

use super::{assert_steps, load_school};
use crate::trust::text::tour::take_tour;

/// Twins of the built-in functions and operators, and operators that fit `varchar` better.
const TRAPS: &str = r"CREATE SCHEMA trap; DO $do$
DECLARE
  body text := $$ LANGUAGE plpgsql AS 'BEGIN RAISE ''a planted object was used''; END'$$;
  types regtype[] := '{int2,int4,int8,float8,text,name,oid,bool,jsonb,tid,xid}';
  it record;
BEGIN
  FOR it IN SELECT proname, oidvectortypes(proargtypes) AS inputs, prorettype::regtype AS result
    FROM pg_proc WHERE pronamespace = 'pg_catalog'::regnamespace AND proname IN (
      'format', 'nextval', 'setval', 'unnest', 'to_jsonb', 'jsonb_build_array', 'array_to_string',
      'generate_series', 'hashtext', 'starts_with', 'format_type', 'pg_get_expr', 'cardinality',
      'record_image_eq', 'record_image_ne', 'pg_current_xact_id', 'pg_advisory_xact_lock', 'count')
      AND NOT proargtypes::oid[] && ARRAY['pg_node_tree'::regtype::oid, 2276]
  LOOP
    EXECUTE format('CREATE FUNCTION trap.%I(%s) RETURNS %s', it.proname, it.inputs, it.result)
       || body;
  END LOOP;
  FOR it IN SELECT row_number() OVER () AS n, * FROM (
    SELECT oprname, oprleft::regtype AS l, oprright::regtype AS r, oprresult::regtype AS result
    FROM pg_operator WHERE oprleft = ANY (types) AND oprright = ANY (types)
      AND oprname IN ('=', '<>', '<', '>', '<=', '>=', '+', '-', '||')
    UNION ALL VALUES ('='::name, 'varchar'::regtype, 'varchar'::regtype, 'bool'::regtype),
      ('=', 'varchar', 'text', 'bool')) AS operators
  LOOP
    EXECUTE format('CREATE FUNCTION trap.f%s(%s, %s) RETURNS %s', it.n, it.l, it.r, it.result)
       || body;
    EXECUTE format('CREATE OPERATOR trap.%s (FUNCTION = trap.f%s, LEFTARG = %s, RIGHTARG = %s)',
      it.oprname, it.n, it.l, it.r);
  END LOOP;
END $do$";

/// A table also plants a type of its name.
fn plant_relations(db: &Connection, schema: &str) {
    let names = r#"text int8 int4 jsonb json oid regclass name bool record tid float8
        pg_class pg_namespace pg_attribute pg_constraint pg_index pg_depend
           pg_trigger pg_proc pg_type
        gt_catalog gt_ids gt_new gt_old "Person" "Course" "Room" "Level" "takes" "holds""#;
    for name in names.split_whitespace() {
        db.run(&format!("CREATE TABLE {schema}.{name} ()"));
    }
}

#[test]
fn objects_on_the_search_path_change_nothing() {
    let db = &TestDb::new();
    db.run(TRAPS);
    db.run("CREATE SCHEMA g; CREATE SCHEMA copy");
    plant_relations(db, "trap");
    plant_relations(db, "pg_temp");
    db.run("SET search_path = pg_temp, trap, g, pg_catalog, public");
    assert_steps(db, &[("SELECT 1 + 1", "ERROR P0001")]);
    take_tour(db, &str::to_owned);
}

#[test]
fn temporary_tables_do_not_pass_for_a_graph() {
    let db = &TestDb::new();
    load_school(db);
    db.run(
        "CREATE TEMPORARY TABLE gt_graph AS TABLE gt_graph;
             CREATE TEMPORARY TABLE gt_catalog AS TABLE gt_catalog;
             CREATE TEMPORARY TABLE person (LIKE person)",
    );
    for path in ["public", "pg_temp, public"] {
        let count = format!("SET search_path = {path}; SELECT count(*) FROM gt_match('Names')");
        assert_steps(db, &[(count, "2")]);
    }
}

#[test]
fn a_stored_rule_keeps_its_function_when_a_better_fit_appears_on_the_callers_path() {
    on_both_engines(|db| {
        load_school(db);
        db.run("CREATE FUNCTION bonus(bigint) RETURNS int IMMUTABLE RETURN 1");
        db.define("rule Reward { match (p:Person {name: 'Ann'}) set p.pay = bonus(p.pay) }");
        db.run(
            "CREATE SCHEMA trap; CREATE FUNCTION trap.bonus(int) RETURNS int RETURN 2;
             CREATE FUNCTION pg_temp.bonus(int) RETURNS int RETURN 3;
             SET search_path = pg_temp, trap, public; SELECT gt_run('Reward')",
        );
        assert_eq!(db.rows("SELECT pay FROM person WHERE id = 1"), ["1"]);
    });
}
