//! Expressions, as the SQL that they become.

use gt_core::{Expr, OutputValue};
use serde_json::{Value, json};

use crate::{cases, extend};

fn sql(expression: &str, args: &Value) -> String {
    let body = format!("match (p:Person), (q:Person), (c:Course) return {expression}");
    let base = extend("").unwrap().model;
    let (model, id) = gt_lang::check_query(&base, &body, args.as_object().unwrap())
        .unwrap_or_else(|error| panic!("{error}"));
    let (rule, metamodel) = (&model[id], &model.metamodel);
    let OutputValue::Scalar(value) = &rule.outputs[0].value else { panic!("not a scalar") };
    let name = |variable: &gt_core::VarId| rule[*variable].name.clone().unwrap();
    value.to_sql(metamodel, "g", &mut |expr| match expr {
        Expr::Attribute(v, all) => Some(format!("{}.{}", name(v), metamodel[all[0]].column)),
        Expr::Id(v) => Some(format!("{}.id", name(v))),
        Expr::TypeName(v) => Some(format!("{}.type", name(v))),
        Expr::Same(a, b) => Some(format!("{}.id = {}.id", name(a), name(b))),
        Expr::Is(v, types) => Some(format!("{}.type = '{}'", name(v), metamodel[types[0]].name)),
        _ => None,
    })
}

#[test]
fn printed_as_sql() {
    let report = cases(include_str!("data/expressions.txt"))
        .map(|source| format!("> {source}\n{}\n\n", sql(&source, &json!({}))));
    insta::assert_snapshot!(report.collect::<String>());
}

#[test]
fn args_are_only_ever_values() {
    let args = json!({"userName": "a'b\\", "n": -1.5, "ids": [1, 2], "words": ["x\"", null], "o": {"k": 1}, "p": 3});
    for (expression, expected) in [
        ("username", r"E'a''b\\'"),
        ("1 - n", "1 - (-1.5)"),
        ("id(p) = any(ids)", "p.id = ANY (ARRAY[1, 2])"),
        ("p.name = any(words)", r#"p.name = ANY (E'{"x\\"",NULL}')"#),
        ("o", r#"CAST('{"k":1}' AS jsonb)"#),
        ("ids::jsonb", "CAST('[1,2]' AS jsonb)"),
        ("p.tags && ids", r#"p.tags && '{"1","2"}'"#),
    ] {
        assert_eq!(sql(expression, &args), expected);
    }
}
