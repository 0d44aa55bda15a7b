//! A role that has a schema and nothing else.

use gt_tests::{TestDb, on_both_engines};

use super::{DENIED, Role, assert_steps, load_school};
use crate::trust::text::tour::take_tour;

#[test]
fn an_ordinary_role_can_do_everything_in_its_own_schemas() {
    let db = &TestDb::new();
    let user = Role::new(db, "user");
    db.run(&format!(
        "REVOKE TEMPORARY ON DATABASE {} FROM PUBLIC;
             CREATE SCHEMA g AUTHORIZATION {user}; CREATE SCHEMA copy AUTHORIZATION {user};
             CREATE SCHEMA {user} AUTHORIZATION {user}",
        db.name()
    ));
    let session = user.connect();
    assert_steps(
        &session,
        &[
            ("SELECT count(*) > 0 FROM gt_example('mutex')", "t"),
            ("SELECT graph = current_user, owner = current_user FROM gt_graphs", "t|t"),
            ("SET gt.planner = gt; SET gt.max_steps = 99; SET gt.memory_limit = '8MB'", ""),
            ("SELECT gt_define('node N', 'public')", DENIED),
            ("SELECT gt_define('node N', 'elsewhere')", DENIED),
        ],
    );
    session.run("SET search_path = g, public");
    take_tour(&session, &str::to_owned);
}

#[test]
fn whoever_may_create_in_the_database_can_install_gt() {
    let db = TestDb::without_extension();
    let user = Role::new(&db, "user");
    db.run(&format!("GRANT CREATE ON DATABASE {} TO {user}", db.name()));
    let session = user.connect();
    session.run("CREATE SCHEMA AUTHORIZATION CURRENT_USER; CREATE EXTENSION gt");
    load_school(&session);
    assert_eq!(session.json("SELECT gt_run('Raise*')")["steps"], 2);
}

#[test]
fn only_the_owner_changes_definitions() {
    let db = TestDb::new();
    let clerk = Role::new(&db, "clerk");
    load_school(&db);
    db.run(&format!(
        "GRANT ALL ON person, student_own, course, takes, gt_ids TO {clerk};
         GRANT UPDATE (writer) ON gt_graph TO {clerk}; GRANT CREATE ON SCHEMA public TO {clerk}"
    ));
    let statements = [
        "SELECT gt_define('node New')",
        "SELECT gt_define('program New { Raise }')",
        "SELECT gt_define('rule Open { create (:Course) }')",
        "SELECT gt_drop('Open')",
        "SELECT gt_drop('Course.title', true)",
        "SELECT gt_drop_graph('public')",
        "SELECT gt_watch('Names')",
        "UPDATE gt_catalog SET source = ''",
        "UPDATE gt_graph SET format = 2",
    ];
    assert_steps(&clerk.connect(), &statements.map(|sql| (sql, DENIED)));
}

#[test]
fn a_graph_is_closed_to_a_role_without_usage_of_its_schema() {
    on_both_engines(|db| {
        let stranger = Role::new(db, "stranger");
        db.run("CREATE SCHEMA g; SET search_path = g, public");
        load_school(db);
        db.run(&format!(
            "GRANT ALL ON ALL TABLES IN SCHEMA g TO {stranger}; GRANT ALL ON gt_ids TO {stranger};
             GRANT CREATE ON DATABASE {} TO {stranger}",
            db.name()
        ));
        let calls = [
            "gt_source(NULL, 'g')",
            "gt_definitions('g')",
            "gt_draw(graph => 'g')",
            "gt_match('Names', graph => 'g')",
            "gt_run('Open', graph => 'g')",
            "gt_stats('g')",
            "gt_export(graph => 'g')",
            "gt_copy_graph('g', 'mine')",
            "gt_adopt('g', 'mine')",
        ];
        // What the connection has cached for another role must not open it.
        db.run(&format!("SELECT gt_match('Names'), gt_run('Open'); SET ROLE {stranger}"));
        assert_steps(db, &calls.map(|call| (format!("SELECT {call}"), DENIED)));
    });
}
