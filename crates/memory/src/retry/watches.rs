//! A rule's watches: one for each of the lists of arguments that it was lately called with.

use std::ops::{Index, IndexMut};

use gt_run::Value;

use super::Watch;

/// Beyond this many lists of arguments, the one that has gone unused the longest loses its watch.
const MOST_WATCHES: usize = 16;

#[derive(Default)]
pub(crate) struct Watches {
    entries: Vec<Entry>,
    calls: u64,
}

#[derive(Default)]
struct Entry {
    parameters: Vec<Value>,
    last_call: u64,
    watch: Watch,
}

impl Watches {
    /// The position of the watch for these arguments. It is off if they are new.
    #[inline(always)]
    pub fn select(&mut self, parameters: &[Value]) -> usize {
        let known = self.entries.iter().position(|entry| entry.parameters == parameters);
        let position = known.unwrap_or_else(|| self.assign(parameters));
        self.calls += 1;
        self.entries[position].last_call = self.calls;
        position
    }

    #[inline(never)]
    fn assign(&mut self, parameters: &[Value]) -> usize {
        let entries = self.entries.iter().enumerate();
        let position = match entries.min_by_key(|(_, it)| (it.watch.is_on, it.last_call)) {
            Some((at, entry)) if !entry.watch.is_on || self.entries.len() == MOST_WATCHES => at,
            _ => {
                self.entries.push(Entry::default());
                self.entries.len() - 1
            }
        };
        let entry = &mut self.entries[position];
        parameters.clone_into(&mut entry.parameters);
        entry.watch.is_on = false;
        position
    }
}

impl Index<usize> for Watches {
    type Output = Watch;

    #[inline]
    fn index(&self, position: usize) -> &Watch {
        &self.entries[position].watch
    }
}

impl IndexMut<usize> for Watches {
    #[inline]
    fn index_mut(&mut self, position: usize) -> &mut Watch {
        &mut self.entries[position].watch
    }
}
