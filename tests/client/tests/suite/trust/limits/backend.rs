//! A connection whose server process is measured.

use std::ops::Deref;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use std::{fs, thread};

use gt_tests::{Connection, TestDb, describe};

pub const MB: u64 = 1 << 20;
pub const CANCELLED: &str = "57014";
pub const SUCCEEDED: &str = "00000";

/// How long a call may go on once it was told to stop.
const GRACE: Duration = Duration::from_secs(1);

pub struct Backend<'a> {
    db: &'a TestDb,
    connection: Connection,
    pid: i32,
}

/// When to cancel a statement.
#[derive(Clone, Copy)]
pub enum Moment<'a> {
    AfterCpuMillis(u64),
    /// Once this condition holds for another connection.
    When(&'a str),
}

/// How a statement ended, and what it took.
#[derive(Debug)]
pub struct Outcome {
    pub sqlstate: String,
    pub message: String,
    /// For a cancelled statement, since the cancel.
    pub cpu: Duration,
    /// By how many bytes the process's peak memory rose.
    pub growth: u64,
}

impl Outcome {
    pub fn is_prompt(&self) -> bool {
        self.cpu < GRACE
    }
}

impl<'a> Backend<'a> {
    /// A new process, so that no earlier peak hides a later one.
    pub fn of(db: &'a TestDb) -> Self {
        let connection = db.connect();
        connection.run(
            "SET statement_timeout = '2min'; SET gt.memory_limit = '256MB'; SET jit = off;
             SET temp_file_limit = '1GB'; SET log_min_error_statement = panic;
             SELECT count(*) FROM gt_graphs",
        );
        Self { db, pid: connection.one("SELECT pg_backend_pid()"), connection }
    }

    /// The bytes that the process holds for itself.
    pub fn held(&self) -> u64 {
        self.status("RssAnon")
    }

    /// The most that it has held, less its share of the buffers.
    pub fn peak(&self) -> u64 {
        self.status("VmHWM") - self.status("RssShmem")
    }

    pub fn measure(&self, sql: &str) -> Outcome {
        let (cpu, peak) = (cpu_time(self.pid), self.peak());
        let (sqlstate, message) = match self.try_rows(sql) {
            Ok(_) => (SUCCEEDED.to_owned(), String::new()),
            Err(error) => {
                (error.code().code().to_owned(), describe(&error).chars().take(300).collect())
            }
        };
        let (cpu, growth) = (cpu_time(self.pid) - cpu, self.peak().saturating_sub(peak));
        Outcome { sqlstate, message, cpu, growth }
    }

    /// The time counts from the timeout, before which the process cannot have used more than that.
    pub fn time_out(&self, sql: &str, millis: u64) -> Outcome {
        let outcome = self.measure(&format!("SET LOCAL statement_timeout = {millis}; {sql}"));
        Outcome { cpu: outcome.cpu.saturating_sub(Duration::from_millis(millis)), ..outcome }
    }

    /// A statement that ends before the moment is not cancelled, and counts no time.
    pub fn cancel(&self, sql: &str, moment: Moment) -> Outcome {
        let (pid, other, has_ended) = (self.pid, self.db.connect(), &AtomicBool::new(false));
        let start = cpu_time(pid);
        let cancel = move || {
            while !has_ended.load(Ordering::Relaxed) {
                let has_come = match moment {
                    Moment::AfterCpuMillis(n) => cpu_time(pid) - start >= Duration::from_millis(n),
                    Moment::When(condition) => other.one(&format!("SELECT {condition}")),
                };
                if has_come {
                    other.run(&format!("SELECT pg_cancel_backend({pid})"));
                    return Some(cpu_time(pid));
                }
                thread::sleep(Duration::from_millis(10));
            }
            None
        };
        thread::scope(|scope| {
            let canceller = scope.spawn(cancel);
            let outcome = {
                let _ended = SetOnDrop(has_ended);
                self.measure(sql)
            };
            let cancelled_at = canceller.join().expect("the cancel was sent");
            Outcome { cpu: cancelled_at.map_or(Duration::ZERO, |at| cpu_time(pid) - at), ..outcome }
        })
    }

    fn status(&self, field: &str) -> u64 {
        let status = read(self.pid, "status");
        let line = status.lines().find(|line| line.starts_with(field)).expect(field);
        line.split_whitespace().nth(1).and_then(|kb| kb.parse::<u64>().ok()).expect(field) * 1024
    }
}

impl Deref for Backend<'_> {
    type Target = Connection;

    fn deref(&self) -> &Connection {
        &self.connection
    }
}

/// Lets the other thread go even if the server crashes.
struct SetOnDrop<'a>(&'a AtomicBool);

impl Drop for SetOnDrop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

fn read(pid: i32, file: &str) -> String {
    fs::read_to_string(format!("/proc/{pid}/{file}")).expect("the server runs on this machine")
}

/// `utime` and `stime` of proc_pid_stat(5), which count hundredths of a second.
fn cpu_time(pid: i32) -> Duration {
    let stat = read(pid, "stat");
    let (_, fields) = stat.rsplit_once(')').expect("a command's name");
    let times = fields.split_whitespace().skip(11).take(2);
    Duration::from_millis(10 * times.map(|it| it.parse::<u64>().expect("ticks")).sum::<u64>())
}
