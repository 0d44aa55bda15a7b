//! A binary heap whose comparisons may fail, as PostgreSQL's can. The standard one cannot say so.

use gt_core::Result;

/// Whether the first item comes strictly before the second.
pub trait Precedes<T>: FnMut(&T, &T) -> Result<bool> {}

impl<T, F: FnMut(&T, &T) -> Result<bool>> Precedes<T> for F {}

pub struct Heap<T>(Vec<T>);

impl<T> Default for Heap<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> Heap<T> {
    /// Takes linear time, so that only the items that are taken out pay for being sorted.
    pub fn new(items: Vec<T>, precedes: &mut impl Precedes<T>) -> Result<Self> {
        let mut heap = Self(items);
        (0..heap.0.len() / 2).rev().try_for_each(|at| heap.sink(at, precedes))?;
        Ok(heap)
    }

    /// In no order, but that the first is the least.
    pub fn items(&self) -> &[T] {
        &self.0
    }

    pub fn push(&mut self, item: T, precedes: &mut impl Precedes<T>) -> Result<()> {
        let mut at = self.0.len();
        self.0.push(item);
        while at > 0 && precedes(&self.0[at], &self.0[(at - 1) / 2])? {
            self.0.swap(at, (at - 1) / 2);
            at = (at - 1) / 2;
        }
        Ok(())
    }

    pub fn pop(&mut self, precedes: &mut impl Precedes<T>) -> Result<Option<T>> {
        gt_core::checkpoint();
        let least = (!self.0.is_empty()).then(|| self.0.swap_remove(0));
        self.sink(0, precedes).map(|()| least)
    }

    fn sink(&mut self, mut at: usize, precedes: &mut impl Precedes<T>) -> Result<()> {
        while let Some(left) = self.0.get(2 * at + 1) {
            let right = self.0.get(2 * at + 2).map(|right| precedes(right, left)).transpose()?;
            let child = 2 * at + 1 + usize::from(right == Some(true));
            if !precedes(&self.0[child], &self.0[at])? {
                break;
            }
            self.0.swap(at, child);
            at = child;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn items_come_out_in_order() {
        let precedes = &mut |a: &u32, b: &u32| Ok(a < b);
        let mut items = Vec::from_iter((0..200).map(|n| n * 7919 % 101));
        let mut heap = Heap::new(items[..120].to_vec(), precedes).unwrap();
        items[120..].iter().for_each(|&item| heap.push(item, precedes).unwrap());
        items.sort_unstable();
        assert_eq!(Vec::from_iter(std::iter::from_fn(|| heap.pop(precedes).unwrap())), items);
    }
}
