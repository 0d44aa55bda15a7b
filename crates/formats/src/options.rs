//! What the user says about a file, where the file itself does not tell.

use std::fmt;

use gt_core::{Error, Result, SqlState};
use gt_lang::suggest;
use serde_json::Value as Json;

const KEYS: [&str; 7] = ["id", "source", "target", "separator", "header", "nulls", "date_order"];

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Several columns make a composite id, and none says that the rows are nodes without ids.
    pub id: Option<Vec<Column>>,
    pub ends: Option<[Vec<Column>; 2]>,
    /// A space stands for any run of spaces and tabs.
    pub separator: Option<char>,
    pub header: Option<bool>,
    /// The texts that stand for NULL.
    pub nulls: Option<Vec<String>>,
    pub date_order: Option<DateOrder>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Column {
    Named(String),
    /// Counted from 0, although the user counts from 1.
    At(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
    YearFirst,
}

fn invalid(message: String) -> Error {
    Error::new(SqlState::INVALID_PARAMETER_VALUE, message)
}

impl Options {
    /// From the `options` argument. A key whose value is `null` is as good as absent.
    pub fn parse(json: &Json) -> Result<Self> {
        let Json::Object(given) = json else {
            return Err(invalid("options must be a JSON object".to_owned())
                .with_hint(r#"For example: '{"source": "caller", "target": "callee"}'."#));
        };
        if let Some(key) = given.keys().find(|key| !KEYS.contains(&key.as_str())) {
            let all = || format!("The options are {}.", KEYS.join(", "));
            return Err(invalid(format!("option \"{key}\" is not known"))
                .with_hint(suggest(key, KEYS).unwrap_or_else(all)));
        }
        fn read<T>(
            given: &Json,
            key: &str,
            must_be: &str,
            parse: impl Fn(&Json) -> Option<T>,
        ) -> Result<Option<T>> {
            let wrong = || invalid(format!("option \"{key}\" must be {must_be}"));
            Some(&given[key])
                .filter(|it| !it.is_null())
                .map(|it| parse(it).ok_or_else(wrong))
                .transpose()
        }
        let column = "a column's name, its number from 1, or an array of these";
        let end = |key| read(json, key, column, |it| columns(it).filter(|all| !all.is_empty()));
        let ends = match (end("source")?, end("target")?) {
            (Some(source), Some(target)) if source != target => Some([source, target]),
            (None, None) => None,
            _ => {
                let message = "options \"source\" and \"target\" must both be given, and name different columns";
                return Err(invalid(message.to_owned()));
            }
        };
        Ok(Self {
            id: read(json, "id", column, columns)?,
            ends,
            separator: read(
                json,
                "separator",
                "one character, and no quote or line end",
                separator,
            )?,
            header: read(json, "header", "true or false", Json::as_bool)?,
            nulls: read(json, "nulls", "an array of strings", texts)?,
            date_order: read(json, "date_order", "dmy, mdy or ymd", date_order)?,
        })
    }

    /// Whether the user has said that this text stands for NULL.
    pub(crate) fn is_null(&self, text: &str) -> bool {
        self.nulls.iter().flatten().any(|it| it == text)
    }

    pub(crate) fn column_names(&self) -> impl Iterator<Item = &str> {
        self.ends.iter().flatten().chain(&self.id).flatten().filter_map(|it| match it {
            Column::Named(name) => Some(name.as_str()),
            Column::At(_) => None,
        })
    }

    /// The keys that were given, among those that only tables and flat JSON objects can follow.
    pub fn layout_keys(&self) -> impl Iterator<Item = &'static str> {
        let has_ends = self.ends.is_some();
        let given = [
            self.id.is_some(),
            has_ends,
            has_ends,
            self.separator.is_some(),
            self.header.is_some(),
        ];
        KEYS.into_iter().zip(given).filter_map(|(key, is_given)| is_given.then_some(key))
    }
}

fn columns(json: &Json) -> Option<Vec<Column>> {
    let one = |json: &Json| match json {
        Json::String(name) => Some(Column::Named(name.clone())),
        _ => Some(Column::At(usize::try_from(json.as_u64()?).ok()?.checked_sub(1)?)),
    };
    json.as_array().map_or(std::slice::from_ref(json), Vec::as_slice).iter().map(one).collect()
}

fn separator(json: &Json) -> Option<char> {
    match json.as_str()? {
        "tab" | "\\t" => Some('\t'),
        "space" => Some(' '),
        text => text.parse().ok().filter(|it| !matches!(it, '"' | '\n' | '\r')),
    }
}

fn texts(json: &Json) -> Option<Vec<String>> {
    let one = |json: &Json| match json {
        Json::Number(number) => Some(number.to_string()),
        _ => json.as_str().map(str::to_owned),
    };
    json.as_array()?.iter().map(one).collect()
}

fn date_order(json: &Json) -> Option<DateOrder> {
    match &*json.as_str()?.to_ascii_lowercase() {
        "dmy" => Some(DateOrder::DayFirst),
        "mdy" => Some(DateOrder::MonthFirst),
        "ymd" => Some(DateOrder::YearFirst),
        _ => None,
    }
}

impl fmt::Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Named(name) => write!(f, "\"{name}\""),
            Self::At(index) => write!(f, "{}", index + 1),
        }
    }
}
