//! SQLite and MariaDB, through their shells.

use std::fs::{self, File};
use std::os::unix::net::UnixStream;
use std::process::{Child, Command};
use std::thread;
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::TempDir;

pub type Row = Vec<(String, Option<String>)>;

/// One database, which lasts as long as this value.
pub struct Target {
    pub dialect: &'static str,
    folder: TempDir,
    server: Option<Child>,
}

impl Target {
    pub fn both() -> [Self; 2] {
        [Self { dialect: "sqlite", folder: TempDir::new().unwrap(), server: None }, Self::mariadb()]
    }

    fn mariadb() -> Self {
        let folder = TempDir::new().unwrap();
        let (path, log) = (folder.path().display(), folder.path().join("log"));
        let socket = folder.path().join("socket");
        let server = Command::new("mariadbd")
            .env("PATH", format!("{}:/usr/sbin", std::env::var("PATH").unwrap()))
            .args(["--no-defaults", "--skip-networking", "--skip-grant-tables", "--user=root"])
            .args([format!("--datadir={path}"), format!("--tmpdir={path}")])
            .arg(format!("--socket={}", socket.display()))
            .args(["--innodb-log-file-size=8M", "--innodb-buffer-pool-size=32M", "--debug-no-sync"])
            .args(["--innodb-flush-method=nosync", "--innodb-flush-log-at-trx-commit=0"])
            .args([
                "--innodb-file-per-table=0",
                "--innodb-stats-persistent=0",
                "--max-statement-time=30",
            ])
            .stderr(File::create(&log).unwrap())
            .spawn()
            .expect("mariadbd is installed; scripts/setup test does that");
        let mut target = Self { dialect: "mysql", folder, server: Some(server) };
        let start = Instant::now();
        while UnixStream::connect(&socket).is_err() {
            let is_running = target.server.as_mut().unwrap().try_wait().unwrap().is_none();
            let may_start = is_running && start.elapsed() < Duration::from_secs(60);
            assert!(may_start, "{}", fs::read_to_string(&log).unwrap());
            thread::sleep(Duration::from_millis(20));
        }
        target
    }

    pub fn either<T>(&self, sqlite: T, mysql: T) -> T {
        if self.server.is_none() { sqlite } else { mysql }
    }

    pub fn identifier(&self, name: &str) -> String {
        let quote = self.either("\"", "`");
        format!("{quote}{}{quote}", name.replace(quote, &quote.repeat(2)))
    }

    /// Runs the script in a database that has just been emptied.
    #[track_caller]
    pub fn start_with(&self, script: &str) {
        fs::write(self.folder.path().join("sqlite"), "").unwrap();
        self.run(&format!(
            "{}{script}",
            self.either("", "DROP DATABASE g; CREATE DATABASE g; USE g;\n")
        ));
    }

    #[track_caller]
    pub fn run(&self, script: &str) -> String {
        self.try_run(script).unwrap_or_else(|error| panic!("{script}\n{}: {error}", self.dialect))
    }

    pub fn try_run(&self, script: &str) -> Result<String, String> {
        let path = self.folder.path();
        let mut shell = Command::new(self.either("sqlite3", "mariadb"));
        let preamble = if self.server.is_none() {
            shell.args(["-init", "/dev/null", "-bail", "-json"]).arg(path.join("sqlite"));
            "PRAGMA synchronous = OFF; PRAGMA foreign_keys = ON;"
        } else {
            shell.args([
                "--no-defaults",
                "--protocol=socket",
                "--xml",
                "--default-character-set=utf8mb4",
            ]);
            shell.arg(format!("--socket={}", path.join("socket").display()));
            "CREATE DATABASE IF NOT EXISTS g; USE g;"
        };
        fs::write(path.join("script"), format!("{preamble}\n{script}")).unwrap();
        let output = shell.stdin(File::open(path.join("script")).unwrap()).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        if output.status.success() { Ok(text(output.stdout)) } else { Err(text(output.stderr)) }
    }

    /// The rows of each script, of which one statement is a query.
    #[track_caller]
    pub fn results(&self, queries: &[String]) -> Vec<Vec<Row>> {
        let end = self.either(";\n.print null\n", ";\n");
        let printed =
            self.run(&queries.iter().map(|query| query.clone() + end).collect::<String>());
        let results = self.either(read_json as fn(&str) -> _, read_xml)(&printed);
        assert_eq!(results.len(), queries.len(), "{printed}");
        results
    }
}

impl Drop for Target {
    fn drop(&mut self) {
        if let Some(server) = &mut self.server {
            server.kill().ok();
            server.wait().ok();
        }
    }
}

pub fn json_row(row: &Value) -> Row {
    let cell = |value: &Value| match value {
        Value::Null => None,
        Value::Bool(truth) => Some(u8::from(*truth).to_string()),
        Value::String(text) => Some(text.clone()),
        other => Some(other.to_string()),
    };
    row.as_object().unwrap().iter().map(|(name, value)| (name.clone(), cell(value))).collect()
}

/// Each result is an array, or nothing if it is empty, and then `null`.
fn read_json(printed: &str) -> Vec<Vec<Row>> {
    let (mut results, mut rows) = (Vec::new(), Vec::new());
    for value in serde_json::Deserializer::from_str(printed).into_iter() {
        match value.unwrap() {
            Value::Array(all) => rows = all.iter().map(json_row).collect(),
            _ => results.push(std::mem::take(&mut rows)),
        }
    }
    results
}

/// Unlike the shell's other formats, this one tells NULL from 'NULL'.
fn read_xml(printed: &str) -> Vec<Vec<Row>> {
    let entities = [("&lt;", "<"), ("&gt;", ">"), ("&quot;", "\""), ("&amp;", "&")];
    let plain = |text: &str| entities.iter().fold(text.to_owned(), |it, (a, b)| it.replace(a, b));
    let field = |field: &str| {
        let (name, rest) = field.split_once('"').unwrap();
        (plain(name), rest.strip_prefix('>').map(|it| plain(it.split('<').next().unwrap())))
    };
    let row = |row: &str| row.split("<field name=\"").skip(1).map(field).collect();
    let result = |result: &str| result.split("<row>").skip(1).map(row).collect();
    printed.split("<resultset").skip(1).map(result).collect()
}
