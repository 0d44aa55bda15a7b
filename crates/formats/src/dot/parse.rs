//! DOT's statements, as a stream of the nodes and edges that they mention.

use std::borrow::Cow;
use std::rc::Rc;

use gt_core::Result;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::tokens::{Name, Token, Tokens};
use crate::Text;

/// Subgraphs in subgraphs.
const MOST_DEPTH: usize = 100;

/// A later value replaces an earlier one.
pub type Attributes<'a> = IndexMap<Cow<'a, str>, Name<'a>, FxBuildHasher>;

/// What one statement says of a node or an edge.
pub struct Mention<'a, 's> {
    pub at: usize,
    /// They count only where the element is first mentioned.
    pub defaults: &'s Rc<Attributes<'a>>,
    /// Where the statement's own attributes start.
    pub list: Option<usize>,
}

#[derive(Clone)]
pub struct End<'a> {
    pub node: Cow<'a, str>,
    pub port: Option<Cow<'a, str>>,
}

pub trait Listener<'a> {
    fn node(&mut self, name: Cow<'a, str>, mention: Mention<'a, '_>) -> Result<()>;
    fn edge(
        &mut self,
        ends: [&End<'a>; 2],
        mention: Mention<'a, '_>,
        outline: &Outline,
    ) -> Result<()>;
}

/// What the file has besides nodes and edges, as far as it has been read.
#[derive(Default)]
pub struct Outline {
    pub is_directed: bool,
    /// Two nodes have at most one edge between them.
    pub is_strict: bool,
    pub graphs: usize,
    pub has_graph_attributes: bool,
    pub has_named_subgraphs: bool,
}

#[derive(Clone, Default)]
struct Scope<'a> {
    node_defaults: Rc<Attributes<'a>>,
    edge_defaults: Rc<Attributes<'a>>,
    /// Kept only for a subgraph, which may be the end of an edge.
    members: IndexSet<Cow<'a, str>, FxBuildHasher>,
}

struct Parser<'a, 'l> {
    tokens: Tokens<'a>,
    listener: &'l mut dyn Listener<'a>,
    outline: Outline,
    /// A subgraph of the same name continues the earlier one.
    subgraphs: FxHashMap<Cow<'a, str>, Scope<'a>>,
    depth: usize,
}

/// Reads up to the brace that opens a graph, and gives whether it is directed and whether strict.
pub fn head(tokens: &mut Tokens) -> Result<(bool, bool)> {
    let is_strict = tokens.take("strict")?;
    let is_directed = tokens.take("digraph")?;
    if !is_directed && !tokens.take("graph")? {
        return Err(tokens.unexpected("\"graph\" or \"digraph\""));
    }
    tokens.take_name()?;
    if tokens.is("{") { Ok((is_directed, is_strict)) } else { Err(tokens.unexpected("\"{\"")) }
}

pub fn parse<'a>(text: &'a Text<'a>, listener: &mut dyn Listener<'a>) -> Result<Outline> {
    let tokens = Tokens::starting_at(text, 0)?;
    let mut parser = Parser {
        tokens,
        listener,
        outline: Outline::default(),
        subgraphs: FxHashMap::default(),
        depth: 0,
    };
    while parser.outline.graphs == 0 || parser.tokens.token != Token::End {
        (parser.outline.is_directed, parser.outline.is_strict) = head(&mut parser.tokens)?;
        parser.outline.graphs += 1;
        parser.subgraphs.clear();
        parser.block(&mut Scope::default())?;
        parser.tokens.take(";")?;
    }
    Ok(parser.outline)
}

/// Reads any number of lists such as `[a=1, b=2]`.
pub fn read_lists<'a>(
    tokens: &mut Tokens<'a>,
    add: &mut dyn FnMut(Cow<'a, str>, Name<'a>),
) -> Result<()> {
    while tokens.take("[")? {
        while !tokens.take("]")? {
            let key = tokens.name()?.text;
            let value = if tokens.take("=")? {
                tokens.name()?
            } else {
                Name { text: "true".into(), is_quoted: false }
            };
            add(key, value);
            _ = tokens.take(",")? || tokens.take(";")?;
        }
    }
    Ok(())
}

impl<'a> Parser<'a, '_> {
    fn block(&mut self, scope: &mut Scope<'a>) -> Result<()> {
        self.tokens.expect("{")?;
        while !self.tokens.take("}")? {
            if !self.tokens.take(";")? {
                self.statement(scope)?;
            }
        }
        Ok(())
    }

    fn statement(&mut self, scope: &mut Scope<'a>) -> Result<()> {
        for (keyword, defaults) in
            [("node", &mut scope.node_defaults), ("edge", &mut scope.edge_defaults)]
        {
            if self.tokens.take(keyword)? {
                return read_lists(&mut self.tokens, &mut |key, value| {
                    _ = Rc::make_mut(defaults).insert(key, value)
                });
            }
        }
        if self.tokens.take("graph")? {
            self.outline.has_graph_attributes = true;
            return read_lists(&mut self.tokens, &mut |_, _| {});
        }
        let (at, first) = (self.tokens.at, self.tokens.take_name()?);
        if first.is_some() && self.tokens.take("=")? {
            self.outline.has_graph_attributes = true;
            return self.tokens.name().map(drop);
        }
        let is_of_nodes = first.is_some();
        let mut chain = vec![self.ends(at, first, scope)?];
        while self.take_arrow()? {
            let (at, first) = (self.tokens.at, self.tokens.take_name()?);
            chain.push(self.ends(at, first, scope)?);
        }
        let list = self.tokens.is("[").then_some(self.tokens.at);
        read_lists(&mut self.tokens, &mut |_, _| {})?;
        if let [nodes] = &chain[..]
            && is_of_nodes
            && list.is_some()
        {
            for end in nodes {
                self.listener
                    .node(end.node.clone(), Mention { at, defaults: &scope.node_defaults, list })?;
            }
        }
        for pair in chain.windows(2) {
            for (source, target) in
                pair[0].iter().flat_map(|source| pair[1].iter().map(move |it| (source, it)))
            {
                gt_core::checkpoint();
                self.listener.edge(
                    [source, target],
                    Mention { at, defaults: &scope.edge_defaults, list },
                    &self.outline,
                )?;
            }
        }
        Ok(())
    }

    fn take_arrow(&mut self) -> Result<bool> {
        let (own, other) = if self.outline.is_directed { ("->", "--") } else { ("--", "->") };
        if self.tokens.is(other) {
            return Err(self
                .tokens
                .unexpected(&format!("\"{own}\""))
                .with_hint("A digraph has edges \"->\", and a graph has edges \"--\"."));
        }
        self.tokens.take(own)
    }

    /// The nodes of a list such as `a, b:port`, whose first name has been read, or else of a subgraph.
    fn ends(
        &mut self,
        mut at: usize,
        mut next: Option<Name<'a>>,
        scope: &mut Scope<'a>,
    ) -> Result<Vec<End<'a>>> {
        let mut ends = if next.is_none() { self.subgraph(scope)? } else { Vec::new() };
        while let Some(Name { text: node, .. }) = next {
            let mut port: Option<Cow<str>> = None;
            while self.tokens.take(":")? {
                let part = self.tokens.name()?.text;
                port = Some(port.map_or(part.clone(), |it| it + ":" + part));
            }
            self.listener
                .node(node.clone(), Mention { at, defaults: &scope.node_defaults, list: None })?;
            ends.push(End { node, port });
            let has_more = self.tokens.take(",")?;
            at = self.tokens.at;
            next = has_more.then(|| self.tokens.name()).transpose()?;
        }
        if self.depth > 0 {
            scope.members.extend(ends.iter().map(|it| it.node.clone()));
        }
        Ok(ends)
    }

    fn subgraph(&mut self, outer: &Scope<'a>) -> Result<Vec<End<'a>>> {
        if self.depth >= MOST_DEPTH {
            let message = format!("subgraphs are nested more than {MOST_DEPTH} levels deep");
            return Err(self.tokens.text.past_limit(self.tokens.at, message));
        }
        let name = match self.tokens.take("subgraph")? {
            true => self.tokens.take_name()?.map(|it| it.text),
            false if self.tokens.is("{") => None,
            false => return Err(self.tokens.unexpected("a node, an edge or \"}\"")),
        };
        let earlier = name.as_ref().and_then(|it| self.subgraphs.remove(it));
        let mut scope = earlier.unwrap_or_else(|| Scope {
            node_defaults: outer.node_defaults.clone(),
            edge_defaults: outer.edge_defaults.clone(),
            ..Scope::default()
        });
        self.depth += 1;
        self.block(&mut scope)?;
        self.depth -= 1;
        let ends =
            scope.members.iter().map(|node| End { node: node.clone(), port: None }).collect();
        self.outline.has_named_subgraphs |= name.is_some();
        self.subgraphs.extend(name.map(|it| (it, scope)));
        Ok(ends)
    }
}
