use gt_tests::on_both_engines;

use super::load_example;

#[test]
fn two_ways_of_the_same_quantity_both_count() {
    on_both_engines(|db| {
        load_example(db, "parts");
        let needs = db.rows(
            r#"SELECT m ->> 'name', m -> 'quantity' FROM gt_match('Needs', '{"assembly": 1}') m"#,
        );
        assert_eq!(needs, ["frame|1", "wheel|2", "spoke|64", "bolt|8"]);
        let costs = db.rows("SELECT m ->> 'name', m -> 'total' FROM gt_match('Cost') m");
        assert_eq!(
            costs,
            ["bicycle|126.80", "frame|80.40", "wheel|13.20", "spoke|0.25", "bolt|0.10"]
        );
        assert_eq!(db.rows("SELECT name, total FROM Cost"), costs);
    });
}

#[test]
fn a_cycle_ends_because_no_way_repeats_an_edge() {
    on_both_engines(|db| {
        load_example(db, "parts");
        db.run("INSERT INTO uses (id, src, trg) VALUES (100, 4, 3)");
        let ways =
            db.rows(r#"SELECT m -> 'way' FROM gt_match('Way', '{"assembly": 4}') m ORDER BY 1"#);
        assert_eq!(ways, ["[100]", "[100, 8]", "[100, 9]"]);
    });
}
