//! How SQLite and MySQL spell names and literals, and which names they cannot have.

use std::collections::HashMap;
use std::fmt::Display;

use gt_core::{Error, Result, SqlState};

/// A file's name has 255 bytes, of which MySQL takes some for endings.
const LONGEST_FILE_NAME: usize = 240;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Sqlite,
    Mysql,
}

impl Dialect {
    /// Compares code points, trailing spaces too. MariaDB reads the first name, MySQL the second.
    pub const MYSQL_COLLATION: &str =
        "COLLATE /*M! utf8mb4_nopad_bin */ /*!80017 utf8mb4_0900_bin */";

    pub fn refusal(self, what: impl Display) -> Error {
        let name = self.either("sqlite", "mysql");
        Error::new(SqlState::FEATURE_NOT_SUPPORTED, format!("{name} cannot express {what}"))
    }

    pub fn either<T>(self, sqlite: T, mysql: T) -> T {
        if self == Dialect::Sqlite { sqlite } else { mysql }
    }

    /// Always in quotes, since each version reserves other words.
    pub fn identifier(self, name: &str) -> String {
        let quote = self.either("\"", "`");
        format!("{quote}{}{quote}", name.replace(quote, &quote.repeat(2)))
    }

    /// Reads the same under `NO_BACKSLASH_ESCAPES`, in any connection, and in the shells.
    pub fn literal(self, text: &str) -> String {
        let hex = || text.bytes().map(|byte| format!("{byte:02X}")).collect::<String>();
        let (quoted, has_control) = (text.replace('\'', "''"), text.contains(char::is_control));
        match self {
            Dialect::Sqlite if has_control => format!("(CAST(X'{}' AS TEXT) || '')", hex()),
            Dialect::Sqlite => format!("'{quoted}'"),
            // MariaDB garbles these characters when it stores a literal in a default or a check.
            Dialect::Mysql if has_control || !text.is_ascii() || text.contains(['\\', '\'']) => {
                format!("CONVERT(X'{}' USING utf8mb4)", hex())
            }
            Dialect::Mysql => format!("_utf8mb4'{quoted}'"),
        }
    }

    /// Checks the names of one table's columns, or of the tables.
    pub fn check_names<'n>(self, names: impl IntoIterator<Item = &'n str>) -> Result<()> {
        let mut seen = HashMap::new();
        for name in names {
            let is_beyond_mysql = name.contains(|c| c > '\u{ffff}')
                || name.trim_matches(|c: char| c.is_ascii_whitespace()) != name;
            if self == Dialect::Mysql && is_beyond_mysql {
                return Err(self.refusal(format!("the name \"{name}\"")));
            }
            let folded = self.either(name.to_ascii_lowercase(), name.to_lowercase());
            if let Some(other) = seen.insert(folded, name) {
                let what = format!("both \"{other}\" and \"{name}\", which are one name there");
                return Err(self.refusal(what));
            }
        }
        Ok(())
    }

    pub fn check_table_names(self, names: &[&str]) -> Result<()> {
        let encoded = |c: char| if c.is_ascii_alphanumeric() || c == '_' { 1 } else { 5 };
        let is_unfit = |name: &&&str| match self {
            Dialect::Sqlite => name.to_ascii_lowercase().starts_with("sqlite_"),
            Dialect::Mysql => {
                name.starts_with("#mysql50#")
                    || name.chars().map(encoded).sum::<usize>() > LONGEST_FILE_NAME
            }
        };
        match names.iter().find(is_unfit) {
            Some(name) => Err(self.refusal(format!("the table name \"{name}\""))),
            None => self.check_names(names.iter().copied()),
        }
    }
}
