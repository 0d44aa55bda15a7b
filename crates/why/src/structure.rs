//! Grows the pattern's nodes, edges and walks, without its conditions.

use gt_lang::Result;
use gt_lang::model::{Block, VarId};
use gt_run::Match;

use crate::given::has_elements;
use crate::inquiry::{Inquiry, element};
use crate::part::{Part, Piece, homomorphic};

enum Obstacle<'a> {
    /// The variable's types have no elements.
    Empty(VarId),
    /// The piece fits only where two variables stand for one element, as in this match.
    Injectivity(Piece<'a>, [VarId; 2], Match),
    Missing(Piece<'a>),
}

/// A part to which no further piece can be added, and a line for each piece that was refused.
pub fn grow(inquiry: &mut Inquiry) -> Result<(Part, Vec<String>)> {
    let whole = &inquiry.rule.precondition;
    let given: Vec<_> = inquiry.arguments.variables.iter().map(|(variable, _)| *variable).collect();
    let is_node = |variable: &VarId| whole.edges.iter().all(|edge| edge.variable != *variable);
    let nodes = whole.variables.iter().copied().filter(is_node).map(Piece::Node);
    let mut waiting: Vec<_> = nodes.chain(Piece::links(whole)).collect();
    let (mut part, mut obstacles) = (Part::default(), Vec::new());

    while let Some(next) = choose(&waiting, &part.block, &given) {
        let piece = waiting.remove(next);
        let block = piece.added_to(&part.block, whole);
        if let Some(example) = inquiry.find(&block)? {
            part = Part { block, example };
        } else {
            let obstacle = diagnose(inquiry, piece, &part.block, &block)?;
            if let Obstacle::Empty(variable) = obstacle {
                let empty = &inquiry.rule[variable].types;
                waiting.retain(|p| p.variables().iter().all(|&v| inquiry.rule[v].types != *empty));
            } else if let Piece::Node(node) = piece {
                waiting.retain(|other| !other.variables().contains(&node));
            }
            obstacles.push(obstacle);
        }
        // An end is worth trying alone only as the start of further links.
        let links: Vec<_> = waiting.iter().filter(|p| !matches!(p, Piece::Node(_))).collect();
        let mut settled = piece.variables();
        settled.retain(|v| {
            part.block.variables.contains(v) || !links.iter().any(|l| l.variables().contains(v))
        });
        waiting.retain(|other| !matches!(other, Piece::Node(node) if settled.contains(node)));
    }

    let mut lines = Vec::new();
    for obstacle in &obstacles {
        lines.push(describe(inquiry, obstacle, &part)?);
    }
    let is_injectivity = |obstacle: &Obstacle| matches!(obstacle, Obstacle::Injectivity(..));
    if obstacles.iter().any(is_injectivity) && inquiry.find(&homomorphic(whole))?.is_some() {
        lines.push("It would match if homomorphic: write \"match homomorphic\".".to_owned());
    }
    Ok((part, lines))
}

/// What the caller gave comes first, then links at the part, and only then a new start.
fn choose(waiting: &[Piece], part: &Block, given: &[VarId]) -> Option<usize> {
    let rank = |piece: Piece| match piece {
        Piece::Edge(edge) if given.contains(&edge.variable) => 0,
        Piece::Node(node) if given.contains(&node) => 1,
        Piece::Node(_) => 3,
        link if link.variables().iter().any(|v| part.variables.contains(v)) => 2,
        _ => 4,
    };
    (0..waiting.len()).min_by_key(|&index| rank(waiting[index]))
}

fn diagnose<'a>(
    inquiry: &mut Inquiry,
    piece: Piece<'a>,
    part: &Block,
    refused: &Block,
) -> Result<Obstacle<'a>> {
    if !refused.distinct.is_empty()
        && let Some(found) = inquiry.find(&homomorphic(refused))?
        && let Some(pair) = coinciding(refused, &found)
    {
        return Ok(Obstacle::Injectivity(piece, pair, found));
    }
    for variable in piece.variables() {
        let is_edge = matches!(piece, Piece::Edge(edge) if edge.variable == variable);
        let types = &inquiry.rule[variable].types;
        if !is_edge && !part.variables.contains(&variable) && !has_elements(inquiry, types)? {
            return Ok(Obstacle::Empty(variable));
        }
    }
    Ok(Obstacle::Missing(piece))
}

/// Two variables that must differ, and do not.
fn coinciding(block: &Block, found: &Match) -> Option<[VarId; 2]> {
    block.distinct.iter().find_map(|group| {
        group.iter().enumerate().find_map(|(index, &second)| {
            let is_same = |first: &&VarId| element(found, **first) == element(found, second);
            Some([*group[..index].iter().find(is_same)?, second])
        })
    })
}

fn describe(inquiry: &mut Inquiry, obstacle: &Obstacle, part: &Part) -> Result<String> {
    let text = inquiry.text;
    Ok(match obstacle {
        Obstacle::Empty(variable) => {
            let types = text.types(&inquiry.rule[*variable].types);
            let links = Piece::links(&inquiry.rule.precondition);
            let mut uses = links.filter(|link| link.variables().contains(variable));
            let piece = text.piece(uses.next().unwrap_or(Piece::Node(*variable)));
            format!("The type {types} has no elements, and {piece} needs one.")
        }
        Obstacle::Injectivity(piece, pair, found) => format!(
            "Injectivity stops it: {} fits only if two variables are the same element, as in {}",
            text.piece(*piece),
            inquiry.ids(pair, found)?
        ),
        Obstacle::Missing(piece) => {
            let mut variables = piece.variables();
            variables.dedup();
            let mut known = part.example.clone();
            known.elements.resize(inquiry.rule.variables.len(), None);
            for (variable, element) in &inquiry.arguments.variables {
                known.elements[variable.index()] = Some(element.clone());
            }
            let ids = inquiry.ids(&variables, &known)?;
            let place = if ids.is_empty() { ids } else { format!(", with {ids}") };
            let noun = match piece {
                Piece::Node(_) => "node",
                Piece::Edge(_) => "edge",
                Piece::Walk(_) => "walk",
            };
            format!("A missing {noun} stops it: {}{place}", text.piece(*piece))
        }
    })
}
