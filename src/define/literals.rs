//! Fixes the dates and times in a definition, as PostgreSQL fixes those in a view.
//!
//! `'1/2/2024 12:00'` means one thing under one session's `TimeZone` and `DateStyle`, and another
//! under the next. gt's SQL is parsed in many sessions, so beside each source it stores a copy in
//! which such literals are written out in full. Only PostgreSQL knows which literals are times. To
//! tell which one of several equal literals it means, each is given its own number of trailing
//! blanks, which the reading of a time ignores, and the definitions are parsed once more.

use gt_core::{Expr, Result, ScalarType};
use gt_lang::{string_literals, with_string_literals};
use rustc_hash::FxHashMap;

use super::Change;
use crate::graph::Graph;
use crate::graph::catalog::{self, Entry};
use crate::pg::{self, Planning, SearchPath, Signature, TimeLiteral};

/// By a literal's text, the text that means the same everywhere. `None` where it has two readings.
type Readings = FxHashMap<String, Option<String>>;

/// A text for the literal `at` of the definition at `position`.
struct Literal {
    position: usize,
    at: usize,
    text: String,
}

impl Change<'_> {
    /// Fixes the literals of the submitted definitions. Returns whether any has changed.
    pub(super) fn fix_literals(&mut self, graph: &Graph) -> Result<bool> {
        let literals =
            |position: usize| string_literals(&self.entries[position].fixed_definition().source);
        let mut written: Vec<(usize, Vec<String>)> =
            self.submitted.iter().map(|&(position, _)| (position, literals(position))).collect();
        written.retain(|(_, literals)| !literals.is_empty());
        let positions: Vec<usize> = written.iter().map(|(position, _)| *position).collect();
        let unfixed = self.readings(graph, &positions)?;
        if unfixed.is_empty() {
            return Ok(false);
        }

        let mut blanks = FxHashMap::<&str, usize>::default();
        let mut marks = Vec::new();
        for (position, literals) in &written {
            for (at, plain) in literals.iter().enumerate().filter(|it| unfixed.contains_key(it.1)) {
                let plain = plain.trim_end();
                let count = blanks.entry(plain).and_modify(|count| *count += 1).or_insert(1);
                let text = format!("{plain}{}", " ".repeat(*count));
                marks.push(Literal { position: *position, at, text });
            }
        }
        // An enum's value may be spelled as a date is, and takes no blanks.
        let read =
            |marks: &[Literal]| pg::attempt(|| self.read_marked(graph, marks)).ok().flatten();
        let fixed =
            read(&marks).unwrap_or_else(|| marks.chunks(1).filter_map(read).flatten().collect());

        let entries = with_literals(&self.entries, &fixed);
        let changed = entries.iter().zip(&self.entries).filter(|(new, old)| new != old);
        let changed = changed.inspect(|(new, _)| warn_of_moments(new)).count();
        self.entries = entries;
        Ok(changed > 0)
    }

    /// Those of the marked literals that are times, in full. `None` if the marks break a definition.
    fn read_marked(&self, graph: &Graph, marks: &[Literal]) -> Result<Option<Vec<Literal>>> {
        let entries = with_literals(&self.entries, marks);
        let definitions = catalog::fixed_definitions(&entries);
        let model = gt_lang::check_stored(&definitions, &self.tables())?;
        if model.broken.len() > graph.checked.broken.len() {
            return Ok(None);
        }
        let mut positions = Vec::from_iter(marks.iter().map(|mark| mark.position));
        positions.dedup();
        let readings = self.readings(&self.open(&entries, model)?, &positions)?;
        let fixed =
            |mark: &Literal| Some(Literal { text: readings.get(&mark.text)?.clone()?, ..*mark });
        Ok(Some(marks.iter().filter_map(fixed).collect()))
    }

    /// Of the literals in these definitions that another session could read differently.
    fn readings(&self, graph: &Graph, positions: &[usize]) -> Result<Readings> {
        let mut readings = Readings::default();
        for &position in positions {
            gt_core::checkpoint();
            for literal in self.time_literals(graph, position)? {
                let exact = pg::with_exact_output(|| literal.ty.print(&literal.value))?;
                if exact.as_ref().is_some_and(|exact| !is_unambiguous(&literal, exact)) {
                    let known = readings.entry(literal.text).or_insert_with(|| exact.clone());
                    known.take_if(|known| Some(&*known) != exact.as_ref());
                }
            }
        }
        Ok(readings)
    }

    fn time_literals(&self, graph: &Graph, position: usize) -> Result<Vec<TimeLiteral>> {
        let (metamodel, entry) = (graph.metamodel(), &self.entries[position]);
        let default = |value: &Option<Expr>, ty: &ScalarType, path: SearchPath| {
            let Some(value) = value else { return Ok(Vec::new()) };
            let cast = Expr::Cast(Box::new(value.clone()), ty.clone());
            let sql = format!("SELECT {}", cast.to_sql(metamodel, &self.home.name, &mut |_| None));
            graph.prepare(&sql, Signature::new(path, Vec::new()), Planning::Usual)?.time_literals()
        };
        let mut literals = Vec::new();
        if let Some(ty) = graph.checked.type_of(&entry.definition) {
            if metamodel[ty].storage.is_adopted() {
                return super::expressions::elements_query(graph, ty)?.time_literals();
            }
            for attribute in metamodel.own_attributes(ty).map(|id| &metamodel[id]) {
                literals.extend(default(
                    &attribute.default,
                    &attribute.ty,
                    entry.search_path(self.home),
                )?);
            }
        }
        for rule in graph.model.rules.iter().filter(|rule| rule.origin == Some(position)) {
            literals.extend(
                super::expressions::whole_query(graph, &graph.model, rule)?.time_literals()?,
            );
            for outline in crate::query::outlines(graph, &graph.model, &rule.callees())? {
                literals.extend(outline.time_literals()?);
            }
            for parameter in &rule.parameters {
                literals.extend(default(
                    &parameter.default,
                    &parameter.ty,
                    graph.search_path(rule),
                )?);
            }
        }
        Ok(literals)
    }
}

/// A type is replaced to change some of its attributes, and the others' defaults stay as they were.
pub(super) fn keep_readings(old: &Entry, new: &mut Entry) {
    new.fixed_source = None;
    if old.fixed_source.is_some() && new.definition.kind.is_type() {
        let (source, readings) =
            (&new.definition.source, string_literals(&old.fixed_definition().source));
        let kept = gt_lang::kept_literals(&old.definition.source, source).into_iter();
        let text = |(kept, written): (Option<usize>, String)| {
            kept.and_then(|at| readings.get(at).cloned()).unwrap_or(written)
        };
        set_literals(new, &kept.zip(string_literals(source)).map(text).collect::<Vec<_>>());
    }
}

fn with_literals(entries: &[Entry], literals: &[Literal]) -> Vec<Entry> {
    let mut entries = entries.to_vec();
    for of_one in literals.chunk_by(|a, b| a.position == b.position) {
        let entry = &mut entries[of_one[0].position];
        let mut texts = string_literals(&entry.fixed_definition().source);
        of_one.iter().for_each(|literal| texts[literal.at].clone_from(&literal.text));
        set_literals(entry, &texts);
    }
    entries
}

pub(super) fn set_literals(entry: &mut Entry, texts: &[String]) {
    entry.set_fixed_source(with_string_literals(&entry.definition.source, texts));
}

fn is_unambiguous(literal: &TimeLiteral, exact: &str) -> bool {
    let text = literal.text.trim_end();
    match literal.has_moments {
        true if literal.has_time_zone => text == exact,
        // As 2024-01-02 is the start of 2024-01-02 00:00:00.
        true => exact.starts_with(text) || names_month_and_year(text),
        // `IntervalStyle` decides how far a minus sign reaches.
        false => text == exact || !text.contains('-'),
    }
}

/// As in `Jan 8, 1999`, where no `DateStyle` can mistake the day. An array or a range may hold more.
fn names_month_and_year(text: &str) -> bool {
    const MONTHS: [&str; 12] =
        ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
    let text = text.to_ascii_lowercase();
    !text.contains(['{', '[', '('])
        && MONTHS.iter().any(|month| text.contains(month))
        && text.split([' ', ',', '-', '/']).any(|it| it.len() == 4 && it.parse::<u16>().is_ok())
}

fn warn_of_moments(entry: &Entry) {
    let (kind, name) = (entry.definition.kind.as_str(), &entry.definition.name);
    for (_, literal) in entry.fixed_moments() {
        pg::warning(
            format!("'{literal}' in {kind} \"{name}\" is read once, when it is defined"),
            "To read the clock each time, write now() or current_date.",
        );
    }
}
