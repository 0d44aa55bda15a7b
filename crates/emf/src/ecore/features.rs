//! Attributes as attributes, and references as edge types.

use gt_core::{Bounds, Name, Result, derived_name, quote};
use rustc_hash::{FxHashMap, FxHashSet};

use super::classifiers::Builder;
use super::datatypes::{self, TEXT};
use super::names;
use super::notes::Note;
use super::tree::{Kind, Part, Referent, Tree};

use gt_lang::print::declarations::{Attribute, AttributeType, Edge, Shape, Type};

/// Gives the classes their attributes, and returns the edge types.
pub fn add(builder: &mut Builder) -> Result<Vec<Type>> {
    let tree = builder.tree;
    let mut features = Vec::new();
    for feature in tree.all(Kind::Attribute).chain(tree.all(Kind::Reference)) {
        let reason = if is_feature_map(tree, feature) {
            "a feature map, whose entries are read as the features that they name"
        } else if is_computed(tree, feature) {
            "derived, and in no file"
        } else {
            features.push(feature);
            continue;
        };
        (builder.remark)(format!("\"{}\" is left out: it is {reason}", tree.describe(feature)));
    }
    choose_names(builder, features.clone());
    let (attributes, references): (Vec<_>, Vec<_>) =
        features.into_iter().partition(|&it| tree.parts[it].kind == Kind::Attribute);
    for attribute in attributes {
        add_attribute(builder, attribute)?;
    }
    let opposites = opposites(builder, &references)?;
    let mut edges = Vec::new();
    for reference in references {
        let opposite = opposites.get(&reference).copied();
        if opposite.is_none_or(|other| rank(tree, reference) <= rank(tree, other)) {
            edges.push(edge(builder, reference, opposite)?);
        }
    }
    Ok(edges)
}

fn is_feature_map(tree: &Tree, feature: usize) -> bool {
    matches!(tree.type_of(feature), Ok(Some(Referent::Ecore("EFeatureMapEntry" | "EFeatureMap"))))
}

/// Files do hold the derived features that a feature map of their class stands behind.
pub fn is_computed(tree: &Tree, feature: usize) -> bool {
    let (part, class) = (&tree.parts[feature], &tree.parts[tree.owner(feature)]);
    part.is("derived")
        && part.is("transient")
        && !part.is("containment")
        && !class.children.iter().any(|&sibling| is_feature_map(tree, sibling))
}

/// No class may have two features with one column, so supertypes choose first.
fn choose_names(builder: &mut Builder, mut features: Vec<usize>) {
    let tree = builder.tree;
    features.sort_by_key(|&it| (builder.ancestor_counts[&tree.owner(it)], it));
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
            if !may_rename && names::legal(declared) == declared && claim(declared) {
                builder.feature_names.insert(feature, names::name(declared));
            } else if may_rename && !builder.feature_names.contains_key(&feature) {
                let name = names::numbered(&names::legal(declared), claim);
                builder.remark_renaming("feature", feature, &name);
                builder.feature_names.insert(feature, names::name(&name));
            }
        }
    }
}

fn bounds(tree: &Tree, feature: usize) -> Result<Bounds> {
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

fn is_ordered(tree: &Tree, feature: usize) -> bool {
    tree.parts[feature].flag("ordered") != Some(false) && !is_single(tree, feature)
}

fn is_single(tree: &Tree, feature: usize) -> bool {
    bounds(tree, feature).is_ok_and(|bounds| bounds.max == Some(1))
}

/// Of two opposites, the lesser gives the edge its direction. Only the source keeps an order, and
/// only the source can hold the edge in a column.
fn rank(tree: &Tree, reference: usize) -> impl Ord {
    let is_containment = tree.parts[reference].is("containment");
    (!is_containment, !is_ordered(tree, reference), !is_single(tree, reference), reference)
}

fn note(topic: &str, subject: &str, part: &Part, name: &Name, is_many: bool) -> Note {
    let mut note = Note::new(topic, subject);
    note.keep("name", Some(part.name()), &name.spelled);
    note.keep("unique", part.get("unique").filter(|_| is_many), "true");
    note.keep("transient", part.get("transient").filter(|_| !part.is("derived")), "false");
    note
}

fn add_attribute(builder: &mut Builder, feature: usize) -> Result<()> {
    let (tree, name) = (builder.tree, &builder.feature_names[&feature]);
    let mut enumeration = None;
    let (data_type, type_name) = match tree.type_of(feature)? {
        Some(Referent::Ecore(name)) => (datatypes::of_ecore(name), Some(name.to_owned())),
        Some(Referent::XmlType(name)) => {
            (datatypes::of_xml_type(name), Some(format!("xml:{name}")))
        }
        Some(Referent::Part(part)) if tree.parts[part].kind == Kind::DataType => {
            let (declared, package) = (&tree.parts[part], &builder.paths[&tree.owner(part)]);
            let class = declared.get("instanceClassName").or(declared.get("instanceTypeName"));
            let path = format!("{package}/{}", names::for_xml(declared.name()));
            (datatypes::of_user(declared.name(), class), Some(path))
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

/// Both ways round, even where only one of the two names the other.
fn opposites(builder: &mut Builder, references: &[usize]) -> Result<FxHashMap<usize, usize>> {
    let (tree, mut opposites) = (builder.tree, FxHashMap::default());
    for &one in references {
        let Some(&Referent::Part(other)) = tree.referents(one, "eOpposite")?.first() else {
            continue;
        };
        if opposites.get(&one) == Some(&other) || !builder.feature_names.contains_key(&other) {
            continue;
        }
        let leads_to = |from, to| {
            tree.type_of(from).is_ok_and(|it| it == Some(Referent::Part(tree.owner(to))))
        };
        let fits = tree.parts[other].kind == Kind::Reference
            && leads_to(one, other)
            && leads_to(other, one)
            && [one, other].iter().all(|it| !opposites.contains_key(it))
            && [one, other].iter().any(|&it| !tree.parts[it].is("containment"));
        if fits {
            opposites.extend([(one, other), (other, one)]);
        } else {
            let [one, other] = [one, other].map(|it| tree.describe(it));
            (builder.remark)(format!(
                "\"{one}\" is kept apart from its opposite \"{other}\", which does not mirror it"
            ));
        }
    }
    Ok(opposites)
}

fn edge(builder: &mut Builder, reference: usize, opposite: Option<usize>) -> Result<Type> {
    let (tree, names) = (builder.tree, &builder.feature_names);
    let name = names[&reference].clone();
    let target = builder.class(reference, tree.type_of(reference)?)?;
    let [source, target] = [tree.owner(reference), target].map(|it| &builder.classes[&it].name);
    let forward = bounds(tree, reference)?;
    let backward = opposite.map(|it| bounds(tree, it)).transpose()?.unwrap_or_default();
    let is_undirected = opposite == Some(reference);
    let is_containment = tree.parts[reference].is("containment");
    let opposite = opposite.filter(|_| !is_undirected);

    let mut comment = None;
    let mut own = note("reference", "", &tree.parts[reference], &name, forward.max != Some(1));
    own.keep("symmetric", is_undirected.then_some("true"), "");
    own.add_to(&mut comment);
    if let Some(other) = opposite {
        let (part, is_many) = (&tree.parts[other], backward.max != Some(1));
        let mut note = note("opposite", "", part, &names[&other], is_many);
        note.keep("ordered", part.get("ordered").filter(|_| is_many), "true");
        note.add_to(&mut comment);
    }
    let mut table = name.folded.clone();
    if !builder.tables.insert(table.clone()) {
        let base = names::legal(&derived_name(&source.folded, &format!("_{table}")));
        table = names::numbered(&base, |it| builder.tables.insert(it.to_owned()));
    }
    let shape = Shape::Edge(Edge {
        ends: [(source.clone(), backward), (target.clone(), forward)],
        is_unique: false,
        is_undirected,
        is_containment,
        is_ordered: is_ordered(tree, reference) && !is_undirected,
        // A column takes fewer locks than a table, and large metamodels run short of them.
        is_column: forward.max == Some(1) && !is_containment && !is_undirected,
        opposite: opposite.map(|it| names[&it].clone()),
    });
    let table = Some(table).filter(|table| *table != name.folded);
    let (supertypes, attributes) = (Vec::new(), Vec::new());
    Ok(Type {
        name,
        comment,
        is_abstract: false,
        is_enforced: false,
        supertypes,
        table,
        attributes,
        shape,
    })
}
