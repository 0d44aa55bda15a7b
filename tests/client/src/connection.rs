use std::cell::RefCell;
use std::error::Error;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};
use std::{env, thread};

use postgres::error::DbError;
use postgres::types::FromSqlOwned;
use postgres::{Client, Config, NoTls, SimpleQueryMessage};
use serde_json::Value;

/// One session on the server.
pub struct Connection {
    client: RefCell<Client>,
    notices: Arc<Mutex<Vec<DbError>>>,
}

impl Connection {
    pub(crate) fn open(database: &str) -> Self {
        // No default host: the tests create and drop databases, so they never guess at a server.
        let host = env::var("PGHOST").expect("PGHOST is not set; run under scripts/with-server");
        let port = env::var("PGPORT").map_or(5432, |port| port.parse().expect("PGPORT"));
        let user = env::var("PGUSER").unwrap_or_else(|_| "postgres".into());
        Self::open_at(&host, port, &user, database)
    }

    pub(crate) fn open_at(host: &str, port: u16, user: &str, database: &str) -> Self {
        let notices = Arc::new(Mutex::new(Vec::new()));
        let received = Arc::clone(&notices);
        let client = Config::new()
            .host(host)
            .port(port)
            .user(user)
            .dbname(database)
            .notice_callback(move |notice| received.lock().unwrap().push(notice))
            .connect(NoTls)
            .unwrap_or_else(|error| fail(&format!("connecting to {host}"), &error));
        Self { client: RefCell::new(client), notices }
    }

    /// Runs one or more statements.
    #[track_caller]
    pub fn run(&self, sql: &str) {
        self.rows(sql);
    }

    /// Runs `gt_define`, and returns its lines.
    #[track_caller]
    pub fn define(&self, source: &str) -> Vec<String> {
        self.rows(&format!("SELECT gt_define({})", literal(source)))
    }

    /// The first column of the only row.
    #[track_caller]
    pub fn one<T: FromSqlOwned>(&self, sql: &str) -> T {
        match self.client.borrow_mut().query_one(sql, &[]).and_then(|row| row.try_get(0)) {
            Ok(value) => value,
            Err(error) => fail(sql, &error),
        }
    }

    /// A single `jsonb` value; SQL's NULL gives `Value::Null`.
    #[track_caller]
    pub fn json(&self, sql: &str) -> Value {
        self.one::<Option<Value>>(sql).unwrap_or(Value::Null)
    }

    /// `SELECT count(*) FROM {from}`.
    #[track_caller]
    pub fn count(&self, from: &str) -> i64 {
        self.one(&format!("SELECT count(*) FROM {from}"))
    }

    /// The rows as `psql -At` prints them: columns joined by `|`, and nothing for NULL.
    #[track_caller]
    pub fn rows(&self, sql: &str) -> Vec<String> {
        match self.try_rows(sql) {
            Ok(rows) => rows,
            Err(error) => panic!("{sql}\n{}", describe(&error)),
        }
    }

    /// The error that the statements must raise.
    #[track_caller]
    pub fn error(&self, sql: &str) -> DbError {
        match self.try_rows(sql) {
            Ok(rows) => panic!("{sql}\nexpected an error, but got {rows:?}"),
            Err(error) => *error,
        }
    }

    /// The SQLSTATE of the error that the statements must raise.
    #[track_caller]
    pub fn sqlstate(&self, sql: &str) -> String {
        self.error(sql).code().code().to_owned()
    }

    /// Like [`Self::rows`], for statements that may or may not raise an error.
    #[track_caller]
    pub fn try_rows(&self, sql: &str) -> Result<Vec<String>, Box<DbError>> {
        let messages = match self.client.borrow_mut().simple_query(sql) {
            Ok(messages) => messages,
            Err(error) => match error.as_db_error() {
                Some(raised) => return Err(Box::new(raised.clone())),
                None => fail(sql, &error),
            },
        };
        let rows = messages.iter().filter_map(|message| match message {
            SimpleQueryMessage::Row(row) => {
                let columns: Vec<_> = (0..row.len()).map(|i| row.get(i).unwrap_or("")).collect();
                Some(columns.join("|"))
            }
            _ => None,
        });
        Ok(rows.collect())
    }

    /// Waits until an SQL condition holds, and gives up after a minute.
    #[track_caller]
    pub fn wait_until(&self, condition: &str) {
        let start = Instant::now();
        while !self.one::<bool>(&format!("SELECT ({condition}) IS TRUE")) {
            assert!(start.elapsed() < Duration::from_secs(60), "waited in vain for {condition}");
            thread::sleep(Duration::from_millis(20));
        }
    }

    /// The notices and warnings received since the last call.
    pub fn take_notices(&self) -> Vec<DbError> {
        std::mem::take(&mut self.notices.lock().unwrap())
    }
}

/// `text` as an SQL string constant.
pub fn literal(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}

/// An error's SQLSTATE, message, DETAIL and HINT.
pub fn describe(error: &DbError) -> String {
    format!("{} {error}", error.code().code())
}

#[track_caller]
fn fail(doing: &str, error: &postgres::Error) -> ! {
    match (error.as_db_error(), error.source()) {
        (Some(raised), _) => panic!("{doing}\n{}", describe(raised)),
        (None, Some(cause)) => panic!("{doing}\n{error}: {cause}"),
        (None, None) => panic!("{doing}\n{error}"),
    }
}
