//! Teams and players in a user's tables: partitions, filters, keys, and columns that point at no row.
//!
//! Team 5 and player 6 are inactive, which a `where` may hide. There is no team 7 and no player 9.

use super::case::Theme;
use super::draw::Draw;

pub const THEME: Theme = Theme {
    schema,
    rules: RULES,
    stories: STORIES,
    variables: &[
        ("$team", "[[1|2|3|4]]"),
        ("$new_team", "[[1|5|7|7|7|12|25]]"),
        ("$player", "[[1|2|3|4|5]]"),
        ("$other", "[[1|2|3|4|5]]"),
    ],
    state: &[
        "team",
        "(SELECT *, tableoid::regclass FROM player)",
        "member",
        "invoice",
        "(SELECT src, trg FROM likes)",
        "(SELECT count(*) FROM tick)",
        "(SELECT what, n FROM seen)",
    ],
    errors: "23502 23503 23505 23514",
    refused: &["Rekey", "Point", "Rebadge", "SeeRoster", "SeeVeterans", "Pension"],
};

/// PostgreSQL 18 gives a foreign key's RESTRICT a code of its own.
const DELETION: &str = "23001 23502 23503 23505";

#[rustfmt::skip]
const RULES: &[(&str, &str)] = &[
    ("rule Found(k int) { create (:Team {id: k}) }", "23505 23514"),
    ("rule Disband(k int) { match (t:Team {id: k}) delete t }", DELETION),
    ("rule Refound(k int) { match (t:Team {id: k}) delete t create (:Team {id: k, rank: 50 + k}) }", DELETION),
    ("rule Unite(k int, j int) { match (t:Team {id: k}), (u:Team {id: j}) merge t into u }", DELETION),
    ("rule Suspend(k int) { match (t:Team {id: k}) set t.active = false }", ""),
    ("rule Rank(k int, r int) { match (t:Team {id: k}) set t.rank = r }", "23505"),
    ("rule ShiftRanks { match (t:Team) set t.rank = t.rank [[+|-]] 1 }", "23505"),
    ("rule SwapRanks(k int) { match (t:Team {id: k}), (u:Team {id: k % 4 + 1}) set t.rank = u.rank, u.rank = t.rank }", "23505"),
    ("rule Hire(k int, j int, a int) { match (t:Team {id: j}) create (:Player {id: k, age: a})-[:plays_in]->(t) }", "23505 23514"),
    ("rule Start(k int, j int) { create (:Player {id: k})-[:plays_in]->(:Team {id: j}) }", "23505 23514"),
    ("rule Fire(k int) { match (p:Player {id: k}) delete p }", DELETION),
    ("rule FireOld { match (p:Player) where p.age > [[30|40]] delete p }", DELETION),
    ("rule Retire(k int) { match (p:Player {id: k}) set p.active = false }", ""),
    ("rule Age(k int, a int) { match (p:Player {id: k}) set p.age = a }", "23502 23503 23514"),
    ("rule AgeAll(by int) { match (p:Player) set p.age = p.age + by }", "23503 23514"),
    ("rule Move(k int, r text) { match (p:Player {id: k}) set p.region = r }", "23503 23514"),
    ("rule Code(k int, c int) { match (p:Player {id: k}) set p.code = c }", "23503"),
    ("rule Transfer(k int, j int) { match (p:Player {id: k})-[e:plays_in]->(), (t:Team {id: j}) delete e create (p)-[:plays_in]->(t) }", ""),
    ("rule Release(k int) { match (:Player {id: k})-[e:plays_in]->() delete e }", "23502"),
    ("rule Sign(k int, j int) { match (p:Player {id: k}), (t:Team {id: j}) create (p)-[:plays_in]->(t) }", "23505"),
    ("rule Report(k int, j int) { match (p:Player {id: k}), (b:Player {id: j}) forbid (p)-[:boss]->(:Player) create (p)-[:boss]->(b) }", "23505"),
    ("rule Join(k int, j int) { match (p:Player {id: k}), (t:Team {id: j}) create (p)-[:member {hours: 1}]->(t) }", "23505"),
    ("rule Leave(k int) { match (:Player {id: k})-[m:member]->() delete m }", ""),
    ("rule Work(by int) { match ()-[m:member]->() set m.hours = m.hours + by }", ""),
    ("rule Like(k int, j int) { match (p:Player {id: k}), (t:Team {id: j}) create (p)-[:likes]->(t) }", ""),
    ("rule FoundHidden(k int) { create (:Team {id: k, active: false}) }", "23505 23514"),
    ("rule Rekey(k int, j int) { match (t:Team {id: k}) set t.id = j }", "23001 23503 23505 23514"),
    ("rule Rebadge(k int) { match (t:Team {id: k}) where t.id = 6 - t.badge set t.badge = 7 + k }", ""),
    ("rule Point(k int, j int) { match (p:Player {id: k}) set p.team_id = j }", "23503"),
    ("rule Pension { match (v:Veteran) set v.age = v.age - 10 }", "23514"),
    ("rule SeeVeterans { match (v:Veteran) create (:Seen {what: 'veteran', n: v.id}) }", ""),
    ("rule SeeRoster { match (r:Roster) create (:Seen {what: 'roster', n: 1000 * r.id + r.size}) }", ""),
    ("rule SeeMonths { match (p:Player) create (:Seen {what: concat(p.months, '/', p.team_id, '/', p.boss_id, '/', p.code), n: p.id}) }", ""),
    ("rule SeeAims { match (p:Player)-[:aims_at]->(t) create (:Seen {what: 'aim', n: 1000 * p.id + t.id}) }", ""),
    ("rule Pass { create (:Tick) }", ""),
    ("rule SeeTeams { match (t:Team) create (:Seen {what: 'team', n: t.id}) }", ""),
    ("rule SeePlayers { match (p:Player) create (:Seen {what: 'player', n: p.id}) }", ""),
    ("rule SeeEdges { match (p:Player)-[e:plays_in|member|likes]->(t:Team) create (:Seen {what: type(e), n: 1000 * p.id + t.id}) }", ""),
    ("rule SeeBosses { match (p:Player)-[:boss[[|*]] ]->(b) create (:Seen {what: 'boss', n: 1000 * p.id + b.id}) }", ""),
];

const SEE: &str = "all [[SeeEdges|SeeEdges|SeeTeams|SeePlayers|SeeBosses|SeeMonths|SeeAims]]";

#[rustfmt::skip]
const STORIES: &[&[&str]] = &[
    &["Found(k: $new_team)", "all SeeEdges"],
    &["Found(k: $new_team)", "Disband(k: $new_team)"],
    &["Disband(k: $team)", SEE],
    &["Disband(k: $team)", "Found(k: $team)", SEE],
    &["Refound(k: $team)", SEE],
    &["Unite(k: $team, j: [[1|2|3|4]])", SEE],
    &["Suspend(k: $team)", "[[all SeeTeams|all SeeEdges|Found(k: $team)|Disband(k: $team)]]"],
    &["Rank(k: $team, r: [[1|2|5|9]])", "Rank(k: $team, r: [[$team|8|null]])"],
    &["all ShiftRanks"],
    // These reach one row in two ways, which the memory engine refuses.
    &["[[Rekey(k: $team, j: 12)|Point(k: $player, j: $new_team)|Rebadge(k: $team)]]", "all [[SeeEdges|SeeAims]]"],
    &["[[all Pension|Age(k: $player, a: 35)|Fire(k: $player)]]", "all [[SeeVeterans|SeeRoster]]"],
    &["Age(k: $player, a: 26)", "all SeeMonths"],
    // Long enough for `auto` to change over to memory.
    &["[[Disband(k: $team)|Found(k: $new_team)]]", "[[Pass{5000}|skip|skip|skip]]", "Transfer(k: $player, j: 1)", SEE],
    &["FoundHidden(k: $new_team)", "[[all SeeTeams|all SeeEdges|Found(k: $new_team)]]"],
    &["SwapRanks(k: $team)"],
    &["Hire(k: $hired, j: $team, a: [[20|35|45|70]])", "[[Fire(k: $hired)|all SeeBosses|Age(k: $hired, a: 21)]]"],
    &["Start(k: $hired, j: $new_team)", "[[Fire(k: $hired)|Disband(k: $new_team)|all SeeEdges]]"],
    &["[[Fire(k: $player)|Retire(k: $player)]]", SEE],
    &["all FireOld", SEE],
    &["Age(k: $player, a: [[10|35|45|70|null]])", "[[Age(k: $player, a: 25)|Fire(k: $player)|skip]]"],
    &["all AgeAll(by: [[5|10|-5]])", "all AgeAll(by: [[-5|-10|1]])"],
    &["Move(k: $player, r: '[[north|south|west]]')", "[[Move(k: $player, r: 'south')|Code(k: $player, c: 9)|all SeeEdges]]"],
    &["Code(k: $player, c: [[2|9|9|null]])", "[[Code(k: $player, c: 1)|Fire(k: $player)|skip]]"],
    &["Transfer(k: $player, j: $team)", "[[Disband(k: $team)|all SeeEdges]]"],
    &["Release(k: $player)", "Sign(k: $player, j: $team)"],
    &["Sign(k: $player, j: $team)", SEE],
    &["Report(k: $player, j: $other)", "[[Fire(k: $other)|all SeeBosses]]"],
    &["Join(k: $player, j: $team)", "[[all Leave(k: $player)|all Work(by: 2)]]"],
    &["all Leave(k: $player)", "Join(k: $player, j: $team)"],
    &["Like(k: $player, j: $team)", "[[Disband(k: $team)|Suspend(k: $team)|Fire(k: $player)]]", SEE],
];

fn schema(draw: &mut Draw) {
    let teams = teams(draw);
    let players = players(draw);
    draw.run(
        "CREATE TABLE code (code int PRIMARY KEY); INSERT INTO code VALUES (1), (2), (3);
CREATE TABLE invoice (id int PRIMARY KEY, team_id int DEFAULT 1); INSERT INTO invoice VALUES (1, 2), (2, 4);
CREATE TABLE member (player_id int, team_id int, hours int, PRIMARY KEY (player_id, team_id));
INSERT INTO member VALUES (1, 2, 1), (2, 2, 2), (3, [[1|3]], 3), (6, 4, 4), (4, 5, 5);
CREATE VIEW roster AS SELECT team_id AS id, count(*) AS size FROM player WHERE team_id IS NOT NULL GROUP BY 1",
    );
    draw.dead_rows("team", "rank");
    draw.dead_rows("player", "code");
    let unique = format!("ALTER TABLE {teams} ADD UNIQUE (rank)[[||||||| DEFERRABLE]]");
    draw.maybe(if teams == "team" { 60 } else { 20 }, "a unique key", "rank", &unique);
    let check = format!("ALTER TABLE {} ADD CHECK (age BETWEEN 16 AND 60)", players.table);
    draw.maybe(30, "a CHECK", "age", &check);
    references(draw, &players);

    let mut filter = |word| if draw.feature(40, "a where", word) { " where active" } else { "" };
    let (team_filter, player_filter) = (filter("Team"), filter("Player"));
    draw.define(&format!(
        "node Team from table team{team_filter}
  node Player from table player key (id){player_filter}
  edge plays_in: Player -> one Team from column (team_id)
  edge boss: Player -> one Player from column (boss_id)
  edge member: Player -> Team from table member source (player_id) target (team_id)[[||| where hours < 3]]
  edge aims_at: Player -> one Team from column (aim) references (badge)
  edge likes: Player -> Team
  node Tick
  node Veteran from table player key (id) where age > 30
  node Roster from table roster key (id)"
    ));
    draw.run("INSERT INTO likes (src, trg) VALUES (1, 1), (2, 3), (3, 5), (6, 2)[[|, (4, 7)]]");
}

/// Returns the table or partition on which a unique key can be declared.
fn teams(draw: &mut Draw) -> &'static str {
    let table = "CREATE TABLE team (id int PRIMARY KEY, rank int, active boolean NOT NULL DEFAULT true, badge int)";
    let is_partitioned = draw.chance(35);
    if is_partitioned {
        let ranges = ["FROM (0) TO (10)", "FROM (10) TO (20)"];
        let ways = [("RANGE (id)", ranges), ("LIST (id)", ["IN (1, 2, 3, 7)", "IN (4, 5, 12)"])];
        let (by, bounds) = draw.pick(&ways);
        partition(draw, table, ["team", "Team"], by, bounds);
    } else {
        draw.run(table);
    }
    draw.run("INSERT INTO team SELECT n, n, n < 5, 6 - n FROM generate_series(1, 5) n");
    if is_partitioned { "team_a" } else { "team" }
}

struct Players {
    /// The table or partition that gets the constraints.
    table: &'static str,
    /// Whether a primary key on `id` alone lets foreign keys refer to it.
    has_key: bool,
    /// PostgreSQL 15 has no NOT VALID foreign key on a partitioned table.
    is_partitioned: bool,
}

fn players(draw: &mut Draw) -> Players {
    let is_partitioned = draw.chance(40);
    let (by, bounds, key) = draw.pick(&[
        ("RANGE (id)", ["FROM (0) TO (4)", "FROM (4) TO (10)"], "id"),
        ("RANGE (age)", ["FROM (0) TO (30)", "FROM (30) TO (44)"], "id, age"),
        ("LIST (region)", ["IN ('north')", "IN ('south', 'east')"], "id, region"),
    ]);
    let key = if is_partitioned { key } else { "id" };
    draw.note(key == "id, age", "updates that move rows", "age");
    draw.note(key == "id, region", "updates that move rows", "region");
    let table = format!(
        "CREATE TABLE player (id int, team_id int[[|| DEFAULT 1]], boss_id int, age int NOT NULL DEFAULT 20,
  region text DEFAULT 'north', code int, active boolean DEFAULT true,
  aim int, months int GENERATED ALWAYS AS (12 * age) STORED, PRIMARY KEY ({key}))"
    );
    if is_partitioned {
        partition(draw, &table, ["player", "Player"], by, bounds);
    } else {
        draw.run(&table);
    }
    draw.run(
        "INSERT INTO player VALUES (1, 1, NULL, 20, 'north', 1, true), (2, 1, 1, 28, 'north', 2, true),
  (3, 2, 2, 33, 'south', NULL, true), (4, [[3|5]], 6, 42, 'east', 3, true),
  (5, 3, [[NULL|4|5]], 25, 'north', 1, true), (6, 2, 1, 31, 'south', 1, false);
UPDATE player SET aim = 2 * id WHERE id <> 3",
    );
    if draw.feature(25, "a NOT NULL column edge", "plays_in") {
        draw.run("ALTER TABLE player ALTER team_id SET NOT NULL");
    }
    // Where nothing enforces the declared key, a rule must not repeat one.
    draw.variable("$hired", if key == "id" { "[[1|6|8|9|9|$fresh]]" } else { "$fresh" });
    let on_partition = is_partitioned && draw.feature(30, "constraints on a partition", "Player");
    Players {
        table: if on_partition { "player_a" } else { "player" },
        has_key: key == "id",
        is_partitioned: is_partitioned && !on_partition,
    }
}

fn partition(draw: &mut Draw, create: &str, names: [&'static str; 2], by: &str, bounds: [&str; 2]) {
    let ([table, word], [a, b]) = (names, bounds);
    draw.note(by.starts_with("RANGE"), "partitions by range", word);
    draw.note(by.starts_with("LIST"), "partitions by list", word);
    draw.run(&format!(
        "{create} PARTITION BY {by};
CREATE TABLE {table}_a PARTITION OF {table} FOR VALUES {a};
CREATE TABLE {table}_b PARTITION OF {table} FOR VALUES {b}"
    ));
    if !draw.feature(60, "no default partition", word) {
        draw.run(&format!("CREATE TABLE {table}_rest PARTITION OF {table} DEFAULT"));
    }
}

/// Each column that points at a row gets a foreign key, or else perhaps a value that points at none.
fn references(draw: &mut Draw, players: &Players) {
    let player = players.table;
    for (table, column, target, word, dangle) in [
        (player, "team_id", "team", "Team", "UPDATE player SET team_id = 7 WHERE id = 2"),
        (player, "boss_id", "player", "Player", "UPDATE player SET boss_id = 9 WHERE id = 1"),
        (player, "code", "code", "code", "UPDATE player SET code = 9 WHERE id = 5"),
        ("member", "team_id", "team", "member", "INSERT INTO member VALUES (1, 7, 1)"),
        ("member", "player_id", "player", "member", "INSERT INTO member VALUES (9, 1, 1)"),
        ("invoice", "team_id", "team", "Team", "INSERT INTO invoice VALUES (3, 7)"),
    ] {
        let is_outside = table == "invoice" || target == "code";
        let name = if is_outside { "a foreign key outside the graph" } else { "a foreign key" };
        // The memory engine refuses every deletion that `invoice` could notice.
        let percent = if table == "invoice" { 15 } else { 30 };
        if (target != "player" || players.has_key) && draw.feature(percent, name, word) {
            let dangle = Some(dangle).filter(|_| table != player || !players.is_partitioned);
            draw.foreign_key(table, &format!("({column}) REFERENCES {target}"), word, dangle);
        } else {
            draw.maybe(50, "a column that points at no row", word, dangle);
        }
    }
}
