//! Indented XML, one tag to a line.

use gt_core::Result;

use gt_formats::xml::escape;

pub const NAMESPACES: [(&str, &str); 3] = [
    ("xmi:version", "2.0"),
    ("xmlns:xmi", "http://www.omg.org/XMI"),
    ("xmlns:xsi", "http://www.w3.org/2001/XMLSchema-instance"),
];

/// Keeps the size of a deeply nested file linear.
const MOST_INDENTS: usize = 20;

pub struct Output {
    text: String,
    open: Vec<String>,
    /// The latest start tag still lacks its `>`.
    is_in_tag: bool,
}

impl Output {
    pub fn new() -> Self {
        let text = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n".to_owned();
        Self { text, open: Vec::new(), is_in_tag: false }
    }

    pub fn open<'a>(
        &mut self,
        tag: &str,
        attributes: impl IntoIterator<Item = (&'a str, &'a str)>,
    ) -> Result<()> {
        self.start_line();
        self.text.extend(["<", tag]);
        self.open.push(tag.to_owned());
        self.is_in_tag = true;
        attributes.into_iter().try_for_each(|(name, value)| self.attribute(name, value))
    }

    /// Adds to the tag that was just opened.
    pub fn attribute(&mut self, name: &str, value: &str) -> Result<()> {
        self.text.extend([" ", name, "=\"", &escape(value)?, "\""]);
        Ok(())
    }

    pub fn element(&mut self, tag: &str, content: &str) -> Result<()> {
        self.start_line();
        self.text.extend(["<", tag, ">", &escape(content)?, "</", tag, ">\n"]);
        Ok(())
    }

    /// Gives the tag that was just opened its text, and closes it.
    pub fn close_with(&mut self, content: &str) -> Result<()> {
        let (Some(tag), content) = (self.open.pop(), escape(content)?) else { return Ok(()) };
        let start = if std::mem::take(&mut self.is_in_tag) { ">" } else { "" };
        self.text.extend([start, &content, "</", &tag, ">\n"]);
        Ok(())
    }

    /// The place, within the tag that was just opened, for attributes that are not known yet.
    pub fn mark(&self) -> usize {
        self.text.len()
    }

    pub fn insert_attributes(&mut self, mark: usize, attributes: &[(String, &str)]) -> Result<()> {
        let written =
            attributes.iter().map(|(name, value)| Ok(format!(" {name}=\"{}\"", escape(value)?)));
        self.text.insert_str(mark, &written.collect::<Result<String>>()?);
        Ok(())
    }

    pub fn close(&mut self) {
        let Some(tag) = self.open.pop() else { return };
        if std::mem::take(&mut self.is_in_tag) {
            self.text += "/>\n";
        } else {
            self.start_line();
            self.text.extend(["</", &tag, ">\n"]);
        }
    }

    pub fn finish(mut self) -> String {
        while !self.open.is_empty() {
            self.close();
        }
        self.text
    }

    fn start_line(&mut self) {
        if std::mem::take(&mut self.is_in_tag) {
            self.text += ">\n";
        }
        self.text.extend(std::iter::repeat_n("  ", self.open.len().min(MOST_INDENTS)));
    }
}
