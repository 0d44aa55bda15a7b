use gt_adopt::{Adoption, adopt};
use gt_core::{Enum, ForeignKey, Metamodel, Name, OnDelete, Result};
use gt_lang::catalog::{Catalog, ColumnInfo, ForeignKeyInfo, IndexInfo, TableInfo, TableKind};
use gt_lang::{Accept, Revision, revise};

fn words(text: &str) -> Vec<String> {
    text.split_whitespace().map(str::to_owned).collect()
}

/// A table of schema `app`. Each foreign key is its columns, its target, and the target's columns.
fn table(name: &str, key: &str, foreign_keys: &[(&str, &str, &str)]) -> TableInfo {
    let mut columns = words(key);
    columns.extend(foreign_keys.iter().flat_map(|(columns, ..)| words(columns)));
    let mut seen = std::collections::HashSet::new();
    columns.retain(|column| seen.insert(column.clone()));
    let foreign_key = |&(columns, target, referenced): &(&str, &str, &str)| ForeignKeyInfo {
        constraint: ForeignKey {
            name: format!("{}_fkey", words(columns).join("_")),
            on_delete: OnDelete::NoAction,
            is_certain: true,
        },
        columns: words(columns),
        target_schema: "app".into(),
        target_table: target.into(),
        target_columns: words(referenced),
    };
    TableInfo {
        schema: "app".into(),
        name: name.into(),
        columns: columns
            .into_iter()
            .map(|name| ColumnInfo { name, ty: "integer".into(), ..Default::default() })
            .collect(),
        primary_key: words(key),
        foreign_keys: foreign_keys.iter().map(foreign_key).collect(),
        ..TableInfo::default()
    }
}

fn fresh(tables: &[TableInfo]) -> Adoption {
    adopt(tables, &Metamodel::default(), "app")
}

#[track_caller]
fn assert_has(adoption: &Adoption, line: &str) {
    assert!(adoption.source.lines().any(|it| it == line), "no {line} in {adoption:#?}");
}

#[track_caller]
fn assert_remarks(adoption: &Adoption, text: &str) {
    assert!(adoption.remarks.iter().any(|it| it.contains(text)), "no {text} in {adoption:#?}");
}

#[test]
fn tables_become_nodes_links_and_edge_tables_in_any_order() {
    let mut tables = [
        table("post", "id", &[("author_id", "user", "id")]),
        table("likes", "user_id post_id", &[("post_id", "post", "id"), ("user_id", "user", "id")]),
        table("profile", "user_id", &[("user_id", "user", "id")]),
        table("user", "id", &[]),
    ];
    let adoption = adopt(&tables, &Metamodel::default(), "graph");
    let expected = r#"node post from table app.post
node profile from table app.profile
node "user" from table app."user"
edge author: post -> one "user" from column (author_id)
edge "user": one profile -> one "user" from column (user_id)
unique edge likes: "user" -> post from table app.likes source (user_id) target (post_id)"#;
    assert_eq!(adoption.source, expected);
    assert_eq!(adoption.remarks.len(), 2);
    assert_remarks(&adoption, "CREATE INDEX ON app.post (author_id);");
    assert_remarks(&adoption, "CREATE INDEX ON app.likes (post_id);");
    tables.reverse();
    assert_eq!(adopt(&tables, &Metamodel::default(), "graph"), adoption);
}

#[test]
fn a_join_table_that_is_referred_to_or_lacks_an_end_is_a_node() {
    let pair = table("pair", "a b", &[("a", "t", "id"), ("b", "t", "id")]);
    let referred = TableInfo { is_referenced: true, ..pair.clone() };
    assert_has(&fresh(&[table("t", "id", &[]), referred]), "edge b: pair -> one t from column (b)");
    let alone = fresh(&[pair]);
    assert_eq!(alone.source, "node pair from table pair");
    assert_remarks(
        &alone,
        "app.t is not adopted; adopt it, and then define: edge a: pair -> one t",
    );
}

#[test]
fn wide_keys_are_ordered_as_the_target_s_and_labelled_by_what_tells_them_apart() {
    let links = [("shelf_id site", "shelf", "id site"), ("x y", "shelf", "site id")];
    let adoption = fresh(&[table("shelf", "site id", &[]), table("item", "site id", &links)]);
    assert_has(&adoption, "edge shelf: item -> one shelf from column (site, shelf_id)");
    assert_has(&adoption, "edge x_y: item -> one shelf from column (x, y)");
    assert_remarks(&adoption, "is edge type x_y, because the label shelf is taken");
}

#[test]
fn names_that_clash_or_are_keywords_still_read_back() {
    let links = [("owner", "one", "id"), ("owner_id", "one", "id"), ("_id", "one", "id")];
    let tables = [table("one", "id", &[]), table("Car", "id", &links), table("mood", "id", &[])];
    let mood = Enum { name: Name::unquoted("Mood"), comment: None, values: words("GOOD") };
    let mut known = Metamodel::default();
    known.enums.push(mood);
    let adoption = adopt(&tables, &known, "app");
    assert_has(&adoption, r#"edge owner: "Car" -> one "one" from column (owner)"#);
    assert_has(&adoption, r#"edge owner_id: "Car" -> one "one" from column (owner_id)"#);
    assert_has(&adoption, r#"edge _id: "Car" -> one "one" from column (_id)"#);
    assert_has(&adoption, "node app_mood from table mood");
}

#[test]
fn skipped_tables_come_with_their_declaration_and_partitions_with_nothing() {
    let mut log = table("log", "", &[]);
    log.columns.push(ColumnInfo { name: "at".into(), is_not_null: true, ..Default::default() });
    log.indexes.push(IndexInfo { columns: words("at"), is_unique: true });
    let adoption = fresh(&[
        log,
        table("t", "id", &[]),
        table("pair", "", &[("a", "t", "id"), ("b", "t", "id")]),
        TableInfo { kind: TableKind::View, ..table("recent", "", &[]) },
        TableInfo { kind: TableKind::Partition, ..table("t_1", "id", &[]) },
    ]);
    assert_eq!((adoption.source.as_str(), adoption.remarks.len()), ("node t from table t", 3));
    assert_remarks(
        &adoption,
        "no primary key; to adopt it, define: node log from table log key (at)",
    );
    assert_remarks(&adoption, "edge pair: t -> t from table pair source (a) target (b)");
    assert_remarks(&adoption, "skipped view app.recent");
}

struct Tables<'a>(&'a [TableInfo]);

impl Catalog for Tables<'_> {
    fn schema(&self) -> &str {
        "graph"
    }

    fn table(&self, schema: Option<&str>, name: &str) -> Result<Option<TableInfo>> {
        Ok(self.0.iter().find(|it| Some(&*it.schema) == schema && it.name == name).cloned())
    }

    fn table_names(&self, _: Option<&str>) -> Result<Vec<String>> {
        Ok(self.0.iter().map(|table| table.name.clone()).collect())
    }

    fn is_taken(&self, _: &str) -> bool {
        false
    }
}

/// Adopts into a graph that holds `source`, which must stay as it is, and then adopts again.
#[track_caller]
fn adopt_beside(source: &str, tables: &[TableInfo]) -> Adoption {
    let define = |stored: &[_], source: &str| -> Revision {
        revise(stored, source, Accept::Types, &Tables(tables)).unwrap()
    };
    let before = define(&[], source);
    let adoption = adopt(tables, &before.model.metamodel, "graph");
    let after = define(&before.definitions, &adoption.source);
    assert!(after.definitions.starts_with(&before.definitions), "{adoption:#?}");
    assert_eq!(adopt(tables, &after.model.metamodel, "graph"), adoption);
    adoption
}

#[test]
fn the_source_checks_replaces_nothing_and_comes_out_the_same_again() {
    let tables = [
        table("one", "id", &[]),
        table("node", "site id", &[("owner_id", "one", "id")]),
        table("Car", "id", &[("owner_id", "one", "id"), ("n site", "node", "id site")]),
        table("edge", "a b", &[("a", "one", "id"), ("b", "Car", "id")]),
    ];
    adopt_beside("", &tables);
    let clashing = adopt_beside("node One node Own edge owner: Own -> Own", &tables);
    assert_has(&clashing, r#"edge owner: "Car" -> one app_one from column (owner_id)"#);

    let tailored = r#"node "Car" from table app."Car" where id > 0 edge owner: "Car" -> "Car""#;
    let beside = adopt_beside(tailored, &tables);
    assert_has(&beside, r#"edge owner_id: "Car" -> one "one" from column (owner_id)"#);
    assert_remarks(&beside, r#"kept node type "Car""#);
}
