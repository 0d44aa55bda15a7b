//! What a parsed statement depends on.

use std::ffi::{CStr, c_char, c_void};

use gt_core::Result;
use gt_run::Value;
use pgrx::PgList;
use pgrx::pg_sys::{self, Oid};

use super::error::boundary;
use super::memory::in_scratch;
use super::text::{from_c, with_utf8};
use super::types::SqlType;
use crate::pg::system::{oid_array, select};

fn is_built_in(oid: &Oid) -> bool {
    oid.to_u32() < pg_sys::FirstNormalObjectId
}

const MOMENTS: [Oid; 5] = [
    pg_sys::DATEOID,
    pg_sys::TIMEOID,
    pg_sys::TIMETZOID,
    pg_sys::TIMESTAMPOID,
    pg_sys::TIMESTAMPTZOID,
];

const ZONED: [Oid; 2] = [pg_sys::TIMETZOID, pg_sys::TIMESTAMPTZOID];

/// The type and, at any depth, those that its values are made of.
fn with_parts(ty: Oid) -> Vec<Oid> {
    // SAFETY: catalog look-ups of a type that exists. A descriptor is released when dropped.
    let parts: Vec<Oid> = unsafe {
        let ways = [
            pg_sys::getBaseType,
            pg_sys::get_element_type,
            pg_sys::get_range_subtype,
            pg_sys::get_multirange_range,
        ];
        let mut parts = ways.map(|part| part(ty)).to_vec();
        if pg_sys::get_typ_typrelid(ty) != Oid::INVALID {
            let fields = pgrx::PgTupleDesc::from_pg(pg_sys::lookup_rowtype_tupdesc(ty, -1));
            parts.extend(fields.iter().map(|field| field.atttypid));
        }
        parts
    };
    let parts = parts.into_iter().filter(|&part| part != Oid::INVALID && part != ty);
    [ty].into_iter().chain(parts.flat_map(with_parts)).collect()
}

/// A literal that holds dates, times or intervals, as the session has read it.
pub struct TimeLiteral {
    pub text: String,
    pub ty: SqlType,
    pub value: Value,
    pub has_moments: bool,
    pub has_time_zone: bool,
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
    /// Those that the constraints of its domains call.
    checking_functions: Vec<Oid>,
    /// They live as long as the tree that was added.
    constants: Vec<*const pg_sys::Const>,
}

impl Mentions {
    pub fn extend(&mut self, other: Self) {
        self.functions.extend(other.functions);
        self.operators.extend(other.operators);
        self.types.extend(other.types);
        self.collations.extend(other.collations);
        self.checking_functions.extend(other.checking_functions);
        self.has_session_value |= other.has_session_value;
    }

    pub fn are_same_as(&self, other: &Self) -> bool {
        let lists =
            |it: &Self| [&it.functions, &it.operators, &it.types, &it.collations].map(Vec::clone);
        lists(self) == lists(other)
    }

    /// The schemas that hold those of them that are not built in.
    pub fn schemas(&self) -> Result<Vec<String>> {
        let lists = [&self.functions, &self.operators, &self.types, &self.collations];
        if lists.iter().all(|oids| oids.iter().all(is_built_in)) {
            return Ok(Vec::new());
        }
        // gt writes `gt_rows` with its schema, which must not stay on a definition's path for that.
        let sql = "SELECT nspname::text FROM pg_namespace WHERE oid IN (
            SELECT pronamespace FROM pg_proc
                WHERE oid = ANY ($1::oid[]) AND NOT (proname = 'gt_rows' AND proretset)
            UNION SELECT oprnamespace FROM pg_operator WHERE oid = ANY ($2::oid[])
            UNION SELECT typnamespace FROM pg_type WHERE oid = ANY ($3::oid[])
            UNION SELECT collnamespace FROM pg_collation WHERE oid = ANY ($4::oid[]))";
        select(sql, &lists.map(|oids| oid_array(oids)))
    }

    /// The name of a function whose result may depend on what tables hold.
    pub fn function_that_may_read_tables(&self) -> Option<String> {
        let runs_queries =
            |name: &str| name.contains("_to_xml") || name == "ts_stat" || name == "ts_rewrite";
        changeable(self.functions.iter().chain(&self.checking_functions))
            .find(|(name, is_built_in)| !is_built_in || runs_queries(name))
            .map(|(name, _)| name)
    }

    /// The names of the functions that are not `IMMUTABLE`, each with whether it is built in.
    pub fn changeable_functions(&self) -> impl Iterator<Item = (String, bool)> {
        changeable(self.functions.iter())
    }

    pub fn has_users_function(&self) -> bool {
        !self.functions.iter().chain(&self.checking_functions).all(is_built_in)
    }

    /// Whether a value is a date or a time, or an array or range of them.
    pub fn has_time_type(&self) -> bool {
        self.types.iter().flat_map(|&ty| with_parts(ty)).any(|ty| MOMENTS.contains(&ty))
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

    /// # Safety
    /// The trees that were added are alive, and were made from this text.
    pub(super) unsafe fn time_literals(&self, text: *const c_char) -> Result<Vec<TimeLiteral>> {
        let mut literals = Vec::new();
        // SAFETY: the caller's promise, and a constant's value is of its type.
        unsafe {
            let text = CStr::from_ptr(text).to_bytes();
            for constant in self.constants.iter().map(|&it| &*it).filter(|it| !it.constisnull) {
                let parts = with_parts(constant.consttype);
                let has_moments = parts.iter().any(|part| MOMENTS.contains(part));
                let rest = usize::try_from(constant.location).ok().and_then(|at| text.get(at..));
                let rest = rest.filter(|_| has_moments || parts.contains(&pg_sys::INTERVALOID));
                if let Some(text) = rest.and_then(|rest| with_utf8(rest, gt_lang::leading_string)) {
                    let ty = SqlType::of(constant.consttype);
                    literals.push(TimeLiteral {
                        text,
                        ty,
                        value: ty.value(constant.constvalue, false)?,
                        has_moments,
                        has_time_zone: parts.iter().any(|part| ZONED.contains(part)),
                    });
                }
            }
        }
        Ok(literals)
    }

    /// Adds what is called to check a value of this type, if it is or holds a domain.
    pub(super) fn add_checks_of(&mut self, ty: Oid) {
        if is_built_in(&ty) {
            return;
        }
        // SAFETY: the reference lies in the context that it names, and goes with it.
        in_scratch(|| unsafe {
            for domain in with_parts(ty).into_iter().filter(|&it| pg_sys::getBaseType(it) != it) {
                let checks: *mut pg_sys::DomainConstraintRef =
                    pg_sys::palloc0(size_of::<pg_sys::DomainConstraintRef>()).cast();
                pg_sys::InitDomainConstraintRef(
                    domain,
                    checks,
                    pg_sys::CurrentMemoryContext,
                    false,
                );
                let mut called = Self::default();
                let checks =
                    PgList::<pg_sys::DomainConstraintState>::from_pg((*checks).constraints);
                checks.iter_ptr().for_each(|check| called.add((*check).check_expr.cast()));
                self.checking_functions.extend(called.functions);
            }
        });
    }
}

fn changeable<'a>(
    functions: impl Iterator<Item = &'a Oid>,
) -> impl Iterator<Item = (String, bool)> {
    // SAFETY: catalog look-ups of functions that exist.
    functions.filter_map(|function| unsafe {
        let is_changeable = pg_sys::func_volatile(*function) as u8 != pg_sys::PROVOLATILE_IMMUTABLE;
        let name =
            is_changeable.then(|| in_scratch(|| from_c(pg_sys::get_func_name(*function))))??;
        Some((name, is_built_in(function)))
    })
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
                Tag::T_CoerceToDomain => {
                    found.types.push(pg_sys::exprType(node));
                    found.add_checks_of(pg_sys::exprType(node));
                }
                Tag::T_Const => {
                    found.types.push(pg_sys::exprType(node));
                    found.constants.push(node.cast());
                }
                Tag::T_FuncExpr
                | Tag::T_RelabelType
                | Tag::T_CoerceViaIO
                | Tag::T_ArrayCoerceExpr
                | Tag::T_ArrayExpr
                | Tag::T_RowExpr => found.types.push(pg_sys::exprType(node)),
                _ => {}
            }
            pg_sys::expression_tree_walker(node, Some(collect), mentions)
        })
}
