//! Random expressions give in the memory engine what they give in a plain `SELECT`: the same type
//! and value, or the same SQLSTATE. `GT_SEED` chooses other cases.

mod generate;

use std::env;

use fastrand::Rng;
use generate::{COLUMNS, Generator};
use gt_tests::{TestDb, literal};

const ROWS: usize = 40;

struct Comparison {
    db: TestDb,
    generator: Generator,
    seed: u64,
    differences: Vec<String>,
    /// How many cases gave a value, and how many an error.
    outcomes: [usize; 2],
}

impl Comparison {
    fn new() -> Self {
        let db = TestDb::new();
        db.use_engine("memory");
        let mut collations = vec!["\"C\"", "\"POSIX\"", "\"default\""];
        let icu = "CREATE COLLATION rooted (provider = icu, locale = 'und');
            CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false)";
        match db.try_rows(icu) {
            Ok(_) => collations.extend(["rooted", "caseless"]),
            Err(error) => gt_tests::skip(&format!("no ICU collations: {error}")),
        }
        let seed = env::var("GT_SEED").map_or(1, |seed| seed.parse().expect("GT_SEED"));
        let mut generator = Generator { rng: Rng::with_seed(seed), collations };

        let attributes: Vec<_> = COLUMNS.iter().map(|c| format!("{} {}", c.name, c.ty)).collect();
        db.define(&format!(
            "node Sample {{ {} }} node Answer {{ shown text, holds boolean }}",
            attributes.join(", ")
        ));
        for id in 1..=ROWS {
            db.run(&format!("INSERT INTO sample VALUES ({id}, {})", generator.row()));
        }
        Self { db, generator, seed, differences: Vec::new(), outcomes: [0; 2] }
    }

    /// The last statement's rows or the first error, in a transaction that is undone.
    fn outcome(&self, sql: &str) -> Result<Vec<String>, String> {
        let rows = self.db.try_rows(&format!("BEGIN; {sql}"));
        self.db.run("ROLLBACK");
        rows.map(|rows| rows.into_iter().rev().take(1).collect())
            .map_err(|error| error.code().code().to_owned())
    }

    /// `in_gt` and `in_sql` are one expression over the samples `a` and `b`.
    fn compare(&mut self, in_gt: &str, in_sql: &str, is_condition: bool) {
        let [a, b] = [(); 2].map(|()| self.generator.rng.usize(1..=ROWS));
        let shown =
            |e: &str| format!("pg_typeof({e})::text || ' ' || coalesce(({e})::text, 'NULL')");
        let pair = format!("homomorphic (a:Sample), (b:Sample) where id(a) = {a} and id(b) = {b}");
        let (attribute, in_gt, in_sql) = match is_condition {
            true => ("holds", in_gt.to_owned(), in_sql.to_owned()),
            false => ("shown", shown(in_gt), shown(in_sql)),
        };
        let body = literal(&format!("match {pair} create (:Answer {{{attribute}: {in_gt}}})"));
        let found =
            self.outcome(&format!("SELECT gt_execute({body}); SELECT {attribute} FROM answer"));
        let from = format!("FROM sample a, sample b WHERE a.id = {a} AND b.id = {b}");
        let expected = self.outcome(&format!("SELECT {in_sql} {from}"));
        self.outcomes[usize::from(expected.is_err())] += 1;
        if found != expected {
            let samples = self.db.rows(&format!("SELECT a, b {from}"));
            self.differences
                .push(format!("{in_gt}\n  on {samples:?}\n  {found:?}, not {expected:?}"));
        }
    }

    fn finish(self) {
        assert!(
            self.differences.is_empty(),
            "seed {}:\n{}",
            self.seed,
            self.differences.join("\n")
        );
        let [values, errors] = self.outcomes;
        assert!(values > errors && errors > 0, "{values} values and {errors} errors");
    }
}

#[test]
fn scalar_expressions_agree_with_postgresql() {
    let mut comparison = Comparison::new();
    for case in 0..2400 {
        let (generator, depth) = (&mut comparison.generator, 1 + case / 4 % 3);
        let expr = match case % 4 {
            0 => generator.integer(depth),
            1 => generator.number(depth),
            2 => generator.text(depth),
            _ => generator.condition(depth),
        };
        comparison.compare(&expr, &expr, case % 4 == 3);
    }
    comparison.finish();
}

#[test]
fn aggregates_agree_with_postgresql() {
    let mut comparison = Comparison::new();
    for column in COLUMNS.iter().filter(|column| column.ty != "boolean") {
        for function in ["sum", "avg", "min", "max"] {
            // A sum of more than two floats depends on their order, which is unspecified.
            let filters = ["s.id < 0", "s.id = a.id", "s.id in (a.id, b.id)"];
            for filter in filters.into_iter().cycle().take(9) {
                let value = format!("s.{}", column.name);
                let in_gt = format!("{function} {{ (s:Sample) where {filter} return {value} }}");
                let in_sql = format!("(SELECT {function}({value}) FROM sample s WHERE {filter})");
                // Which of two equal values `min` takes is unspecified too: 0 or -0, 1.0 or 1.00.
                if matches!(function, "min" | "max") && filter.contains(" in ") {
                    let is_own = |extreme| format!("{extreme} = a.{}", column.name);
                    comparison.compare(&is_own(in_gt), &is_own(in_sql), true);
                } else {
                    comparison.compare(&in_gt, &in_sql, false);
                }
            }
        }
        let filter = format!("s.{0} < a.{0}", column.name);
        let in_sql = format!("(SELECT count(*) FROM sample s WHERE {filter})");
        comparison.compare(&format!("count {{ (s:Sample) where {filter} }}"), &in_sql, false);
    }
    comparison.finish();
}
