//! What becomes of a rule's parameters.
//!
//! | In Henshin | In gt |
//! |---|---|
//! | It names a node | The node's variable, and a parameter too if it must be given |
//! | It must be given, or the rule reads it and nothing binds it | A parameter |
//! | An attribute binds it, and a caller reads it | A variable of the match |
//! | An attribute binds it, and a caller may give it | A parameter whose default is NULL |
//! | Any other | Nothing: it stands for the attribute that binds it |

use gt_core::Name;
use gt_lang::print::outline::Phrase;

use super::Builder;
use super::scope::{Scope, Slot};
use crate::interface::{Input, Interface, Need, Outcome, Output, Traffic};
use crate::model::*;
use crate::script::{self, Sort, Value};

impl Builder<'_> {
    /// Gives each its first state in the scope. The interface has only its inputs yet.
    pub(super) fn parameters(
        &mut self,
        rule: &Rule,
        traffic: &Traffic,
        scope: &mut Scope,
    ) -> Carried<Interface> {
        let mut interface = Interface::default();
        for parameter in &rule.parameters {
            gt_core::checkpoint();
            let input = match (
                rule.lhs.node_named(&parameter.name),
                rule.rhs.node_named(&parameter.name),
            ) {
                nodes @ ((Some(_), _) | (_, Some(_))) if !is_value(rule, parameter) => {
                    self.node_parameter(parameter, nodes)
                }
                _ => self.value_parameter(rule, parameter, traffic)?,
            };
            let slot = match &input {
                Some(Input { name, ty, need: Need::Required, .. }) => {
                    Slot::Bound(Value::of_type(Phrase::variable(name), ty))
                }
                Some(Input { name, ty, need: Need::Optional, .. }) => {
                    Slot::Optional(Value::of_type(Phrase::variable(name), ty))
                }
                _ => Slot::Unbound,
            };
            interface.match_needs_input |= input.as_ref().is_some_and(|it| {
                let graphs = rule.lhs.with_nested();
                let mut scripts = graphs
                    .iter()
                    .flat_map(|it| it.scripts())
                    .map(|it| it.1)
                    .chain(&rule.conditions);
                it.need == Need::Required
                    && (matches!(it.ty, Type::Element(_))
                        || scripts.any(|it| reads(it, &parameter.name)))
            });
            scope.slots.insert(parameter.name.clone(), slot);
            interface.inputs.extend(input);
        }
        Ok(interface)
    }

    /// On the right, the parameter may name another node than on the left. It then moves on to
    /// that.
    fn node_parameter(
        &mut self,
        parameter: &Parameter,
        nodes: (Option<&Node>, Option<&Node>),
    ) -> Option<Input> {
        let (node, name) = (nodes.0.or(nodes.1)?, self.parameter_name(parameter));
        self.node_names.insert(node.id, name.clone());
        let need =
            if parameter.direction.must_be_given() { Need::Required } else { Need::Bindable };
        let ty = Type::Element(nodes.0?.ty);
        Some(Input { parameter: parameter.id, name, ty, need, is_used: true })
    }

    fn value_parameter(
        &mut self,
        rule: &Rule,
        parameter: &Parameter,
        traffic: &Traffic,
    ) -> Carried<Option<Input>> {
        let (own, direction, rules) =
            (parameter.name.as_str(), parameter.direction, rule.with_nested());
        let may_be_given = direction == Direction::Unknown || traffic.given.contains(&parameter.id);
        let node = rules[1..].iter().find_map(|it| it.lhs.node_named(own));
        if let Some(node) = node.filter(|_| !is_value(rule, parameter)) {
            return match direction.must_be_given() || traffic.given.contains(&parameter.id) {
                true => refuse(
                    node.id,
                    format!("parameter \"{own}\" is given, and names a node of a multi-rule"),
                ),
                false => Ok(None),
            };
        }
        let is_wanted = direction == Direction::Out || traffic.taken.contains(&parameter.id);
        let binding = rule.lhs.scripts().find_map(|(id, script)| id.filter(|_| script.text == own));
        let is_in_condition = rules.iter().flat_map(|it| &it.conditions).any(|it| reads(it, own));
        let is_used = is_in_condition || scripts(&rules).any(|it| reads(it.1, own));
        let mut ty = self.value_type(&rules, parameter);
        let need = if direction.must_be_given() || (may_be_given && needs(rule, own)) {
            Need::Required
        } else if let Some(attribute) = binding.filter(|_| is_wanted) {
            ty = Type::Value(self.metamodel[attribute].ty.clone());
            Need::Bindable
        } else if may_be_given && (!is_in_condition || binds(&rule.lhs, own)) {
            Need::Optional
        } else {
            return Ok(None);
        };
        if need == Need::Optional && matches!(ty, Type::Element(_)) {
            return Ok(None);
        }
        let name = self.parameter_name(parameter);
        if need == Need::Bindable {
            self.returned.insert(own.to_owned(), name.clone());
        }
        Ok(Some(Input { parameter: parameter.id, name, ty, need, is_used }))
    }

    /// Lets the parameters that name matched nodes stand for them in scripts.
    pub(super) fn bind_nodes(&self, rule: &Rule, scope: &mut Scope) {
        for parameter in &rule.parameters {
            if let Some(node) =
                rule.lhs.node_named(&parameter.name).filter(|_| !is_value(rule, parameter))
            {
                let value = Value::new(self.phrase(self.of_node[&node.id]), Sort::Element);
                scope.slots.insert(parameter.name.clone(), Slot::Bound(value));
            }
        }
    }

    fn parameter_name(&mut self, parameter: &Parameter) -> Name {
        let name = self.names.keep(&parameter.name);
        self.remarks.extend(crate::names::renaming(parameter, &name));
        name
    }

    /// As it is declared, or else as it is used.
    fn value_type(&self, rules: &[&Rule], parameter: &Parameter) -> Type {
        let own = parameter.name.as_str();
        let of = |id: Option<gt_core::AttrId>| {
            id.map_or(Type::sql("integer"), |it| Type::Value(self.metamodel[it].ty.clone()))
        };
        let whole = scripts(rules).find(|it| it.1.text == own).map(|it| of(it.0));
        let part = || scripts(rules).find(|it| reads(it.1, own)).map(|it| of(it.0));
        let compared = || {
            let condition = rules.iter().flat_map(|it| &it.conditions).find(|it| reads(it, own))?;
            let names = script::names(&condition.text);
            let beside = scripts(rules).find(|it| names.contains(&it.1.text)).map(|it| of(it.0));
            let has_string = condition.text.contains(['"', '\'']);
            beside.or((!has_string).then(|| Type::sql("double precision")))
        };
        let declared =
            parameter.ty.clone().filter(|it| whole.is_none() || matches!(it, Type::Value(_)));
        declared.or(whole).or_else(part).or_else(compared).unwrap_or(Type::sql("text"))
    }

    /// What each parameter is after the rule.
    pub(super) fn outputs(&mut self, rule: &Rule, inputs: &[Input], scope: &Scope) -> Vec<Output> {
        let mut outputs = Vec::new();
        for parameter in &rule.parameters {
            let [before, after] = [&rule.lhs, &rule.rhs]
                .map(|it| it.node_named(&parameter.name).filter(|_| !is_value(rule, parameter)))
                .map(|node| node.map(|it| self.of_node[&it.id]));
            let input = inputs.iter().find(|it| it.parameter == parameter.id);
            let outcome = match (after.or(before), input, scope.slots.get(&parameter.name)) {
                (Some(node), ..) => {
                    Outcome::Member(self.name(node), Type::Element(self.variables[node].ty))
                }
                (_, Some(Input { name, ty, need: Need::Bindable, .. }), _) => {
                    Outcome::Member(name.clone(), ty.clone())
                }
                (_, _, Some(Slot::Bound(_))) => Outcome::Lost,
                _ if scope.lists.iter().any(|it| it.0 == parameter.name) => Outcome::Lost,
                _ => Outcome::Unset,
            };
            if outcome == Outcome::Lost && parameter.direction == Direction::Out {
                let text = format!("it does not return parameter \"{}\"", parameter.name);
                self.remarks.push(Reason::new(parameter.id, text));
            }
            let keeps_input = after.is_none() || after == before;
            outputs.push(Output { parameter: parameter.id, keeps_input, outcome });
        }
        outputs
    }
}

/// The values of all attributes and the indices, on both sides and in the conditions.
fn scripts<'r>(rules: &[&'r Rule]) -> impl Iterator<Item = (Option<gt_core::AttrId>, &'r Script)> {
    let graphs = rules.iter().flat_map(|it| it.lhs.with_nested().into_iter().chain([&it.rhs]));
    graphs.flat_map(Graph::scripts)
}

/// Such a parameter does not stand for a node that happens to have its name.
fn is_value(rule: &Rule, parameter: &Parameter) -> bool {
    matches!(parameter.ty, Some(Type::Value(_)))
        || scripts(&rule.with_nested()).any(|it| it.1.text == parameter.name)
}

fn reads(script: &Script, name: &str) -> bool {
    script.text == name
        || (script.text.contains(name) && script::names(&script.text).iter().any(|it| it == name))
}

fn binds(graph: &Graph, name: &str) -> bool {
    graph.scripts().any(|it| it.1.text == name)
        || graph.required_attributes().iter().any(|it| it.2.text == name)
}

/// Whether the rule reads the parameter where nothing in it has bound it.
fn needs(rule: &Rule, name: &str) -> bool {
    if binds(&rule.lhs, name) {
        return false;
    }
    let graphs = rule.lhs.with_nested();
    let is_list = rule.multi_rules.iter().any(|it| binds(&it.lhs, name));
    let is_read = |it: &Script| reads(it, name) && !(is_list && it.text.contains("Aggregations."));
    rule.rhs.scripts().any(|it| is_read(it.1))
        || graphs.iter().any(|it| !binds(it, name) && it.scripts().any(|it| reads(it.1, name)))
        || (rule.conditions.iter().any(|it| reads(it, name))
            && !graphs.iter().any(|it| binds(it, name)))
        || rule.multi_rules.iter().any(|it| needs(it, name))
}
