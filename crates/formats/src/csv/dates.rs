//! Dates and times in their common spellings, rewritten as ISO 8601.

use super::numbers::is_digits;
use crate::date_order::iso_date;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const DAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// A time may follow only if it is midnight.
pub fn date(text: &str, is_day_first: bool) -> Option<String> {
    let stamp = timestamp(text, is_day_first)?;
    match stamp.split_once(" 00:00:00") {
        Some((date, "" | "+00:00")) => Some(date.to_owned()),
        Some((date, " BC")) => Some(format!("{date} BC")),
        _ => (!stamp.contains(':')).then_some(stamp),
    }
}

pub fn timestamp(text: &str, is_day_first: bool) -> Option<String> {
    if matches!(text, "infinity" | "-infinity") {
        return Some(text.to_owned());
    }
    let (text, era) = text.strip_suffix(" BC").map_or((text, ""), |rest| (rest, " BC"));
    let (day, clock) = match text.find(':') {
        Some(colon) => {
            let day = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
            (day.strip_suffix('T').unwrap_or(day), time(&text[day.len()..])?)
        }
        None => (text, "00:00:00".to_owned()),
    };
    Some(format!("{} {clock}{era}", calendar_day(day, is_day_first)?))
}

fn calendar_day(text: &str, is_day_first: bool) -> Option<String> {
    let text = text.to_ascii_lowercase();
    let named = |names: &[&str], word: &str| {
        names.iter().position(|name| word.len() >= 3 && name.starts_with(word))
    };
    let words = text.split(|c: char| c.is_whitespace() || "-/.,".contains(c));
    let parts: Vec<&str> =
        words.filter(|it| !it.is_empty() && named(&DAYS, it).is_none()).take(4).collect();
    let [year, month, day] = match parts[..] {
        [all] if all.len() == 8 && is_digits(all) => [&all[..4], &all[4..6], &all[6..]],
        [year, month, day] if year.len() == 4 && is_digits(year) => [year, month, day],
        [month, day, year] if named(&MONTHS, month).is_some() => [year, month, day],
        // No country puts the month first between dots.
        [day, month, year] if is_day_first || !is_digits(month) || text.contains('.') => {
            [year, month, day]
        }
        [month, day, year] => [year, month, day],
        _ => return None,
    };
    let day = ["st", "nd", "rd", "th"].iter().find_map(|it| day.strip_suffix(it)).unwrap_or(day);
    let month = named(&MONTHS, month).map(|it| it as u32 + 1).or_else(|| two_digits(month))?;
    let (year, day) = (year.parse::<u32>().ok().filter(|_| year.len() == 4)?, two_digits(day)?);
    iso_date(year, month, day)
}

pub fn time(text: &str) -> Option<String> {
    let length = text.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c));
    let (clock, rest) = text.split_at(length.unwrap_or(text.len()));
    let (clock, fraction) = clock.split_once(['.', ',']).unwrap_or((clock, "0"));
    let parts: Vec<u32> = clock.split(':').map(two_digits).collect::<Option<_>>()?;
    let (mut hour, minute, second) = match parts[..] {
        [hour, minute] if fraction == "0" => (hour, minute, 0),
        [hour, minute, second] => (hour, minute, second),
        _ => return None,
    };
    let rest = rest.to_ascii_lowercase();
    let mut rest = rest.trim();
    for (word, hours) in [("am", 0), ("a.m.", 0), ("pm", 12), ("p.m.", 12)] {
        if let Some(after) = rest.strip_prefix(word).filter(|_| hour <= 12) {
            (hour, rest) = (hour % 12 + hours, after.trim());
        }
    }
    if !is_digits(fraction) || minute > 59 || second > 60 || (hour, minute, second) > (24, 0, 0) {
        return None;
    }
    let fraction = fraction.trim_end_matches('0');
    let point = if fraction.is_empty() { "" } else { "." };
    Some(format!("{hour:02}:{minute:02}:{second:02}{point}{fraction}{}", zone(rest)?))
}

fn zone(text: &str) -> Option<String> {
    // Java and Neo4j add the zone's name to the offset.
    let offset = text.split_once('[').filter(|it| !it.0.is_empty()).map_or(text, |it| it.0);
    match offset {
        "" => return Some(String::new()),
        "z" | "utc" | "gmt" => return Some("+00:00".to_owned()),
        _ => {}
    }
    let offset = offset.trim_start_matches("utc").trim_start_matches("gmt");
    let digits = offset.strip_prefix(['+', '-'])?;
    let parts =
        digits.split_once(':').or_else(|| digits.split_at_checked(2).filter(|it| !it.1.is_empty()));
    let (hours, minutes) = parts.unwrap_or((digits, "0"));
    Some(format!("{}{:02}:{:02}", &offset[..1], two_digits(hours)?, two_digits(minutes)?))
}

fn two_digits(text: &str) -> Option<u32> {
    text.parse().ok().filter(|_| text.len() <= 2 && is_digits(text))
}
