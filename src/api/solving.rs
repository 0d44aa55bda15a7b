//! `gt_rows`, which gt's own queries and views call.

use gt_core::{Error, Result, SqlState};

use crate::graph::Home;
use crate::pg::{self, Call, Field, Oid};
use crate::query::Solving;

/// The graph's schema, the pattern and the roles.
type Subject = (Oid, String, String);

pub fn rows(call: &Call) -> Result<Field> {
    let subject: Subject =
        (call.schema_of_relation(0, "graph")?, call.text(1, "pattern")?, call.text(2, "roles")?);
    let start = || {
        let not_a_graph = || {
            Error::new(
                SqlState::INVALID_SCHEMA_NAME,
                "argument \"graph\" is not the table gt_graph of a graph",
            )
        };
        Solving::new(&Home::at(subject.0)?.ok_or_else(not_a_graph)?, &subject.1, &subject.2)
    };
    let answer = |earlier: Option<(Subject, Solving)>| {
        let mut solving = earlier.filter(|it| it.0 == subject).map_or_else(start, |it| Ok(it.1))?;
        let (key, types) =
            (call.record(3, "arguments", solving.key_types())?, solving.result_types().to_vec());
        let mut records = call.records(&types)?;
        solving.answer(&key, &mut |row| records.push(row))?;
        Ok((subject.clone(), solving))
    };
    pg::with_callers_snapshot(|| call.with_retained(answer)).map(|()| Field::Null)
}
