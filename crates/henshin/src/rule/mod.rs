//! From a rule of Henshin's to one of gt's.
//!
//! Henshin's rule is two graphs with a mapping between their nodes. Nodes that are mapped to each
//! other become one variable, and an edge becomes a [`Link`] between variables, so that two
//! opposite references are the same link. The left-hand side is then the pattern, and what differs
//! between the sides is the effects. A multi-rule is translated in the same way, and becomes a
//! `foreach`.

mod clashes;
mod deletions;
mod formulas;
mod helpers;
mod indices;
mod links;
mod parameters;
mod patterns;
mod scope;

use gt_core::{Name, TypeId};
use gt_emf::lookup::Lookup;
use gt_lang::DeclaredTypes;
use gt_lang::print::outline::{self, Body, Declaration, Pattern};
use rustc_hash::FxHashMap;

use crate::interface::{Interface, Traffic, Translated};
use crate::model::*;
use crate::names::Names;
use crate::script::Translator;
use clashes::Change;
use scope::{Link, Scope, Slot, Var, Variable};

struct Builder<'a> {
    metamodel: &'a DeclaredTypes,
    lookup: &'a Lookup<'a>,
    /// Gives a free name for a helper, from the end that it should have.
    helper_name: &'a mut dyn FnMut(&str) -> Name,
    names: Names,
    variables: Vec<Variable>,
    of_node: FxHashMap<Id, Var>,
    /// The nodes that a parameter names.
    node_names: FxHashMap<Id, Name>,
    /// The value parameters that are variables of the match, so that a caller can read them.
    returned: FxHashMap<String, Name>,
    /// The attribute conditions that have found their place.
    placed: Vec<Id>,
    /// The rule, and the multi-rules down to the one at hand.
    levels: Vec<Level>,
    changes: Vec<Change>,
    is_dpo: bool,
    helpers: Vec<Declaration>,
    /// The helpers for derived references.
    derivations: FxHashMap<&'static str, Name>,
    remarks: Vec<Reason>,
}

struct Level {
    /// With each `forbid` as a condition.
    precondition: Pattern,
    /// What the multi-rules inside have moved here, to have it done only once.
    hoisted: Vec<Body>,
}

/// A reference between two variables, as Henshin tells its edges apart.
type Reference = (Link, gt_core::End);

/// The references on the left and on the right of the rule around a multi-rule.
type Sides = [Vec<Reference>; 2];

pub fn translate(
    rule: &Rule,
    traffic: &Traffic,
    metamodel: &DeclaredTypes,
    lookup: &Lookup,
    helper_name: &mut dyn FnMut(&str) -> Name,
) -> Carried<(Translated, Interface)> {
    let mut builder = Builder {
        metamodel,
        lookup,
        helper_name,
        names: Names::reserving(
            rule.lhs.nodes.iter().chain(&rule.rhs.nodes).flat_map(|it| it.name.as_deref()),
        ),
        variables: Vec::new(),
        of_node: FxHashMap::default(),
        node_names: FxHashMap::default(),
        returned: FxHashMap::default(),
        placed: Vec::new(),
        levels: Vec::new(),
        changes: Vec::new(),
        is_dpo: false,
        helpers: Vec::new(),
        derivations: FxHashMap::default(),
        remarks: Vec::new(),
    };
    let mut scope = Scope::default();
    let mut interface = builder.parameters(rule, traffic, &mut scope)?;
    let body = builder.level(rule, &mut scope, &Sides::default())?.0;
    builder.remark_on_clashes();
    interface.outputs = builder.outputs(rule, &interface.inputs, &scope);
    interface.can_fail = !(body.matched.is_empty() && body.forbidden.is_empty());
    interface.has_effects = body.has_effects();
    let declaration = Declaration {
        name: Name::quoted(""),
        comment: None,
        parameters: interface.parameters(metamodel),
        content: outline::Content::Rule { is_dpo: builder.is_dpo, body },
    };
    Ok((Translated { declaration, helpers: builder.helpers, remarks: builder.remarks }, interface))
}

impl Builder<'_> {
    /// The rule or one of its multi-rules, and its precondition as one pattern.
    fn level(&mut self, rule: &Rule, scope: &mut Scope, outer: &Sides) -> Carried<(Body, Pattern)> {
        let new = self.declare(&rule.lhs, &rule.multi_mappings, rule.is_injective, scope)?;
        self.bind_nodes(rule, scope);
        let created_nodes = self.declare_right_side(rule, scope)?;
        self.check_derived_are_kept(rule)?;
        let sides =
            [&rule.lhs, &rule.rhs].map(|it| it.edges.iter().map(|it| self.reference(it)).collect());
        let [deleted, created] = difference(&sides, outer);
        let indexed = rule.rhs.edges.iter().filter(|it| it.index.is_some());
        let named = Vec::from_iter(indexed.map(|it| self.link(it)).chain(deleted.iter().copied()));

        let mut body = self.precondition(rule, &new, &named, scope)?;
        let clearing = self.deletions(rule, &new, &deleted, scope, &mut body);
        self.anchor(&mut body.matched, scope);
        self.levels
            .push(Level { precondition: formulas::as_one_pattern(&body), hoisted: Vec::new() });

        let mut multi_bodies = Vec::new();
        for multi_rule in &rule.multi_rules {
            multi_bodies.push(self.multi_rule(multi_rule, scope, &sides)?);
        }
        body.each = clearing;
        self.attributes(rule, &created_nodes, scope, &mut body)?;
        let created = self.indices(rule, &outer[1], created, scope, &mut body)?;
        self.create_links(rule, &created, scope, &mut body);
        body.each.extend(multi_bodies.into_iter().filter(Body::has_effects));
        let level = self.levels.pop().map(|it| (it.precondition, it.hoisted));
        let (precondition, hoisted) = level.unwrap_or_default();
        body.each.extend(hoisted);
        Ok((body, precondition))
    }

    fn multi_rule(&mut self, rule: &Rule, outer: &mut Scope, sides: &Sides) -> Carried<Body> {
        let (mut scope, names) = (outer.clone(), self.names.clone());
        scope.lists.clear();
        for parameter in &rule.parameters {
            scope.slots.entry(parameter.name.clone()).or_insert(Slot::Unbound);
        }
        let (mut body, precondition) = self.level(rule, &mut scope, sides)?;
        outer.collect_lists(&scope, &precondition);
        self.names = names;
        body.comment = Some(rule.name.clone());
        Ok(body)
    }

    /// The nodes that the rule creates, and the attributes that it changes.
    fn attributes(
        &mut self,
        rule: &Rule,
        created: &[Var],
        scope: &Scope,
        body: &mut Body,
    ) -> Carried<()> {
        // Henshin leaves a node of the kernel rule as the kernel rule has it.
        for node in rule.rhs.nodes.iter().filter(|it| origin(&rule.multi_mappings, it.id).is_none())
        {
            let (variable, before) = (self.of_node[&node.id], origin(&rule.mappings, node.id));
            let before = rule.lhs.nodes.iter().find(|it| Some(it.id) == before);
            let before = before.map_or(&[][..], |it| &it.attributes);
            let mut values = Vec::new();
            for (id, script) in &node.attributes {
                if !before.iter().any(|it| it.0 == *id && it.1.text == script.text) {
                    let name = self.metamodel[*id].name.clone();
                    values.retain(|it: &(Name, _)| it.0 != name);
                    values.push((name, self.translator(scope).attribute(*id, script)?.phrase));
                    self.remark_on_assignment(variable, script, scope);
                }
            }
            for (id, script) in
                before.iter().filter(|it| node.attributes.iter().all(|own| own.0 != it.0))
            {
                let name = &self.metamodel[*id].name;
                let text = format!(
                    "\"{name}\" is only on the left, and keeps its value; Henshin unsets it or \
                     fails"
                );
                self.remarks.push(Reason::new(script.id, text));
            }
            let name = self.name(variable);
            if created.contains(&variable) {
                let ty = Some(self.type_name(node.ty));
                body.created.nodes.push(outline::Node { name, ty, attributes: values });
            } else {
                body.assignments.extend(values.into_iter().map(|it| (name.clone(), it.0, it.1)));
            }
        }
        Ok(())
    }

    fn translator<'s>(&'s self, scope: &'s Scope) -> Translator<'s> {
        Translator { metamodel: self.metamodel, lookup: self.lookup, bindings: scope }
    }

    fn type_name(&self, ty: TypeId) -> Name {
        self.metamodel[ty].name.clone()
    }
}

fn origin(mappings: &[Mapping], image: Id) -> Option<Id> {
    mappings.iter().find(|it| it.image == image).map(|it| it.origin)
}

/// The links that are deleted, and those that are created, without what the kernel rule has.
fn difference(sides: &Sides, outer: &Sides) -> [Vec<Link>; 2] {
    let only_in = |side: usize| {
        let mut links = Vec::new();
        for reference @ (link, _) in &sides[side] {
            let is_shared = sides[1 - side].contains(reference) || outer[side].contains(reference);
            if !is_shared && !links.contains(link) {
                links.push(*link);
            }
        }
        links
    };
    let [deleted, mut created] = [0, 1].map(only_in);
    // A reference whose opposite is matched and kept is there already.
    created.retain(|link| deleted.contains(link) || sides[0].iter().all(|it| it.0 != *link));
    [deleted, created]
}
