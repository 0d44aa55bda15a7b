//! Merges new source text into the stored definitions.

use std::collections::{HashMap, HashSet};

use crate::check::{check_declarations, check_unique_names, relations};
use crate::diagnostic::{Fault, Located};
use crate::model::Model;
use crate::syntax::ast::{Body, Declaration, Ident};
use crate::syntax::{Parser, parse};
use crate::{Definition, Error, Kind, Name, Result, SqlState, derived_name, json, quote};

/// The kinds of declaration that a source may hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Accept {
    Anything,
    /// Enums, node types and edge types.
    Types,
    /// Rules, patterns and programs.
    Behaviour,
}

#[derive(Clone, Debug)]
pub struct Revision {
    /// The stored ones, in their positions, and then those that are new.
    pub definitions: Vec<Definition>,
    pub model: Model,
    /// The declarations of the source, in its order.
    pub submitted: Vec<Submitted>,
    /// The source, or its translation if it was JSON.
    pub text: String,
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

/// Replaces definitions by name, adds the others, and checks the whole. `is_taken` tells whether the
/// graph's schema has a relation of that name.
pub fn revise(
    stored: &[Definition],
    source: &str,
    accept: Accept,
    is_taken: &dyn Fn(&str) -> bool,
) -> Result<Revision> {
    let is_json = source.trim_start_matches('\u{feff}').trim_start().starts_with(['{', '[']);
    let text = if is_json { json::translate(source)? } else { source.to_owned() };
    let mut declarations = Definition::parse_all(stored)?;
    let held_before: HashSet<_> = declarations.iter().flat_map(relations::names).collect();
    let mut definitions = stored.to_vec();
    let submitted = merge(&mut declarations, &mut definitions, &text, accept, is_taken)
        .map_err(|fault| fault.shown_in(&text))?;

    let checked = check_declarations(&declarations).and_then(|model| {
        let mut claims = relations::claims(&declarations, &model).into_iter();
        match claims.find(|(_, name)| !held_before.contains(name) && is_taken(name)) {
            Some((index, name)) => {
                Err(relations::clash(&declarations[index], &name, "another relation has")
                    .within(index))
            }
            None => Ok(model),
        }
    });
    match checked {
        Ok(model) => Ok(Revision { definitions, model, submitted, text }),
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
    declarations: &mut Vec<Declaration>,
    definitions: &mut Vec<Definition>,
    text: &str,
    accept: Accept,
    is_taken: &dyn Fn(&str) -> bool,
) -> Located<Vec<Submitted>> {
    let new = parse(text, Parser::declarations)?;
    check_unique_names(&new)?;
    let key = |it: &Declaration| (it.kind().namespace(), it.name.name.folded.clone());
    let positions: HashMap<_, _> = declarations.iter().map(key).zip(0..).collect();

    let mut submitted = Vec::new();
    for mut declaration in new {
        check_accepted(&declaration, accept)?;
        let offset = declaration.span.start;
        let mut definition =
            Definition::new(&declaration, text[declaration.span.clone()].to_owned());
        let Some(&index) = positions.get(&key(&declaration)) else {
            submitted.push(Submitted {
                index: definitions.len(),
                outcome: Outcome::Created,
                offset,
            });
            definitions.push(definition);
            declarations.push(declaration);
            continue;
        };
        if let Some(table) = declarations[index].table() {
            keep_table(&mut declaration, &mut definition, table)?;
        }
        let is_same = definition == definitions[index];
        let outcome = if is_same { Outcome::Unchanged } else { Outcome::Replaced };
        submitted.push(Submitted { index, outcome, offset });
        (declarations[index], definitions[index]) = (declaration, definition);
    }

    let is_movable = |index: usize| {
        let ty = declarations[index].as_type().filter(|_| index >= positions.len());
        ty.is_some_and(|ty| ty.edge.is_some() && ty.table.is_none())
    };
    let (movable, fixed): (Vec<_>, Vec<_>) = (0..declarations.len()).partition(|&i| is_movable(i));
    let held: HashSet<_> = fixed.iter().flat_map(|&i| relations::names(&declarations[i])).collect();
    for index in movable {
        let declaration = &mut declarations[index];
        let label = &declaration.name.name.folded;
        if (held.contains(label) || relations::is_reserved(label) || is_taken(label))
            && let Some(edge) = declaration.as_type().and_then(|ty| ty.edge.as_ref())
        {
            let table = derived_name(&edge.ends[0].ty.name.folded, &format!("_{label}"));
            write_table(declaration, &mut definitions[index], &table);
        }
    }
    Ok(submitted)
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

fn keep_table(
    declaration: &mut Declaration,
    definition: &mut Definition,
    table: &str,
) -> Located<()> {
    if declaration.table() == Some(table) {
        return Ok(());
    }
    if let Some(other) = declaration.as_type().and_then(|ty| ty.table.as_ref()) {
        let message = format!("{} is stored in table \"{table}\"", definition.describe());
        return Err(Fault::new(SqlState::INVALID_OBJECT_DEFINITION, other.at, message)
            .hint("a table's name never changes: leave out \"as table\""));
    }
    write_table(declaration, definition, table);
    Ok(())
}

/// The tree keeps its offsets into the text as the user wrote it, for errors.
fn write_table(declaration: &mut Declaration, definition: &mut Definition, table: &str) {
    if let Body::Type(ty) = &mut declaration.body {
        let clause = format!(" as table {}", quote::identifier(table));
        definition.source.insert_str(ty.header_end - declaration.span.start, &clause);
        ty.table = Some(Ident { name: Name::quoted(table), at: declaration.name.at });
    }
}
