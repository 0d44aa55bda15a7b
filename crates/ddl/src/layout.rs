//! Every object that a metamodel wants in its schema, as plain data.

use std::collections::HashMap;

use gt_lang::model::{End, Metamodel, TypeId};
use gt_lang::quote::{identifier, literal, qualified};
use gt_lang::{Error, MAX_NAME_BYTES, Name, Result, SqlState};
use indexmap::IndexMap;

use crate::names::{self, ENDS, KEY, SEQUENCE, hidden_root, own_table};
use crate::storage::{families, own_columns};
use crate::text::literals;
use crate::triggers::{self, Function};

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
    pub primary_key: String,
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
}

#[derive(Debug)]
pub(crate) struct View {
    pub about: Name,
    pub columns: IndexMap<String, ViewColumn>,
    pub from: String,
    pub comment: Option<String>,
}

#[derive(Debug)]
pub(crate) struct ViewColumn {
    pub value: String,
    pub stored: Column,
}

#[derive(Debug, PartialEq)]
pub(crate) struct Constraint {
    /// A key of [`Layout::tables`].
    pub table: String,
    pub kind: ConstraintKind,
}

#[derive(Debug, PartialEq)]
pub(crate) enum ConstraintKind {
    /// With its column list, as SQL.
    Unique(String),
    Index(String),
    /// It cascades, and `target` is a key of [`Layout::tables`].
    ForeignKey {
        column: &'static str,
        target: String,
    },
}

impl Layout {
    pub fn of(metamodel: &Metamodel, schema: &str) -> Result<Self> {
        let mut layout = Self::default();
        for declared in &metamodel.enums {
            let check = match literals(&declared.values) {
                values if values.is_empty() => "VALUE IS NULL".to_owned(),
                values => format!("VALUE IN ({values})"),
            };
            let domain =
                Domain { about: declared.name.clone(), check, comment: declared.comment.clone() };
            layout.domains.insert(declared.name.folded.clone(), domain);
        }
        let hidden_roots: IndexMap<_, _> = (families(metamodel).into_keys())
            .filter_map(|family| Some((family, hidden_root(metamodel, family)?)))
            .collect();
        for (&family, name) in &hidden_roots {
            layout.add_hidden_root(name, &metamodel[family].name);
        }
        for ty in metamodel.type_ids() {
            let hidden = hidden_roots.get(&metamodel[ty].family).map(String::as_str);
            layout.add_table(metamodel, schema, ty);
            layout.add_constraints(metamodel, ty, hidden);
            if !metamodel[ty].supertypes.is_empty() {
                layout.add_view(metamodel, schema, ty);
            }
            layout.functions.extend(triggers::functions(metamodel, ty, hidden));
        }
        layout.check_names()?;
        Ok(layout)
    }

    /// The names of its tables and views, each with the definition that it is for.
    pub fn relations(&self) -> impl Iterator<Item = (&String, &Name)> {
        let tables = self.tables.values().map(|table| (&table.name, &table.about));
        tables.chain(self.views.iter().map(|(name, view)| (name, &view.about)))
    }

    fn add_hidden_root(&mut self, name: &str, about: &Name) {
        // A bounded length spares the table a TOAST table.
        let columns = [(KEY, "bigint".to_owned()), ("type", format!("varchar({MAX_NAME_BYTES})"))]
            .map(|(name, ty)| (name.to_owned(), Column::required(about, ty)));
        let table = Table {
            name: name.to_owned(),
            about: about.clone(),
            primary_key: names::object("pkey", name),
            columns: columns.into(),
            comment: None,
        };
        self.tables.insert(name.to_owned(), table);
    }

    fn add_table(&mut self, metamodel: &Metamodel, schema: &str, id: TypeId) {
        let ty = &metamodel[id];
        let is_root = ty.supertypes.is_empty();
        let reference = Column::required(&ty.name, "bigint".to_owned());
        let next_id = format!("nextval({})", literal(&qualified(schema, SEQUENCE)));
        let key = Column { default: is_root.then_some(next_id), ..reference.clone() };
        let mut columns = IndexMap::from([(KEY.to_owned(), key)]);
        if ty.edge.is_some() {
            columns.extend(ENDS.map(|end| (end.to_owned(), reference.clone())));
        }
        for attribute in metamodel.own_attributes(id).map(|id| &metamodel[id]) {
            let column = Column {
                about: ty.name.clone(),
                ty: attribute.ty.to_sql(metamodel, schema),
                is_not_null: attribute.is_not_null,
                default: (attribute.default.as_ref())
                    .map(|value| format!("({})", value.to_sql(metamodel, schema, &mut |_| None))),
            };
            columns.insert(attribute.column.clone(), column);
        }
        let table = Table {
            name: own_table(metamodel, id),
            about: ty.name.clone(),
            primary_key: names::object("pkey", &ty.table),
            columns,
            comment: ty.comment.clone().filter(|_| is_root),
        };
        self.tables.insert(ty.table.clone(), table);
    }

    fn add_constraints(&mut self, metamodel: &Metamodel, id: TypeId, hidden_root: Option<&str>) {
        let ty = &metamodel[id];
        let mut add = |word: &str, part: &str, kind| {
            let constraint = Constraint { table: ty.table.clone(), kind };
            self.constraints.insert(names::part_object(word, &ty.table, part), constraint);
        };
        let refer = |column, to: &str| ConstraintKind::ForeignKey { column, target: to.to_owned() };
        for &supertype in &ty.supertypes {
            add("isa", &metamodel[supertype].table, refer(KEY, &metamodel[supertype].table));
        }
        if let Some(hidden) = hidden_root.filter(|_| ty.supertypes.is_empty()) {
            add("fkey", KEY, refer(KEY, hidden));
        }
        if let Some(edge) = &ty.edge {
            let has_one = edge.ends.iter().any(|end| end.is_exclusive);
            for end in End::BOTH {
                let (near, far) = (ENDS[end.index()], ENDS[end.other().index()]);
                let declared = &edge.ends[end.index()];
                if declared.is_exclusive {
                    add("key", near, ConstraintKind::Unique(format!("({near}) INCLUDE ({far})")));
                } else if edge.is_unique && !has_one && end == End::Source {
                    add("key", near, ConstraintKind::Unique(format!("({near}, {far})")));
                } else {
                    add("idx", near, ConstraintKind::Index(format!("({near}, {far})")));
                }
                add("fkey", near, refer(near, &metamodel[declared.ty].table));
            }
        }
        for attribute in metamodel.own_attributes(id).map(|id| &metamodel[id]) {
            let columns = format!("({})", identifier(&attribute.column));
            if attribute.is_unique {
                add("key", &attribute.column, ConstraintKind::Unique(columns));
            } else if attribute.is_indexed {
                add("idx", &attribute.column, ConstraintKind::Index(columns));
            }
        }
    }

    fn add_view(&mut self, metamodel: &Metamodel, schema: &str, id: TypeId) {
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
            let table = &self.tables[&metamodel[ancestor].table];
            for name in own_columns(metamodel, ancestor) {
                columns.entry(name.to_owned()).or_insert_with(|| ViewColumn {
                    value: qualified(&table.name, name),
                    stored: table.columns[name].clone(),
                });
            }
        }
        let position = |name: &String| {
            ty.attributes.iter().position(|&attribute| metamodel[attribute].column == *name)
        };
        columns.sort_by_cached_key(|name, _| position(name));
        let view = View { about: ty.name.clone(), columns, from, comment: ty.comment.clone() };
        self.views.insert(ty.table.clone(), view);
    }

    /// A relation brings a row type of its name, so relations and domains share one namespace.
    fn check_names(&self) -> Result<()> {
        let domains = self.domains.iter().map(|(name, domain)| (name, &domain.about));
        let mut owners = HashMap::new();
        for (name, about) in domains.chain(self.relations()) {
            if let Some(other) = owners.insert(name, about) {
                let message = format!("\"{other}\" and \"{about}\" both need the name \"{name}\"");
                return Err(Error::new(SqlState::DUPLICATE_TABLE, message)
                    .with_hint("Rename one of them, or name a type's table with \"as table\"."));
            }
        }
        Ok(())
    }
}

impl Column {
    fn required(about: &Name, ty: String) -> Self {
        Self { about: about.clone(), ty, is_not_null: true, default: None }
    }
}

impl Constraint {
    pub fn refers_to(&self, table: &str) -> bool {
        matches!(&self.kind, ConstraintKind::ForeignKey { target, .. } if target == table)
    }
}
