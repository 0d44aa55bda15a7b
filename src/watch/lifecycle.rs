//! Beginning and ending watches.

use gt_core::{Name, Result, RuleId};

use super::creation::drop_tables;
use super::owner::{as_owner, followed_relations, with_owners_code};
use super::refresh::rebuild;
use super::triggers::Installed;
use super::watched::Watched;
use super::{as_one_change, table_names, triggers};
use crate::graph::{self, Graph, Home};
use crate::pg::Oid;

/// Takes the graph's lock, and those for changing the triggers on these tables and on watched ones.
pub fn lock_to_change(home: &Home, tables: &[Oid]) -> Result<()> {
    home.lock_with(&[tables, &Installed::read(home)?.tables()].concat())
}

/// Puts the triggers where the watches need them, and fills the tables of the stale ones.
pub fn establish(home: &Home, has_watches: bool, stale: &[Name]) -> Result<()> {
    if !has_watches {
        return as_owner(home, || triggers::arrange(home, &[], false));
    }
    let graph = as_owner(home, || graph::open(home))?;
    with_owners_code(&graph, || {
        let (watches, is_one_broken) =
            (super::working_watches(&graph)?, graph.watch_list.broken.is_some());
        triggers::arrange(home, &followed_relations(&graph, &watches)?, is_one_broken)?;
        let rebuild_stale = || {
            watches.iter().try_for_each(|watched| {
                let is_stale = stale.contains(&graph.model[watched.rule].name);
                if is_stale || watched.is_outdated(&graph)? {
                    rebuild(&graph, watched)
                } else {
                    Ok(())
                }
            })
        };
        graph.watch_list.path.apply(|| as_one_change(rebuild_stale))?
    })
}

/// The tables that a watch on the rule would follow. Fails if the rule cannot be watched.
pub fn tables_read(graph: &Graph, rule: RuleId) -> Result<Vec<Oid>> {
    Ok(Watched::compile(graph, rule)?.tables)
}

pub fn drop_watch(home: &Home, rule: &Name) -> Result<()> {
    as_owner(home, || drop_tables(home, &table_names(rule)))
}
