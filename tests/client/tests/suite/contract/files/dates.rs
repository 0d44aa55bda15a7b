//! No setting of the session decides what a date in a file means.

use super::importer::Importer;

const TYPES: &str =
    "node Fair { held date, seen timestamp, days date[], open daterange, due public.day }";
const HELD: &str = "SELECT string_agg(to_char(held, 'YYYY-MM-DD'), ' ' ORDER BY id) FROM fair";

/// The same dates in each format.
fn files(dates: &[&str]) -> [String; 5] {
    let each = |part: &dyn Fn(usize, &str) -> String, between| {
        Vec::from_iter((1..).zip(dates).map(|(id, date)| part(id, date))).join(between)
    };
    [
        format!("id,held\n{}", each(&|id, date| format!("{id},{date}"), "\n")),
        format!(
            r#"{{"nodes": [{}]}}"#,
            each(&|id, date| format!(r#"{{"id": {id}, "attrs": {{"held": "{date}"}}}}"#), ",")
        ),
        format!(
            "<graphml><graph>{}</graph></graphml>",
            each(
                &|id, date| format!(r#"<node id="{id}"><data key="held">{date}</data></node>"#),
                ""
            )
        ),
        format!(
            "<gxl><graph>{}</graph></gxl>",
            each(
                &|id, date| format!(
                    r#"<node id="{id}"><attr name="held"><string>{date}</string></attr></node>"#
                ),
                ""
            )
        ),
        format!("graph {{ {} }}", each(&|id, date| format!(r#"{id} [held="{date}"]"#), ";")),
    ]
}

#[test]
fn the_file_or_the_option_tells_the_order() {
    let graph = Importer::new();
    graph.db.run("CREATE DOMAIN day AS date");
    for style in ["MDY", "DMY"] {
        graph.db.run(&format!("SET DateStyle = 'ISO, {style}'"));
        for file in files(&["03/04/2024"]) {
            graph.fresh(TYPES).refuses("", &file, "", "date_order");
            graph.with("", &file, r#"{"date_order": "dmy"}"#).gives(HELD, "2024-04-03");
        }
        for file in files(&["03/04/2024", "04/13/2024"]) {
            graph.fresh(TYPES).refuses("", &file, r#"{"date_order": "dmy"}"#, "is not a date");
            graph.notices();
            graph.fresh(TYPES).file(&file).gives(HELD, "2024-03-04 2024-04-13");
        }
        for file in files(&["24/03/04"]) {
            graph
                .fresh(TYPES)
                .with("", &file, r#"{"date_order": "ymd"}"#)
                .gives(HELD, "2024-03-04");
        }
    }
}

#[test]
fn dates_inside_other_values_follow_the_same_rule() {
    let graph = Importer::new();
    graph.db.run("CREATE DOMAIN day AS date; SET DateStyle = 'ISO, MDY'");
    for (name, value, expected) in [
        ("seen", r#""03/04/2024 10:11:12""#, "2024-04-03 10:11:12"),
        ("days", r#"["03/04/2024"]"#, "{2024-04-03}"),
        ("open", r#""[03/04/2024,05/06/2024)""#, "[2024-04-03,2024-06-05)"),
        ("due", r#""3-4-2024""#, "2024-04-03"),
    ] {
        let file = format!(r#"{{"nodes": [{{"attrs": {{"{name}": {value}}}}}]}}"#);
        graph.fresh(TYPES).refuses("", &file, "", "may be 2024-04-03 or 2024-03-04");
        graph
            .with("", &file, r#"{"date_order": "dmy"}"#)
            .gives(&format!("SELECT {name} FROM fair"), expected);
    }
}
