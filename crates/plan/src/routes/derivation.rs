//! Gives each variable of a rule its station, from the match outwards, and notes the changes that
//! start there.

use gt_core::{
    Atom, AttrId, End, Expr, Metamodel, Part, Parts, Predicates, Query, Rule, TypeId, VarId,
};

use super::calls::Instances;
use super::equations::Term;
use super::{ANYWHERE, Aim, Cause, Probe, Routes, Start, Starts, Station, StationId};
use crate::Sense;
use crate::reads::{Read, reads};

/// A part of the precondition gets routes to no more of its variables than this.
const MOST_CHOICES: usize = 3;

pub(super) struct Derivation<'a> {
    pub metamodel: &'a Metamodel,
    pub predicates: &'a Predicates,
    pub holds_key: &'a dyn Fn(TypeId, End) -> bool,
    pub instances: Instances,
    /// The rule is a lone closed walk, and any match of it will do.
    pub is_any_cycle: bool,
    routes: Routes,
    starts: Starts,
}

/// The rule, or a body that it calls.
pub(super) struct Scope<'a> {
    pub rule: &'a Rule,
    /// By variable.
    ways: Vec<Option<Way>>,
    /// What the caller gives for each parameter.
    pub parameters: Vec<Option<Term>>,
    /// The outputs that the caller compares with something.
    pub equated: Vec<(&'a Expr, Term)>,
}

/// How a variable's elements get to the match.
#[derive(Clone)]
pub(super) struct Way {
    pub station: StationId,
    pub distance: Distance,
    /// An edge of this type may be gone, so the end that its touch names goes to this station instead.
    pub ends: Vec<(TypeId, End, StationId)>,
}

/// Of two ways to the match, the lesser is taken.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Distance {
    /// It leads to another variable than the chosen one.
    pub is_detour: bool,
    pub links: usize,
}

impl Way {
    pub fn new(station: StationId, is_detour: bool) -> Self {
        Self { station, distance: Distance { is_detour, links: 0 }, ends: Vec::new() }
    }

    fn none() -> Self {
        Self::new(ANYWHERE, true)
    }

    /// That of a variable whose station leads to this one's.
    pub fn from(&self, station: StationId) -> Self {
        let distance = Distance { links: self.distance.links + 1, ..self.distance };
        Self { station, distance, ends: Vec::new() }
    }
}

impl<'a> Scope<'a> {
    pub fn new(rule: &'a Rule) -> Self {
        let ways = vec![None; rule.variables.len()];
        Self { rule, ways, parameters: Vec::new(), equated: Vec::new() }
    }

    pub fn way(&self, variable: VarId) -> Option<&Way> {
        self.ways[variable.index()].as_ref()
    }

    pub fn station(&self, variable: VarId) -> StationId {
        self.way(variable).map_or(ANYWHERE, |way| way.station)
    }

    /// A variable keeps the first way that it gets.
    pub fn offer(&mut self, variable: VarId, way: Way) {
        self.ways[variable.index()].get_or_insert(way);
    }

    /// The position of the variable that is nearest to the match, and its way.
    pub fn nearest(&self, variables: &[VarId]) -> Option<(usize, Way)> {
        let ways = variables.iter().enumerate().filter_map(|(at, &it)| Some((at, self.way(it)?)));
        ways.min_by_key(|(_, way)| way.distance).map(|(at, way)| (at, way.clone()))
    }
}

impl Routes {
    /// `holds_key` says whether an edge's columns for this end hold the very key of the element there.
    pub fn new(
        metamodel: &Metamodel,
        rule: &Rule,
        aim: Aim,
        holds_key: &dyn Fn(TypeId, End) -> bool,
    ) -> Self {
        let routes =
            Self { aim, stations: vec![Station::default()], probes: vec![], parts: vec![] };
        let (predicates, instances) = (&*rule.predicates, Instances::default());
        let (is_any_cycle, starts) =
            (aim == Aim::FirstMatch && is_lone_cycle(metamodel, rule), Vec::new());
        let mut derivation = Derivation {
            metamodel,
            predicates,
            holds_key,
            instances,
            is_any_cycle,
            routes,
            starts,
        };
        let is_local = rule.query.limit().is_none();
        let goals = rule
            .query
            .variables()
            .filter(|&it| is_local && (aim != Aim::ChangesByOwnVariables || !rule[it].is_hidden));
        let goals = Vec::from_iter(goals.map(|it| (it, derivation.goal(it))));
        // A watch has no order.
        let atoms =
            rule.query.atoms.iter().filter(|it| !(is_local && matches!(it, Atom::Order(_))));
        let parts = atoms.map(Part::Atom).chain(rule.scalar_outputs().map(Part::Expr));
        let mut plain = Vec::new();
        for part in parts {
            let choices = derivation.choices(rule, part);
            if !is_local || choices.len() < 2 {
                plain.push(part);
                continue;
            }
            let starts = |it| derivation.starts_of(rule, &[part], &goals, Some(it));
            let choices = choices.into_iter().map(starts).collect();
            derivation.routes.parts.push(choices);
        }
        let starts = derivation.starts_of(rule, &plain, &goals, None);
        derivation.routes.parts.push(vec![starts]);
        derivation.routes.find_destinations();
        derivation.routes
    }
}

impl<'a> Derivation<'a> {
    /// The variables of the match that a walk or a call in this part may lead to. The first is
    /// taken where there is no choice.
    fn choices(&self, rule: &Rule, part: Part) -> Vec<VarId> {
        let mut choices = Vec::new();
        if Parts::of([part]).any(|it| matches!(it, Part::Atom(Atom::Walk(_) | Atom::Call(_)))) {
            let links = Parts::of([part]).flat_map(|it| match it {
                Part::Atom(atom) => linked_variables(atom),
                Part::Query(_) | Part::Expr(_) | Part::Effect(_) => Vec::new(),
            });
            for variable in links.filter(|&it| rule.query.variables().any(|own| own == it)) {
                choices.extend((!choices.contains(&variable)).then_some(variable));
            }
        }
        // In a tree, each node below a changed edge has few matches, and all of them change.
        if matches!(part, Part::Atom(Atom::Walk(walk)) if self.has_one_step_from(walk, End::Target))
        {
            choices.reverse();
        }
        choices.truncate(MOST_CHOICES);
        choices
    }

    fn starts_of(
        &mut self,
        rule: &'a Rule,
        parts: &[Part<'a>],
        goals: &[(VarId, StationId)],
        chosen: Option<VarId>,
    ) -> Starts {
        self.starts = vec![Vec::new(); self.metamodel.types.len()];
        self.instances = Instances::default();
        let scope = &mut Scope::new(rule);
        for &(variable, station) in goals {
            scope.offer(variable, Way::new(station, chosen.is_some_and(|it| it != variable)));
        }
        let atoms =
            parts.iter().filter_map(|it| if let Part::Atom(it) = it { Some(*it) } else { None });
        self.atoms(scope, &rule.query, &Vec::from_iter(atoms), Sense::Gain);
        for part in parts {
            if let Part::Expr(output) = part {
                self.expression(scope, output, Sense::Either);
            }
        }
        std::mem::take(&mut self.starts)
    }

    /// `sense` is what a new match of the query can do to the rule's.
    pub fn query(&mut self, scope: &mut Scope<'a>, query: &'a Query, sense: Sense) {
        self.atoms(scope, query, &Vec::from_iter(&query.atoms), sense);
    }

    fn atoms(&mut self, scope: &mut Scope<'a>, query: &'a Query, atoms: &[&'a Atom], sense: Sense) {
        let sense = sense.within(query);
        self.spread(scope, query, atoms);
        for atom in atoms {
            match atom {
                Atom::Element(variable) => {
                    self.start(scope, *variable, &Cause::Row(sense));
                    if query.edge_of(*variable).is_none() {
                        self.unnamed_ends(&scope.rule[*variable].types, scope.station(*variable));
                    }
                }
                Atom::Walk(walk) => {
                    self.start(scope, walk.edge, &Cause::Row(sense));
                    walk.conditions.iter().for_each(|it| self.expression(scope, it, sense));
                }
                Atom::Test(test) => self.expression(scope, test, sense),
                Atom::Not(inner) => self.query(scope, inner, sense.negated()),
                Atom::Call(call) => {
                    call.parameters.iter().for_each(|it| self.expression(scope, it, Sense::Either));
                }
                Atom::Order(order) => {
                    order.expressions().for_each(|it| self.expression(scope, it, Sense::Either));
                }
                Atom::Value(_) | Atom::Outer(_) | Atom::Edge(_) | Atom::Distinct(_) => {}
            }
        }
    }

    /// Gives a way to each variable of the query. Edges, walks and calls come before equal values,
    /// which tend to lead to more.
    fn spread(&mut self, scope: &mut Scope<'a>, query: &'a Query, atoms: &[&'a Atom]) {
        let is_link = |it: &&Atom| matches!(it, Atom::Call(_)) || !linked_variables(it).is_empty();
        let mut links = Vec::from_iter(atoms.iter().copied().filter(is_link));
        loop {
            gt_core::checkpoint();
            let distance = |(at, link): (usize, &&Atom)| {
                Some((scope.nearest(&linked_variables(link))?.1.distance, at))
            };
            let mut next = links.iter().enumerate().filter_map(distance).min().map(|it| it.1);
            if next.is_none() && self.join_by_values(scope, query) {
                continue;
            }
            let has_term =
                |it: &&Atom| matches!(it, Atom::Call(it) if self.has_term(scope, query, it));
            next = next.or_else(|| links.iter().position(has_term));
            let Some(next) = next else { break };
            self.link(scope, query, links.remove(next));
        }
        query.variables().for_each(|it| scope.offer(it, Way::none()));
        links.into_iter().for_each(|link| self.link(scope, query, link));
    }

    fn link(&mut self, scope: &mut Scope<'a>, query: &'a Query, link: &'a Atom) {
        if let Atom::Edge(edge) = link {
            self.edge(scope, query, edge);
        } else if let Atom::Walk(walk) = link {
            self.walk(scope, walk);
        } else if let Atom::Call(call) = link {
            self.call(scope, query, call);
        } else if let Some((_, near)) = scope.nearest(&linked_variables(link)) {
            linked_variables(link)
                .into_iter()
                .for_each(|it| scope.offer(it, near.from(near.station)));
        }
    }

    pub fn expression(&mut self, scope: &mut Scope<'a>, expr: &'a Expr, sense: Sense) {
        reads(expr, sense, &mut |read| match read {
            Read::Attribute(variable, it) => self.start(scope, variable, &Cause::Set(it)),
            Read::Type(variable) => self.start(scope, variable, &Cause::Row(Sense::Either)),
            // A row whose key changes goes, and another comes.
            Read::Key(_) => {}
            Read::Matches(query, sense) => self.query(scope, query, sense),
        });
    }

    fn start(&mut self, scope: &Scope, variable: VarId, cause: &Cause) {
        let (metamodel, way) =
            (self.metamodel, scope.way(variable).cloned().unwrap_or_else(Way::none));
        for &exact in scope.rule[variable].types.iter().flat_map(|&ty| &metamodel[ty].descendants) {
            let ends = way.ends.iter().filter(|(ty, ..)| metamodel.is_subtype(exact, *ty));
            let mut places = Vec::from_iter(ends.map(|&(ty, end, next)| {
                if (self.holds_key)(ty, end) { (Some(end), next) } else { (None, way.station) }
            }));
            places.extend(places.is_empty().then_some((None, way.station)));
            for (end, station) in places {
                self.add_start(exact, Start { cause: cause.clone(), end, station });
            }
        }
    }

    /// Any row of this adopted type that comes or goes is put at the station.
    pub fn start_rows(&mut self, ty: TypeId, station: StationId) {
        self.add_start(ty, Start { cause: Cause::Row(Sense::Either), end: None, station });
    }

    /// The values that a changed row of the type has held are put at the station.
    pub fn start_values(&mut self, ty: TypeId, attributes: &[AttrId], station: StationId) {
        let cause = Cause::Held(ty, attributes.to_vec());
        self.add_start(ty, Start { cause, end: None, station });
    }

    fn add_start(&mut self, exact: TypeId, start: Start) {
        let known = &mut self.starts[exact.index()];
        if !known.contains(&start) {
            known.push(start);
        }
    }

    fn goal(&mut self, variable: VarId) -> StationId {
        let station = self.station();
        self.routes.stations[station].variable = Some(variable);
        station
    }

    pub fn station(&mut self) -> StationId {
        self.routes.stations.push(Station::default());
        self.routes.stations.len() - 1
    }

    pub fn leg(&mut self, from: StationId, probe: Option<Probe>, to: StationId) {
        let probes = &mut self.routes.probes;
        let probe = probe.map(|probe| {
            probes.iter().position(|it| *it == probe).unwrap_or_else(|| {
                probes.push(probe);
                probes.len() - 1
            })
        });
        let legs = &mut self.routes.stations[from].legs;
        if !legs.contains(&(probe, to)) {
            legs.push((probe, to));
        }
    }
}

/// Whether each node on a closed walk that matches is a match itself.
fn is_lone_cycle(metamodel: &Metamodel, rule: &Rule) -> bool {
    let [Atom::Element(node), Atom::Walk(walk)] = &rule.query.atoms[..] else { return false };
    let mut passed = walk.readings.iter().flat_map(|it| metamodel.end_types(it.ty));
    walk.needs().is_empty() && passed.all(|ty| metamodel.is_among(ty, &rule[*node].types))
}

/// The variables between which a route can pass by way of this atom.
fn linked_variables(atom: &Atom) -> Vec<VarId> {
    match atom {
        Atom::Edge(edge) => vec![edge.ends[0], edge.ends[1], edge.variable],
        Atom::Walk(walk) => walk.ends.into(),
        Atom::Call(call) => super::calls::open_arguments(call).map(|it| it.1).collect(),
        Atom::Test(Expr::Same(a, b)) => vec![*a, *b],
        Atom::Element(_)
        | Atom::Value(_)
        | Atom::Outer(_)
        | Atom::Distinct(_)
        | Atom::Test(_)
        | Atom::Not(_)
        | Atom::Order(_) => Vec::new(),
    }
}
