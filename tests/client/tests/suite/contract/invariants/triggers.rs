//! What a trigger runs, when, and in which order.

use gt_tests::on_both_engines;

use super::*;
use crate::contract::fixtures::{ids, run};

#[test]
fn defining_a_trigger_runs_it_on_the_data_that_is_there() {
    let db = TestDb::new();
    load_tasks(&db);
    db.run("BEGIN");
    assert_eq!(db.define(UPKEEP), ["created trigger Upkeep"]);
    assert_eq!(blocked(&db), "2");
    db.run("ROLLBACK; INSERT INTO needs VALUES (102, 3, 1)");
    assert_eq!(blocked(&db), "");
}

#[test]
fn no_match_is_left_after_any_kind_of_write() {
    on_both_engines(|db| {
        load_tasks(db);
        db.define(UPKEEP);
        for (sql, expected) in [
            ("INSERT INTO needs VALUES (102, 3, 2)", "2 3"),
            ("UPDATE task SET done = true WHERE id = 1", "3"),
            ("UPDATE task SET blocked = NOT blocked", "3"),
            ("UPDATE needs SET src = 4 WHERE id = 102", "4"),
            (
                "MERGE INTO task USING (VALUES (1)) AS it (n) ON id = n WHEN MATCHED THEN UPDATE SET done = false",
                "2 4",
            ),
            ("DELETE FROM task WHERE id = 1", "4"),
            (
                &call("gt_execute", "match (t:Task) where id(t) = 3 create (t)-[:needs]->(:Task)"),
                "3 4",
            ),
            ("SELECT gt_import_csv('needs', e'id,src,trg\n900,2,3')", "2 3 4"),
            (
                "BEGIN ISOLATION LEVEL REPEATABLE READ; DELETE FROM needs WHERE src = 3; COMMIT",
                "2 4",
            ),
            ("BEGIN ISOLATION LEVEL SERIALIZABLE; DELETE FROM needs WHERE src = 2; COMMIT", "4"),
            ("TRUNCATE needs", ""),
        ] {
            db.run(sql);
            assert_eq!(blocked(db), expected, "{sql}");
        }
        db.psql("COPY needs FROM stdin CSV;\n1,2,3\n2,3,4\n\\.\n");
        assert_eq!(blocked(db), "2 3");
    });
}

#[test]
fn it_runs_at_commit_or_when_it_is_asked_to() {
    let db = kept_tasks();
    let finish = "BEGIN; UPDATE task SET done = true; SET CONSTRAINTS ALL IMMEDIATE";
    for (now, end) in [
        ("SELECT gt_refresh()", "ROLLBACK"),
        ("SELECT gt_run('Upkeep')", "ROLLBACK"),
        ("COMMIT", ""),
    ] {
        db.run(finish);
        assert_eq!(blocked(&db), "2");
        db.run(now);
        assert_eq!(blocked(&db), "", "{now}");
        db.run(end);
    }
}

#[test]
fn it_follows_savepoints() {
    let db = kept_tasks();
    db.run("BEGIN; SAVEPOINT a; UPDATE task SET done = true; ROLLBACK TO a; COMMIT");
    assert_eq!(blocked(&db), "2");
    db.run("BEGIN; INSERT INTO needs VALUES (102, 3, 1); SAVEPOINT a; SELECT gt_refresh(); ROLLBACK TO a; COMMIT");
    assert_eq!(blocked(&db), "2 3");
}

#[test]
fn it_does_not_fire_on_a_replica_and_gt_run_catches_up() {
    let db = kept_tasks();
    smuggle(&db, "INSERT INTO needs VALUES (102, 3, 1), (103, 4, 1)");
    db.run("UPDATE task SET note = 'no rule reads this'");
    assert_eq!(blocked(&db), "2");
    assert_eq!(run(&db, "Upkeep")["applied"]["MarkBlocked"], 2);
    assert_eq!((run(&db, "Upkeep")["ok"].as_bool(), blocked(&db)), (Some(true), "2 3 4".into()));
}

/// Each step adds to the one row of `log`.
const JOBS: &str = "
    node Job { state int not null default 0, rank int }
    node Log { steps text }
    rule Start { match (j:Job {state: 0}), (l:Log) set j.state = 1, l.steps = l.steps || 's' }
    rule Finish { match (j:Job {state: 1}), (l:Log) set j.state = 2, l.steps = l.steps || 'f' }
    rule Cancel { match (j:Job {state: 0}), (l:Log) set j.state = 3, l.steps = l.steps || 'c' }
    rule Ranked {
      match (j:Job {state: 0}), (l:Log) order by j.rank desc
      set j.state = 1, l.steps = l.steps || j.rank
    }
    rule Follow {
      match (j:Job {state: 0}), (l:Log) order by j.rank desc
      set j.state = 1, l.steps = l.steps || j.rank
      foreach { match (x:Log) where j.rank = 5 create (:Job {rank: 4}) }
    }";

#[test]
fn rules_go_by_their_place_triggers_by_their_names_and_matches_by_their_order() {
    let db = TestDb::new();
    for (triggers, steps) in [
        ("trigger T { Start | Finish }", "sssfff"),
        ("trigger T { Finish | Start }", "sfsfsf"),
        ("trigger T { Cancel | Start }", "ccc"),
        ("trigger B { Cancel }  trigger A { Start }", "sss"),
        ("trigger B { Start }  trigger a { Cancel }", "ccc"),
        ("trigger A { Finish }  trigger B { Start }", "sssfff"),
        ("trigger A { Start }  trigger B { Start | Finish }", "sssfff"),
        ("trigger T { Ranked }", "532"),
        ("trigger T { Follow }", "5432"),
    ] {
        db.run(&format!(
            "SELECT gt_define({}, prune => true)",
            gt_tests::literal(&format!("{JOBS} {triggers}"))
        ));
        db.run("SELECT gt_clear(); INSERT INTO log (steps) VALUES ('')");
        db.run("INSERT INTO job (rank) VALUES (2), (5), (3)");
        assert_eq!(db.rows("SELECT steps FROM log"), [steps], "{triggers}");
    }
}

#[test]
fn parameters_have_their_defaults_and_effects_may_read_the_clock() {
    let db = TestDb::new();
    db.define(
        "node Ticket { level int, raised timestamptz, note text }
         rule Raise(least int default 3, note text default 'urgent') {
           match (t:Ticket) where t.level >= least and t.raised is null
           set t.raised = now(), t.note = note
         }
         trigger Raising { Raise }",
    );
    db.run("BEGIN; INSERT INTO ticket (level) VALUES (2), (3)");
    let start: String = db.one("SELECT now()::text");
    db.run("COMMIT");
    assert_eq!(
        db.rows(&format!("SELECT level, note FROM ticket WHERE raised = '{start}'")),
        ["3|urgent"]
    );
}

#[test]
fn a_change_travels_as_far_as_the_rules_carry_it() {
    let db = TestDb::new();
    db.define(
        "node Part { cost int not null, total int }
         edge uses: Part -> Part
         rule Total {
           match (p:Part) where p.total is distinct from p.cost + coalesce(sum { (p)-[:uses]->(q) return q.total }, 0)
           set p.total = p.cost + coalesce(sum { (p)-[:uses]->(q) return q.total }, 0)
         }
         trigger Totals { Total }",
    );
    db.run("INSERT INTO part VALUES (1, 1)");
    for n in 2..=12 {
        db.run(&format!(
            "INSERT INTO part VALUES ({n}, 1); INSERT INTO uses VALUES (100 + {n}, {n} - 1, {n})"
        ));
    }
    db.run("UPDATE part SET cost = 101 WHERE id = 12");
    assert_eq!(db.count("part WHERE total = 113 - id"), 12);
}

#[test]
fn rules_may_create_merge_retype_and_delete() {
    let db = TestDb::new();
    db.define(
        "node Post { tag text }
         node Tag { name text }
         node Popular extends Tag
         edge tagged: Post -> Tag
         rule Link { match (p:Post) forbid (p)-[:tagged]->() create (p)-[:tagged]->(:Tag {name: p.tag}) }
         rule Unite { match (a:Tag), (b:Tag) where a.name = b.name and id(a) > id(b) merge a into b }
         rule Promote { match (t:Tag) where t is not Popular and count { ()-[:tagged]->(t) } > 1 retype t to Popular }
         rule Sweep { match (t:Tag) forbid ()-[:tagged]->(t) delete t }
         trigger Tagging { Link | Unite | Promote | Sweep }",
    );
    let tags = || db.rows("SELECT name, id IN (SELECT id FROM popular) FROM tag ORDER BY 1");
    db.run("INSERT INTO post (tag) VALUES ('a'), ('b'), ('a')");
    assert_eq!((tags(), db.count("tagged")), (vec!["a|t".into(), "b|f".into()], 3));
    db.run("DELETE FROM post WHERE tag = 'a'");
    assert_eq!(tags(), ["b|f"]);
}

#[test]
fn constraints_are_checked_after_the_triggers_and_on_what_these_wrote() {
    for timing in TIMINGS {
        let db = kept_tasks();
        db.define(&format!(
            "constraint Marked {{ forbid (t:Task)-[:needs]->(other) where not t.blocked and not other.done }}
             {timing} constraint Few {{ match (t:Task) where t.blocked check count {{ (other:Task) where other.blocked }} <= 2 }}"
        ));
        assert_verdicts(
            &db,
            &[
                ("INSERT INTO needs VALUES (102, 3, 1)", OK),
                ("INSERT INTO needs VALUES (103, 4, 1)", "Few"),
            ],
        );
        assert_eq!((blocked(&db), ids(&db, "needs")), ("2 3".into(), "101 102".into()));
    }
}

#[test]
fn a_trigger_may_mend_what_a_constraint_of_the_same_source_would_refuse() {
    let db = TestDb::new();
    load_tasks(&db);
    db.define(&format!(
        "constraint Marked {{ forbid (t:Task {{blocked: false}})-[:needs]->() }} {UPKEEP}"
    ));
    assert_eq!(blocked(&db), "2");
}

#[test]
fn redefining_one_of_its_rules_runs_it_again() {
    let db = kept_tasks();
    db.define(
        "rule MarkBlocked { match (t:Task {blocked: false, note: 'held'}) set t.blocked = true }
         rule ClearBlocked { match (t:Task {blocked: true}) where t.note is null set t.blocked = false }",
    );
    assert_eq!(blocked(&db), "");
    db.run("UPDATE task SET note = 'held' WHERE id = 4");
    assert_eq!(blocked(&db), "4");
}

#[test]
fn an_error_in_a_rule_fails_the_commit() {
    let db = TestDb::new();
    db.define(
        "node Item { n int, share int unique }
         rule Divide { match (i:Item) where i.share is null set i.share = 100 / i.n }
         trigger Sharing { Divide }",
    );
    let add = |n: u32| format!("INSERT INTO item (n) VALUES ({n})");
    assert_verdicts(&db, &[(&add(0), "22012"), (&add(5), OK), (&add(5), "23505"), (&add(4), OK)]);
    assert_eq!(db.rows("SELECT share FROM item ORDER BY 1"), ["20", "25"]);
}
