//! What losing the element at each end of each kind of edge entails.

use gt_core::Entails::{Cascade, Nothing, Nullify, Refuse, Release, Reset};
use gt_core::{End, Entails, ForeignKey, OnDelete, SqlState};
use gt_lang::catalog::{ColumnInfo, FixedTables, ForeignKeyInfo, TableInfo};
use gt_lang::{Accept, Checked};

const NODES: &str = "node A node B node Part from table parts node Maker from table makers";
const AUTOMATIC: bool = true;
const BY_WRITER: bool = false;

/// `on_delete` is that of the foreign key from `parts.maker` to `makers`, if there is one.
fn checked(source: &str, on_delete: Option<OnDelete>) -> Checked {
    let column = |name: &str| ColumnInfo {
        name: name.into(),
        ty: "integer".into(),
        ..ColumnInfo::default()
    };
    let table = |name: &str, columns: &[&str]| TableInfo {
        schema: "app".into(),
        name: name.into(),
        columns: columns.iter().copied().map(column).collect(),
        primary_key: vec!["id".into()],
        ..TableInfo::default()
    };
    let mut parts = table("parts", &["id", "maker"]);
    parts.foreign_keys.extend(on_delete.map(|on_delete| ForeignKeyInfo {
        constraint: ForeignKey { name: "fk".into(), on_delete, is_certain: true },
        columns: vec!["maker".into()],
        target_schema: "app".into(),
        target_table: "makers".into(),
        target_columns: vec!["id".into()],
    }));
    let tables = vec![parts, table("makers", &["id"]), table("offers", &["id", "part", "maker"])];
    let tables = FixedTables { schema: "g".into(), tables };
    let revision = gt_lang::revise(&[], &format!("{NODES} {source}"), Accept::Anything, &tables);
    revision.unwrap_or_else(|error| panic!("{error}")).model
}

/// For the source and the target of the edge type `e`.
fn losses(source: &str, on_delete: Option<OnDelete>) -> [(Entails, bool); 2] {
    let metamodel = checked(source, on_delete).metamodel;
    let edge = metamodel.find_type("e").unwrap();
    End::BOTH.map(|end| metamodel.loss(edge, end)).map(|it| (it.entails, it.is_automatic))
}

#[test]
fn each_kind_of_edge_has_its_row() {
    let plain = (Nothing, AUTOMATIC);
    for (source, expected) in [
        ("edge e: A -> B", [plain, plain]),
        ("edge e: A -> one B as column", [plain, plain]),
        ("containment edge e: A -> B", [(Cascade, AUTOMATIC), plain]),
        ("relation R (e: B)", [plain, (Cascade, AUTOMATIC)]),
        ("relation R (e: [1..*] B)", [plain, plain]),
        ("edge e: Part -> B", [(Nothing, BY_WRITER), plain]),
        ("edge e: A -> one Maker as column", [plain, (Nothing, BY_WRITER)]),
        ("relation R (e: Maker)", [plain, (Cascade, BY_WRITER)]),
        (
            "edge e: Part -> Maker from table offers source (part) target (maker)",
            [(Nothing, BY_WRITER); 2],
        ),
    ] {
        assert_eq!(losses(source, None), expected, "{source}");
    }
}

#[test]
fn an_adopted_column_follows_its_foreign_key() {
    let code = SqlState("23001");
    for (on_delete, expected) in [
        (None, (Release, BY_WRITER)),
        (Some(OnDelete::NoAction), (Release, BY_WRITER)),
        (Some(OnDelete::Restrict(code)), (Refuse(code), AUTOMATIC)),
        (Some(OnDelete::Cascade), (Cascade, AUTOMATIC)),
        (Some(OnDelete::SetNull), (Nullify, AUTOMATIC)),
        (Some(OnDelete::SetDefault), (Reset, AUTOMATIC)),
    ] {
        let found = losses("edge e: Part -> one Maker from column (maker)", on_delete);
        assert_eq!(found, [(Nothing, AUTOMATIC), expected], "{on_delete:?}");
    }
}

#[test]
fn a_type_has_the_losses_of_its_whole_family() {
    let metamodel = checked("node C extends A edge e: C -> B edge f: B -> A", None).metamodel;
    let id = |name| metamodel.find_type(name).unwrap();
    let at = |name| Vec::from_iter(metamodel.losses_at(id(name)).map(|it| (it.edge, it.end)));
    assert_eq!(at("A"), [(id("e"), End::Source), (id("f"), End::Target)]);
    assert_eq!(at("C"), at("A"));
    assert_eq!(at("Part"), []);
    assert_eq!(metamodel.losses().count(), 4);
}
