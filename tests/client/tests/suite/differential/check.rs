//! Puts a case's probes to the server, inside one transaction that is rolled back.

mod claims;

use std::collections::BTreeMap;

use gt_tests::{Connection, DbError, describe};
use serde_json::Value as Json;

use super::ast::{Case, Metamodel, TypeId, Value};
use super::graph::{Element, Graph, Key};
use super::print;
use super::probe::{Outcome, Probe};

/// The calls under a forced memory engine, in cases where it may decline: those with adopted tables.
#[derive(Debug, Default)]
pub struct MemoryCalls {
    pub made: usize,
    pub declined: usize,
}

/// On disagreement, returns a script that shows it, with both answers in comments.
pub fn case(
    db: &Connection,
    case: &Case,
    probes: &[Probe],
    memory: &mut MemoryCalls,
) -> Result<(), String> {
    let set_up = format!("BEGIN;\n{}", print::set_up(case));
    let report = |query: &str, problem: String| {
        let comments: String = problem.lines().map(|line| format!("-- {line}\n")).collect();
        format!("\n{set_up}{query}ROLLBACK;\n\n{comments}")
    };
    db.try_rows(&set_up).map_err(|error| report("", describe(&error)))?;
    let metamodel = &case.definitions.metamodel;
    expect_graph(db, case).map_err(|problem| report("", problem))?;
    let adopts = metamodel.types.iter().any(|ty| ty.storage.is_adopted());
    db.run("SAVEPOINT loaded");
    for probe in probes {
        for engine in probe.engines {
            let query = format!("SET LOCAL gt.engine = {engine};\n{};\n", probe.sql);
            let may_decline = adopts && *engine == "memory";
            memory.made += usize::from(may_decline);
            let verdict = match db.try_rows(&query) {
                Err(error) if may_decline && error.code().code() == "0A000" => {
                    println!("{}", describe(&error));
                    memory.declined += 1;
                    Ok(())
                }
                Ok(rows) => judge_rows(db, case, probe, &rows),
                Err(error) => judge_error(db, case, probe, &error),
            };
            verdict.map_err(|got| report(&query, disagreement(metamodel, probe, &got)))?;
            db.run("ROLLBACK TO loaded");
        }
    }
    db.run("ROLLBACK");
    Ok(())
}

fn judge_error(db: &Connection, case: &Case, probe: &Probe, error: &DbError) -> Result<(), String> {
    // PostgreSQL 18 gives a foreign key's RESTRICT a code of its own.
    let raised = Some(error.code().code()).filter(|&code| code != "23001").unwrap_or("23503");
    if !probe.allowed.iter().any(|o| matches!(o, Outcome::Error(code) if *code == raised)) {
        return Err(describe(error));
    }
    db.run("ROLLBACK TO loaded");
    expect_graph(db, case)
}

fn judge_rows(db: &Connection, case: &Case, probe: &Probe, rows: &[String]) -> Result<(), String> {
    let metamodel = &case.definitions.metamodel;
    let rows: Vec<Json> = rows.iter().map(|row| parse(row)).collect();
    if let [Outcome::Rows(expected)] = &probe.allowed[..] {
        let rows = multiset(&rows);
        return if rows == multiset(expected) { Ok(()) } else { Err(rows) };
    }
    let graph = stored_graph(db, metamodel)?;
    if let [row] = &rows[..]
        && probe.allowed.iter().any(|outcome| is_outcome(outcome, row.clone(), &graph))
    {
        return if graph == case.graph { Ok(()) } else { db.check_integrity() };
    }
    Err(format!("{}, leaving\n{}", multiset(&rows), print::inserts(metamodel, &graph)))
}

fn is_outcome(outcome: &Outcome, mut actual: Json, stored: &Graph) -> bool {
    let Outcome::Rewritten { row, created, graph } = outcome else { return false };
    let mut new_ids = BTreeMap::new();
    for (name, key) in created {
        match actual.as_object_mut().and_then(|object| object.remove(name)?.as_i64()) {
            Some(id) => new_ids.extend([(*key, id)]),
            None if graph.elements.contains_key(key) => return false,
            // An edge that was not made, because its end was deleted, need not have an id.
            None => {}
        }
    }
    actual == *row && graph.equals_up_to_new_ids(stored, &new_ids)
}

fn expect_graph(db: &Connection, case: &Case) -> Result<(), String> {
    let metamodel = &case.definitions.metamodel;
    match stored_graph(db, metamodel)? {
        graph if graph == case.graph => Ok(()),
        graph => Err(format!("the graph has become\n{}", print::inserts(metamodel, &graph))),
    }
}

/// Reads every type's table, and checks that each element shows in those of all its supertypes.
fn stored_graph(db: &Connection, metamodel: &Metamodel) -> Result<Graph, String> {
    let selects = (0..metamodel.types.len()).map(|ty| {
        let table = print::table(metamodel, ty);
        let select =
            format!("SELECT jsonb_build_array({ty}, to_jsonb(stored)) FROM {table} stored");
        let [_, target] = print::end_columns(metamodel, ty);
        let is_column = metamodel.storage(ty).is_column();
        if is_column { format!("{select} WHERE {target} IS NOT NULL") } else { select }
    });
    let sql = selects.collect::<Vec<_>>().join(" UNION ALL ");
    let mut listings: BTreeMap<Key, Vec<Element>> = BTreeMap::new();
    for row in db.try_rows(&sql).map_err(|error| describe(&error))? {
        let (key, element) = element(metamodel, &parse(&row)).ok_or(format!("a bad row: {row}"))?;
        listings.entry(key).or_default().push(element);
    }
    let mut graph = Graph::default();
    for (key, mut listed) in listings {
        listed.sort();
        let element = listed[listed.len() - 1].clone();
        let seen_as = |ty: TypeId| {
            let values = metamodel.attributes_of(ty).map(|id| (id, element.values[&id].clone()));
            Element { ty, ends: element.ends, values: values.collect() }
        };
        let supertypes = (0..=element.ty).filter(|&ty| metamodel.is_subtype(element.ty, ty));
        if !supertypes.map(seen_as).eq(listed.iter().cloned()) {
            return Err(format!("the tables disagree about {key:?}: {listed:?}"));
        }
        graph.elements.insert(key, element);
    }
    Ok(graph.filtered(metamodel))
}

/// Reads `[type, row]`.
fn element(metamodel: &Metamodel, listing: &Json) -> Option<(Key, Element)> {
    let (ty, row) = (listing[0].as_u64()? as TypeId, &listing[1]);
    let key = |ty, column: &str| {
        Some(Key { family: metamodel.family(ty), id: row.get(column)?.as_i64()? })
    };
    let [source, target] = print::end_columns(metamodel, ty);
    let ends = match metamodel.types[ty].edge {
        Some(edge) => Some([key(edge.ends[0], &source)?, key(edge.ends[1], &target)?]),
        None => None,
    };
    let value = |id: usize| Some((id, Value::from_json(row.get(&metamodel.attributes[id].name)?)?));
    let values = metamodel.attributes_of(ty).map(value).collect::<Option<_>>()?;
    Some((key(ty, "id")?, Element { ty, ends, values }))
}

fn parse(row: &str) -> Json {
    let parsed = serde_json::from_str(row).map(with_numeric_keys);
    parsed.unwrap_or_else(|_| Json::String(format!("not JSON: {row}")))
}

/// The oracle knows a text key by its number. No other generated text is made of digits.
fn with_numeric_keys(json: Json) -> Json {
    match json {
        Json::String(text) => text.parse::<i64>().map_or(Json::String(text), Json::from),
        Json::Array(items) => items.into_iter().map(with_numeric_keys).collect(),
        Json::Object(row) => row.into_iter().map(|(k, v)| (k, with_numeric_keys(v))).collect(),
        other => other,
    }
}

/// A text that is equal for equal multisets of rows.
fn multiset(rows: &[Json]) -> String {
    let canonical = |row: &Json| {
        let mut row = row.clone();
        row.sort_all_objects();
        row.to_string()
    };
    let mut rows: Vec<_> = rows.iter().map(canonical).collect();
    rows.sort();
    format!("[{}]", rows.join(", "))
}

fn disagreement(metamodel: &Metamodel, probe: &Probe, got: &str) -> String {
    const SHOWN: usize = 3;
    let allowed = probe.allowed.iter().take(SHOWN).map(|outcome| match outcome {
        Outcome::Error(code) => format!("error {code}"),
        Outcome::Rows(rows) => multiset(rows),
        Outcome::Rewritten { row, graph, .. } => {
            format!("{row}, leaving (new ids negative)\n{}", print::inserts(metamodel, graph))
        }
    });
    let (count, allowed) = (probe.allowed.len(), allowed.collect::<Vec<_>>().join("\nor "));
    format!("gt gave {got}\nthe oracle allows {count} outcome(s), such as {allowed}")
}
