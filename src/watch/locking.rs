//! Which writes take the graph's lock on account of a `statement` watch or an `immediate` constraint.
//!
//! Two writers whose changes can meet in one match must take turns. So a statement takes the graph's
//! lock before it locks any row, unless it can change nothing that such a watch reads.

use std::cell::RefCell;
use std::rc::Rc;

use gt_core::{AttrId, Result, TypeId};
use rustc_hash::FxHashMap;
use serde::Deserialize;

use super::changes::ReadColumns;
use super::opening::Opened;
use super::owner::as_owner;
use super::roster::Roster;
use super::triggers;
use super::watched::{Watched, watch_query};
use crate::graph::Graph;
use crate::pg::system::{oid_array, select};
use crate::pg::{self, Oid, OwnLock};

/// What an UPDATE can do to a table beyond the columns that it sets, and what is unique there.
#[derive(Deserialize)]
struct Habits {
    /// A trigger may change any column of a row, or a column is computed when it is read.
    is_opaque: bool,
    /// The same holds once one of these is set, or the row may then move to another partition.
    opaque_columns: Vec<String>,
    /// Those that are checked at once.
    unique_keys: Vec<Vec<String>>,
}

/// `$1` is the table, and then its partitions.
const HABITS: &str = "
    WITH rewriting AS (SELECT tgrelid, tgattr::int2[] AS columns FROM pg_trigger
        WHERE tgrelid = ANY ($1::oid[]) AND tgtype & 19 = 19 AND tgenabled <> 'D')
    SELECT h FROM (SELECT
        EXISTS (SELECT FROM rewriting WHERE cardinality(columns) = 0)
            OR EXISTS (SELECT FROM pg_attribute WHERE attrelid = ANY ($1::oid[]) AND attgenerated = 'v') AS is_opaque,
        ARRAY(SELECT DISTINCT attname FROM pg_attribute WHERE attrelid = ANY ($1::oid[]) AND (
            EXISTS (SELECT FROM rewriting WHERE tgrelid = attrelid AND attnum = ANY (columns))
            OR EXISTS (SELECT FROM pg_depend WHERE (classid, objid, objsubid, refobjid, deptype)
                = ('pg_class'::regclass, attrelid, attnum, attrelid, 'i')))) AS opaque_columns,
        ARRAY(SELECT to_json(ARRAY(SELECT attname FROM pg_attribute
                WHERE attrelid = indrelid AND attnum = ANY ((indkey::int2[])[0:indnkeyatts - 1])))
            FROM pg_index WHERE indrelid = ($1::oid[])[1] AND indisunique AND indimmediate AND indisvalid
                AND indpred IS NULL AND indexprs IS NULL) AS unique_keys) h";

#[derive(Default)]
struct KnownHabits(RefCell<FxHashMap<Oid, Rc<Habits>>>);

fn habits(graph: &Graph, ty: TypeId) -> Result<Option<Rc<Habits>>> {
    let (KnownHabits(known), table) = (&*graph.cache(), graph.storage.table(ty));
    if let Some(habits) = known.borrow().get(&table) {
        return Ok(Some(habits.clone()));
    }
    let tables = [vec![table], graph.parts(ty)?].concat();
    pg::follow_relations(tables.iter().copied());
    let habits =
        pg::with_latest_snapshot(|| select(HABITS, &[oid_array(&tables)]))?.pop().map(Rc::new);
    known.borrow_mut().extend(habits.clone().map(|it| (table, it)));
    Ok(habits)
}

/// Whether each match depends on one row of one table. The row's lock then keeps its writers apart,
/// and a unique index keeps a second row from taking its key meanwhile.
pub fn is_row_local(graph: &Graph, watched: &Watched) -> Result<bool> {
    let (rule, query) =
        (&graph.model[watched.rule], watch_query(graph, watched.rule, &Default::default())?);
    let is_plain = !rule.is_distinct
        && rule.query.limit().is_none()
        && rule.query.walks().next().is_none()
        && rule.callees().is_empty()
        && rule.match_parts().queries().count() == 1;
    let (true, &[table]) = (is_plain, query.relations()) else { return Ok(false) };
    for ty in graph.metamodel().type_ids().filter(|&ty| graph.storage.table(ty) == table) {
        let is_in_key =
            |name: &String| graph.storage.mapping[ty].key.iter().any(|it| it.name == *name);
        let is_unique = |it: Rc<Habits>| it.unique_keys.iter().any(|key| key.iter().all(is_in_key));
        if !habits(graph, ty)?.is_some_and(is_unique) {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Whether a write needs the graph's lock. `None` if no write to the type's table does.
fn needs_lock(
    graph: &Graph,
    roster: &Roster,
    ty: TypeId,
    updated: Option<&[String]>,
) -> Result<Option<bool>> {
    let locking = roster.all().filter(|watch| watch.is_locking());
    let Some(read) = ReadColumns::of(graph, locking, ty) else { return Ok(None) };
    let Some(updated) = updated.filter(|names| !names.iter().any(|it| read.names.contains(it)))
    else {
        return Ok(Some(true));
    };
    let may_change_more = |it: Rc<Habits>| {
        it.is_opaque || updated.iter().any(|name| it.opaque_columns.contains(name))
    };
    Ok(Some(as_owner(&graph.home, || habits(graph, ty))?.is_none_or(may_change_more)))
}

/// To be called before a statement on the types' table. `updated` has the columns of an UPDATE.
pub fn lock_to_write(
    opened: &Opened,
    types: impl Iterator<Item = TypeId>,
    updated: Option<&[String]>,
) -> Result<()> {
    let (Opened { graph, roster, .. }, mut bypassed) = (opened, Vec::new());
    for ty in types {
        match needs_lock(graph, roster, ty, updated)? {
            Some(true) => return as_owner(&graph.home, || graph.home.lock_for_watches()),
            Some(false) => bypassed.push(graph.storage.table(ty)),
            None => {}
        }
    }
    // Only now, since whoever has the graph's lock may wait for those who bypass it.
    bypassed.into_iter().for_each(|table| _ = OwnLock::Bypass(table).take(true));
    Ok(())
}

/// Whether a write to the type's table takes the graph's lock. `set` has the attributes of an
/// UPDATE that changes nothing else.
pub fn takes_graph_lock(graph: &Graph, ty: TypeId, set: Option<&[AttrId]>) -> Result<bool> {
    if graph.watch_list.is_empty() {
        return Ok(false);
    }
    let (roster, table) = (Roster::of(graph)?, graph.storage.table(ty));
    let name = |attribute: &AttrId| graph.storage.column(*attribute).name.clone();
    let mut updated = set.map(|attributes| Vec::from_iter(attributes.iter().map(name)));
    // A generated column may follow from any of them.
    let own = graph.metamodel().own_attributes(ty);
    let generated = own.filter(|&it| graph.metamodel()[it].is_generated && !is_key(graph, ty, it));
    if let Some(names) = &mut updated {
        names.extend(generated.map(|it| name(&it)));
    }
    for ty in graph.metamodel().type_ids().filter(|&ty| graph.storage.table(ty) == table) {
        if needs_lock(graph, &roster, ty, updated.as_deref())? == Some(true) {
            return Ok(true);
        }
    }
    Ok(false)
}

fn is_key(graph: &Graph, ty: TypeId, attribute: AttrId) -> bool {
    graph.storage.mapping[ty].key.iter().any(|it| it.name == graph.storage.column(attribute).name)
}

/// The tables whose writers take the graph's lock before they write, or else [`OwnLock::Bypass`].
pub fn guarded_tables(graph: &Graph) -> Result<Vec<Oid>> {
    if graph.watch_list.is_empty() {
        return Ok(Vec::new());
    }
    let (roster, installed, mut tables) =
        (Roster::of(graph)?, triggers::installed(graph)?, Vec::new());
    for ty in graph.metamodel().type_ids() {
        let table = graph.storage.table(ty);
        if installed.locks(table) && needs_lock(graph, &roster, ty, None)?.is_some() {
            tables.push(table);
        }
    }
    Ok(tables)
}
