use gt_tests::on_both_engines;

use super::load_example;

const READERS: &str = "SELECT m ->> 'name', m -> 'readers' FROM gt_match('Readers') m";

#[test]
fn a_denial_beats_a_grant_through_nested_teams_and_folders() {
    on_both_engines(|db| {
        load_example(db, "permissions");
        let expected = [
            r#"bonuses|["Ada"]"#,
            r#"code|["Ada", "Ben", "Cy"]"#,
            r#"company|["Ada", "Ben"]"#,
            r#"salaries|["Ada"]"#,
        ];
        assert_eq!(db.rows(READERS), expected);

        // Once the teams form a ring, an engineer is a contractor too.
        db.run("INSERT INTO member_of (id, src, trg) VALUES (100, 4, 6)");
        assert_eq!(db.rows(READERS), ["bonuses|[]", expected[1], expected[2], "salaries|[]"]);
    });
}
