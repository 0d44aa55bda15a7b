//! The features that are kept, their names, and attributes as declarations.

use gt_core::{Bounds, Name, Result, quote};
use gt_lang::print::declarations::{Attribute, AttributeType, Type};
use rustc_hash::{FxHashMap, FxHashSet};

use super::classifiers::Builder;
use super::datatypes::{self, TEXT};
use super::notes::Note;
use super::part::{Kind, Part};
use super::resolve::Referent;
use super::tree::Tree;
use super::uri::ECORE;
use super::{names, references, xml_names};

/// Gives the classes their attributes, and returns the edge types.
pub fn add(builder: &mut Builder) -> Result<Vec<Type>> {
    let tree = builder.tree;
    let mut features = Vec::new();
    for feature in tree.all(Kind::Attribute).chain(tree.all(Kind::Reference)) {
        match reason_to_leave_out(tree, feature) {
            Some(reason) => {
                (builder.remark)(format!(
                    "\"{}\" is left out: it is {reason}",
                    tree.describe(feature)
                ));
            }
            None => features.push(feature),
        }
    }
    choose_names(builder, features.clone());
    let (attributes, references): (Vec<_>, Vec<_>) =
        features.into_iter().partition(|&it| tree.parts[it].kind == Kind::Attribute);
    for attribute in attributes.into_iter().filter(|&it| !tree.is_stored(it)) {
        add_attribute(builder, attribute)?;
    }
    references::edges(builder, &references)
}

pub fn is_kept(tree: &Tree, part: usize) -> bool {
    matches!(tree.parts[part].kind, Kind::Attribute | Kind::Reference)
        && reason_to_leave_out(tree, part).is_none()
}

fn reason_to_leave_out(tree: &Tree, feature: usize) -> Option<&'static str> {
    if is_feature_map(tree, feature) {
        Some("a feature map, whose entries are read as the features that they name")
    } else if xml_names::is_declaration_map(&tree.parts[feature]) {
        Some("a map of a document's namespaces")
    } else {
        is_computed(tree, feature).then_some("derived, and in no file")
    }
}

fn is_feature_map(tree: &Tree, feature: usize) -> bool {
    let ty = tree.type_of(feature);
    matches!(ty, Ok(Some(Referent::BuiltIn(ECORE, "EFeatureMapEntry" | "EFeatureMap"))))
}

/// Files do hold the derived features that a feature map stands behind.
fn is_computed(tree: &Tree, feature: usize) -> bool {
    let (part, class) = (&tree.parts[feature], &tree.parts[tree.owner(feature)]);
    part.is("derived")
        && part.is("transient")
        && !part.is("containment")
        && part.xml("kind") != Some("element")
        && !class.children.iter().any(|&sibling| is_feature_map(tree, sibling))
}

/// No class may have two features with one column. Stored features choose first, then those that
/// replace one, and then the others, with supertypes before subtypes.
fn choose_names(builder: &mut Builder, mut features: Vec<usize>) {
    let (tree, view) = (builder.tree, builder.view);
    let earlier = |feature| view.name_in_gt(tree.stored_feature(feature, view)?);
    features.sort_by_key(|&it| {
        (!tree.is_stored(it), earlier(it).is_none(), builder.ancestor_counts[&tree.owner(it)], it)
    });
    let mut holders = FxHashMap::<String, FxHashSet<usize>>::default();

    for may_rename in [false, true] {
        for &feature in &features {
            gt_core::checkpoint();
            let classes = &builder.descendants[&tree.owner(feature)];
            let mut claim = |name: &str| {
                let holders =
                    holders.entry(gt_lang::column_name(&name.to_ascii_lowercase())).or_default();
                let is_free = !classes.iter().any(|class| holders.contains(class));
                holders.extend(classes.iter().filter(|_| is_free));
                is_free
            };
            let declared = tree.parts[feature].name();
            if may_rename {
                if !builder.feature_names.contains_key(&feature) {
                    let name = names::numbered(&names::legal(declared), claim);
                    builder.remark_renaming("feature", feature, &name);
                    builder.feature_names.insert(feature, names::name(&name));
                }
            } else if let Some(name) = earlier(feature).filter(|it| claim(&it.spelled)) {
                builder.feature_names.insert(feature, name.clone());
            } else if (names::legal(declared) == declared && claim(declared))
                || tree.is_stored(feature)
            {
                builder.feature_names.insert(feature, names::name(declared));
            }
        }
    }
}

pub fn bounds(tree: &Tree, feature: usize) -> Result<Bounds> {
    let bound = |property, default| match tree.parts[feature].get(property).map(str::trim) {
        None => Ok(default),
        Some("*") => Ok(-1),
        Some(text) => text.parse::<i32>().map_err(|_| {
            tree.error(feature, format!("{property} \"{text}\" is not a whole number"))
        }),
    };
    let max = u32::try_from(bound("upperBound", 1)?).ok().map(|max| max.max(1));
    let min = u32::try_from(bound("lowerBound", 0)?).unwrap_or(0);
    Ok(Bounds { min: min.min(max.unwrap_or(min)), max })
}

pub fn note(topic: &str, subject: &str, part: &Part, name: &Name, is_many: bool) -> Note {
    let mut note = Note::new(topic, subject);
    note.keep("name", Some(part.name()), &name.spelled);
    note.keep("unique", part.get("unique").filter(|_| is_many), "true");
    note.keep("transient", part.get("transient").filter(|_| !part.is("derived")), "false");
    note.keep("changeable", part.get("changeable"), "true");
    xml_names::keep(&mut note, part);
    note
}

fn add_attribute(builder: &mut Builder, feature: usize) -> Result<()> {
    let (tree, name) = (builder.tree, &builder.feature_names[&feature]);
    let mut enumeration = None;
    let (data_type, type_name) = match tree.type_of(feature)? {
        Some(Referent::BuiltIn(ECORE, name)) => (datatypes::of_ecore(name), Some(name.to_owned())),
        Some(Referent::BuiltIn(_, name)) => {
            (datatypes::of_xml_type(name), Some(format!("xml:{name}")))
        }
        Some(Referent::Part(part)) if tree.parts[part].kind == Kind::DataType => {
            let declared = &tree.parts[part];
            let class = declared.get("instanceClassName").or(declared.get("instanceTypeName"));
            (datatypes::of_user(declared.name(), class), Some(builder.data_type_key(part)))
        }
        Some(Referent::Part(part)) => {
            enumeration = builder.enums.get(&part).map(|it| (it, &tree.parts[part].children));
            (TEXT, None)
        }
        None => (TEXT, None),
    };
    let (part, bounds) = (&tree.parts[feature], bounds(tree, feature)?);
    let is_array = bounds.max != Some(1);
    let literal = part.get("defaultValueLiteral").filter(|_| !is_array);
    let (ty, written, implied) = match enumeration {
        Some((declared, literals)) => {
            let by = |key| literals.iter().position(|&it| tree.parts[it].get(key) == literal);
            let value = |index: usize| quote::literal(&declared.values[index]);
            let ty = AttributeType::Enum { name: declared.name.clone(), is_array };
            (ty, literal.and_then(|_| by("literal").or(by("name"))).map(value), Some(value(0)))
        }
        None => {
            let sql = format!("{}{}", data_type.sql, if is_array { "[]" } else { "" });
            let written = literal.and_then(|it| data_type.constant(it));
            (AttributeType::Sql(sql), written, data_type.zero())
        }
    };
    if let Some(literal) = literal.filter(|it| written.is_none() && !it.is_empty()) {
        let attribute = tree.describe(feature);
        (builder.remark)(format!(
            "the default \"{literal}\" of \"{attribute}\" is ignored: it is not of its type"
        ));
    }
    let default = if is_array { Some("'{}'".to_owned()) } else { written.or(implied) };

    let mut note = note("attribute", &name.spelled, part, name, is_array);
    let derived = datatypes::ecore_name(data_type.sql, default.is_some());
    note.keep("eType", type_name.as_deref(), derived);
    note.keep("iD", part.is("iD").then_some("true"), "");
    note.keep("lowerBound", Some(&bounds.min.to_string()), "0");
    note.keep("upperBound", bounds.max.map(|max| max.to_string()).as_deref(), "1");
    note.keep("ordered", part.get("ordered").filter(|_| is_array), "true");
    let class = &mut builder.classes[&tree.owner(feature)];
    note.add_to(&mut class.comment);
    class.attributes.push(Attribute {
        name: name.clone(),
        ty,
        is_not_null: false,
        is_unique: false,
        is_indexed: false,
        default,
    });
    Ok(())
}
