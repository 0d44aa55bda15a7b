//! Grows the pattern's nodes, edges, walks and calls, without its conditions. Each of these is a *piece*.

use gt_core::{Atom, CallKind, Part, Query, Result, VarId};
use gt_run::Match;

use crate::inquiry::{Inquiry, Matching, element, homomorphic};

enum Obstacle<'a> {
    /// The variable's types have no elements.
    Empty(VarId),
    /// The piece fits only where two variables stand for one element, as in this match.
    Injectivity(&'a Atom, [VarId; 2], Match),
    Missing(&'a Atom),
}

fn variables(piece: &Atom) -> Vec<VarId> {
    let mut variables = if let Atom::Element(node) = piece {
        vec![*node]
    } else {
        Part::Atom(piece).used_variables()
    };
    for needed in needs(piece) {
        variables.extend((!variables.contains(&needed)).then_some(needed));
    }
    variables
}

/// The variables that other pieces must bind first.
fn needs(piece: &Atom) -> Vec<VarId> {
    match piece {
        Atom::Walk(walk) => walk.needs(),
        Atom::Call(call) => call.needs(),
        _ => Vec::new(),
    }
}

/// An edge's variable is nothing without its edge.
fn is_ready(piece: &Atom, part: &Query, whole: &Query) -> bool {
    let is_call = matches!(piece, Atom::Call(_));
    let edges = variables(piece).into_iter().filter(|&it| is_call && whole.edge_of(it).is_some());
    edges.chain(needs(piece)).all(|it| part.declares(it))
}

fn is_node(piece: &Atom) -> bool {
    matches!(piece, Atom::Element(_))
}

/// The edges of a query, then its walks, and then its calls.
fn links(query: &Query) -> impl Iterator<Item = &Atom> {
    let calls = query.atoms.iter().filter(|it| matches!(it, Atom::Call(_)));
    let walks = query.atoms.iter().filter(|it| matches!(it, Atom::Walk(_)));
    query.atoms.iter().filter(|it| matches!(it, Atom::Edge(_))).chain(walks).chain(calls)
}

/// `part` and the piece, with as much of the injectivity of `whole` as concerns them.
fn with_piece(part: &Query, piece: &Atom, whole: &Query) -> Query {
    let added = variables(piece);
    let is_kept = |it: &VarId| part.declares(*it) || added.contains(it);
    let groups =
        whole.distinct_groups().map(|it| Vec::from_iter(it.iter().copied().filter(is_kept)));
    (whole.variables().filter(is_kept).map(Atom::Element))
        .chain(whole.value_variables().filter(is_kept).map(Atom::Value))
        .chain(links(part).chain([piece]).filter(|it| !is_node(it)).cloned())
        .chain(groups.filter(|group| group.len() > 1).map(Atom::Distinct))
        .collect()
}

impl Inquiry<'_> {
    /// A part to which no further piece can be added, and a line for each piece that was refused.
    pub fn grow_structure(&mut self) -> Result<(Matching, Vec<String>)> {
        let whole = &self.rule.query;
        let given: Vec<_> =
            self.arguments.variables.iter().map(|(variable, _)| *variable).collect();
        let is_found_by_call = |it: &VarId| {
            !given.contains(it) && whole.calls().any(|call| call.results().any(|own| own == *it))
        };
        let nodes = whole.atoms.iter().filter(|it| matches!(it, Atom::Element(it) if whole.edge_of(*it).is_none() && !is_found_by_call(it)));
        let mut waiting: Vec<_> = nodes.chain(links(whole)).collect();
        let (mut part, mut obstacles) = (Matching::default(), Vec::new());
        while let Some(next) = choose(&waiting, (&part.query, whole), &given) {
            let piece = waiting.remove(next);
            let query = with_piece(&part.query, piece, whole);
            if let Some(example) = self.find(&query)? {
                part = Matching { query, example };
            } else {
                let obstacle = self.diagnose(piece, &part.query, &query)?;
                if let Obstacle::Empty(variable) = obstacle {
                    let empty = &self.rule[variable].types;
                    waiting
                        .retain(|it| variables(it).iter().all(|&v| self.rule[v].types != *empty));
                } else if let Atom::Element(node) = piece {
                    waiting.retain(|other| !variables(other).contains(node));
                }
                obstacles.push(obstacle);
            }
            // An end is worth trying alone only as the start of further links.
            let is_linked =
                |v: &VarId| waiting.iter().any(|it| !is_node(it) && variables(it).contains(v));
            let mut settled = variables(piece);
            settled.retain(|v| part.query.declares(*v) || !is_linked(v));
            waiting.retain(|other| !matches!(other, Atom::Element(node) if settled.contains(node)));
        }
        let lines = obstacles.iter().map(|obstacle| self.describe(obstacle, &part));
        let mut lines = lines.collect::<Result<Vec<_>>>()?.concat();
        if obstacles.iter().any(|it| matches!(it, Obstacle::Injectivity(..))) {
            lines.extend(self.suggest_homomorphic()?);
        }
        Ok((part, lines))
    }

    fn diagnose<'a>(
        &mut self,
        piece: &'a Atom,
        part: &Query,
        refused: &Query,
    ) -> Result<Obstacle<'a>> {
        if refused.distinct_groups().next().is_some()
            && let Some(found) = self.find(&homomorphic(refused))?
            && let Some(pair) = coinciding(refused, &found)
        {
            return Ok(Obstacle::Injectivity(piece, pair, found));
        }
        for variable in variables(piece) {
            let is_edge = matches!(piece, Atom::Edge(edge) if edge.variable == variable);
            let types = &self.rule[variable].types;
            if !is_edge
                && !types.is_empty()
                && !part.declares(variable)
                && !self.has_elements(types)?
            {
                return Ok(Obstacle::Empty(variable));
            }
        }
        Ok(Obstacle::Missing(piece))
    }

    fn describe(&mut self, obstacle: &Obstacle, part: &Matching) -> Result<Vec<String>> {
        let text = self.text;
        let print = |piece: &Atom| text.query(&Query::from_iter([piece.clone()]));
        let mut details = Vec::new();
        let line = match obstacle {
            Obstacle::Empty(variable) => {
                let types = text.types(&self.rule[*variable].types);
                let link = links(&self.rule.query).find(|it| variables(it).contains(variable));
                let piece = link.map_or_else(|| text.node(*variable), print);
                format!("The type {types} has no elements, and {piece} needs one.")
            }
            Obstacle::Injectivity(piece, pair, found) => format!(
                "Injectivity stops it: {} fits only if two variables are the same element, as in {}",
                print(piece),
                self.ids(*pair, found)?
            ),
            Obstacle::Missing(piece) => {
                let mut variables = variables(piece);
                variables.dedup();
                let mut known = part.example.clone();
                known.elements.resize(self.rule.variables.len(), None);
                for (variable, element) in &self.arguments.variables {
                    known.elements[variable.index()] = Some(element.clone());
                }
                let ids = self.ids(variables, &known)?;
                let place = if ids.is_empty() { ids } else { format!(", with {ids}") };
                let noun = match piece {
                    Atom::Edge(_) => "edge",
                    Atom::Walk(_) => "walk",
                    Atom::Call(call) if call.kind == CallKind::Shortest => "path",
                    Atom::Call(call) if call.caption.is_some() => "link",
                    Atom::Call(call) => {
                        details = self.explain_call(call, &known)?;
                        "row"
                    }
                    _ => "node",
                };
                format!("A missing {noun} stops it: {}{place}", print(piece))
            }
        };
        Ok([vec![line], details].concat())
    }
}

/// What the caller gave comes first, then links at the part, and only then a new start.
fn choose(waiting: &[&Atom], (part, whole): (&Query, &Query), given: &[VarId]) -> Option<usize> {
    let rank = |piece: &Atom| match piece {
        Atom::Edge(edge) if given.contains(&edge.variable) => 0,
        Atom::Element(node) if given.contains(node) => 1,
        Atom::Element(_) => 3,
        link if variables(link).iter().any(|&it| part.declares(it)) => 2,
        _ => 4,
    };
    (0..waiting.len())
        .filter(|&index| is_ready(waiting[index], part, whole))
        .min_by_key(|&index| rank(waiting[index]))
}

/// Two variables that must differ, and do not.
fn coinciding(query: &Query, found: &Match) -> Option<[VarId; 2]> {
    query.distinct_groups().find_map(|group| {
        group.iter().enumerate().find_map(|(index, &second)| {
            let is_same = |first: &&VarId| element(found, **first) == element(found, second);
            Some([*group[..index].iter().find(is_same)?, second])
        })
    })
}
