//! `gt_apply_all` against hand-written set-at-a-time SQL, on the same tables with the same foreign
//! keys. A step is one match. Each run is rolled back, so the graph is built only once.

use std::cell::OnceCell;
use std::rc::Rc;

use anyhow::{Result, ensure};

use crate::benchmark::Benchmark;
use crate::database::Database;
use crate::fixture::Fixture;
use crate::measurement::{Measurement, Target};

#[derive(Clone)]
pub struct Rewrite {
    pub rule: String,
    /// One statement, which returns the number of matches.
    pub by_hand: String,
    /// A query for one row of figures on the graph, in which new ids play no part. Every run must
    /// change them, and to the same values.
    pub summary: &'static str,
}

/// The number of matches, and the summary afterwards.
type Outcome = (u64, String);

impl Rewrite {
    pub fn benchmark(
        &self,
        name: &str,
        repeats: usize,
        graph: &Rc<Fixture<Database>>,
    ) -> Benchmark {
        let mut benchmark = Benchmark::new(name);
        let first_outcome = Rc::new(OnceCell::new());
        let with_gt = format!("SELECT gt_apply_all('{}')", self.rule);
        for (label, statement) in [("gt_apply_all", with_gt), ("by-hand", self.by_hand.clone())] {
            let (rewrite, graph, first_outcome) =
                (self.clone(), graph.clone(), first_outcome.clone());
            benchmark.add(label, repeats, move || {
                let database = &mut *graph.get()?;
                database.client.batch_execute("BEGIN")?;
                let result = rewrite.measure(database, &statement);
                database.client.batch_execute("ROLLBACK")?;
                // No run may meet the dead rows of the one before.
                database.client.batch_execute("VACUUM (INDEX_CLEANUP ON)")?;
                let (measurement, outcome) = result?;
                let first = first_outcome.get_or_init(|| outcome.clone());
                ensure!(outcome == *first, "the runs disagree: {outcome:?} after {first:?}");
                Ok(Some(measurement))
            });
        }
        benchmark.compare("gt_apply_all", &["by-hand"], Target::TimesAsLong(1.2));
        benchmark
    }

    fn measure(&self, database: &mut Database, statement: &str) -> Result<(Measurement, Outcome)> {
        let before = self.summarize(database)?;
        let (row, time) = database.time(|client| {
            let row = client.query_one(statement, &[])?;
            // Deferred checks would otherwise wait for a commit that never comes.
            client.batch_execute("SET CONSTRAINTS ALL IMMEDIATE")?;
            anyhow::Ok(row)
        })?;
        let steps = u64::try_from(row.try_get::<_, i64>(0)?)?;
        let after = self.summarize(database)?;
        ensure!(after != before, "the graph did not change");
        Ok((Measurement::plain(steps, time), (steps, after)))
    }

    fn summarize(&self, database: &mut Database) -> Result<String> {
        let query = format!("SELECT summary::text FROM ({}) summary", self.summary);
        Ok(database.client.query_one(&query, &[])?.try_get(0)?)
    }
}
