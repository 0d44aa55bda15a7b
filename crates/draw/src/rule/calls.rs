//! Calls, and the bodies of a union or a recursive pattern.

use gt_core::{OutputValue, PatternCall, Rule, VarId, quote};
use gt_lang::print::path_prefix;

use super::{Builder, Scope};
use crate::diagram::{Edge, Node, Part, Role, Tip};

/// If the pattern is only a call of its own predicate, the bodies of that.
pub fn own_bodies(rule: &Rule) -> Vec<Rule> {
    let called = rule.query.calls().map(|call| &rule.predicates[call.predicate]);
    let own = called.filter(|it| it.key == quote::identifier(&rule.name.folded));
    own.flat_map(|it| it.bodies())
        .map(|body| Rule { predicates: rule.predicates.clone(), ..body.clone() })
        .collect()
}

impl Builder<'_> {
    pub(super) fn body(&mut self, number: usize) {
        let (rule, name) = (self.rule, format!("body {number}"));
        let scope = Scope { path: name.clone(), name, role: Role::Kept };
        self.query(&rule.query, &scope);
        let columns =
            rule.outputs[rule.required.len()..].iter().map(|output| match &output.value {
                OutputValue::Element(variable) => self.name(*variable),
                OutputValue::Scalar(value) => self.expression(value, None, &scope),
            });
        let text = format!("return {}", Vec::from_iter(columns).join(", "));
        self.say(&scope.marked(text), Role::Kept);
    }

    /// A derived edge or a path is an arrow. Any other call is a box, with a line to each element.
    pub(super) fn call(&mut self, call: &PatternCall, scope: &Scope) {
        let node = |name: String, mark| Node { name, mark, role: scope.role, ..Node::default() };
        if let Some((caption, mut ends)) = call.caption.as_ref().zip(call.ends()) {
            if caption.is_reversed {
                ends.reverse();
            }
            let tips = [Tip::None, if caption.is_directed { Tip::Arrow } else { Tip::None }];
            let name = path_prefix(call) + caption.text.trim_start_matches(':');
            self.arrows.push(Part {
                node: node(name, scope.mark()),
                edge: Some(Edge::new(ends.map(VarId::index), tips)),
            });
            return;
        }
        let predicate = &self.rule.predicates[call.predicate];
        let taken = self.parts.keys().next_back().map_or(0, |last| last.index() + 1);
        let own = VarId(taken.max(self.rule.variables.len()) as u32);
        let mark = Some(format!("«{}»", scope.within("call")));
        self.parts.insert(own, Part { node: node(predicate.name.to_string(), mark), edge: None });
        let parameters = predicate.bodies().iter().take(1).flat_map(|body| &body.parameters);
        for (parameter, argument) in parameters.zip(&call.parameters) {
            let text = format!("{}: {}", parameter.name, self.expression(argument, None, scope));
            self.write(own, &text, scope.role);
        }
        for (column, argument) in predicate.columns.iter().zip(&call.arguments) {
            match *argument {
                Some(element) if column.is_element() => {
                    let edge = Some(Edge::new([own.index(), element.index()], [Tip::None; 2]));
                    self.arrows.push(Part { node: node(column.name.to_string(), None), edge });
                }
                Some(value) => {
                    let text = format!("{}: {}", column.name, self.name(value));
                    self.write(own, &text, scope.role);
                }
                None => {}
            }
        }
    }
}
