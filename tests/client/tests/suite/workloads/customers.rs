use gt_tests::on_both_engines;

use super::{load_example, try_run};

#[test]
fn a_chain_of_duplicates_becomes_one_customer_and_loses_nothing() {
    on_both_engines(|db| {
        load_example(db, "customers");
        assert_eq!(try_run(db, "Clean")["result"]["merged"], 2);
        let customers =
            db.rows("SELECT id, email, phone IS NOT NULL, points, since FROM customer ORDER BY id");
        assert_eq!(
            customers,
            ["1|ada@example.com|t|35|2019-02-11", "4|ben@example.com|f|7|2022-01-17"]
        );
        assert_eq!(db.rows("SELECT src, trg FROM placed_by ORDER BY 1"), ["5|1", "6|1", "7|4"]);
        assert_eq!(db.rows("SELECT id, src FROM subscribes"), ["12|1"]);
        assert_eq!(try_run(db, "Clean")["result"]["merged"], 0);
    });
}
