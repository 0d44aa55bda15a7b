//! Types over tables that already exist. Those tables are absent from these databases, so any
//! statement that touched one would fail.

use gt_core::SqlState;
use gt_ddl::{clear, copy_rows, mapping, migrate, tables};

use crate::database::{Database, script};
use crate::types::{types, with_placeholders};

const ADOPTED: &str = "node City from table public.city where code <> 'x'
node Room from table public.room
edge twinned: City -> one City from column (twin)
";
const OWN: &str = "node Person node Guest extends Person
edge visits: Person -> Room { nights int }
edge sleeps: Person -> one Room as column
edge born: Person -> one City as column
";
const ROWS: &str = "INSERT INTO guest (id, born) VALUES (1, 'AAC');
    INSERT INTO visits VALUES (2, 1, 3, 'a', 4); INSERT INTO sleeps VALUES (NULL, 1, 3, 'b')";

fn mixed() -> String {
    format!("{ADOPTED}{OWN}")
}

#[test]
fn adopted_types_get_nothing() {
    let (none, adopted, gone) = (types(""), types(ADOPTED), with_placeholders(ADOPTED));
    for (old, new) in [(&none, &adopted), (&adopted, &none), (&gone, &adopted), (&gone, &none)] {
        assert_eq!(migrate(old, new, "g", false).unwrap(), Default::default());
    }
    assert!(
        [tables(&adopted), clear(&adopted, "g"), copy_rows(&adopted, "g", "h")].concat().is_empty()
    );
}

#[test]
fn the_mapping_finds_keys_and_ends() {
    let metamodel = types(&mixed());
    let mapping = mapping(&metamodel, "g");
    let describe = |name: &str| {
        let ty =
            &mapping[metamodel.type_ids().find(|&ty| metamodel[ty].name.spelled == name).unwrap()];
        let ends = ty.ends.iter().flatten().map(|end| {
            let columns: Vec<_> =
                end.columns.iter().map(|it| format!("{} {}", it.name, it.ty)).collect();
            format!(" ({}){}", columns.join(", "), if end.is_enforced { "!" } else { "" })
        });
        (format!("{}{}", ty.table, ends.collect::<String>()), ty.is_column, ty.filter.is_some())
    };
    for (name, place, is_column, has_filter) in [
        ("City", "public.city", false, true),
        ("twinned", "public.city (code text)! (twin text)", true, false),
        ("visits", "g.visits (src bigint)! (trg_floor integer, trg_Door text)", false, false),
        ("born", "g.person (id bigint)! (born text)", true, false),
    ] {
        assert_eq!(describe(name), (place.to_owned(), is_column, has_filter));
    }
}

#[test]
fn own_edges_hold_adopted_keys() {
    let mut db = Database::with(&mixed());
    db.run(ROWS);
    db.gives("TABLE guest; TABLE born; TABLE sleeps", "1|3|b|AAC\n1|1|AAC\n1|1|3|b");
    db.define(&mixed().replace("Room as column", "Room"));
    db.gives("SELECT src, trg_floor, \"trg_Door\" FROM sleeps; TABLE guest", "1|3|b\n1|AAC");
    db.define(&mixed());
    db.gives("UPDATE sleeps SET trg_floor = 5; SELECT sleeps_floor FROM guest", "5");
}

#[test]
fn a_key_changes_only_while_no_edge_holds_it() {
    let mut db = Database::with(&mixed());
    db.run(ROWS);
    let rekeyed = mixed().replace("public.room", "public.room key (seats)");
    db.refuses(&rekeyed, "is not held by the key of \"Room\"");
    db.refuses(&mixed().replace("one City as", "one Person as"), "gt_drop('born')");
    db.run("DELETE FROM visits; DELETE FROM sleeps");
    db.define(&rekeyed);
    db.gives("INSERT INTO visits (id, src, trg) VALUES (2, 1, 9) RETURNING *", "2||1|9");
    db.gives("INSERT INTO sleeps VALUES (1, 1, 9); SELECT sleeps, born FROM guest", "9|AAC");
    db.fails("INSERT INTO visits (src) VALUES (1)", "23502");
}

#[test]
fn a_type_is_adopted_only_while_it_is_empty() {
    let own = "node City { code text } edge near: City -> City";
    let adopted = "node City from table public.city edge near: City -> City";
    let mut db = Database::with(own);
    db.run("INSERT INTO city VALUES (1)");
    db.refuses(adopted, "cannot move to an existing table while it has elements");
    db.run("DELETE FROM city");
    db.define(adopted);
    db.run("INSERT INTO near (src, trg) VALUES ('a', 'b')");
    db.refuses(own, "gt_drop('near')");
    db.run("DELETE FROM near");
    db.define(own);
    db.fails("INSERT INTO near (src, trg) VALUES (1, 1)", "23503");

    let error = migrate(&types("node N"), &types("node N from table g.n"), "g", false).unwrap_err();
    assert_eq!(error.code, SqlState::INVALID_OBJECT_DEFINITION);
}

#[test]
fn columns_that_point_at_a_placeholder_are_left_alone() {
    let (whole, gone) = (types(&mixed()), with_placeholders(&mixed()));
    for (old, new) in [(&gone, &gone), (&gone, &whole), (&whole, &gone)] {
        assert_eq!(script(old, new, "g", false), "");
    }
    let one = with_placeholders(&mixed().replace("visits: Person", "visits: one Person"));
    assert!(migrate(&gone, &one, "g", false).unwrap_err().message.contains("room"));

    let db = Database::with(&mixed());
    db.run(ROWS);
    let grown = with_placeholders(&mixed().replace("nights int", "nights int, paid bool"));
    db.gives(&(script(&gone, &grown, "g", false) + "TABLE visits"), "2|1|3|a|4|");
    let less = with_placeholders(&mixed().replace("edge sleeps: Person -> one Room as column", ""));
    db.gives(&format!("BEGIN; {} COMMIT; TABLE person", script(&grown, &less, "g", true)), "1|AAC");
    db.run(&script(&less, &types(""), "g", true));
    db.run("DROP SEQUENCE gt_ids; DROP TABLE gt_graph; DROP SCHEMA g RESTRICT");
}

#[test]
fn a_key_column_may_not_take_an_attributes_name() {
    let clash = types(&mixed().replace("nights int", "trg_floor int"));
    assert_eq!(
        migrate(&types(""), &clash, "g", false).unwrap_err().code,
        SqlState::DUPLICATE_COLUMN
    );
}
