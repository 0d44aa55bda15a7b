//! The bounds of edge types that no index or column holds, and the names of their constraints.

use std::collections::HashSet;
use std::rc::Rc;

use gt_core::{Bounds, End, Name, TypeId, derived_name};

use crate::syntax::ast::{Declaration, Storage};
use crate::{DeclaredTypes, Kind};

/// At how many edges of a type an element may stand at one end.
pub struct OpenBounds {
    pub edge: TypeId,
    pub end: End,
    pub bounds: Bounds,
    /// An element counts its edges in both orientations.
    pub is_symmetric: bool,
    /// What follows "has 3" where they are broken.
    pub complaint: String,
}

impl DeclaredTypes {
    pub fn open_bounds(&self, edge: TypeId) -> Vec<OpenBounds> {
        let Some(declared) = &self[edge].edge else { return Vec::new() };
        let (storage, [source, target]) = (&self[edge].storage, &declared.ends);
        let is_symmetric = self.surface(edge).is_undirected && source.ty == target.ty;
        let at = |end: End| {
            let declared = &declared.ends[end.index()];
            if !declared.is_exclusive {
                return declared.degree;
            }
            // A unique index holds `one`, unless the table is adopted or both orientations count.
            let is_held = (storage.is_column() && end == End::Source) || !storage.is_adopted();
            Bounds { max: (!is_held || is_symmetric).then_some(1), ..declared.degree }
        };
        let is_repeat = |end| end == End::Target && is_symmetric && at(end) == at(End::Source);
        let ends =
            End::BOTH.into_iter().filter(|&it| at(it) != Bounds::default() && !is_repeat(it));
        let open = |end| {
            let (bounds, complaint) = (at(end), self.complaint(edge, end, at(end)));
            OpenBounds { edge, end, bounds, is_symmetric, complaint }
        };
        ends.map(open).collect()
    }

    fn complaint(&self, edge: TypeId, end: End, Bounds { min, max }: Bounds) -> String {
        let (label, surface) = (&self[edge].name, self.surface(edge));
        let what = match end {
            End::Source if surface.is_role => format!("participants in role \"{label}\""),
            _ if surface.is_undirected => format!("\"{label}\" edges"),
            End::Source => format!("outgoing \"{label}\" edges"),
            End::Target => format!("incoming \"{label}\" edges"),
        };
        let allowed = match max {
            None => format!("at least {min}"),
            Some(max) if min == 0 => format!("at most {max}"),
            Some(max) if min == max => format!("exactly {max}"),
            Some(max) => format!("{min} to {max}"),
        };
        format!(" {what}, but must have {allowed}")
    }
}

/// For each `enforced` declaration, its position and the name of its constraint.
pub(crate) fn constraint_names(declarations: &[Rc<Declaration>]) -> Vec<(usize, Name)> {
    let mut taken = HashSet::new();
    let name = |(position, declaration): (usize, &Rc<Declaration>)| {
        let name = match &declaration.enforced()?.name {
            Some(written) => written.name.clone(),
            None => {
                let label = &declaration.name.name.folded;
                let table = table_of(declaration, declarations).unwrap_or(label);
                let usual = derived_name(table, "_bounds");
                // An adopted table can hold the edges of several types.
                let longer = || derived_name(&format!("{table}_{label}"), "_bounds");
                Name::quoted(&if taken.contains(&usual) { longer() } else { usual })
            }
        };
        taken.insert(name.folded.clone());
        Some((position, name))
    };
    declarations.iter().enumerate().filter_map(name).collect()
}

fn table_of<'a>(declaration: &'a Declaration, all: &'a [Rc<Declaration>]) -> Option<&'a str> {
    let holder = match &declaration.as_type()?.storage {
        Storage::AdoptedColumn(_) => {
            let source = declaration.source()?.folded.as_str();
            all.iter().find(|it| it.identity() == (Kind::Node, source, None))?
        }
        _ => declaration,
    };
    match &holder.as_type()?.storage {
        Storage::Adopted(table) => Some(&table.name.name.folded),
        _ => holder.table(),
    }
}
