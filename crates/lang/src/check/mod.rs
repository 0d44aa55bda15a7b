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
//! | `union`, recursion | A call of the pattern's own predicate | `rules`, `predicates`, `recursion` |
//! | Derived edges, shortest paths | Calls of predicates that are made for them | `called_links`, `made` |
//! | `properties`, `as` | Attributes under tests of the type | `subtypes` |
//! | A constraint, `enforced` | A pattern whose matches are the violations | `constraints`, `enforced` |
//! | A program's expressions | Patterns that return a value | `formulas` |

mod adopted;
mod arguments;
mod blocks;
mod called_links;
mod callees;
mod calls;
mod columns;
pub(crate) mod constraints;
mod creations;
mod dangling;
pub(crate) mod derived;
mod edges;
mod effects;
mod enforced;
pub(crate) mod enum_order;
mod enums;
mod expressions;
mod forms;
mod formulas;
mod inference;
mod keys;
mod labels;
pub(crate) mod library;
mod locals;
mod made;
mod merges;
mod metamodel;
mod order;
mod parameters;
mod patterns;
mod places;
mod predicates;
mod prerequisites;
mod programs;
mod recursion;
mod references;
pub(crate) mod relations;
mod results;
mod reuse;
mod rules;
mod scope;
mod shared_labels;
mod storage;
mod subpatterns;
mod subtypes;
mod tolerance;
mod type_names;
mod unnamed;
pub(crate) mod usages;
mod values;
mod ways;

use std::collections::HashMap;
use std::rc::Rc;

pub use storage::column_name;
pub use unnamed::{check_query, check_rewrite, check_script};

use self::derived::DerivedType;
use self::library::Library;
use self::rules::Lowered;
use self::scope::Site;
use self::tolerance::{Excuse, Tolerance};
use self::usages::{Usage, Usages};
use crate::catalog::{Catalog, NoTables};
use crate::diagnostic::{Fault, Located};
use crate::syntax::ast::{Body, Declaration, Ident};
use crate::{Checked, DeclaredTypes, Definition, Kind, bounds, limits};
use gt_core::{Result, Rule, RuleId, SqlState};

/// The model of definitions that adopt no table. `Rule::origin` is a position among them.
pub fn check(definitions: &[Definition]) -> Result<Checked> {
    let declarations = Definition::parse_all(definitions)?;
    let checked = check_declarations(&declarations, &NoTables, &|_| None);
    checked.map_err(|fault| definitions[fault.definition].show(fault))
}

/// The model of a graph's definitions, over its tables as they are now. A type that no longer fits
/// its table becomes a placeholder, and whatever else no longer checks is in `Checked::broken`.
pub fn check_stored(definitions: &[Definition], catalog: &dyn Catalog) -> Result<Checked> {
    check_declarations(&Definition::parse_all(definitions)?, catalog, &|at| definitions.get(at))
        .map_err(|fault| definitions[fault.definition].show(fault))
}

/// As [`check_stored`], and also where the definitions name attributes.
pub(crate) fn usages_in(
    definitions: &[Definition],
    catalog: &dyn Catalog,
) -> Result<(Checked, Vec<Usage>)> {
    let (declarations, usages) = (Definition::parse_all(definitions)?, Usages::default());
    let excuse = |at| definitions.get(at);
    let mut tolerance = Tolerance::new(&excuse);
    let model = metamodel::build(&declarations, catalog, &mut tolerance).and_then(|types| {
        let types = Rc::new(DeclaredTypes { usages: Some(usages.clone()), ..types });
        check_behaviour(types, &declarations, None, tolerance)
    });
    Ok((model.map_err(|fault| definitions[fault.definition].show(fault))?, usages.take()))
}

pub(crate) fn check_declarations<'a>(
    declarations: &[Rc<Declaration>],
    catalog: &dyn Catalog,
    excuse: Excuse<'a>,
) -> Located<Checked> {
    check_unique_names(declarations)?;
    let mut tolerance = Tolerance::new(excuse);
    let earlier = reuse::with_same_types(catalog, declarations);
    let metamodel = match earlier {
        Some(earlier) => earlier.metamodel.clone(),
        None => Rc::new(metamodel::build(declarations, catalog, &mut tolerance)?),
    };
    check_behaviour(metamodel, declarations, earlier, tolerance)
}

/// Adds the derived edges, rules, patterns and programs to the types.
fn check_behaviour(
    metamodel: Rc<DeclaredTypes>,
    declarations: &[Rc<Declaration>],
    earlier: Option<&Checked>,
    mut tolerance: Tolerance,
) -> Located<Checked> {
    let mut model = Checked::over(metamodel);
    model.library =
        Library::new(declarations, derived_types(&model, declarations, &mut tolerance)?);
    add_rules(&mut model, declarations, earlier, &mut tolerance)?;
    model.add_constraints();
    relations::check_clashes(declarations, &model)?;
    // A program that is left out takes its callers with it, so each fault means a fresh start.
    loop {
        let mut whole = model.clone();
        let Err(fault) = programs::add_all(&mut whole, declarations) else {
            if tolerance.broken.is_empty() {
                whole.declarations = declarations.into();
            }
            whole.share_predicates(0);
            whole.excused = tolerance.broken;
            return Ok(whole);
        };
        let (index, name) = (fault.definition, &declarations[fault.definition].name.name);
        model.broken.push((name.clone(), tolerance.tolerate(index, fault)?));
    }
}

fn derived_types(
    model: &Checked,
    declarations: &[Rc<Declaration>],
    tolerance: &mut Tolerance,
) -> Located<Vec<DerivedType>> {
    let mut all = Vec::new();
    for (index, declaration) in declarations.iter().enumerate() {
        let Some(written) = declaration.as_derived() else { continue };
        match DerivedType::new(&model.metamodel, &all, (index, declaration), written) {
            Ok(derived) => all.push(derived),
            Err(fault) => drop(tolerance.tolerate(index, fault)?),
        }
    }
    Ok(all)
}

/// Also checks that the patterns of the derived edges fit them.
fn add_rules(
    model: &mut Checked,
    declarations: &[Rc<Declaration>],
    earlier: Option<&Checked>,
    tolerance: &mut Tolerance,
) -> Located<()> {
    let (metamodel, library) = (model.metamodel.clone(), model.library.clone());
    let (derived, mut faults) = (library.derived_types(), Vec::new());
    let enforced = HashMap::<_, _>::from_iter(bounds::constraint_names(declarations));
    let name_at = |index: usize| enforced.get(&index).unwrap_or(&declarations[index].name.name);
    for (index, declaration) in declarations.iter().enumerate() {
        gt_core::checkpoint();
        let name = name_at(index);
        let site = Site {
            metamodel: &metamodel,
            library: &library,
            name,
            origin: Some(index),
            arguments: None,
        };
        if let Some(edge) = derived.iter().find(|it| it.origin == index) {
            faults.extend(
                site.scope("edge").pattern_of(edge, edge.pattern.at).err().map(|it| (index, it)),
            );
        }
        let (id, at) = (RuleId(model.rules.len() as u32), declaration.name.at);
        let lowered = match &declaration.body {
            Body::Rule(body) => match earlier.and_then(|it| reuse::rule(it, index, declaration)) {
                Some(rule) => {
                    model.rules.push(rule);
                    model.dpo_rules.extend(body.is_dpo.then_some(id));
                    continue;
                }
                None => rules::check(site, body),
            },
            Body::Constraint(body) => constraints::check(site, body),
            _ => match declaration.enforced().and_then(|_| metamodel.type_declared_by(declaration))
            {
                Some(ty) => enforced::check(site, ty, at),
                None => continue,
            },
        };
        match lowered {
            Ok(Lowered { rule, addition, warnings }) => {
                model.warnings.extend(warnings.into_iter().map(|it| it.within(index)));
                model.add_rule(Rule { comment: declaration.comment.clone(), ..rule }, addition);
                let is_dpo = matches!(&declaration.body, Body::Rule(body) if body.is_dpo);
                model.dpo_rules.extend(is_dpo.then_some(id));
            }
            Err(fault) => faults.push((index, fault)),
        }
    }
    // A fault is the callee's before it is its callers'.
    faults.sort_by_key(|(index, fault)| fault.is_in_callee && fault.definition != *index);
    for (index, fault) in faults {
        let error = tolerance.tolerate(index, blame_caller(fault, index, declarations, model))?;
        let is_named = declarations[index].as_derived().is_none();
        model.broken.extend(is_named.then(|| (name_at(index).clone(), error)));
    }
    Ok(())
}

/// The fault, as one of the definition at `index`. If it lies in a callee, that one has been excused.
fn blame_caller(
    fault: Fault,
    index: usize,
    declarations: &[Rc<Declaration>],
    model: &Checked,
) -> Fault {
    if !fault.is_in_callee || fault.definition == index {
        return fault.within(index);
    }
    let known = model.fault(&declarations[fault.definition].name.name);
    Fault::of(known.cloned().unwrap_or(fault.error), declarations[index].name.at).within(index)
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
    for (index, name) in bounds::constraint_names(declarations) {
        let same = declarations.iter().find(|it| it.identity() == (Kind::Rule, &name.folded, None));
        if let Some(other) = same {
            let message =
                format!("constraint \"{name}\" has the name of a {}", other.kind().noun());
            let fault =
                Fault::new(SqlState::DUPLICATE_OBJECT, declarations[index].name.at, message);
            return Err(fault.hint(relations::OTHER_NAME_FOR_BOUNDS).within(index));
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
