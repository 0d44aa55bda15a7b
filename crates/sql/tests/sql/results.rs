//! What the queries return.

use gt_sql::{Input, Purpose, Request};

use crate::fixture::{Fixture, columns, show, step};
use crate::server::{ORDERS, attempt, execute, matches, pattern, port, run};

const DATA: &str = "
    INSERT INTO box VALUES (1, 10), (2, 20), (3, 30);
    INSERT INTO crane VALUES (1, 100), (2, 200);
    INSERT INTO link VALUES (1, 1, 2, 5), (2, 1, 3, 7), (3, 3, 3, 9);
    INSERT INTO lifts VALUES (1, 1, 2, 50);
    INSERT INTO feeds VALUES (1, 2, 2, 60)";

#[track_caller]
fn gives(body: &str, expected: &str) {
    assert_eq!(matches(DATA, &pattern(body)), expected, "{body}");
}

#[test]
fn aggregates_nest() {
    gives("match (a:Box) return a, count { (a)-[:link]->() } as n", "1,2 2,0 3,0");
    gives("match (a:Box) return a, max { (a)-[l:link]->() return l.cost } as n", "1,7 2, 3,");
    let inner = "sum { homomorphic ()-[l:link]->(b) return l.cost + a.weight }";
    gives(
        &format!("match (a:Box) return a, sum {{ (a)-[:link]->(b) return {inner} }} as n"),
        "1,51 2, 3,",
    );
    gives(
        "match (a:Box) where exists { (a)-[:link]->(b) where not exists { ()-[:lifts]->(b) } }",
        "1",
    );
}

#[test]
fn an_aggregate_of_outer_values_is_over_its_own_matches() {
    gives("match (a:Box) return a, sum { (a)-[:link]->() return a.weight } as n", "1,20 2, 3,");
    gives("match (a:Box) where sum { (c:Crane) return a.weight } = 40", "2");
    gives("match (a:Box) return min { (a) return a.weight } as n", "10 20 30");
    let inner = "count { (a)-[:link]->() }";
    gives(&format!("match (a:Box) return sum {{ (c:Crane) return {inner} }} as n"), "0 0 4");
}

#[test]
fn a_loop_matches_once_in_either_direction() {
    gives("match homomorphic (a)-[e:link]-(b)", "1,1,2 1,2,3 2,1,1 3,2,1 3,3,3");
    gives("match (a)-[e:link]-(a) return e.cost as cost", "9");
    gives("match (a:Box)-[e:lifts]-(b)", "2,1,1");
}

#[test]
fn equal_ids_in_different_families_are_different_elements() {
    let body = "match (x)-[e:link|lifts]->(b) return type(x) as t, x.weight as w, e.cost as c";
    gives(body, "Box,10,5 Box,10,7 Crane,100,50");
    gives("match (x)-[e:link|lifts]->(b)<-[f:link|lifts]-(y) return x is Box as x_is_box", "f t");
    gives("match (x)-[:link|lifts]->(b) forbid (x)-[:link]->() return type(x) as t", "Crane");
    gives(
        "match (x)-[:link|lifts]->(b), (c:Box) where exists { (x:Crane) } and x <> c return c",
        "1 3",
    );
}

#[test]
fn a_bound_variable_may_span_families() {
    let fixture = pattern("match (x)-[:link|lifts]->(b)");
    let (x, crane) = (fixture.variable("x"), fixture.family("crane"));
    for order in ORDERS {
        let request = Request { bound: vec![x], purpose: Purpose::Match, order, ..show() };
        let query = fixture.query(&request);
        let argument = |input: &Input| match *input {
            Input::Family(_) => crane.0.to_string(),
            Input::Key(_, family, _) if family == crane => "1".into(),
            _ => "NULL".into(),
        };
        let rows = execute(DATA, &query, &Vec::from_iter(query.inputs.iter().map(argument)));
        let [row] = &rows[..] else { panic!("{rows:?}") };
        let (row, key) = (Vec::from_iter(row.split(',')), query.key(x).unwrap());
        assert_eq!(row[key.family.unwrap()], crane.0.to_string());
        assert_eq!(row[key.columns(crane)], ["1"]);
    }
}

/// A crane's key is a name and a number.
fn with_named_cranes(body: &str) -> (String, Fixture) {
    let mut fixture = pattern(body);
    let key = |number| columns(&[("name", "character varying"), (number, "bigint")]);
    fixture.table("crane").key = key("id");
    fixture.table("lifts").ends.as_mut().unwrap()[0].columns = key("src");
    fixture.table("feeds").ends.as_mut().unwrap()[1].columns = key("trg");
    let add = |table| format!("ALTER TABLE {table} ADD name varchar(9) DEFAULT 'k';");
    (["crane", "lifts", "feeds"].map(add).concat() + DATA, fixture)
}

#[test]
fn families_may_differ_in_the_shape_of_their_keys() {
    let gives = |body, expected| {
        let (data, fixture) = with_named_cranes(body);
        assert_eq!(matches(&data, &fixture).replace("\"k\", ", "k"), expected, "{body}");
    };
    gives(
        "match (x)-[:link|lifts]->(b) return replace(id(x)::text, ' ', '') as x",
        "1 1 [\"k\",1]",
    );
    gives("match (x)-[:link|lifts]->(b)<-[:link|lifts]-(y) return x.weight as w", "10 100");
    let shared = "match (x)-[:link|lifts]->(b) return count { (x)-[:link|lifts]->() } as n";
    gives(shared, "1 2 2");
    for bounds in ["*2..", "*2..3", "*2"] {
        let walk = format!("match (c:Crane)-[:lifts|feeds{bounds}]->(y) return y.weight as w");
        let (data, fixture) = with_named_cranes(&walk);
        assert_eq!(matches(&data, &fixture), "200");
    }
}

#[test]
fn an_end_without_a_foreign_key_must_exist() {
    let data = format!("{DATA}; DELETE FROM box WHERE id = 2");
    let bodies = [
        ("match (x)-[:link|lifts]->(b)", "1,3"),
        ("match (c:Crane)-[:lifts|feeds*]->(d:Crane)", ""),
    ];
    for (body, expected) in bodies {
        let mut fixture = pattern(body);
        for table in ["link", "lifts"] {
            fixture.table(table).ends.as_mut().unwrap()[1].is_enforced = false;
        }
        assert_eq!(matches(&data, &fixture), expected);
    }
}

#[test]
fn a_dpo_rule_leaves_no_edge_dangling() {
    let rule = port("dpo rule R { match (c:Crane)-[l:lifts]->(b) delete c, l }");
    assert_eq!(matches(DATA, &rule), "1,1,2");
    assert_eq!(matches(DATA, &port("dpo rule R { match (c:Crane) delete c }")), "");
}

const NESTED: &str = "rule R {
    match (a:Box) where a.weight < 30
    set a.weight = 0
    foreach {
        match (a)-[l:link]->(b) set l.cost = a.weight + b.weight
        foreach { match (c)-[:lifts]->(b) set c.weight = l.cost }
    }
    foreach { match (d:Crane) where d.weight > 100 set d.weight = a.weight } }";

#[test]
fn each_instance_of_a_foreach_follows_its_parent() {
    let fixture = port(NESTED);
    let values = |request: &Request| {
        let query = fixture.query(request);
        let rows = execute(DATA, &query, &vec!["0".to_owned(); query.inputs.len()]);
        let value = |row: &String| {
            let row: Vec<_> = row.split(',').collect();
            let level: usize = row[query.level.unwrap()].parse().unwrap();
            format!("{level}:{}", row[query.levels[level].values.start])
        };
        rows.iter().map(value).collect::<Vec<_>>().join(" ")
    };
    for order in ORDERS {
        let all = values(&Request { order, first_only: false, ..step() });
        assert_eq!(all, "0:0 3:10 1:30 2:5 1:40 0:0 3:20");
        assert_eq!(values(&Request { order, ..step() }), "0:0 3:10 1:30 2:5 1:40");
    }
}

#[test]
fn the_check_selects_every_value_at_the_top() {
    let check = |rule: &str| port(rule).query(&Request { purpose: Purpose::Check, ..show() }).text;
    run(&format!("PREPARE q AS {};", check(NESTED)));
    let text = check("rule R { foreach { match (a:Box) set a.weight = abs(a.weight) } }");
    assert!(text.starts_with("SELECT CAST(abs("), "{text}");
    let text = check(
        "pattern P { match (a:Box) where sum { (c:Crane) return generate_series(1, 2) } > 0 }",
    );
    assert!(attempt(&format!("{text};")).unwrap_err().contains("set-returning"));
}
