//! Watches random patterns while several rows change at once, and holds each table against its view.
//!
//! The graph is sparse. In a dense one, every route would lead everywhere, and a wrong one not show.

mod claims;

use std::collections::BTreeSet;

use fastrand::Rng;
use gt_tests::{Connection, describe, literal};

use super::generate::Generator;
use super::graph::{Storage, pick};

const CASES: u64 = 45;
const TEMPLATES: &str = include_str!("watched.txt");
const DRAWN: usize = 8;
const BATCHES: usize = 25;
const NODES: u32 = 12;
const EDGES: u32 = 10;

/// The watches follow the statements that a trigger runs only when all of them are done.
const TOOLS: &str = "
CREATE TABLE batch (statements text[]);
CREATE FUNCTION run_batch() RETURNS trigger LANGUAGE plpgsql AS $$DECLARE one text; BEGIN
  FOREACH one IN ARRAY NEW.statements LOOP
    BEGIN EXECUTE one; EXCEPTION WHEN integrity_constraint_violation THEN END;
  END LOOP;
  RETURN NULL;
END$$;
CREATE TRIGGER run AFTER INSERT ON batch FOR EACH ROW EXECUTE FUNCTION run_batch();
CREATE FUNCTION watch_all(timing text) RETURNS SETOF text LANGUAGE plpgsql AS $$DECLARE one text; BEGIN
  FOR one IN SELECT name FROM gt_definitions() WHERE kind IN ('rule', 'pattern') LOOP
    BEGIN PERFORM gt_watch(one, timing => timing); RETURN NEXT one; EXCEPTION WHEN feature_not_supported THEN END;
  END LOOP;
END$$;";

const OWN: &str = "SELECT gt_define('
node N { v int, w int } node S extends N { x int } node T extends N node M { v int }
edge e: N -> N { k int, c int } edge f: N -> N { k int, c int } edge u: N <-> N { k int, c int }
edge g: N -> M { k int, c int } edge h: N -> one N as column edge j: N -> one N as column
edge r: M -> e');";

/// Nothing holds an edge's ends in place, a filter hides rows, and `f` and `j` refer to a code.
const ADOPTED: &str = "CREATE SCHEMA app;
CREATE TABLE app.n (id int PRIMARY KEY, v int, w int, is_live bool DEFAULT true, code int UNIQUE,
  h int, j int REFERENCES app.n (code) INITIALLY DEFERRED);
CREATE TABLE app.m (id int PRIMARY KEY, v int);
CREATE TABLE app.e (id int PRIMARY KEY, src int, trg int, k int, c int);
CREATE TABLE app.f (LIKE app.e INCLUDING ALL,
  FOREIGN KEY (src) REFERENCES app.n (code) INITIALLY DEFERRED,
  FOREIGN KEY (trg) REFERENCES app.n (code) INITIALLY DEFERRED);
CREATE TABLE app.u (id int PRIMARY KEY, src int, trg numeric, k int, c int);
CREATE TABLE app.g (LIKE app.e INCLUDING ALL);
CREATE INDEX ON app.e (src);
SELECT gt_define('node N from table app.n where is_live node M from table app.m
edge f: N -> N from table app.f source (src) target (trg)
edge u: N <-> N from table app.u source (src) target (trg)
edge g: N -> M from table app.g source (src) target (trg)
edge h: N -> one N from column (h) edge j: N -> one N from column (j)');";

/// No edge can end at an adopted one, so there `r` leads to the nodes.
const ADOPTED_E: &str = "edge r: M -> N
edge e: N -> N from table app.e source (src) target (trg) where c < 3";
const OWN_E: &str = "edge e: N -> N { k int, c int } edge r: M -> e";

#[derive(Clone, Copy, PartialEq)]
enum Layout {
    Own,
    Adopted,
    /// Adopted, but for `e`.
    Mixed,
}

fn templates() -> Vec<&'static str> {
    TEMPLATES.lines().filter(|line| line.starts_with("pattern")).collect()
}

#[test]
fn watches_follow_batches_of_changes() {
    let db = super::super::database();
    db.run("SET gt.max_steps = 100000; SET statement_timeout = '2min'; SET jit = off");
    db.run(TOOLS);
    let (seeds, mut changed) = (super::super::seeds(CASES), BTreeSet::new());
    let failure = |seed| {
        let layout = [Layout::Own, Layout::Adopted, Layout::Mixed][seed as usize % 3];
        let mut case = Case { db: &db, rng: Rng::with_seed(seed), layout, script: String::new() };
        let outcome = case.play(&mut changed);
        db.run("ROLLBACK");
        db.take_notices();
        println!("repeat with GT_SEED={seed} GT_CASES=1\n{}-- {}\n", case.script, outcome.err()?);
        Some(seed)
    };
    let failed: Vec<_> = seeds.clone().filter_map(failure).collect();
    assert!(failed.is_empty(), "a table differs from its view on the seeds {failed:?}");
    if seeds.count() as u64 >= CASES {
        let idle: Vec<_> = templates().into_iter().filter(|it| !changed.contains(it)).collect();
        assert!(idle.is_empty(), "no case changed the matches of {idle:#?}");
    }
}

struct Case<'a> {
    db: &'a Connection,
    rng: Rng,
    layout: Layout,
    script: String,
}

impl Case<'_> {
    /// Adds to `changed` the templates whose matches have changed.
    fn play(&mut self, changed: &mut BTreeSet<&'static str>) -> Result<(), String> {
        let mut templates = templates();
        templates.retain(|it| self.layout != Layout::Adopted || !it.contains("[:r]"));
        let drawn: Vec<_> = (0..DRAWN).map(|_| pick(&mut self.rng, &templates)).collect();
        let storage = if self.layout == Layout::Own { Storage::Own } else { Storage::IntKeys };
        let mut generator = Generator::new(&mut self.rng, storage);
        let mut sources: Vec<_> = generator.sources().into_iter().map(|it| it.text).collect();
        let named =
            |(at, text): (usize, &&str)| generator.expand(text).replace('@', &format!("w{at}"));
        sources.extend(drawn.iter().enumerate().map(named));
        self.run(&match self.layout {
            Layout::Own => format!("BEGIN; {OWN}"),
            Layout::Adopted => format!("BEGIN; {ADOPTED} SELECT gt_define('{ADOPTED_E}')"),
            Layout::Mixed => format!("BEGIN; {ADOPTED} SELECT gt_define('{OWN_E}')"),
        })?;
        self.run(&format!("SELECT gt_define({})", literal(&sources.join("\n"))))?;
        let timing = pick(&mut self.rng, &["statement", "commit", "manual"]);
        let watched = self.run(&format!("SELECT * FROM watch_all('{timing}')"))?;
        let rows = |of: &str| format!("ARRAY(SELECT to_jsonb(it) FROM {of} it ORDER BY 1)::text");
        let state = |name: &String| {
            format!("SELECT '{name}', {}, {}", rows(name), rows(&format!("{name}_matches")))
        };
        let state = Vec::from_iter(watched.iter().map(state)).join(" UNION ALL ");
        let state = format!("SELECT concat_ws(' has ', a, b, c) FROM ({state}) AS state (a, b, c)");

        let (mut statements, mut before) = (self.first_rows(), Vec::new());
        for _ in 0..BATCHES {
            let listed = Vec::from_iter(statements.iter().map(|it| literal(it))).join(",\n  ");
            self.run(&format!("INSERT INTO batch VALUES (ARRAY[{listed}])"))?;
            if timing != "statement" {
                self.run("SELECT gt_refresh()")?;
            }
            let now = self.db.try_rows(&state).map_err(|error| describe(&error))?;
            for (at, line) in now.iter().enumerate() {
                let [name, view, table] = Vec::from_iter(line.split(" has "))[..] else {
                    panic!("{line}")
                };
                if view != table {
                    return Err(format!("{name} has {view}\n-- its table has {table}"));
                }
                let template = name.strip_prefix('w').and_then(|number| number.parse().ok());
                let has_changed = before.get(at).is_some_and(|old| old != line);
                changed.extend(template.filter(|_| has_changed).map(|number: usize| drawn[number]));
            }
            before = now;
            statements =
                (0..pick(&mut self.rng, &[1, 1, 2, 3, 5])).map(|_| self.change()).collect();
        }
        Ok(())
    }

    fn run(&mut self, sql: &str) -> Result<Vec<String>, String> {
        self.script += &format!("{sql};\n");
        self.db.try_rows(sql).map_err(|error| describe(&error))
    }

    fn first_rows(&mut self) -> Vec<String> {
        let tables = [("n", NODES), ("m", 4), ("e", EDGES), ("f", 7), ("u", 3), ("g", 5), ("r", 6)];
        let ids =
            tables.into_iter().flat_map(|(table, count)| (1..=count).map(move |id| (table, id)));
        let mut statements: Vec<_> = ids.map(|(table, id)| self.insert(table, id)).collect();
        for column in ["h", "j"].repeat(5) {
            statements.push(self.update("n", column));
        }
        statements
    }

    fn change(&mut self) -> String {
        let table =
            pick(&mut self.rng, &["n", "n", "n", "m", "e", "e", "e", "f", "f", "u", "g", "r"]);
        let id = self.id_in(table);
        match self.rng.u32(..10) {
            0..=3 => self.insert(table, id),
            4 | 5 if table != "n" || self.rng.u32(..3) == 0 => {
                format!("DELETE FROM {} WHERE id = {id}", self.table(table))
            }
            _ => {
                let columns: &[&str] = match table {
                    "n" if self.layout == Layout::Own => &["v", "w", "h", "j"],
                    "n" => &["v", "v", "w", "h", "h", "j", "j", "is_live", "code", "id"],
                    "m" => &["v"],
                    "r" => &["src", "trg"],
                    _ => &["src", "trg", "k", "c"],
                };
                let column = pick(&mut self.rng, columns);
                self.update(table, column)
            }
        }
    }

    fn insert(&mut self, table: &str, id: u32) -> String {
        let columns: &[&str] = match table {
            "n" => &["v", "w"],
            "m" => &["v"],
            "r" => &["src", "trg"],
            _ => &["src", "trg", "k", "c"],
        };
        let values = Vec::from_iter(columns.iter().map(|it| self.value(table, it))).join(", ");
        let (mut columns, mut values) = (columns.join(", "), format!("{id}, {values}"));
        let mut table = self.table(table);
        if table == "n" {
            table = pick(&mut self.rng, &["n", "s", "s", "t"]).into();
        } else if table == "app.n" {
            (columns, values) = (columns + ", code", format!("{values}, {}", NODES + 1 - id));
        }
        format!("INSERT INTO {table} (id, {columns}) VALUES ({values})")
    }

    fn update(&mut self, table: &str, column: &str) -> String {
        let (value, id) = (self.value(table, column), self.id_in(table));
        format!("UPDATE {} SET {column} = {value} WHERE id = {id}", self.table(table))
    }

    fn value(&mut self, table: &str, column: &str) -> String {
        let may_be_null = ["v", "w", "k", "h", "j", "code"].contains(&column);
        let number = match (table, column) {
            _ if may_be_null && self.rng.u32(..6) == 0 => return "NULL".into(),
            (_, "is_live") => return "NOT is_live".into(),
            (_, "v" | "w" | "k" | "c") => self.rng.u32(..4),
            ("g", "trg") | ("r", "src") => self.id_in("m"),
            ("r", "trg") => self.id_in("e"),
            _ => self.id_in("n"),
        };
        number.to_string()
    }

    /// Some of these are free.
    fn id_in(&mut self, table: &str) -> u32 {
        let most = match table {
            "n" => NODES + 1,
            "m" => 5,
            "u" => 6,
            _ => EDGES + 4,
        };
        self.rng.u32(1..=most)
    }

    fn table(&self, name: &str) -> String {
        let is_own = self.layout == Layout::Own
            || name == "r"
            || (self.layout, name) == (Layout::Mixed, "e");
        if is_own { name.into() } else { format!("app.{name}") }
    }
}
