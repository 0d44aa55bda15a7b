//! Values that are easily changed on their way between the engines: times, floats, arrays, collated
//! text and domains. Also conditions that fail for some rows, as a division does.

use super::case::Theme;
use super::draw::Draw;

pub const THEME: Theme = Theme {
    schema,
    rules: RULES,
    stories: STORIES,
    variables: &[("$row", "[[1|2|3|4]]"), ("$other", "[[1|2|3|4]]")],
    state: &[
        "(SELECT key, at, day, span, ratio, floats, times, words, price, amount, short, grade, icu, bytes, w, h, digits FROM sample)",
        "(SELECT what, n FROM seen)",
    ],
    errors: "22001 22003 22012 22P02 23505 23514",
    refused: &[],
};

#[rustfmt::skip]
const RULES: &[(&str, &str)] = &[
    ("rule Late { match (s:Sample) where s.at > [['2024-03-04 12:00'|timestamptz '2024-03-04 12:00'|'03/04/2024 12:00']] create (:Seen {what: 'late', n: s.key}) }", ""),
    ("rule Due { match (s:Sample) where s.day [[= '03/04/2024'|in ('03/04/2024', '2024-01-01')|< s.at]] create (:Seen {what: 'due', n: s.key}) }", ""),
    ("rule Stamp(k int) { match (s:Sample {key: k}) set s.at = '2024-03-04 08:00', s.day = '05/06/2024', s.span = '-1 2:03:04' }", ""),
    ("rule StampAt(k int, t timestamptz default '2024-07-01 00:30') { match (s:Sample {key: k}) set s.at = t, s.day = t }", ""),
    ("rule Postpone { match (s:Sample) set s.at = s.at + [[s.span|interval '1 month']], s.day = s.at::date }", ""),
    ("rule Collect { match (s:Sample) set s.times = s.times || s.at, s.floats = s.floats || s.ratio }", ""),
    ("rule Print { match (s:Sample) create (:Seen {what: concat_ws(' ', s.at, s.day, s.span, s.ratio, s.floats), n: s.key}) }", ""),
    ("rule Third { match (s:Sample) set s.ratio = s.ratio / 3 + 0.1 }", ""),
    ("rule Copy(k int, j int) { match (s:Sample {key: k})
    create (:Sample {key: j, at: s.at, day: s.day, span: s.span, ratio: s.ratio, floats: s.floats, times: s.times, words: s.words}) }", ""),
    ("rule CopyAll(j int) { match (s:Sample) where s.key < 5 create (:Sample {key: 10 * j + s.key, floats: s.floats, times: s.times, words: s.words, span: s.span}) }", ""),
    ("rule Rotate { match (s:Sample), (o:Sample) where o.key = s.key % 4 + 1 and s.key < 5 set s.floats = o.floats, s.times = o.times, s.words = o.words }", ""),
    ("rule Blank(j int) { create (:Sample {key: j}) }", ""),
    ("rule Remove(k int) { match (s:Sample {key: k}) delete s }", ""),
    ("rule Price(k int, p numeric) { match (s:Sample {key: k}) set s.price = p }", "22003 23505"),
    ("rule Restate(k int) { match (s:Sample {key: k}) set [[s.ratio = -(0 * s.ratio)|s.amount = s.amount * 1.00|s.span = justify_hours(s.span + '24 hours') - '24 hours'|s.icu = upper(s.icu)]] }", "23505"),
    ("rule Amount(k int, a numeric) { match (s:Sample {key: k}) set s.amount = a }", "23505"),
    ("rule Abbreviate(k int, t text) { match (s:Sample {key: k}) set s.short = t }", "22001"),
    ("rule Grade(k int, g int) { match (s:Sample {key: k}) set s.grade = g }", "23514"),
    ("rule Name(k int, t text) { match (s:Sample {key: k}) set s.icu = t, s.bytes = t }", "23505"),
    ("rule Before { match (s:Sample) where s.[[icu|bytes]] [[< 'B'|between 'a' and 'c'|= 'A']] create (:Seen {what: 'before', n: s.key}) }", ""),
    ("rule Alike { match (s:Sample), (o:Sample) where s.icu [[=|<]] o.icu create (:Seen {what: 'alike', n: 10000 * s.key + o.key}) }", ""),
    ("rule Least { create (:Seen {what: lower(min { (s:Sample) return s.[[icu|bytes]] })}) }", ""),
    ("rule Shout { match (s:Sample) create (:Seen {what: concat(upper(s.icu) collate \"C\", upper(s.bytes)), n: s.key}) }", ""),
    ("pattern Columns { match (s:Sample) return s.key, s.icu, s.bytes, s.at, s.ratio, s.floats }", ""),
    ("rule Note(k int, t text) { create (:Seen {what: t, n: k}) }", ""),
    ("rule Guarded { match (s:Sample) where [[s.w * s.h * s.key > 0 and 100 / s.w > 1|100 / s.w > 1 and s.w <> 0|s.w <> 0 and 7 % s.w = 1]] set s.h = s.h + 1 }", ""),
    ("rule GuardedByJoin { match (s:Sample), (o:Sample) where 100 / s.w > 1 and s.w = o.key create (:Seen {what: 'join', n: s.key}) }", ""),
    ("rule GuardedByForbid { match (s:Sample) where 100 / s.w > 1 forbid (o:Sample), (s) where s.w = 0 create (:Seen {what: 'forbid', n: s.key}) }", "22012"),
    ("rule GuardedCast { match (s:Sample) where s.digits::int > 5 and s.digits ~ '^[0-9]+$' create (:Seen {what: 'cast', n: s.key}) }", ""),
    ("rule Unguarded { match (s:Sample) where 100 / s.w > 1 [[|and s.h > 1|and s.key > 2]] create (:Seen {what: 'divided', n: s.key}) }", "22012"),
    ("rule UnguardedCast { match (s:Sample) where s.digits::int > 5 [[|and s.key < 3]] create (:Seen {what: 'cast', n: s.key}) }", "22P02"),
    ("rule Divide(k int) { match (s:Sample {key: k}) set s.h = 100 / s.w }", "22012"),
    ("rule Widen(k int, v int) { match (s:Sample {key: k}) set s.w = v, s.digits = v }", ""),
];

#[rustfmt::skip]
const STORIES: &[&[&str]] = &[
    &["all [[Late|Due|Print]]"],
    &["Stamp(k: $row)", "all [[Late|Due|Print]]"],
    &["StampAt(k: $row[[|, t: '2024-03-04 11:00']])", "all [[Late|Postpone]]"],
    &["all [[Postpone|Third]]", "all [[Collect|Print]]"],
    &["[[Copy(k: $row, j: $fresh)|all CopyAll(j: $fresh)|all Rotate]]", "all [[Collect|Print|Third]]"],
    &["Blank(j: $fresh)", "all [[Late|Due|Print|Before]]"],
    &["Price(k: $row, p: [[1.004|2.5|1000|7.125]])", "[[Price(k: $row, p: 9)|Remove(k: $row)|skip]]"],
    &["Restate(k: $row)", "[[Restate(k: $row)|all Print]]"],
    &["Amount(k: $row, a: [[1.0|'NaN']])", "Amount(k: $other, a: [[1.00|'NaN']])", "Amount(k: $other, a: null)"],
    &["Abbreviate(k: $row, t: '[[ab|abcd|abc  ]]')", "[[Abbreviate(k: $row, t: 'x')|skip]]"],
    &["Grade(k: $row, g: [[3|9|null]])", "[[Grade(k: $row, g: 1)|Remove(k: $row)|skip]]"],
    &["Name(k: $row, t: '[[A|b|é|Z]]')", "[[Name(k: $row, t: 'z$row')|all Before|all Alike]]"],
    &["[[all Before|all Alike|Least|all Shout]]"],
    &["for m in Columns do Note(k: m.key, t: concat(m.icu < 'B', m.bytes < 'B', m.at > '2024-03-04 12:00', m.ratio * 3, m.floats)) end"],
    &["all [[Guarded|GuardedByJoin|GuardedByForbid|GuardedCast]]"],
    &["Widen(k: $row, v: [[0|2]])", "all [[Guarded|GuardedByJoin|GuardedCast]]"],
    &["[[Widen(k: 3, v: 2)|Remove(k: 3)|skip]]", "all [[Unguarded|UnguardedCast]]"],
    &["Divide(k: $row)", "[[Remove(k: $row)|skip]]"],
];

const DOMAINS: &str = "CREATE DOMAIN grade AS int[[| DEFAULT 2]] CHECK (VALUE BETWEEN 1 AND 6);
CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
CREATE DOMAIN icu AS text COLLATE [[\"en-x-icu\"|\"sv-x-icu\"|caseless]]; CREATE DOMAIN bytes AS text COLLATE \"C\"";

const COLUMNS: &str = "at timestamptz[[| default '2024-03-04 12:30']], day date[[| default '03/04/2024']], span interval,
  ratio float8[[| default 0.30000000000000004]], floats float8[], times timestamptz[], words text[],
  price numeric(5, 2)[[| unique]], amount numeric[[| unique]], short [[varchar|char]](3), grade grade, w int, h int, digits text";

const ROWS: &str = r#"INSERT INTO sample (key, at, day, span, ratio, floats, times, words, price, icu, bytes, w, h, digits) VALUES
  (1, '2024-03-04 04:00+00', '2024-03-04', '-1 day +02:00', 0.1::float8 + 0.2, '{0.30000000000000004,NaN,-0}', '{2024-03-04 04:00:00.000001+00}', '{a,NULL,"NULL",""}', 1, 'a', 'a', 1, 1, '7'),
  (2, '2024-03-04 11:30+00', '2024-04-03', '1 mon -1 day', 1e-300, '[0:1]={1.0000000000000002,2}', '{infinity}', '{{a,b},{c,"d,\"e"}}', 2.5, 'B', 'B', 2, 2, '3'),
  (3, '2024-03-04 14:00+00', NULL, '-3 days -04:05:06', 2 / 3::float8, '{}', '{1890-01-01 00:00+00}', NULL, NULL, 'ä', 'ä', 0, [[1|3]], 'x'),
  (4, '2024-03-30 23:30+00', '2024-01-01', '1 day', NULL, NULL, NULL, '{}', 4, 'z', 'z', 4, 4, NULL);
UPDATE sample SET amount = key + 1"#;

fn schema(draw: &mut Draw) {
    draw.run(DOMAINS);
    let is_adopted = draw.feature(50, "an adopted table", "");
    if draw.note(!is_adopted, "an own table", "") {
        draw.define(&format!("node Sample {{ key int unique, icu icu, bytes bytes, {COLUMNS} }}"));
    } else {
        draw.run(&format!(
            "CREATE TABLE sample (id bigint GENERATED [[ALWAYS|BY DEFAULT]] AS IDENTITY PRIMARY KEY, key int,
  icu [[icu|text COLLATE \"en-x-icu\"|text COLLATE caseless]], bytes text COLLATE \"C\", {COLUMNS})"
        ));
        draw.define("node Sample from table sample");
    }
    draw.run(ROWS);
    draw.dead_rows("sample", "key");
    let key = "CREATE UNIQUE INDEX ON sample [[(icu)|(icu)|(bytes COLLATE caseless)]]";
    draw.maybe(40, "a unique key on collated text", "icu", key);
    let check = "ALTER TABLE sample ADD CHECK (at::date <> '2024-07-01')";
    if draw.feature(25, "a CHECK that depends on the time zone", "at") {
        draw.run(check);
        draw.any_rule_may_raise("23514");
    }
    draw.maybe(30, "an index", "", "CREATE INDEX ON sample ([[at|icu|w|floats]])");
}
