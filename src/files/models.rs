//! The table `gt_models`: a record of each XMI file that a graph has loaded, so that later files can
//! refer to its objects, and exports to the file.

use gt_core::{Error, Result};
use gt_emf::xmi::Records;
use gt_run::Value;

use super::record_table::MODELS;
use crate::graph::Home;
use crate::pg::{budget, system};
use crate::watch::as_owner;

/// How much more room a record takes in memory than as text.
const EXPANSION: usize = 4;

pub struct Models<'a> {
    home: &'a Home,
    table: String,
    exists: bool,
    bytes_read: usize,
}

impl<'a> Models<'a> {
    pub fn of(home: &'a Home) -> Result<Self> {
        let exists = MODELS.exists(home)?;
        Ok(Self { home, table: home.qualify(MODELS.name), exists, bytes_read: 0 })
    }

    pub fn exists(&self) -> bool {
        self.exists
    }

    /// Does nothing while there is no table.
    fn run(&self, sql: &str, arguments: &[String]) -> Result<Vec<Vec<Value>>> {
        match self.exists {
            true => as_owner(self.home, || system::run(sql, arguments)),
            false => Ok(Vec::new()),
        }
    }

    /// The caller holds the graph's lock.
    pub fn add(&mut self, head: String, body: String) -> Result<()> {
        let table = &self.table;
        if !std::mem::replace(&mut self.exists, true) {
            MODELS.create(self.home)?;
        }
        let sql =
            format!("INSERT INTO {table} SELECT coalesce(max(number), 0) + 1, $1, $2 FROM {table}");
        self.run(&sql, &[head, body]).map(drop)
    }

    /// For a caller who has just read all the source's elements.
    pub fn copy_to(mut self, target: &Home) -> Result<()> {
        let mut copy = Models::of(target)?;
        for (number, head) in self.heads()? {
            self.bytes_read = 0;
            copy.add(head, self.body(number)?)?;
        }
        Ok(())
    }
}

impl Records for Models<'_> {
    fn heads(&mut self) -> Result<Vec<(i64, String)>> {
        let rows =
            self.run(&format!("SELECT number, head FROM {} ORDER BY number", self.table), &[])?;
        let head = |row: &Vec<Value>| match &row[..] {
            [Value::Int(number), Value::Text(head)] => Some((*number, head.to_string())),
            _ => None,
        };
        Ok(rows.iter().filter_map(head).collect())
    }

    fn body(&mut self, number: i64) -> Result<String> {
        let sql = format!("SELECT body FROM {} WHERE number = {number}", self.table);
        let [Value::Text(body)] = &self.run(&sql, &[])?.concat()[..] else {
            let message = "the graph was cleared while its record of a model was read";
            return Err(Error::new(gt_core::SqlState::SERIALIZATION_FAILURE, message));
        };
        self.bytes_read += body.len() * EXPANSION;
        budget::require_memory(self.bytes_read, "the records of earlier models")?;
        Ok(body.to_string())
    }
}
