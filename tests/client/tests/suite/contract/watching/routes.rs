//! Changes under walks, calls and groups: what they read, counted in rows, and the hard cases.

use gt_tests::{Connection, TestDb};

use super::cost::rows_read;
use super::{assert_current, assert_follows, make_tables, rule_names, shown, watch};
use crate::contract::fixtures::{connect, load_network};

const REACHING: &str = "
    pattern Walk { match (a:Host)-[:link*]->(b) }
    pattern Upturned { match (a:Host)<-[:link*]-(b) }
    pattern Linear { match (a:Host)-[:link]->(b) return a, b union match Linear(a, m), (m)-[:link]->(b) return a, b }
    pattern Twice { match (a:Host)-[:link]->(b) return a, b union match Twice(a, m), Twice(m, b) return a, b }";

const MORE: &str = "
    pattern Near { match (a:Host)-[:link|alias*1..2]-(b) }
    pattern Rooted { match (a:Host) forbid (a)-[l:link* where l.w is null]->(b) where b.v < 0 }
    pattern Below { match (a:Host) return a, sum { (a)<-[:link*]-(b) return b.v } as total }
    pattern Odd { match (a:Host)-[:link]->(b) return a, b union match Even(a, m), (m)-[:link]->(b) return a, b }
    pattern Even { match Odd(a, m), (m)-[:link]->(b) return a, b }
    pattern Grand { match (a:Host)-[:link]->()-[:link]->(b) return distinct a, b }
    edge grand: Host -> Host from pattern Grand
    pattern Derived { match (a:Host)-[:grand*]->(b) }
    pattern Path { match p = shortest (a:Host)-[:link*]->(b) return a, b, length(p) as steps }";

/// Trees of `size` hosts, in which each links to its parent and has up to four children.
fn forest(trees: u32, size: u32) -> TestDb {
    let db = TestDb::new();
    load_network(&db, trees * size);
    db.run(&format!(
        "INSERT INTO link SELECT id, id, id - (id - 1) % {size} + ((id - 1) % {size} - 1) / 4
         FROM host WHERE (id - 1) % {size} > 0; ANALYZE host, link"
    ));
    db
}

/// Watches one pattern at a time, and gives what each statement reads under it.
fn reads(db: &Connection, statements: &[&str]) -> Vec<(String, Vec<i64>)> {
    let measure = |name: String| {
        db.run(&format!("SELECT gt_watch('{name}')"));
        let read = statements.iter().map(|it| rows_read(db, it)).collect();
        db.run(&format!("SELECT gt_unwatch('{name}')"));
        (name, read)
    };
    rule_names(db).into_iter().map(measure).collect()
}

#[test]
fn a_change_reads_no_more_among_many_components() {
    let statements = [
        "INSERT INTO link VALUES (-#, # + 2, # + 19)",
        "DELETE FROM link WHERE id = # + 3",
        "DELETE FROM host WHERE id = # + 2",
    ];
    let [few, many] = [20, 400].map(|trees| {
        let db = forest(trees, 20);
        db.define(&format!("{REACHING}{MORE}"));
        reads(&db, &statements)
    });
    for ((name, few), (_, many)) in few.iter().zip(&many) {
        let is_local = |(few, many): (&i64, &i64)| *many <= 2 * few && *many < 2000;
        assert!(few.iter().zip(many).all(is_local), "{name} read {few:?}, and then {many:?}");
    }
}

#[test]
fn a_leaf_of_one_large_tree_is_followed_from_its_own_end() {
    let db = forest(1, 3000);
    db.define(REACHING);
    let statements = [
        "INSERT INTO host VALUES (-#); INSERT INTO link VALUES (-#, -#, 2000 + #)",
        "DELETE FROM link WHERE id = 2000 + #",
        "UPDATE link SET trg = 7 WHERE id = 200 + #",
    ];
    for (name, read) in reads(&db, &statements) {
        assert!(read.iter().all(|&it| it < 1500), "{name} read {read:?}");
    }
}

#[test]
fn nested_groups_follow_the_change() {
    let db = TestDb::new();
    db.define(include_str!("../../../../../../examples/permissions/permissions.gt"));
    db.define(
        "pattern Granting { match (p:Person)-[:member_of*]->(t)-[:may_read]->(f)
                            forbid (p)-[:member_of*]->()-[:may_not_read]->(f) }",
    );
    // In each of 300 firms, a person is in a team within a team, which may read two folders.
    db.run(
        "CREATE TEMP VIEW firms AS SELECT generate_series(10, 3000, 10) AS n;
         INSERT INTO person SELECT n, n FROM firms;
         INSERT INTO team SELECT n + k, n FROM firms, generate_series(1, 2) k;
         INSERT INTO folder SELECT n + k, n FROM firms, generate_series(3, 4) k;
         INSERT INTO member_of SELECT n + k, n + k, n + k + 1 FROM firms, generate_series(0, 1) k;
         INSERT INTO inside SELECT n, n + 4, n + 3 FROM firms;
         INSERT INTO may_read SELECT n, n + 2, n + 3 FROM firms;
         ANALYZE; SET enable_seqscan = off",
    );
    let statements = [
        "DELETE FROM member_of WHERE id = # + 1",
        "INSERT INTO may_not_read VALUES (#, # + 1, # + 3)",
        "INSERT INTO may_read VALUES (-#, # + 2, # + 13)",
        "DELETE FROM inside WHERE id = #",
    ];
    for (name, read) in reads(&db, &statements) {
        assert!(read.iter().all(|&it| it < 250), "{name} read {read:?}");
    }
    watch(&db, "node Spare");
    let statements = (1..).zip(statements).map(|(at, it)| it.replace('#', &format!("{at}00")));
    assert_follows(&db, &Vec::from_iter(statements).iter().map(String::as_str).collect::<Vec<_>>());
}

#[test]
fn an_aggregate_is_computed_again_only_for_its_group() {
    let db = TestDb::new();
    make_tables(
        &db,
        "CREATE TABLE shop (id int PRIMARY KEY, region text, code text UNIQUE);
         CREATE TABLE sale (id int PRIMARY KEY, region text, net float8,
           shop text REFERENCES shop (code) ON UPDATE CASCADE);
         CREATE INDEX ON shop (region); CREATE INDEX ON sale (region); CREATE INDEX ON sale (shop);
         INSERT INTO shop SELECT n, n / 2, 's' || n FROM generate_series(1, 2000) n;
         INSERT INTO sale SELECT n, n / 4, n, 's' || (n + 1) / 2 FROM generate_series(1, 4000) n;
         ANALYZE",
    );
    watch(
        &db,
        "node Shop from table public.shop
         node Sale from table public.sale
         edge seller: Sale -> one Shop from column (shop)
         pattern Regional { match (c:Shop) return c, sum { (o:Sale) where o.region = c.region return o.net } as net }
         pattern Own { match (c:Shop) return c, sum { (o)-[:seller]->(c) return o.net } as net }
         pattern Within(region text default '') { match (o:Sale) where o.region = region return o.net }
         pattern Called { match (c:Shop), Within(c.region, net) }",
    );
    let statements = [
        "UPDATE sale SET region = '7' WHERE id = #",
        "UPDATE sale SET shop = 's7' WHERE id = #",
        "UPDATE sale SET net = 1e300 WHERE id = #",
        "DELETE FROM sale WHERE id = #",
    ];
    super::cost::assert_local(&db, &statements);
    for statement in statements {
        assert_follows(&db, &[&statement.replace('#', "100")]);
    }
}

#[test]
fn an_edge_that_leaves_a_cycle_takes_the_paths_round_it_along() {
    let db = TestDb::new();
    load_network(&db, 6);
    connect(&db, "link", "1>2 2>3 3>4 4>2 4>5 3>2");
    watch(&db, &format!("{REACHING}{MORE}"));
    let cut = |ends: &str| format!("DELETE FROM link WHERE (src, trg) IN ({ends})");
    assert_follows(&db, &[&cut("(4, 2)"), &cut("(1, 2)"), &cut("(3, 2), (4, 5)")]);
    assert_eq!(shown(&db, "Twice_matches"), "(2,3) (2,4) (3,4)");
}

/// On a path through two lost edges, the cheaper ends lie between them, and lead to neither end.
#[test]
fn refreshes_that_overlap_miss_no_path() {
    let through_a_function = "DELETE FROM link WHERE id = $1 RETURNING unlink($2)";
    let through_a_watch = "CREATE TRIGGER unlink AFTER DELETE ON Edges_matches FOR EACH ROW
        WHEN (OLD.l = $1) EXECUTE FUNCTION unlink('$2'); DELETE FROM link WHERE id = $1";
    for statement in [through_a_function, through_a_watch] {
        for [first, second] in [["60", "62"], ["62", "60"]] {
            let db = TestDb::new();
            load_network(&db, 90);
            db.run(
                "INSERT INTO link SELECT n, n, 60 FROM generate_series(1, 59) n;
                 INSERT INTO link SELECT n, n, n + 1 FROM generate_series(60, 62) n;
                 INSERT INTO link SELECT n, 63, n FROM generate_series(64, 66) n;
                 INSERT INTO link SELECT n, 63, n FROM generate_series(67, 90) n;
                 CREATE FUNCTION unlink(int) RETURNS void LANGUAGE sql AS 'DELETE FROM link WHERE id = $1';
                 CREATE FUNCTION unlink() RETURNS trigger LANGUAGE plpgsql
                   AS 'BEGIN PERFORM unlink(TG_ARGV[0]::int); RETURN NULL; END'",
            );
            watch(
                &db,
                "pattern Edges { match ()-[l:link]->() }
                 pattern Far { match (a:Host {v: 10})-[:link*]->(b:Host {v: 900}) }",
            );
            assert_follows(&db, &[&statement.replace("$1", first).replace("$2", second)]);
            assert_eq!(shown(&db, "Far_matches"), "");
        }
    }
}

#[test]
fn a_change_at_a_hub_reads_little_more_than_the_view() {
    let db = TestDb::new();
    load_network(&db, 20_000);
    db.run("INSERT INTO link SELECT id, id, 1 FROM host WHERE id > 1; ANALYZE");
    db.define(
        "pattern Served { match (a:Host) where a.v < 100 forbid (a)-[:link]->(hub)-[:alias]->() }
         pattern Reaches { match (a:Host) where a.v < 100 and exists { (a)-[:link*]->(hub)-[:alias]->() } }",
    );
    for (name, read) in reads(&db, &["INSERT INTO alias VALUES (#, 1, 2)"]) {
        let view = rows_read(&db, &format!("SELECT count(*) FROM {name}"));
        assert!(read[0] < 2 * view, "{name} read {read:?}, and its view {view}");
    }
}

#[test]
fn more_matches_than_fit_in_memory_are_compared_in_files() {
    let db = TestDb::new();
    watch(
        &db,
        "node Item { v int } pattern Wide { match (i:Item) return i.v % 9000 as v, repeat('x', 1500) as text }",
    );
    db.run("SET gt.memory_limit = '1MB'");
    db.run("INSERT INTO item SELECT n, n FROM generate_series(1, 60000) n");
    db.run("UPDATE item SET v = v + 1 WHERE id % 3 = 0; SELECT gt_watch('Wide')");
    db.run("DELETE FROM item WHERE id > 50");
    assert_current(&db, "large changes");
}
