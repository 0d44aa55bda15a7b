//! One table of nodes or edges, or an adjacency matrix.
//!
//! ```text
//! Text ──records──► cells ──layout──► first row ──keys, header, survey──► columns ──table──► items
//!                     └─────────────────────────matrix────────────────────────────────────► items
//! ```

mod dates;
mod edge_list;
mod end_names;
mod file_name;
mod guess;
mod header;
mod heading;
mod keys;
mod layout;
mod matrix;
mod mentions;
mod numbers;
mod records;
mod rows;
mod scope;
mod survey;
mod table;
mod values;
mod write;

use gt_core::{Error, Result, SqlState, Type, TypeId};
use gt_lang::DeclaredTypes;

use crate::{Document, Options, Text, may_extend};
use header::Header;
use layout::Layout;
use table::Table;
pub use write::{Row, Writer};

/// What is known of a table before it is read.
#[derive(Clone, Copy)]
struct Context<'a> {
    metamodel: Option<&'a DeclaredTypes>,
    /// The type of all its rows.
    ty: Option<TypeId>,
    /// The type of the rows that name none.
    type_name: Option<&'a str>,
    options: &'a Options,
    /// The options are for other files too.
    is_one_of_several: bool,
}

impl<'a> Context<'a> {
    fn new(text: &Text, metamodel: Option<&'a DeclaredTypes>, options: &'a Options) -> Self {
        Self {
            metamodel,
            ty: None,
            type_name: None,
            options,
            is_one_of_several: text.name.is_some(),
        }
    }

    /// The type of all the rows, if the user has named one.
    fn given(self) -> Option<&'a Type> {
        Some(&self.metamodel?[self.ty?])
    }

    fn layout(self, text: &'a Text<'a>) -> Result<Layout<'a>> {
        let attributes = self.metamodel.iter().flat_map(|it| &it.attributes).map(|it| &it.name);
        let labels =
            self.metamodel.iter().flat_map(|it| &it.types).filter(|it| it.storage.is_column());
        let declared = attributes.chain(labels.map(|it| &it.name)).map(|it| it.spelled.as_str());
        let names = declared.chain(self.options.column_names()).map(scope::loosely).collect();
        let holds_edges = self.given().is_some_and(|it| it.edge.is_some());
        layout::find(text, self.options, &|cell| header::is_known(cell, &names), holds_edges)
    }

    fn open(self, text: &'a Text<'a>, is_reversed: bool) -> Result<Box<dyn Document + 'a>> {
        let layout = self.layout(text);
        if let Some(mut matrix) = matrix::open(text, layout.as_ref().ok(), self)? {
            matrix.is_reversed = is_reversed;
            return Ok(Box::new(matrix));
        }
        let mut table = Table::new(&layout?, self)?;
        // Ends that name their types are in the right order already.
        let ends = table
            .header
            .keys
            .ends
            .iter_mut()
            .filter(|_| is_reversed && !table.header.keys.are_ends_typed);
        ends.for_each(|it| it.reverse());
        Ok(Box::new(table))
    }
}

/// The header tells nodes from edges, and the file's name, if it has one, may tell their type.
/// Without a metamodel, the columns' types are told from the file, and a list of edges brings its nodes.
pub fn open<'a>(
    text: &'a Text<'a>,
    metamodel: Option<&'a DeclaredTypes>,
    options: &'a Options,
) -> Result<Box<dyn Document + 'a>> {
    let mut context = Context::new(text, metamodel, options);
    match (&text.name, metamodel.filter(|it| !may_extend(it))) {
        (None, _) => {}
        (Some(path), None) => context.type_name = file_name::new_type(path),
        (Some(path), Some(metamodel)) => {
            context.type_name = file_name::declared_type(
                path,
                metamodel,
                holds_edges(text, Some(metamodel), options),
            );
            context.ty = context.type_name.and_then(|it| metamodel.find_type(it).ok());
        }
    }
    context.open(text, false)
}

/// As far as the file's header or name tells. Tables of edges must be loaded after those of nodes.
pub fn holds_edges(text: &Text, metamodel: Option<&DeclaredTypes>, options: &Options) -> bool {
    let named =
        |is_edge| file_name::declared_type(text.name.as_ref()?, metamodel?, is_edge).map(str::len);
    let context = Context::new(text, None, options);
    let has_ends = || {
        let Ok(layout) = context.layout(text) else { return true };
        Header::new(&layout, context).map_or(true, |it| it.keys.ends.is_some())
            || !matches!(matrix::open(text, Some(&layout), context), Ok(None))
    };
    match [named(false), named(true)] {
        [Some(_), None] => false,
        [None, Some(_)] => true,
        [node, edge] => has_ends() || edge > node,
    }
}

/// Options for several files need not fit each of them, but must fit one.
pub fn require_named_columns(
    files: &[&Text],
    metamodel: &DeclaredTypes,
    options: &Options,
) -> Result<()> {
    let headings =
        files.iter().filter_map(|text| Context::new(text, None, options).layout(text).ok());
    let headings = Vec::from_iter(headings.flat_map(|it| it.first_row));
    let is_there = |name: &str| {
        headings.iter().any(|it| heading::Heading::parse(&it.text).name.eq_ignore_ascii_case(name))
            || scope::Scope::of_kind(metamodel, false).has(name)
    };
    match options.column_names().find(|it| !is_there(it)) {
        Some(name) => Err(Error::new(
            SqlState::INVALID_PARAMETER_VALUE,
            format!("the options name column \"{name}\", which no file has"),
        )),
        None => Ok(()),
    }
}

/// The rows of the type with this name. Under an `opposite` label, edges are read backwards.
pub fn open_named<'a>(
    text: &'a Text<'a>,
    metamodel: &'a DeclaredTypes,
    name: &str,
    options: &'a Options,
) -> Result<Box<dyn Document + 'a>> {
    let (ty, is_reversed) = find_type(metamodel, name)?;
    Context { ty: Some(ty), ..Context::new(text, Some(metamodel), options) }.open(text, is_reversed)
}

/// The type with this name, and whether that is its `opposite` label.
pub fn find_type(metamodel: &DeclaredTypes, name: &str) -> Result<(TypeId, bool)> {
    let not_found = match metamodel.find_type(name) {
        Ok(ty) => return Ok((ty, false)),
        Err(error) => error,
    };
    let mut opposites = metamodel.type_ids().filter(|&ty| {
        metamodel.surface(ty).opposite.as_ref().is_some_and(|it| gt_lang::names_match(it, name))
    });
    let (Some(ty), None) = (opposites.next(), opposites.next()) else { return Err(not_found) };
    Ok((ty, true))
}
