//! A rule in one picture: its match, its inner patterns and its effects, laid over each other.

mod calls;
mod expression;
mod invariants;

use std::collections::{BTreeMap, BTreeSet};

use gt_core::{
    Action, AttrId, Creation, Effect, Expr, Name, OutputValue, Query, Reading, Rule, RuleId,
    TypeId, VarId, Walk,
};
use gt_lang::print::{Printer, Style, scalar_type, walk_length};
use gt_lang::{Checked, DeclaredTypes};

pub use invariants::trigger;

use crate::diagram::{Diagram, Edge, Line, Node, Part, Role, Tip};
use crate::metamodel::{shape, tips};
use crate::text;

const LONGEST_LINE: usize = 44;
const LONGEST_CAPTION: usize = 80;

pub fn diagram(model: &Checked, id: RuleId) -> Diagram {
    let (rule, query) = (model.written(id), model.written_query(id));
    let bodies = calls::own_bodies(rule);
    let mut builders = vec![Builder::draw(&model.metamodel, rule, &|builder| {
        if let Some(constraint) = model.constraint(id) {
            return builder.constraint(model, constraint);
        }
        builder.signature();
        if model.dpo_rules.contains(&id) {
            builder.say("dpo: no edge may be left dangling", Role::Kept);
        }
        if !bodies.is_empty() {
            return builder.order(&query, &Scope::default());
        }
        builder.query(&query, &Scope::default());
        builder.action(&rule.action, &rule.query, &Scope::default());
        builder.outputs();
    })];
    for (number, body) in (1..).zip(&bodies) {
        builders.push(Builder::draw(&model.metamodel, body, &|builder| builder.body(number)));
    }
    assemble(&rule.name, builders)
}

fn assemble<'a>(title: &Name, builders: impl IntoIterator<Item = Builder<'a>>) -> Diagram {
    let (mut caption, mut parts) = (Vec::new(), Vec::new());
    builders.into_iter().for_each(|builder| builder.finish(&mut caption, &mut parts));
    Diagram { title: title.to_string(), caption, ..Diagram::default() }.with_parts(parts)
}

/// The match, or an inner pattern.
#[derive(Default)]
struct Scope {
    /// Such as `forbid 2`. Empty for the match.
    name: String,
    /// With the scopes around it, as in `forbid 2 in foreach`.
    path: String,
    role: Role,
}

impl Scope {
    fn mark(&self) -> Option<String> {
        (!self.path.is_empty()).then(|| format!("«{}»", self.path))
    }

    fn within(&self, what: &str) -> String {
        if self.name.is_empty() { what.to_owned() } else { format!("{what} in {}", self.name) }
    }

    fn marked(&self, text: String) -> String {
        if self.name.is_empty() { text } else { format!("«{}» {text}", self.name) }
    }
}

struct Builder<'a> {
    metamodel: &'a DeclaredTypes,
    rule: &'a Rule,
    text: Printer<'a>,
    /// By variable, and after those one for each call. Until the end, a part's name is only its type.
    parts: BTreeMap<VarId, Part>,
    /// Those that stand for no variable: merges, and the arguments of calls.
    arrows: Vec<Part>,
    /// The variables that some text names.
    mentioned: BTreeSet<VarId>,
    caption: Vec<Line>,
    /// Of each kind of inner pattern, how many are drawn so far, and how many there are.
    counts: BTreeMap<&'static str, usize>,
    totals: BTreeMap<&'static str, usize>,
}

impl<'a> Builder<'a> {
    fn draw(metamodel: &'a DeclaredTypes, rule: &'a Rule, work: &dyn Fn(&mut Self)) -> Self {
        let pass = |totals| {
            let text = Printer { metamodel, rule, style: Style::Picture };
            let (parts, arrows, mentioned, caption, counts) = Default::default();
            let mut builder =
                Self { metamodel, rule, text, parts, arrows, mentioned, caption, counts, totals };
            work(&mut builder);
            builder
        };
        // Only a first pass tells which kinds of inner pattern occur twice, and so need numbers.
        pass(pass(BTreeMap::new()).counts)
    }

    fn finish(mut self, caption: &mut Vec<Line>, parts: &mut Vec<Part>) {
        let first = parts.len();
        let positions = BTreeMap::from_iter(self.parts.keys().map(|it| it.index()).zip(first..));
        for (variable, mut part) in std::mem::take(&mut self.parts) {
            let is_named =
                self.rule.variables.get(variable.index()).is_some_and(|it| it.name.is_some());
            if is_named || self.mentioned.contains(&variable) {
                part.node.name = text::typed(&self.name(variable), &part.node.name);
            }
            parts.push(part);
        }
        parts.extend(self.arrows);
        for edge in parts[first..].iter_mut().flat_map(|part| &mut part.edge) {
            edge.ends = edge.ends.map(|end| positions.get(&end).copied().unwrap_or(first));
        }
        caption.extend(self.caption);
    }

    fn signature(&mut self) {
        let rule = self.rule;
        let mut parameters = Vec::new();
        for &variable in &rule.required {
            parameters.push(text::typed(&self.name(variable), &self.types(&rule[variable].types)));
        }
        for parameter in &rule.parameters {
            let mut ty = scalar_type(self.metamodel, &parameter.ty);
            if let Some(default) = &parameter.default {
                ty += &format!(" = {}", self.expression(default, None, &Scope::default()));
            }
            parameters.push(text::typed(&parameter.name.spelled, &ty));
        }
        if !parameters.is_empty() {
            self.say(&format!("given {}", parameters.join(", ")), Role::Kept);
        }
    }

    /// Says nothing where a match just shows its variables.
    fn outputs(&mut self) {
        let rule = self.rule;
        let mut columns = Vec::new();
        for output in rule.outputs.iter().filter(|output| output.is_type_of.is_none()) {
            let value = match &output.value {
                OutputValue::Element(variable) => self.name(*variable),
                OutputValue::Scalar(value) => self.expression(value, None, &Scope::default()),
            };
            let is_named = value.rsplit('.').next() == Some(&output.name.spelled);
            columns.push(if is_named { value } else { format!("{value} as {}", output.name) });
        }
        let named = rule.query.variables().filter_map(|it| Some(&rule[it].name.as_ref()?.spelled));
        if rule.is_distinct || (columns.iter().ne(named) && rule.action.is_empty()) {
            let distinct = if rule.is_distinct { "distinct " } else { "" };
            self.say(&format!("return {distinct}{}", columns.join(", ")), Role::Kept);
        }
    }

    /// Draws an inner pattern.
    fn inner(&mut self, kind: &'static str, query: &Query, outer: &Scope) -> Scope {
        let count = self.counts.entry(kind).or_default();
        *count += 1;
        let name = match self.totals.get(kind) {
            Some(2..) => format!("{kind} {count}"),
            _ => kind.to_owned(),
        };
        let role = if kind == "forbid" { Role::Forbidden } else { Role::Nested };
        let scope = Scope { path: outer.within(&name), name, role };
        self.query(query, &scope);
        scope
    }

    fn query(&mut self, query: &Query, scope: &Scope) {
        for variable in query.variables() {
            self.declare(variable, &self.rule[variable].types, scope.mark(), scope.role);
        }
        query.edges().for_each(|edge| self.connect(edge.variable, edge.ends, &edge.readings));
        query.walks().for_each(|walk| self.walk(walk, scope));
        query.calls().for_each(|call| self.call(call, scope));
        if self.is_homomorphic(query) {
            self.say(&scope.marked("homomorphic".to_owned()), scope.role);
        }
        query.tests().for_each(|test| self.condition(test, query, scope));
        query.negations().for_each(|nac| _ = self.inner("forbid", nac, scope));
        self.order(query, scope);
    }

    fn order(&mut self, query: &Query, scope: &Scope) {
        let Some(order) = query.order() else { return };
        let written = order.keys.iter().filter(|key| !key.is_tie_break);
        self.mentioned.extend(written.flat_map(|key| key.value.parts().free_variables()));
        let text = self.text.order(order);
        if !text.is_empty() {
            self.say(&scope.marked(text), scope.role);
        }
    }

    /// Whether two of its variables may stand for one element.
    fn is_homomorphic(&self, query: &Query) -> bool {
        let can_meet = |a: VarId, b: VarId| {
            a != b && self.metamodel.can_meet(&self.rule[a].types, &self.rule[b].types)
        };
        // A call asks nothing of the variables that only it binds.
        let is_in_path = |it: &VarId| {
            query.edges().any(|edge| edge.variables().contains(it))
                || query.walks().any(|walk| walk.ends.contains(it))
                || query
                    .calls()
                    .all(|call| call.caption.is_some() || call.variables().all(|own| own != *it))
        };
        let others = || query.pattern_variables().filter(is_in_path);
        query.distinct_groups().next().is_none()
            && query.variables().filter(is_in_path).any(|a| others().any(|b| can_meet(a, b)))
    }

    fn declare(&mut self, variable: VarId, types: &[TypeId], mark: Option<String>, role: Role) {
        let name = self.types(types);
        let node = &mut self.parts.entry(variable).or_default().node;
        (node.name, node.mark, node.role) = (name, mark, role);
        if let [ty] = types {
            node.shape = shape(self.metamodel, *ty);
        }
    }

    /// An edge points the way it is stored, whichever label or arrow the rule writes.
    fn connect(&mut self, variable: VarId, mut ends: [VarId; 2], readings: &[Reading]) {
        let reversed = readings.iter().filter(|reading| reading.is_reversed).count();
        if reversed == readings.len() {
            ends.reverse();
        }
        let mut all_tips = readings.iter().map(|reading| tips(self.metamodel, reading.ty));
        let tips = match all_tips.next() {
            _ if (1..readings.len()).contains(&reversed) => [Tip::None; 2],
            Some(first) if all_tips.all(|other| other == first) => first,
            _ => [Tip::None, Tip::Arrow],
        };
        self.parts.entry(variable).or_default().edge =
            Some(Edge::new(ends.map(VarId::index), tips));
    }

    fn walk(&mut self, walk: &Walk, scope: &Scope) {
        let types: Vec<_> = walk.readings.iter().map(|reading| reading.ty).collect();
        self.declare(walk.edge, &types, scope.mark(), scope.role);
        self.connect(walk.edge, walk.ends, &walk.readings);
        self.parts.entry(walk.edge).or_default().node.name += &walk_length(walk);
        for condition in &walk.conditions {
            let text = self.expression(condition, Some(walk.edge), scope);
            self.write(walk.edge, &text, scope.role);
        }
    }

    fn condition(&mut self, condition: &Expr, query: &Query, scope: &Scope) {
        let pattern = match condition {
            Expr::Exists(inner) => Some(("exists", inner)),
            Expr::Not(negated) if let Expr::Exists(inner) = &**negated => Some(("forbid", inner)),
            _ => None,
        };
        if let Some((kind, inner)) = pattern {
            self.inner(kind, inner, scope);
            return;
        }

        match condition.parts().free_variables()[..] {
            [variable] if !condition.parts().has_query() && !self.rule[variable].is_value() => {
                let text = self.expression(condition, Some(variable), scope);
                let is_own = query.declares(variable);
                self.write(variable, &if is_own { text } else { scope.marked(text) }, scope.role);
            }
            _ => {
                let text = format!("where {}", self.expression(condition, None, scope));
                self.say(&scope.marked(text), scope.role);
            }
        }
    }

    fn action(&mut self, action: &Action, query: &Query, scope: &Scope) {
        let mark = |effect| Some(format!("«{}»", scope.within(effect)));
        for effect in &action.effects {
            match *effect {
                Effect::Delete(variable) => {
                    // An edge goes with either of its ends.
                    let dangling = query.edges().filter(|edge| edge.ends.contains(&variable));
                    for variable in dangling.map(|edge| edge.variable).chain([variable]) {
                        let node = &mut self.parts.entry(variable).or_default().node;
                        (node.mark, node.role) = (mark("delete"), Role::Deleted);
                    }
                }
                Effect::Retype(variable, ty) => {
                    let text = format!("«{}» {}", scope.within("retype"), self.metamodel[ty].name);
                    self.write(variable, &text, Role::Created);
                }
                Effect::Create(Creation { variable, ty, ends, ref values, place }) => {
                    self.declare(variable, &[ty], mark("create"), Role::Created);
                    if let Some(ends) = ends {
                        self.connect(variable, ends, &[Reading { ty, is_reversed: false }]);
                    }
                    if let Some((side, anchor)) = place {
                        let text = format!("{} {}", side.as_str(), self.name(anchor));
                        self.write(variable, &text, Role::Created);
                    }
                    for (attribute, value) in values {
                        let text = self.assignment(variable, *attribute, value, scope);
                        self.write(variable, &text, Role::Created);
                    }
                }
                Effect::Set(ref set) => {
                    let text = self.assignment(set.variable, set.attribute, &set.value, scope);
                    self.write(set.variable, &scope.marked(text), Role::Created);
                }
                Effect::Merge(gt_core::Merge { node, into, ref clauses, .. }) => {
                    let edge = Edge::new([node.index(), into.index()], [Tip::None, Tip::Arrow]);
                    let mut node =
                        Node { mark: mark("merge"), role: Role::Deleted, ..Node::default() };
                    for clause in clauses.texts(self.metamodel) {
                        let lines = text::wrap(&clause, LONGEST_LINE).into_iter();
                        node.lines.extend(lines.map(|line| Line::new(line, Role::Deleted)));
                    }
                    self.arrows.push(Part { node, edge: Some(edge) });
                }
                Effect::ForEach(ref query, ref action) => {
                    let inner = self.inner("foreach", query, scope);
                    self.action(action, query, &inner);
                }
            }
        }
    }

    fn assignment(&mut self, of: VarId, attribute: AttrId, value: &Expr, scope: &Scope) -> String {
        let value = self.expression(value, Some(of), scope);
        format!("{} := {value}", self.metamodel[attribute].name)
    }

    fn write(&mut self, variable: VarId, text: &str, role: Role) {
        let lines = text::wrap(text, LONGEST_LINE).into_iter().map(|line| Line::new(line, role));
        self.parts.entry(variable).or_default().node.lines.extend(lines);
    }

    fn say(&mut self, text: &str, role: Role) {
        let lines = text::wrap(text, LONGEST_CAPTION);
        self.caption.extend(lines.into_iter().map(|line| Line::new(line, role)));
    }
}
