//! Draws a case from a theme. What all themes share is here: sessions, foreign keys and dead rows.

use fastrand::Rng;

use super::case::{Case, Feature, Rule, Theme};

const PROGRAMS: u64 = 16;

const DEFINER: &str = "CREATE SCHEMA g; SET search_path = g, public;
SET TimeZone = '[[UTC|Europe/Berlin]]'; SET DateStyle = 'ISO, [[MDY|DMY]]'";

const SETTINGS: [(&str, &str); 4] = [
    ("another time zone", "SET TimeZone = '[[Asia/Tokyo|America/St_Johns]]'"),
    ("another DateStyle", "SET DateStyle = '[[SQL, DMY|German|Postgres, MDY|ISO, YMD]]'"),
    ("another IntervalStyle", "SET IntervalStyle = [[sql_standard|iso_8601]]"),
    ("fewer float digits", "SET extra_float_digits = [[0|-3]]"),
];

/// A loop over a small graph makes `auto` start in memory.
const IDLE: &str = "rule Idle { match (s:Seen) where s.n = -99 delete s }";

pub struct Draw {
    rng: Rng,
    case: Case,
    /// SQLSTATEs that any rule may raise in this schema.
    errors: String,
    variables: Vec<(&'static str, &'static str)>,
    last_key: u32,
    turn: u64,
}

pub fn case(theme: &'static Theme, seed: u64) -> Case {
    let session = vec!["SET search_path = g, public; SET jit = off".into()];
    let (set_up, rules, programs, features) = Default::default();
    let case = Case { theme, set_up, rules, session, programs, features };
    let (rng, variables) = (Rng::with_seed(seed), theme.variables.to_vec());
    let mut draw = Draw { rng, case, errors: String::new(), variables, last_key: 100, turn: seed };
    draw.run(DEFINER);
    draw.define("node Seen { what text, n bigint }");
    draw.run("SELECT setval('gt_ids', 1000)");
    (theme.schema)(&mut draw);
    for (name, setting) in SETTINGS {
        if draw.feature(40, name, "") {
            let setting = draw.fill(setting);
            draw.case.session.push(setting);
        }
    }
    for (source, errors) in theme.rules.iter().chain([&(IDLE, "")]) {
        let rule = Rule { source: draw.fill(source), errors: format!("{errors} {}", draw.errors) };
        draw.case.rules.push(rule);
    }
    draw.case.programs =
        (0..PROGRAMS).map(|n| draw.program(seed.wrapping_mul(PROGRAMS) + n)).collect();
    draw.case
}

impl Draw {
    pub fn chance(&mut self, percent: u32) -> bool {
        self.rng.u32(..100) < percent
    }

    /// Drawn as `u32`, so that a seed means the same on every platform.
    pub fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.rng.u32(..items.len() as u32) as usize]
    }

    /// Draws each `[[a|b]]`.
    pub fn fill(&mut self, text: &str) -> String {
        let Some((before, rest)) = text.split_once("[[") else { return text.to_owned() };
        let (choices, after) = rest.split_once("]]").expect("a choice ends with ]]");
        let choice = self.pick(&choices.split('|').collect::<Vec<_>>());
        format!("{before}{choice}{}", self.fill(after))
    }

    pub fn run(&mut self, sql: &str) {
        let sql = self.fill(sql);
        self.case.set_up.push(sql);
    }

    pub fn define(&mut self, source: &str) {
        self.run(&format!("SELECT gt_define($${source}$$)"));
    }

    pub fn any_rule_may_raise(&mut self, sqlstate: &str) {
        self.errors += &format!(" {sqlstate}");
    }

    /// Adds to the theme's variables one whose choices depend on the schema.
    pub fn variable(&mut self, name: &'static str, choices: &'static str) {
        self.variables.push((name, choices));
    }

    /// Notes whether the case has a feature. Coverage then requires that some cases do.
    pub fn note(&mut self, is_present: bool, name: &'static str, word: &'static str) -> bool {
        self.case.features.push(Feature { name, word, is_present });
        is_present
    }

    pub fn feature(&mut self, percent: u32, name: &'static str, word: &'static str) -> bool {
        let is_present = self.chance(percent);
        self.note(is_present, name, word)
    }

    /// A feature that is one statement.
    pub fn maybe(&mut self, percent: u32, name: &'static str, word: &'static str, sql: &str) {
        if self.feature(percent, name, word) {
            self.run(sql);
        }
    }

    /// Adds a foreign key with any action and timing. `dangle` points a row at nothing, which it
    /// does before a key that is NOT VALID.
    pub fn foreign_key(
        &mut self,
        table: &str,
        key: &str,
        word: &'static str,
        dangle: Option<&str>,
    ) {
        let mut sql = format!("ALTER TABLE {table} ADD FOREIGN KEY {key}");
        let actions = ["NO ACTION", "RESTRICT", "CASCADE", "SET NULL", "SET DEFAULT"];
        // They take turns, since a theme may draw few keys.
        self.turn += 1;
        let action = actions[(self.turn % actions.len() as u64) as usize];
        actions.iter().for_each(|it| _ = self.note(*it == action, it, word));
        sql += &format!(" ON DELETE {action}[[|| ON UPDATE CASCADE]]");
        if self.feature(25, "a deferrable foreign key", word) {
            sql += " DEFERRABLE[[| INITIALLY DEFERRED| INITIALLY DEFERRED]]";
        }
        if let Some(dangle) = dangle
            && self.feature(25, "a NOT VALID foreign key", word)
        {
            self.run(dangle);
            sql += " NOT VALID";
            // PostgreSQL checks the key again when a transaction updates a row a second time.
            self.any_rule_may_raise("23503");
        }
        self.run(&sql);
    }

    /// Leaves old versions of a table's rows in its heap and indexes, and changes the rows' order.
    pub fn dead_rows(&mut self, table: &str, column: &str) {
        let sql = format!(
            "UPDATE {table} SET {column} = -{column} WHERE id % 2 = [[0|1]];\n\
             UPDATE {table} SET {column} = -{column} WHERE {column} < 0"
        );
        self.maybe(40, "dead rows", "", &sql);
    }

    /// The stories take turns to come first, so that each is often told before any error.
    fn program(&mut self, turn: u64) -> Vec<String> {
        let stories = self.case.theme.stories;
        let mut steps = Vec::from_iter(self.chance(40).then(|| "Idle*".to_owned()));
        steps.extend(self.tell(stories[(turn % stories.len() as u64) as usize]));
        for _ in 0..self.pick(&[0, 0, 1, 1, 2]) {
            let story = self.pick(stories);
            steps.extend(self.tell(story));
        }
        steps
    }

    fn tell(&mut self, story: &[&str]) -> Vec<String> {
        self.last_key += 1;
        let variables = self.variables.clone().into_iter();
        let mut values: Vec<_> =
            variables.map(|(name, choices)| (name, self.fill(choices))).collect();
        values.push(("$fresh", self.last_key.to_string()));
        let step = |step: &&str| {
            let step = values.iter().fold(self.fill(step), |it, (name, to)| it.replace(name, to));
            match self.rng.u32(..20) {
                0 => step,
                1 => format!("({step}; fail)?"),
                _ => format!("({step})?"),
            }
        };
        story.iter().map(step).collect()
    }
}
