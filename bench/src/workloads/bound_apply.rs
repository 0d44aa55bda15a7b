//! Single rewrites at a given node of a ring. A step is one prepared statement. All of them share a
//! transaction, since a commit for each would hide the difference between the contenders.

use anyhow::Result;
use postgres::types::Type;
use postgres::{Client, Statement};

use super::mutex::SOURCE;
use crate::benchmark::Benchmark;
use crate::database::Database;
use crate::fixture::Fixture;
use crate::measurement::{Measurement, Target};

const CALLS: u64 = 1_000;
/// PostgreSQL plans a prepared statement anew for its first five calls.
const UNTIMED_CALLS: u64 = 20;
const REPEATS: usize = 3;
/// Shares no factor with a power of ten, so its multiples are scattered over the ring and all differ.
const STRIDE: u64 = 6_180_339;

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
    let [small, large] = [("small", 10_000), ("large", 10_000_000)].map(|(scale, edges)| {
        let ring = Fixture::new(move || Ring::new(edges));
        let [ours, theirs] = ["gt_apply", "prepared"].map(|by| format!("{scale}-{edges}/{by}"));
        for (label, statement) in [(&ours, WITH_GT), (&theirs, BY_HAND)] {
            let ring = ring.clone();
            benchmark.add(label, REPEATS, move || ring.get()?.measure(statement).map(Some));
        }
        benchmark.compare(&ours, &[theirs], Target::TimesAsLong(1.5));
        ours
    });
    benchmark.compare(&large, &[small], Target::TimesAsLong(2.0));
    vec![benchmark]
}

/// Starts as the processes 1 to `edges`, in that order. No process is rewritten twice.
struct Ring {
    database: Database,
    edges: u64,
    rewrites: u64,
}

impl Ring {
    fn new(edges: u64) -> Result<Self> {
        let mut database = Database::with_graph(SOURCE, "auto")?;
        // Building an index afterwards is several times faster than filling it row by row.
        let indexes = "SELECT string_agg('DROP INDEX ' || indexrelid::regclass, ';'),
                              string_agg(pg_get_indexdef(indexrelid), ';')
                       FROM pg_index WHERE indrelid = 'next'::regclass AND NOT indisunique";
        let row = database.client.query_one(indexes, &[])?;
        let (drop_indexes, create_indexes): (&str, &str) = (row.try_get(0)?, row.try_get(1)?);
        database.client.batch_execute(&format!(
            "SET LOCAL session_replication_role = replica;
             SET LOCAL maintenance_work_mem = '1GB';
             {drop_indexes};
             INSERT INTO process (id) SELECT generate_series(1, {edges});
             INSERT INTO next (id, src, trg)
             SELECT {edges} + p, p, p % {edges} + 1 FROM (SELECT generate_series(1, {edges}) p) ring;
             {create_indexes};
             SELECT setval('gt_ids', 2 * {edges})"
        ))?;
        database.client.batch_execute("VACUUM ANALYZE process, next")?;
        Ok(Self { database, edges, rewrites: 0 })
    }

    fn measure(&mut self, statement: &str) -> Result<Measurement> {
        let (untimed, timed) = (self.take(UNTIMED_CALLS), self.take(CALLS));
        self.database.reconnect()?;
        let statement = self.database.client.prepare_typed(statement, &[Type::INT8])?;
        rewrite(&mut self.database.client, &statement, &untimed)?;
        let ((), time) = self.database.time(|client| rewrite(client, &statement, &timed))?;
        let peak_kb = self.database.peak_kb()?;
        self.check(&timed)?;
        Ok(Measurement { peak_kb, ..Measurement::plain(CALLS, time) })
    }

    fn take(&mut self, count: u64) -> Vec<i64> {
        let turns = self.rewrites..self.rewrites + count;
        self.rewrites = turns.end;
        turns.map(|turn| (turn * STRIDE % self.edges + 1).cast_signed()).collect()
    }

    /// A new process must stand between each of these and its old successor.
    fn check(&mut self, processes: &[i64]) -> Result<()> {
        let (edges, count) = (self.edges, processes.len().try_into()?);
        let leaving = format!("unnest(ARRAY{processes:?}) p JOIN next a ON a.src = p");
        let detours = format!(
            "{leaving} JOIN next b ON b.src = a.trg WHERE a.trg > {edges} AND b.trg = p % {edges} + 1"
        );
        self.database.expect_rows(&leaving, count)?;
        self.database.expect_rows(&detours, count)?;
        self.database.expect_rows("process", edges + self.rewrites)?;
        self.database.expect_rows("next", edges + self.rewrites)
    }
}

fn rewrite(
    client: &mut Client,
    statement: &Statement,
    processes: &[i64],
) -> Result<(), postgres::Error> {
    let mut transaction = client.transaction()?;
    processes.iter().try_for_each(|p| transaction.query(statement, &[p]).map(drop))?;
    transaction.commit()
}
