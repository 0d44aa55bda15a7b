//! The retypings of one rewrite, which all take place at once.

use gt_core::{End, Entails, Error, Result, SqlState, TypeId};
use gt_run::{Element, Key, Value, carried_attributes};
use rustc_hash::FxHashMap;

use super::Rewriter;
use super::deletion::Replaced;
use crate::Host;
use crate::constraints::Write;
use crate::graph::{Handle, NONE};

/// An element on its way to another family, where it needs another slot.
struct Emigrant {
    element: Handle,
    ty: TypeId,
    ends: Option<[Handle; 2]>,
    values: Vec<Value>,
}

impl Rewriter {
    /// Each element is listed once. Returns the new handles of those that changed family.
    pub(super) fn retype_all(
        &mut self,
        mut retypings: Vec<(Handle, TypeId)>,
        host: &mut dyn Host,
    ) -> Result<FxHashMap<Handle, Handle>> {
        retypings.retain(|&(it, ty)| self.graph.is_live(it) && self.graph.type_of(it) != ty);
        if self.adoption.has_consequences && !retypings.is_empty() {
            let misfits = self.misfits(&retypings);
            self.delete_with_consequences(misfits.into_iter(), &Replaced::default(), host)?;
            retypings.retain(|&(element, _)| self.graph.is_live(element));
        }
        let metamodel = self.graph.metamodel();
        let (within, across): (Vec<_>, Vec<_>) = retypings.into_iter().partition(|&(it, ty)| {
            metamodel[self.graph.type_of(it)].family == metamodel[ty].family
        });
        let mut emigrants = Vec::new();
        for &(element, ty) in &across {
            let values = self.values_as(element, ty, host)?;
            emigrants.push(Emigrant { element, ty, ends: self.graph.ends(element), values });
        }
        across.iter().for_each(|&(element, _)| self.delete(element));
        self.retype_in_place(within, host)?;
        emigrants.into_iter().map(|it| Ok((it.element, self.settle_in(it, host)?))).collect()
    }

    /// The edges that the retypings drop, and the relations that cannot do without them.
    fn misfits(&self, retypings: &[(Handle, TypeId)]) -> Vec<Handle> {
        let (graph, metamodel) = (&self.graph, self.graph.metamodel());
        let targets: FxHashMap<_, _> = retypings.iter().copied().collect();
        let mut misfits = Vec::new();
        for &(element, ty) in retypings {
            let emigrates = metamodel[graph.type_of(element)].family != metamodel[ty].family;
            let kinds = graph.port_kinds(element).iter();
            for &(of, end) in kinds.filter(|&&(of, end)| !graph.admits(of, end, ty)) {
                let edges = graph.edges(element, of, end);
                for edge in edges.filter(|edge| emigrates || !targets.contains_key(edge)) {
                    misfits.push(edge);
                    if end == End::Target && metamodel.loss(of, end).entails == Entails::Cascade {
                        misfits.push(graph.end(edge, End::Source));
                    }
                }
            }
        }
        misfits
    }

    fn retype_in_place(
        &mut self,
        mut retypings: Vec<(Handle, TypeId)>,
        host: &mut dyn Host,
    ) -> Result<()> {
        let targets: FxHashMap<_, _> = retypings.iter().copied().collect();
        for &(element, ty) in &retypings {
            self.counter.tick(host)?;
            if self.graph.is_live(element) {
                self.delete_misfits(element, ty, &targets);
            }
        }
        retypings.retain(|&(element, _)| self.graph.is_live(element));
        let elements = retypings.iter().map(|&(element, _)| element);
        let edges: Vec<_> = elements.filter(|&it| self.graph.ends(it).is_some()).collect();
        edges.iter().for_each(|&edge| self.graph.unhook(edge));
        for (element, ty) in retypings {
            let values = self.values_as(element, ty, host)?;
            let old = self.graph.type_of(element);
            self.graph.retype(element, ty, values);
            self.constraints.touch(element, old, Write::Left(old));
            self.constraints.touch(element, ty, Write::Whole);
        }
        for edge in edges {
            self.check_ends(self.graph.type_of(edge), self.graph.ends(edge))?;
            self.graph.hook(edge);
        }
        Ok(())
    }

    /// Deletes the edges that will not fit the element's new type, unless they get one themselves.
    fn delete_misfits(&mut self, element: Handle, ty: TypeId, targets: &FxHashMap<Handle, TypeId>) {
        let graph = &self.graph;
        let lost =
            graph.port_kinds(element).iter().filter(|&&(of, end)| !graph.admits(of, end, ty));
        let edges = lost.flat_map(|&(of, end)| graph.edges(element, of, end));
        let misfits: Vec<_> = edges.filter(|edge| !targets.contains_key(edge)).collect();
        misfits.into_iter().for_each(|edge| self.delete(edge));
    }

    /// One value per column of the type: the element's own, or else the default.
    fn values_as(
        &mut self,
        element: Handle,
        ty: TypeId,
        host: &mut dyn Host,
    ) -> Result<Vec<Value>> {
        self.counter.tick(host)?;
        let (graph, from) = (&self.graph, self.graph.type_of(element));
        let carried = self.carried.entry((from, ty));
        let carried = carried.or_insert_with(|| carried_attributes(graph.metamodel(), from, ty));
        let value = |column| match carried.iter().find(|(_, new)| new == column) {
            Some(&(old, _)) => Ok(graph.value(element, old).clone()),
            None => self.defaults.get(column).map_or(Ok(Value::Null), |it| it.evaluate(host, &[])),
        };
        graph.columns(ty).iter().map(value).collect()
    }

    /// [`NONE`] for an edge that has lost an end.
    fn settle_in(&mut self, emigrant: Emigrant, host: &mut dyn Host) -> Result<Handle> {
        let Emigrant { element, ty, ends, mut values } = emigrant;
        self.counter.tick(host)?;
        if ends.is_some_and(|ends| !self.are_live(&ends)) {
            return Ok(NONE);
        }
        self.check_ends(ty, ends)?;
        let Key::Int(id) = self.graph.key(element) else {
            let message = "the memory engine retypes to another family only where ids are integers";
            return Err(Error::new(SqlState::FEATURE_NOT_SUPPORTED, message));
        };
        let family = self.graph.metamodel()[ty].family;
        if self.graph.find(&Element { family, key: Key::Int(id) }).is_some() {
            let name = &self.graph.metamodel()[ty].name;
            let message = format!("cannot retype element {id} to \"{name}\": its id is taken");
            return Err(Error::new(SqlState::UNIQUE_VIOLATION, message));
        }
        let new = self.graph.create(ty, Some(id), ends.unwrap_or([NONE; 2]), &mut values)?;
        self.constraints.touch(new, ty, Write::Whole);
        Ok(new)
    }

    pub(super) fn check_ends(&self, ty: TypeId, ends: Option<[Handle; 2]>) -> Result<()> {
        let Some(ends) = ends else { return Ok(()) };
        End::BOTH.into_iter().try_for_each(|end| self.check_end(ty, end, ends[end.index()]))
    }

    pub(super) fn check_end(&self, ty: TypeId, end: End, element: Handle) -> Result<()> {
        if self.graph.fits(element, ty, end) {
            return Ok(());
        }
        let metamodel = self.graph.metamodel();
        let (label, name) = (&metamodel[ty].name, &metamodel[self.graph.type_of(element)].name);
        let end = end.as_str();
        let message = format!("a \"{name}\" cannot be the {end} of an edge \"{label}\"");
        Err(Error::new(SqlState::FOREIGN_KEY_VIOLATION, message)
            .with_detail("The rewrite retypes or merges the edge or its end."))
    }
}
