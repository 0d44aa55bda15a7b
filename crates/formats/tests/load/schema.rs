use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use gt_core::TypeId;
use gt_formats::Schema;
use gt_lang::{DeclaredTypes, Surface};

use crate::mock::metamodel;

/// Everything about it but the numbering.
fn facts(metamodel: &DeclaredTypes) -> BTreeSet<String> {
    let name = |ty: TypeId| metamodel.distinct_name(ty);
    let types = metamodel.type_ids().map(|id| {
        let ty = &metamodel[id];
        let supertypes: Vec<_> = ty.supertypes.iter().map(|&it| name(it)).collect();
        let attributes = ty.attributes.iter().map(|&it| &metamodel[it]).map(|it| {
            (
                &it.name,
                name(it.owner),
                &it.ty,
                it.is_not_null,
                it.is_unique,
                it.is_indexed,
                &it.default,
            )
        });
        let edge = ty.edge.as_ref().map(|edge| {
            let ends = edge.ends.each_ref().map(|it| (name(it.ty), it.is_exclusive, it.degree));
            let both_ways = (edge.is_unique_both_ways, edge.is_one_both_ways);
            let kind = (edge.is_containment, edge.is_mandatory, edge.position.is_some());
            (ends, edge.is_unique, both_ways, kind)
        });
        // The ends are printed as they are stored.
        let surface = Surface { is_turned: false, ..metamodel.surface(id).clone() };
        let own = (&ty.name, &ty.comment, ty.is_abstract, surface, &ty.table, &ty.storage);
        format!("{own:?} {supertypes:?} {:?} {edge:?}", attributes.collect::<Vec<_>>())
    });
    types.chain(metamodel.enums.iter().map(|it| format!("{it:?}"))).collect()
}

fn assert_round_trip(original: &DeclaredTypes) {
    let source = Schema::of(original).source();
    assert_eq!(facts(original), facts(&metamodel(&source)), "{source}");
}

#[test]
fn the_examples_survive_printing() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let folders = fs::read_dir(root.join("examples")).unwrap().flatten();
    let files = folders.filter_map(|it| fs::read_dir(it.path()).ok()).flatten().flatten();
    let files = files.map(|it| it.path()).filter(|it| it.extension().is_some_and(|it| it == "gt"));
    let mut count = 0;
    for file in files.chain([root.join("crates/lang/tests/language/data/rich.gt")]) {
        let source = fs::read_to_string(file).unwrap();
        // Others build on another file, or on tables.
        let tables = gt_lang::catalog::NoTables;
        if let Ok(revision) = gt_lang::revise(&[], &source, gt_lang::Accept::Anything, &tables) {
            assert_round_trip(&revision.model.metamodel);
            count += 1;
        }
    }
    assert!(count > 3, "{count}");
}

#[test]
fn hostile_names_survive_printing() {
    assert_round_trip(&metamodel(
        r#"enum "a b" { "x""y", lower, "1" }
           /* two
              lines -- node X */
           node One { "Not null" "a b"[], default text default E'it''s\\', n int default -1 }
           node Node; node "node2" as table "T"; node "NODE"; node Ordered; node As; node Edge
           edge edge: [*] One -> [0..1] Node
           edge edge: [0..1] Node -> [*] One
           edge sub extends edge: Node -> [0..1] One
           edge opposite: Edge -> [0..1] As opposite as as column
           relation R (one: Ordered, ordered: [0..*] ordered Ordered, as: [2] Ordered as table x)
           relation S extends R"#,
    ));
}

#[test]
fn only_constant_defaults_are_kept() {
    let original = metamodel("node A { t date default now(), d date default date '2020-01-02' }");
    assert_eq!(Schema::of(&original).source(), "node A { t date, d date default '2020-01-02' }\n");
}
