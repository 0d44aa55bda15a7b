//! A call of every function, and a write through every generated trigger, on both engines.
//!
//! `@word` stands for a name in double quotes, `~word` for its bare text, and `^word` for that text
//! as a string constant. The statements leave only gt's own functions to the search path.

use gt_tests::{Connection, ENGINES, literal};

use super::steps::assert_steps;

const DEFINE: &str = "SELECT FROM gt_define($q$
    enum @Level { @low, @high }
    abstract node @Person { @name text not null unique }
    node @Member { @card varchar(200) default ^value }
    -- ~value
    node @Student extends @Person, @Member { @level @Level, @term int default 1 }
    node @Course { @title text indexed }
    node @Room
    unique edge @takes: @Student -> [1..*] @Course { @grade int }
    edge @meets: @Course -> one @Room as column
    unique edge @knows: @Person <-> @Person
    ordered edge @after: @Course -> @Course
    containment edge @holds: @Room -> @Room
    relation @Exam (@candidate: @Student, @subject: @Course)

    rule @Enrol(@mark int default 1) {
      match (@s:@Student), (@c:@Course) where @s.@level = ^low
      forbid (@s)-[:@takes]->(@c)
      create (@s)-[@t:@takes {@grade: @mark}]->(@c)
    }
    rule @Promote { match (@s:@Student) where @s.@term < 3 set @s.@term = @s.@term + 1 }
    rule @Close { match (@r:@Room)-[:@holds]->(:@Room) delete @r }
    pattern @Named { match (@p:@Person) return @p.@name as @shown, type(@p) as @kind }
    pattern @Chain { match (@a:@Course)-[:@after*]->(@b:@Course) return @a.@title as @shown }
    program @Year { @Enrol*; @Promote* }
  $q$, $q$@g$q$)";

/// A long name is shortened to make room for the suffix.
const MATCHES_TABLE: &str =
    "SELECT oid::pg_catalog.regclass::pg_catalog.text FROM pg_catalog.pg_class
    WHERE pg_catalog.texteq(pg_catalog.right(relname, 8), '_matches')";

const ROWS: &[(&str, &str)] = &[
    ("INSERT INTO @g.@Student (@name, @level) VALUES ($q$~value$q$, $q$~low$q$)", ""),
    ("INSERT INTO @g.@Person (@name) VALUES ('abstract')", "ERROR 23514"),
    (
        "INSERT INTO @g.@Member (id) VALUES (7);
           DELETE FROM @g.@Member WHERE id OPERATOR(pg_catalog.=) 7",
        "",
    ),
    ("UPDATE @g.@Student SET id = 10, @term = 2", ""),
    ("INSERT INTO @g.@Course (id, @title) VALUES (20, $q$~value$q$), (21, 'b')", ""),
    ("INSERT INTO @g.@Room VALUES (30), (31)", ""),
    ("INSERT INTO @g.@holds VALUES (40, 30, 31)", ""),
    ("INSERT INTO @g.@holds VALUES (41, 31, 30)", "ERROR 23514"),
    ("INSERT INTO @g.@meets (src, trg) VALUES (20, 30); UPDATE @g.@meets SET trg = 31", ""),
    ("INSERT INTO @g.@meets (src, trg) VALUES (20, 30)", "ERROR 23505"),
    ("INSERT INTO @g.@after (id, src, trg) VALUES (42, 20, 21)", ""),
    ("INSERT INTO @g.@knows VALUES (43, 10, 10)", ""),
    ("SELECT @name, @card, @term FROM @g.@Student", "~value|~value|2"),
];

const READING: &[(&str, &str)] = &[
    ("SELECT @shown, @kind FROM @g.@Named", "~value|~Student"),
    ("SELECT @shown FROM @g.@Chain", "~value"),
    ("SELECT @s, @c FROM @g.@Enrol ORDER BY 2", "10|20,10|21"),
    (
        "SELECT pg_catalog.jsonb_extract_path_text(m, $q$~kind$q$)
       FROM gt_match($q$@Named$q$) m",
        "~Student",
    ),
    ("SELECT true FROM gt_match($q$@Enrol$q$, pg_catalog.jsonb_build_object($q$~c$q$, 21))", "t"),
    ("SELECT true FROM gt_query($q$match (@x:_)-[:@knows]-(@x) where @x is @Student$q$)", "t"),
    (
        "SELECT true FROM gt_query($q$match (:@Course {@title: @v})$q$,
           pg_catalog.jsonb_build_object($q$~v$q$, $q$~value$q$))",
        "t",
    ),
    ("SELECT DISTINCT true FROM gt_explain($q$@Enrol$q$)", "t"),
    (
        "SELECT DISTINCT true FROM gt_why_not($q$@Enrol$q$,
       pg_catalog.jsonb_build_object($q$~c$q$, 10))",
        "t",
    ),
    ("SELECT type, id FROM gt_validate()", "~Student|10"),
    ("SELECT pg_catalog.max(count) FROM gt_stats()", "2"),
    ("SELECT type, id FROM gt_elements() ORDER BY id LIMIT 1", "~Student|10"),
    ("SELECT name FROM gt_definitions() WHERE kind OPERATOR(pg_catalog.=) 'program'", "~Year"),
    ("SELECT gt_define(gt_source(), $q$@g$q$)", ""),
    (
        "SELECT pg_catalog.obj_description($q$@g.@Student$q$::pg_catalog.regclass,
       'pg_class')",
        "~value",
    ),
    (
        "SELECT DISTINCT gt_draw(name, format) IS NULL, gt_export(format) IS NULL
         FROM (VALUES (NULL), ($q$@Enrol$q$)) n (name),
            (VALUES ('svg'), ('dot'), ('mermaid')) f (format)",
        "f|f",
    ),
];

const REWRITING: &[(&str, &str)] = &[
    ("SELECT pg_catalog.jsonb_extract_path_text(gt_apply($q$@Enrol$q$), $q$~s$q$)", "10"),
    ("SELECT @s FROM @g.watched", "10"),
    ("SELECT rule FROM gt_trace($q$@Year$q$)", "~Enrol,~Promote"),
    ("SELECT @s FROM @g.watched", ""),
    (
        "SELECT gt_execute($q$match (@c:@Course {@title: 'b'})
           create (@s:@Student {@name: 'b', @level: ^high}), (@e:@Exam)-[:@subject]->(@c),
             (@e)-[:@candidate]->(@s), (@c)-[:@after]->(@c)$q$)",
        "1",
    ),
    (
        "SELECT pg_catalog.jsonb_extract_path_text(gt_run($q$@Year$q$), 'applied', $q$~Promote$q$)",
        "2",
    ),
    ("SELECT gt_execute($q$create (:@Student {@name: ^value})$q$)", "ERROR 23505"),
    ("SELECT gt_execute($q$match (@s:@Student {@name: 'b'}) retype @s to @Member$q$)", "1"),
    ("SELECT id FROM @g.@Exam", ""),
    (
        "SELECT gt_execute($q$match (@a:@Course {@title: 'b'}), (@b:@Course) create (:@Room)
           delete @a$q$)",
        "1",
    ),
    ("SELECT gt_execute($q$create (:@Course {@title: 'b'})$q$)", "1"),
    (
        "SELECT gt_execute($q$match (@a:@Course {@title: 'b'}), (@b:@Course) merge @a into @b$q$)",
        "1",
    ),
    ("SELECT gt_apply_all($q$@Close$q$)", "1"),
    ("SELECT true FROM @g.@Room", "t"),
];

const COPY: &[(&str, &str)] = &[
    ("SELECT FROM gt_copy_graph($q$@g$q$, $q$@copy$q$)", ""),
    ("SELECT @shown FROM @copy.@Named", "~value"),
];

const CHANGING: &[(&str, &str)] = &[
    ("DROP VIEW @g.watched; SELECT FROM gt_unwatch($q$@Enrol$q$)", ""),
    (
        "SELECT gt_import_csv($q$@Course$q$,
           pg_catalog.concat($q$@title$q$, E'\\n', $q$@value$q$))",
        "1",
    ),
    ("SELECT @title FROM @g.@Course", "~value,~value"),
    (
        "SELECT DISTINCT true FROM gt_define_metamodel($q$node @Room { @size int default 4 }
           node @Lab extends @Room$q$, $q$@g$q$)",
        "t",
    ),
    (
        "SELECT DISTINCT true FROM gt_define_rule($q$pattern @Sizes { match (@r:@Room)
           return @r.@size }$q$, $q$@g$q$)",
        "t",
    ),
    ("SELECT @size FROM @g.@Sizes", "4"),
    ("SELECT DISTINCT true FROM gt_drop($q$@Room.@size$q$, true)", "t"),
    ("SELECT DISTINCT true FROM gt_drop($q$@Lab$q$)", "t"),
    ("DELETE FROM @g.@Student RETURNING id", "10"),
    ("SELECT FROM gt_drop_graph($q$@copy$q$)", ""),
    ("SELECT true FROM gt_import(gt_export('ecore'), graph => $q$@copy$q$)", "t"),
    ("SELECT @name, @card, @term FROM @copy.@Student", ""),
    ("SELECT FROM gt_drop_graph($q$@copy$q$)", ""),
    (
        "CREATE TABLE @copy.@Shop (@key int PRIMARY KEY, @name pg_catalog.text,
           @parent int REFERENCES @copy.@Shop)",
        "",
    ),
    ("INSERT INTO @copy.@Shop VALUES (1, 'a', 1)", ""),
    ("SELECT FROM gt_adopt($q$@copy$q$, $q$@copy$q$)", ""),
];

const ADOPTED: &[(&str, &str)] = &[
    ("UPDATE @copy.@Shop SET @name = NULL", ""),
    (
        "SELECT gt_execute($q$match (@s:@Shop)-[:@parent]->(@s) set @s.@name = ^value$q$,
           graph => $q$@copy$q$)",
        "1",
    ),
    ("SELECT @name FROM @copy.@Shop", "~value"),
];

/// Needs the empty schemas `@g` and `@copy`, and the first of them on the search path.
#[track_caller]
pub fn take_tour(db: &Connection, spell: &dyn Fn(&str) -> String) {
    let check = |steps: &[(&str, &str)]| {
        let filled = steps.iter().map(|(sql, expected)| (fill(sql, spell), fill(expected, spell)));
        assert_steps(db, &filled.collect::<Vec<_>>());
    };
    let on_each_engine = |steps: &[(&str, &str)]| {
        for engine in ENGINES {
            println!("with gt.engine = {engine}");
            db.run(&format!("SET gt.engine = {engine}; SELECT gt_clear()"));
            check(steps);
        }
    };
    db.run(&fill(DEFINE, spell));
    db.run(&fill("SELECT gt_watch($q$@Enrol$q$)", spell));
    let matches: String = db.one(&fill(MATCHES_TABLE, spell));
    db.run(&format!("CREATE VIEW {}.watched AS TABLE {matches}", quoted(&spell("g"))));
    on_each_engine(&[ROWS, READING, REWRITING].concat());
    check(COPY);
    for format in ["json", "graphml", "gxl", "xmi"] {
        let import = format!(
            "SELECT FROM gt_clear($q$@copy$q$) OFFSET 1;
             SELECT FROM gt_import(gt_export('{format}'), '{format}', $q$@copy$q$) OFFSET 1;
             SELECT @name, @card, @level, @grade FROM @copy.@Student, @copy.@takes"
        );
        check(&[(&import, "~value|~value|~low|1")]);
    }
    check(CHANGING);
    on_each_engine(ADOPTED);
}

pub fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

pub fn fill(template: &str, spell: &dyn Fn(&str) -> String) -> String {
    let mut filled = String::new();
    let mut rest = template;
    while let Some(at) = rest.find(['@', '~', '^']) {
        let after = &rest[at + 1..];
        let end = after.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(after.len());
        let name = spell(&after[..end]);
        filled += &rest[..at];
        filled += &match &rest[at..=at] {
            "@" => quoted(&name),
            "^" => literal(&name),
            _ => name,
        };
        rest = &after[end..];
    }
    filled + rest
}
