//! Tables that take every write, and keep a log of the statements.

use std::cell::RefCell;

use gt_core::{AttrId, ForeignKey, OnDelete, Result, TypeId};
use gt_lang::catalog::{Catalog, ColumnInfo, ForeignKeyInfo, TableInfo};
use gt_lang::{Accept, Checked, revise};
use gt_run::{ChangeSet, Created, Deleted, Key, OnRow, Updated, Value};
use gt_store::{Checks, Command, Database, Given, Layout, PointerFacts, schedule, write};

/// `team (id, boss)`, whose `boss` refers to `person (id)`.
struct Shop(OnDelete);

impl Catalog for Shop {
    fn schema(&self) -> &str {
        "g"
    }

    fn table(&self, _: Option<&str>, name: &str) -> Result<Option<TableInfo>> {
        let column = |name: &str| ColumnInfo {
            name: name.into(),
            ty: "bigint".into(),
            ..ColumnInfo::default()
        };
        let mut table = TableInfo {
            schema: "g".into(),
            name: name.into(),
            columns: vec![column("id")],
            primary_key: vec!["id".into()],
            ..TableInfo::default()
        };
        if name == "team" {
            table.columns.push(column("boss"));
            table.foreign_keys.push(ForeignKeyInfo {
                constraint: ForeignKey { name: "boss".into(), on_delete: self.0, is_certain: true },
                columns: vec!["boss".into()],
                target_schema: "g".into(),
                target_table: "person".into(),
                target_columns: vec!["id".into()],
            });
        }
        Ok(Some(table))
    }

    fn table_names(&self, _: Option<&str>) -> Result<Vec<String>> {
        Ok(Vec::new())
    }

    fn is_taken(&self, _: &str) -> bool {
        false
    }
}

pub struct Fake {
    model: Checked,
    layout: Layout,
    /// Each with its key, source and target.
    edges: Vec<(TypeId, [i64; 3])>,
    /// Writes skip every row, as a policy can make them.
    pub skips_rows: bool,
    log: RefCell<Vec<String>>,
}

impl Fake {
    pub fn new(source: &str) -> Self {
        Self::adopting(source, OnDelete::NoAction, &[])
    }

    /// `not_null` names the columns of edges that cannot be NULL.
    pub fn adopting(source: &str, on_delete: OnDelete, not_null: &[&str]) -> Self {
        let model = revise(&[], source, Accept::Anything, &Shop(on_delete)).unwrap().model;
        let metamodel = model.model.metamodel.clone();
        let mapping = gt_ddl::mapping(&metamodel, "g");
        let facts = |[(_, name), _]: [(TypeId, &str); 2]| {
            Ok(PointerFacts { is_not_null: not_null.contains(&name), is_exact: true })
        };
        let layout = Layout::new(metamodel, mapping, facts).unwrap();
        Self { model, layout, edges: Vec::new(), skips_rows: false, log: RefCell::default() }
    }

    pub fn ty(&self, name: &str) -> TypeId {
        self.model.metamodel.find_type(name).unwrap()
    }

    pub fn with_edge(mut self, label: &str, key_and_ends: [i64; 3]) -> Self {
        self.edges.push((self.ty(label), key_and_ends));
        self
    }

    pub fn deleted(&self, name: &str, key: i64) -> Deleted {
        Deleted { ty: self.ty(name), keys: vec![Key::Int(key)] }
    }

    pub fn node(&self, name: &str, key: Key) -> Created {
        Created {
            ty: self.ty(name),
            attributes: vec![],
            keys: vec![key],
            ends: vec![],
            values: vec![],
        }
    }

    pub fn edge(&self, label: &str, key: Key, ends: [Key; 2]) -> Created {
        Created { ends: vec![ends], ..self.node(label, key) }
    }

    /// Sets the type's first attribute.
    pub fn updated(&self, name: &str, key: i64, value: i64) -> Updated {
        let (ty, keys, values) = (self.ty(name), vec![Key::Int(key)], vec![Value::Int(value)]);
        let attribute: AttrId = self.layout.metamodel.own_attributes(ty).next().unwrap();
        Updated { ty, attributes: vec![attribute], keys, values }
    }

    /// The statements that write, each followed by the rows that it is given.
    pub fn store(&self, changes: &ChangeSet) -> Result<String> {
        let checks = Checks::Due { updates: &changes.updated, handovers: &[] };
        write(self, schedule(self, changes, checks)?)?;
        Ok(self.log.take().join("\n"))
    }

    pub fn has_written(&self) -> bool {
        !self.log.borrow().is_empty()
    }
}

impl Database for Fake {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn run(&self, command: Command, given: Given, on_row: OnRow) -> Result<usize> {
        let Given { keys, ends, values } = given;
        match command {
            Command::Read(ty, end, _) => {
                let at = end.map_or(0, |end| 1 + end.index());
                let found =
                    self.edges.iter().filter(|it| it.0 == ty && keys.contains(&Key::Int(it.1[at])));
                found.clone().try_for_each(|(_, row)| on_row(&row.map(Value::Int)))?;
                return Ok(found.count());
            }
            Command::Find(_) => return Ok(keys.len()),
            Command::Insert(ref types, _)
                if self.layout.metamodel[types[0]].storage.is_adopted() =>
            {
                (100..).take(keys.len()).try_for_each(|key| on_row(&[Value::Int(key)]))?;
            }
            _ => {}
        }
        if !keys.is_empty() {
            let rows =
                format!("{keys:?} {ends:?} {values:?}").replace(" []", "").replace("Int", "");
            let sql = command.sql(&self.layout, "given")?;
            self.log.borrow_mut().push(format!("{sql}\n    {}", rows.replace(['(', ')'], "")));
        }
        Ok(if self.skips_rows { 0 } else { keys.len() })
    }

    fn repoint(&self, _: TypeId, keys: &[Key], survivors: &[Key]) -> Result<()> {
        self.log.borrow_mut().push(format!("repoint {keys:?} to {survivors:?}"));
        Ok(())
    }

    fn ask_as_matched(&self, _: &dyn Fn() -> Result<bool>) -> Result<bool> {
        Ok(false)
    }
}
