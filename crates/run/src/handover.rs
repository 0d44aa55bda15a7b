//! Unique values that pass from one row to another within a rewrite.
//!
//! PostgreSQL checks uniqueness row by row, so a row can take a value only once its holder has been
//! given another. Rows that wait for each other, as in a swap, cannot be written in any order.

/// For each of `count` rows, the round in which it can be written, counted from 0. `waits` pairs a
/// row with one whose value it takes. `None` for a row that is in a cycle or waits for one.
pub fn handover_rounds(count: usize, waits: &[(usize, usize)]) -> Vec<Option<usize>> {
    let (mut takers, mut awaited) = (vec![Vec::new(); count], vec![0_usize; count]);
    for &(taker, holder) in waits {
        takers[holder].push(taker);
        awaited[taker] += 1;
    }
    let mut rounds = vec![None; count];
    let mut ready: Vec<usize> = (0..count).filter(|&row| awaited[row] == 0).collect();
    for round in 0.. {
        if ready.is_empty() {
            break;
        }
        for holder in std::mem::take(&mut ready) {
            gt_core::checkpoint();
            rounds[holder] = Some(round);
            for &taker in &takers[holder] {
                awaited[taker] -= 1;
                ready.extend((awaited[taker] == 0).then_some(taker));
            }
        }
    }
    rounds
}
