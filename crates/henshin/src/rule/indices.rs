//! The indices of edges. An index counts from 0 without gaps, and gt's `position` only orders.

use gt_core::{End, Name};
use gt_lang::print::outline::{self, Body, Operator, Pattern, Phrase};

use super::scope::{Link, Scope};
use super::{Builder, Reference};
use crate::model::*;
use crate::script::{Sort, Value};

/// An edge on the right-hand side, and the index that it is to have.
type Move<'r> = (Link, &'r Script);

impl Builder<'_> {
    /// How many edges of its list come before a matched edge, or with `Greater` after it.
    pub(super) fn rank(&self, edge: &Edge, side: Operator, scope: &Scope) -> Carried<Value> {
        let link = self.link(edge);
        let (Some(position), Some(own)) = (self.position(edge)?, scope.link_name(link)) else {
            return Ok(Value::integer(0));
        };
        let [sibling] = self.spare_names(["sibling"]);
        let mut others = self.edges_at((link.ends[0], End::Source), link.ty, &sibling, None);
        let [theirs, own] = [&sibling, own].map(|it| Phrase::member(it, &position));
        others.conditions.push(theirs.join(side, &own));
        Ok(Value::new(Phrase::over("count", &others), Sort::Integer))
    }

    /// A negative index counts from the end.
    pub(super) fn index_test(
        &self,
        edge: &Edge,
        script: &Script,
        scope: &Scope,
    ) -> Carried<Phrase> {
        let has = |side, count: &Phrase| {
            Ok(self.rank(edge, side, scope)?.phrase.join(Operator::Equal, count))
        };
        match script.text.parse::<i32>().map(i64::from) {
            Ok(index @ 0..) => has(Operator::Less, &Phrase::integer(index)),
            Ok(index) => has(Operator::Greater, &Phrase::integer(-1 - index)),
            Err(_) => {
                let index = self.translator(scope).integer(script)?;
                let after = Phrase::integer(-1).join(Operator::Subtract, &index);
                Ok(has(Operator::Less, &index)?
                    .join(Operator::Or, &has(Operator::Greater, &after)?))
            }
        }
    }

    /// The attribute that orders the edge's list. `None` for a single-valued reference.
    fn position(&self, edge: &Edge) -> Carried<Option<Name>> {
        match self.metamodel.position(edge.ty).filter(|_| edge.owner == End::Source) {
            Some(position) => Ok(Some(self.metamodel[position].name.clone())),
            None if self.is_single(edge.ty, edge.owner) => Ok(None),
            None => {
                refuse(edge.id, "an edge has an index, but gt keeps no order for its reference")
            }
        }
    }

    /// Carries out the indices on the right-hand side. Returns the links that remain to be created.
    pub(super) fn indices(
        &mut self,
        rule: &Rule,
        outer: &[Reference],
        mut created: Vec<Link>,
        scope: &mut Scope,
        body: &mut Body,
    ) -> Carried<Vec<Link>> {
        let mut moves = Vec::new();
        for edge in rule.rhs.edges.iter().filter(|it| !outer.contains(&self.reference(it))) {
            if let Some(script) = &edge.index
                && let Some(position) = self.position(edge)?
            {
                moves.push(((self.link(edge), script), position));
            }
        }
        while let Some(((first, script), position)) = moves.first().cloned() {
            let source = &self.variables[first.ends[0]];
            let is_new = source.is_created && source.depth + 1 == self.levels.len();
            let is_in_list =
                |it: &Link| it.ty == first.ty && self.may_coincide(it.ends[0], first.ends[0]);
            let own = Vec::from_iter(moves.extract_if(.., |it| is_in_list(&it.0.0)).map(|it| it.0));
            let gains = created.iter().filter(|it| is_in_list(it)).count();
            let is_steady = gains == 0 && !scope.deleted.iter().any(|it| is_in_list(&it.0));
            let old_index = |link: Link| {
                let mut edges = rule.lhs.edges.iter().filter(|it| self.link(it) == link);
                edges.find_map(|it| it.index.as_ref()).map(|it| &it.text)
            };
            let takes_place = |own: Move, of: Move| old_index(of.0) == Some(&own.1.text);
            match own[..] {
                _ if is_new => arrange(&own, &mut created)?,
                _ if is_steady && own.iter().all(|&it| takes_place(it, it)) => {}
                _ if self.levels.len() > 1 => {
                    return refuse(script.id, "a multi-rule moves edges in a list");
                }
                [a, b]
                    if is_steady
                        && a.0.ends[0] == b.0.ends[0]
                        && takes_place(a, b)
                        && takes_place(b, a) =>
                {
                    let names = [a.0, b.0].map(|it| scope.link_name(it).cloned());
                    if let [Some(a), Some(b)] = names {
                        let set = |own: &Name, other| {
                            (own.clone(), position.clone(), Phrase::member(other, &position))
                        };
                        body.assignments.extend([set(&a, &b), set(&b, &a)]);
                    }
                }
                [_] if gains == usize::from(created.contains(&first)) && !source.is_created => {
                    if gains == 0 {
                        self.delete_link(rule, first, scope, body);
                    }
                    created.retain(|it| *it != first);
                    self.insert(
                        first,
                        &self.translator(scope).integer(script)?,
                        &position,
                        scope,
                        body,
                    );
                    self.note_creation(rule, first, false, scope);
                }
                _ => {
                    return refuse(
                        script.id,
                        "it changes one list in several places, one of them by index",
                    );
                }
            }
        }
        Ok(created)
    }

    /// Creates the link before the edge that has this index among those that stay, or else at the
    /// end.
    fn insert(&self, link: Link, index: &Phrase, position: &Name, scope: &Scope, body: &mut Body) {
        let [source, target] = link.ends;
        let [next, node, sibling, other] = self.spare_names(["next", "node", "sibling", "other"]);
        if self.make_room(link, false, scope, body) {
            let edges = vec![self.edge(link, Some(next.clone()))];
            let matched = Pattern { is_homomorphic: true, edges, ..Pattern::default() };
            body.each.push(Body { matched, deleted: vec![next.clone()], ..Body::default() });
        }
        let staying = |edge: &Name, end: &Name| {
            let is_old = !self.variables[target].is_created;
            let mut pattern =
                self.edges_at((source, End::Source), link.ty, edge, is_old.then_some(end));
            let differs = |a: &Name, b: &Name| {
                Phrase::variable(a).join(Operator::Unequal, &Phrase::variable(b))
            };
            pattern.conditions.extend(is_old.then(|| differs(end, &self.name(target))));
            let deleted = scope.deleted.iter().filter(|it| it.0.ty == link.ty && it.0 != link);
            pattern.conditions.extend(deleted.map(|it| differs(edge, &it.1)));
            pattern
        };
        let mut create = |mut matched: Pattern, count: &Pattern, operator, before| {
            matched.conditions.push(Phrase::over("count", count).join(operator, index));
            let edges = vec![outline::Edge { before, ..self.edge(link, None) }];
            let created = Pattern { edges, ..Pattern::default() };
            body.each.push(Body { matched, created, ..Body::default() });
        };
        let (all, mut earlier) = (staying(&sibling, &other), staying(&sibling, &other));
        let [theirs, own] = [&sibling, &next].map(|it| Phrase::member(it, position));
        earlier.conditions.push(theirs.join(Operator::Less, &own));
        create(staying(&next, &node), &earlier, Operator::Equal, Some(next.clone()));
        let whole = Pattern { nodes: vec![self.mention(source)], ..Pattern::default() };
        create(whole, &all, Operator::AtMost, None);
    }
}

/// The list of a new node has only what the rule creates, so its order is known now.
fn arrange(moves: &[Move], created: &mut Vec<Link>) -> Carried<()> {
    for (link, script) in moves {
        let is_in_list = |it: &mut Link| (it.ty, it.ends[0]) == (link.ty, link.ends[0]);
        let mut list = Vec::from_iter(created.extract_if(.., is_in_list).filter(|it| it != link));
        match script.text.parse::<usize>() {
            Ok(index) if index <= list.len() => list.insert(index, *link),
            _ => {
                return refuse(
                    script.id,
                    "an index in a new node's list is no number within that list",
                );
            }
        }
        created.extend(list);
    }
    Ok(())
}
