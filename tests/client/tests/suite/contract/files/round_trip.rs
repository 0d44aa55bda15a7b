//! An export, imported again, is the same graph.

use gt_tests::TestDb;

use super::{export, import};

const FORMATS: [&[&str]; 4] = [&["json"], &["graphml"], &["gxl"], &["ecore", "xmi"]];

const AWKWARD_TYPES: &str = r#"
    enum Size { S, "M & <L>" }
    abstract node Part { name text not null default 'part', size Size default 'S', id int }
    node Stamped { at timestamptz, day date, span interval, key uuid, blob bytea }
    node Bolt extends Part, Stamped {
      turns numeric(4, 1), exact numeric, ratio double precision, small real, big bigint,
      ok boolean default true, tags text[], grid int[], sizes Size[], notes jsonb, code varchar(5) unique
    }
    node "it's <a> ""Box"" & more" { "a b" text, "A B" text }
    node owner
    edge owner: Part -> one owner
    edge fits: Bolt -> one Bolt as column
    edge near: Part <-> Part { gap real }
    edge touches extends near: Bolt <-> Bolt
    containment ordered edge holds: "it's <a> ""Box"" & more" -> Part opposite lies_in
    edge doubts: owner -> near
    relation Joint (main: Bolt, others: [0..*] ordered Part) { torque int }"#;

const AWKWARD_ROWS: &str = r#"
    INSERT INTO bolt VALUES
      (1, e' two\r\n\tlines <&> ''é"\\ ', 'M & <L>', 7, '2024-02-01 10:00:00.123456+02', '2024-02-01',
       '1 day 2 hours', 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11', '\x00ff', 2.5,
       123456789012345678901234567890.10, 0.1::float8 + 0.2, 1.5, 9007199254740993, false,
       '{"a,b",NULL,"","{x}"}', '{{1,2},{3,4}}', '{S}', '{"k": [1.10, "x", null]}', 'ab');
    INSERT INTO bolt (id, name, size, ratio, ok, tags, notes)
    VALUES (2, '', NULL, 'NaN', NULL, '{}', '"text"'), (3, 'null', 'S', '-Infinity', true, NULL, '7');
    UPDATE bolt SET fits = 3 - id WHERE id < 3;
    INSERT INTO owner VALUES (1), (-5);
    INSERT INTO "it's <a> ""Box"" & more" VALUES (2, 'x', 'y');
    INSERT INTO part_owner VALUES (1, 1, 1);
    INSERT INTO near VALUES (1, 1, 2, 0.5), (20, 1, 2, NULL), (21, 3, 3, NULL);
    INSERT INTO touches (id, src, trg) VALUES (22, 2, 1);
    INSERT INTO holds VALUES (30, 2, 3, 1), (31, 2, 1, 2);
    INSERT INTO doubts VALUES (40, 1, 1), (41, -5, 22);
    INSERT INTO joint (id, torque, main) VALUES (50, 9, 2);
    INSERT INTO others (id, src, trg) VALUES (60, 50, 3), (61, 50, 1)"#;

fn elements(db: &TestDb, graph: &str) -> Vec<String> {
    db.rows(&format!("SELECT e::text FROM gt_elements('{graph}') e ORDER BY 1"))
}

fn columns(db: &TestDb, graph: &str) -> Vec<String> {
    db.rows(&format!(
        "SELECT relname, attname, replace(format_type(atttypid, atttypmod), '{graph}.', ''), attnotnull
         FROM pg_attribute JOIN pg_class ON oid = attrelid
         WHERE relnamespace = '{graph}'::regnamespace AND relkind = 'r' AND attnum > 0 ORDER BY 1, 2"
    ))
}

fn comes_back_whole(db: &TestDb, graph: &str) {
    for files in FORMATS {
        let [bare, typed] = ["bare", "typed"].map(|kind| format!("{graph}_{}_{kind}", files[0]));
        let exports: Vec<String> = files.iter().map(|format| export(db, format, graph)).collect();
        exports.iter().for_each(|file| _ = import(db, file.as_bytes(), &bare));
        db.run(&format!("SELECT gt_copy_graph('{graph}', '{typed}', with_data => false)"));
        import(db, exports.last().unwrap().as_bytes(), &typed);
        for copy in [bare, typed] {
            assert_eq!(elements(db, &copy), elements(db, graph), "{copy}");
            assert_eq!(columns(db, &copy), columns(db, graph), "{copy}");
        }
    }
}

#[test]
fn every_kind_of_type_and_value() {
    let db = TestDb::new();
    db.run("CREATE SCHEMA g; SET search_path = g, public");
    db.define(AWKWARD_TYPES);
    db.run(AWKWARD_ROWS);
    db.run("RESET search_path");
    comes_back_whole(&db, "g");
}

#[test]
fn the_examples() {
    let db = TestDb::new();
    for example in ["mutex", "orm", "railway", "university", "workflow"] {
        db.run(&format!("SELECT gt_example('{example}', '{example}')"));
        comes_back_whole(&db, example);
    }
}

#[test]
fn adopted_tables_come_back_as_types_of_gts_own() {
    let db = TestDb::new();
    db.run(
        "CREATE TABLE team (code text PRIMARY KEY, budget numeric(8, 2));
         CREATE TABLE member (id int PRIMARY KEY, team_id text REFERENCES team);
         INSERT INTO team VALUES ('a:1', 10.50); INSERT INTO member VALUES (1, 'a:1'), (2, NULL);
         SELECT gt_adopt('public', 'g')",
    );
    for files in FORMATS {
        let copy = files[0];
        files.iter().for_each(|format| _ = import(&db, export(&db, format, "g").as_bytes(), copy));
        let pattern = "match (m:member)-[:team]->(t) return m.id as member, t.code, t.budget";
        assert_eq!(
            db.rows(&format!("SELECT gt_query('{pattern}', graph => '{copy}')")),
            [r#"{"code": "a:1", "budget": 10.50, "member": 1}"#],
            "{copy}"
        );
    }
}
