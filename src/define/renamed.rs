//! Finds the tables that a command renames, and the graphs that adopt them.

use gt_core::Result;
use gt_lang::{Definition, Rename, TableName};

use super::suspended::table_at_suspension;
use crate::graph::Home;
use crate::graph::catalog::{CATALOG_TABLE, GRAPH_TABLE};
use crate::pg::system::{oid_text, select};
use crate::pg::{self, Oid, Placement, Renaming};

/// Relation `$1`, or the tables of that composite type. With `$2`, also all that inherit from them.
/// There are none if the command is going to be refused for want of ownership.
const TABLES: &str = "WITH RECURSIVE renamed (oid) AS (
        SELECT oid FROM pg_class WHERE oid = $1::oid AND pg_has_role(relowner, 'USAGE')
        UNION SELECT typed.oid FROM pg_class c JOIN pg_class typed ON typed.reloftype = c.reltype
            WHERE c.oid = $1::oid AND c.relkind = 'c' AND pg_has_role(c.relowner, 'USAGE')
        UNION SELECT inhrelid FROM pg_inherits JOIN renamed ON inhparent = oid WHERE $2::boolean)
    SELECT json_build_array(c.oid::int8, nspname, relname)
    FROM renamed JOIN pg_class c USING (oid) JOIN pg_namespace n ON n.oid = relnamespace
    WHERE relkind IN ('r', 'p', 'v', 'm', 'f') ORDER BY c.oid <> $1::oid, c.oid";

/// Each graph's schema and its table of definitions. Any role can make something with these names.
const GRAPHS: &str = "SELECT json_build_array(n.oid::int8, nspname, c.oid::int8)
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    JOIN pg_class g ON (g.relname, g.relnamespace, g.relkind) = ($2::name, n.oid, 'r')
    JOIN pg_attribute ON (attrelid, attname, atttypid) = (c.oid, 'source', 'text'::regtype)
    WHERE c.relname = $1::name AND c.relkind = 'r' AND NOT pg_is_other_temp_schema(n.oid) ORDER BY n.oid";

const FIRST_SHARD: u64 = 102_008;

#[derive(PartialEq)]
pub struct Renamed {
    pub rename: Rename,
    /// Those that the command locks, or the adopted ones in a renamed schema.
    pub tables: Vec<Oid>,
    pub graphs: Vec<Home>,
    /// It renames a column of a table that has taken an adopted one's name during a suspension.
    pub is_of_successor: bool,
}

fn tables(relation: Oid, with_children: bool) -> Result<(Vec<Oid>, Vec<TableName>)> {
    let arguments = [oid_text(relation), with_children.to_string()];
    let rows = select::<(u32, String, String)>(TABLES, &arguments)?.into_iter();
    Ok(rows.map(|(oid, schema, name)| (Oid::from(oid), TableName { schema, name })).unzip())
}

impl Renamed {
    /// `None` if no graph could have to follow the command.
    pub fn find(command: Renaming) -> Result<Option<Self>> {
        let find = || {
            let Some((rename, tables)) = in_names(command)? else { return Ok(None) };
            let mut found = Self { rename, tables, graphs: Vec::new(), is_of_successor: false };
            found.add_graphs().map(|()| Some(found))
        };
        // No lock must stay on the graphs that were only looked at.
        pg::undone(|| pg::with_latest_snapshot(find))
    }

    fn add_graphs(&mut self) -> Result<()> {
        let names = [CATALOG_TABLE, GRAPH_TABLE].map(str::to_owned);
        for (oid, name, catalog) in select::<(u32, String, u32)>(GRAPHS, &names)? {
            let (home, catalog) = (Home { oid: oid.into(), name }, Oid::from(catalog));
            if is_followed_elsewhere(catalog)? {
                continue;
            }
            let mut adopted = Vec::new();
            for (table, first) in adopted_tables(&home, catalog) {
                let is_column = matches!(self.rename, Rename::Column { .. });
                let successor =
                    first.filter(|it| is_column && *it != table && self.rename.concerns(it));
                self.is_of_successor |= successor.is_some();
                adopted.extend(successor.into_iter().chain([table]));
            }
            adopted.retain(|it| self.rename.concerns(it));
            for TableName { schema, name } in &adopted {
                let table = pg::find_qualified(schema, name)?;
                self.tables.extend(table.filter(|it| !self.tables.contains(it)));
            }
            self.graphs.extend((!adopted.is_empty()).then_some(home));
        }
        Ok(())
    }
}

fn in_names(command: Renaming) -> Result<Option<(Rename, Vec<Oid>)>> {
    let (relation, schema, name) = match command {
        Renaming::Schema { old, new } => {
            let sql =
                "SELECT pg_has_role(nspowner, 'USAGE') FROM pg_namespace WHERE nspname = $1::name";
            let is_owner = select::<bool>(sql, std::slice::from_ref(&old))? == [true];
            return Ok(is_owner.then(|| (Rename::Schema { old, new }, Vec::new())));
        }
        Renaming::Column { relation, old, new } => {
            let (oids, tables) = tables(relation, true)?;
            return Ok((!oids.is_empty()).then_some((Rename::Column { tables, old, new }, oids)));
        }
        Renaming::Relation { relation, new } => (relation, None, Some(new)),
        Renaming::Move { relation, schema } => (relation, Some(schema), None),
    };
    let (oids, mut names) = tables(relation, false)?;
    if let (Some(old), Some(new)) = (names.last(), &name)
        && is_made_a_shard(&old.name, new)?
    {
        return Ok(None);
    }
    Ok(names.pop().filter(|_| oids == [relation]).map(|old| {
        let schema = schema.unwrap_or_else(|| old.schema.clone());
        let new = TableName { schema, name: name.unwrap_or_else(|| old.name.clone()) };
        (Rename::Table { old, new }, oids)
    }))
}

/// Each with the name that it had when the graph was suspended.
fn adopted_tables(home: &Home, catalog: Oid) -> Vec<(TableName, Option<TableName>)> {
    // The first format has no column `suspended`.
    let sql = format!(
        "SELECT json_build_array(source, to_jsonb(c.*) -> 'suspended') FROM ONLY {} c WHERE source ~* 'table'",
        home.qualify(CATALOG_TABLE)
    );
    let read = || select::<(String, serde_json::Value)>(&sql, &[]);
    // A graph that its own owner cannot read is no reason to refuse anybody's rename.
    let rows = pg::attempt(|| pg::confined_to_owner(catalog, read));
    let tables = rows.iter().flatten().filter_map(|(source, kept)| {
        let table = Definition::from_source(source).ok()?.adopted_table(&home.name)?;
        Some((table, table_at_suspension(kept)))
    });
    tables.collect()
}

/// Citus takes a local table over by giving it a shard's name, and putting another in its place.
fn is_made_a_shard(old: &str, new: &str) -> Result<bool> {
    let number = new.strip_prefix(old).and_then(|it| it.strip_prefix('_')?.parse::<u64>().ok());
    let sql = "SELECT true FROM pg_extension WHERE extname = 'citus'";
    Ok(number.is_some_and(|it| it >= FIRST_SHARD) && !select::<bool>(sql, &[])?.is_empty())
}

/// Citus repeats a command on its workers, which see the same distributed graph as the coordinator.
fn is_followed_elsewhere(catalog: Oid) -> Result<bool> {
    let sql = "SELECT current_setting('citus.enable_ddl_propagation') = 'off'";
    Ok(pg::placement(catalog) != Placement::Local && select::<bool>(sql, &[])? == [true])
}
