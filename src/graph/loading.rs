//! Makes a `Graph`, and takes from an earlier one whatever is still true.

use std::cell::{Cell, RefCell};
use std::rc::{Rc, Weak};

use gt_core::{Error, Result, SqlState};
use gt_lang::Checked;
use rustc_hash::{FxHashMap, FxHashSet};

use super::catalog::{self, CATALOG_TABLE, Entry};
use super::observed::Observed;
use super::{Graph, Home, Storage, TableCatalog, WatchList};
use crate::pg::{self, SearchPath};

/// Where the types are stored, with all that this was read from.
struct Tables {
    storage: Rc<Storage>,
    observed: Rc<Observed>,
    /// A catalog epoch in which `observed` held.
    epoch: u64,
}

impl Graph {
    /// For definitions that are not stored yet. It must not be kept between calls.
    pub fn new(
        home: &Home,
        entries: &[Entry],
        model: Checked,
        earlier: Option<&Graph>,
    ) -> Result<Self> {
        let epoch = pg::catalog_epoch();
        let earlier = earlier.map_or(Ok(None), |it| it.if_tables_are_unchanged(home))?;
        let tables = Tables::of(home, &model, earlier, Observed::default(), epoch)?;
        Ok(Self::assemble(home, entries.into(), model, tables))
    }

    /// A copy that parses each statement anew, and so notices a function that is gone.
    pub fn without_statements(&self) -> Result<Self> {
        Self::new(&self.home, &self.entries, self.checked.clone(), Some(self))
    }

    /// `has_same_rows` says that the rows of `gt_catalog` have the versions that `earlier` saw.
    pub(super) fn load(home: &Home, earlier: Option<&Graph>, has_same_rows: bool) -> Result<Self> {
        let load = |earlier| -> Result<Option<Self>> {
            let epoch = pg::catalog_epoch();
            let graph = Self::load_as_seen(home, earlier, has_same_rows)?;
            Ok((!graph.has_missed_a_rename(epoch)?).then_some(graph))
        };
        let mut loaded = pg::with_one_snapshot(|| load(earlier))?;
        // The newest names of tables bind every transaction, so it needs the sources that have them.
        loop {
            match loaded {
                Some(graph) => return Ok(graph),
                None => loaded = pg::with_latest_snapshot(|| load(None))?,
            }
        }
    }

    /// Whether its sources are from before a rename and its tables from after it, or the other way round.
    fn has_missed_a_rename(&self, epoch: u64) -> Result<bool> {
        if !self.has_faults() {
            return Ok(!pg::is_snapshot_current() && self.is_older_than_its_tables()?);
        }
        // A commit is visible a moment before PostgreSQL announces what it has altered.
        pg::undone(|| self.home.hold_names());
        Ok(pg::catalog_epoch() != epoch || self.is_older_than_its_tables()?)
    }

    /// Whether an adopted table or one of its columns has lost its name since the snapshot was taken.
    fn is_older_than_its_tables(&self) -> Result<bool> {
        let sql = "SELECT concat_ws(' ', c.oid, nspname, relname, attnum, attname)
            FROM json_array_elements($1::json) AS named
            JOIN pg_namespace n ON nspname = (named ->> 0)::name
            JOIN pg_class c ON (relnamespace, relname) = (n.oid, (named ->> 1)::name)
            JOIN pg_attribute ON attrelid = c.oid AND attnum > 0";
        let types = self.metamodel();
        let tables = types.type_ids().filter_map(|ty| types.adopted_table(ty));
        let tables = Vec::from_iter(tables.map(|it| [&it.schema, &it.name]));
        if tables.is_empty() {
            return Ok(false);
        }
        let names = || pg::system::select::<String>(sql, &[serde_json::json!(tables).to_string()]);
        let latest = FxHashSet::from_iter(pg::with_latest_snapshot(names)?);
        Ok(names()?.iter().any(|it| !latest.contains(it)))
    }

    fn load_as_seen(home: &Home, earlier: Option<&Graph>, has_same_rows: bool) -> Result<Self> {
        pg::with_one_snapshot(|| {
            let epoch = pg::catalog_epoch();
            let catalog = pg::describe(home.relation(CATALOG_TABLE)?)?;
            let earlier = earlier.map_or(Ok(None), |it| it.if_tables_are_unchanged(home))?;
            // Once `gt_catalog` has been rewritten, other rows may have those versions.
            let is_current = |it: &&Graph| {
                has_same_rows
                    && it.catalog.as_ref().map(Rc::as_ptr) == catalog.as_ref().map(Rc::as_ptr)
            };
            let checker = TableCatalog::of(home).after(earlier);
            let (entries, model) = match earlier.filter(is_current) {
                Some(same) => (same.entries.clone(), same.checked.clone()),
                None => {
                    let entries = catalog::read_again(home, earlier.map_or(&[], |it| &it.entries))?;
                    let model =
                        gt_lang::check_stored(&catalog::fixed_definitions(&entries), &checker);
                    (entries.into(), model.map_err(|error| no_longer_holds(home, error))?)
                }
            };
            let tables = Tables::of(home, &model, earlier, checker.observed, epoch)?;
            Ok(Self { catalog, ..Self::assemble(home, entries, model, tables) })
        })
    }

    fn if_tables_are_unchanged(&self, home: &Home) -> Result<Option<&Self>> {
        let are_unchanged = *home == self.home
            && !self.has_faults()
            && self.observed.still_holds()?
            && self.storage.sequence.is_unchanged()?;
        Ok(are_unchanged.then_some(self))
    }

    fn assemble(home: &Home, entries: Rc<[Entry]>, model: Checked, tables: Tables) -> Self {
        let adopted = entries.iter().filter(|entry| entry.definition.is_adopted());
        let mut table_schemas = tables.storage.key_schemas.clone();
        table_schemas.extend(adopted.flat_map(|entry| entry.schema_names(home)).map(str::to_owned));
        let mut known_paths = FxHashMap::default();
        let paths = entries.iter().map(|entry| {
            let names = entry.schema_names(home).chain(table_schemas.iter().map(String::as_str));
            known_paths.entry(&entry.schemas).or_insert_with(|| SearchPath::new(names)).clone()
        });
        Self {
            home: home.clone(),
            paths: paths.collect(),
            table_schemas: table_schemas.into_iter().collect(),
            watch_list: WatchList::of(&entries, home, &model),
            model: model.model.clone(),
            checked: model,
            entries,
            storage: tables.storage,
            observed: tables.observed,
            checked_epoch: Cell::new(tables.epoch),
            catalog: None,
            referrers: RefCell::default(),
            facts: RefCell::default(),
            caches: RefCell::default(),
            statements: RefCell::default(),
            shared: Weak::new(),
        }
    }
}

impl Tables {
    /// `observed` has the tables that the model was checked against, unless it has `earlier`'s types.
    fn of(
        home: &Home,
        model: &Checked,
        earlier: Option<&Graph>,
        observed: Observed,
        epoch: u64,
    ) -> Result<Self> {
        let metamodel = &model.model.metamodel;
        Ok(match earlier.filter(|it| Rc::ptr_eq(&it.model.metamodel, metamodel)) {
            Some(it) => Self { storage: it.storage.clone(), observed: it.observed.clone(), epoch },
            None => {
                let storage = Rc::new(Storage::read(home, metamodel, &observed)?);
                Self { storage, observed: Rc::new(observed), epoch }
            }
        })
    }
}

fn no_longer_holds(home: &Home, mut error: Error) -> Error {
    error.message =
        format!("the definitions of graph \"{}\" no longer hold: {}", home.name, error.message);
    error.code = SqlState::OBJECT_NOT_IN_PREREQUISITE_STATE;
    error
}
