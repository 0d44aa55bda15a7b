//! Merges one node into another.

use gt_core::{End, Result, TypeId};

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
                self.counter.tick(host)?;
                self.check_end(ty, end, survivor)?;
                self.graph.move_end(edge, end, survivor);
                self.constraints.touch(edge, ty, Write::Ends);
                if self.adoption[ty].derives_key {
                    self.repoint(edge, host)?;
                }
            }
        }
        columns.into_iter().try_for_each(|ty| self.pass_on_column(ty, loser, survivor, host))?;
        let family = |node| self.graph.metamodel()[self.graph.type_of(node)].family;
        if family(loser) == family(survivor) {
            self.graph.merge_away(loser, survivor);
        } else {
            // The same rewrite took the survivor to another family, where no edge could follow.
            self.delete(loser);
        }
        Ok(())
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
