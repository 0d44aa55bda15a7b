//! Patterns over adopted tables, against the same queries in SQL. A step is one query, from its text
//! to its last row at the client.

mod pairs;

use std::rc::Rc;

use anyhow::{Context, Result};

use self::pairs::{DATA_FILE, PAIRS, Pair, in_current_database};
use crate::benchmark::Benchmark;
use crate::data_set;
use crate::database::Database;
use crate::fixture::Fixture;
use crate::measurement::Target;

/// Of many short rounds on one connection, some are undisturbed for either contender.
const ROUNDS: usize = 50;
const QUERIES: u64 = 5;

pub fn benchmarks() -> Vec<Benchmark> {
    let shop = Fixture::new(load);
    PAIRS.iter().map(|pair| benchmark(pair, &shop)).collect()
}

fn benchmark(pair: &Pair, shop: &Rc<Fixture<Option<Database>>>) -> Benchmark {
    let mut benchmark = Benchmark::new(&format!("chinook/{}", pair.name));
    for (label, query) in [("view", view(pair)), ("by-hand", pair.sql.into())] {
        let shop = shop.clone();
        benchmark.add(label, ROUNDS, move || {
            shop.get()?.as_mut().map(|database| database.time_queries(&query, QUERIES)).transpose()
        });
    }
    benchmark.compare("view", &["by-hand"], Target::TimesAsLong(1.2));
    benchmark
}

fn view(pair: &Pair) -> String {
    format!("SELECT * FROM shop.{}", pair.name)
}

fn load() -> Result<Option<Database>> {
    let Some(script) = data_set::read(DATA_FILE)? else { return Ok(None) };
    let mut database = Database::empty()?;
    let client = &mut database.client;
    client.batch_execute(&in_current_database(&script))?;
    client.batch_execute("VACUUM ANALYZE")?;
    client.batch_execute("CREATE EXTENSION gt; SELECT gt_adopt('public', graph => 'shop')")?;
    for pair in &PAIRS {
        let define = "SELECT gt_define($1::text, graph => 'shop')";
        database.client.execute(define, &[&pair.definition()])?;
        database.expect_same_rows(&view(pair), pair.sql).context(pair.name)?;
    }
    Ok(Some(database))
}
