//! The patterns and expressions of a rule, from the core back to gt source.

use std::collections::HashSet;

use gt_core::{
    AggregateFunction, CallKind, Caption, Expr, Metamodel, Order, PatternCall, Query, Reading,
    Rule, ScalarType, TypeId, VarId, Walk, plain_sql, quote,
};

use crate::check::enum_order::{listed_enum, ranked};

#[derive(Clone, Copy)]
pub struct Printer<'a> {
    pub metamodel: &'a Metamodel,
    pub rule: &'a Rule,
    pub style: Style,
}

/// Where the text goes. That decides what an unnamed variable is called, and how types are listed.
#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    Sentence,
    Picture,
    SearchPlan,
}

/// Gets the first say on each part of an expression.
type Override<'h> = &'h mut dyn FnMut(&Expr) -> Option<String>;

pub fn scalar_type(metamodel: &Metamodel, ty: &ScalarType) -> String {
    let ScalarType::Enum { id, is_array } = ty else { return ty.to_sql(metamodel, "") };
    format!("{}{}", metamodel[*id].name, if *is_array { "[]" } else { "" })
}

pub fn walk_length(walk: &Walk) -> String {
    match (walk.min, walk.max) {
        (1, None) => "*".to_owned(),
        (min, None) => format!("*{min}.."),
        (min, Some(max)) if min == max => format!("*{min}"),
        (min, Some(max)) => format!("*{min}..{max}"),
    }
}

/// `p = shortest `, or nothing.
pub fn path_prefix(call: &PatternCall) -> String {
    let name = call.caption.as_ref().and_then(|it| it.name.as_ref());
    name.filter(|_| call.kind == CallKind::Shortest)
        .map(|name| format!("{name} = shortest "))
        .unwrap_or_default()
}

impl Printer<'_> {
    pub fn name(self, variable: VarId) -> String {
        if let Some(name) = self.column_name(variable) {
            return name;
        }
        let so_far = &self.rule.variables[..=variable.index()];
        match (&self.rule[variable].name, self.style) {
            (Some(name), _) => name.to_string(),
            (None, Style::Sentence) => {
                format!("_{}", so_far.iter().filter(|it| it.name.is_none()).count())
            }
            (None, Style::Picture) => format!("_{}", so_far.len()),
            (None, Style::SearchPlan) => format!("#{}", so_far.len()),
        }
    }

    /// `cost(p)` or `e.weight`, for the variable that holds such a value.
    fn column_name(self, variable: VarId) -> Option<String> {
        if self.rule[variable].name.is_some() || self.rule.predicates.all.is_empty() {
            return None;
        }
        self.rule.parts().calls().find_map(|call| {
            let owner = call.caption.as_ref()?.name.as_ref()?;
            let at = call
                .arguments
                .iter()
                .rposition(|it| *it == Some(variable))
                .filter(|&at| at >= call.inputs + 2)?;
            let column = &self.rule.predicates[call.predicate].columns[at].name;
            Some(if call.kind == CallKind::Shortest {
                format!("{column}({owner})")
            } else {
                format!("{owner}.{column}")
            })
        })
    }

    /// The ends and the arrow, if the call was written as an edge or a walk.
    pub fn call_as_link(self, call: &PatternCall) -> Option<([VarId; 2], String)> {
        let Caption { text, is_directed, is_reversed, .. } = call.caption.as_ref()?;
        let (tail, head) = match (is_directed, is_reversed) {
            (false, _) => ("", ""),
            (true, false) => ("", ">"),
            (true, true) => ("<", ""),
        };
        Some((call.ends()?, format!("{tail}-[{text}]-{head}")))
    }

    pub fn call(self, call: &PatternCall) -> String {
        if let Some(([a, b], arrow)) = self.call_as_link(call) {
            return format!("{}({}){arrow}({})", path_prefix(call), self.name(a), self.name(b));
        }
        let parameters = call.parameters.iter().map(|it| self.expression(it));
        let columns = call.arguments.iter().map(|it| it.map_or("_".to_owned(), |it| self.name(it)));
        let name = &self.rule.predicates[call.predicate].name;
        format!("{name}({})", Vec::from_iter(parameters.chain(columns)).join(", "))
    }

    /// Empty where the source has neither clause.
    pub fn order(self, order: &Order) -> String {
        let keys = order.keys.iter().filter(|key| !key.is_tie_break);
        let keys = Vec::from_iter(
            keys.map(|key| self.expression(&key.value) + &key.direction().to_lowercase()),
        );
        let limit = order
            .limit
            .iter()
            .flat_map(Expr::operands)
            .map(|it| format!("limit {}", self.expression(it)));
        let keys = (!keys.is_empty()).then(|| format!("order by {}", keys.join(", ")));
        Vec::from_iter(keys.into_iter().chain(limit)).join(" ")
    }

    pub fn types(self, types: &[TypeId]) -> String {
        let (metamodel, mut seen) = (self.metamodel, HashSet::new());
        let names = types.iter().map(|&ty| metamodel[ty].name.spelled.as_str());
        let names = Vec::from_iter(names.filter(|&name| seen.insert(name)));
        let covers_all = |are_edges: bool| {
            let mut all = metamodel
                .type_ids()
                .filter(|&ty| metamodel[ty].edge.is_some() == are_edges)
                .peekable();
            all.peek().is_some() && all.all(|ty| metamodel.is_among(ty, types))
        };
        match self.style {
            Style::Sentence if names.len() > 2 && (covers_all(false) || covers_all(true)) => {
                "_".to_owned()
            }
            Style::SearchPlan if names.len() > 4 => names[..4].join("|") + "|...",
            _ => names.join("|"),
        }
    }

    pub fn node(self, variable: VarId) -> String {
        format!("({}:{})", self.name(variable), self.types(&self.rule[variable].types))
    }

    pub fn arrow(self, name: &str, readings: &[Reading], suffix: &str) -> String {
        let types = Vec::from_iter(readings.iter().map(|reading| reading.ty));
        let has = |is_reversed| readings.iter().any(|reading| reading.is_reversed == is_reversed);
        let (tail, head) = match (has(false), has(true)) {
            (true, true) => ("-", "-"),
            (false, true) => ("<-", "-"),
            _ => ("-", "->"),
        };
        format!("{tail}[{name}:{}{suffix}]{head}", self.types(&types))
    }

    /// A pattern with its `where` and each `forbid`.
    pub fn query(self, query: &Query) -> String {
        let edges = query
            .edges()
            .map(|it| (it.ends, self.arrow(&self.name(it.variable), &it.readings, "")));
        let links = edges.chain(query.walks().map(|it| (it.ends, self.walk(it))));
        // A node has its type where it is first written.
        let mut written = Vec::from_iter(query.outer_variables());
        let mut node = |variable: VarId| {
            let is_new = !written.contains(&variable);
            written.push(variable);
            if is_new { self.node(variable) } else { format!("({})", self.name(variable)) }
        };
        let (mut paths, mut last) = (Vec::new(), None);
        for ([source, target], arrow) in links {
            let start = paths.pop_if(|_| last == Some(source)).unwrap_or_else(|| node(source));
            paths.push(format!("{start}{arrow}{}", node(target)));
            last = Some(target);
        }
        let is_alone = |it: &VarId| {
            query.edges().all(|edge| !edge.variables().contains(it))
                && query.walks().all(|walk| !walk.ends.contains(it))
                && query.calls().all(|call| call.variables().all(|own| own != *it))
        };
        paths.extend(query.variables().chain(query.outer_variables()).filter(is_alone).map(node));
        paths.extend(query.calls().map(|call| self.call(call)));
        let mut text = paths.join(", ");
        if query.tests().next().is_some() {
            text += &format!(
                " where {}",
                self.expression(&Expr::And(query.tests().cloned().collect()))
            );
        }
        query.negations().fold(text, |text, nac| format!("{text} forbid {}", self.query(nac)))
    }

    fn walk(self, walk: &Walk) -> String {
        let attribute = |condition: &Expr| match condition.equation() {
            Some([Expr::Attribute(_, among), value]) => {
                format!("{}: {}", self.metamodel[among[0]].name, self.expression(value))
            }
            _ => self.expression(condition),
        };
        if let Some(name) = &self.rule[walk.edge].name {
            let conditions =
                (!walk.conditions.is_empty()).then(|| Expr::And(walk.conditions.clone()));
            let clause = conditions.map(|it| format!(" where {}", self.expression(&it)));
            return self.arrow(
                &name.spelled,
                &walk.readings,
                &(walk_length(walk) + &clause.unwrap_or_default()),
            );
        }
        let list = Vec::from_iter(walk.conditions.iter().map(attribute)).join(", ");
        let list = if list.is_empty() { list } else { format!(" {{{list}}}") };
        self.arrow("", &walk.readings, &(walk_length(walk) + &list))
    }

    pub fn expression(self, expr: &Expr) -> String {
        self.expression_with(expr, &mut |_| None)
    }

    pub fn expression_with(self, expr: &Expr, own: Override) -> String {
        expr.to_sql(self.metamodel, "", &mut |part| self.gt_form(part, own))
    }

    /// `None` where gt writes it as SQL does.
    #[deny(clippy::wildcard_enum_match_arm)]
    fn gt_form(self, expr: &Expr, own: Override) -> Option<String> {
        if let Some(text) = self.enum_values(expr, own).or_else(|| own(expr)) {
            return Some(text);
        }
        Some(match expr {
            Expr::Parameter(id) => self.rule[*id].name.to_string(),
            Expr::Attribute(it, among) => {
                format!("{}.{}", self.name(*it), self.metamodel[*among.first()?].name)
            }
            Expr::Value(it) => self.name(*it),
            Expr::Id(it) => format!("id({})", self.name(*it)),
            Expr::TypeName(it) => format!("type({})", self.name(*it)),
            Expr::Same(a, b) => format!("{} = {}", self.name(*a), self.name(*b)),
            Expr::Is(it, types) => format!("{} is {}", self.name(*it), self.types(types)),
            Expr::Exists(query) => format!("exists {{ {} }}", self.query(query)),
            Expr::Aggregate(it) => {
                let order = it.query.order();
                let is_distinct = it.function == AggregateFunction::CountDistinct
                    || order.is_some_and(|it| !it.distinct.is_empty());
                let word = if is_distinct { "return distinct" } else { "return" };
                let value =
                    it.value.as_ref().map(|value| format!("{word} {}", self.expression(value)));
                let order = order.map(|it| self.order(it)).filter(|it| !it.is_empty());
                let parts =
                    Vec::from_iter([self.query(&it.query)].into_iter().chain(value).chain(order));
                format!("{} {{ {} }}", it.function.as_str(), parts.join(" "))
            }
            Expr::Not(negated) if let Expr::Same(a, b) = **negated => {
                format!("{} <> {}", self.name(a), self.name(b))
            }
            Expr::Not(negated)
                if matches!(**negated, Expr::Exists(_)) && self.style != Style::Picture =>
            {
                format!("not {}", self.expression(negated))
            }
            Expr::Cast(value, ty) => format!(
                "CAST({} AS {})",
                self.expression_with(value, own),
                scalar_type(self.metamodel, ty)
            ),
            plain_sql!() => return None,
        })
    }

    /// Where the lowering has put the positions of an enum's values, prints the values.
    fn enum_values(self, expr: &Expr, own: Override) -> Option<String> {
        if let Some((_, value)) = ranked(self.metamodel, expr) {
            return Some(self.expression_with(value, own));
        }
        if let Expr::Cast(value, ScalarType::Enum { .. }) = expr
            && let [all, position] = value.operands()[..]
            && listed_enum(self.metamodel, all).is_some()
        {
            return Some(self.expression_with(position, own));
        }
        let operands = expr.operands();
        let (declared, _) = operands.iter().find_map(|operand| ranked(self.metamodel, operand))?;
        Some(expr.to_sql(self.metamodel, "", &mut |part| match part {
            _ if std::ptr::eq(part, expr) => None,
            Expr::Number(position) if operands.iter().any(|&it| std::ptr::eq(it, part)) => {
                let at = position.parse::<usize>().ok()?.checked_sub(1)?;
                Some(quote::literal(declared.values.get(at)?))
            }
            _ => self.gt_form(part, own),
        }))
    }
}
