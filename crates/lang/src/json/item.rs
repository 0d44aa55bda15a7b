//! A JSON value that knows its path, for errors.

use gt_core::{Error, Result, SqlState};
use serde_json::Value;

use crate::diagnostic::Located;
use crate::lookup::read_name;
use crate::suggest;
use crate::syntax::{Parser, parse};

/// A grammar rule that a string must follow.
pub type Grammar = fn(&mut Parser) -> Located<()>;

/// Keys that one would guess for the constructs which only the text form has.
const TEXT_ONLY: [&str; 13] = [
    "after",
    "before",
    "call",
    "calls",
    "combine",
    "from_pattern",
    "limit",
    "on_conflict",
    "order",
    "order_by",
    "retain",
    "shortest",
    "union",
];

/// A key that is absent reads as null.
pub struct Item<'a> {
    value: &'a Value,
    path: String,
}

/// A name in the text form: in quotes unless the language reads it as it stands.
pub fn name_text(name: &str) -> String {
    match read_name(name) {
        Some(_) if name.trim() == name => name.to_owned(),
        _ => gt_core::quote::delimited(name),
    }
}

impl<'a> Item<'a> {
    pub fn root(value: &'a Value) -> Self {
        Self { value, path: "$".to_owned() }
    }

    pub fn value(&self) -> &'a Value {
        self.value
    }

    pub fn get(&self, key: &str) -> Item<'a> {
        Item { value: &self.value[key], path: format!("{}.{key}", self.path) }
    }

    pub fn is_present(&self) -> bool {
        !self.value.is_null()
    }

    pub fn error(&self, problem: &str) -> Error {
        let message = format!("invalid JSON definition: {} {problem}", self.path);
        Error::new(SqlState::INVALID_PARAMETER_VALUE, message)
    }

    fn expected(&self, what: &str) -> Error {
        if self.is_present() {
            self.error(&format!("must be {what}"))
        } else {
            self.error("is missing")
        }
    }

    pub fn expect_keys(&self, known: &[&str]) -> Result<()> {
        let object = self.value.as_object().ok_or_else(|| self.expected("an object"))?;
        let Some(key) = object.keys().find(|key| !known.contains(&key.as_str())) else {
            return Ok(());
        };
        if TEXT_ONLY.contains(&key.as_str()) {
            let message = format!("the JSON form cannot express \"{key}\", at {}", self.path);
            return Err(Error::new(SqlState::FEATURE_NOT_SUPPORTED, message)
                .with_hint("Write this definition as text."));
        }
        let hint = suggest(key, known.iter().copied());
        Err(self
            .error(&format!("has an unknown key \"{}\"", key.escape_debug()))
            .with_hint(hint.unwrap_or_else(|| format!("its keys are {}", known.join(", ")))))
    }

    pub fn optional<T>(&self, read: impl Fn(&Self) -> Result<T>) -> Result<Option<T>> {
        self.is_present().then(|| read(self)).transpose()
    }

    pub fn flag(&self) -> Result<bool> {
        let flag =
            self.optional(|it| it.value.as_bool().ok_or_else(|| it.expected("true or false")));
        Ok(flag?.unwrap_or(false))
    }

    pub fn text(&self) -> Result<&'a str> {
        self.value.as_str().ok_or_else(|| self.expected("a string"))
    }

    pub fn name(&self) -> Result<String> {
        self.text().map(name_text)
    }

    pub fn items(&self) -> Result<Vec<Item<'a>>> {
        let items =
            self.optional(|it| it.value.as_array().ok_or_else(|| it.expected("an array")))?;
        let item = |(index, value)| Item { value, path: format!("{}[{index}]", self.path) };
        Ok(items.into_iter().flatten().enumerate().map(item).collect())
    }

    pub fn each<T>(&self, read: impl Fn(&Self) -> Result<T>) -> Result<Vec<T>> {
        self.items()?.iter().map(read).collect()
    }

    pub fn entries(&self) -> Result<Vec<(&'a str, Item<'a>)>> {
        let object =
            self.optional(|it| it.value.as_object().ok_or_else(|| it.expected("an object")))?;
        Ok(object.into_iter().flatten().map(|(key, _)| (key.as_str(), self.get(key))).collect())
    }

    /// `text`, less the comments around it, once it is known to be one whole `grammar` and so
    /// cannot spill into the text around it.
    pub fn fragment(&self, text: &str, grammar: Grammar) -> Result<String> {
        let span = parse(text, |parser| {
            let start = parser.at();
            grammar(parser)?;
            Ok(start..parser.end().max(start))
        });
        span.map(|span| text[span].to_owned()).map_err(|fault| {
            let mut error = fault.shown_in(text);
            error.detail = error.detail.take().map(|place| format!("in {}, {place}", self.path));
            error
        })
    }

    /// A string holds an expression. Numbers, booleans and null stand for themselves.
    pub fn expression(&self) -> Result<String> {
        match self.value {
            Value::String(text) => self.fragment(text, |parser| parser.expression().map(drop)),
            Value::Array(_) | Value::Object(_) => Err(self.expected("an expression in a string")),
            literal => Ok(literal.to_string()),
        }
    }

    /// An object from names to what follows them, as attributes and parameters are given.
    pub fn declarations(&self, grammar: Grammar) -> Result<Vec<String>> {
        let declaration = |(name, rest): &(&str, Item)| {
            rest.fragment(&format!("{} {}", name_text(name), rest.text()?), grammar)
        };
        self.entries()?.iter().map(declaration).collect()
    }
}
