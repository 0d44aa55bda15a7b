//! Adaptive against fixed search plans. Nearly all parts are only supplied, or nearly all are only
//! ordered, and a good search for those that are both starts at the rarer edge.

use anyhow::{Result, ensure};

use super::program::expect_steps;
use crate::benchmark::Benchmark;
use crate::database::Database;
use crate::fixture::Fixture;
use crate::measurement::{Measurement, Target};

const SOURCE: &str = "
    node Firm
    node Part
    edge supplies: Firm -> Part
    edge orders: Firm -> Part

    rule Supply { create (:Firm)-[:supplies]->(:Part) }
    rule Order { create (:Firm)-[:orders]->(:Part) }
    rule Withdraw { match (seller:Firm)-[:supplies]->(part:Part) delete seller, part }
    rule Agree { create (:Firm)-[:supplies]->(:Part)<-[:orders]-(:Firm) }
    rule Deliver {
      match  (seller:Firm)-[:supplies]->(part:Part)<-[:orders]-(buyer:Firm)
      delete seller, part, buyer
    }";

const COMMON_EDGES: u64 = 100_000;
const MATCHES: u64 = 100;
const SEARCHES: u64 = 3;

/// The settings under which gt runs its own plans.
const AS_WRITTEN: &str = "SET enable_seqscan = off; SET enable_bitmapscan = off; SET jit = off;
                          SET join_collapse_limit = 1";

pub fn benchmarks() -> Vec<Benchmark> {
    vec![mirrored(), flipping()]
}

/// A step is one search for all matches, on the mirror image of the graph that the fixed plan suits.
fn mirrored() -> Benchmark {
    let mut benchmark = Benchmark::new("adaptive/mirrored");
    let graph = Fixture::new(|| skewed("Order"));
    let fixed_plan = Fixture::new(|| planned_sql(&mut skewed("Supply")?));
    let same_graph = graph.clone();
    benchmark.add("adaptive", 5, move || {
        let query = "SELECT (m->'seller')::bigint, (m->'part')::bigint, (m->'buyer')::bigint
                     FROM gt_match('Deliver') m";
        search(&mut *same_graph.get()?, "SET gt.planner = gt", query).map(Some)
    });
    benchmark.add("fixed", 5, move || {
        search(&mut *graph.get()?, AS_WRITTEN, &fixed_plan.get()?).map(Some)
    });
    benchmark.compare("adaptive", &["fixed"], Target::TimesFaster(10.0));
    benchmark
}

fn skewed(common_rule: &str) -> Result<Database> {
    let mut database = Database::with_graph(SOURCE, "sql")?;
    database.populate(&format!("{common_rule}{{{COMMON_EDGES}}}; Agree{{{MATCHES}}}"))?;
    database.client.batch_execute("VACUUM")?;
    database.reconnect()?;
    Ok(database)
}

fn planned_sql(database: &mut Database) -> Result<String> {
    database.client.batch_execute("SET gt.planner = gt")?;
    let rows = database.client.query("SELECT gt_explain('Deliver')", &[])?;
    let lines = rows.iter().map(|row| row.try_get(0)).collect::<Result<Vec<&str>, _>>()?;
    let section = lines.into_iter().skip_while(|&line| line != "SQL for all matches:").skip(1);
    let sql: Vec<_> = section.take_while(|line| line.starts_with(' ')).collect();
    ensure!(!sql.is_empty(), "gt_explain shows no SQL for all matches");
    Ok(sql.join("\n"))
}

fn search(database: &mut Database, settings: &str, query: &str) -> Result<Measurement> {
    database.client.batch_execute("RESET ALL")?;
    database.expect_rows("deliver", MATCHES)?;
    database.client.batch_execute(settings)?;
    database.expect_same_rows(query, "SELECT seller, part, buyer FROM deliver")?;
    database.time_queries(query, SEARCHES)
}

/// Two spells of deliveries in one run in memory. Between them the skew flips, or is made anew.
fn flipping() -> Benchmark {
    let mut benchmark = Benchmark::new("adaptive/flipping");
    benchmark.add("flip", 3, || deliver_twice("Order", "orders").map(Some));
    benchmark.add("no-flip", 3, || deliver_twice("Supply", "supplies").map(Some));
    benchmark.compare("flip", &["no-flip"], Target::TimesAsLong(1.5));
    benchmark
}

fn deliver_twice(second_rule: &str, its_edges: &str) -> Result<Measurement> {
    let (edges, deliveries) = (10_000, 100_000);
    let spell = format!("(Agree; Deliver){{{deliveries}}}");
    let mut database = Database::with_graph(SOURCE, "memory")?;
    let measurement = database.run(&format!(
        "Supply{{{edges}}}; {spell}; Withdraw{{{edges}}}; {second_rule}{{{edges}}}; {spell}"
    ))?;
    expect_steps(&measurement, 3 * edges + 4 * deliveries)?;
    for table in ["firm", "part", its_edges, "(TABLE supplies UNION ALL TABLE orders) edges"] {
        database.expect_rows(table, edges)?;
    }
    Ok(measurement)
}
