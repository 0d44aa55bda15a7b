//! GML, as NetworkX, igraph, Gephi and yEd write it: `graph [ node [ id 1 ] edge [ source 1 target 1 ] ]`.
//!
//! It is read by hand, since the libraries for it build a tree of the whole file and keep no places.

mod tokens;

use std::borrow::Cow;
use std::cell::RefCell;

use gt_core::Result;
use gt_lang::DeclaredTypes;
use indexmap::{IndexMap, IndexSet};
use serde_json::Value as Json;

use crate::infer::values::is_padded;
use crate::type_names::TypeNames;
use crate::{Document, Field, Item, Kind, Nature, Raw, Text, id_in_label};
use tokens::{Token, Tokens};

/// Lists in lists, inside an element.
const MOST_DEPTH: usize = 32;

/// Before `graph`, a file has at most a few keys such as `Creator`.
const MOST_LEADING_KEYS: usize = 20;

/// NetworkX writes this before the only item of a list.
const LIST_START: &str = "_networkx_list_start";

pub fn is_gml(text: &Text) -> bool {
    let mut tokens = Tokens::new(text);
    let mut entries = std::iter::from_fn(|| tokens.entry(None).ok()?).take(MOST_LEADING_KEYS);
    entries.find(|it| it.1 == Token::Open).is_some_and(|it| it.0.eq_ignore_ascii_case("graph"))
}

struct Gml<'a> {
    /// Stands inside the graph's list.
    tokens: Tokens<'a>,
    is_directed: bool,
    type_names: Option<TypeNames>,
    remarks: RefCell<IndexSet<&'static str>>,
}

/// The metamodel is that of a graph which had types before the import.
pub fn open<'a>(
    text: &'a Text,
    metamodel: Option<&DeclaredTypes>,
) -> Result<impl Document + use<'a>> {
    let (mut tokens, mut graph, mut is_directed) = (Tokens::new(text), None, false);
    while let Some((key, value)) = tokens.entry(None)? {
        if !key.eq_ignore_ascii_case("graph") || value != Token::Open {
            tokens.skip(value)?;
            continue;
        }
        let open = tokens.at;
        if graph.replace(tokens).is_some() {
            return Err(text
                .error(open, "the file has a second graph")
                .with_hint("Import each graph by itself."));
        }
        // It may come after the edges.
        while let Some((key, value)) = tokens.entry(Some(open))? {
            is_directed |= key == "directed" && is_true(value);
            tokens.skip(value)?;
        }
    }
    let tokens =
        graph.ok_or_else(|| text.error(0, "invalid GML: the file has no list \"graph\""))?;
    Ok(Gml {
        tokens,
        is_directed,
        type_names: metamodel.map(TypeNames::of),
        remarks: RefCell::default(),
    })
}

fn is_true(value: Token) -> bool {
    matches!(value, Token::Word(text) | Token::Quoted(text) if text == "1" || text.eq_ignore_ascii_case("true"))
}

impl Document for Gml<'_> {
    fn text(&self) -> &Text<'_> {
        self.tokens.text
    }

    fn remarks(&self) -> Vec<String> {
        self.remarks.borrow().iter().map(|it| (*it).to_owned()).collect()
    }

    fn read(&self, visit: &mut dyn FnMut(&Item) -> Result<()>) -> Result<()> {
        let mut tokens = self.tokens;
        while let Some((key, value)) = tokens.entry(Some(self.tokens.at))? {
            match &*key.to_ascii_lowercase() {
                kind @ ("node" | "edge") if value == Token::Open => {
                    visit(&self.element(&mut tokens, kind)?)?
                }
                "directed" | "multigraph" => tokens.skip(value)?,
                _ => {
                    self.remarks
                        .borrow_mut()
                        .insert("the attributes of the graph as a whole were skipped");
                    tokens.skip(value)?;
                }
            }
        }
        Ok(())
    }
}

impl<'a> Gml<'a> {
    fn element(&self, tokens: &mut Tokens<'a>, kind: &str) -> Result<Item<'a>> {
        let (at, is_edge) = (tokens.at, kind == "edge");
        let (mut label, mut ends, mut is_directed) = (None, [None, None], self.is_directed);
        let mut values = Values::default();
        while let Some((key, value)) = tokens.entry(Some(at))? {
            let place = match key {
                "id" if !is_edge => Some(&mut label),
                "source" if is_edge => Some(&mut ends[0]),
                "target" if is_edge => Some(&mut ends[1]),
                _ => None,
            };
            match (place, key, value) {
                (Some(place @ None), _, Token::Word(word)) => *place = Some(Cow::from(word)),
                (Some(place @ None), _, Token::Quoted(text)) => {
                    *place = Some(html_escape::decode_html_entities(text))
                }
                (Some(_), ..) => {
                    return Err(tokens.text.error(
                        tokens.at,
                        format!("the {kind} must have one number or text as \"{key}\""),
                    ));
                }
                (None, "directed", Token::Word(_)) if is_edge => is_directed = is_true(value),
                (None, "graphics" | "LabelGraphics", Token::Open) => {
                    self.remarks.borrow_mut().insert("graphics were skipped");
                    tokens.skip(value)?;
                }
                (None, ..) => values.add(key, value, tokens, 0)?,
            }
        }
        let missing = |key| tokens.text.error(at, format!("the {kind} has no \"{key}\""));
        let mut item = Item { at, ..Item::default() };
        if is_edge {
            let [source, target] = ends;
            let ends = [
                source.ok_or_else(|| missing("source"))?,
                target.ok_or_else(|| missing("target"))?,
            ];
            item.kind = Kind::Edge(ends, Nature::of(is_directed));
        } else {
            let label = label.ok_or_else(|| missing("id"))?;
            (item.id, item.label) = (id_in_label(&label, false), Some(label));
        }
        for (name, value) in values.into_entries() {
            let is_optional = matches!(name, "label" | "id" | "key");
            let is_not_finite =
                matches!(value.as_str(), Some("NaN" | "Infinity" | "-Infinity")) && name != "label";
            let is_exact = value.as_number().is_some_and(|it| is_padded(it.as_str()));
            let declared =
                is_not_finite.then_some("double precision").or(is_exact.then_some("numeric"));
            item.fields.push(Field { declared, is_optional, ..Field::new(name, Raw::Json(value)) });
        }
        self.type_names.iter().for_each(|it| it.pick(&mut item));
        Ok(item)
    }
}

/// The values of a list, by their keys. A key that is repeated has an array.
#[derive(Default)]
struct Values<'a>(IndexMap<&'a str, Vec<Json>>);

impl<'a> Values<'a> {
    fn add(
        &mut self,
        key: &'a str,
        value: Token<'a>,
        tokens: &mut Tokens<'a>,
        depth: usize,
    ) -> Result<()> {
        let value = match value {
            Token::Word(word) => word_value(word),
            Token::Quoted(text) => html_escape::decode_html_entities(text).into(),
            _ if depth >= MOST_DEPTH => {
                return Err(tokens.text.past_limit(
                    tokens.at,
                    format!("a value is nested more than {MOST_DEPTH} levels deep"),
                ));
            }
            _ => {
                let (open, mut inner) = (tokens.at, Self::default());
                while let Some((key, value)) = tokens.entry(Some(open))? {
                    inner.add(key, value, tokens, depth + 1)?;
                }
                inner.into_entries().collect()
            }
        };
        self.0.entry(key).or_default().push(value);
        Ok(())
    }

    fn into_entries(self) -> impl Iterator<Item = (&'a str, Json)> {
        self.0.into_iter().map(|(key, mut all)| match all.len() {
            1 => (key, all.swap_remove(0)),
            _ => (key, all.into_iter().filter(|it| it != LIST_START).collect()),
        })
    }
}

/// GML's numbers may also be written as `+1`, `.5`, `1.` and `1.E+5`.
fn word_value(word: &str) -> Json {
    let unsigned = word.strip_prefix(['+', '-']).unwrap_or(word);
    let sign = if word.starts_with('-') { "-" } else { "" };
    match &*unsigned.to_ascii_lowercase() {
        "nan" => return "NaN".into(),
        "inf" | "infinity" => return format!("{sign}Infinity").into(),
        _ => {}
    }
    let (mantissa, exponent) =
        unsigned.split_at(unsigned.find(['e', 'E']).unwrap_or(unsigned.len()));
    let zero_if = |is_needed: bool| if is_needed && mantissa.len() > 1 { "0" } else { "" };
    let (before, after) = (zero_if(mantissa.starts_with('.')), zero_if(mantissa.ends_with('.')));
    format!("{sign}{before}{mantissa}{after}{exponent}")
        .parse()
        .map_or_else(|_| word.into(), Json::Number)
}
