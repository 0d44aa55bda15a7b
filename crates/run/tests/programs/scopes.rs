//! Turns generated programs into well-scoped ones.

use std::rc::Rc;

use gt_core::Statement::{Apply, ApplyAll, Choice, Sequence};
use gt_core::*;

use crate::fake::{PARAMETER, SOME_TANK};

/// Outside any binding of its own, `NUMBER` reads the parameter.
pub fn scoped(mut model: Model) -> Model {
    for program in model.programs.iter_mut().map(Rc::make_mut) {
        resolve(&mut program.body, &mut [PARAMETER, SOME_TANK, PARAMETER], &mut program.locals);
    }
    model
}

/// Gives each local that the statement binds a place of its own, as scopes demand. The generator
/// writes `SOME_TANK` and `NUMBER` for the innermost of their kind, which `scope` holds.
fn resolve(it: &mut Statement, scope: &mut [LocalId; 3], locals: &mut Vec<Local>) {
    fn read(operand: &mut Operand, scope: &[LocalId; 3]) {
        if let Operand::Local(local) = operand {
            *local = scope[local.index()];
        }
    }
    fn read_all(call: &mut Call, scope: &[LocalId; 3]) {
        let variables = call.variables.iter_mut().map(|it| &mut it.1);
        call.parameters.iter_mut().chain(variables).for_each(|it| read(it, scope));
    }
    let mut declare = |local: &mut LocalId, scope: &mut [LocalId; 3]| {
        scope[local.index()] = LocalId(locals.len() as u32);
        locals.push(locals[local.index()].clone());
        *local = scope[local.index()];
    };
    let mut inner = *scope;
    let parts: Vec<&mut Statement> = match it {
        Apply(call) | ApplyAll(call) => return read_all(call, scope),
        Statement::Run(_, arguments) => return arguments.iter_mut().for_each(|it| read(it, scope)),
        Statement::Receive(_) | Statement::Assign(..) => unreachable!("they are not generated"),
        Statement::Let(call, captures) => {
            read_all(call, scope);
            return captures.iter_mut().for_each(|it| declare(&mut it.local, scope));
        }
        Sequence(parts) => return parts.iter_mut().for_each(|it| resolve(it, &mut inner, locals)),
        Choice(parts) => parts.iter_mut().collect(),
        Statement::Not(body) => vec![body],
        Statement::If { condition, then, otherwise } => vec![condition, then, otherwise],
        Statement::Repeat { body, min, .. } => {
            read(min, scope);
            vec![body]
        }
        Statement::ForRange { counter, from, to, body } => {
            [from, to].into_iter().for_each(|bound| read(bound, scope));
            declare(counter, &mut inner);
            vec![body]
        }
        Statement::ForMatches { call, captures, body }
        | Statement::Backtrack { call, captures, body } => {
            read_all(call, scope);
            captures.iter_mut().for_each(|it| declare(&mut it.local, &mut inner));
            vec![body]
        }
    };
    parts.into_iter().for_each(|part| resolve(part, &mut inner.clone(), locals));
}
