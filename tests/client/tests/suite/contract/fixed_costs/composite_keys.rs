//! A view shows a key of several columns as one value. Returned attributes reach the key's index.

use gt_tests::TestDb;

use super::rise;

#[test]
fn the_columns_of_a_key_are_looked_up_in_its_index() {
    let db = TestDb::new();
    db.run(
        "CREATE TABLE shelf (room text, place int, PRIMARY KEY (room, place));
         CREATE TABLE book (id int PRIMARY KEY, room text, place int, FOREIGN KEY (room, place) REFERENCES shelf);
         CREATE INDEX ON book (room, place);
         INSERT INTO shelf SELECT 'room ' || n / 10, n % 10 FROM generate_series(1, 5000) n;
         INSERT INTO book SELECT n, 'room ' || n / 10, n % 10 FROM generate_series(1, 5000) n;
         ANALYZE shelf, book",
    );
    db.define(
        "node Shelf from table shelf  node Book from table book
         edge stands: Book -> one Shelf from column (room, place)
         pattern Whole { match (b:Book)-[:stands]->(s) }
         pattern Apart { match (b:Book)-[:stands]->(s) return b, s, s.room, s.place }",
    );
    assert_eq!(db.rows("SELECT * FROM Whole WHERE b = 72"), [r#"72|["room 7", 2]"#]);
    let rows_read = "SELECT sum(pg_stat_get_xact_tuples_returned(oid))::int8 FROM pg_class
                     WHERE relnamespace = current_schema::regnamespace AND relname !~ '^gt_'";
    let by_value = r#"SELECT b FROM Whole WHERE s = '["room 7", 2]'"#;
    assert!(rise(&db, rows_read, by_value) >= 5000);
    for query in [
        "SELECT b FROM Apart WHERE (room, place) = ('room 7', 2)",
        r#"SELECT m ->> 'b' FROM gt_match('Whole', '{"s": ["room 7", 2]}') m"#,
    ] {
        assert_eq!(db.rows(query), ["72"]);
        assert!(rise(&db, rows_read, query) < 10, "{query}");
    }
}
