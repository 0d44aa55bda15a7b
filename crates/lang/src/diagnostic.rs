//! Errors with a place in the source.

use gt_core::{Error, Name, SqlState};

use crate::suggest;
use crate::syntax::lexer::{self, TokenKind};

pub(crate) type Located<T> = Result<T, Fault>;

/// An error that still has to be shown against the text in which it was found.
#[derive(Clone, Debug)]
pub(crate) struct Fault {
    pub error: Error,
    /// A byte offset.
    pub at: usize,
    /// The position of the declaration, among those that were checked together.
    pub definition: usize,
    /// It lies in a definition that is called, and stays there whoever passes it on.
    pub is_in_callee: bool,
    /// It is about an unknown name where a value may stand.
    pub may_be_string: bool,
}

impl Fault {
    #[cold]
    pub fn new(code: SqlState, at: usize, message: impl Into<String>) -> Self {
        Self::of(Error::new(code, message), at)
    }

    pub fn of(error: Error, at: usize) -> Self {
        Self { error, at, definition: 0, is_in_callee: false, may_be_string: false }
    }

    pub fn syntax(at: usize, message: impl Into<String>) -> Self {
        Self::new(SqlState::SYNTAX_ERROR, at, message)
    }

    /// `what` is a plural.
    pub fn unsupported(at: usize, what: &str) -> Self {
        Self::new(SqlState::FEATURE_NOT_SUPPORTED, at, format!("{what} are not supported"))
    }

    pub fn hint(mut self, hint: impl Into<String>) -> Self {
        self.error.hint = Some(hint.into());
        self
    }

    /// Keeps the hint that it has when no candidate is near.
    pub fn suggest<'a>(mut self, wrong: &str, among: impl IntoIterator<Item = &'a str>) -> Self {
        self.error.hint = suggest(wrong, among).or(self.error.hint.take());
        self
    }

    /// As `suggest`, for a name that may differ from a declared one only in its quotes.
    pub fn nearest<'a>(self, wrong: &Name, known: impl IntoIterator<Item = &'a Name>) -> Self {
        let known: Vec<&Name> = known.into_iter().collect();
        match known.iter().find(|name| name.spelled == wrong.spelled) {
            Some(name) if name.folded == name.spelled => {
                self.hint(format!("did you mean \"{name}\"? It needs its double quotes."))
            }
            Some(name) => self.hint(format!("did you mean \"{name}\"? Write it without quotes.")),
            None => self.suggest(&wrong.spelled, known.iter().map(|name| name.spelled.as_str())),
        }
    }

    pub fn within(self, definition: usize) -> Self {
        if self.is_in_callee { self } else { Self { definition, ..self } }
    }

    pub fn within_callee(self, definition: usize) -> Self {
        Self { is_in_callee: true, ..self.within(definition) }
    }

    /// The place of a cause that lies in another definition follows its own.
    pub fn shown_in(mut self, text: &str) -> Error {
        if self.may_be_string && text.get(self.at..).is_some_and(|rest| rest.starts_with('"')) {
            self.error
                .hint
                .get_or_insert("double quotes make a name, and single quotes a string".to_owned());
        }
        let cause = self.error.detail.take().map(|it| format!("\n{it}")).unwrap_or_default();
        self.error.with_detail(excerpt(text, self.at) + &cause)
    }
}

/// The DETAIL text (line, column, source line and caret) for the first token equal to `token` at or
/// after byte `from`, or else for `from` itself.
pub fn locate(text: &str, from: usize, token: Option<&str>) -> String {
    let from = text.floor_char_boundary(from);
    let found = token.and_then(|token| find_token(&text[from..], token));
    excerpt(text, from + found.unwrap_or(0))
}

fn find_token(text: &str, wanted: &str) -> Option<usize> {
    let tokens = lexer::scan(text).ok()?.tokens;
    let found = tokens.iter().find(|token| match &token.kind {
        TokenKind::Quoted(content) | TokenKind::String(content) if content == wanted => true,
        TokenKind::Symbol(_) => text[token.start..].starts_with(wanted),
        _ => text[token.start..token.end].eq_ignore_ascii_case(wanted),
    })?;
    Some(found.start)
}

fn excerpt(text: &str, at: usize) -> String {
    /// Characters shown on either side of the caret.
    const REACH: usize = 100;
    let (before, after) = text.split_at(text.floor_char_boundary(at));
    let line = before.matches(['\n', '\r']).count() - before.matches("\r\n").count() + 1;
    let before = before.rsplit(['\n', '\r']).next().unwrap_or_default();
    let after = after.split(['\n', '\r']).next().unwrap_or_default();
    let column = before.chars().count() + 1;

    let cut = (column - 1).saturating_sub(REACH);
    let mut left = if cut > 0 { "...".to_owned() } else { String::new() };
    left.extend(before.chars().skip(cut));
    let mut right: String = after.chars().take(REACH).collect();
    if right.len() < after.len() {
        right += "...";
    }
    let indent: String = left.chars().map(|c| if c == '\t' { c } else { ' ' }).collect();
    let shown = (left + &right).replace('\0', " ");
    format!("line {line}, column {column}:\n{}\n{indent}^", shown.trim_end())
}
