//! Merges one node into another.

use gt_core::{End, Result, TypeId};
use rustc_hash::FxHashSet;

use super::Rewriter;
use super::deletion::Replaced;
use crate::Host;
use crate::constraints::Write;
use crate::graph::{Handle, NONE};

impl Rewriter {
    pub(super) fn merge(
        &mut self,
        loser: Handle,
        survivor: Handle,
        host: &mut dyn Host,
    ) -> Result<()> {
        if !self.graph.is_live(loser) || !self.graph.is_live(survivor) {
            return self.delete_with_consequences([loser].into_iter(), &Replaced::default(), host);
        }
        let mut columns = Vec::new();
        for port in 0..self.graph.port_kinds(loser).len() {
            let (ty, end) = self.graph.port_kinds(loser)[port];
            if end == End::Source && self.graph.metamodel()[ty].storage.is_column() {
                columns.push(ty);
                continue;
            }
            while let edge = self.graph.first_edge(loser, ty, end)
                && edge != NONE
            {
                self.move_end(edge, end, survivor, host)?;
            }
        }
        columns.into_iter().try_for_each(|ty| self.pass_on_column(ty, loser, survivor, host))?;
        self.graph.note_merge(loser, survivor);
        self.delete(loser);
        Ok(())
    }

    /// The loser keeps the column edges in its own row, and the edges that this rewrite has created.
    pub(super) fn merge_and_retain(
        &mut self,
        loser: Handle,
        survivor: Handle,
        new: &FxHashSet<Handle>,
        host: &mut dyn Host,
    ) -> Result<()> {
        if !self.graph.is_live(loser) || !self.graph.is_live(survivor) {
            return Ok(());
        }
        for (ty, end) in self.graph.port_kinds(loser).to_vec() {
            if end == End::Target || !self.graph.metamodel()[ty].storage.is_column() {
                let old = self.graph.edges(loser, ty, end).filter(|edge| !new.contains(edge));
                for edge in Vec::from_iter(old) {
                    self.move_end(edge, end, survivor, host)?;
                }
            }
        }
        self.graph.note_merge(loser, survivor);
        Ok(())
    }

    fn move_end(&mut self, edge: Handle, end: End, to: Handle, host: &mut dyn Host) -> Result<()> {
        let ty = self.graph.type_of(edge);
        self.counter.tick(host)?;
        self.check_end(ty, end, to)?;
        self.graph.move_end(edge, end, to);
        self.constraints.touch(edge, ty, Write::Ends);
        if self.adoption[ty].derives_key { self.repoint(edge, host) } else { Ok(()) }
    }

    /// A column edge has its source's key, so the survivor gets a new one. An adopted column is an
    /// attribute too, which the survivor keeps if it has an edge there.
    fn pass_on_column(
        &mut self,
        ty: TypeId,
        loser: Handle,
        survivor: Handle,
        host: &mut dyn Host,
    ) -> Result<()> {
        let edge = self.graph.first_edge(loser, ty, End::Source);
        let is_taken = self.graph.first_edge(survivor, ty, End::Source) != NONE;
        if edge == NONE || is_taken && self.graph.metamodel()[ty].storage.is_adopted() {
            return Ok(());
        }
        self.check_end(ty, End::Source, survivor)?;
        let ends = [survivor, self.graph.end(edge, End::Target)];
        self.create(ty, Some(ends), std::iter::empty(), host)?;
        self.complete_new(host)
    }
}
