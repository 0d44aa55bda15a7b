//! Brings the tables in line with the metamodel.

use gt_core::{Error, Metamodel, Name, Result, SqlState};
use gt_ddl::{Migration, Step};

use super::Change;
use super::locks::{DropLocks, LockTable, OUT_OF_MEMORY};
use crate::graph::{Home, catalog};
use crate::pg::{self, Placement, Planning, SearchPath, Signature, Statement, system};

impl Change<'_> {
    pub(super) fn migration(&self) -> Result<Migration> {
        if self.with_same_types().is_some() {
            return Ok(Migration::default());
        }
        let mut types = catalog::fixed_definitions(&self.stored);
        types.retain(|definition| definition.kind.is_type());
        let old = gt_lang::check_stored(&types, &self.tables())?;
        gt_ddl::migrate(&old.metamodel, &self.model.metamodel, &self.home.name, self.may_lose_data)
    }

    pub(super) fn migrate(&self, migration: &Migration) -> Result<()> {
        if migration.steps.is_empty() {
            return Ok(());
        }
        self.require_no_triggers_on_workers()?;
        for name in &migration.new_relations {
            require_free(self.home, name)?;
        }
        let locks = LockTable::read()?;
        // What only drops gives most of its locks back as it goes.
        if !self.may_lose_data && locks.is_surely_too_small(migration.locks) {
            let message = format!(
                "this change needs about {} locks, more than the server has room for",
                migration.locks
            );
            return Err(Error::new(SqlState::PROGRAM_LIMIT_EXCEEDED, message)
                .with_hint(locks.advice(migration.locks)));
        }
        let mut drops = DropLocks::before(if self.may_lose_data { migration.locks } else { 0 })?;
        let take = |step| self.take(step).and_then(|()| drops.after_statement());
        // Neither a policy nor an old snapshot may hide a row from the steps that guard or move data.
        let take_all = || pg::in_latest_state(|| migration.steps.iter().try_for_each(take));
        pg::without_row_security(take_all).map_err(|error| {
            if error.code == OUT_OF_MEMORY {
                error.with_hint(locks.advice(migration.locks))
            } else {
                error
            }
        })
    }

    fn require_no_triggers_on_workers(&self) -> Result<()> {
        if pg::placement(self.home.relation(catalog::GRAPH_TABLE)?) == Placement::Local {
            return Ok(());
        }
        let Some((ty, reason)) = gt_ddl::type_with_table_triggers(&self.model.metamodel) else {
            return Ok(());
        };
        let message = format!(
            "type \"{}\" needs a trigger for {reason}, and Citus allows none on distributed tables",
            self.model.metamodel[ty].name
        );
        Err(Error::new(SqlState::FEATURE_NOT_SUPPORTED, message)
            .with_hint("citus_schema_undistribute brings the graph back to the coordinator."))
    }

    fn take(&self, step: &Step) -> Result<()> {
        match step {
            Step::RefuseIfAny { query, .. } if system::run(query, &[])?.is_empty() => Ok(()),
            Step::RefuseIfAny { error, .. } => Err(error.clone()),
            Step::Run { sql, about } => {
                let position = about.as_ref().and_then(|name| self.type_position(name));
                let path = position
                    .map_or_else(SearchPath::system, |at| self.entries[at].search_path(self.home));
                pg::catch(|| run(sql, path)).map_err(|failure| match position {
                    Some(position) => self.blame(position, failure),
                    None => failure.error,
                })
            }
        }
    }

    fn type_position(&self, name: &Name) -> Option<usize> {
        self.entries
            .iter()
            .position(|entry| entry.definition.kind.is_type() && entry.definition.name == *name)
    }
}

/// A script would see the transaction's snapshot, so a statement that moves rows is not run as one.
fn run(sql: &str, path: SearchPath) -> Result<()> {
    let moves_rows = ["INSERT ", "UPDATE ", "DELETE "].iter().any(|word| sql.starts_with(word))
        || sql.starts_with("CREATE TABLE ") && sql.contains(") AS SELECT ");
    if pg::is_snapshot_current() || !moves_rows {
        return pg::execute(sql, &path);
    }
    let signature = Signature::new(path.clone(), Vec::new());
    path.apply(|| Statement::prepare(sql, signature, Planning::EachTime)?.rows(&[]).map(drop))?
}

pub fn require_free(home: &Home, relation: &str) -> Result<()> {
    if pg::find_relation(home.oid, relation)?.is_none() {
        return Ok(());
    }
    let message = format!("relation \"{relation}\" already exists in schema \"{}\"", home.name);
    Err(Error::new(SqlState::DUPLICATE_TABLE, message)
        .with_hint("Choose another name. A type can also name its table, with \"as table\"."))
}

/// What it takes for the columns that hold adopted keys to have the types of those.
pub fn key_conversions(home: &Home, metamodel: &Metamodel) -> Result<Migration> {
    gt_ddl::convert_keys(metamodel, &home.name, |table, column| {
        let table = pg::describe(pg::find_relation(home.oid, table).ok()??).ok()??;
        Some(table.columns.iter().find(|it| it.name == column)?.type_name.to_string())
    })
}

/// For a migration that follows a change of the adopted tables, and holds no expression of a user's.
pub fn take_steps(migration: &Migration) -> Result<()> {
    migration.steps.iter().try_for_each(|step| match step {
        Step::Run { sql, .. } => pg::execute(sql, &SearchPath::system()),
        Step::RefuseIfAny { error, .. } => Err(error.clone()),
    })
}
