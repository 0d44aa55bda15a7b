//! Variables: iteration, type checks and injectivity.

use gt_core::{Error, Result, TypeId, VarId};

use super::{Builder, Row, any, truth};
use crate::unsupported;

impl Builder<'_> {
    pub(super) fn is_bound(&self, variable: VarId) -> bool {
        self.scopes().any(|scope| scope.bound.contains_key(&variable))
    }

    pub(super) fn alias_of(&self, variable: VarId) -> Result<String> {
        let alias = self.scopes().find_map(|scope| scope.bound.get(&variable));
        alias.cloned().ok_or_else(|| Error::internal("a variable is read before it is bound"))
    }

    pub(super) fn rows_of(&self, variable: VarId) -> impl Iterator<Item = &Row> {
        let rows = self.scopes().flat_map(|scope| &scope.rows);
        rows.filter(move |(of, _)| *of == variable).map(|(_, row)| row)
    }

    pub(super) fn use_id(&mut self, alias: &str) -> String {
        self.scope.unused.retain(|other| other != alias);
        format!("{alias}.id")
    }

    pub(super) fn id_of(&mut self, variable: VarId) -> Result<String> {
        Ok(self.use_id(&self.alias_of(variable)?))
    }

    fn new_row(&mut self, variable: VarId, ty: TypeId) -> Row {
        let initial = || self.entities.entities[&ty].class[..1].to_ascii_lowercase();
        let name = self.rule[variable].name.as_ref();
        let wanted = name.map_or_else(|| initial() + "_", |name| name.spelled.clone());
        let alias = self.aliases.jpql(&wanted);
        self.scope.unused.push(alias.clone());
        Row { alias, ty }
    }

    /// Declares an entity that ranges over a type, and is named after the variable.
    pub(super) fn iterate(&mut self, variable: VarId, ty: TypeId) -> Result<Row> {
        let entity = self.entities.entities.get(&ty).ok_or_else(|| {
            unsupported(format!("column edge \"{}\" without its ends", self.metamodel[ty].name))
        })?;
        let row = self.new_row(variable, ty);
        self.scope.from.push(format!("{} {}", entity.name, row.alias));
        Ok(row)
    }

    /// Declares an entity that ranges over a field of one of this query's own.
    pub(super) fn navigate(&mut self, path: &str, variable: VarId, ty: TypeId) -> Row {
        self.scope.unused.retain(|alias| Some(alias.as_str()) != path.split('.').next());
        let row = self.new_row(variable, ty);
        if let Some(last) = self.scope.from.last_mut() {
            *last += &format!(" JOIN {path} {}", row.alias);
        }
        row
    }

    /// Makes the alias's id the variable's: binds the variable, or else compares them.
    pub(super) fn identify(&mut self, variable: VarId, alias: &str) -> Result<()> {
        if self.is_bound(variable) {
            let (a, b) = (self.use_id(alias), self.id_of(variable)?);
            self.scope.conditions.push(format!("{a} = {b}"));
        } else {
            self.scope.bound.insert(variable, alias.to_owned());
        }
        Ok(())
    }

    /// Lets the entity stand for the variable, which must still be of its own types.
    pub(super) fn bind(&mut self, variable: VarId, row: &Row) -> Result<()> {
        let is_new = !self.is_bound(variable);
        self.identify(variable, &row.alias)?;
        self.scope.rows.push((variable, row.clone()));
        if is_new { self.require_type(variable, &self.rule[variable].types) } else { Ok(()) }
    }

    pub(super) fn iterate_unless_bound(&mut self, variable: VarId) -> Result<()> {
        if self.is_bound(variable) {
            return Ok(());
        }
        let row = self.iterate(variable, self.common_supertype(&self.rule[variable].types)?)?;
        self.bind(variable, &row)
    }

    /// The most specific one. JPQL has no union with which to range over unrelated types.
    pub(super) fn common_supertype(&self, types: &[TypeId]) -> Result<TypeId> {
        let is_common =
            |&above: &TypeId| types.iter().all(|&it| self.metamodel.is_subtype(it, above));
        self.metamodel.type_ids().rfind(is_common).ok_or_else(|| {
            let names: Vec<_> = types.iter().map(|&ty| self.metamodel.distinct_name(ty)).collect();
            unsupported(format!("a choice of unrelated types: {}", names.join(", ")))
                .with_hint("give them a common supertype, or write a rule for each")
        })
    }

    /// The bound variable as an entity of the type or a subtype, which it must be.
    pub(super) fn row_as(&mut self, variable: VarId, ty: TypeId) -> Result<Row> {
        let fits =
            |(of, row): &&(VarId, Row)| *of == variable && self.metamodel.is_subtype(row.ty, ty);
        if let Some((_, row)) = self.scope.rows.iter().find(fits) {
            return Ok(row.clone());
        }
        let row = self.iterate(variable, ty)?;
        self.bind(variable, &row)?;
        Ok(row)
    }

    /// Unrelated types may use the same id, so ids are compared only where this holds.
    pub(super) fn can_be(&self, variable: VarId, ty: TypeId) -> bool {
        self.metamodel.can_be(&self.rule[variable].types, ty)
    }

    fn is_known_as(&self, variable: VarId, types: &[TypeId]) -> bool {
        let fits = |own: TypeId| self.metamodel.is_among(own, types);
        let is_column = |own: TypeId| self.metamodel[own].storage.is_column();
        self.rows_of(variable).any(|row| fits(row.ty))
            || self.rule[variable].types.iter().all(|&own| is_column(own) && fits(own))
    }

    pub(super) fn require_type(&mut self, variable: VarId, types: &[TypeId]) -> Result<()> {
        match types {
            _ if self.is_known_as(variable, types) => {}
            &[ty] if self.can_be(variable, ty) => drop(self.row_as(variable, ty)?),
            _ => {
                let test = self.type_test(variable, types)?;
                self.scope.conditions.push(test);
            }
        }
        Ok(())
    }

    pub(super) fn type_test(&mut self, variable: VarId, types: &[TypeId]) -> Result<String> {
        if self.is_known_as(variable, types) {
            return Ok(truth(true));
        }
        let mut tests = Vec::new();
        for &ty in types {
            if self.can_be(variable, ty) {
                let found = self.subquery(|inner| {
                    inner.row_as(variable, ty).map(|row| inner.use_id(&row.alias))
                })?;
                tests.push(format!("EXISTS {found}"));
            }
        }
        Ok(any(tests))
    }

    pub(super) fn can_meet(&self, a: VarId, b: VarId) -> bool {
        self.metamodel.can_meet(&self.rule[b].types, &self.rule[a].types)
    }

    pub(super) fn keep_apart(&mut self, group: &[VarId]) -> Result<()> {
        for (position, &a) in group.iter().enumerate() {
            gt_core::checkpoint();
            for &b in &group[position + 1..] {
                if self.can_meet(a, b) {
                    let (a, b) = (self.id_of(a)?, self.id_of(b)?);
                    self.scope.conditions.push(format!("{a} <> {b}"));
                }
            }
        }
        Ok(())
    }
}
