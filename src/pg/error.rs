//! Errors across the boundary between PostgreSQL and Rust.
//!
//! pgrx turns an error into a panic that has lost its constraint, table and context. So each call
//! hangs a callback on PostgreSQL's error context stack, which sees every error as it is raised
//! and keeps a whole copy. When the panic arrives, that copy is what gets reported.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::collections::HashSet;
use std::ffi::{CStr, c_char, c_int, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::ptr::null_mut;

use gt_core::{Error, Result, SqlState};
use pgrx::pg_sys::{self, ErrorData, errcodes::PgSqlErrorCode, panic::CaughtError};

use super::text::{from_c, to_c_lossy};

// Declared again without pgrx's guard, which would turn the jump back into a panic.
unsafe extern "C-unwind" {
    /// Only for the level ERROR, at which it does not return.
    pub fn ThrowErrorData(error: *mut ErrorData) -> !;
    fn ReThrowError(error: *mut ErrorData) -> !;
    fn set_errcontext_domain(domain: *const c_char) -> c_int;
    fn errcontext_msg(format: *const c_char, ...) -> c_int;
}

/// The latest error of the innermost call, and the memory context that its copies go into.
#[derive(Clone, Copy)]
pub struct Witness {
    pub latest: *mut ErrorData,
    pub context: pg_sys::MemoryContext,
    /// How many calls of gt are under way.
    pub depth: usize,
}

thread_local! {
    pub static WITNESS: Cell<Witness> =
        const { Cell::new(Witness { latest: null_mut(), context: null_mut(), depth: 0 }) };
}

pub unsafe extern "C-unwind" fn witness_error(depth: *mut c_void) {
    let witness = WITNESS.get();
    // The callbacks of outer calls see a context that is added again when the error is passed on.
    if depth.addr() != witness.depth {
        return;
    }
    // SAFETY: PostgreSQL calls this while it raises a message, so there is one to copy.
    unsafe {
        let outer = pg_sys::MemoryContextSwitchTo(witness.context);
        let copy = pg_sys::CopyErrorData();
        let is_error = (*copy).elevel >= pg_sys::PGERROR as c_int;
        let unused = if is_error { witness.latest } else { copy };
        if is_error {
            WITNESS.set(Witness { latest: copy, ..witness });
        }
        if !unused.is_null() {
            pg_sys::FreeErrorData(unused);
        }
        pg_sys::MemoryContextSwitchTo(outer);
    }
}

/// The error behind a panic. It lies in the call's memory context, which becomes the current one.
pub fn unwound_error(payload: Box<dyn Any + Send>) -> *mut ErrorData {
    let witness = WITNESS.get();
    // SAFETY: the call's context outlives the call.
    unsafe { pg_sys::CurrentMemoryContext = witness.context };
    if let Some(error) = payload.downcast_ref::<Error>() {
        return error_data(error, pg_sys::PGERROR);
    }
    let Some(CaughtError::PostgresError(report)) = payload.downcast_ref::<CaughtError>() else {
        let cause = payload.downcast_ref::<String>().map(String::as_str);
        let cause = cause.or(payload.downcast_ref::<&str>().copied()).unwrap_or("unknown cause");
        // SAFETY: as HOLD_INTERRUPTS does. Logging would raise a pending cancel, past any catch.
        unsafe {
            pg_sys::InterruptHoldoffCount += 1;
            emit(&Error::internal(format!("gt: {cause}")), pg_sys::LOG_SERVER_ONLY);
            pg_sys::InterruptHoldoffCount -= 1;
        }
        let error =
            Error::internal("internal error in gt").with_hint("The server log has the cause.");
        return error_data(&error, pg_sys::PGERROR);
    };
    // SAFETY: `latest` is NULL or a live copy.
    let message = unsafe { witness.latest.as_ref().map(|error| error.message) };
    // SAFETY: a message is a C string.
    let is_witnessed = message.is_some_and(|message| unsafe {
        !message.is_null() && CStr::from_ptr(message).to_string_lossy() == report.message()
    });
    if is_witnessed {
        return witness.latest;
    }
    // An older error that was raised again passes no callback.
    let mut error = Error::internal(report.message());
    error.detail = report.detail().map(str::to_owned);
    error.hint = report.hint().map(str::to_owned);
    let data = error_data(&error, pg_sys::PGERROR);
    // SAFETY: just allocated.
    unsafe { (*data).sqlerrcode = report.sql_error_code() as c_int };
    data
}

/// Runs the body of a function that PostgreSQL calls back, so that no panic crosses C frames.
pub fn boundary<T>(body: impl FnOnce() -> T) -> T {
    let error = match catch_unwind(AssertUnwindSafe(body)) {
        Ok(value) => return value,
        Err(payload) => unwound_error(payload),
    };
    WITNESS.set(Witness { latest: error, ..WITNESS.get() });
    // SAFETY: nothing on this frame needs dropping.
    unsafe { ReThrowError(error) }
}

pub fn error_data(error: &Error, level: u32) -> *mut ErrorData {
    let optional = |text: &Option<String>| text.as_deref().map_or(null_mut(), to_c_lossy);
    let six_bits = |code: c_int, c: u8| code << 6 | c_int::from(c.wrapping_sub(b'0') & 0x3f);
    let data = ErrorData {
        elevel: level as c_int,
        output_to_server: true,
        output_to_client: true,
        filename: c"gt".as_ptr(),
        sqlerrcode: error.code.0.bytes().rev().fold(0, six_bits),
        message: to_c_lossy(&error.message),
        detail: optional(&error.detail),
        hint: optional(&error.hint),
        schema_name: optional(&error.schema),
        table_name: optional(&error.table),
        column_name: optional(&error.column),
        constraint_name: optional(&error.constraint),
        ..Default::default()
    };
    // SAFETY: the allocation has the right size and PostgreSQL's maximal alignment.
    unsafe {
        let copy = pg_sys::palloc(size_of::<ErrorData>()).cast::<ErrorData>();
        copy.write(data);
        copy
    }
}

fn emit(error: &Error, level: u32) {
    // SAFETY: below ERROR, this reports and returns.
    super::memory::in_scratch(|| unsafe { pg_sys::ThrowErrorData(error_data(error, level)) });
}

pub fn notice(message: impl Into<String>) {
    emit(&Error::new(SqlState("00000"), message), pg_sys::NOTICE);
}

pub fn warning(message: impl Into<String>, hint: impl Into<String>) {
    emit(&Error::new(SqlState("01000"), message).with_hint(hint.into()), pg_sys::WARNING);
}

thread_local! {
    /// Whether the current call has been through [`warn_once`].
    pub(super) static HAS_WARNED: Cell<bool> = const { Cell::new(false) };
}

/// For what a call may meet at every step, and again when it repeats a run on the other engine.
pub fn warn_once(warning: &Error) {
    if !HAS_WARNED.replace(true) {
        emit(warning, pg_sys::WARNING);
    }
}

/// An error from PostgreSQL, to be reworded.
pub struct Failure {
    pub error: Error,
    /// The statement's text from the place of the error on.
    pub at: Option<String>,
}

/// Nothing is rolled back, so the caller must go on to fail with an error of its own.
pub fn catch<T>(work: impl FnOnce() -> Result<T>) -> Result<T, Failure> {
    let payload = match catch_unwind(AssertUnwindSafe(work)) {
        Ok(result) => return result.map_err(|error| Failure { error, at: None }),
        Err(payload) => payload,
    };
    // SAFETY: the error data is alive, and its fields are NULL or C strings.
    unsafe {
        let data = &*unwound_error(payload);
        let code = from_c(pg_sys::unpack_sql_state(data.sqlerrcode)).unwrap_or_default();
        let mut error = Error::new(intern(code), from_c(data.message).unwrap_or_default());
        error.detail = from_c(data.detail);
        error.hint = from_c(data.hint);
        error.schema = from_c(data.schema_name);
        error.table = from_c(data.table_name);
        error.column = from_c(data.column_name);
        error.constraint = from_c(data.constraint_name);
        let skipped = usize::try_from(data.internalpos - 1).ok();
        let at =
            from_c(data.internalquery).zip(skipped).map(|(sql, n)| sql.chars().skip(n).collect());
        Err(Failure { error, at })
    }
}

/// Adds a line to the context of whatever PostgreSQL reports during `work`.
pub fn with_error_context<T>(line: &dyn Fn() -> String, work: impl FnOnce() -> T) -> T {
    unsafe extern "C-unwind" fn add_line(line: *mut c_void) {
        // SAFETY: the argument is the reference below, and the line is made of names from the database.
        unsafe {
            set_errcontext_domain(std::ptr::null());
            errcontext_msg(c"%s".as_ptr(), to_c_lossy(&(*line.cast::<&dyn Fn() -> String>())()));
        }
    }
    struct Restore(*mut pg_sys::ErrorContextCallback);
    impl Drop for Restore {
        fn drop(&mut self) {
            // SAFETY: puts back what was there.
            unsafe { pg_sys::error_context_stack = self.0 };
        }
    }
    // SAFETY: the callback is taken off the stack before this frame ends.
    unsafe {
        let outer = Restore(pg_sys::error_context_stack);
        let arg = (&raw const line).cast_mut().cast();
        let mut callback =
            pg_sys::ErrorContextCallback { previous: outer.0, callback: Some(add_line), arg };
        pg_sys::error_context_stack = &raw mut callback;
        work()
    }
}

/// Whether `work` broke a constraint, in which case the caller must roll it back.
pub fn breaks_constraint(work: impl FnOnce() -> Result<()>) -> Result<bool> {
    let payload = match catch_unwind(AssertUnwindSafe(work)) {
        Ok(Err(error)) if error.code.0.starts_with("23") => return Ok(true),
        Ok(result) => return result.map(|()| false),
        Err(payload) => payload,
    };
    let class = |code: PgSqlErrorCode| code as c_int & 0xfff;
    match payload.downcast_ref::<CaughtError>() {
        Some(CaughtError::PostgresError(report))
            if class(report.sql_error_code())
                == class(PgSqlErrorCode::ERRCODE_INTEGRITY_CONSTRAINT_VIOLATION) =>
        {
            unwound_error(payload);
            Ok(true)
        }
        _ => resume_unwind(payload),
    }
}

/// `None` if `work` has tried to lock a row that another transaction has moved to another partition,
/// in which case the caller must roll it back. At READ COMMITTED nothing else makes a lock give 40001.
pub fn unless_row_has_moved<T>(work: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
    let payload = match catch_unwind(AssertUnwindSafe(work)) {
        Ok(result) => return result.map(Some),
        Err(payload) => payload,
    };
    match payload.downcast_ref::<CaughtError>() {
        Some(CaughtError::PostgresError(report))
            if report.sql_error_code() == PgSqlErrorCode::ERRCODE_T_R_SERIALIZATION_FAILURE
                && super::is_snapshot_current() =>
        {
            unwound_error(payload);
            Ok(None)
        }
        _ => resume_unwind(payload),
    }
}

/// As `catch`, but what `work` did is rolled back when it fails. A cancel, a timeout or a conflict
/// with another transaction says nothing about `work`, and ends the call.
pub fn attempt<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    let subtransaction = super::Subtransaction::begin();
    let was_pinned = super::snapshot::IS_SNAPSHOT_PINNED.get();
    let result = catch(work);
    super::snapshot::IS_SNAPSHOT_PINNED.set(was_pinned);
    subtransaction.end(result.is_ok());
    result.map_err(|Failure { error, .. }| {
        if ["40", "55P03", "57"].iter().any(|class| error.code.0.starts_with(class)) {
            resume_unwind(Box::new(error));
        }
        error
    })
}

fn intern(code: String) -> SqlState {
    thread_local! { static CODES: RefCell<HashSet<&'static str>> = RefCell::default() }
    CODES.with_borrow_mut(|codes| {
        let code = codes.get(code.as_str()).copied().unwrap_or_else(|| code.leak());
        codes.insert(code);
        SqlState(code)
    })
}
