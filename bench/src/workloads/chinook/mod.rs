//! Patterns over adopted tables, against the same queries in SQL. A step is one query, from its text
//! to its last row at the client.

mod pairs;

use anyhow::{Result, ensure};

use self::pairs::{DATA_FILE, PAIRS, Pair, in_current_database};
use crate::baseline;
use crate::benchmark::Benchmark;
use crate::database::Database;
use crate::measurement::{Measurement, Target};

const QUERIES: u64 = 100;

pub fn benchmarks() -> Vec<Benchmark> {
    PAIRS.iter().map(benchmark).collect()
}

fn benchmark(pair: &'static Pair) -> Benchmark {
    let mut benchmark = Benchmark::new(&format!("chinook/{}", pair.name));
    benchmark.add("view", 3, move || measure(pair, &view(pair)));
    benchmark.add("by-hand", 3, move || measure(pair, pair.sql));
    benchmark.compare("view", &["by-hand"], Target::TimesAsLong(1.2));
    benchmark
}

fn view(pair: &Pair) -> String {
    format!("SELECT * FROM shop.{}", pair.name)
}

fn measure(pair: &Pair, query: &str) -> Result<Option<Measurement>> {
    let Some(script) = baseline::read_data(DATA_FILE)? else { return Ok(None) };
    let mut database = Database::empty()?;
    let client = &mut database.client;
    client.batch_execute(&in_current_database(&script))?;
    client.batch_execute("VACUUM ANALYZE")?;
    client.batch_execute("CREATE EXTENSION gt; SELECT gt_adopt('public', graph => 'shop')")?;
    client.execute("SELECT gt_define($1::text, graph => 'shop')", &[&pair.definition()])?;

    let (ours, theirs) = (view(pair), pair.sql);
    let difference =
        format!("(({ours}) EXCEPT ALL ({theirs})) UNION ALL (({theirs}) EXCEPT ALL ({ours}))");
    ensure!(client.query(&difference, &[])?.is_empty(), "the pattern and the SQL disagree");

    let ((), time) =
        database.time(|client| (0..QUERIES).try_for_each(|_| client.batch_execute(query)))?;
    Ok(Some(Measurement::plain(QUERIES, time)))
}
