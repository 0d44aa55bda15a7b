//! Defining many types, against their plain DDL, and one more rule, among few rules and among many.
//! A step is one definition.

use std::cell::OnceCell;
use std::rc::Rc;

use anyhow::{Result, ensure};

use crate::benchmark::Benchmark;
use crate::database::Database;
use crate::fixture::Fixture;
use crate::measurement::{Measurement, Target};

const NODE_TYPES: u64 = 77;
const EDGE_TYPES: u64 = 154;
const RULES_ADDED: u64 = 5;
const ROUNDS: usize = 3;

/// The columns, indexes and constraints of the types' tables, without the names that gt chooses.
const STRUCTURE: &str = r"
    SELECT md5(string_agg(relname || ' ' || part, ', ' ORDER BY relname, part)) FROM pg_class, LATERAL (
        SELECT concat_ws(' ', attname, atttypid, attnotnull, atthasdef) FROM pg_attribute
        WHERE attrelid = pg_class.oid AND attnum > 0
        UNION ALL SELECT indkey::text FROM pg_index WHERE indrelid = pg_class.oid
        UNION ALL SELECT pg_get_constraintdef(oid) FROM pg_constraint WHERE conrelid = pg_class.oid
    ) parts (part)
    WHERE relkind = 'r' AND relname ~ '^[ne]\d+$'";

pub fn benchmarks() -> Vec<Benchmark> {
    vec![many_types(), one_more_rule()]
}

/// The numbers of the node types at the ends of an edge type.
fn ends(edge: u64) -> (u64, u64) {
    (edge % NODE_TYPES, edge / 2)
}

fn types_in_gt() -> String {
    let nodes = (0..NODE_TYPES).map(|i| format!("node n{i} {{ name text not null, size int }}\n"));
    let edges = (0..EDGE_TYPES).map(|i| {
        let (source, target) = ends(i);
        format!("edge e{i}: n{source} -> n{target}\n")
    });
    format!("SELECT gt_define($${}$$)", nodes.chain(edges).collect::<String>())
}

fn types_in_ddl() -> String {
    let id = "id bigint PRIMARY KEY DEFAULT nextval('ids')";
    let cascade = "ON UPDATE CASCADE ON DELETE CASCADE";
    let nodes =
        (0..NODE_TYPES).map(|i| format!("CREATE TABLE n{i} ({id}, name text NOT NULL, size int);"));
    let edges = (0..EDGE_TYPES).map(|i| {
        let (source, target) = ends(i);
        format!(
            "CREATE TABLE e{i} ({id}, src bigint NOT NULL REFERENCES n{source} {cascade},
                                trg bigint NOT NULL REFERENCES n{target} {cascade});
             CREATE INDEX ON e{i} (src, trg); CREATE INDEX ON e{i} (trg, src);"
        )
    });
    format!("CREATE SEQUENCE ids; {}", nodes.chain(edges).collect::<String>())
}

fn many_types() -> Benchmark {
    let mut benchmark = Benchmark::new("fixed/define-types");
    let first_structure = Rc::new(OnceCell::new());
    for (label, statements) in [("gt_define", types_in_gt()), ("plain-ddl", types_in_ddl())] {
        let first_structure = first_structure.clone();
        benchmark.add(label, ROUNDS, move || {
            let mut database = Database::empty()?;
            database.client.batch_execute("CREATE EXTENSION gt")?;
            let ((), time) = database.time(|client| client.batch_execute(&statements))?;
            let structure: String = database.client.query_one(STRUCTURE, &[])?.try_get(0)?;
            let first = first_structure.get_or_init(|| structure.clone());
            ensure!(structure == *first, "gt and the plain DDL make different tables");
            Ok(Some(Measurement::plain(NODE_TYPES + EDGE_TYPES, time)))
        });
    }
    benchmark.compare("gt_define", &["plain-ddl"], Target::TimesAsLong(1.5));
    benchmark
}

fn rule(number: u64) -> String {
    format!(
        "rule r{number} {{
           match (a:Item)-[:next]->(b) where a.size = {number} forbid (b)-[:next]->(a)
           set b.size = a.size + 1
         }}\n"
    )
}

fn one_more_rule() -> Benchmark {
    let mut benchmark = Benchmark::new("fixed/add-rule");
    for present in [10, 500] {
        let graph = Fixture::new(move || {
            let rules: String = (0..present).map(rule).collect();
            let types = "node Item { size int } edge next: Item -> Item";
            Database::with_graph(&format!("{types}\n{rules}"), "auto")
        });
        benchmark.add(&format!("{present}-rules"), ROUNDS, move || {
            add_rules(&mut *graph.get()?, present).map(Some)
        });
    }
    benchmark.compare("500-rules", &["10-rules"], Target::TimesAsLong(1.5));
    benchmark
}

/// Adds a few rules, each in a call of its own, and drops them again.
fn add_rules(database: &mut Database, present: u64) -> Result<Measurement> {
    let added = present..present + RULES_ADDED;
    let ((), time) = database.time(|client| {
        (added.clone())
            .try_for_each(|i| client.batch_execute(&format!("SELECT gt_define($${}$$)", rule(i))))
    })?;
    database.expect_rows("gt_definitions() WHERE kind = 'rule'", added.end)?;
    for i in added {
        database.client.batch_execute(&format!("SELECT gt_drop('r{i}')"))?;
    }
    Ok(Measurement::plain(RULES_ADDED, time))
}
