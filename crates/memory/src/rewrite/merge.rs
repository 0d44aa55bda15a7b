//! Merges one node into another.

use gt_lang::Result;

use super::Rewriter;
use crate::Host;
use crate::constraints::Touch;
use crate::graph::{Handle, NONE};

impl Rewriter {
    pub(super) fn merge(
        &mut self,
        loser: Handle,
        survivor: Handle,
        host: &mut dyn Host,
    ) -> Result<()> {
        if !self.graph.is_live(loser) || !self.graph.is_live(survivor) {
            self.delete(loser);
            return Ok(());
        }
        for port in 0..self.graph.port_kinds(loser).len() {
            let (ty, end) = self.graph.port_kinds(loser)[port];
            while let edge = self.graph.first_edge(loser, ty, end)
                && edge != NONE
            {
                self.pulse.tick(host)?;
                self.check_end(ty, end, survivor)?;
                self.graph.move_end(edge, end, survivor);
                self.constraints.touch(edge, ty, Touch::Ends);
            }
        }
        let family = |node| self.graph.metamodel()[self.graph.type_of(node)].family;
        if family(loser) == family(survivor) {
            self.graph.merge_away(loser, survivor);
        } else {
            // The same rewrite took the survivor to another family, where no edge could follow.
            self.delete(loser);
        }
        Ok(())
    }
}
