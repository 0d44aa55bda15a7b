use gt_run::handover_rounds;

#[test]
fn a_chain_is_written_from_its_free_end() {
    assert_eq!(handover_rounds(4, &[(0, 1), (1, 2)]), [Some(2), Some(1), Some(0), Some(0)]);
}

#[test]
fn a_row_waits_for_the_last_of_its_holders() {
    assert_eq!(handover_rounds(3, &[(0, 1), (0, 2), (1, 2)]), [Some(2), Some(1), Some(0)]);
}

#[test]
fn a_cycle_holds_up_its_rows_and_those_behind_them() {
    assert_eq!(handover_rounds(4, &[(0, 1), (1, 0), (2, 0)]), [None, None, None, Some(0)]);
}
