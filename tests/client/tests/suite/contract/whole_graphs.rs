//! What gt says when a graph is not where, or not what, its user may think; and that any can be dropped.

use gt_tests::{Cluster, Connection, TestDb};

fn notices(db: &Connection, sql: &str) -> String {
    db.take_notices();
    db.run(sql);
    let said =
        db.take_notices().into_iter().map(|it| format!("{}: {}\n", it.severity(), it.message()));
    said.collect()
}

#[test]
fn a_missing_schema_on_the_path_is_named() {
    let db = TestDb::new();
    db.run("SET search_path = garden, public");
    let said = notices(&db, "SELECT gt_define('node Bed')");
    assert!(
        said.contains("NOTICE") && said.contains("\"garden\"") && said.contains("\"public\""),
        "{said}"
    );
    assert_eq!(notices(&db, "SELECT gt_define('node Bed', 'garden')"), "");
    assert_eq!(notices(&db, "RESET search_path; SELECT gt_define('node Path')"), "");
}

#[test]
fn a_copy_warns_of_the_tables_that_it_shares() {
    let db = TestDb::new();
    db.run("CREATE TABLE plant (id int PRIMARY KEY); SELECT gt_define('node Bed', 'garden')");
    assert_eq!(notices(&db, "SELECT gt_copy_graph('garden', 'first')"), "");
    db.run("SELECT gt_define('node Plant from table public.plant', 'garden')");
    let said = notices(&db, "SELECT gt_copy_graph('garden', 'second')");
    assert!(said.contains("WARNING") && said.contains("plant"), "{said}");
}

#[test]
fn foreign_keys_of_partitions_are_adopted_if_all_have_them() {
    let db = TestDb::new();
    db.run(
        "CREATE TABLE bed (id int PRIMARY KEY); CREATE TABLE tool (id int PRIMARY KEY);
         CREATE TABLE job (id int PRIMARY KEY, bed_id int, tool_id int) PARTITION BY HASH (id);
         CREATE TABLE job_0 PARTITION OF job FOR VALUES WITH (MODULUS 2, REMAINDER 0);
         CREATE TABLE job_1 PARTITION OF job FOR VALUES WITH (MODULUS 2, REMAINDER 1);
         ALTER TABLE job_0 ADD FOREIGN KEY (bed_id) REFERENCES bed, ADD FOREIGN KEY (tool_id) REFERENCES tool;
         ALTER TABLE job_1 ADD FOREIGN KEY (bed_id) REFERENCES bed",
    );
    let said = notices(&db, "SELECT gt_adopt('public', graph => 'garden')");
    assert!(said.contains("not all its partitions") && said.contains("tool_id"), "{said}");
    let source: String = db.one("SELECT gt_source(graph => 'garden')");
    assert!(source.contains("(bed_id)") && !source.contains("(tool_id)"), "{source}");
}

#[test]
fn a_graph_that_adopts_its_own_views_can_be_dropped_and_not_copied() {
    for relation in ["tall", "tall_matches"] {
        let db = TestDb::new();
        db.run("CREATE SCHEMA garden; SET search_path = garden, public");
        db.define("node Tree { height int }  pattern Tall { match (t:Tree) where t.height > 9 return t, t.height }");
        db.run("SELECT gt_watch('Tall')");
        db.define(&format!(
            "node Giant from table {relation} key (t)  pattern Giants {{ match (g:Giant) }}"
        ));
        assert_eq!(db.sqlstate("SELECT gt_copy_graph('garden', 'trial')"), "0A000", "{relation}");
        db.run("SELECT gt_drop_graph('garden')");
        assert_eq!(db.count("gt_graphs"), 0, "{relation}");
    }
}

#[test]
fn a_graph_that_has_lost_its_sequence_can_be_dropped() {
    let db = TestDb::new();
    db.run("SELECT gt_define('node Tree', 'garden'); DROP SEQUENCE garden.gt_ids CASCADE");
    db.run("SELECT gt_drop_graph('garden')");
    assert_eq!(db.count("gt_graphs"), 0);
}

fn define_species(db: &Connection, first: u32, last: u32) {
    db.run(&format!(
        "SELECT gt_define(string_agg(format('node S%1$s extends Life {{ latin text default '''' }}
           rule Fell%1$s {{ match (s:S%1$s) delete s }}', n), ' '), 'garden')
         FROM generate_series({first}, {last}) n"
    ));
}

/// On a server of its own, as other tests need locks too.
fn garden_with_few_locks() -> (Cluster, Connection) {
    let cluster = Cluster::new(&["max_locks_per_transaction = 10", "max_connections = 10"]);
    let db = cluster.create_database("garden");
    db.run("SELECT gt_define('node Life', 'garden')");
    (cluster, db)
}

#[test]
fn what_one_call_could_make_one_call_can_drop() {
    let cluster = Cluster::new(&[]);
    let db = cluster.create_database("garden");
    db.run("SELECT gt_define('node Life', 'garden')");
    define_species(&db, 1, 500);
    db.run("SELECT gt_drop_graph('garden')");
    assert_eq!(db.count("gt_graphs"), 0);
}

#[test]
fn what_many_calls_made_is_dropped_as_the_hint_says() {
    let (_cluster, db) = garden_with_few_locks();
    (0..40).for_each(|batch| define_species(&db, batch * 10, batch * 10 + 9));
    let error = db.error("SELECT gt_drop_graph('garden')");
    assert_eq!(error.code().code(), "53200");
    assert!(
        error.hint().is_some_and(|hint| hint.contains("gt_drop(name, true, 'garden')")),
        "{error:?}"
    );
    for species in (20..400).rev() {
        db.run(&format!("SELECT gt_drop('S{species}', true, 'garden')"));
    }
    db.run("SELECT gt_drop_graph('garden')");
    assert_eq!(db.count("gt_graphs"), 0);
}
