//! Graphs whose adopted tables change.

use gt_core::Result;

use super::home;
use crate::define;
use crate::pg::{self, Call, Field};

pub fn suspend(call: &Call) -> Result<Field> {
    pg::require_writable(c"gt_suspend()");
    define::suspend(&home(call, 0)?).map(|()| Field::Void)
}

pub fn resume(call: &Call) -> Result<Field> {
    pg::require_writable(c"gt_resume()");
    define::resume(&home(call, 0)?).map(|()| Field::Void)
}

pub fn check(call: &Call) -> Result<Field> {
    let (problems, rows) = (define::check(&home(call, 0)?)?, call.rows());
    for it in problems {
        rows.push(&[it.name, it.problem, it.cure].map(Field::Text))?;
    }
    Ok(Field::Null)
}

pub fn trigger(call: &Call) -> Result<Field> {
    define::follow_rename(|| call.renaming()).map(|()| Field::Void)
}
