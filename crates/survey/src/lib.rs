//! Writes the queries that list a graph's elements, and those that find what is wrong with them.
//!
//! Each query covers one type or one check, so that many types do not make one huge statement. The
//! queries are for PostgreSQL only.
//!
//! Invariants: this crate only writes SQL text, and that SQL only reads. It gets its elements from
//! [`Compiler::elements`], so it sees the graph that patterns see. Only the check for edges with a
//! missing end reads the tables directly.

mod containment;
mod listing;
mod validation;

use gt_core::{AttrId, End, Result, TypeId, quote};

use gt_lang::DeclaredTypes;
use gt_sql::Compiler;
use gt_sql::mapping::Mapping;

#[derive(Clone, Copy)]
pub struct Survey<'a> {
    pub metamodel: &'a DeclaredTypes,
    pub mapping: &'a Mapping,
}

/// The columns that hold an element's key.
#[derive(Clone)]
struct Key(Vec<String>);

impl Key {
    fn list(&self) -> String {
        self.0.join(", ")
    }

    fn of(&self, alias: &str) -> Key {
        Key(self.0.iter().map(|column| format!("{alias}.{column}")).collect())
    }

    fn equals(&self, other: &Key) -> String {
        format!("({}) = ({})", self.list(), other.list())
    }

    fn json(&self) -> String {
        let function = if self.0.len() == 1 { "to_jsonb" } else { "jsonb_build_array" };
        format!("{function}({})", self.list())
    }
}

impl Survey<'_> {
    /// All but the placeholders, and the edge types that lead to one.
    fn usable_types(&self) -> Vec<TypeId> {
        let mut usable: Vec<TypeId> = Vec::new();
        for ty in self.metamodel.type_ids() {
            let has_ends =
                self.metamodel.end_types(ty).all(|end| usable.binary_search(&end).is_ok());
            if has_ends && self.metamodel.fault(ty).is_none() {
                usable.push(ty);
            }
        }
        usable
    }

    fn key_columns(&self, ty: TypeId, prefix: &str) -> Key {
        Key((1..=self.mapping[ty].key.len()).map(|at| format!("{prefix}{at}")).collect())
    }

    fn own_key(&self, ty: TypeId) -> Key {
        self.key_columns(ty, "key")
    }

    /// Empty for a node type.
    fn end_key(&self, ty: TypeId, end: End) -> Key {
        let Some(edge) = &self.metamodel[ty].edge else { return Key(Vec::new()) };
        self.key_columns(edge.ends[end.index()].ty, ["src", "trg"][end.index()])
    }

    /// The type's elements for a FROM clause, with the columns that `own_key`, `end_key` and
    /// `attribute_column` name.
    fn rows(&self, ty: TypeId, attributes: &[AttrId], alias: &str) -> Result<String> {
        let mut columns = self.own_key(ty).0;
        columns.extend(End::BOTH.into_iter().flat_map(|end| self.end_key(ty, end).0));
        columns.extend(attributes.iter().copied().map(attribute_column));
        let compiler = Compiler { metamodel: self.metamodel, mapping: self.mapping };
        let elements = compiler.elements(ty, attributes)?;
        Ok(format!("({elements}) AS {alias} ({})", columns.join(", ")))
    }

    fn has_element(&self, ty: TypeId, key: &Key) -> Result<String> {
        let (rows, link) = (self.rows(ty, &[], "sub")?, self.own_key(ty).of("sub").equals(key));
        Ok(format!("EXISTS (SELECT FROM {rows} WHERE {link})"))
    }

    /// The test that an element of the type is of none of its subtypes.
    fn is_exactly(&self, ty: TypeId, key: &Key) -> Result<String> {
        let mut tests = vec!["true".to_owned()];
        for &subtype in &self.metamodel[ty].descendants {
            if self.metamodel[subtype].supertypes.contains(&ty) {
                tests.push(format!("NOT {}", self.has_element(subtype, key)?));
            }
        }
        Ok(tests.join(" AND "))
    }

    fn name_of(&self, ty: TypeId) -> String {
        text(&self.metamodel[ty].name.spelled)
    }

    /// The name of the most specific type of an element of this one.
    fn specific_name(&self, ty: TypeId, key: &Key) -> Result<String> {
        let mut arms = String::new();
        for &subtype in self.metamodel[ty].descendants.iter().rev().filter(|&&it| it != ty) {
            let (is_it, name) = (self.has_element(subtype, key)?, self.name_of(subtype));
            arms += &format!(" WHEN {is_it} THEN {name}");
        }
        let own = self.name_of(ty);
        Ok(if arms.is_empty() { own } else { format!("CASE{arms} ELSE {own} END") })
    }
}

fn attribute_column(attribute: AttrId) -> String {
    format!("value{}", attribute.index())
}

fn text(words: &str) -> String {
    format!("{}::text", quote::literal(words))
}
