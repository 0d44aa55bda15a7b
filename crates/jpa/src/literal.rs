//! The one place where users' text becomes Java or JPQL text.

use gt_core::Expr;
use gt_core::quote::identifier;

use crate::kind::Kind;

/// Printable ASCII, so it is safe in a line comment too. Java reads `\u` escapes before anything
/// else, so they never stand for a quote or a line break.
pub fn java_string(text: &str) -> String {
    let escape = |unit: u16| match u8::try_from(unit) {
        Ok(byte @ (b'"' | b'\\')) => format!("\\{}", char::from(byte)),
        Ok(byte @ b' '..=b'~') => char::from(byte).to_string(),
        Ok(byte @ ..=0x7f) => format!("\\{byte:03o}"),
        _ => format!("\\u{unit:04x}"),
    };
    format!("\"{}\"", text.encode_utf16().map(escape).collect::<String>())
}

/// The parts of a table's or column's name, as Java strings. Providers split a name at dots, take `?`
/// and `#` for parameters and ignore case, even between quotes, so such characters go by their code
/// points. They also quote all parts if one is quoted, so all are spelled alike.
pub fn sql_name<const N: usize>(parts: [&str; N]) -> [String; N] {
    let is_safe = |c: char| c == '_' || c.is_alphanumeric() && !c.is_uppercase();
    if parts.iter().all(|part| part.chars().all(is_safe)) {
        return parts.map(|part| java_string(&identifier(part)));
    }
    let spell = |c| match u32::from(c) {
        _ if is_safe(c) => c.to_string(),
        code @ ..=0xffff => format!("\\{code:04x}"),
        code => format!("\\+{code:06x}"),
    };
    parts.map(|part| java_string(&format!("U&\"{}\"", part.chars().map(spell).collect::<String>())))
}

pub fn column_name(name: &str) -> String {
    let [name] = sql_name([name]);
    name
}

pub fn jpql_string(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}

pub fn is_iso_date(text: &str) -> bool {
    let fits = |(c, shape): (u8, u8)| if shape == b'-' { c == shape } else { c.is_ascii_digit() };
    text.len() == 10 && text.bytes().zip(*b"0000-00-00").all(fits)
}

/// A default as a Java expression, if it is a constant.
pub fn java_constant(default: &Expr, kind: Kind) -> Option<String> {
    let parsed = |text: &str| format!("{}.valueOf({})", kind.java_type(), java_string(text));
    Some(match (default, kind) {
        (Expr::Bool(value), Kind::Boolean) => value.to_string(),
        (Expr::String(text), Kind::Text) => java_string(text),
        (Expr::String(text), Kind::Date) if is_iso_date(text) => parsed(text),
        (Expr::Number(digits), Kind::Integer) => digits.parse::<i32>().ok()?.to_string(),
        (Expr::Number(digits), Kind::Short) => digits.parse::<i16>().ok()?.to_string(),
        (Expr::Number(digits), Kind::Long) => format!("{}L", digits.parse::<i64>().ok()?),
        (Expr::Number(digits), _) if kind.is_number() && Kind::Double.holds(digits) => match kind {
            Kind::Decimal => format!("new java.math.BigDecimal({})", java_string(digits)),
            _ => parsed(digits),
        },
        _ => return None,
    })
}
