//! A graph that is matched, as a pattern.
//!
//! In Henshin, an attribute whose value is just a parameter binds that parameter unless it has a
//! value already. Here the parameter then stands for the attribute, wherever it is read.

use gt_core::AttrId;
use gt_lang::print::outline::{self, Operator, Pattern, Phrase};

use super::Builder;
use super::scope::{Link, Scope, Slot, Var};
use crate::model::*;
use crate::script::{self, Value, failure};

impl Builder<'_> {
    /// The graph without its formula. It leaves out what the patterns around it have matched. The
    /// `new` variables are its own, and the `named` links need a name.
    pub(super) fn pattern(
        &mut self,
        graph: &Graph,
        new: &[Var],
        named: &[Link],
        scope: &mut Scope,
    ) -> Carried<Pattern> {
        gt_core::checkpoint();
        let (mut pattern, mut mentioned) = (Pattern::default(), new.to_vec());
        for link in Vec::from_iter(graph.edges.iter().map(|it| self.link(it))) {
            let has_index =
                graph.edges.iter().any(|it| it.index.is_some() && self.link(it) == link);
            let lacks_name =
                (has_index || named.contains(&link)) && scope.link_name(link).is_none();
            if lacks_name || scope.links.iter().all(|it| it.0 != link) {
                let name = lacks_name.then(|| self.names.invent("e"));
                pattern.edges.push(self.edge(link, name.clone()));
                scope.links.push((link, name));
                mentioned.extend(link.ends);
            }
        }
        self.match_derived(graph, scope, &mut pattern);
        let untested = self.bind_parameters(graph, scope, &mut pattern, &mut mentioned)?;
        for node in &graph.nodes {
            let variable = self.of_node[&node.id];
            let is_typed = new.contains(&variable)
                || !self.metamodel.is_subtype(self.variables[variable].ty, node.ty);
            let ty = is_typed.then(|| self.type_name(node.ty));
            let mut written = outline::Node { ty, ..self.mention(variable) };
            for (_, id, script) in untested.iter().filter(|it| it.0 == variable) {
                let value = self.translator(scope).attribute(*id, script)?;
                let stored = self.attribute_value(variable, *id);
                if value.may_be_null {
                    let test = stored.equals(&value).map_err(|it| failure(script, it))?;
                    pattern.conditions.push(test.phrase);
                } else {
                    written.attributes.push((self.metamodel[*id].name.clone(), value.phrase));
                }
            }
            if is_typed || mentioned.contains(&variable) {
                mentioned.push(variable);
                pattern.nodes.push(written);
            }
        }
        mentioned.sort_unstable();
        mentioned.dedup();
        self.keep_apart(new, &mentioned, scope, &mut pattern);
        Ok(pattern)
    }

    /// Lets attributes and indices bind the parameters that have no value, and tests the indices.
    /// Returns the attributes that remain to be tested.
    fn bind_parameters<'g>(
        &mut self,
        graph: &'g Graph,
        scope: &mut Scope,
        pattern: &mut Pattern,
        mentioned: &mut Vec<Var>,
    ) -> Carried<Vec<(Var, AttrId, &'g Script)>> {
        let (mut untested, required) = (Vec::new(), graph.required_attributes());
        for node in &graph.nodes {
            let variable = self.of_node[&node.id];
            let required = required.iter().filter(|it| it.0 == node.id).map(|it| (&it.1, it.2));
            for (id, script) in node.attributes.iter().map(|it| (&it.0, &it.1)).chain(required) {
                let test = (variable, *id, script.text.clone());
                if scope.tested.contains(&test) {
                    continue;
                }
                scope.tested.push(test);
                mentioned.push(variable);
                let mut value = self.attribute_value(variable, *id);
                if let Some(name) = self.returned.remove(&script.text) {
                    self.return_attribute(variable, *id, &name, pattern);
                    value.phrase = Phrase::variable(&name);
                }
                if !bind(script, value, scope, pattern)? {
                    untested.push((variable, *id, script));
                }
            }
        }
        for (edge, script) in graph.edges.iter().filter_map(|it| Some((it, it.index.as_ref()?))) {
            if !bind(script, self.rank(edge, Operator::Less, scope)?, scope, pattern)? {
                pattern.conditions.push(self.index_test(edge, script, scope)?);
            }
            mentioned.push(self.link(edge).ends[0]);
        }
        Ok(untested)
    }

    fn attribute_value(&self, variable: Var, id: AttrId) -> Value {
        let phrase = Phrase::member(&self.name(variable), &self.metamodel[id].name);
        Value::of_attribute(phrase, self.metamodel, id)
    }

    /// In Henshin, a new node differs from every node that is matched around it. gt keeps apart
    /// just those that one pattern mentions, and there also the outer ones from each other.
    fn keep_apart(&self, new: &[Var], mentioned: &[Var], scope: &Scope, pattern: &mut Pattern) {
        let may_meet = |&a: &Var| mentioned.iter().any(|&b| a < b && self.may_coincide(a, b));
        pattern.is_homomorphic = mentioned.iter().any(may_meet);
        for &own in new {
            gt_core::checkpoint();
            for &other in scope.matched.iter().filter(|&&it| it < own) {
                let is_implied = !pattern.is_homomorphic && mentioned.contains(&other);
                if !is_implied && self.must_differ(own, other) && self.overlap(own, other) {
                    let test = self.phrase(own).join(Operator::Unequal, &self.phrase(other));
                    pattern.conditions.push(test);
                }
            }
        }
    }

    /// Henshin tests an attribute condition as soon as all its parameters have values, which may be
    /// inside a nested condition. Returns those that must wait.
    pub(super) fn place_conditions<'r>(
        &mut self,
        waiting: &[&'r Script],
        scope: &Scope,
        pattern: &mut Pattern,
    ) -> Carried<Vec<&'r Script>> {
        let is_open = |name: &String| {
            matches!(scope.slots.get(name), Some(Slot::Unbound | Slot::Optional(_)))
        };
        let (later, now): (Vec<&Script>, _) =
            waiting.iter().partition(|it| script::names(&it.text).iter().any(is_open));
        for condition in now {
            pattern.conditions.push(self.translator(scope).condition(condition)?);
            self.placed.push(condition.id);
            if !script::names(&condition.text).iter().any(|it| scope.slots.contains_key(it)) {
                let text = "a condition reads no parameter; gt tests it, and Henshin does not";
                self.remarks.push(Reason::new(condition.id, text));
            }
        }
        Ok(later)
    }
}

/// Whether the script is a parameter that takes this value.
fn bind(script: &Script, value: Value, scope: &mut Scope, pattern: &mut Pattern) -> Carried<bool> {
    let Some(slot @ (Slot::Unbound | Slot::Optional(_))) = scope.slots.get_mut(&script.text) else {
        return Ok(false);
    };
    if let Slot::Optional(given) = slot {
        let test = value.equals(given).map_err(|it| failure(script, it))?;
        pattern.conditions.push(given.phrase.is("null").join(Operator::Or, &test.phrase));
    }
    *slot = Slot::Bound(value);
    Ok(true)
}
