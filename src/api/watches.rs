//! Watching rules and patterns.

use gt_lang::Result;

use super::home;
use crate::pg::{self, Call, Field};
use crate::watch;

pub fn watch(call: &Call) -> Result<Field> {
    pg::require_writable(c"gt_watch()");
    watch::set_watched(&home(call, 1)?, &call.text(0, "name")?, true).map(|()| Field::Void)
}

pub fn unwatch(call: &Call) -> Result<Field> {
    pg::require_writable(c"gt_unwatch()");
    watch::set_watched(&home(call, 1)?, &call.text(0, "name")?, false).map(|()| Field::Void)
}

pub fn trigger(call: &Call) -> Result<Field> {
    watch::on_firing(&call.firing()?).map(|()| Field::Void)
}
