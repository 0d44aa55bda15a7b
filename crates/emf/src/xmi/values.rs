//! Attributes' values, between XMI's spelling and PostgreSQL's.

use std::borrow::Cow;

use gt_core::ScalarType;
use serde_json::Value as Json;

use super::walk::Texts;
use crate::ecore::datatypes::{date_for_java, date_for_sql};
use crate::ecore::view::{Feature, Role, View};
use gt_formats::Raw;

enum Spelling<'a> {
    Plain,
    /// White space around it means nothing.
    Token,
    Date,
    Hex,
    Json,
    /// The values, and their literals.
    Enum(&'a [String], &'a [String]),
}

fn spelling<'a>(view: &'a View, feature: &Feature) -> Spelling<'a> {
    let Role::Attribute(id, type_name) = feature.role else { return Spelling::Plain };
    match (&view.metamodel[id].ty, type_name) {
        (ScalarType::Enum { id, .. }, _) => {
            Spelling::Enum(&view.metamodel[*id].values, &view.enums[id.index()].literals)
        }
        (ScalarType::Sql(sql), _) if matches!(sql.trim_end_matches("[]"), "json" | "jsonb") => {
            Spelling::Json
        }
        // XML Schema spells a time as PostgreSQL does.
        (_, "EDate") if feature.note.get("eType").is_some_and(|it| it.starts_with("xml:")) => {
            Spelling::Token
        }
        (_, "EDate") => Spelling::Date,
        (_, "EByteArray") => Spelling::Hex,
        (_, "EString") => Spelling::Plain,
        _ => Spelling::Token,
    }
}

fn translate<'a>(text: &str, from: &[String], to: &'a [String]) -> Option<&'a String> {
    to.get(from.iter().position(|it| it == text)?)
}

pub fn raw<'a>(view: &View, feature: &Feature, texts: Texts<'a>) -> Raw<'a> {
    let spelling = spelling(view, feature);
    let mut values = texts.into_iter().map(|text| {
        let Some(text) = text else { return Raw::Null };
        Raw::Text(match spelling {
            Spelling::Enum(values, literals) => {
                translate(&text, literals, values).map_or(text, |it| it.clone().into())
            }
            Spelling::Hex => format!("\\x{}", text.trim()).into(),
            Spelling::Date if text.starts_with("0000-") => {
                date_for_sql(text.trim()).into_owned().into()
            }
            Spelling::Token | Spelling::Date if text.trim() != text => {
                text.trim().to_owned().into()
            }
            _ => text,
        })
    });
    if feature.is_many { Raw::List(values.collect()) } else { values.next().unwrap_or(Raw::Null) }
}

/// What is written for the value, and whether reading that gives the value back. Nothing is
/// written for NULL.
pub fn texts<'a>(view: &View, feature: &Feature, value: &'a Json) -> (Vec<Cow<'a, str>>, bool) {
    let spelling = spelling(view, feature);
    let items = match value {
        Json::Null => return (Vec::new(), true),
        Json::Array(items) if feature.is_many => items,
        _ => std::slice::from_ref(value),
    };
    let mut is_exact = true;
    let texts = items.iter().filter_map(|item| {
        let text = match (item, &spelling) {
            (Json::Null, _) => None,
            (_, Spelling::Json) => Some(item.to_string().into()),
            (Json::Array(_) | Json::Object(_), _) => None,
            (Json::String(text), Spelling::Enum(values, literals)) => {
                let literal = translate(text, values, literals).unwrap_or(text);
                is_exact &= translate(literal, literals, values) == Some(text);
                Some(literal.clone().into())
            }
            (Json::String(text), Spelling::Hex) => Some(text.trim_start_matches("\\x").into()),
            (Json::String(text), Spelling::Date) => {
                date(&date_for_java(text)).map(|(text, is_whole)| {
                    is_exact &= is_whole;
                    text.into()
                })
            }
            (Json::String(text), _) => Some(text.into()),
            _ => Some(item.to_string().into()),
        };
        is_exact &= text.is_some();
        text
    });
    (texts.collect(), is_exact)
}

/// `2026-03-01T12:00:00+01:00` as EMF needs it, `2026-03-01T12:00:00.000+0100`, and whether
/// milliseconds were enough.
fn date(text: &str) -> Option<(String, bool)> {
    let (seconds, rest) = text.split_at_checked(19)?;
    let (fraction, zone) = rest.split_at(rest.find(['+', '-'])?);
    let fraction = fraction.trim_start_matches('.');
    (zone.len() == 6 && seconds.find('T') == Some(10)).then(|| {
        (format!("{seconds}.{fraction:0<3.3}{}", zone.replace(':', "")), fraction.len() <= 3)
    })
}
