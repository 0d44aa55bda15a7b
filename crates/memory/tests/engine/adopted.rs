//! Adopted tables, and edges that are columns.

use gt_run::{Arguments, Engine, Match, Trace};

use crate::database::{Database, code};
use crate::shop::run;

/// Applies each rule once, in turn.
fn steps(rules: &[&str]) -> gt_core::Result<Vec<String>> {
    let definitions = rules.iter().enumerate().map(|(n, rule)| format!("rule R{n} {{ {rule} }} "));
    let calls: Vec<_> = (0..rules.len()).map(|n| format!("R{n}")).collect();
    run(&definitions.collect::<String>(), &calls.join("; "))
}

#[track_caller]
fn check(rules: &[&str], expected: &[&str]) {
    assert_eq!(steps(rules).unwrap(), expected);
}

#[test]
fn columns_follow_their_edges_and_are_stored_as_edges() {
    let replace =
        "match (a:Rep {id: 2})-[e:boss]->(), (b:Rep {id: 3}) delete e create (a)-[:boss]->(b)";
    check(&[replace, "match (:Rep {boss_id: 3})"], &["delete boss 2", "create boss 2 to 3"]);
    let clear = "match ()-[e:boss]->() delete e";
    check(&[replace, clear, "forbid (r:Rep) where r.boss_id is not null"], &["delete boss 2"]);
    assert_eq!(code(steps(&["match ()-[e:buyer]->() delete e"])), "23502");
}

#[test]
fn multiplicities_come_from_the_declarations() {
    for rule in [
        "match (a:Rep {id: 2}), (b:Rep {id: 3}) create (a)-[:boss]->(b)",
        "match (s:Sale {id: 1}), (t:Tag {tag: 'c'}) create (s)-[:tagged]->(t)",
        "create (:Note)<-[:about]-(:Note)-[:about]->(:Note)",
    ] {
        assert_eq!(code(steps(&[rule])), "23505", "{rule}");
    }
}

#[test]
fn a_new_row_takes_its_key_from_values_edges_and_defaults() {
    check(
        &[
            "match (c:Customer {id: 3}) create (:Line {n: 7})-[:part_of]->(s:Sale)-[:buyer]->(c), (s)-[:tagged]->(:Tag {tag: 'd'})",
            "match (l:Line {sale_id: 101}) where id(l) = '{101,7}'",
        ],
        &[
            "create Sale 101 id=101 customer_id=-",
            "create Line 101/7 sale_id=101 n=7",
            "create Tag d tag=d",
            "create buyer 101 to 3",
            "create part_of 101/7 to 101",
            "create tagged 101/d to d sale_id=101 tag=d",
        ],
    );
    assert_eq!(code(steps(&["create (:Customer {active: true, id: 1 + null})"])), "23502");
    assert_eq!(code(steps(&["create (:Tag {tag: 'a'})"])), "23505");
}

#[test]
fn generated_columns_are_current_and_never_stored() {
    check(
        &["match (r:Rep {id: 1}) set r.pay = 50", "match (:Rep {double_pay: 100})"],
        &["update Rep 1 pay=50"],
    );
    check(
        &["create (:Rep {pay: 1})", "match (:Rep {double_pay: 2})"],
        &["create Rep 101 id=101 pay=1"],
    );
}

#[test]
fn a_row_that_fails_its_filter_leaves_the_graph_and_is_stored() {
    let retire = "match (c:Customer {id: 1}) set c.active = false";
    let is_gone = "forbid (:Customer {id: 1}) forbid (:Sale {id: 1})-[:buyer]->()";
    check(&[retire, is_gone], &["update Customer 1 active=false"]);
    check(
        &[retire, "match (s:Sale {id: 1}), (c:Customer {id: 3}) create (s)-[:buyer]->(c)"],
        &["delete buyer 1", "update Customer 1 active=false", "create buyer 1 to 3"],
    );
    check(
        &[
            "match (r:Rep {id: 1}) create (:Customer {id: 9, active: false})-[:served_by]->(r)",
            "forbid (:Customer {id: 9})",
        ],
        &["create Customer 9 id=9 active=false rep_id=-", "create served_by 9 to 1"],
    );
    let rules = format!(
        "rule Retire {{ {retire} }} rule Back {{ match (:Sale)-[:buyer]->(:Customer {{id: 1, active: true}}) }}"
    );
    assert_eq!(run(&rules, "((Retire; fail) | skip); Back").unwrap(), [""; 0]);
}

#[test]
fn deleting_a_target_follows_the_foreign_key() {
    check(
        &["match (r:Rep {id: 1}) delete r", "match (c:Customer {id: 1}) where c.rep_id is null"],
        &["delete served_by 1", "delete boss 2", "delete Rep 1"],
    );
    check(
        &["match (s:Sale {id: 1}) delete s", "forbid (:Line)"],
        &[
            "delete part_of 1/1",
            "delete part_of 1/2",
            "delete Sale 1",
            "delete Line 1/1",
            "delete Line 1/2",
        ],
    );
    assert_eq!(code(steps(&["match (c:Customer {id: 1}) delete c"])), "23502");
    let error = steps(&["match (r:Rep {id: 3}) delete r"]).unwrap_err();
    assert_eq!(
        (error.code.0, error.constraint.as_deref(), error.table.as_deref()),
        ("23503", Some("rep_id_fkey"), Some("sale"))
    );
    check(
        &["match (s)-[:seller]->(r), (new:Rep {id: 1}) delete r create (s)-[:seller]->(new)"],
        &["delete seller 1", "delete Rep 3", "create seller 1 to 1"],
    );
    steps(&["match (s)-[:seller]->(r) delete r, s"]).unwrap();
}

#[test]
fn merging_repoints_columns_and_passes_on_an_edge_that_the_survivor_lacks() {
    let merge =
        |a, b| format!("match (a:Customer {{id: {a}}}), (b:Customer {{id: {b}}}) merge a into b");
    check(&[&merge(1, 2), "match (:Sale {id: 1, customer_id: 2})"], &["merge 1 into 2"]);
    check(
        &[&merge(1, 3), "match (:Customer {id: 3, rep_id: 1})"],
        &["delete served_by 1", "merge 1 into 3", "create served_by 3 to 1"],
    );
}

#[test]
fn a_moved_edge_shows_its_new_key_and_is_stored_under_its_old_one() {
    let cycle = "match (a:Tag {tag: 'a'}), (b:Tag {tag: 'B'}) merge a into b merge b into a";
    check(
        &[cycle, "match ()-[e:tagged {tag: 'a'}]->() delete e"],
        &["delete tagged 1/B", "merge B into a"],
    );
    let rules = format!(
        "rule Join {{ {cycle} }} pattern Edges {{ match ()-[e:tagged]->() }} rule Drop(e tagged) {{ delete e }}"
    );
    let drop = "for m in Edges do Drop(e: m.e) end";
    assert_eq!(
        run(&rules, &format!("Join; {drop}")).unwrap(),
        ["delete tagged 1/B", "merge B into a"]
    );
    assert_eq!(
        run(&rules, &format!("((Join; fail) | skip); {drop}")).unwrap(),
        ["delete tagged 1/B"]
    );
}

#[test]
fn what_cannot_be_followed_exactly_is_refused() {
    for rule in [
        "match (t:Tag) set t.tag = 'z'",
        "match (r:Rep)-[:boss]->() set r.boss_id = 3",
        "match ()-[:boss]->() create (:Rep {boss_id: 3})",
        "match (a:Sale), (b:Sale) merge a into b",
        "match (l:Line)-[e:part_of]->(), (s:Sale) delete e create (l)-[:part_of]->(s)",
        "match (c:Customer), (r:Rep) set c.active = false delete r",
    ] {
        assert_eq!(code(steps(&[rule])), "0A000", "{rule}");
    }
    let twice = "node Staff from table rep rule R { match (r:Rep), (s:Staff) set r.pay = 1 }";
    assert_eq!(code(run(twice, "R")), "0A000");
    check(&["match (r:Rep {id: 2}) set r.boss_id = 3"], &["update Rep 2 boss_id=3"]);
}

#[test]
fn a_match_shows_the_new_family_and_a_trace_omits_what_was_abandoned() {
    let mut database = Database::new("node A node B edge to: A -> A");
    database.execute("create (:A)").unwrap();
    let (mut engine, rule) = database.engine_for("rule", "match (x:A) retype x to B").unwrap();
    let mut found = Match::default();
    assert!(engine.apply(rule, &Arguments::default(), Some(&mut found)).unwrap());
    let family = found.elements[0].as_ref().unwrap().family;
    assert_eq!(database.metamodel[family].name.spelled, "B");

    let body = "match homomorphic (x:A), (y:A) delete x create (y)-[:to]->(:A)";
    let (mut engine, rule) = database.engine_for("rule", body).unwrap();
    let trace = Trace::default();
    engine.record_into(trace.clone());
    assert!(engine.apply(rule, &Arguments::default(), None).unwrap());
    assert_eq!(trace.take()[0].created.len(), 1);
}

#[test]
fn an_own_column_edge_has_its_sources_id_and_means_what_a_table_would() {
    let notes = "create (:Note {n: 1})-[:about]->(:Note {n: 2})-[:about]->(:Note {n: 3})";
    let merge = |n| format!("match (a:Note {{n: 1}}), (b:Note {{n: {n}}}) merge a into b");
    steps(&[
        notes,
        &merge(3),
        "match (a:Note {n: 3})-[e:about]->(:Note {n: 2}) where id(e) = id(a)",
    ])
    .unwrap();
    assert_eq!(code(steps(&[notes, &merge(2)])), "23505");
}
