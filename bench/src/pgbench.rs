//! Runs a pgbench script, in which no transaction may fail.

use std::fs;
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use tempfile::TempDir;

use crate::measurement::Measurement;

pub struct Pgbench<'a> {
    pub database: &'a str,
    pub script: &'a str,
    pub clients: u64,
    pub seed: u64,
}

impl Pgbench<'_> {
    /// Times a number of transactions, which the clients share equally.
    pub fn run(&self, transactions: u64) -> Result<Measurement> {
        let each = format!("--transactions={}", transactions / self.clients);
        let report = self.report(&TempDir::new()?, &[&each])?;
        let rate =
            report.split_once("tps = ").and_then(|it| it.1.split(' ').next()?.parse::<f64>().ok());
        let rate = rate.with_context(|| format!("no rate in {report}"))?;
        Ok(Measurement::plain(transactions, Duration::from_secs_f64(transactions as f64 / rate)))
    }

    /// Runs for a second. The first fifth of the transactions does not count: the new connections
    /// make their plans then, which a pool's connections do only once.
    pub fn run_briefly(&self) -> Result<Measurement> {
        let folder = TempDir::new()?;
        self.report(&folder, &["--time=1", "--log", "--log-prefix=log"])?;
        let mut files = fs::read_dir(&folder)?.flatten().map(|it| it.path());
        let log = files.find(|it| it.file_stem().is_some_and(|stem| stem == "log"));
        let log = fs::read_to_string(log.context("pgbench wrote no log")?)?;
        let mut ends = log.lines().map(end_of_transaction).collect::<Result<Vec<_>>>()?;
        ends.sort();
        let [first, counted @ ..] = &ends[ends.len() / 5..] else {
            bail!("no transaction ended");
        };
        let last = counted.last().context("one transaction took the whole second")?;
        Ok(Measurement::plain(counted.len() as u64, *last - *first))
    }

    fn report(&self, folder: &TempDir, options: &[&str]) -> Result<String> {
        fs::write(folder.path().join("script"), self.script)?;
        let output = Command::new("pgbench")
            .current_dir(folder)
            .args(["--no-vacuum", "--protocol=prepared", "--file=script"])
            .args([format!("--client={}", self.clients), format!("--random-seed={}", self.seed)])
            .args(options)
            .arg(self.database)
            .output()
            .context("cannot run pgbench")?;
        let report = String::from_utf8_lossy(&output.stdout);
        ensure!(
            output.status.success() && report.contains("number of failed transactions: 0 "),
            "a transaction failed:\n{report}{}",
            String::from_utf8_lossy(&output.stderr)
        );
        Ok(report.into_owned())
    }
}

/// A line of the log ends with the clock's seconds and microseconds.
fn end_of_transaction(line: &str) -> Result<Duration> {
    let mut fields = line.rsplit(' ');
    let mut next = || fields.next().and_then(|it| it.parse().ok()).context("no time in the log");
    Ok(Duration::from_micros(next()?) + Duration::from_secs(next()?))
}
