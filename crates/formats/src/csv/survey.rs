//! What only all of a column's values can tell: its decimal mark, its order of day and month, and
//! its type where nothing else gives one.

use gt_core::Result;

use super::guess::{self, Traits};
use super::header::{Attribute, Header};
use super::records::Records;
use super::values::{Class, Format, is_array_literal, stands_for_null};
use crate::{Options, date_order};

/// What a column's values say when they are read as one class.
#[derive(Default)]
struct Evidence {
    class: Class<'static>,
    /// Whether some value can be read only that way. Indexed by `is_european`.
    needs: [bool; 2],
    /// The first way that some value needed.
    first_need: Option<bool>,
    /// A value whose two readings differ, and its place.
    ambiguous: Option<(usize, String)>,
    has_values: bool,
    has_misfit: bool,
    /// Indexed as `needs` is.
    traits: [Traits; 2],
}

/// What one column's values say.
struct Column {
    evidence: Vec<Evidence>,
    /// The first word that would be NULL, unless the column is text.
    null_word: Option<String>,
    is_filled: bool,
}

fn survey(header: &Header, mut rows: Records, options: &Options) -> Result<Vec<Column>> {
    let column = |it| Column { evidence: candidates(it), null_word: None, is_filled: false };
    let (mut columns, mut cells): (Vec<_>, _) =
        (header.attributes.iter().map(column).collect(), Vec::new());
    while columns.iter().any(|it| !it.evidence.is_empty())
        && header.next_row(&mut rows, &mut cells)?
    {
        for (attribute, column) in header.attributes.iter().zip(&mut columns) {
            let cell = &cells[attribute.cell];
            let is_list = attribute.format.is_array && !is_array_literal(&cell.text);
            let values = cell.text.split(|c| is_list && c == ';').map(str::trim);
            for value in values.filter(|it| !it.is_empty()) {
                column.is_filled = true;
                if column.evidence.is_empty() {
                    break;
                } else if stands_for_null(value, options) {
                    column.null_word.get_or_insert_with(|| value.to_owned());
                } else {
                    column.evidence.iter_mut().for_each(|it| {
                        it.add(cell.at, value, attribute.is_untyped, options, rows.separator)
                    });
                    column.evidence.retain(|it| !(attribute.is_untyped && it.is_refuted()));
                }
            }
        }
    }
    for (attribute, column) in header.attributes.iter().zip(&mut columns) {
        column.evidence.retain(|it| {
            it.has_values
                && (!attribute.is_untyped || it.sql_type(it.first_need == Some(true)).is_some())
        });
    }
    Ok(columns)
}

pub fn settle(header: &mut Header, rows: Records, options: &Options) -> Result<()> {
    let columns = survey(header, rows, options)?;
    let needs_of_file = |is_number: bool| {
        let alike = columns
            .iter()
            .filter_map(|it| it.evidence.first())
            .filter(|it| it.is_number() == is_number);
        [0, 1].map(|way| alike.clone().any(|it| it.needs[way]))
    };
    let needs = [needs_of_file(false), needs_of_file(true)];
    for (attribute, column) in header.attributes.iter_mut().zip(&columns) {
        let Some(evidence) = column.evidence.first() else {
            attribute.declared =
                attribute.declared.or((attribute.is_untyped && column.is_filled).then_some("text"));
            continue;
        };
        let is_european =
            evidence.is_european(attribute, needs[usize::from(evidence.is_number())], rows)?;
        let name = &attribute.name;
        if attribute.is_untyped {
            let declared = evidence.sql_type(is_european).unwrap_or("text");
            (attribute.declared, attribute.format) = (Some(declared), Format::of_sql(declared));
            if let Some(word) =
                column.null_word.as_ref().filter(|_| options.nulls.is_none() && declared != "text")
            {
                header.remarks.push(format!(r#""{word}" in column "{name}" was read as NULL; the option "nulls" says which words are"#));
            }
        }
        attribute.format.is_european = is_european;
        let guessed = evidence
            .ambiguous
            .as_ref()
            .filter(|_| evidence.first_need.is_none())
            .and_then(|(_, value)| {
                let reading =
                    attribute.format.class.clean(value, is_european).filter(|it| it != value)?;
                Some((value.clone(), reading.into_owned()))
            });
        let respelled = evidence.traits[usize::from(is_european)].respelled.clone();
        if let Some((value, reading)) = guessed.or(respelled) {
            header.remarks.push(format!("\"{value}\" in column \"{name}\" was read as {reading}"));
        }
    }
    Ok(())
}

fn candidates(attribute: &Attribute) -> Vec<Evidence> {
    let classes: &[Class] = match attribute.format.class {
        _ if attribute.is_untyped => &guess::CLASSES,
        Class::Integer | Class::Decimal => &[Class::Decimal],
        Class::Date | Class::Timestamp => &[Class::Timestamp],
        _ => &[],
    };
    classes.iter().map(|&class| Evidence { class, ..Evidence::default() }).collect()
}

impl Evidence {
    fn is_number(&self) -> bool {
        self.class == Class::Decimal
    }

    fn is_refuted(&self) -> bool {
        self.has_misfit || self.needs == [true; 2]
    }

    fn add(&mut self, at: usize, value: &str, is_guess: bool, options: &Options, separator: char) {
        self.has_values = true;
        self.has_misfit |= is_guess && !guess::is_likely(self.class, value, separator == ';');
        let readings = [false, true].map(|way| self.class.read(value, way, options));
        match &readings {
            [None, None] => self.has_misfit = true,
            // Among integers, `1.234` says more than `1.000`.
            [Some(one), Some(other)] if one != other => {
                let says_more = |old: &str| old.ends_with("000") && !value.ends_with("000");
                if self.ambiguous.as_ref().is_none_or(|(_, old)| says_more(old)) {
                    self.ambiguous = Some((at, value.to_owned()));
                }
            }
            [Some(_), Some(_)] => {}
            [_, european] => {
                self.needs[usize::from(european.is_some())] = true;
                self.first_need.get_or_insert(european.is_some());
            }
        }
        for (traits, clean) in self.traits.iter_mut().zip(&readings).filter(|_| is_guess) {
            clean.iter().for_each(|clean| traits.add(self.class, value, clean));
        }
    }

    fn sql_type(&self, is_european: bool) -> Option<&'static str> {
        self.traits[usize::from(is_european)].sql_type(self.class)
    }

    /// By the column, or else by the file's other columns.
    fn is_european(
        &self,
        attribute: &Attribute,
        in_file: [bool; 2],
        rows: Records,
    ) -> Result<bool> {
        let (None, Some((at, value))) = (self.first_need, &self.ambiguous) else {
            return Ok(self.first_need.unwrap_or(false));
        };
        // Semicolons separate cells where the comma is the decimal mark.
        let has_semicolons = rows.separator == ';';
        let is_integer = attribute.format.class == Class::Integer;
        match (self.is_number(), has_semicolons, value.contains('.')) {
            _ if in_file[0] != in_file[1] => return Ok(in_file[1]),
            (true, false, true) => return Ok(false),
            (true, _, has_dot) if is_integer && !value.ends_with("000") => return Ok(has_dot),
            (true, false, false) if is_integer => return Ok(false),
            _ => {}
        }
        let [one, other] = [false, true].map(|way| {
            let is_date = attribute.format.class == Class::Date;
            let class = if is_date { Class::Date } else { self.class };
            class.clean(value, way).unwrap_or_default()
        });
        let name = &attribute.name;
        let message = format!("\"{value}\" in column \"{name}\" may be {one} or {other}");
        Err(rows.text.error(*at, message).with_hint(if self.is_number() {
            "Write numbers without thousands separators, and this one with a further decimal place if it has a fraction."
        } else {
            date_order::HINT
        }))
    }
}
