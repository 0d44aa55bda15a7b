//! Tables for SQLite and MySQL.

use gt_core::{Attribute, Result, ScalarType};
use gt_sql::mapping::Relation;
use gt_sql::{Dialect, Kind};
use indexmap::IndexMap;

use super::Writer;
use crate::layout::ConstraintKind;
use crate::names::{ENDS, KEY};
use crate::text::join;

/// MySQL indexes 3,072 bytes of a row: three such texts in a key, or twelve such prefixes.
const KEY_TEXT: &str = "varchar(255)";
const INDEXED_PREFIX: usize = 64;

#[derive(Default)]
pub struct Table<'a> {
    pub name: String,
    pub columns: Vec<Column<'a>>,
    /// Empty if it has none.
    pub key: Vec<String>,
    pub unique: Vec<Vec<String>>,
    pub indexes: Vec<(String, Vec<String>)>,
    /// The name of the index that keeps the ends unique in either order.
    pub unordered_pair: Option<String>,
    pub references: Vec<Reference>,
}

pub struct Column<'a> {
    pub name: String,
    /// PostgreSQL's, without a modifier or a domain.
    pub ty: String,
    pub is_not_null: bool,
    pub attribute: Option<&'a Attribute>,
}

pub struct Reference {
    pub columns: Vec<String>,
    pub target: String,
    pub referenced: Vec<String>,
    pub on_delete: &'static str,
}

impl<'a> Writer<'a> {
    pub(super) fn attribute(self, table: &Relation, column: &str) -> Option<&'a Attribute> {
        let mut attributes = self.compiler.metamodel.attributes.iter();
        attributes.find(|it| it.column == column && self.compiler.mapping[it.owner].table == *table)
    }

    pub(super) fn own_tables(self) -> Vec<Table<'a>> {
        let keys = self.layout.tables.keys();
        let mut tables = IndexMap::<_, _>::from_iter(keys.map(|key| (key, self.own_table(key))));
        for (name, constraint) in &self.layout.constraints {
            let table = &mut tables[&constraint.table];
            let name_of = |key: &String| self.layout.tables[key].name.clone();
            match &constraint.kind {
                ConstraintKind::Unique(columns) => table.unique.push(columns.keys.clone()),
                ConstraintKind::Index(columns) => {
                    table.indexes.push((name.clone(), columns.keys.clone()))
                }
                ConstraintKind::UniqueIndex(_) => table.unordered_pair = Some(name.clone()),
                ConstraintKind::SameEdge(supertype) => {
                    let columns = [KEY, ENDS[0], ENDS[1]].map(str::to_owned).to_vec();
                    let (target, referenced, on_delete) =
                        (name_of(supertype), columns.clone(), "CASCADE");
                    table.references.push(Reference { columns, target, referenced, on_delete });
                }
                ConstraintKind::ForeignKey { column, target, deletes_row } => {
                    table.references.push(Reference {
                        columns: vec![column.clone()],
                        target: name_of(target),
                        referenced: vec![KEY.to_owned()],
                        on_delete: if *deletes_row { "CASCADE" } else { "SET NULL" },
                    });
                }
            }
        }
        tables.into_values().collect()
    }

    fn own_table(self, key: &str) -> Table<'a> {
        gt_core::checkpoint();
        let table = &self.layout.tables[key];
        let relation =
            Relation { schema: self.compiler.mapping.schema.clone(), name: table.name.clone() };
        let mapped = self.compiler.columns_of(&relation);
        let columns = table.columns.iter().map(|(name, column)| Column {
            name: name.clone(),
            ty: mapped.iter().find(|it| it.name == *name).map_or(&column.ty, |it| &it.ty).clone(),
            is_not_null: column.is_not_null,
            attribute: self.attribute(&relation, name),
        });
        Table {
            name: table.name.clone(),
            columns: columns.collect(),
            key: vec![KEY.to_owned()],
            ..Table::default()
        }
    }

    pub(super) fn create_table(self, table: &Table) -> Result<Vec<String>> {
        let dialect = self.dialect;
        dialect.check_names(table.columns.iter().map(|column| &*column.name))?;
        let name = dialect.identifier(&table.name);
        let mut parts: Vec<_> = table.columns.iter().map(|it| self.column(table, it)).collect();
        parts.extend(
            (!table.key.is_empty()).then(|| format!("PRIMARY KEY ({})", self.list(&table.key))),
        );
        parts.extend(table.unique.iter().map(|columns| format!("UNIQUE ({})", self.list(columns))));
        let mut indexes = Vec::new();
        for (index, columns) in &table.indexes {
            let columns = join(columns.iter().map(|column| self.indexed(table, column)), ", ");
            match dialect {
                Dialect::Sqlite => indexes.push(format!(
                    "CREATE INDEX {} ON {name} ({columns})",
                    dialect.identifier(index)
                )),
                Dialect::Mysql => parts.push(format!("INDEX ({columns})")),
            }
        }
        let has_plain_ends = table.columns.iter().any(|column| column.name == ENDS[0]);
        if let Some(index) =
            table.unordered_pair.as_ref().filter(|_| dialect == Dialect::Sqlite && has_plain_ends)
        {
            let index = dialect.identifier(index);
            indexes.push(format!(
                "CREATE UNIQUE INDEX {index} ON {name} (min(src, trg), max(src, trg))"
            ));
        }
        for (reference, number) in table.references.iter().zip(1..) {
            let Reference { columns, target, referenced, on_delete } = reference;
            // The name that MySQL would make up may be too long.
            let constraint = gt_core::derived_name(&format!("gt_fkey{number}_{}", table.name), "");
            parts.push(format!(
                "CONSTRAINT {} FOREIGN KEY ({}) REFERENCES {} ({}) ON UPDATE CASCADE ON DELETE {on_delete}",
                dialect.identifier(&constraint),
                self.list(columns),
                dialect.identifier(target),
                self.list(referenced)
            ));
        }
        let mysql = format!(" ENGINE = InnoDB CHARACTER SET utf8mb4 {}", Dialect::MYSQL_COLLATION);
        let options = dialect.either("", &mysql);
        indexes.insert(0, format!("CREATE TABLE {name} (\n  {}\n){options}", parts.join(",\n  ")));
        Ok(indexes)
    }

    fn indexed(self, table: &Table, name: &str) -> String {
        let mut columns = table.columns.iter().filter(|_| self.dialect == Dialect::Mysql);
        let is_long =
            columns.any(|it| it.name == name && self.column_type(table, it) == "longtext");
        let prefix = if is_long { format!("({INDEXED_PREFIX})") } else { String::new() };
        self.dialect.identifier(name) + &prefix
    }

    fn column(self, table: &Table, column: &Column) -> String {
        let (dialect, name) = (self.dialect, self.dialect.identifier(&column.name));
        let mut text = format!("{name} {}", self.column_type(table, column));
        if column.is_not_null || table.key.contains(&column.name) {
            text += " NOT NULL";
        }
        let default = column.attribute.and_then(|it| it.default.as_ref());
        if let Some(Ok(value)) =
            default.map(|it| self.compiler.constant_in(dialect, it, &column.ty))
        {
            text += &format!(" DEFAULT ({value})");
        }
        let allowed = match column.attribute.map(|it| &it.ty) {
            Some(&ScalarType::Enum { id, is_array: false }) => {
                join(self.compiler.metamodel[id].values.iter().map(|it| dialect.literal(it)), ", ")
            }
            _ if Kind::of(&column.ty) == Kind::Bool && !is_key(table, column) => "0, 1".to_owned(),
            _ => return text,
        };
        match allowed.is_empty() {
            true => format!("{text} CHECK ({name} IS NULL)"),
            false => format!("{text} CHECK ({name} IN ({allowed}))"),
        }
    }

    fn column_type(self, table: &Table, column: &Column) -> String {
        let (sqlite, mysql) = match Kind::of(&column.ty) {
            Kind::Integer | Kind::Bigint => ("INTEGER", "bigint"),
            Kind::Bool => ("INTEGER", "boolean"),
            Kind::Float => ("REAL", "double"),
            Kind::Decimal => {
                let modifier = column.attribute.and_then(|it| decimal_modifier(&it.ty));
                let (precision, scale) = modifier.unwrap_or((65, 30));
                return self
                    .dialect
                    .either("NUMERIC".to_owned(), format!("decimal({precision}, {scale})"));
            }
            Kind::Date => ("TEXT", "date"),
            Kind::Timestamp => ("TEXT", "datetime(6)"),
            Kind::Uuid => ("TEXT", "varchar(36)"),
            _ if is_key(table, column) => ("TEXT", KEY_TEXT),
            _ => ("TEXT", "longtext"),
        };
        self.dialect.either(sqlite, mysql).to_owned()
    }
}

fn is_key(table: &Table, column: &Column) -> bool {
    let references = table.references.iter().map(|reference| &reference.columns);
    table.unique.iter().chain([&table.key]).chain(references).any(|it| it.contains(&column.name))
}

/// The precision and scale of `numeric(p, s)`, if MySQL allows them.
fn decimal_modifier(ty: &ScalarType) -> Option<(u8, u8)> {
    let modifier = ty.canonical().split_once('(')?.1.strip_suffix(')')?;
    let (precision, scale) = modifier.split_once(',').unwrap_or((modifier, "0"));
    let (precision, scale): (u8, u8) = (precision.trim().parse().ok()?, scale.trim().parse().ok()?);
    (precision <= 65 && scale <= precision.min(30)).then_some((precision, scale))
}
