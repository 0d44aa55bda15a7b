//! Watching rules and patterns.

use gt_core::{Error, Result, SqlState};

use super::home;
use crate::graph::Timing;
use crate::pg::{self, Call, Field};
use crate::watch::Status;
use crate::{define, watch};

pub fn watch(call: &Call) -> Result<Field> {
    pg::require_writable(c"gt_watch()");
    let timing = call.optional_text(2).as_deref().map(timing).transpose()?;
    define::set_watched(&home(call, 1)?, &call.text(0, "name")?, true, timing).map(|()| Field::Void)
}

fn timing(text: &str) -> Result<Timing> {
    Timing::ALL.into_iter().find(|it| it.as_str().eq_ignore_ascii_case(text)).ok_or_else(|| {
        Error::new(SqlState::INVALID_PARAMETER_VALUE, format!("there is no timing \"{text}\""))
            .with_hint("The timings are statement, commit and manual.")
    })
}

pub fn unwatch(call: &Call) -> Result<Field> {
    pg::require_writable(c"gt_unwatch()");
    define::set_watched(&home(call, 1)?, &call.text(0, "name")?, false, None).map(|()| Field::Void)
}

pub fn refresh(call: &Call) -> Result<Field> {
    pg::require_writable(c"gt_refresh()");
    watch::refresh_now(&home(call, 0)?).map(|()| Field::Void)
}

pub fn list(call: &Call) -> Result<Field> {
    let (statuses, rows) = (define::list_watches(&home(call, 0)?)?, call.rows());
    for Status { name, timing, is_pending, problem } in statuses {
        let [table, ..] = watch::relation_names(&name);
        rows.push(&[
            Field::Text(name.spelled),
            Field::Text(table),
            Field::Text(timing.as_str().to_owned()),
            Field::Boolean(is_pending),
            problem.map_or(Field::Null, |it| Field::Text(it.message.clone())),
        ])?;
    }
    Ok(Field::Null)
}

pub fn trigger(call: &Call) -> Result<Field> {
    watch::on_firing(&call.firing()?).map(|()| Field::Void)
}

pub fn partition_trigger(call: &Call) -> Result<Field> {
    match call.is_before_command()? {
        true => watch::before_partitioning(call.partitionings()?),
        false => watch::after_partitioning(call.partitionings()?),
    }
    .map(|()| Field::Void)
}
