//! The arguments of gt's functions, as SQL.

use gt_tests::literal;
use serde_json::{Map, Value as Json};

use super::super::ast::{
    Arguments, Definitions, KeyType, Metamodel, Parameter, ProgramId, Rule, TypeId, VariableId,
};
use super::super::graph::Key;
use super::program::body;

/// For `gt_match`, `gt_apply` and `gt_apply_all`.
pub fn rule_call(
    metamodel: &Metamodel,
    rule: &Rule,
    arguments: &Arguments,
    bound: &[(VariableId, i64)],
) -> String {
    let mut args = args(&rule.parameters, arguments);
    for &(x, number) in bound {
        let variable = &rule.variables[x];
        let name = variable.name.clone().expect("a named variable");
        args.insert(name, id(metamodel, variable.ty, number));
    }
    call(&rule.name, args)
}

/// For `gt_run`.
pub fn program_call(
    definitions: &Definitions,
    program: ProgramId,
    arguments: &Arguments,
    nodes: &[Key],
    inline: bool,
) -> String {
    let program = &definitions.programs[program];
    let text = if inline { body(definitions, program) } else { program.name.clone() };
    let mut args = args(&program.parameters, arguments);
    for ((name, ty), key) in program.nodes.iter().zip(nodes) {
        args.insert(name.clone(), id(&definitions.metamodel, *ty, key.id));
    }
    call(&text, args)
}

fn call(text: &str, args: Map<String, Json>) -> String {
    format!("{}, {}", literal(text), literal(&Json::from(args).to_string()))
}

fn args(parameters: &[Parameter], arguments: &Arguments) -> Map<String, Json> {
    let pairs = parameters.iter().zip(arguments);
    pairs.filter_map(|(p, value)| Some((p.name.clone(), value.as_ref()?.to_json()))).collect()
}

fn id(metamodel: &Metamodel, ty: TypeId, id: i64) -> Json {
    if metamodel.key_type(ty) == KeyType::Text { id.to_string().into() } else { id.into() }
}
