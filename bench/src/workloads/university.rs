//! The experiment of the DRAGOS query thesis: two patterns on universities of 2,000 to 4,000 nodes.
//! A step is one question, about one student or two departments, from its text to its last row.

use std::rc::Rc;

use anyhow::{Context, Result, ensure};
use postgres::SimpleQueryMessage;

use crate::benchmark::Benchmark;
use crate::database::Database;
use crate::fixture::Fixture;
use crate::measurement::{Measurement, Target};

const SOURCE: &str = include_str!("../../../examples/university/university.gt");
const GENERATOR: &str = include_str!("../../../examples/university/generate.psql");

const SIZES: [u64; 5] = [2_000, 2_500, 3_000, 3_500, 4_000];
const ROUNDS: usize = 7;
const QUESTIONS: usize = 10;

struct Pattern {
    title: &'static str,
    name: &'static str,
    /// The variables that a question binds.
    bound: &'static [&'static str],
    /// The column that answers it.
    answer: &'static str,
    /// A query for the ids that may be bound.
    candidates: &'static str,
    /// Takes the bound ids.
    by_hand: fn(&[i64]) -> String,
}

const CLASSMATES: Pattern = Pattern {
    title: "classmates",
    name: "Classmates",
    bound: &["s"],
    answer: "mate",
    candidates: "SELECT id FROM student ORDER BY id",
    by_hand: |ids| {
        format!(
            "SELECT DISTINCT theirs.src FROM takes mine JOIN takes theirs USING (trg)
             WHERE mine.src = {} AND theirs.src <> mine.src",
            ids[0]
        )
    },
};

const COMMON_STUDENTS: Pattern = Pattern {
    title: "common-students",
    name: "CommonStudents",
    bound: &["a", "b"],
    answer: "s",
    candidates: "SELECT id FROM department ORDER BY id",
    by_hand: |ids| {
        let students = |department: i64| {
            format!(
                "SELECT takes.src FROM employs JOIN teaches ON teaches.src = employs.trg
                 JOIN takes ON takes.trg = teaches.trg WHERE employs.src = {department}"
            )
        };
        format!("{} INTERSECT {}", students(ids[0]), students(ids[1]))
    },
};

#[derive(Clone, Copy)]
enum Asker {
    ByHand,
    View,
    /// Has the engine.
    Match(&'static str),
}

pub fn benchmarks() -> Vec<Benchmark> {
    let at_size = |size| {
        let university = Fixture::new(move || generate(size));
        [&CLASSMATES, &COMMON_STUDENTS].map(|pattern| benchmark(pattern, size, &university))
    };
    SIZES.into_iter().flat_map(at_size).collect()
}

fn benchmark(pattern: &'static Pattern, size: u64, graph: &Rc<Fixture<Database>>) -> Benchmark {
    let mut benchmark = Benchmark::new(&format!("university/{}/{size}", pattern.title));
    for (label, asker) in [
        ("by-hand", Asker::ByHand),
        ("view", Asker::View),
        ("gt_match/auto", Asker::Match("auto")),
        ("gt_match/memory", Asker::Match("memory")),
        ("gt_match/sql", Asker::Match("sql")),
    ] {
        let graph = graph.clone();
        benchmark.add(label, ROUNDS, move || pattern.measure(&mut *graph.get()?, asker).map(Some));
    }
    benchmark.compare("view", &["by-hand"], Target::TimesAsLong(1.2));
    let forced = ["gt_match/memory", "gt_match/sql"];
    benchmark.compare("gt_match/auto", &forced, Target::TimesAsLong(2.0));
    benchmark
}

impl Pattern {
    fn measure(&self, database: &mut Database, asker: Asker) -> Result<Measurement> {
        if let Asker::Match(engine) = asker {
            database.client.batch_execute(&format!("SET gt.engine = {engine}"))?;
        }
        let rows = database.client.query(self.candidates, &[])?;
        let ids: Vec<i64> = rows.iter().map(|row| row.get(0)).collect();
        let mut total = Measurement::plain(0, Default::default());
        for bound in ids.windows(self.bound.len()).take(QUESTIONS) {
            let (query, by_hand) = (self.query(asker, bound), (self.by_hand)(bound));
            total.time += database.time_queries(&query, 1)?.time;
            total.steps += 1;
            database.expect_same_rows(&query, &by_hand)?;
            ensure!(database.count(&format!("({query}) answer"))? > 0, "{query} finds no one");
        }
        Ok(total)
    }

    fn query(&self, asker: Asker, ids: &[i64]) -> String {
        let Self { name, answer, .. } = self;
        let bindings = self.bound.iter().zip(ids);
        match asker {
            Asker::ByHand => (self.by_hand)(ids),
            Asker::View => {
                let tests: Vec<_> =
                    bindings.map(|(column, id)| format!("{column} = {id}")).collect();
                format!("SELECT {answer} FROM {name} WHERE {}", tests.join(" AND "))
            }
            Asker::Match(_) => {
                let args: serde_json::Value = bindings.map(|(&key, &id)| (key, id)).collect();
                format!(
                    "SELECT (found -> '{answer}')::bigint FROM gt_match('{name}', '{args}') found"
                )
            }
        }
    }
}

/// Runs the example's generator, and stands in for psql where that has variables.
fn generate(size: u64) -> Result<Database> {
    let mut database = Database::with_graph(SOURCE, "auto")?;
    let script = GENERATOR.replace(":size", &size.to_string());
    let (variables, statements) =
        script.split_once("\\gset").context("no \\gset in the generator")?;
    let mut statements = statements.to_string();
    for message in database.client.simple_query(variables)? {
        let SimpleQueryMessage::Row(row) = message else { continue };
        for (i, column) in row.columns().iter().enumerate() {
            let value = row.get(i).context("a variable of the generator is NULL")?;
            statements = statements.replace(&format!(":{}", column.name()), value);
        }
    }
    database.client.batch_execute(&statements)?;
    database.client.batch_execute("VACUUM")?;
    database.expect_rows("gt_elements() WHERE kind = 'node'", size)?;
    Ok(database)
}
