//! Prints a rule as the core has it, for tests and for those who work on gt. Users see gt source.

use crate::{
    Action, Atom, AttrId, Creation, Effect, Expr, Metamodel, Output, OutputValue, Query, Reading,
    Rule, TypeId, VarId, Walk, plain_sql,
};

impl Rule {
    /// A line for each atom, output and effect. A variable is its name, if any, and its number.
    pub fn print(&self, metamodel: &Metamodel) -> String {
        let printer = Printer { metamodel, rule: self };
        let outputs = self.outputs.iter().map(|Output { name, value, .. }| match value {
            OutputValue::Element(it) => format!("output {name} = {}", printer.variable(*it)),
            OutputValue::Scalar(it) => format!("output {name} = {}", printer.expr(it)),
        });
        let lines = printer.atoms(&self.query).chain(outputs).chain(printer.effects(&self.action));
        format!("{} {}", self.name, braces(lines))
    }
}

#[derive(Clone, Copy)]
struct Printer<'a> {
    metamodel: &'a Metamodel,
    rule: &'a Rule,
}

fn braces(lines: impl Iterator<Item = String>) -> String {
    let lines: String = lines.map(|line| format!("\n{line}").replace('\n', "\n  ")).collect();
    format!("{{{lines}\n}}")
}

impl Printer<'_> {
    fn variable(self, id: VarId) -> String {
        let name = self.rule.variables.get(id.index()).and_then(|it| it.name.as_ref());
        format!("{}#{}", name.map_or("", |name| &name.spelled), id.0)
    }

    fn variables(self, ids: &[VarId]) -> String {
        Vec::from_iter(ids.iter().map(|&id| self.variable(id))).join(" ")
    }

    fn types(self, types: &[TypeId]) -> String {
        Vec::from_iter(types.iter().map(|&ty| self.metamodel.distinct_name(ty))).join("|")
    }

    /// `~` marks a type that is read backwards.
    fn link(self, edge: VarId, [source, target]: [VarId; 2], readings: &[Reading]) -> String {
        let reading = |it: &Reading| "~".repeat(it.is_reversed.into()) + &self.types(&[it.ty]);
        let readings = Vec::from_iter(readings.iter().map(reading)).join("|");
        format!("{} as {readings}", self.variables(&[source, edge, target]))
    }

    fn atoms(self, query: &Query) -> impl Iterator<Item = String> {
        query.atoms.iter().map(move |atom| match atom {
            Atom::Element(it) => {
                format!("element {} {}", self.variable(*it), self.types(&self.rule[*it].types))
            }
            Atom::Value(it) => format!("value {}", self.variable(*it)),
            Atom::Call(call) => {
                let parameters = call.parameters.iter().map(|it| self.expr(it));
                let columns =
                    call.arguments.iter().map(|it| it.map_or("_".into(), |it| self.variable(it)));
                let callee = self.rule.predicates.all.get(call.predicate.index());
                let callee = callee.map_or(format!("#{}", call.predicate.0), |it| it.key.clone());
                format!("call {callee}({})", Vec::from_iter(parameters.chain(columns)).join(", "))
            }
            Atom::Order(order) => {
                let keys = order.keys.iter().map(|it| self.expr(&it.value) + it.direction());
                let distinct =
                    order.distinct.iter().map(|it| format!("distinct {}", self.expr(it)));
                let limit = order.limit.iter().map(|it| format!("limit {}", self.expr(it)));
                format!("order {}", Vec::from_iter(keys.chain(distinct).chain(limit)).join(", "))
            }
            Atom::Outer(it) => format!("outer {}", self.variable(*it)),
            Atom::Edge(it) => format!("edge {}", self.link(it.variable, it.ends, &it.readings)),
            Atom::Walk(Walk { edge, ends, readings, min, max, conditions }) => {
                let max = max.map(|max| max.to_string()).unwrap_or_default();
                let tests: String =
                    conditions.iter().map(|it| format!(" if {}", self.expr(it))).collect();
                format!("walk {} {min}..{max}{tests}", self.link(*edge, *ends, readings))
            }
            Atom::Distinct(group) => format!("distinct {}", self.variables(group)),
            Atom::Test(test) => format!("test {}", self.expr(test)),
            Atom::Not(query) => format!("not {}", braces(self.atoms(query))),
        })
    }

    fn effects(self, action: &Action) -> impl Iterator<Item = String> {
        let value =
            move |id: AttrId, value| format!(" {} = {}", self.metamodel[id].name, self.expr(value));
        action.effects.iter().map(move |effect| match effect {
            Effect::Delete(it) => format!("delete {}", self.variable(*it)),
            Effect::Retype(it, ty) => {
                format!("retype {} {}", self.variable(*it), self.types(&[*ty]))
            }
            Effect::Create(Creation { variable, ty, ends, values, place: beside }) => {
                let place = ends
                    .map_or(vec![*variable], |[source, target]| vec![source, *variable, target]);
                let values: String = values.iter().map(|(id, it)| value(*id, it)).collect();
                let beside =
                    beside.map(|(side, it)| format!(" {} {}", side.as_str(), self.variable(it)));
                let beside = beside.unwrap_or_default();
                format!("create {} {}{beside}{values}", self.variables(&place), self.types(&[*ty]))
            }
            Effect::Set(it) => {
                format!("set {}{}", self.variable(it.variable), value(it.attribute, &it.value))
            }
            Effect::Merge(crate::Merge { node, into, clauses, .. }) => {
                let merge = format!("merge {}", self.variables(&[*node, *into]));
                [vec![merge], clauses.texts(self.metamodel)].concat().join(" ")
            }
            Effect::ForEach(query, action) => {
                format!("each {}", braces(self.atoms(query).chain(self.effects(action))))
            }
        })
    }

    fn expr(self, expr: &Expr) -> String {
        expr.to_sql(self.metamodel, "graph", &mut |part| {
            Some(match part {
                Expr::Attribute(it, among) => {
                    let names = among.iter().map(|&id| self.metamodel[id].name.to_string());
                    format!("{}({})", Vec::from_iter(names).join("|"), self.variable(*it))
                }
                Expr::Value(it) => self.variable(*it),
                Expr::Id(it) => format!("id({})", self.variable(*it)),
                Expr::TypeName(it) => format!("type({})", self.variable(*it)),
                Expr::Same(a, b) => format!("same({})", self.variables(&[*a, *b])),
                Expr::Is(it, types) => format!("is({} {})", self.variable(*it), self.types(types)),
                Expr::Exists(query) => format!("exists {}", braces(self.atoms(query))),
                Expr::Aggregate(it) => {
                    let value = it.value.iter().map(|value| format!("of {}", self.expr(value)));
                    format!(
                        "{} {}",
                        it.function.as_str(),
                        braces(self.atoms(&it.query).chain(value))
                    )
                }
                Expr::Parameter(_) | plain_sql!() => return None,
            })
        })
    }
}
