//! gt's own tables, to which a user has added keys, checks and defaults, and the rich kinds of edge.
//!
//! Items 1 to 3 are plain and items 4 and 5 are parts. A new item is known by its `key`.

use super::case::Theme;
use super::draw::Draw;

pub const THEME: Theme = Theme {
    schema,
    rules: RULES,
    stories: STORIES,
    variables: &[("$item", "[[1|2|3|4|5]]"), ("$other", "[[1|2|3|4|5]]"), ("$list", "[[11|12]]")],
    state: &[
        "(SELECT key, n, code, size, ticket, stamp IS NULL, key_of(twin), ends_of(cites) FROM item)",
        "(SELECT key, serial FROM part)",
        "(SELECT ends_of(id), weight FROM link)",
        "(SELECT src, key_of(trg), position, mark FROM has)",
        "(SELECT ends_of(about), key_of(author) FROM claim)",
        "(SELECT key_of(src), ends_of(trg) FROM doubts)",
        "(SELECT size FROM ban)",
        "(SELECT code FROM kind)",
        "(SELECT key_of(item), n FROM invoice)",
        "(SELECT what, n FROM seen)",
    ],
    errors: "23502 23503 23505 23514",
    refused: &["a CHECK that reads a table"],
};

/// PostgreSQL 18 gives a foreign key's RESTRICT a code of its own.
const DELETION: &str = "23001 23503";

#[rustfmt::skip]
const RULES: &[(&str, &str)] = &[
    ("rule Add(k int, v int, s int) { create (:[[Item|Part]] {key: k, n: v, size: s}) }", "23505 23514"),
    ("rule AddCoded(k int, c int) { create (:Item {key: k, code: c}) }", "23503 23505 23514"),
    ("rule Remove(k int) { match (i:Item {key: k}) delete i }", DELETION),
    ("rule Replace(k int, j int) { match (i:Item {key: k}) delete i create (:Item {key: j, n: i.n}) }", "23001 23503 23505 23514"),
    ("rule Merge(k int, j int) { match (i:Item {key: k}), (o:Item {key: j}) where type(i) = type(o) merge i into o }", "23001 23503 23505"),
    ("rule Promote(k int) { match (i:Item {key: k}) where i is not Part retype i to Part set i.serial = k }", "23505"),
    ("rule Number(k int, v int) { match (i:Item {key: k}) set i.n = v }", "23001 23503 23505"),
    ("rule Shift { match (i:Item) set i.n = i.n [[+|-]] 1 }", "23001 23503"),
    ("rule Mirror { match (i:Item) set i.n = 6 - i.n }", "23001 23503 23505"),
    ("rule Swap(k int, j int) { match (i:Item {key: k}), (o:Item {key: j}) set i.n = o.n, o.n = i.n }", "23001 23503 23505"),
    ("rule ShiftSerials { match (p:Part) set p.serial = p.serial + 1 }", ""),
    ("rule ShiftWeights { match ()-[l:link]->() set l.weight = l.weight + 1 }", ""),
    ("rule Code(k int, c int) { match (i:Item {key: k}) set i.code = c }", "23503"),
    ("rule AddKind(c int) { create (:Kind {code: c}) }", "23505"),
    ("rule DropKind(c int) { match (k:Kind {code: c}) delete k }", DELETION),
    ("rule Size(k int, s int) { match (i:Item {key: k}) set i.size = s }", "23502 23505 23514"),
    ("rule Forbid(s int) { create (:Ban {size: s}) }", ""),
    ("rule Allow { match (b:Ban) delete b }", ""),
    ("rule Append(l int, k int) { match (x:List), (i:Item {key: k}) where id(x) = l create (x)-[:has]->(i) }", ""),
    ("rule AppendThree(l int, k int) { match (x:List), (i:Item {key: k}), (o:Item {key: k % 5 + 1}) where id(x) = l
    create (x)-[:has]->(i), (x)-[:has {[[mark: 1|position: 9]]}]->(o), (x)-[:has[[| {mark: 2}]] ]->(i) }", ""),
    ("rule Unlist(l int, p int) { match (x:List)-[h:has]->() where id(x) = l and h.position >= p delete h }", ""),
    ("rule Renumber { match ()-[h:has]->() set h.position = 10 - h.position }", ""),
    ("rule Link(k int, j int, w int) { match (i:Item {key: k}), (o:Item {key: j}) create (i)-[:link {weight: w}]->(o) }", "23505"),
    ("rule Unlink(k int) { match (:Item {key: k})-[l:link]->() delete l }", ""),
    ("rule Assert(k int) { match (i:Item {key: k})-[l:link]->() create (c:Claim)-[:about]->(l), (c)-[:author]->(i) }", ""),
    ("rule LinkAndAssert(k int, j int) { match (i:Item {key: k}), (o:Item {key: j})
    create (i)-[l:link]->(o), (c:Claim)-[:about]->(l), (c)-[:author]->(o) }", ""),
    ("rule Disown { match (c:Claim)-[a:author]->(), (i:Item {key: 5}) delete a [[|create (c)-[:author]->(i)]] }", "23502"),
    ("rule Cite(k int, w int) { match homomorphic (i:Item {key: k}), ()-[l:link {weight: w}]->() create (i)-[:cites]->(l) }", "23505"),
    ("rule LinkAndCite(k int, j int) { match (i:Item {key: k}), (o:Item {key: j}) create (i)-[l:link]->(o), (o)-[:cites]->(l) }", "23505"),
    ("rule Doubt(k int) { match (i:Item {key: k})-[l:link]->() create (i)-[:doubts]->(l) }", ""),
    ("rule Pair(k int, j int) { match (i:Item {key: k}), (o:Item {key: j}) create (i)-[:twin]->(o) }", "23505"),
    ("rule SwapTwins { match (a:Item {key: 1})-[e:twin]->(x), (b:Item {key: 3})-[f:twin]->(y) delete e, f create (a)-[:twin]->(y), (b)-[:twin]->(x) }", ""),
    ("rule SeeItems { match (i:Item) create (:Seen {what: concat_ws(' ', i.key, i.n, i.code, i.ticket), n: count { (i)-[:link]->() }}) }", ""),
    ("rule SeeClaims { match (c:Claim)-[:about]->(l), (i)-[l:link]->() create (:Seen {what: 'claim', n: i.key}) }", ""),
];

#[rustfmt::skip]
const STORIES: &[&[&str]] = &[
    &["Add(k: $fresh, v: [[1|7|null]], s: [[1|8|99]])", "[[Remove(k: $fresh)|Size(k: $fresh, s: 7)|all SeeItems]]"],
    &["for i in 1..3 do Add(k: 10 * $fresh + i, v: 10 * $fresh + i, s: i + 5) end", "all SeeItems"],
    &["AddCoded(k: $fresh, c: [[1|9]])", "[[AddKind(c: 9)|Remove(k: $fresh)|Code(k: $fresh, c: 2)]]"],
    &["Remove(k: $item)", "[[Add(k: $fresh, v: $item, s: 9)|all SeeItems|all SeeClaims]]"],
    &["Replace(k: $item, j: $fresh)"],
    &["Merge(k: $item, j: $other)", "all SeeItems"],
    &["Promote(k: $item)", "all ShiftSerials"],
    &["Number(k: $item, v: [[$other|9]])", "Number(k: [[$item|$other]], v: [[$item|8]])"],
    &["Number(k: $item, v: 20)", "Number(k: $other, v: $item)", "Number(k: $item, v: $other)"],
    &["all [[Shift|Shift|ShiftSerials|ShiftWeights]]"],
    &["Swap(k: $item, j: $other)"],
    &["all Mirror"],
    &["Code(k: $item, c: [[2|9|9|null]])", "[[Code(k: $item, c: 1)|AddKind(c: 9)|Remove(k: $item)]]"],
    &["AddKind(c: 9)", "Code(k: $item, c: 9)", "[[DropKind(c: 9)|skip]]"],
    &["all DropKind(c: [[1|2]])", "[[AddKind(c: 1)|all SeeItems]]"],
    &["Size(k: $item, s: [[$other|8|99|null]])", "[[Size(k: $item, s: $item)|Remove(k: $item)|skip]]"],
    &["Forbid(s: 8)", "[[Size(k: $item, s: 8)|Add(k: $fresh, v: null, s: 8)]]", "all Allow"],
    &["[[Size(k: $item, s: 7)|Add(k: $fresh, v: null, s: 7)]]", "Forbid(s: 7)"],
    &["AppendThree(l: $list, k: $item)", "Append(l: $list, k: $other)"],
    &["Append(l: $list, k: $item)", "[[all Unlist(l: $list, p: 2)|all Renumber|Remove(k: $item)]]", "Append(l: $list, k: $other)"],
    &["all Unlist(l: 11, p: [[1|2]])", "Append(l: 11, k: $item)"],
    &["Link(k: $item, j: $other, w: [[1|$fresh]])", "all [[Assert|Doubt]](k: $item)", "[[all Unlink(k: $item)|all SeeClaims]]"],
    &["Link(k: $item, j: $other, w: $fresh)", "all Cite(k: $other, w: $fresh)", "[[all Unlink(k: $item)|skip]]"],
    &["[[LinkAndAssert|LinkAndCite]](k: $item, j: $other)", "[[Remove(k: $item)|all SeeClaims|skip]]"],
    &["all Disown", "all Unlink(k: 1)"],
    &["Pair(k: $item, j: $other)", "[[Remove(k: $other)|skip]]"],
    &["SwapTwins"],
];

const TYPES: &str = "
  node Item { key int not null, n int[[| unique| unique]], code int, size int, ticket int, stamp bigint }
  node Part extends Item { serial int unique }
  node Kind { code int unique }  node Ban { size int }  node List
  edge link: Item -> Item { weight int[[| unique]] }
  edge twin: one Item -> one Item as column
  edge cites: Item -> one link as column
  edge doubts: Item -> link
  ordered edge has: List -> Item { mark int }
  relation Claim (about: link, author: Item)";

const ROWS: &str = "INSERT INTO item (id, key, n, code, size) VALUES (1, 1, 1, 1, 1), (2, 2, 2, 2, 2), (3, 3, 3, NULL, 3);
INSERT INTO part (id, key, n, code, size, serial) VALUES (4, 4, 4, 1, 4, 1), (5, 5, 5, 3, 5, 2);
INSERT INTO kind (code) VALUES (1), (2), (3); INSERT INTO list VALUES (11), (12);
INSERT INTO link VALUES (21, 1, 2, 1), (22, 2, 4, 2), (23, 4, 5, 3);
INSERT INTO has (src, trg) VALUES (11, 2), (11, 4); INSERT INTO claim (about, author) VALUES (21, 3);
UPDATE item SET twin = id + 1 WHERE id IN (1, 3); UPDATE item SET cites = 22 WHERE id = 5;
CREATE TABLE code (code int PRIMARY KEY); INSERT INTO code VALUES (1), (2), (3);
CREATE TABLE invoice (item bigint, n int); INSERT INTO invoice VALUES (2, 1), (5, 3);
CREATE FUNCTION key_of(bigint) RETURNS int STABLE RETURN (SELECT key FROM item WHERE id = $1);
CREATE FUNCTION ends_of(bigint) RETURNS text STABLE
  RETURN (SELECT concat_ws('>', key_of(src), key_of(trg), weight) FROM link WHERE id = $1)";

fn schema(draw: &mut Draw) {
    draw.define(TYPES);
    draw.run(ROWS);
    draw.dead_rows("item", "n");
    checks(draw);
    defaults(draw);
    let dangle = Some("UPDATE item SET code = 9 WHERE id = 2");
    if draw.feature(25, "a foreign key out of the graph", "code") {
        draw.foreign_key("item", "(code) REFERENCES code", "code", dangle);
    } else if draw.feature(35, "a foreign key within the graph", "code") {
        draw.foreign_key("item", "(code) REFERENCES kind (code)", "code", dangle);
    }
    if draw.feature(12, "a foreign key onto an id", "Item") {
        draw.foreign_key("invoice", "(item) REFERENCES item", "Item", None);
    } else if draw.feature(12, "a foreign key onto an attribute", "n") {
        draw.run("CREATE UNIQUE INDEX ON item (n)");
        draw.foreign_key("invoice", "(n) REFERENCES item (n)", "n", None);
    }
}

fn checks(draw: &mut Draw) {
    draw.maybe(30, "a CHECK", "size", "ALTER TABLE item ADD CHECK (size < 50)");
    if draw.feature(20, "a CHECK that reads a table", "size") {
        draw.run(
        "CREATE FUNCTION is_allowed(int) RETURNS boolean STABLE RETURN NOT EXISTS (SELECT FROM ban WHERE size = $1);
ALTER TABLE item ADD CHECK (is_allowed(size))",
    );
        // Any update of a row is checked again, also after a ban has come to cover it.
        draw.any_rule_may_raise("23514");
    }
    let key = "CREATE UNIQUE INDEX ON item [[(size)|(size)|(size DESC) INCLUDE (key)|(size) WHERE size < 4|(abs(size))|(size) NULLS NOT DISTINCT]]";
    draw.maybe(30, "a unique key", "size", key);
    let required = "ALTER TABLE item ALTER size SET DEFAULT 0, ALTER size SET NOT NULL";
    draw.maybe(25, "NOT NULL", "size", required);
}

fn defaults(draw: &mut Draw) {
    draw.maybe(
        25,
        "a volatile default that reads its table",
        "create",
        "CREATE FUNCTION next_ticket() RETURNS int VOLATILE RETURN (SELECT count(*) + 1 FROM item);
ALTER TABLE item ALTER ticket SET DEFAULT next_ticket()",
    );
    let sequence =
        "CREATE SEQUENCE stamps; ALTER TABLE item ALTER stamp SET DEFAULT nextval('stamps')";
    draw.maybe(25, "a default from a sequence", "create", sequence);
}
