use gt_tests::on_both_engines;

use super::load_example;

#[test]
fn a_value_flows_through_the_field_of_an_alias() {
    on_both_engines(|db| {
        load_example(db, "pointsto");
        let aliases = db.rows("SELECT m ->> 'a', m ->> 'b' FROM gt_match('MayAlias') m ORDER BY 1");
        assert_eq!(aliases, ["box|same", "got|item"]);
        assert_eq!(db.rows("SELECT holder, field, o FROM Holds"), ["6|content|7"]);
        assert_eq!(db.count(r#"gt_match('PointsTo', '{"v": 5}')"#), 0);
    });
}
