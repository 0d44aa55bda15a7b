//! Ecore metamodels.
//!
//! ```text
//! text ──tree──► Tree ──classifiers, features──► Schema, with notes in its comments
//! metamodel ──view──► View ──write──► text
//! ```

mod classifiers;
mod datatypes;
mod features;
mod names;
mod notes;
mod tree;
pub(crate) mod uri;
pub(crate) mod view;
mod write;

use gt_core::Result;
use gt_formats::{Schema, Text, harmless};
use gt_lang::DeclaredTypes;
use tree::Tree;

/// The `source` of the annotation that holds gt's own declarations.
const ANNOTATION: &str = "urn:gt";

/// The declarations, as `gt_define` takes them.
pub fn read(text: &Text, remark: &mut dyn FnMut(String)) -> Result<String> {
    let tree = Tree::parse(text)?;
    if let Some(source) = tree.detail("source") {
        if tree.detail("digest") == Some(&tree.digest()) {
            return harmless(source.to_owned());
        }
        remark("the classes have changed since gt wrote them, so its annotation is ignored".into());
    }
    Ok(classifiers::schema(&tree, remark)?.source())
}

/// Embeds the declarations, unless the classes alone give them back.
pub fn write(metamodel: &DeclaredTypes, graph_name: &str) -> Result<String> {
    let view = view::View::new(metamodel, graph_name);
    let plain = write::write(&view, &[])?;
    let text = Text::new(&plain);
    let tree = Tree::parse(&text)?;
    let source = Schema::of(metamodel).source();
    let is_enough = view.is_from_ecore
        && classifiers::schema(&tree, &mut drop)
            .is_ok_and(|again| sorted_lines(&again.source()) == sorted_lines(&source));
    match is_enough {
        true => Ok(plain.clone()),
        false => write::write(&view, &[("source", &source), ("digest", &tree.digest())]),
    }
}

fn sorted_lines(source: &str) -> Vec<&str> {
    let mut lines: Vec<_> = source.lines().filter(|line| !line.is_empty()).collect();
    lines.sort_unstable();
    lines
}
