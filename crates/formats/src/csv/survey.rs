//! What only all of a column's values can tell: its decimal mark, its order of day and month, and
//! its type where nothing else gives one.

use gt_core::Result;

use super::header::{Attribute, Header};
use super::numbers::is_digits;
use super::records::Records;
use super::values::{Class, Format, is_among, is_array_literal, is_null_marker};

/// In order of preference.
const GUESSES: [Class; 5] =
    [Class::Boolean, Class::Decimal, Class::Date, Class::Timestamp, Class::Time];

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
    has_fraction: [bool; 2],
    has_zone: bool,
    most_digits: usize,
}

pub fn settle(header: &mut Header, mut rows: Records) -> Result<()> {
    let mut columns: Vec<Vec<Evidence>> = header.attributes.iter().map(candidates).collect();
    if columns.iter().all(Vec::is_empty) {
        return Ok(());
    }
    let mut cells = Vec::new();
    while header.next_row(&mut rows, &mut cells)? {
        for (attribute, column) in header.attributes.iter().zip(&mut columns) {
            let cell = &cells[attribute.cell];
            let is_list = attribute.format.is_array && !is_array_literal(&cell.text);
            for value in cell.text.split(|c| is_list && c == ';').map(str::trim) {
                if !column.is_empty() && !is_null_marker(value) {
                    column.iter_mut().for_each(|it| it.add(cell.at, value, attribute.is_untyped));
                    column.retain(|it| !(attribute.is_untyped && it.is_refuted()));
                }
            }
        }
    }
    let found: Vec<Option<&Evidence>> =
        columns.iter().map(|column| column.iter().find(|it| it.has_values)).collect();
    let needs_of_file = |is_number: bool| {
        let alike = found.iter().flatten().filter(|it| it.is_number() == is_number);
        [0, 1].map(|way| alike.clone().any(|it| it.needs[way]))
    };
    let needs = [needs_of_file(false), needs_of_file(true)];
    for (attribute, evidence) in header.attributes.iter_mut().zip(&found) {
        let way =
            evidence.map(|it| it.is_european(attribute, needs[usize::from(it.is_number())], rows));
        let is_european = way.transpose()?.unwrap_or(false);
        if attribute.is_untyped {
            let declared = evidence.map_or("text", |it| it.sql_type(is_european));
            (attribute.declared, attribute.format) = (Some(declared), Format::of_sql(declared));
        }
        attribute.format.is_european = is_european;
    }
    Ok(())
}

fn candidates(attribute: &Attribute) -> Vec<Evidence> {
    let classes: &[Class] = match attribute.format.class {
        _ if attribute.is_untyped => &GUESSES,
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

    fn add(&mut self, at: usize, value: &str, is_guess: bool) {
        self.has_values = true;
        self.has_misfit |= is_guess && !self.is_likely(value);
        let readings = [false, true].map(|way| self.class.clean(value, way));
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
        for (way, clean) in readings.iter().enumerate().filter(|_| is_guess) {
            let Some(clean) = clean else { continue };
            self.has_fraction[way] |= !is_digits(clean.trim_start_matches('-'));
            self.has_zone |= clean.rsplit(' ').next().is_some_and(|it| it.contains(['+', '-']));
            self.most_digits =
                self.most_digits.max(clean.bytes().filter(u8::is_ascii_digit).count());
        }
    }

    /// Postal codes, telephone numbers and one-letter codes stay text.
    fn is_likely(&self, value: &str) -> bool {
        match self.class {
            Class::Boolean => is_among(value, &["true", "false", "yes", "no"]),
            Class::Decimal => {
                !matches!(value.as_bytes(), [b'0', b'0'..=b'9', ..] | [b'+', ..])
                    && value.matches(' ').count() < 2
            }
            _ => !is_digits(value),
        }
    }

    fn sql_type(&self, is_european: bool) -> &'static str {
        match self.class {
            Class::Boolean => "boolean",
            Class::Decimal
                if !self.has_fraction[usize::from(is_european)] && self.most_digits <= 18 =>
            {
                "bigint"
            }
            Class::Decimal if self.most_digits <= 17 => "double precision",
            Class::Decimal => "numeric",
            Class::Date => "date",
            Class::Timestamp if self.has_zone => "timestamptz",
            Class::Timestamp => "timestamp",
            _ if self.has_zone => "timetz",
            _ => "time",
        }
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
        let has_semicolons = rows.separator == b';';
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
            "Write dates with the year first, as in 2024-01-31."
        }))
    }
}
