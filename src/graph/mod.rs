//! An open graph: its checked definitions, and where its types are stored.

mod cache;
pub mod catalog;
mod home;
mod ids;
mod statistics;
mod storage;

use std::cell::RefCell;
use std::rc::Rc;

pub use cache::{open, open_to_write};
use catalog::Entry;
use gt_lang::model::{Metamodel, Model, Rule, ScalarType};
use gt_lang::{Result, SqlState};
use gt_run::Element;
use gt_sql::Compiler;
pub use home::{Home, schema_argument};
pub use ids::IdSource;
use rustc_hash::FxHashMap;
use serde_json::Value as Json;
pub use statistics::Estimates;
pub use storage::Storage;

use crate::engine::{self, Queries, TableFactsCache};
use crate::json::Encoder;
use crate::pg::{self, Planning, SearchPath, Signature, SqlType, Statement};
use crate::store::Writes;

pub struct Graph {
    pub home: Home,
    pub model: Model,
    pub storage: Storage,
    /// Per definition.
    paths: Vec<SearchPath>,
    pub queries: Queries,
    pub writes: Writes,
    pub table_facts: TableFactsCache,
    statements: RefCell<FxHashMap<StatementKey, Rc<Statement>>>,
}

type StatementKey = (String, SearchPath, Vec<SqlType>, Planning);

/// Unnamed bodies can make any number of statements.
const MAX_STATEMENTS: usize = 256;

impl Graph {
    pub fn new(home: Home, entries: &[Entry], model: Model) -> Result<Self> {
        Ok(Self {
            storage: Storage::read(&home, &model.metamodel)?,
            paths: entries.iter().map(|entry| entry.search_path(&home)).collect(),
            home,
            model,
            queries: Queries::default(),
            writes: Writes::default(),
            table_facts: TableFactsCache::default(),
            statements: RefCell::default(),
        })
    }

    pub fn load(home: &Home) -> Result<Self> {
        pg::with_one_snapshot(|| {
            let entries = catalog::read(home)?;
            let model = gt_lang::check(&catalog::definitions(&entries)).map_err(|mut error| {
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
            None => SearchPath::new(self.home.callers_path().iter().map(String::as_str)),
        }
    }

    pub fn resolve_type(&self, rule: Option<&Rule>, ty: &ScalarType) -> Result<SqlType> {
        if let ScalarType::Output { rule, output } = *ty {
            return Ok(engine::output_types(self, &self.model, rule)?[output]);
        }
        let path = rule.map_or_else(SearchPath::system, |rule| self.search_path(rule));
        SqlType::named(&ty.to_sql(self.metamodel(), &self.home.name), &path)
    }

    /// An element as a match shows it.
    pub fn element_json(&self, encoder: &mut Encoder, element: Option<&Element>) -> Result<Json> {
        element.map_or(Ok(Json::Null), |element| {
            encoder.key(self.storage.key_types(element.family), &element.key)
        })
    }

    /// A rewritten match as `gt_apply` shows it: its named elements, new ones too.
    pub fn match_json(
        &self,
        encoder: &mut Encoder,
        rule: &Rule,
        elements: &[Option<Element>],
    ) -> Result<Json> {
        let created = rule.effects.creations.iter().map(|creation| &creation.variable);
        let named = rule.precondition.variables.iter().chain(created).filter_map(|&variable| {
            let name = rule[variable].name.as_ref()?.spelled.clone();
            Some(
                self.element_json(encoder, elements[variable.index()].as_ref())
                    .map(|id| (name, id)),
            )
        });
        named.collect::<Result<_>>().map(Json::Object)
    }

    /// Prepares a statement, or finds it prepared.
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
        let statement = Rc::new(Statement::prepare(sql, signature, planning)?);
        let mut statements = self.statements.borrow_mut();
        if statements.len() >= MAX_STATEMENTS {
            statements.clear();
        }
        statements.insert(key, statement.clone());
        Ok(statement)
    }
}
