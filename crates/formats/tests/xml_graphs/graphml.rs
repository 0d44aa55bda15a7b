use crate::{error, lines, metamodel};

pub const YED: &str = r#"<graphml><key id="d5" for="node" attr.name="description" attr.type="string"/>
<key id="d6" for="node" yfiles.type="nodegraphics"/><graph edgedefault="directed">
<node id="n0"><data key="d5"/><data key="d6"><y:GroupNode><y:NodeLabel> </y:NodeLabel>
  <y:NodeLabel>Group<y:LabelModel/></y:NodeLabel><y:NodeLabel>Folder</y:NodeLabel></y:GroupNode></data>
  <graph edgedefault="undirected"><node id="n0::n0"><port name="p"/></node>
  <edge source="n0::n0" target="n0"/></graph></node></graph></graphml>"#;

#[test]
fn yed_groups_contain_their_nodes() {
    assert_eq!(
        lines(YED, None),
        [
            "n0::n0",
            "n0 Containment n0::n0 :contains",
            "n0::n0 Undirected n0",
            "n0 label?=Group::text",
            "graphics and other XML inside <data> were skipped",
            "ports were skipped, and their edges end at the nodes",
        ]
    );
    let flat = lines(YED, Some(&metamodel("node N")));
    assert!(!flat.iter().any(|it| it.contains("Containment")));
    assert!(flat.iter().any(|it| it.starts_with("nested graphs were flattened")));
}

#[test]
fn keys_give_types_and_defaults() {
    let xml = r#"<graphml><key id="a" for="all" attr.name="w" attr.type="int"><default>1</default></key>
    <key id="b" for="node" attr.name="w" attr.type="double"/>
    <key id="v_x" for="node" attr.name="x" attr.type="double"/><graph edgedefault="undirected">
    <node id="1"><data key="b"> 2.5 </data><data key="v_x">NaN</data></node>
    <node id="02"><data key="a">5000000000</data></node>
    <edge id="0" source="1" target="02" directed="true"/><edge id="0" source="1" target="1"/>
    </graph></graphml>"#;
    assert_eq!(
        lines(xml, None),
        [
            "1 #1 w=2.5::double precision",
            "02 w=5000000000::bigint",
            "1 Directed 02 #0 w=1::integer",
            "1 Undirected 1 w=1::integer",
        ]
    );
}

#[test]
fn neo4j_labels_are_types() {
    let xml = r#"<graphml><key id="t" for="node" attr.name="t" attr.type="string" attr.list="long"/>
    <key id="t" for="edge" attr.name="t" attr.type="boolean"/><graph>
    <node id="n0" labels=":A:B"><data key="labels">:A:B</data><data key="t">[1,2]</data></node>
    <edge source="n0" target="n0"><data key="label">R</data><data key="t">true</data>
    <data key="other">x</data></edge></graph></graphml>"#;
    assert_eq!(
        lines(xml, None),
        ["n0 :A :B t=[1|2]::bigint[]", "n0 Directed n0 :R t=true::boolean other=x"]
    );
}

#[test]
fn a_plain_attribute_picks_only_a_type_that_exists() {
    let xml = r#"<graphml><graph><node id="a"><data key="label">Ann</data><data key="kind">person</data>
    </node><edge source="a" target="a"><data key="label">knows</data></edge></graph></graphml>"#;
    assert_eq!(lines(xml, None), ["a label=Ann kind=person", "a Directed a label=knows"]);
    assert_eq!(
        lines(xml, Some(&metamodel("node Person edge knows: Person -> Person"))),
        ["a :person label=Ann kind?=person", "a Directed a :knows label?=knows"]
    );
}

#[test]
fn graphs_that_share_ids_stay_apart() {
    let xml = r#"<graphml><graph><node id="1"/></graph><graph><node id="1"/>
    <hyperedge><endpoint node="1" type="in"/><endpoint node="1"/></hyperedge></graph></graphml>"#;
    assert_eq!(
        lines(xml, None),
        [
            "1 #1",
            "1 (graph 2)",
            "relation",
            "_ Role 1 (graph 2) :input",
            "_ Role 1 (graph 2) :member",
            "the file's graphs were merged into one",
        ]
    );
}

#[test]
fn faults_are_named_with_their_line() {
    let inside = |xml: &str| error(&format!("<graphml><graph>\n{xml}</graph></graphml>"));
    assert_eq!(inside("<edge source='a'/>"), "line 2: <edge> has no \"target\"");
    assert_eq!(
        inside("<locator xlink:href='other.graphml'/>"),
        "line 2: <locator> refers to \"other.graphml\", and gt fetches no link"
    );
    assert_eq!(
        inside("<node id='a'><node id='b'/></node>"),
        "line 2: <node> is not directly inside a <graph>"
    );
    assert_eq!(error("<gexf/>"), "line 1: expected <graphml>, found <gexf>");
    assert_eq!(error("<graphml/><graphml/>"), "line 1: <graphml> follows the end of the document");
}
