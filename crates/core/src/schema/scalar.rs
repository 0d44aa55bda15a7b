//! The types of attributes and parameters.

use crate::{EnumId, PredicateId, RuleId};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum ScalarType {
    /// A type name that is safe to print into SQL, such as `numeric(2, 1)`.
    Sql(String),
    Enum {
        id: EnumId,
        is_array: bool,
    },
    /// Whatever type PostgreSQL finds for this output of a stored pattern. Only a formula's parameter
    /// or a program's local has it, and it is never printed.
    Output {
        rule: RuleId,
        /// A position among all its outputs.
        output: usize,
    },
    /// The same for a column of a predicate. Only a variable has it, or a formula's parameter.
    Column(PredicateId, usize),
}

impl ScalarType {
    /// Whether only PostgreSQL knows which type it is.
    pub fn is_inferred(&self) -> bool {
        matches!(self, ScalarType::Output { .. } | ScalarType::Column(..))
    }

    pub fn is_array(&self) -> bool {
        match self {
            ScalarType::Sql(name) => name.ends_with("[]"),
            ScalarType::Enum { is_array, .. } => *is_array,
            ScalarType::Output { .. } | ScalarType::Column(..) => false,
        }
    }

    /// If so, its name does not say all about how a column's values compare.
    pub fn may_have_collation(&self) -> bool {
        const WITHOUT: [&str; 9] = [
            "bigint",
            "boolean",
            "date",
            "double precision",
            "integer",
            "json",
            "jsonb",
            "real",
            "smallint",
        ];
        matches!(self, ScalarType::Sql(_)) && !WITHOUT.contains(&self.canonical())
    }

    /// Its SQL name, with the common aliases resolved. Empty for an enum.
    pub fn canonical(&self) -> &str {
        let ScalarType::Sql(name) = self else { return "" };
        Self::resolve_alias(name)
    }

    /// The standard name for a common alias of a SQL type. Any other name stays as it is.
    pub fn resolve_alias(name: &str) -> &str {
        match name {
            "int2" => "smallint",
            "int" | "int4" => "integer",
            "int8" => "bigint",
            "float4" => "real",
            "float" | "float8" => "double precision",
            "bool" => "boolean",
            other => other,
        }
    }

    /// False also for two spellings of a type that only PostgreSQL knows to be one.
    pub fn is_same_as(&self, other: &ScalarType) -> bool {
        self == other || (!self.canonical().is_empty() && self.canonical() == other.canonical())
    }
}
