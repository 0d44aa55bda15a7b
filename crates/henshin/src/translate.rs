//! Translates all rules and units, and gives them their names in the graph.

use gt_core::{Name, Result, derived_name};
use gt_emf::lookup::Lookup;
use gt_lang::print::outline::{self, Declaration};
use gt_lang::{DeclaredTypes, Kind};
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use crate::Graph;
use crate::interface::{Interface, Traffic, Translated};
use crate::model::*;
use crate::names::Names;
use crate::rule;
use crate::unit::{self, Callee, Context};

/// Units that call each other are translated again until their interfaces stay the same.
const MOST_PASSES: usize = 50;

/// What has become of a rule or a unit.
pub struct Definition {
    pub name: Name,
    pub translated: Carried<Translated>,
}

/// The positions of the units in groups that call each other, each group after those that it calls.
pub fn call_order(units: &[Unit]) -> Vec<Vec<usize>> {
    let mut calls = DiGraph::<(), ()>::new();
    let nodes = FxHashMap::from_iter(units.iter().map(|it| (it.id, calls.add_node(()))));
    for unit in units {
        for callee in unit.callees().iter().filter_map(|it| nodes.get(it)) {
            calls.add_edge(nodes[&unit.id], *callee, ());
        }
    }
    let groups = petgraph::algo::kosaraju_scc(&calls).into_iter();
    groups.map(|it| it.into_iter().map(NodeIndex::index).collect()).collect()
}

/// A definition for each unit, in their order.
pub fn all(
    units: &[Unit],
    metamodel: &DeclaredTypes,
    lookup: &Lookup,
    graph: &dyn Graph,
) -> Result<Vec<Definition>> {
    let traffic = Traffic::of(units);
    let names = Names::reserving(units.iter().map(|it| it.name.as_str()));
    let mut namer = Namer { graph, names, relations: Default::default() };
    let (mut definitions, mut callees) = (Vec::new(), FxHashMap::default());
    for unit in units {
        graph.check_memory()?;
        let (translated, interface) = match &unit.content {
            Ok(Content::Rule(rule)) => {
                let mut helper_name = |end: &str| namer.helper(unit, end);
                match rule::translate(rule, &traffic, metamodel, lookup, &mut helper_name) {
                    Ok((translated, interface)) => (Ok(translated), interface),
                    Err(reason) => (Err(reason), Interface::default()),
                }
            }
            Ok(Content::Control(_)) => {
                (refuse(unit.id, "its parameters do not settle"), Interface::default())
            }
            Err(reason) => (Err(reason.clone()), Interface::default()),
        };
        let suffixes = translated.iter().flat_map(|it| view_suffixes(&it.declaration, &interface));
        let name = namer.unit(unit, &Vec::from_iter(suffixes));
        callees.insert(
            unit.id,
            Callee { name: name.clone(), is_activated: unit.is_activated, interface },
        );
        definitions.push(Definition { name, translated });
    }

    let mut helpers = FxHashMap::<Id, Name>::default();
    for group in call_order(units) {
        for _ in 0..MOST_PASSES {
            let (mut is_settled, mut results) = (true, Vec::new());
            for (index, unit) in group.iter().map(|&it| (it, &units[it])) {
                graph.check_memory()?;
                let Ok(Content::Control(control)) = &unit.content else { continue };
                let context = Context { metamodel, lookup, traffic: &traffic, callees: &callees };
                let mut helper_name = || {
                    helpers.entry(unit.id).or_insert_with(|| namer.helper(unit, "rounds")).clone()
                };
                let (translated, interface) =
                    unit::translate(&context, unit, control, &mut helper_name);
                results.push((index, translated));
                callees.entry(unit.id).and_modify(|callee| {
                    is_settled &= callee.interface == interface;
                    callee.interface = interface;
                });
            }
            if is_settled {
                results.into_iter().for_each(|(index, it)| definitions[index].translated = it);
                break;
            }
        }
    }
    Ok(definitions)
}

/// The ends of the names of a rule's views. It has none where a match needs an argument.
fn view_suffixes(declaration: &Declaration, interface: &Interface) -> Vec<String> {
    let outline::Content::Rule { body, .. } = &declaration.content else { return Vec::new() };
    if interface.match_needs_input {
        return Vec::new();
    }
    let nacs = (1..=body.forbidden.len()).map(|number| format!("_nac{number}"));
    let single = (body.forbidden.len() == 1).then_some("_nac");
    ["", "_lhs"].into_iter().chain(single).map(str::to_owned).chain(nacs).collect()
}

struct Namer<'a> {
    graph: &'a dyn Graph,
    names: Names,
    /// The views of the definitions that are named so far.
    relations: rustc_hash::FxHashSet<String>,
}

impl Namer<'_> {
    fn unit(&mut self, unit: &Unit, suffixes: &[String]) -> Name {
        let kind = if unit.is_rule { "rule" } else { "unit" };
        let base =
            if unit.name.is_empty() { kind.to_owned() } else { format!("{}_{kind}", unit.name) };
        self.claim(Some(&unit.name), &base, suffixes)
    }

    fn helper(&mut self, unit: &Unit, end: &str) -> Name {
        self.claim(None, &format!("{}_{end}", unit.name), &[String::new()])
    }

    fn claim(&mut self, own: Option<&str>, base: &str, suffixes: &[String]) -> Name {
        let views =
            |name: &Name| Vec::from_iter(suffixes.iter().map(|it| derived_name(&name.folded, it)));
        let is_invariant = |name: &Name| {
            matches!(self.graph.kind_of(name), Some(Kind::Constraint | Kind::Trigger))
        };
        let mut is_free = |name: &Name| {
            let is_taken =
                |it: &String| self.relations.contains(it) || self.graph.has_relation(it, name);
            !is_invariant(name)
                && !is_invariant(&Name::unquoted(&name.spelled))
                && !views(name).iter().any(is_taken)
        };
        let kept = own.and_then(|it| self.names.keep_if(it, &mut is_free));
        let name = kept.unwrap_or_else(|| self.names.invent_if(base, &mut is_free));
        self.relations.extend(views(&name));
        name
    }
}
