use std::env;
use std::fs::{self, OpenOptions, Permissions};
use std::hash::{BuildHasher, RandomState};
use std::io::Write;
use std::net::{Ipv4Addr, TcpListener};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::PathBuf;
use std::process::{Command, Stdio};

use tempfile::TempDir;

use crate::integrity::check_then_clean_up;
use crate::{Connection, output_of};

const USER: &str = "postgres";

/// A server of a test's own, made by the programs on `PATH`. It is checked, stopped and removed
/// with this value.
pub struct Cluster {
    /// Holds the socket, the log and the data. Whoever may enter it is trusted.
    home: TempDir,
    port: u16,
    /// For TCP, which every user of the machine can reach.
    password: Option<String>,
}

impl Cluster {
    /// A running server on a Unix socket. Each setting is a line of `postgresql.conf`.
    pub fn new(settings: &[&str]) -> Self {
        let cluster = Self::without_data();
        cluster.initialize(settings);
        cluster
    }

    /// Like [`Self::new`], but it listens on 127.0.0.1 too, where [`Self::client`] then connects.
    pub fn on_loopback(settings: &[&str]) -> Self {
        let mut cluster = Self::without_data();
        let free = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).and_then(|it| it.local_addr());
        cluster.port = free.expect("a free port").port();
        cluster.initialize(&[settings, &["listen_addresses = '127.0.0.1'"]].concat());
        let password = format!("{:x}", RandomState::new().hash_one(cluster.port));
        cluster.connect("postgres").run(&format!("ALTER ROLE {USER} PASSWORD '{password}'"));
        cluster.password = Some(password);
        cluster
    }

    /// A running hot standby that streams from this server, and has its settings.
    pub fn standby(&self) -> Self {
        let standby = Self::without_data();
        output_of(
            self.as_server_user("pg_basebackup")
                .args(["--write-recovery-conf", "--checkpoint=fast", "--no-sync", "--no-manifest"])
                .arg("--pgdata")
                .arg(standby.data()),
        );
        standby.configure(&[]);
        standby.start();
        standby
    }

    /// Starts the server again, and waits until it has recovered.
    pub fn start(&self) {
        output_of(self.pg_ctl("start").arg("--log").arg(self.home.path().join("log")));
    }

    /// Stops the server without a checkpoint, as a crash does.
    pub fn stop_immediately(&self) {
        output_of(self.pg_ctl("stop").arg("--mode=immediate"));
    }

    pub fn connect(&self, database: &str) -> Connection {
        Connection::open_at(&self.home.path().to_string_lossy(), self.port, USER, database)
    }

    /// Creates a database with gt installed, and connects to it.
    pub fn create_database(&self, name: &str) -> Connection {
        self.connect("postgres").run(&format!("CREATE DATABASE {name}"));
        let connection = self.connect(name);
        connection.run("CREATE EXTENSION gt");
        connection
    }

    /// A client program such as psql or pgbench, with this server in its environment.
    pub fn client(&self, program: &str) -> Command {
        let mut command = self.command(program);
        if let Some(password) = &self.password {
            command.env("PGHOST", "127.0.0.1").env("PGPASSWORD", password);
        }
        command
    }

    /// How another server reaches a database of this one.
    pub fn connection_string(&self, database: &str) -> String {
        let host = match &self.password {
            Some(password) => format!("127.0.0.1 password={password}"),
            None => format!("'{}'", self.home.path().display()),
        };
        format!("host={host} port={} user={USER} dbname={database}", self.port)
    }

    pub fn port(&self) -> u16 {
        self.port
    }

    pub fn log(&self) -> String {
        let log = fs::read(self.home.path().join("log")).unwrap_or_default();
        String::from_utf8_lossy(&log).into_owned()
    }

    fn check_databases(&self) {
        if !self.data().join("postmaster.pid").exists() {
            self.start();
        }
        let server = self.connect("postgres");
        // A standby could not install amcheck.
        server.run("SELECT pg_promote() WHERE pg_is_in_recovery()");
        for database in server.rows("SELECT datname FROM pg_database WHERE NOT datistemplate") {
            self.connect(&database).check_at_end();
        }
    }

    fn without_data() -> Self {
        let mut folder = tempfile::Builder::new();
        folder.prefix("gt.").permissions(Permissions::from_mode(0o700));
        let home = folder.tempdir().expect("a temporary folder");
        if is_root() {
            output_of(Command::new("chown").arg(USER).arg(home.path()));
        }
        Self { home, port: 5432, password: None }
    }

    fn initialize(&self, settings: &[&str]) {
        output_of(
            self.as_server_user("initdb")
                .args(["--username", USER, "--auth-local=trust", "--auth-host=scram-sha-256"])
                .args(["--encoding=UTF8", "--locale=C.UTF-8", "--data-checksums", "--no-sync"])
                .arg(self.data()),
        );
        self.configure(settings);
        self.start();
    }

    fn configure(&self, settings: &[&str]) {
        let (home, port, settings) = (self.home.path().display(), self.port, settings.join("\n"));
        let lines = format!(
            "unix_socket_directories = '{home}'\nport = {port}\nlisten_addresses = ''\nfsync = off\n{settings}\n"
        );
        let file = OpenOptions::new().append(true).open(self.data().join("postgresql.conf"));
        file.and_then(|mut file| file.write_all(lines.as_bytes())).expect("postgresql.conf");
    }

    fn data(&self) -> PathBuf {
        self.home.path().join("data")
    }

    fn pg_ctl(&self, action: &str) -> Command {
        let mut command = self.as_server_user("pg_ctl");
        command.args([action, "--wait", "--pgdata"]).arg(self.data());
        command
    }

    /// PostgreSQL refuses to run as root.
    fn as_server_user(&self, program: &str) -> Command {
        let mut command = self.command(if is_root() { "setpriv" } else { program });
        if is_root() {
            command.args(["--reuid", USER, "--regid", USER, "--init-groups", program]);
        }
        command.current_dir("/");
        command
    }

    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        for (name, _) in env::vars_os().filter(|it| it.0.as_encoded_bytes().starts_with(b"PG")) {
            command.env_remove(name);
        }
        command.env("PGHOST", self.home.path()).env("PGPORT", self.port.to_string());
        command.env("PGUSER", USER).stdin(Stdio::null());
        command
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        let stop = |has_failed| {
            if has_failed {
                println!("the log of {}:\n{}", self.home.path().display(), self.log());
            }
            // It may be stopped already.
            self.pg_ctl("stop").arg("--mode=immediate").output().ok();
        };
        check_then_clean_up(|| self.check_databases(), stop);
    }
}

fn is_root() -> bool {
    fs::metadata("/proc/self").expect("/proc is mounted").uid() == 0
}
