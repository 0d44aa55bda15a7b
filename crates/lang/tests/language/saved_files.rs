//! Sources as editors and word processors save them.

use crate::define;

const SOURCE: &str = "-- Not attached.\n\n-- A person,\n-- or a firm.\nnode Person {\n  note text default 'a\nb', \
    height double precision\n} -- Trailing.\n/* Who\n * knows whom. */\nedge knows: Person -> Person\n";

fn as_saved(source: &str) -> [String; 5] {
    [
        format!("\u{feff}{source}"),
        source.replace('\n', "\r\n"),
        source.replace('\n', "\r"),
        source.replace(' ', "\u{a0}"),
        source.replace(' ', "\u{202f}"),
    ]
}

#[test]
fn marks_line_ends_and_spaces_change_no_definition() {
    let clean = define(&[], SOURCE).unwrap();
    for source in as_saved(SOURCE) {
        let saved = define(&[], &source).unwrap();
        assert_eq!(saved.definitions, clean.definitions);
        let comment = saved.model.metamodel.types[0].comment.as_deref();
        assert_eq!(comment, Some("A person,\nor a firm."));
    }
}

#[test]
fn errors_keep_their_place() {
    for source in ["node A\n\nedge e: A -> B\n", "node A\n\nnode B { a text default 'x }\n"] {
        let place = |source: &str| {
            let detail = define(&[], source).unwrap_err().detail.clone().unwrap();
            detail.lines().next().unwrap().to_owned()
        };
        assert!(place(source).starts_with("line 3,"));
        for saved in as_saved(source) {
            assert_eq!(place(&saved), place(source));
        }
    }
}

#[test]
fn strings_and_comments_keep_their_characters() {
    let source = "-- “So” → on.\nnode A { a text default '’\u{a0}\r–' }";
    assert_eq!(define(&[], source).unwrap().definitions[0].source, source);
}

#[test]
fn typographic_characters_are_named() {
    for (source, what, hint) in [
        ("node A { a text default ‘x’ }", "quote ‘ (U+2018)", "write ' instead"),
        ("node “A”", "quote “ (U+201C)", "write \" instead"),
        ("node A edge e: A→A", "arrow → (U+2192)", "write -> instead"),
        ("— A note.\nnode A", "dash — (U+2014)", "write - (or -- to start a comment) instead"),
    ] {
        let error = define(&[], source).unwrap_err();
        assert_eq!(error.message, format!("unexpected typographic {what}"));
        assert_eq!(error.hint.as_deref(), Some(hint));
    }
}
