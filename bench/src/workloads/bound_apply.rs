//! Single rewrites at a given node of a ring. A step is one prepared statement. All of them share a
//! transaction, since a commit for each would hide the difference between the contenders.

use anyhow::Result;
use postgres::types::Type;

use super::mutex::{SOURCE, check_ring};
use crate::benchmark::Benchmark;
use crate::database::Database;
use crate::measurement::{Measurement, Target};

const CALLS: u64 = 2_000;

const WITH_GT: &str = "SELECT gt_apply('NewR', jsonb_build_object('p', $1))";
const BY_HAND: &str = "
    WITH old AS (
        DELETE FROM next WHERE id = (SELECT id FROM next WHERE src = $1 AND trg <> src LIMIT 1)
        RETURNING src, trg
    ), x AS (
        INSERT INTO process SELECT FROM old RETURNING id
    )
    INSERT INTO next (src, trg)
    SELECT old.src, x.id FROM old, x UNION ALL SELECT x.id, old.trg FROM old, x
    RETURNING id";

pub fn benchmarks() -> Vec<Benchmark> {
    let mut benchmark = Benchmark::new("bound-apply");
    let [small, large] = [("small", 10_000), ("large", 1_000_000)].map(|(scale, edges)| {
        let [ours, theirs] = ["gt_apply", "prepared"].map(|by| format!("{scale}-{edges}/{by}"));
        benchmark.add(&ours, 1, move || measure(WITH_GT, edges).map(Some));
        benchmark.add(&theirs, 1, move || measure(BY_HAND, edges).map(Some));
        benchmark.compare(&ours, &[theirs], Target::TimesAsLong(1.5));
        ours
    });
    benchmark.compare(&large, &[small], Target::TimesAsLong(2.0));
    vec![benchmark]
}

fn measure(statement: &str, edges: u64) -> Result<Measurement> {
    let mut database = Database::with_graph(SOURCE, "auto")?;
    database.client.batch_execute(&format!(
        "SET LOCAL session_replication_role = replica;
         INSERT INTO process (id) SELECT generate_series(1, {edges});
         INSERT INTO next (id, src, trg)
         SELECT {edges} + p, p, p % {edges} + 1 FROM generate_series(1, {edges}) p;
         SELECT setval('gt_ids', 2 * {edges});
         ANALYZE process, next"
    ))?;
    database.reconnect()?;
    let statement = database.client.prepare_typed(statement, &[Type::INT8])?;
    let mut processes = (1..=i64::try_from(edges)?).step_by((edges / CALLS).try_into()?);
    let ((), time) = database.time(|client| {
        let mut transaction = client.transaction()?;
        processes.try_for_each(|p| transaction.query(&statement, &[&p]).map(drop))?;
        transaction.commit()
    })?;
    let peak_kb = database.peak_kb()?;
    check_ring(&mut database, edges + CALLS)?;
    Ok(Measurement { peak_kb, ..Measurement::plain(CALLS, time) })
}
