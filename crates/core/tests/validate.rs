//! Each way of damaging a rule is found.

use gt_core::*;
use gt_lang::{Accept, catalog::NoTables};

const SOURCE: &str = "
    node Box { n int }
    node Shelf { height int }
    edge link: Box -> Box
    rule R(k int) {
      match (a:Box)-[e:link]->(b) where a.n > k
      forbid (b)-[:link]->(c)
      delete e
      create (new:Box)-[:link]->(a)
    }";

const BOX: TypeId = TypeId(0);
const LINK: TypeId = TypeId(2);
const HEIGHT: AttrId = AttrId(1);
const A: VarId = VarId(0);
const E: VarId = VarId(1);
const B: VarId = VarId(2);
/// The edge and the node that the NAC declares.
const INNER_EDGE: VarId = VarId(3);
const C: VarId = VarId(4);
const NEW: VarId = VarId(5);

/// What is wrong with the rule after the damage.
fn problem<T>(damage: impl FnOnce(&mut Rule) -> T) -> String {
    let model = gt_lang::revise(&[], SOURCE, Accept::Anything, &NoTables).unwrap().model;
    let mut rule = Rule::clone(&model.rules[0]);
    assert_eq!(rule.validate(&model.metamodel), Ok(()));
    damage(&mut rule);
    rule.validate(&model.metamodel).unwrap_err()
}

fn with_atom(atom: Atom) -> String {
    problem(|rule| rule.query.atoms.push(atom))
}

fn with_effect(effect: Effect) -> String {
    problem(|rule| rule.action = Action::new([&rule.action.effects[..], &[effect]].concat()))
}

fn with_output(value: OutputValue) -> String {
    problem(|rule| rule.outputs.push(Output::new(Name::unquoted("x"), value)))
}

/// The rule's last effect creates its edge, and the one before that its node.
fn with_ends(from_last: usize, ends: Option<[VarId; 2]>) -> String {
    problem(|rule| {
        let effect = rule.action.effects.iter_mut().nth_back(from_last);
        let Some(Effect::Create(creation)) = effect else { panic!() };
        creation.ends = ends;
    })
}

#[test]
fn each_variable_is_declared_once_and_has_a_type() {
    assert_eq!(problem(|rule| rule.variables[C.index()].types.clear()), "a variable has no type");
    assert_eq!(with_atom(Atom::Element(VarId(99))), "a variable has no type");
    for variable in [A, C, NEW] {
        assert_eq!(with_atom(Atom::Element(variable)), "a variable is declared twice");
    }
}

#[test]
fn what_a_caller_gives_or_sees_is_matched() {
    assert_eq!(problem(|rule| rule.required.push(C)), "a required variable is not matched");
    assert_eq!(with_output(OutputValue::Element(NEW)), "an output is not matched");
}

#[test]
fn effects_are_in_order_at_every_level() {
    assert_eq!(problem(|rule| rule.action.effects.reverse()), "effects are out of order");
    let inner = Action { effects: vec![Effect::Retype(A, BOX), Effect::Delete(B)] };
    assert_eq!(with_effect(Effect::ForEach(Query::default(), inner)), "effects are out of order");
}

#[test]
fn a_query_lists_the_variables_of_its_pattern() {
    let nac = |atom| with_atom(Atom::Not(Query { atoms: vec![atom] }));
    assert_eq!(nac(Atom::Outer(C)), "an outer variable is not bound outside");
    assert_eq!(nac(Atom::Distinct(vec![A, B])), "a pattern uses a variable that it does not list");
}

#[test]
fn a_variable_is_used_only_in_its_scope() {
    let set = |value| Effect::Set(Assignment { variable: A, attribute: AttrId(0), value });
    for found in [
        with_atom(Atom::Test(Expr::Id(C))),
        with_output(OutputValue::Scalar(Expr::Id(C))),
        with_effect(Effect::Delete(INNER_EDGE)),
        // Expressions read the graph as it was.
        with_effect(set(Expr::Id(NEW))),
        // The new edge comes before its new end.
        problem(|rule| rule.action.effects.swap(1, 2)),
    ] {
        assert_eq!(found, "a variable is out of scope");
    }
}

#[test]
fn nodes_and_edges_are_not_mixed_up() {
    let edge = PatternEdge::forward(E, [A, B], &[LINK, BOX]);
    assert_eq!(with_atom(Atom::Edge(edge)), "a node type is read as an edge");
    assert_eq!(with_ends(0, None), "only a new edge has ends");
    assert_eq!(with_ends(1, Some([A, B])), "only a new edge has ends");
}

#[test]
fn an_expression_reads_only_what_exists() {
    assert_eq!(problem(|rule| rule.parameters.clear()), "a parameter does not exist");
    let height = Expr::Attribute(A, vec![HEIGHT]);
    assert_eq!(with_atom(Atom::Test(height)), "a variable cannot have an attribute");
}

#[test]
fn a_new_element_is_never_removed() {
    assert_eq!(
        with_effect(Effect::Merge(gt_core::Merge::without_clauses(NEW, A))),
        "a new element is removed"
    );
    for effect in [Effect::Delete(NEW), Effect::Retype(NEW, BOX)] {
        let each = Effect::ForEach(Query::default(), Action::new(vec![effect]));
        assert_eq!(with_effect(each), "a new element is removed");
    }
}
