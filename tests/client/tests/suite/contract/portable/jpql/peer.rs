//! One JVM, in which EclipseLink has a persistence unit for each graph.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};

use gt_tests::{Cluster, Connection, literal, output_of, project_root};
use tempfile::TempDir;

const API: &str = "/usr/share/java/eclipselink-jpa-2.1-spec.jar";
const PROVIDER: &str = "/usr/share/java/eclipselink.jar:/usr/share/java/postgresql.jar";
/// For a short life.
const JVM_OPTIONS: [&str; 2] = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"];
const SEPARATOR: &str = "\x1f";

pub struct Peer {
    java: Child,
    graphs: Vec<String>,
    _classes: TempDir,
}

impl Peer {
    /// Compiles the graphs' entities, together with the application that uses them.
    pub fn start(cluster: &Cluster, db: &Connection, graphs: &[&str]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let own = project_root().join("tests/peers/jpa");
        let mut sources = vec![own.join("Peer.java"), own.join("Application.java")];
        let mut units = String::new();
        for (number, graph) in graphs.iter().enumerate() {
            let name = literal(&format!("\"{}\"", graph.replace('"', "\"\"")));
            let source: String = db.one(&format!("SELECT gt_sql(NULL, 'jpql', {name})"));
            let classes: String =
                source.lines().filter_map(|it| it.strip_prefix("//   ")).collect();
            units += &format!(
                "<persistence-unit name='g{number}'>{classes}\
                 <exclude-unlisted-classes>true</exclude-unlisted-classes></persistence-unit>"
            );
            let home = folder.path().join(format!("g{number}"));
            fs::create_dir(&home).unwrap();
            fs::write(home.join("Entities.java"), source).unwrap();
            sources.push(home.join("Entities.java"));
        }
        let xmlns = "http://xmlns.jcp.org/xml/ns/persistence";
        let settings = format!("<persistence xmlns='{xmlns}' version='2.1'>{units}</persistence>");
        fs::create_dir(folder.path().join("META-INF")).unwrap();
        fs::write(folder.path().join("META-INF/persistence.xml"), settings).unwrap();
        output_of(
            Command::new("javac")
                .args(JVM_OPTIONS.map(|option| format!("-J{option}")))
                .args(["-Xlint:all", "-Werror", "-encoding", "US-ASCII", "-cp", API, "-d"])
                .arg(folder.path())
                .args(sources),
        );
        let java = cluster
            .client("java")
            .env("PGDATABASE", db.one::<String>("SELECT current_database()::text"))
            .args(JVM_OPTIONS)
            .args(["-cp", &format!("{}:{API}:{PROVIDER}", folder.path().display()), "Peer"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .expect("java");
        Self { java, graphs: graphs.iter().map(|&it| it.to_owned()).collect(), _classes: folder }
    }

    /// The rows of a request that `Peer.java` describes, or its error.
    pub fn ask(&mut self, graph: &str, request: &[&str]) -> Result<Vec<String>, String> {
        let unit = self.graphs.iter().position(|it| it == graph).expect("a compiled graph");
        let request = format!("g{unit}{SEPARATOR}{}\0", request.join(SEPARATOR));
        self.java.stdin.as_mut().unwrap().write_all(request.as_bytes()).unwrap();
        let mut answer = Vec::new();
        BufReader::new(self.java.stdout.as_mut().unwrap()).read_until(0, &mut answer).unwrap();
        let answer = String::from_utf8(answer).unwrap();
        let mut fields = answer.trim_end_matches('\0').split(SEPARATOR).map(str::to_owned);
        match fields.next().as_deref() {
            Some("ok") => Ok(fields.collect()),
            _ => Err(answer),
        }
    }
}

impl Drop for Peer {
    fn drop(&mut self) {
        // Closes its input, upon which it ends.
        let _ = self.java.wait();
    }
}
