//! Given ids that cannot stand for their variables, and types without elements.

use gt_core::{Atom, Expr, Output, PatternEdge, Query, Result, Rule, TypeId, VarId, Variable};
use gt_run::{Element, Key, Value};

use crate::inquiry::Inquiry;

/// The only variable of interest in the pattern that `lookup` makes.
const SOUGHT: VarId = VarId(0);

impl Inquiry<'_> {
    /// A line for each given id that does not exist, or is of another type.
    pub fn unfit_ids(&mut self) -> Result<Vec<String>> {
        let mut lines = Vec::new();
        for (variable, element) in &self.arguments.variables {
            let wanted = &self.rule[*variable].types;
            let related = wanted.iter().filter(|&&ty| self.metamodel[ty].family == element.family);
            if self.type_among(related.copied(), &element.key)?.is_some() {
                continue;
            }
            let (name, id) = (self.text.name(*variable), self.probe.show(element)?);
            let wanted = self.text.types(wanted);
            lines.push(match self.actual_type(element)? {
                Some(actual) => {
                    format!("{name} = {id} is of type {actual}, but must be of type {wanted}.")
                }
                None => format!("{name} = {id} does not exist: no {wanted} has this id."),
            });
        }
        Ok(lines)
    }

    pub fn has_elements(&mut self, types: &[TypeId]) -> Result<bool> {
        for &ty in types {
            let arguments = self.binding(std::iter::empty());
            if self.probe.find(&self.lookup(ty), &arguments)?.is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The element's own family comes first, as unrelated types may use the same id.
    fn actual_type(&mut self, element: &Element) -> Result<Option<String>> {
        let metamodel = self.metamodel;
        let others = metamodel.type_ids().filter(|&ty| {
            let is_root = metamodel[ty].supertypes.is_empty();
            // Only gt's own types draw their ids from one sequence, and take any integer for a key.
            let is_own = |ty| metamodel.adopted_table(ty).is_none();
            is_root
                && metamodel[ty].family != element.family
                && is_own(ty)
                && is_own(element.family)
                && matches!(element.key, Key::Int(_))
        });
        self.type_among(metamodel.roots(element.family).chain(others), &element.key)
    }

    /// The most specific type of the first element with this key that one of the types has.
    fn type_among(
        &mut self,
        types: impl Iterator<Item = TypeId>,
        key: &Key,
    ) -> Result<Option<String>> {
        for ty in types {
            let element = Element { family: self.metamodel[ty].family, key: key.clone() };
            let arguments = self.binding([(SOUGHT, element)].into_iter());
            if let Some(found) = self.probe.find(&self.lookup(ty), &arguments)? {
                return Ok(Some(match found.values.first() {
                    Some(Value::Text(name)) => name.to_string(),
                    _ => self.text.types(&[ty]),
                }));
            }
        }
        Ok(None)
    }

    /// The pattern for one element of a type, which returns the name of its most specific type.
    fn lookup(&self, ty: TypeId) -> Rule {
        let mut types = vec![ty];
        types.extend(self.metamodel.end_types(ty));
        let mut query = Query::from_iter((0..types.len() as u32).map(VarId).map(Atom::Element));
        if types.len() > 1 {
            query.atoms.push(Atom::Edge(PatternEdge::forward(SOUGHT, [VarId(1), VarId(2)], &[ty])));
        }
        let variable = |ty| Variable { types: vec![ty], ..Variable::default() };
        let pattern =
            self.rule.asking(query, Output::numbered([&Expr::TypeName(SOUGHT)].into_iter()));
        let variables = types.into_iter().map(variable).collect();
        Rule { variables, required: Vec::new(), ..pattern }.validated(self.metamodel)
    }
}
