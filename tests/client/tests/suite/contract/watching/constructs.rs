//! Every construct of the language under a watch.

use gt_tests::{TestDb, on_both_engines};

use super::{assert_follows, rule_names, shown, watch};
use crate::contract::fixtures::{call, connect, load_network};

#[test]
fn nested_conditions_aggregates_and_walks() {
    let db = TestDb::new();
    load_network(&db, 5);
    watch(
        &db,
        "pattern Deep {
           match (h:Host) where exists { (h)-[:link]->(b)
             where not exists { (b)-[:alias]->(c)<-[:trusts]-(d) where d.v > h.v } }
         }
         pattern Degree { match (h:Host) return h, count { (h)-[:link|alias]-() } as n }
         pattern Far { match (h:Host) return h, max { (h)-[:link]->()-[:alias]->(c) return c.v } as v }
         pattern Highest { match (h:Host) forbid (other:Host) where other.v > h.v }
         pattern Reaches { match (a:Host)-[:link*]->(b) where b.v > 25 }
         pattern Pair { match homomorphic (a)-[:link]->(b), (c)-[:link]->(b) }
         pattern Above(least int default 30) { match (h:Host) where h.v >= least }
         pattern NoTrust { forbid ()-[:trusts]->() }
         dpo rule Remove { match (h:Host) delete h }",
    );
    assert_follows(
        &db,
        &[
            "INSERT INTO link VALUES (101, 1, 2)",
            "INSERT INTO alias VALUES (102, 2, 3)",
            "INSERT INTO trusts VALUES (103, 4, 3)",
            "UPDATE host SET v = 5 WHERE id = 4",
            "UPDATE host SET v = 1 WHERE id = 1",
            "UPDATE host SET v = 99 WHERE id = 3",
            "INSERT INTO backup VALUES (104, 5, 1)",
            "INSERT INTO link VALUES (105, 2, 3), (106, 3, 1), (107, 1, 2)",
            "UPDATE alias SET src = 3, trg = 4",
            "UPDATE alias SET src = 2, trg = 3",
            "WITH first AS (DELETE FROM alias) DELETE FROM trusts",
            "DELETE FROM host WHERE id = 1",
        ],
    );
}

#[test]
fn subtypes_and_retyping() {
    on_both_engines(|db| {
        load_network(db, 2);
        connect(db, "link", "1>2");
        watch(
            db,
            "pattern Kind { match (h:Host) return h, type(h) as kind }
             pattern Strong { match (s:Server) where s.cores > 4 and s.v > 0 }
             pattern Unserved { match (h:Host) forbid (h)-[:link]->(far) where far is Server }
             pattern Narrowed { match (a)-[:link]->(b) forbid (b:Router) }
             pattern Anything { match (x:_) forbid (x)-[:_]->(:_) }",
        );
        let execute = |body| call("gt_execute", body);
        assert_follows(
            db,
            &[
                "INSERT INTO server VALUES (3, 30, 8)",
                "INSERT INTO scrap VALUES (3, 0)",
                "UPDATE server SET cores = 2",
                "UPDATE server SET cores = 6",
                "UPDATE host SET v = 0 WHERE id = 3",
                &execute("match (h:Host {v: 20}) retype h to Server"),
                &execute("match (h:Server {v: 20}) retype h to Router"),
                &execute("match (h:Router) retype h to Host"),
                "INSERT INTO serves VALUES (201, 3, 1)",
                "DELETE FROM server",
            ],
        );
    });
}

#[test]
fn rich_edges_and_their_cascades() {
    on_both_engines(|db| {
        watch(
            db,
            "node Box { v int }
             node Owner
             containment edge holds: Box -> Box
             edge owned: Box -> one Owner opposite owns as column
             edge knows: Owner <-> Owner
             edge likes extends knows: Owner <-> Owner
             edge saw: Box -> knows
             ordered edge wants: Owner -> Box
             relation Deal (seller: Owner, goods: [1..*] Box)
             pattern Hollow { match (b:Box) forbid (b)-[:holds]->() }
             pattern Poor { match (o:Owner) forbid (o)-[:owns]->(b) where b.v > 0 }
             pattern Owning { match (b)-[e:owned]->(o) }
             pattern Unseen { match (a)-[k:knows]-(b) forbid ()-[:saw]->(k) }
             pattern Fond { match (a:Owner) where exists { (a)-[:likes]-() } }
             pattern Wish { match (o)-[w:wants]->(b) return o, b, w.position as rank }
             pattern Sold { match (o:Owner) return o, count { (o)<-[:seller]-()-[:goods]->() } as n }",
        );
        let execute = |body| call("gt_execute", body);
        assert_follows(
            db,
            &[
                "INSERT INTO box VALUES (1, 1), (2, 2), (3, 3), (4, 4); INSERT INTO owner VALUES (5), (6)",
                "INSERT INTO holds VALUES (11, 1, 2), (12, 2, 3)",
                "UPDATE box SET owned = 5 WHERE id = 3",
                "UPDATE owned SET trg = 6",
                "INSERT INTO owned (src, trg) VALUES (4, 5)",
                "INSERT INTO likes VALUES (13, 5, 6)",
                "INSERT INTO saw VALUES (14, 2, 13)",
                "INSERT INTO wants (id, src, trg) VALUES (15, 5, 1), (16, 5, 4)",
                &execute(
                    "match (b:Box {v: 3})-[:owned]->(o) create (o)<-[:seller]-(:Deal)-[:goods]->(b)",
                ),
                "UPDATE deal SET seller = 5",
                "DELETE FROM box WHERE id = 1",
                &execute("match (b:Box)-[:owned]->(o) delete o"),
            ],
        );
    });
}

#[test]
fn values_of_any_type_are_shown_as_the_view_shows_them() {
    let db = TestDb::new();
    watch(
        &db,
        "enum Level { LOW, HIGH }
         node Item {
           n numeric, f float8, j json, tags text[], spot point, level Level, price numeric(4,1),
           code varchar(3), body text, span interval
         }
         pattern Whole {
           match (i:Item)
           return i.n, i.f, i.j, i.tags, i.spot, i.level, i.price, i.code, md5(i.body) as digest, i.span
         }
         pattern Unhashable { match (i:Item) return i.j }
         pattern Long { match (i:Item) return i.body collate \"C\" as body }
         pattern Levels { match (i:Item) return distinct i.level, i.tags }
         pattern Unnamed { match (:Item) }",
    );
    assert_follows(
        &db,
        &[
            "INSERT INTO item (id) VALUES (1), (2), (3)",
            "UPDATE item SET n = 1.0, f = 0, j = '{}', tags = '{a,NULL}', spot = '(1,2)',
               level = 'LOW', price = 1.25, code = 'abc', span = '1 day' WHERE id < 3",
            "UPDATE item SET n = 1.00 WHERE id = 1",
            "UPDATE item SET f = '-0' WHERE id = 1",
            "UPDATE item SET f = 'NaN'",
            "UPDATE item SET span = '24 hours' WHERE id = 2",
            "UPDATE item SET j = '{ }' WHERE id = 1",
            "UPDATE item SET tags = '{{a},{b}}' WHERE id = 2",
            "UPDATE item SET body = (SELECT string_agg(md5(k::text), '') FROM generate_series(1, 500) k)",
            "UPDATE item SET level = 'HIGH'",
            "DELETE FROM item WHERE id = 1",
            "UPDATE item SET body = repeat('x', 9000)",
            "DELETE FROM item",
        ],
    );
    for name in rule_names(&db) {
        let columns = |relation: &str| {
            db.rows(&format!(
                "SELECT attname, format_type(atttypid, atttypmod), attcollation FROM pg_attribute
                 WHERE attrelid = '{relation}'::regclass AND attnum > 0 ORDER BY attnum"
            ))
        };
        assert_eq!(columns(&format!("{name}_matches")), columns(&name), "{name}");
    }
}

#[test]
fn a_distinct_row_stays_while_any_equal_value_is_matched() {
    let db = TestDb::new();
    watch(&db, "node Item { n numeric } pattern Sizes { match (i:Item) return distinct i.n }");
    db.run("INSERT INTO item VALUES (1, 1.0); INSERT INTO item VALUES (2, 1.00), (3, 2)");
    db.run("DELETE FROM item WHERE id = 1");
    assert_eq!(db.rows("SELECT n::int FROM Sizes_matches ORDER BY 1"), ["1", "2"]);
    db.run("DELETE FROM item WHERE id = 2");
    assert_eq!(shown(&db, "Sizes_matches"), "(2)");
}
