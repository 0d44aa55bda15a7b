//! Dates such as `03/04/2024`, whose meaning depends on the order of day, month and year.

use std::borrow::Cow;
use std::ops::Range;

use crate::DateOrder;

pub const HINT: &str = r#"Give the order, as in options => '{"date_order": "dmy"}', or write the year first, as in 2024-01-31."#;

/// As in PostgreSQL, a year of two digits lies between 1970 and 2069.
const FIRST_SHORT_YEAR: u32 = 70;

/// Three numbers, of which the first is not a year of four digits.
pub struct NumericDate {
    pub place: Range<usize>,
    numbers: [u32; 3],
    pub has_long_year: bool,
    has_dots: bool,
}

/// `None` unless there is such a day.
pub fn iso_date(year: u32, month: u32, day: u32) -> Option<String> {
    let is_leap = year.is_multiple_of(4) && (!year.is_multiple_of(100) || year.is_multiple_of(400));
    let days = match month {
        2 => 28 + u32::from(is_leap),
        4 | 6 | 9 | 11 => 30,
        1..=12 => 31,
        _ => return None,
    };
    (year > 0 && (1..=days).contains(&day)).then(|| format!("{year:04}-{month:02}-{day:02}"))
}

impl NumericDate {
    /// There may be several, as in an array or a range.
    pub fn all_in(text: &str) -> impl Iterator<Item = Self> {
        let bytes = text.as_bytes();
        let starts_word = move |&at: &usize| {
            bytes[at].is_ascii_digit()
                && (at == 0 || !matches!(bytes[at - 1], b'0'..=b'9' | b'/' | b'.' | b'-' | b':'))
        };
        (0..bytes.len()).filter(starts_word).filter_map(|at| Self::starting_at(text, at))
    }

    fn starting_at(text: &str, start: usize) -> Option<Self> {
        let digits = |at: usize| {
            let rest = text.get(at..)?;
            Some(&rest[..rest.bytes().take_while(u8::is_ascii_digit).count()])
        };
        let first = digits(start).filter(|it| it.len() <= 2)?;
        let mark = *text.as_bytes().get(start + first.len()).filter(|it| b"/.- ".contains(it))?;
        let second = digits(start + first.len() + 1).filter(|it| it.len() <= 2)?;
        let last_start = start + first.len() + second.len() + 2;
        let last = digits(last_start).filter(|it| matches!(it.len(), 1 | 2 | 4))?;
        let place = start..last_start + last.len();
        let is_whole =
            text.as_bytes()[last_start - 1] == mark && !text[place.end..].starts_with(':');
        let numbers = [first.parse().ok()?, second.parse().ok()?, last.parse().ok()?];
        is_whole.then_some(Self {
            place,
            numbers,
            has_long_year: last.len() == 4,
            has_dots: mark == b'.',
        })
    }

    /// With the year first, if it is a date in this order.
    pub fn read(&self, order: DateOrder) -> Option<String> {
        let [year, month, day] = match (order, self.numbers) {
            (DateOrder::DayFirst, [day, month, year])
            | (DateOrder::MonthFirst, [month, day, year]) => [year, month, day],
            (DateOrder::YearFirst, numbers) => Some(numbers).filter(|_| !self.has_long_year)?,
        };
        let century = match year {
            _ if self.has_long_year => 0,
            ..FIRST_SHORT_YEAR => 2000,
            _ => 1900,
        };
        iso_date(century + year, month, day)
    }

    /// The orders in which it is a date.
    pub fn orders(&self) -> Vec<DateOrder> {
        let mut orders = vec![DateOrder::DayFirst, DateOrder::MonthFirst, DateOrder::YearFirst];
        orders.retain(|&it| self.read(it).is_some());
        // No country puts the month first between dots.
        if self.has_dots && orders.contains(&DateOrder::DayFirst) {
            orders.retain(|&it| it != DateOrder::MonthFirst);
        }
        orders
    }
}

/// The text with each such date replaced.
pub fn rewrite<E>(
    text: &str,
    mut read: impl FnMut(&NumericDate) -> Result<String, E>,
) -> Result<Cow<'_, str>, E> {
    let (mut rewritten, mut done) = (String::new(), 0);
    for date in NumericDate::all_in(text) {
        if date.place.start >= done {
            rewritten.extend([&text[done..date.place.start], &read(&date)?]);
            done = date.place.end;
        }
    }
    Ok(if done == 0 { text.into() } else { (rewritten + &text[done..]).into() })
}
