//! Names and values stay text, in any encoding.

mod encodings;
mod names;
pub(super) mod steps;
pub(super) mod tour;
mod values;

use gt_tests::Connection;

/// Takes the tour with each of its words spelled by `spell`.
#[track_caller]
fn tour_with(db: &Connection, spell: &dyn Fn(&str) -> String) {
    db.run(&tour::fill(
        "CREATE SCHEMA @g; CREATE SCHEMA @copy; SET search_path = @g, public",
        spell,
    ));
    tour::take_tour(db, spell);
}
