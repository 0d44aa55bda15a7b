//! Takes from an earlier model what need not be checked again.
//!
//! The metamodel depends only on the types' declarations and on the tables. A rule without calls
//! depends only on its own declaration and on the metamodel. Declarations are the same if they share their tree.

use std::rc::Rc;

use gt_core::Rule;

use crate::Checked;
use crate::catalog::Catalog;
use crate::syntax::ast::Declaration;

/// The catalog's earlier model, if it has the same types.
pub fn with_same_types<'a>(
    catalog: &'a dyn Catalog,
    declarations: &[Rc<Declaration>],
) -> Option<&'a Checked> {
    fn types(all: &[Rc<Declaration>]) -> impl Iterator<Item = *const Declaration> {
        all.iter().filter(|it| it.kind().is_type()).map(Rc::as_ptr)
    }
    let earlier = catalog.earlier().filter(|it| !it.declarations.is_empty())?;
    types(&earlier.declarations).eq(types(declarations)).then_some(earlier)
}

/// The earlier model's rule, if the declaration had this position there too.
pub fn rule(earlier: &Checked, position: usize, declaration: &Rc<Declaration>) -> Option<Rc<Rule>> {
    earlier.declarations.get(position).filter(|it| Rc::ptr_eq(it, declaration))?;
    let id = earlier.rule_defined_at(position).filter(|id| !earlier.additions.contains_key(id))?;
    Some(earlier.rules[id.index()].clone())
        .filter(|rule| rule.imports.is_empty() && rule.predicates.all.is_empty())
}
