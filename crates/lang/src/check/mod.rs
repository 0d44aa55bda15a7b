//! From syntax trees to the core: resolves names, infers types, refuses what cannot work, and lowers.
//!
//! Most constructs become one atom or effect. Those that the core lacks are spelled out here:
//!
//! | Construct | Becomes | In |
//! |---|---|---|
//! | Opposite labels, undirected edges | Readings of an edge type | `labels`, `edges` |
//! | Injectivity | `Distinct` atoms | `patterns` |
//! | `dpo` | A test that no edge is left dangling | `dangling` |
//! | The order of an enum | Positions in an array | `enum_order` |
//! | Relations and roles | Node types with mandatory edges | `metamodel` |
//! | A program's expressions | Patterns that return a value | `formulas` |

mod adopted;
mod arguments;
mod callees;
mod creations;
mod dangling;
mod edges;
mod effects;
pub(crate) mod enum_order;
mod enums;
mod expressions;
mod forms;
mod formulas;
mod inference;
mod keys;
mod labels;
mod locals;
mod merges;
mod metamodel;
mod parameters;
mod patterns;
mod places;
mod prerequisites;
mod programs;
pub(crate) mod relations;
mod reuse;
mod rules;
mod scope;
mod storage;
mod subpatterns;
mod tolerance;
mod unnamed;

use std::collections::HashMap;
use std::rc::Rc;

pub use storage::column_name;
pub use unnamed::{check_query, check_rewrite, check_script};

use self::tolerance::{Excuse, Tolerance};
use crate::catalog::{Catalog, NoTables};
use crate::diagnostic::{Fault, Located};
use crate::syntax::ast::{Body, Declaration, Ident};
use crate::{Checked, Definition, limits};
use gt_core::{Error, Model, Result, Rule, RuleId, SqlState};

pub(crate) struct Tolerated {
    pub model: Checked,
    /// The positions of the definitions that were excused, each with what is wrong with it.
    pub broken: Vec<(usize, Error)>,
}

/// The model of definitions that adopt no table. `Rule::origin` is a position among them.
pub fn check(definitions: &[Definition]) -> Result<Checked> {
    let declarations = Definition::parse_all(definitions)?;
    let checked = check_declarations(&declarations, &NoTables, &|_| None);
    Ok(checked.map_err(|fault| definitions[fault.definition].show(fault))?.model)
}

/// The model of a graph's definitions, over its tables as they are now. A type that no longer fits
/// its table becomes a placeholder, and whatever else no longer checks is in `Checked::broken`.
pub fn check_stored(definitions: &[Definition], catalog: &dyn Catalog) -> Result<Checked> {
    Ok(check_leniently(definitions, catalog)?.model)
}

pub(crate) fn check_leniently(
    definitions: &[Definition],
    catalog: &dyn Catalog,
) -> Result<Tolerated> {
    check_declarations(&Definition::parse_all(definitions)?, catalog, &|at| definitions.get(at))
        .map_err(|fault| definitions[fault.definition].show(fault))
}

pub(crate) fn check_declarations<'a>(
    declarations: &[Rc<Declaration>],
    catalog: &dyn Catalog,
    excuse: Excuse<'a>,
) -> Located<Tolerated> {
    check_unique_names(declarations)?;
    let mut tolerance = Tolerance::new(excuse);
    let earlier = reuse::with_same_types(catalog, declarations);
    let metamodel = match earlier {
        Some(earlier) => earlier.metamodel.clone(),
        None => Rc::new(metamodel::build(declarations, catalog, &mut tolerance)?),
    };
    let lowered = Model { metamodel: metamodel.lowered.clone(), ..Model::default() };
    let mut model = Checked { model: lowered, metamodel, ..Checked::default() };
    for (index, declaration) in declarations.iter().enumerate() {
        gt_core::checkpoint();
        let (Body::Rule(body), name) = (&declaration.body, &declaration.name.name) else {
            continue;
        };
        let check = || {
            let rule = rules::check(&model.metamodel, name, body, None)?;
            Ok(Rc::new(Rule { comment: declaration.comment.clone(), origin: Some(index), ..rule }))
        };
        match earlier.and_then(|it| reuse::rule(it, index, declaration)).map_or_else(check, Ok) {
            Ok(rule) => {
                model
                    .dpo_rules
                    .extend(body.is_dpo.then_some(RuleId(model.model.rules.len() as u32)));
                model.rules.push(rule);
            }
            Err(fault) => model.broken.push((name.clone(), tolerance.tolerate(index, fault)?)),
        }
    }
    relations::check_clashes(declarations, &model)?;
    // A program that is left out takes its callers with it, so each fault means a fresh start.
    loop {
        let mut whole = model.clone();
        let Err(fault) = programs::add_all(&mut whole, declarations) else {
            if tolerance.broken.is_empty() {
                whole.declarations = declarations.into();
            }
            return Ok(Tolerated { model: whole, broken: tolerance.broken });
        };
        let (index, name) = (fault.definition, &declarations[fault.definition].name.name);
        model.broken.push((name.clone(), tolerance.tolerate(index, fault)?));
    }
}

pub(crate) fn check_unique_names(declarations: &[Rc<Declaration>]) -> Located<()> {
    let mut seen = HashMap::new();
    for (index, declaration) in declarations.iter().enumerate() {
        gt_core::checkpoint();
        let (kind, Ident { name, at }) = (declaration.kind(), &declaration.name);
        limits::DEFINITIONS.check(index + 1, *at).map_err(|fault| fault.within(index))?;
        if let Some(first) = seen.insert(declaration.identity(), kind) {
            let message = match first == kind {
                true => format!("{} is declared twice", kind.describe(name)),
                false => format!("{} has the name of a {}", kind.describe(name), first.noun()),
            };
            return Err(Fault::new(SqlState::DUPLICATE_OBJECT, *at, message).within(index));
        }
    }
    Ok(())
}

fn duplicate(what: &str, Ident { name, at }: &Ident) -> Fault {
    let code = match what {
        "attribute" | "column" => SqlState::DUPLICATE_COLUMN,
        _ => SqlState::DUPLICATE_OBJECT,
    };
    Fault::new(code, *at, format!("{what} \"{name}\" appears twice"))
}

fn undefined<'a>(
    what: &str,
    wrong: &Ident,
    known: impl IntoIterator<Item = &'a gt_core::Name>,
) -> Fault {
    let message = format!("{what} \"{}\" does not exist", wrong.name);
    Fault::new(SqlState::UNDEFINED_OBJECT, wrong.at, message).nearest(&wrong.name, known)
}
