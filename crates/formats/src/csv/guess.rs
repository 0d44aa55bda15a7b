//! The type of a column that has none. It must keep all that the file says, or else the column is text.

use rustc_hash::FxHashMap;

use super::numbers::is_digits;
use super::values::{Class, is_among};
use crate::infer::values::{fits_double, is_padded};

/// In order of preference.
pub const CLASSES: [Class; 5] =
    [Class::Boolean, Class::Decimal, Class::Date, Class::Timestamp, Class::Time];

/// Any number with so many digits is a `bigint`.
const BIGINT_DIGITS: usize = 18;
/// PostgreSQL keeps microseconds.
const SECOND_DIGITS: usize = 6;
/// A column of versions has few different values.
const MOST_VERSIONS: usize = 4096;

/// Postal codes, telephone numbers, network addresses, versions and one-letter codes stay text.
pub fn is_likely(class: Class, value: &str, has_semicolons: bool) -> bool {
    match class {
        Class::Boolean => is_among(value, &["true", "false", "yes", "no"]),
        Class::Decimal => {
            !matches!(
                value.trim_start_matches('-').as_bytes(),
                [b'0', b'0'..=b'9', ..] | [b'+', ..]
            ) && value.matches(' ').count() < 2
                && (value.matches('.').count() < 2 + usize::from(has_semicolons)
                    || value.contains(','))
        }
        _ => !is_digits(value),
    }
}

/// What a column's values have shown, when they are read in one way as one class.
#[derive(Default)]
pub struct Traits {
    /// Some value can hardly be a code or a name, as `NO`, `Inf` and `12E3` can.
    has_clear_value: bool,
    /// The first number with a decimal comma or with groups, and how it was read.
    pub respelled: Option<(String, String)>,
    has_bare_exponent: bool,
    has_fraction: bool,
    has_long_integer: bool,
    /// Some number has digits that a double would lose, or would not print.
    needs_numeric: bool,
    /// By a number without its last zeros, how long it was with them.
    versions: FxHashMap<Box<str>, usize>,
    /// Two values are one number, as `1.1` and `1.10` are.
    has_twins: bool,
    has_no_version: bool,
    has_zone: bool,
    has_no_zone: bool,
    has_nanoseconds: bool,
}

impl Traits {
    pub fn add(&mut self, class: Class, written: &str, clean: &str) {
        match class {
            Class::Boolean => self.has_clear_value |= !written.eq_ignore_ascii_case("no"),
            Class::Decimal => {
                let marks = |text: &str| {
                    text.replace(|it: char| it.is_ascii_alphanumeric() || it == '-', "")
                };
                if self.respelled.is_none() && written != clean && marks(written) != marks(clean) {
                    self.respelled = Some((written.to_owned(), clean.to_owned()));
                }
                self.add_number(clean);
            }
            _ => {
                self.has_clear_value = true;
                let clock = clean.trim_end_matches(" BC").rsplit(' ').next().unwrap_or_default();
                let has_zone = if class == Class::Date {
                    written.contains(':') && !written.ends_with(['0', 'M', 'm'])
                        || written.contains('+')
                } else {
                    clock.contains(['+', '-'])
                };
                self.has_zone |= has_zone;
                self.has_no_zone |= !has_zone && written.contains(':');
                let fraction = clock.split_once('.').map_or("", |it| it.1);
                self.has_nanoseconds |=
                    fraction.bytes().take_while(u8::is_ascii_digit).count() > SECOND_DIGITS;
            }
        }
    }

    fn add_number(&mut self, number: &str) {
        let unsigned = number.trim_start_matches('-');
        if is_digits(unsigned) {
            self.has_clear_value = true;
            self.has_long_integer |= unsigned.len() > BIGINT_DIGITS;
            self.needs_numeric |= !fits_double(number);
            return;
        }
        if unsigned.starts_with(|it: char| it.is_ascii_digit()) {
            let is_bare = !unsigned.contains(['.', '+', '-']);
            self.has_bare_exponent |= is_bare;
            self.has_fraction |= !is_bare;
            self.has_clear_value |= !is_bare;
            self.needs_numeric |= !fits_double(number);
        } else {
            self.has_fraction = true;
        }
        let Some((_, fraction)) = number.split_once('.').filter(|it| is_digits(it.1)) else {
            return;
        };
        self.needs_numeric |= is_padded(number);
        self.has_no_version |=
            unsigned != number || (fraction.len() > 1 && fraction.starts_with('0'));
        if !self.has_no_version && self.versions.len() < MOST_VERSIONS {
            let length =
                *self.versions.entry(number.trim_end_matches('0').into()).or_insert(number.len());
            self.has_twins |= length != number.len();
        }
    }

    /// `None` if the class would lose something, or is too little likely.
    pub fn sql_type(&self, class: Class) -> Option<&'static str> {
        Some(match class {
            _ if !self.has_clear_value
                || self.has_nanoseconds
                || (self.has_zone && self.has_no_zone) =>
            {
                return None;
            }
            Class::Boolean => "boolean",
            Class::Decimal if self.has_twins && !self.has_no_version => return None,
            Class::Decimal if self.has_bare_exponent && !self.has_fraction => return None,
            Class::Decimal if !self.has_fraction && !self.has_long_integer => "bigint",
            Class::Decimal if self.needs_numeric || !self.has_fraction => "numeric",
            Class::Decimal => "double precision",
            Class::Date if self.has_zone => return None,
            Class::Date => "date",
            Class::Timestamp if self.has_zone => "timestamptz",
            Class::Timestamp => "timestamp",
            _ if self.has_zone => "timetz",
            _ => "time",
        })
    }
}
