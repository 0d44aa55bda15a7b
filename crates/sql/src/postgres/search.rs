//! Prints a search as recursive queries that cost about one breadth-first search.
//!
//! A walk of `min` to `max` steps ends at most `max - min` steps from a node at which a walk of
//! exactly `min` steps ends. So there are two stages.
//!
//! The first finds those nodes frontier by frontier, each a sorted array. The frontiers repeat
//! sooner or later. Brent's method finds the period by comparing each with one that is saved at
//! ever longer intervals, and whole periods are then skipped.
//!
//! The second is a recursive `UNION`, whose hash table is the visited set. A depth in each node's
//! row would spoil that set, and a set in an array would be copied at every level. So where there
//! is a bound, each level has one extra row, a clock, which holds the depth and no node.

use gt_core::quote;

use super::{DEFAULT_COLLATION, Printer};
use crate::mapping::Column;
use crate::tree::{Search, SearchNames};

/// Stands in a template for what holds users' text, which must not be indented afterwards.
const STEPS: &str = "<steps>";
const START: &str = "<start>";

impl Printer<'_> {
    pub(super) fn search(self, search: &Search) -> String {
        let mut text = "(".to_owned();
        for line in Template::new(search).query().lines() {
            let content = line.trim_start();
            let indent = self.indent.deeper_by(1 + (line.len() - content.len()) / 2);
            let printer = Self { indent, ..self };
            text += &printer.line_break();
            text += &match content {
                STEPS => printer.branches(&search.steps, "UNION ALL"),
                _ => content.replace(START, &printer.list(&search.start)),
            };
        }
        text + &self.line_break() + ")"
    }
}

struct Template<'a> {
    search: &'a Search<'a>,
    /// gt makes these up, and they need no quotes.
    names: &'a SearchNames,
}

impl<'a> Template<'a> {
    fn new(search: &'a Search<'a>) -> Self {
        Self { search, names: &search.names }
    }

    fn query(&self) -> String {
        let Search { min, max, .. } = *self.search;
        let reached = &self.names.reached;
        let mut queries = Vec::from_iter((min > 1).then(|| self.frontiers()));
        let nodes = format!("SELECT {} FROM {reached}", self.columns(reached));
        let result = match max.map(|max| max.saturating_sub(min)) {
            Some(0) if min != 1 => self.seed(),
            Some(more) => {
                queries.push(self.bounded_closure(more));
                format!("{nodes} WHERE {reached}.clock IS NULL")
            }
            None if min == 1 => {
                queries.push(self.closure_with_start());
                format!("{nodes} WHERE NOT {reached}.is_start")
            }
            None => {
                queries.push(self.closure());
                nodes
            }
        };
        if queries.is_empty() {
            return result;
        }
        format!("WITH RECURSIVE {}\n{result}", queries.join(", "))
    }

    /// The nodes at which walks of exactly `min` steps end.
    fn seed(&self) -> String {
        let SearchNames { here, step, frontiers, .. } = self.names;
        let start = format!("(VALUES ({START})) AS {here} ({})", self.list(|name, _| name.into()));
        match self.search.min {
            0 => format!("SELECT {} FROM {start}", self.columns(here)),
            1 => format!("SELECT {} FROM {start}\n{}", self.columns(step), self.steps()),
            _ => format!(
                "SELECT {} FROM {frontiers}\nCROSS JOIN {}\nWHERE {frontiers}.remaining = 0",
                self.columns(here),
                self.frontier()
            ),
        }
    }

    fn frontiers(&self) -> String {
        let SearchNames { step, frontiers: old, next, .. } = self.names;
        let (min, frontier, nodes) = (self.search.min, self.frontier(), self.columns(step));
        let (row, steps) = (self.typed_columns(step), indent(&self.steps(), 3));
        let (here, names) = (&self.names.here, self.list(|name, _| name.into()));
        let few_nodes = self.expecting_one(here, "\n      WHERE");
        let few_frontiers = match self.search.is_tempered {
            true => format!(" AND {}", seemingly_rare(&format!("{old}.taken"))),
            false => String::new(),
        };
        let first = format!("ARRAY[ROW({})]", self.typed_columns(here));
        format!(
            "\
{old} (taken, remaining, nodes, saved_at, saved) AS (
  SELECT 0::bigint, {min}::bigint, {first}, 0::bigint, {first}
  FROM (VALUES ({START})) AS {here} ({names})
  UNION ALL
  SELECT {old}.taken + 1,
    CASE {next}.nodes
      WHEN {old}.nodes THEN 0
      WHEN {old}.saved THEN ({old}.remaining - 1) % ({old}.taken + 1 - {old}.saved_at)
      ELSE {old}.remaining - 1
    END,
    {next}.nodes,
    CASE WHEN {old}.taken < 2 * {old}.saved_at THEN {old}.saved_at ELSE {old}.taken + 1 END,
    CASE WHEN {old}.taken < 2 * {old}.saved_at THEN {old}.saved ELSE {next}.nodes END
  FROM {old}
  CROSS JOIN LATERAL (
    SELECT ARRAY(
      SELECT ROW({row}) FROM {frontier}
{steps}{few_nodes}
      GROUP BY {nodes} ORDER BY {nodes}
    ) AS nodes
    OFFSET 0
  ) AS {next}
  WHERE {old}.remaining > 0{few_frontiers}
)"
        )
    }

    fn closure(&self) -> String {
        let SearchNames { here, step, reached, .. } = self.names;
        let (seed, steps) = (indent(&self.seed(), 2), indent(&self.steps(), 1));
        let (names, seeds) = (self.list(|name, _| name.into()), self.typed_columns(here));
        let (nodes, few) = (self.typed_columns(step), self.expecting_one(here, "\n  WHERE"));
        format!(
            "\
{reached} ({names}) AS (
  SELECT {seeds} FROM (
{seed}
  ) AS {here}
  UNION
  SELECT {nodes} FROM {reached} AS {here}
{steps}{few}
)"
        )
    }

    /// Has the steps once where `closure` would have them twice, and so is planned sooner.
    fn closure_with_start(&self) -> String {
        let SearchNames { here, step, reached, .. } = self.names;
        let (names, starts) = (self.list(|name, _| name.into()), self.typed_columns(here));
        let (nodes, steps) = (self.typed_columns(step), indent(&self.steps(), 1));
        let few = self.expecting_one(here, "\n  WHERE");
        format!(
            "\
{reached} ({names}, is_start) AS (
  SELECT {starts}, true FROM (VALUES ({START})) AS {here} ({names})
  UNION
  SELECT {nodes}, false FROM {reached} AS {here}
{steps}{few}
)"
        )
    }

    fn bounded_closure(&self, most_steps: u32) -> String {
        let SearchNames { here, step, reached, next, .. } = self.names;
        let (seed, steps) = (indent(&self.seed(), 2), indent(STEPS, 3));
        let (names, seeds) = (self.list(|name, _| name.into()), self.typed_columns(here));
        let (nodes, nulls) = (self.typed_columns(step), self.list(|_, _| "NULL".into()));
        let few = self.expecting_one(here, " AND");
        format!(
            "\
{reached} ({names}, clock) AS (
  SELECT {seeds}, NULL::bigint FROM (
{seed}
  ) AS {here}
  UNION ALL
  SELECT {nulls}, 0
  UNION
  SELECT {next}.* FROM (
    SELECT *, max(clock) OVER () AS depth, count(*) OVER () AS size FROM {reached}
  ) AS {here}
  CROSS JOIN LATERAL (
    SELECT {nodes}, NULL::bigint AS clock FROM (
{steps}
    ) AS {step}
    UNION ALL
    SELECT {nulls}, {here}.clock + 1 WHERE {here}.clock IS NOT NULL
    OFFSET 0
  ) AS {next}
  WHERE {here}.depth < {most_steps} AND {here}.size > 1{few}
)"
        )
    }

    /// For a tempered search, a condition on these nodes that starts with `keyword`.
    fn expecting_one(&self, alias: &str, keyword: &str) -> String {
        let first = self.search.columns.first().filter(|_| self.search.is_tempered);
        first.map_or_else(String::new, |column| {
            format!("{keyword} {}", seemingly_rare(&quote::qualified(alias, &column.name)))
        })
    }

    /// Fenced, or else PostgreSQL might read all edges at each level.
    fn steps(&self) -> String {
        format!("CROSS JOIN LATERAL (\n  {STEPS}\n  OFFSET 0\n) AS {}", self.names.step)
    }

    fn frontier(&self) -> String {
        let SearchNames { here, frontiers, .. } = self.names;
        let definitions = self.list(|name, column| format!("{name} {}", column.ty));
        format!("unnest({frontiers}.nodes) AS {here} ({definitions})")
    }

    fn columns(&self, alias: &str) -> String {
        self.list(|name, _| format!("{alias}.{name}"))
    }

    /// The terms of a recursive query must agree even in their type modifiers and collations.
    fn typed_columns(&self, alias: &str) -> String {
        self.list(|name, column| {
            let value = format!("{alias}.{name}::{}", column.ty);
            if column.is_collatable() { format!("{value} {DEFAULT_COLLATION}") } else { value }
        })
    }

    /// One entry for each column of a node, given its quoted name.
    fn list(&self, entry: impl Fn(&str, &Column) -> String) -> String {
        let columns = self.search.columns.iter();
        let entries = columns.map(|column| entry(&quote::identifier(&column.name), column));
        entries.collect::<Vec<_>>().join(", ")
    }
}

/// It always holds, but PostgreSQL expects that of one row in 200.
fn seemingly_rare(value: &str) -> String {
    format!("num_nulls({value}) BETWEEN 0 AND 1")
}

fn indent(template: &str, levels: usize) -> String {
    let margin = "  ".repeat(levels);
    template.lines().map(|line| format!("{margin}{line}")).collect::<Vec<_>>().join("\n")
}
