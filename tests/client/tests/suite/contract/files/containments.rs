//! Files with edges of many containment types.

use super::importer::Importer;

fn types(count: usize) -> String {
    let edges = (0..count).map(|it| format!("containment ordered edge c{it}: Part -> Part\n"));
    format!("node Part\n{}", edges.collect::<String>())
}

/// Each edge is a type's number and its ends, and has a line to itself from line 2.
fn file(edges: &[[usize; 3]]) -> String {
    let nodes = (1..=edges.len() + 1).map(|id| format!(r#"{{"id": {id}}}"#));
    let edges = edges.iter().map(|[ty, source, target]| {
        format!(r#"{{"type": "c{ty}", "src": {source}, "trg": {target}}}"#)
    });
    format!(
        "{{\"nodes\": [{}], \"edges\": [\n{}]}}",
        Vec::from_iter(nodes).join(","),
        Vec::from_iter(edges).join(",\n")
    )
}

#[test]
fn no_trigger_runs_for_each_type() {
    let graph = Importer::new();
    graph.fresh(&types(20)).db.run("SET track_functions = pl; BEGIN");
    graph.file(&file(&Vec::from_iter((0..20).map(|it| [it, it + 1, it + 2]))));
    graph.gives("SELECT count(*) FROM gt_elements() WHERE container IS NOT NULL", "20");
    let calls = "SELECT coalesce(sum(calls), 0) > 0 FROM pg_stat_xact_user_functions WHERE schemaname = 'g0'";
    graph
        .gives(calls, "f")
        .db
        .run("INSERT INTO part (id) VALUES (99); INSERT INTO c0 (src, trg) VALUES (1, 99)");
    graph.gives(calls, "t").db.run("COMMIT");
}

#[test]
fn a_second_container_or_a_cycle_is_refused_at_its_line() {
    let graph = Importer::new();
    graph.fresh(&types(3));
    graph.refuses(
        "",
        &file(&[[0, 1, 2], [1, 1, 3], [2, 3, 2]]),
        "",
        "23505 ERROR: line 4: an element can have only one container",
    );
    graph.refuses(
        "",
        &file(&[[0, 1, 2], [1, 2, 3], [2, 3, 1]]),
        "",
        "23514 ERROR: line 4: containment cannot form a cycle",
    );
    graph.file(&file(&[[0, 1, 2], [1, 2, 3], [2, 3, 4]])).rows("Part", "id\n8\n9\n");
    graph.refuses("", "src,trg,type\n8,9,c0\n8,2,c1\n", "", "23505 ERROR: line 3");
    graph.refuses("", "src,trg,type\n8,9,c0\n4,1,c1\n", "", "23514 ERROR: line 3");
    graph
        .file("src,trg,type\n8,9,c0\n4,8,c1\n")
        .gives("SELECT position FROM c1 ORDER BY src", "1; 1");
}
