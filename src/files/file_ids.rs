//! What earlier files called a graph's nodes, so that later files can refer to them.
//!
//! In table `gt_file_ids`, a row with an `id` holds that node's label. A row without one holds ids
//! that gt `generated` or, if it has none, says that a file has given nodes their ids. Rows name a
//! type of the node's family, and may outlive their nodes.

use gt_core::{Result, TypeId};
use gt_formats::{FileId, Origins};
use gt_run::{OnRow, Value};

use super::record_table::FILE_IDS;
use crate::graph::Graph;
use crate::pg::{Argument, Packing, Planning, SearchPath, Signature, SqlType};
use crate::watch::as_owner;

/// For a caller who has just read all the source's elements.
pub fn copy_file_ids(source: &Graph, target: &Graph) -> Result<()> {
    let (from, mut to) = (FileIds::of(source)?, FileIds::of(target)?);
    let families = source.metamodel().type_ids().filter(|&ty| source.metamodel()[ty].family == ty);
    for family in families.filter(|_| from.exists) {
        let name = &source.metamodel()[family].name.folded;
        let is_same = |&ty: &TypeId| {
            let ty = &target.metamodel()[ty];
            ty.edge.is_none() && ty.name.folded == *name
        };
        let is_node = source.metamodel()[family].edge.is_none();
        let Some(copy) = target.metamodel().type_ids().find(is_same).filter(|_| is_node) else {
            continue;
        };
        to.remember_origins(copy, &from.origins(family)?)?;
        to.remember(copy, &from.select(family, "id IS NOT NULL", Vec::new())?)?;
    }
    Ok(())
}

pub struct FileIds<'a> {
    graph: &'a Graph,
    exists: bool,
}

/// An argument that is a list.
type List = (SqlType, Vec<Value>);

fn texts<'t>(all: impl IntoIterator<Item = Option<&'t str>>) -> List {
    let value = |text: Option<&str>| text.map_or(Value::Null, |it| Value::Text(it.into()));
    (SqlType::TEXT, all.into_iter().map(value).collect())
}

fn bigints(all: impl IntoIterator<Item = i64>) -> List {
    (SqlType::BIGINT, all.into_iter().map(Value::Int).collect())
}

impl<'a> FileIds<'a> {
    pub fn of(graph: &'a Graph) -> Result<Self> {
        Ok(Self { graph, exists: FILE_IDS.exists(&graph.home)? })
    }

    /// `$1` has the names of the family's types, its own first. The lists follow.
    fn run(&self, family: TypeId, sql: &str, lists: Vec<List>, on_row: OnRow) -> Result<()> {
        if !self.exists {
            return Ok(());
        }
        let metamodel = self.graph.metamodel();
        let others =
            metamodel.type_ids().filter(|&ty| ty != family && metamodel[ty].family == family);
        let names = [family].into_iter().chain(others).map(|ty| Some(&*metamodel[ty].name.folded));
        let lists: Vec<List> = [texts(names)].into_iter().chain(lists).collect();
        let inputs = lists.iter().map(|(ty, _)| ty.list(Packing::Plain)).collect();
        let arguments =
            lists.into_iter().map(|(ty, all)| Argument::List(ty, Box::new(all.into_iter())));
        as_owner(&self.graph.home, || {
            let signature = Signature::new(SearchPath::system(), inputs);
            self.graph
                .statement(sql, signature, Planning::EachTime)?
                .run(arguments, on_row)
                .map(drop)
        })
    }

    fn write(&mut self, family: TypeId, sql: &str, lists: Vec<List>) -> Result<()> {
        if !self.exists {
            FILE_IDS.create(&self.graph.home)?;
            self.exists = true;
        }
        self.run(family, sql, lists, &mut |_| Ok(()))
    }

    fn table(&self) -> String {
        self.graph.home.qualify(FILE_IDS.name)
    }

    pub fn origins(&self, family: TypeId) -> Result<Origins> {
        let sql = format!(
            "SELECT generated IS NULL, lower(run), upper(run) - 1 FROM {} LEFT JOIN unnest(generated) AS run ON true
             WHERE id IS NULL AND type = ANY ($1)",
            self.table()
        );
        let mut origins = Origins::default();
        self.run(family, &sql, Vec::new(), &mut |row| {
            match *row {
                [_, Value::Int(first), Value::Int(last)] => origins.generated.push(first..=last),
                [Value::Bool(true), ..] => origins.has_given = true,
                _ => {}
            }
            Ok(())
        })?;
        Ok(origins)
    }

    pub fn remember_origins(&mut self, family: TypeId, origins: &Origins) -> Result<()> {
        let table = self.table();
        if origins.has_given && !self.origins(family)?.has_given {
            self.write(family, &format!("INSERT INTO {table} (type) VALUES ($1[1])"), Vec::new())?;
        }
        if origins.generated.is_empty() {
            return Ok(());
        }
        let sql = format!(
            "INSERT INTO {table} (type, generated)
             SELECT $1[1], range_agg(int8range(first, last, '[]')) FROM unnest($2, $3) AS run (first, last)"
        );
        let runs = || origins.generated.iter();
        self.write(
            family,
            &sql,
            vec![bigints(runs().map(|it| *it.start())), bigints(runs().map(|it| *it.end()))],
        )
    }

    pub fn find(&self, family: TypeId, labels: &[&str]) -> Result<Vec<FileId>> {
        let labels = texts(labels.iter().copied().map(Some));
        self.select(family, "label IN (SELECT unnest($2))", vec![labels])
    }

    fn select(&self, family: TypeId, condition: &str, lists: Vec<List>) -> Result<Vec<FileId>> {
        let sql = format!(
            "SELECT id, space, label FROM {} WHERE type = ANY ($1) AND {condition}",
            self.table()
        );
        let mut found = Vec::new();
        self.run(family, &sql, lists, &mut |row| {
            if let [Value::Int(id), space, Value::Text(label)] = row {
                let space =
                    if let Value::Text(space) = space { Some((**space).into()) } else { None };
                found.push(FileId { id: *id, space, label: (**label).into() });
            }
            Ok(())
        })?;
        Ok(found)
    }

    /// Each takes the place of what had its space and label before.
    pub fn remember(&mut self, family: TypeId, ids: &[FileId]) -> Result<()> {
        if ids.is_empty() {
            return Ok(());
        }
        let table = self.table();
        let sql = format!(
            "WITH given (id, space, label) AS (SELECT * FROM unnest($2, $3, $4)),
             replaced AS (DELETE FROM {table} AS old USING given WHERE old.type = ANY ($1)
                 AND old.label = given.label AND old.space = given.space)
             INSERT INTO {table} (type, id, space, label) SELECT $1[1], * FROM given"
        );
        let spaces = texts(ids.iter().map(|it| it.space.as_deref()));
        let labels = texts(ids.iter().map(|it| Some(&*it.label)));
        self.write(family, &sql, vec![bigints(ids.iter().map(|it| it.id)), spaces, labels])
    }

    /// New nodes have got these ids, so whatever is remembered of them is about nodes that are gone.
    pub fn forget(&self, family: TypeId, ids: &[i64]) -> Result<()> {
        if !self.exists {
            return Ok(());
        }
        let table = self.table();
        let sql = format!(
            "WITH labels AS (DELETE FROM {table} WHERE type = ANY ($1) AND id IN (SELECT unnest($2)))
             UPDATE {table} SET generated = generated
                 - (SELECT range_agg(int8range(new, new, '[]')) FROM unnest($2) AS new WHERE new <@ generated)
             WHERE id IS NULL AND type = ANY ($1) AND EXISTS (SELECT FROM unnest($2) AS new WHERE new <@ generated)"
        );
        self.run(family, &sql, vec![bigints(ids.iter().copied())], &mut |_| Ok(()))
    }
}
