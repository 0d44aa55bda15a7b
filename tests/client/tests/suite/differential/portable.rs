//! The same cases on SQLite and MariaDB, against the views.

use gt_tests::TestDb;

use super::ast::Flavour;
use super::{generate, print, seeds};
use crate::contract::portable::sql::{Copy, Target};

const CASES: u64 = 10;

#[test]
fn sqlite_and_mariadb_agree_with_the_views() {
    let (db, targets) = (TestDb::new(), Target::both());
    let (mut translated, mut refused, mut with_matches) = (0, 0, 0);
    for (seed, flavour) in seeds(CASES).flat_map(|it| [(it, Flavour::Plain), (it, Flavour::Rich)]) {
        let case = generate::case(seed, flavour);
        let set_up = print::set_up(&case);
        println!("GT_SEED={seed} GT_CASES=1\n{set_up}");
        db.run(&format!("BEGIN;\n{set_up}"));
        for target in &targets {
            let copy = Copy::of(&db, "public", target);
            let mut rules = copy.rules_with_views();
            rules.retain(|rule| {
                db.run("SAVEPOINT asked");
                let Err(error) = copy.try_query(rule) else { return true };
                assert_eq!(error.code().code(), "0A000", "{rule}: {error}");
                println!("refused: {error}");
                db.run("ROLLBACK TO asked");
                refused += 1;
                false
            });
            translated += rules.len();
            with_matches += copy.compare(&rules).iter().filter(|&&rows| rows > 0).count();
        }
        assert_eq!(db.check_integrity(), Ok(()));
        db.run("ROLLBACK");
    }
    println!("{translated} translated, {with_matches} with matches, {refused} refused");
    if seeds(CASES).count() as u64 >= CASES {
        assert!(translated > 9 * refused, "{translated} translated, {refused} refused");
        assert!(3 * with_matches > translated, "only {with_matches} rules have matches");
    }
}
