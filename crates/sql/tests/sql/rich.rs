//! Edges at edges, edge subtypes, undirected edges, roles, containment and wildcards.

use gt_sql::mapping::EndMapping;

use crate::fixture::{Fixture, columns};
use crate::server::{matches, run};

const CAMPUS: &str = "
    abstract node Person { Name text }
    node Student extends Person { semester int }
    node Professor extends Person
    node Course
    edge takes: Student -> [1..*] Course { grade int }
    edge witnessed: Person -> takes
    unique edge knows: [0..2] Person <-> [0..2] Person
    edge mentors extends knows: Professor <-> Student
    ordered edge agenda: Course -> Course opposite listed
    containment edge holds: Course -> Course
    containment edge files: Course -> takes
    relation Exam (candidate: Student, examiners: [1..*] Professor)";

const DATA: &str = "
    CREATE TEMP TABLE person (id bigint, name text);
    CREATE TEMP TABLE student_own (id bigint, semester int);
    CREATE TEMP TABLE professor_own (id bigint);
    CREATE TEMP TABLE course (id bigint);
    CREATE TEMP TABLE exam (id bigint, candidate bigint);
    CREATE TEMP TABLE knows (id bigint, src bigint, trg bigint);
    CREATE TEMP TABLE takes (LIKE knows, grade int);
    CREATE TEMP TABLE agenda (LIKE knows, position int);
    CREATE TEMP TABLE witnessed (LIKE knows);
    CREATE TEMP TABLE mentors_own (LIKE knows);
    CREATE TEMP TABLE holds (LIKE knows);
    CREATE TEMP TABLE files (LIKE knows);
    CREATE TEMP TABLE examiners (LIKE knows);
    INSERT INTO person VALUES (1, 'a'), (2, 'b'), (3, NULL);
    INSERT INTO student_own VALUES (1, 7), (2, 8);
    INSERT INTO professor_own VALUES (3);
    INSERT INTO course VALUES (1), (5), (6);
    INSERT INTO takes VALUES (10, 1, 5, 2), (11, 2, 5, 3);
    INSERT INTO witnessed VALUES (20, 3, 10), (21, 2, 11);
    INSERT INTO knows VALUES (30, 1, 1), (31, 3, 2);
    INSERT INTO mentors_own VALUES (31, 3, 2);
    INSERT INTO agenda VALUES (40, 5, 6, 1);
    INSERT INTO holds VALUES (50, 5, 6);
    INSERT INTO files VALUES (51, 6, 10);
    INSERT INTO exam VALUES (60, 1);
    INSERT INTO examiners VALUES (61, 60, 3)";

fn campus(rule: &str) -> Fixture {
    let mut fixture = Fixture::new(CAMPUS, rule);
    fixture.mapping.types.iter_mut().for_each(|ty| ty.table.schema = "pg_temp".into());
    let end = |name| EndMapping {
        columns: columns(&[(name, "bigint")]),
        referenced: Vec::new(),
        is_enforced: true,
    };
    fixture.table("examiners").table.name = "examiners".into();
    let role = fixture.table("candidate");
    (role.table.name, role.is_column) = ("exam".into(), true);
    role.ends = Some(["id", "candidate"].map(end));
    fixture
}

#[track_caller]
fn gives(body: &str, expected: &str) {
    assert_eq!(matches(DATA, &campus(&format!("pattern P {{ {body} }}"))), expected, "{body}");
}

fn rows(changes: &str, queries: &[String]) -> Vec<String> {
    let output = run(&format!("{DATA}; {changes}; {};", queries.join(";\n")));
    let mut rows: Vec<_> = output.lines().map(str::to_owned).collect();
    rows.sort();
    rows
}

#[test]
fn an_edge_may_stand_at_the_end_of_another() {
    gives("match (a)-[t:takes]->(c), (p)-[:witnessed]->(t) return a, t, p", "1,10,3");
    gives("match (p)-[:witnessed]->(t), (p)-[t:takes]->(c) return p, t", "2,11");
    gives("match (p)-[:witnessed]->(t) return p, t.grade as g", "2,3 3,2");
    gives("match (a)-[t:takes]->(c) forbid ()-[:files]->(t) return t", "11");
    gives("match ()-[:files]->(t) where exists { (a)-[t:takes]->() where a.semester = 7 }", "10");
    gives("match ()-[:files]->(t), ()-[:witnessed]->(u) return t, u", "10,11");
}

#[test]
fn undirected_edges_match_both_ways_and_subtypes_once() {
    gives("match homomorphic (a)-[e:knows]->(b)", "1,30,1 2,31,3 3,31,2");
    gives("match homomorphic (a)-[e:mentors|knows]-(b)", "1,30,1 2,31,3 3,31,2");
    gives("match (a)-[e:mentors]->(b)", "2,31,3 3,31,2");
    gives("match (a:Student)-[e:knows]-(b) return b, type(e) as t", "3,mentors");
    gives("match (a)-[e:knows]-(b) where exists { (a:Professor)-[e:mentors]-(b) }", "3,31,2");
    gives("match (a)-[e:listed]->(b)", "6,40,5");
}

#[test]
fn roles_are_edges() {
    gives("match (p)<-[:examiners]-(e:Exam)-[:candidate]->(s)", "3,60,1");
}

#[test]
fn wildcards_show_their_types() {
    gives("match (x:_) where id(x) = 1", "1,Course 1,Student");
    gives(
        "match (x:Exam)-[e:_]->(y:_) return e, y",
        "60,candidate,1,Student 61,examiners,3,Professor",
    );
    gives("match (x:Professor)-[e:_]->(y:Person) return e", "31,mentors");
    gives(
        "match (x:Professor)-[e:_]->(y:_) return e, y",
        "20,witnessed,10,takes 31,mentors,2,Student",
    );
    gives("match (x:_) forbid (x)-[:_]-(:_)", "1,Course");
}

#[test]
fn every_view_of_a_rule_shows_a_wildcard_with_its_type() {
    let fixture = campus("rule R { match (x:_) where id(x) = 1 forbid (x)-[:takes]->() delete x }");
    let views = fixture.view_queries();
    assert_eq!(rows("", &[views[1].1.clone()]), ["1,Course", "1,Student"]);
    assert_eq!(rows("", &[views[2].1.clone()]), ["1,Student", "2,Student"]);
}

#[test]
fn each_element_is_listed_once() {
    let listed = rows("", &campus("").survey().element_queries().unwrap());
    assert_eq!(listed.len(), 18);
    for row in [
        r#"node,Student,1,,,,,,,{"Name": "a", "semester": 7}"#,
        r#"node,Course,6,Course,5,,,,,{}"#,
        r#"edge,takes,10,Course,6,Student,1,Course,5,{"grade": 2}"#,
        r#"edge,witnessed,20,,,Professor,3,takes,10,{}"#,
        r#"edge,mentors,31,,,Professor,3,Student,2,{}"#,
        r#"edge,candidate,60,,,Exam,60,Student,1,{}"#,
        r#"relation,Exam,60,,,,,,,{}"#,
    ] {
        assert!(listed.iter().any(|it| it == row), "{row} is not in {listed:#?}");
    }
}

#[test]
fn an_element_may_have_more_attributes_than_a_function_has_arguments() {
    let attributes: Vec<_> = (0..120).map(|number| format!("a{number} int")).collect();
    let attributes = attributes.join(", ");
    let mut fixture = Fixture::new(&format!("node Wide {{ {attributes} }}"), "");
    fixture.table("wide").table.schema = "pg_temp".into();
    let query = fixture.survey().element_queries().unwrap().remove(0);
    let table = format!(
        "CREATE TEMP TABLE wide AS SELECT 1 AS id, {}",
        attributes.replace(" int", "").replace('a', "0 AS a")
    );
    assert_eq!(run(&format!("{table}; {query};")).matches(": 0").count(), 120);
}

#[test]
fn validation_reports_each_kind_of_problem() {
    let queries = campus("").survey().validation_queries().unwrap();
    let reports = |changes: &str, expected: &[&str]| assert_eq!(rows(changes, &queries), expected);
    reports("", &[]);
    reports(
        "DELETE FROM examiners",
        &[r#"Exam,60,has 0 participants in role "examiners", but must have at least 1"#],
    );
    reports(
        "INSERT INTO knows VALUES (32, 2, 1), (33, 1, 3)",
        &[r#"Student,1,has 3 "knows" edges, but must have at most 2"#],
    );
    reports(
        "INSERT INTO knows VALUES (32, 2, 3)",
        &[
            r#"knows,32,has a parallel edge, but "knows" is unique"#,
            r#"mentors,31,has a parallel edge, but "knows" is unique"#,
        ],
    );
    reports("INSERT INTO person VALUES (4)", &["Person,4,its most specific type is abstract"]);
    reports(
        "INSERT INTO professor_own VALUES (1)",
        &[
            "Professor,1,is in the tables of Person, Student, Professor, which is not one type with its supertypes",
        ],
    );
    reports(
        "INSERT INTO witnessed VALUES (22, 1, 9)",
        &["witnessed,22,its target, takes 9, does not exist"],
    );
    reports(
        "INSERT INTO agenda VALUES (41, 5, 1, 1), (42, 6, 1, 1)",
        &[
            "agenda,40,has the same position as another edge of its source",
            "agenda,41,has the same position as another edge of its source",
        ],
    );
    reports("INSERT INTO files VALUES (52, 5, 10)", &["takes,10,has 2 containers"]);
    reports(
        "INSERT INTO holds VALUES (52, 6, 5), (53, 6, 1)",
        &[
            "Course,5,contains itself, through a containment cycle",
            "Course,6,contains itself, through a containment cycle",
        ],
    );
}
