//! Plain SQL on the tables and views.

use std::process::Command;

use gt_ddl::{clear, copy_rows, migrate};

use crate::database::{Database, script};
use crate::types::{UNIVERSITY, types};

const ANN: &str = "INSERT INTO student (id, name, levels) VALUES (1, 'Ann', '{BA}');";
const COUNTS: &str = "SELECT (SELECT count(*) FROM gt_root_member), (SELECT count(*) FROM person),
    (SELECT count(*) FROM member), (SELECT count(*) FROM student_own);";

#[test]
fn a_view_takes_every_write() {
    let db = Database::with(UNIVERSITY);
    db.gives("INSERT INTO student (name) VALUES ('Bo') RETURNING *", "100|Bo|||1|");
    db.run("COPY student (name, card) FROM STDIN;\nCy\t{}\n\\.\n");
    db.gives("SELECT * FROM student WHERE name = 'Cy'", "101|Cy||{}|1|");
    db.run("INSERT INTO course VALUES (7, 'MA'); INSERT INTO takes (src, trg) VALUES (100, 7)");
    db.fails("INSERT INTO takes (src, trg) VALUES (100, 7)", "23505");
    db.fails("INSERT INTO leads (src, trg) VALUES (100, 7), (101, 7)", "23505");
    db.fails("INSERT INTO course VALUES (8, 'PhD')", "23514");
    db.fails("INSERT INTO student (semester) VALUES (2)", "23502");

    let before = db.run("SELECT xmin FROM person WHERE id = 100");
    db.gives(
        "UPDATE student SET card = '[]', semester = 2 WHERE id = 100 RETURNING *",
        "100|Bo||[]|2|",
    );
    db.gives("SELECT xmin FROM person WHERE id = 100", &before);
    db.run("UPDATE student SET semester = n FROM generate_series(3, 4) n WHERE id = 101");
    db.gives("UPDATE student SET id = 5, name = 'Di' WHERE id = 100; SELECT src FROM takes", "5");
    db.gives(
        "DELETE FROM student WHERE id = 5 RETURNING name; SELECT count(*) FROM takes",
        "Di\n0",
    );
    db.gives(&format!("DELETE FROM member; {COUNTS}"), "0|0|0|0");
}

#[test]
fn roots_share_their_ids_and_abstract_types_have_no_elements() {
    let db = Database::with(&format!("{UNIVERSITY} abstract node Staff extends Person"));
    db.fails("INSERT INTO person (name) VALUES ('Ann')", "type \"Person\" is abstract");
    db.fails("COPY person (name) FROM STDIN;\nAnn\n\\.\n", "type \"Person\" is abstract");
    db.fails("INSERT INTO staff (name) VALUES ('Ann')", "type \"Staff\" is abstract");
    db.run("INSERT INTO member VALUES (1); INSERT INTO member VALUES (1) ON CONFLICT DO NOTHING");
    db.gives("TABLE gt_root_member", "1|member");
    db.fails(ANN, "23505");
    db.fails("UPDATE member SET id = 2", "Change it in table gt_root_member");
    db.gives("UPDATE gt_root_member SET id = 2; SELECT id FROM member", "2");
}

#[test]
fn an_update_loses_no_other() {
    let db = Database::with(UNIVERSITY);
    db.run(ANN);
    // The first waits to commit until the second, which has read the row, waits for it.
    let race = |first: &str, second: &str| {
        let wait_for = |condition: &str| {
            format!(
                "DO $$ BEGIN WHILE NOT EXISTS (SELECT FROM pg_locks WHERE {condition})
                 LOOP PERFORM pg_sleep(0.01); END LOOP; END $$;"
            )
        };
        let blocked = wait_for("pg_backend_pid() = ANY (pg_blocking_pids(pid))");
        let updated = wait_for("locktype = 'advisory' AND objid = 77");
        let limit = "SET statement_timeout = '30s';";
        let first =
            format!("{limit} BEGIN; {first}; SELECT pg_advisory_lock(77); {blocked} COMMIT");
        std::thread::scope(|scope| {
            scope.spawn(|| db.run(&first));
            db.attempt(&format!("{limit} {updated} {second}"))
        })
    };
    race("UPDATE g.student SET name = 'Bo'", "UPDATE student SET email = 'e'").unwrap();
    db.gives("SELECT name, email FROM student", "Bo|e");
    let increment = "UPDATE g.student SET semester = semester + 1";
    assert!(race(increment, increment).unwrap_err().contains("40001"));
}

#[test]
fn triggers_ignore_the_search_path_and_leave_it_alone() {
    let db = Database::with(UNIVERSITY);
    db.run(
        "CREATE FUNCTION public.note() RETURNS trigger LANGUAGE plpgsql AS
           $$ BEGIN NEW.email := current_setting('search_path'); RETURN NEW; END $$;
         CREATE TRIGGER note BEFORE INSERT ON person FOR EACH ROW EXECUTE FUNCTION public.note();
         CREATE SCHEMA mine;
         CREATE FUNCTION mine.no(bigint, bigint) RETURNS boolean RETURN 1 / ($1 - $1) > 0;
         CREATE FUNCTION mine.no(text, text) RETURNS boolean RETURN 1 / length(left($1, 0)) > 0;
         CREATE OPERATOR mine.= (FUNCTION = mine.no, LEFTARG = bigint, RIGHTARG = bigint);
         CREATE OPERATOR mine.<> (FUNCTION = mine.no, LEFTARG = bigint, RIGHTARG = bigint);
         CREATE OPERATOR mine.= (FUNCTION = mine.no, LEFTARG = text, RIGHTARG = text);
         CREATE OPERATOR mine.<> (FUNCTION = mine.no, LEFTARG = text, RIGHTARG = text);",
    );
    db.gives(
        "CREATE TEMP TABLE person (); CREATE TEMP TABLE text (); CREATE TEMP TABLE gt_new ();
         SET search_path = mine, pg_catalog;
         INSERT INTO g.student (name) VALUES ('Ann') RETURNING email;
         UPDATE g.student SET id = 2, name = 'Bo' RETURNING name;
         DELETE FROM g.student RETURNING id;",
        "mine, pg_catalog\nBo\n2",
    );
}

#[test]
fn odd_names_stay_names() {
    let (parent, child) = (r#""%s""$gt$\'""#, "é".repeat(31));
    let with = |more: &str| {
        format!(
            r#"abstract node {parent} {{ "100%" text unique{more} }}
               node "{child}" extends {parent} {{ loop int }}"#
        )
    };
    let mut db = Database::with(&with(""));
    db.define(&with(", changed int, new int, n int"));
    db.gives(
        &format!(
            r#"INSERT INTO "{child}" (id, "100%", loop) VALUES (1, '%', 2);
               UPDATE "{child}" SET "100%" = 'x', loop = 3, changed = 4, new = 5, n = 6 RETURNING *"#
        ),
        "1|x|3|4|5|6",
    );
}

#[test]
fn a_graph_survives_renaming_and_restoring() {
    let db = Database::with(UNIVERSITY);
    db.run(&format!("{ANN} ALTER SCHEMA g RENAME TO \"H%\""));
    let dump = Command::new("pg_dump").args(["-n", "\"H%\"", &db.name]).output().unwrap();
    assert!(dump.status.success());
    db.run("DROP SCHEMA \"H%\" CASCADE");
    db.run(&String::from_utf8(dump.stdout).unwrap());
    db.gives(
        &format!(
            "SET search_path = \"H%\"; INSERT INTO student (name) VALUES ('Bo');
             UPDATE student SET semester = 2; DELETE FROM student WHERE id = 1; {COUNTS}"
        ),
        "1|1|1|1",
    );
}

#[test]
fn a_graph_is_copied_cleared_and_dropped() {
    let mut db = Database::with(UNIVERSITY);
    let metamodel = types(UNIVERSITY);
    db.run(&format!(
        "{ANN} INSERT INTO course VALUES (2, 'BA'); INSERT INTO takes VALUES (3, 1, 2);
         CREATE SCHEMA h; CREATE SEQUENCE h.gt_ids; {}",
        script(&types(""), &types(UNIVERSITY), "h", false)
    ));
    db.run(&copy_rows(&metamodel, "g", "h").join(";"));
    db.gives("TABLE h.student; TABLE h.takes", "1|Ann|||1|{BA}\n3|1|2");
    db.run(&clear(&metamodel, "h").join(";"));
    db.gives(&format!("SET search_path = h; {COUNTS}"), "0|0|0|0");
    db.drop_to("");
    db.run("DROP SEQUENCE gt_ids; DROP TABLE gt_graph; DROP SCHEMA g RESTRICT");
}

#[test]
fn the_estimate_of_locks_is_close() {
    let db = Database::with("");
    let more = (0..20).map(|n| format!("node N{n} {{ a text }} edge e{n}: N{n} -> Course\n"));
    let many = types(&format!("{UNIVERSITY}{}", more.collect::<String>()));
    for (old, new) in [(&types(""), &many), (&many, &types(""))] {
        let held = db.run(&format!(
            "BEGIN; {} SELECT count(DISTINCT (relation, classid, objid)) FROM pg_locks
             WHERE pid = pg_backend_pid(); COMMIT",
            script(old, new, "g", true)
        ));
        let held: usize = held.parse().unwrap();
        let estimate = migrate(old, new, "g", true).unwrap().locks;
        assert!(estimate.abs_diff(held) < held / 5, "estimated {estimate}, held {held}");
    }
}
