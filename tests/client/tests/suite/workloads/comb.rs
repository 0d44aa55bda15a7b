use gt_tests::on_both_engines;

use super::{assert_counts, define_example, run};

fn comb(teeth: usize) -> String {
    let spine = (1..teeth).map(|i| format!("(s{i})-[:hor]->(s{})", i + 1));
    let teeth = (1..=teeth).map(|i| format!("(s{i}:Point)-[:ver]->(t{i})"));
    spine.chain(teeth).collect::<Vec<_>>().join(", ")
}

#[test]
fn combs_of_ten_and_fifty_teeth_on_a_grid() {
    on_both_engines(|db| {
        define_example(db, "comb");
        run(db, "Grid(width: 100, height: 100)");
        assert_counts(db, &[("point", 10_000), ("hor", 9_900), ("ver", 9_900)]);
        db.run("ANALYZE; SET statement_timeout = '2min'");
        assert_counts(db, &[("Comb", 9_009), ("gt_match('Comb')", 9_009)]);
        for (teeth, matches) in [(10, 9_009), (50, 5_049)] {
            db.define(&format!("rule Teeth{teeth} {{ match {} }}", comb(teeth)));
            assert_eq!(run(db, &format!("all Teeth{teeth}")), matches);
        }
        assert_counts(db, &[("Teeth50", 5_049)]);
    });
}
