//! Rules in the shape LHS / NAC / RHS, and patterns and programs.

use std::collections::{HashMap, HashSet};

use gt_core::Result;

use super::header;
use super::item::{Item, name_text};
use crate::lookup::read_name;
use crate::syntax::parse;
use crate::{limits, suggest};

pub fn behaviour(item: &Item) -> Result<String> {
    let has = |key| item.get(key).is_present();
    let implied = match (has("body"), has("return")) {
        (true, _) => "program",
        (_, true) => "pattern",
        _ => "rule",
    };
    let kind = item.get("kind").optional(Item::text)?.unwrap_or(implied);
    type Lines = fn(&Item) -> Result<Vec<String>>;
    let (own_keys, body): (&[&str], Lines) = match kind {
        "rule" => (&["lhs", "nacs", "rhs", "dpo"], rule),
        "pattern" => (&["lhs", "nacs", "return", "distinct"], pattern),
        "program" => (&["body"], program),
        _ => return Err(item.get("kind").error("must be \"rule\", \"pattern\" or \"program\"")),
    };
    item.expect_keys(&[&["name", "kind", "comment", "params"], own_keys, &["$schema"]].concat())?;
    let mut text = header(item, if item.get("dpo").flag()? { "dpo rule" } else { kind })?;
    let parameters = item.get("params").declarations(|parser| parser.parameter().map(drop))?;
    if !parameters.is_empty() {
        text += &format!("({})", parameters.join(", "));
    }
    let lines: String = body(item)?.iter().map(|line| format!("  {line}\n")).collect();
    Ok(format!("{text} {{\n{lines}}}"))
}

fn program(item: &Item) -> Result<Vec<String>> {
    let body = item.get("body");
    Ok(vec![body.fragment(body.text()?, |parser| parser.program_body().map(drop))?])
}

fn pattern(item: &Item) -> Result<Vec<String>> {
    let mut lines = precondition(item, &Side::read(&item.get("lhs"), CONDITION_KEYS, None)?)?;
    let outputs =
        item.get("return").each(|it| it.fragment(it.text()?, |p| p.output().map(drop)))?;
    let is_distinct = item.get("distinct").flag()?;
    if is_distinct && outputs.is_empty() {
        return Err(item.get("distinct").error("needs \"return\""));
    }
    lines.extend(clause(if is_distinct { "return distinct" } else { "return" }, &outputs));
    Ok(lines)
}

fn rule(item: &Item) -> Result<Vec<String>> {
    let right = item.get("rhs");
    if !right.is_present() {
        return Err(right.error("is missing").with_hint(
            "give \"rhs\": {} to delete all that is matched, or \"kind\": \"pattern\" to change nothing",
        ));
    }
    let mut lhs = Side::read(&item.get("lhs"), CONDITION_KEYS, None)?;
    let mut rhs = Side::read(&right, &["nodes", "edges", "set"], None)?;
    for node in &rhs.nodes {
        if lhs.node(&node.name).is_some_and(|matched| matched.ty != node.ty) {
            return Err(right.error(&format!("changes the type of node \"{}\"", node.name.text)));
        }
    }

    // What remains of the right side's edges is created.
    let mut deleted = Vec::new();
    let mut fresh = fresh_names(item);
    for edge in &mut lhs.edges {
        let twin = rhs.edges.iter().position(|other| {
            other.name == edge.name && (edge.name.is_some() || other.is_like(edge))
        });
        if let Some(twin) = twin {
            if let (false, Some(name)) = (rhs.edges.remove(twin).is_like(edge), &edge.name) {
                return Err(
                    right.error(&format!("changes the type or ends of edge \"{}\"", name.text))
                );
            }
        } else if edge.name.is_some() || edge.ends.iter().all(|end| rhs.node(end).is_some()) {
            deleted.push(edge.name.get_or_insert_with(&mut fresh).text.clone());
        }
    }
    let gone = lhs.nodes.iter().filter(|node| rhs.node(&node.name).is_none());
    deleted.extend(gone.map(|node| node.name.text.clone()));
    rhs.nodes.retain(|node| lhs.node(&node.name).is_none());

    let mut lines = precondition(item, &lhs)?;
    lines.extend(clause("delete", &deleted));
    lines.extend(clause("create", &rhs.paths()));
    let assignments = right.get("set").entries()?.into_iter().map(|(target, value)| {
        Ok(format!("{} = {}", assignment_target(target, &value)?, value.expression()?))
    });
    lines.extend(clause("set", &assignments.collect::<Result<Vec<_>>>()?));
    Ok(lines)
}

fn assignment_target(key: &str, value: &Item) -> Result<String> {
    let is_written_out =
        parse(key, |parser| parser.dotted_name("a name")).is_ok_and(|it| it.len() == 2);
    match key.split_once('.') {
        _ if is_written_out => value.fragment(key, |parser| parser.dotted_name("a name").map(drop)),
        Some((variable, attribute)) => {
            Ok(format!("{}.{}", name_text(variable), name_text(attribute)))
        }
        None => Err(value.error("must have a key of the form variable.attribute")),
    }
}

/// Names for unnamed edges that are deleted, which occur nowhere in the rule.
fn fresh_names(rule: &Item) -> impl FnMut() -> Word + use<> {
    let text = rule.value().to_string().to_lowercase();
    let used: HashSet<_> = text.split(|c: char| !c.is_alphanumeric()).map(str::to_owned).collect();
    let mut unused = (1..).map(|number| format!("e{number}")).filter(move |it| !used.contains(it));
    move || Word::new(&unused.next().unwrap_or_default())
}

fn clause(keyword: &str, parts: &[String]) -> Option<String> {
    (!parts.is_empty()).then(|| format!("{keyword} {}", parts.join(", ")))
}

fn precondition(item: &Item, lhs: &Side) -> Result<Vec<String>> {
    let mut lines = Vec::from_iter(lhs.block("match", &item.get("lhs"))?);
    for nac in item.get("nacs").items()? {
        let block = Side::read(&nac, CONDITION_KEYS, Some(lhs))?.block("forbid", &nac)?;
        lines.push(block.ok_or_else(|| nac.error("needs a node or an edge"))?);
    }
    Ok(lines)
}

const CONDITION_KEYS: &[&str] = &["nodes", "edges", "where", "homomorphic"];

/// A name in the text form, which compares as the language compares it.
struct Word {
    text: String,
    folded: String,
}

impl Word {
    fn new(name: &str) -> Self {
        let text = name_text(name);
        Self { folded: read_name(&text).map_or_else(|| text.clone(), |name| name.folded), text }
    }

    fn read(item: &Item) -> Result<Self> {
        item.text().map(Self::new)
    }
}

impl PartialEq for Word {
    fn eq(&self, other: &Self) -> bool {
        self.folded == other.folded
    }
}

struct Node {
    name: Word,
    ty: Word,
}

struct Edge {
    name: Option<Word>,
    ty: Word,
    ends: [Word; 2],
}

impl Edge {
    fn is_like(&self, other: &Edge) -> bool {
        self.ty == other.ty && self.ends == other.ends
    }
}

/// The LHS, a NAC or the RHS.
#[derive(Default)]
struct Side {
    nodes: Vec<Node>,
    edges: Vec<Edge>,
}

impl Side {
    /// Its edges may also end at the nodes of `outer`.
    fn read(item: &Item, keys: &[&str], outer: Option<&Side>) -> Result<Self> {
        let mut side = Self::default();
        item.optional(|item| item.expect_keys(keys))?;
        let (nodes, edges) = (item.get("nodes").entries()?, item.get("edges").items()?);
        limits::PATTERN_ELEMENTS
            .check(nodes.len() + edges.len(), 0)
            .map_err(|fault| fault.error)?;
        for (name, ty) in nodes {
            let node = Node { name: Word::new(name), ty: Word::read(&ty)? };
            if side.node(&node.name).is_some() {
                return Err(ty.error("repeats a name: names ignore case"));
            }
            side.nodes.push(node);
        }
        for edge in edges {
            edge.expect_keys(&["name", "type", "src", "trg"])?;
            let [source, target] = ["src", "trg"].map(|key| side.end(&edge.get(key), outer));
            side.edges.push(Edge {
                name: edge.get("name").optional(Word::read)?,
                ty: Word::read(&edge.get("type"))?,
                ends: [source?, target?],
            });
        }
        Ok(side)
    }

    fn end(&self, item: &Item, outer: Option<&Side>) -> Result<Word> {
        let name = Word::read(item)?;
        let known = || self.nodes.iter().chain(outer.iter().flat_map(|side| &side.nodes));
        if known().any(|node| node.name == name) {
            return Ok(name);
        }
        let mut error = item.error(&format!("is \"{}\", which is not among the nodes", name.text));
        error.hint = suggest(&name.text, known().map(|node| node.name.text.as_str()));
        Err(error)
    }

    fn node(&self, name: &Word) -> Option<&Node> {
        self.nodes.iter().find(|node| node.name == *name)
    }

    /// A path per edge and per lone node. A node has its type where it is first written.
    fn paths(&self) -> Vec<String> {
        let mut unwritten: HashMap<_, _> =
            self.nodes.iter().map(|it| (&it.name.folded, &it.ty)).collect();
        let mut typed = |name: &Word| {
            unwritten.remove(&name.folded).map(|ty| format!("({}:{})", name.text, ty.text))
        };
        let mut paths = Vec::new();
        for Edge { name, ty, ends } in &self.edges {
            let [source, target] =
                ends.each_ref().map(|end| typed(end).unwrap_or(format!("({})", end.text)));
            let name = name.as_ref().map_or("", |name| &name.text);
            paths.push(format!("{source}-[{name}:{}]->{target}", ty.text));
        }
        paths.extend(self.nodes.iter().filter_map(|node| typed(&node.name)));
        paths
    }

    fn block(&self, keyword: &str, item: &Item) -> Result<Option<String>> {
        let mode = if item.get("homomorphic").flag()? { " homomorphic" } else { "" };
        let pattern = clause(&format!("{keyword}{mode}"), &self.paths());
        match (pattern, item.get("where").optional(Item::expression)?) {
            (Some(pattern), Some(condition)) => Ok(Some(format!("{pattern} where {condition}"))),
            (None, Some(_)) => Err(item.get("where").error("needs a node or an edge beside it")),
            (pattern, None) => Ok(pattern),
        }
    }
}
