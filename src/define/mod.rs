//! Changes a graph's definitions, and its tables and views with them.

mod casts;
mod expressions;
mod faults;
mod grants;
mod health;
mod indexes;
mod invariants;
mod literals;
mod locks;
mod outdated;
mod renamed;
mod renames;
mod revision;
mod shadowing;
mod shared_path;
mod suspended;
mod suspension;
mod tables;
mod views;
mod watches;

use std::rc::Rc;

pub use casts::name_casts;
pub use expressions::check_unnamed;
use gt_core::{Error, Result, SqlState, Storage};
use gt_lang::{Accept, Checked, Kind, Revision};
pub use health::check;
pub use outdated::list_watches;
pub use renames::follow_rename;
pub use revision::{define, define_and_prune, remove};
use suspended::Kept;
pub use suspension::{resume, suspend};
pub use watches::{establish_all, set_watched};

use crate::graph::catalog::{self, Entry};
use crate::graph::{self, Graph, Home, TableCatalog};
use crate::pg::{self, Failure};
use crate::watch;

/// The definitions as they are to be.
struct Change<'a> {
    home: &'a Home,
    stored: Rc<[Entry]>,
    /// A graph whose tables were changed by hand does not open, and must still be mendable.
    before: Option<Rc<Graph>>,
    entries: Vec<Entry>,
    model: Checked,
    /// The entries that the caller has written, each with its place in `text`.
    submitted: Vec<(usize, usize)>,
    text: String,
    may_lose_data: bool,
    /// No watch, constraint or trigger depends on what changes, and their writers have not been kept out.
    is_beside_watches: bool,
}

pub fn remove_all(home: &Home) -> Result<()> {
    watch::lock_to_change(home, &[])?;
    let change =
        Change::dropping(home, catalog::read(home)?.into(), Vec::new(), Checked::default());
    pg::catch(|| change.apply()).map_err(|failure| locks::with_way_out(failure.error, home))
}

/// Gives an empty graph the definitions of another. [`establish_all`] must follow, once it has its rows.
pub fn copy(source: &Home, target: &Home) -> Result<()> {
    require_copyable(source)?;
    // What lay in the source's schema is still there.
    let keep_meaning = |mut entry: Entry| {
        if entry.schemas.contains(&None) {
            entry.schemas.push(Some(source.name.clone()));
        }
        Entry {
            fixed_source: entry.fixed_source,
            schemas: entry.schemas,
            ..Entry::new(entry.definition)
        }
    };
    let entries = invariants::leave_out_of_copy(&*graph::open(source)?, target)?;
    let mut entries: Vec<Entry> = entries.into_iter().map(keep_meaning).collect();
    // Checking the sources afresh names the schema of each adopted table.
    let text = entries
        .iter()
        .map(|entry| entry.definition.source.as_str())
        .collect::<Vec<_>>()
        .join("\n\n");
    let tables = TableCatalog::also_in(target, vec![source.name.clone()]);
    let Revision { definitions, model, .. } =
        gt_lang::revise(&[], &text, Accept::Anything, &tables)?;
    for (entry, definition) in entries.iter_mut().zip(definitions) {
        let literals = gt_lang::string_literals(&entry.fixed_definition().source);
        entry.definition = definition;
        literals::set_literals(entry, &literals);
    }
    let submitted = (0..entries.len()).map(|position| (position, 0)).collect();
    Change {
        home: target,
        stored: Rc::default(),
        before: None,
        entries,
        model,
        submitted,
        text: String::new(),
        may_lose_data: false,
        is_beside_watches: true,
    }
    .apply()
}

/// A type over one of the graph's own views or watches would go on reading the original's.
fn require_copyable(source: &Home) -> Result<()> {
    let (graph, entries) = (graph::open(source)?, catalog::read(source)?);
    let own: Vec<String> = entries.iter().flat_map(relations_made_for).collect();
    for ty in &graph.metamodel().types {
        if let Storage::Adopted(table) = &ty.storage
            && table.schema == source.name
            && own.contains(&table.name)
        {
            let message = format!(
                "cannot copy type \"{}\", which is adopted from the graph's own \"{}\"",
                ty.name, table.name
            );
            return Err(Error::new(SqlState::FEATURE_NOT_SUPPORTED, message)
                .with_hint("Drop the type, copy the graph, and define the type again in both."));
        }
    }
    Ok(())
}

/// The views of a definition, and the tables of its watch or of the violations that it tolerates.
pub fn relations_made_for(entry: &Entry) -> Vec<String> {
    let tables = entry.is_watched.then(|| watch::relation_names(&entry.definition.name));
    let tolerated = (entry.definition.kind == Kind::Constraint)
        .then(|| watch::tolerated_table(&entry.definition.name));
    entry.views.iter().cloned().chain(tables.into_iter().flatten()).chain(tolerated).collect()
}

impl<'a> Change<'a> {
    fn dropping(home: &'a Home, stored: Rc<[Entry]>, entries: Vec<Entry>, model: Checked) -> Self {
        Self {
            home,
            stored,
            before: None,
            entries,
            model,
            submitted: Vec::new(),
            text: String::new(),
            may_lose_data: true,
            is_beside_watches: false,
        }
    }

    fn apply(mut self) -> Result<()> {
        let stored = self.stored.clone();
        if self.entries.iter().any(|entry| entry.fixed_source.is_some()) {
            self.check_fixed_sources()?;
        }
        if catalog::is_suspended(&stored) {
            self.entries.iter_mut().for_each(|it| Kept::of(it).unwrap_or_default().store_in(it));
        }
        let mut views = views::Views::of(&self)?;
        // First, for a view may read a watch's table, through a type that was adopted from it.
        views.drop_unwanted(&self)?;
        if self.is_beside_watches || !stored.iter().chain(&self.entries).any(Entry::is_followed) {
            return self.change_all_but_watches(&mut views);
        }
        self.around_watches(&mut views)
    }

    fn check_fixed_sources(&mut self) -> Result<()> {
        let definitions = catalog::fixed_definitions(&self.entries);
        self.model = gt_lang::check_stored(&definitions, &self.tables())?;
        Ok(())
    }

    fn tables(&self) -> TableCatalog<'_> {
        TableCatalog::of(self.home).after(self.before.as_deref())
    }

    /// The graph as it was, if the change leaves its types as they are.
    fn with_same_types(&self) -> Option<&Graph> {
        let before = self.before.as_deref();
        before.filter(|it| Rc::ptr_eq(&it.checked.metamodel, &self.model.metamodel))
    }

    fn open(&self, entries: &[Entry], model: Checked) -> Result<Graph> {
        Graph::new(self.home, entries, model, self.before.as_deref())
    }

    fn change_all_but_watches(&mut self, views: &mut views::Views) -> Result<()> {
        let migration = self.migration()?;
        let before = self.before.as_deref().filter(|_| !self.entries.is_empty());
        let old_faults = faults::OldFaults::of(before, migration.disturbs_views)?;
        let mut migrated = pg::attempt(|| self.migrate(&migration));
        if migrated.is_err() && migration.disturbs_views {
            views.drop_all(self.home)?;
            migrated = pg::attempt(|| self.migrate(&migration));
        }
        migrated?;
        // So a graph can be dropped even if it no longer opens.
        if self.entries.is_empty() {
            return catalog::write(self.home, &self.stored, &[]);
        }

        let open = |this: &Self| this.open(&this.entries, this.model.clone());
        let mut graph = open(self)?;
        let broken = self.check_expressions(&graph, !migration.steps.is_empty(), &old_faults)?;
        if self.fix_literals(&graph)? {
            self.check_fixed_sources()?;
            graph = open(self)?;
        }
        if !catalog::is_suspended(&self.stored) {
            views.make_wanted(self, &graph, &broken)?;
        }
        shadowing::warn_of_shadowing(self.home, &views.new_ones())?;
        if *self.entries != *self.stored {
            catalog::write(self.home, &self.stored, &self.entries)
        } else {
            Ok(())
        }
    }

    fn place_in_text(&self, position: usize) -> Option<usize> {
        self.submitted.iter().find(|(index, _)| *index == position).map(|(_, offset)| *offset)
    }

    /// Says in which definition, and where in it, PostgreSQL found an error.
    fn blame(&self, position: usize, failure: Failure) -> Error {
        let definition = &self.entries[position].definition;
        match self.place_in_text(position).filter(|_| !self.text.is_empty()) {
            Some(offset) => located(failure, &self.text, offset),
            None if is_about_the_source(&failure.error) => {
                let mut error = located(failure, &definition.source, 0);
                let (kind, name) = (definition.kind.as_str(), &definition.name);
                error.message =
                    format!("the change would break {kind} \"{name}\": {}", error.message);
                error
            }
            None => failure.error,
        }
    }
}

fn is_about_the_source(error: &Error) -> bool {
    ["22", "42", "0A"].iter().any(|class| error.code.0.starts_with(class))
        && error.code != SqlState::INSUFFICIENT_PRIVILEGE
}

/// PostgreSQL points into generated SQL. The same word stands in the source, so point at that.
fn located(Failure { mut error, at }: Failure, source: &str, offset: usize) -> Error {
    if is_about_the_source(&error) {
        let place = gt_lang::locate(source, offset, at.as_deref().map(first_token));
        error.detail =
            Some(error.detail.iter().fold(place, |place, detail| format!("{place}\n{detail}")));
    }
    error
}

fn first_token(sql: &str) -> &str {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let end = match sql.chars().next() {
        Some(quote @ ('\'' | '"')) => sql[1..].find(quote).map(|inside| inside + 2),
        Some(first) if is_word(first) => sql.find(|c| !is_word(c)),
        _ => sql.find(|c: char| is_word(c) || c.is_whitespace() || "()'\"$".contains(c)),
    };
    &sql[..end.unwrap_or(sql.len())]
}
