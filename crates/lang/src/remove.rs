//! Drops a definition or an attribute, and finds what depends on it.

use std::collections::BTreeSet;

use crate::catalog::Catalog;
use crate::check::{Checked, check_declarations, check_leniently};
use crate::definition::parse_one;
use crate::lookup::{not_found, position_of, read_name, split_member};
use crate::model::*;
use crate::syntax::lexer;
use crate::{Definition, Error, Kind, Name, Result, SqlState, find_definition, names_match};

#[derive(Clone, Debug)]
pub struct Removal {
    /// Those that remain.
    pub definitions: Vec<Definition>,
    pub model: Model,
    /// A line for each thing that is dropped, the one that was named first.
    pub dropped: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Object {
    Enum(EnumId),
    Type(TypeId),
    Attribute(AttrId),
    Rule(RuleId),
    Program(ProgramId),
    /// A position in `Model::broken`.
    Broken(Kind, usize),
}

/// `name` is a definition's, `Source.label` or `Type.attribute`. Without `cascade`, dependents are an
/// error.
pub fn remove(
    stored: &[Definition],
    name: &str,
    cascade: bool,
    catalog: &dyn Catalog,
) -> Result<Removal> {
    let Checked { model, broken } = check_leniently(stored, catalog)?;
    let old_cause = |definition: &Definition| {
        broken.iter().find(|(at, _)| stored[*at].is_same_as(definition)).map(|(_, cause)| cause)
    };
    let target = find_object(stored, &model, name)?;
    let mut doomed = Doomed { model: &model, objects: BTreeSet::from([target]) };
    let (definitions, remaining) = loop {
        doomed.add_dependents();
        let definitions = doomed.survivors(stored)?;
        let excuse = |at: usize| definitions.get(at).filter(|it| old_cause(it).is_some());
        // The text can name more than the model keeps, such as an alternative label that cannot fit.
        match check_declarations(&Definition::parse_all(&definitions)?, catalog, &excuse) {
            Ok(remaining) => {
                // What was broken already is a dependent if it now misses a name.
                let misses_name = remaining.broken.iter().find(|(at, cause)| {
                    cause.code == SqlState::UNDEFINED_OBJECT
                        && old_cause(&definitions[*at])
                            .is_some_and(|it| it.message != cause.message)
                });
                match misses_name.and_then(|(at, _)| object_of(&model, &definitions[*at])) {
                    Some(dependent) => doomed.objects.insert(dependent),
                    None => break (definitions, remaining.model),
                };
            }
            Err(fault) => {
                let broken = &definitions[fault.definition];
                match object_of(&model, broken) {
                    Some(it @ (Object::Rule(_) | Object::Program(_))) => doomed.objects.insert(it),
                    _ => return Err(broken.show(fault)),
                };
            }
        }
    };
    let dependents = doomed.objects.iter().copied().filter(|&it| it != target);
    let dependents: Vec<_> = dependents.filter(|&it| doomed.is_worth_naming(it)).collect();
    if !cascade && !dependents.is_empty() {
        return Err(refusal(&model, target, &dependents));
    }
    let line = |object| {
        let (kind, name) = kind_and_name(&model, object);
        format!("dropped {kind} {name}")
    };
    let dropped = [target].into_iter().chain(dependents).map(line).collect();
    Ok(Removal { model: remaining, definitions, dropped })
}

fn refusal(model: &Model, target: Object, dependents: &[Object]) -> Error {
    const NAMED: usize = 5;
    let describe = |&object: &Object| {
        let (kind, name) = kind_and_name(model, object);
        format!("{kind} \"{name}\"")
    };
    let all: Vec<_> = dependents.iter().map(describe).collect();
    let mut named = all[..all.len().min(NAMED)].join(", ");
    if all.len() > NAMED {
        named += &format!(" and {} more", all.len() - NAMED);
    }
    let verb = if all.len() == 1 { "depends" } else { "depend" };
    let message = format!("cannot drop {} because {named} {verb} on it", describe(&target));
    let mut error = Error::new(SqlState::DEPENDENT_OBJECTS_STILL_EXIST, message);
    error.detail =
        (all.len() > NAMED).then(|| format!("The others are {}.", all[NAMED..].join(", ")));
    error.with_hint("pass cascade => true to drop what depends on it too")
}

fn kind_and_name(model: &Model, object: Object) -> (&'static str, String) {
    let metamodel = &model.metamodel;
    let (kind, name) = match object {
        Object::Attribute(id) => {
            let Attribute { name, owner, .. } = &metamodel[id];
            return ("attribute", format!("{}.{name}", metamodel[*owner].name));
        }
        Object::Enum(id) => (Kind::Enum, &metamodel[id].name),
        Object::Type(id) if metamodel[id].edge.is_some() => {
            return (Kind::Edge.as_str(), metamodel.distinct_name(id));
        }
        Object::Broken(kind, at) => (kind, &model.broken[at].0),
        Object::Type(id) if metamodel[id].is_relation => (Kind::Relation, &metamodel[id].name),
        Object::Type(id) => (Kind::Node, &metamodel[id].name),
        Object::Rule(id) if model[id].kind == RuleKind::Rule => (Kind::Rule, &model[id].name),
        Object::Rule(id) => (Kind::Pattern, &model[id].name),
        Object::Program(id) => (Kind::Program, &model[id].name),
    };
    (kind.as_str(), name.to_string())
}

fn object_of(model: &Model, definition: &Definition) -> Option<Object> {
    let is_it = |name: &Name| name.folded == definition.name.folded;
    if !definition.kind.is_type()
        && let Some(at) = model.broken.iter().position(|(name, _)| is_it(name))
    {
        return Some(Object::Broken(definition.kind, at));
    }
    Some(match definition.kind {
        Kind::Node | Kind::Relation | Kind::Edge => Object::Type(model.type_of(definition)?),
        Kind::Rule | Kind::Pattern => {
            Object::Rule(model.named_rules().find(|(_, it)| is_it(&it.name))?.0)
        }
        Kind::Enum => Object::Enum(EnumId(
            model.metamodel.enums.iter().position(|it| is_it(&it.name))? as u32,
        )),
        Kind::Program => {
            Object::Program(ProgramId(model.programs.iter().position(|it| is_it(&it.name))? as u32))
        }
    })
}

fn find_object(stored: &[Definition], model: &Model, text: &str) -> Result<Object> {
    let attribute = split_member(text).map(|(owner, name)| find_attribute(model, owner, name));
    match (find_definition(stored, text), attribute) {
        // The edge type that `Type.name` may also mean can be had as `edge Type.name`.
        (Ok(index), Some(Ok(attribute))) if !names_match(&stored[index].name, text) => {
            Ok(attribute)
        }
        (Ok(index), _) => object_of(model, &stored[index])
            .ok_or_else(|| Error::internal("a definition is missing from its model")),
        (Err(unknown), attribute) => attribute.unwrap_or(Err(unknown)),
    }
}

fn find_attribute(model: &Model, owner: &str, name: &str) -> Result<Object> {
    let metamodel = &model.metamodel;
    let id = metamodel.find_type(owner)?;
    let attributes = &metamodel[id].attributes;
    let names = || attributes.iter().map(|&attribute| &metamodel[attribute].name);
    let Some(attribute) = position_of(names(), name).map(|index| attributes[index]) else {
        let mut error = not_found("attribute", name, names());
        let name = read_name(name).map_or(name.to_owned(), |name| name.spelled);
        error.message = format!("type \"{}\" has no attribute \"{name}\"", metamodel[id].name);
        error.code = SqlState::UNDEFINED_COLUMN;
        return Err(error);
    };
    if metamodel[id].storage.is_adopted() {
        let message = format!("cannot drop a column of adopted type \"{}\"", metamodel[id].name);
        return Err(Error::new(SqlState::WRONG_OBJECT_TYPE, message)
            .with_hint("gt never alters an adopted table: use ALTER TABLE"));
    }
    if metamodel.is_position(attribute) {
        let message =
            format!("cannot drop the position of ordered edge type \"{}\"", metamodel[id].name);
        return Err(Error::new(SqlState::WRONG_OBJECT_TYPE, message)
            .with_hint("define it again without \"ordered\""));
    }
    if metamodel[attribute].owner != id {
        let message = format!("cannot drop inherited attribute \"{}\"", metamodel[attribute].name);
        let (_, declared) = kind_and_name(model, Object::Attribute(attribute));
        return Err(Error::new(SqlState::WRONG_OBJECT_TYPE, message)
            .with_hint(format!("it is declared as {declared}")));
    }
    Ok(Object::Attribute(attribute))
}

/// Takes an attribute, and one comma beside it, out of a type's text.
fn cut_attribute(source: &mut String, name: &Name) -> Result<()> {
    let declaration = parse_one(source)?;
    let mut attributes = declaration.as_type().into_iter().flat_map(|ty| &ty.attributes);
    let Some(attribute) = attributes.find(|it| it.name.name == *name) else { return Ok(()) };
    let tokens = lexer::scan(source).map_err(|fault| fault.shown_in(source))?.tokens;
    let (start, end) = (attribute.name.at, attribute.end);
    let comma = |token: &lexer::Token| {
        (token.kind == lexer::TokenKind::Symbol(b',')).then_some(token.start)
    };
    let after = tokens.iter().find(|token| token.start >= end).and_then(comma);
    let before = tokens.iter().rfind(|token| token.end <= start).and_then(comma);

    let tail = source[after.map_or(end, |comma| comma + 1)..].to_owned();
    source.truncate(start);
    source.truncate(source.trim_end_matches([' ', '\t']).len());
    if let (None, Some(comma)) = (after, before) {
        // `--` right after a bracket would be read as an arrow.
        let is_touching = source[comma + 1..].starts_with('-') || tail.starts_with('-');
        source.replace_range(comma..=comma, if is_touching { " " } else { "" });
    }
    let is_own_line =
        source.ends_with('\n') && tail.trim_start_matches([' ', '\t']).starts_with('\n');
    source.push_str(if is_own_line { &tail.trim_start_matches([' ', '\t'])[1..] } else { &tail });
    Ok(())
}

struct Doomed<'a> {
    model: &'a Model,
    objects: BTreeSet<Object>,
}

impl Doomed<'_> {
    fn has(&self, object: Object) -> bool {
        self.objects.contains(&object)
    }

    /// The definitions that remain, less their doomed attributes.
    fn survivors(&self, stored: &[Definition]) -> Result<Vec<Definition>> {
        let (model, metamodel) = (self.model, &self.model.metamodel);
        let mut definitions = Vec::new();
        for definition in stored {
            if object_of(model, definition).is_some_and(|object| self.has(object)) {
                continue;
            }
            let mut definition = definition.clone();
            for attribute in
                model.type_of(&definition).iter().flat_map(|&ty| metamodel.own_attributes(ty))
            {
                if self.has(Object::Attribute(attribute)) {
                    cut_attribute(&mut definition.source, &metamodel[attribute].name)?;
                }
            }
            definitions.push(definition);
        }
        Ok(definitions)
    }

    /// Not a formula, nor an attribute or a role that goes with its type.
    fn is_worth_naming(&self, object: Object) -> bool {
        match object {
            Object::Rule(id) => self.model[id].kind != RuleKind::Formula,
            Object::Attribute(id) => !self.has(Object::Type(self.model.metamodel[id].owner)),
            Object::Type(id) => !self.model.metamodel[id].edge.iter().any(|it| it.kind.is_role),
            _ => true,
        }
    }

    fn add_dependents(&mut self) {
        let (model, metamodel) = (self.model, &self.model.metamodel);
        let ids = |count: usize| 0..count as u32;
        let mut candidates: Vec<_> = metamodel.type_ids().map(Object::Type).collect();
        candidates.extend(ids(metamodel.attributes.len()).map(AttrId).map(Object::Attribute));
        candidates.extend(ids(model.rules.len()).map(RuleId).map(Object::Rule));
        candidates.extend(ids(model.programs.len()).map(ProgramId).map(Object::Program));
        let mut count = 0;
        while count < self.objects.len() {
            count = self.objects.len();
            for &candidate in &candidates {
                if self.needs_doomed(candidate) {
                    self.objects.insert(candidate);
                }
            }
        }
    }

    fn needs_doomed(&self, object: Object) -> bool {
        let metamodel = &self.model.metamodel;
        match object {
            Object::Enum(_) | Object::Broken(..) => false,
            Object::Type(id) => {
                let mut ends = metamodel[id].edge.iter().flat_map(|edge| &edge.ends);
                let has_doomed_role = |(role, edge): (TypeId, &EdgeType)| {
                    edge.kind.is_role && edge.ends[0].ty == id && self.any_type(&[role])
                };
                self.any_type(&metamodel[id].supertypes)
                    || (metamodel[id].is_relation && metamodel.edge_types().any(has_doomed_role))
                    || ends.any(|end| self.any_type(&[end.ty]))
                    || metamodel
                        .adopted_table(id)
                        .and_then(|it| it.filter.as_ref())
                        .is_some_and(|it| self.expr(it))
            }
            Object::Attribute(id) => {
                let Attribute { owner, ty, default, .. } = &metamodel[id];
                self.any_type(&[*owner])
                    || self.scalar(ty)
                    || default.iter().any(|it| self.expr(it))
            }
            Object::Rule(id) => self.rule(&self.model[id]),
            Object::Program(id) => {
                let Program { locals, defaults, body, .. } = &*self.model[id];
                locals.iter().any(|local| match &local.ty {
                    LocalType::Scalar(ty) => self.scalar(ty),
                    LocalType::Element(types) => self.all_types(types),
                }) || defaults.iter().flatten().any(|default| self.operand(default))
                    || self.statement(body)
            }
        }
    }

    fn any_type(&self, types: &[TypeId]) -> bool {
        types.iter().any(|&ty| self.has(Object::Type(ty)))
    }

    /// A wildcard gets by with the types that are left. A text that names a doomed one no longer
    /// checks, and is found that way.
    fn all_types(&self, types: &[TypeId]) -> bool {
        types.iter().all(|&ty| self.has(Object::Type(ty)))
    }

    fn scalar(&self, ty: &ScalarType) -> bool {
        matches!(ty, ScalarType::Enum { id, .. } if self.has(Object::Enum(*id)))
    }

    /// Whether it declares a variable of a doomed type.
    fn block(&self, rule: &Rule, block: &Block) -> bool {
        let steps = block.walks.iter().map(|walk| &walk.edge);
        block.variables.iter().chain(steps).any(|&variable| self.all_types(&rule[variable].types))
    }

    fn expr(&self, expr: &Expr) -> bool {
        let mut is_doomed = false;
        expr.visit(&mut |expr| {
            is_doomed |= match expr {
                Expr::Attribute(_, all) => all.iter().all(|&it| self.has(Object::Attribute(it))),
                Expr::Is(_, types) => self.any_type(types),
                Expr::Cast(_, ty) => self.scalar(ty),
                _ => false,
            }
        });
        is_doomed
    }

    /// As `expr`, with the blocks in it.
    fn expr_in(&self, rule: &Rule, expr: &Expr) -> bool {
        let mut is_doomed = self.expr(expr);
        expr.visit(&mut |expr| is_doomed |= expr.block().is_some_and(|it| self.block(rule, it)));
        is_doomed
    }

    fn rule(&self, rule: &Rule) -> bool {
        let reads = |expr| self.expr_in(rule, expr);
        let parameter =
            |it: &Parameter| self.scalar(&it.ty) || it.default.iter().any(|it| self.expr(it));
        // The dangling condition is about whatever edge types there are, and needs none of them.
        let Block { conditions, walks, .. } = &rule.precondition;
        let written = conditions.iter().rev().skip(usize::from(rule.is_dpo));
        let outputs = rule.outputs.iter().filter_map(|output| match &output.value {
            OutputValue::Scalar(value) => Some(value),
            OutputValue::Element(_) => None,
        });
        self.block(rule, &rule.precondition)
            || rule.parameters.iter().any(parameter)
            || written
                .chain(walks.iter().flat_map(|walk| &walk.conditions))
                .chain(outputs)
                .any(reads)
            || rule.effects.levels().into_iter().any(|level| self.effects(rule, level))
    }

    fn effects(&self, rule: &Rule, effects: &Effects) -> bool {
        let reads = |expr| self.expr_in(rule, expr);
        let mut blocks = effects.foreach.iter().map(|foreach| &foreach.block);
        effects.creations.iter().any(|creation| self.any_type(&[creation.ty]))
            || effects.retypings.iter().any(|retyping| self.any_type(&[retyping.ty]))
            || effects.values().any(|(id, value)| self.has(Object::Attribute(id)) || reads(value))
            || blocks.any(|block| self.block(rule, block) || block.expressions().any(reads))
    }

    fn call(&self, call: &Call) -> bool {
        let mut operands = call.parameters.iter().chain(call.variables.iter().map(|(_, it)| it));
        self.has(Object::Rule(call.rule)) || operands.any(|operand| self.operand(operand))
    }

    fn operand(&self, operand: &Operand) -> bool {
        matches!(operand, Operand::Formula(call) if self.call(call))
    }

    fn statement(&self, statement: &Statement) -> bool {
        match statement {
            Statement::Apply(call) | Statement::ApplyAll(call) | Statement::Let(call, _) => {
                self.call(call)
            }
            Statement::Run(id, operands) => {
                self.has(Object::Program(*id)) || operands.iter().any(|it| self.operand(it))
            }
            Statement::Sequence(parts) | Statement::Choice(parts) => {
                parts.iter().any(|part| self.statement(part))
            }
            Statement::Repeat { body, min, max } => {
                self.statement(body)
                    || self.operand(min)
                    || matches!(max, Limit::AtMost(most) if self.operand(most))
            }
            Statement::Not(body) => self.statement(body),
            Statement::If { condition, then, otherwise } => {
                [condition, then, otherwise].into_iter().any(|part| self.statement(part))
            }
            Statement::ForRange { from, to, body, .. } => {
                self.operand(from) || self.operand(to) || self.statement(body)
            }
            Statement::ForMatches { call, body, .. } | Statement::Backtrack { call, body, .. } => {
                self.call(call) || self.statement(body)
            }
        }
    }
}
