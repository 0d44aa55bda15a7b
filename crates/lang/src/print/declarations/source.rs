//! Declarations as source text.

use crate::is_word;

use gt_core::{Bounds, Name, quote};

use super::{Attribute, AttributeType, Edge, Enum, Role, Schema, Shape, Type};

/// Words that the parser may take for something else where a type stands at an end.
const KEYWORDS: &str = "abstract as containment dpo edge enforced enum from node one opposite ordered \
                        pattern program relation rule unique";

const LINE_WIDTH: usize = 100;

impl Schema {
    /// What `gt_define` takes.
    pub fn source(&self) -> String {
        let enums = self.enums.iter().map(|it| (&it.comment, enumeration(it)));
        let types = self.types.iter().map(|it| (&it.comment, declaration(it)));
        let mut source = String::new();
        for (comment, text) in enums.chain(types) {
            gt_core::checkpoint();
            if let Some(comment) = comment {
                source += if source.is_empty() { "" } else { "\n" };
                for line in comment.replace("\r\n", "\n").replace('\0', " ").split(['\n', '\r']) {
                    source += format!("-- {line}").trim_end();
                    source += "\n";
                }
            }
            source += &text;
            source += "\n";
        }
        source
    }
}

fn word_or_quoted(text: &str, may_fold: bool) -> String {
    match is_word(text) && (may_fold || !text.contains(|c: char| c.is_ascii_uppercase())) {
        true => text.to_owned(),
        false => gt_core::quote::delimited(text),
    }
}

fn name(name: &Name) -> String {
    word_or_quoted(&name.spelled, name.folded != name.spelled)
}

fn braces(header: String, members: Vec<String>) -> String {
    let line = members.join(", ");
    match members.is_empty() {
        true => header,
        false if header.len() + line.len() + 5 <= LINE_WIDTH => format!("{header} {{ {line} }}"),
        false => format!("{header} {{\n  {}\n}}", members.join(",\n  ")),
    }
}

fn enumeration(it: &Enum) -> String {
    let values = it.values.iter().map(|value| word_or_quoted(value, true));
    braces(format!("enum {}", name(&it.name)), values.collect())
}

fn declaration(ty: &Type) -> String {
    let mut named = name(&ty.name);
    if !ty.supertypes.is_empty() {
        let supertypes: Vec<_> = ty.supertypes.iter().map(name).collect();
        named += &format!(" extends {}", supertypes.join(", "));
    }
    let header = match &ty.shape {
        Shape::Node => format!("node {named}"),
        Shape::Relation(roles) if roles.is_empty() && !ty.supertypes.is_empty() => {
            format!("relation {named}")
        }
        Shape::Relation(roles) => {
            format!("relation {named} ({})", roles.iter().map(role).collect::<Vec<_>>().join(", "))
        }
        Shape::Edge(it) => edge(&named, it),
    };
    let header = format!(
        "{}{}{header}{}",
        flag(ty.is_enforced, "enforced "),
        flag(ty.is_abstract, "abstract "),
        table(&ty.table)
    );
    braces(header, ty.attributes.iter().map(attribute).collect())
}

fn flag(is_set: bool, text: &str) -> &str {
    if is_set { text } else { "" }
}

fn table(table: &Option<String>) -> String {
    table.as_ref().map(|it| format!(" as table {}", quote::identifier(it))).unwrap_or_default()
}

fn edge(named: &str, edge: &Edge) -> String {
    let [source, target] = edge.ends.each_ref().map(|(ty, bounds)| end(ty, *bounds));
    let opposite = edge.opposite.as_ref().map(|it| format!(" opposite {}", name(it)));
    format!(
        "{}{}{}edge {named}: {source} {} {target}{}{}",
        flag(edge.is_unique, "unique "),
        flag(edge.is_containment, "containment "),
        flag(edge.is_ordered, "ordered "),
        if edge.is_undirected { "<->" } else { "->" },
        opposite.unwrap_or_default(),
        flag(edge.is_column, " as column"),
    )
}

fn end(ty: &Name, bounds: Bounds) -> String {
    let is_keyword = KEYWORDS.split(' ').any(|it| it == ty.folded);
    match bounds {
        Bounds { min: 0, max: None } if ty.folded != "one" => name(ty),
        Bounds { min: 0, max: Some(1) } if !is_keyword => format!("one {}", name(ty)),
        _ => format!("{} {}", range(bounds), name(ty)),
    }
}

fn range(Bounds { min, max }: Bounds) -> String {
    format!("[{min}..{}]", max.map_or("*".to_owned(), |it| it.to_string()))
}

fn role(role: &Role) -> String {
    let attributes = Vec::from_iter(role.attributes.iter().map(attribute)).join(", ");
    let attributes =
        if attributes.is_empty() { attributes } else { format!(" {{ {attributes} }}") };
    format!(
        "{}: {}{}{}{}{attributes}",
        name(&role.name),
        role.bounds.map(|it| range(it) + " ").unwrap_or_default(),
        flag(role.is_ordered, "ordered "),
        name(&role.participant),
        table(&role.table),
    )
}

fn attribute(attribute: &Attribute) -> String {
    let ty = match &attribute.ty {
        AttributeType::Sql(ty) => ty.clone(),
        AttributeType::Enum { name: ty, is_array } => name(ty) + flag(*is_array, "[]"),
    };
    format!(
        "{} {ty}{}{}{}{}",
        name(&attribute.name),
        flag(attribute.is_not_null, " not null"),
        flag(attribute.is_unique, " unique"),
        flag(attribute.is_indexed, " indexed"),
        attribute.default.as_ref().map(|it| format!(" default {it}")).unwrap_or_default(),
    )
}
