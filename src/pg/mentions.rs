//! What a parsed statement depends on.

use std::ffi::c_void;

use gt_lang::Result;
use pgrx::pg_sys::{self, Oid};

use super::error::boundary;
use super::memory::in_scratch;
use super::text::from_c;
use crate::system::{oid_array, select};

fn is_built_in(oid: &Oid) -> bool {
    oid.to_u32() < pg_sys::FirstNormalObjectId
}

fn holds_time(ty: Oid) -> bool {
    use pg_sys::{DATEOID, TIMEOID, TIMESTAMPOID, TIMESTAMPTZOID, TIMETZOID};
    // SAFETY: catalog look-ups of a type that exists.
    let (base, parts) = unsafe {
        let base = pg_sys::getBaseType(ty);
        (
            base,
            [pg_sys::get_element_type, pg_sys::get_range_subtype, pg_sys::get_multirange_range]
                .map(|part| part(base)),
        )
    };
    [DATEOID, TIMEOID, TIMETZOID, TIMESTAMPOID, TIMESTAMPTZOID].contains(&base)
        || parts.into_iter().any(|part| part != pg_sys::InvalidOid && holds_time(part))
}

/// The functions, operators, types and collations that a parsed statement names.
#[derive(Default)]
pub struct Mentions {
    pub functions: Vec<Oid>,
    pub operators: Vec<Oid>,
    pub types: Vec<Oid>,
    pub collations: Vec<Oid>,
    /// `CURRENT_DATE`, `CURRENT_USER` or the like.
    pub has_session_value: bool,
}

impl Mentions {
    pub fn extend(&mut self, other: Self) {
        self.functions.extend(other.functions);
        self.operators.extend(other.operators);
        self.types.extend(other.types);
        self.collations.extend(other.collations);
        self.has_session_value |= other.has_session_value;
    }

    /// The schemas that hold those of them that are not built in.
    pub fn schemas(&self) -> Result<Vec<String>> {
        let lists = [&self.functions, &self.operators, &self.types, &self.collations];
        if lists.iter().all(|oids| oids.iter().all(is_built_in)) {
            return Ok(Vec::new());
        }
        let sql = "SELECT nspname::text FROM pg_namespace WHERE oid IN (
            SELECT pronamespace FROM pg_proc WHERE oid = ANY ($1::oid[])
            UNION SELECT oprnamespace FROM pg_operator WHERE oid = ANY ($2::oid[])
            UNION SELECT typnamespace FROM pg_type WHERE oid = ANY ($3::oid[])
            UNION SELECT collnamespace FROM pg_collation WHERE oid = ANY ($4::oid[]))";
        select(sql, &lists.map(|oids| oid_array(oids)))
    }

    /// The name of a function whose result may depend on what tables hold.
    pub fn function_that_may_read_tables(&self) -> Option<String> {
        let runs_queries =
            |name: &str| name.contains("_to_xml") || name == "ts_stat" || name == "ts_rewrite";
        self.changeable_functions()
            .find(|(name, is_built_in)| !is_built_in || runs_queries(name))
            .map(|(name, _)| name)
    }

    /// The names of the functions that are not `IMMUTABLE`, each with whether it is built in.
    pub fn changeable_functions(&self) -> impl Iterator<Item = (String, bool)> {
        // SAFETY: catalog look-ups of functions that exist.
        self.functions.iter().filter_map(|function| unsafe {
            let is_changeable =
                pg_sys::func_volatile(*function) as u8 != pg_sys::PROVOLATILE_IMMUTABLE;
            let name = is_changeable
                .then(|| in_scratch(|| from_c(pg_sys::get_func_name(*function))))??;
            Some((name, is_built_in(function)))
        })
    }

    /// Whether a value is a date or a time, or an array or range of them.
    pub fn has_time_type(&self) -> bool {
        self.types.iter().any(|&ty| holds_time(ty))
    }

    /// Whether a function may give another result each time, as `random` does.
    pub fn has_volatile_function(&self) -> bool {
        // SAFETY: catalog look-ups of functions that exist.
        self.functions.iter().any(|&function| unsafe { pg_sys::func_volatile(function) } as u8 == pg_sys::PROVOLATILE_VOLATILE)
    }

    /// # Safety
    /// `node` is an analysed query or expression.
    pub(super) unsafe fn add(&mut self, node: *mut pg_sys::Node) {
        // SAFETY: the walker takes `self` as its context.
        unsafe { collect(node, std::ptr::from_mut(self).cast()) };
    }
}

unsafe extern "C-unwind" fn collect(node: *mut pg_sys::Node, mentions: *mut c_void) -> bool {
    use pg_sys::NodeTag as Tag;

    unsafe extern "C-unwind" fn note_function(function: Oid, mentions: *mut c_void) -> bool {
        // SAFETY: as below.
        unsafe { (*mentions.cast::<Mentions>()).functions.push(function) };
        false
    }

    // SAFETY: each cast follows the node's tag, and the context is the `Mentions` from `add`.
    !node.is_null()
        && boundary(|| unsafe {
            pg_sys::check_functions_in_node(node, Some(note_function), mentions);
            let found = &mut *mentions.cast::<Mentions>();
            match (*node).type_ {
                Tag::T_Query => {
                    return pg_sys::query_tree_walker(node.cast(), Some(collect), mentions, 0);
                }
                Tag::T_OpExpr | Tag::T_DistinctExpr | Tag::T_NullIfExpr => {
                    found.operators.push((*node.cast::<pg_sys::OpExpr>()).opno);
                }
                Tag::T_ScalarArrayOpExpr => {
                    found.operators.push((*node.cast::<pg_sys::ScalarArrayOpExpr>()).opno);
                }
                Tag::T_SQLValueFunction => found.has_session_value = true,
                Tag::T_CollateExpr => {
                    found.collations.push((*node.cast::<pg_sys::CollateExpr>()).collOid)
                }
                Tag::T_Const
                | Tag::T_FuncExpr
                | Tag::T_RelabelType
                | Tag::T_CoerceViaIO
                | Tag::T_CoerceToDomain
                | Tag::T_ArrayCoerceExpr
                | Tag::T_ArrayExpr
                | Tag::T_RowExpr => found.types.push(pg_sys::exprType(node)),
                _ => {}
            }
            pg_sys::expression_tree_walker(node, Some(collect), mentions)
        })
}
