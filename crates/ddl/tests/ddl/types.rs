//! Metamodels from source text, over a few tables that already exist.

use gt_core::{Metamodel, Result};
use gt_lang::catalog::{Catalog, ColumnInfo, TableInfo};
use gt_lang::{Accept, Checked, Revision, check_stored, revise};

/// Has an enum, an abstract type, two roots, and each kind of edge table.
pub const UNIVERSITY: &str = "
enum Level { BA, MA }
abstract node Person { name text not null, email text unique }
node Member { card json }
-- Someone who's enrolled.
node Student extends Person, Member { semester int default 1, levels Level[] }
node Course { level Level indexed }
unique edge takes: Student -> Course
edge leads: one Person -> Course
";

/// Each one's schema, name and columns. The key is all the columns but the last.
type Table = (&'static str, &'static str, &'static [(&'static str, &'static str)]);
const TABLES: [Table; 3] = [
    ("public", "city", &[("code", "text"), ("twin", "text")]),
    ("public", "room", &[("floor", "integer"), ("Door", "text"), ("seats", "integer")]),
    ("g", "n", &[("id", "bigint"), ("v", "integer")]),
];

struct Tables(&'static [Table]);

impl Catalog for Tables {
    fn schema(&self) -> &str {
        "g"
    }

    fn table(&self, schema: Option<&str>, name: &str) -> Result<Option<TableInfo>> {
        let found = self.0.iter().find(|it| (it.0, it.1) == (schema.unwrap_or("g"), name));
        Ok(found.map(|(schema, name, columns)| {
            let column = |(name, ty): &(&str, &str)| ColumnInfo {
                name: name.to_string(),
                ty: ty.to_string(),
                ..ColumnInfo::default()
            };
            TableInfo {
                schema: schema.to_string(),
                name: name.to_string(),
                columns: columns.iter().map(column).collect(),
                primary_key: columns[..columns.len() - 1]
                    .iter()
                    .map(|it| it.0.to_owned())
                    .collect(),
                ..TableInfo::default()
            }
        }))
    }

    fn table_names(&self, _: Option<&str>) -> Result<Vec<String>> {
        Ok(self.0.iter().map(|it| it.1.to_owned()).collect())
    }

    fn is_taken(&self, _: &str) -> bool {
        false
    }
}

fn checked(source: &str, finish: impl FnOnce(Revision) -> Checked) -> Metamodel {
    let revision = revise(&[], source, Accept::Anything, &Tables(&TABLES)).unwrap();
    Metamodel::clone(&finish(revision).metamodel)
}

pub fn types(source: &str) -> Metamodel {
    if source.is_empty() { Metamodel::default() } else { checked(source, |it| it.model) }
}

/// What the source means once the tables that it adopts are gone.
pub fn with_placeholders(source: &str) -> Metamodel {
    checked(source, |it| check_stored(&it.definitions, &Tables(&[])).unwrap())
}
