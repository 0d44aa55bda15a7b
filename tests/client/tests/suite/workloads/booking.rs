use gt_tests::{TestDb, on_both_engines};

use super::{load_example, refused_at_commit, run, try_run};

fn hours(from: u32, to: u32) -> String {
    format!("'[2030-03-04 {from}:00Z, 2030-03-04 {to}:00Z)'")
}

fn lesson(room: u32, from: u32, to: u32) -> String {
    format!(
        "INSERT INTO lesson (subject, room_id, during) VALUES ('x', {room}, {})",
        hours(from, to)
    )
}

#[test]
fn bookings_may_touch_but_not_overlap_in_either_table() {
    let db = TestDb::new();
    load_example(&db, "booking");
    let refused = |sql: &str| refused_at_commit(&db, sql, "NoDoubleBooking");
    assert_eq!(refused(&lesson(1, 12, 14)), "the hall is booked twice");
    assert_eq!(refused(&lesson(2, 11, 13)), "the studio is booked twice");
    refused("UPDATE rental SET is_cancelled = false");
    refused("UPDATE rental SET room_id = 2 WHERE customer = 'choir'");

    db.run(&lesson(1, 13, 14));
    db.run(&lesson(2, 12, 14));
    db.run(&format!("BEGIN; {}; UPDATE rental SET is_cancelled = true; COMMIT", lesson(1, 11, 13)));
    assert_eq!(db.count("lesson"), 5);
}

#[test]
fn a_rental_gets_the_smallest_free_room() {
    on_both_engines(|db| {
        load_example(db, "booking");
        let rent = format!("Rent(customer: 'club', guests: 10, during: {})", hours(13, 15));
        let rooms = "SELECT room_id FROM rental WHERE customer = 'club' ORDER BY id";
        // The rule finds the studio free, but a later write of its transaction clashes with it.
        let clash = format!("SELECT gt_run($${rent}$$); {}", lesson(2, 14, 16));
        refused_at_commit(db, &clash, "NoDoubleBooking");

        assert_eq!(run(db, &format!("{rent}{{2}}")), 2);
        assert_eq!(try_run(db, &rent)["ok"], false);
        assert_eq!(db.rows(rooms), ["2", "1"]);
    });
}
