//! Clients on all engines race for the same matches. No constraint helps them to take turns.

use std::path::Path;
use std::process::Command;

use gt_tests::TestDb;

use super::LEVELS;

const CLIENTS: i64 = 6;
const TRANSACTIONS_EACH: i64 = 20;

/// A fault in any of these rules leaves a trace that no later rewrite removes.
const RULES: &str = "
    node Job
    node Claim
    node Bill
    node Receipt { bill bigint }
    node Ticket { number bigint }
    edge claims: Claim -> Job
    rule Take { match (j:Job) forbid (:Claim)-[:claims]->(j) create (:Claim)-[:claims]->(j) }
    rule Pay { match (b:Bill) delete b create (:Receipt {bill: id(b)}) }
    rule Draw { create (:Ticket {number: count { (:Ticket) } + 1}) }";

struct Report(String);

impl Report {
    fn of_run(db: &TestDb, level: &str) -> Self {
        let script =
            Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/suite/trust/concurrency/pgbench.sql");
        let output = Command::new("pgbench")
            .args(["--no-vacuum", "--failures-detailed", "--random-seed=1"])
            .arg(format!("--client={CLIENTS}"))
            .arg(format!("--transactions={TRANSACTIONS_EACH}"))
            .arg(format!("--define=level={level}"))
            .arg("--file")
            .arg(script)
            .arg(db.name())
            .output()
            .expect("pgbench is on PATH");
        // Any error but 40001 and 40P01 aborts a client, and so pgbench.
        assert!(output.status.success(), "{level}: {}", String::from_utf8_lossy(&output.stderr));
        Self(String::from_utf8_lossy(&output.stdout).into_owned())
    }

    fn number_of(&self, what: &str) -> i64 {
        let rest = self.0.split_once(&format!("number of {what}: "));
        let digits = rest.and_then(|(_, rest)| rest.split(['/', ' ']).next());
        digits.and_then(|it| it.parse().ok()).unwrap_or_else(|| panic!("no {what} in {}", self.0))
    }
}

#[test]
fn racing_clients_leave_what_a_serial_order_leaves() {
    let db = TestDb::new();
    db.define(RULES);
    let total = CLIENTS * TRANSACTIONS_EACH;
    for level in LEVELS {
        db.run(&format!("SELECT gt_clear(); {}", start_graph(total)));
        let report = Report::of_run(&db, level);
        let committed = report.number_of("transactions actually processed");
        let refused = report.number_of("serialization failures");
        assert_eq!(committed + refused, total, "{level}: only 40001 may fail\n{}", report.0);
        // One commit can refuse each other client once. No refusal at all would mean no race.
        assert!(committed >= TRANSACTIONS_EACH / 2, "{level}: no progress\n{}", report.0);
        assert_eq!(refused == 0, level == "READ COMMITTED", "{level}\n{}", report.0);

        for (invariant, query) in [
            ("a claim per commit", "count(*) FROM claims"),
            ("no NAC is slipped past", "count(DISTINCT trg) FROM claims"),
            ("a receipt per commit", "count(*) FROM receipt"),
            ("no match is rewritten twice", "count(DISTINCT bill) FROM receipt"),
            ("each receipt's bill is gone", &format!("{total} - count(*) FROM bill")),
            ("no two draws see the same graph", "count(DISTINCT number) FROM ticket"),
            ("no draw sees an undone one", "max(number) FROM ticket"),
        ] {
            assert_eq!(
                db.one::<i64>(&format!("SELECT {query}")),
                committed,
                "{level}: {invariant}"
            );
        }
    }
}

fn start_graph(size: i64) -> String {
    let fill = |table| {
        format!("INSERT INTO {table} SELECT nextval('gt_ids') FROM generate_series(1, {size});")
    };
    fill("job") + &fill("bill")
}
