//! Changes PostgreSQL's settings for a while, as a function's SET clause does.

use std::ffi::{CStr, c_char, c_int};

use pgrx::pg_sys;

/// The settings hold until `restore`, or an abort, closes the level that this returns.
///
/// # Safety
/// Each value is a C string, or NULL.
pub(super) unsafe fn set_for_now<'a>(
    settings: impl IntoIterator<Item = (&'a CStr, *const c_char)>,
) -> c_int {
    // SAFETY: the caller's promise.
    unsafe { set_in(pg_sys::GucContext::PGC_USERSET, settings) }
}

pub(super) fn set_as_superuser(name: &CStr, value: &CStr) -> c_int {
    // SAFETY: the value is a C string.
    unsafe { set_in(pg_sys::GucContext::PGC_SUSET, [(name, value.as_ptr())]) }
}

unsafe fn set_in<'a>(
    context: pg_sys::GucContext::Type,
    settings: impl IntoIterator<Item = (&'a CStr, *const c_char)>,
) -> c_int {
    let (source, action) = (pg_sys::GucSource::PGC_S_SESSION, pg_sys::GucAction::GUC_ACTION_SAVE);
    // SAFETY: the caller's promise.
    unsafe {
        let level = pg_sys::NewGUCNestLevel();
        for (name, value) in settings {
            pg_sys::set_config_option(
                name.as_ptr(),
                value,
                context,
                source,
                action,
                true,
                0,
                false,
            );
        }
        level
    }
}

pub(super) fn set_constants(settings: &[(&CStr, &CStr)]) -> c_int {
    // SAFETY: the values are C strings.
    unsafe { set_for_now(settings.iter().map(|(name, value)| (*name, value.as_ptr()))) }
}

pub(super) fn restore(level: c_int) {
    // SAFETY: closes a level that `set_for_now` opened.
    unsafe { pg_sys::AtEOXact_GUC(true, level) };
}

fn with_settings<T>(settings: &[(&CStr, &CStr)], work: impl FnOnce() -> T) -> T {
    let level = set_constants(settings);
    let result = work();
    restore(level);
    result
}

/// Where a policy would hide rows in `work`, PostgreSQL raises an error instead.
pub fn without_row_security<T>(work: impl FnOnce() -> T) -> T {
    with_settings(&[(c"row_security", c"off")], work)
}

/// `work` does not see what the session has set to change how code is read, or what it computes.
pub fn without_session_settings<T>(work: impl FnOnce() -> T) -> T {
    const FIXED: [(&CStr, &CStr); 3] = [
        (c"array_nulls", c"on"),
        (c"standard_conforming_strings", c"on"),
        (c"transform_null_equals", c"off"),
    ];
    const RESET: [&CStr; 16] = [
        c"bytea_output",
        c"DateStyle",
        c"default_text_search_config",
        c"extra_float_digits",
        c"gin_fuzzy_search_limit",
        c"gt.engine",
        c"gt.max_steps",
        c"gt.planner",
        c"IntervalStyle",
        c"lc_monetary",
        c"lc_numeric",
        c"lc_time",
        c"quote_all_identifiers",
        c"TimeZone",
        c"xmlbinary",
        c"xmloption",
    ];
    let fixed = FIXED.iter().map(|(name, value)| (*name, value.as_ptr()));
    // Setting one takes far longer than looking at it.
    // SAFETY: each function returns a C string, in a buffer of its own or of the setting's.
    let is_set = |name: &&CStr| unsafe {
        let value = pg_sys::GetConfigOption(name.as_ptr(), false, false);
        CStr::from_ptr(value) != CStr::from_ptr(pg_sys::GetConfigOptionResetString(name.as_ptr()))
    };
    let reset = RESET.into_iter().filter(is_set).map(|name| (name, std::ptr::null()));
    // SAFETY: the values are C strings, or NULL, which resets a setting.
    let level = unsafe { set_for_now(fixed.chain(reset)) };
    let result = work();
    restore(level);
    result
}

/// Queries that are planned in `work` join by looking rows up, and not by reading a table whole.
pub(super) fn with_nested_loops<T>(work: impl FnOnce() -> T) -> T {
    with_settings(&[(c"enable_hashjoin", c"off"), (c"enable_mergejoin", c"off")], work)
}

const EXACT_FLOATS: (&CStr, &CStr) = (c"extra_float_digits", c"3");

/// Floats that `work` prints keep all their digits.
pub fn with_exact_floats<T>(work: impl FnOnce() -> T) -> T {
    with_settings(&[EXACT_FLOATS], work)
}

/// Values that `work` prints are read back unchanged under any session's settings, as a dump's are.
pub fn with_exact_output<T>(work: impl FnOnce() -> T) -> T {
    let times = [(c"DateStyle", c"ISO"), (c"IntervalStyle", c"postgres"), (c"TimeZone", c"UTC")];
    with_settings(&[&[EXACT_FLOATS, (c"bytea_output", c"hex")], &times[..]].concat(), work)
}

/// Text that `work` reads as values gives the same values in every session, but for its time zone.
pub fn with_fixed_input<T>(is_day_first: bool, work: impl FnOnce() -> T) -> T {
    let dates = (c"DateStyle", if is_day_first { c"ISO, DMY" } else { c"ISO, MDY" });
    with_settings(&[dates, (c"IntervalStyle", c"postgres"), (c"array_nulls", c"on")], work)
}
