//! Privileges, row security and search paths.

mod edited;
mod grants;
mod invariants;
mod merging;
mod ordinary;
mod planted;
mod row_security;
mod watches;
mod whose;

use std::fmt;
use std::thread;

use gt_tests::{Connection, TestDb};

use super::text::steps::{assert_steps, outcome};

const DENIED: &str = "ERROR 42501";

/// A role with no rights. Roles belong to the whole server, so it is named after the database.
struct Role<'a> {
    db: &'a TestDb,
    name: String,
}

impl<'a> Role<'a> {
    fn new(db: &'a TestDb, job: &str) -> Self {
        let name = format!("{}_{job}", db.name());
        db.run(&format!("CREATE ROLE {name}"));
        Self { db, name }
    }

    /// A session in which gt is not yet loaded.
    fn connect(&self) -> Connection {
        let session = self.db.connect();
        session.run(&format!("SET SESSION AUTHORIZATION {self}"));
        session
    }
}

impl fmt::Display for Role<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.name)
    }
}

impl Drop for Role<'_> {
    fn drop(&mut self) {
        if !thread::panicking() {
            self.db.run(&format!("RESET ROLE; DROP OWNED BY {self} CASCADE; DROP ROLE {self}"));
        }
    }
}

/// Ann (1) and Bob (2) are students, and Ann takes course 3.
fn load_school(db: &Connection) {
    db.define(
        "node Person { name text not null unique, pay int }
         node Student extends Person { term int default 1 }
         node Course { title text }
         edge takes: Student -> [1..*] Course
         pattern Names { match (p:Person) return p.name }
         pattern Pay { match (p:Person) return p.pay }
         pattern Terms { match (s:Student) return s.term }
         rule Raise { match (p:Person) where p.pay < 100 set p.pay = p.pay + 100 }
         rule Enrol {
           match (s:Student), (c:Course) forbid (s)-[:takes]->(c) create (s)-[:takes]->(c)
         }
         rule Leave { match (:Student)-[t:takes]->(:Course) delete t }
         rule Open { create (:Course {title: 'new'}) }
         rule Close { match (c:Course {title: 'new'}) delete c }
         rule Admit { create (:Student {name: 'Cy'}) }
         rule Expel { match (s:Student {name: 'Ann'}) delete s }",
    );
    db.run(
        "INSERT INTO student (name, pay) VALUES ('Ann', 10), ('Bob', 77);
         INSERT INTO course (title) VALUES ('Logic'); INSERT INTO takes (src, trg) VALUES (1, 3)",
    );
}

/// The outcome of `sql` after `setup`. Both are undone.
fn attempt(db: &Connection, setup: &str, sql: &str) -> String {
    db.run(&format!("BEGIN; {setup}"));
    let result = outcome(db, sql);
    db.run("ROLLBACK");
    result
}
