//! Changing a metamodel that holds data.

use gt_tests::on_both_engines;

use super::fixtures::{call, dump, load_school, refused, run, school};

#[test]
fn types_and_attributes_are_added_around_the_data() {
    on_both_engines(|db| {
        load_school(db);
        assert_eq!(db.count("gt_match('Passed')"), 2);
        db.define(
            "abstract node Person { name text not null, email text unique, age int default 20 }
             node Tutor extends Student { hours int }
             edge helps: Tutor -> Student
             edge takes: Student -> Course { grade int, late boolean }
             rule Hire { match (s:Student {name: 'Ann'}) create (:Tutor {name: 'Eve'})-[:helps]->(s) }",
        );
        assert_eq!(run(db, "Hire")["steps"], 1);
        let students = db.rows("SELECT name, age FROM student ORDER BY name");
        assert_eq!(students, ["Ann|20", "Bob|20", "Eve|20"]);
        assert_eq!(db.rows("SELECT grade, late FROM takes ORDER BY id"), ["2|", "4|"]);
        assert_eq!((db.count("person"), db.count("gt_match('Passed')")), (5, 2));
    });
}

#[test]
fn a_new_enum_value_is_usable_in_the_same_transaction() {
    on_both_engines(|db| {
        load_school(db);
        db.run("BEGIN");
        db.define(
            "enum Level { LOW, HIGH, TOP }
             rule Promote { match (c:Course {level: 'HIGH'}) set c.level = 'TOP' }",
        );
        assert_eq!(run(db, "Promote*")["steps"], 1);
        db.run("INSERT INTO course VALUES (20, 'Rewriting', 'TOP'); COMMIT");
        assert_eq!(db.count("course WHERE level = 'TOP'"), 2);
    });
}

#[test]
fn a_change_that_would_lose_data_is_refused() {
    let db = school();
    let before = dump(&db, "public");
    for (source, subject) in [
        ("node Course { level Level }", "title"),
        ("node Course { title int, level Level }", "title"),
        ("node Course { title text, level Level, room text not null }", "room"),
        ("enum Level { LOW }", "Level"),
        ("node Student extends Person { semester int default 1 }", "Student"),
        ("edge advisor: Student -> one Course", "advisor"),
        ("edge takes: one Student -> Course { grade int }", "takes"),
    ] {
        refused(&db, &call("gt_define", source), subject);
        assert_eq!(dump(&db, "public"), before, "{source}");
    }
}

#[test]
fn a_change_that_would_break_a_stored_definition_is_refused() {
    let db = school();
    refused(&db, &call("gt_define", "rule Enrol { match (s:Student) }"), "grade");
    assert_eq!(run(&db, "EnrolAll")["steps"], 2);
}
