//! With whose rights a rule's expressions, and gt's own triggers, run.

use gt_tests::{TestDb, on_both_engines};

use super::{DENIED, Role, assert_steps, load_school};

#[test]
fn someone_elses_rule_runs_with_the_callers_rights() {
    on_both_engines(|db| {
        load_school(db);
        let clerk = Role::new(db, "clerk");
        db.run("CREATE FUNCTION private(n int) RETURNS int IMMUTABLE RETURN n + 1");
        db.define(
            "pattern Who { match (c:Course) return current_user::text as who }
             rule Sign { match (c:Course) set c.title = current_user }
             pattern Peek { match (c:Course) return pg_read_file('PG_VERSION') as file }
             rule Count { match (c:Course) set c.title = private(length(c.title))::text }",
        );
        db.run(&format!(
            "GRANT ALL ON course, who, peek, gt_graph TO {clerk};
               REVOKE ALL ON FUNCTION private FROM PUBLIC;
             SELECT gt_match('Who'), gt_match('Peek'), gt_run('Sign; Count'); SET ROLE {clerk}"
        ));
        let name = clerk.to_string();
        assert_steps(
            db,
            &[
                ("TABLE who", name.as_str()),
                ("SELECT gt_match('Who') ->> 'who'", &name),
                ("SELECT gt_run('Sign') -> 'steps'", "1"),
                ("SELECT title FROM course", &name),
                ("TABLE peek", DENIED),
                ("SELECT gt_match('Peek')", DENIED),
                ("SELECT gt_run('Count')", DENIED),
            ],
        );
    });
}

#[test]
fn a_watch_never_runs_its_owners_expressions_as_the_writer() {
    let db = TestDb::new();
    let owner = Role::new(&db, "owner");
    db.run(&format!("GRANT CREATE ON SCHEMA public TO {owner}; SET ROLE {owner}"));
    db.run(
        "CREATE FUNCTION who(int) RETURNS int IMMUTABLE LANGUAGE plpgsql
         AS $$ BEGIN RAISE NOTICE '%', current_user; RETURN $1; END $$",
    );
    db.define("node N { v int }  pattern P { match (n:N) where who(n.v) > who(0) }");
    db.run("SELECT gt_watch('P'); RESET ROLE");
    db.take_notices();
    db.run(
        "INSERT INTO n (v) VALUES (1); UPDATE n SET v = 2; SELECT gt_execute('create (:N {v: 3})')",
    );
    let mut users: Vec<_> = db.take_notices().iter().map(|it| it.message().to_owned()).collect();
    users.dedup();
    assert_eq!(users, [owner.to_string()]);
}

#[test]
fn triggers_that_run_as_the_owner_serve_no_one_elses_table() {
    let db = TestDb::new();
    let stranger = Role::new(&db, "stranger");
    db.define(
        "node Box  containment edge holds: Box -> Box  relation Pair (one_box: Box, other: Box)
         pattern Boxes { match (b:Box) }",
    );
    db.run("SELECT gt_watch('Boxes')");
    let definers = db.rows("SELECT proname FROM pg_proc WHERE prosecdef");
    assert!(!definers.is_empty());
    let session = stranger.connect();
    session.run("CREATE TEMPORARY TABLE box (id bigint)");
    let attach = |function: &String| {
        let sql = format!("CREATE TRIGGER t AFTER INSERT ON box EXECUTE FUNCTION {function}()");
        (sql, DENIED)
    };
    assert_steps(&session, &definers.iter().map(attach).collect::<Vec<_>>());

    let watching = db.rows(
        "SELECT replace(pg_get_triggerdef(oid), 'public.box', 'pg_temp.box') FROM pg_trigger
         WHERE tgfoid = 'gt_watch_trigger'::regproc AND tgrelid = 'box'::regclass",
    );
    // It may be refused or ignored.
    let result = session.try_rows(&format!("{}; INSERT INTO box VALUES (1)", watching.join(";")));
    assert!(result.err().is_none_or(|error| !error.code().code().starts_with("XX")));
    assert_eq!(db.count("boxes_matches"), 0);
    session.run("DROP TABLE box");
}
