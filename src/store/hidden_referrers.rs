//! Finds the rows that a merge could not repoint, because a policy hides them from the caller, and
//! those that refer to an edge which it would drop.
//!
//! Such a row would be left pointing at a deleted node, or be deleted with it. So, like a foreign
//! key's check, one query looks as the table's owner. It only compares columns with values, through
//! operators that no one but the maker of the columns' types can have chosen.

use gt_core::quote::identifier;
use gt_core::{Error, Result, SqlState, TypeId};
use gt_run::{Key, Value};
use gt_store::{Command, Database};

use super::Connection;
use super::rows::{Rows, Size};
use crate::graph::Referrer;
use crate::pg::system::{self, oid_text, select};
use crate::pg::{self, Oid, Planning, SearchPath, Signature, SqlType};

/// The type of a column, and the operator of that type's default B-tree equality.
const COLUMN: &str = "SELECT json_build_array(atttypid::int8, (
        SELECT format('OPERATOR(%s.%s)', oprnamespace::regnamespace, oprname)
        FROM pg_opclass JOIN pg_amop ON (amopfamily, amoplefttype, amoprighttype) = (opcfamily, opcintype, opcintype)
        JOIN pg_operator o ON o.oid = amopopr JOIN pg_am am ON am.oid = opcmethod
        WHERE opcintype = $3::oid AND opcdefault AND amname = 'btree' AND amopstrategy = 3))
    FROM pg_attribute WHERE attrelid = $1::oid AND attname = $2::name";

impl Connection<'_> {
    /// To be called once the caller has repointed what the caller can.
    pub fn require_none_left(&self, referrer: &Referrer, merged: &[Key]) -> Result<()> {
        if !referrer.is_view && !pg::is_row_security_active(referrer.oid) {
            return Ok(());
        }
        match self.refers_to_any(referrer, merged)? {
            Some(false) => Ok(()),
            Some(true) => {
                let message = format!(
                    "could not merge: row security keeps a row of table \"{}\" from being repointed",
                    referrer.table.name
                );
                Err(Error::new(SqlState::INSUFFICIENT_PRIVILEGE, message))
            }
            // PostgreSQL refuses if any policy is in the way.
            None => {
                let sql = format!("SELECT FROM {} LIMIT 0", referrer.table);
                pg::without_row_security(|| system::run(&sql, &[])).map(drop)
            }
        }
    }

    /// Whether any foreign key may point at one of these rows of an adopted edge table.
    pub fn has_referrer(&self, ty: TypeId, keys: &[Key]) -> Result<bool> {
        for referrer in self.graph.referrers(ty)?.iter() {
            if self.refers_to_any(referrer, keys)? != Some(false) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// `None` where there is no safe way to look.
    fn refers_to_any(&self, referrer: &Referrer, keys: &[Key]) -> Result<Option<bool>> {
        let table = referrer.oid;
        let (types, values) = self.referenced_values(referrer, keys)?;
        let Some(tests) = tests(table, referrer, &types)?.filter(|_| !referrer.is_view) else {
            return Ok(None);
        };
        let rows = Rows::of_values(&types, values.len() / types.len(), &values);
        for part in rows.parts(self.graph) {
            let size = Size::of(part.len(), || None);
            let sql = format!(
                "SELECT true FROM {} AS stored, {} WHERE {tests} LIMIT 1",
                referrer.table,
                rows.source(size)
            );
            let signature = Signature::new(SearchPath::system(), rows.inputs(size));
            let statement = self.graph.statement(&sql, signature, Planning::EachTime)?;
            let look = || statement.run(rows.arguments(part), &mut |_| Ok(()));
            if pg::seeing_every_row(table, look)? > 0 {
                return Ok(Some(true));
            }
        }
        Ok(Some(false))
    }

    /// Node by node, what the referrer's columns hold if they point at it.
    fn referenced_values(
        &self,
        referrer: &Referrer,
        nodes: &[Key],
    ) -> Result<(Vec<SqlType>, Vec<Value>)> {
        let (storage, ty) = (&self.graph.storage, referrer.target);
        let key_types = storage.key_types(ty);
        if referrer.referenced.is_empty() {
            let columns =
                nodes.iter().flat_map(|key| (0..key_types.len()).map(|at| key.column(at)));
            return Ok((key_types.to_vec(), columns.collect()));
        }
        let attribute = |name: &String| {
            let found = self
                .graph
                .metamodel()
                .own_attributes(ty)
                .find(|&it| storage.column(it).name == *name);
            found.ok_or_else(|| storage.refused("repoint", ty))
        };
        let attributes = referrer.referenced.iter().map(attribute).collect::<Result<Vec<_>>>()?;
        let types = attributes.iter().map(|&it| storage.attribute_type(it)).collect();
        let mut values = Vec::new();
        self.read(Command::Columns(ty, attributes), nodes, &mut |row| {
            values.extend_from_slice(&row[key_types.len()..])
        })?;
        Ok((types, values))
    }
}

/// `None` where a comparison would need a cast or an operator that anyone may have made.
fn tests(table: Oid, referrer: &Referrer, given: &[SqlType]) -> Result<Option<String>> {
    let mut tests = Vec::new();
    for ((n, column), given) in (1..).zip(&referrer.columns).zip(given) {
        let arguments = [oid_text(table), column.clone(), oid_text(given.base)];
        let Some((ty, equals)) = select::<(u32, Option<String>)>(COLUMN, &arguments)?.pop() else {
            return Ok(None);
        };
        let held = SqlType::of(ty.into()).plain();
        let equals = match equals {
            _ if held.is_built_in() && given.plain().is_built_in() => "=".to_owned(),
            _ if held.base != given.base => return Ok(None),
            equals => equals.unwrap_or_else(|| "=".to_owned()),
        };
        tests.push(format!("stored.{} {equals} given.c{n}", identifier(column)));
    }
    Ok(Some(tests.join(" AND ")))
}
