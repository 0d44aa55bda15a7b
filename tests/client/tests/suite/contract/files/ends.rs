//! How the edges of one table find the nodes of another.

use super::importer::Importer;

const STOPS: &str = "node Stop { code int unique, name text }  edge link: Stop -> Stop";
const PLACES: &str =
    "abstract node Place { name text }  node City extends Place  node Country extends Place
    edge lies_in: City -> Country  edge near: Place -> Place";

#[test]
fn an_id_that_gt_made_up_is_no_end() {
    let graph = Importer::new();
    graph
        .fresh(STOPS)
        .rows("Stop", "code,name\n3,Ely\n1,Ayr\n2,Rye\n")
        .rows("link", "src,trg\n3,1\n");
    graph.has_edges("link Ely>Ayr").said("values of its attribute \"code\"");

    graph
        .fresh("node Stop { code int, name text }  edge link: Stop -> Stop")
        .rows("Stop", "code,name\n3,Ely\n1,Ayr\n2,Rye\n");
    graph.refuses("link", "src,trg\n3,1\n", "", "line 2: the end \"3\" is an id that gt gave");
    graph.with("link", "src,trg\n3,1\n", r#"{"id": "code"}"#).has_edges("link Ely>Ayr");
    graph.with("link", "src,trg\n3,1\n", r#"{"id": "id"}"#).has_edges("link Ely>Ayr; link Rye>Ely");

    graph.fresh("").file(r#"<graphml><graph><node id="a"/><node id="b"/><edge source="a" target="b"/></graph></graphml>"#);
    graph
        .refuses("Edge", "src,trg\n2,1\n", "", "is an id that gt gave")
        .rows("Edge", "src,trg\nb,a\n");
    graph.has_edges("Edge a>b; Edge b>a");
}

#[test]
fn an_id_that_a_file_gave_wins_over_a_unique_attribute() {
    let graph = Importer::new();
    graph
        .fresh(STOPS)
        .rows("Stop", "id,code,name\n1,3,Ely\n2,1,Ayr\n3,2,Rye\n")
        .rows("link", "src,trg\n3,1\n");
    graph.has_edges("link Rye>Ely");
    assert_eq!(graph.notices(), [""; 0]);
}

#[test]
fn nodes_from_plain_sql_are_found_by_id_unless_that_is_in_doubt() {
    let graph = Importer::new();
    graph
        .fresh(STOPS)
        .db
        .run("INSERT INTO stop (code, name) VALUES (3, 'Ely'), (1, 'Ayr'), (20, 'Rye')");
    graph.refuses("link", "src,trg\n3,1\n", "", "may be ids or values of \"code\"");
    graph
        .rows("link", "src,trg\n1,2\n")
        .rows("link", "src,trg\n20,3\n")
        .has_edges("link Ely>Ayr; link Rye>Ely");
}

#[test]
fn ids_that_a_file_gives_later_are_not_taken_for_made_up_ones() {
    let graph = Importer::new();
    graph.fresh("node Stop { name text }  edge link: Stop -> Stop").rows("Stop", "name\nA\nB\nC\n");
    graph.db.run("DELETE FROM stop WHERE id < 3");
    graph
        .rows("Stop", "id,name\n1,Ely\n2,Ayr\n")
        .rows("link", "src,trg\n1,2\n")
        .has_edges("link Ely>Ayr");
    graph.refuses("link", "src,trg\n1,3\n", "", "is an id that gt gave");
}

#[test]
fn ids_are_texts() {
    let graph = Importer::new();
    graph
        .fresh("node City { name text }  edge road: City -> City")
        .rows("City", ":ID,name\n\"007\",Ely\n\"7\",Ayr\nx,Rye\n");
    graph
        .rows("road", ":START_ID,:END_ID\n\"007\",\"7\"\nx,007\n")
        .has_edges("road Ely>Ayr; road Rye>Ely");
    graph.refuses(
        "road",
        ":START_ID,:END_ID\n07,7\n",
        "",
        "no element of type \"City\" has id \"07\"",
    );
}

#[test]
fn ids_may_repeat_from_type_to_type() {
    let graph = Importer::new();
    for (id, edges) in [
        (":ID($)", ":START_ID(City),:END_ID(Country)\n1,2\n"),
        (":ID($-ID)", ":START_ID(City-ID),:END_ID(Country-ID)\n1,2\n"),
        ("id", "start_id,start_vertex_type,end_id,end_vertex_type\n1,City,2,Country\n"),
        ("id", "City.id|Country.id\n1|2\n"),
        ("id", "CityId|CountryId\n1|2\n"),
    ] {
        graph
            .fresh(PLACES)
            .rows("City", &format!("{},name\n1,Ely\n2,Ayr\n", id.replace('$', "City")));
        let countries = format!("{},name\n1,Scotland\n2,England\n", id.replace('$', "Country"));
        graph.rows("Country", &countries).refuses("Country", &countries, "", "23505");
        graph.rows("lies_in", edges).rows("near", edges).rows("lies_in", "src,trg\n2,1\n");
        graph.has_edges("lies_in Ayr>Scotland; lies_in Ely>England; near Ely>England");
        graph.refuses("near", "src,trg\n1,2\n", "", "2 elements of type \"Place\" have id \"1\"");
    }
    graph.rows("lies_in", "country_id,city_id\n1,1\n").gives("SELECT count(*) FROM lies_in", "3");
}

#[test]
fn two_id_spaces_may_share_a_type() {
    let graph = Importer::new();
    graph
        .fresh(PLACES)
        .rows("City", ":ID(A),name\n1,Ely\n3,Rye\n")
        .rows("City", ":ID(B),name\n1,Ayr\n2,Deal\n");
    graph
        .rows("near", ":START_ID(B),:END_ID(A)\n1,1\n2,3\n")
        .has_edges("near Ayr>Ely; near Deal>Rye");
    graph.refuses("near", ":START_ID(A),:END_ID(B)\n2,1\n", "", "has id \"2\" in id space \"A\"");
}

#[test]
fn named_and_composite_ids() {
    let graph = Importer::new();
    let types = "node Seat { name text, line int, place int }  edge next: Seat -> Seat";
    graph
        .fresh(types)
        .rows("Seat", "name:ID,line\na,1\nb,2\n")
        .rows("next", ":START_ID,:END_ID\na,b\n")
        .has_edges("next a>b");
    let seats = "line:ID(S),place:ID(S),name\n1,23,a\n12,3,b\n4,5,c\n";
    graph
        .fresh(types)
        .rows("Seat", seats)
        .gives("SELECT line, place FROM seat WHERE name = 'b'", "12|3");
    graph.rows("next", ":START_ID(S),:START_ID(S),:END_ID(S),:END_ID(S)\n1,23,12,3\n");
    graph.rows("next", ":START_ID(S),:END_ID(S)\n45,45\n").has_edges("next a>b; next c>c");
    graph.refuses("next", ":START_ID(S),:END_ID(S)\n123,45\n", "", "2 elements");
    graph.fresh(types).with(
        "Seat",
        "line,place,name\n1,23,a\n12,3,b\n",
        r#"{"id": ["line", "place"]}"#,
    );
    graph
        .with("next", "a,b,c,d\n12,3,1,23\n", r#"{"source": ["a", "b"], "target": ["c", "d"]}"#)
        .has_edges("next b>a");
    graph.refuses(
        "Seat",
        "line:ID(A),place:ID(B)\n1,2\n",
        "",
        "several id columns, in different id spaces",
    );
}

#[test]
fn a_column_edge_ends_at_its_own_type() {
    let graph = Importer::new();
    graph.fresh("node Town { name text }  node Person { name text }  edge home: Person -> one Town as column");
    graph.rows("Town", "id,name\n1,Ely\n").rows("Person", "id,name,home\n1,Ann,1\n");
    graph.gives("SELECT id, home FROM person", "1|1");
}

#[test]
fn what_files_called_the_nodes_goes_with_the_graph() {
    let graph = Importer::new();
    graph
        .fresh("node City { name text }  edge road: City -> City")
        .rows("City", "id,name\na,Ely\nb,Ayr\n");
    graph.db.run("SELECT gt_copy_graph('g0', 'copy'); SELECT gt_drop_graph('g0'); SET search_path = copy, public");
    graph.gives("SELECT count(*) FROM pg_class WHERE relnamespace = 'g0'::regnamespace", "0");
    graph.rows("road", "src,trg\na,b\n").has_edges("road Ely>Ayr");
    graph.db.run("DELETE FROM city WHERE name = 'Ely'");
    graph
        .refuses("road", "src,trg\na,b\n", "", "no element")
        .rows("City", "id,name\na,Rye\n")
        .rows("road", "src,trg\na,b\n");
    graph.has_edges("road Rye>Ayr").db.run("SELECT gt_clear()");
    graph.gives("SELECT count(*) FROM gt_file_ids", "0");
}

#[test]
fn whoever_may_insert_can_import_in_several_steps() {
    let graph = Importer::new();
    let role = format!("{}_writer", graph.db.name());
    graph.fresh("node City { name text }  edge road: City -> City").db.run(&format!(
        "CREATE ROLE {role}; GRANT USAGE ON SCHEMA g0 TO {role}; GRANT ALL ON ALL TABLES IN SCHEMA g0 TO {role};
         GRANT ALL ON ALL SEQUENCES IN SCHEMA g0 TO {role}; SET ROLE {role}"
    ));
    graph
        .rows("City", "id,name\na,Ely\nb,Ayr\n")
        .rows("road", "src,trg\na,b\n")
        .has_edges("road Ely>Ayr");
    assert_eq!(graph.db.sqlstate("TABLE gt_file_ids"), "42501");
    graph.db.run(&format!("RESET ROLE; ALTER TABLE gt_file_ids OWNER TO {role}"));
    graph.refuses("City", "id,name\nc,Rye\n", "", "42P07");
    graph.db.run(&format!("RESET ROLE; DROP OWNED BY {role}; DROP ROLE {role}"));
}

#[test]
fn only_gts_own_table_of_file_ids_is_cleared_or_kept_from_adoption() {
    let graph = Importer::new();
    graph.fresh("node City { name text }").rows("City", "id,name\na,Ely\n");
    assert_eq!(graph.notices(), [""; 0]);
    graph.db.run("SELECT gt_adopt('g0', graph => 'g0')");
    assert!(!graph.notices().concat().contains("gt_file_ids"));
    graph.fresh("node City").db.run(
        "CREATE TABLE gt_file_ids AS SELECT 1 AS id; SELECT gt_clear(); SELECT gt_drop_graph('g1')",
    );
    graph.gives("TABLE gt_file_ids", "1");
}

#[test]
fn a_long_files_own_nodes_are_no_repeats() {
    let graph = Importer::new();
    let cities: String = (0..51_000).map(|it| format!("c{it},City\n")).collect();
    graph.fresh(
        "abstract node Place { file_id text }  node City extends Place  node Port extends Place",
    );
    graph
        .file(&format!(":ID(P),:LABEL\n{cities}p,Port\n"))
        .gives("SELECT count(*) FROM place", "51001");
}
