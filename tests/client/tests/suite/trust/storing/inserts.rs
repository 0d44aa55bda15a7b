//! Checks and defaults see what they would see in an INSERT.

use gt_tests::{TestDb, on_both_engines};

fn load_seats(db: &TestDb) {
    db.define(
        "node Guest { name text }  node Seat { number int }
         rule Place { match (:Guest) create (:Seat) }
         rule PlaceAt(at int) { match (:Guest) create (:Seat {number: at}) }",
    );
    db.run("INSERT INTO guest (name) VALUES ('a'), ('b'), ('c'), ('d')");
}

#[test]
fn a_default_sees_the_rows_before_its_own() {
    on_both_engines(|db| {
        load_seats(db);
        db.run(
            "CREATE FUNCTION free_seat() RETURNS int LANGUAGE plpgsql
               AS 'BEGIN RETURN (SELECT coalesce(max(number), 0) + 10 FROM public.seat); END';
             ALTER TABLE seat ALTER number SET DEFAULT free_seat();
             SELECT gt_apply_all('Place')",
        );
        assert_eq!(db.rows("SELECT number FROM seat ORDER BY id"), ["10", "20", "30", "40"]);
    });
}

#[test]
fn so_does_that_of_a_column_that_gt_does_not_know() {
    let db = TestDb::new();
    load_seats(&db);
    db.define("rule Number { match (s:Seat) set s.number = 1 }");
    db.run(
        "CREATE FUNCTION unnumbered() RETURNS bigint LANGUAGE plpgsql
           AS 'BEGIN RETURN (SELECT count(*) FROM public.seat WHERE number IS NULL); END';
         ALTER TABLE seat ADD queue bigint DEFAULT unnumbered();
         SELECT gt_run('Place{3}; (Place; fail)*; all Number')",
    );
    assert_eq!(db.rows("SELECT queue FROM seat ORDER BY id"), ["0", "1", "2"]);
    db.use_engine("memory");
    assert_eq!(db.sqlstate("SELECT gt_run('Place; all Number')"), "0A000");
}

#[test]
fn a_check_sees_the_rows_before_its_own() {
    on_both_engines(|db| {
        load_seats(db);
        db.run(
            "CREATE FUNCTION is_free(int) RETURNS boolean LANGUAGE plpgsql
               AS 'BEGIN RETURN NOT EXISTS (SELECT FROM public.seat WHERE number = $1); END';
             ALTER TABLE seat ADD CHECK (is_free(number))",
        );
        assert_eq!(db.sqlstate("SELECT gt_apply_all('PlaceAt', '{\"at\": 1}')"), "23514");
        db.run("SELECT gt_apply('PlaceAt', '{\"at\": 1}')");
        assert_eq!(db.count("seat"), 1);
    });
}

#[test]
fn a_stable_check_sees_the_earlier_steps_of_a_run() {
    let db = TestDb::new();
    load_seats(&db);
    db.define("rule Leave { match (g:Guest) delete g }  rule Add { create (:Seat {number: 1}) }");
    db.run(
        "CREATE FUNCTION has_guests() RETURNS boolean STABLE LANGUAGE sql
           AS 'SELECT EXISTS (SELECT FROM public.guest)';
         ALTER TABLE seat ADD CHECK (has_guests())",
    );
    for (engine, sqlstate) in [("sql", "23514"), ("auto", "23514"), ("memory", "0A000")] {
        db.use_engine(engine);
        assert_eq!(db.sqlstate("SELECT gt_run('all Leave; Add')"), sqlstate, "{engine}");
    }
}

#[test]
fn a_check_sees_its_table() {
    on_both_engines(|db| {
        load_seats(db);
        db.run("ALTER TABLE seat ADD CHECK (tableoid = 'seat'::regclass AND number < 5)");
        db.run("SELECT gt_apply_all('PlaceAt', '{\"at\": 4}')");
        assert_eq!(db.sqlstate("SELECT gt_apply('PlaceAt', '{\"at\": 5}')"), "23514");
        assert_eq!(db.count("seat"), 4);
    });
}

#[test]
fn a_column_that_gt_does_not_know_gets_its_default() {
    on_both_engines(|db| {
        load_seats(db);
        db.run(
            "CREATE DOMAIN row_name AS text NOT NULL DEFAULT 'front';
             ALTER TABLE seat ADD line row_name, ADD ticket serial;
             SELECT gt_apply_all('Place')",
        );
        let rows = db.rows("SELECT line, ticket FROM seat ORDER BY id");
        assert_eq!(rows, ["front|1", "front|2", "front|3", "front|4"]);
    });
}

#[test]
fn a_role_may_end_at_a_new_edge() {
    on_both_engines(|db| {
        db.define(
            "node Town  edge road: Town -> Town
             relation Toll (way: road)
             node Sign  edge marks: Sign -> one road as column
             rule Build { create (:Town)-[r:road]->(:Town), (:Toll)-[:way]->(r), (:Sign)-[:marks]->(r) }
             rule Lay { create (:Town)-[:road]->(:Town) }
             rule Charge { match ()-[r:road]->() forbid (:Toll)-[:way]->(r) create (:Toll)-[:way]->(r) }
             rule Move {
               match (s:Sign)-[m:marks]->() delete m
               create (:Town)-[r:road]->(:Town), (s)-[:marks]->(r)
             }",
        );
        db.run("SELECT gt_apply('Build'); SELECT gt_run('Lay; Move; all Charge')");
        assert_eq!(db.count("toll JOIN road ON road.id = way"), 3);
        assert_eq!(db.count("sign WHERE marks = (SELECT max(id) FROM road)"), 1);
    });
}
