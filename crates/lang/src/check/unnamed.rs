//! Bodies that are run without being defined. The keys of `args` are inlined as literals.

use std::rc::Rc;

use gt_core::*;

use super::callees::Callee;
use super::formulas::{Author, Context};
use super::locals::Locals;
use super::programs::Pending;
use super::scope::{Arguments, Scope, Site};
use super::{arguments, duplicate, keys, rules};
use crate::Checked;
use crate::diagnostic::{Fault, Located};
use crate::lookup::position_of;
use crate::syntax::{Parser, ast, parse};

/// The body of a pattern. A key of `args` that names a variable of its `match` is left to the caller.
pub fn check_query(model: &Checked, body: &str, args: &Arguments) -> Result<(Checked, RuleId)> {
    with_rule(model, body, args, true).map_err(|fault| fault.shown_in(body))
}

/// As [`check_query`], for the body of a rule.
pub fn check_rewrite(model: &Checked, body: &str, args: &Arguments) -> Result<(Checked, RuleId)> {
    with_rule(model, body, args, false).map_err(|fault| fault.shown_in(body))
}

/// The body of a program. When it is only a name, or `all` and a name, `args` are that call's.
pub fn check_script(model: &Checked, body: &str, args: &Arguments) -> Result<(Checked, ProgramId)> {
    with_program(model, body, args).map_err(|fault| fault.shown_in(body))
}

fn refuse_empty(parser: &Parser, body: &str) -> Located<()> {
    match parser.is_at_end() {
        true => Err(Fault::syntax(0, format!("the {body} is empty"))),
        false => Ok(()),
    }
}

fn with_rule(
    model: &Checked,
    body: &str,
    args: &Arguments,
    is_pattern: bool,
) -> Located<(Checked, RuleId)> {
    let name = if is_pattern { "query" } else { "rewrite" };
    let written = parse(body, |parser| {
        refuse_empty(parser, name)?;
        parser.rule_body(is_pattern)
    })?;
    let (mut model, name) = (model.extended(), &Name::unquoted(name));
    let site = Site {
        metamodel: &model.metamodel,
        library: &model.library,
        name,
        origin: None,
        arguments: Some(args),
    };
    let lowered = rules::check(site, &written)?;
    let id = model.add_rule(lowered.rule, lowered.addition);
    model.share_predicates(id.index());
    Ok((model, id))
}

fn with_program(model: &Checked, body: &str, args: &Arguments) -> Located<(Checked, ProgramId)> {
    let written = parse(body, |parser| {
        refuse_empty(parser, "program")?;
        parser.program_body()
    })?;
    let (first_rule, mut model) = (model.rules.len(), model.extended());
    let name = Name::unquoted("script");
    let author = Author { name: name.clone(), origin: None };
    let mut context = Context {
        model: &mut model,
        author,
        arguments: Some(args),
        locals: Locals::default(),
        programs: &Pending::default(),
    };
    let (body, results) = match (&written.body, &written.results[..]) {
        (ast::Statement::Call(call), []) if call.arguments.is_empty() => {
            let call = bare_call(&mut context, call, args)?;
            context.passing_results_on(call)
        }
        (ast::Statement::Call(_), []) => {
            let call = context.statement(&written.body)?;
            context.passing_results_on(call)
        }
        _ => context.whole_body(&written)?,
    };
    // It is added last, so that it cannot call itself by its made-up name.
    let (id, locals) = (ProgramId(context.model.programs.len() as u32), context.locals.declared);
    model.programs.push(Rc::new(Program { name, locals, defaults: Vec::new(), body, results }));
    model.share_predicates(first_rule);
    Ok((model, id))
}

fn bare_call(context: &mut Context, call: &ast::Call, args: &Arguments) -> Located<Statement> {
    let Context { model, author, locals, .. } = context;
    let (callee, at) = (Callee::find(model, call)?, call.name.at);
    let places = callee.places(model);
    let mut given = vec![None; places.len()];
    let mut steps = Vec::new();
    for (key, json) in args {
        let ident = ast::Ident { name: Name::unquoted(key), at };
        let index = position_of(places.iter().map(|place| &place.name), key)
            .ok_or_else(|| callee.unknown_place(model, &ident))?;
        let place = &places[index];
        if matches!(place.ty, LocalType::Element(_)) && json.is_null() {
            let message = format!("variable \"{}\" cannot be bound to null", place.name);
            return Err(Fault::new(SqlState::NULL_VALUE_NOT_ALLOWED, at, message));
        }
        let operand = if let Some(ty) = keys::type_to_look_up(&model.metamodel, &place.ty) {
            let pattern = keys::look_up(&model.metamodel, &place.name, ty, json, at)?;
            let rule = RuleId(model.rules.len() as u32);
            model.rules.push(Rc::new(pattern));
            let local = locals.bind(Local { name: place.name.clone(), ty: place.ty.clone() });
            let call = Call { rule, parameters: Vec::new(), variables: Vec::new() };
            steps.push(Statement::Let(
                call,
                vec![Capture { local, part: MatchPart::Element(VarId(0)) }],
            ));
            Operand::Local(local)
        } else {
            let ty = place.scalar_type(&model.metamodel, at)?;
            let value = literal(json, &ty);
            Scope::new(&model.metamodel, None).check_literals(&value, &ty, at)?;
            author.constant(model, value, &ty)
        };
        if given[index].replace(operand).is_some() {
            return Err(duplicate("argument", &ident));
        }
    }
    steps.push(callee.call(model, call, given)?);
    Ok(<[Statement; 1]>::try_from(steps).map_or_else(Statement::Sequence, |[only]| only))
}

fn literal(json: &serde_json::Value, ty: &ScalarType) -> Expr {
    let is_integer = ["smallint", "integer", "bigint"].contains(&ty.canonical());
    match arguments::inline(json, Some(ty)) {
        // As text, a fraction is refused where a cast would round it.
        Expr::Number(digits) if is_integer && digits.parse::<i64>().is_err() => {
            Expr::String(digits)
        }
        value => value,
    }
}
