//! Hints for what people write who come from Cypher or SQL.

use super::Parser;

const JOIN: &str =
    "call another pattern, write first { ... } for what may be missing, or join views in SQL";
const SUBSTRING: &str = "write like, or a function such as starts_with(a, b)";

const BY_PHRASE: &[(&str, &str)] = &[
    ("offset", "skip rows in SQL, around the call or the pattern's view"),
    ("optional match", JOIN),
    ("with", JOIN),
    ("unwind", JOIN),
    ("detach delete", "delete removes a node's edges too, so leave out detach"),
    ("remove", "write set x.attr = null"),
    ("starts with", SUBSTRING),
    ("ends with", SUBSTRING),
    ("contains", SUBSTRING),
    ("$", "write a parameter by its name, without $"),
];

impl Parser<'_> {
    /// For a syntax error at the next token.
    pub(in crate::syntax) fn habit(&self) -> Option<&'static str> {
        let before = &self.text[..self.end()];
        let follows = |word: &str| {
            before
                .get(before.len().saturating_sub(word.len())..)
                .is_some_and(|it| it.eq_ignore_ascii_case(word))
        };
        Some(match self.position {
            0 if self.is(0, "(") => "write match before a pattern",
            0 if self.is(0, "match") => {
                "gt_query takes an unnamed pattern, and gt_execute an unnamed rule"
            }
            0 if self.is_name(0) && self.tokens.len() == 2 => {
                "gt_match and gt_apply_all take a name"
            }
            _ if self.is(0, "[") && follows("-") => {
                "a pattern is no condition: write exists { pattern }, or forbid pattern"
            }
            _ if self.is(0, "(") && follows("merge") => {
                "merge x into y joins two nodes; to create what is missing, write forbid pattern create pattern"
            }
            _ => {
                return BY_PHRASE
                    .iter()
                    .find(|(phrase, _)| self.is(0, phrase))
                    .map(|(_, hint)| *hint);
            }
        })
    }
}
