//! Edges that are stored `as column`.

use gt_ddl::{clear, copy_rows};

use crate::database::{Database, script};
use crate::types::types;

const NODES: &str =
    "node Person { name text } node Student extends Person { year int } node Dept\n";
const ROWS: &str = "INSERT INTO person (id) VALUES (1); INSERT INTO student (id) VALUES (2);
    INSERT INTO dept (id) VALUES (7), (8);";
const COLUMN: &str = "edge works: Person -> one Dept as column";
const TABLE: &str = "edge works: Person -> one Dept";

fn with(edges: &str) -> String {
    format!("{NODES}{edges}")
}

fn filled(edges: &str) -> Database {
    let db = Database::with(&with(edges));
    db.run(&format!("{ROWS} INSERT INTO works (src, trg) VALUES (1, 7), (2, 8)"));
    db
}

#[test]
fn the_view_takes_every_write() {
    let db = filled(COLUMN);
    db.gives("TABLE works ORDER BY 1; TABLE student", "1|1|7\n2|2|8\n2|||8");
    db.fails("INSERT INTO works (src, trg) VALUES (1, 8)", "23505");
    db.fails("INSERT INTO works (src, trg) VALUES (9, 8)", "23503");
    db.fails("UPDATE works SET trg = 9", "23503");
    db.fails("UPDATE works SET trg = NULL", "23502");
    db.fails("UPDATE works SET src = 2 WHERE src = 1", "23505");
    db.fails("UPDATE works SET id = 5", "428C9");
    db.gives("DELETE FROM works WHERE src = 2 RETURNING *; TABLE student", "2|2|8\n2|||");
    db.gives("UPDATE works SET src = 2 RETURNING *; TABLE works", "2|2|7\n2|2|7");
    db.run("COPY works (src, trg) FROM STDIN;\n1\t7\n\\.\n");
    db.run("UPDATE works SET trg = 8 FROM generate_series(1, 2) WHERE src = 1");
    db.gives("DELETE FROM dept WHERE id = 7; TABLE works; SELECT count(*) FROM person", "1|1|8\n2");
    db.run("UPDATE student SET works = 8; INSERT INTO student (id, works) VALUES (3, 8)");
    db.gives("UPDATE dept SET id = 6; SELECT count(*) FROM works WHERE trg = 6", "3");
}

#[test]
fn edges_move_between_a_table_and_a_column() {
    let mut db = filled(TABLE);
    db.run("GRANT SELECT ON works TO PUBLIC");
    for edge in [COLUMN, "edge works: one Person -> one Dept as column", TABLE, COLUMN] {
        db.define(&with(edge));
        db.gives("SELECT src, trg FROM works ORDER BY 1", "1|7\n2|8");
        db.gives("SELECT has_table_privilege('public', 'works', 'SELECT')", "t");
        db.fails("INSERT INTO works (src, trg) VALUES (1, 8)", "23505");
    }
    db.define(&with("edge works: one Person -> one Dept as column"));
    db.fails("UPDATE works SET trg = 7", "23505");
    db.define(&with("edge works: Person -> Dept { since int }"));
    db.gives("TABLE student", "2||");
    db.run("UPDATE works SET since = 1; INSERT INTO works (src, trg) VALUES (1, 8)");
    db.refuses(&with(COLUMN), "attribute \"works.since\" holds values");
    db.run("UPDATE works SET since = NULL");
    db.refuses(&with(COLUMN), "while a source has several edges");
}

#[test]
fn a_column_follows_its_ends() {
    let mut db = filled(COLUMN);
    let narrower = with("edge works: Student -> one Dept as column");
    db.refuses(&narrower, "whose source is not a \"Student\"");
    db.refuses(&with("edge works: Person -> one Person as column"), "whose target is not a");
    db.run("DELETE FROM works WHERE src = 1");
    db.define(&narrower);
    db.gives("TABLE student_own; TABLE student", "2||8\n2|||8");
    db.define(&with(COLUMN));
    db.define(&with(COLUMN).replace("node Person", "node Top node Person extends Top"));
    db.gives("INSERT INTO works (src, trg) VALUES (1, 7); TABLE person ORDER BY 1", "1||7\n2||8");
}

#[test]
fn a_column_is_dropped_only_on_request() {
    let mut db = filled(COLUMN);
    db.refuses(NODES, "gt_drop('works')");
    db.drop_to(NODES);
    db.gives("TABLE student; SELECT to_regclass('works') IS NULL", "2||\nt");
    db.define(&NODES.replace("name text", "name text, works bigint"));
    db.run("UPDATE person SET works = 7");
    db.refuses(&with(COLUMN), "gt_drop('Person.works')");
    db.run("UPDATE person SET works = NULL");
    db.define(&with(COLUMN));
    db.gives("INSERT INTO works (src, trg) VALUES (2, 7); TABLE student", "2|||7");
}

#[test]
fn a_cycle_is_copied_cleared_and_dropped() {
    let source = with(&format!("{COLUMN} edge head: Dept -> one Student as column"));
    let mut db = Database::with(&source);
    db.run(&format!(
        "{ROWS} UPDATE person SET works = 7; UPDATE dept SET head = 2 WHERE id = 7;
         CREATE SCHEMA h; CREATE SEQUENCE h.gt_ids; {}",
        script(&types(""), &types(&source), "h", false)
    ));
    db.run(&copy_rows(&types(&source), "g", "h").join(";"));
    db.gives("TABLE h.head; TABLE h.student", "7|7|2\n2|||7");
    db.run(&clear(&types(&source), "h").join(";"));
    db.gives("TABLE h.person; TABLE h.dept", "");
    db.drop_to("");
    db.run("DROP SEQUENCE gt_ids; DROP TABLE gt_graph; DROP SCHEMA g RESTRICT");
}
