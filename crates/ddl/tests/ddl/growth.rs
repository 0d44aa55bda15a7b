//! Metamodels that change while they hold data.

use crate::database::Database;

/// `Cat` below a `Pet` that has these attributes.
fn pets(attributes: &str) -> String {
    format!("node Pet {{ {attributes} }} node Cat extends Pet {{ lives int }}")
}

#[test]
fn a_supertype_grows_under_views_and_grants() {
    let mut db = Database::with(&pets(""));
    db.run(
        "INSERT INTO cat VALUES (1, 9); CREATE VIEW mine AS TABLE cat;
         GRANT SELECT, UPDATE (lives) ON cat TO PUBLIC",
    );
    db.define(&pets("age int not null default 3"));
    db.define(&pets("tag text unique, age int"));
    db.gives("INSERT INTO cat (id, tag) VALUES (2, 't'); TABLE cat ORDER BY 1", "1|9|3|\n2|||t");

    let wider = &pets("age bigint default 4");
    db.refuses(wider, "attribute \"Pet.tag\" holds values");
    db.run("UPDATE cat SET tag = NULL");
    db.refuses(wider, "view g.mine depends on view g.cat");
    db.run("DROP VIEW mine");
    db.define(wider);
    db.gives("INSERT INTO cat (id) VALUES (3) RETURNING *", "3|4|");
    db.gives(
        "SELECT has_table_privilege('public', 'cat', 'SELECT'),
           has_column_privilege('public', 'cat', 'lives', 'UPDATE'),
           has_column_privilege('public', 'cat', 'age', 'UPDATE')",
        "t|t|f",
    );
}

#[test]
fn a_type_changes_only_where_no_value_does() {
    let with = |ty| format!("enum E {{ a }} node N {{ v {ty} }}");
    for (from, value, to, result) in [
        ("int", "'1'", "numeric(5, 2)", Some("1.00")),
        ("numeric", "'1.0'", "int", Some("1")),
        ("numeric", "'1.5'", "int", None),
        ("bigint", "'3000000000'", "int", None),
        ("text", "'abcd'", "varchar(3)", None),
        ("text", "'abc'", "int", None),
        ("text", "'a'", "E", Some("a")),
        ("text", "'b'", "E", None),
        ("E[]", "'{a}'", "text[]", Some("{a}")),
        ("json", "'[1]'", "jsonb", Some("[1]")),
        ("int", "NULL", "date", Some("")),
        ("int", "1", "date", None),
    ] {
        let mut db = Database::with(&with(from));
        db.run(&format!("INSERT INTO n VALUES (1, {value})"));
        if let Some(result) = result {
            db.define(&with(to));
            db.gives("SELECT v FROM n", result);
        } else {
            db.refuses(&with(to), "gt_drop('N.v')");
        }
    }
}

#[test]
fn an_enum_keeps_the_values_in_use() {
    let with = |values| format!("enum E {{ {values} }} node N {{ v E, w E[] }}");
    let mut db = Database::with(&with("a, b"));
    db.define(&with("a, b, c"));
    db.run("INSERT INTO n VALUES (1, 'c', '{a}')");
    db.refuses(&with("a, b"), "value \"c\" of enum \"E\" is in use in \"N.v\"");
    db.refuses(&with("b, c"), "value \"a\" of enum \"E\" is in use in \"N.w\"");
    db.define(&with("a, c"));
    db.fails("UPDATE n SET v = 'b'", "23514");
}

#[test]
fn a_supertype_comes_and_goes() {
    let pet = "abstract node Pet { name text not null }";
    let alone = "-- Purrs.\nnode Cat { name text } edge likes: Cat -> Cat";
    let mut db = Database::with(alone);
    db.run("INSERT INTO cat VALUES (1, 'Tom'); INSERT INTO likes VALUES (2, 1, 1)");
    db.define(&format!("{pet}\n-- Purrs.\nnode Cat extends Pet edge likes: Cat -> one Pet"));
    db.gives("TABLE pet; TABLE cat_own; TABLE likes", "1|Tom\n1\n2|1|1");
    db.gives("SELECT obj_description('cat'::regclass)", "Purrs.");
    db.gives("INSERT INTO cat (name) VALUES ('Kit') RETURNING id", "100");

    db.refuses(&format!("{pet}\n{alone}"), "type \"Cat\" cannot stop extending \"Pet\"");
    db.drop_to(&format!("{pet}\n{alone}"));
    db.gives(
        "TABLE cat ORDER BY 1; TABLE likes; SELECT count(*) FROM pet",
        "1|Tom\n100|Kit\n2|1|1\n0",
    );
    db.gives("INSERT INTO cat (name) VALUES ('Mo') RETURNING id", "101");
}

#[test]
fn an_attribute_moves_with_its_values() {
    let below = "node Pet node Cat extends Pet { lives int, name text }";
    let mut db = Database::with(below);
    db.run("INSERT INTO cat VALUES (1, 9, 'Tom')");
    db.define(&pets("name text"));
    db.gives("INSERT INTO pet VALUES (2, 'Rex'); TABLE cat", "1|9|Tom");
    db.refuses(below, "gt_drop('Pet.name')");
    db.run("DELETE FROM pet WHERE id = 2");
    db.define(below);
    db.gives("TABLE cat", "1|9|Tom");
}

#[test]
fn roots_join_and_leave_a_family() {
    let apart = "node A node B node C node C1 extends C";
    let two = &format!("{apart} node BC extends B, C");
    let mut db = Database::with(apart);
    db.run("INSERT INTO a VALUES (1); INSERT INTO b VALUES (2); INSERT INTO c1 VALUES (2)");
    db.refuses(two, "types \"B\", \"C\" cannot join one hierarchy");
    db.run("UPDATE c1 SET id = 3");
    db.define(two);
    db.gives("INSERT INTO bc VALUES (4); TABLE gt_root_b ORDER BY 1", "2|b\n3|c1\n4|bc");
    db.define(&format!("{two} node AB extends A, B"));
    db.gives("INSERT INTO ab VALUES (5); TABLE gt_root_a ORDER BY 1", "1|a\n2|b\n3|c1\n4|bc\n5|ab");

    let without_c = &format!("{apart} node AB extends A, B");
    db.refuses(without_c, "gt_drop('BC')");
    db.drop_to(without_c);
    db.gives("TABLE gt_root_a ORDER BY 1; TABLE c", "1|a\n2|b\n5|ab\n3");
    db.drop_to(apart);
    db.gives("TABLE a; TABLE b; SELECT to_regclass('gt_root_a') IS NULL", "1\n2\nt");
}

#[test]
fn a_type_with_elements_joins_two_roots() {
    let roots = "abstract node A node B node AB extends A, B";
    let mut db = Database::with(&format!("{roots} node X node Y extends X"));
    db.run("INSERT INTO x VALUES (1); INSERT INTO y VALUES (2); INSERT INTO ab VALUES (3)");
    db.define(&format!("{roots} node X extends AB node Y extends X"));
    db.gives("TABLE gt_root_a ORDER BY 1; SELECT count(*) FROM b", "1|x\n2|y\n3|ab\n3");
    db.gives("DELETE FROM b WHERE id = 2; TABLE x", "1");
}

#[test]
fn elements_hold_back_a_narrower_definition() {
    let with = |target| format!("{} node Toy edge likes: Cat -> {target}", pets(""));
    let mut db = Database::with(&with("Pet"));
    db.run(
        "INSERT INTO cat VALUES (1); INSERT INTO pet VALUES (2); INSERT INTO toy VALUES (2);
         INSERT INTO likes VALUES (3, 1, 2)",
    );
    db.refuses(&with("Cat"), "has edges whose target is not a \"Cat\"");
    db.refuses(&with("Toy"), "has edges whose target is not a \"Toy\"");
    let is_abstract = &format!("abstract {}", with("Cat"));
    db.refuses(is_abstract, "type \"Pet\" cannot be abstract");
    db.run("DELETE FROM pet WHERE id = 2");
    db.define(is_abstract);
    db.fails("INSERT INTO pet VALUES (2)", "is abstract");
    db.define(&with("Pet"));
    db.gives("INSERT INTO pet VALUES (2) RETURNING id", "2");
}
