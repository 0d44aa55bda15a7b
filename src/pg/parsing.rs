//! Parses gt's SQL under a search path of its own, and leaves the caller's for everything else.
//!
//! A rule must mean the same under any `search_path`, yet the user's triggers and functions must
//! still see the caller's. PostgreSQL parses a kept statement again whenever it sees fit, and each
//! time it calls the statement's parser set-up first and `post_parse_analyze_hook` afterwards. So
//! the first sets gt's path, and the second takes it away.

use std::cell::Cell;
use std::ffi::{CStr, c_int, c_void};
use std::ptr::null_mut;
use std::rc::Rc;

use gt_core::{Result, quote};
use once_cell::sync::OnceCell;
use pgrx::{PgList, pg_sys};

use super::error::boundary;
use super::memory::in_scratch;
use super::overrides::{restore, set_for_now};
use super::text::{from_c, to_c};
use super::types::SqlType;

/// Set along with the path. A session could otherwise change what `x = null` and `'{NULL}'` mean.
const STANDARD_READING: [(&CStr, &CStr); 2] =
    [(c"transform_null_equals", c"off"), (c"array_nulls", c"on")];

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct SearchPath(Rc<str>);

impl SearchPath {
    /// `pg_catalog`, then these schemas. Temporary objects come last, so they hide nothing.
    pub fn new<'a>(schemas: impl IntoIterator<Item = &'a str>) -> Self {
        let names = ["pg_catalog"].into_iter().chain(schemas).chain(["pg_temp"]);
        Self(names.map(quote::identifier).collect::<Vec<_>>().join(", ").into())
    }

    pub fn system() -> Self {
        Self::new([])
    }

    fn set(&self) -> Result<c_int> {
        let others = STANDARD_READING.map(|(name, value)| (name, value.as_ptr()));
        in_scratch(|| {
            let path = (c"search_path", to_c(&self.0)?.cast_const());
            // SAFETY: the values are C strings.
            Ok(unsafe { set_for_now(others.into_iter().chain([path])) })
        })
    }

    pub fn apply<T>(&self, work: impl FnOnce() -> T) -> Result<T> {
        let level = self.set()?;
        let result = work();
        restore(level);
        Ok(result)
    }
}

/// What it takes to parse a statement: its search path, and the types of `$1`, `$2`….
pub struct Signature {
    pub path: SearchPath,
    pub inputs: Vec<SqlType>,
    /// Column names that stand for the inputs too, as in the text of a check constraint.
    columns: Vec<String>,
    open_level: Cell<Option<c_int>>,
}

impl Signature {
    pub fn new(path: SearchPath, inputs: Vec<SqlType>) -> Self {
        Self { path, inputs, columns: Vec::new(), open_level: Cell::new(None) }
    }

    pub fn with_columns(self, columns: Vec<String>) -> Self {
        Self { columns, ..self }
    }

    /// The parse tree of the input at this position, or NULL.
    fn input_node(&self, position: usize) -> *mut pg_sys::Node {
        let Some(ty) = self.inputs.get(position) else { return null_mut() };
        // SAFETY: fills in a new, zeroed node.
        unsafe {
            let parameter = pg_sys::palloc0(size_of::<pg_sys::Param>()).cast::<pg_sys::Param>();
            (*parameter).xpr.type_ = pg_sys::NodeTag::T_Param;
            (*parameter).paramkind = pg_sys::ParamKind::PARAM_EXTERN;
            (*parameter).paramid = position as c_int + 1;
            (*parameter).paramtype = ty.oid;
            (*parameter).paramtypmod = ty.modifier;
            (*parameter).paramcollid = ty.collation;
            (*parameter).location = -1;
            parameter.cast()
        }
    }

    pub(super) fn as_hook_argument(&self) -> *mut c_void {
        std::ptr::from_ref(self).cast_mut().cast()
    }

    /// An empty list of these inputs, in the current memory context.
    pub(super) fn parameter_list(&self) -> pg_sys::ParamListInfo {
        // SAFETY: the list has room for exactly this many.
        unsafe {
            let list = pg_sys::makeParamList(self.inputs.len() as c_int);
            for (slot, ty) in
                (*list).params.as_mut_slice(self.inputs.len()).iter_mut().zip(&self.inputs)
            {
                let (value, pflags) = (pg_sys::Datum::null(), pg_sys::PARAM_FLAG_CONST as u16);
                *slot = pg_sys::ParamExternData { value, isnull: true, pflags, ptype: ty.oid };
            }
            list
        }
    }
}

/// # Safety
/// `signature` points at a `Signature` that outlives the parse.
pub unsafe extern "C-unwind" fn set_up_parser(
    state: *mut pg_sys::ParseState,
    signature: *mut c_void,
) {
    // SAFETY: the caller's promise.
    boundary(|| unsafe {
        (*state).p_paramref_hook = Some(resolve_parameter);
        (*state).p_ref_hook_state = signature;
        let signature = &*signature.cast::<Signature>();
        if !signature.columns.is_empty() {
            (*state).p_pre_columnref_hook = Some(resolve_column);
        }
        let level = signature.path.set().expect("schema names come from PostgreSQL");
        signature.open_level.set(Some(level));
    });
}

unsafe extern "C-unwind" fn resolve_parameter(
    state: *mut pg_sys::ParseState,
    reference: *mut pg_sys::ParamRef,
) -> *mut pg_sys::Node {
    // SAFETY: `set_up_parser` stored the signature beside this hook.
    boundary(|| unsafe {
        let signature = &*(*state).p_ref_hook_state.cast::<Signature>();
        signature.input_node(((*reference).number as usize).wrapping_sub(1))
    })
}

unsafe extern "C-unwind" fn resolve_column(
    state: *mut pg_sys::ParseState,
    reference: *mut pg_sys::ColumnRef,
) -> *mut pg_sys::Node {
    // SAFETY: as above, and the field is read as its tag says.
    boundary(|| unsafe {
        let signature = &*(*state).p_ref_hook_state.cast::<Signature>();
        let field = PgList::<pg_sys::String>::from_pg((*reference).fields).tail();
        let name = field
            .filter(|&f| (*f).type_ == pg_sys::NodeTag::T_String)
            .and_then(|f| from_c((*f).sval));
        let position = signature.columns.iter().position(|column| Some(column) == name.as_ref());
        position.map_or(null_mut(), |position| signature.input_node(position))
    })
}

static PREVIOUS_HOOK: OnceCell<pg_sys::post_parse_analyze_hook_type> = OnceCell::new();

pub fn install_hook() {
    // SAFETY: the usual chaining of a hook, once per process.
    PREVIOUS_HOOK.get_or_init(|| unsafe {
        std::ptr::replace(&raw mut pg_sys::post_parse_analyze_hook, Some(after_parsing))
    });
}

unsafe extern "C-unwind" fn after_parsing(
    state: *mut pg_sys::ParseState,
    query: *mut pg_sys::Query,
    jumble: *mut pg_sys::JumbleState,
) {
    let ours: unsafe extern "C-unwind" fn(_, _) -> _ = resolve_parameter;
    // SAFETY: the hook's state is a signature exactly when the hook is ours.
    unsafe {
        if (*state).p_paramref_hook.is_some_and(|hook| std::ptr::fn_addr_eq(hook, ours))
            && let Some(level) = (*(*state).p_ref_hook_state.cast::<Signature>()).open_level.take()
        {
            boundary(|| restore(level));
        }
        if let Some(Some(previous)) = PREVIOUS_HOOK.get() {
            previous(state, query, jumble);
        }
    }
}
