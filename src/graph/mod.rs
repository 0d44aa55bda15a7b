//! An open graph: its checked definitions, and where its types are stored.

mod cache;
pub mod catalog;
mod counts;
mod home;
mod ids;
mod links;
mod referrers;
mod routes;
mod sample;
mod show;
mod statistics;
mod storage;
mod tables;

use std::cell::{Cell, RefCell};
use std::rc::Rc;

pub use cache::{open, open_to_write, open_whole};
use catalog::Entry;
use gt_lang::model::{End, Metamodel, Model, Rule, ScalarType, TypeId};
use gt_lang::{Error, Result, SqlState};
use gt_memory::Row;
use gt_run::{Key, Value};
use gt_sql::Compiler;
pub use home::{Home, schema_argument};
pub use ids::IdSource;
pub use links::Link;
pub use referrers::Referrer;
pub use routes::Touch;
use rustc_hash::FxHashMap;

pub use show::outputs_json;
pub use statistics::Estimates;
pub use storage::Storage;
pub use tables::{Tables, describe as describe_tables};

use crate::engine::{self, Queries, TableFactsCache};

use crate::pg::{self, Planning, Privilege, SearchPath, Signature, SqlType, Statement, TableLock};
use crate::store::Writes;
use crate::watch::Watches;

pub struct Graph {
    pub home: Home,
    pub model: Model,
    pub storage: Storage,
    /// Per definition.
    paths: Vec<SearchPath>,
    /// What adopted tables' keys and filters need on every search path.
    table_schemas: Vec<String>,
    referrers: RefCell<FxHashMap<TypeId, Rc<[Referrer]>>>,
    pub queries: Queries,
    pub writes: Writes,
    pub watches: Watches,
    pub table_facts: TableFactsCache,
    statements: RefCell<FxHashMap<StatementKey, Rc<Statement>>>,
    /// The catalog's epoch in which the columns were last known to be as `storage` has them.
    checked_epoch: Cell<u64>,
}

type StatementKey = (String, SearchPath, Vec<SqlType>, Planning);

/// Unnamed bodies can make any number of statements.
const MAX_STATEMENTS: usize = 256;

impl Graph {
    pub fn new(home: Home, entries: &[Entry], model: Model) -> Result<Self> {
        let checked_epoch = Cell::new(pg::catalog_epoch());
        let storage = Storage::read(&home, &model.metamodel)?;
        let is_adopted = |entry: &&Entry| {
            model
                .type_of(&entry.definition)
                .is_some_and(|ty| model.metamodel[ty].storage.is_adopted())
        };
        let mut table_schemas = storage.key_schemas.clone();
        table_schemas.extend(
            entries
                .iter()
                .filter(is_adopted)
                .flat_map(|entry| entry.schema_names(&home))
                .map(str::to_owned),
        );
        let path = |entry: &Entry| {
            SearchPath::new(
                entry.schema_names(&home).chain(table_schemas.iter().map(String::as_str)),
            )
        };
        Ok(Self {
            storage,
            paths: entries.iter().map(path).collect(),
            table_schemas: table_schemas.into_iter().collect(),
            referrers: RefCell::default(),
            watches: Watches::of(entries, &home, &model),
            home,
            model,
            queries: Queries::default(),
            writes: Writes::default(),
            table_facts: TableFactsCache::default(),
            statements: RefCell::default(),
            checked_epoch,
        })
    }

    pub fn load(home: &Home) -> Result<Self> {
        pg::with_one_snapshot(|| {
            let entries = catalog::read(home)?;
            let model =
                gt_lang::check_stored(&catalog::fixed_definitions(&entries), &Tables::of(home))
                    .map_err(|mut error| {
                        error.message = format!(
                            "the definitions of graph \"{}\" no longer hold: {}",
                            home.name, error.message
                        );
                        error.code = SqlState::OBJECT_NOT_IN_PREREQUISITE_STATE;
                        error
                    })?;
            Self::new(home.clone(), &entries, model)
        })
    }

    pub fn metamodel(&self) -> &Metamodel {
        &self.model.metamodel
    }

    pub fn compiler(&self) -> Compiler<'_> {
        Compiler { metamodel: self.metamodel(), mapping: &self.storage.mapping }
    }

    /// The path under which the rule's functions, operators and types are looked up.
    pub fn search_path(&self, rule: &Rule) -> SearchPath {
        match rule.origin {
            Some(position) => self.paths[position].clone(),
            None => SearchPath::new(
                self.home.callers_path().iter().chain(&self.table_schemas).map(String::as_str),
            ),
        }
    }

    /// The path for statements that hold no rule's expressions.
    pub fn tables_path(&self) -> SearchPath {
        SearchPath::new(self.table_schemas.iter().map(String::as_str))
    }

    /// Whether a definition is out of use, because a table has changed under it.
    pub fn has_faults(&self) -> bool {
        !self.model.broken.is_empty()
            || self.metamodel().type_ids().any(|ty| self.storage.table(ty) == pg::Oid::INVALID)
    }

    /// Whether these of its own tables are all empty.
    pub fn has_no_rows(&self, tables: &[String]) -> Result<bool> {
        for table in tables {
            if !crate::system::run(
                &format!("SELECT true FROM {} LIMIT 1", self.home.qualify(table)),
                &[],
            )?
            .is_empty()
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// An error about a type's table.
    pub fn violation(&self, code: SqlState, ty: TypeId, message: String) -> Error {
        let table = &self.storage.mapping[ty].table;
        let mut error = Error::new(code, message);
        error.schema = Some(table.schema.clone());
        error.table = Some(table.name.clone());
        error
    }

    /// Completes an error about one of the graph's own tables.
    pub fn in_schema(&self, mut error: Error) -> Error {
        if error.table.is_some() {
            error.schema.get_or_insert_with(|| self.home.name.clone());
        }
        error
    }

    pub fn end_type(&self, edge: TypeId, end: End) -> TypeId {
        self.metamodel()[edge].edge.as_ref().map_or(edge, |edge| edge.ends[end.index()].ty)
    }

    /// The number of columns in an element's key and, for an edge, in those of its two ends.
    pub fn row_widths(&self, ty: TypeId) -> Vec<usize> {
        let ends = self.metamodel()[ty].edge.iter().flat_map(|edge| &edge.ends).map(|end| end.ty);
        [ty].into_iter().chain(ends).map(|ty| self.storage.key_types(ty).len()).collect()
    }

    /// Reads a row of `Compiler::elements`.
    pub fn split_row<'a>(&self, ty: TypeId, mut row: &'a [Value]) -> Row<'a> {
        let mut take = |ty: TypeId| {
            Key::new(row.split_off(..self.storage.key_types(ty).len()).unwrap_or_default())
        };
        let key = take(ty);
        let ends = self.metamodel()[ty]
            .edge
            .as_ref()
            .map(|edge| edge.ends.each_ref().map(|end| take(end.ty)));
        Row { key, ends, values: row }
    }

    pub fn resolve_type(&self, rule: Option<&Rule>, ty: &ScalarType) -> Result<SqlType> {
        if let ScalarType::Output { rule, output } = *ty {
            return Ok(engine::output_types(self, &self.model, rule)?[output]);
        }
        let path = rule.map_or_else(|| self.tables_path(), |rule| self.search_path(rule));
        SqlType::named(&ty.to_sql(self.metamodel(), &self.home.name), &path)
    }

    /// Locks the types' tables first. One that is rewritten after the snapshot would seem empty.
    pub fn with_one_snapshot<T>(
        &self,
        types: impl IntoIterator<Item = TypeId>,
        work: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        self.lock_to_read(types)?;
        self.require_same_types()?;
        pg::with_one_snapshot(work)
    }

    fn lock_to_read(&self, types: impl IntoIterator<Item = TypeId>) -> Result<()> {
        let facts = self.table_facts.get(self)?;
        let is_readable = |ty: &TypeId| {
            let table = self.storage.table(*ty);
            table != pg::Oid::INVALID && pg::has_privilege_on_some_column(table, Privilege::Select)
        };
        let parts = types.into_iter().filter(is_readable).flat_map(|ty| &facts[ty.index()].parts);
        let locks: Vec<_> = parts.map(|&part| (part.into(), TableLock::AccessShare)).collect();
        pg::lock_tables(&locks, true);
        Ok(())
    }

    /// Values are read as being of the types in `storage`, which a wait for a lock can outdate.
    fn require_same_types(&self) -> Result<()> {
        let epoch = pg::catalog_epoch();
        if self.checked_epoch.get() != epoch && !self.storage.has_same_types()? {
            return Err(pg::types_have_changed());
        }
        self.checked_epoch.set(epoch);
        Ok(())
    }

    /// Prepares a statement on the graph's tables.
    pub fn prepare(
        &self,
        sql: &str,
        signature: Signature,
        planning: Planning,
    ) -> Result<Statement> {
        let statement = Statement::prepare(sql, signature, planning)?;
        statement.follow_types();
        self.require_same_types().map(|()| statement)
    }

    /// The same, unless it is prepared already.
    pub fn statement(
        &self,
        sql: &str,
        signature: Signature,
        planning: Planning,
    ) -> Result<Rc<Statement>> {
        let key = (sql.to_owned(), signature.path.clone(), signature.inputs.clone(), planning);
        if let Some(statement) = self.statements.borrow().get(&key) {
            return Ok(statement.clone());
        }
        let statement = Rc::new(self.prepare(sql, signature, planning)?);
        let mut statements = self.statements.borrow_mut();
        if statements.len() >= MAX_STATEMENTS {
            statements.clear();
        }
        statements.insert(key, statement.clone());
        Ok(statement)
    }
}
