//! An adjacency matrix: each value but 0 is an edge from its row's node to its column's.

use gt_core::{Error, Result};
use rustc_hash::FxHashSet;

use super::edge_list::{SAMPLE_ROWS, is_number};
use super::layout::Layout;
use super::mentions::Mentions;
use super::records::{Cell, Records};
use super::values::{is_among, stands_for_null};
use super::{Context, layout, numbers};
use crate::infer::values::fits_double;
use crate::{Document, Field, Item, Kind, Nature, Raw, Text};

pub struct Matrix<'a> {
    /// Stands before the first row of values.
    rows: Records<'a>,
    labels: Vec<String>,
    /// Each row starts with its node's label. Otherwise the rows are in the order of the columns.
    has_row_labels: bool,
    has_header: bool,
    /// The SQL type of the values, unless all are 0 or 1.
    weights: Option<&'static str>,
    context: Context<'a>,
    pub is_reversed: bool,
}

/// `None` unless the text is a square of numbers. It is an error if it only nearly is one.
/// `table` is its layout as a table, if it has one.
pub fn open<'a>(
    text: &'a Text<'a>,
    table: Option<&Layout<'a>>,
    context: Context<'a>,
) -> Result<Option<Matrix<'a>>> {
    let options = context.options;
    let is_node_type = context.given().is_some_and(|it| it.edge.is_none());
    if is_node_type || options.ends.is_some() || options.id.is_some() {
        return Ok(None);
    }
    let below_title = table
        .iter()
        .filter(|it| it.has_title)
        .map(|it| Records { at: it.first_row[0].at, ..it.rows });
    let starts = layout::starts(text, options).into_iter().chain(below_title);
    match starts.filter_map(|it| Matrix::by_first_rows(it, context)).find_map(Matrix::if_square) {
        None => table.and_then(|it| flaw(it, context)).map_or(Ok(None), Err),
        matrix => Ok(matrix),
    }
}

/// What keeps a table from being a matrix, if most of its rows are named as its columns are.
fn flaw(table: &Layout, context: Context) -> Option<Error> {
    let (rows, columns) = (table.rows.sample(SAMPLE_ROWS), table.first_row.get(1..)?);
    let names = FxHashSet::from_iter(
        columns.iter().filter(|it| !it.text.is_empty()).map(|it| it.text.to_lowercase()),
    );
    let shared = FxHashSet::from_iter(
        rows.iter().map(|row| row[0].text.to_lowercase()).filter(|it| names.contains(it)),
    );
    let is_value = |cell: &Cell| is_number(cell) || stands_for_null(&cell.text, context.options);
    let values = || rows.iter().flat_map(|row| &row[1..]);
    let is_near = table.has_header
        && shared.len() > 1
        && 2 * shared.len() > names.len().min(SAMPLE_ROWS)
        && 2 * values().filter(|it| is_value(it)).count() > values().count();
    is_near.then_some(())?;
    let stranger = rows
        .iter()
        .map(|row| &row[0])
        .find(|it| columns.iter().all(|column| column.text != it.text));
    let (at, cause) = match (stranger, values().find(|it| !is_value(it))) {
        (Some(cell), _) => (cell.at, "no column has this row's name"),
        (_, Some(cell)) => (cell.at, "this value is no number"),
        _ => (table.first_row[0].at, "it does not have one row for each column"),
    };
    let error =
        table.rows.text.error(at, format!("the file looks like an adjacency matrix, but {cause}"));
    Some(
        error.with_hint(
            r#"If its rows are nodes, name their id column, as in options => '{"id": 1}'."#,
        ),
    )
}

/// Without the empty cells that follow the last column.
fn trimmed<'r, 'a>(cells: &'r [Cell<'a>], width: usize) -> &'r [Cell<'a>] {
    let filled = cells.iter().rposition(|it| !it.text.is_empty()).map_or(0, |it| it + 1);
    &cells[..filled.max(width).min(cells.len())]
}

impl<'a> Matrix<'a> {
    fn by_first_rows(start: Records<'a>, context: Context<'a>) -> Option<Self> {
        let (mut rows, mut first) = (start, Vec::new());
        rows.next(&mut first).ok()?;
        let mut second = rows.sample(1).pop()?;
        let beyond = first.len() - trimmed(&first, 0).len();
        first.truncate(first.len() - beyond);
        second.truncate(second.len().saturating_sub(beyond).max(1));
        let texts =
            |cells: &[Cell]| cells.iter().map(|it| it.text.trim().to_owned()).collect::<Vec<_>>();
        // R calls the columns V1, V2 and so on, and the rows 1, 2 and so on.
        if second[0].text == "1"
            && (1..).zip(&first[1..]).all(|(number, it)| it.text == format!("V{number}"))
        {
            (1..)
                .zip(&mut first[1..])
                .for_each(|(number, it): (usize, _)| it.text = number.to_string().into());
        }
        let is_all_numbers = first.iter().all(is_number) && second.len() == first.len();
        let has_header = context.options.header.unwrap_or(!is_all_numbers);
        // R leaves out the cell in the corner.
        let after_corner = first.get(usize::from(second.len() == first.len())..)?;
        let has_row_labels = has_header
            && after_corner.iter().any(|it| it.text == second[0].text)
            && (!is_number(&second[0]) || first[0].text.is_empty() || second.len() > first.len());
        let labels = match (has_header, has_row_labels) {
            (false, _) => (0..first.len()).map(|it| it.to_string()).collect(),
            (true, true) => texts(after_corner),
            (true, false) => texts(&first),
        };
        let rows = if has_header { rows } else { start };
        Some(Self {
            rows,
            labels,
            has_row_labels,
            has_header,
            weights: None,
            context,
            is_reversed: false,
        })
    }

    fn if_square(mut self) -> Option<Self> {
        let size = self.labels.len();
        let mut unused: FxHashSet<&str> =
            self.labels.iter().map(String::as_str).filter(|it| !it.is_empty()).collect();
        (size > 1 && unused.len() == size).then_some(())?;
        let (mut rows, mut cells, mut count) = (self.rows, Vec::new(), 0);
        let (mut is_binary, mut has_empty_diagonal, mut weights) = (true, true, "bigint");
        let mut ones_on_diagonal = 0;
        while rows.next(&mut cells).ok()? {
            let (label, values) = self.split(&cells, count)?;
            (values.len() == size && unused.remove(label)).then_some(())?;
            for (cell, column) in values.iter().zip(&self.labels) {
                let Some(weight) = self.weight(cell)? else { continue };
                is_binary &= weight.parse() == Ok(1.0);
                has_empty_diagonal &= column != label;
                ones_on_diagonal += usize::from(column == label && weight.parse() == Ok(1.0));
                weights = match weights {
                    "bigint" if weight.parse::<i32>().is_ok() => "bigint",
                    "bigint" | "double precision" if fits_double(&weight) => "double precision",
                    _ => "numeric",
                };
            }
            count += 1;
        }
        // Other tables of numbers are square by chance, such as a list of three weighted edges.
        let is_clear = self.has_row_labels
            || size > 2
                && (has_empty_diagonal
                    || is_binary
                    || self.has_header && ones_on_diagonal == size
                    || !self.has_header && size > 3);
        let is_named_table = !self.has_row_labels
            && self.labels.iter().any(|it| super::header::is_known(it, &FxHashSet::default()));
        self.weights = Some(weights).filter(|_| !is_binary);
        (count == size && is_clear && !is_named_table).then_some(self)
    }

    fn split<'r>(&'r self, cells: &'r [Cell<'a>], row: usize) -> Option<(&'r str, &'r [Cell<'a>])> {
        match self.has_row_labels {
            true => Some((cells[0].text.trim(), trimmed(&cells[1..], self.labels.len()))),
            false => Some((self.labels.get(row)?, trimmed(cells, self.labels.len()))),
        }
    }

    /// `None` for what is no number, and `Some(None)` where there is no edge.
    fn weight(&self, cell: &Cell) -> Option<Option<String>> {
        if cell.text == "0" || stands_for_null(&cell.text, self.context.options) {
            return Some(None);
        }
        if is_among(&cell.text, &["true", "false"]) {
            return Some(cell.text.eq_ignore_ascii_case("true").then(|| "1".to_owned()));
        }
        let points = if self.rows.separator == ';' && cell.text.contains(',') { ',' } else { '.' };
        let number = numbers::decimal(&cell.text, points)?;
        Some((number.parse() != Ok(0.0)).then(|| number.into_owned()))
    }

    /// Where a type has one attribute, the values are meant for that.
    fn weight_name(&self) -> &str {
        match self.context.metamodel.zip(self.context.ty) {
            Some((metamodel, ty))
                if let [only] = metamodel[ty].attributes[..]
                    && !metamodel.is_position(only) =>
            {
                &metamodel[only].name.spelled
            }
            _ => "weight",
        }
    }
}

impl Document for Matrix<'_> {
    fn text(&self) -> &Text<'_> {
        self.rows.text
    }

    fn remarks(&self) -> Vec<String> {
        let numbering = if self.has_header { "" } else { ", whose nodes are numbered from 0" };
        vec![format!("the file was read as an adjacency matrix{numbering}")]
    }

    fn is_partial(&self) -> bool {
        true
    }

    fn read(&self, visit: &mut dyn FnMut(&Item) -> Result<()>) -> Result<()> {
        let Context { metamodel, ty, type_name, .. } = self.context;
        let mut mentions = Mentions::new(self.context);
        self.labels.iter().try_for_each(|label| mentions.visit(0, None, label, visit))?;
        let is_undirected =
            metamodel.zip(ty).is_some_and(|(metamodel, ty)| metamodel.surface(ty).is_undirected);
        // An undirected edge stands on both sides of the diagonal.
        let mut unmirrored = FxHashSet::default();
        let (mut rows, mut cells, mut row) = (self.rows, Vec::new(), 0);
        while rows.next(&mut cells)? {
            let Some((source, values)) = self.split(&cells, row) else { break };
            row += 1;
            for (cell, target) in values.iter().zip(&self.labels) {
                let Some(weight) = self.weight(cell).flatten() else { continue };
                if is_undirected {
                    if unmirrored.remove(&(target.clone(), source.to_owned(), weight.clone())) {
                        continue;
                    }
                    unmirrored.insert((source.to_owned(), target.clone(), weight.clone()));
                }
                let mut ends = [source.into(), target.into()];
                ends.rotate_left(usize::from(self.is_reversed));
                let field = Field::new(self.weight_name(), Raw::Text(weight.into()));
                visit(&Item {
                    at: cell.at,
                    kind: Kind::Edge(ends, Nature::Directed),
                    ty,
                    type_names: type_name.into_iter().map(Into::into).collect(),
                    fields: Vec::from_iter(
                        self.weights.map(|it| Field { declared: Some(it), ..field }),
                    ),
                    ..Item::default()
                })?;
            }
        }
        Ok(())
    }
}
