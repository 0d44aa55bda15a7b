//! The `%20` escapes of URIs.

/// A `%` that starts no escape stands for itself.
pub fn decode(text: &str) -> Vec<u8> {
    let mut parts = text.split('%');
    let mut bytes = parts.next().unwrap_or_default().as_bytes().to_vec();
    for part in parts {
        let code = part.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok());
        bytes.push(code.unwrap_or(b'%'));
        bytes.extend(code.map_or(part, |_| &part[2..]).bytes());
    }
    bytes
}
