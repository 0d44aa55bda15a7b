//! Counts what was compared, so that the test cannot pass by refusals or by programs that do nothing.

use std::collections::BTreeMap;
use std::fmt::{self, Display};

use super::case::{Case, Theme, name_of};
use super::outcome::{Outcome, applied};

#[derive(Default)]
pub struct Coverage {
    programs: Count,
    /// Programs of which `auto` ran some or all in memory.
    auto_in_memory: usize,
    two_errors: usize,
    /// By the reason that the memory engine gave.
    refusals: BTreeMap<String, usize>,
    /// By feature, applied rule and SQLSTATE.
    counts: BTreeMap<String, Count>,
}

#[derive(Default, Clone, Copy)]
struct Count {
    run: usize,
    /// Those that the forced memory engine did not refuse.
    served: usize,
}

impl Count {
    fn add(&mut self, occurred: bool, is_served: bool) {
        self.run += usize::from(occurred);
        self.served += usize::from(occurred && is_served);
    }
}

impl Coverage {
    pub fn note(&mut self, case: &Case, steps: &[String], [sql, memory, auto]: [&Outcome; 3]) {
        let is_served = !memory.is_refusal();
        self.programs.add(true, is_served);
        if let Outcome::Error(refusal) = memory
            && !is_served
        {
            *self.refusals.entry(refusal.message().to_owned()).or_default() += 1;
        }
        let mut met = BTreeMap::<&str, bool>::new();
        for feature in &case.features {
            *met.entry(feature.name).or_default() |=
                case.rules_of(steps).any(|it| it.meets(feature));
        }
        // PostgreSQL 18 gives a foreign key's RESTRICT a code of its own.
        let code = sql.sqlstate().map(|code| if code == "23001" { "23503" } else { code });
        let required = code.filter(|code| case.theme.errors.contains(code));
        met.extend(required.map(|code| (code, true)));
        if let Outcome::Done { report, .. } = sql {
            met.extend(applied(report).map(|(rule, _)| (rule.as_str(), true)));
        }
        for (name, occurred) in met {
            self.counts.entry(name.to_owned()).or_default().add(occurred, is_served);
        }
        if let Outcome::Done { report, .. } = auto {
            self.auto_in_memory += usize::from(report["engine"] != "sql");
        }
    }

    pub fn note_two_errors(&mut self) {
        self.two_errors += 1;
    }

    pub fn assert_complete(mut self, theme: &Theme) {
        let rules =
            theme.rules.iter().filter(|it| it.0.starts_with("rule")).map(|it| name_of(it.0));
        for name in rules.chain(theme.errors.split(' ')) {
            self.counts.entry(name.to_owned()).or_default();
        }
        let Count { run, served } = self.programs;
        assert!(2 * served > run, "the memory engine must serve most programs");
        assert!(20 * self.two_errors < run, "too many programs may end with either of two errors");
        self.counts.retain(|name, count| match theme.refused.contains(&name.as_str()) {
            true => count.run == 0,
            false => count.served == 0,
        });
        assert!(self.counts.is_empty(), "never compared: {:?}", self.counts.keys());
    }
}

impl Display for Coverage {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { programs: Count { run, served }, auto_in_memory, two_errors, .. } = self;
        for (reason, count) in &self.refusals {
            writeln!(f, "refused {count} times: {reason}")?;
        }
        for (name, count) in &self.counts {
            writeln!(f, "{name}: memory served {} of {}", count.served, count.run)?;
        }
        write!(
            f,
            "of {run} programs, memory refused {}, auto ran {auto_in_memory} in memory, \
             and {two_errors} broke two constraints at once",
            run - served
        )
    }
}
