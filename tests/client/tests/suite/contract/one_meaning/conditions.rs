//! Conditions and expressions.

use gt_tests::TestDb;

use super::{assert_ends, assert_fails};

fn boxes() -> TestDb {
    let db = TestDb::new();
    db.define("node Box { side int, label text }  node Shelf  edge holds: Shelf -> Box");
    db.run(
        "INSERT INTO box VALUES (1, 0, 'none'), (2, 4, '4'), (3, -4, '-4');
         INSERT INTO shelf VALUES (4); INSERT INTO holds VALUES (5, 4, 2); ANALYZE",
    );
    db
}

#[test]
fn a_condition_that_can_fail_waits_for_the_others() {
    let db = boxes();
    for pattern in [
        "(b:Box) where 8 / b.side > 1 and b.side * b.side * b.side > 0",
        "(b:Box) where 9 % b.side = 1 and abs(b.side) + b.side > 0",
        "(b:Box) where sqrt(b.side) > 1 and b.side + b.side + b.side >= 0",
        "(b:Box) where b.label::int > 0 and lower(upper(b.label)) <> 'none'",
        "(:Shelf)-[:holds]->(b:Box) where 8 / b.side > 1",
        "(b:Box) where 8 / b.side > 1 and exists { (:Shelf)-[:holds]->(b) }",
    ] {
        db.define(&format!("rule Take {{ match {pattern} delete b }}"));
        assert_eq!(db.count("take"), 1, "{pattern}");
        assert_ends(&db, "all Take", "SELECT id FROM box ORDER BY id", "1 3");
    }
}

#[test]
fn it_fails_where_nothing_guards_it() {
    let db = boxes();
    db.define("rule Take { match (b:Box) where b.side >= 0 and 8 / b.side > 1 delete b }");
    assert_fails(&db, "all Take", "22012");
}

#[test]
fn a_returned_column_keeps_its_collation() {
    let db = TestDb::new();
    db.run(
        "CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
         CREATE TABLE tag (id int PRIMARY KEY, loose text COLLATE caseless, strict text COLLATE \"C\");
         INSERT INTO tag VALUES (1, 'Red', 'Red')",
    );
    db.define(
        "node Tag from table tag  node Answer { loose boolean, strict boolean }
         pattern Tags { match (t:Tag) return t.loose, t.strict }
         rule Give(a boolean, b boolean) { create (:Answer {loose: a, strict: b}) }",
    );
    let program = "for m in Tags do Give(a: m.loose = 'RED', b: m.strict < 'blue') end";
    assert_ends(&db, program, "SELECT loose, strict FROM answer", "t|t");
}

#[test]
fn new_ordered_edges_follow_the_order_of_the_rule() {
    let db = TestDb::new();
    db.define(
        "node Album  node Track { title text }
         ordered edge lists: Album -> Track { is_bonus boolean, side int }
         rule Press {
           create (a:Album)-[:lists {side: 1}]->(:Track {title: 'a'}), (a)-[:lists]->(:Track {title: 'b'}),
             (a)-[:lists {is_bonus: true}]->(:Track {title: 'c'}), (a)-[:lists {side: 2}]->(:Track {title: 'd'})
         }",
    );
    let titles = "SELECT title FROM lists JOIN track ON track.id = trg ORDER BY position";
    assert_ends(&db, "Press", titles, "a b c d");
}

#[test]
fn a_missing_role_is_one_error() {
    let db = TestDb::new();
    db.define("node Team  relation Game (home: Team, away: Team)");
    db.run("SELECT gt_execute('create (:Team)<-[:home]-(:Game)-[:away]->(:Team)')");
    let errors = gt_tests::ENGINES.map(|engine| {
        db.use_engine(engine);
        let error = db.error("SELECT gt_execute('match ()-[a:away]->() delete a')");
        (error.code().code().to_owned(), error.message().to_owned())
    });
    assert_eq!(errors[0], errors[1]);
    assert!(errors[0].0 == "23502" && errors[0].1.contains("away"), "{errors:?}");
}

#[test]
fn a_relation_is_retyped_with_its_new_role() {
    let db = TestDb::new();
    db.define(
        "node Team { name text }  relation Game (home: Team)  relation Final extends Game (winner: Team)
         rule Win { match (g:Game)-[:home]->(t) retype g to Final create (g)-[:winner]->(t) }
         rule Lose { match (g:Game) retype g to Final create (g)-[:winner]->(:Team {name: 'new'}) }",
    );
    db.run("SELECT gt_execute($$create (:Game)-[:home]->(:Team {name: 'old'})$$)");
    let winner = "SELECT name FROM final JOIN team ON team.id = winner";
    assert_ends(&db, "Win", winner, "old");
    assert_ends(&db, "Lose", winner, "new");
}

#[test]
fn a_parameter_is_divided_by_only_for_a_match() {
    let db = boxes();
    db.define(
        "rule Cut(n int) { match (b:Box) where n <> 0 set b.side = 12 / n }
         rule Pick(n int) { match (b:Box) where b.side > 9 and b.side > 12 / n delete b }",
    );
    assert_ends(&db, "(all Cut(n: 0))?; (all Pick(n: 0))?", "SELECT sum(side) FROM box", "0");
    assert_fails(&db, "all Cut(n: 1); all Pick(n: 0)", "22012");
}

#[test]
fn a_value_is_calculated_from_a_parameter_only_for_a_match() {
    let db = boxes();
    for (parameter, guard, value, bad, good, sqlstate) in [
        ("float8", "p >= 0", "sqrt(p)", "-1", "49", "2201F"),
        ("text", "p ~ '^[0-9]+$'", "p::int", "'x'", "'7'", "22P02"),
        ("int", "p <> 0", "mod(15, p)", "0", "8", "22012"),
        ("int", "p < 1000", "p * p - 2", "100000", "3", "22003"),
        ("bigint", "p < 1000", "p", "10000000000", "7", "22003"),
        ("int[]", "p[1] > 0", "7 / p[1] * (1 = any(p))::int", "array[0]", "array[1]", "22012"),
    ] {
        db.define(&format!(
            "rule Guarded(p {parameter}) {{ match (b:Box) where {guard} set b.side = {value} }}
             rule Bare(p {parameter}) {{ match (b:Box) set b.side = {value} }}"
        ));
        let sides = "SELECT sum(side) FROM box";
        assert_ends(&db, &format!("(all Guarded(p: {bad}))?; Guarded(p: {bad})?"), sides, "0");
        assert_ends(&db, &format!("all Guarded(p: {good})"), sides, "21");
        assert_fails(&db, &format!("all Bare(p: {bad})"), sqlstate);
    }
}

#[test]
fn a_written_zero_is_divided_by_only_for_a_match() {
    let db = boxes();
    for dividend in ["1", "1.5"] {
        db.define(&format!(
            "rule Cap(most int default 4) {{
               match (b:Box) where case when b.side > most then {dividend} / 0 > 0 else true end
               set b.side = case when b.side > most then {dividend} % 0 else 1 end
             }}"
        ));
        assert_eq!(db.count("cap"), 3);
        assert_ends(&db, "all Cap", "SELECT sum(side) FROM box", "3");
        assert_fails(&db, "all Cap(most: 3)", "22012");
    }
}

#[test]
fn a_condition_casts_a_parameter_only_where_it_is_tested() {
    let db = boxes();
    db.define(
        "rule Take(p text) { match (b:Box) where case when b.side > 9 then b.side = p::int end delete b }",
    );
    assert_ends(&db, "(all Take(p: 'x'))?", "SELECT count(*) FROM box", "3");
}

#[test]
fn a_session_cannot_change_how_null_is_read() {
    let db = boxes();
    db.define(
        "rule Equal { match (b:Box) where (b.label = null) is null delete b }
         rule Listed { match (b:Box) where ('{NULL}'::text[])[1] is null delete b }",
    );
    db.run("SET transform_null_equals = on; SET array_nulls = off");
    for rule in ["Equal", "Listed"] {
        assert_ends(&db, &format!("all {rule}"), "SELECT count(*) FROM box", "0");
    }
}

#[test]
fn a_condition_that_can_fail_still_cuts_a_search_short() {
    gt_tests::on_both_engines(|db| {
        db.define("node Box { side int, label text }");
        db.run(
            "INSERT INTO box (side, label) SELECT n, n FROM generate_series(1, 200) n; ANALYZE;
             CREATE SEQUENCE pairs;
             CREATE FUNCTION pair(int, int) RETURNS boolean LANGUAGE sql RETURN nextval('pairs') > 0",
        );
        let pairs = "match (a:Box), (b:Box)
            where 400 / a.side = 400 and b.label::int < 4 and pair(a.side, b.side)";
        assert_eq!(db.count(&format!("gt_query('{pairs}')")), 2);
        assert!(db.one::<i64>("SELECT last_value FROM pairs") < 10);
    });
}
