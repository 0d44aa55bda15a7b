//! Every kind of write is checked.

use gt_tests::ENGINES;

use super::*;
use crate::contract::fixtures::{connect, load_network};

#[test]
fn plain_statements_are_checked() {
    let upsert = |salary: u32| {
        format!(
            "INSERT INTO employee VALUES (1, 'e1', {salary}) ON CONFLICT (id) DO UPDATE SET salary = excluded.salary"
        )
    };
    let merge = |id: u32, action: &str| {
        format!("MERGE INTO employee USING (VALUES ({id})) AS given (n) ON id = n WHEN {action}")
    };
    in_guarded_firm(|db| {
        db.run("CREATE VIEW app.payroll AS SELECT id, salary AS pay FROM employee");
        assert_verdicts(
            db,
            &[
                ("INSERT INTO employee VALUES (5, 'e5', 0, 1, 6), (6, 'e6', 0, 1, 5)", "NoCycle"),
                (
                    "INSERT INTO project SELECT n, 'more', n = 900 FROM generate_series(3, 1000) n",
                    "Staffed",
                ),
                (&upsert(61), "Budget"),
                (&upsert(60), OK),
                ("INSERT INTO project VALUES (2, 'p2', true) ON CONFLICT DO NOTHING", OK),
                ("UPDATE assignment SET project_id = 2", "Staffed"),
                ("UPDATE payroll SET pay = pay + 1", "Budget"),
                (&format!("WITH gone AS ({UNSTAFF} RETURNING 1) SELECT 1 LIMIT 0"), "Staffed"),
                (&merge(1, "MATCHED THEN UPDATE SET manager_id = 2"), "NoCycle"),
                (&merge(3, "MATCHED THEN DELETE"), "Staffed"),
                (&merge(5, "NOT MATCHED THEN INSERT VALUES (5, 'e5', 41, 2)"), "Budget"),
                (&merge(5, "NOT MATCHED THEN INSERT VALUES (5, 'e5', 40, 2)"), OK),
                ("TRUNCATE assignment", "Staffed"),
                ("TRUNCATE dept CASCADE", "Staffed"),
                ("TRUNCATE assignment, project", OK),
            ],
        );
    });
}

#[test]
fn a_table_may_be_emptied_and_filled_again_before_the_commit() {
    assert_verdicts(
        &guarded_firm(""),
        &[
            ("TRUNCATE assignment; INSERT INTO assignment VALUES (1, 2)", "Staffed"),
            (&format!("TRUNCATE dept, project CASCADE; {FIRM_ROWS}; {CLOSE_CYCLE}"), "NoCycle"),
            (&format!("{CLOSE_CYCLE}; TRUNCATE dept, project CASCADE; {FIRM_ROWS}"), OK),
        ],
    );
}

#[test]
fn copy_is_checked_as_a_whole() {
    in_guarded_firm(|db| {
        let copy = |rows: &str| {
            db.try_psql(
                &["-q"],
                &format!("COPY app.employee (id, name, manager_id) FROM stdin CSV;\n{rows}\\.\n"),
            )
        };
        assert_mentions(&copy("5,e,6\n6,e,7\n7,e,5\n").unwrap_err(), &["reporting cycle at e"]);
        copy("5,e,6\n6,e,7\n7,e,1\n").unwrap();
        assert_eq!(db.count("employee"), 7);
    });
}

#[test]
fn what_foreign_keys_change_is_checked() {
    in_guarded_firm(|db| {
        db.run(
            "CREATE TABLE app.site (id int PRIMARY KEY); INSERT INTO site VALUES (1), (2);
             ALTER TABLE employee ADD site_id int REFERENCES site ON DELETE CASCADE;
             UPDATE employee SET site_id = id - 2 WHERE id > 2",
        );
        db.define("constraint Placed { match (e:Employee) require (e)-[:in_dept]->() }");
        assert_verdicts(
            db,
            &[
                ("DELETE FROM employee WHERE id = 3", "Staffed"),
                ("DELETE FROM site WHERE id = 1", "Staffed"),
                ("DELETE FROM site WHERE id = 2", OK),
                ("DELETE FROM dept WHERE id = 2", "Placed"),
                ("UPDATE dept SET id = id + 10", OK),
                ("UPDATE dept SET id = id + 10, budget = 79", "Budget"),
            ],
        );
    });
}

#[test]
fn a_column_that_the_statement_does_not_name_is_checked() {
    under_both_timings(|db, timing| {
        load_firm(db);
        db.run(
            "ALTER TABLE project ADD days int, ADD hours int GENERATED ALWAYS AS (8 * days) STORED;
             CREATE FUNCTION pay() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.salary := length(NEW.name); RETURN NEW; END'",
        );
        db.define(&format!("{timing} {BUDGET} {timing} constraint Short {{ forbid (p:Project) where p.hours > 40 }}"));
        db.run("CREATE TRIGGER pay BEFORE UPDATE ON employee FOR EACH ROW EXECUTE FUNCTION pay()");
        assert_verdicts(
            db,
            &[
                ("UPDATE project SET days = 5", OK),
                ("UPDATE project SET days = 6", "Short"),
                ("UPDATE employee SET name = repeat('x', 50)", OK),
                ("UPDATE employee SET name = repeat('x', 51)", "Budget"),
            ],
        );
    });
}

/// A server needs a link to a router, and at least a core for each ten of its `v`.
fn load_guarded_network(db: &Connection, timing: &str) {
    load_network(db, 2);
    db.run("INSERT INTO server VALUES (3, 30, 4); INSERT INTO router VALUES (4, 40)");
    connect(db, "link", "3>4 1>2");
    db.define(&format!(
        "{timing} constraint Routed {{ match (s:Server) require (s)-[:link]->(:Router) }}
         {timing} constraint Sized {{ match (s:Server) check s.v <= 10 * s.cores }}
         {timing} constraint Acyclic {{ forbid (h:Host)-[:link*]->(h) }}"
    ));
}

#[test]
fn writes_to_the_view_and_the_tables_of_a_subtype_are_checked() {
    under_both_timings(|db, timing| {
        load_guarded_network(db, timing);
        assert_verdicts(
            db,
            &[
                ("INSERT INTO server VALUES (5, 0)", "Routed"),
                ("UPDATE server SET v = 41", "Sized"),
                ("UPDATE host SET v = 41", "Sized"),
                ("UPDATE server_own SET cores = 2", "Sized"),
                // Each of these writes two tables, and neither half is right alone.
                ("UPDATE server SET v = 80, cores = 8", OK),
                ("UPDATE server SET v = 10, cores = 1", OK),
                ("DELETE FROM router", "Routed"),
                ("DELETE FROM host WHERE id = 4", "Routed"),
                ("DELETE FROM server", OK),
            ],
        );
    });
}

#[test]
fn rules_are_checked_on_both_engines() {
    let execute = |body: &str| call("gt_execute", body);
    for engine in ENGINES {
        under_both_timings(|db, timing| {
            db.use_engine(engine);
            load_guarded_network(db, timing);
            assert_verdicts(
                db,
                &[
                    (&execute("create (:Server)"), "Routed"),
                    (&execute("match (r:Router) delete r"), "Routed"),
                    (&execute("match (r:Router) retype r to Host"), "Routed"),
                    (&execute("match (h:Host {v: 10}) retype h to Server"), "Routed"),
                    (&execute("match (s:Server) set s.cores = 1"), "Sized"),
                    (
                        &execute("match (a:Host {v: 10})-[:link]->(b) create (b)-[:link]->(a)"),
                        "Acyclic",
                    ),
                    (&execute("match (a:Host {v: 10})-[:link]->(b) merge a into b"), "Acyclic"),
                    (&execute("match (s:Server) set s.v = 90, s.cores = 9"), OK),
                    (&execute("match (r:Router) create (:Server)-[:link]->(r)"), OK),
                    (
                        &execute(
                            "match (h:Host {v: 10}), (r:Router) retype h to Server create (h)-[:link]->(r)",
                        ),
                        OK,
                    ),
                ],
            );
            assert_eq!((db.count("server"), db.count("link")), (3, 4));
        });
    }
}

#[test]
fn rules_on_adopted_tables_are_checked_under_each_engine_and_locking() {
    in_guarded_firm(|db| {
        db.define(
            "rule Raise(by int) { match (e:Employee {id: 1}) set e.salary = e.salary + by }
             rule Leave { match ()-[w:works_on]->() delete w }",
        );
        for setting in
            ["engine = memory", "engine = sql", "locking = match", "locking = skip_locked"]
        {
            db.run(&format!("SET gt.{setting}"));
            assert_verdicts(
                db,
                &[
                    (r#"SELECT gt_apply('Raise', '{"by": 21}')"#, "Budget"),
                    (r#"SELECT gt_apply('Raise', '{"by": 1}')"#, OK),
                    ("SELECT gt_apply('Leave')", "Staffed"),
                    ("SELECT gt_run('Raise(by: 50); Raise(by: -50)')", OK),
                ],
            );
        }
        assert_eq!(db.rows("SELECT salary FROM employee WHERE id = 1"), ["44"]);
    });
}

#[test]
fn many_rows_from_the_memory_engine_are_checked() {
    under_both_timings(|db, timing| {
        db.use_engine("memory");
        db.define(&format!(
            "node Item {{ n int }}  rule Make(n int) {{ create (:Item {{n: n}}) }}
             {timing} constraint Small {{ match (i:Item) check i.n < 3000 }}"
        ));
        let make = |last: u32| call("gt_run", &format!("for n in 1..{last} do Make(n: n) end"));
        assert_verdicts(db, &[(&make(3000), "Small"), (&make(2999), OK)]);
    });
}

#[test]
fn imports_are_checked() {
    under_both_timings(|db, timing| {
        load_guarded_network(db, timing);
        let json = |target: &str| {
            let nodes =
                format!(r#"[{{"id": 1, "type": "Server"}}, {{"id": 2, "type": "{target}"}}]"#);
            call(
                "gt_import",
                &format!(
                    r#"{{"nodes": {nodes}, "edges": [{{"type": "link", "src": 1, "trg": 2}}]}}"#
                ),
            )
        };
        assert_verdicts(
            db,
            &[
                ("SELECT gt_import_csv('link', e'id,src,trg\n201,2,1')", "Acyclic"),
                ("SELECT gt_import_csv('link', e'id,src,trg\n201,2,3')", OK),
                ("SELECT gt_import_csv('Server', e'id,v\n9,1')", "Routed"),
                (&json("Host"), "Routed"),
                (&json("Router"), OK),
            ],
        );
    });
}

#[test]
fn gt_clear_is_checked_as_a_whole() {
    under_both_timings(|db, timing| {
        load_firm(db);
        load_guarded_network(db, timing);
        assert_verdicts(
            db,
            &[("SELECT gt_clear()", OK), ("INSERT INTO server VALUES (5, 0)", "Routed")],
        );
        db.define("edge hosted: Project -> Host");
        db.run("INSERT INTO host VALUES (1); INSERT INTO hosted VALUES (2, 1, 1)");
        db.define(&format!("{timing} constraint Online {{ match (p:Project {{active: true}}) require (p)-[:hosted]->() }}"));
        assert_verdicts(
            db,
            &[
                ("SELECT gt_clear()", "Online"),
                ("UPDATE project SET active = false; SELECT gt_clear()", OK),
            ],
        );
    });
}

#[test]
fn a_connection_that_has_written_before_heeds_a_new_constraint() {
    let db = firm();
    let other = db.connect();
    other.run(
        "SET search_path = app; PREPARE pay (int) AS UPDATE employee SET salary = $1 WHERE id = 1",
    );
    db.define(NO_CYCLE);
    assert_verdicts(&other, &[("EXECUTE pay(61)", OK), ("EXECUTE pay(40)", OK)]);
    db.define(BUDGET);
    assert_verdicts(&other, &[("EXECUTE pay(61)", "Budget")]);
    db.run("SELECT gt_drop('Budget')");
    assert_verdicts(&other, &[("EXECUTE pay(61)", OK), (CLOSE_CYCLE, "NoCycle")]);
}

/// gt may refuse such a key, or check the rows that lack it.
#[test]
fn a_row_whose_key_is_null_is_no_way_round() {
    let db = firm();
    db.run("ALTER TABLE dept ADD UNIQUE (name)");
    let source = "node Unit from table app.dept key (name)  constraint Funded { match (u:Unit) check u.budget > 0 }";
    let got = match verdict(&db, &define(source)) {
        got if got == OK => verdict(&db, "INSERT INTO dept VALUES (3, NULL, 0)"),
        got => got,
    };
    assert!(got == "Funded" || got.starts_with("0A000"), "{got}");
}

#[test]
fn an_element_in_several_tables_is_checked_only_when_all_are_written() {
    let db = TestDb::new();
    db.define(
        "node Buyer { debit int }  node Seller { credit int }  node Trader extends Buyer, Seller { total int }
         immediate constraint Whole { match (b:Buyer) check b is Trader }
         immediate constraint Summed { match (t:Trader) check t.debit + t.credit = t.total }",
    );
    assert_verdicts(
        &db,
        &[
            ("INSERT INTO trader (id, debit, credit, total) VALUES (1, 1, 1, 2), (2, 2, 2, 4)", OK),
            ("UPDATE trader SET id = id + 10, debit = 5, credit = 5, total = 10", OK),
            ("UPDATE seller SET credit = 6", "Summed"),
            ("INSERT INTO buyer VALUES (3)", "Whole"),
            ("DELETE FROM seller", OK),
        ],
    );
}

#[test]
fn a_connection_that_has_written_before_heeds_a_changed_function_key_or_column() {
    let db = guarded_firm("");
    let funded = |least: u32| {
        db.run(&format!(
            "CREATE OR REPLACE FUNCTION app.funded(int) RETURNS bool IMMUTABLE RETURN $1 > {least}"
        ));
    };
    funded(0);
    db.define("constraint Funded { match (d:Dept) check funded(d.budget) }");
    let other = db.connect();
    other.run("SET search_path = app; UPDATE dept SET budget = 200; UPDATE assignment SET employee_id = 4");
    funded(150);
    assert_verdicts(&other, &[("UPDATE dept SET budget = 140", "Funded")]);
    db.run("ALTER TABLE assignment DROP CONSTRAINT assignment_employee_id_fkey");
    assert_verdicts(&other, &[("DELETE FROM employee WHERE id = 4", "Staffed")]);
    db.run("ALTER TABLE project DROP active CASCADE");
    assert_verdicts(&other, &[("INSERT INTO project VALUES (3)", "55000")]);
    db.run("ALTER TABLE project ADD active bool");
    assert_verdicts(
        &other,
        &[("INSERT INTO project VALUES (3)", OK), ("UPDATE project SET active = true", "Staffed")],
    );
}
