//! Table aliases: named after variables, and unique within a statement.

use std::collections::{HashMap, HashSet};

use gt_core::{Rule, derived_name};

#[derive(Default)]
pub struct Aliases {
    taken: HashSet<String>,
    /// The variables' names, which no made-up alias may take.
    reserved: HashSet<String>,
    last_numbers: HashMap<String, usize>,
}

impl Aliases {
    pub fn new(rule: &Rule) -> Self {
        let names = rule.variables.iter().filter_map(|variable| variable.name.as_ref());
        Self { reserved: names.map(|name| name.folded.clone()).collect(), ..Self::default() }
    }

    /// The variable's own name, unless a table has it already.
    pub fn claim(&mut self, name: &str) -> Option<String> {
        gt_core::checkpoint();
        let alias = derived_name(name, "");
        self.taken.insert(alias.clone()).then_some(alias)
    }

    /// `base`, with a number where that is needed.
    pub fn make_up(&mut self, base: &str) -> String {
        gt_core::checkpoint();
        let mut alias = derived_name(base, "");
        let number = self.last_numbers.entry(alias.clone()).or_insert(1);
        while self.reserved.contains(&alias) || !self.taken.insert(alias.clone()) {
            *number += 1;
            alias = derived_name(base, &format!("_{number}"));
        }
        alias
    }
}
