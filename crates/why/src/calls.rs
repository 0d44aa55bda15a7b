//! Says why a call has no row, by asking the same of each body of its callee.

use gt_core::{Expr, PatternCall, Result, Rows, Rule};
use gt_lang::print::Printer;
use gt_run::{Arguments, Match, Value};

use crate::inquiry::{Inquiry, element};

impl Inquiry<'_> {
    /// Indented lines for the call with the elements in `known`. None where it computes its arguments.
    pub fn explain_call(&mut self, call: &PatternCall, known: &Match) -> Result<Vec<String>> {
        let (all, mut lines) = (&self.rule.predicates, Vec::new());
        let predicate = &all[call.predicate];
        let (Rows::Union(bodies), true) =
            (&predicate.rows, self.enters_calls && call.caption.is_none())
        else {
            return Ok(lines);
        };
        // A body knows nothing of a value that its column must have, and would claim a match.
        let is_given = |variable| self.arguments.values.iter().any(|it| it.0 == variable);
        if call.results().any(is_given) {
            return Ok(lines);
        }
        let passed_on = |argument: &Expr| match argument {
            Expr::Parameter(id) => self.arguments.parameters.get(id.index()).cloned(),
            Expr::Null => Some(Value::Null),
            _ => None,
        };
        let Some(parameters) = call.parameters.iter().map(passed_on).collect::<Option<Vec<_>>>()
        else {
            return Ok(lines);
        };
        for (number, body) in (1..).zip(bodies) {
            let rule = &Rule { predicates: all.clone(), ..body.clone() };
            let mut parameter_types = call.parameters.iter().zip(&rule.parameters);
            let given = call.arguments.iter().enumerate().filter_map(|(at, &argument)| {
                Some((rule.output_variable(at)?, element(known, argument?)?.clone()))
            });
            let arguments = &Arguments::new(parameters.clone(), given.collect());
            if !rule.required.iter().all(|&it| arguments.bound().any(|own| own == it))
                || parameter_types.any(
                    |(it, own)| matches!(it, Expr::Parameter(id) if self.rule[*id].ty != own.ty),
                )
            {
                break;
            }
            let (metamodel, text) = (self.metamodel, Printer { rule, ..self.text });
            let mut inner = Inquiry {
                metamodel,
                rule,
                arguments,
                probe: &mut *self.probe,
                text,
                enters_calls: false,
            };
            let title = match bodies.len() {
                1 => predicate.name.to_string(),
                _ => format!("Body {number} of {}", predicate.name),
            };
            lines.extend(inner.explain(&title, false)?.iter().map(|line| format!("  {line}")));
        }
        Ok(lines)
    }
}
