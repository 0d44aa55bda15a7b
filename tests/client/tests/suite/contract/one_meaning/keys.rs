//! Each step is held to the user's keys and partitions, though a later step would mend or undo it.

use gt_tests::TestDb;

use super::{assert_ends, assert_ends_in_sql, assert_fails};

fn database(tables: &str, definitions: &str) -> TestDb {
    let db = TestDb::new();
    db.run(tables);
    db.define(definitions);
    db
}

#[test]
fn a_foreign_key_that_is_no_edge() {
    let db = database(
        "CREATE TABLE country (code text PRIMARY KEY); INSERT INTO country VALUES ('fr'), ('it');
         CREATE TABLE city (id int PRIMARY KEY, code text REFERENCES country);
         INSERT INTO city VALUES (1, 'fr')",
        "node City from table city  rule Move(c text) { match (x:City) set x.code = c }",
    );
    assert_fails(&db, "Move(c: 'xx'); Move(c: 'fr')", "23503");
    assert_ends(&db, "Move(c: null); Move(c: 'it')", "SELECT code FROM city", "it");
}

#[test]
fn a_foreign_key_whose_target_the_run_makes() {
    let db = database(
        "SELECT gt_define('node Country { code text unique }  node City { code text }');
         ALTER TABLE city ADD FOREIGN KEY (code) REFERENCES country (code);
         INSERT INTO city DEFAULT VALUES",
        "rule Found { create (:Country {code: 'fr'}) }  rule Move { match (x:City) set x.code = 'fr' }",
    );
    assert_ends_in_sql(&db, "Found; Move", "SELECT code FROM city", "fr");
}

#[test]
fn the_bounds_of_partitions() {
    let db = database(
        "CREATE TABLE visit (id int, year int, PRIMARY KEY (id, year)) PARTITION BY LIST (year);
         CREATE TABLE visit_2024 PARTITION OF visit FOR VALUES IN (2024)",
        "node Visit from table visit
         rule Add(y int) { create (:Visit {id: 1, year: y}) }  rule Forget { match (v:Visit) delete v }",
    );
    assert_fails(&db, "Add(y: 2025); Forget", "23514");
    assert_ends(&db, "Add(y: 2024)", "SELECT year FROM visit", "2024");
}

fn shops() -> TestDb {
    database(
        "CREATE TABLE shop (id int PRIMARY KEY, rank int UNIQUE, is_open boolean DEFAULT true);
         INSERT INTO shop VALUES (1, 1, true), (2, 2, false)",
        "node Shop from table shop where is_open
         rule Open(n int) { create (:Shop {id: n}) }
         rule Shut(n int) { match (s:Shop {id: n}) delete s }
         rule Rank(r int) { match (s:Shop {id: 1}) set s.rank = r }",
    )
}

#[test]
fn the_unique_values_of_hidden_rows() {
    let db = shops();
    assert_fails(&db, "Open(n: 2); Shut(n: 2)", "23505");
    assert_fails(&db, "Rank(r: 2); Rank(r: 1)", "23505");
}

#[test]
fn a_row_that_is_updated_beside_a_new_one_stays_in_the_graph() {
    let ranks = "SELECT rank FROM shop ORDER BY id";
    assert_ends(&shops(), "Rank(r: 9); Rank(r: 8); Open(n: 3)", ranks, "8 2 ");
}

#[test]
fn a_dangling_edge_comes_to_be_with_its_end() {
    let db = database(
        "CREATE TABLE dock (id int PRIMARY KEY); CREATE TABLE ship (id int PRIMARY KEY, dock_id int, is_in boolean);
         INSERT INTO ship VALUES (1, 5)",
        "node Dock from table dock  node Ship from table ship
         edge at: Ship -> one Dock from column (dock_id)
         rule Build(n int) { create (:Dock {id: n}) }
         rule Arrive { match (s:Ship)-[:at]->() set s.is_in = true }",
    );
    assert_ends_in_sql(&db, "Build(n: 5); Arrive?", "SELECT is_in FROM ship", "t");
    assert_ends(&db, "Build(n: 6); Arrive?", "SELECT is_in FROM ship", "");
}

#[test]
fn a_hidden_row_keeps_what_it_refers_to() {
    let db = database(
        "CREATE TABLE dock (id int PRIMARY KEY); INSERT INTO dock VALUES (1);
         CREATE TABLE ship (id int PRIMARY KEY, dock_id int REFERENCES dock ON DELETE RESTRICT, is_afloat boolean);
         INSERT INTO ship VALUES (1, 1, false)",
        "node Dock from table dock  node Ship from table ship where is_afloat
         edge at: Ship -> one Dock from column (dock_id)
         rule Raze { match (d:Dock) delete d }",
    );
    let refusal = db.sqlstate("DELETE FROM dock");
    assert_ends_in_sql(&db, "Raze; fail", "SELECT 'no error'", &refusal);
}

fn crates(change: &str) -> TestDb {
    database(
        &format!("SELECT gt_define('node Crate {{ weight int }}'); {change}"),
        "rule Add(w int) { create (:Crate {weight: w}) }  rule Forget { match (c:Crate) delete c }
         rule Weigh(w int) { match (c:Crate) set c.weight = w }",
    )
}

#[test]
fn what_a_table_calculates_for_each_row() {
    for change in [
        "CREATE INDEX ON crate ((100 / weight))",
        "CREATE INDEX ON crate (weight) WHERE 100 / weight > 1",
        "ALTER TABLE crate ADD share int GENERATED ALWAYS AS (100 / weight) STORED",
    ] {
        let db = crates(change);
        assert_fails(&db, "Add(w: 0); Forget", "22012");
        assert_fails(&db, "Add(w: 1); Weigh(w: 0); Weigh(w: 2)", "22012");
        assert_ends(&db, "Add(w: 1); Weigh(w: 2)", "SELECT weight FROM crate", "2");
    }
    let db = crates("CREATE INDEX ON crate ((100 / weight)) WHERE weight <> 0");
    assert_ends(&db, "Add(w: 0)", "SELECT weight FROM crate", "0");
}

#[test]
fn a_column_that_no_rule_can_fill() {
    let db = crates("ALTER TABLE crate ADD owner text NOT NULL");
    assert_ends_in_sql(&db, "Add(w: 1); Forget", "SELECT 'no error'", "23502");
}

#[test]
fn expressions_on_a_whole_row() {
    let db = crates(
        "CREATE FUNCTION is_heavy(crate) RETURNS boolean IMMUTABLE LANGUAGE sql RETURN ($1).weight > 9;
         CREATE INDEX ON crate (is_heavy(crate)); CREATE INDEX ON crate (weight) WHERE crate IS NOT NULL",
    );
    assert_ends(&db, "Add(w: 1)", "SELECT weight FROM crate", "1");
    db.run("ALTER TABLE crate ADD CHECK (NOT is_heavy(crate))");
    assert_ends_in_sql(&db, "Add(w: 1); Weigh(w: 10); Forget", "SELECT 'no error'", "23514");
}
