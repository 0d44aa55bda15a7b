//! What follows from a row's values: its generated attributes, and whether it is an element.

use gt_core::Result;
use gt_run::Value;

use super::Rewriter;
use crate::Host;
use crate::adoption::Formula;
use crate::graph::Handle;

impl Rewriter {
    /// A row is held to its table's constraints even as it leaves the graph.
    #[inline(never)]
    pub(super) fn check_with_derived(&mut self, host: &mut dyn Host) -> Result<()> {
        let mut rows: Vec<_> =
            self.constraints.touched().filter(|&it| self.graph.is_live(it)).collect();
        rows.sort_unstable();
        rows.dedup();
        for &row in &rows {
            self.counter.tick(host)?;
            self.regenerate(row, host)?;
        }
        self.constraints.check(&mut self.graph, host, &mut self.counter)?;
        for row in rows {
            self.counter.tick(host)?;
            if self.graph.is_live(row)
                && let Some(filter) = &self.adoption[self.graph.type_of(row)].filter
                && self.evaluate(filter, row, host)? != Value::Bool(true)
            {
                self.constraints.before_hiding(&self.graph, row, host)?;
                self.graph.hide(row);
            }
        }
        Ok(())
    }

    pub(super) fn regenerate(&mut self, row: Handle, host: &mut dyn Host) -> Result<()> {
        for (attribute, formula) in &self.adoption.clone()[self.graph.type_of(row)].generated {
            let value = self.evaluate(formula, row, host)?;
            self.set(row, *attribute, &value);
        }
        Ok(())
    }

    fn evaluate(&self, formula: &Formula, row: Handle, host: &mut dyn Host) -> Result<Value> {
        let inputs = formula.inputs.iter().map(|&id| self.graph.value(row, id).clone());
        host.evaluate(formula.compiled, &Vec::from_iter(inputs))
    }
}
