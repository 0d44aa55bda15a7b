//! Reaches a bound variable's own tables, to test its type and to read its attributes.

use gt_core::{AttrId, Result, TypeId, VarId};

use super::element::Element;
use super::layout::Body;
use super::stored::Elements;
use super::{Builder, Scope};
use crate::tree::{Scalar, Select};

impl<'a> Builder<'a> {
    /// Whether the variable's declaration makes it one of this type.
    pub(super) fn is_declared(&self, variable: VarId, ty: TypeId) -> bool {
        self.rule[variable].types.iter().all(|&own| self.metamodel.is_subtype(own, ty))
    }

    /// Whether the joins of the open queries make it one of this type.
    fn is_proven(&self, variable: VarId, ty: TypeId) -> bool {
        self.is_proven_among(variable, &[ty])
    }

    fn is_proven_among(&self, variable: VarId, types: &[TypeId]) -> bool {
        let mut facts = self.scopes.iter().flat_map(|scope| &scope.facts);
        facts.any(|(other, proven)| *other == variable && self.are_among(proven, types))
    }

    fn is_declared_among(&self, variable: VarId, types: &[TypeId]) -> bool {
        self.are_among(&self.rule[variable].types, types)
    }

    fn are_among(&self, subtypes: &[TypeId], types: &[TypeId]) -> bool {
        subtypes.iter().all(|&own| self.metamodel.is_among(own, types))
    }

    /// The test for a type, if the variable's declaration leaves only the family open.
    fn family_test(&self, variable: VarId, ty: TypeId) -> Result<Option<Scalar<'a>>> {
        let family = self.metamodel[ty].family;
        let declared = self.rule[variable].types.iter();
        let mut related = declared.filter(|&&own| self.metamodel[own].family == family);
        let is_enough = related.all(|&own| self.metamodel.is_subtype(own, ty));
        Ok(is_enough.then_some(self.element(variable)?.is_among(&[family])))
    }

    pub(super) fn can_be(&self, variable: VarId, ty: TypeId) -> bool {
        self.metamodel.can_be(&self.rule[variable].types, ty)
    }

    /// The tables in which to look, to know that the caller sees the element as one of this type.
    fn witnesses(&self, variable: VarId, ty: TypeId) -> Vec<TypeId> {
        let is_needed = |&ancestor: &TypeId| {
            let is_open = ancestor == ty && !self.is_proven(variable, ty);
            is_open
                || self.mapping[ancestor].may_hide_rows && self.joined(variable, ancestor).is_none()
        };
        self.metamodel[ty].ancestors.iter().rev().copied().filter(is_needed).collect()
    }

    /// Keeps the matches in which the element exists and is of one of the types.
    pub(super) fn require_type(&mut self, variable: VarId, types: &[TypeId]) -> Result<()> {
        if let [ty] = *types {
            for witness in self.witnesses(variable, ty) {
                self.table(variable, witness)?;
            }
        } else if !self.is_proven_among(variable, types) || self.may_hide(types) {
            let test = self.look_for_type(variable, types)?;
            self.scope().body.filter(test);
        }
        Ok(())
    }

    fn may_hide(&self, types: &[TypeId]) -> bool {
        types.iter().any(|&ty| self.compiler().hiding_tables(ty).next().is_some())
    }

    /// As `require_type`, for a variable whose declared type is checked elsewhere.
    pub(super) fn narrow(&mut self, variable: VarId, types: &[TypeId]) -> Result<()> {
        if self.is_declared_among(variable, types) {
            return Ok(());
        }
        self.require_type(variable, &self.possible(variable, types))
    }

    pub(super) fn type_test(&mut self, variable: VarId, types: &[TypeId]) -> Result<Scalar<'a>> {
        if self.is_declared_among(variable, types) {
            return Ok(Scalar::Bool(true));
        }
        let types = self.possible(variable, types);
        let by_family = types.iter().map(|&ty| self.family_test(variable, ty));
        match by_family.collect::<Result<_>>()? {
            Some(tests) => Ok(Scalar::any(tests)),
            None => self.look_for_type(variable, &types),
        }
    }

    fn possible(&self, variable: VarId, types: &[TypeId]) -> Vec<TypeId> {
        types.iter().copied().filter(|&ty| self.can_be(variable, ty)).collect()
    }

    fn look_for_type(&mut self, variable: VarId, types: &[TypeId]) -> Result<Scalar<'a>> {
        let cases: Vec<_> = types.iter().map(|&ty| self.witnesses(variable, ty)).collect();
        if cases.iter().any(Vec::is_empty) {
            return Ok(Scalar::Bool(true));
        }
        let mut alternatives = Vec::new();
        for witnesses in cases {
            let tests = witnesses.into_iter().map(|ty| self.has_row(variable, ty));
            alternatives.push(Scalar::all(tests.collect::<Result<_>>()?));
        }
        Ok(Scalar::any(alternatives))
    }

    /// A subtype comes after its supertypes, so the last table that holds the element names its type.
    pub(super) fn type_name(&mut self, variable: VarId) -> Result<Scalar<'a>> {
        let metamodel = self.metamodel;
        let declared = &self.rule[variable].types;
        let mut candidates = metamodel
            .type_ids()
            .filter(|&ty| !metamodel[ty].is_abstract && metamodel.is_among(ty, declared));
        let name = |ty: TypeId| Scalar::Text(metamodel[ty].name.spelled.clone());
        let otherwise = candidates.next().map_or(Scalar::Null, name);
        let mut arms = Vec::new();
        for ty in candidates.rev() {
            let test = match self.family_test(variable, ty)? {
                Some(test) => test,
                None => self.has_row(variable, ty)?,
            };
            arms.push((test, name(ty)));
        }
        Ok(if arms.is_empty() {
            otherwise.cast("text")
        } else {
            Scalar::Case(arms, Box::new(otherwise))
        })
    }

    /// Whichever of the attributes the element has, or NULL.
    pub(super) fn attribute(&mut self, variable: VarId, among: &[AttrId]) -> Result<Scalar<'a>> {
        let mut values = Vec::new();
        for &attribute in among {
            let (owner, column) = (self.metamodel[attribute].owner, &self.mapping[attribute].name);
            if self.is_declared(variable, owner) || self.is_proven(variable, owner) {
                if let Some(value) = self.part_of_key(variable, attribute)? {
                    return Ok(value);
                }
                return Ok(Scalar::column(&self.table(variable, owner)?, column));
            }
            if self.can_be(variable, owner) {
                let select = self.look_up(variable, owner, Some(column))?;
                values.push(Scalar::Subquery(Box::new(select)));
            }
        }
        let null = among.first().map_or(Scalar::Null, |&a| Scalar::Null.cast(&self.mapping[a].ty));
        Ok(Scalar::combine(values, null, Scalar::Coalesce))
    }

    /// The attribute, if the key that the variable is bound to holds it and so saves a join.
    fn part_of_key(&self, variable: VarId, attribute: AttrId) -> Result<Option<Scalar<'a>>> {
        let (owner, column) = (self.metamodel[attribute].owner, &self.mapping[attribute]);
        let position = self.mapping[owner].key.iter().position(|key| key == column);
        let saves_join = column.has_one_spelling() && self.joined(variable, owner).is_none();
        let Some(position) = position.filter(|_| saves_join) else { return Ok(None) };
        Ok(self.compiler().shape([owner]).values(self.element(variable)?).into_iter().nth(position))
    }

    fn joined(&self, variable: VarId, ty: TypeId) -> Option<&String> {
        self.scopes.iter().find_map(|scope| scope.tables.get(&(variable, ty)))
    }

    /// The alias of the type's table, which is joined on the variable's key if it is not yet. A join
    /// that removes no match goes to the query that binds the variable, and serves all inside it.
    pub(super) fn table(&mut self, variable: VarId, ty: TypeId) -> Result<String> {
        if let Some(alias) = self.joined(variable, ty) {
            return Ok(alias.clone());
        }
        let is_home = |scope: &Scope| !scope.is_sealed && scope.elements.contains_key(&variable);
        let home = self.scopes.iter().position(is_home);
        let depth = home.filter(|_| self.is_declared(variable, ty)).unwrap_or(self.depth());
        let alias = self.add_table(variable, ty, depth);
        let row = self.compiler().row(ty, &alias);
        if depth == self.depth() {
            self.equate(variable, row)?;
        } else {
            let links = row.same_as(self.element_at(variable, depth)?);
            self.scopes[depth].body.link(links);
        }
        Ok(alias)
    }

    /// Adds the type's table to the query at this depth, as yet without a link.
    pub(super) fn add_table(&mut self, variable: VarId, ty: TypeId, depth: usize) -> String {
        let alias = self.alias(variable, ty);
        let compiler = self.compiler();
        compiler.join_rows(ty, &alias, &mut self.scopes[depth].body);
        if let Some(ends) = compiler.stored_ends(ty).filter(|_| !self.has_ends(variable)) {
            let mut body = Body::default();
            for end in &ends {
                compiler.join_end(end, &alias, &mut body, &mut self.aliases);
            }
            let select = Select { is_fenced: self.is_planned(), ..body.into_joins(Vec::new()) };
            self.scopes[depth].body.filter(Scalar::exists(select));
        }
        let scope = &mut self.scopes[depth];
        scope.tables.insert((variable, ty), alias.clone());
        scope.facts.push((variable, vec![ty]));
        alias
    }

    /// Whether a pattern says what is at the ends of an edge, and so sees to it that they exist.
    fn has_ends(&self, edge: VarId) -> bool {
        self.scopes.iter().any(|Scope { query, .. }| {
            query.edge_of(edge).is_some() || query.walks().any(|walk| walk.edge == edge)
        })
    }

    /// A variable's first table has its name, and the others their type's name as well.
    pub(super) fn alias(&mut self, variable: VarId, ty: TypeId) -> String {
        let own = self.rule[variable].name.as_ref();
        own.and_then(|name| self.aliases.claim(&name.folded))
            .unwrap_or_else(|| self.alias_with_type(variable, ty))
    }

    fn alias_with_type(&mut self, variable: VarId, ty: TypeId) -> String {
        let type_name = &self.metamodel[ty].name.folded;
        match &self.rule[variable].name {
            Some(name) => self.aliases.make_up(&format!("{}_{type_name}", name.folded)),
            None => self.aliases.make_up(type_name),
        }
    }

    /// The type's elements, for a subquery of its own.
    pub(super) fn lone_table(&mut self, variable: VarId, ty: TypeId) -> Elements<'a> {
        let alias = self.alias_with_type(variable, ty);
        self.compiler().elements_as(ty, alias, &mut self.aliases)
    }

    /// Whether the type has an element that no variable stands for.
    pub(super) fn holds(&mut self, ty: TypeId, sought: &Element<'a>) -> Scalar<'a> {
        let Elements { element, mut body, .. } = self.compiler().elements_of(ty, &mut self.aliases);
        body.link(element.same_as(sought));
        Scalar::Exists(Box::new(Select { is_fenced: true, ..body.into_joins(Vec::new()) }))
    }

    fn has_row(&mut self, variable: VarId, ty: TypeId) -> Result<Scalar<'a>> {
        let select = self.look_up(variable, ty, None)?;
        Ok(Scalar::Exists(Box::new(Select { is_fenced: self.is_planned(), ..select })))
    }

    /// The element's row in a table that may not hold it.
    fn look_up(&mut self, variable: VarId, ty: TypeId, column: Option<&str>) -> Result<Select<'a>> {
        let Elements { alias, element, mut body, .. } = self.lone_table(variable, ty);
        body.link(element.same_as(self.element(variable)?));
        let columns = column.map(|name| Scalar::column(&alias, name).into());
        Ok(body.into_joins(columns.into_iter().collect()))
    }
}
