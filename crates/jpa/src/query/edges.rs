//! Pattern edges. An edge is an entity of its own, so parallel edges give separate rows.

use gt_core::{End, Error, PatternEdge, Reading, Result, TypeId, VarId};

use super::{Builder, Row, all, any, truth};
use crate::entities::Role;

/// The variable at one end of the stored edge.
fn variable_at(edge: &PatternEdge, reading: Reading, end: End) -> VarId {
    edge.ends[reading.stored_end(end).index()]
}

impl Builder<'_> {
    /// Binds whichever of the edge and its ends are free, and checks the others.
    pub(super) fn join_edge(&mut self, edge: &PatternEdge) -> Result<()> {
        let fits = |&reading: &Reading| {
            let wanted = |end| self.metamodel.end_type(reading.ty, end);
            let fits_at = |end| self.can_be(variable_at(edge, reading, end), wanted(end));
            self.can_be(edge.variable, reading.ty) && End::BOTH.into_iter().all(fits_at)
        };
        let mut readings: Vec<_> = edge.readings.iter().copied().filter(fits).collect();
        let fitting = readings.clone();
        readings.retain(|own| {
            !fitting.iter().any(|other| {
                other.is_reversed == own.is_reversed
                    && other.ty != own.ty
                    && self.metamodel.is_subtype(own.ty, other.ty)
            })
        });
        match readings[..] {
            [] => {
                self.scope.conditions.push(truth(false));
                edge.readings.first().map_or(Ok(()), |&reading| self.follow(edge, reading))
            }
            [reading] => self.follow(edge, reading),
            _ => self.check_any_reading(edge, &readings),
        }
    }

    fn follow(&mut self, edge: &PatternEdge, reading: Reading) -> Result<()> {
        let (ty, at) = (reading.ty, |end| variable_at(edge, reading, end));
        let is_column = self.metamodel[ty].storage.is_column();
        // The variable whose row holds the edge.
        let holder = if is_column { at(End::Source) } else { edge.variable };
        let mut open = if is_column { vec![End::Target] } else { End::BOTH.to_vec() };
        let row_type = self.metamodel.row_type(ty);
        let row = if self.is_bound(holder) {
            self.row_as(holder, row_type)?
        } else {
            let start =
                open.iter().find_map(|&end| Some((end, self.edges_path(at(end), ty, end)?)));
            let row = match start {
                Some((end, path)) => {
                    open.retain(|&other| other != end);
                    self.navigate(&path, holder, row_type)
                }
                None => self.iterate(holder, row_type)?,
            };
            self.bind(holder, &row)?;
            row
        };
        if is_column {
            self.identify(edge.variable, &row.alias)?;
        }
        open.into_iter().try_for_each(|end| self.reach(&row, ty, end, at(end)))
    }

    /// The to-many navigation from a variable that the open query itself has an entity for.
    fn edges_path(&self, variable: VarId, edge: TypeId, end: End) -> Option<String> {
        self.scope.rows.iter().filter(|(of, _)| *of == variable).find_map(|(_, row)| {
            let field = self.entities.field(row.ty, Role::Edges(edge, end))?;
            Some(format!("{}.{field}", row.alias))
        })
    }

    /// The edge type whose fields the row has: a column edge, or the row's own.
    fn held_edge(&self, row: &Row, edge: TypeId) -> TypeId {
        if self.metamodel[edge].storage.is_column() { edge } else { row.ty }
    }

    fn path(&self, row: &Row, role: Role) -> Result<String> {
        let field = self.entities.field(row.ty, role);
        let field = field.ok_or_else(|| Error::internal("an edge's end has no field"))?;
        Ok(format!("{}.{field}", row.alias))
    }

    /// Whether the bound variable stands at this end of the edge that the row holds.
    fn is_at(&mut self, row: &Row, edge: TypeId, end: End, variable: VarId) -> Result<String> {
        let mut id = self.use_id(&row.alias);
        if end == End::Target || !self.metamodel[edge].storage.is_column() {
            id = self.path(row, Role::EndId(self.held_edge(row, edge), end))?;
        }
        Ok(format!("{id} = {}", self.id_of(variable)?))
    }

    /// Navigates to an end. Where the variable's type is narrower, its own entity is the type check.
    fn reach(&mut self, row: &Row, edge: TypeId, end: End, variable: VarId) -> Result<()> {
        let edge = self.held_edge(row, edge);
        let ty = self.metamodel.end_type(edge, end);
        let is_narrower = matches!(self.rule[variable].types[..],
            [own] if !self.metamodel.is_subtype(ty, own));
        if !self.is_bound(variable) && !is_narrower {
            let reached = self.navigate(&self.path(row, Role::End(edge, end))?, variable, ty);
            return self.bind(variable, &reached);
        }
        self.iterate_unless_bound(variable)?;
        let test = self.is_at(row, edge, end, variable)?;
        self.scope.conditions.push(test);
        Ok(())
    }

    /// One row for an edge and its ends, however many readings fit, as for a loop.
    fn check_any_reading(&mut self, edge: &PatternEdge, readings: &[Reading]) -> Result<()> {
        let mut types: Vec<_> = readings.iter().map(|reading| reading.ty).collect();
        types.sort_unstable();
        types.dedup();
        let ty = self.common_supertype(&types)?;
        let row = self.iterate(edge.variable, self.metamodel.row_type(ty))?;
        if self.metamodel[ty].storage.is_column() {
            self.identify(edge.variable, &row.alias)?;
        } else {
            self.bind(edge.variable, &row)?;
        }
        edge.ends.iter().try_for_each(|&end| self.iterate_unless_bound(end))?;
        let mut ways = Vec::new();
        for &reading in readings {
            let mut tests = Vec::new();
            for end in End::BOTH {
                tests.push(self.is_at(&row, ty, end, variable_at(edge, reading, end))?);
            }
            if reading.ty != ty {
                tests.push(self.type_test(edge.variable, &[reading.ty])?);
            }
            ways.push(all(tests));
        }
        self.scope.conditions.push(any(ways));
        Ok(())
    }
}
