//! What a theme lists, and what is drawn from it.

use super::draw::Draw;

/// In all its texts, `[[a|b]]` is drawn as `a` or as `b`.
pub struct Theme {
    /// Draws the tables, types, constraints and rows.
    pub schema: fn(&mut Draw),
    /// Each rule or pattern, with the SQLSTATEs that it may raise.
    pub rules: &'static [(&'static str, &'static str)],
    /// Steps that belong together, as when one mends what another broke. A program joins a few.
    pub stories: &'static [&'static [&'static str]],
    /// Each is drawn once for a story, so that its steps meet the same row. `$fresh` is a number
    /// that nothing else has.
    pub variables: &'static [(&'static str, &'static str)],
    /// Tables or subqueries that together show the whole state.
    pub state: &'static [&'static str],
    /// The SQLSTATEs that some programs must end with.
    pub errors: &'static str,
    /// Rules, features and SQLSTATEs that must occur, but which the memory engine need never serve.
    pub refused: &'static [&'static str],
}

pub struct Case {
    pub theme: &'static Theme,
    pub set_up: Vec<String>,
    pub rules: Vec<Rule>,
    /// The settings of the session that runs the programs, which is not the definer's.
    pub session: Vec<String>,
    /// Each is a sequence of steps.
    pub programs: Vec<Vec<String>>,
    pub features: Vec<Feature>,
}

pub struct Rule {
    pub source: String,
    pub errors: String,
}

pub struct Feature {
    pub name: &'static str,
    /// A program meets the feature if one of its rules has this word. The empty word is in all.
    pub word: &'static str,
    pub is_present: bool,
}

impl Case {
    pub fn rules_of<'a>(&'a self, steps: &'a [String]) -> impl Iterator<Item = &'a Rule> {
        self.rules.iter().filter(|rule| steps.iter().any(|step| has_word(step, rule.name())))
    }

    pub fn may_raise(&self, steps: &[String], sqlstate: &str) -> bool {
        self.rules_of(steps).any(|rule| has_word(&rule.errors, sqlstate))
    }

    /// Makes the database, with the rules that these steps need.
    pub fn statements(&self, steps: &[String]) -> Vec<String> {
        let rules: Vec<_> = self.rules_of(steps).map(|rule| rule.source.as_str()).collect();
        let define = format!("SELECT gt_define($$\n  {}\n$$)", rules.join("\n  "));
        [&self.set_up[..], &[define]].concat()
    }
}

impl Rule {
    pub fn name(&self) -> &str {
        name_of(&self.source)
    }

    pub fn meets(&self, feature: &Feature) -> bool {
        feature.is_present && (feature.word.is_empty() || has_word(&self.source, feature.word))
    }
}

pub fn name_of(rule: &str) -> &str {
    words(rule).nth(1).expect("a name follows `rule` or `pattern`")
}

fn has_word(text: &str, word: &str) -> bool {
    words(text).any(|it| it == word)
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|it: char| !it.is_alphanumeric() && it != '_').filter(|it| !it.is_empty())
}
