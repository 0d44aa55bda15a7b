//! A map from what a file calls its elements.

use rustc_hash::FxHashMap;

/// Labels that are integers take no allocation.
pub struct Labels<T> {
    integers: FxHashMap<i64, T>,
    texts: FxHashMap<Box<str>, T>,
    text_bytes: usize,
    spaces: FxHashMap<Box<str>, Self>,
}

impl<T> Default for Labels<T> {
    fn default() -> Self {
        let (integers, texts, spaces) = Default::default();
        Self { integers, texts, text_bytes: 0, spaces }
    }
}

/// Only in its one plain spelling, since `7` and `07` are different labels.
fn integer(label: &str) -> Option<i64> {
    matches!(label.as_bytes(), [b'0'] | [b'1'..=b'9', ..]).then(|| label.parse().ok())?
}

impl<T: Copy> Labels<T> {
    pub fn get(&self, label: &str) -> Option<T> {
        match integer(label) {
            Some(number) => self.integers.get(&number).copied(),
            None => self.texts.get(label).copied(),
        }
    }

    /// Whether the label is new. If not, it keeps its value.
    pub fn insert(&mut self, label: &str, value: T) -> bool {
        if self.get(label).is_some() {
            return false;
        }
        match integer(label) {
            Some(number) => self.integers.insert(number, value),
            None => {
                self.text_bytes += label.len().next_multiple_of(16);
                self.texts.insert(label.into(), value)
            }
        };
        true
    }

    /// Without a space, it may be in any.
    pub fn get_in(&self, space: Option<&str>, label: &str) -> Option<T> {
        match space {
            Some(space) => self.spaces.get(space)?.get(label),
            None => self.get(label).or_else(|| self.spaces.values().find_map(|it| it.get(label))),
        }
    }

    pub fn insert_in(&mut self, space: Option<&str>, label: &str, value: T) -> bool {
        match space {
            Some(space) if let Some(labels) = self.spaces.get_mut(space) => {
                labels.insert(label, value)
            }
            Some(space) => self.spaces.entry(space.into()).or_default().insert(label, value),
            None => self.insert(label, value),
        }
    }

    pub fn bytes(&self) -> usize {
        self.integers.capacity() * size_of::<(i64, T)>()
            + self.texts.capacity() * size_of::<(Box<str>, T)>()
            + self.text_bytes
            + self.spaces.values().map(Self::bytes).sum::<usize>()
    }
}
