//! PostgreSQL's aggregates over values that gt has gathered.

use gt_core::{AggregateFunction, Result};
use gt_run::Value;

use crate::pg::{Argument, Packing, Planning, SearchPath, Signature, SqlType, Statement};

pub struct Aggregate {
    statement: Statement,
    input: SqlType,
    pub result: SqlType,
}

impl Aggregate {
    pub fn compile(function: AggregateFunction, input: SqlType, path: SearchPath) -> Result<Self> {
        let input = input.plain();
        let packing = Packing::of(&[input]);
        let values = packing.unnest(&[input]);
        let sql = match function {
            AggregateFunction::Collect => format!("SELECT ARRAY(SELECT c1 FROM {values})"),
            AggregateFunction::CountDistinct => format!("SELECT count(DISTINCT c1) FROM {values}"),
            _ => format!("SELECT {}(c1) FROM {values}", function.as_str()),
        };
        let signature = Signature::new(path, vec![input.list(packing)]);
        let statement = Statement::prepare(&sql, signature, Planning::AsWritten)?;
        Ok(Self { result: statement.result_types()[0], statement, input })
    }

    pub fn evaluate(&self, values: &[Value]) -> Result<Value> {
        let mut result = Value::Null;
        self.statement.run(
            [Argument::List(self.input, Box::new(values.iter().cloned()))],
            &mut |row| {
                result = row[0].clone();
                Ok(())
            },
        )?;
        Ok(result)
    }
}
