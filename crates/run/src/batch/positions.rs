//! Numbers a list into which new edges are put, so that the old edges rise as little as they can.

/// An edge of the list.
#[derive(Clone, Copy, Debug)]
pub(super) enum Entry {
    /// With the position that it has.
    Old(i64),
    /// It takes the free position that is nearest to `wanted`, and none below `lowest`.
    New { lowest: i64, wanted: i64 },
}

/// One position for each entry, in ascending order. Old edges that shared a position still do, unless
/// a new edge comes between them.
pub(super) fn number(entries: &[Entry]) -> Vec<i64> {
    // With each new edge as low as it can be, the old ones rise least.
    let mut positions: Vec<i64> = Vec::with_capacity(entries.len());
    for (index, &entry) in entries.iter().enumerate() {
        let (Entry::Old(lowest) | Entry::New { lowest, .. }) = entry;
        let is_tie = matches!(entries[..=index], [.., Entry::Old(a), Entry::Old(b)] if a == b);
        positions
            .push(positions.last().map_or(lowest, |last| lowest.max(last + i64::from(!is_tie))));
    }
    let mut next = i64::MAX;
    for (position, entry) in positions.iter_mut().zip(entries).rev() {
        if let Entry::New { wanted, .. } = *entry {
            *position = wanted.min(next - 1).max(*position);
        }
        next = *position;
    }
    positions
}

#[cfg(test)]
mod tests {
    use super::Entry::{New, Old};
    use super::*;

    const BEFORE: Entry = New { lowest: 1, wanted: i64::MAX };

    #[test]
    fn a_rise_ends_at_the_first_gap() {
        assert_eq!(number(&[Old(1), BEFORE, Old(2), Old(3), Old(9)]), [1, 2, 3, 4, 9]);
    }

    #[test]
    fn new_edges_fill_a_gap_from_its_upper_end() {
        assert_eq!(number(&[Old(10), BEFORE, BEFORE, Old(20)]), [10, 18, 19, 20]);
    }

    #[test]
    fn a_tie_is_broken_only_by_a_new_edge() {
        assert_eq!(number(&[Old(1), Old(1), BEFORE, Old(1), Old(1)]), [1, 1, 2, 3, 3]);
    }
}
