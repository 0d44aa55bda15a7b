//! All columns that point at a family's nodes: the graph's edges, and any other foreign key.

use std::rc::Rc;

use gt_core::{End, Loss, Result, TypeId};
use gt_sql::mapping::{Column, Relation};
use serde::Deserialize;

use super::Graph;
use crate::pg::system::{oid_array, select};
use crate::pg::{self, Oid};

#[derive(Clone)]
pub struct Referrer {
    pub table: Relation,
    pub oid: Oid,
    pub is_view: bool,
    pub columns: Vec<String>,
    pub target: TypeId,
    /// Empty where the columns refer to the key.
    pub referenced: Vec<String>,
    /// The foreign key's name, where no edge type stands for it.
    pub outside_key: Option<String>,
}

#[derive(Deserialize)]
struct ForeignKey {
    name: String,
    relation: u32,
    schema: String,
    table: String,
    columns: Vec<String>,
    target: u32,
    referenced: Vec<String>,
}

const FOREIGN_KEYS: &str = "SELECT k FROM (
    SELECT conname AS name, conrelid::int8 AS relation, nspname AS schema, relname AS table, given::int8 AS target,
        ARRAY(SELECT attname FROM unnest(conkey) WITH ORDINALITY AS c (attnum, n) JOIN pg_attribute USING (attnum)
            WHERE attrelid = conrelid ORDER BY n) AS columns,
        ARRAY(SELECT attname FROM unnest(confkey) WITH ORDINALITY AS c (attnum, n) JOIN pg_attribute USING (attnum)
            WHERE attrelid = confrelid ORDER BY n) AS referenced
    FROM unnest($1::oid[]) AS given, pg_constraint JOIN pg_class ON pg_class.oid = conrelid JOIN pg_namespace ON pg_namespace.oid = relnamespace
    WHERE contype = 'f' AND conparentid = 0
        -- A key may refer to one partition of the table.
        AND confrelid = ANY (given || ARRAY(SELECT relid::oid FROM pg_partition_tree(given)))
    ORDER BY nspname, relname, conname) k";

fn names(columns: &[Column]) -> Vec<String> {
    columns.iter().map(|column| column.name.clone()).collect()
}

impl Graph {
    pub fn referrers(&self, family: TypeId) -> Result<Rc<[Referrer]>> {
        if let Some(known) = self.referrers.borrow().get(&family) {
            return Ok(known.clone());
        }
        let (metamodel, storage) = (self.metamodel(), &self.storage);
        let mut referrers = Vec::new();
        for Loss { edge, end, .. } in metamodel.losses_at(family) {
            let stored = &storage.mapping[edge];
            let held = stored.end(end).filter(|_| !(stored.is_column && end == End::Source));
            referrers.extend(held.map(|held| Referrer {
                table: stored.table.clone(),
                oid: storage.table(edge),
                is_view: storage.is_view(edge),
                columns: names(&held.columns),
                target: metamodel.end_type(edge, end),
                referenced: names(&held.referenced),
                outside_key: None,
            }));
        }
        let members: Vec<TypeId> =
            metamodel.type_ids().filter(|&ty| metamodel[ty].family == family).collect();
        let tables: Vec<_> = members.iter().map(|&ty| storage.table(ty)).collect();
        for key in
            pg::with_latest_snapshot(|| select::<ForeignKey>(FOREIGN_KEYS, &[oid_array(&tables)]))?
        {
            let table = Relation { schema: key.schema, name: key.table };
            let Some(&target) = members.iter().find(|&&ty| storage.table(ty) == key.target.into())
            else {
                continue;
            };
            let own_key = names(&storage.mapping[target].key);
            let is_inheritance = !metamodel[family].storage.is_adopted()
                && tables.contains(&key.relation.into())
                && key.columns.starts_with(&own_key);
            let is_same = |known: &Referrer| {
                known.table == table
                    && known.columns.len() == key.columns.len()
                    && known.columns.iter().all(|it| key.columns.contains(it))
            };
            if !is_inheritance && !referrers.iter().any(is_same) {
                pg::follow_relations([key.relation.into()]);
                let referenced =
                    if key.referenced == own_key { Vec::new() } else { key.referenced };
                referrers.push(Referrer {
                    table,
                    oid: key.relation.into(),
                    is_view: false,
                    columns: key.columns,
                    target,
                    referenced,
                    outside_key: Some(key.name),
                });
            }
        }
        let referrers: Rc<[Referrer]> = referrers.into();
        self.referrers.borrow_mut().insert(family, referrers.clone());
        Ok(referrers)
    }
}
