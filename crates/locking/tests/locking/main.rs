//! Which locks a rule needs, and how they are taken. No server is needed.

mod locker;
mod plans;

use gt_core::{AttrId, ForeignKey, Metamodel, OnDelete, TypeId};
use gt_lang::catalog::{ColumnInfo, FixedTables, ForeignKeyInfo, TableInfo};
use gt_lang::{Accept, Checked, revise};
use gt_locking::{Conflicts, LockPlan, Obstacle, Tables};

/// `worker (id, n)` and `job (id, n, worker_id, backup_id)`, where `backup_id` has a default.
fn tables(on_delete: OnDelete) -> FixedTables {
    let table = |name: &str, columns: &[&str]| {
        let column = |name: &&str| ColumnInfo {
            name: (*name).into(),
            ty: "bigint".into(),
            ..ColumnInfo::default()
        };
        let key = |column: &&str| ForeignKeyInfo {
            constraint: ForeignKey { name: (*column).into(), on_delete, is_certain: true },
            columns: vec![(*column).into()],
            target_schema: "g".into(),
            target_table: "worker".into(),
            target_columns: vec!["id".into()],
        };
        TableInfo {
            schema: "g".into(),
            name: name.into(),
            columns: columns.iter().map(column).collect(),
            primary_key: vec!["id".into()],
            foreign_keys: columns.iter().filter(|it| it.ends_with("_id")).map(key).collect(),
            ..TableInfo::default()
        }
    };
    let tables =
        vec![table("worker", &["id", "n"]), table("job", &["id", "n", "worker_id", "backup_id"])];
    FixedTables { schema: "g".into(), tables }
}

struct Graph(Checked);

impl Graph {
    fn new(source: &str) -> Self {
        let is_own = !source.contains("from table");
        let tables = if is_own { FixedTables::default() } else { tables(OnDelete::NoAction) };
        Self::over(source, &tables)
    }

    fn over(source: &str, tables: &FixedTables) -> Self {
        Self(revise(&[], source, Accept::Anything, tables).unwrap().model)
    }

    fn metamodel(&self) -> &Metamodel {
        &self.0.model.metamodel
    }

    fn plan(&self, rule: &str) -> Result<LockPlan, Obstacle> {
        let model = &self.0.model;
        let rule = &model[self.0.find_rule(rule).unwrap()];
        LockPlan::of(self.metamodel(), rule, &Conflicts::among(model, self), self)
    }

    /// The rule's locks, or why it needs the graph's.
    fn locks(&self, name: &str) -> String {
        let rule = &self.0.model[self.0.find_rule(name).unwrap()];
        let describe = |plan: LockPlan| plan.describe(self.metamodel(), rule).join("; ");
        self.plan(name).map_or_else(|it| format!("graph: {it}"), describe).replace('"', "")
    }
}

impl Tables for Graph {
    fn sharing_rows(&self, ty: TypeId) -> Vec<TypeId> {
        let metamodel = self.metamodel();
        let shares = |&it: &TypeId| {
            it != ty
                && !metamodel[it].storage.is_column()
                && metamodel[it].table == metamodel[ty].table
        };
        metamodel.type_ids().filter(shares).collect()
    }

    fn has_default(&self, column: AttrId) -> bool {
        self.metamodel()[column].column == "backup_id"
    }

    fn can_be_referred_to(&self, column: AttrId) -> bool {
        self.metamodel()[column].is_unique
    }
}
