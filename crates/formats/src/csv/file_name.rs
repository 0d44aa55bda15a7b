//! The type that a table's file is named after, as in `Person.csv` or `shop-sells_0.csv`.

use gt_lang::DeclaredTypes;

use crate::infer::names::is_plural;

/// These say only that the file holds nodes or edges.
const GENERAL_WORDS: [&str; 12] = [
    "node",
    "nodes",
    "nodelist",
    "vertices",
    "edge",
    "edges",
    "edgelist",
    "links",
    "rels",
    "relationships",
    "part",
    "data",
];

/// Of a file's name, since every run of them is tried.
const MOST_WORDS: usize = 20;

fn stem(path: &str) -> &str {
    let file = path.rsplit(['/', '\\']).next().unwrap_or(path);
    file.rsplit_once('.').map_or(file, |it| it.0)
}

fn words(name: &str) -> Vec<String> {
    name.split(|c: char| !c.is_alphanumeric())
        .filter(|it| !it.is_empty())
        .map(str::to_lowercase)
        .collect()
}

/// The longest name of a node type, or of an edge type, that stands in the file's name.
pub fn declared_type<'m>(
    path: &str,
    metamodel: &'m DeclaredTypes,
    is_edge: bool,
) -> Option<&'m str> {
    let mut in_file = words(stem(path));
    in_file.truncate(MOST_WORDS);
    let names = metamodel
        .types
        .iter()
        .filter(|it| it.edge.is_some() == is_edge)
        .map(|it| it.name.spelled.as_str());
    let stands_there = |name: &&str| {
        let own = words(name).concat();
        let runs = (1..=in_file.len()).flat_map(|length| in_file.windows(length));
        !own.is_empty() && runs.map(|it| it.concat()).any(|it| it == own || is_plural(&it, &own))
    };
    names.filter(stands_there).max_by_key(|it| it.len())
}

/// A name for an inferred type: the last word, apart from the numbers of a part file.
pub fn new_type(path: &str) -> Option<&str> {
    let mut name = stem(path);
    while let Some((rest, _)) =
        name.rsplit_once(['_', '-', '.']).filter(|it| it.1.bytes().all(|it| it.is_ascii_digit()))
    {
        name = rest;
    }
    let is_general = |word: &String| {
        GENERAL_WORDS.contains(&word.trim_end_matches(|c: char| c.is_ascii_digit()))
    };
    let last = name.rsplit(|c: char| !c.is_alphanumeric() && c != '_').find(|it| !it.is_empty())?;
    Some(last).filter(|it| gt_lang::is_word(it) && !words(it).iter().any(is_general))
}
