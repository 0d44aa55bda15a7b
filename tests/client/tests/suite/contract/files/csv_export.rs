//! `gt_export_csv`.

use gt_tests::literal;

use super::importer::Importer;

const TYPES: &str = r#"
    enum Mood { GLAD, SAD }
    node Town { name text, file_id text }
    node Person { name text, "a:int" text, id text, type text, born date, seen timestamptz, height float8, debt numeric,
                  active boolean, mood Mood, tags text[], extra jsonb, photo bytea, wait interval }
    node Student extends Person { year int }
    edge home: Person -> one Town as column
    ordered edge knows: Person -> Person opposite known_by { src text }
    relation Visit (guest: Person, place: Town) { nights int }"#;

#[test]
fn the_tables_of_all_types_give_the_graph_back() {
    let graph = Importer::new();
    graph.fresh(TYPES).db.run(
        r#"INSERT INTO town (id, name, file_id) VALUES (1, 'NULL', 'a'), (2, '', NULL);
           INSERT INTO person (id, name, "a:int", id_, type, born, seen, height, debt, active, mood, tags, extra, photo, wait, home)
           VALUES (3, e' a,"b"\n;', 'x', '4', 'Student', '2024-03-04', '2024-03-04 05:06:07.123456+02', 0.1::float8 + 0.2, 1.250,
                   true, 'SAD', '{"a;b",NULL,""}', '{"a": [1, "é"]}', '\x00ff', '-1 day 2 hours', 1);
           INSERT INTO student (id, name, year, extra, born) VALUES (4, '#NA', 2, 'null', '0044-03-15 BC');
           INSERT INTO knows (id, src, trg, src_) VALUES (5, 3, 4, 'web'), (6, 3, 3, NULL);
           INSERT INTO visit (id, guest, place, nights) VALUES (7, 4, 2, 1);
           SET DateStyle = 'German'; SET IntervalStyle = sql_standard; SET extra_float_digits = -3"#,
    );
    graph.db.run(&format!("SELECT gt_define({}, 'copy')", literal(TYPES)));
    for ty in ["Town", "Person", "knows", "Visit"] {
        graph.db.run(&format!("SELECT gt_import_csv('{ty}', gt_export_csv('{ty}'), 'copy')"));
    }
    graph.db.run("RESET extra_float_digits");
    let [original, copy] = ["g0", "copy"].map(|it| super::export(&graph.db, "json", it));
    assert_eq!(original, copy);
    let csv = |ty: &str| graph.db.one::<String>(&format!("SELECT gt_export_csv('{ty}')"));
    assert_eq!(csv("Town"), "id,name,file_id\n1,NULL,a\n2,\"\",\n");
    assert_eq!(csv("home"), "src,trg\n3,1\n");
    assert_eq!(
        csv("known_by").lines().nth(1).unwrap().split(',').take(3).collect::<Vec<_>>(),
        ["5", "4", "3"]
    );
    assert_eq!(graph.db.sqlstate("SELECT gt_export_csv('Twon')"), "42704");
}

#[test]
fn adopted_tables_are_written_with_their_own_keys() {
    let graph = Importer::new();
    graph.db.run(
        "CREATE TABLE town (code text PRIMARY KEY, name text);
         CREATE TABLE person (id int PRIMARY KEY, town text REFERENCES town);
         INSERT INTO town VALUES ('e', 'Ely'); INSERT INTO person VALUES (1, 'e'), (2, NULL);
         SELECT gt_adopt('public', graph => 'g')",
    );
    let csv = |ty: &str| graph.db.one::<String>(&format!("SELECT gt_export_csv('{ty}', 'g')"));
    assert_eq!(csv("Town"), "id,code,name\ne,e,Ely\n");
    assert_eq!(csv("Person"), "id,town\n1,e\n2,\n");
}
