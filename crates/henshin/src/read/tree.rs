//! The elements of the files, and the references between them.

use std::borrow::Cow;

use gt_core::{Error, Result};
use gt_formats::Text;
use gt_formats::xml::{Reader, Tag};
use rustc_hash::FxHashMap;

use crate::model::{Carried, Id, Reason, refuse};

/// In all files together. gt takes no more words of source in one call.
const MOST_ELEMENTS: usize = 1_000_000;

/// A rule may refer to a later one, so all elements are kept.
pub struct Tree<'a> {
    elements: Vec<Element<'a>>,
    /// By file.
    pub roots: Vec<Id>,
    /// By file and `xmi:id`. `None` where several elements have the id.
    by_id: FxHashMap<(usize, Cow<'a, str>), Option<Id>>,
}

struct Element<'a> {
    tag: Tag<'a>,
    file: usize,
    parent: Option<Id>,
    children: Vec<Id>,
}

impl<'a> Tree<'a> {
    pub fn read(files: &[&'a Text<'a>], check_memory: &dyn Fn() -> Result<()>) -> Result<Self> {
        let mut tree = Self { elements: Vec::new(), roots: Vec::new(), by_id: Default::default() };
        for (file, text) in files.iter().enumerate() {
            let mut reader = Reader::new(text);
            let root = reader.child()?.ok_or_else(|| text.error(0, "the XML has no element"))?;
            let mut open = Some(tree.add(root, file, None)?);
            tree.roots.extend(open);
            while let Some(parent) = open {
                check_memory()?;
                open = match reader.child()? {
                    Some(tag) => Some(tree.add(tag, file, Some(parent))?),
                    None => tree.parent(parent),
                };
            }
            if let Some(second) = reader.child()? {
                return Err(second.error("the file goes on after the end of the module"));
            }
        }
        Ok(tree)
    }

    fn add(&mut self, tag: Tag<'a>, file: usize, parent: Option<Id>) -> Result<Id> {
        let id = self.elements.len();
        if id >= MOST_ELEMENTS {
            let message = format!("the modules have more than {MOST_ELEMENTS} elements");
            return Err(tag.text.past_limit(tag.at, message));
        }
        if let Some(written) = prefixed(&tag, "id") {
            self.by_id
                .entry((file, written.clone()))
                .and_modify(|it| *it = None)
                .or_insert(Some(id));
        }
        if let Some(parent) = parent {
            self.elements[parent].children.push(id);
        }
        self.elements.push(Element { tag, file, parent, children: Vec::new() });
        Ok(id)
    }

    /// Adds the file and the line of the element.
    pub fn locate(&self, id: Id, error: Error) -> Error {
        let tag = &self.elements[id].tag;
        tag.text.locate(tag.at, error)
    }

    pub fn tag(&self, id: Id) -> &'a str {
        self.elements[id].tag.local_name()
    }

    /// What `xsi:type` says, without its prefix.
    pub fn class(&self, id: Id) -> Option<&str> {
        prefixed(&self.elements[id].tag, "type")?.rsplit(':').next()
    }

    pub fn get(&self, id: Id, attribute: &str) -> Option<&str> {
        self.elements[id].tag.get(attribute).map(|it| &**it)
    }

    /// `None` also where it is blank.
    pub fn text(&self, id: Id, attribute: &str) -> Option<String> {
        self.get(id, attribute).map(str::trim).filter(|it| !it.is_empty()).map(str::to_owned)
    }

    pub fn flag(&self, id: Id, attribute: &str, default: bool) -> Carried<bool> {
        let Some(written) = self.text(id, attribute) else { return Ok(default) };
        written.to_ascii_lowercase().parse().or_else(|_| {
            refuse(id, format!("{attribute} is \"{written}\", and must be true or false"))
        })
    }

    pub fn all(&self, tag: &str) -> impl Iterator<Item = Id> {
        (0..self.elements.len()).filter(move |&it| self.tag(it) == tag)
    }

    pub fn parent(&self, id: Id) -> Option<Id> {
        self.elements[id].parent
    }

    pub fn all_children(&self, id: Id) -> &[Id] {
        &self.elements[id].children
    }

    pub fn children(&self, id: Id, tag: &str) -> impl Iterator<Item = Id> {
        self.all_children(id).iter().copied().filter(move |&it| self.tag(it) == tag)
    }

    /// The URIs in a reference, which is an attribute or else children with `href`.
    pub fn uris(&self, id: Id, feature: &str) -> impl Iterator<Item = &str> {
        // Before a URI may stand its class, as in `ecore:EClass bank.ecore#//Account`.
        let is_uri = |it: &&str| it.contains(['#', '/']) || !it.contains(':');
        let listed = self.get(id, feature).unwrap_or_default().split_whitespace().filter(is_uri);
        listed.chain(self.children(id, feature).filter_map(|it| self.get(it, "href")))
    }

    pub fn referents(&self, id: Id, feature: &str) -> Carried<Vec<Id>> {
        let resolve = |uri: &str| {
            let (name, fragment) = uri.split_once('#').unwrap_or(("", uri));
            let file = if name.is_empty() { Some(self.elements[id].file) } else { self.file(name) };
            let file = file.ok_or_else(|| {
                let text = format!("it refers to the file \"{name}\", which is not in this call");
                Reason::new(id, text)
            })?;
            self.find(file, fragment).ok_or_else(|| {
                Reason::new(
                    id,
                    format!("{feature} \"{uri}\" does not name one element of the file"),
                )
            })
        };
        self.uris(id, feature).map(resolve).collect()
    }

    pub fn referent(&self, id: Id, feature: &str) -> Carried<Id> {
        match self.referents(id, feature)?[..] {
            [only] => Ok(only),
            _ => refuse(id, format!("<{}> must have one \"{feature}\"", self.tag(id))),
        }
    }

    fn file(&self, path: &str) -> Option<usize> {
        let last = |path: &str| path.rsplit(['/', '\\']).next().map(|it| it.replace("%20", " "));
        let name = |file: usize| self.elements[self.roots[file]].tag.text.name.as_deref();
        let mut named = (0..self.roots.len()).filter(|&it| name(it).and_then(last) == last(path));
        named.next().filter(|_| named.next().is_none())
    }

    /// By `xmi:id`, or by a path such as `//@units.0/@lhs/@nodes.1`.
    fn find(&self, file: usize, fragment: &str) -> Option<Id> {
        gt_core::checkpoint();
        let Some(path) = fragment.strip_prefix('/') else {
            return *self.by_id.get(&(file, Cow::Borrowed(fragment)))?;
        };
        let (root, mut segments) = (self.roots[file], path.split('/'));
        let number: usize =
            segments.next().filter(|it| !it.is_empty()).unwrap_or("0").parse().ok()?;
        let start = match self.tag(root) {
            "XMI" => *self.all_children(root).get(number)?,
            _ => Some(root).filter(|_| number == 0)?,
        };
        segments.try_fold(start, |parent, segment| {
            let segment = segment.strip_prefix('@')?;
            let (tag, index) = segment.split_once('.').unwrap_or((segment, "0"));
            self.children(parent, tag).nth(index.parse().ok()?)
        })
    }
}

/// Henshin's own attributes have no prefix, so any prefix is XMI's or XML Schema's.
fn prefixed<'t, 'a>(tag: &'t Tag<'a>, name: &str) -> Option<&'t Cow<'a, str>> {
    let is_named = |key: &str| key.split_once(':').is_some_and(|it| it.1 == name);
    tag.attributes.iter().find(|it| is_named(it.0)).map(|it| &it.1)
}
