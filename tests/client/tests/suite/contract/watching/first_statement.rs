//! gt is loaded in the middle of the first statement that fires one of its triggers.

use gt_tests::TestDb;

use super::{make_tables, watch};

#[test]
fn no_trigger_sees_a_match_from_halfway_through_a_cascade() {
    for statement in [
        "DELETE FROM firm",
        "DO 'BEGIN DELETE FROM firm; END'",
        "WITH gone AS (DELETE FROM firm RETURNING 1) SELECT count(*) FROM gone",
    ] {
        let db = TestDb::new();
        // Each desk goes two cascades after its lease.
        make_tables(
            &db,
            "CREATE TABLE firm (id int PRIMARY KEY);
             CREATE TABLE floor (id int PRIMARY KEY, firm_id int REFERENCES firm ON DELETE CASCADE);
             CREATE TABLE room (id int PRIMARY KEY, floor_id int REFERENCES floor ON DELETE CASCADE);
             CREATE TABLE desk (id int PRIMARY KEY, room_id int REFERENCES room ON DELETE CASCADE);
             CREATE TABLE lease (id int PRIMARY KEY, desk_id int, firm_id int REFERENCES firm ON DELETE CASCADE);
             INSERT INTO firm VALUES (1); INSERT INTO floor VALUES (1, 1); INSERT INTO room VALUES (1, 1);
             INSERT INTO desk VALUES (1, 1); INSERT INTO lease VALUES (1, 1, 1)",
        );
        watch(
            &db,
            "node Desk from table public.desk  node Lease from table public.lease
             edge covers: Lease -> one Desk from column (desk_id)
             pattern Vacant { match (d:Desk) forbid (:Lease)-[:covers]->(d) }",
        );
        db.run(
            "CREATE FUNCTION object() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN RAISE 'vacant'; END$$;
             CREATE TRIGGER object AFTER INSERT ON vacant_matches FOR EACH ROW EXECUTE FUNCTION object()",
        );
        db.connect().run(statement);
        assert_eq!(db.count("desk") + db.count("vacant_matches"), 0, "{statement}");
    }
}
