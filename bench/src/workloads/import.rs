//! A million edges from a file, against `COPY` into the same tables. A step is one edge, and the time
//! includes sending the file.

use std::io::Write;

use anyhow::Result;

use crate::benchmark::Benchmark;
use crate::database::Database;
use crate::measurement::{Measurement, Target};

const SOURCE: &str = "node Place { name text }  edge road: Place -> Place { km int }";
const NODES: u64 = 200_000;
const EDGES: u64 = 1_000_000;

pub fn benchmarks() -> Vec<Benchmark> {
    let mut benchmark = Benchmark::new("import");
    benchmark.add("copy", 1, || measure("copy").map(Some));
    for format in ["csv", "json", "graphml"] {
        benchmark.add(format, 1, move || measure(format).map(Some));
        benchmark.compare(format, &["copy"], Target::TimesAsLong(2.0));
    }
    vec![benchmark]
}

fn nodes(line: impl Fn(u64) -> String) -> String {
    (1..=NODES).map(line).collect()
}

/// Scattered over the nodes, in no order.
fn edges(line: impl Fn(u64, u64, u64) -> String) -> String {
    (0..EDGES).map(|n| line(n * 7919 % NODES + 1, n * n % 199_999 + 1, n % 100)).collect()
}

fn files(format: &str) -> Vec<String> {
    match format {
        "json" => {
            let nodes =
                nodes(|id| format!(r#"{{"id":{id},"type":"Place","attrs":{{"name":"p{id}"}}}},"#));
            let edges = edges(|src, trg, km| {
                format!(r#"{{"type":"road","src":{src},"trg":{trg},"attrs":{{"km":{km}}}}},"#)
            });
            let [nodes, edges] = [&nodes, &edges].map(|list| list.trim_end_matches(','));
            vec![format!(r#"{{"nodes":[{nodes}],"edges":[{edges}]}}"#)]
        }
        "graphml" => {
            let keys = "<key id='n' for='node' attr.name='name' attr.type='string'/>
                <key id='k' for='edge' attr.name='km' attr.type='int'/>";
            let nodes = nodes(|id| format!("<node id='{id}'><data key='n'>p{id}</data></node>\n"));
            let edges = edges(|src, trg, km| {
                format!("<edge source='{src}' target='{trg}'><data key='k'>{km}</data></edge>\n")
            });
            vec![format!(
                "<graphml>{keys}<graph edgedefault='directed'>{nodes}{edges}</graph></graphml>"
            )]
        }
        _ => vec![
            format!("id,name\n{}", nodes(|id| format!("{id},p{id}\n"))),
            format!("src,trg,km\n{}", edges(|src, trg, km| format!("{src},{trg},{km}\n"))),
        ],
    }
}

fn measure(format: &str) -> Result<Measurement> {
    let mut database = Database::with_graph(SOURCE, "auto")?;
    let files = files(format);
    database.reconnect()?;
    let ((), time) = database.time(|client| {
        for (file, (table, columns)) in
            files.iter().zip([("place", "id, name"), ("road", "src, trg, km")])
        {
            match format {
                "copy" => {
                    let mut copy = client
                        .copy_in(&format!("COPY {table} ({columns}) FROM STDIN CSV HEADER"))?;
                    copy.write_all(file.as_bytes())?;
                    copy.finish()?
                }
                "csv" => client.execute("SELECT gt_import_csv($1, $2::text)", &[&table, file])?,
                _ => client.execute("SELECT gt_import($1::text)", &[file])?,
            };
        }
        anyhow::Ok(())
    })?;
    let peak_kb = database.peak_kb()?;
    database.expect_rows("place WHERE name = 'p' || id", NODES)?;
    database.expect_rows("road WHERE km IS NOT NULL", EDGES)?;
    Ok(Measurement { peak_kb, ..Measurement::plain(EDGES, time) })
}
