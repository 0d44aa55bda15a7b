//! Rules and programs as plain data that is printed as source, for those who translate them from
//! another language. Names and strings are quoted here, so no text of theirs is ever read as
//! source.

mod phrases;
mod programs;
mod rules;

use gt_core::{Name, quote};

use crate::is_word;
pub use phrases::{Operator, Phrase};
pub use programs::{Call, Rounds, Statement};
pub use rules::{Body, Edge, Node, Pattern};

const LINE_WIDTH: usize = 100;

/// The words that the parser may take for its own where a rule, a variable or a parameter is named.
const KEYWORDS: &str = "after all and any array as asc backtrack before between by case cast \
    collate create current_catalog current_date current_role current_schema current_time \
    current_timestamp current_user delete desc distinct do else end escape fail false for forbid \
    foreach from homomorphic if ilike in is isnull let like limit localtime localtimestamp match \
    merge not notnull null or order overlaps retype return select session_user set shortest \
    similar skip some system_user table then true union user values variadic when where with";

/// A name that keeps this spelling. It ignores case wherever it can be written without quotes.
pub fn name_for(text: &str) -> Name {
    if is_word(text) && !is_keyword(text) { Name::unquoted(text) } else { Name::quoted(text) }
}

fn is_keyword(text: &str) -> bool {
    KEYWORDS.split(' ').any(|it| it.eq_ignore_ascii_case(text))
}

/// For a type, a label or an attribute, which stand where no keyword can.
fn member(name: &Name) -> String {
    match is_word(&name.spelled) && name.folded == name.spelled.to_ascii_lowercase() {
        true => name.spelled.clone(),
        false => quote::delimited(&name.folded),
    }
}

fn name(name: &Name) -> String {
    if is_keyword(&name.spelled) { quote::delimited(&name.folded) } else { member(name) }
}

#[derive(Clone, Debug, PartialEq)]
pub enum ParameterType {
    Element(Name),
    Enum {
        name: Name,
        is_array: bool,
    },
    /// As `ScalarType::Sql` has it.
    Sql(String),
}

#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: Name,
    pub ty: ParameterType,
    /// It is NULL unless it is given.
    pub is_optional: bool,
}

#[derive(Clone, Debug)]
pub struct Declaration {
    pub name: Name,
    pub comment: Option<String>,
    pub parameters: Vec<Parameter>,
    pub content: Content,
}

#[derive(Clone, Debug)]
pub enum Content {
    Rule { is_dpo: bool, body: Body },
    Pattern { body: Body, results: Vec<(Phrase, Name)> },
    Program { body: Statement, results: Vec<(Phrase, Name)> },
}

impl Declaration {
    /// What `gt_define` takes.
    pub fn source(&self) -> String {
        let (keyword, lines) = match &self.content {
            Content::Rule { is_dpo, body } => {
                (if *is_dpo { "dpo rule" } else { "rule" }, body.lines())
            }
            Content::Pattern { body, results } => {
                ("pattern", body.lines().into_iter().chain(returning(results)).collect())
            }
            Content::Program { body, results } => {
                let steps = Vec::from_iter(body.steps().into_iter().chain(returning(results)));
                ("program", steps.join(";\n").lines().map(str::to_owned).collect())
            }
        };
        let parameters = Vec::from_iter(self.parameters.iter().map(Parameter::source)).join(", ");
        let parameters = if parameters.is_empty() { parameters } else { format!("({parameters})") };
        let definition = braces(&format!("{keyword} {}{parameters}", name(&self.name)), lines);
        let comment = self.comment.iter().flat_map(|it| comment_lines(it));
        comment.chain(definition).map(|line| line + "\n").collect()
    }
}

impl Parameter {
    fn source(&self) -> String {
        let ty = match &self.ty {
            ParameterType::Element(ty) => format!(": {}", member(ty)),
            ParameterType::Enum { name, is_array } => {
                format!(" {}{}", member(name), if *is_array { "[]" } else { "" })
            }
            ParameterType::Sql(ty) => format!(" {ty}"),
        };
        format!("{}{ty}{}", name(&self.name), if self.is_optional { " default null" } else { "" })
    }
}

fn returning(results: &[(Phrase, Name)]) -> Option<String> {
    let column = |(value, column): &(Phrase, Name)| match name(column) {
        column if value.to_string() == column => column,
        column => format!("{value} as {column}"),
    };
    let columns = Vec::from_iter(results.iter().map(column));
    (!columns.is_empty()).then(|| format!("return {}", columns.join(", ")))
}

fn comment_lines(comment: &str) -> impl Iterator<Item = String> {
    let lines = comment.split(char::is_control).map(str::trim).filter(|it| !it.is_empty());
    lines.map(|line| format!("-- {line}"))
}

/// On one line if that is short.
fn braces(header: &str, lines: Vec<String>) -> Vec<String> {
    match &lines[..] {
        [] => vec![format!("{header} {{ }}")],
        [line] if header.len() + line.len() + 5 <= LINE_WIDTH => {
            let (keyword, rest) = line.split_once(' ').unwrap_or((line, ""));
            let line = format!("{keyword} {}", rest.trim_start());
            vec![format!("{header} {{ {} }}", line.trim_end())]
        }
        _ => {
            let inner = lines.into_iter().map(|line| format!("  {line}"));
            [format!("{header} {{")].into_iter().chain(inner).chain(["}".to_owned()]).collect()
        }
    }
}
