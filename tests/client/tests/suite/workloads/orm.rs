use gt_tests::{TestDb, on_both_engines};

use super::{assert_counts, define_example, load_example, run, try_run};

/// Numbers of classes, with the steps that map their complete diagram.
const SIZES: [(i64, i64); 4] = [(10, 146), (30, 1_336), (50, 3_726), (100, 14_951)];

#[test]
fn attribute_color_becomes_a_column_of_table_cat() {
    on_both_engines(|db| {
        load_example(db, "orm");
        assert_eq!(db.rows("SELECT a, c, t FROM AttributeR_lhs"), ["3|2|5"]);
        assert_eq!(db.rows("SELECT a, c, t FROM AttributeR"), ["3|2|5"]);
        assert_counts(
            db,
            &[("AttributeR_nac2", 0), ("AttributeR_nac3", 0), ("AttributeR_nac1", 0)],
        );

        assert_eq!(run(db, "AttributeR"), 1);

        let mapped = r#"SELECT col.name, cf.trg FROM ref
            JOIN "column" col ON col.id = ref.trg JOIN cf ON cf.src = col.id WHERE ref.src = 3"#;
        assert_eq!(db.rows(mapped), ["color|5"]);
        assert_counts(db, &[("modelelement", 8), ("feature", 3), ("attribute", 3), ("class", 2)]);
        assert_eq!(run(db, "Transform"), 0);
    });
}

#[test]
fn each_nac_bars_the_attribute_rule() {
    on_both_engines(|db| {
        load_example(db, "orm");
        for (nac, bar) in [
            ("AttributeR_nac1", "INSERT INTO ref (id, src, trg) VALUES (100, 3, 6)"),
            ("AttributeR_nac2", "INSERT INTO sft (id, src, trg) VALUES (100, 3, 2)"),
            ("AttributeR_nac3", r#"UPDATE "table" SET name = 'table'"#),
        ] {
            db.run(&format!("BEGIN; {bar}"));
            assert_counts(db, &[("AttributeR_lhs", 1), (nac, 1), ("AttributeR", 0)]);
            assert_eq!(try_run(db, "AttributeR")["ok"], false, "{bar}");
            db.run("ROLLBACK");
        }
    });
}

#[test]
fn all_six_rules_map_a_diagram() {
    let diagram = "create (p:Package {name: 'zoo'}),
        (animal:Class {name: 'animal'})-[:EO]->(p), (cat:Class {name: 'cat'})-[:EO]->(p),
        (:Attribute {name: 'color'})-[:CF]->(cat),
        (cat)<-[:CE]-(:Generalization)-[:PE]->(animal),
        (hunts:Association {name: 'hunts'})-[:EO]->(p),
        (hunts)<-[:CF]-(:AssocEnd {name: 'hunter'})-[:SFT]->(cat),
        (hunts)<-[:CF]-(:AssocEnd {name: 'prey'})-[:SFT]->(animal)";
    let columns = r#"SELECT t.name, col.name FROM "table" t
        JOIN cf ON cf.trg = t.id JOIN "column" col ON col.id = cf.src ORDER BY 1, 2"#;
    let foreign_keys = r#"SELECT t.name, own.name, other.name FROM fkey f
        JOIN eo ON eo.src = f.id JOIN "table" t ON t.id = eo.trg
        JOIN krf ON krf.src = f.id JOIN "column" own ON own.id = krf.trg
        JOIN refers_to r ON r.src = f.id JOIN "column" other ON other.id = r.trg ORDER BY 1, 2"#;
    on_both_engines(|db| {
        define_example(db, "orm");
        db.define(&format!("rule Zoo {{ {diagram} }}"));
        for program in ["Transform", "TransformAtOnce"] {
            db.run("SELECT gt_clear()");
            run(db, "Zoo");
            assert_eq!(run(db, program), 8, "{program}");
            assert_eq!(db.rows("SELECT name FROM schema"), ["zoo"]);
            assert_eq!(
                db.rows(columns),
                [
                    "animal|animal_id",
                    "cat|cat_id",
                    "cat|color",
                    "hunts|hunter",
                    "hunts|hunts_id",
                    "hunts|prey"
                ]
            );
            assert_eq!(
                db.rows(foreign_keys),
                ["cat|cat_id|animal_id", "hunts|hunter|cat_id", "hunts|prey|animal_id"]
            );
            assert_eq!(run(db, program), 0, "{program} again");
        }
    });
}

#[test]
fn complete_diagrams_one_match_at_a_time() {
    on_both_engines(|db| map_complete_diagrams(db, "Transform"));
}

#[test]
fn complete_diagrams_at_once() {
    on_both_engines(|db| map_complete_diagrams(db, "TransformAtOnce"));
}

fn map_complete_diagrams(db: &TestDb, program: &str) {
    define_example(db, "orm");
    for (classes, steps) in SIZES {
        db.run("SELECT gt_clear()");
        run(db, &format!("CompleteDiagram(n: {classes})"));
        assert_eq!(run(db, program), steps, "{classes} classes");

        let ends = classes * (classes - 1);
        let tables = classes + ends / 2;
        let keys_to_their_ends_class = "assocend ae JOIN ref fk ON fk.src = ae.id
            JOIN refers_to ON refers_to.src = fk.trg JOIN cf ON cf.src = refers_to.trg
            JOIN sft ON sft.src = ae.id JOIN ref t ON (t.src, t.trg) = (sft.trg, cf.trg)";
        // Without statistics PostgreSQL may pick nested scans for the last count.
        db.run("ANALYZE");
        assert_counts(
            db,
            &[
                ("schema", 1),
                (r#""table""#, tables),
                ("pkey", tables),
                (r#""column""#, tables + ends),
                ("uf", tables + ends),
                ("fkey", ends),
                ("modelelement", 2 + 4 * tables + 3 * ends),
                ("ref", steps),
                (keys_to_their_ends_class, ends),
            ],
        );
    }
}
