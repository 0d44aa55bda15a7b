//! An open graph: its checked definitions, and where its types are stored.
//!
//! Invariant: a `Graph` never changes. When anything that it may depend on does, `open` makes a new
//! one, and all that was prepared for the old one goes with it. The definitions are checked again
//! only if they or their tables differ.

mod cache;
pub mod catalog;

mod facts;
mod foreign_keys;
mod home;
mod ids;
mod loading;
mod observed;

mod referrers;

mod show;

mod storage;
mod tables;
mod watch_list;

use std::cell::{Cell, RefCell};
use std::rc::{Rc, Weak};

pub use cache::{open, open_to_share, open_to_write, open_whole};
use catalog::Entry;
use facts::KnownFacts;
pub use facts::{Check, ColumnFacts, ForeignKey, TableFacts, UniqueIndex};
use gt_core::{End, Metamodel, Model, Result, Rule, TypeId};
use gt_lang::Checked;
use gt_plan::{Touch, TouchKind};
use gt_run::{Element, Key};
use gt_sql::Compiler;
use gt_survey::Survey;
pub use home::{Home, schema_argument};
pub use ids::IdSource;
use indexmap::IndexSet;
use observed::Observed;

pub use referrers::Referrer;
use std::any::{self, Any};

use rustc_hash::FxHashMap;

pub use show::outputs_json;

pub use storage::{Storage, StoredColumn};
pub use tables::{TableCatalog, describe as describe_tables};
pub use watch_list::{Author, Invariant, Listed, Role, Timing, WatchList};

use crate::pg::{
    self, Description, Planning, Privilege, SearchPath, Signature, SqlType, Statement, TableLock,
};

pub struct Graph {
    pub home: Home,
    pub model: Model,
    /// The model with what only its source can tell. The back ends do not look at it.
    pub checked: Checked,
    pub storage: Rc<Storage>,
    pub entries: Rc<[Entry]>,
    observed: Rc<Observed>,
    /// `gt_catalog`, as it was described before `entries` were read from it.
    catalog: Option<Rc<Description>>,
    /// Per definition.
    paths: Vec<SearchPath>,
    /// What adopted tables' keys and filters need on every search path.
    table_schemas: Vec<String>,
    referrers: RefCell<FxHashMap<TypeId, Rc<[Referrer]>>>,
    pub watch_list: WatchList,
    facts: RefCell<KnownFacts>,
    caches: RefCell<FxHashMap<any::TypeId, Rc<dyn Any>>>,
    statements: RefCell<FxHashMap<StatementKey, Rc<Statement>>>,
    /// The catalog's epoch in which the columns were last known to be as `storage` has them.
    checked_epoch: Cell<u64>,
    /// Itself, unless it is made for definitions that are not stored yet.
    pub shared: Weak<Graph>,
}

type StatementKey = (String, SearchPath, Vec<SqlType>, Planning);

/// Unnamed bodies can make any number of statements.
const MAX_STATEMENTS: usize = 256;

impl Graph {
    pub fn metamodel(&self) -> &Metamodel {
        &self.model.metamodel
    }

    pub fn compiler(&self) -> Compiler<'_> {
        Compiler { metamodel: self.metamodel(), mapping: &self.storage.mapping }
    }

    pub fn survey(&self) -> Survey<'_> {
        Survey { metamodel: &self.checked.metamodel, mapping: &self.storage.mapping }
    }

    /// The path under which the rule's functions, operators and types are looked up.
    pub fn search_path(&self, rule: &Rule) -> SearchPath {
        let written = |position: &usize| self.entries[*position].schema_names(&self.home);
        let own = match rule.origin {
            Some(position) if rule.imports.is_empty() => return self.paths[position].clone(),
            Some(position) => written(&position).map(str::to_owned).collect(),
            None => self.home.callers_path(),
        };
        // A callee's expressions are parsed as a part of its caller's query, and keep their meaning.
        let rest = own.iter().chain(&self.table_schemas).map(String::as_str);
        SearchPath::new(IndexSet::<&str>::from_iter(
            rule.imports.iter().flat_map(written).chain(rest),
        ))
    }

    /// The path for statements that hold no rule's expressions.
    pub fn tables_path(&self) -> SearchPath {
        SearchPath::new(self.table_schemas.iter().map(String::as_str))
    }

    /// Whether a definition is out of use, because a table has changed under it.
    pub fn has_faults(&self) -> bool {
        !self.checked.broken.is_empty()
            || self.metamodel().type_ids().any(|ty| self.storage.table(ty) == pg::Oid::INVALID)
    }

    /// Whether these of its own tables are all empty.
    pub fn has_no_rows(&self, tables: &[String]) -> Result<bool> {
        for table in tables {
            if !crate::pg::system::run(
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

    pub fn element(&self, ty: TypeId, key: Key) -> Element {
        Element { family: self.metamodel()[ty].family, key }
    }

    /// The source and the target of an edge, from their keys.
    pub fn ends(&self, edge: TypeId, [source, target]: [Key; 2]) -> [Element; 2] {
        let end = |end, key| self.element(self.metamodel().end_type(edge, end), key);
        [end(End::Source, source), end(End::Target, target)]
    }

    pub fn touch(
        &self,
        kind: TouchKind,
        ty: TypeId,
        key: Key,
        ends: Option<[Key; 2]>,
    ) -> Touch<Element> {
        Touch { kind, ty, element: self.element(ty, key), ends: ends.map(|it| self.ends(ty, it)) }
    }

    /// The graph's only value of this type. In it, a layer above keeps what lasts as long as the graph.
    pub fn cache<T: Any + Default>(&self) -> Rc<T> {
        let mut caches = self.caches.borrow_mut();
        let cache = caches.entry(any::TypeId::of::<T>()).or_insert_with(|| Rc::new(T::default()));
        cache.clone().downcast().unwrap_or_default()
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

    /// Waits for those who are altering the rule's adopted tables. Returns whether the graph still holds,
    /// which it does not after a rename.
    pub fn holds_for(&self, rule: &Rule) -> Result<bool> {
        let variables = rule.with_callees().flat_map(|it| &it.variables);
        let types = variables
            .flat_map(|it| &it.types)
            .filter(|&&ty| self.metamodel()[ty].storage.is_adopted());
        let tables =
            Vec::from_iter(types.map(|&ty| (self.storage.table(ty), TableLock::AccessShare)));
        pg::lock_tables(&tables, true);
        Ok(tables.is_empty()
            || self.checked_epoch.get() == pg::catalog_epoch()
            || self.observed.still_holds()?)
    }

    fn lock_to_read(&self, types: impl IntoIterator<Item = TypeId>) -> Result<()> {
        let is_readable = |ty: &TypeId| {
            let table = self.storage.table(*ty);
            table != pg::Oid::INVALID && pg::has_privilege_on_some_column(table, Privilege::Select)
        };
        let mut locks = Vec::new();
        for ty in types.into_iter().filter(is_readable) {
            locks.extend(self.parts(ty)?.into_iter().map(|part| (part, TableLock::AccessShare)));
        }
        pg::lock_tables(&locks, true);
        Ok(())
    }

    /// Values are read as being of the types in `storage`, which a wait for a lock can outdate.
    fn require_same_types(&self) -> Result<()> {
        let epoch = pg::catalog_epoch();
        if self.checked_epoch.get() != epoch && !self.observed.has_same_types()? {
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

    /// A query without arguments, which holds no rule's expressions.
    pub fn query(&self, sql: &str) -> Result<Rc<Statement>> {
        self.statement(sql, Signature::new(self.tables_path(), Vec::new()), Planning::EachTime)
    }

    /// As `prepare`, unless it is prepared already.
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
