//! Warnings at definition.

use gt_tests::TestDb;

use super::load_company;

#[test]
fn what_is_hardly_meant_gets_one_warning_with_its_cure() {
    let db = TestDb::new();
    load_company(&db);
    db.run(
        "CREATE SCHEMA other; CREATE TABLE other.one (); CREATE TABLE other.two ();
         SET search_path = public, other",
    );
    for (source, hints) in [
        (
            "pattern A { match ()-[:road*0..]->() } pattern B { match ()-[:above*0..]->() }",
            &["homomorphic"][..],
        ),
        ("pattern C { match homomorphic (a)-[:road*0..]->(b:City) }", &[]),
        ("pattern D { match A() }", &[]),
        ("pattern One { match (a:City) } pattern Two { match (a:City) }", &["another name"]),
    ] {
        db.take_notices();
        db.define(source);
        let warnings = db.take_notices();
        assert_eq!(warnings.len(), hints.len(), "{source}: {warnings:?}");
        for (warning, hint) in warnings.iter().zip(hints) {
            assert_eq!(warning.severity(), "WARNING");
            assert!(warning.hint().is_some_and(|it| it.contains(hint)), "{warning:?}");
        }
    }
}
