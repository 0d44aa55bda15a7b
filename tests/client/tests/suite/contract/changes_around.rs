//! A connection that has used a graph answers as a new one does, after what the graph uses has changed.

use gt_tests::on_both_engines;

#[test]
fn a_domain_is_made_anew() {
    on_both_engines(|db| {
        db.run("CREATE DOMAIN size AS int");
        db.define(
            "node Shoe { label text }  rule Make(s size) { create (:Shoe {label: s::text}) }",
        );
        db.run("SELECT gt_apply('Make', '{\"s\": 42}')");
        db.connect().run("DROP DOMAIN size CASCADE; CREATE DOMAIN size AS numeric(3, 1)");
        db.run("SELECT gt_apply('Make', '{\"s\": 42.5}')");
        assert_eq!(db.rows("SELECT label FROM shoe ORDER BY id"), ["42", "42.5"]);
    });
}

#[test]
fn a_domain_gains_a_check() {
    on_both_engines(|db| {
        db.run("CREATE DOMAIN size AS int");
        db.define("node Shoe { fit size }  rule Fit(s int) { match (x:Shoe) set x.fit = s }");
        db.run("INSERT INTO shoe DEFAULT VALUES; SELECT gt_run('Fit(s: 99); Fit(s: 40)')");
        db.connect().run("ALTER DOMAIN size ADD CHECK (VALUE < 50)");
        assert_eq!(db.sqlstate("SELECT gt_run('Fit(s: 99); Fit(s: 40)')"), "23514");
    });
}

#[test]
fn the_values_of_an_enum_are_renamed() {
    on_both_engines(|db| {
        db.run(
            "CREATE TYPE stage AS ENUM ('draft', 'final');
             CREATE TABLE paper (id int PRIMARY KEY, stage stage); INSERT INTO paper VALUES (1, 'draft')",
        );
        db.define("node Paper from table paper  pattern Drafts { match (p:Paper) where p.stage = 'draft' }");
        assert_eq!(db.count("gt_match('Drafts')"), 1);
        db.connect().run(
            "ALTER TYPE stage RENAME VALUE 'draft' TO 'idea'; ALTER TYPE stage RENAME VALUE 'final' TO 'draft'",
        );
        assert_eq!(db.count("gt_match('Drafts')"), db.connect().count("gt_match('Drafts')"));
    });
}

#[test]
fn a_column_changes_its_type_while_a_call_waits_for_it() {
    on_both_engines(|db| {
        db.run(
            "CREATE TABLE paper (id int PRIMARY KEY, pages int); INSERT INTO paper VALUES (1, 7)",
        );
        db.define("node Paper from table paper");
        let read = "SELECT m ->> 'n' FROM gt_query('match (p:Paper) return p.pages as n') m";
        assert_eq!(db.rows(read), ["7"]);
        let other = db.connect();
        other.run("BEGIN; ALTER TABLE paper ALTER pages TYPE text USING pages || ' pages'");
        let waited = std::thread::scope(|scope| {
            scope.spawn(move || {
                other.wait_until("EXISTS (SELECT FROM pg_locks WHERE relation = 'paper'::regclass AND NOT granted)");
                other.run("COMMIT");
            });
            db.try_rows(read).map_err(|error| error.code().code().to_owned())
        });
        assert!(
            waited == Ok(vec!["7 pages".into()]) || waited == Err("40001".into()),
            "{waited:?}"
        );
        assert_eq!(db.rows(read), ["7 pages"]);
    });
}
