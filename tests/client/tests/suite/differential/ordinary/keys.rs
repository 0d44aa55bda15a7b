//! Adopted tables whose keys have several columns, share one, or equal each other without being the same.
//!
//! A site has two spellings of its name where the key's type allows: `'a'` and `'A'`, or `1` and `1.0`.

use super::case::Theme;
use super::draw::Draw;

pub const THEME: Theme = Theme {
    schema,
    rules: RULES,
    stories: STORIES,
    variables: &[("$site", "[[1|2|3]]"), ("$host", "[[1|2|3|4]]"), ("$other", "[[1|2|3|4]]")],
    state: &[
        "site",
        "rack",
        "host",
        "wire",
        "(SELECT src, trg_site, trg_slot FROM spare)",
        "(SELECT what, n FROM seen)",
    ],
    errors: "23502 23503 23505",
    refused: &["Unite"],
};

/// PostgreSQL 18 gives a foreign key's RESTRICT a code of its own.
const DELETION: &str = "23001 23502 23503 23505";

#[rustfmt::skip]
const RULES: &[(&str, &str)] = &[
    ("rule Open(k site_name, j int) { create (:Site {name: k, n: j}) }", "23505"),
    ("rule Close(j int) { match (s:Site {n: j}) delete s }", DELETION),
    ("rule Reopen(j int) { match (s:Site {n: j}) delete s create (:Site {name: s.name, n: j}) }", DELETION),
    ("rule Unite(j int) { match (s:Site {n: j}), (t:Site {n: j % 3 + 1}) merge s into t }", DELETION),
    ("rule Build(j int, k int) { match (s:Site {n: j}) create (:Rack {slot: k})-[:stands_in]->(s) }", "23505"),
    ("rule Scrap(j int) { match (r:Rack)-[:stands_in]->(:Site {n: j}) delete r }", DELETION),
    ("rule Buy(k int, j int) { match (r:Rack {slot: 1})-[:stands_in]->(:Site {n: j}) create (:Host {id: k})-[:sits_in]->(r) }", "23505"),
    ("rule Sell(k int) { match (h:Host {id: k}) delete h }", DELETION),
    ("rule Unmount(k int) { match (:Host {id: k})-[e:sits_in]->() delete e }", "23503"),
    ("rule Mount(k int, j int) { match (h:Host {id: k}), (r:Rack {slot: 1})-[:stands_in]->(:Site {n: j}) create (h)-[:sits_in]->(r) }", "23505"),
    ("rule Reserve(k int, j int) { match (h:Host {id: k}), (r:Rack)-[:stands_in]->(:Site {n: j}) create (h)-[:spare]->(r) }", ""),
    ("rule Connect(k int, j int) { match (a:Host {id: k}), (b:Host {id: j}) create (a)-[:wire]->(b) }", "23505"),
    ("rule Reverse { match (a)-[w:wire]->(b) delete w create (b)-[:wire]->(a) }", ""),
    ("rule Cut(k int) { match (:Host {id: k})-[w:wire]-() delete w }", ""),
    ("rule Fuse(k int, j int) { match (a:Host {id: k}), (b:Host {id: j}) merge a into b }", DELETION),
    ("rule ShiftPorts { match (h:Host) set h.port = h.port [[+|-]] 1 }", ""),
    ("rule MirrorPorts { match (h:Host) set h.port = 5 - h.port }", "23505"),
    ("rule SwapPorts(k int, j int) { match (a:Host {id: k}), (b:Host {id: j}) set a.port = b.port, b.port = a.port }", "23505"),
    ("rule SeeRacks { match (r:Rack)-[:stands_in]->(s) create (:Seen {what: concat(r.site, ' in ', s.name), n: r.slot}) }", ""),
    ("rule SeeHosts { match (h:Host)-[e:sits_in|spare]->(r) create (:Seen {what: concat_ws(' ', type(e), h.site, r.site, r.slot), n: h.id}) }", ""),
    ("rule SeeWires { match (a)-[:wire[[|*]] ]->(b) create (:Seen {what: 'wire', n: 1000 * a.id + b.id}) }", ""),
];

const SEE: &str = "all [[SeeRacks|SeeHosts|SeeHosts|SeeWires]]";

#[rustfmt::skip]
const STORIES: &[&[&str]] = &[
    &["Open(k: $name, j: $fresh)", "[[Close(j: $fresh)|Build(j: $fresh, k: 1)|skip]]", SEE],
    &["Close(j: $site)", "[[Open(k: $name, j: $site)|skip]]", SEE],
    &["Reopen(j: $site)", SEE],
    &["Unite(j: $site)", SEE],
    &["Build(j: $site, k: [[1|2|7]])", "[[all Scrap(j: $site)|all SeeHosts]]"],
    &["all Scrap(j: $site)", "[[Build(j: $site, k: 1)|skip]]", SEE],
    &["Buy(k: [[1|9|$fresh]], j: $site)", SEE],
    &["Sell(k: $host)", "[[Buy(k: $host, j: $site)|skip]]", SEE],
    &["Unmount(k: $host)", "[[Mount(k: $host, j: $site)|skip]]", SEE],
    &["Mount(k: $host, j: $site)", SEE],
    &["all Reserve(k: $host, j: $site)", "[[all Scrap(j: $site)|Sell(k: $host)|skip]]", "all SeeHosts"],
    &["Connect(k: $host, j: $other)", "[[all Cut(k: $host)|all Reverse]]"],
    &["all Reverse", "all SeeWires"],
    &["Fuse(k: $host, j: $other)", SEE],
    &["[[all ShiftPorts|all ShiftPorts|all MirrorPorts|SwapPorts(k: $host, j: $other)]]"],
];

fn schema(draw: &mut Draw) {
    // The three sites, another spelling of the first two, and one that no site has.
    let numbers = ["1", "2", "3", "1.0", "2.00", "7"];
    let letters = ["'a'", "'b'", "'c'", "'A'", "'B'", "'g'"];
    let padded = ["'a'", "'b'", "'c'", "'a '", "'b  '", "'g'"];
    let types = [
        ("a numeric key", "numeric", numbers, "[[1.00|7|7.0|8]]"),
        ("a key that ignores case", "text COLLATE caseless", letters, "'[[A|g|G|h]]'"),
        ("a key that ignores padding", "bpchar", padded, "'[[a  |g|g |h]]'"),
    ];
    let (feature, ty, [a, b, c, other_a, other_b, none], new_names) = draw.pick(&types);
    types.iter().for_each(|it| _ = draw.note(it.0 == feature, it.0, "Site"));
    draw.variable("$name", new_names);
    draw.run(&format!(
        "CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
CREATE DOMAIN site_name AS {ty};
CREATE TABLE site (name [[site_name|{ty}]] PRIMARY KEY, n int);
CREATE TABLE rack (site {ty}, slot [[smallint|int]], PRIMARY KEY (site, slot));
CREATE TABLE host (id int PRIMARY KEY, site {ty}, slot [[int|bigint]], port int[[| UNIQUE| UNIQUE]]);
CREATE TABLE wire (a int, b bigint, PRIMARY KEY (a, b));
INSERT INTO site VALUES ({a}, 1), ({b}, 2), ({c}, 3);
INSERT INTO rack VALUES ({a}, 1), ({other_a}, 2), ({other_b}, 1), ({c}, 3);
INSERT INTO host VALUES (1, {other_a}, 1, 1), (2, {b}, 1, 2), (3, {a}, NULL, 3), (4, NULL, NULL, 4);
INSERT INTO wire VALUES (1, 2), (2, 1), (2, 3), (3, 4)"
    ));
    draw.dead_rows("host", "port");
    for (table, key, word, dangle) in [
        ("rack", "(site) REFERENCES site", "Site", format!("INSERT INTO rack VALUES ({none}, 1)")),
        (
            "host",
            "(site, slot) REFERENCES rack",
            "Rack",
            format!("INSERT INTO host VALUES (5, {a}, 7, 9)"),
        ),
        ("wire", "(b) REFERENCES host", "Host", "INSERT INTO wire VALUES (1, 9)".into()),
    ] {
        if draw.feature(50, "a foreign key", word) {
            draw.foreign_key(table, key, word, Some(&dangle));
        } else {
            draw.maybe(40, "a column that points at no row", word, &dangle);
        }
    }
    draw.define(
        "node Site from table site  node Rack from table rack  node Host from table host
  edge stands_in: Rack -> one Site from column (site)
  edge sits_in: Host -> one Rack from column (site, slot)
  edge wire: Host -> Host from table wire source (a) target (b)
  edge spare: Host -> Rack",
    );
}
