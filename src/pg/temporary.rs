//! Keeps a session's temporary tables from code that runs in it with another role's rights.
//!
//! The temporary schema cannot be taken off the search path, and stands first on a path that does
//! not name it. A table there brings defaults, triggers and views of its maker's. So while the
//! guard is up, a statement that would use such a table fails before it is planned or started.

use std::cell::RefCell;
use std::ffi::{c_char, c_int};
use std::ptr::null_mut;

use gt_core::{Error, Result, SqlState};
use once_cell::sync::OnceCell;
use pgrx::PgList;
use pgrx::pg_sys::{self, NodeTag, Oid};

use super::call::reporting_errors;
use super::relation::valid;
use super::roles::{current_role, owner_of};
use super::text::from_c;

// Declared again without pgrx's guard, so that the errors of others' statements pass untouched.
unsafe extern "C-unwind" {
    fn standard_ExecutorStart(query: *mut pg_sys::QueryDesc, flags: c_int);
    fn standard_ProcessUtility(
        statement: *mut pg_sys::PlannedStmt,
        text: *const c_char,
        is_read_only_tree: bool,
        context: pg_sys::ProcessUtilityContext::Type,
        parameters: pg_sys::ParamListInfo,
        environment: *mut pg_sys::QueryEnvironment,
        receiver: *mut pg_sys::DestReceiver,
        completion: *mut pg_sys::QueryCompletion,
    );
}

/// The commands that name no existing table, or only in a query, which is checked by itself.
const HARMLESS_COMMANDS: [NodeTag; 7] = [
    NodeTag::T_CallStmt,
    NodeTag::T_ConstraintsSetStmt,
    NodeTag::T_DoStmt,
    NodeTag::T_LockStmt,
    NodeTag::T_NotifyStmt,
    NodeTag::T_VariableSetStmt,
    NodeTag::T_VariableShowStmt,
];

thread_local! {
    /// The names of the temporary tables. The guard is up while there are any.
    static GUARDED: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) };
}

fn is_guarded() -> bool {
    GUARDED.with_borrow(|names| !names.is_empty())
}

/// A command is not analysed before it runs, so its text has to tell.
fn table_named_in(command: &str) -> Option<String> {
    let words = |text: &str| {
        let words = text.split(|c: char| !c.is_alphanumeric() && c != '_');
        words.filter(|word| !word.is_empty()).map(str::to_lowercase).collect::<Vec<_>>()
    };
    let used = words(command);
    // PostgreSQL cuts a long name short.
    let is_used =
        |word: &String| used.iter().any(|it| it == word || it.len() > 60 && it.starts_with(word));
    GUARDED.with_borrow(|names| names.iter().find(|name| words(name).iter().all(is_used)).cloned())
}

/// The session's temporary schema, if it has one.
pub fn temporary_schema() -> Option<Oid> {
    let (mut schema, mut toast) = (Oid::INVALID, Oid::INVALID);
    // SAFETY: copies two globals.
    unsafe { pg_sys::GetTempNamespaceState(&mut schema, &mut toast) };
    valid(schema)
}

/// Runs `work` with the guard up.
pub fn without_temporary_tables<T>(names: Vec<String>, work: impl FnOnce() -> T) -> T {
    struct Restore(usize);
    impl Drop for Restore {
        fn drop(&mut self) {
            GUARDED.with_borrow_mut(|names| names.truncate(self.0));
        }
    }
    let _outer = Restore(GUARDED.with_borrow(Vec::len));
    GUARDED.with_borrow_mut(|guarded| guarded.extend(names));
    work()
}

/// `what` ends the sentence "code that runs as the graph's owner cannot…".
pub fn temporary_object_in_reach(what: &str) -> Error {
    let message = format!("code that runs as the graph's owner cannot {what}");
    Error::new(SqlState::INSUFFICIENT_PRIVILEGE, message)
        .with_detail("Another role's temporary objects could bring that role's code.")
        .with_hint(
            "Drop the temporary object, or give it a name that the owner's code does not use.",
        )
}

/// # Safety
/// The list holds OIDs.
unsafe fn refuse_temporary(relations: *mut pg_sys::List) -> Result<()> {
    // SAFETY: the caller's promise, and catalog look-ups.
    unsafe {
        let is_foreign = |&relation: &Oid| {
            Some(pg_sys::get_rel_namespace(relation)) == temporary_schema()
                && owner_of(relation) != current_role()
        };
        let found = PgList::<()>::from_pg(relations).iter_oid().find(is_foreign);
        refuse_named(found.and_then(|relation| from_c(pg_sys::get_rel_name(relation))))
    }
}

fn refuse_named(table: Option<String>) -> Result<()> {
    table.map_or(Ok(()), |name| {
        Err(temporary_object_in_reach(&format!("use temporary table \"{name}\"")))
    })
}

/// Planning evaluates functions, and so comes too late.
///
/// # Safety
/// The query is analysed, and no frame between this one and PostgreSQL has anything to drop.
pub(super) unsafe fn before_planning(query: *mut pg_sys::Query) {
    if is_guarded() {
        let (mut relations, mut others) = (null_mut(), null_mut());
        // SAFETY: the caller's promise.
        unsafe {
            reporting_errors(|| {
                let query = query.cast();
                pg_sys::extract_query_dependencies(query, &mut relations, &mut others, &mut false);
                refuse_temporary(relations)
            });
        }
    }
}

struct PreviousHooks {
    start: pg_sys::ExecutorStart_hook_type,
    command: pg_sys::ProcessUtility_hook_type,
}

static PREVIOUS: OnceCell<PreviousHooks> = OnceCell::new();

pub fn install_hooks() {
    // SAFETY: the usual chaining of hooks, once per process.
    PREVIOUS.get_or_init(|| unsafe {
        PreviousHooks {
            start: std::ptr::replace(&raw mut pg_sys::ExecutorStart_hook, Some(start)),
            command: std::ptr::replace(&raw mut pg_sys::ProcessUtility_hook, Some(command)),
        }
    });
}

/// A plan may have been made before the guard was up.
unsafe extern "C-unwind" fn start(query: *mut pg_sys::QueryDesc, flags: c_int) {
    // SAFETY: passes the hook's arguments on, and this frame has nothing to drop.
    unsafe {
        if is_guarded() {
            reporting_errors(|| refuse_temporary((*(*query).plannedstmt).relationOids));
        }
        PREVIOUS.get().and_then(|hooks| hooks.start).unwrap_or(standard_ExecutorStart)(
            query, flags,
        );
    }
}

unsafe extern "C-unwind" fn command(
    statement: *mut pg_sys::PlannedStmt,
    text: *const c_char,
    is_read_only_tree: bool,
    context: pg_sys::ProcessUtilityContext::Type,
    parameters: pg_sys::ParamListInfo,
    environment: *mut pg_sys::QueryEnvironment,
    receiver: *mut pg_sys::DestReceiver,
    completion: *mut pg_sys::QueryCompletion,
) {
    let run = PREVIOUS.get().and_then(|hooks| hooks.command).unwrap_or(standard_ProcessUtility);
    // SAFETY: passes the hook's arguments on, and this frame has nothing to drop.
    unsafe {
        if is_guarded()
            && !super::spi::is_own_script(text)
            && !HARMLESS_COMMANDS.contains(&(*(*statement).utilityStmt).type_)
        {
            reporting_errors(|| refuse_named(table_named_in(&from_c(text).unwrap_or_default())));
        }
        run(
            statement,
            text,
            is_read_only_tree,
            context,
            parameters,
            environment,
            receiver,
            completion,
        );
    }
}
