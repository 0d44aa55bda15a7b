//! A claim's text, as a constraint and as a precondition.

pub struct Claim {
    pub paths: String,
    pub condition: Option<String>,
    /// Without any, every match is a violation.
    pub demands: Vec<Demand<String, String>>,
    /// The variable whose node a trigger marks, and its type.
    pub anchor: (String, String),
    /// One that ends the violation. A trigger then applies it, and marks nothing.
    pub effect: Option<String>,
    pub features: Vec<String>,
}

pub enum Demand<Pattern, Condition> {
    Require(Pattern),
    Forbid(Pattern),
    Check(Condition),
}

impl Claim {
    pub fn constraint_body(&self) -> String {
        let keyword = if self.demands.is_empty() { "forbid" } else { "match" };
        let demands = self.demands.iter().map(|demand| match demand {
            Demand::Require(pattern) => format!("\n  require {pattern}"),
            Demand::Forbid(pattern) => format!("\n  forbid {pattern}"),
            Demand::Check(condition) => format!("\n  check {condition}"),
        });
        format!("{keyword} {}{}", self.pattern(None), String::from_iter(demands))
    }

    /// Its matches are the violations for which `extra` holds.
    pub fn precondition(&self, extra: Option<String>) -> String {
        if let [Demand::Require(pattern)] = &self.demands[..] {
            return format!("match {} forbid {pattern}", self.pattern(extra));
        }
        let failures = self.demands.iter().map(|demand| match demand {
            Demand::Require(pattern) => format!("not exists {{ {pattern} }}"),
            Demand::Forbid(pattern) => format!("exists {{ {pattern} }}"),
            Demand::Check(condition) => format!("not ({condition})"),
        });
        let any_fails = failures.reduce(|a, b| format!("{a} or {b}"));
        format!("match {}", self.pattern(extra.into_iter().chain(any_fails)))
    }

    fn pattern(&self, conditions: impl IntoIterator<Item = String>) -> String {
        let conditions = self.condition.clone().into_iter().chain(conditions);
        match conditions.map(|it| format!("({it})")).reduce(|a, b| format!("{a} and {b}")) {
            Some(condition) => format!("{} where {condition}", self.paths),
            None => self.paths.clone(),
        }
    }
}
