//! Puts one case to the server, inside a transaction that is rolled back.

use std::collections::BTreeSet;

use fastrand::Rng;
use gt_tests::{Connection, describe, literal};
use serde_json::Value as Json;

use super::ast::Definition;
use super::generate::{Generator, Source};
use super::graph::{Graph, Storage, pick};
use super::oracle::Oracle;
use super::probe::{self, Probe};
use super::{STORAGES, parse, rewrite};

const SETTINGS: [&str; 4] = [
    "RESET gt.engine",
    "SET LOCAL gt.engine = sql; SET LOCAL gt.planner = gt",
    "SET LOCAL gt.engine = sql; SET LOCAL gt.planner = postgres",
    "SET LOCAL gt.engine = memory",
];
const WATCHES: usize = 4;
const CHANGES: usize = 6;

struct Session<'a> {
    db: &'a Connection,
    /// The statements that have lasted, to repeat a failure with.
    script: String,
    sources: Vec<Source>,
    covered: &'a mut BTreeSet<String>,
}

/// Adds to `covered` what gave a telling answer. On disagreement, returns a script that shows it.
pub fn case(db: &Connection, seed: u64, covered: &mut BTreeSet<String>) -> Result<(), String> {
    let rng = &mut Rng::with_seed(seed);
    let storage = STORAGES[seed as usize % STORAGES.len()];
    let mut generator = Generator::new(rng, storage);
    let (sources, total) = (generator.sources(), generator.expand("$total"));
    let mut session = Session { db, script: String::new(), sources, covered };
    let outcome = session.compare(rng, storage, &total);
    db.run("ROLLBACK");
    db.take_notices();
    outcome.map_err(|problem| format!("{}{problem}", session.script))
}

impl Session<'_> {
    fn compare(&mut self, rng: &mut Rng, storage: Storage, total: &str) -> Result<(), String> {
        let (mut graph, inserts) = Graph::random(rng, storage);
        self.run(&format!("BEGIN;\n{}{inserts}", storage.set_up()))?;
        let texts: Vec<_> = self.sources.iter().map(|source| source.text.as_str()).collect();
        let parsed = texts.iter().enumerate().flat_map(|(i, text)| parse::definitions(text, i));
        let definitions: Vec<_> = parsed.collect();
        let source = format!("\n{}\n{}", texts.join("\n"), probe::MARK);
        self.run(&format!("SELECT gt_define({});\n", literal(&source)))?;

        let oracle = Oracle::new(&graph, &definitions);
        for definition in &definitions {
            if probe::has_view(definition) {
                let view = probe::table("view", &oracle, definition, &definition.name);
                self.ask(&graph, definition, &view, "")?;
            }
            let mut probes = probe::matches(rng, &oracle, definition);
            probes.extend(probe::programs(&oracle, definition, total));
            probes.extend(probe::first(&oracle, definition));
            for probe in &probes {
                SETTINGS.iter().try_for_each(|set| self.ask(&graph, definition, probe, set))?;
            }
        }
        self.watch(rng, &mut graph, &definitions)
    }

    fn watch(
        &mut self,
        rng: &mut Rng,
        graph: &mut Graph,
        all: &[Definition],
    ) -> Result<(), String> {
        let watched: Vec<_> =
            all.iter().rev().filter(|d| probe::has_view(d)).take(WATCHES).collect();
        for definition in &watched {
            self.run(&format!("SELECT gt_watch('{}');\n", definition.name))?;
        }
        let mut rules = all.iter().filter(|definition| !definition.effects.is_empty());
        for _ in 0..CHANGES {
            let rewritten = rules.next().and_then(|rule| {
                Some((&rule.name, rewrite::apply(&Oracle::new(graph, all), rule, usize::MAX)?))
            });
            let kind = if let Some((rule, after)) = rewritten {
                *graph = after;
                self.run(&format!("{}; SELECT gt_apply_all('{rule}');\n", pick(rng, &SETTINGS)))?;
                "watch after a rule"
            } else {
                self.run(&graph.change(rng))?;
                "watch"
            };
            let oracle = Oracle::new(graph, all);
            for definition in &watched {
                let table = format!("{}_matches", definition.name);
                self.ask(graph, definition, &probe::table(kind, &oracle, definition, &table), "")?;
            }
        }
        Ok(())
    }

    fn run(&mut self, sql: &str) -> Result<(), String> {
        self.script += sql;
        self.db.try_rows(sql).map(drop).map_err(|error| format!("-- {}", describe(&error)))
    }

    fn ask(
        &mut self,
        graph: &Graph,
        definition: &Definition,
        probe: &Probe,
        settings: &str,
    ) -> Result<(), String> {
        let sql = format!(
            "SAVEPOINT probe; {settings};\n{};\nROLLBACK TO probe; RELEASE probe;",
            probe.sql
        );
        let Source { title, text } = &self.sources[definition.group];
        let report =
            |problem| format!("{sql}\n-- {title}: {}\n-- {problem}", text.replace('\n', " "));
        let rows = self.db.try_rows(&sql).map_err(|error| report(describe(&error)))?;
        let read = |row: &String| graph.with_ids(&serde_json::from_str(row).unwrap_or_default());
        let actual = listed(&rows.iter().map(read).collect::<Vec<_>>(), probe.is_ordered);
        let expected = listed(&probe.expected, probe.is_ordered);
        if actual != expected {
            return Err(report(format!("gt gave    {actual}\n-- the oracle {expected}")));
        }
        if probe.is_telling {
            let storage = graph.storage;
            self.covered.extend([title.to_string(), format!("{} on {storage:?}", probe.kind)]);
            let words = super::WORDS.iter().filter(|word| text.contains(**word));
            self.covered.extend(words.map(|word| word.to_string()));
        }
        Ok(())
    }
}

fn listed(rows: &[Json], is_ordered: bool) -> String {
    let canonical = |row: &Json| {
        let mut row = row.clone();
        row.sort_all_objects();
        row.to_string()
    };
    let mut rows: Vec<_> = rows.iter().map(canonical).collect();
    if !is_ordered {
        rows.sort();
    }
    rows.join(" ")
}
