//! What a rule's effects write: rows, and the incidences at the ends of edges.

use gt_core::{Assignment, AttrId, Creation, Effect, End, Entails, Loss, Metamodel, TypeId, VarId};

use crate::Obstacle;
use crate::incidence::Incidence;
use crate::usage::{Removal, Usage, name_of};

/// A kind of write to the table of a type.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Write {
    /// With the attributes that are given, and the column edges that the new row starts.
    Insert(TypeId, Vec<AttrId>, Vec<TypeId>),
    Delete(TypeId),
    Set(AttrId),
    /// A column edge of this type comes or goes.
    Column(TypeId),
}

/// What a removal takes from an element of one of these types.
pub fn losses<'a>(
    metamodel: &'a Metamodel,
    types: &'a [TypeId],
    removal: Removal,
) -> impl Iterator<Item = Loss> {
    let at = move |(position, &ty): (usize, &TypeId)| {
        let is_first =
            types[..position].iter().all(|&it| metamodel[it].family != metamodel[ty].family);
        metamodel.losses_at(ty).filter(move |_| is_first)
    };
    types.iter().enumerate().flat_map(at).filter(move |loss| {
        let owner = metamodel.end_type(loss.edge, loss.end);
        let is_kept = matches!(removal, Removal::Retype(to) if metamodel.is_subtype(to, owner));
        metamodel.can_be(types, owner) && !is_kept
    })
}

impl Usage<'_> {
    pub fn add_writes(&mut self, effect: &Effect) -> Result<(), Obstacle> {
        match *effect {
            Effect::Delete(variable) => self.remove(variable, Removal::Delete),
            Effect::Retype(variable, ty) => self.retype(variable, ty),
            Effect::Create(ref creation) => {
                self.create(creation);
                Ok(())
            }
            Effect::Set(Assignment { variable, attribute, .. }) => {
                let owner = self.metamodel[attribute].owner;
                self.writes.insert(Write::Set(attribute));
                self.change_row(variable, owner);
                self.with(variable, |it| _ = it.set.insert(attribute));
                self.change_edge(variable).map(drop)
            }
            Effect::Merge(_) => Err(Obstacle::Merge),
            Effect::ForEach(..) => Ok(()),
        }
    }

    fn change_row(&mut self, variable: VarId, table: TypeId) {
        self.with(variable, |it| {
            it.is_changed = true;
            it.tables.insert(table);
        });
    }

    fn change_incidence(&mut self, variable: VarId, incidence: Incidence) {
        self.with(variable, |it| _ = it.written.insert(incidence));
        if incidence.end == End::Source && self.metamodel[incidence.edge].storage.is_column() {
            let is_inserted = self.column_edges_at_new(variable).contains(&incidence.edge);
            self.writes.extend((!is_inserted).then_some(Write::Column(incidence.edge)));
            self.change_row(variable, self.metamodel.row_type(incidence.edge));
        }
    }

    /// If the variable is an edge, any change to it is one to the incidences at its ends. Returns those.
    fn change_edge(&mut self, variable: VarId) -> Result<Vec<(VarId, Incidence)>, Obstacle> {
        let Some(edge) = self.levels.iter().find_map(|query| query.edge_of(variable)) else {
            let is_node =
                self.rule[variable].types.iter().all(|&it| self.metamodel[it].edge.is_none());
            let unknown = || Obstacle::UnknownEnds(name_of(self.metamodel, self.rule, variable));
            return is_node.then(Vec::new).ok_or_else(unknown);
        };
        let at = |end: End| Incidence::of(edge, end).map(move |it| (edge.ends[end.index()], it));
        let changed = Vec::from_iter(End::BOTH.into_iter().flat_map(at));
        changed.iter().for_each(|&(end, incidence)| self.change_incidence(end, incidence));
        Ok(changed)
    }

    /// Those that a new node is inserted with. One in a `foreach` may not be created, and does not count.
    fn column_edges_at_new(&self, node: VarId) -> Vec<TypeId> {
        let is_in_row = |it: &&Creation| {
            self.metamodel[it.ty].storage.is_column() && it.ends.is_some_and(|it| it[0] == node)
        };
        let creations = self.rule.action.creations().filter(|_| !self.is_locked(node));
        creations.filter(is_in_row).map(|it| it.ty).collect()
    }

    fn create(&mut self, Creation { variable, ty, ends, values, place }: &Creation) {
        let (metamodel, ty) = (self.metamodel, *ty);
        if !metamodel[ty].storage.is_column() {
            let edges = self.column_edges_at_new(*variable);
            self.writes.insert(Write::Insert(ty, values.iter().map(|it| it.0).collect(), edges));
        }
        let (Some(ends), Some(edge)) = (ends, &metamodel[ty].edge) else { return };
        for end in End::BOTH {
            let incidence = Incidence { edge: ty, end };
            self.change_incidence(ends[end.index()], incidence);
            // gt has no index on an adopted table to hold `one` and `unique`, so the writer looks.
            let is_limited =
                edge.ends[end.index()].is_exclusive || edge.is_unique && end == End::Source;
            let is_in_row = metamodel[ty].storage.is_column() && end == End::Source;
            if is_limited && !is_in_row && metamodel[ty].storage.is_adopted() {
                self.with(ends[end.index()], |it| _ = it.counted.insert(incidence));
            }
        }
        self.number(ends[0], ty);
        if let Some(position) = place.and(metamodel.position(ty)) {
            // The edges after the new one move up, and their targets are not in the match.
            self.writes.insert(Write::Set(position));
            let list = Incidence { edge: metamodel[position].owner, end: End::Source };
            self.change_incidence(ends[0], list);
            self.unlocked.insert(list.opposite());
        }
    }

    /// A new ordered edge goes after its source's others.
    fn number(&mut self, source: VarId, ty: TypeId) {
        if let Some(position) = self.metamodel.position(ty) {
            let list = Incidence { edge: self.metamodel[position].owner, end: End::Source };
            self.with(source, |it| _ = it.counted.insert(list));
        }
    }

    fn retype(&mut self, variable: VarId, ty: TypeId) -> Result<(), Obstacle> {
        let metamodel = self.metamodel;
        let types = self.rule[variable].types.iter().chain([&ty]);
        self.retyped.extend(types.map(|&it| metamodel[it].family));
        self.writes.insert(Write::Insert(ty, Vec::new(), Vec::new()));
        for (element, Incidence { end, .. }) in self.change_edge(variable)? {
            self.change_incidence(element, Incidence { edge: ty, end });
            if end == End::Source {
                self.number(element, ty);
            }
        }
        self.remove(variable, Removal::Retype(ty))
    }

    fn remove(&mut self, variable: VarId, removal: Removal) -> Result<(), Obstacle> {
        self.change_edge(variable)?;
        // Two different removals take no more than a deletion.
        self.with(variable, |it| {
            let differs = it.removal.is_some_and(|earlier| earlier != removal);
            it.removal = Some(if differs { Removal::Delete } else { removal });
        });
        let removal = self.elements.get(&variable).and_then(|it| it.removal).unwrap_or(removal);
        let metamodel = self.metamodel;
        let mut pending = vec![(self.rule[variable].types.clone(), removal)];
        while let Some((types, removal)) = pending.pop() {
            for &ty in &types {
                let is_column = metamodel[ty].storage.is_column();
                self.writes.insert(if is_column { Write::Column(ty) } else { Write::Delete(ty) });
            }
            for loss in losses(metamodel, &types, removal) {
                if !self.lost.insert(Incidence::of_loss(loss)) {
                    continue;
                }
                let Loss { edge, end, entails, .. } = loss;
                let other = metamodel.end_type(edge, end.other());
                match entails {
                    Entails::Reset => {
                        return Err(Obstacle::ResetByDeletion(metamodel[edge].name.to_string()));
                    }
                    Entails::Cascade if metamodel[other].edge.is_some() => {
                        return Err(Obstacle::UnknownEnds(format!(
                            "\"{}\"",
                            metamodel[other].name
                        )));
                    }
                    Entails::Cascade => pending.push((vec![other], Removal::Delete)),
                    Entails::Nothing | Entails::Release | Entails::Nullify | Entails::Refuse(_) => {
                    }
                }
                // A column edge that goes with its row takes no write of its own.
                let is_row_gone = end == End::Source || entails == Entails::Cascade;
                if !(is_row_gone && metamodel[edge].storage.is_column()) {
                    pending.push((vec![edge], Removal::Delete));
                }
            }
        }
        Ok(())
    }
}
