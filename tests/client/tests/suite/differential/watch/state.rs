//! What the tables and views hold at one moment, and what must be true of it.

use serde_json::Value as Json;

use super::super::ast::{Definitions, RuleId};
use super::super::print;
use super::super::probe::with_type_columns;

#[derive(Default)]
pub struct State {
    /// Per type; none for an edge in a column.
    pub ids: Vec<Vec<i64>>,
    /// Per rule; empty for one that is not watched.
    pub watches: Vec<Watch>,
}

/// Sorted rows, as JSON.
#[derive(Clone, Default)]
pub struct Watch {
    pub view: Vec<String>,
    table: Vec<String>,
    inserted: Vec<String>,
    deleted: Vec<String>,
    updated: Vec<String>,
}

impl State {
    pub fn query(definitions: &Definitions, watched: &[RuleId]) -> String {
        let Definitions { metamodel, rules, .. } = definitions;
        let mut sql = "SELECT rule, operation, written::text FROM audit".to_owned();
        for ty in (0..metamodel.types.len()).filter(|&ty| !metamodel.storage(ty).is_column()) {
            sql += &format!(
                "\n  UNION ALL SELECT {ty}, 'id', id::text FROM {}",
                print::table(metamodel, ty)
            );
        }
        for &rule in watched {
            for (place, suffix) in [("view", ""), ("table", "_matches")] {
                let from = format!("{}{suffix} found", rules[rule].name);
                sql += &format!(
                    "\n  UNION ALL SELECT {rule}, '{place}', to_jsonb(found)::text FROM {from}"
                );
            }
        }
        sql + "\n  ORDER BY 1, 2, 3"
    }

    pub fn parse(definitions: &Definitions, rows: &[String]) -> Self {
        let mut ids = vec![Vec::new(); definitions.metamodel.types.len()];
        let mut watches = vec![Watch::default(); definitions.rules.len()];
        for row in rows {
            let (at, rest) = row.split_once('|').expect("three columns");
            let at: usize = at.parse().expect("a position");
            match rest.split_once('|').expect("three columns") {
                ("id", id) => ids[at].push(id.parse().expect("an id")),
                ("view", row) => watches[at].view.push(row.into()),
                ("table", row) => watches[at].table.push(row.into()),
                ("INSERT", row) => watches[at].inserted.push(row.into()),
                ("DELETE", row) => watches[at].deleted.push(row.into()),
                (_, row) => watches[at].updated.push(row.into()),
            }
        }
        Self { ids, watches }
    }

    pub fn size(&self) -> usize {
        self.ids.iter().map(Vec::len).sum()
    }
}

impl Watch {
    pub fn expect_current(&self) -> Result<(), String> {
        let (missing, stale) = (minus(&self.view, &self.table), minus(&self.table, &self.view));
        if missing.is_empty() && stale.is_empty() {
            return Ok(());
        }
        Err(format!("lacks [{}] and wrongly has [{}]", missing.join(", "), stale.join(", ")))
    }

    pub fn expect_only_the_difference_written(&self, before: &Self) -> Result<(), String> {
        let (new, gone) = (minus(&self.view, &before.view), minus(&before.view, &self.view));
        if self.inserted == new && self.deleted == gone && self.updated.is_empty() {
            return Ok(());
        }
        let [new, gone, inserted, deleted, updated] =
            [&new, &gone, &self.inserted, &self.deleted, &self.updated].map(|rows| rows.join(", "));
        Err(format!(
            "was written needlessly: [{new}] appeared and [{gone}] vanished,\n\
             but [{inserted}] were inserted, [{deleted}] deleted and [{updated}] updated"
        ))
    }

    /// `result` is that of `gt_apply`, which also shows new elements; empty for NULL.
    pub fn expect_source_of(&self, result: &str) -> Result<(), String> {
        let parse = |row: &str| serde_json::from_str::<Json>(row).expect("JSON");
        let is_right = if result.is_empty() {
            self.view.is_empty()
        } else {
            let taken = with_type_columns(parse(result));
            let is_taken =
                |row: Json| row.as_object().into_iter().flatten().all(|(x, id)| taken[x] == *id);
            self.view.iter().any(|row| is_taken(parse(row)))
        };
        if is_right {
            return Ok(());
        }
        Err(format!("had [{}], but gt_apply gave '{result}'", self.view.join(", ")))
    }
}

/// The difference of two multisets.
fn minus(rows: &[String], others: &[String]) -> Vec<String> {
    let mut rest = rows.to_vec();
    for other in others {
        if let Some(at) = rest.iter().position(|row| row == other) {
            rest.remove(at);
        }
    }
    rest
}
