//! Constraints and triggers from `templates.txt`, on the sparse graphs that test the watches.

mod changes;
mod stored;

use std::collections::BTreeSet;

use fastrand::Rng;
use gt_tests::{Connection, literal};

use super::super::super::claims::{
    self, CLAIMS, Claim, Demand, Play, Session, State, Subject, Violation, Wish,
};
use super::super::super::generate::Change;
use super::super::ast::{Definition, Value};
use super::super::generate::Generator;
use super::super::graph::{Graph, Storage, pick};
use super::super::oracle::{Bindings, Oracle};
use super::super::parse;
use super::{ADOPTED, ADOPTED_E, Case, Layout, OWN, OWN_E};

const TEMPLATES: &str = include_str!("templates.txt");
const WITH_EFFECT: &str = "an effect";
const CHANGES: [&str; 5] =
    ["a rule in sql", "a rule in memory", "Insert", "UpdateAttribute", "Delete"];
const EVENTS: [&str; 3] = [
    "a violation that is undone",
    "a violation that is mended before the check",
    "a refusal of what was once tolerated",
];
/// Of a template, in search of a claim that is as wished.
const DRAWS: usize = 12;

/// Rules need keys for new rows.
const DEFAULT_KEYS: &str = "CREATE SEQUENCE app.ids START 100;
ALTER TABLE app.n ALTER id SET DEFAULT nextval('app.ids');
ALTER TABLE app.e ALTER id SET DEFAULT nextval('app.ids');
ALTER TABLE app.f ALTER id SET DEFAULT nextval('app.ids');
ALTER TABLE app.u ALTER id SET DEFAULT nextval('app.ids')";
/// A commit needs the deferred foreign keys to hold.
const TIDY_ADOPTED: &str = "UPDATE app.n SET j = NULL WHERE j NOT IN (SELECT code FROM app.n);
DELETE FROM app.f WHERE NOT ARRAY[src, trg] <@ ARRAY(SELECT code FROM app.n)";

#[test]
fn constraints_refuse_just_the_new_violations() {
    let features =
        features().into_iter().filter(|&it| it != WITH_EFFECT).chain(CHANGES).chain(EVENTS);
    claims::test_constraints(load, 20, &Vec::from_iter(features));
}

#[test]
fn triggers_leave_no_match() {
    claims::test_triggers(load, 10, &[&["Mend"][..], &CHANGES].concat());
}

fn features() -> Vec<&'static str> {
    TEMPLATES.lines().filter_map(|line| line.strip_prefix("== ")).collect()
}

/// Those of a feature, with their phrases written out.
fn templates(feature: &str) -> Vec<String> {
    let phrases = TEMPLATES.lines().filter_map(|line| line.strip_prefix("= ")?.split_once(':'));
    let mut text = TEMPLATES.split_once(&format!("== {feature}\n")).expect(feature).1.to_owned();
    for (name, forms) in phrases {
        text = text.replace(&format!("&{name}"), &format!("$({forms})"));
    }
    text.lines().take_while(|it| !it.is_empty() && !it.starts_with("==")).map(Into::into).collect()
}

fn claim(feature: &str, text: &str) -> Claim {
    let mut parts = text.split(" :: ");
    let mut claim = Claim {
        paths: parts.next().expect("paths").into(),
        condition: None,
        demands: Vec::new(),
        anchor: ("a".into(), "N".into()),
        effect: None,
        features: vec![feature.into()],
    };
    for (keyword, rest) in parts.map(|part| part.split_once(' ').expect(text)) {
        match keyword {
            "where" => claim.condition = Some(rest.into()),
            "require" => claim.demands.push(Demand::Require(rest.into())),
            "forbid" => claim.demands.push(Demand::Forbid(rest.into())),
            "check" => claim.demands.push(Demand::Check(rest.into())),
            "then" => claim.effect = Some(rest.into()),
            _ => panic!("{keyword} in {text}"),
        }
    }
    claim
}

fn store_first_graph(session: &mut Session, case: &mut Case) -> Result<(), String> {
    let marks = (0..CLAIMS).map(|number| format!(", mark{number} boolean not null default false"));
    let tables = match case.layout {
        Layout::Own => OWN.to_owned(),
        Layout::Adopted => format!("{ADOPTED} {DEFAULT_KEYS}; SELECT gt_define('{ADOPTED_E}')"),
        Layout::Mixed => format!("{ADOPTED} {DEFAULT_KEYS}; SELECT gt_define('{OWN_E}')"),
    };
    let attributes = "v int, w int";
    session
        .run(&tables.replace(attributes, &format!("{attributes}{}", String::from_iter(marks))))?;
    let rows = case.first_rows().into_iter().map(|statement| {
        format!("BEGIN {statement}; EXCEPTION WHEN integrity_constraint_violation THEN END;\n")
    });
    let tidy = if case.layout == Layout::Own { "" } else { TIDY_ADOPTED };
    session.run(&format!("DO $$BEGIN\n{}END$$; {tidy}", String::from_iter(rows)))
}

fn load(session: &mut Session, seed: u64, wish: Wish, play: Play) -> Result<(), String> {
    let layout = [Layout::Own, Layout::Adopted, Layout::Mixed][seed as usize % 3];
    let mut case =
        Case { db: session.db, rng: Rng::with_seed(!seed), layout, script: String::new() };
    store_first_graph(session, &mut case)?;
    let graph = stored::graph(session.db, &case)?;

    let (rng, choices) = (&mut case.rng.fork(), &mut case.rng.fork());
    let storage = if layout == Layout::Own { Storage::Own } else { Storage::IntKeys };
    let mut generator = Generator::new(rng, storage);
    let sources = Vec::from_iter(generator.sources().into_iter().map(|source| source.text));
    session.run(&format!("SELECT count(*) FROM gt_define({})", literal(&sources.join("\n"))))?;
    let parsed = sources.iter().enumerate().flat_map(|(i, text)| parse::definitions(text, i));
    let callees = Vec::from_iter(parsed);

    let oracle = Oracle::new(&graph, &callees);
    let (cycles, mut others): (Vec<_>, Vec<_>) =
        features().into_iter().partition(|it| it.contains("cycle"));
    others.retain(|&it| it != WITH_EFFECT);
    // A case has one sort, since so many changes close a cycle that it would hide the others.
    // Seeds take the features in turn.
    let features = if seed % 5 < 3 { cycles } else { others };
    let features = Vec::from_iter(
        features.iter().cycle().skip(seed as usize * CLAIMS % features.len()).take(CLAIMS),
    );
    let claims = (0..CLAIMS).map(|number| {
        // Two effects could undo each other for ever.
        let has_effect = wish == Wish::ForTriggers && number == CLAIMS - 1;
        let feature = if has_effect { WITH_EFFECT } else { features[number] };
        let template = pick(choices, &templates(feature));
        let mut draw = || claim(feature, &generator.expand(&template));
        let is_wished = |it: &Claim| violations(&oracle, it).is_empty() == (wish == Wish::Holding);
        (1..DRAWS).map(|_| draw()).find(is_wished).unwrap_or_else(draw)
    });
    let claims = claims.collect();
    let state = State::default();
    play(session, &mut Sparse { case, callees, claims, graph, state, culprit: None })
}

fn violations(oracle: &Oracle, claim: &Claim) -> BTreeSet<Violation> {
    let source = format!("pattern claim {{ {} }}", claim.precondition(None));
    let matches = oracle.matches(&parse::definitions(&source, usize::MAX)[0], &Bindings::new());
    let shown = |(name, value): (String, Value)| (name, format!("{value:?}"));
    matches.into_iter().map(|found| found.bindings.into_iter().map(shown).collect()).collect()
}

struct Sparse<'a> {
    /// It draws the plain changes.
    case: Case<'a>,
    callees: Vec<Definition>,
    claims: Vec<Claim>,
    /// As last observed.
    graph: Graph,
    state: State,
    /// A node at which a claim has just become violated.
    culprit: Option<i64>,
}

impl Subject for Sparse<'_> {
    fn claims(&self) -> &[Claim] {
        &self.claims
    }

    fn change(&mut self) -> Change {
        changes::change(&mut self.case, &self.graph, self.culprit.take())
    }

    fn observe(&mut self, db: &Connection) -> Result<State, String> {
        let graph = stored::graph(db, &self.case)?;
        if graph.elements == self.graph.elements && !self.state.violations.is_empty() {
            return Ok(self.state.clone());
        }
        let (oracle, elements) = (Oracle::new(&graph, &self.callees), || graph.elements.iter());
        let marked = (0..CLAIMS).map(|number| {
            let (mark, set) = (format!("mark{number}"), Value::Bool(true));
            let marked = elements().filter(|(_, it)| it.values.get(&mark) == Some(&set));
            marked.map(|(id, _)| format!("{:?}", Value::Element(*id))).collect()
        });
        let listed = elements().map(|(id, it)| (id, it.ty, it.ends, &it.values));
        let state = State {
            contents: format!("{:?}", Vec::from_iter(listed)),
            size: graph.elements.len(),
            violations: self.claims.iter().map(|claim| violations(&oracle, claim)).collect(),
            marked: marked.collect(),
        };
        let pairs = state.violations.iter().zip(&self.state.violations);
        let new = pairs.flat_map(|(now, before)| now.difference(before)).next();
        let is_anchor =
            |id: &i64| new.is_some_and(|it| it["a"] == format!("{:?}", Value::Element(*id)));
        self.culprit = graph.ids("N").into_iter().find(is_anchor);
        (self.graph, self.state) = (graph, state);
        Ok(self.state.clone())
    }
}
