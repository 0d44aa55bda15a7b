//! Tables that come one after another, into a graph whose types all come from them.

use super::importer::Importer;

const GEPHI_EDGES: &str =
    "Source,Target,Type,Id,Label,Weight\n0,1,Directed,0,,1\n1,2,Directed,1,,2\n";

#[test]
fn nodes_and_edges_come_in_either_order() {
    let graph = Importer::new();
    for (nodes, edges, expected) in [
        (
            "Id,name\n0,Ely\n1,Ayr\n2,Rye\n3,Deal\n",
            GEPHI_EDGES,
            "Node Ayr; Node Deal; Node Ely; Node Rye",
        ),
        (
            "Id,name,Type\n0,Ely,City\n1,Ayr,Port\n2,Rye,Port\n",
            GEPHI_EDGES,
            "City Ely; Port Ayr; Port Rye",
        ),
        (
            "~id,~label,name:String\ne,City,Ely\na,City,Ayr\nr,City,Rye\n",
            "~id,~from,~to,Weight:Int\nx,e,a,1\ny,a,r,2\n",
            "City Ayr; City Ely; City Rye",
        ),
        (
            ":ID(C),name,:LABEL\n5,Ely,City\n6,Ayr,City\n7,Rye,City\n",
            ":START_ID(C),:END_ID(C),Weight\n5,6,1\n6,7,2\n",
            "City Ayr; City Ely; City Rye",
        ),
    ] {
        for [first, second] in [[nodes, edges], [edges, nodes]] {
            graph.fresh("").file(first).file(second).has_nodes(expected);
            graph.has_edges("Edge Ayr>Rye {Weight: 2}; Edge Ely>Ayr {Weight: 1}");
        }
    }
}

#[test]
fn only_a_graph_of_bare_ends_takes_further_nodes_from_edges() {
    let graph = Importer::new();
    graph
        .fresh("")
        .file("src,trg\n1,2\n")
        .file("src,trg\n2,x\nx,3\n")
        .has_nodes("Node 1; Node 2; Node 3; Node x");
    graph
        .has_edges("Edge 1>2; Edge 2>x; Edge x>3")
        .file("id,name\n1,Ely\n")
        .file("id,name\nx,Ayr\n");
    graph.has_nodes("Node 2; Node 3; Node Ayr; Node Ely").refuses(
        "",
        "id,name\n1,Rye\n",
        "",
        "23505",
    );
    graph.refuses("", "src,trg\n1,9\n", "", "line 2: no element of type \"Node\" has");
}

#[test]
fn later_tables_add_attributes_and_widen_their_types() {
    let graph = Importer::new();
    graph
        .fresh("")
        .file("id,n,zip\n1,5,12345\n")
        .file("id,n,zip,name\n2,0.5,01234,Ely\n")
        .said("now has type numeric");
    graph
        .file("id,n\n3,\n")
        .has_nodes("Node 1 {n: 5, zip: 12345}; Node 3; Node Ely {n: 0.5, zip: 01234}");
    graph.gives("SELECT DISTINCT pg_typeof(n), pg_typeof(zip) FROM node", "numeric|text");
}

#[test]
fn the_users_own_types_never_grow() {
    let graph = Importer::new();
    graph.fresh("").file("id,name\n1,Ely\n").db.define("node Node { name text }");
    graph.refuses("", "id,nmae\n2,Ayr\n", "", "column \"nmae\" is no attribute");
}

#[test]
fn neo4js_files_come_one_by_one() {
    let graph = Importer::new();
    graph.fresh("").file("personId:ID(Person-ID),name,:LABEL\n1,Ann,Person\n2,Bo,Person;Actor\n");
    graph.file("movieId:ID(Movie-ID),name,:LABEL\n1,Up,Movie\n");
    graph.file(
        ":START_ID(Person-ID),role,:END_ID(Movie-ID),:TYPE\n2,Carl,1,ACTED_IN\n1,,1,DIRECTED\n",
    );
    graph.gives("SELECT p.name, m.name, role FROM acted_in JOIN person p ON p.id = src JOIN movie m ON m.id = trg", "Bo|Up|Carl");
    graph.refuses("", "src,trg\n1,1\n", "", "may be nodes of type");
}

#[test]
fn an_edge_type_may_come_to_end_at_several_types() {
    let graph = Importer::new();
    graph
        .fresh("")
        .file("id,type\na,City\n")
        .file("id,type\nb,Port\n")
        .file("src,trg\na,a\n")
        .file("src,trg\nb,a\na,b\n");
    graph.has_edges("Edge a>a; Edge a>b; Edge b>a").said("now extends \"Element\"");
}

#[test]
fn the_names_of_files_tell_their_types() {
    let files = [
        ("csv/person_likes_post_0_0.csv", "Person.id|Post.id\n1|1\n"),
        ("csv/person_0_0.csv", "id|name\n1|Ann\n"),
        ("csv/post_0_0.csv", "id|name\n1|Hello\n"),
    ];
    let graph = Importer::new();
    graph
        .fresh("")
        .files(&files, "{}")
        .has_nodes("person Ann; post Hello")
        .gives("SELECT src, trg FROM person_likes_post", "1|1");
    graph
        .fresh("node Person { name text }  node Post { name text }  edge likes: Person -> Post")
        .files(&files, "{}");
    graph.has_nodes("Person Ann; Post Hello").gives("SELECT src, trg FROM likes", "1|1");

    let files = [("edges.csv", "a,b\nely,ayr\n"), ("nodes.csv", "code,name\nely,Ely\nayr,Ayr\n")];
    graph
        .fresh("")
        .files(&files, r#"{"id": "code", "source": "a", "target": "b"}"#)
        .has_edges("Edge Ely>Ayr");
}

#[test]
fn the_types_in_a_list_of_edges_need_not_be_named_as_the_files_are() {
    let edges = "start_id,start_vertex_type,end_id,end_vertex_type\n1,City,2,Country\n";
    let files = [
        ("uk-cities.csv", "id,name\n1,Ely\n2,Ayr\n"),
        ("countries.csv", "id,name\n1,Wales\n2,England\n"),
        ("edges.csv", edges),
    ];
    let graph = Importer::new();
    graph.fresh("").files(&files, "{}").said("were found among the nodes of type \"countries\"");
    graph.gives("SELECT a.name, b.name FROM edge JOIN cities a ON a.id = src JOIN countries b ON b.id = trg", "Ely|England");
    graph.fresh("").file("id,name\n1,Ely\n2,England\n").file(edges).has_edges("Edge Ely>England");
    graph.fresh("").file("id,name\n1,Ely\n").file(edges).said("so they are new nodes");
    graph.has_nodes("Country 2; Node Ely").has_edges("Edge Ely>2");
}

#[test]
fn several_files_are_named_in_errors() {
    let graph = Importer::new();
    let error = |names, files| {
        graph
            .db
            .error(&format!("SELECT gt_import_files('{names}', {files}::bytea[])"))
            .message()
            .to_owned()
    };
    assert_eq!(
        error("{a.csv,b.csv}", "ARRAY[e'id\\n1', e'id,n\\n2']"),
        "file \"b.csv\", line 2: the row has 1 cell, but the header has 2"
    );
    assert_eq!(error("{a,a}", "ARRAY['id', 'id']"), "two files are called \"a\"");
    assert_eq!(error("{a}", "ARRAY[NULL]"), "argument \"files[1]\" must not be null");
    assert_eq!(
        error("{a,b}", "ARRAY['id']"),
        "each file needs a name, but \"names\" has 2 and \"files\" has 1"
    );
}

#[test]
fn what_a_later_table_cannot_say_is_reported() {
    let graph = Importer::new();
    graph
        .fresh("")
        .file("Source,Target,Type\n1,2,Undirected\n")
        .file("Source,Target,Type\n2,3,Directed\n")
        .said("is undirected");
    graph.fresh("").file("source,target\nAnn,Bo\n").refuses(
        "",
        "name,age\nAnn,3\n",
        "",
        "the row has no id",
    );
    graph
        .with("", "name,age\nAnn,3\n", r#"{"id": "name"}"#)
        .has_nodes("Node Ann {age: 3}; Node Bo");
    graph.fresh("").file("id\n1\n").file("id,n\n2,5\n3,NA\n").said("was read as NULL");
    let call = r#"SELECT gt_import_files('{n.csv}', ARRAY[e'code\n1']::bytea[], options => '{"id": "cod"}')"#;
    assert_eq!(graph.db.sqlstate(call), "22023");
}

#[test]
fn a_files_name_may_spell_its_type_in_words() {
    let graph = Importer::new();
    graph.fresh("node Order { name text }  node Item { name text }  node OrderItem { name text }");
    graph
        .files(&[("order_items.csv", "name\na\n"), ("orders.csv", "name\nb\n")], "{}")
        .has_nodes("Order b; OrderItem a");
}
