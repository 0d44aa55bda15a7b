//! Ecore metamodels.
//!
//! ```text
//! files, stored types, built-in packages ──tree──► Tree ──classifiers, features──► Schema, with notes
//! metamodel ──view──► View ──write──► text
//! ```

pub(crate) mod built_in;
mod classifiers;
pub(crate) mod datatypes;
mod features;
mod inheritance;
pub(crate) mod names;
mod notes;
mod package_notes;
pub(crate) mod packages;
mod part;
mod references;
mod resolve;
mod stored;
mod tree;
pub(crate) mod uri;
pub(crate) mod view;
pub(crate) mod write;
pub(crate) mod xml_names;

use gt_core::Result;
use gt_formats::xml::{Event, Reader};
use gt_formats::{Schema, Text, harmless};
use gt_lang::DeclaredTypes;
use part::Kind;
use resolve::Referent;
use rustc_hash::FxHashSet;
use tree::{Origin, Tree};
use uri::{ECORE, XML_TYPE};
use view::View;
use write::Scope;

/// The `source` of the annotation that holds gt's own declarations.
const ANNOTATION: &str = "urn:gt";
const EXTENDED_META_DATA: &str = "http:///org/eclipse/emf/ecore/util/ExtendedMetaData";

/// The declarations of one file for a graph without types, as `gt_define` takes them.
pub fn read(text: &Text, remark: &mut dyn FnMut(String)) -> Result<String> {
    read_into(&[text], &DeclaredTypes::default(), remark)
}

/// The declarations that add the files' packages to a graph's types, or bring them up to date.
pub fn read_into(
    files: &[&Text],
    stored: &DeclaredTypes,
    remark: &mut dyn FnMut(String),
) -> Result<String> {
    let (view, mut seen) = (View::new(stored, "graph"), FxHashSet::default());
    let mut tree = Tree::default();
    for text in files.iter().filter(|it| seen.insert(it.as_str())) {
        tree.add_file(text, Origin::User)?;
    }
    match embedded_source(&tree, &view, remark) {
        Some(source) => harmless(source.to_owned()),
        None => declarations(tree, &view, remark),
    }
}

/// The declarations of Ecore's own classes, if the models have objects of them and the graph lacks them.
pub fn classes_for_models(
    models: &[&Text],
    stored: &DeclaredTypes,
    remark: &mut dyn FnMut(String),
) -> Result<Option<String>> {
    let mut suspects = models.iter().filter(|it| it.as_str().contains(ECORE)).peekable();
    if suspects.peek().is_none() {
        return Ok(None);
    }
    let view = View::new(stored, "graph");
    // Types of the user's own may stand for them.
    let is_package = |ty| {
        view.class(ty).name == "EPackage"
            && (view.package(ty).key == ECORE || view.package(ty).is_own)
    };
    if stored.type_ids().any(is_package) || !suspects.any(|it| uses_ecore(it)) {
        return Ok(None);
    }
    let mut tree = Tree::default();
    tree.add_file(built_in::file(ECORE, &["EPackage"]), Origin::BuiltIn)?;
    declarations(tree, &view, remark).map(Some)
}

/// The reader of the model reports what is wrong with its XML.
fn uses_ecore(model: &Text) -> bool {
    let mut reader = Reader::new(model);
    while let Ok(Some(event)) = reader.event() {
        let Event::Start(tag) = event else { continue };
        let types = tag.attributes.iter().filter(|it| it.0.ends_with(":type")).map(|it| &*it.1);
        let is_ecore = |name: &str| {
            let (prefix, class) = name.split_once(':').unwrap_or(("", name));
            reader.namespace(prefix) == Some(ECORE) && built_in::has_class(ECORE, class)
        };
        if types.chain([tag.name]).any(is_ecore) {
            return true;
        }
    }
    false
}

/// gt's own declarations describe a whole graph, so they hold only where no other package is.
fn embedded_source<'t>(
    tree: &'t Tree,
    view: &View,
    remark: &mut dyn FnMut(String),
) -> Option<&'t str> {
    let (file, source) =
        (0..tree.files.len()).find_map(|it| Some((it, tree.detail(it, "source")?)))?;
    let mut others = view.packages.iter().filter(|it| !it.is_own && !it.is_built_in);
    let reason = if tree.detail(file, "digest") != Some(&tree.digest(file)) {
        "the classes have changed since gt wrote them"
    } else if tree.files.len() > 1 || others.any(|it| !tree.by_key.contains_key(&it.key)) {
        "the file that gt wrote is not the graph's only metamodel"
    } else {
        let names = FxHashSet::from_iter(tree.all(Kind::Class).map(|it| tree.parts[it].name()));
        let replaced = view.classes.iter().filter(|it| it.is_written && names.contains(&*it.name));
        for class in replaced.filter(|it| view.packages[it.package].is_own) {
            remark(format!(
                "the file replaces the type \"{}\", which is from no package",
                class.name
            ));
        }
        return Some(source);
    };
    remark(format!("{reason}, so its annotation is ignored"));
    None
}

fn declarations(tree: Tree, view: &View, remark: &mut dyn FnMut(String)) -> Result<String> {
    let stored = write::write(view, &Scope { is_internal: true, ..Scope::all(view) }, &[])?;
    let (stored, mut tree) = (Text::new(&stored), tree);
    tree.add_file(&stored, Origin::Stored)?;
    for namespace in [ECORE, XML_TYPE] {
        let needed = missing_classes(&tree, namespace)?;
        if !needed.is_empty() {
            let file = built_in::file(namespace, &needed);
            tree.add_file(file, Origin::BuiltIn)?;
        }
    }
    tree.find_predecessors(view, remark)?;
    Ok(classifiers::schema(&tree, view, remark)?.source())
}

/// The classes of a built-in package that the files need, and the tree lacks.
fn missing_classes<'t>(tree: &'t Tree, namespace: &str) -> Result<Vec<&'t str>> {
    let mut referents = Vec::new();
    for class in tree.all_new(Kind::Class) {
        referents.extend(tree.referents(class, "eSuperTypes")?);
    }
    for reference in tree.all_new(Kind::Reference).filter(|&it| features::is_kept(tree, it)) {
        referents.extend(tree.type_of(reference)?);
    }
    let missing = |referent| match referent {
        Referent::BuiltIn(found, name)
            if found == namespace && built_in::has_class(namespace, name) =>
        {
            Some(name)
        }
        _ => None,
    };
    Ok(referents.into_iter().filter_map(missing).collect())
}

/// All of a graph's types. Embeds the declarations, unless the classes alone give them back.
pub fn write(metamodel: &DeclaredTypes, graph_name: &str) -> Result<String> {
    let view = View::new(metamodel, graph_name);
    let mut scope = Scope::all(&view);
    if view.packages.iter().any(|it| !it.is_built_in) {
        scope.packages = view.packages.iter().map(|it| !it.is_built_in).collect();
    }
    let plain = write::write(&view, &scope, &[])?;
    let (text, source) = (Text::new(&plain), Schema::of(metamodel).source());
    let is_enough = view.is_from_ecore
        && read(&text, &mut drop).is_ok_and(|again| sorted_lines(&again) == sorted_lines(&source));
    if is_enough {
        return Ok(plain.clone());
    }
    let mut tree = Tree::default();
    tree.add_file(&text, Origin::User)?;
    write::write(&view, &scope, &[("source", &source), ("digest", &tree.digest(0))])
}

/// Without the names of files, which an export does not carry.
fn sorted_lines(source: &str) -> Vec<&str> {
    let lines =
        source.lines().filter(|line| !line.is_empty() && !line.starts_with("-- ecore file "));
    let mut lines: Vec<_> = lines.collect();
    lines.sort_unstable();
    lines
}
