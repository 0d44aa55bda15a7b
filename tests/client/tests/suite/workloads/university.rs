use std::collections::{BTreeMap, BTreeSet};

use gt_tests::{ENGINES, TestDb, on_both_engines};

use super::{assert_counts, define_example, load_example, run};

type Neighbours = BTreeMap<i64, BTreeSet<i64>>;

fn neighbours(db: &TestDb, pairs: &str) -> Neighbours {
    let mut found = Neighbours::new();
    for row in db.rows(pairs) {
        let (from, to) = row.split_once('|').unwrap();
        found.entry(from.parse().unwrap()).or_default().insert(to.parse().unwrap());
    }
    found
}

/// The ids that a pattern gives in one column, in order.
fn matched(db: &TestDb, pattern: &str, args: &str, column: &str) -> Vec<i64> {
    db.one(&format!(
        "SELECT array(SELECT (m->>'{column}')::bigint FROM gt_match('{pattern}', '{args}') m ORDER BY 1)"
    ))
}

/// Compares both patterns with a look at every student. `gt_match` always asks in SQL, so rules
/// that record each answer put the same questions to the engines.
fn check_size(size: i64) {
    let db = TestDb::new();
    define_example(&db, "university");
    // In a large graph, checking each generated row's foreign keys would take most of the time.
    let triggers = |switch: &str| {
        for table in ["student_own", "takes", "majors_in", "supervises"] {
            db.run(&format!("ALTER TABLE {table} {switch} TRIGGER ALL"));
        }
    };
    triggers(if size > 4000 { "DISABLE" } else { "ENABLE" });
    db.psql(&format!("\\set size {size}\n\\i examples/university/generate.psql"));
    triggers("ENABLE");
    assert_eq!(db.count("person") + db.count("course") + db.count("department"), size);
    assert_eq!(db.count("gt_validate()"), 0);

    let takes = neighbours(&db, "SELECT src, trg FROM takes");
    let teaches = neighbours(&db, "SELECT src, trg FROM teaches");
    let employs = neighbours(&db, "SELECT src, trg FROM employs");
    let attending = |courses: &BTreeSet<i64>| -> BTreeSet<i64> {
        takes.iter().filter(|(_, taken)| !taken.is_disjoint(courses)).map(|(&s, _)| s).collect()
    };
    let students_of = |department: i64| {
        attending(&employs[&department].iter().flat_map(|p| &teaches[p]).copied().collect())
    };
    let mates: Vec<_> = attending(&takes[&size]).into_iter().filter(|&s| s != size).collect();
    let common: Vec<_> = students_of(1).intersection(&students_of(2)).copied().collect();
    assert!(!mates.is_empty() && !common.is_empty());

    assert_eq!(matched(&db, "Classmates", &format!(r#"{{"s": {size}}}"#), "mate"), mates);
    assert_eq!(matched(&db, "CommonStudents", r#"{"a": 1, "b": 2}"#, "s"), common);
    assert_eq!(db.count(&format!("Classmates WHERE s = {size}")), mates.len() as i64);
    assert_eq!(db.count("CommonStudents WHERE a = 1 AND b = 2"), common.len() as i64);

    db.define("node Answer { who bigint } rule Note(who bigint) { create (:Answer {who: who}) }");
    let classmates = format!("for m in Classmates(s: {size}) do Note(who: id(m.mate)) end");
    let in_both = "for m in CommonStudents(a: 1, b: 2) do Note(who: id(m.s)) end";
    for engine in ENGINES {
        db.use_engine(engine);
        for (program, expected) in [(classmates.as_str(), &mates), (in_both, &common)] {
            run(&db, program);
            let noted: Vec<i64> = db.one("SELECT array(SELECT who FROM answer ORDER BY 1)");
            assert_eq!(&noted, expected, "{program} on {engine}, size {size}");
            db.run("DELETE FROM answer");
        }
    }
}

#[test]
fn the_start_graph_has_one_common_student() {
    on_both_engines(|db| {
        load_example(db, "university");
        assert_eq!(matched(db, "Classmates", r#"{"s": 1}"#, "mate"), [2, 3]);
        assert_eq!(db.rows("SELECT * FROM CommonStudents ORDER BY a"), ["8|9|3", "9|8|3"]);
        assert_counts(db, &[("Classmates", 6), ("gt_validate()", 0)]);
    });
}

#[test]
fn patterns_agree_with_brute_force_at_the_sizes_of_the_thesis() {
    (2000..=4000).step_by(500).for_each(check_size);
}

#[test]
fn patterns_agree_with_brute_force_at_a_hundred_times_the_least_size() {
    check_size(200_000);
}

#[test]
fn patterns_agree_with_brute_force_at_a_hundred_times_the_greatest_size() {
    check_size(400_000);
}
