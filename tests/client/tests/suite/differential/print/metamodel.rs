use super::super::ast::{
    Attribute, Bounds, Domain, Metamodel, POSITION, Parameter, Storage, Type, TypeId, Value,
};
use super::{end_columns, list, table, value, word};

pub fn declarations(metamodel: &Metamodel) -> String {
    let enums = metamodel
        .enums
        .iter()
        .map(|declared| format!("enum {} {{ {} }}\n", declared.name, declared.values.join(", ")));
    let types = metamodel.types.iter().enumerate().filter(|&(id, _)| !metamodel.kind(id).is_role);
    let types = types.map(|(id, ty)| {
        let own = metamodel.attributes.iter().filter(|attribute| attribute.owner == id);
        let own = own.filter(|own| !ty.storage.is_adopted() && own.name != POSITION);
        let attributes = list(" { ", own.map(|own| attribute(metamodel, own)), " }");
        let attributes = storage(metamodel, id) + &attributes;
        format!("{}{}{attributes}\n", word(ty.is_abstract, "abstract "), header(metamodel, id))
    });
    enums.chain(types).collect()
}

fn header(metamodel: &Metamodel, id: TypeId) -> String {
    let (ty, name) = (&metamodel.types[id], |id: usize| metamodel.types[id].name.clone());
    if ty.is_relation {
        let roles = metamodel.roles(id).map(|(role, edge)| {
            let (bounds, ordered) =
                (bounds(edge.bounds[1]), word(edge.kind.is_ordered, "ordered "));
            format!("{}: {}{ordered}{}", name(role), bounds.unwrap_or_default(), name(edge.ends[1]))
        });
        return format!("relation {}{}", ty.name, list(" (", roles, ")"));
    }
    let supertypes = list(" extends ", ty.supertypes.iter().copied().map(name), "");
    let Some(edge) = ty.edge else { return format!("node {}{supertypes}", ty.name) };
    let [source, target] = [0, 1].map(|side| {
        let one = word(edge.one[side], "one ").to_string();
        bounds(edge.bounds[side]).unwrap_or(one) + &name(edge.ends[side])
    });
    let modifiers = [
        word(edge.unique, "unique "),
        word(edge.kind.is_ordered && ty.supertypes.is_empty(), "ordered "),
        word(edge.kind.is_containment && ty.supertypes.is_empty(), "containment "),
    ]
    .concat();
    let arrow = if edge.kind.is_undirected { "<->" } else { "->" };
    let opposite = list(" opposite ", edge.has_opposite.then(|| opposite(ty)).into_iter(), "");
    format!("{modifiers}edge {}{supertypes}: {source} {arrow} {target}{opposite}", ty.name)
}

pub fn opposite(ty: &Type) -> String {
    format!("{}_back", ty.name)
}

fn bounds(bounds: Option<Bounds>) -> Option<String> {
    let Bounds { min, max } = bounds?;
    Some(format!("[{min}..{}] ", max.map_or("*".into(), |max| max.to_string())))
}

fn storage(metamodel: &Metamodel, ty: TypeId) -> String {
    let (table, [source, target]) = (table(metamodel, ty), end_columns(metamodel, ty));
    match metamodel.storage(ty) {
        Storage::Own if metamodel.shares_label(ty) => format!(" as table {table}"),
        Storage::Own | Storage::Role => String::new(),
        Storage::OwnColumn => " as column".into(),
        Storage::Nodes { filter, .. } => {
            let filter = filter.into_iter().map(|id| metamodel.attributes[id].name.clone());
            format!(" from table {table}{}", list(" where ", filter, ""))
        }
        Storage::Edges { .. } => format!(" from table {table} source ({source}) target ({target})"),
        Storage::Column { .. } => format!(" from column ({target})"),
    }
}

/// Also a column's definition in SQL.
pub fn attribute(metamodel: &Metamodel, attribute: &Attribute) -> String {
    let Attribute { name, not_null, unique, .. } = attribute;
    let constraints = [word(*not_null, " not null"), word(*unique, " unique")].concat();
    let domain = domain(metamodel, attribute.domain);
    format!("{name} {domain}{constraints}{}", default(attribute.default.as_ref()))
}

pub fn parameters(
    metamodel: &Metamodel,
    parameters: &[Parameter],
    nodes: &[(String, TypeId)],
) -> String {
    let parameter = |parameter: &Parameter| {
        let domain = domain(metamodel, parameter.domain);
        format!("{} {domain}{}", parameter.name, default(parameter.default.as_ref()))
    };
    let nodes = nodes.iter().map(|(name, ty)| format!("{name} {}", metamodel.types[*ty].name));
    list("(", nodes.chain(parameters.iter().map(parameter)), ")")
}

fn default(default: Option<&Value>) -> String {
    list(" default ", default.into_iter().map(value), "")
}

fn domain(metamodel: &Metamodel, domain: Domain) -> &str {
    match domain {
        Domain::Int => "int",
        Domain::Text => "text",
        Domain::Bool => "boolean",
        Domain::Enum(id) => &metamodel.enums[id].name,
    }
}
