//! What a user is told about a wrong source.

use crate::{cases, extend};

#[test]
fn wrong_sources() {
    let report = cases(include_str!("data/wrong.txt")).map(|source| match extend(&source) {
        Ok(_) => panic!("accepted: {source}"),
        Err(error) => format!("> {source}\n{error}\n\n"),
    });
    insta::assert_snapshot!(report.collect::<String>());
}

#[test]
fn a_token_is_located_after_an_offset() {
    let text = "rule F {}\nrule G {\n\tmatch (é:A) where F(1) <~ 2 }";
    let caret = |token| gt_lang::locate(text, 10, token);
    let line = "\tmatch (é:A) where F(1) <~ 2 }";
    assert_eq!(caret(Some("f")), format!("line 3, column 20:\n{line}\n\t{}^", " ".repeat(18)));
    assert!(caret(Some("<~")).starts_with("line 3, column 25:"));
    assert_eq!(caret(Some("absent")), "line 2, column 1:\nrule G {\n^");
}
