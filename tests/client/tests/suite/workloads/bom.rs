use gt_tests::on_both_engines;

use super::{load_example, run, try_run};

const TOTALS: &str = "SELECT name, total_cost FROM part ORDER BY id";

#[test]
fn costs_roll_up_from_the_leaves() {
    on_both_engines(|db| {
        load_example(db, "bom");
        assert_eq!(run(db, "RollUp"), 12);
        assert_eq!(
            db.rows(TOTALS),
            ["bicycle|151.20", "frame|80.80", "wheel|25.20", "rim|12", "spoke|0.25", "bolt|0.10"]
        );
        // The bolt is reached in two ways, and listed once.
        let parts = db.rows("SELECT component FROM Explosion WHERE assembly = 1 ORDER BY 1");
        assert_eq!(parts, ["2", "3", "4", "5", "6"]);
    });
}

#[test]
fn a_cycle_is_found_and_stops_the_roll_up() {
    on_both_engines(|db| {
        load_example(db, "bom");
        run(db, "RollUp");
        let before = db.rows(TOTALS);
        for (edge, circular) in [("4, 1", &["1", "3", "4"][..]), ("6, 6", &["6"])] {
            db.run(&format!("INSERT INTO uses (id, src, trg) VALUES (100, {edge})"));
            assert_eq!(db.rows("SELECT p FROM Circular ORDER BY 1"), circular);
            assert_eq!(try_run(db, "RollUp")["ok"], false);
            assert_eq!(db.rows(TOTALS), before);
            db.run("DELETE FROM uses WHERE id = 100");
        }
    });
}
