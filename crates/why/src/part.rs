//! Parts of a pattern, as blocks of their own.

use gt_lang::model::{Block, PatternEdge, VarId, Walk};
use gt_run::Match;

/// A part of the precondition, and one of its matches.
#[derive(Default)]
pub struct Part {
    pub block: Block,
    pub example: Match,
}

/// What a pattern's structure is made of.
#[derive(Clone, Copy)]
pub enum Piece<'a> {
    Node(VarId),
    Edge(&'a PatternEdge),
    Walk(&'a Walk),
}

impl<'a> Piece<'a> {
    /// The edges and walks of a block.
    pub fn links(block: &'a Block) -> impl Iterator<Item = Self> {
        block.edges.iter().map(Piece::Edge).chain(block.walks.iter().map(Piece::Walk))
    }

    pub fn variables(self) -> Vec<VarId> {
        match self {
            Piece::Node(node) => vec![node],
            Piece::Edge(edge) => vec![edge.ends[0], edge.variable, edge.ends[1]],
            Piece::Walk(walk) => walk.ends.to_vec(),
        }
    }

    /// `part` and this piece, with as much of the injectivity of `whole` as concerns them.
    pub fn added_to(self, part: &Block, whole: &Block) -> Block {
        let mut block = part.clone();
        match self {
            Piece::Node(_) => {}
            Piece::Edge(edge) => block.edges.push(edge.clone()),
            Piece::Walk(walk) => block.walks.push(walk.clone()),
        }
        let added = self.variables();
        let among = |all: &[VarId]| -> Vec<VarId> {
            let is_kept = |v: &VarId| part.variables.contains(v) || added.contains(v);
            all.iter().copied().filter(is_kept).collect()
        };
        block.variables = among(&whole.variables);
        block.named = among(&whole.named);
        let groups = whole.distinct.iter().map(|group| among(group));
        block.distinct = groups.filter(|group| group.len() > 1).collect();
        block
    }
}

/// One block for a block and one inside it, so that a match shows the inner variables too.
pub fn flatten(outer: &Block, inner: &Block) -> Block {
    let mut block = outer.clone();
    block.variables.extend(&inner.variables);
    block.edges.extend(inner.edges.iter().filter(|edge| !outer.edges.contains(edge)).cloned());
    block.walks.extend_from_slice(&inner.walks);
    block.distinct.extend_from_slice(&inner.distinct);
    block.conditions.extend_from_slice(&inner.conditions);
    block
}

pub fn homomorphic(block: &Block) -> Block {
    Block { distinct: Vec::new(), ..block.clone() }
}
