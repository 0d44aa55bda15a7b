//! Rules that handle each match once, and the programs that exhaust them.
//!
//! A rule is about a node `a`, and may pair it with a node `b`. Its effect depends on nothing that
//! differs between the matches that it ends, so the order of the matches does not matter.

use super::case::Source;
use super::draw::{Condition, Draw};
use super::model::{EdgeType, Multiplicity, NodeType};
use super::tables::Ownership;

/// What a rule may write. Two rules of one program have different outputs, and so do not interfere.
struct Outputs {
    flag: &'static str,
    number: &'static str,
    link: &'static str,
    note: &'static str,
}

const FIRST: Outputs = Outputs { flag: "seen", number: "tally", link: "linked", note: "about" };
const SECOND: Outputs = Outputs { flag: "done", number: "total", link: "paired", note: "concerns" };

struct Rule {
    subject: NodeType,
    pattern: String,
    /// The type of `b`, if no two matches have the same `a` and `b`.
    partner: Option<NodeType>,
    /// The type of the edge `e`, if that is all there is between `a` and `b`.
    edge: Option<EdgeType>,
    is_one_node: bool,
    conditions: Vec<Condition>,
    effects: String,
}

pub fn one_rule(draw: &mut Draw, ownership: Ownership) -> Source {
    let subject = draw.node();
    let mut rule = Rule::without_effects(draw, subject);
    let is_confluent = match (draw.below(10), rule.edge) {
        (0 | 1, _) => rule.delete_node(draw),
        (2 | 3, Some(edge)) => {
            rule.effects = "delete e".into();
            draw.edges.iter().filter(|&&it| it == edge).count() == 1
        }
        (4, _) if ownership == Ownership::Own => {
            draw.model.preferred = Some(subject);
            rule.require("a is not Preferred".into());
            rule.effects = "retype a to Preferred".into();
            true
        }
        _ => {
            rule.add_to_graph(draw, &FIRST);
            true
        }
    };
    if !is_confluent {
        return (rule.text("R"), "all R".into());
    }
    if draw.below(7) == 0 {
        let lookups =
            ["id(a) = wanted", "a.rank = wanted", "a.email = 'user' || wanted || '@example.com'"];
        rule.require(draw.one_of(lookups).into());
        return (rule.text("R(wanted int)"), "for i in 1..200 do R(wanted: i)* end".into());
    }
    let programs = ["R*", "R*", "(all R)*", "all R", "for m in R do R(a: m.a)* end"];
    (rule.text("R"), draw.one_of(programs).into())
}

pub fn two_rules(draw: &mut Draw) -> Source {
    let subject = draw.node();
    let mut first = Rule::without_effects(draw, subject);
    let is_pipeline = draw.one_of([true, false]);
    let subject = if is_pipeline { subject } else { draw.node() };
    let mut second = Rule::without_effects(draw, subject);
    if is_pipeline {
        first.set_flag(&FIRST, "");
        second.require(format!("a.{}", FIRST.flag));
    } else {
        first.add_to_graph(draw, &FIRST);
    }
    second.add_to_graph(draw, &SECOND);
    // `(A; B)*` stops when either rule runs out, and which matches are then left is the engine's choice.
    let programs = ["(A | B)*", "(B | A)*", "(A; B)*; A*; B*", "(all A | all B)*"];
    (format!("{}\n{}", first.text("A"), second.text("B")), draw.one_of(programs).into())
}

impl Rule {
    fn without_effects(draw: &mut Draw, subject: NodeType) -> Self {
        let mut rule = Self {
            subject,
            pattern: format!("(a:{subject})"),
            partner: None,
            edge: None,
            is_one_node: false,
            conditions: Vec::new(),
            effects: String::new(),
        };
        rule.add_partner(draw);
        for _ in 0..draw.below(2) + u32::from(rule.is_one_node) {
            let (node, of_type) = match rule.partner {
                Some(partner) => draw.one_of([("a", subject), ("b", partner)]),
                None => ("a", subject),
            };
            rule.conditions.push(draw.condition(node, of_type));
        }
        rule
    }

    fn add_partner(&mut self, draw: &mut Draw) {
        match draw.below(10) {
            0..3 => self.is_one_node = true,
            3..6 => {
                let partner = draw.node();
                self.pattern += &format!(", (b:{partner})");
                self.require(draw.join("a", "b"));
                self.partner = Some(partner);
            }
            6 if self.subject == NodeType::Product => {
                let length = draw.one_of(["*1..2", "*1..3", "*"]);
                self.pattern += &draw.repeatable_step().text("", length, "b");
                if length == "*" {
                    // On a chain, the walks from all nodes would be quadratically many.
                    self.require("a.rank <= 3".into());
                }
                self.partner = Some(NodeType::Product);
            }
            kind => {
                let step = draw.step(self.subject);
                self.pattern += &step.text("e", "", "b");
                match (kind == 9).then(|| draw.step_after(step)).flatten() {
                    Some(onward) => {
                        self.pattern += &onward.text("", "", "c");
                        self.require(draw.test("c"));
                    }
                    None => (self.partner, self.edge) = (Some(step.end()), Some(step.edge)),
                }
            }
        }
    }

    /// Draws an effect that deletes nothing, with the guard that it falsifies.
    fn add_to_graph(&mut self, draw: &mut Draw, outputs: &Outputs) {
        let Outputs { number, link, note, .. } = outputs;
        match (draw.below(8), self.partner) {
            (0..3, Some(partner)) => {
                let edge = EdgeType::new(link, self.subject, Multiplicity::Many, partner);
                draw.model.add_created(edge);
                self.conditions.push(Condition::Forbid(format!("(a)-[:{link}]->(b)")));
                self.effects = format!("create (a)-[:{link}]->(b)");
            }
            (0 | 1, None) if self.is_one_node => {
                let path = draw.step(self.subject).text("", "", "y");
                self.set_flag(
                    outputs,
                    &format!("\n  foreach {{ match (a){path} set y.{number} = 1 }}"),
                );
            }
            (3, _) => {
                let edge = EdgeType::new(note, NodeType::Note, Multiplicity::One, self.subject);
                draw.model.add_created(edge);
                self.conditions.push(Condition::Forbid(format!("(:Note)-[:{note}]->(a)")));
                self.effects =
                    format!("create (:Note {{remark: 'see ' || a.name}})-[:{note}]->(a)");
            }
            (4 | 5, _) => {
                let value = draw.aggregate("a", self.subject);
                self.set_flag(outputs, &format!(", a.{number} = {value}"));
            }
            _ => self.set_flag(outputs, ""),
        }
    }

    fn set_flag(&mut self, Outputs { flag, .. }: &Outputs, further_effects: &str) {
        self.require(format!("not a.{flag}"));
        self.effects = format!("set a.{flag} = true{further_effects}");
    }

    /// Tells whether the deletion leaves the matches of other nodes as they are.
    fn delete_node(&mut self, draw: &mut Draw) -> bool {
        self.effects = "delete a".into();
        let is_confluent = draw.nodes.iter().filter(|&&it| it == self.subject).count() == 1;
        // The node gets edges, which must go with it.
        draw.step(self.subject);
        is_confluent
    }

    fn require(&mut self, condition: String) {
        self.conditions.push(Condition::Where(condition));
    }

    fn text(&self, head: &str) -> String {
        let (mut tests, mut forbids) = (Vec::new(), String::new());
        for condition in &self.conditions {
            match condition {
                Condition::Where(test) => tests.push(test.as_str()),
                Condition::Forbid(pattern) => forbids += &format!("\n  forbid {pattern}"),
            }
        }
        let keyword = if tests.is_empty() { "" } else { "\n  where " };
        let (pattern, tests, effects) = (&self.pattern, tests.join("\n    and "), &self.effects);
        format!("rule {head} {{\n  match {pattern}{keyword}{tests}{forbids}\n  {effects}\n}}")
    }
}
