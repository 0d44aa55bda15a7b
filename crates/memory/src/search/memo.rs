//! Keeps the results of inner queries that took long, for as long as what they read stays the same.

use gt_core::Result;
use gt_run::Value;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Search;
use crate::budget::total_bytes;

/// A search of fewer operations than these is simply done again.
const LONG_SEARCH: u64 = 24;

/// A memo that outgrows this starts again.
const MOST_BYTES: usize = 4 << 20;

type Key = SmallVec<[Value; 2]>;

#[derive(Default)]
pub(super) struct Memo {
    /// Of what the query reads, when the results were found.
    version: u64,
    results: FxHashMap<Key, Value>,
    bytes: usize,
}

impl Search<'_> {
    /// `compute` gives the inner query's result.
    #[inline(always)]
    pub(super) fn recalling(
        &mut self,
        query: usize,
        compute: impl FnOnce(&mut Self) -> Result<Value>,
    ) -> Result<Value> {
        if self.machines[query].1.has_memo.get()
            && let Some(result) = self.recall(query)
        {
            return Ok(result);
        }
        let before = self.counter.operations();
        let result = compute(self)?;
        if self.counter.operations() - before >= LONG_SEARCH {
            self.keep(query, &result);
        }
        Ok(result)
    }

    #[inline(never)]
    fn recall(&self, query: usize) -> Option<Value> {
        let frame = &self.machines[query].1;
        let mut memo = frame.memo.borrow_mut();
        if memo.version != self.version(query) {
            *memo = Memo::default();
            frame.has_memo.set(false);
            return None;
        }
        memo.results.get(&self.key(query)).cloned()
    }

    #[inline(never)]
    fn keep(&self, query: usize, result: &Value) {
        if self.queries[query].is_volatile {
            return;
        }
        let (frame, key) = (&self.machines[query].1, self.key(query));
        let mut memo = frame.memo.borrow_mut();
        if memo.bytes > MOST_BYTES.min(self.limit.0 / 16) {
            *memo = Memo::default();
        }
        memo.version = self.version(query);
        memo.bytes +=
            size_of::<Key>() + total_bytes(&key) + total_bytes(std::slice::from_ref(result));
        memo.results.insert(key, result.clone());
        frame.has_memo.set(true);
    }

    fn version(&self, query: usize) -> u64 {
        let inputs = &self.queries[query].inputs;
        self.graph.version(&inputs.types, &inputs.attributes)
    }

    fn key(&self, query: usize) -> Key {
        let inputs = &self.queries[query].inputs;
        let elements = inputs.elements.iter().map(|&it| Value::Int(self.bound(it).into()));
        let values = inputs.values.iter().map(|&(it, id)| self.graph.value(self.bound(it), id));
        let parameters = inputs.parameters.iter().filter_map(|id| self.parameters.get(id.index()));
        let given = inputs.value_variables.iter().map(|&it| self.callees.value(it));
        elements.chain(given).chain(values.chain(parameters).cloned()).collect()
    }
}
