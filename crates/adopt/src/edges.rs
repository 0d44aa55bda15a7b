//! Edge types, from foreign keys and from join tables.

use gt_core::{EdgeType, End, Storage, Type, quote};
use gt_lang::catalog::{ForeignKeyInfo, TableInfo};
use gt_lang::print::adopted::{self as print, column_list, name};

use crate::Adopter;
use crate::keys::{self, columns_towards, is_unique};
use crate::names::{self, Claim, qualified};
use crate::nodes::{Node, is_over, storage};

impl<'a> Adopter<'a> {
    /// An edge type for each foreign key of a node type's table.
    pub fn declare_column_edges(&mut self, table: &TableInfo, source: &Node) {
        let foreign_keys = keys::foreign_keys(table);
        let wanted: Vec<_> = foreign_keys.iter().map(|key| names::label(table, key)).collect();
        for (key, own) in foreign_keys.iter().zip(&wanted) {
            let Some(target) = self.target(key) else {
                let target = Node { name: key.target_table.clone(), key: Vec::new() };
                self.remarks.push(format!(
                    "skipped {}: table {} is not adopted; adopt it, and then define: {}",
                    describe(table, key),
                    quote::qualified(&key.target_schema, &key.target_table),
                    column_edge(own, table, key, source, &target)
                ));
                continue;
            };
            let columns = columns_towards(key, &target.key);
            let fallback = match key.columns.join("_") {
                joined if joined == *own => format!("{own}_{}", key.target_table),
                joined => joined,
            };
            let is_ours = |ty: &Type, edge: &EdgeType| {
                self.existing[edge.ends[1].ty].name.folded == target.name
                    && self.is_over_columns(ty, edge, &columns)
            };
            let label = names::choose(own, &fallback, |candidate| {
                let is_wanted = candidate != own && wanted.iter().any(|it| it == candidate);
                match self.claim(candidate, source, is_ours) {
                    Claim::Free if is_wanted => Claim::Taken,
                    claim => claim,
                }
            });
            let earlier = self.label_before_rename(&label, source, |ty, edge| {
                ty.storage == Storage::AdoptedColumn
                    && is_ours(ty, edge)
                    && self.held_at(edge, End::Target) == columns
            });
            let label = earlier.clone().unwrap_or(label);
            let became = format!("{} is edge type {}", describe(table, key), name(&label));
            if earlier.is_some() {
                self.remarks.push(format!("{became} already"));
            } else if label != *own {
                self.remarks.push(format!("{became}, because the label {} is taken", name(own)));
            } else if columns.len() > 1 {
                self.remarks.push(format!("{became}, over columns {}", column_list(&columns)));
            }
            self.declarations.push(column_edge(&label, table, key, source, &target));
            self.labels.insert((source.name.clone(), label));
            self.check_index(table, key);
        }
    }

    /// A key that does not hold for all rows may not mean an edge, so the user decides.
    pub fn skip_partial_keys(&mut self, table: &TableInfo) {
        let node = |name: &str| Node { name: name.to_owned(), key: Vec::new() };
        let source =
            self.node_over(&table.schema, &table.name).unwrap_or_else(|| node(&table.name));
        for key in &table.partial_foreign_keys {
            let target = self.target(key).unwrap_or_else(|| node(&key.target_table));
            self.remarks.push(format!(
                "skipped {}: not all its partitions declare it alike; to follow it, define: {}",
                describe(table, key),
                column_edge(&names::label(table, key), table, key, &source, &target)
            ));
        }
    }

    pub fn declare_edge_table(
        &mut self,
        table: &TableInfo,
        ends: [&ForeignKeyInfo; 2],
        [source, target]: [Node; 2],
    ) {
        let shown = qualified(table);
        let fallback = format!("{}_{}", table.schema, table.name);
        let label = names::choose(&table.name, &fallback, |candidate| {
            self.claim(candidate, &source, |ty, _| is_over(ty, table))
        });
        let earlier = self.label_before_rename(&label, &source, |ty, edge| {
            let is_plain = storage(ty).is_some_and(|it| it.filter.is_none() && it.fault.is_none());
            let held = End::BOTH.map(|end| self.held_at(edge, end));
            is_plain
                && is_over(ty, table)
                && self.existing[edge.ends[1].ty].name.folded == target.name
                && held
                    == [
                        columns_towards(ends[0], &source.key),
                        columns_towards(ends[1], &target.key),
                    ]
        });
        let label = earlier.clone().unwrap_or(label);
        if earlier.is_some() {
            self.remarks.push(format!("table {shown} is edge type {} already", name(&label)));
        } else if label != table.name {
            self.remarks.push(format!(
                "table {shown} is edge type {}, because the label {} is taken",
                name(&label),
                name(&table.name)
            ));
        }
        let earlier = self.existing_edge(&label, &source).map(|(ty, _)| ty);
        // A declaration that no longer checks may have a filter too.
        if earlier.and_then(storage).is_some_and(|it| it.filter.is_some() || it.fault.is_some()) {
            self.remarks.push(format!(
                "kept edge type {}, which has its own declaration over table {shown}",
                name(&label)
            ));
        } else {
            let edge = self.edge_table(&label, table, ends, [&source, &target]);
            self.declarations.push(format!("unique {edge}"));
        }
        self.labels.insert((source.name, label));
        for key in keys::foreign_keys(table) {
            if ends.contains(&key) {
                self.check_index(table, key);
            } else {
                self.remarks.push(format!(
                    "skipped {}: its table is an edge type; to follow it, define: {}",
                    describe(table, key),
                    print::node(&table.name, table, self.graph_schema)
                ));
            }
        }
    }

    /// The declaration for a table without a primary key whose columns are just two foreign keys.
    pub fn edge_table_by_hand(&self, table: &TableInfo) -> Option<String> {
        let [a, b] = keys::foreign_keys(table)[..] else { return None };
        let mut columns = table.columns.iter().map(|column| &column.name);
        if !columns.all(|column| a.columns.contains(column) || b.columns.contains(column)) {
            return None;
        }
        Some(self.edge_table(&table.name, table, [a, b], [&self.target(a)?, &self.target(b)?]))
    }

    pub fn target(&self, key: &ForeignKeyInfo) -> Option<Node> {
        self.node_over(&key.target_schema, &key.target_table)
    }

    fn edge_table(
        &self,
        label: &str,
        table: &TableInfo,
        [from, to]: [&ForeignKeyInfo; 2],
        [source, target]: [&Node; 2],
    ) -> String {
        let ends = [
            (&*source.name, is_unique(table, &to.columns)),
            (&target.name, is_unique(table, &from.columns)),
        ];
        let columns = [columns_towards(from, &source.key), columns_towards(to, &target.key)];
        print::edge_table(label, ends, columns, table, self.graph_schema)
    }

    /// Edge types may share a label unless they share their source.
    fn claim(
        &self,
        label: &str,
        source: &Node,
        is_ours: impl Fn(&Type, &EdgeType) -> bool,
    ) -> Claim {
        if self.labels.contains(&(source.name.clone(), label.to_owned())) {
            return Claim::Taken;
        }
        match self.existing_edge(label, source) {
            Some((ty, edge)) if is_ours(ty, edge) => Claim::Ours,
            Some(_) => Claim::Taken,
            None => Claim::Free,
        }
    }

    fn existing_edge(&self, label: &str, source: &Node) -> Option<(&'a Type, &'a EdgeType)> {
        let existing = self.existing;
        existing.edge_types().map(|(ty, edge)| (&existing[ty], edge)).find(|(ty, edge)| {
            ty.name.folded == label && existing[edge.ends[0].ty].name.folded == source.name
        })
    }

    /// The label that an adoption could have given to the same edges, when their table or column had
    /// another name. `None` if they have the `chosen` one already.
    fn label_before_rename(
        &self,
        chosen: &str,
        source: &Node,
        is_same: impl Fn(&Type, &EdgeType) -> bool,
    ) -> Option<String> {
        let existing = self.existing;
        let mut edges = existing.edge_types().map(|(ty, edge)| (&existing[ty], edge));
        let (ty, _) = edges.find(|(ty, edge)| {
            ty.comment.is_none()
                && ty.name.spelled == ty.name.folded
                && existing[edge.ends[0].ty].name.folded == source.name
                && !self.labels.contains(&(source.name.clone(), ty.name.folded.clone()))
                && is_same(ty, edge)
        })?;
        self.existing_edge(chosen, source).is_none().then(|| ty.name.folded.clone())
    }

    /// The columns that refer to the element at this end.
    fn held_at(&self, edge: &EdgeType, end: End) -> Vec<String> {
        let referring = edge.ends[end.index()].reference.iter().flat_map(|it| &it.columns);
        referring.map(|&column| self.existing[column].column.clone()).collect()
    }

    /// Whether the edge type is over these columns, or over some that are gone.
    fn is_over_columns(&self, ty: &Type, edge: &EdgeType, columns: &[String]) -> bool {
        let held = self.held_at(edge, End::Target);
        storage(ty).is_some_and(|table| table.fault.is_some())
            || (ty.storage == Storage::AdoptedColumn && (held.is_empty() || held == columns))
    }

    fn check_index(&mut self, table: &TableInfo, key: &ForeignKeyInfo) {
        if !keys::is_indexed(table, &key.columns) {
            self.remarks.push(format!(
                "{} has no index, so following it backwards reads the whole table: CREATE INDEX ON {} {};",
                describe(table, key),
                qualified(table),
                column_list(&key.columns)
            ));
        }
    }
}

fn column_edge(
    label: &str,
    table: &TableInfo,
    key: &ForeignKeyInfo,
    source: &Node,
    target: &Node,
) -> String {
    let ends = [(&*source.name, is_unique(table, &key.columns)), (&target.name, true)];
    print::column_edge(label, ends, &columns_towards(key, &target.key))
}

fn describe(table: &TableInfo, key: &ForeignKeyInfo) -> String {
    let constraint = quote::identifier(&key.constraint.name);
    format!("foreign key {constraint} of {}", qualified(table))
}
