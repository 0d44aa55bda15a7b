//! Watching rules and patterns.

use gt_core::Result;

use super::home;
use crate::pg::{self, Call, Field};
use crate::{define, watch};

pub fn watch(call: &Call) -> Result<Field> {
    pg::require_writable(c"gt_watch()");
    define::set_watched(&home(call, 1)?, &call.text(0, "name")?, true).map(|()| Field::Void)
}

pub fn unwatch(call: &Call) -> Result<Field> {
    pg::require_writable(c"gt_unwatch()");
    define::set_watched(&home(call, 1)?, &call.text(0, "name")?, false).map(|()| Field::Void)
}

pub fn trigger(call: &Call) -> Result<Field> {
    watch::on_firing(&call.firing()?).map(|()| Field::Void)
}

pub fn refresh(call: &Call) -> Result<Field> {
    pg::require_writable(c"gt_refresh()");
    home(call, 0).map(|_| Field::Void)
}

pub fn list(call: &Call) -> Result<Field> {
    home(call, 0)?;
    call.rows();
    Ok(Field::Null)
}
