use gt_tests::{TestDb, on_both_engines};

use super::{load_example, run};

fn living(db: &TestDb, shift: i32) -> Vec<String> {
    db.rows(&format!("SELECT x + {shift}, y + {shift} FROM Living ORDER BY 1, 2"))
}

#[test]
fn a_glider_moves_one_cell_diagonally_in_four_generations() {
    on_both_engines(|db| {
        load_example(db, "life");
        let (once, thrice) = (living(db, 1), living(db, 3));
        assert_eq!(once.len(), 5);
        for generation in 1..=4 {
            assert_eq!(db.one::<i64>("SELECT gt_apply_all('Evolve')"), 64);
            assert_eq!(living(db, 0) == once, generation == 4);
        }
        assert_eq!(run(db, "Generations(g: 8)"), 8 * 64);
        assert_eq!(living(db, 0), thrice);
    });
}
