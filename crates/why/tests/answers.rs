//! The wording of the answers and the number of probes, with a stand-in for the graph.

use gt_core::{Result, Rule, RuleId};
use gt_lang::{Accept, Checked};
use gt_run::{Arguments, Element, Key, Match, Value};
use gt_why::{Probe, why_not};

/// Matches the patterns that `holds` accepts. A variable's id is its position, and any value is 7.
struct StandIn<F> {
    model: Checked,
    holds: F,
    probes: usize,
}

impl<F: Fn(&Rule) -> bool> Probe for StandIn<F> {
    fn find(&mut self, rule: &Rule, _: &Arguments) -> Result<Option<Match>> {
        self.probes += 1;
        let mut elements = vec![None; rule.variables.len()];
        for variable in rule.query.variables() {
            let family = self.model.metamodel[rule[variable].types[0]].family;
            elements[variable.index()] = Some(Element { family, key: Key::Int(variable.0.into()) });
        }
        let values = vec![Value::Int(7); rule.outputs.len()];
        Ok((self.holds)(rule).then_some(Match { elements, values }))
    }

    fn show(&mut self, element: &Element) -> Result<String> {
        let Key::Int(id) = element.key else { panic!("{element:?} was never found") };
        Ok(id.to_string())
    }

    fn show_value(&mut self, _: &Rule, _: usize, value: &Value) -> Result<String> {
        let Value::Int(value) = value else { panic!("{value:?} was never found") };
        Ok(value.to_string())
    }
}

fn ask(rule: &str, holds: impl Fn(&Rule) -> bool) -> (Vec<String>, usize) {
    let source = format!("node N {{ v int }} edge next: N -> N {{ w int }} {rule}");
    let model =
        gt_lang::revise(&[], &source, Accept::Anything, &gt_lang::catalog::NoTables).unwrap().model;
    let mut probe = StandIn { model: model.clone(), holds, probes: 0 };
    (why_not(&model, RuleId(0), &Arguments::default(), &mut probe).unwrap(), probe.probes)
}

#[test]
fn a_condition_is_printed_with_its_values() {
    let rule = "rule R(k int) { match (a)-[e:next]->(b)
        where a.v > 0 and b.v + k < sum { (b)-[:next]-(c) return c.v } }";
    let sum = "sum { (b)-[_1:next]-(c:N) return c.v }";
    assert_eq!(
        ask(rule, |part| part.query.conditions().count() < 2).0,
        [
            "R has no match.",
            "The largest part that matches: (a:N)-[e:next]->(b:N) where a.v > 0",
            "For example: a = 0, e = 1, b = 2",
            &format!("A condition stops it: (b.v + k) < {sum}, with b.v = 7, k = 7, {sum} = 7"),
        ]
    );
}

#[test]
fn the_part_grows_past_a_missing_walk() {
    let rule = "rule R { match (a)-[:next*2.. {w: 1}]->(b), (c:N) }";
    assert_eq!(
        ask(rule, |part| part.query.walks().next().is_none()).0[1..],
        [
            "The largest part that matches: (a:N), (c:N)",
            "For example: a = 0, c = 3",
            "A missing walk stops it: (a:N)-[:next*2.. {w: 1}]->(b:N), with a = 0",
        ]
    );
}

#[test]
fn a_dangling_edge_is_found_inside_foreach() {
    let rule = "dpo rule R { match (a:N) foreach { match (a)-[e:next]->(b) delete e, b } }";
    let (lines, _) = ask(rule, |part| {
        let query = &part.query;
        query.conditions().next().is_none() || query.edges().count() == 2
    });
    assert_eq!(lines.iter().filter(|line| line.contains("would dangle")).count(), 2, "{lines:?}");
}

#[test]
fn probes_are_linear_in_the_size_of_the_pattern() {
    let rule = format!("rule R {{ match (:N){} }}", "-[:next]->()".repeat(100));
    for longest in [0, 50, 99] {
        let (lines, probes) = ask(&rule, |part| part.query.edges().count() <= longest);
        assert_eq!(
            lines.iter().filter(|line| line.contains("missing edge")).count(),
            100 - longest
        );
        assert!(probes <= 5 * 100, "{probes} probes");
    }
}

#[test]
fn an_edge_at_an_edge_is_a_piece_like_any_other() {
    let rule = "edge seen: N -> next pattern P { match (a)-[e:next]->(b), (c)-[s:seen]->(e) }";
    assert_eq!(
        ask(rule, |part| part.query.edges().count() < 2).0.last().unwrap(),
        "A missing edge stops it: (c:N)-[s:seen]->(e:next), with e = 1"
    );
}

#[test]
fn a_wildcard_is_not_spelled_out() {
    let rule = "node A node B pattern P { match (x:_) where id(x) > 0 }";
    let lines = ask(rule, |part| part.query.conditions().next().is_none()).0;
    assert_eq!(lines[1], "The largest part that matches: (x:_)");
}

#[test]
fn a_missing_path_is_printed_as_it_is_written() {
    let rule = "rule R { match p = shortest (a)<-[:next*]-(b) }";
    let answer = ask(rule, |part| part.query.calls().next().is_none()).0;
    let line = "A missing path stops it: p = shortest (a)<-[:next*]-(b)";
    assert!(answer.iter().any(|it| it.starts_with(line)), "{answer:?}");
}
