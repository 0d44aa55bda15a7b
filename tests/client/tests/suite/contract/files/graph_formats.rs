//! The JSON of other tools, DOT, GML, and the dialects of GraphML and GXL.

use super::importer::Importer;

#[test]
fn each_format_gives_the_same_graph() {
    let graph = Importer::new();
    for file in [
        r#"{"directed": true, "multigraph": false, "graph": {}, "nodes": [{"name": "Ely", "gates": 4, "id": "a"}, {"name": "Ayr", "id": "b"}], "links": [{"km": 571, "source": "a", "target": "b"}]}"#,
        r#"{"directed": true, "nodes": [{"name": "Ely", "gates": 4, "id": [0, 1]}, {"name": "Ayr", "id": [1, 1]}], "edges": [{"km": 571, "source": [0,1], "target": [1,1]}]}"#,
        r#"{"nodes": [{"name": "Ely", "gates": 4}, {"name": "Ayr"}], "links": [{"source": 0, "target": 1, "km": 571}]}"#,
        r#"{"nodes": [{"name": "Ely", "gates": 4}, {"name": "Ayr"}], "links": [{"source": "Ely", "target": {"name": "Ayr"}, "km": 571}]}"#,
        r#"{"nodes": [{"id": 7, "name": "Ely", "gates": 4}, {"id": 0, "name": "Ayr"}], "links": [{"source": 0, "target": 1, "km": 571}]}"#,
        r#"{"nodes": [{"id": 1, "name": "Ely", "gates": 4}, {"id": 0, "name": "Ayr"}], "edges": [{"from": 1, "to": 0, "km": 571}]}"#,
        r#"{"elements": {"edges": [{"data": {"id": "9", "source": "a", "target": "b", "km": 571}}], "nodes": [{"data": {"id": "a", "name": "Ely", "gates": 4}}, {"data": {"id": "b", "name": "Ayr"}}]}}"#,
        r#"[{"data": {"id": "a", "name": "Ely", "gates": 4}}, {"group": "nodes", "data": {"id": "b", "name": "Ayr"}}, {"data": {"source": "a", "target": "b", "km": 571}}]"#,
        r#"{"type":"node","id":"0","properties":{"name":"Ely","gates":4}}
           {"type":"node","id":"1","labels":[],"properties":{"name":"Ayr"}}
           {"id":"0","type":"relationship","properties":{"km":571},"start":{"id":"0"},"end":{"id":"1"}}"#,
        r#"{"nodes": [{"type":"node","id":"0","properties":{"name":"Ely","gates":4}}, {"type":"node","id":"1","properties":{"name":"Ayr"}}], "rels": [{"type":"relationship","properties":{"km":571},"start":{"id":"0"},"end":{"id":"1"}}]}"#,
        "/* roads */ digraph \"A \\\"map\\\"\" {\n  Ely -> Ayr [km=571]; // far\n  Ely [gates=\"4\"]\n}\n",
        "strict digraph { edge [km=1] Ely -> Ayr; {node [gates=9] Ely} Ely [gates=4]; Ely -> Ayr [km=571] }",
        "Creator \"igraph\"\ngraph\n[\n  edge [ source 1 target 2 km 571 ]\n  node [ id 1 name \"Ely\" gates +4 graphics [ x 1.0 ] ]\n  # a port\n  node [ id 2 name \"&#65;yr\" ]\n  directed 1\n]\n",
        r#"<graphml><graph><node id="1"><data key="d0">Ely</data><data key="d1">4</data></node><node id="2" name="Ayr"/><key id="d0" for="node" attr.name="name"/><edge source="1" target="2"><data key="d2">571</data></edge></graph><key id="d1" attr.name="gates" attr.type="int"/><key id="d2" attr.name="km" attr.type="int"/></graphml>"#,
        r#"<gxl><graph edgemode="directed"><node id="_0"><attr name="name"><String>Ely</String></attr><attr name="gates"><Integer>4</Integer></attr></node><node id="_1"><attr name="name"><string>Ayr</string></attr></node><edge from="_0" to="_1"><attr name="km"><double>571</double></attr></edge></graph></gxl>"#,
    ] {
        graph
            .fresh("")
            .file(file)
            .has_nodes("Node Ayr; Node Ely {gates: 4}")
            .has_edges("Edge Ely>Ayr {km: 571}");
        graph.gives("SELECT gt_source('Edge') ~ '<->'", "f");
        graph.fresh(
            "node City { name text, gates int, file_id text }  edge road: City -> City { km int }",
        );
        graph
            .file(file)
            .has_nodes("City Ayr; City Ely {gates: 4}")
            .has_edges("road Ely>Ayr {km: 571}");
    }
}

#[test]
fn undirected_graphs_stay_so() {
    let graph = Importer::new();
    for file in [
        r#"{"directed": false, "nodes": [{"id": 1}], "links": [{"source": 1, "target": 1}]}"#,
        "graph { 1 -- 1 }",
        "graph [ node [ id 1 ] edge [ source 1 target 1 ] ]",
    ] {
        graph.fresh("").file(file).gives("SELECT gt_source('Edge') ~ '<->'", "t");
    }
}

#[test]
fn types_come_from_labels_or_from_an_attribute_that_names_one() {
    let graph = Importer::new();
    for file in [
        r#"[{"type":"node","id":"0","labels":["City"]}, {"type":"relationship","label":"road","start":{"id":"0"},"end":{"id":"0"}}]"#,
        r#"<graphml><key id="l" attr.name="labels"/><graph><node id="0"><data key="l">:City</data></node><edge source="0" target="0"><data key="l">:road</data></edge></graph></graphml>"#,
        r#"<graphml><graph><node id="0" labels=":City"/><edge source="0" target="0" labels=":road"/></graph></graphml>"#,
        r#"<graphml><graph><node id="0" labels=":City"/><edge source="0" target="0" label=":road"><data key="label">:road</data></edge></graph></graphml>"#,
    ] {
        graph.fresh("").file(file).has_nodes("City 0").has_edges("road 0>0");
    }
    for file in [
        r#"{"nodes": [{"id": 0, "type": "City"}], "links": [{"source": 0, "target": 0, "type": "road"}]}"#,
        "digraph { 0 [type=City, shape=box]; 0 -> 0 [label=road] }",
        "graph [ directed 1 node [ id 0 kind \"City\" ] edge [ source 0 target 0 label \"road\" ] ]",
        r#"<graphml><graph><node id="0" type="City"/><edge source="0" target="0" type="road"/></graph></graphml>"#,
    ] {
        graph.fresh("node City  node Port  edge road: City -> City  edge rail: City -> City");
        graph.file(file).has_nodes("City 0").has_edges("road 0>0");
    }
}

#[test]
fn dots_statements() {
    let graph = Importer::new();
    graph.fresh("").file(
        "digraph { a -> {b c} -> d; e, f -> a:p:n [w=2]; subgraph s { g } g -> subgraph s { h } }",
    );
    graph.has_edges("Edge a>b; Edge a>c; Edge b>d; Edge c>d; Edge e>a {w: 2, headport: p:n}; Edge f>a {w: 2, headport: p:n}; Edge g>g; Edge g>h");
    graph.fresh("").file("digraph { a; node [n=1, label=\"\\N\"]; b; { node [n=2]; c; a } d [v=\"1.10\" label=<<b>x</b>>]; \"e\" + \"f\\\ng\" [v=007] }");
    graph.has_nodes("Node a; Node b {n: 1}; Node c {n: 2}; Node d {n: 1, v: 1.10, label: <b>x</b>}; Node efg {n: 1, v: 007}");
    graph
        .fresh("")
        .file("strict graph { a -- b; b -- a; a -- a }")
        .gives("SELECT count(*) FROM gt_elements() WHERE kind = 'edge'", "2");
}

#[test]
fn a_dot_nodes_id_is_its_name_in_a_declared_type() {
    Importer::new()
        .fresh("node P { name text }")
        .file("digraph { Ann; b [name=Bo] }")
        .has_nodes("P Ann; P Bo");
}

#[test]
fn gmls_values() {
    let graph = Importer::new();
    graph.fresh("").file("graph [ node [ id 1 x .5 y 1.E+2 z NAN t \"a\" t \"b\" u \"_networkx_list_start\" u 1 p [ q 1 ] s \"&auml;&amp;\" ] ]");
    graph.has_nodes("Node 1 {p: {q: 1}, s: ä&, t: [a, b], u: [1], x: 0.5, y: 100, z: NaN}");
}

#[test]
fn bad_files_get_their_line_and_cause() {
    let graph = Importer::new();
    let (subgraphs, lists) = ("{".repeat(10_000), "a [ ".repeat(10_000));
    for (file, message) in [
        ("digraph {\n a -- b }", "line 2: invalid DOT: expected \"->\", found \"--\""),
        (
            "digraph {\n a -> b",
            "line 2: invalid DOT: expected a node, an edge or \"}\", found the end of the file",
        ),
        ("digraph {\n a [label=\"x] }", "line 2: a quote is never closed"),
        (&format!("digraph {subgraphs}"), "54000"),
        ("graph [\n node [ label \"a\" ] ]", "line 2: the node has no \"id\""),
        ("graph [ node [ id 1 ]\n edge [ source 1 target 2 ] ]", "line 2: an edge ends at \"2\""),
        ("graph [\n node [ id 1 ]", "line 1: the file ends before this list is closed"),
        (&format!("graph [ node [ {lists} {} ] ]", "] ".repeat(10_000)), "54000"),
        (
            "{\"nodes\": [{\"id\": 1}],\n\"links\": [{\"source\": 1}]}",
            "line 2: the link has no \"target\"",
        ),
        ("{\"type\": \"node\", \"id\": 1}\n{\"type\": \"path\"}", "line 2: \"type\" is \"path\""),
        ("{\"type\": \"node\", \"id\": 1}\n{\"type\": ", "line 2: invalid JSON"),
        (r#"{"nodes": [{"id": 1, "x": NaN}], "links": []}"#, "Python writes NaN"),
        (r#"{"directed": false, "nodes": [], "adjacency": [[]]}"#, "node_link_data"),
    ] {
        graph.fresh("").refuses("", file, "", message);
    }
}

#[test]
fn gxls_orders_need_not_be_integers() {
    let file = |[first, second, third]: [&str; 3]| {
        format!(
            r#"<gxl><graph edgemode="directed"><node id="1"/><node id="2"/><node id="3"/><edge from="1" to="3" fromorder="{third}"/><edge from="1" to="1" fromorder="{first}"/><edge from="1" to="2" fromorder="{second}"/></graph></gxl>"#
        )
    };
    let graph = Importer::new();
    for orders in [["0.5", "2", "10.5"], ["a", "b", "c"]] {
        graph
            .fresh("")
            .file(&file(orders))
            .gives("SELECT position FROM edge ORDER BY trg", &orders.join("; "));
        graph
            .fresh("node N  ordered edge e: N -> N")
            .file(&file(orders))
            .gives("SELECT position FROM e ORDER BY trg", "1; 2; 3");
    }
}

#[test]
fn a_graphml_export_has_one_key_for_each_name() {
    let graph = Importer::new();
    graph.fresh(
        "node A { n int, s int, j int }  node B { n bigint, s text, j jsonb }  node C { j text }",
    );
    graph.db.run(r#"INSERT INTO a (n, s, j) VALUES (1, 2, 3); INSERT INTO b (n, s, j) VALUES (4, 'x', '"y"'); INSERT INTO c (j) VALUES ('[')"#);
    let keys = "SELECT key[1], key[2] FROM regexp_matches(gt_export('graphml'), 'attr.name=\"(.)\" attr.type=\"(\\w+)', 'g') AS key";
    graph
        .gives(keys, "n|long; s|string; j|string")
        .db
        .run("SELECT gt_import(gt_export('graphml'), graph => 'copy')");
    graph.gives("SELECT gt_export() = gt_export(graph => 'copy')", "t");
}
