//! First inputs for each target, from the project's examples, manual and tests.

use std::collections::BTreeSet;
use std::fs;

use gt_formats::{Format, GraphFormat, Text};
use proc_macro2::{TokenStream, TokenTree};

use crate::SEPARATOR;

pub type Seeds = BTreeSet<String>;

const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");
const LANGUAGE_DATA: &str = "crates/lang/tests/language/data";

pub fn source() -> Seeds {
    let mut seeds = Seeds::from_iter(read("examples/*/*.gt"));
    seeds.extend(read(&format!("{LANGUAGE_DATA}/*.gt")));
    seeds.extend(cases("wrong*.txt"));
    seeds.extend(manual_blocks(&["gt", "json"]));
    seeds.extend(literals("crates/lang/tests/**/*.rs"));
    seeds.extend(literals("crates/ddl/tests/**/*.rs").filter(|it| it.contains("node ")));
    seeds
}

pub fn body() -> Seeds {
    let query = |it| format!("match (p:Person), (q:Person), (c:Course) return {it}");
    let mut seeds: Seeds = cases("expressions.txt").map(query).collect();
    for source in source() {
        let declarations = source.split_inclusive("\n}");
        let bodies = declarations.filter_map(|it| it.split_once('{')?.1.rsplit_once('}'));
        seeds.extend(bodies.map(|(body, _)| body.to_owned()));
    }
    seeds.extend(literals("crates/lang/tests/**/*.rs"));
    seeds.extend([
        join("Enrol", r#"{"mark": 1.5, "s": 1, "c": ["Course", 2]}"#),
        join("match (s:Slot), (p:Person {tags: t}) return n", r#"{"t": ["a"], "n": {"a": null}}"#),
    ]);
    seeds
}

pub fn emf_import() -> Seeds {
    let sets = [
        "roads.ecore rails.ecore",
        "roads.ecore roads.ecore",
        "roads.ecore east.xmi west.xmi",
        "roads.ecore east.xmi north.xmi",
        "roads.ecore rails.ecore east.xmi lines.xmi",
        "roads.ecore marks.ecore east.xmi marks.xmi",
        "pets.ecore owners.ecore pets.xmi owners.xmi",
        "pets.ecore owners.ecore owners.xmi pets.xmi",
        "units.ecore parts.ecore parts.ecore",
        "library.ecore library.xml",
        "library.ecore library.ecore",
    ];
    let file = |name| read(&format!("crates/emf/tests/files/{name}")).collect::<String>();
    let joined =
        |set: &str| set.split(' ').map(|it| file(it.to_owned())).reduce(|a, b| join(&a, &b));
    sets.into_iter().filter_map(joined).chain(read("crates/emf/tests/*/*.ecore")).collect()
}

/// Each module, and each of its rules alone, since a whole module is longer than an input may be.
pub fn henshin_import() -> Seeds {
    let mut seeds = Seeds::new();
    for module in read("crates/henshin/tests/modules/*.henshin") {
        let units = module.split("<units ").skip(1).map(|it| it.replace("</henshin:Module>", ""));
        let (rules, others): (Vec<_>, Vec<_>) = units.partition(|it| it.contains("henshin:Rule"));
        let alone = |units: &[String]| format!("<Module><units {}</Module>", units.join("<units "));
        seeds.extend(rules.chunks(1).map(alone));
        for unit in others {
            let is_called = |it: &&String| it.split('"').nth(3).is_some_and(|id| unit.contains(id));
            seeds.insert(alone(&Vec::from_iter(
                rules.iter().filter(is_called).chain([&unit]).cloned(),
            )));
        }
        seeds.insert(module);
    }
    seeds
}

pub fn import() -> Seeds {
    let files = Vec::from_iter(typed_import());
    let tables = Vec::from_iter(files.iter().filter(|it| is_in(it, GraphFormat::Csv)));
    let options = [
        r#"{"header": false, "nulls": ["NA"], "date_order": "dmy"}"#,
        r#"{"source": 2, "target": 1}"#,
        r#"{"id": "name", "separator": ","}"#,
    ];
    let pairs = tables.iter().zip(tables.iter().rev()).map(|(first, second)| join(first, second));
    let with_options =
        tables.iter().zip(options.iter().cycle()).map(|(table, options)| join(options, table));
    pairs.chain(with_options).chain(files.clone()).collect()
}

pub fn in_format(format: GraphFormat) -> Seeds {
    import()
        .into_iter()
        .filter(|seed| seed.rsplit(char::from(SEPARATOR)).take(1).any(|it| is_in(it, format)))
        .collect()
}

fn is_in(file: &str, format: GraphFormat) -> bool {
    Format::of(&Text::new(file)) == Ok(Format::Graph(format))
}

pub fn typed_import() -> Seeds {
    let tests = ["crates/formats/tests/**/*.rs", "tests/client/tests/suite/contract/files/*.rs"];
    let is_file =
        |it: &String| it.starts_with(['<', '{', '[']) || it.contains('\n') || it.contains("graph ");
    let mut seeds: Seeds = tests.into_iter().flat_map(literals).filter(is_file).collect();
    seeds.extend(read("fuzz/seeds/*"));
    seeds
}

fn join(first: &str, second: &str) -> String {
    format!("{first}{}{second}", char::from(SEPARATOR))
}

fn read(pattern: &str) -> impl Iterator<Item = String> + use<> {
    let paths = glob::glob(&format!("{}/{pattern}", glob::Pattern::escape(ROOT))).unwrap();
    let texts: Vec<_> = paths.map(|path| fs::read_to_string(path.unwrap()).unwrap()).collect();
    assert!(!texts.is_empty(), "no file matches {pattern}");
    texts.into_iter()
}

/// The lines of data files, in which `⏎` stands for a line break.
fn cases(files: &str) -> impl Iterator<Item = String> {
    let text: String = read(&format!("{LANGUAGE_DATA}/{files}")).collect();
    let lines = text.lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
    lines.map(|line| line.replace('⏎', "\n")).collect::<Vec<_>>().into_iter()
}

fn manual_blocks(languages: &[&str]) -> Vec<String> {
    let manual: String = read("docs/*.md").collect();
    let queries = manual.split("```").filter_map(|query| query.split_once('\n'));
    queries.filter(|(language, _)| languages.contains(language)).map(|it| it.1.to_owned()).collect()
}

/// The string literals of Rust files.
fn literals(pattern: &str) -> impl Iterator<Item = String> {
    read(pattern).flat_map(|code| strings_in(code.parse().unwrap()))
}

fn strings_in(tokens: TokenStream) -> Vec<String> {
    let strings = |token| match token {
        TokenTree::Group(group) => strings_in(group.stream()),
        TokenTree::Literal(literal) => match syn::Lit::new(literal) {
            syn::Lit::Str(string) => vec![string.value()],
            _ => Vec::new(),
        },
        _ => Vec::new(),
    };
    tokens.into_iter().flat_map(strings).collect()
}
