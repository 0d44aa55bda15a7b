//! The queries to put to gt for a case, each with the outcomes that the oracle allows.

use gt_tests::ENGINES;
use serde_json::{Value as Json, json};

use super::ast::{Arguments, Case, ProgramId, Request, Rule, VariableId};
use super::coverage::Coverage;
use super::graph::{Graph, Key};
use super::oracle::{self, Application, Binding, Ending, Rewrite, SqlState, with_defaults};
use super::print;

pub struct Probe {
    /// A query with one `jsonb` column.
    pub sql: String,
    /// The values of `gt.engine` to run it under.
    pub engines: &'static [&'static str],
    pub allowed: Vec<Outcome>,
}

pub enum Outcome {
    Error(SqlState),
    /// The rows of a query that only reads, in any order.
    Rows(Vec<Json>),
    /// The one row of a call that rewrites. It also has a key for each of `created`, with its id.
    Rewritten {
        row: Json,
        created: Vec<(String, Key)>,
        graph: Graph,
    },
}

pub fn probes(case: &Case, coverage: &mut Coverage) -> Vec<Probe> {
    coverage.note_case(case);
    let mut prober = Prober { case, coverage, probes: Vec::new() };
    prober.validation();
    for rule in &case.definitions.rules {
        prober.views(rule);
    }
    for request in &case.requests {
        match request {
            Request::Rule { rule, arguments, bound } => {
                prober.rule(&case.definitions.rules[*rule], arguments, bound);
            }
            Request::Program { program, arguments, nodes, inline } => {
                prober.program(*program, arguments, nodes, *inline);
            }
        }
    }
    prober.probes
}

struct Prober<'a> {
    case: &'a Case,
    coverage: &'a mut Coverage,
    probes: Vec<Probe>,
}

impl<'a> Prober<'a> {
    fn application(&self, rule: &'a Rule, given: &Arguments) -> Application<'a> {
        let Case { definitions, graph, .. } = self.case;
        let arguments = with_defaults(&rule.parameters, given);
        Application { metamodel: &definitions.metamodel, rule, arguments, graph }
    }

    fn validation(&mut self) {
        let (metamodel, graph) = (&self.case.definitions.metamodel, &self.case.graph);
        if metamodel
            .edge_types()
            .any(|(_, edge)| edge.kind.is_ordered || edge.bounds.iter().any(Option::is_some))
        {
            let mut found = oracle::out_of_bounds(metamodel, graph);
            self.coverage.note_rich("a bound broken", !found.is_empty());
            found.extend(oracle::tied_edges(metamodel, graph));
            let row = |key: &Key| json!([metamodel.types[graph.elements[key].ty].name, key.id]);
            let sql = "SELECT DISTINCT jsonb_build_array(type, id) FROM gt_validate()";
            self.add(sql.into(), &["auto"], vec![Outcome::Rows(found.iter().map(row).collect())]);
        }
    }

    fn views(&mut self, rule: &'a Rule) {
        let has_views = rule.has_views();
        self.coverage.note("a rule without views", !has_views);
        if !has_views {
            let sql = format!("SELECT to_jsonb(to_regclass('{}') IS NULL)", rule.name);
            return self.add(sql, &["auto"], vec![Outcome::Rows(vec![json!(true)])]);
        }
        if rule.has_unspecified_views() {
            return;
        }
        let application = self.application(rule, &Vec::new());
        self.view(&rule.name, application.rows(&application.matches()));
        if rule.is_pattern {
            return;
        }
        let lhs = application.lhs_matches();
        let rows = lhs.iter().map(|binding| application.ids(&rule.lhs.variables(), binding));
        self.view(&format!("{}_lhs", rule.name), rows.collect());
        for (number, nac) in (1..).zip(&rule.forbids) {
            // It is unspecified whether a view without `match` knows how its edges narrow a type.
            let Application { metamodel, .. } = application;
            let is_narrowed = |x: VariableId| {
                let required = rule.end_types(metamodel, &rule.lhs, x);
                let mut hops = rule.lhs.hops();
                hops.any(|(step, ends)| !rule.is_plain(metamodel, step) && ends.contains(&x))
                    || required
                        .into_iter()
                        .any(|end| !metamodel.is_subtype(rule.variables[x].ty, end))
            };
            let includes_match = application.nac_view_includes_match(nac);
            if includes_match || !nac.variables().into_iter().any(is_narrowed) {
                let rows = application.nac_rows(nac);
                self.coverage.note("a NAC view with match", includes_match && !rows.is_empty());
                self.coverage.note("a NAC view without match", !includes_match && !rows.is_empty());
                self.view(&format!("{}_nac{number}", rule.name), rows);
            }
        }
    }

    fn view(&mut self, name: &str, rows: Vec<Json>) {
        let sql = format!("SELECT to_jsonb(found) FROM {name} found");
        let rows = rows.into_iter().map(with_type_columns).collect();
        self.add(sql, &["auto"], vec![Outcome::Rows(rows)]);
    }

    fn rule(&mut self, rule: &'a Rule, arguments: &Arguments, bound: &[(VariableId, i64)]) {
        let application = self.application(rule, arguments);
        let mut matches = application.matches();
        if bound.len() == rule.required.len() {
            self.coverage.note_matches(&application, &matches);
        }
        let all = matches.len();
        matches.retain(|m| bound.iter().all(|&(x, id)| m[x].is_some_and(|key| key.id == id)));
        self.coverage.note("a partial match that selects", (1..all).contains(&matches.len()));
        self.coverage.note("a partial match that fails", all > 0 && matches.is_empty());

        let args = print::rule_call(application.metamodel, rule, arguments, bound);
        let call = |function: &str| format!("{function}({args})");
        let rows = Outcome::Rows(application.rows(&matches));
        self.add(format!("SELECT {}", call("gt_match")), &ENGINES, vec![rows]);
        if rule.is_pattern {
            return;
        }

        let once: Option<Vec<_>> = matches.iter().map(|m| applied(&application, m)).collect();
        if let Some(once) = once {
            let unchanged = || rewritten(Json::Null, self.case.graph.clone());
            let once =
                once.into_iter().flatten().chain(matches.is_empty().then(unchanged)).collect();
            self.add(format!("SELECT coalesce({}, 'null')", call("gt_apply")), &ENGINES, once);
        }

        let rewrite = application.rewrite(&matches);
        if !rewrite.is_unspecified {
            self.coverage.note_rewrite(&application, &rewrite);
            let all = outcomes(rewrite, matches.len().into(), Vec::new());
            self.add(format!("SELECT to_jsonb({})", call("gt_apply_all")), &ENGINES, all);
        }
    }

    fn program(&mut self, id: ProgramId, arguments: &Arguments, nodes: &[Key], inline: bool) {
        let Case { definitions, graph, .. } = self.case;
        let endings =
            oracle::run(definitions, id, arguments, nodes, graph).expect("the generator ran it");
        self.coverage.note_run(definitions, id, &endings);
        let outcome = |ending| match ending {
            Ending::Error(code) => Outcome::Error(code),
            Ending::Failed => {
                rewritten(json!({"ok": false, "steps": 0, "applied": {}}), graph.clone())
            }
            Ending::Succeeded(state) => {
                let steps = state.steps();
                let names = definitions.rules.iter().map(|rule| rule.name.clone());
                let applied: Json = names.zip(state.applied).filter(|(_, n)| *n > 0).collect();
                rewritten(json!({"ok": true, "steps": steps, "applied": applied}), state.graph)
            }
        };
        let call = print::program_call(definitions, id, arguments, nodes, inline);
        // `applied` may or may not list the rules that were applied no times.
        let sql = format!(
            "SELECT jsonb_build_object('ok', r->'ok', 'steps', r->'steps', 'applied', \
             (SELECT coalesce(jsonb_object_agg(key, value), '{{}}') \
             FROM jsonb_each(r->'applied') WHERE value <> '0'))\nFROM gt_run({call}) r"
        );
        self.add(sql, &["sql", "memory", "auto"], endings.into_iter().map(outcome).collect());
    }

    fn add(&mut self, sql: String, engines: &'static [&'static str], allowed: Vec<Outcome>) {
        self.probes.push(Probe { sql, engines, allowed });
    }
}

/// A view shows a wildcard's type in a column of its own.
pub fn with_type_columns(row: Json) -> Json {
    let columns = row.as_object().into_iter().flatten().flat_map(|(name, value)| match value {
        Json::Array(pair) => vec![(format!("{name}_type"), &pair[0]), (name.clone(), &pair[1])],
        _ => vec![(name.clone(), value)],
    });
    columns.map(|(name, value)| (name, value.clone())).collect()
}

/// What `gt_apply` may do if it takes this match; `None` if that is unspecified.
fn applied(application: &Application, binding: &Binding) -> Option<Vec<Outcome>> {
    let rewrite = application.rewrite(std::slice::from_ref(binding));
    let variables = application.rule.variables.iter().enumerate();
    let new = variables.filter(|(x, _)| binding[*x].is_none());
    let created = new.filter_map(|(x, new)| Some((new.name.clone()?, rewrite.comatches[0][x]?)));
    let created = created.collect();
    let row = application.ids(&application.rule.lhs.variables(), binding);
    (!rewrite.is_unspecified).then(|| outcomes(rewrite, row, created))
}

fn outcomes(rewrite: Rewrite, row: Json, created: Vec<(String, Key)>) -> Vec<Outcome> {
    let success = rewrite.graph.map(|graph| Outcome::Rewritten { row, created, graph });
    success.into_iter().chain(rewrite.errors.into_iter().map(Outcome::Error)).collect()
}

fn rewritten(row: Json, graph: Graph) -> Outcome {
    Outcome::Rewritten { row, created: Vec::new(), graph }
}
