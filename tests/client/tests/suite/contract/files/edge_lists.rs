//! Lists of edges, adjacency matrices and the headers of other tools, in a graph without types.

use super::importer::Importer;

const ROADS: &str = "Edge Ayr>Rye; Edge Ely>Ayr";

#[test]
fn the_ends_have_many_names() {
    let graph = Importer::new();
    for file in [
        "Source,Destination\nEly,Ayr\nAyr,Rye\n",
        "dst,src\nAyr,Ely\nRye,Ayr\n",
        "source_id;target_id\nEly;Ayr\nAyr;Rye\n",
        "node_1,node_2\nEly,Ayr\nAyr,Rye\n",
        "~from,~to\nEly,Ayr\nAyr,Rye\n",
        "\"_start\",\"_end\"\n\"Ely\",\"Ayr\"\n\"Ayr\",\"Rye\"\n",
        "source target\nEly Ayr\nAyr   Rye\n",
        "# Directed graph: roads, by hand\n# Nodes: 3 Edges: 2\n# FromNodeId\tToNodeId\nEly\tAyr\n# more\nAyr\tRye\n",
        "#source,target\r\nEly,Ayr\r\nAyr,Rye\r\n",
        ",source,target\n0,Ely,Ayr\n1,Ayr,Rye\n",
        "source,target\nEly,Ayr\n\u{feff}source,target\nAyr,Rye\n",
        "Ely Ayr\nAyr Rye\n",
        "Ely,Ayr\nAyr,Rye\n",
        "Ely Ayr {}\nAyr Rye {}\n",
    ] {
        graph.fresh("").file(file).has_nodes("Node Ayr; Node Ely; Node Rye").has_edges(ROADS);
    }
}

#[test]
fn a_list_without_a_header_is_read_and_says_so() {
    let graph = Importer::new();
    for file in ["0 1\n1 2\n2 0\n", "0,1\n1,2\n2,0", "% sym\n% 3 3\n 0\t1 \n1\t2\n2\t0\n"] {
        graph.fresh("").file(file).has_edges("Edge 0>1; Edge 1>2; Edge 2>0").said("no header");
    }
    graph
        .fresh("")
        .file("1 2 0.5\n2 3 4\n")
        .has_edges("Edge 1>2 {weight: 0.5}; Edge 2>3 {weight: 4}");
    graph.fresh("").file("1 2 {'km': 3, 'name': \"it's\", 'open': True}\n2 1 {}\n");
    graph
        .has_edges("Edge 1>2 {km: 3, open: true}; Edge 2>1")
        .gives("SELECT name FROM edge WHERE km = 3", "it's");
    graph.fresh("").refuses("", "1,Ely\n2,Ayr\n", "", "\"header\": false");
    graph.refuses("", "1 2 3 4\n5 6 7 8\n", "", "is no header");
}

#[test]
fn a_table_that_may_be_edges_is_never_read_as_nodes_in_silence() {
    let graph = Importer::new();
    let calls = "caller,callee\nEly,Ayr\nAyr,Rye\n";
    for file in [calls, "a,b\nEly,Ayr\nAyr,Rye\n", "parent,child,km\n1,2,5\n2,3,6\n"] {
        graph.fresh("").refuses("", file, "", "the rows may be nodes, or edges from");
    }
    graph.with("", calls, r#"{"source": "caller", "target": "Callee"}"#).has_edges(ROADS);
    graph.fresh("").with("", calls, r#"{"source": 1, "target": 2}"#).has_edges(ROADS);
    graph
        .fresh("")
        .with("", calls, r#"{"id": []}"#)
        .has_edges("")
        .gives("SELECT count(*) FROM node", "2");
    graph.fresh("").file("user,film\nAnn,Up\nBo,Jaws\n").said("each row was read as a node");
    graph.fresh("").file("full name\nAda Lovelace\nAlan Turing\n").said("one column");
    graph.has_nodes("Node 1 {full name: Ada Lovelace}; Node 2 {full name: Alan Turing}");
}

#[test]
fn options_say_what_the_file_does_not() {
    let graph = Importer::new();
    graph.fresh("").with(
        "",
        "x§Ayr§Ely\ny§Rye§Ayr\n",
        r#"{"separator": "§", "header": false, "source": 3, "target": 2}"#,
    );
    graph.has_edges("Edge Ayr>Rye {column_1: y}; Edge Ely>Ayr {column_1: x}");
    graph
        .fresh("")
        .with("", "name,2019\nEly,4\n", r#"{"header": true}"#)
        .has_nodes("Node Ely {2019: 4}");
    graph
        .fresh("")
        .with("", "code,name\n7,Ely\n", r#"{"id": "code"}"#)
        .gives("SELECT id, code FROM node", "7|7");
    graph.fresh("node City { name text, gates int }  edge road: City -> City { km int }");
    graph.with("City", "5,Ely,4\n6,Ayr,2\n", r#"{"header": false}"#).rows("road", "5 6 571\n");
    graph.has_edges("road Ely>Ayr {km: 571}");
    for (options, message) in [
        (r#"{"seperator": ","}"#, "22023 ERROR: option \"seperator\" is not known"),
        (r#"{"header": "no"}"#, "22023 ERROR: option \"header\" must be true or false"),
        (r#"{"nulls": "NA"}"#, "22023"),
        (r#"{"date_order": "dym"}"#, "22023"),
        (r#"{"separator": ";;"}"#, "22023"),
        (r#"{"source": "src"}"#, "22023"),
        (
            r#"{"source": "src", "target": "tgr"}"#,
            "22023 ERROR: line 1: the options name column \"tgr\"",
        ),
        ("[]", "22023"),
    ] {
        graph.refuses("road", "src,trg\n5,6\n", options, message).refuses(
            "",
            "src,trg\n5,6\n",
            options,
            message,
        );
    }
    graph
        .fresh("")
        .with("", "digraph { a }", r#"{"separator": ";"}"#)
        .said("option \"separator\" was ignored");
}

#[test]
fn joined_parts_must_have_their_columns_in_one_order() {
    let graph = Importer::new();
    graph
        .fresh("")
        .file("id,n\n1,5\nid,n\n2,6\n")
        .said("comes again in line 3")
        .has_nodes("Node 1 {n: 5}; Node 2 {n: 6}");
    graph.fresh("").refuses(
        "",
        "src,trg\na,b\ntrg,src\nc,d\n",
        "",
        "line 3: the header comes again, with its columns",
    );
}

#[test]
fn a_first_column_without_a_name_is_a_row_number_or_an_id() {
    let graph = Importer::new();
    graph
        .fresh("")
        .file(",name\n0,Ely\n0,Ayr\n")
        .said("was skipped")
        .has_nodes("Node Ayr; Node Ely");
    graph.fresh("").file("\"\",\"gates\"\n\"Ely\",4\n").has_nodes("Node Ely {gates: 4}");
    graph.fresh("").with("", ",name\n7,Ely\n", r#"{"id": 1}"#).gives("SELECT id FROM node", "7");
}

#[test]
fn adjacency_matrices() {
    let graph = Importer::new();
    for file in [
        ",Ely,Ayr,Rye\nEly,0,1,0\nAyr,0,0,1\nRye,0,0,0\n",
        ";Ely;Ayr;Rye\nRye;;;\nAyr;;;1\nEly;;1;\n",
        "town,Ely,Ayr,Rye\nEly,0.0,1.0,0.0\nAyr,0.0,0.0,1.0\nRye,0.0,0.0,0.0\n",
        "\"Ely\" \"Ayr\" \"Rye\"\n\"Ely\" 0 1 0\n\"Ayr\" 0 0 1\n\"Rye\" 0 0 0\n",
        "Roads\n\n,Ely,Ayr,Rye,\nEly,0,1,0,\nAyr,0,0,1,\nRye,0,0,0,\n",
        "Ely,Ayr,Rye\n0,1,0\n0,0,1\n0,0,0\n",
    ] {
        graph.fresh("").file(file).has_edges(ROADS).said("adjacency matrix");
    }
    graph
        .fresh("")
        .file("0 2.5 0\n0 0 1\n0 0 0\n")
        .has_edges("Edge 0>1 {weight: 2.5}; Edge 1>2 {weight: 1}");
    for (last_row, cause) in [
        ("c,0,x,0\n", "line 4: the file looks like an adjacency matrix, but this value"),
        ("d,0,1,0\n", "no column has this row's name"),
        ("", "one row for each column"),
    ] {
        graph.fresh("").refuses("", &format!(",a,b,c\na,0,1,0\nb,0,0,1\n{last_row}"), "", cause);
    }
    graph.fresh("").file(",0,1\n0,0,1\n1,0,0\n").has_nodes("Node 0; Node 1").has_edges("Edge 0>1");
    graph
        .fresh("")
        .file("1 2 5\n2 3 6\n3 1 7\n")
        .gives("SELECT count(*), sum(weight) FROM edge", "3|18");
    graph.fresh("node City { name text unique }  edge road: City <-> City { km int }");
    graph.rows("City", "name\nEly\nAyr\n").rows("road", ",Ely,Ayr\nEly,0,571\nAyr,571,0\n");
    graph.gives("SELECT count(*), sum(km) FROM gt_elements(), jsonb_to_record(attrs) AS a (km int) WHERE kind = 'edge'", "1|571");
}

#[test]
fn apoc_writes_nodes_and_edges_into_one_table() {
    let file = r#""_id","_labels","name","since","_start","_end","_type","since"
"0",":Person:Cook","Ann","2001",,,,
"1",":Person","Bo","",,,,
,,,,"0","1","KNOWS","1993"
"#;
    let graph = Importer::new();
    graph
        .fresh("")
        .file(file)
        .has_nodes("Cook Ann {since: 2001}; Person Bo")
        .has_edges("KNOWS Ann>Bo {since: 1993}");
}

#[test]
fn other_formats_are_refused_by_name() {
    let graph = Importer::new();
    for (file, name) in [
        ("% by hand\n*Vertices 2\n1 \"a\"\n2 \"b\"\n*Arcs\n1 2\n", "Pajek"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 3\n", "Matrix Market"),
        ("c a graph\np edge 2 1\ne 1 2\n", "DIMACS"),
        ("nodedef>name VARCHAR\na\nedgedef>node1 VARCHAR,node2 VARCHAR\na,a\n", "GDF"),
        ("1 Ely\n2 Ayr\n#\n1 2\n", "Trivial Graph Format"),
        ("/* arcs */\n*Vertices 1\n1 a\n", "Pajek"),
        ("# a\nb 1\nc 2\n# b\nc 3\n", "LGL"),
        ("#write.py\n# GMT Sat Jan  2 17:00:00 2027\n# \na b c\nb c\n", "NetworkX adjacency list"),
        ("graph TD\n a --> b\n", "Mermaid"),
    ] {
        graph.fresh("").refuses(
            "",
            file,
            "",
            &format!("0A000 ERROR: line 1: gt does not read {name} files"),
        );
    }
}

#[test]
fn a_value_may_start_as_a_comment_does() {
    let graph = Importer::new();
    graph
        .fresh("")
        .file("# exported 2024\nsource,target\n#rust,#pg\n# gone\n%,#pg\n")
        .said("line 4 and any others");
    graph.has_edges("Edge #rust>#pg; Edge %>#pg");
    graph.fresh("").file("#,name,kind\n1,a,source\n").has_nodes("Node a {#: 1, kind: source}");
    graph.fresh("").file("#,name\n#1,a\n#2,b\n").has_nodes("Node a {#: #1}; Node b {#: #2}");
    graph.fresh("").file("% done,name\n5,a\n").has_nodes("Node a {% done: 5}");
}

#[test]
fn ordinary_tables_stay_nodes() {
    let graph = Importer::new();
    for file in [
        "id,name,id1,id2\n1,a,5,6\n2,b,6,7\n",
        "id,name,owner.id,repo.id\n1,a,5,6\n2,b,6,7\n",
        "id,address1_id,address2_id\n1,5,6\n2,6,7\n",
        "key,value\nhost,a\nkey,secret\n",
        "Customer ID\nAB 12\nCD 34\n",
        "name,boss,team\nAnn,Bo,x\nBo,Cy,y\n",
    ] {
        graph.fresh("").file(file).has_edges("").gives("SELECT count(*) FROM node", "2");
    }
    graph.said("if it is an edge from \"name\" to \"boss\"");
    let flights = "id,name,source,destination\n1,AA1,Ely,Ayr\n";
    graph.fresh("").file(flights).said("each row was read as an edge");
    graph
        .fresh("")
        .with("", flights, r#"{"id": "id"}"#)
        .has_nodes("Node AA1 {source: Ely, destination: Ayr}");
    graph
        .fresh("node C { \"Product Type\" text }")
        .rows("C", "Product Type\nRed wine\n")
        .has_nodes("C 1 {Product Type: Red wine}");
}

#[test]
fn wider_lists_of_edges_need_their_ends_named() {
    let graph = Importer::new();
    for (file, message) in [
        ("a,b,relation\nAnn,Bo,knows\nBo,Cy,likes\n", "edges from \"a\" to \"b\""),
        (
            "user1,user2,since,by\nAnn,Bo,2001,x\nBo,Cy,2002,y\n",
            "edges from \"user1\" to \"user2\"",
        ),
        ("head,relation,tail\nAnn,knows,Bo\nBo,likes,Cy\n", "edges from \"head\" to \"tail\""),
        ("Ann,Bo,0.5,x\nBo,Cy,0.2,y\n", "is no header"),
        ("Ann\tknows\tBo\nBo\tlikes\tCy\n", "is no header"),
    ] {
        graph.fresh("").refuses("", file, "", message);
    }
    graph.refuses("", "source,target\na,NA\n", r#"{"nulls": ["NA"]}"#, "the edge has no target");
}

#[test]
fn the_matrices_of_r_and_pandas() {
    let graph = Importer::new();
    graph.fresh("").file("\"\",\"V1\",\"V2\"\n\"1\",0,1\n\"2\",0,0\n").has_edges("Edge 1>2");
    graph.fresh("").file(",a,b\na,False,True\nb,False,False\n").has_edges("Edge a>b");
    graph.fresh("").file("a,b,c\n1,1,0\n0,0,1\n0,0,0\n").has_edges("Edge a>a; Edge a>b; Edge b>c");
}
