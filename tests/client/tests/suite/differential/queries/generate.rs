//! Random sources, from the grammar in `templates.txt`.
//!
//! | Notation | Meaning |
//! |---|---|
//! | `= name: a ; b` | a phrase with two forms, in which `%1` stands for the first argument |
//! | `== title -> POOL` | a template, up to the next. Its pattern or label joins the pool, if it names one |
//! | `@own` in a title | the template needs gt's own tables |
//! | `$name`, `$name(x, y)` | a random form of a phrase |
//! | `$(a ; b)` | one of these |
//! | `$POOL` | an earlier pattern or label of the case |
//! | `@` | a name that is new in the case |

use std::collections::BTreeMap;

use fastrand::Rng;

use super::graph::{Storage, pick};

const GRAMMAR: &str = include_str!("templates.txt");
/// The first templates fill the pools.
const FIXED: usize = 4;
const DRAWN: usize = 9;

pub struct Source {
    pub title: &'static str,
    pub text: String,
}

pub struct Generator<'a> {
    rng: &'a mut Rng,
    storage: Storage,
    pools: BTreeMap<&'static str, Vec<String>>,
}

/// Each template's title and text.
pub fn templates() -> Vec<(&'static str, &'static str)> {
    let split = |template: &'static str| {
        let (title, text) = template.split_once('\n').expect("a template has a text");
        (title, text.split("\n#").next().unwrap_or(text).trim())
    };
    GRAMMAR.split("\n== ").skip(1).map(split).collect()
}

impl<'a> Generator<'a> {
    pub fn new(rng: &'a mut Rng, storage: Storage) -> Self {
        Self { rng, storage, pools: BTreeMap::new() }
    }

    pub fn sources(&mut self) -> Vec<Source> {
        let mut templates = templates();
        templates.retain(|(title, _)| self.storage == Storage::Own || !title.contains("@own"));
        let source = |i: usize| {
            let (title, text) =
                if i < FIXED { templates[i] } else { pick(self.rng, &templates[FIXED..]) };
            let name = format!("p{i}");
            let text = self.expand(text).replace('@', &name);
            if let Some((_, pool)) = title.split_once(" -> ") {
                let is_label = ["DERIVED", "PRICED"].contains(&pool);
                self.pools.entry(pool).or_default().push(if is_label {
                    format!("d{name}")
                } else {
                    name
                });
            }
            Source { title, text }
        };
        (0..FIXED + DRAWN).map(source).collect()
    }

    pub fn expand(&mut self, text: &str) -> String {
        let Some((before, rest)) = text.split_once('$') else { return text.into() };
        let (name, rest) =
            rest.split_at(rest.find(|c: char| !c.is_alphabetic()).unwrap_or(rest.len()));
        let (chosen, rest) = if let Some(pool) = self.pools.get(name) {
            (pick(self.rng, pool), rest)
        } else if name.is_empty() {
            let (forms, rest) = enclosed(rest);
            (pick(self.rng, &split(forms, ';')).into(), rest)
        } else {
            self.phrase(name, rest)
        };
        format!("{before}{}{}", self.expand(&chosen), self.expand(rest))
    }

    /// A form of the phrase, and the text after its arguments.
    fn phrase<'t>(&mut self, name: &str, rest: &'t str) -> (String, &'t str) {
        if name == "sub" && self.storage != Storage::Own {
            return ("N".into(), rest);
        }
        let head = format!("= {name}:");
        let forms = GRAMMAR.lines().find_map(|line| line.strip_prefix(&head)).expect(name);
        let mut form = pick(self.rng, &split(forms, ';')).to_string();
        let (arguments, rest) = if forms.contains("%1") { enclosed(rest) } else { ("", rest) };
        for (i, argument) in split(arguments, ',').into_iter().enumerate() {
            form = form.replace(&format!("%{}", i + 1), &self.expand(argument));
        }
        (form, rest)
    }
}

/// The positions of a character outside all parentheses.
fn outermost(text: &str, wanted: char) -> impl Iterator<Item = usize> {
    let mut depth = 0;
    text.char_indices().filter_map(move |(at, c)| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        (depth == 0 && c == wanted).then_some(at)
    })
}

/// What the parentheses at the start hold, and what follows them.
fn enclosed(text: &str) -> (&str, &str) {
    let end = outermost(text, ')').next().expect(text);
    (&text[1..end], &text[end + 1..])
}

fn split(text: &str, separator: char) -> Vec<&str> {
    let mut start = 0;
    let ends = outermost(text, separator).chain([text.len()]);
    ends.map(|end| text[std::mem::replace(&mut start, end + 1)..end].trim()).collect()
}
