//! Concurrent calls in mixed locking modes have the outcome of a serial order.
//!
//! One thread takes several open transactions through a random schedule, so a seed always gives the
//! same history. A call that would wait fails at once instead, and is rolled back like any that fails.
//! The calls that commit are then repeated on a twin of the graph, one after another, each on the match
//! that it had. Each must still have that match, and the two graphs must end up equal.

mod generate;

use std::collections::BTreeMap;

use fastrand::Rng;
use generate::{Case, NODES, Tables};
use gt_tests::{Connection, describe, literal};
use serde_json::{Value, json};

use super::{database, seeds};

const CASES: u64 = 50;
const ROUNDS: usize = 15;
const TRANSACTIONS: usize = 4;

#[test]
fn concurrent_calls_on_own_tables_have_a_serial_order() {
    compare(Tables::Own);
}

#[test]
fn concurrent_calls_on_adopted_tables_have_a_serial_order() {
    compare(Tables::Adopted);
}

fn compare(tables: Tables) {
    let db = database();
    let clients = Vec::from_iter((0..TRANSACTIONS).map(|_| db.connect()));
    clients.iter().for_each(|it| it.run("SET search_path = live, public"));
    let mut seen = BTreeMap::new();
    for seed in seeds(CASES) {
        // PostgreSQL keeps the plans of dropped tables, and so a connection gets slower with each case.
        let (rng, db) = (&mut Rng::with_seed(seed), db.connect());
        let case = Case::new(rng, tables);
        for schema in ["live", "twin"] {
            db.run(&format!("DROP SCHEMA IF EXISTS {schema} CASCADE; CREATE SCHEMA {schema}"));
            in_schema(&db, schema, &case.set_up(schema));
        }
        let mut history = History {
            db: &db,
            clients: &clients,
            case: &case,
            seen: &mut seen,
            next_id: 0,
            log: Vec::new(),
        };
        for _ in 0..ROUNDS {
            if let Err(failure) = history.round(rng) {
                let (rules, log) = (case.rules.join("\n"), history.log.join("\n"));
                panic!(
                    "no serial order; repeat with GT_SEED={seed} GT_CASES=1\n{rules}\n{log}\n{failure}"
                );
            }
        }
    }
    println!("{seen:?}");
    for outcome in ["side by side", "55P03", "40001"]
        .into_iter()
        .filter(|_| seeds(CASES).count() as u64 >= CASES)
    {
        assert!(seen.get(outcome).is_some_and(|&it| it > 100), "too few of {outcome}: {seen:?}");
    }
}

fn in_schema(db: &Connection, schema: &str, sql: &str) -> Vec<String> {
    db.rows(&format!("SET search_path = {schema}, public; {sql}"))
}

struct History<'a> {
    db: &'a Connection,
    clients: &'a [Connection],
    case: &'a Case,
    /// How often each kind of outcome has occurred.
    seen: &'a mut BTreeMap<String, usize>,
    next_id: usize,
    log: Vec<String>,
}

/// A call that has rewritten something, as the twin is to repeat it.
struct Rewrite {
    client: usize,
    sql: String,
    result: String,
}

impl History<'_> {
    fn round(&mut self, rng: &mut Rng) -> Result<(), String> {
        let fill = self.case.fill(rng);
        ["live", "twin"].iter().for_each(|schema| _ = in_schema(self.db, schema, &fill));
        self.log = vec![fill];
        // Each transaction begins, makes up to three calls, and ends.
        let mut steps_left = Vec::from_iter(self.clients.iter().map(|_| None::<u32>));
        let (mut open, mut rewrites) = (Vec::new(), Vec::<Rewrite>::new());
        while steps_left.iter().any(|it| *it != Some(0)) {
            let client = rng.u32(..TRANSACTIONS as u32) as usize;
            let rolls_back = match steps_left[client] {
                Some(0) => continue,
                None => {
                    let level =
                        ["READ COMMITTED", "REPEATABLE READ", "READ COMMITTED", "SERIALIZABLE"];
                    let level = level[rng.u32(..4) as usize];
                    // The timeout comes last, as even a query of no table may wait for a catalog.
                    let begin = format!("BEGIN ISOLATION LEVEL {level}; SELECT 1");
                    self.run(client, &format!("{begin}; SET LOCAL lock_timeout = 1"))?;
                    steps_left[client] = Some(rng.u32(2..=4));
                    continue;
                }
                // It stays open for a while, so that others meet its locks.
                Some(1) if rng.bool() => continue,
                Some(1) => {
                    open.retain(|&it| it != client);
                    rng.u32(..10) == 0 || self.run(client, "COMMIT")?.is_none()
                }
                Some(_) => {
                    if let Some(rewrite) = self.call(rng, client)? {
                        if open.iter().any(|&it| it != client) {
                            self.count("side by side");
                        }
                        open.push(client);
                        rewrites.push(rewrite);
                    }
                    false
                }
            };
            steps_left[client] = steps_left[client].map(|it| it - 1);
            if rolls_back {
                self.run(client, "ROLLBACK")?;
                rewrites.retain(|it| it.client != client);
            }
        }
        self.repeat(&rewrites)
    }

    fn count(&mut self, outcome: &str) {
        *self.seen.entry(outcome.to_owned()).or_default() += 1;
    }

    /// The last row. `None` after a wait, a conflict or a broken constraint.
    fn run(&mut self, client: usize, sql: &str) -> Result<Option<String>, String> {
        let result =
            self.clients[client].try_rows(sql).map(|mut rows| rows.pop().unwrap_or_default());
        self.log.push(format!(
            "{client}: {sql} => {:?}",
            result.as_ref().map_err(|it| it.code().code())
        ));
        let Err(error) = result else { return Ok(result.ok()) };
        let code = error.code().code();
        self.count(code);
        // 21000 is for two values for one attribute, and 0A000 for what the memory engine declines.
        let is_expected =
            ["55P03", "40001", "21000", "0A000"].contains(&code) || code.starts_with("23");
        is_expected.then_some(None).ok_or_else(|| describe(&error))
    }

    /// `None` if the call has failed, or had no match.
    fn call(&mut self, rng: &mut Rng, client: usize) -> Result<Option<Rewrite>, String> {
        let rule = format!("'R{}'", rng.u32(..self.case.rules.len() as u32));
        let args =
            if rng.u32(..4) == 0 { json!({}) } else { json!({"a": rng.u32(1..=NODES as u32)}) };
        let (function, locking) = match rng.u32(..30) {
            0 => ("gt_apply_all", "match"),
            1..3 => ("gt_apply", "graph"),
            3..17 => ("gt_apply", "match"),
            _ => ("gt_apply", "skip_locked"),
        };
        let engine = if rng.u32(..4) == 0 { "memory" } else { "sql" };
        // So that the twin gives new elements the same ids.
        self.next_id += 200;
        let start = self.case.start_ids_at(self.next_id);
        let call = |args: &Value| {
            let call = format!("{function}({rule}, {})", literal(&args.to_string()));
            format!("{start}; SELECT {call}")
        };
        let as_called = call(&args);
        let sql = format!("SET gt.locking = {locking}; SET gt.engine = {engine}; {as_called}");
        let Some(result) = self.run(client, &format!("SAVEPOINT call; {sql}"))? else {
            return self.run(client, "ROLLBACK TO call").map(|_| None);
        };
        let sql = match serde_json::from_str(&result) {
            Ok(Value::Object(mut found)) => {
                found.retain(|variable, _| ["a", "b", "x"].contains(&&**variable));
                as_called
                    .replace(&literal(&args.to_string()), &literal(&Value::from(found).to_string()))
            }
            Ok(_) => as_called,
            Err(_) => return Ok(None),
        };
        Ok(Some(Rewrite { client, sql, result }))
    }

    /// A call that conflicts with an earlier one comes after its commit, so the calls' order is serial.
    fn repeat(&self, rewrites: &[Rewrite]) -> Result<(), String> {
        self.db.run("SET search_path = twin, public");
        for Rewrite { sql, result, .. } in rewrites {
            let again =
                self.db.try_rows(sql).map_err(|it| format!("{sql}\n{}", describe(&it)))?.pop();
            if again.as_ref() != Some(result) {
                return Err(format!("{sql}\ngave {result}, but in a serial order {again:?}"));
            }
        }
        let [live, twin] = ["live", "twin"].map(|it| in_schema(self.db, it, &self.case.dump()));
        let only = |a: &[String], b: &[String]| {
            Vec::from_iter(a.iter().filter(|it| !b.contains(it)).cloned())
        };
        let difference =
            || format!("side by side: {:?}\nserial: {:?}", only(&live, &twin), only(&twin, &live));
        (live == twin).then_some(()).ok_or_else(difference)
    }
}
