//! Node types, and the tables that cannot have one.

use gt_core::{AdoptedTable, Metamodel, Storage, Type};
use gt_lang::catalog::{TableInfo, TableKind};
use gt_lang::print::adopted::{self as print, column_list, name};

use crate::names::{self, Claim, qualified};
use crate::{Adopter, keys};

/// A node type that edges can end at.
#[derive(Clone)]
pub struct Node {
    pub name: String,
    pub key: Vec<String>,
}

impl<'a> Adopter<'a> {
    pub fn declare_node(&mut self, table: &'a TableInfo) {
        let mut chosen = self.node_name(table);
        let shown = qualified(table);
        if let Some(earlier) =
            self.node_before_rename(table).filter(|_| self.existing_node(&chosen).is_none())
        {
            chosen.clone_from(&earlier.name.folded);
            self.remarks.push(format!("table {shown} is node type {} already", name(&chosen)));
        } else if chosen != table.name {
            self.remarks.push(format!(
                "table {shown} is node type {}, because the name {} is taken",
                name(&chosen),
                name(&table.name)
            ));
        }
        let mut node = Node { name: chosen, key: table.primary_key.clone() };
        match self.existing_node(&node.name).and_then(|ty| Some((ty, storage(ty)?))) {
            Some((ty, adopted)) if self.is_tailored(ty, adopted, table) => {
                self.remarks.push(format!(
                    "kept node type {}, which has its own declaration over table {shown}",
                    name(&node.name)
                ));
                if adopted.fault.is_some() {
                    return;
                }
                node.key = key_columns(self.existing, adopted);
            }
            _ => self.declarations.push(print::node(&node.name, table, self.graph_schema)),
        }
        self.nodes.insert((&table.schema, &table.name), node);
    }

    /// Says why a table has no type, unless the user has given it one.
    pub fn skip(&mut self, table: &TableInfo) {
        if self.existing.types.iter().any(|ty| is_over(ty, table)) {
            return;
        }
        let (kind, reason) = match table.kind {
            TableKind::View => ("view", "a view has no primary key"),
            TableKind::Foreign => ("foreign table", "a foreign table has no primary key"),
            _ => ("table", "it has no primary key"),
        };
        let declaration = self.edge_table_by_hand(table).unwrap_or_else(|| {
            let is_required =
                |name: &String| table.columns.iter().any(|it| it.name == *name && it.is_not_null);
            let mut indexes = table.indexes.iter().map(|index| &index.columns);
            let key = indexes.find(|it| keys::is_unique(table, it) && it.iter().all(is_required));
            let key = key.map_or("(<unique columns>)".into(), |columns| column_list(columns));
            format!("{} key {key}", print::node(&self.node_name(table), table, self.graph_schema))
        });
        let shown = qualified(table);
        self.remarks
            .push(format!("skipped {kind} {shown}: {reason}; to adopt it, define: {declaration}"));
    }

    /// The type of this adoption for a table, or else an earlier one, unfiltered if possible.
    pub fn node_over(&self, schema: &str, table: &str) -> Option<Node> {
        if let Some(node) = self.nodes.get(&(schema, table)) {
            return Some(node.clone());
        }
        let nodes = self.existing.types.iter().filter(|ty| ty.edge.is_none());
        let (ty, adopted) = nodes
            .filter_map(|ty| Some((ty, storage(ty)?)))
            .filter(|(_, it)| it.schema == schema && it.name == table && it.fault.is_none())
            .min_by_key(|(ty, adopted)| (adopted.filter.is_some(), ty.name.folded != table))?;
        Some(Node { name: ty.name.folded.clone(), key: key_columns(self.existing, adopted) })
    }

    fn node_name(&self, table: &TableInfo) -> String {
        let fallback = format!("{}_{}", table.schema, table.name);
        names::choose(&table.name, &fallback, |candidate| match self.existing_node(candidate) {
            Some(ty) if is_over(ty, table) => Claim::Ours,
            Some(_) => Claim::Taken,
            None if self.existing.enums.iter().any(|it| it.name.folded == candidate)
                || self.nodes.values().any(|node| node.name == candidate)
                || (candidate != table.name
                    && self.tables.iter().any(|it| it.name == candidate)) =>
            {
                Claim::Taken
            }
            None => Claim::Free,
        })
    }

    /// A node type that an adoption could have declared when the table had another name.
    fn node_before_rename(&self, table: &TableInfo) -> Option<&'a Type> {
        let mut nodes =
            self.existing.types.iter().filter(|ty| ty.edge.is_none() && is_over(ty, table));
        nodes.find(|ty| storage(ty).is_some_and(|it| !self.is_tailored(ty, it, table)))
    }

    fn existing_node(&self, name: &str) -> Option<&'a Type> {
        self.existing.types.iter().find(|ty| ty.edge.is_none() && ty.name.folded == name)
    }

    /// Whether declaring the type afresh would lose something that the user wrote.
    fn is_tailored(&self, ty: &Type, adopted: &AdoptedTable, table: &TableInfo) -> bool {
        ty.comment.is_some()
            || ty.name.spelled != ty.name.folded
            || adopted.filter.is_some()
            || key_columns(self.existing, adopted) != table.primary_key
    }
}

pub fn is_over(ty: &Type, table: &TableInfo) -> bool {
    storage(ty).is_some_and(|it| it.schema == table.schema && it.name == table.name)
}

pub fn storage(ty: &Type) -> Option<&AdoptedTable> {
    match &ty.storage {
        Storage::Adopted(table) => Some(table),
        _ => None,
    }
}

fn key_columns(metamodel: &Metamodel, table: &AdoptedTable) -> Vec<String> {
    table.key.iter().map(|&attribute| metamodel[attribute].column.clone()).collect()
}
