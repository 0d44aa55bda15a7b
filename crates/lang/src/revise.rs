//! Merges new source text into the stored definitions.

use std::cell::LazyCell;
use std::collections::{BTreeSet, HashSet};
use std::rc::Rc;

use gt_core::{Error, Name, Result, SqlState, derived_name, quote};

use crate::catalog::Catalog;
use crate::check::{check_declarations, check_stored, check_unique_names, relations};
use crate::diagnostic::{Fault, Located};
use crate::remove::pruned_lines;
use crate::replacement::replaced;
use crate::syntax::ast::{self, Body, Declaration, Ident};
use crate::syntax::{Parser, parse};
use crate::{Checked, Definition, Kind, json};

/// The kinds of declaration that a source may hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Accept {
    Anything,
    /// Enums, node types and edge types.
    Types,
    /// Rules, patterns, programs, constraints and triggers.
    Behaviour,
}

#[derive(Clone, Debug)]
pub struct Revision {
    /// The stored ones that are kept or replaced, in their order, and then those that are new.
    pub definitions: Vec<Definition>,
    /// The positions that the former had.
    pub kept: Vec<usize>,
    pub model: Checked,
    /// The declarations of the source, in its order.
    pub submitted: Vec<Submitted>,
    /// The source, or its translation if it was JSON.
    pub text: String,
    /// About the source: the first thing that is legal, and almost surely not meant.
    pub warning: Option<Error>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Submitted {
    /// Its position in `definitions`.
    pub index: usize,
    pub outcome: Outcome,
    /// The byte in `text` at which it starts.
    pub offset: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Created,
    Replaced,
    Unchanged,
}

/// Replaces definitions by name, adds the others, and checks the whole. Those that a changed table
/// has broken may stay so, unless they are in the source.
pub fn revise(
    stored: &[Definition],
    source: &str,
    accept: Accept,
    catalog: &dyn Catalog,
) -> Result<Revision> {
    revise_with(stored, &[], as_text(source)?, accept, catalog)
}

/// As [`revise`], but the definitions that the source lacks are dropped. Also returns a line for each
/// of those, and for each attribute that goes.
pub fn revise_and_prune(
    stored: &[Definition],
    source: &str,
    catalog: &dyn Catalog,
) -> Result<(Revision, Vec<String>)> {
    let (text, old) = (as_text(source)?, Definition::parse_all(stored)?);
    let new = parse(&text, Parser::declarations).map_err(|fault| fault.shown_in(&text))?;
    let new = Vec::from_iter(new.into_iter().map(Rc::new));
    let kept = BTreeSet::from_iter(replaced(&old, &new).into_iter().flatten());
    let dropped = Vec::from_iter((0..stored.len()).filter(|at| !kept.contains(at)));
    // Views go before anything is made, and tables only afterwards.
    let with_views = dropped.iter().filter(|&&at| !stored[at].kind.is_type());
    let freed = Vec::from_iter(with_views.flat_map(|&at| relations::names(&old[at])));
    let remaining = Vec::from_iter(kept.iter().map(|&at| stored[at].clone()));
    let revision = revise_with(&remaining, &freed, text, Accept::Anything, catalog)?;
    let lines = pruned_lines(stored, &dropped, &check_stored(stored, catalog)?, &revision.model);
    Ok((Revision { kept: kept.into_iter().collect(), ..revision }, lines))
}

fn as_text(source: &str) -> Result<String> {
    let is_json = source.trim_start_matches('\u{feff}').trim_start().starts_with(['{', '[']);
    if is_json { json::translate(source) } else { Ok(crate::syntax::lexer::tidy(source)) }
}

/// `freed` has the names of relations that are about to be dropped.
fn revise_with(
    stored: &[Definition],
    freed: &[String],
    text: String,
    accept: Accept,
    catalog: &dyn Catalog,
) -> Result<Revision> {
    let mut declarations = Definition::parse_all(stored)?;
    let earlier = declarations.clone();
    let held_before = LazyCell::new(|| {
        let names = relations::all_names(&earlier, 0..earlier.len()).into_iter().map(|it| it.1);
        HashSet::<_>::from_iter(names.chain(freed.iter().cloned()))
    });
    let mut definitions = stored.to_vec();
    let submitted = merge(&mut declarations, stored, &mut definitions, &text, accept, catalog)
        .map_err(|fault| fault.shown_in(&text))?;

    let before = LazyCell::new(|| check_stored(stored, catalog).ok());
    let excuse = |index: usize| {
        let is_excused = submitted.iter().all(|it| it.index != index)
            && before.iter().flat_map(|it| &it.excused).any(|(broken, _)| *broken == index);
        stored.get(index).filter(|_| is_excused)
    };
    let checked = check_declarations(&declarations, catalog, &excuse).and_then(|model| {
        let positions = BTreeSet::from_iter(submitted.iter().map(|it| it.index));
        let mut claims = relations::claims(&declarations, positions, &model).into_iter();
        match claims.find(|(_, name)| catalog.is_taken(name) && !held_before.contains(name)) {
            Some((index, name)) => {
                Err(relations::clash(&declarations[index], &name, "another relation has")
                    .within(index))
            }
            None => Ok(model),
        }
    });
    match checked {
        Ok(mut model) => {
            let mut warnings = std::mem::take(&mut model.warnings).into_iter();
            let warning =
                warnings.find(|fault| submitted.iter().any(|it| it.index == fault.definition));
            let warning = warning.map(|fault| fault.shown_in(&text));
            let kept = (0..stored.len()).collect();
            Ok(Revision { definitions, kept, model, submitted, text, warning })
        }
        Err(fault) if submitted.iter().any(|it| it.index == fault.definition) => {
            Err(fault.shown_in(&text))
        }
        Err(fault) => Err(breakage(&definitions[fault.definition], fault)),
    }
}

fn breakage(definition: &Definition, fault: Fault) -> Error {
    let mut error = definition.show(fault);
    error.message = format!("the change would break {}: {}", definition.describe(), error.message);
    error.code = SqlState::DEPENDENT_OBJECTS_STILL_EXIST;
    error.with_hint(format!("redefine \"{}\" in the same call, or drop it first", definition.name))
}

fn merge(
    declarations: &mut Vec<Rc<Declaration>>,
    stored: &[Definition],
    definitions: &mut Vec<Definition>,
    text: &str,
    accept: Accept,
    catalog: &dyn Catalog,
) -> Located<Vec<Submitted>> {
    let new: Vec<_> = parse(text, Parser::declarations)?.into_iter().map(Rc::new).collect();
    check_unique_names(&new)?;
    let positions = replaced(declarations, &new);
    let own_types = declarations.iter().filter(|it| it.as_type().is_some());
    let own_tables: HashSet<_> = own_types.flat_map(|it| relations::names(it)).collect();

    let (mut submitted, mut movable, mut pins) = (Vec::new(), BTreeSet::new(), Vec::new());
    for (mut declaration, position) in new.into_iter().filter_map(Rc::into_inner).zip(positions) {
        gt_core::checkpoint();
        check_accepted(&declaration, accept)?;
        let offset = declaration.span.start;
        let mut definition =
            Definition::new(&declaration, text[declaration.span.clone()].to_owned());
        write_schema(&mut declaration, &mut definition, catalog, &own_tables)?;
        let index = position.unwrap_or(definitions.len());
        for (part, new) in declaration.parts().enumerate().filter(|(_, it)| it.table().is_some()) {
            let old = position.and_then(|index| match part {
                0 => Some(&*declarations[index]),
                _ => declarations[index].parts().find(|old| old.identity() == new.identity()),
            });
            let is_named = new.as_type().is_some_and(|ty| ty.table.is_some());
            match old.and_then(Declaration::table) {
                Some(table) if new.table() != Some(table) => {
                    check_unnamed(new, table)?;
                    pins.push((index, part, table.to_owned()));
                }
                None if !is_named && new.source().is_some() => {
                    movable.insert((index, part));
                }
                _ => {}
            }
        }
        submitted.push(Submitted { index, outcome: Outcome::Created, offset });
        if position.is_some() {
            (declarations[index], definitions[index]) = (Rc::new(declaration), definition);
        } else {
            definitions.push(definition);
            declarations.push(Rc::new(declaration));
        }
    }

    let mut clauses: Vec<_> = pins.iter().filter_map(|it| pin(declarations, it)).collect();
    let moved = displaced(declarations, &movable, catalog);
    clauses.extend(moved.iter().filter_map(|it| pin(declarations, it)));
    // From the back, so that no clause shifts the place of another.
    clauses.sort();
    for (index, place, clause) in clauses.into_iter().rev() {
        definitions[index].source.insert_str(place, &clause);
    }
    for Submitted { index, outcome, .. } in &mut submitted {
        if let Some(old) = stored.get(*index) {
            *outcome =
                if *old == definitions[*index] { Outcome::Unchanged } else { Outcome::Replaced };
        }
    }
    Ok(submitted)
}

/// A declaration's position, that of one of its parts, and the part's table.
type Pin = (usize, usize, String);

/// Tables for those of the `movable` edge types whose labels are taken.
fn displaced(
    declarations: &[Rc<Declaration>],
    movable: &BTreeSet<(usize, usize)>,
    catalog: &dyn Catalog,
) -> Vec<Pin> {
    let parts = declarations.iter().enumerate().flat_map(|(index, whole)| {
        whole.parts().enumerate().map(move |(part, it)| ((index, part), it))
    });
    let (movable, fixed): (Vec<_>, Vec<_>) = parts.partition(|(at, _)| movable.contains(at));
    let mut held: HashSet<_> = fixed.iter().flat_map(|(_, it)| relations::own_names(it)).collect();
    let mut pins = Vec::new();
    for ((index, part), declaration) in movable {
        let label = &declaration.name.name.folded;
        if (!held.insert(label.clone()) || relations::is_reserved(label) || catalog.is_taken(label))
            && let Some(source) = declaration.source()
        {
            pins.push((index, part, derived_name(&source.folded, &format!("_{label}"))));
        }
    }
    pins
}

/// Pins an adopted table that only the user's search path leads to.
fn write_schema(
    declaration: &mut Declaration,
    definition: &mut Definition,
    catalog: &dyn Catalog,
    own_tables: &HashSet<String>,
) -> Located<()> {
    let Body::Type(ast::Type { storage: ast::Storage::Adopted(written), .. }) =
        &mut declaration.body
    else {
        return Ok(());
    };
    let at = written.name.at;
    let found = catalog.table(written.schema.as_deref(), &written.name.name.folded);
    let Some(table) = found.map_err(|error| Fault::of(error, at))? else { return Ok(()) };
    if table.schema == catalog.schema() {
        if own_tables.contains(&table.name) || relations::is_reserved(&table.name) {
            let message =
                format!("cannot adopt table \"{}\", which is the graph's own", table.name);
            return Err(Fault::new(SqlState::WRONG_OBJECT_TYPE, at, message)
                .hint("if you mean a table in another schema, write schema.table"));
        }
    } else if written.schema.is_none() {
        let prefix = format!("{}.", quote::identifier(&table.schema));
        let place = at - declaration.span.start;
        // A quoted name may touch the keyword before it.
        let is_touching = definition.source[..place].ends_with(char::is_alphabetic);
        definition
            .source
            .insert_str(place, &format!("{}{prefix}", if is_touching { " " } else { "" }));
        written.schema = Some(table.schema);
    }
    Ok(())
}

fn check_accepted(declaration: &Declaration, accept: Accept) -> Located<()> {
    let kind: Kind = declaration.kind();
    let (expected, function) = match (accept, kind.is_type()) {
        (Accept::Types, false) => ("part of a metamodel", "gt_define_rule"),
        (Accept::Behaviour, true) => ("a rule, pattern or program", "gt_define_metamodel"),
        _ => return Ok(()),
    };
    let message = format!("{} is not {expected}", kind.describe(&declaration.name.name));
    Err(Fault::new(SqlState::WRONG_OBJECT_TYPE, declaration.name.at, message)
        .hint(format!("use {function}, or gt_define, which takes any declaration")))
}

/// Fails if a type that is stored in `table` names another.
fn check_unnamed(declaration: &Declaration, table: &str) -> Located<()> {
    let Some(other) = declaration.as_type().and_then(|ty| ty.table.as_ref()) else { return Ok(()) };
    let who = declaration.kind().describe(&declaration.name.name);
    let message = format!("{who} is stored in table \"{table}\"");
    Err(Fault::new(SqlState::INVALID_OBJECT_DEFINITION, other.at, message)
        .hint("a table's name never changes: leave out \"as table\""))
}

/// Names the table in the tree, which keeps its offsets into the text as the user wrote it. Gives
/// the definition, the place in its source and the clause to write there.
fn pin(
    declarations: &mut [Rc<Declaration>],
    (index, part, table): &Pin,
) -> Option<(usize, usize, String)> {
    // Only submitted declarations are pinned, and nothing else holds those.
    let declaration = Rc::get_mut(&mut declarations[*index])?;
    let (start, at) = (declaration.span.start, declaration.name.at);
    let ty = declaration.part_mut(*part)?;
    ty.table = Some(Ident { name: Name::quoted(table), at });
    Some((*index, ty.header_end - start, format!(" as table {}", quote::identifier(table))))
}
