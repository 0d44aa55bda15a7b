//! Patterns and expressions in gt's syntax.

use gt_lang::model::{Block, Expr, Metamodel, Reading, Rule, ScalarType, TypeId, VarId, Walk};

use crate::part::Piece;

/// More types than this are written `_`, where that means the same.
const MOST_ALTERNATIVES: usize = 2;

#[derive(Clone, Copy)]
pub struct Printer<'a> {
    pub metamodel: &'a Metamodel,
    pub rule: &'a Rule,
}

impl Printer<'_> {
    /// A variable without a name gets one, so that its id can be shown.
    pub fn name(self, variable: VarId) -> String {
        match &self.rule[variable].name {
            Some(name) => name.to_string(),
            None => {
                let before = self.rule.variables[..variable.index()].iter();
                format!("_{}", before.filter(|other| other.name.is_none()).count() + 1)
            }
        }
    }

    pub fn types(self, types: &[TypeId]) -> String {
        let mut names = Vec::new();
        for &ty in types {
            let name = self.metamodel[ty].name.spelled.as_str();
            if !names.contains(&name) {
                names.push(name);
            }
        }
        if names.len() > MOST_ALTERNATIVES && self.is_any(types) {
            return "_".to_owned();
        }
        names.join("|")
    }

    /// Whether they include every node type, or every edge type.
    fn is_any(self, types: &[TypeId]) -> bool {
        let metamodel = self.metamodel;
        let is_included = |ty: TypeId| types.iter().any(|&of| metamodel.is_subtype(ty, of));
        let (nodes, edges): (Vec<_>, Vec<_>) =
            metamodel.type_ids().partition(|&ty| metamodel[ty].edge.is_none());
        [nodes, edges].iter().any(|all| !all.is_empty() && all.iter().copied().all(is_included))
    }

    pub fn piece(self, piece: Piece) -> String {
        self.paths([piece], Vec::new())
    }

    pub fn block(self, block: &Block) -> String {
        let linked: Vec<_> = Piece::links(block).flat_map(Piece::variables).collect();
        let alone = block.variables.iter().chain(&block.shared).filter(|v| !linked.contains(v));
        let pieces = Piece::links(block).chain(alone.map(|&node| Piece::Node(node)));
        let mut text = self.paths(pieces, block.shared.clone());
        let (forbids, conditions): (Vec<_>, Vec<_>) =
            block.conditions.iter().cloned().partition(|c| matches!(c, Expr::Forbid(_)));
        if !conditions.is_empty() {
            text += &format!(" where {}", self.expression(&Expr::And(conditions)));
        }
        for forbid in forbids.iter().filter_map(Expr::block) {
            text += &format!(" forbid {}", self.block(forbid));
        }
        text
    }

    pub fn expression(self, expr: &Expr) -> String {
        expr.to_sql(self.metamodel, "", &mut |part| self.own_form(part))
    }

    /// The forms that are gt's, and not SQL's.
    fn own_form(self, expr: &Expr) -> Option<String> {
        Some(match expr {
            Expr::Parameter(id) => self.rule[*id].name.to_string(),
            Expr::Attribute(variable, attributes) => {
                format!("{}.{}", self.name(*variable), self.metamodel[*attributes.first()?].name)
            }
            Expr::Id(variable) => format!("id({})", self.name(*variable)),
            Expr::TypeName(variable) => format!("type({})", self.name(*variable)),
            Expr::Same(a, b) => format!("{} = {}", self.name(*a), self.name(*b)),
            Expr::Is(variable, types) => {
                format!("{} is {}", self.name(*variable), self.types(types))
            }
            Expr::Not(negated) => match &**negated {
                Expr::Same(a, b) => format!("{} <> {}", self.name(*a), self.name(*b)),
                Expr::Exists(block) => format!("not exists {{ {} }}", self.block(block)),
                _ => return None,
            },
            Expr::Forbid(block) => format!("not exists {{ {} }}", self.block(block)),
            Expr::Exists(block) => format!("exists {{ {} }}", self.block(block)),
            Expr::Aggregate(aggregate) => {
                let value = aggregate.value.as_ref();
                let value = value.map(|value| format!(" return {}", self.expression(value)));
                let (function, block) = (aggregate.function.as_str(), self.block(&aggregate.block));
                format!("{function} {{ {block}{} }}", value.unwrap_or_default())
            }
            Expr::Cast(value, ScalarType::Enum { id, is_array }) => {
                let brackets = if *is_array { "[]" } else { "" };
                format!(
                    "CAST({} AS {}{brackets})",
                    self.expression(value),
                    self.metamodel[*id].name
                )
            }
            _ => return None,
        })
    }

    /// A node shows its type unless it is among `typed`, which it then joins.
    fn paths<'p>(
        self,
        pieces: impl IntoIterator<Item = Piece<'p>>,
        mut typed: Vec<VarId>,
    ) -> String {
        let mut node = |variable: VarId| {
            if typed.contains(&variable) {
                return format!("({})", self.name(variable));
            }
            typed.push(variable);
            format!("({}:{})", self.name(variable), self.types(&self.rule[variable].types))
        };
        let mut paths: Vec<String> = Vec::new();
        let mut last = None;
        for piece in pieces {
            let ([source, target], arrow) = match piece {
                Piece::Node(alone) => {
                    paths.push(node(alone));
                    last = None;
                    continue;
                }
                Piece::Edge(edge) => {
                    (edge.ends, self.arrow(&self.name(edge.variable), &edge.readings, ""))
                }
                Piece::Walk(walk) => (walk.ends, self.walk(walk)),
            };
            let continued = if last == Some(source) { paths.pop() } else { None };
            let start = continued.unwrap_or_else(|| node(source));
            paths.push(format!("{start}{arrow}{}", node(target)));
            last = Some(target);
        }
        paths.join(", ")
    }

    fn walk(self, walk: &Walk) -> String {
        let mut suffix = match (walk.min, walk.max) {
            (1, None) => "*".to_owned(),
            (min, None) => format!("*{min}.."),
            (min, Some(max)) if min == max => format!("*{min}"),
            (min, Some(max)) => format!("*{min}..{max}"),
        };
        let attribute = |condition: &Expr| match condition {
            Expr::Binary(_, left, value) if let Expr::Attribute(_, ids) = &**left => {
                Some(format!("{}: {}", self.metamodel[*ids.first()?].name, self.expression(value)))
            }
            _ => None,
        };
        let attributes: Vec<_> = (walk.conditions.iter())
            .map(|condition| attribute(condition).unwrap_or_else(|| self.expression(condition)))
            .collect();
        if !attributes.is_empty() {
            suffix += &format!(" {{{}}}", attributes.join(", "));
        }
        self.arrow("", &walk.readings, &suffix)
    }

    fn arrow(self, name: &str, readings: &[Reading], suffix: &str) -> String {
        let types: Vec<_> = readings.iter().map(|reading| reading.ty).collect();
        let has = |is_reversed| readings.iter().any(|reading| reading.is_reversed == is_reversed);
        let (tail, head) = match (has(false), has(true)) {
            (true, true) => ("-", "-"),
            (false, true) => ("<-", "-"),
            _ => ("-", "->"),
        };
        format!("{tail}[{name}:{}{suffix}]{head}", self.types(&types))
    }
}
