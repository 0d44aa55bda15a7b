//! Generates railway models in the proportions of the Train Benchmark's own.

use anyhow::Result;

use crate::database::Database;

const SOURCE: &str = include_str!("../../../../examples/railway/railway.gt");

/// A switch with its sensors, their segments, its share of a route, and all their edges.
const ELEMENTS_PER_SWITCH: u64 = 87;

/// A database with a model of about this many nodes and edges, and a few percent of faults of each
/// kind. The same seed gives the same model. Its connection is fresh, and uses the engine `auto`.
pub fn generate(elements: u64, seed: u32) -> Result<Database> {
    let mut database = Database::with_graph(SOURCE, "auto")?;
    let switches = elements.div_ceil(ELEMENTS_PER_SWITCH);
    database.client.batch_execute(&format!(
        "CREATE TEMP TABLE wanted AS SELECT {switches} AS switches;
         -- A number from 0 to below `sides`, which depends only on the seed, the topic and the key.
         CREATE FUNCTION pg_temp.roll(topic text, key bigint, sides int) RETURNS bigint
         RETURN (hashint8extended(key, hashtextextended(topic, {seed})) >> 1 & 2147483647) % sides"
    ))?;
    database.client.batch_execute(include_str!("model.sql"))?;
    database.client.batch_execute("VACUUM ANALYZE")?;
    database.reconnect()?;
    Ok(database)
}
