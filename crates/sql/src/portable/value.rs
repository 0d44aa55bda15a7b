//! Printed values, with as much of their PostgreSQL type as decides what operations mean.

use gt_core::ScalarType;

/// The numbers are in the order in which one converts to the next.
#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub enum Kind {
    /// A NULL whose type is open.
    Null,
    Integer,
    Bigint,
    /// A `numeric` without a fraction, such as a sum of `bigint`s.
    Whole,
    Decimal,
    /// An average of integers: a `numeric` in PostgreSQL, and here the nearest double.
    Mean,
    Float,
    Bool,
    Text,
    Date,
    Timestamp,
    Uuid,
    /// A key of several columns or kinds, to show.
    Json,
    /// A value of this type, kept as its text. It can only be shown, and tested for NULL.
    Other(String),
}

impl Kind {
    /// `ty` is a PostgreSQL type without a modifier.
    pub fn of(ty: &str) -> Self {
        match ScalarType::Sql(ty.to_owned()).canonical() {
            "smallint" | "integer" => Kind::Integer,
            "bigint" => Kind::Bigint,
            "numeric" | "decimal" => Kind::Decimal,
            "double precision" => Kind::Float,
            "boolean" => Kind::Bool,
            "text" | "varchar" | "character varying" => Kind::Text,
            "date" => Kind::Date,
            "timestamp" | "timestamp without time zone" => Kind::Timestamp,
            "uuid" => Kind::Uuid,
            other => Kind::Other(other.to_owned()),
        }
    }

    pub(super) fn is_integer(&self) -> bool {
        matches!(self, Kind::Integer | Kind::Bigint)
    }

    pub(super) fn is_whole(&self) -> bool {
        self.is_integer() || *self == Kind::Whole
    }

    pub(super) fn is_number(&self) -> bool {
        (Kind::Integer..=Kind::Float).contains(self)
    }
}

impl std::fmt::Display for Kind {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Kind::Null => "NULL",
            Kind::Integer => "integer",
            Kind::Bigint => "bigint",
            Kind::Whole | Kind::Decimal => "numeric",
            Kind::Mean => "the result of avg",
            Kind::Float => "double precision",
            Kind::Bool => "boolean",
            Kind::Text => "text",
            Kind::Date => "date",
            Kind::Timestamp => "timestamp",
            Kind::Uuid => "uuid",
            Kind::Json => "a key of several columns or types",
            Kind::Other(ty) => ty,
        })
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Binding {
    Atom,
    Operator,
    /// `AND` or `OR`.
    Junction,
}

/// In MySQL, all text has [`super::Dialect::MYSQL_COLLATION`].
#[derive(Clone)]
pub struct Value {
    pub sql: String,
    pub kind: Kind,
    pub binding: Binding,
    /// The text of a string literal, whose type its context decides.
    pub literal: Option<String>,
    /// It has `COLLATE "C"`, the one order of text that all three systems know.
    pub is_bytewise: bool,
}

impl Value {
    pub fn atom(sql: impl Into<String>, kind: Kind) -> Self {
        Self { sql: sql.into(), kind, binding: Binding::Atom, literal: None, is_bytewise: false }
    }

    pub fn operation(sql: String, kind: Kind) -> Self {
        Self { binding: Binding::Operator, ..Self::atom(sql, kind) }
    }

    pub fn test(sql: String) -> Self {
        Self::operation(sql, Kind::Bool)
    }

    pub fn null() -> Self {
        Self::atom("NULL", Kind::Null)
    }

    /// Not `true`, which SQLite would take for a column of that name.
    pub fn truth(value: bool) -> Self {
        Self::atom(u8::from(value).to_string(), Kind::Bool)
    }

    pub fn integer(value: i64) -> Self {
        let kind = if i32::try_from(value).is_ok() { Kind::Integer } else { Kind::Bigint };
        let binding = if value < 0 { Binding::Operator } else { Binding::Atom };
        Self { binding, ..Self::atom(value.to_string(), kind) }
    }

    pub fn call(name: &str, arguments: &[Value], kind: Kind) -> Self {
        Self::atom(format!("{name}({})", list(arguments)), kind).collated_as(arguments)
    }

    pub fn collated_as(self, sources: &[Value]) -> Self {
        let is_bytewise = self.kind == Kind::Text && sources.iter().any(|it| it.is_bytewise);
        Self { is_bytewise, ..self }
    }

    pub fn of_kind(self, kind: Kind) -> Self {
        Self { kind, literal: None, ..self }
    }

    pub fn operand(&self) -> String {
        if self.binding == Binding::Atom { self.sql.clone() } else { format!("({})", self.sql) }
    }

    pub fn conjunct(&self) -> String {
        if self.binding == Binding::Junction { self.operand() } else { self.sql.clone() }
    }

    pub fn followed_by(&self, predicate: &str) -> Self {
        Self::test(format!("{} {predicate}", self.operand()))
    }

    pub fn negated(&self) -> Self {
        Self::test(format!("NOT {}", self.operand()))
    }
}

pub fn list(values: &[Value]) -> String {
    values.iter().map(|value| &*value.sql).collect::<Vec<_>>().join(", ")
}
