//! The error for a violation.
//!
//! The violation was found with the owner's rights. It is looked up again with those of whoever gets
//! the error, so that the error tells no more than the constraint's view would.

use gt_core::{Constraint, Error, Result, RuleId, SqlState};
use gt_run::{Arguments, Value};
use gt_sql::Purpose;

use super::found::Found;
use crate::graph::Graph;
use crate::json::Encoder;
use crate::pg;
use crate::query::{Queries, Question};

pub struct Violations {
    pub constraint: Constraint,
    /// At least one.
    pub found: Vec<Found>,
}

/// What the current role may know of a violation.
struct Seen {
    elements: String,
    /// `None` if the constraint has none of its own, or that cannot be computed.
    message: Option<String>,
}

impl Violations {
    pub fn after_write(&self, graph: &Graph) -> Error {
        let name = &graph.model[self.constraint.shown].name;
        let Some(Seen { elements, message }) =
            self.found.first().and_then(|it| self.see(graph, it))
        else {
            return self.error(graph, Constraint::default_message(name));
        };
        let by = if elements.is_empty() { elements } else { format!(" by {elements}") };
        self.error(graph, message.unwrap_or_else(|| Constraint::default_message(name)))
            .with_detail(format!("Constraint \"{name}\" is violated{by}."))
    }

    pub fn in_existing_data(&self, graph: &Graph, most: usize) -> Error {
        let rule = &graph.model[self.constraint.shown];
        let seen =
            Vec::from_iter(self.found.iter().take(most).filter_map(|it| self.see(graph, it)));
        let with = |text: &str, message: Option<&String>| match message {
            Some(message) => format!("{text}: {message}"),
            None => text.to_owned(),
        };
        let summary = format!("constraint \"{}\" is violated by existing data", rule.name);
        let mut error =
            self.error(graph, with(&summary, seen.first().and_then(|it| it.message.as_ref())));
        let mut lines =
            Vec::from_iter(seen.iter().map(|it| with(&it.elements, it.message.as_ref())));
        lines.extend((self.found.len() > most).then(|| "and more".to_owned()));
        error.detail = (!seen.is_empty()).then(|| lines.join("\n"));
        let is_enforced = rule.origin.is_some_and(|at| graph.entries[at].definition.kind.is_type());
        error.with_hint(match self.constraint.is_not_valid {
            true => "These violations are new, and so are not tolerated. Mend the data.",
            false if is_enforced => "Mend the data. Without \"enforced\", gt_validate lists all violations.",
            false => "Mend the data, or write \"not valid\" before \"constraint\" to tolerate what is there.",
        })
    }

    fn error(&self, graph: &Graph, message: String) -> Error {
        let mut error = Error::new(SqlState::CHECK_VIOLATION, message);
        error.constraint = Some(graph.model[self.constraint.shown].name.spelled.clone());
        error.schema = Some(graph.home.name.clone());
        error
    }

    fn see(&self, graph: &Graph, found: &Found) -> Option<Seen> {
        let look_up = |rule| pg::attempt(|| pg::in_latest_state(|| look_up(graph, rule, found)));
        let message = match look_up(self.constraint.shown) {
            Ok(row) => row?,
            Err(error) if error.code == SqlState::INSUFFICIENT_PRIVILEGE => return None,
            Err(_) => look_up(self.constraint.searched).ok()??,
        };
        let default = Constraint::default_message(&graph.model[self.constraint.shown].name);
        let message = match message {
            Value::Text(text) if *text != *default && !text.is_empty() => Some(text.to_string()),
            _ => None,
        };
        Some(Seen { elements: self.list(graph, found).ok()?, message })
    }

    /// The named elements or, if there are none, all.
    fn list(&self, graph: &Graph, found: &Found) -> Result<String> {
        let (rule, mut encoder) = (&graph.model[self.constraint.searched], Encoder::default());
        let own = found.iter().filter(|(variable, _)| !rule[*variable].is_hidden);
        let has_names = own.clone().any(|(variable, _)| rule[*variable].name.is_some());
        let mut parts = Vec::new();
        for (variable, element) in own.filter(|(it, _)| !has_names || rule[*it].name.is_some()) {
            let (variable, metamodel) = (&rule[*variable], graph.metamodel());
            let id = graph.element_json(&mut encoder, Some(element))?;
            let mut types =
                variable.types.iter().filter(|&&ty| metamodel[ty].family == element.family);
            let ty = match (types.next(), types.next()) {
                (Some(&only), None) => &metamodel[only].name,
                _ => &metamodel[element.family].name,
            };
            parts.push(match &variable.name {
                Some(name) if variable.shows_type => format!("{name} = {id} ({ty})"),
                Some(name) => format!("{name} = {id}"),
                None => format!("{ty} {id}"),
            });
        }
        Ok(parts.join(", "))
    }
}

/// The last output of the match, or NULL if it has none.
fn look_up(graph: &Graph, rule: RuleId, found: &Found) -> Result<Option<Value>> {
    let own = found.iter().filter(|(variable, _)| !graph.model[rule][*variable].is_hidden);
    let arguments = Arguments::new(Vec::new(), own.cloned().collect());
    let question = Question::new(rule, &arguments, Purpose::Match, true);
    let (search, mut last) = (Queries::default().get(graph, &graph.model, question)?, None);
    search.run(&arguments, &mut |row| {
        last =
            Some(search.query.outputs.last().map(|it| row[it.start].clone()).unwrap_or_default());
        Ok(())
    })?;
    Ok(last)
}
