//! Patterns and effects.

use gt_core::Name;

use super::{LINE_WIDTH, Phrase, braces, comment_lines, member, name};

/// What a clause's keyword takes, with the space after it.
const MARGIN: usize = 7;

#[derive(Clone, Debug, Default)]
pub struct Pattern {
    pub is_homomorphic: bool,
    /// The ends of the edges need be here only if they have a type or attributes.
    pub nodes: Vec<Node>,
    /// They are printed in this order.
    pub edges: Vec<Edge>,
    /// Each is a pattern's name, and variables for its columns.
    pub calls: Vec<(Name, Vec<Name>)>,
    pub conditions: Vec<Phrase>,
}

#[derive(Clone, Debug)]
pub struct Node {
    pub name: Name,
    pub ty: Option<Name>,
    pub attributes: Vec<(Name, Phrase)>,
}

#[derive(Clone, Debug, Default)]
pub struct Edge {
    pub name: Option<Name>,
    /// Without one, it is an edge of any type in either direction.
    pub label: Option<Name>,
    /// The source and the target. `None` is a node without a name.
    pub ends: [Option<Name>; 2],
    /// The type of a node without a name.
    pub open_type: Option<Name>,
    pub before: Option<Name>,
    /// With it, this is a walk.
    pub least_steps: Option<u32>,
}

/// What stands between the braces of a rule or a `foreach`.
#[derive(Clone, Debug, Default)]
pub struct Body {
    /// For a `foreach`, above which it stands.
    pub comment: Option<String>,
    pub matched: Pattern,
    pub forbidden: Vec<Pattern>,
    pub deleted: Vec<Name>,
    pub created: Pattern,
    /// Each is a variable, an attribute and its value.
    pub assignments: Vec<(Name, Name, Phrase)>,
    pub each: Vec<Body>,
}

impl Pattern {
    /// If so it cannot be written, even if it has conditions.
    pub fn is_empty(&self) -> bool {
        self.nodes.is_empty() && self.edges.is_empty() && self.calls.is_empty()
    }

    pub(super) fn line(&self) -> String {
        let paths = self.paths().join(", ");
        match self.conditions.is_empty() {
            true => paths,
            false => format!("{paths} where {}", Phrase::all(&self.conditions)),
        }
    }

    fn clause(&self, keyword: &str) -> Vec<String> {
        let whole = format!("{keyword:MARGIN$}{}", self.line());
        if self.is_empty() || whole.len() <= LINE_WIDTH {
            return Vec::from_iter((!self.is_empty()).then_some(whole));
        }
        let conditions = self.conditions.iter().map(Phrase::conjunct).collect();
        [filled(keyword, self.paths(), ","), filled("where", conditions, " and")].concat()
    }

    /// An edge continues the path before it if it can. A node is described where it first stands.
    fn paths(&self) -> Vec<String> {
        let mut undescribed = Vec::from_iter(&self.nodes);
        let mut end = |edge: &Edge, side: usize| match &edge.ends[side] {
            Some(own) => match undescribed.iter().position(|it| it.name == *own) {
                Some(index) => undescribed.remove(index).source(),
                None => format!("({})", name(own)),
            },
            None => format!("({})", annotation(&edge.open_type)),
        };
        let (mut paths, mut last) = (Vec::<String>::new(), &None);
        for (index, edge) in self.edges.iter().enumerate() {
            let continues = |side: usize| last.is_some() && edge.ends[side] == *last;
            let leads_on = |side: usize| {
                let next = self.edges.get(index + 1);
                edge.ends[side].is_some()
                    && next.is_some_and(|it| it.ends.contains(&edge.ends[side]))
            };
            let start = (0..2).find(|&side| continues(side));
            let open = paths.pop_if(|it| start.is_some() && it.len() < LINE_WIDTH / 2);
            let from = match start.filter(|_| open.is_some()) {
                Some(side) => side,
                None => usize::from(leads_on(0) && !leads_on(1)),
            };
            let path = open.unwrap_or_else(|| end(edge, from));
            paths.push(path + &edge.arrow(from == 1) + &end(edge, 1 - from));
            last = &edge.ends[1 - from];
        }
        paths.extend(undescribed.into_iter().map(Node::source));
        paths.extend(self.calls.iter().map(|(callee, columns)| {
            format!("{}({})", name(callee), Vec::from_iter(columns.iter().map(name)).join(", "))
        }));
        if let Some(first) = paths.first_mut().filter(|_| self.is_homomorphic) {
            first.insert_str(0, "homomorphic ");
        }
        paths
    }
}

impl Node {
    fn source(&self) -> String {
        let pairs = self.attributes.iter().map(|(key, value)| format!("{}: {value}", member(key)));
        let pairs = Vec::from_iter(pairs).join(", ");
        let pairs = if pairs.is_empty() { pairs } else { format!(" {{{pairs}}}") };
        format!("({}{}{pairs})", name(&self.name), annotation(&self.ty))
    }
}

impl Edge {
    fn arrow(&self, is_reversed: bool) -> String {
        let own = self.name.as_ref().map(name).unwrap_or_default();
        let place = self.before.as_ref().map(|it| format!(" before {}", name(it)));
        let rest = self.least_steps.map(|it| format!("*{it}..")).or(place).unwrap_or_default();
        let inside = format!("{own}{}{rest}", annotation(&self.label));
        match (&self.label, is_reversed) {
            (None, _) => format!("-[{own}:_]-"),
            (_, false) => format!("-[{inside}]->"),
            (_, true) => format!("<-[{inside}]-"),
        }
    }
}

fn annotation(ty: &Option<Name>) -> String {
    ty.as_ref().map(|it| format!(":{}", member(it))).unwrap_or_default()
}

impl Body {
    pub fn has_effects(&self) -> bool {
        !(self.deleted.is_empty() && self.created.is_empty() && self.assignments.is_empty())
            || self.each.iter().any(Self::has_effects)
    }

    pub(super) fn lines(&self) -> Vec<String> {
        let mut lines = self.matched.clause("match");
        lines.extend(self.forbidden.iter().flat_map(|it| it.clause("forbid")));
        lines.extend(filled("delete", self.deleted.iter().map(name).collect(), ","));
        lines.extend(self.created.clause("create"));
        let assignments = self.assignments.iter().map(|(variable, attribute, value)| {
            format!("{} = {value}", Phrase::member(variable, attribute))
        });
        lines.extend(filled("set", assignments.collect(), ","));
        for inner in &self.each {
            lines.extend(inner.comment.iter().flat_map(|it| comment_lines(it)));
            lines.extend(braces("foreach", inner.lines()));
        }
        lines
    }
}

/// The keyword, and as many items on each line as fit.
fn filled(keyword: &str, items: Vec<String>, separator: &str) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for item in items {
        match lines.last_mut() {
            None => lines.push(format!("{keyword:MARGIN$}{item}")),
            Some(line) if line.len() + item.len() < LINE_WIDTH - MARGIN => {
                *line += &format!("{separator} {item}");
            }
            Some(line) => {
                *line += separator;
                lines.push(format!("{:MARGIN$}{item}", ""));
            }
        }
    }
    lines
}
