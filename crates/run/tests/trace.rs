//! The record of what rewrites did.

use gt_core::{RuleId, TypeId};
use gt_lang::Accept;
use gt_lang::catalog::NoTables;
use gt_run::{Element, Key, Trace, Value};

#[test]
fn each_rewrite_resolves_its_own_pending_keys() {
    let source = "node N rule R { create (n:N) }";
    let model = gt_lang::revise(&[], source, Accept::Anything, &NoTables).unwrap().model;
    let (rule, trace) = (&model.rules[0], Trace::default());
    let element = |key| Element { family: TypeId(0), key };
    let keys = [Key::Int(7), Key::new(&[Value::Text("a".into()), Value::Int(1)])];
    for key in &keys {
        trace.begin_match(RuleId(0));
        trace.add(rule, &rule.action, &[Some(element(Key::Pending(0)))], &[]);
        trace.resolve_keys(&|_| key.clone());
    }
    let steps: Vec<_> = trace.take().into_iter().map(|it| (it.elements, it.created)).collect();
    assert_eq!(steps, keys.map(element).map(|it| (vec![Some(it.clone())], vec![(TypeId(0), it)])));
}
