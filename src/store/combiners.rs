//! What `combine` needs of PostgreSQL's types, for both engines.

use std::collections::hash_map::Entry;

use gt_core::{Action, AttrId, Combiner, Error, Result, Rule, SqlState};
use gt_run::Value;
use rustc_hash::FxHashMap;

use crate::graph::Graph;
use crate::pg::{self, Expression, Signature, SqlType};

/// Adds up values of attributes. It keeps expressions, and so lasts no longer than one call.
#[derive(Default)]
pub struct Sums(FxHashMap<(AttrId, Operation), Expression>);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Operation {
    /// Without the attribute's precision or domain, to which only the total must keep.
    Add,
    Assign,
    AssignBigint,
    Compare,
}

impl Sums {
    /// None of the values is NULL.
    pub fn add(&mut self, graph: &Graph, attribute: AttrId, values: &[Value]) -> Result<Value> {
        let integer =
            |it: &Value| if let Value::Int(it) = *it { Some(i128::from(it)) } else { None };
        if let Some(total) = values.iter().map(integer).sum::<Option<i128>>() {
            let too_large =
                |_| Error::new(SqlState::NUMERIC_VALUE_OUT_OF_RANGE, "bigint out of range");
            let total = Value::Int(total.try_into().map_err(too_large)?);
            return self.prepared(graph, attribute, Operation::AssignBigint)?.evaluate(&[total]);
        }
        let (add, mut values) =
            (self.prepared(graph, attribute, Operation::Add)?, values.iter().cloned());
        let first = values.next().unwrap_or_default();
        let total = values.try_fold(first, |total, value| {
            gt_core::checkpoint();
            add.evaluate(&[total, value])
        })?;
        self.prepared(graph, attribute, Operation::Assign)?.evaluate(&[total])
    }

    fn prepared(
        &mut self,
        graph: &Graph,
        attribute: AttrId,
        operation: Operation,
    ) -> Result<&Expression> {
        Ok(match self.0.entry((attribute, operation)) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(entry) => entry.insert(compile(graph, attribute, operation)?),
        })
    }
}

fn compile(graph: &Graph, attribute: AttrId, operation: Operation) -> Result<Expression> {
    let ty = graph.storage.attribute_type(attribute);
    let (sql, inputs, result) = match operation {
        Operation::Add => ("$1 + $2", vec![ty.plain(); 2], ty.plain()),
        Operation::Compare => ("least($1, $2)", vec![ty.plain(); 2], ty.plain()),
        Operation::Assign => ("$1", vec![ty.plain()], ty),
        Operation::AssignBigint => ("$1", vec![SqlType::BIGINT], ty),
    };
    Expression::compile(sql, Signature::new(graph.tables_path(), inputs), Some(result))
}

/// Refuses a rule that adds or orders the values of a type which has no sum or order.
pub fn check_combiners(graph: &Graph, rule: &Rule) -> Result<()> {
    let merges = rule.action.levels().into_iter().flat_map(Action::merges);
    for &(attribute, combiner) in merges.flat_map(|it| &it.clauses.combined) {
        let (operation, lack, hint) = match combiner {
            Combiner::Sum => (Operation::Add, "sum", "Use min, max or coalesce."),
            Combiner::Min | Combiner::Max => (Operation::Compare, "order", "Use coalesce."),
            Combiner::Coalesce => continue,
        };
        let (name, ty) =
            (&graph.metamodel()[attribute].name, graph.storage.attribute_type(attribute).name());
        pg::catch(|| compile(graph, attribute, operation)).map_err(|failure| {
            // Anything but a fault in the expression, such as a cancel, is reported as it is.
            if !failure.error.code.0.starts_with("42") {
                return failure.error;
            }
            let by = combiner.as_str();
            let message =
                format!("cannot combine attribute \"{name}\" by {by}: type {ty} has no {lack}");
            Error::new(SqlState::UNDEFINED_FUNCTION, message).with_hint(hint)
        })?;
    }
    Ok(())
}
