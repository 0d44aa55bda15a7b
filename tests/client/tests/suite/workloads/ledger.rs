use gt_tests::{TestDb, on_both_engines};

use super::{load_example, refused_at_commit, run};

const BALANCES: &str = "SELECT name, balance FROM Balances ORDER BY name";

#[test]
fn an_entry_is_written_row_by_row_and_must_balance() {
    let db = TestDb::new();
    load_example(&db, "ledger");
    let entry = "INSERT INTO entry VALUES (9, 'deposit')";
    let post = |account: i32, amount: i32| {
        format!(
            "INSERT INTO posting (entry_id, account_id, amount) VALUES (9, {account}, {amount})"
        )
    };
    assert_eq!(refused_at_commit(&db, entry, "Posted"), "\"deposit\" has no postings");
    let uneven = format!("{entry}; {}; {}", post(1, 60), post(2, -50));
    assert_eq!(
        refused_at_commit(&db, &uneven, "Balanced"),
        "the debits and credits of \"deposit\" differ"
    );
    refused_at_commit(&db, "DELETE FROM posting WHERE id = 4", "Balanced");
    refused_at_commit(&db, "UPDATE account SET lowest_balance = 101 WHERE id = 2", "Covered");

    db.run(&format!("BEGIN; {entry}; {}; {}; COMMIT", post(1, 60), post(2, -60)));
    // Without the opening balance, the till could not have paid the deposit.
    refused_at_commit(&db, "DELETE FROM entry WHERE id = 1", "Covered");
    db.run("DELETE FROM entry WHERE id = 2");
    assert_eq!(db.rows(BALANCES), ["bank|960.00", "capital|-1000.00", "rent|0", "till|40.00"]);
}

#[test]
fn a_transfer_may_reach_the_limit_but_not_pass_it() {
    on_both_engines(|db| {
        load_example(db, "ledger");
        assert_eq!(run(db, "Transfer(credit: 'bank', debit: 'rent', amount: 1000)"), 1);
        let more = "SELECT gt_run($$Transfer(credit: 'bank', debit: 'till', amount: 0.01)$$)";
        assert_eq!(
            refused_at_commit(db, more, "Covered"),
            "account \"bank\" would fall below -500.00"
        );
        let expected = ["bank|-500.00", "capital|-1000.00", "rent|1400.00", "till|100.00"];
        assert_eq!(db.rows(BALANCES), expected);
    });
}
