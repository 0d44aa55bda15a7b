//! `gt_apply_all` of ten million matches, which must fit the default `gt.memory_limit`. Each match
//! is a pair of nodes, and creates an edge. A step is one match.

use anyhow::{Result, ensure};

use crate::benchmark::Benchmark;
use crate::database::Database;
use crate::measurement::{Measurement, Target};

const SOURCE: &str = "
    node Shop { price int }
    node Buyer { discount int }
    edge offer: Shop -> Buyer { price int }
    rule MakeOffer { match (s:Shop), (b:Buyer) create (s)-[:offer {price: s.price - b.discount}]->(b) }";

const BUYERS: u64 = 1_000;

pub fn benchmarks() -> Vec<Benchmark> {
    let mut benchmark = Benchmark::new("fixed/many-matches");
    let [small, large] = [("small", 100_000), ("large", 10_000_000)].map(|(scale, matches)| {
        let label = format!("{scale}-{matches}");
        benchmark.add(&label, 1, move || measure(matches).map(Some));
        label
    });
    benchmark.compare(&large, &[small], Target::TimesAsLong(2.0));
    vec![benchmark]
}

fn measure(matches: u64) -> Result<Measurement> {
    let shops = matches / BUYERS;
    let mut database = Database::with_graph(SOURCE, "auto")?;
    database.client.batch_execute(&format!(
        "INSERT INTO shop (price) SELECT generate_series(1, {shops});
         INSERT INTO buyer (discount) SELECT generate_series(1, {BUYERS});
         ANALYZE shop, buyer"
    ))?;
    database.reconnect()?;
    let (row, time) =
        database.time(|client| client.query_one("SELECT gt_apply_all('MakeOffer')", &[]))?;
    let peak_kb = database.peak_kb()?;
    let steps = u64::try_from(row.try_get::<_, i64>(0)?)?;
    ensure!(steps == matches, "rewrote {steps} matches, not {matches}");
    database.expect_rows("offer", matches)?;
    let rightly_priced = "offer JOIN shop ON shop.id = src JOIN buyer ON buyer.id = trg
                          WHERE offer.price = shop.price - discount";
    database.expect_rows(rightly_priced, matches)?;
    Ok(Measurement { peak_kb, ..Measurement::plain(steps, time) })
}
