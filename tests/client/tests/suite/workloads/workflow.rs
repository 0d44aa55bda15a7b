use gt_tests::on_both_engines;

use super::{assert_counts, load_example, run, try_run};

#[test]
fn a_gate_holds_work_back_until_its_review_passes() {
    on_both_engines(|db| {
        load_example(db, "workflow");
        assert_eq!(run(db, "(Finish | CallReview | Release | Close)*"), 2);
        assert_eq!(db.rows("SELECT subject, passed FROM review"), ["3|f"]);
        assert_eq!(db.rows("SELECT trg FROM reviewers ORDER BY 1"), ["7", "8"]);
        assert_eq!(db.rows("SELECT position FROM reviewers ORDER BY 1"), ["1", "2"]);
        run(db, "Pass; Release");
        assert_counts(db, &[("gates", 0), ("precedes", 2), ("gt_validate()", 0)]);
    });
}

#[test]
fn closed_stages_take_their_steps_and_reviews_along() {
    on_both_engines(|db| {
        load_example(db, "workflow");
        run(db, "Work");
        assert_eq!(db.rows("SELECT name, done FROM task"), ["announce|t"]);
        assert_counts(db, &[("step", 1), ("review", 0), ("reviewers", 0), ("gt_elements()", 3)]);
    });
}

#[test]
fn flattening_moves_the_contents_out() {
    on_both_engines(|db| {
        load_example(db, "workflow");
        assert_eq!(db.count("Inside"), 6);
        run(db, "Flatten");
        assert_eq!(db.rows("SELECT src, trg FROM holds ORDER BY trg"), ["1|3", "1|4", "1|5"]);
        assert_counts(db, &[("stage", 1), ("gates", 2), ("Inside", 3)]);
        assert_eq!(try_run(db, "Flatten")["ok"], false);
    });
}
