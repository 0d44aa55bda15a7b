//! Numbers values so that equal ones get the same number, though they may be spelled differently,
//! as the numerics 1.0 and 1.00 are.

use gt_core::Result;
use rustc_hash::FxHashMap;

use crate::{Scalars, Value, ValueType};

/// The first value of each class that has been met, with the number that it was given.
#[derive(Default)]
pub struct Classes(FxHashMap<(u32, u64), Vec<(Value, u32)>>);

impl Classes {
    /// The number of the value's class, which is `new` if it is the first. It is not NULL.
    pub fn number(
        &mut self,
        ty: ValueType,
        value: &Value,
        new: u32,
        scalars: &mut dyn Scalars,
    ) -> Result<u32> {
        let alike = self.0.entry((ty.id, scalars.hash(ty, value)?)).or_default();
        for (first, number) in alike.iter() {
            if first == value || scalars.are_equal(ty, first, value)? {
                return Ok(*number);
            }
        }
        alike.push((value.clone(), new));
        Ok(new)
    }
}
