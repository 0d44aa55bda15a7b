use crate::{Cluster, TestDb};

const UNINDEXED_ROW: &str = "
    CREATE TABLE item (id int PRIMARY KEY);
    UPDATE pg_index SET indisready = false WHERE indrelid = 'item'::regclass;
    INSERT INTO item VALUES (1);
    UPDATE pg_index SET indisready = true WHERE indrelid = 'item'::regclass";

/// Both ends are partitioned. Every row is sound.
const TEAMS: &str = r#"
    CREATE TABLE team (id int, city text COLLATE "C", PRIMARY KEY (id, city)) PARTITION BY LIST (id);
    CREATE TABLE team_1 PARTITION OF team FOR VALUES IN (1);
    CREATE TABLE team_other PARTITION OF team DEFAULT;
    CREATE TABLE player (n int, team bigint, city text COLLATE "POSIX",
        CONSTRAINT plays FOREIGN KEY (team, city) REFERENCES team) PARTITION BY LIST (n);
    CREATE TABLE player_1 PARTITION OF player FOR VALUES IN (1);
    CREATE TABLE player_other PARTITION OF player DEFAULT;
    CREATE TABLE fan (team int, city text, CONSTRAINT cheers FOREIGN KEY (team, city) REFERENCES team MATCH FULL);
    INSERT INTO team VALUES (1, 'a'), (2, 'b');
    INSERT INTO player VALUES (1, 1, 'a'), (1, 2, 'b'), (2, 9, NULL);
    INSERT INTO fan VALUES (1, 'a'), (NULL, NULL);
    ALTER TABLE player_1 ADD CONSTRAINT starts FOREIGN KEY (n, city) REFERENCES team NOT VALID;
    SET session_replication_role = replica"#;

fn teams() -> TestDb {
    let db = TestDb::without_extension();
    db.run(TEAMS);
    db
}

#[test]
#[should_panic(expected = "lacks matching index tuple")]
fn a_database_fails_its_test_if_an_index_lacks_a_row() {
    TestDb::without_extension().run(UNINDEXED_ROW);
}

#[test]
#[should_panic(expected = "lacks matching index tuple")]
fn a_cluster_is_checked_even_if_it_was_stopped() {
    let cluster = Cluster::new(&[]);
    cluster.connect("postgres").run(UNINDEXED_ROW);
    cluster.stop_immediately();
}

#[test]
#[should_panic(expected = "(2,b) in public.player breaks foreign key plays")]
fn a_database_fails_its_test_if_a_foreign_key_is_broken() {
    teams().run("DELETE FROM team WHERE id = 2");
}

#[test]
fn each_validated_key_is_checked_as_it_is_declared() {
    let db = teams();
    assert_eq!(db.check_integrity(), Ok(()));
    for (damage, key) in [
        ("INSERT INTO player VALUES (2, 1, 'b')", "plays"),
        ("INSERT INTO fan VALUES (1, NULL)", "cheers"),
        (
            "CREATE TABLE shirt (n int PRIMARY KEY); INSERT INTO shirt VALUES (2);
             ALTER TABLE player_other ADD CONSTRAINT wears FOREIGN KEY (n) REFERENCES shirt;
             DELETE FROM shirt",
            "wears",
        ),
    ] {
        db.run(&format!("BEGIN; {damage}"));
        let problem = db.check_integrity().unwrap_err();
        assert!(problem.contains(&format!("breaks foreign key {key}")), "{problem}");
        db.run("ROLLBACK");
    }
}

#[test]
fn a_key_may_be_broken_on_purpose() {
    let db = teams();
    db.run("DELETE FROM team WHERE id = 2");
    assert!(db.check_integrity().is_err());
    db.allow_broken_key("player", "plays");
    assert_eq!(db.check_integrity(), Ok(()));
    assert_eq!(db.count("pg_extension WHERE extname = 'amcheck'"), 0);
}
