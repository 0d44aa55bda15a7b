//! Users' names as identifiers of Java and JPQL.

use std::collections::HashSet;

/// Java's keywords, and the names that the generated classes rely on.
const JAVA_WORDS: &str = "\
    abstract assert boolean break byte case catch char class const continue default do double else \
    enum extends false final finally float for goto if implements import instanceof int interface \
    java javax long native new null package private protected public return short static strictfp \
    super switch synchronized this throw throws transient true try void volatile while";

/// The reserved identifiers of JPQL up to version 3.2, and those that EclipseLink adds.
const JPQL_WORDS: &str = "\
    abs all and any as asc avg between bit_length both by case cast ceiling char_length \
    character_length class coalesce column concat connect count current_date current_time \
    current_timestamp delete desc distinct else empty end entry escape except exists exp extract \
    false fetch first floor from func function group having in index inner intersect is join key \
    last leading left length like ln local locate lower max member min mod new not null nullif \
    nulls object of on operator or order outer position power regexp replace right round scn \
    select set siblings sign size some sql sqrt start substring sum table then timestamp trailing \
    treat trim true type union unknown update upper value when where with";

/// Identifiers that differ by more than case, which JPQL and some file systems ignore.
#[derive(Clone, Default)]
pub struct Names(HashSet<String>);

impl Names {
    pub fn without(taken: &[&str]) -> Self {
        Self(taken.iter().map(|name| name.to_ascii_lowercase()).collect())
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.contains(&name.to_ascii_lowercase())
    }

    pub fn java(&mut self, wanted: &str) -> String {
        self.claim(java_identifier(wanted))
    }

    pub fn jpql(&mut self, wanted: &str) -> String {
        let name = ascii(wanted);
        self.claim(if is_jpql_word(&name) { name + "_" } else { name })
    }

    /// What JPQL calls the thing that has claimed this Java name.
    pub fn jpql_twin(&mut self, java: &str) -> String {
        if is_jpql_word(java) { self.jpql(java) } else { java.to_owned() }
    }

    fn claim(&mut self, wanted: String) -> String {
        let (mut name, mut number) = (wanted.clone(), 1);
        while !self.0.insert(name.to_ascii_lowercase()) {
            gt_core::checkpoint();
            number += 1;
            name = format!("{wanted}{number}");
        }
        name
    }
}

fn is_jpql_word(name: &str) -> bool {
    JPQL_WORDS.split(' ').any(|word| word.eq_ignore_ascii_case(name))
}

pub fn java_identifier(wanted: &str) -> String {
    let name = ascii(wanted);
    if JAVA_WORDS.split(' ').any(|word| word == name) { name + "_" } else { name }
}

/// Starts with a letter. Class names become file names, so other scripts are spelled as code points.
fn ascii(text: &str) -> String {
    let spell = |c: char| match c {
        _ if c.is_ascii_alphanumeric() => c.to_string(),
        _ if c.is_ascii() => "_".to_owned(),
        _ => format!("u{:04x}", u32::from(c)),
    };
    let name: String = text.chars().map(spell).collect();
    if name.starts_with(|c: char| c.is_ascii_alphabetic()) { name } else { format!("x{name}") }
}

pub fn capitalized(name: &str) -> String {
    name[..1].to_ascii_uppercase() + &name[1..]
}

/// `held_by` as `HeldBy`.
pub fn class_case(text: &str) -> String {
    ascii(text).split('_').filter(|word| !word.is_empty()).map(capitalized).collect()
}

/// `held_by` as `heldBy`, and `EO` as `eo`.
pub fn member_case(text: &str) -> String {
    let name = class_case(text);
    let capitals = name.bytes().take_while(u8::is_ascii_uppercase).count();
    name[..capitals].to_ascii_lowercase() + &name[capitals..]
}
