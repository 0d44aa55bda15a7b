//! The tables of a graph as the writer needs them: their columns, and how they point at each other.

use gt_core::{AttrId, End, EndColumns, Error, Loss, Metamodel, Result, SqlState, Storage, TypeId};
use gt_run::{Key, Row, Value, violations};
use gt_sql::mapping::{Column, Mapping};
use rustc_hash::FxHashMap;
use std::rc::Rc;

pub struct Layout {
    pub metamodel: Rc<Metamodel>,
    pub mapping: Mapping,
    /// Each with the type whose table has it: the attributes, and after those the pointers' columns.
    columns: Vec<(TypeId, String)>,
    pointers: FxHashMap<(TypeId, End), Pointer>,
    /// By family.
    deletion_ranks: Vec<usize>,
    hidden_roots: Vec<Option<String>>,
}

/// The columns of a row that hold one end of an edge.
pub(crate) struct Pointer {
    pub target: TypeId,
    pub columns: Vec<AttrId>,
    /// Empty where the columns refer to the target's key.
    pub referenced: Vec<AttrId>,
    /// Per column, its position in the row's own key.
    pub in_key: Vec<Option<usize>>,
    /// Those that are set to NULL to delete the edge.
    pub cleared: Vec<AttrId>,
    /// They cannot be NULL.
    pub is_mandatory: bool,
}

/// What only the system catalogs can tell of a pointer's column.
pub struct PointerFacts {
    pub is_not_null: bool,
    /// It holds the very same bytes as the column that it refers to.
    pub is_exact: bool,
}

impl Layout {
    /// `describe` gets each column of a pointer, and the column that it refers to. These columns are
    /// numbered in that order, as if they were further attributes.
    pub fn new(
        metamodel: Rc<Metamodel>,
        mut mapping: Mapping,
        mut describe: impl FnMut([(TypeId, &str); 2]) -> Result<PointerFacts>,
    ) -> Result<Self> {
        let attributes = metamodel.attributes.iter().zip(&mapping.attributes);
        let mut columns =
            Vec::from_iter(attributes.map(|(it, held)| (it.owner, held.name.clone())));
        let mut pointers = FxHashMap::default();
        for Loss { edge, end, .. } in metamodel.losses() {
            let storage = &metamodel[edge].storage;
            let has_pointer =
                *storage != Storage::Table && !(storage.is_column() && end == End::Source);
            let Some(ends) = mapping[edge].ends.as_ref().filter(|_| has_pointer) else { continue };
            let (owner, target) = (metamodel.row_type(edge), metamodel.end_type(edge, end));
            let (held, adopted) = (&ends[end.index()], EndColumns::of(&metamodel, edge, end));
            let referenced = mapping.referenced(held, target);
            let (first, mut cleared, mut is_mandatory, mut is_exact) =
                (columns.len(), vec![], false, true);
            for (at, (column, referenced)) in held.columns.iter().zip(referenced).enumerate() {
                let facts = describe([(owner, &column.name), (target, &referenced.name)])?;
                if adopted.as_ref().is_none_or(|it| it.cleared.contains(&it.columns[at])) {
                    cleared.push(AttrId(columns.len() as u32));
                    is_mandatory |= facts.is_not_null;
                }
                is_exact &= facts.is_exact;
                columns.push((owner, column.name.clone()));
            }
            let in_key =
                |column: &Column| mapping[owner].key.iter().position(|it| it.name == column.name);
            let in_key = held.columns.iter().map(in_key).collect();
            let referenced =
                metamodel.reference(edge, end).map_or(vec![], |it| it.referenced.clone());
            let columns = (first as u32..columns.len() as u32).map(AttrId).collect();
            let pointer = Pointer { target, columns, referenced, in_key, cleared, is_mandatory };
            pointers.insert((edge, end), pointer);
            // Equal values may be written differently, and then only the node's row has its key.
            let ends = mapping.types[edge.index()].ends.iter_mut();
            ends.for_each(|ends| ends[end.index()].is_enforced &= is_exact);
        }
        let root = |ty| gt_ddl::hidden_root(&metamodel, ty);
        let hidden_roots = metamodel.type_ids().map(root).collect();
        let deletion_ranks = deletion_ranks(&metamodel);
        Ok(Self { metamodel, mapping, columns, pointers, deletion_ranks, hidden_roots })
    }

    /// The type whose table has the column, and the column's name.
    pub(crate) fn column(&self, id: AttrId) -> &(TypeId, String) {
        &self.columns[id.index()]
    }

    /// For the target of a column edge, and either end of an adopted edge table.
    pub(crate) fn pointer(&self, edge: TypeId, end: End) -> &Pointer {
        &self.pointers[&(edge, end)]
    }

    /// Lower for a type whose columns point at another's rows than for that other.
    pub(crate) fn deletion_rank(&self, ty: TypeId) -> usize {
        self.deletion_ranks[self.metamodel[ty].family.index()]
    }

    /// The table that keeps ids unique in a family with several roots.
    pub fn hidden_root(&self, ty: TypeId) -> Option<&str> {
        self.hidden_roots[ty.index()].as_deref()
    }

    /// The edge types that are columns of the type's own table.
    pub fn column_edges(&self, ty: TypeId) -> impl Iterator<Item = TypeId> {
        let from_here = self.metamodel.losses_at(ty).filter(|it| it.end == End::Source);
        from_here.map(|it| it.edge).filter(move |&it| self.metamodel.row_type(it) == ty)
    }

    /// Reads a row of `Compiler::elements`.
    #[inline]
    pub fn split_row<'a>(&self, ty: TypeId, mut row: &'a [Value]) -> Row<'a> {
        let mut take =
            |ty: TypeId| Key::new(row.split_off(..self.mapping[ty].key.len()).unwrap_or_default());
        let key = take(ty);
        let ends =
            self.metamodel[ty].edge.as_ref().map(|it| it.ends.each_ref().map(|end| take(end.ty)));
        Row { key, ends, values: row }
    }

    /// An error about a type's table.
    pub fn violation(&self, code: SqlState, ty: TypeId, message: String) -> Error {
        self.in_schema(violations::violation(&self.metamodel, ty, code, message))
    }

    /// Completes an error about one of the graph's own tables.
    pub fn in_schema(&self, mut error: Error) -> Error {
        if error.table.is_some() {
            error.schema.get_or_insert_with(|| self.mapping.schema.clone());
        }
        error
    }

    /// PostgreSQL skips such rows in silence, which would leave a rewrite half done.
    pub fn refused(&self, verb: &str, ty: TypeId) -> Error {
        let message =
            format!("could not {verb} a row of table \"{}\"", self.mapping[ty].table.name);
        let error = self.violation(SqlState::INSUFFICIENT_PRIVILEGE, ty, message);
        error.with_detail("A row security policy or a trigger skipped it.")
    }

    pub(crate) fn second_edge(&self, edge: TypeId) -> Error {
        self.in_schema(violations::second_edge(&self.metamodel, edge))
    }
}

/// By family: the order in which a depth-first search along incoming column edges finishes.
fn deletion_ranks(metamodel: &Metamodel) -> Vec<usize> {
    let mut ranks = vec![0; metamodel.types.len()];
    let mut is_seen = vec![false; metamodel.types.len()];
    let mut finished = 0;
    let mut stack: Vec<(usize, bool)> = (0..ranks.len()).map(|family| (family, false)).collect();
    while let Some((family, is_finished)) = stack.pop() {
        if is_finished {
            ranks[family] = finished;
            finished += 1;
        } else if !std::mem::replace(&mut is_seen[family], true)
            && metamodel.types[family].family.index() == family
        {
            stack.push((family, true));
            let incoming = metamodel
                .losses_at(TypeId(family as u32))
                .filter(|it| it.end == End::Target && metamodel[it.edge].storage.is_column());
            stack.extend(
                incoming.map(|it| (metamodel[metamodel.row_type(it.edge)].family.index(), false)),
            );
        }
    }
    ranks
}
