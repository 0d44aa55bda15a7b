//! Numbers as spreadsheets write them.

use std::borrow::Cow;

pub fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|it| it.is_ascii_digit())
}

/// With a decimal point and no grouping, if it is a number whose decimal mark is `point`.
pub fn decimal(text: &str, point: char) -> Option<Cow<'_, str>> {
    if is_digits(text) {
        return Some(text.into());
    }
    let (sign, unsigned) = match text.strip_prefix(['-', '−']) {
        Some(rest) => ("-", rest),
        None => ("", text.strip_prefix('+').unwrap_or(text)),
    };
    let is = |word: &str| unsigned.eq_ignore_ascii_case(word);
    if is("nan") {
        return Some("NaN".into());
    }
    if is("inf") || is("infinity") {
        return Some(format!("{sign}Infinity").into());
    }
    let (mantissa, exponent) =
        unsigned.split_at(unsigned.find(['e', 'E']).unwrap_or(unsigned.len()));
    if !exponent.is_empty() {
        exponent[1..].parse::<i16>().ok()?;
    }
    let (whole, fraction) = mantissa.split_once(point).unwrap_or((mantissa, ""));
    let whole = if whole.is_empty() && is_digits(fraction) { "0".into() } else { ungroup(whole)? };
    match fraction {
        "" => Some(format!("{sign}{whole}{exponent}").into()),
        _ => is_digits(fraction).then(|| format!("{sign}{whole}.{fraction}{exponent}").into()),
    }
}

pub fn ungroup(whole: &str) -> Option<Cow<'_, str>> {
    let Some(mark) = whole.chars().find(|c| !c.is_ascii_digit()) else {
        return is_digits(whole).then_some(whole.into());
    };
    let groups: Vec<&str> = whole.split(mark).collect();
    let [first, middle @ .., last] = &groups[..] else { return None };
    // India groups by two above the thousands.
    let is_grouped = (mark.is_whitespace() || ".,'’".contains(mark))
        && groups.iter().all(|it| is_digits(it))
        && (first.len() <= 3 && !first.starts_with('0') && last.len() == 3)
        && middle.iter().all(|it| it.len() == 3 || (it.len() == 2 && mark == ','));
    is_grouped.then(|| groups.concat().into())
}

/// The digits of a `decimal` that is whole, such as `7.0` or `1.5E+03`.
pub fn integer(decimal: Cow<'_, str>) -> Option<Cow<'_, str>> {
    let unsigned = decimal.trim_start_matches('-');
    if is_digits(unsigned) {
        return Some(decimal);
    }
    let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let places = exponent.parse().ok().filter(|&it: &usize| it < 19)?;
    let (fraction, sign) =
        (fraction.trim_end_matches('0'), &decimal[..decimal.len() - unsigned.len()]);
    (is_digits(whole) && fraction.len() <= places)
        .then(|| format!("{sign}{whole}{fraction:0<places$}").into())
}
