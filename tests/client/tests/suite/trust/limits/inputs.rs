//! Long texts, and the graph that they speak of.

use gt_tests::{Connection, literal};

/// `count` copies of `template`, with `$` counting from 0 and `@` from 1.
pub fn numbered(count: usize, template: &str, separator: &str) -> String {
    let copy = |n: usize| template.replace('$', &n.to_string()).replace('@', &(n + 1).to_string());
    (0..count).map(copy).collect::<Vec<_>>().join(separator)
}

pub fn nested(depth: usize, open: &str, core: &str, close: &str) -> String {
    format!("{}{core}{}", open.repeat(depth), close.repeat(depth))
}

/// A call whose result stays on the server.
pub fn quiet(function: &str, text: &str) -> String {
    format!("SELECT count(*) FROM {function}({})", literal(text))
}

/// Three nodes in a ring.
pub fn load_ring(db: &Connection) {
    db.define("node N { v int } edge e: N -> N rule R { match (n:N) set n.v = 1 }");
    db.run(
        "INSERT INTO n VALUES (1, 1), (2, 2), (3, 3);
         INSERT INTO e VALUES (4, 1, 2), (5, 2, 3), (6, 3, 1)",
    );
}

pub fn graphml(content: &str) -> String {
    format!("<graphml><graph>{content}</graph></graphml>")
}

pub fn ecore(classifiers: &str) -> String {
    format!(
        r#"<ecore:EPackage xmlns:ecore="http://www.eclipse.org/emf/2002/Ecore"
             xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" name="p">{classifiers}</ecore:EPackage>"#
    )
}
