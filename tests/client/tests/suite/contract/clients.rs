//! The programs of `examples/clients`, which all take the same commands.

use std::fs::Permissions;
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use gt_tests::{Cluster, Connection, ENGINES, output_of, project_root};
use tempfile::{NamedTempFile, TempDir};

const DATABASE: &str = "work";
const DRIVER: &str = "/usr/share/java/postgresql.jar";
const SERVER_CONNECTIONS: usize = 2;

fn folder() -> PathBuf {
    project_root().join("examples/clients")
}

fn client(cluster: &Cluster, program: &str, arguments: &[&str]) -> Command {
    let mut command = cluster.client(program);
    command.args(arguments).current_dir(folder()).env("PGDATABASE", DATABASE);
    command.stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

fn server() -> (Cluster, Connection) {
    let cluster = Cluster::on_loopback(&["statement_timeout = '1min'"]);
    let db = cluster.create_database(DATABASE);
    (cluster, db)
}

fn defines_and_reports_mistakes(example: impl Fn() -> Command) {
    let changes = output_of(example().args(["define", "tasks.gt"]));
    assert!(changes.lines().any(|line| line.contains("Claimed")), "{changes}");

    let wrong = NamedTempFile::new().unwrap();
    fs::write(&wrong, "pattern P { match (t:Tsak) }").unwrap();
    let output = example().arg("define").arg(wrong.path()).output().unwrap();
    let expected = [
        "42704: node type \"Tsak\" does not exist",
        "line 1, column 22:",
        "pattern P { match (t:Tsak) }",
        "                     ^",
        "did you mean \"Task\"?",
    ];
    assert_eq!(Vec::from_iter(String::from_utf8_lossy(&output.stderr).lines()), expected);
    assert_eq!(output.status.code(), Some(1));
}

/// Starts the workers while a rival's claim is uncommitted, so that the first attempts fail.
fn claims_beside_a_rival(db: &Connection, workers: usize, example: impl Fn() -> Command) {
    db.run(&format!(
        "SELECT gt_clear('tasks');
         INSERT INTO tasks.task (title) SELECT 'task ' || n FROM generate_series(0, {workers}) n"
    ));
    db.run(r#"BEGIN; SELECT gt_apply('Claim', '{"name": "rival"}', 'tasks')"#);
    let names = Vec::from_iter((0..workers).map(|n| format!(r#"O'Neil "{n}" \ $1 %s ?"#)));
    let children =
        Vec::from_iter(names.iter().map(|name| example().args(["claim", name]).spawn().unwrap()));
    let waiting = workers.min(SERVER_CONNECTIONS);
    db.wait_until(&format!("(SELECT count(*) FROM pg_locks WHERE NOT granted) = {waiting}"));
    db.run("COMMIT");

    let mut retries = 0;
    for (name, child) in names.iter().zip(children) {
        let output = child.wait_with_output().unwrap();
        let [printed, errors] =
            [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
        assert!(output.status.success(), "{errors}");
        let stored = db.rows(&format!("SELECT title FROM tasks.task WHERE worker = $w${name}$w$"));
        assert_eq!(stored.len(), 1, "{name}");
        assert_eq!(Vec::from_iter(printed.lines()), stored);
        retries += errors.matches("retrying").count();
    }
    assert!(retries >= waiting, "{retries}");
}

/// The programs catch an error only around their commit, and then go on with the same connection.
fn sees_a_violation_as_a_deferred_key(db: &Connection, example: impl Fn() -> Command) {
    db.run(
        "SELECT gt_clear('tasks');
         INSERT INTO tasks.task (id, title) SELECT n, 'task ' || n FROM generate_series(1, 4) n",
    );
    db.run(
        "CREATE TABLE approved (id bigint PRIMARY KEY);
         INSERT INTO approved VALUES (1), (2), (4);
         ALTER TABLE tasks.needs ADD CONSTRAINT is_approved FOREIGN KEY (trg) REFERENCES approved INITIALLY DEFERRED",
    );
    let printed = output_of(example().args(["chain", "1,2,1,3,4"]));
    let expected =
        ["1 needs 2", "refused by NoCycle (23514)", "refused by is_approved (23503)", "3 needs 4"];
    assert_eq!(Vec::from_iter(printed.lines()), expected);
    assert_eq!(db.rows("SELECT src, trg FROM tasks.needs ORDER BY src"), ["1|2", "3|4"]);
}

fn works_on_both_engines(db: &Connection, example: impl Fn() -> Command) {
    defines_and_reports_mistakes(&example);
    for engine in ENGINES {
        db.run(&format!("ALTER DATABASE {DATABASE} SET gt.engine = {engine}"));
        claims_beside_a_rival(db, 1, &example);
    }
    sees_a_violation_as_a_deferred_key(db, &example);
}

#[test]
fn psycopg() {
    let (cluster, db) = server();
    let python = env::var("GT_PYTHON").unwrap_or_else(|_| "python3".into());
    works_on_both_engines(&db, || client(&cluster, &python, &["tasks.py"]));
}

#[test]
fn jdbc() {
    let (cluster, db) = server();
    let classes = TempDir::new().unwrap();
    let quick_start = "-XX:TieredStopAtLevel=1";
    let options = [&format!("-J{quick_start}"), "-cp", DRIVER, "Tasks.java", "-d"];
    output_of(client(&cluster, "javac", &options).arg(classes.path()));
    let path = format!("{DRIVER}:{}", classes.path().display());
    works_on_both_engines(&db, || client(&cluster, "java", &[quick_start, "-cp", &path, "Tasks"]));
}

#[test]
fn node_postgres_through_pgbouncer() {
    let (cluster, db) = server();
    let pooler = PgBouncer::start(&cluster);
    let example = || {
        let mut command = client(&cluster, "node", &["tasks.js"]);
        command.env("PGPORT", pooler.port.to_string());
        command
    };
    defines_and_reports_mistakes(example);
    claims_beside_a_rival(&db, 2 * SERVER_CONNECTIONS, example);
    sees_a_violation_as_a_deferred_key(&db, example);
    // The clients have gone, and the connections that they shared remain.
    let over_tcp = db.count("pg_stat_activity WHERE client_addr IS NOT NULL");
    assert_eq!(over_tcp, SERVER_CONNECTIONS as i64);
}

/// In transaction mode. It wipes the session after each transaction, so relying on one always fails.
struct PgBouncer {
    process: Child,
    port: u16,
    _home: TempDir,
}

impl PgBouncer {
    fn start(cluster: &Cluster) -> Self {
        let free = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).and_then(|it| it.local_addr());
        let port = free.unwrap().port();
        let home = Self::configure(cluster, port);
        let unpacked = project_root().join("target/pgbouncer/usr/sbin/pgbouncer");
        let mut command =
            Command::new(if unpacked.exists() { unpacked } else { "pgbouncer".into() });
        // It refuses to run as root.
        if home.path().metadata().unwrap().uid() == 0 {
            output_of(Command::new("chown").args(["-R", "postgres"]).arg(home.path()));
            command.args(["--user", "postgres"]);
        }
        command.args(["--quiet", "pgbouncer.ini"]).current_dir(&home);
        let process = command.spawn().expect("pgbouncer, which `scripts/setup test` provides");
        let pooler = Self { process, port, _home: home };
        let deadline = Instant::now() + Duration::from_secs(30);
        while TcpStream::connect((Ipv4Addr::LOCALHOST, port)).is_err() {
            assert!(Instant::now() < deadline, "PgBouncer does not listen");
            thread::sleep(Duration::from_millis(10));
        }
        pooler
    }

    fn configure(cluster: &Cluster, port: u16) -> TempDir {
        let home = TempDir::new().unwrap();
        fs::set_permissions(&home, Permissions::from_mode(0o700)).unwrap();
        let settings = format!(
            "[databases]\n\
             {DATABASE} = host=127.0.0.1 port={}\n\
             [pgbouncer]\n\
             listen_addr = 127.0.0.1\n\
             listen_port = {port}\n\
             unix_socket_dir =\n\
             auth_type = scram-sha-256\n\
             auth_file = users\n\
             pool_mode = transaction\n\
             default_pool_size = {SERVER_CONNECTIONS}\n\
             server_reset_query_always = 1\n",
            cluster.port()
        );
        fs::write(home.path().join("pgbouncer.ini"), settings).unwrap();
        let client = cluster.client("psql");
        let password = client.get_envs().find(|it| it.0 == "PGPASSWORD").and_then(|it| it.1);
        let users = format!("\"postgres\" \"{}\"\n", password.unwrap().display());
        fs::write(home.path().join("users"), users).unwrap();
        home
    }
}

impl Drop for PgBouncer {
    fn drop(&mut self) {
        self.process.kill().ok();
        self.process.wait().ok();
    }
}
