//! The locks of a rule, beside given other rules.

use gt_core::OnDelete;

use crate::{Graph, tables};

const OWN: &str = "
    node Queue { n int }
    node Job { n int, note text }
    node Urgent extends Job
    edge holds: Queue -> Job { weight int }
    edge pins extends holds: Queue -> Job
    edge home: Job -> one Queue as column
    ordered edge steps: Job -> Job";

const ADOPTED: &str = "
    node Worker from table worker
    node Job from table job where n > 0
    edge runs_on: Job -> one Worker from column (worker_id)
    edge backup: Job -> one Worker from column (backup_id)";

fn locks(types: &str, rule: &str, beside: &str) -> String {
    Graph::new(&format!("{types} rule R {{ {rule} }} rule Other {{ {beside} }}")).locks("R")
}

#[test]
fn one_exclusive_lock_parts_the_readers_of_edges_from_their_writers() {
    let add = "match (q:Queue) create (q)-[:pins]->(:Job)";
    let (shared, exclusive) = ("q: FOR SHARE", "q: FOR NO KEY UPDATE");
    let look = "match (q:Queue) forbid (q)-[:holds]->()";
    assert_eq!(locks(OWN, add, ""), shared);
    assert_eq!(locks(OWN, add, look), exclusive);
    assert_eq!(locks(OWN, look, add), shared);
    assert_eq!(locks(OWN, add, &format!("{look} set q.n = 1")), shared);
    assert_eq!(locks(OWN, &format!("{look} create (q)-[:pins]->(:Job)"), ""), exclusive);
    // Neither the other end of the edges counts, nor a rule that runs alone.
    assert_eq!(locks(OWN, add, "match (j:Job) forbid ()-[:holds]->(j)"), shared);
    assert_eq!(locks(OWN, add, &format!("{look} forbid (:Urgent)")), shared);
}

#[test]
fn changing_an_edge_changes_what_its_ends_have() {
    let reader = "match (q:Queue) where sum { (q)-[e:holds]->() return e.weight } > 1";
    for effect in ["set e.weight = 1", "retype e to pins", "delete e"] {
        let locks = locks(OWN, &format!("match (q)-[e:holds]->(j) {effect}"), reader);
        assert!(
            locks.starts_with("q: FOR NO KEY UPDATE") && locks.ends_with("j: FOR SHARE"),
            "{locks}"
        );
    }
}

#[test]
fn neighbours_are_locked_only_if_a_rule_can_change_what_is_read_of_them() {
    for (far, beside, is_locked) in [
        ("(j) where j.n > 0", "set j.n = 1", true),
        ("(j) where j.n > 0", "set j.note = ''", false),
        ("(j) where j is Urgent", "retype j to Urgent", true),
        ("(:Urgent)", "retype j to Urgent", true),
        ("(:Urgent)", "set j.n = 1", false),
        ("(:Job)", "retype j to Urgent", false),
    ] {
        let rule = format!("match (q:Queue) forbid (q)-[:holds]->{far}");
        let locks = locks(OWN, &rule, &format!("match (j:Job) {beside}"));
        assert_eq!(
            locks.contains("the target of each edge holds at q"),
            is_locked,
            "{far}, {beside}"
        );
    }
}

#[test]
fn at_a_hub_the_changer_of_a_neighbour_takes_the_second_lock() {
    let reader = "match (q:Queue) forbid (j)-[:home]->(q) where j.n > 0";
    let changer = |effect: &str| format!("match (j:Job) {effect}");
    let with_hub = "j: FOR NO KEY UPDATE; the target of each edge home at j: FOR SHARE";
    assert_eq!(locks(OWN, reader, &changer("set j.n = 1")), "q: FOR NO KEY UPDATE");
    assert_eq!(locks(OWN, &changer("set j.n = 1"), reader), with_hub);
    assert_eq!(locks(OWN, reader, &changer("set j.note = ''")), "q: FOR SHARE");
    assert_eq!(locks(OWN, &changer("set j.note = ''"), reader), "j: FOR NO KEY UPDATE");
}

#[test]
fn an_edge_in_a_column_or_a_list_changes_its_source() {
    let two = "match (a:Job), (b:Job), (q:Queue)";
    let expected = "a: FOR NO KEY UPDATE; b: FOR SHARE; q: FOR SHARE";
    assert_eq!(locks(OWN, &format!("{two} create (a)-[:home]->(q)"), ""), expected);
    assert_eq!(locks(OWN, &format!("{two} create (a)-[:steps]->(b)"), ""), expected);
}

#[test]
fn what_reaches_past_one_edge_needs_the_graphs_lock() {
    for (rule, reason) in [
        ("match (j:Job) forbid (k:Job) where k.n = j.n", "no edge joins k to"),
        ("match (j:Job) set j.n = count { (:Queue) }", "no edge joins an unnamed Queue"),
        ("match (j:Job) forbid (j)-[:steps]->()-[:home]->()", "an edge home is more than one"),
        ("match (j:Job)-[:steps*]->(k)", "a walk"),
        ("match (j:Job), (k:Job) merge j into k", "a merge"),
        (
            "match (q:Queue) foreach { match (q)-[:holds]->(j) forbid (j)-[:steps]->() delete j }",
            "an edge steps",
        ),
        (
            "match (j)-[e:steps]->(k) create (j)-[:steps before e]->(j)",
            "it can change the edges steps",
        ),
    ] {
        let locks = locks(OWN, rule, "match (j:Job) forbid ()-[:steps]->(j)");
        assert!(locks.starts_with(&format!("graph: {reason}")), "{rule}: {locks}");
    }
    let nested =
        "match (q:Queue) foreach { match (q)-[:holds]->(j) set j.n = count { (j)-[:steps]->() } }";
    assert!(locks(OWN, nested, "").ends_with("j: FOR NO KEY UPDATE"));
}

#[test]
fn a_column_that_holds_an_edge_matters_only_if_a_rule_reads_that_edge() {
    for (rule, label, is_hidden) in [
        ("match (j:Job) set j.worker_id = 7", "runs_on", true),
        ("match (j:Job) set j.worker_id = 7", "backup", false),
        ("match (j:Job) set j.n = 0", "runs_on", true),
        ("create (:Job {worker_id: 7})", "runs_on", true),
        ("create (:Job)", "runs_on", false),
        ("create (:Job)", "backup", true),
        ("match (w:Worker) create (:Job)-[:backup]->(w)", "backup", false),
        ("match (j:Job), (w:Worker) create (j)-[:runs_on]->(w)", "runs_on", false),
    ] {
        let reader = format!("match (w:Worker) forbid ()-[:{label}]->(w)");
        assert_eq!(
            locks(ADOPTED, rule, &reader).starts_with("graph:"),
            is_hidden,
            "{rule}, {label}"
        );
        assert!(!locks(ADOPTED, rule, "").starts_with("graph:"), "{rule}");
    }
}

#[test]
fn a_write_through_one_type_counts_for_all_types_of_its_table() {
    let types = format!("{ADOPTED} node Task from table job node Staff from table worker");
    let reader = "match (w:Worker) forbid (j)-[:runs_on]->(w) where j.n = 1";
    for rule in [
        "match (t:Task) set t.worker_id = 7",
        "match (t:Task) delete t",
        "create (:Task {worker_id: 7})",
    ] {
        assert!(locks(&types, rule, reader).ends_with("rule Other reads those"), "{rule}");
    }
    assert!(
        locks(&types, reader, "match (t:Task) set t.backup_id = 1").contains("the source of each")
    );
    assert!(locks(&types, "match (s:Staff) delete s", "").ends_with("also elements of Worker"));
}

#[test]
fn an_edge_in_the_key_may_be_given_only_to_a_new_row() {
    let types = format!("{ADOPTED} edge twin: Job -> one Worker from column (id)");
    assert_eq!(locks(&types, "match (w:Worker) create (:Job)-[:twin]->(w)", ""), "w: FOR SHARE");
    let moved = locks(&types, "match (j:Job), (w:Worker) create (j)-[:twin]->(w)", "");
    assert!(moved.starts_with("graph: it changes column id"), "{moved}");
}

#[test]
fn a_deletion_that_resets_a_column_needs_the_graphs_lock() {
    let source = format!("{ADOPTED} rule R {{ match (w:Worker) delete w }}");
    let locks = |on_delete| Graph::over(&source, &tables(on_delete)).locks("R");
    assert!(locks(OnDelete::SetDefault).starts_with("graph: a deletion gives"));
    assert_eq!(locks(OnDelete::SetNull), "w: FOR UPDATE, with what goes with it");
}
