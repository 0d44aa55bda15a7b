//! A watch is kept with the rights of the graph's owner, whoever writes. Nothing of the writer's may
//! then choose the code that runs, and no one but a writer may set that going.

use std::cell::OnceCell;
use std::rc::Rc;

use gt_core::{Result, Storage, TypeId};
use gt_run::Value;

use super::duties::Stage;
use super::roster::{self, Roster, Watch, is_breakage};
use super::{invariants, opening};
use crate::graph::catalog::{CATALOG_TABLE, GRAPH_TABLE};
use crate::graph::{self, Graph, Home};
use crate::pg::system::{oid_array, select};
use crate::pg::{self, Firing, Oid, Planning, Privilege, SearchPath, Signature, SqlType};

/// The objects in temporary schema `$1` that are not the current role's, each with whether it is a
/// type that hides another, and could run its maker's code when a variable is declared or assigned.
const TEMPORARY_OBJECTS: &str = "
    WITH me AS (SELECT oid FROM pg_roles WHERE rolname = current_user)
    SELECT typname::text, EXISTS (SELECT FROM pg_type o WHERE o.typname = t.typname AND o.oid <> t.oid
            AND NOT pg_is_other_temp_schema(o.typnamespace)) AND (typrelid = 0
        OR EXISTS (SELECT FROM pg_cast WHERE t.oid IN (castsource, casttarget) OR t.typarray IN (castsource, casttarget))
        OR EXISTS (SELECT FROM pg_attribute JOIN pg_type part ON part.oid = atttypid JOIN pg_roles r ON r.oid = part.typowner
            WHERE attrelid = t.typrelid AND NOT rolsuper AND r.oid <> me.oid
                AND NOT EXISTS (SELECT FROM pg_type e WHERE e.oid IN (part.oid, part.typelem) AND e.typtype = 'e')))
    FROM me, pg_depend
    LEFT JOIN pg_class c ON (classid, objid) = ('pg_class'::regclass, c.oid)
    JOIN pg_type t ON t.oid = CASE WHEN classid = 'pg_type'::regclass THEN objid ELSE c.reltype END
    WHERE (refclassid, refobjid) = ('pg_namespace'::regclass, $1::oid) AND typowner <> me.oid";

pub fn owner(home: &Home) -> Result<Oid> {
    home.relation(CATALOG_TABLE).map(pg::owner_of)
}

/// Runs gt's own statements, which see every row or fail.
pub fn as_owner<T>(home: &Home, work: impl FnOnce() -> Result<T>) -> Result<T> {
    switch(home, &SearchPath::system(), work)
}

/// Writes the watches' tables, which runs the owner's triggers and functions.
pub fn with_owners_code<T>(graph: &Graph, work: impl FnOnce() -> Result<T>) -> Result<T> {
    let is_stranger = owner(&graph.home)? != pg::current_role();
    switch(&graph.home, &graph.watch_list.path, || match pg::temporary_schema() {
        _ if !is_stranger => work(),
        Some(schema) => {
            pg::without_session_settings(|| without_temporary_objects(graph, schema, work))
        }
        None => pg::without_session_settings(work),
    })
}

fn switch<T>(home: &Home, path: &SearchPath, work: impl FnOnce() -> Result<T>) -> Result<T> {
    let (owner, work) = (owner(home)?, || pg::without_row_security(work));
    if owner == pg::current_role() { work() } else { pg::as_role(owner, || path.apply(work))? }
}

fn without_temporary_objects<T>(
    graph: &Graph,
    schema: Oid,
    work: impl FnOnce() -> Result<T>,
) -> Result<T> {
    let signature = Signature::new(SearchPath::system(), vec![SqlType::BIGINT]);
    let statement = graph.statement(TEMPORARY_OBJECTS, signature, Planning::Usual)?;
    let objects = statement.rows(&[Value::Int(schema.to_u32().into())])?;
    for object in &objects {
        if let [Value::Text(name), Value::Bool(true)] = &object[..]
            && runs_users_code(graph)?
        {
            let what = format!("run in a session that has temporary type \"{name}\"");
            return Err(pg::temporary_object_in_reach(&what));
        }
    }
    let names = objects.iter().filter_map(|object| match object.first()? {
        Value::Text(name) => Some(name.to_string()),
        _ => None,
    });
    pg::without_temporary_tables(names.collect(), work)
}

/// Whether keeping the watches runs a trigger or function, which looks names up as it goes.
fn runs_users_code(graph: &Graph) -> Result<bool> {
    let (roster, mut tables) = (Roster::of(graph)?, Vec::new());
    if roster.invariants.iter().any(|it| it.calls_users_code || it.stage() == Some(Stage::Triggers))
    {
        return Ok(true);
    }
    for watched in roster.working {
        if watched.calls_users_code {
            return Ok(true);
        }
        for name in super::table_names(&graph.model[watched.rule].name) {
            tables.extend(pg::find_relation(graph.home.oid, &name)?);
        }
    }
    let sql = "SELECT relhastriggers FROM pg_class WHERE oid = ANY ($1::oid[])";
    Ok(select(sql, &[oid_array(&tables)])?.contains(&true))
}

/// Whether the trigger is one to heed. Any role can make one like it on a table of its own, and a
/// detached partition keeps those that it had.
pub fn is_authorised(home: &Home, firing: &Firing) -> Result<bool> {
    let (tables, lock) = (firing.tables(), home.relation(GRAPH_TABLE)?);
    let may_lock =
        pg::role_has_column_privilege(pg::owner_of(tables[0]), lock, "writer", Privilege::Update)?;
    if may_lock && !firing.is_on_view() {
        return Ok(true);
    }
    let is_followed = |graph: &Graph| -> Result<bool> {
        let known = graph.cache::<OnceCell<Followed>>();
        if known.get().is_none() {
            let mut followed = followed_relations(graph, &roster::compile_all(graph)?)?;
            for invariant in &graph.watch_list.invariants {
                followed.extend(invariants::tables_last_read(graph, invariant)?);
            }
            _ = known.set(Followed(followed));
        }
        Ok(known.get().is_some_and(|it| tables.iter().any(|table| it.0.contains(table))))
    };
    if let Some(opened) = opening::kept(home, pg::catalog_epoch()) {
        return is_followed(&opened.graph);
    }
    // The watch may be newer than the transaction's snapshot.
    match as_owner(home, || pg::in_latest_state(|| graph::open(home))) {
        Err(cause) if is_breakage(&cause) => {
            invariants::require_none_in(home, &cause).map(|_| false)
        }
        graph => is_followed(&*graph?),
    }
}

struct Followed(Vec<Oid>);

/// The tables that the watches read, and the views through which those are written row by row. A column
/// edge's view counts only for an `immediate` constraint, which must not see half a statement.
pub fn followed_relations(graph: &Graph, watches: &[Rc<Watch>]) -> Result<Vec<Oid>> {
    let tables: Vec<Oid> = watches.iter().flat_map(|watched| watched.tables.clone()).collect();
    let is_watched = |&ty: &TypeId| tables.contains(&graph.storage.table(ty));
    let subtypes = graph.metamodel().types.iter().filter(|ty| {
        ty.storage == Storage::Table
            && !ty.supertypes.is_empty()
            && ty.ancestors.iter().any(is_watched)
    });
    let immediate = watches.iter().filter(|it| it.stage() == Some(Stage::Immediate));
    let is_checked =
        |ty: TypeId| immediate.clone().any(|it| it.tables.contains(&graph.storage.table(ty)));
    let is_column = |&ty: &TypeId| matches!(graph.metamodel()[ty].storage, Storage::Column(_));
    let columns = graph.metamodel().type_ids().filter(|ty| is_column(ty) && is_checked(*ty));
    let views = subtypes
        .chain(columns.map(|ty| &graph.metamodel()[ty]))
        .filter_map(|ty| pg::find_relation(graph.home.oid, &ty.table).transpose());
    Ok([views.collect::<Result<_>>()?, tables].concat())
}

/// Whether this is `pg_restore`, run by someone who could as well drop the graph.
pub fn is_restore(home: &Home) -> Result<bool> {
    Ok(pg::is_pg_restore() && pg::has_rights_of(owner(home)?))
}
