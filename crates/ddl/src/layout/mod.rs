//! Every object that a metamodel wants in its schema, as plain data.

mod constraint;
mod edges;

use std::collections::{HashMap, HashSet};

use gt_core::quote::{identifier, literal, qualified};
use gt_core::{Enum, Error, MAX_NAME_BYTES, Metamodel, Name, Result, SqlState, Type, TypeId};
use indexmap::IndexMap;

pub(crate) use self::constraint::{Constraint, ConstraintKind, IndexColumns};
use crate::mapping::Mapper;
use crate::names::{self, KEY, SEQUENCE, hidden_root, own_table};
use crate::storage::{column_edges, families, own_columns, table_types};
use crate::text::literals;
use crate::triggers::{self, Function};

/// What all the rows of one edge agree on.
pub(crate) const EDGE_COLUMNS: &str = "(id, src, trg)";

/// Tables and views are keyed by their type's `table`, which outlasts a rename to `_own`.
#[derive(Debug, Default)]
pub(crate) struct Layout {
    pub domains: IndexMap<String, Domain>,
    pub tables: IndexMap<String, Table>,
    pub views: IndexMap<String, View>,
    /// Keyed by name, as are functions.
    pub constraints: IndexMap<String, Constraint>,
    pub functions: IndexMap<String, Function>,
}

#[derive(Debug)]
pub(crate) struct Domain {
    pub about: Name,
    pub check: String,
    pub comment: Option<String>,
}

#[derive(Debug)]
pub(crate) struct Table {
    pub name: String,
    pub about: Name,

    pub columns: IndexMap<String, Column>,
    pub comment: Option<String>,
}

#[derive(Clone, Debug)]
pub(crate) struct Column {
    /// The type that declares it.
    pub about: Name,
    pub ty: String,
    pub is_not_null: bool,
    pub default: Option<String>,
    /// The `table` of the edge type whose end it holds.
    pub edge: Option<String>,
}

#[derive(Debug)]
pub(crate) struct View {
    pub about: Name,
    pub columns: IndexMap<String, ViewColumn>,
    pub from: String,
    /// The `table` of each column edge type that it shows.
    pub edges: Vec<String>,
    pub comment: Option<String>,
}

#[derive(Debug)]
pub(crate) struct ViewColumn {
    pub value: String,
    pub stored: Column,
}

struct Builder<'a> {
    metamodel: &'a Metamodel,
    mapper: Mapper<'a>,
    triggers: triggers::Context<'a>,
    layout: Layout,
}

impl Layout {
    pub fn of(metamodel: &Metamodel, schema: &str) -> Result<Self> {
        let mapper = Mapper { metamodel, schema };
        let triggers = triggers::Context::of(metamodel);
        let mut builder = Builder { metamodel, mapper, triggers, layout: Self::default() };
        metamodel.enums.iter().for_each(|declared| builder.add_domain(declared));
        let hidden_roots: IndexMap<_, _> = (families(metamodel).into_keys())
            .filter_map(|family| Some((family, hidden_root(metamodel, family)?)))
            .collect();
        for (&family, name) in &hidden_roots {
            builder.add_hidden_root(name, &metamodel[family].name);
        }
        let hidden = |ty: TypeId| hidden_roots.get(&metamodel[ty].family).map(String::as_str);
        for ty in table_types(metamodel) {
            gt_core::checkpoint();
            check_columns(metamodel, ty)?;
            builder.add_table(ty);
            builder.add_supertype_keys(ty, hidden(ty));
            builder.add_ends(ty);
            builder.add_attributes(ty);
        }
        metamodel.type_ids().for_each(|ty| builder.add_column_edge(ty));
        for ty in table_types(metamodel) {
            gt_core::checkpoint();
            if !metamodel[ty].supertypes.is_empty() {
                builder.add_view(ty);
            }
            for function in builder.triggers.functions(ty) {
                builder.layout.functions.insert(function.name.clone(), function);
            }
        }
        builder.check_names()?;
        Ok(builder.layout)
    }

    /// The names of its tables and views, each with the definition that it is for.
    pub fn relations(&self) -> impl Iterator<Item = (&String, &Name)> {
        let tables = self.tables.values().map(|table| (&table.name, &table.about));
        tables.chain(self.views.iter().map(|(name, view)| (name, &view.about)))
    }

    /// The definition that a key of `tables` or `views` is for.
    pub fn about(&self, key: &str) -> &Name {
        self.tables.get(key).map_or_else(|| &self.views[key].about, |table| &table.about)
    }
}

impl Builder<'_> {
    fn add_domain(&mut self, Enum { name, comment, values }: &Enum) {
        let check = match literals(values) {
            values if values.is_empty() => "VALUE IS NULL".to_owned(),
            values => format!("VALUE IN ({values})"),
        };
        let domain = Domain { about: name.clone(), check, comment: comment.clone() };
        self.layout.domains.insert(name.folded.clone(), domain);
    }

    fn add_hidden_root(&mut self, name: &str, about: &Name) {
        // A bounded length spares the table a TOAST table.
        let ty = Column::required(about, &format!("varchar({MAX_NAME_BYTES})"));
        let columns =
            [(KEY.to_owned(), Column::required(about, "bigint")), ("type".to_owned(), ty)];
        let table = Table {
            name: name.to_owned(),
            about: about.clone(),
            columns: columns.into(),
            comment: None,
        };
        self.layout.tables.insert(name.to_owned(), table);
    }

    fn add_table(&mut self, id: TypeId) {
        let ty = &self.metamodel[id];
        let is_root = ty.supertypes.is_empty();
        let next_id = format!("nextval({})", literal(&qualified(self.mapper.schema, SEQUENCE)));
        let key =
            Column { default: is_root.then_some(next_id), ..Column::required(&ty.name, "bigint") };
        let table = Table {
            name: own_table(self.metamodel, id),
            about: ty.name.clone(),
            columns: [(KEY.to_owned(), key)].into(),
            comment: ty.comment.clone().filter(|_| is_root),
        };
        self.layout.tables.insert(ty.table.clone(), table);
    }

    fn add_constraint(&mut self, table: &str, word: &str, part: &str, kind: ConstraintKind) {
        let constraint = Constraint { table: table.to_owned(), edge: None, kind };
        self.layout.constraints.insert(names::part_object(word, table, part), constraint);
    }

    fn add_supertype_keys(&mut self, id: TypeId, hidden_root: Option<&str>) {
        let (metamodel, ty) = (self.metamodel, &self.metamodel[id]);
        let refer = |to: &str| ConstraintKind::ForeignKey {
            column: KEY.to_owned(),
            target: to.to_owned(),
            deletes_row: true,
        };
        for supertype in ty.supertypes.iter().map(|&id| &metamodel[id].table) {
            let kind = match ty.edge {
                Some(_) => ConstraintKind::SameEdge(supertype.clone()),
                None => refer(supertype),
            };
            self.add_constraint(&ty.table, "isa", supertype, kind);
        }
        if ty.edge.is_some() && ty.descendants.len() > 1 {
            let kind =
                ConstraintKind::Unique(IndexColumns::on([KEY].into_iter().chain(names::ENDS)));
            self.add_constraint(&ty.table, "key", KEY, kind);
        }
        if let Some(hidden) = hidden_root.filter(|_| ty.supertypes.is_empty()) {
            self.add_constraint(&ty.table, "fkey", KEY, refer(hidden));
        }
    }

    fn add_attributes(&mut self, id: TypeId) {
        let Mapper { metamodel, schema } = self.mapper;
        let ty = &metamodel[id];
        for attribute in metamodel.own_attributes(id).map(|id| &metamodel[id]) {
            let column = Column {
                about: ty.name.clone(),
                ty: attribute.ty.to_sql(metamodel, schema),
                is_not_null: attribute.is_not_null,
                default: (attribute.default.as_ref())
                    .map(|value| format!("({})", value.to_sql(metamodel, schema, &mut |_| None))),
                edge: None,
            };
            self.layout.tables[&ty.table].columns.insert(attribute.column.clone(), column);
            let columns = IndexColumns::on([&*attribute.column]);
            let index = match (attribute.is_unique, attribute.is_indexed) {
                (true, _) => ConstraintKind::Unique(columns),
                (false, true) => ConstraintKind::Index(columns),
                (false, false) => continue,
            };
            self.add_constraint(&ty.table, index.word(), &attribute.column, index);
        }
    }

    fn add_view(&mut self, id: TypeId) {
        let Mapper { metamodel, schema } = self.mapper;
        let ty = &metamodel[id];
        let own = own_table(metamodel, id);
        let mut from = qualified(schema, &own);
        // Even ancestors without attributes are joined, for the sake of their row security.
        for &ancestor in ty.ancestors.iter().filter(|&&ancestor| ancestor != id) {
            let table = own_table(metamodel, ancestor);
            let (name, alias) = (qualified(schema, &table), identifier(&table));
            from += &format!("\n  JOIN {name} ON {alias}.id = {}.id", identifier(&own));
        }
        let mut columns = IndexMap::new();
        for &ancestor in &ty.ancestors {
            let table = &self.layout.tables[&metamodel[ancestor].table];
            for (name, stored) in &table.columns {
                columns.entry(name.clone()).or_insert_with(|| ViewColumn {
                    value: qualified(&table.name, name),
                    stored: stored.clone(),
                });
            }
        }
        let edges = ty.ancestors.iter().flat_map(|&ancestor| column_edges(metamodel, ancestor));
        let edges: Vec<_> = edges.map(|(edge, _)| metamodel[edge].table.clone()).collect();
        columns.sort_by_cached_key(|name, column: &ViewColumn| {
            let edge = edges.iter().position(|edge| column.stored.edge.as_ref() == Some(edge));
            (edge, ty.attributes.iter().position(|&id| metamodel[id].column == *name))
        });
        let view =
            View { about: ty.name.clone(), columns, from, edges, comment: ty.comment.clone() };
        self.layout.views.insert(ty.table.clone(), view);
    }

    /// A relation brings a row type of its name, so relations and domains share one namespace.
    /// A mandatory role has no relation, but its constraints go by the name that one would have.
    fn check_names(&self) -> Result<()> {
        let domains = self.layout.domains.iter().map(|(name, domain)| (name, &domain.about));
        let relations = domains.chain(self.layout.relations()).map(|named| (false, named));
        let edges =
            self.metamodel.types.iter().filter(|ty| ty.edge.is_some() && !ty.storage.is_adopted());
        let mut owners = HashMap::new();
        for (is_edge, (name, about)) in
            relations.chain(edges.map(|ty| (true, (&ty.table, &ty.name))))
        {
            if let Some(other) = owners.insert((is_edge, name), about) {
                let message = format!("\"{other}\" and \"{about}\" both need the name \"{name}\"");
                return Err(Error::new(SqlState::DUPLICATE_TABLE, message)
                    .with_hint("Rename one of them, or name a type's table with \"as table\"."));
            }
        }
        Ok(())
    }
}

/// The columns for edges must not meet each other or an attribute's, in a table or in a view.
fn check_columns(metamodel: &Metamodel, id: TypeId) -> Result<()> {
    let ty = &metamodel[id];
    let mut columns = own_columns(metamodel, id);
    for &ancestor in ty.ancestors.iter().filter(|&&ancestor| ancestor != id) {
        columns.extend(metamodel.own_attributes(ancestor).map(|id| metamodel[id].column.clone()));
        columns.extend(column_edges(metamodel, ancestor).flat_map(|(_, columns)| columns));
    }
    let mut seen = HashSet::new();
    let Some(name) = columns.iter().find(|name| !seen.insert(*name)) else { return Ok(()) };
    let message = format!("type \"{}\" needs two columns named \"{name}\"", ty.name);
    Err(Error::new(SqlState::DUPLICATE_COLUMN, message)
        .with_hint("Rename the attribute or the edge."))
}

impl Column {
    fn required(about: &Name, ty: &str) -> Self {
        let (about, ty) = (about.clone(), ty.to_owned());
        Self { about, ty, is_not_null: true, default: None, edge: None }
    }

    fn of_edge(edge: &Type, ty: &str) -> Self {
        let table = Some(edge.table.clone());
        Self { is_not_null: false, edge: table, ..Self::required(&edge.name, ty) }
    }
}
