use gt_lang::Result;
use gt_lang::model::Metamodel;

use crate::{Document, Target};

/// The file's own elements, without those that it implies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    pub nodes: u64,
    pub edges: u64,
    pub relations: u64,
}

pub fn load(_: &dyn Document, _: &Metamodel, _: &mut dyn Target) -> Result<Counts> {
    todo!()
}
