//! The SQL types that JPA can map.

use gt_core::ScalarType;

/// Numbers are in the order in which SQL widens them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Short,
    Integer,
    Long,
    Decimal,
    Float,
    Double,
    Text,
    Boolean,
    Date,
    Time,
    Timestamp,
    Bytes,
}

impl Kind {
    /// For a type that is declared as `declared`, and that the catalog may know as `base`.
    pub fn of(declared: &ScalarType, base: Option<&str>) -> Option<Self> {
        match declared {
            _ if declared.is_array() => None,
            ScalarType::Enum { .. } => Some(Self::Text),
            _ => Self::named(base.unwrap_or(declared.canonical())),
        }
    }

    fn named(sql: &str) -> Option<Self> {
        Some(match sql.trim_start_matches("pg_catalog.") {
            "smallint" | "int2" => Self::Short,
            "integer" | "int4" => Self::Integer,
            "bigint" | "int8" => Self::Long,
            "numeric" | "decimal" => Self::Decimal,
            "real" | "float4" => Self::Float,
            "double precision" | "float8" => Self::Double,
            "text" | "varchar" | "character varying" | "character" | "bpchar" => Self::Text,
            "boolean" | "bool" => Self::Boolean,
            "date" => Self::Date,
            "time" | "time without time zone" => Self::Time,
            "timestamp" | "timestamp without time zone" => Self::Timestamp,
            "timestamptz" | "timestamp with time zone" => Self::Timestamp,
            "bytea" => Self::Bytes,
            _ => return None,
        })
    }

    pub fn java_type(self) -> &'static str {
        match self {
            Self::Short => "java.lang.Short",
            Self::Integer => "java.lang.Integer",
            Self::Long => "java.lang.Long",
            Self::Decimal => "java.math.BigDecimal",
            Self::Float => "java.lang.Float",
            Self::Double => "java.lang.Double",
            Self::Text => "java.lang.String",
            Self::Boolean => "java.lang.Boolean",
            Self::Date => "java.sql.Date",
            Self::Time => "java.sql.Time",
            Self::Timestamp => "java.sql.Timestamp",
            Self::Bytes => "byte[]",
        }
    }

    pub fn is_integer(self) -> bool {
        self <= Self::Long
    }

    pub fn is_number(self) -> bool {
        self <= Self::Double
    }

    /// Whether a number keeps its value on its way through a Java literal into this type.
    pub fn holds(self, digits: &str) -> bool {
        let is_short = digits.len() <= 15 && !digits.contains(['e', 'E']);
        match self {
            Self::Short => digits.parse::<i16>().is_ok(),
            Self::Integer => digits.parse::<i32>().is_ok(),
            Self::Long => digits.parse::<i64>().is_ok(),
            Self::Decimal => Self::Long.holds(digits) || is_short && digits.parse::<f64>().is_ok(),
            Self::Float => digits.parse().is_ok_and(|it: f64| f64::from(it as f32) == it),
            Self::Double => digits.parse().is_ok_and(f64::is_finite),
            _ => false,
        }
    }
}
