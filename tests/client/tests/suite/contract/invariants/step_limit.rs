//! `gt.max_trigger_steps`.

use super::*;

const COUNTDOWN: &str = "
    node Counter { n int not null, is_up boolean default false }
    rule Down { match (c:Counter) where c.n > 0 set c.n = c.n - 1 }
    rule Flip { match (c:Counter) where c.n < 0 and c.is_up set c.is_up = false }
    rule Flop { match (c:Counter) where c.n < 0 and not c.is_up set c.is_up = true }
    rule Idle { match (c:Counter) where c.is_up is null set c.is_up = false }";

fn counters(triggers: &str) -> TestDb {
    let db = TestDb::new();
    db.define(&format!("{COUNTDOWN} {triggers}"));
    db.run("SET gt.max_trigger_steps = 50");
    db
}

fn add(rows: u32, n: i32) -> String {
    format!("INSERT INTO counter (n) SELECT {n} FROM generate_series(1, {rows})")
}

#[test]
fn each_changed_row_allows_ten_more_steps() {
    let db = counters("trigger Countdown { Down }");
    assert_eq!(
        db.connect().rows("SELECT count(*) FROM gt_definitions(); SHOW gt.max_trigger_steps")[1],
        "100000"
    );
    assert_verdicts(
        &db,
        &[
            (&add(1, 60), OK),
            (&add(1, 61), "54000"),
            (&add(25, 12), OK),
            (&add(25, 13), "54000"),
            ("UPDATE counter SET n = 61 WHERE id = 1", "54000"),
            (&format!("SET LOCAL gt.max_trigger_steps = 51; {}", add(1, 61)), OK),
        ],
    );
    assert_eq!((db.count("counter"), db.count("counter WHERE n = 0")), (27, 27));
}

#[test]
fn when_it_is_defined_each_row_that_it_reads_allows_ten_more() {
    let db = counters("");
    let trigger = define("trigger Countdown { Down }");
    assert_verdicts(
        &db,
        &[
            (&add(25, 13), OK),
            (&trigger, "54000"),
            ("UPDATE counter SET n = 12", OK),
            (&trigger, OK),
        ],
    );
    assert_eq!(db.count("counter WHERE n = 0"), 25);
}

#[test]
fn the_error_names_the_rules_that_kept_firing() {
    for triggers in [
        "trigger T { Idle | Down | Flip | Flop }",
        "trigger A { Flip | Idle }  trigger B { Flop | Down }",
    ] {
        let db = counters(triggers);
        let error = describe(&db.error(&format!("{}; {}", add(1, 1), add(1, -1))));
        assert_mentions(&error, &["54000", "Flip", "Flop", "gt.max_trigger_steps"]);
        assert!(!error.contains("Idle"), "{error}");
        assert_eq!(db.count("counter"), 0);
    }
}

/// Otherwise other transactions would see its match.
#[test]
fn a_rule_that_never_ends_its_own_match_fails_the_transaction() {
    for effect in ["", "set c.n = c.n", "create (:Counter {n: 1})", "create (:Counter {n: 7})"] {
        let db = counters(&format!(
            "rule Stuck {{ match (c:Counter {{n: 7}}) {effect} }}  trigger T {{ Stuck }}"
        ));
        assert_verdicts(&db, &[(&add(1, 6), OK), (&add(1, 7), "54000")]);
    }
}

#[test]
fn a_trigger_and_one_of_the_users_that_undo_each_other_come_to_an_end() {
    for when in ["NOT DEFERRABLE", "INITIALLY DEFERRED"] {
        let db = counters("trigger Countdown { Down }");
        db.run(&format!(
            "CREATE FUNCTION refill() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN UPDATE counter SET n = 1; RETURN NULL; END';
             CREATE CONSTRAINT TRIGGER refill AFTER UPDATE ON counter {when}
               FOR EACH ROW WHEN (NEW.n = 0) EXECUTE FUNCTION refill()"
        ));
        assert_verdicts(&db, &[(&add(1, 1), "54000")]);
    }
}
