//! The values of attributes. Henshin takes one for a parameter's name, else for a literal of the
//! attribute's type, and only then for JavaScript.

use gt_core::{AttrId, ScalarType};
use gt_lang::print::outline::Phrase;

use super::syntax::{Read, Tree, parse};
use super::{Sort, Translator, Value, failure};
use crate::model::{Carried, Script};

impl Translator<'_> {
    /// The script's value, converted to the type of the attribute.
    pub fn attribute(self, attribute: AttrId, script: &Script) -> Carried<Value> {
        self.of_type(&self.metamodel[attribute].ty, &script.text).map_err(|it| failure(script, it))
    }

    fn of_type(self, ty: &ScalarType, text: &str) -> Read<Value> {
        if let Some(value) = self.bindings.value(text) {
            return convert(value?, ty);
        } else if text.eq_ignore_ascii_case("null") {
            let empty = Value::new(Phrase::array(&[]), Sort::Other);
            return Ok(if ty.is_array() { empty } else { Value::new(Phrase::null(), Sort::Null) });
        } else if let Some(value) = self.literal(ty, text) {
            return convert(value?, ty);
        }
        self.of_tree(ty, &parse(text)?)
    }

    fn literal(self, ty: &ScalarType, text: &str) -> Option<Read<Value>> {
        match Sort::of(ty) {
            Sort::Enum(id) => self.lookup.enum_value(id, text).map(Value::string),
            // A backslash is no escape here.
            Sort::Text => ['"', '\''].into_iter().find_map(|quote| {
                let inside = text.strip_prefix(quote)?.strip_suffix(quote)?;
                (!inside.contains(quote)).then(|| Value::string(inside))
            }),
            Sort::Boolean => {
                let value = text.to_ascii_lowercase().parse().ok()?;
                Some(Ok(Value::condition(Phrase::boolean(value), false)))
            }
            Sort::Integer => text.parse().ok().map(Value::integer).map(Ok),
            Sort::Double | Sort::Decimal => {
                let digits = text.strip_suffix(['f', 'F', 'd', 'D']).unwrap_or(text);
                digits.parse().ok().map(Value::number)
            }
            Sort::Null | Sort::Element | Sort::Other => None,
        }
    }

    fn of_tree(self, ty: &ScalarType, tree: &Tree) -> Read<Value> {
        match (tree, Sort::of(ty), item_type(ty)) {
            (Tree::Array(items), _, Some(item)) => {
                let phrase = |it: &Tree| match (it, Sort::of(&item)) {
                    (Tree::Name(name), Sort::Enum(_)) => self.of_type(&item, name),
                    _ => self.of_tree(&item, it),
                };
                let items = items.iter().map(|it| Ok(phrase(it)?.phrase));
                Ok(Value::new(Phrase::array(&items.collect::<Read<Vec<_>>>()?), Sort::Other))
            }
            (Tree::String(text), Sort::Enum(id), _) => match self.lookup.enum_value(id, text) {
                Some(value) => Value::string(value),
                None => Err(format!("enum \"{}\" has no such literal", self.metamodel[id].name)),
            },
            (Tree::String(text), Sort::Boolean | Sort::Integer | Sort::Double, _) => {
                self.literal(ty, text).unwrap_or(Err("the string is not of the right type".into()))
            }
            (Tree::Binary("/", _), Sort::Integer, _) => {
                Ok(Value::new(self.truncated(tree)?, Sort::Integer))
            }
            (_, sort, _) => match self.value(tree)? {
                // NULL stands for false only inside a condition.
                value if (value.sort, sort) == (Sort::Boolean, Sort::Boolean) => {
                    Ok(Value::condition(value.or(Phrase::boolean(false)), false))
                }
                value => convert(value, ty),
            },
        }
    }
}

fn item_type(ty: &ScalarType) -> Option<ScalarType> {
    match ty {
        ScalarType::Enum { id, is_array: true } => {
            Some(ScalarType::Enum { id: *id, is_array: false })
        }
        ScalarType::Sql(name) => Some(ScalarType::Sql(name.strip_suffix("[]")?.to_owned())),
        _ => None,
    }
}

fn convert(value: Value, ty: &ScalarType) -> Read<Value> {
    let sort = Sort::of(ty);
    let phrase = match (value.sort, sort) {
        (Sort::Null, _) => return Ok(value),
        // Otherwise 0.1 would not equal the 0.1 that is stored.
        (own, _) if own.is_number() && ty.canonical() == "real" => value.phrase.cast("real"),
        (own, _) if own == sort => value.phrase,
        (Sort::Text, Sort::Enum(_)) | (Sort::Enum(_), Sort::Text) => value.phrase,
        (Sort::Text, Sort::Integer) => value.phrase.cast("bigint"),
        (Sort::Text, Sort::Double) => value.phrase.cast("float8"),
        (Sort::Integer | Sort::Boolean, Sort::Text) => value.phrase.cast("text"),
        (own, Sort::Integer) if own.is_number() => value.as_integer()?,
        (own, _) if own.is_number() && sort.is_number() => value.phrase,
        (own, _) => match item_type(ty).filter(|_| !value.may_be_null) {
            Some(item) => Phrase::array(&[convert(value.clone(), &item)?.phrase]),
            None => {
                return Err(format!("gt cannot turn {} into {}", own.describe(), sort.describe()));
            }
        },
    };
    Ok(Value::new(phrase, sort).null_if(value.may_be_null))
}
