//! Deletions that the other ends of edges notice: they lose a column's value, go too, or forbid it.

use gt_core::{End, Entails, Result, TypeId};
use gt_run::Value;
use gt_run::violations::restricted;
use rustc_hash::FxHashSet;

use super::Rewriter;
use crate::Host;
use crate::constraints::Write;
use crate::graph::Handle;

/// Sources that get a new edge of some type in the same rewrite.
pub(super) type Replaced = FxHashSet<(Handle, TypeId)>;

/// All that some deletions take along.
#[derive(Default)]
struct Losses {
    elements: Vec<Handle>,
    is_lost: FxHashSet<Handle>,
    /// The edges that go only because their targets do.
    orphans: Vec<Handle>,
}

impl Losses {
    fn add(&mut self, element: Handle) {
        if self.is_lost.insert(element) {
            self.elements.push(element);
        }
    }
}

impl Rewriter {
    /// Takes all of a rewrite's deletions at once, as what happens to a source depends on them all.
    pub(super) fn delete_with_consequences(
        &mut self,
        deletions: impl Iterator<Item = Handle>,
        replaced: &Replaced,
        host: &mut dyn Host,
    ) -> Result<()> {
        let loss = self.loss(deletions, replaced, host)?;
        let adoption = self.adoption.clone();
        for &edge in &loss.orphans {
            let (ty, source) = (self.graph.type_of(edge), self.graph.end(edge, End::Source));
            match adoption[ty].entails[End::Target.index()] {
                _ if loss.is_lost.contains(&source) => {}
                Entails::Refuse(code) => return Err(restricted(self.graph.metamodel(), ty, code)),
                Entails::Nullify => {
                    let columns = adoption[ty].mirrors.iter().flat_map(|it| &it.pointer.columns);
                    columns.for_each(|&column| self.set(source, column, &Value::Null));
                }
                _ => {}
            }
        }
        for &element in &loss.elements {
            self.counter.tick(host)?;
            let ty = self.graph.type_of(element);
            if self.graph.metamodel().is_mandatory(ty) {
                let relation = self.graph.end(element, End::Source);
                self.constraints.touch(relation, self.graph.type_of(relation), Write::LostEdge(ty));
            }
            let pointers = adoption[ty].mirrors.iter().map(|it| &it.pointer);
            for pointer in pointers.filter(|pointer| pointer.is_column_edge()) {
                let source = self.graph.end(element, End::Source);
                if !loss.is_lost.contains(&source) {
                    pointer
                        .cleared
                        .iter()
                        .for_each(|&column| self.set(source, column, &Value::Null));
                }
            }
            self.delete(element);
        }
        Ok(())
    }

    fn loss(
        &mut self,
        deletions: impl Iterator<Item = Handle>,
        replaced: &Replaced,
        host: &mut dyn Host,
    ) -> Result<Losses> {
        let (graph, mut loss) = (&self.graph, Losses::default());
        deletions.filter(|&it| graph.is_live(it)).for_each(|element| loss.add(element));
        let explicit = loss.is_lost.clone();
        let mut next = 0;
        while let Some(&element) = loss.elements.get(next) {
            next += 1;
            for &(ty, end) in graph.port_kinds(element) {
                let entails = self.adoption[ty].entails[end.index()];
                for edge in graph.edges(element, ty, end) {
                    self.counter.tick(host)?;
                    let far = graph.end(edge, end.other());
                    let is_spared = match end {
                        End::Source => explicit.contains(&edge),
                        End::Target => {
                            loss.is_lost.contains(&edge) || replaced.contains(&(far, ty))
                        }
                    };
                    match entails {
                        _ if is_spared => {}
                        Entails::Nothing => {}
                        Entails::Cascade => loss.add(far),
                        Entails::Release
                        | Entails::Nullify
                        | Entails::Reset
                        | Entails::Refuse(_) => loss.orphans.push(edge),
                    }
                    loss.add(edge);
                }
            }
        }
        Ok(loss)
    }
}
