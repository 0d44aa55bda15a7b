//! Finds things by the names that callers pass as text.

use std::rc::Rc;

use gt_core::{
    Error, MAX_NAME_BYTES, Name, ProgramId, Result, Rule, RuleId, RuleKind, SqlState, TypeId, quote,
};

use crate::syntax::ast::Declaration;
use crate::syntax::parse;
use crate::{Checked, DeclaredTypes, Definition, Kind, bounds, suggest};

/// The text as the language reads a name, if it is one and nothing else.
pub(crate) fn read_name(text: &str) -> Option<Name> {
    let text = text.trim();
    let whole = parse(text, |parser| Ok((parser.name("a name")?, parser.end()))).ok();
    whole.filter(|(ident, end)| ident.at == 0 && *end == text.len()).map(|(ident, _)| ident.name)
}

/// Whether `text` is that name, read as the language reads one or else as it is spelled.
pub fn names_match(name: &Name, text: &str) -> bool {
    name.spelled == text || read_name(text).is_some_and(|read| read.folded == name.folded)
}

/// The best of the names that `text` matches. A node type and a label may fold alike, and then
/// their spelling tells them apart.
pub(crate) fn position_of<'a>(names: impl Iterator<Item = &'a Name>, text: &str) -> Option<usize> {
    let read = read_name(text);
    let fits = names.enumerate().filter_map(|(index, name)| {
        let reads_alike = read.as_ref().is_some_and(|read| read.folded == name.folded);
        let is_spelled_alike = name.spelled == text;
        (reads_alike || is_spelled_alike).then_some((!reads_alike, !is_spelled_alike, index))
    });
    fits.min().map(|(_, _, index)| index)
}

pub(crate) fn not_found<'a>(
    what: &str,
    text: &str,
    known: impl Iterator<Item = &'a Name>,
) -> Error {
    let spelled = read_name(text).map_or_else(|| text.to_owned(), |name| name.spelled);
    let shown = &spelled[..spelled.floor_char_boundary(4 * MAX_NAME_BYTES)];
    let mut error =
        Error::new(SqlState::UNDEFINED_OBJECT, format!("{what} \"{shown}\" does not exist"));
    error.hint = suggest(&spelled, known.map(|name| name.spelled.as_str()));
    if text.contains('(')
        && text.trim_start().get(..5).is_some_and(|it| it.eq_ignore_ascii_case("match"))
    {
        error.hint =
            Some("gt_query takes an unnamed pattern, and gt_execute an unnamed rule".to_owned());
    }
    error
}

/// The two names of `a.b`, as they are written.
pub(crate) fn split_member(text: &str) -> Option<(&str, &str)> {
    let parts = parse(text, |parser| parser.dotted_name("a name")).ok()?;
    let [_, second] = parts.as_slice() else { return None };
    Some((text[..second.at].trim_end().trim_end_matches('.'), &text[second.at..]))
}

fn ambiguous(label: &Name, sources: impl Iterator<Item = Name>) -> Error {
    let written = |name: &Name| match read_name(&name.spelled) {
        Some(read) if read.folded == name.folded => name.spelled.clone(),
        _ => quote::identifier(&name.folded),
    };
    let choices: Vec<_> =
        sources.map(|it| format!("{}.{}", written(&it), written(label))).collect();
    Error::new(SqlState::AMBIGUOUS_NAME, format!("several edge types have the label \"{label}\""))
        .with_hint(format!("write one of {}", choices.join(", ")))
}

/// Where definitions of several kinds share the name, a node type wins over an edge type. The
/// others go by their kind (`edge owner`), their table or their source (`Car.owner`).
pub fn find_definition(definitions: &[Definition], name: &str) -> Result<usize> {
    let best_of = |kind: Option<&str>, name: &str| {
        let mut order: Vec<usize> = (0..definitions.len()).collect();
        order.retain(|&i| {
            kind.is_none_or(|kind| definitions[i].kind.as_str().eq_ignore_ascii_case(kind))
        });
        order.sort_by_key(|&index| definitions[index].kind);
        position_of(order.iter().map(|&index| &definitions[index].name), name).map(|at| order[at])
    };
    let by_kind = name.split_once(' ');
    let by_name = best_of(None, name).or_else(|| by_kind.and_then(|it| best_of(Some(it.0), it.1)));
    if let Some(index) = by_name {
        let Definition { kind, name, .. } = &definitions[index];
        let alike =
            definitions.iter().filter(|it| it.kind == *kind && it.name.folded == name.folded);
        return match alike.clone().count() {
            1 => Ok(index),
            _ => Err(ambiguous(name, alike.filter_map(Definition::source_type))),
        };
    }
    let by_table = || {
        let table = read_name(name)?.folded;
        definitions.iter().position(|definition| {
            definition.kind == Kind::Edge
                && definition.declaration().is_ok_and(|it| it.table() == Some(&table))
        })
    };
    let by_source = |text: &str| {
        let (source, label) = split_member(text)?;
        definitions.iter().position(|it| {
            names_match(&it.name, label)
                && it.source_type().is_some_and(|it| names_match(&it, source))
        })
    };
    by_table()
        .or_else(|| by_source(name))
        .or_else(|| enforcer_of(definitions, name))
        .or_else(|| by_source(by_kind.filter(|it| it.0.eq_ignore_ascii_case("edge"))?.1))
        .ok_or_else(|| not_found("definition", name, definitions.iter().map(|it| &it.name)))
}

/// The position of the `enforced` type whose constraint has this name.
pub(crate) fn enforcer_of(definitions: &[Definition], name: &str) -> Option<usize> {
    let names = bounds::constraint_names(&Definition::parse_all(definitions).ok()?);
    Some(names[position_of(names.iter().map(|it| &it.1), name)?].0)
}

/// The name of the definition at this position or, for an `enforced` type, of its constraint.
pub fn invariant_name(definitions: &[Definition], position: usize) -> Name {
    let definition = &definitions[position];
    let all = definition.kind.is_type().then(|| Definition::parse_all(definitions).ok()).flatten();
    let mut names = bounds::constraint_names(&all.unwrap_or_default()).into_iter();
    names.find(|it| it.0 == position).map_or_else(|| definition.name.clone(), |it| it.1)
}

impl DeclaredTypes {
    /// The type that a node's or an edge's declaration declares.
    pub(crate) fn type_declared_by(&self, declaration: &Declaration) -> Option<TypeId> {
        self.type_ids().find(|&id| {
            let ty = &self[id];
            let kind = if ty.edge.is_some() { Kind::Edge } else { Kind::Node };
            let written_first = usize::from(self.surface(id).is_turned);
            let source = ty.edge.as_ref().map(|edge| edge.ends[written_first].ty);
            let source = source.map(|source| self[source].name.folded.as_str());
            (kind, ty.name.folded.as_str(), source) == declaration.identity()
        })
    }

    /// A node type by its name, or an edge type by its label, its own table or as `Source.label`.
    pub fn find_type(&self, name: &str) -> Result<TypeId> {
        let names = || self.types.iter().map(|ty| &ty.name);
        let by_name = position_of(names(), name).map(|index| TypeId(index as u32));
        let by_table = || {
            let table = read_name(name)?.folded;
            self.type_ids().find(|&ty| self[ty].table == table && !self[ty].storage.is_adopted())
        };
        let sources = || self.edge_types().map(|(ty, edge)| (ty, &self[edge.ends[0].ty].name));
        let by_source = || {
            let (source, label) = split_member(name)?;
            sources()
                .find(|(ty, it)| names_match(&self[*ty].name, label) && names_match(it, source))
        };
        let found = by_name.filter(|&ty| !self.shares_label(ty)).or_else(by_table);
        found.or_else(|| Some(by_source()?.0)).ok_or_else(|| match by_name {
            Some(first) => {
                let label = &self[first].name;
                let alike = sources().filter(|(ty, _)| self[*ty].name.folded == label.folded);
                ambiguous(label, alike.map(|(_, source)| source.clone()))
            }
            None => not_found("type", name, names()),
        })
    }
}

impl Checked {
    /// The rules, patterns and constraints that are defined: neither formulas nor unnamed bodies.
    pub fn named_rules(&self) -> impl Iterator<Item = (RuleId, &Rc<Rule>)> + Clone {
        let all = self.rules.iter().zip(0..).map(|(rule, id)| (RuleId(id), rule));
        all.filter(|(_, rule)| rule.is_named())
    }

    /// The rule or pattern that the definition at this position declares.
    pub fn rule_defined_at(&self, position: usize) -> Option<RuleId> {
        // The named rules come first, in the order of their definitions.
        let at = self.rules.partition_point(|it| it.is_named() && it.origin < Some(position));
        let rule = self.rules.get(at)?;
        (rule.is_named() && rule.origin == Some(position)).then_some(RuleId(at as u32))
    }

    /// Why a rule, pattern or program of this name is left out.
    pub fn fault(&self, name: &Name) -> Option<&Error> {
        self.broken.iter().find(|(it, _)| it.folded == name.folded).map(|(_, error)| error)
    }

    /// A rule or a pattern.
    pub fn find_rule(&self, name: &str) -> Result<RuleId> {
        let names = || self.named_rules().map(|(_, rule)| &rule.name);
        if let Some((id, _)) = position_of(names(), name).and_then(|at| self.named_rules().nth(at))
        {
            return Ok(id);
        }
        if let Some(at) = position_of(self.broken.iter().map(|(name, _)| name), name) {
            return Err(self.broken[at].1.clone());
        }
        Err(match self.find_program(name) {
            Some(id) => {
                let kind = self.kind_of_program(id).as_str();
                let message = format!("\"{}\" is a {kind}, not a rule or pattern", self[id].name);
                Error::new(SqlState::WRONG_OBJECT_TYPE, message).with_hint("run it with gt_run")
            }
            None if split_member(name)
                .is_some_and(|(_, rule)| position_of(names(), rule).is_some()) =>
            {
                not_found("rule or pattern", name, names())
                    .with_hint("name the graph apart, with graph => '...'")
            }
            None => not_found("rule or pattern", name, names()),
        })
    }

    /// A rule, a pattern or a constraint, or else the rules of a trigger.
    pub fn find_rules(&self, name: &str) -> Result<Vec<RuleId>> {
        match self.find_program(name).and_then(|id| self.trigger(id)) {
            Some(trigger) => Ok(trigger.rules.clone()),
            None => Ok(vec![self.find_rule(name)?]),
        }
    }

    pub fn kind_of(&self, id: RuleId) -> Kind {
        match self[id].kind {
            RuleKind::Rule => Kind::Rule,
            RuleKind::Pattern | RuleKind::Formula => Kind::Pattern,
            RuleKind::Constraint | RuleKind::Check => Kind::Constraint,
        }
    }

    pub(crate) fn kind_of_program(&self, id: ProgramId) -> Kind {
        if self.trigger(id).is_some() { Kind::Trigger } else { Kind::Program }
    }

    pub fn find_program(&self, name: &str) -> Option<ProgramId> {
        position_of(self.programs.iter().map(|it| &it.name), name).map(|at| ProgramId(at as u32))
    }

    /// The type that a node's or an edge's definition declares.
    pub fn type_of(&self, definition: &Definition) -> Option<TypeId> {
        let declaration = Some(definition).filter(|it| it.kind.is_type())?.declaration().ok()?;
        self.metamodel.type_declared_by(&declaration)
    }
}
