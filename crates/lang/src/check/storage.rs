//! What each kind of storage demands of a type, whatever tables there are.

use gt_core::*;

use super::inference::TypeSet;
use crate::DeclaredTypes;
use crate::diagnostic::{Fault, Located};
use crate::syntax::ast;

/// Columns that every table has, or that an edge's table has.
const TAKEN_COLUMNS: &[&str] =
    &["id", "src", "trg", "tableoid", "xmin", "cmin", "xmax", "cmax", "ctid"];

/// The column of an attribute or a label, in a table of gt's own.
pub fn column_name(folded: &str) -> String {
    format!("{folded}{}", if TAKEN_COLUMNS.contains(&folded) { "_" } else { "" })
}

pub fn invalid(at: usize, message: String) -> Fault {
    Fault::new(SqlState::INVALID_OBJECT_DEFINITION, at, message)
}

/// `id` is the metamodel's newest type, and every node type comes before any edge type.
pub fn check(metamodel: &DeclaredTypes, id: TypeId, written: &ast::Type, at: usize) -> Located<()> {
    let Type { name, supertypes, edge, .. } = &metamodel[id];
    for (&parent, ident) in supertypes.iter().zip(&written.supertypes) {
        let adopted = match written.is_adopted() {
            true => name,
            false if metamodel[parent].storage.is_adopted() => &metamodel[parent].name,
            false => continue,
        };
        let message = format!("adopted type \"{adopted}\" cannot take part in inheritance");
        return Err(invalid(ident.at, message)
            .hint("for some of a table's rows, declare another type over it with \"where\""));
    }
    let mut parents = supertypes.iter().zip(&written.supertypes);
    if let Some((_, parent)) =
        parents.find(|(it, _)| metamodel.surface(**it).is_relation && !written.is_relation)
    {
        let message = format!("node type \"{name}\" cannot extend relation \"{}\"", parent.name);
        return Err(invalid(parent.at, message).hint("declare it as a relation"));
    }
    if written.is_adopted() && written.is_relation {
        return Err(invalid(at, format!("relation \"{name}\" cannot be adopted"))
            .hint("adopt the table as a node type, with an edge \"from column\" per role"));
    }
    if written.is_adopted() && written.is_abstract {
        return Err(invalid(at, format!("adopted type \"{name}\" cannot be abstract")));
    }
    if let Some(first) = written.attributes.first().map(|attribute| attribute.name.at) {
        match written.storage {
            ast::Storage::Table => {}
            ast::Storage::Adopted(_) => {
                let message = format!("adopted type \"{name}\" cannot declare attributes");
                return Err(invalid(first, message).hint("its table's columns are its attributes"));
            }
            _ => {
                let message = format!("column edge \"{name}\" cannot have attributes");
                return Err(invalid(first, message)
                    .hint("give them to its source, or keep the edge in a table"));
            }
        }
    }
    match (edge, &written.edge, &written.storage) {
        (Some(edge), Some(ends), ast::Storage::Column | ast::Storage::AdoptedColumn(_)) => {
            check_column_ends(metamodel, id, edge, ends, written.is_adopted())
        }
        _ => Ok(()),
    }
}

fn check_column_ends(
    metamodel: &DeclaredTypes,
    id: TypeId,
    edge: &EdgeType,
    written: &ast::EdgeType,
    is_adopted: bool,
) -> Located<()> {
    let label = &metamodel[id].name;
    let [source, target] = End::BOTH.map(|end| &metamodel[edge.ends[end.index()].ty]);
    let [source_at, target_at] = End::BOTH.map(|end| written.ends[end.index()].ty.at);
    if !edge.ends[0].is_exclusive {
        let message = format!("column edge \"{label}\" can have only one target");
        return Err(invalid(target_at, message).hint(format!("write -> one {}", target.name)));
    }
    match (is_adopted, source.storage.is_adopted()) {
        (true, true) => Ok(()),
        (true, false) => {
            let message =
                format!("\"from column\" needs an adopted source, and \"{}\" is not", source.name);
            Err(invalid(source_at, message).hint("write \"as column\" for gt to make the column"))
        }
        (false, true) => {
            let message = format!("cannot add a column to adopted type \"{}\"", source.name);
            Err(invalid(source_at, message)
                .hint("name a column that it has with \"from column\", or leave out \"as column\""))
        }
        (false, false) => check_column_is_free(metamodel, id, edge.ends[0].ty, source_at),
    }
}

fn check_column_is_free(
    metamodel: &DeclaredTypes,
    id: TypeId,
    source: TypeId,
    at: usize,
) -> Located<()> {
    let label = &metamodel[id].name;
    let column = column_name(&label.folded);
    let mut attributes = (metamodel[source].descendants.iter())
        .flat_map(|&ty| &metamodel[ty].attributes)
        .map(|&attribute| &metamodel[attribute]);
    let by_attribute = attributes
        .find(|it| it.column == column)
        .map(|it| format!("attribute \"{}.{}\"", metamodel[it.owner].name, it.name));
    let by_edge = || {
        let (other, _) = metamodel.edge_types().find(|&(other, edge)| {
            // A label that is declared twice has an error of its own.
            metamodel[other].name.folded != label.folded
                && matches!(&metamodel[other].storage, Storage::Column(name) if *name == column)
                && metamodel.overlap(edge.ends[0].ty, source)
        })?;
        Some(format!("edge type \"{}\"", metamodel[other].name))
    };
    let Some(holder) = by_attribute.or_else(by_edge) else { return Ok(()) };
    let message = format!("edge type \"{label}\" and {holder} both need column \"{column}\"");
    let is_role = metamodel.surface(id).is_role;
    Err(Fault::new(SqlState::DUPLICATE_COLUMN, at, message).hint(match is_role {
        true => "rename one of them",
        false => "rename one of them, or leave out \"as column\"",
    }))
}

/// Fails where a changed table has made one of the types unusable.
pub fn check_usable(metamodel: &DeclaredTypes, types: &[TypeId], at: usize) -> Located<()> {
    match types.iter().find_map(|&ty| metamodel.fault(ty)) {
        Some(error) => Err(Fault::of(error.clone(), at)),
        None => Ok(()),
    }
}

/// As [`check_usable`], for the edge types that can end at such nodes.
pub fn check_edges_usable(metamodel: &DeclaredTypes, nodes: &TypeSet, at: usize) -> Located<()> {
    let unusable = metamodel.edge_types().filter(|&(ty, _)| metamodel.fault(ty).is_some());
    let incident = unusable.filter(|(_, edge)| {
        nodes.overlaps(&TypeSet::below(metamodel, edge.ends.iter().map(|end| end.ty)))
    });
    check_usable(metamodel, &incident.map(|(ty, _)| ty).collect::<Vec<_>>(), at)
}
