//! The claims as triggers: after each commit, the oracle finds no match of their rules.
//!
//! One rule marks a node at which the claim is violated, and another clears the mark of any other
//! node. So a step too many shows as well as a step too few.

use std::collections::BTreeSet;

use gt_tests::describe;

use super::session::{expect_ordinary, is_of_a_table};
use super::{Claim, Coverage, Session, State, Subject, TRANSACTIONS, feature};

/// Each must occur, whatever the subject.
pub const EVENTS: [&str; 3] = ["Mark", "Clear", "a step in gt_refresh"];

fn source(number: usize, claim: &Claim) -> String {
    let found = claim.precondition(None);
    if let Some(effect) = &claim.effect {
        return format!(
            "rule Mend{number} {{ {found} {effect} }} trigger Upkeep{number} {{ Mend{number} }}\n"
        );
    }
    let (x, ty) = &claim.anchor;
    let unmarked = claim.precondition(Some(format!("not {x}.mark{number}")));
    format!(
        "pattern Found{number} {{ {found} }}
rule Mark{number} {{ {unmarked} set {x}.mark{number} = true }}
rule Clear{number} {{
  match ({x}:{ty}) where {x}.mark{number} forbid Found{number}({x}: {x}) set {x}.mark{number} = false }}
trigger Upkeep{number} {{ Mark{number} | Clear{number} }}\n"
    )
}

/// The rules that have a match, each with the number of its claim and the nodes that it matches.
fn matches(claims: &[Claim], state: &State) -> Vec<(&'static str, usize, BTreeSet<String>)> {
    let mut found = Vec::new();
    for (number, claim) in claims.iter().enumerate() {
        let anchors = state.violations[number].iter().map(|it| it[&claim.anchor.0].clone());
        let (anchors, marked) = (BTreeSet::from_iter(anchors), &state.marked[number]);
        if claim.effect.is_some() {
            found.push(("Mend", number, anchors));
        } else {
            found.extend([
                ("Mark", number, &anchors - marked),
                ("Clear", number, marked - &anchors),
            ]);
        }
    }
    found.retain(|(.., nodes)| !nodes.is_empty());
    found
}

/// Reads the graph, in which the triggers must have nothing left to do.
fn settled(session: &Session, subject: &mut dyn Subject) -> Result<State, String> {
    let state = subject.observe(session.db)?;
    let left = matches(subject.claims(), &state);
    if left.is_empty() { Ok(state) } else { Err(format!("these matches are left: {left:?}")) }
}

pub fn play(
    session: &mut Session,
    subject: &mut dyn Subject,
    coverage: &mut Coverage,
) -> Result<(), String> {
    let sources = subject.claims().iter().enumerate().map(|(number, claim)| source(number, claim));
    session.define(&String::from_iter(sources)).map_err(|error| describe(&error))?;
    let mut state = settled(session, subject)?;
    let first_size = state.size;
    for _ in 0..TRANSACTIONS {
        session.begin()?;
        let mut causes = Vec::new();
        for _ in 0..session.number_of_changes() {
            if state.is_fit(first_size) {
                causes.extend(change(session, subject, &mut state)?);
            }
        }
        let due = matches(subject.claims(), &state);
        let commits = state.is_fit(first_size) && session.chance(85);
        let has_run = match session.attempt(if commits { "COMMIT" } else { "SELECT gt_refresh()" })
        {
            Ok(_) => true,
            Err(error) if is_of_a_table(&error) => false,
            Err(error) => return Err(describe(&error)),
        };
        if has_run {
            if settled(session, subject)? != state && due.is_empty() {
                return Err("the graph has changed, though no rule had a match".into());
            }
            coverage.note("a step in gt_refresh", !commits && !due.is_empty());
            for (rule, number, _) in due {
                coverage.note(rule, true);
                let features = subject.claims()[number].features.iter().chain(&causes);
                features.for_each(|feature| coverage.note(feature, true));
            }
        }
        if !commits {
            session.run("ROLLBACK")?;
        }
        state = settled(session, subject)?;
    }
    session.db.check_integrity()
}

/// Returns what the change counts as, if it has lasted and has made or ended a violation.
fn change(
    session: &mut Session,
    subject: &mut dyn Subject,
    state: &mut State,
) -> Result<Option<String>, String> {
    let change = subject.change();
    session.prepare(&change)?;
    let outcome = session.attempt(&change.sql);
    if let Err(error) = &outcome {
        expect_ordinary(&change, error)?;
    }
    let is_kept = outcome.is_ok() && !session.chance(8);
    session.run(if is_kept { "RELEASE step" } else { "ROLLBACK TO step" })?;
    let before = std::mem::replace(state, subject.observe(session.db)?);
    Ok((before.violations != state.violations).then(|| feature(&change)))
}
