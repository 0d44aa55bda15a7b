//! The layout of a query's text, which all dialects share.

/// A longer list is broken into lines.
const LIST_WIDTH: usize = 88;

/// Printers indent as they go, for indenting finished text would change a literal that spans lines.
#[derive(Clone, Copy, Default)]
pub struct Indent(usize);

impl Indent {
    pub fn deeper(self) -> Self {
        self.deeper_by(1)
    }

    pub fn deeper_by(self, levels: usize) -> Self {
        Self(self.0 + levels)
    }

    pub fn line_break(self) -> String {
        format!("\n{}", "  ".repeat(self.0))
    }

    /// The lines of a query, up to the end of its `WHERE`.
    pub fn clauses(
        self,
        is_distinct: bool,
        items: Vec<String>,
        joins: Vec<String>,
        conditions: Vec<String>,
    ) -> Vec<String> {
        let mut head = if is_distinct { "SELECT DISTINCT" } else { "SELECT" }.to_owned();
        if !items.is_empty() {
            head = format!("{head} {}", self.wrap(items));
        }
        let conditions = conditions.iter().enumerate().map(|(position, condition)| {
            format!("{} {condition}", if position == 0 { "WHERE" } else { "  AND" })
        });
        [head].into_iter().chain(joins).chain(conditions).collect()
    }

    /// The query must be laid out one level deeper.
    pub fn parenthesized(self, query: &str) -> String {
        format!("({}{query}{})", self.deeper().line_break(), self.line_break())
    }

    pub fn branches(self, selects: &[String], operator: &str) -> String {
        let start = self.line_break();
        selects.join(&format!("{start}{operator}{start}"))
    }

    pub fn wrap(self, items: impl IntoIterator<Item = String>) -> String {
        let (mut text, mut width) = (String::new(), 0);
        for item in items {
            if width > 0 && width + item.len() > LIST_WIDTH {
                text += &format!(",{}", self.deeper().line_break());
                width = 0;
            } else if width > 0 {
                text += ", ";
            }
            width += item.len() + 2;
            text += &item;
        }
        text
    }
}
