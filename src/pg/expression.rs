//! Scalar expressions, evaluated by PostgreSQL's executor without a statement around them.

use std::ptr::null_mut;

use gt_core::{Error, Result, SqlState};
use gt_run::Value;
use pgrx::{PgList, pg_sys};

use super::memory::Context;
use super::mentions::Mentions;
use super::parsing::{SearchPath, Signature, set_up_parser};
use super::text::to_c;
use super::types::SqlType;

/// Lives no longer than one call.
pub struct Expression {
    state: *mut pg_sys::ExprState,
    evaluation: *mut pg_sys::ExprContext,
    inputs: Vec<SqlType>,
    pub result: SqlType,
    pub is_volatile: bool,
    pub mentions: Mentions,
    _memory: Context,
}

impl Expression {
    /// With `assign_to`, the value is converted and checked as for a column of that type.
    pub fn compile(sql: &str, signature: Signature, assign_to: Option<SqlType>) -> Result<Self> {
        // SAFETY: the signature outlives the parse.
        Self::build(signature, assign_to, |signature| unsafe { analyse(sql, signature) })
    }

    /// An identity column's next value, which unlike `nextval` needs no right to its sequence.
    pub fn next_identity(sequence: pg_sys::Oid, ty: SqlType) -> Result<Self> {
        // SAFETY: fills in a new, zeroed node.
        Self::build(Signature::new(SearchPath::system(), Vec::new()), None, |_| unsafe {
            let node =
                pg_sys::palloc0(size_of::<pg_sys::NextValueExpr>()).cast::<pg_sys::NextValueExpr>();
            (*node).xpr.type_ = pg_sys::NodeTag::T_NextValueExpr;
            ((*node).seqid, (*node).typeId) = (sequence, ty.oid);
            Ok(node.cast())
        })
    }

    fn build(
        signature: Signature,
        assign_to: Option<SqlType>,
        make_tree: impl FnOnce(&Signature) -> Result<*mut pg_sys::Node>,
    ) -> Result<Self> {
        let memory = Context::new();
        let mut mentions = Mentions::default();
        // SAFETY: the steps that PostgreSQL itself takes for a column's default, in our context.
        let (state, evaluation, result, is_volatile) = memory.keep(|| unsafe {
            let mut tree = make_tree(&signature)?;
            if let Some(target) = assign_to {
                tree = assigned(tree, target)?;
            }
            let result = SqlType::of(pg_sys::exprType(tree));
            let result = result.with(pg_sys::exprTypmod(tree), pg_sys::exprCollation(tree));
            // Planning inlines simple SQL functions, which shows what they really do.
            let planned = pg_sys::expression_planner(tree.cast());
            mentions.add(planned.cast());
            let is_volatile = pg_sys::contain_volatile_functions(planned.cast());
            let state = pg_sys::ExecInitExpr(planned, null_mut());
            let evaluation = pg_sys::CreateStandaloneExprContext();
            (*evaluation).ecxt_param_list_info = signature.parameter_list();
            Ok::<_, Error>((state, evaluation, result, is_volatile))
        })?;
        Ok(Self {
            state,
            evaluation,
            inputs: signature.inputs,
            result,
            is_volatile,
            mentions,
            _memory: memory,
        })
    }

    pub fn evaluate(&self, inputs: &[Value]) -> Result<Value> {
        // SAFETY: the list has a slot per input; the result is copied before its memory is reset.
        unsafe {
            let scratch = (*self.evaluation).ecxt_per_tuple_memory;
            let outer = std::ptr::replace(&raw mut pg_sys::CurrentMemoryContext, scratch);
            let slots =
                (*(*self.evaluation).ecxt_param_list_info).params.as_mut_slice(self.inputs.len());
            let bound = slots.iter_mut().zip(&self.inputs).zip(inputs).try_for_each(
                |((slot, ty), value)| {
                    let datum = ty.datum(value)?;
                    slot.value = datum.unwrap_or(pg_sys::Datum::null());
                    slot.isnull = datum.is_none();
                    Ok(())
                },
            );
            let value = bound.and_then(|()| {
                let mut is_null = false;
                let datum = pg_sys::ExecEvalExpr(self.state, self.evaluation, &mut is_null);
                self.result.value(datum, is_null)
            });
            pg_sys::CurrentMemoryContext = outer;
            pg_sys::MemoryContextReset(scratch);
            value
        }
    }
}

unsafe fn analyse(sql: &str, signature: &Signature) -> Result<*mut pg_sys::Node> {
    let not_scalar = || {
        Error::new(SqlState::FEATURE_NOT_SUPPORTED, "an expression must yield exactly one value")
            .with_detail(format!("The expression is {sql}."))
    };
    // SAFETY: each list is read as what the parser puts into it, and checked before it is used.
    unsafe {
        let text = to_c(&format!("SELECT {sql}"))?;
        let statements = PgList::<pg_sys::RawStmt>::from_pg(pg_sys::pg_parse_query(text));
        let statement =
            statements.head().filter(|_| statements.len() == 1).ok_or_else(not_scalar)?;
        let argument = signature.as_hook_argument();
        let query = &*pg_sys::parse_analyze_withcb(
            statement,
            text,
            Some(set_up_parser),
            argument,
            null_mut(),
        );
        let targets = PgList::<pg_sys::TargetEntry>::from_pg(query.targetList);
        let is_scalar = targets.len() == 1
            && query.rtable.is_null()
            && !(query.hasAggs || query.hasWindowFuncs || query.hasTargetSRFs || query.hasSubLinks);
        let target = targets.head().filter(|_| is_scalar).ok_or_else(not_scalar)?;
        Ok((*target).expr.cast())
    }
}

unsafe fn assigned(mut tree: *mut pg_sys::Node, target: SqlType) -> Result<*mut pg_sys::Node> {
    // SAFETY: the tree is an analysed expression.
    unsafe {
        let source = SqlType::of(pg_sys::exprType(tree));
        // SELECT has made text of a bare literal, where an assignment would have left it open.
        let is_literal = (*tree).type_ == pg_sys::NodeTag::T_Const && source.oid == pg_sys::TEXTOID;
        let convert = |tree, to: SqlType, context| {
            let form = pg_sys::CoercionForm::COERCE_IMPLICIT_CAST;
            pg_sys::coerce_to_target_type(
                null_mut(),
                tree,
                pg_sys::exprType(tree),
                to.oid,
                to.modifier,
                context,
                form,
                -1,
            )
        };
        if is_literal {
            tree = convert(tree, target.plain(), pg_sys::CoercionContext::COERCION_EXPLICIT);
        }
        if !tree.is_null() {
            tree = convert(tree, target, pg_sys::CoercionContext::COERCION_ASSIGNMENT);
        }
        if tree.is_null() {
            let message =
                format!("expected a value of type {}, not {}", target.name(), source.name());
            return Err(Error::new(SqlState::DATATYPE_MISMATCH, message));
        }
        Ok(tree)
    }
}
