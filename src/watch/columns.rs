//! Gives a watch's shown table other columns in place, so that what the user has put on it stays.
//!
//! A column can be added only at the end. So one that has to come after a new one is *moved*: it is
//! added again, filled, and dropped at its old place. What depends on a column that is dropped, moved
//! or given another type is dropped first, and afterwards made again from its definition if it can be.

use gt_core::quote::identifier;
use gt_core::{Error, Result, SqlState};
use serde::Deserialize;

use crate::pg::system::{oid_text, select};
use crate::pg::{self, Oid, Planning, SearchPath, Signature, SqlType, Statement};

#[derive(Deserialize)]
pub struct Column {
    pub name: String,
    number: i16,
    ty: u32,
    modifier: i32,
    collation: u32,
    /// The same as SQL text.
    type_name: String,
    collate: String,
}

impl Column {
    pub fn ty(&self) -> SqlType {
        SqlType::of(self.ty.into()).with(self.modifier, self.collation.into())
    }
}

pub fn columns_of(table: Oid) -> Result<Vec<Column>> {
    let sql = "SELECT c FROM (
        SELECT attname AS name, attnum AS number, atttypid::int8 AS ty, atttypmod AS modifier, attcollation::int8 AS collation,
            format_type(atttypid, atttypmod) AS type_name,
            coalesce(' COLLATE ' || nullif(attcollation, 0)::regcollation, '') AS collate
        FROM pg_attribute WHERE attrelid = $1::oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum) c";
    pg::with_latest_snapshot(|| select(sql, &[oid_text(table)]))
}

/// Something of the user's that depends on a column.
#[derive(Deserialize)]
struct Dependent {
    /// Its kind and its name.
    what: String,
    drop: String,
    make: String,
    /// Without it, rows would show that the user has hidden.
    is_needed: bool,
}

const TOO_MANY_COLUMNS: SqlState = SqlState("54011");

/// Those of table `$1` that depend on the columns `$2`. A key comes before a foreign key to it,
/// and a restrictive policy comes last.
const DEPENDENTS: &str = "
    WITH given (relation, name) AS (SELECT $1::oid, $1::oid::regclass::text),
    used AS (SELECT DISTINCT classid, objid FROM pg_depend, given
        WHERE (refclassid, refobjid) = ('pg_class'::regclass, relation) AND refobjsubid = ANY ($2::int2[]))
    SELECT d FROM given, LATERAL (
        SELECT 1, format('index %I', relname), format('DROP INDEX IF EXISTS %s', indexrelid::regclass), pg_get_indexdef(indexrelid)
        FROM used JOIN pg_index ON (classid, objid) = ('pg_class'::regclass, indexrelid) JOIN pg_class c ON c.oid = indexrelid
        WHERE NOT coalesce(starts_with(pg_get_expr(indexprs, indrelid), 'hash_record('), false)
        UNION ALL
        SELECT CASE contype WHEN 'f' THEN 3 ELSE 2 END, format('constraint %I', conname),
            format('ALTER TABLE %s DROP CONSTRAINT %I', conrelid::regclass, conname),
            format('ALTER TABLE %s ADD CONSTRAINT %I %s', conrelid::regclass, conname, pg_get_constraintdef(c.oid))
        FROM used JOIN pg_constraint c ON (classid, objid) = (c.tableoid, c.oid) WHERE conrelid = relation AND contype <> 't'
        UNION ALL
        SELECT 4, format('trigger %I', tgname), format('DROP TRIGGER %I ON %s', tgname, name),
            format('%s; ALTER TABLE %s %s TRIGGER %I', pg_get_triggerdef(t.oid), name,
                CASE tgenabled WHEN 'D' THEN 'DISABLE' WHEN 'A' THEN 'ENABLE ALWAYS' WHEN 'R' THEN 'ENABLE REPLICA' ELSE 'ENABLE' END, tgname)
        FROM used JOIN pg_trigger t ON (classid, objid) = (t.tableoid, t.oid) WHERE tgrelid = relation AND NOT tgisinternal
        UNION ALL
        SELECT CASE WHEN polpermissive THEN 4 ELSE 5 END, format('policy %I', polname), format('DROP POLICY %I ON %s', polname, name),
            concat(format('CREATE POLICY %I ON %s AS %s FOR %s TO ', polname, name, shown.permissive, shown.cmd),
                (SELECT string_agg(quote_ident(role), ', ') FROM unnest(shown.roles) AS role),
                ' USING (' || qual || ')', ' WITH CHECK (' || with_check || ')')
        FROM used JOIN pg_policy p ON (classid, objid, polrelid) = (p.tableoid, p.oid, relation)
        JOIN pg_policies shown ON policyname = polname AND to_regclass(format('%I.%I', schemaname, tablename)) = relation
        UNION ALL
        SELECT 4, format('statistics %I', stxname), format('DROP STATISTICS %s.%I', stxnamespace::regnamespace, stxname), pg_get_statisticsobjdef(s.oid)
        FROM used JOIN pg_statistic_ext s ON (classid, objid) = (s.tableoid, s.oid)
        UNION ALL
        SELECT 4, format('the grant of %s (%I) to %s', privilege_type, attname, role), '',
            format('GRANT %s (%I) ON %s TO %s', privilege_type, attname, name, role) || CASE WHEN is_grantable THEN ' WITH GRANT OPTION' ELSE '' END
        FROM pg_attribute, aclexplode(attacl), coalesce(nullif(grantee, 0)::regrole::text, 'PUBLIC') AS role
        WHERE attrelid = relation AND attnum = ANY ($2::int2[])
    ) AS found (rank, what, drop, make), LATERAL (SELECT what, drop, make, rank = 5 AS is_needed) AS d ORDER BY rank, d.what";

const DROP_OWN_INDEX: &str = "SELECT format('DROP INDEX %s;', indexrelid::regclass) FROM pg_index
    WHERE indrelid = $1::oid AND starts_with(pg_get_expr(indexprs, indrelid), 'hash_record(')";

/// Returns false, with nothing changed, if the table has had too many columns. `name` is the table as
/// SQL text, and `hash` is what gt's own index is on.
pub fn adapt(table: Oid, name: &str, wanted: &[Column], hash: &str) -> Result<bool> {
    let present = columns_of(table)?;
    let (with_rows, affected) = changes(name, &present, wanted, true);
    if with_rows.is_empty() {
        return Ok(true);
    }
    let affected = format!("{{{}}}", Vec::from_iter(affected.iter().map(i16::to_string)).join(","));
    let dependents: Vec<Dependent> = select(DEPENDENTS, &[oid_text(table), affected])?;
    let drops = Vec::from_iter(dependents.iter().rev().map(|it| it.drop.as_str())).join("; ");
    let drop_own = select::<String>(DROP_OWN_INDEX, &[oid_text(table)])?.concat();
    let run = |script: &str| pg::attempt(|| pg::execute(script, &SearchPath::system()));
    let alter = |changes: &str| {
        run(&format!("{drops}; {drop_own} {changes} CREATE INDEX ON {name} ({hash})"))
    };
    // The old rows may not fit the new types.
    let alter_emptied = || {
        let signature = Signature::new(SearchPath::system(), Vec::new());
        Statement::prepare(&format!("DELETE FROM {name}"), signature, Planning::Usual)?.rows(&[])?;
        alter(&changes(name, &present, wanted, false).0)
    };
    match alter(&with_rows).or_else(|_| pg::attempt(alter_emptied)) {
        Err(error) if error.code == TOO_MANY_COLUMNS => return Ok(false),
        Err(error) => return Err(cannot_adapt(name, error)),
        Ok(()) => pg::notice(format!("the columns of table {name} have changed")),
    }
    for Dependent { what, make, is_needed, .. } in &dependents {
        match run(make) {
            Err(cause) if *is_needed => {
                return Err(cannot_adapt(name, cause).with_hint(format!("Drop {what} first.")));
            }
            Err(cause) => pg::warning(
                format!("{what} on {name} was dropped: {}", cause.message),
                format!("It was: {make}"),
            ),
            Ok(()) => {}
        }
    }
    Ok(true)
}

fn cannot_adapt(table: &str, mut cause: Error) -> Error {
    // As when the table would have to be dropped.
    if cause.code == SqlState::FEATURE_NOT_SUPPORTED {
        cause.code = SqlState::DEPENDENT_OBJECTS_STILL_EXIST;
    }
    cause.message =
        format!("cannot change the columns of the watch's table {table}: {}", cause.message);
    cause.with_hint("Drop what depends on them first, and make it again afterwards.")
}

/// The statements that turn the present columns into the wanted ones, and the numbers of the present
/// ones that they affect.
fn changes(
    table: &str,
    present: &[Column],
    wanted: &[Column],
    has_rows: bool,
) -> (String, Vec<i16>) {
    let mut rest = present.iter();
    let kept = Vec::from_iter(wanted.iter().map_while(|new| rest.find(|old| old.name == new.name)));
    let (mut steps, mut affected) = (Vec::new(), Vec::new());
    let fill = |new: &Column, from: &str| {
        let Column { name, type_name, collate, .. } = new;
        let value =
            if has_rows { format!("{}::{type_name}", identifier(from)) } else { "NULL".into() };
        format!("ALTER {} TYPE {type_name}{collate} USING {value}", identifier(name))
    };
    for (old, new) in kept.iter().zip(wanted).filter(|(old, new)| old.ty() != new.ty()) {
        affected.push(old.number);
        steps.push(fill(new, &old.name));
    }
    let going =
        Vec::from_iter(present.iter().filter(|old| kept.iter().all(|it| it.number != old.number)));
    let aside = |old: &Column| format!("gt: column {}", old.number);
    for old in &going {
        affected.push(old.number);
        steps.push(format!("RENAME {} TO {}", identifier(&old.name), identifier(&aside(old))));
    }
    for new in &wanted[kept.len()..] {
        steps.push(format!("ADD {} {}{}", identifier(&new.name), new.type_name, new.collate));
        steps.extend(
            going.iter().find(|old| old.name == new.name).map(|old| fill(new, &aside(old))),
        );
    }
    steps.extend(going.iter().map(|old| format!("DROP {}", identifier(&aside(old)))));
    (steps.iter().map(|step| format!("ALTER TABLE {table} {step};")).collect(), affected)
}
