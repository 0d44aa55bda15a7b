//! Notes where a source names attributes, and of which types. Only a rename asks for that.

use std::cell::RefCell;
use std::rc::Rc;

use gt_core::{Name, TypeId, VarId};

use super::scope::Scope;
use crate::syntax::ast::Ident;

pub type Usages = Rc<RefCell<Vec<Usage>>>;

/// One place can be noted several times, since a pattern is lowered once for each way of using it.
#[derive(Debug)]
pub struct Usage {
    /// The position of the definition.
    pub origin: usize,
    pub at: usize,
    /// Those that the element may have.
    pub types: Vec<TypeId>,
    pub what: Used,
}

#[derive(Debug, PartialEq)]
pub enum Used {
    Attribute(Name),
    /// The attribute at the same place is read from an element that `as` could narrow.
    Value,
    /// `properties(x)`.
    Properties,
    /// A key of `order by` is the name that the attribute at this other place gives its column.
    ColumnOf(usize),
}

impl Scope<'_> {
    pub fn note_usage(&self, at: usize, what: impl FnOnce() -> (Vec<TypeId>, Used)) {
        if let (Some(usages), Some(origin), false) =
            (&self.metamodel.usages, self.origin, self.is_sketch)
        {
            let (types, what) = what();
            usages.borrow_mut().push(Usage { origin, at, types, what });
        }
    }

    pub fn note_attribute(&self, types: &[TypeId], Ident { name, at }: &Ident) {
        self.note_usage(*at, || (types.to_vec(), Used::Attribute(name.clone())));
    }

    pub fn note_usage_of(&self, variable: VarId, at: usize, what: Used) {
        self.note_usage(at, || (self.types_of(variable).tops(self.metamodel), what));
    }
}
