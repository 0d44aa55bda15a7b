//! Values as bytes, for a file that lasts no longer than one call.

use crate::Value;

impl Value {
    pub fn encode(&self, bytes: &mut Vec<u8>) {
        let (tag, word, payload) = self.representation();
        let word = word + payload.len() as u64;
        let length = 8 - word.leading_zeros() as usize / 8;
        bytes.push(tag << 4 | length as u8);
        bytes.extend_from_slice(&word.to_le_bytes()[..length]);
        bytes.extend_from_slice(payload);
    }

    /// Takes the next value from what [`Self::encode`] has written.
    pub fn decode(bytes: &mut &[u8]) -> Option<Self> {
        let head = *bytes.split_off_first()?;
        let digits = bytes.split_off(..usize::from(head & 15))?;
        let word = digits.iter().rfold(0, |word, &digit| word << 8 | u64::from(digit));
        Some(match head >> 4 {
            0 => Value::Null,
            1 => Value::Bool(word != 0),
            2 => Value::Int(word.cast_signed()),
            3 => Value::Float(f64::from_bits(word)),
            4 => Value::Text(str::from_utf8(bytes.split_off(..word as usize)?).ok()?.into()),
            5 => Value::Word(word),
            _ => Value::Bytes(bytes.split_off(..word as usize)?.into()),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_come_back_as_they_were() {
        let mut values =
            vec![Value::Null, Value::Bool(true), Value::Bool(false), Value::Word(u64::MAX)];
        values.extend([0, 1, 255, 256, -1, i64::MIN, i64::MAX].map(Value::Int));
        values.extend([0.0, -0.0, 1.5, f64::NAN].map(Value::Float));
        values.extend(["", "größe", &"x".repeat(70_000)].map(|it| Value::Text(it.into())));
        values.push(Value::Bytes([0, 255, 7].into()));
        let mut bytes = Vec::new();
        values.iter().for_each(|value| value.encode(&mut bytes));
        let mut rest = bytes.as_slice();
        assert_eq!(Vec::from_iter(std::iter::from_fn(|| Value::decode(&mut rest))), values);
    }
}
